"""Kriging neighbourhood analysis: try searches one setting at a time, and advise the smallest that is near the best.

The numbers of samples are tried on all the held-out samples. The other settings are screened on a few thousand, and
whatever may be advised is then tried on them all. So the advice rests only on errors that a validation would repeat.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from ..engine.search import Search
from ..models.ellipsoid import Ellipsoid
from ..models.model import main_shape
from ..runtime.log import Progress, unseen
from .search_trials import DEFAULT_SEARCH, SearchTester, Trial, slope_error

SAMPLE_COUNTS = (8, 16, 24, 32, 48, 64, 96, 128)
NEAR = 0.5
"""The difference of scores that counts as near: 0.5% of the RMSE, or 0.05 of the slope."""
GOOD_SLOPE = 0.05
"""The distance from 1 within which any slope will do."""
MOST_EFFICIENCY_LOST = 0.03
MOST_METAL_MOVED = 0.02
"""How much further from the reference than the default search a search may take the metal, as a share."""

_HOLE_LIMITS = (2, 4, 8, 16)
_MOST_SAMPLES_FOR_LIMITS = 64
_RADIUS_MULTIPLES = (1, 1.5, 3)
_BLOCK_SCALES = (0.25, 0.5, 1.0, 2.0)
_ROUNDING = 1e-9


class Stage(str, Enum):
    """What a group of trials varies. The values are written to tables."""

    SAMPLES = "samples"
    PER_HOLE = "per hole"
    PER_SECTOR = "per sector"
    SAMPLES_WITH_LIMITS = "samples with limits"
    RADIUS = "radius"
    CONFIRMATION = "confirmation"
    BLOCK_SIZE = "block size"


class Objection(str, Enum):
    """Why a search cannot be advised, however good its score."""

    SHORT_RADIUS = "may leave blocks empty"
    MISSED_SAMPLES = "misses held-out samples"
    MOVES_METAL = "moves the metal from the reference"
    HIGHER_ERROR = "higher RMSE"
    WORSE_SLOPE = "worse slope"
    LOWER_EFFICIENCY = "lower efficiency"


@dataclass(frozen=True)
class SearchAdvice:
    stages: dict[Stage, list[Trial]]
    """The trials of each stage that applies. They include the search that the stage varies."""
    objections: dict[Trial, Objection | None]
    advised: Trial
    default: Trial
    best: Trial
    """The advised, the default and the best trial are all run on all the held-out samples."""
    shortest: Trial | None
    """The trial with the shortest radius that reaches every block and does about as well as no limit."""


def advise_search(
    tester: SearchTester, shortest_radius: float, wants_radius: bool, progress: Progress = unseen
) -> SearchAdvice:
    """Try searches and advise one. A major radius under `shortest_radius` is never advised.

    With `wants_radius` a radius is advised if it does as well as no limit. Otherwise it must do better.
    """
    return _Study(tester, shortest_radius, progress).advise(wants_radius)


def objection_to(trial: Trial, default: Trial, shortest_radius: float) -> Objection | None:
    ellipsoid, blocks = trial.search.ellipsoid, trial.blocks
    lost = max(default.blocks.efficiency - blocks.efficiency, default.blocks.close_efficiency - blocks.close_efficiency)
    applies = {
        Objection.SHORT_RADIUS: blocks.estimated < 1 or bool(ellipsoid and ellipsoid.major < shortest_radius),
        Objection.MISSED_SAMPLES: trial.missed > 0,
        # The left-out samples lie in the best-drilled ground. They cannot show ore that is spread into the rest.
        Objection.MOVES_METAL: abs(trial.metal.share) > abs(default.metal.share) + MOST_METAL_MOVED,
        Objection.HIGHER_ERROR: trial.change > _ROUNDING,
        Objection.WORSE_SLOPE: slope_error(trial.errors) > max(slope_error(trial.of_default), GOOD_SLOPE) + _ROUNDING,
        # Leaving holes out cannot show what a search loses in the blocks beside a hole. The variogram model can.
        Objection.LOWER_EFFICIENCY: lost > MOST_EFFICIENCY_LOST,
    }
    return next((objection for objection, is_so in applies.items() if is_so), None)


def smallest_near_best(trials: Sequence[Trial]) -> Trial:
    """The trial near the best score that has the fewest samples, and then the fewest limits."""
    bar = _best(trials).score + NEAR

    def size(trial: Trial) -> tuple[int, int, float]:
        search = trial.search
        return search.max_samples, bool(search.max_per_hole) + bool(search.max_per_sector), _rounded_score(trial)

    return min((trial for trial in trials if trial.score <= bar), key=size)


def _best(trials: Iterable[Trial]) -> Trial:
    return min(trials, key=_rounded_score)


def _rounded_score(trial: Trial) -> float:
    """The score, rounded. Two searches that take the same samples then tie, and the one tried first wins."""
    return round(trial.score, 6)


class _Study:
    def __init__(self, tester: SearchTester, shortest_radius: float, progress: Progress) -> None:
        self._tester, self._shortest_radius, self._progress = tester, shortest_radius, progress
        self._stages: dict[Stage, list[Trial]] = {}
        self._default = tester.run(DEFAULT_SEARCH)
        # The first count that takes every sample stands for all the larger ones.
        self._counts = [
            count
            for count, smaller in zip(SAMPLE_COUNTS, (0, *SAMPLE_COUNTS))
            if smaller < len(tester.samples) or count <= DEFAULT_SEARCH.max_samples
        ]

    def advise(self, wants_radius: bool) -> SearchAdvice:
        plain = [self._try(Stage.SAMPLES, Search(count), screen=False) for count in self._counts]
        count = smallest_near_best(self._allowed(plain)).search.max_samples
        limited = self._try_limits(int(np.clip(count, DEFAULT_SEARCH.max_samples, _MOST_SAMPLES_FOR_LIMITS)))
        candidates = self._allowed([*plain, *self._confirmed(limited)])
        advised, best = smallest_near_best(candidates), _best(candidates)

        unlimited, shortest = self._try(Stage.RADIUS, advised.search), None
        for ellipsoid in self._ellipsoids():
            trial = self._try(Stage.RADIUS, replace(unlimited.search, ellipsoid=ellipsoid))
            if trial.score > unlimited.score + NEAR or self._objection(trial) is Objection.SHORT_RADIUS:
                continue
            shortest = shortest or trial
            if not (wants_radius or trial.score < unlimited.score - NEAR):
                break  # A longer radius would only be more like no limit.
            bar = best.score + NEAR if wants_radius else advised.score - NEAR
            if not trial.missed and (trial := self._on_all(trial)).score <= bar and not self._objection(trial):
                advised, best = trial, _best([best, trial])
                break

        for scale in _BLOCK_SCALES:
            self._try(Stage.BLOCK_SIZE, advised.search, screen=False, block_scale=scale)
        stages = {stage: self._stages[stage] for stage in Stage if stage in self._stages}
        objections = {trial: self._objection(trial) for trials in stages.values() for trial in trials}
        objections.update(dict.fromkeys(stages[Stage.BLOCK_SIZE]))
        default = plain[self._counts.index(DEFAULT_SEARCH.max_samples)]
        return SearchAdvice(stages, objections, advised, default, best, shortest)

    def _try(self, stage: Stage, search: Search, *, screen: bool = True, block_scale: float = 1.0) -> Trial:
        trial = self._tester.run(search, screen=screen, block_scale=block_scale)
        self._stages.setdefault(stage, []).append(trial)
        # The number of trials is not known ahead, and is seldom more than this.
        self._progress(min(sum(map(len, self._stages.values())) / 36, 1.0))
        return trial

    def _objection(self, trial: Trial) -> Objection | None:
        return objection_to(trial, self._default, self._shortest_radius)

    def _allowed(self, trials: Iterable[Trial]) -> list[Trial]:
        return [trial for trial in trials if not self._objection(trial)]

    def _try_limits(self, count: int) -> list[Trial]:
        """The trials with a limit per hole or sector: at `count` samples, and the best of them at other counts."""
        samples, sectors = self._tester.samples, 2**self._tester.samples.dimensions
        # An estimator can limit the samples per hole only if it is told the holes' names.
        longest = 0 if samples.holes is None else np.unique(samples.holes, return_counts=True)[1].max()
        limits = [limit for limit in _HOLE_LIMITS if limit < longest]
        trials = [self._try(Stage.PER_HOLE, Search(count, max_per_hole=limit)) for limit in limits and [0, *limits]][1:]
        per_hole = _best(trials).search.max_per_hole if trials else 0

        unlimited, even_share = self._try(Stage.PER_SECTOR, Search(count)), count // sectors
        # Sectors are much slower with no limit per hole, so the loosest limit stands in for none.
        pairs = [(max(limits, default=0), even_share), (per_hole, even_share), (per_hole, 2 * even_share)]
        for hole_limit, share in dict.fromkeys(pairs):
            trials.append(self._try(Stage.PER_SECTOR, Search(count, max_per_hole=hole_limit, max_per_sector=share)))
        leader = _best(self._allowed(trials) or trials)
        if leader.score < unlimited.score:
            trials += self._try_counts(leader)
        return trials

    def _try_counts(self, leader: Trial) -> list[Trial]:
        """Try the leader's limits with more samples while those help, and with fewer while it stays near the best."""
        search, place = leader.search, self._counts.index(leader.search.max_samples)

        def with_count(count: int) -> Trial:
            share = search.max_per_sector * count // search.max_samples
            return self._try(Stage.SAMPLES_WITH_LIMITS, replace(search, max_samples=count, max_per_sector=share))

        best = with_count(search.max_samples)
        for count in self._counts[place + 1 :]:
            if (trial := with_count(count)).score >= best.score:
                break
            best = trial
        for count in reversed(self._counts[:place]):
            if with_count(count).score > best.score + NEAR:
                break
        trials = self._stages[Stage.SAMPLES_WITH_LIMITS]
        trials.sort(key=lambda trial: trial.search.max_samples)
        return trials

    def _confirmed(self, limited: Sequence[Trial]) -> list[Trial]:
        """The trials that could be advised in place of a search with no limits, run on all the held-out samples."""
        if self._is_on_all(limited[0]):
            return list(limited)
        plain = [self._tester.run(Search(count), screen=True) for count in self._counts]
        contenders = self._allowed([*plain, *limited])
        finalists = dict.fromkeys([smallest_near_best(contenders), _best(contenders)])
        return [self._on_all(trial) for trial in finalists if trial in limited]

    def _is_on_all(self, trial: Trial) -> bool:
        return trial.held_out == len(self._tester.true)

    def _on_all(self, trial: Trial) -> Trial:
        return trial if self._is_on_all(trial) else self._try(Stage.CONFIRMATION, trial.search, screen=False)

    def _ellipsoids(self) -> list[Ellipsoid]:
        """The search ellipsoids to try, of rising size, in the shape of the variogram model."""
        model = self._tester.model
        shape = main_shape(model)
        # Rounding to three digits must not take the first radius below the shortest.
        majors = [1.01 * multiple * self._shortest_radius for multiple in _RADIUS_MULTIPLES]
        # Most people would try the variogram's range, or twice that, so these are shown even if they are too short.
        if any(term.ellipsoid for term in model.structures):
            majors += [major for major in (shape.major, 2 * shape.major) if major < majors[0]]
        return list(dict.fromkeys(shape.with_major(major).rounded() for major in sorted(majors)))
