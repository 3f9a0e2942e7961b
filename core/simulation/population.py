"""The grades of one domain, or of a deposit without domains: one histogram and one variogram.

With U an unconditional field, a realisation of the normal scores is

    Y(x) = T(x) + U(x) + Σ λᵢ(x) (yᵢ − T(xᵢ) − U(xᵢ)),

where λ are simple kriging weights. T is what a secondary explains, or zero. So a realisation has the sample's score at
a sample's place, the mean of simple kriging, and the model's variogram.

Unless the histogram is taken as known, each realisation has its own (see `histograms`), which gives it its own scores.
It also has its own slope on the secondary, which is wrong by as much as a regression of U at the samples is.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..engine.data import Usage
from ..engine.neighbours import LeaveOut
from ..engine.search import Search
from ..engine.system import System
from ..estimators.merged_secondary import MergedSecondary, Relation
from ..models.correlograms import NUGGET
from ..models.model import Model, Structure, Transform
from ..preparation.merging import same_place_tolerance
from ..preparation.ordering import shuffled
from ..preparation.prepared import PreparedSamples
from ..preparation.secondaries import regression_slopes, secondaries_of
from ..runtime.cancellation import checkpoint, row_batches
from ..runtime.groups import tree_of
from ..runtime.log import Log, OreKrigeError
from ..runtime.tiling import run_tiles
from ..samples import Samples, Targets
from .field import GaussianField
from .histograms import Histograms

_SAMPLES_AT_ONCE = 2_048
_PAIRS = 50_000
_UNIT_SCORES = Model([Structure(NUGGET, 1.0)], transform=Transform.NORMAL_SCORES)
_INFERRED = Relation(None, None, None)


class Scores:
    """Some samples' normal scores, split into what their secondaries explain and the `residuals`.

    The residuals have the variance `unexplained`. Without a secondary they are the scores.
    """

    def __init__(self, data: PreparedSamples, uses_secondary: bool, log: Log) -> None:
        self.data, self.uses_secondary = data, uses_secondary
        self._secondary = MergedSecondary(_UNIT_SCORES, _INFERRED, data, log) if uses_secondary else None
        self.correlation = 0.0 if self._secondary is None else float(self._secondary.correlation)
        self.unexplained = 1 - self.correlation**2
        self.residuals = data.scores if self._secondary is None else self._secondary.residuals(data)

    def secondary(self, places: Samples | Targets) -> np.ndarray:
        """The merged and standardised secondary at some places; zero if there is none."""
        if self._secondary is None:
            return np.zeros(len(places))
        return self._secondary.standardised(secondaries_of(places))


@dataclass(eq=False)
class Population:
    """The setup of one domain's simulation, which does not depend on the grades and serves every validation fold."""

    label: str
    """The name of the domain; empty without domains."""
    rows: np.ndarray
    """The rows of its samples among all the prepared ones."""
    scores: Scores
    model: Model
    """The variogram model of the residuals."""
    search: Search
    field: GaussianField

    def __post_init__(self) -> None:
        points = self.scores.data.samples.coordinates
        self.system = System(self.scores.data.samples, self.model, self.search)
        self.tree, self.tolerance = tree_of(points), same_place_tolerance(points)
        self.variance_among_samples = _mean_variogram(self.model, points, self.scores.data.weights)
        self.at_samples = np.empty((len(points), self.field.count))
        """The unconditional field at the samples."""
        batches = row_batches(len(points), _SAMPLES_AT_ONCE)
        for rows, values in run_tiles(self.field.at, ((rows, (points[rows],)) for rows in batches)):
            self.at_samples[rows] = values

    def scores_of(self, counted: np.ndarray) -> Scores:
        """The scores from the `counted` prepared samples. A domain that has none left keeps its own histogram."""
        counted = counted[self.rows]
        if counted.all() or not counted.any():
            return self.scores
        data = self.scores.data.without(~counted)
        try:
            return Scores(data, self.scores.uses_secondary, Log())
        except OreKrigeError:
            return Scores(data, False, Log())


class ConditionedPopulation:
    """Realisations that pass through the samples."""

    def __init__(self, population: Population, counted: np.ndarray, known_histogram: bool) -> None:
        self.population, self._scores = population, population.scores_of(counted)
        data, unconditional = self._scores.data, population.at_samples
        # Sums are made for one realisation at a time, so that their rounding does not depend on how many there are.
        self._slopes = np.full(population.field.count, self._scores.correlation)
        if self._scores.uses_secondary:
            secondary = self._scores.secondary(data.samples)[:, None]
            if not known_histogram:
                self._slopes -= [regression_slopes(secondary, draw, data.weights)[0] for draw in _each(unconditional)]
            unconditional = unconditional + secondary * self._slopes
        drawn = None
        if not known_histogram:
            # Correlated samples vary less than the sill. But the model was made for scores that vary by 1 among these
            # very samples, so the draws must do that too. Otherwise skewed grades would gain metal.
            means = np.array([np.average(draw, weights=data.weights) for draw in _each(unconditional)])
            variance = self._scores.correlation**2 + population.variance_among_samples
            drawn = unconditional - means
            checkpoint()
            drawn /= np.sqrt(variance)
            drawn += means
        self._histograms = Histograms(data.anamorphosis, data.weights, drawn, population.field.nugget)
        del drawn
        differences = self._histograms.true_scores(data.scores) - unconditional
        self._system = population.system.with_columns(differences[None, :, None])

    def residuals(
        self, targets: Targets, leave_out: LeaveOut | None = None, describe: bool = False
    ) -> tuple[np.ndarray, Usage]:
        """The simulated (targets, points of a target, realisations) residuals. A block's points have no nugget."""
        centres, offsets, field = targets.coordinates, targets.block_offsets(), self.population.field
        residuals, usage = self._system.simple_estimates(centres, offsets, leave_out, describe)
        points = centres if offsets is None else (centres[:, None] + offsets).reshape(-1, targets.dimensions)
        residuals += field.at(points, nugget=offsets is None).reshape(residuals.shape)
        return residuals, usage

    def grades(self, targets: Targets, leave_out: LeaveOut | None, describe: bool) -> tuple[np.ndarray, Usage]:
        """The (targets, realisations) grades. `leave_out` has a label for each of all the prepared samples."""
        leave_out = leave_out and leave_out._replace(sample_labels=leave_out.sample_labels[self.population.rows])
        scores, usage = self.residuals(targets, leave_out, describe)
        if self._scores.uses_secondary:
            scores += self._scores.secondary(targets)[:, None, None] * self._slopes
        if targets.block_offsets() is not None:
            at_points = self._histograms.grades(scores, in_blocks=True).swapaxes(0, 1)
            return reduce(np.add, at_points) / len(at_points), usage
        grades = self._histograms.grades(scores[:, 0], in_blocks=False)
        self._put_samples(grades, targets.coordinates, leave_out)
        return grades, usage

    def _put_samples(self, grades: np.ndarray, points: np.ndarray, leave_out: LeaveOut | None) -> None:
        """Give a target on a sample that sample's grade. Rounding could otherwise give the histogram's next value."""
        population = self.population
        distances, nearest = population.tree.query(points, distance_upper_bound=population.tolerance + 1e-100)
        rows = np.flatnonzero(np.isfinite(distances))
        if leave_out is not None:
            rows = rows[leave_out.sample_labels[nearest[rows]] != leave_out.target_labels[rows]]
        grades[rows] = self._scores.data.samples.values[nearest[rows], None]


def _each(realisations: np.ndarray) -> Iterator[np.ndarray]:
    """The columns of (samples, realisations), with a chance to cancel before each."""
    for column in realisations.T:
        checkpoint()
        yield column


def _mean_variogram(model: Model, points: np.ndarray, weights: np.ndarray) -> float:
    """The mean variogram between pairs of different samples, drawn by their weights."""
    order = shuffled(points)
    first, second = np.random.default_rng(0).choice(order, (2, _PAIRS), p=weights[order] / weights.sum())
    lags = (points[first] - points[second])[first != second]
    return max(float(model.variogram(lags).mean()), 1e-6) if len(lags) else float(model.sill[0, 0])


def samples_in(data: PreparedSamples, rows: np.ndarray) -> PreparedSamples:
    """Some of the samples, with the weights that they have among all of them."""
    samples = replace(data.samples.take(rows), weights=data.weights[rows])
    return PreparedSamples(samples, np.arange(len(rows)), data.decluster)
