"""The weights of ordinary kriging, for the few targets of a study. Estimating never forms them.

With C the covariances among a target's samples and c those with the target, the weights that add up to one are

    w = C⁻¹ c + C⁻¹ 1 (1 − 1' C⁻¹ c) / (1' C⁻¹ 1).
"""

from __future__ import annotations

import numpy as np

from ..models.model import Model, standardised
from ..runtime.cancellation import checkpoint
from ..samples import Samples, Targets
from .cholesky import PIVOT_FLOOR, diagonal_of
from .covariance import Covariance, Support
from .search import Search
from .selection import Far, Selector

_CELLS_PER_BATCH = 250_000


def ordinary_weights(
    samples: Samples, model: Model, search: Search, targets: Targets
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The rows of the samples that each target uses, and their weights. The samples must be distinct."""
    selector = Selector(samples, np.ones((len(samples), 1), dtype=bool), search, model)
    used = [np.zeros(0, dtype=int)] * len(targets)
    selection = selector.select(targets.coordinates, None, far=Far.AS_SEARCHED)
    for table in selector.tables(selection):
        for members, data, is_used in zip(*table):
            for target, by_target in zip(members, is_used):
                used[target] = data[by_target]
    noise = [np.zeros(len(data)) for data in used]
    if selection.fading:
        for _, groups in selection.groups[0].pieces():
            tables = (groups.members, selection.fading.noise(groups, selection.points), groups.is_used())
            for target, variances, by_target in zip(*map(np.concatenate, tables)):
                noise[target] = variances[by_target]

    covariance = Covariance(standardised(model), samples.dimensions, selector.tolerance)
    support, counts = Support(offsets=targets.block_offsets()), np.array([len(data) for data in used])
    weights = [np.zeros(0)] * len(targets)
    for count in np.unique(counts[counts > 0]):
        alike, step = np.flatnonzero(counts == count), max(_CELLS_PER_BATCH // count**2, 1)
        for batch in np.split(alike, range(step, len(alike), step)):
            checkpoint()
            points = selector.data.points[:, [used[target] for target in batch]]
            errors = np.array([noise[target] for target in batch])
            for target, solved in zip(batch, _solve(covariance, points, errors, targets.coordinates[batch], support)):
                weights[target] = solved
    return [(selector.data.samples[data], solved) for data, solved in zip(used, weights)]


def _solve(
    covariance: Covariance, points: np.ndarray, noise: np.ndarray, centres: np.ndarray, support: Support
) -> np.ndarray:
    """The (targets, count) weights of (dimensions, targets, count) samples, which `fading` gives that `noise`."""
    variables = np.zeros(points.shape[1:], dtype=int)
    among = covariance.between(points, variables, points, variables, square=True)
    # A smooth model with no nugget can be singular to rounding.
    diagonal_of(among)[:] += PIVOT_FLOOR + noise
    with_target = covariance.with_targets(centres.T[..., None], support, points, variables)[:, 0]
    sides = np.stack([with_target, np.ones_like(with_target)], axis=2)
    simple, of_mean = np.moveaxis(np.linalg.solve(among, sides), 2, 0)
    return simple + of_mean * ((1 - simple.sum(axis=1)) / of_mean.sum(axis=1))[:, None]
