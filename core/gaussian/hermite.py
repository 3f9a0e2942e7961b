"""Normalised Hermite polynomials, with H1(y) = -y, and the expansions that disjunctive kriging sums."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfc, ndtr

from ..runtime.cancellation import checkpoint, row_batches
from .anamorphosis import Anamorphosis

MAX_POLYNOMIALS = 100

_FEWEST_POLYNOMIALS = 20
_EXPLAINED = 0.99


def polynomials(scores: np.ndarray, order: int) -> np.ndarray:
    """The polynomials H0 to H(order), one per row. The normalised recurrence has no factorials to overflow."""
    rows = np.empty((order + 2, len(scores)))
    rows[0], rows[1] = 1.0, -scores
    for n in range(1, order):
        checkpoint()
        rows[n + 1] = (-scores * rows[n] - np.sqrt(n) * rows[n - 1]) / np.sqrt(n + 1)
    return rows[: order + 1]


def exceedance_coefficients(thresholds: np.ndarray, order: int) -> np.ndarray:
    """The (order + 1, thresholds) coefficients of the indicator that the score exceeds each threshold."""
    thresholds = np.clip(thresholds, -30.0, 30.0)
    density = np.exp(-0.5 * thresholds**2) / np.sqrt(2 * np.pi)
    higher = -polynomials(thresholds, order - 1) * density / np.sqrt(np.arange(1, order + 1))[:, None]
    return np.vstack([ndtr(-thresholds), higher])


def coefficients(anamorphosis: Anamorphosis, order: int) -> np.ndarray:
    """The Hermite coefficients of the step function, which is its lowest value plus an indicator for each step."""
    total, rises = np.zeros(order + 1), np.diff(anamorphosis.values)
    for steps in row_batches(len(rises), 20_000):
        total += exceedance_coefficients(anamorphosis.thresholds[steps], order) @ rises[steps]
    total[0] = anamorphosis.mean
    return total


def automatic_order(anamorphosis: Anamorphosis) -> int:
    """The fewest polynomials that explain nearly all the variance, but enough to resolve a cutoff's indicator."""
    explained = np.cumsum(coefficients(anamorphosis, MAX_POLYNOMIALS)[1:] ** 2) / anamorphosis.variance
    return int(np.clip(np.searchsorted(explained, _EXPLAINED) + 1, _FEWEST_POLYNOMIALS, MAX_POLYNOMIALS))


def grade_correlations(anamorphosis: Anamorphosis, score_correlations: np.ndarray) -> np.ndarray:
    """The correlations of grades whose normal scores have `score_correlations`. NaN stays NaN.

    The covariance of grades is Σ φn² ρⁿ, where ρ is the correlation of the Gaussian variable behind them. Tied grades
    share one score, so the scores are a step function of that variable too, and ρ is first found from their own series.
    """
    if len(anamorphosis.values) < 2:
        return np.asarray(score_correlations, dtype=float)
    # The steps are finest near 1, where the series are steepest.
    gaussian = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 2001))
    scores = Anamorphosis(anamorphosis.scores_of(anamorphosis.values), anamorphosis.shares)
    return np.interp(score_correlations, _correlations(scores, gaussian), _correlations(anamorphosis, gaussian))


def _correlations(anamorphosis: Anamorphosis, gaussian: np.ndarray) -> np.ndarray:
    """The correlations of a step function at rising correlations of its Gaussian variable.

    A large step leaves some variance beyond the last polynomial. Those terms fall as n^-1.5; an integral adds them.
    """
    shares = coefficients(anamorphosis, MAX_POLYNOMIALS)[1:] ** 2 / anamorphosis.variance
    decay = -(MAX_POLYNOMIALS + 0.5) * np.log(gaussian.clip(1e-3))
    beyond = (1 - shares.sum()) * (np.exp(-decay) - np.sqrt(np.pi * decay) * erfc(np.sqrt(decay)))
    return np.maximum.accumulate(np.polynomial.polynomial.polyval(gaussian, np.r_[0.0, shares]) + beyond)


def change_of_support(points: Anamorphosis, correlations: np.ndarray) -> Anamorphosis:
    """The discrete Gaussian model: the anamorphosis of blocks.

    `correlations` are those of the scores between every two points of a block; the coefficient r is the one that
    gives blocks the variance they imply.
    """
    squares, orders = coefficients(points, MAX_POLYNOMIALS)[1:] ** 2, np.arange(1, MAX_POLYNOMIALS + 1)
    distinct, counts = np.unique(correlations.round(12), return_counts=True)
    variance = squares @ (distinct ** orders[:, None]) @ counts / counts.sum()
    r = brentq(lambda r: squares @ r ** (2 * orders) - variance, 0.0, 1.001)
    r = float(np.clip(r, 1e-3, 1.0))
    edges = np.linspace(-6, 6, 4801)
    scores = (edges[1:] + edges[:-1]) / 2
    values = points.moments(r * scores, np.full(len(scores), 1 - r**2))[0]
    return Anamorphosis(np.maximum.accumulate(values), np.diff(ndtr(edges)))
