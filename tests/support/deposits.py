"""Seeded deposits whose true grade is known everywhere, and every estimator's totals against that truth.

The reconciliation benchmark and its quick tests both use this. The truths share no code with the plugin.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Callable, NamedTuple

import numpy as np

from orekrige import core
from orekrige.core.estimators.trials import check_block_variances

CUTOFF_QUANTILES = (0.5, 0.75, 0.9)
"""The cutoffs are those that leave a half, a quarter and a tenth of the true blocks."""


class Field:
    """A standard Gaussian field as a sum of waves. Its covariance is exponential, or Gaussian if it is `smooth`."""

    def __init__(self, random, ranges, smooth=False):
        waves = 60 if smooth else 250
        scale = np.sqrt(6) if smooth else 3 / np.abs(random.normal(size=(waves, 1)))
        self._frequencies = (scale * random.normal(size=(waves, 3)) / ranges).T.astype(np.float32)
        self._phases = random.uniform(0, 2 * np.pi, waves).astype(np.float32)

    def __call__(self, points):
        waves = np.cos(points.astype(np.float32) @ self._frequencies + self._phases)
        return waves.sum(axis=-1, dtype=float) * np.sqrt(2 / len(self._phases))


@dataclass
class Deposit:
    """`grade` takes points and a standard normal nugget for each."""

    random: np.random.Generator
    grade: Callable
    rock: Callable
    points: np.ndarray
    holes: np.ndarray
    centres: np.ndarray
    block_size: tuple

    def __post_init__(self):
        self._noise = Field(self.random, 150, smooth=True)
        self._stencil = self.random.normal(size=(12, 3)) * self.block_size
        self._signal_spread = self._signal(self.centres).std()
        values = self.grade(self.points, self.random.normal(size=len(self.points)))
        self.samples = core.Samples(self.points, values, self.geophysics(self.points), holes=self.holes)
        self.logged = replace(self.samples, secondaries=None, categories=self.rock(self.points))
        # A third of the holes were assayed only for a companion element.
        companion = np.sqrt(values) * np.exp(0.2 * self.random.normal(size=len(values)))
        self.partly_assayed = replace(
            self.samples, values=np.where(self.holes % 3 == 1, np.nan, values), secondaries=companion
        )
        self.true_points = self.grade(self.centres, self.random.normal(size=len(self.centres)))
        draws = np.array([self._grades_within_blocks() for _ in range(150)])
        self.true_blocks = draws.mean(axis=0)
        # A true block is a mean of random points. Its own error is no fault of an estimator.
        self.noise_of_truth = draws.var(axis=0, ddof=1).mean() / len(draws)
        self.cutoffs = np.quantile(self.true_blocks, CUTOFF_QUANTILES)

    def _grades_within_blocks(self):
        points = self.centres + self.random.uniform(-0.5, 0.5, self.centres.shape) * self.block_size
        return self.grade(points, self.random.normal(size=len(points)))

    def _signal(self, points):
        """Geophysics sees only the mean grade of a volume of several blocks."""
        grades = [self.grade(points + offset, np.zeros(len(points))) for offset in self._stencil]
        return np.log(np.mean(grades, axis=0))

    def geophysics(self, points):
        return np.exp(0.5 * (self._signal(points) / self._signal_spread + 0.6 * self._noise(points)))

    @cached_property
    def targets(self):
        return core.Targets(self.centres, self.geophysics(self.centres), block_size=self.block_size)


def _lognormal(scores, deviation):
    return np.exp(deviation * scores - deviation**2 / 2)


def _mesh(random, count, spacing):
    """Collars on a square pattern about the origin, each a little off its place."""
    steps = (np.arange(count) - (count - 1) / 2) * spacing
    return np.array(list(product(steps, steps))) + random.normal(0, spacing / 15, (count**2, 2))


def _drill(middles, direction, count, length):
    """Composites along straight holes through `middles`, and their holes."""
    depths = (np.arange(count) - (count - 1) / 2) * length
    return (middles[:, None] + depths[:, None] * direction).reshape(-1, 3), np.repeat(range(len(middles)), count)


def _vertical(collars, count, length):
    return _drill(np.c_[collars, np.zeros(len(collars))], np.array([0, 0, -1.0]), count, length)


def porphyry(seed, blocks=1000, infill=False):
    """A rich stock in poorer wall rock, with a step at the contact. 36 holes on a 60 m pattern."""
    random = np.random.default_rng([seed, 1 + infill])
    shape, veining = Field(random, 200, smooth=True), Field(random, (160, 160, 110))

    def radius(points):
        return np.linalg.norm(points / (125, 140, 150), axis=1) + 0.2 * shape(points)

    def grade(points, nugget):
        level = np.where(radius(points) < 1, 0.8, 0.25)
        return level * _lognormal(veining(points), 0.45) * _lognormal(nugget, 0.25)

    collars = _mesh(random, 6, 60)
    if infill:
        # Four more holes go around each of the six best, as a company would place them.
        first, holes = _vertical(collars, 20, 9)
        best = np.argsort(np.bincount(holes, grade(first, np.zeros(len(first)))))[-6:]
        around = collars[best, None] + 15 * np.array(list(product((-1, 1), repeat=2)))
        collars = np.vstack([collars, around.reshape(-1, 2) + random.normal(0, 2, (24, 2))])
    drilling = _vertical(collars, 20, 9) if infill else _vertical(collars, 30, 6)
    centres = random.uniform(-1, 1, (blocks, 3)) * (180, 180, 90)
    return Deposit(random, grade, lambda points: radius(points) < 1, *drilling, centres, (20, 20, 12))


def clustered(seed, blocks=1000):
    """The porphyry, with 24 more holes around its richest ones."""
    return porphyry(seed, blocks, infill=True)


def lens(seed, blocks=1000):
    """A lens 2 to 20 m thick that dips 70°, and is richest where it is thick. 81 inclined holes, 35 m apart in it."""
    random = np.random.default_rng([seed, 3])
    dip = np.radians(70)
    axes = np.array([[0, 1, 0], [np.cos(dip), 0, -np.sin(dip)], [np.sin(dip), 0, np.cos(dip)]])
    swell, fold = (Field(random, (size, size, 1e6), smooth=True) for size in (160, 300))
    banding = Field(random, (110, 110, 14))

    def depth_inside(points):
        """How far a point is inside the lens, and the lens's thickness there."""
        local = points @ axes.T
        thickness = (9 * _lognormal(swell(local), 0.45)).clip(2, 20)
        return thickness / 2 - np.abs(local[:, 2] - 1.5 * fold(local)), thickness

    def grade(points, nugget):
        depth, thickness = depth_inside(points)
        level = np.where(depth > 0, 3 + 0.4 * thickness, 0.3)
        return level * _lognormal(banding(points @ axes.T), 0.4) * _lognormal(nugget, 0.25)

    drilling = _drill(_mesh(random, 9, 35) @ axes[:2], np.array([-np.sqrt(0.5), 0, -np.sqrt(0.5)]), 16, 2)
    centres = random.uniform(-1, 1, (blocks, 3)) * (157, 157, 14.5) @ axes
    return Deposit(random, grade, lambda points: depth_inside(points)[0] > 0, *drilling, centres, (4, 10, 5))


def gold(seed, blocks=1000):
    """Erratic gold with half its assays at the detection limit. 64 holes on a 25 m pattern."""
    random = np.random.default_rng([seed, 4])
    shoots, alteration = Field(random, (70, 70, 35)), Field(random, 90, smooth=True)

    def grade(points, nugget):
        scores = 0.6 * shoots(points) + 0.5 * alteration(points) + np.sqrt(1 - 0.6**2 - 0.5**2) * nugget
        return np.where(scores > 0, 0.2 * np.exp(1.4 * scores), 0.01)

    drilling = _vertical(_mesh(random, 8, 25), 20, 3)
    centres = random.uniform(-1, 1, (blocks, 3)) * (100, 100, 30)
    return Deposit(random, grade, lambda points: alteration(points) > 0.3, *drilling, centres, (10, 10, 6))


DEPOSITS = {"porphyry": porphyry, "lens": lens, "gold": gold, "clustered": clustered}

METHODS = {
    "ordinary": lambda deposit: (core.OrdinaryKriging(), deposit.samples),
    "simple": lambda deposit: (core.SimpleKriging(), deposit.samples),
    "external drift": lambda deposit: (core.ExternalDriftKriging(), deposit.samples),
    "collocated": lambda deposit: (core.CollocatedCokriging(), deposit.samples),
    "collocated, intrinsic": lambda deposit: (core.CollocatedCokriging(variant="intrinsic"), deposit.samples),
    "cokriging": lambda deposit: (core.Cokriging(), deposit.partly_assayed),
    "mixed": lambda deposit: (core.MixedCokriging(), deposit.logged),
    "domain-weighted": lambda deposit: (core.DomainWeightedKriging(), deposit.logged),
    "hard, known": lambda deposit: (core.HardBoundaryKriging(known_domains=True), deposit.logged),
    "hard, estimated": lambda deposit: (core.HardBoundaryKriging(), deposit.logged),
    "disjunctive": lambda deposit: (core.DisjunctiveKriging(cutoffs=deposit.cutoffs), deposit.samples),
    "multi-Gaussian": lambda deposit: (
        core.DisjunctiveKriging(cutoffs=deposit.cutoffs, method="multi-gaussian"),
        deposit.samples,
    ),
}


class Totals(NamedTuple):
    """Each is a ratio that should be 1, but for the share of runs that warned of their variances."""

    metal: float
    tonnes: np.ndarray
    """Above each cutoff: of the blocks' probabilities if the method has them, or else of their estimates."""
    point_variance: float
    block_variance: float
    """These two are the mean squared error over the mean variance."""
    warned: float


def reconcile(deposits, method):
    """Sums over all the deposits are compared, as they would be for a company that mined them all."""
    found, true, warned = [], [], []
    for deposit in deposits:
        (estimator, samples), log = METHODS[method](deposit), core.Log()
        targets = deposit.targets
        if method == "hard, known":
            targets = replace(targets, categories=deposit.rock(deposit.centres))
        points = estimator.fit(samples, log).predict(targets)
        blocks = estimator.predict(replace(targets, discretisation=3))
        if isinstance(estimator, core.DisjunctiveKriging):
            tonnes = [blocks[f"p_{number}"].mean() for number in (1, 2, 3)]
        else:
            tonnes = np.mean(blocks["estimate"][:, None] > deposit.cutoffs, axis=0)
        pairs = ((points, deposit.true_points), (blocks, deposit.true_blocks))
        squared_errors = [np.mean((prediction["estimate"] - truth) ** 2) for prediction, truth in pairs]
        squared_errors[1] -= deposit.noise_of_truth
        found.append([blocks["estimate"].mean(), *tonnes, *squared_errors])
        variances = [points["variance"].mean(), blocks["variance"].mean()]
        true.append([deposit.true_blocks.mean(), *(1 - np.array(CUTOFF_QUANTILES)), *variances])
        check_block_variances(estimator.state, log)
        warned.append(any(warning.startswith(("The variances", "Cross-validation checks")) for warning in log.warnings))
    ratios = np.sum(found, axis=0) / np.sum(true, axis=0)
    return Totals(ratios[0], ratios[1:4], ratios[4], ratios[5], np.mean(warned))
