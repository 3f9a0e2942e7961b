"""Checking that pairs of normal scores are jointly Gaussian, as disjunctive and multi-Gaussian kriging assume."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..preparation.ordering import shuffled
from .lags import default_reach, lag_pairs

_TOLERANCE = 0.08


class BigaussianCheck(NamedTuple):
    """The madogram by lag, and that expected. For Gaussian pairs it is the square root of the variogram over pi."""

    distances: np.ndarray
    pairs: np.ndarray
    madogram: np.ndarray
    expected: np.ndarray

    @property
    def ratio(self) -> float:
        """The madogram over that expected, at the shorter half of the lags. Distant pairs always look Gaussian."""
        short = slice(0, len(self.distances) // 2 + 1)
        weights = np.minimum(self.pairs[short], 500)
        return float((weights @ self.madogram[short] + 1e-12) / (weights @ self.expected[short] + 1e-12))

    @property
    def holds(self) -> bool:
        if len(self.pairs) == 0:
            return True
        noise = 2 / np.sqrt(np.minimum(self.pairs[: len(self.pairs) // 2 + 1], 500).sum())
        return bool(abs(self.ratio - 1) <= max(_TOLERANCE, noise))


def check_bigaussian(coordinates: np.ndarray, scores: np.ndarray) -> BigaussianCheck:
    order = shuffled(coordinates)
    scores, rows = scores[order], []
    for first, second, distances in lag_pairs(coordinates[order], default_reach(coordinates)):
        steps = scores[first] - scores[second]
        rows.append((distances.mean(), len(steps), np.abs(steps).mean() / 2, np.sqrt(np.mean(steps**2) / 2 / np.pi)))
    return BigaussianCheck(*np.array(rows[::-1]).reshape(-1, 4).T)
