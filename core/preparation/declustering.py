"""Cell declustering, and statistics under its weights."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..runtime.cancellation import checkpoint
from ..runtime.groups import tree_of
from ..runtime.log import Log, OreKrigeError
from ..samples import Samples
from .holes import holes_of, lie_in_lines, sampled_lengths
from .ordering import own_axes, places_between, shuffled

_ORIGINS = 12
_REGULAR, _CLUSTERED = 0.2, 0.3
"""Standard deviations of the shares' logarithms. Square, oblong and roughly placed patterns stay below the first. One
more hole in the middle of each square, over a fifth of the ground, reaches the second."""
_WIDEST_REGULAR = float(np.log(2))


class Declustering(NamedTuple):
    weights: np.ndarray
    """The weight of each sample. They are positive, with a mean of one."""
    cell_size: float


def decluster(coordinates: np.ndarray, cell_size: float | None = None, holes: np.ndarray | None = None) -> Declustering:
    """Weights that share one unit among the samples of each occupied cell, averaged over shifted grids.

    Drillholes are clustered only across the holes. So there the unit is shared among the holes in the cell, and each
    sample counts by its length: a thick intercept of a lens keeps more weight than a thin one. `holes` has a label for
    each sample; without it, holes are recognised from the locations.

    The automatic cell is the spacing of the sparsely sampled ground. It is found from the locations alone: picking
    the size that gives the lowest mean, as is often done, biases the mean of samples that are not clustered. With the
    automatic cell, a regular pattern gets equal weights, and the cells follow the samples' own axes, so that the
    weights are the same in any frame.
    """
    coordinates = np.asarray(coordinates, dtype=float)
    if not cell_size:
        coordinates = (coordinates - coordinates.mean(axis=0)) @ own_axes(coordinates).T
    size = cell_size or sparse_spacing(coordinates)
    if size <= 0:
        return Declustering(np.ones(len(coordinates)), 0.0)
    holes = _drillholes(coordinates, holes)
    weights = _cell_shares(coordinates / size, holes)
    if not cell_size:
        weights = _evened_if_regular(weights, holes)
    if holes is not None:
        weights *= sampled_lengths(coordinates, holes)
    return Declustering(weights / weights.mean(), float(size))


def _drillholes(coordinates: np.ndarray, holes: np.ndarray | None) -> np.ndarray | None:
    """A number for each sample's hole, or None if these are not samples along holes."""
    if coordinates.shape[1] < 3:
        return None
    if holes is None and lie_in_lines(coordinates):
        holes = holes_of(Samples(coordinates, np.zeros(len(coordinates))))
    return None if holes is None else np.unique(holes, return_inverse=True)[1].ravel()


def _cell_shares(scaled: np.ndarray, holes: np.ndarray | None) -> np.ndarray:
    """One over the number of samples, or of holes, in each sample's unit cell."""
    scaled, shares = scaled - scaled.min(axis=0), np.zeros(len(scaled))
    # Each axis takes the same offsets in a different order, so that the shifts do not all lie on one diagonal.
    strides = np.array([1, 5, 7])[: scaled.shape[1]]
    for origin in range(_ORIGINS):
        checkpoint()
        cells = np.floor(scaled + (origin * strides % _ORIGINS + 0.4142) / _ORIGINS)
        _, cell_of, counts = np.unique(cell_keys(cells), return_inverse=True, return_counts=True)
        if holes is None:
            shares += 1 / (counts[cell_of] * len(counts))
        else:
            crossings = np.unique(holes * len(counts) + cell_of)
            shares += 1 / np.bincount(crossings % len(counts))[cell_of]
    return shares


def _evened_if_regular(shares: np.ndarray, holes: np.ndarray | None) -> np.ndarray:
    """The shares made equal, if they vary no more than those of a regular pattern do.

    The cells at the edge of any pattern are partly empty, so its outer samples get too much weight. They are usually
    the poorest, which lowers the mean. A real cluster within a regular pattern still keeps its low weight.
    """
    logarithms = np.log(shares / np.median(shares))
    variance = logarithms.var()
    if holes is not None:
        # Holes of different dips pass each other, which makes the shares vary along them even on a regular pattern.
        hole_means = (np.bincount(holes, logarithms) / np.bincount(holes))[holes]
        variance = (variance + hole_means.var()) / 2
    irregularity = np.interp(np.sqrt(variance), (_REGULAR, _CLUSTERED), (0.0, 1.0))
    return np.exp(logarithms - (1 - irregularity) * logarithms.clip(-_WIDEST_REGULAR, _WIDEST_REGULAR))


def cell_keys(cells: np.ndarray) -> np.ndarray:
    """One number for each row of cell indices, which start at zero."""
    return cells @ np.cumprod(np.r_[1.0, cells.max(axis=0)[:-1] + 1])


def sparse_spacing(coordinates: np.ndarray) -> float:
    """The width of the gaps between samples in the sparsely sampled ground."""
    if len(coordinates) < 5:
        return 0.0
    ordered = coordinates[shuffled(coordinates)]
    first, second, places = places_between(ordered, 4000, (0.25, 0.75))
    gaps = tree_of(ordered).query(places)[0]
    # Leave out the gaps in the void between two prospects, which is far wider than the sampling on either side.
    thinned = cKDTree(ordered[:1000])
    surroundings = np.maximum(*(thinned.query(ends, [max(thinned.n // 30, 4)])[0][:, 0] for ends in (first, second)))
    return float(2 * np.quantile(gaps[gaps <= gaps.min() + 5 * surroundings], 0.95))


def weighted_moments(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The weighted mean and variance."""
    mean = np.average(values, weights=weights)
    return float(mean), float(np.average((values - mean) ** 2, weights=weights))


def weights_of(samples: Samples, use_declustering: bool, log: Log) -> np.ndarray:
    """Weights for means, histograms and correlations, with a mean of one."""
    if samples.weights is not None:
        if not (np.isfinite(samples.weights) & (samples.weights >= 0)).all() or not samples.weights.any():
            raise OreKrigeError(
                "Some weights are missing or negative, or all are zero. Correct the weights, or clear `weights`."
            )
        # A weight of zero would put its sample's normal score at infinity.
        return np.maximum(samples.weights / samples.weights.mean(), 1e-9)
    if not use_declustering:
        return np.ones(len(samples))
    weights, cell_size = decluster(samples.coordinates, holes=samples.holes)
    log.info(
        f"Declustered with cells of size {cell_size:.4g}. The weights run from {weights.min():.3g} to "
        f"{weights.max():.3g}."
    )
    return weights
