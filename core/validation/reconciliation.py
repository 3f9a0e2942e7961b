"""Whether a block model has the mean grade that its samples have over the same ground.

The samples are declustered by nearest neighbour: each estimated place takes the grade of the sample closest to it. That
follows any mask, extent or set of targets, and has no setting that could be wrong in the same way as the estimate.

The thresholds were tried on 600 seeded lognormal deposits of 100 to 1,470 samples, in 2D and 3D. Ordinary kriging
raised 1 false alarm. With a fifth of the metal removed 599 runs warned, and with a tenth 512. Most misses were maps of
100 samples.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arithmetic import turned
from ..preparation.holes import lie_along_holes
from ..runtime.groups import compact_labels, tree_of
from ..samples import Samples, Targets
from .significance import effective_groups, margin_of_mean

_RISK = 0.02
_TOLERANCE = 0.05
"""The difference, as a share, that is usually accepted in a resource model, however certain it is."""
_MOST_AREAS, _FEWEST_AREAS, _SAMPLES_PER_AREA = 16, 4, 5
_FEWEST_PLACES = 20_000


class Reconciliation(NamedTuple):
    model_mean: float
    sample_mean: float
    samples: int
    """How many samples are the nearest to some place."""
    margin: float
    """The difference that chance explains; infinite with too few samples to tell."""
    scale: float
    """What a difference is a share of: the samples' mean or, for a variable with negative values, their spread."""
    at_hole_ends: float = 0.0
    """How much of the difference arises where the nearest sample is the last of a sampled stretch of a hole."""

    @property
    def difference(self) -> float:
        return self.model_mean - self.sample_mean

    @property
    def is_biased(self) -> bool:
        return abs(self.difference) > max(self.margin, _TOLERANCE * self.scale)


def reconcile(targets: Targets, estimates: np.ndarray, samples: Samples) -> Reconciliation:
    """Compare the mean of `estimates` at `targets` with that of the samples. Neither may have any NaN.

    Smoothing moves metal between neighbours, which must not count as evidence for or against a bias. So the differences
    are summed over a few large areas, and a t-test asks whether the areas agree.
    """
    if targets.block_size is not None:
        # Several places in each block, or a coarse grid would be compared with only some of its samples.
        rows = np.tile(np.arange(len(targets)), max(_FEWEST_PLACES // len(targets), 1))
        targets, estimates = targets.take(rows), estimates[rows]
    tree = tree_of(samples.coordinates)
    nearest = _nearest_samples(targets, samples, tree)
    grades, used = samples.values[nearest], np.unique(nearest)
    model_mean, sample_mean = float(estimates.mean()), float(grades.mean())
    is_grade = samples.values.min() >= 0 and sample_mean > 0
    scale = sample_mean if is_grade else max(float(samples.values.std()), abs(sample_mean))

    areas = min(len(used) // _SAMPLES_PER_AREA, _MOST_AREAS)
    if areas < _FEWEST_AREAS:
        return Reconciliation(model_mean, sample_mean, len(used), np.inf, scale)
    # In plan and by sample, so that neither a steep hole nor the ground of one sample is split between areas.
    area_of = compact_labels(samples.coordinates[used, :2], -(-len(used) // areas))[np.searchsorted(used, nearest)]
    # A bias in a grade is a factor. Rich areas then have larger differences, and that is no sign of chance.
    expected = grades * model_mean / sample_mean if is_grade else grades + model_mean - sample_mean
    margin = margin_of_mean(estimates - expected, area_of, _RISK) if effective_groups(area_of) >= 2 else np.inf
    found = Reconciliation(model_mean, sample_mean, len(used), margin, scale)
    if found.is_biased and samples.dimensions == 3 and lie_along_holes(samples.coordinates):
        past_an_end = _ends_a_hole(samples.coordinates[nearest], tree)
        return found._replace(at_hole_ends=float(np.mean((estimates - grades) * past_an_end)))
    return found


def _nearest_samples(targets: Targets, samples: Samples, tree: cKDTree) -> np.ndarray:
    """The nearest sample to each target, within the same category where that of the target is known."""
    places = targets.coordinates
    if targets.block_size is not None:
        # The centres alone would pick the same few composites from every bench, and never the others.
        offsets = np.random.default_rng(0).uniform(-0.5, 0.5, places.shape) * targets.block_size
        places = places + turned(offsets, targets.rotation)
    nearest = tree.query(places)[1]
    if targets.categories is not None and samples.categories is not None:
        for code in np.intersect1d(targets.categories[targets.categories >= 0], samples.categories):
            rows, alike = targets.categories == code, np.flatnonzero(samples.categories == code)
            nearest[rows] = alike[tree_of(samples.coordinates[alike]).query(places[rows])[1]]
    return nearest


def _ends_a_hole(samples: np.ndarray, tree: cKDTree) -> np.ndarray:
    """Whether the two samples that are closest to each one lie on the same side of it."""
    first, second = tree.data[tree.query(samples, [2, 3])[1].T] - samples
    return np.sum(first * second, axis=1) > 0
