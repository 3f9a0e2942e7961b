"""Whether the samples show any spatial continuity. A variogram can be fitted to pure noise, so the fit must ask.

The test is on the products z[i] z[j] of the standardised values of neighbouring samples, as in Moran's I. Without
continuity the products are uncorrelated and their mean is zero, so

    sum of the products / sqrt(sum of their squares)

is about standard normal. Between drillholes, the products of each pair of holes are added up first, because continuity
along the holes makes them depend on each other. With few samples, a real but weak continuity can fail the test too.
"""

from __future__ import annotations

import numpy as np

from ..models.model import Model, main_shape, select_variables, standardised
from ..runtime.cancellation import checkpoint
from ..runtime.groups import connected, tree_of
from ..runtime.log import Log

_CRITICAL_VALUE = 2.33
"""The value of the test statistic that pure noise exceeds 1% of the time."""
_CLEAR_CORRELATION = 0.3
"""A correlation that is no sign of noise, even if there are too few samples or holes to make it significant."""
_CLEAR_BETWEEN_HOLES = 0.15
"""The same between holes. It is lower, because each pair of holes averages many samples."""
_LEAST_USEFUL_CORRELATION = 0.1
_NEIGHBOURS = 4
_FEWEST_HOLES = 6
_MOST_SAMPLES = 30_000
_MOST_SEARCHES = 300
_SPLITS = 3


def between_nearest(coordinates: np.ndarray, values: np.ndarray) -> tuple[float, np.ndarray]:
    """The semivariance between each sample and its nearest neighbour, and the (samples, dimensions) lags."""
    nearest = tree_of(coordinates).query(coordinates, [2])[1][:, 0]
    return float(np.mean((values - values[nearest]) ** 2) / 2), coordinates - coordinates[nearest]


def warn_if_no_continuity(coordinates: np.ndarray, values: np.ndarray, model: Model, log: Log) -> None:
    """Warn if shuffled samples look like noise. `values` is (samples, variables), and `model` was fitted to them.

    Continuity in any one variable is enough.
    """
    count, values = len(values), (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-300)
    if count > _MOST_SAMPLES:
        # The middle of the area in plan, because a random choice would break up the holes.
        offsets = np.linalg.norm(coordinates[:, :2] - np.median(coordinates[:, :2], axis=0), axis=1)
        central = np.sort(np.argpartition(offsets, _MOST_SAMPLES)[:_MOST_SAMPLES])
        coordinates, values = coordinates[central], values[central]
    stretched = coordinates @ main_shape(model).stretch(coordinates.shape[1])
    pairs = _neighbour_pairs(coordinates)
    # The nearest samples may lie across an anisotropy, so the nearest along it are tried too.
    if not (_neighbours_are_alike(values, pairs) or _neighbours_are_alike(values, _neighbour_pairs(stretched))):
        log.warn(
            f"The {count:,} samples of this variogram show no spatial continuity: neighbours are no more alike than "
            "distant samples. So the high and low areas that kriging them gives are mostly due to chance, apart from "
            "those of any secondary or domains. Check the coordinates and the values, look for mixed domains, or "
            "sample more closely."
        )
    # Linking neighbours joins the samples of a hole. Evenly spread samples all join into one.
    elif _lacks_continuity_between_holes(coordinates, stretched, values, connected(len(values), *pairs.T), model):
        log.warn(
            f"The {count:,} samples of this variogram show continuity along the holes (or lines or clusters) but no "
            "continuity between them. So away from the samples, the map does not show where the high values are. Use "
            "it for overall averages only, or sample more closely."
        )


def _neighbour_pairs(points: np.ndarray) -> np.ndarray:
    """The (samples × neighbours, 2) pairs of each sample with its nearest, its second nearest and so on."""
    nearest = tree_of(points).query(points, _NEIGHBOURS + 1)[1][:, 1:]
    return np.c_[np.repeat(np.arange(len(points)), _NEIGHBOURS), nearest.ravel()]


def _neighbours_are_alike(values: np.ndarray, pairs: np.ndarray) -> bool:
    """Whether neighbours correlate. A short range shows best in the very nearest, and a high nugget in all of them."""
    groups = np.arange(len(values))
    return any(_are_correlated(values, some, groups, _CLEAR_CORRELATION) for some in (pairs[::_NEIGHBOURS], pairs))


def _lacks_continuity_between_holes(
    coordinates: np.ndarray, stretched: np.ndarray, values: np.ndarray, holes: np.ndarray, model: Model
) -> bool:
    sizes = np.bincount(holes)
    if len(sizes) < _FEWEST_HOLES or sizes.max() > len(holes) / 4:
        return False
    pairs = _pairs_between_holes(stretched, holes)
    # A few holes cannot prove a correlation between them. The ranges along the holes may still imply one.
    lags = coordinates[pairs[:, 0]] - coordinates[pairs[:, 1]]
    modelled = 1 - standardised(select_variables(model, [0])).variogram(lags).mean()
    return modelled < _LEAST_USEFUL_CORRELATION and not _are_correlated(values, pairs, holes, _CLEAR_BETWEEN_HOLES)


def _pairs_between_holes(points: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """The (pairs, 2) samples and their nearest in other holes, found by splitting the holes in two at random."""
    random, found = np.random.default_rng(0), []
    for _ in range(_SPLITS):
        is_first_half = (random.permutation(holes.max() + 1) % 2 == 0)[holes]
        for side in (is_first_half, ~is_first_half):
            checkpoint()
            chosen, others = random.permutation(np.flatnonzero(side))[:_MOST_SEARCHES], np.flatnonzero(~side)
            found.append(np.c_[chosen, others[tree_of(points[others]).query(points[chosen])[1]]])
    pairs = np.concatenate(found)
    # Outlying holes would hide the continuity between the close ones.
    distances = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    return pairs[distances <= 1.2 * np.median(distances)]


def _are_correlated(values: np.ndarray, pairs: np.ndarray, groups: np.ndarray, clear: float) -> bool:
    """Whether the correlation of the paired samples is significant, or else above `clear`.

    `groups` labels the samples, and the test takes the groups as independent.
    """
    keys = np.unique(pairs.min(axis=1).astype(np.int64) * len(values) + pairs.max(axis=1))
    first, second = np.divmod(keys, len(values))
    low, high = np.sort([groups[first], groups[second]], axis=0).astype(np.int64)
    group_pairs = np.unique(low * len(values) + high, return_inverse=True)[1]
    for products in (values[first] * values[second]).T:
        standard_error = np.linalg.norm(np.bincount(group_pairs, products))
        if products.sum() > _CRITICAL_VALUE * standard_error or products.mean() > clear:
            return True
    return False
