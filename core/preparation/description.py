"""Weighted statistics that describe a grade before it is estimated. Values must not be NaN."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arithmetic import ratio, significant
from ..gaussian.anamorphosis import Anamorphosis
from .declustering import weighted_moments

_CAP_LEVELS = (0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
_TREND_SLICES = 12


class Summary(NamedTuple):
    """The statistics of a grade. The deviation is that of the values, with no correction for their number."""

    samples: int
    mean: float
    deviation: float
    variation: float
    """The deviation over the mean; NaN unless the mean is positive."""
    minimum: float
    p05: float
    p25: float
    median: float
    p75: float
    p95: float
    maximum: float


def summarise(values: np.ndarray, weights: np.ndarray) -> Summary:
    mean, variance = weighted_moments(values, weights)
    deviation = float(np.sqrt(variance))
    levels = quantiles(values, weights, [0.05, 0.25, 0.5, 0.75, 0.95]).tolist()
    figures = [mean, deviation, deviation / mean if mean > 0 else np.nan, values.min(), *levels, values.max()]
    return Summary(len(values), *map(float, figures))


def quantiles(values: np.ndarray, weights: np.ndarray, levels: Sequence[float] | np.ndarray) -> np.ndarray:
    """The value at which the cumulative weight passes each level; midway where it falls between two values."""
    histogram = Anamorphosis(values, weights)
    cumulative = np.cumsum(histogram.shares)[:-1]
    below, above = (histogram.values[np.searchsorted(cumulative, np.add(levels, nudge))] for nudge in (-1e-10, 1e-10))
    return (below + above) / 2


def histogram_edges(values: np.ndarray) -> np.ndarray:
    """Equal bins that stop short of a long tail. `histogram` counts what lies beyond in the last."""
    low, high, far = values.min(), values.max(), np.quantile(values, 0.99)
    if low < far < low + (high - low) / 2:
        high = far
    return np.histogram_bin_edges(values, int(np.clip(np.sqrt(len(values)), 5, 30)), (low, high))


def histogram(values: np.ndarray, edges: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The share of the weight in each bin; the outer bins are open-ended."""
    sums = np.histogram(values.clip(edges[0], edges[-1]), edges, weights=weights)[0]
    return sums / sums.sum()


def explained_variance(values: np.ndarray, weights: np.ndarray, codes: np.ndarray) -> float:
    """The share of the variance that lies between categories, less what as many random ones would explain."""
    category_of = np.unique(codes, return_inverse=True)[1]
    totals, (mean, variance) = np.bincount(category_of, weights), weighted_moments(values, weights)
    # The share of a pure noise's variance that is left after taking out each category's mean, and one overall mean.
    left = 1 - np.sum(np.bincount(category_of, weights**2) / totals) / totals.sum()
    left_overall = 1 - np.sum(weights**2) / totals.sum() ** 2
    if np.ptp(values) == 0 or left < 1e-9:
        return np.nan
    residuals = values - mean - (np.bincount(category_of, weights * (values - mean)) / totals)[category_of]
    return max(0.0, float(1 - np.average(residuals**2, weights=weights) / left / (variance / left_overall)))


def correlation(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> float:
    if len(first) < 3 or np.ptp(first) == 0 or np.ptp(second) == 0:
        return np.nan
    covariances = np.cov(first, second, aweights=weights, ddof=0)
    return float(covariances[0, 1] / np.sqrt(covariances[0, 0] * covariances[1, 1]))


def ranks(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The share of the weight below each value, with ties sharing their middle."""
    steps = Anamorphosis(values, weights)
    return (np.cumsum(steps.shares) - steps.shares / 2)[np.searchsorted(steps.values, values)]


class Trend(NamedTuple):
    """The mean grade in equal slices along an axis."""

    centres: np.ndarray
    samples: np.ndarray
    means: np.ndarray


def trend(positions: np.ndarray, values: np.ndarray, weights: np.ndarray) -> Trend:
    edges = np.histogram_bin_edges(positions, int(np.clip(len(values) // 10, 1, _TREND_SLICES)))
    slices = np.digitize(positions, edges[1:-1])
    counts, weight, total = (np.bincount(slices, terms, len(edges) - 1) for terms in (None, weights, weights * values))
    return Trend((edges[:-1] + edges[1:]) / 2, counts, ratio(total, weight))


class TopCut(NamedTuple):
    cap: float
    samples_cut: int
    metal_lost: float
    """The share of the metal that the cut removes; NaN unless the mean is positive."""
    mean: float
    variation: float
    holes: list[Any] | None
    """The holes of the samples that are cut, from that of the highest grade down; None if they are not known."""


def top_cuts(
    values: np.ndarray, weights: np.ndarray, caps: Sequence[float] = (), holes: np.ndarray | None = None
) -> list[TopCut]:
    """The effect of each top cut. Without `caps`, those near the percentiles 90 to 99.9 that cut anything."""
    if not len(caps):
        near = [significant(float(cap), 3) for cap in quantiles(values, weights, _CAP_LEVELS) if cap]
        caps = [cap for cap in near if cap < values.max()]
    whole, cuts = np.average(values, weights=weights), []
    for cap in sorted(set(caps)):
        mean, variance = weighted_moments(np.minimum(values, cap), weights)
        lost, variation = 1 - mean / whole if whole > 0 else np.nan, np.sqrt(variance) / mean if mean > 0 else np.nan
        rows = np.flatnonzero(values > cap)
        named = None if holes is None else list(dict.fromkeys(holes[rows[np.argsort(-values[rows])]].tolist()))
        cuts.append(TopCut(cap, len(rows), lost, mean, variation, named))
    return cuts
