"""Whether a block model has the metal that its samples show, over the same ground.

Every report judges a model by one reference, the nearest-neighbour mean: each estimated place takes the grade of the
sample closest to it, in its own solid or known domain. That follows any mask, extent or set of targets, and has no
setting that could be wrong in the same way as the estimate. A mean that is declustered by cells does not serve. It
describes only the ground that was assayed, and where only the ore was assayed, that is far richer than the rest.

The tolerance is 5%, as is usual in a resource model. It is wider where the reference rests on few or erratic samples,
but never over 10%. The estimates play no part in it, so a worse model is not judged more kindly.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arithmetic import turned
from ..preparation.description import Summary, summarise
from ..preparation.holes import lie_along_holes
from ..runtime.cancellation import row_batches
from ..runtime.groups import nearest_others, tree_of
from ..runtime.log import Log
from ..samples import UNKNOWN, Samples

USUAL_TOLERANCE, WIDEST_TOLERANCE = 0.05, 0.10
RECONCILED = "Reconciliation:"
"""The word by which the finding is known among the recorded warnings."""

_KEY = "RECONCILIATION"
_FEWEST_SAMPLES = 20
_SAME_FINDING = 0.03
"""How far a check model may be from the reference, just because it samples the ground at the centres of blocks."""
_FEWEST_PLACES, _MOST_PLACES, _PLACES_PER_SAMPLE = 20_000, 200_000, 50
_QUERIES_AT_ONCE = 20_000
_EVEN_STEPS = 1.2207440846 ** -np.arange(1, 4)
"""Steps whose multiples, without their whole parts, fill a cube evenly (Roberts's R3 sequence)."""


class Reconciliation(NamedTuple):
    """The mean of a block model beside the nearest-neighbour mean of its samples."""

    model_mean: float
    sample_mean: float
    samples: int
    """How many samples are the nearest to some place."""
    scale: float
    """What a difference is a share of: the samples' mean or, for a variable with negative values, their spread."""
    tolerance: float = USUAL_TOLERANCE
    """The share of `scale` by which the means may differ."""

    @property
    def difference(self) -> float:
        return self.model_mean - self.sample_mean

    @property
    def share(self) -> float:
        """The difference as a share of `scale`. For a grade, it is the metal that the model adds."""
        return self.difference / self.scale if self.scale else 0.0

    @property
    def is_biased(self) -> bool:
        return self.samples >= _FEWEST_SAMPLES and abs(self.share) > self.tolerance

    def describe(self, subject: str = "the model") -> str:
        """The finding, in the words that every report uses."""
        difference, tolerance = f"{round(self.share, 3) + 0:+.1%}", f"{self.tolerance:.0%}"
        if self.scale != self.sample_mean:
            difference, tolerance = f"{self.difference:+.3g}", f"{self.tolerance * self.scale:.2g}"
        verdict = f", which is {'more than' if self.is_biased else 'within'} the tolerance of ±{tolerance}"
        if self.is_biased and self.tolerance >= WIDEST_TOLERANCE:
            verdict += ". The samples are few or erratic, so their mean is uncertain too"
        if self.samples < _FEWEST_SAMPLES:
            verdict = ". There are too few samples to say whether this is a bias"
        return (
            f"{RECONCILED} over the ground that was estimated, the mean of {subject} is {self.model_mean:.4g} and "
            f"the nearest-neighbour mean of the samples is {self.sample_mean:.4g}. The model differs by "
            f"{difference}{verdict}."
        )

    def tell(self, log: Log, subject: str = "the model", advice: str = "") -> str:
        """Log the finding, and return it. A bias is a warning, with the `advice` and the metal at stake."""
        text = self.describe(subject)
        if self.is_biased:
            log.weigh(text := f"{text} {advice}".rstrip(), self.share)
        else:
            log.info(text)
        return text

    def as_provenance(self) -> dict[str, str]:
        return {_KEY: json.dumps(self._asdict())}

    @classmethod
    def from_provenance(cls, provenance: Mapping[str, str]) -> Reconciliation | None:
        """Read what the run that made a block model found. Returns None if the model has no such record."""
        try:
            return cls(**json.loads(provenance[_KEY]))
        except (KeyError, TypeError, ValueError):
            return None


def review_check(name: str, estimate: float, check: float, provenance: Mapping[str, str], log: Log) -> None:
    """Judge the mean of a grade in a statement by that of a nearest-neighbour model of the same rock.

    `provenance` is the estimate's. If its run found the same, the verdict of that run stands, and is not given again.
    """
    if not (np.isfinite(estimate) and check > 0):
        return
    record = Reconciliation.from_provenance(provenance)
    found = Reconciliation(estimate, check, _FEWEST_SAMPLES, check, record.tolerance if record else USUAL_TOLERANCE)
    figure = f"The mean {name} differs by {found.share:+.1%} from the check model's."
    if record and record.samples >= _FEWEST_SAMPLES and abs(found.share - record.share) <= _SAME_FINDING:
        log.info(f"{figure} That confirms the finding of its run. {record.describe(name)}")
    elif found.is_biased:
        advice = "Look at a swath plot, the top cut and the domains."
        if record:
            advice = (
                f"Its run found {record.share:+.1%} against the nearest-neighbour mean. Check that both models have "
                "the same top cut and domains, and whether the statement covers only part of the ground."
            )
        log.weigh(f"{figure} That is more than the tolerance of ±{found.tolerance:.0%}. {advice}", found.share)
    else:
        log.info(figure)


class Places(NamedTuple):
    """Points that stand for the estimated ground, with the estimate and the nearest sample of each."""

    coordinates: np.ndarray
    weights: np.ndarray
    """The share of the ground that each stands for."""
    estimates: np.ndarray
    nearest: np.ndarray
    """The row of the nearest sample."""


class EstimatedGround:
    """The estimated blocks of a model, to be compared with `samples`, which must all have a value.

    The model's mean is exact. Of many blocks only some are kept for the reference, by priority sampling (Duffield, Lund
    and Thorup, 2007). A block's luck comes from its coordinates, so every report keeps the same ones, in any order.
    """

    def __init__(self, samples: Samples, rotation: float = 0.0) -> None:
        self.samples, self._rotation = samples, rotation
        self._wanted = int(np.clip(_PLACES_PER_SAMPLE * len(samples), _FEWEST_PLACES, _MOST_PLACES))
        # A row has the luck, volume, estimate and category of a block, and then its centre and its size.
        self._batches = [np.empty((0, 4 + 2 * samples.dimensions))]
        self._bar, self._kept = np.inf, 0
        self.count, self.volume, self._metal = 0, 0.0, 0.0
        self._lowest, self._highest = np.inf, -np.inf

    def add(
        self,
        centres: np.ndarray,
        sizes: np.ndarray | None,
        estimates: np.ndarray,
        volumes: np.ndarray | float = 1.0,
        categories: np.ndarray | int | None = None,
    ) -> None:
        """Add blocks, their parts in one solid, or points with no `sizes`. Those with no estimate do not count."""
        volumes = np.where(np.isnan(estimates), 0.0, volumes)
        rows = np.flatnonzero(volumes > 0)
        self.count += len(rows)
        self._lowest = float(estimates[rows].min(initial=self._lowest))
        self._highest = float(estimates[rows].max(initial=self._highest))
        self.volume += float(volumes[rows].sum())
        self._metal += float(np.sum(volumes[rows] * estimates[rows]))
        luck = _luck_at(centres[rows])
        is_kept = luck < self._bar * volumes[rows]
        rows = rows[is_kept]
        codes = np.broadcast_to(UNKNOWN if categories is None else categories, len(centres))
        edges = np.broadcast_to(0.0 if sizes is None else sizes, centres.shape)
        columns = (column[rows] for column in (volumes, estimates, codes, centres, edges))
        self._batches.append(np.column_stack([luck[is_kept], *columns]))
        self._kept += len(rows)
        if self._kept > 2 * self._wanted:
            self._thin()

    @cached_property
    def places(self) -> Places:
        """The places that stand for the ground. Read them only after the last block was added."""
        blocks = self._thin()
        # Several places in each block, or a coarse grid would be compared with only some of its samples.
        count = max(self._wanted // len(blocks), 1) if blocks[:, -1].any() else 1
        rows, turns = np.divmod(np.arange(count * len(blocks)), count)
        luck, volumes, estimates, categories = blocks[rows, :4].T
        centres, sizes = np.hsplit(blocks[rows, 4:], 2)
        # The centres alone would pick the same few composites from every bench, and never the others.
        offsets = (np.outer(luck, np.sqrt([2e10, 3e12, 5e14])) + np.outer(turns, _EVEN_STEPS)) % 1 - 0.5
        points = centres + turned(offsets[:, : self.samples.dimensions] * sizes, self._rotation)
        weights = np.maximum(volumes, 1 / self._bar)
        return Places(centres, weights / weights.sum(), estimates, self._nearest_samples(points, categories))

    def reconcile(self) -> Reconciliation:
        values, places = self.samples.values, self.places
        weights = np.bincount(places.nearest, places.weights, len(values))
        mean, used = float(weights @ values), np.flatnonzero(weights)
        scale = mean if values.min() >= 0 and mean > 0 else max(float(values.std()), abs(mean))
        # Two standard errors of the reference, if each sample is as erratic as it is beside its neighbour.
        neighbours = nearest_others(self.samples.coordinates[used], 1)[1][:, 0]
        chance = np.sqrt(2) * np.linalg.norm(weights[used] * (values[used] - values[used[neighbours]]))
        tolerance = round(float(np.clip(chance / (scale or 1.0), USUAL_TOLERANCE, WIDEST_TOLERANCE)), 2)
        return Reconciliation(self._metal / self.volume, mean, len(used), scale, tolerance)

    def summary(self) -> Summary:
        """The statistics of the estimates. Their count, mean and extremes are exact."""
        drawn = summarise(self.places.estimates, self.places.weights)
        mean = self._metal / self.volume
        return drawn._replace(samples=self.count, mean=mean, minimum=self._lowest, maximum=self._highest)

    def difference_within(self, is_within: np.ndarray) -> float:
        """How much of the difference between the means arises at some of the `places`."""
        places = self.places
        return float(places.weights * is_within @ (places.estimates - self.samples.values[places.nearest]))

    def past_hole_ends(self) -> np.ndarray:
        """Which `places` are nearest to the last sample of an assayed stretch of a hole."""
        points = self.samples.coordinates
        if self.samples.dimensions == 2 or not lie_along_holes(points):
            return np.zeros(len(self.places.nearest), dtype=bool)
        used, position = np.unique(self.places.nearest, return_inverse=True)
        # The two samples that are closest to an end lie on the same side of it.
        first, second = points[tree_of(points).query(points[used], [2, 3])[1].T] - points[used]
        return (np.sum(first * second, axis=1) > 0)[position]

    def _thin(self) -> np.ndarray:
        blocks = np.concatenate(self._batches)
        if len(blocks) > self._wanted:
            ranks = blocks[:, 0] / blocks[:, 1]
            self._bar = float(np.partition(ranks, self._wanted)[self._wanted])
            # Blocks at one place share their luck, and all the blocks could be at one place.
            blocks = blocks[ranks <= self._bar]
        self._batches, self._kept = [blocks], len(blocks)
        return blocks

    def _nearest_samples(self, points: np.ndarray, categories: np.ndarray) -> np.ndarray:
        """The nearest sample to each point, within the point's category if that is known and was sampled."""
        known = np.full(len(self.samples), UNKNOWN) if self.samples.categories is None else self.samples.categories
        categories = np.where(np.isin(categories, known[known >= 0]), categories, UNKNOWN)
        nearest = np.empty(len(points), dtype=int)
        for code in np.unique(categories):
            rows, alike = np.flatnonzero(categories == code), np.flatnonzero((known == code) | (code == UNKNOWN))
            tree = tree_of(self.samples.coordinates[alike])
            for batch in row_batches(len(rows), _QUERIES_AT_ONCE):
                nearest[rows[batch]] = alike[tree.query(points[rows[batch]])[1]]
        return nearest


def _luck_at(points: np.ndarray) -> np.ndarray:
    """A number from 0 to 1 for each point, which seems random but depends only on where the point is."""
    mixed = np.zeros(len(points), dtype=np.uint64)
    # The factor is not a round number, so that rounding does not tip the centres of a grid into the next step.
    for steps in np.rint(points.T * (100 * np.pi)).astype(np.int64).astype(np.uint64):
        mixed = (mixed + steps + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed ^= mixed >> np.uint64(29)
    return mixed / 2.0**64
