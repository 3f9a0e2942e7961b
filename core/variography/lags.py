"""The experimental variograms that the automatic fit works on.

Lags widen with distance, so that no lag width has to be chosen: down-hole and between-hole scales both get their
share. Beyond about a thousand samples the pairs are an even sample of all pairs, so the cost hardly grows. An octave
is a doubling of the distance, and has three lags.

Pairs are not declustered: where infill drilling is in rich ground, that would make the grade look like nugget.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..runtime.cancellation import checkpoint
from ..runtime.groups import tree_of
from ..runtime.log import OreKrigeError
from .steady import PairMeasure

_PAIRS_PER_OCTAVE = 150_000
_SAMPLES_PER_OCTAVE = 20_000
_LAGS_PER_OCTAVE = 3
_FEWEST_PAIRS = 30


class Lags(NamedTuple):
    """The experimental variograms, from the shortest lag up. The matrices are (lags, variables, variables)."""

    distances: np.ndarray
    pairs: np.ndarray
    values: np.ndarray
    """The variograms, or cross-covariances for the pairs of variables that are `apart`."""
    counts: np.ndarray
    """The pairs behind each value."""
    apart: np.ndarray
    """Which (variables, variables) pairs are seldom or never measured at the same places."""
    samples: int


def default_reach(coordinates: np.ndarray) -> float:
    """About the mean distance between samples, which is half the side of a square survey."""
    return 0.9 * float(np.sqrt(2 * coordinates.var(axis=0).sum()))


def even_directions(count: int, dimensions: int) -> np.ndarray:
    """The (count, dimensions) unit vectors of a Fibonacci spiral, evenly over the circle or the upper half-sphere."""
    turns, heights = np.arange(count) * np.pi * (3 - np.sqrt(5)), (np.arange(count) + 0.5) / count * (dimensions - 2)
    axes = np.c_[np.cos(turns), np.sin(turns), heights / np.sqrt(1 - heights**2)][:, :dimensions]
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def measured_apart(values: np.ndarray) -> np.ndarray:
    """Which pairs of variables share too few places for a cross variogram."""
    known = (~np.isnan(values)).astype(float)
    together = known.T @ known
    return together < np.minimum(_FEWEST_PAIRS, np.minimum.outer(np.diag(together), np.diag(together)))


def widening_lags(
    coordinates: np.ndarray, values: np.ndarray, reach: float, measures: Sequence[PairMeasure] = ()
) -> Lags:
    """The variograms of shuffled samples. `values` has a column per variable, and NaN where not measured.

    `measures` replace the variograms of the first variables. Each lag keeps its correlations between the variables.
    """
    known, apart = (~np.isnan(values)).astype(float), measured_apart(values)
    filled = np.nan_to_num(values)
    rows = []
    of_measures: list[list[np.ndarray]] = []
    for first, second, distances in lag_pairs(coordinates, reach):
        both = known[first] * known[second]
        steps = (filled[first] - filled[second]) * both
        counts = both.T @ both
        statistic = steps.T @ steps / np.maximum(2 * counts, 1)
        of_measures.insert(0, [measure.means(first, second) for measure in measures])
        if apart.any():
            tails, heads = np.r_[first, second], np.r_[second, first]
            crossing = known[tails].T @ known[heads]
            # Centred on the means of the pairs themselves: samples near a contact are not typical of their domain.
            means = filled[tails].T @ known[heads] / np.maximum(crossing, 1)
            covariances = filled[tails].T @ filled[heads] / np.maximum(crossing, 1) - means * means.T
            statistic, counts = np.where(apart, covariances, statistic), np.where(apart, crossing, counts)
        rows.append((distances.mean(), len(distances), statistic, counts))
    if not rows:
        raise OreKrigeError(f"No two samples are within the longest lag ({reach:g}). Use wider or more lags.")
    distances, pairs, statistic, counts = (np.array(column) for column in zip(*rows[::-1]))
    factors = np.ones(statistic.shape[:2])
    for index, (measure, own_means) in enumerate(zip(measures, zip(*of_measures))):
        factors[:, index] = np.sqrt(measure.variogram(own_means).clip(0) / statistic[:, index, index].clip(1e-30))
    statistic *= np.where(apart, 1.0, factors[:, :, None] * factors[:, None])
    return Lags(distances, pairs, statistic, counts, apart, len(coordinates))


def lag_pairs(coordinates: np.ndarray, reach: float) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The pairs of each lag and their distances, from the longest lag down."""
    count = len(coordinates)
    subset = 2 * _PAIRS_PER_OCTAVE / min(count, _SAMPLES_PER_OCTAVE) if count > 1000 else count
    while True:
        checkpoint()
        first, second = _pairs_within_subsets(coordinates, reach, int(subset))
        steps = coordinates.take(first, axis=0) - coordinates.take(second, axis=0)
        distances = np.sqrt(np.einsum("ik,ik->i", steps, steps))
        lags = np.minimum(np.log2(reach / distances).clip(0) * _LAGS_PER_OCTAVE, 200).astype(np.uint8)
        order, ends = np.argsort(lags, kind="stable"), np.cumsum(np.bincount(lags, minlength=_LAGS_PER_OCTAVE))
        is_complete, start = subset >= count, 0
        for end in ends if is_complete else ends[:_LAGS_PER_OCTAVE]:
            # A lag with too few pairs joins the next shorter one; the shortest joins the one before it.
            is_last = is_complete and end == len(lags)
            if end > start and (is_last or min(end - start, len(lags) - end if is_complete else end) >= _FEWEST_PAIRS):
                chosen, start = order[start:end], end
                yield first[chosen], second[chosen], distances[chosen]
        if is_complete:
            return
        # The next octave has fewer pairs, so its subsets grow to keep the number of pairs about the same.
        growth = min(_PAIRS_PER_OCTAVE / (len(lags) - ends[_LAGS_PER_OCTAVE - 1] + 1), 16)
        subset *= growth if subset * growth < _SAMPLES_PER_OCTAVE or count <= _SAMPLES_PER_OCTAVE else growth**0.5
        reach /= 2


def _pairs_within_subsets(coordinates: np.ndarray, reach: float, subset: int) -> tuple[np.ndarray, np.ndarray]:
    """Cut the samples into runs of `subset` and pair only within a run: an even sample of all the pairs."""
    used = coordinates[: max(subset, _SAMPLES_PER_OCTAVE)]
    separation = np.arange(len(used)) // max(subset, 2) * 2 * (reach + np.ptp(used, axis=0).max())
    tree = tree_of(np.column_stack([used, separation]))
    pairs = tree.query_pairs(reach, output_type="ndarray")
    return pairs[:, 0], pairs[:, 1]
