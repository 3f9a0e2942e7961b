"""Normal scores for samples that are tied at one value, such as a detection limit.

One shared score for all of them would leave the scores with a variance well under 1, and the way back to grades would
lose metal. The tied samples stand for a whole interval of scores. So each gets a score in that interval, drawn from a
normal distribution about what its neighbours suggest, as for a censored measurement. Samples beside ore then come near
the top of the interval, and samples in barren ground near the bottom.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ..gaussian.anamorphosis import Anamorphosis
from ..runtime.cancellation import checkpoint
from ..runtime.groups import nearest_others
from .ordering import shuffled

_LEAST_SHARE, _FEWEST_TIED = 0.03, 5
"""The smallest tie that is broken. Smaller ones change the scores' variance by under 1%, and share one score."""
_NEIGHBOURS = 12
_SWEEPS = 4


class TieBreaker:
    """Gives tied samples different scores. It keeps only what depends on the locations, so it serves every fold."""

    def __init__(self, coordinates: np.ndarray) -> None:
        self._coordinates = coordinates

    def scores(self, values: np.ndarray, weights: np.ndarray, anamorphosis: Anamorphosis) -> np.ndarray:
        """The normal score of every value. A sample with no weight gets a score, but has no effect on any other."""
        scores, counted = anamorphosis.scores_of(values), weights > 0
        counts = np.bincount(np.searchsorted(anamorphosis.values, values[counted]))
        spikes = np.flatnonzero((anamorphosis.shares >= _LEAST_SHARE) & (counts >= _FEWEST_TIED))
        if len(spikes) == 0:
            return scores
        edges = np.r_[0.0, np.cumsum(anamorphosis.shares)].clip(0, 1)
        ties = [(np.flatnonzero(values == anamorphosis.values[spike]), edges[spike : spike + 2]) for spike in spikes]
        for _ in range(_SWEEPS):
            checkpoint()
            expected, deviation = self._from_neighbours(scores, counted)
            for rows, shares in ties:
                low, high = ndtr((ndtri(shares)[:, None] - expected[rows]) / deviation)
                chances = (low + self._chances[rows] * (high - low)).clip(1e-300, 1 - 1e-15)
                drawn = expected[rows] + deviation * ndtri(chances)
                scores[rows] = _spread_evenly(drawn, weights[rows], shares)
        return scores

    def _from_neighbours(self, scores: np.ndarray, counted: np.ndarray) -> tuple[np.ndarray, float]:
        """Each score's regression on the mean of its neighbours', and the standard deviation about that."""
        rows, closeness = self._neighbours
        closeness = closeness * counted[rows]
        local = np.sum(closeness * scores[rows], axis=1) / closeness.sum(axis=1).clip(1e-300)
        local -= local[counted].mean()
        slope = max(local[counted] @ scores[counted] / max(local[counted] @ local[counted], 1e-300), 0.0)
        expected = scores[counted].mean() + slope * local
        return expected, max(float(np.std((scores - expected)[counted])), 0.1)

    @cached_property
    def _neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """The (samples, neighbours) rows and weights. Weights fall to zero, so it does not matter which comes last."""
        distances, rows = nearest_others(self._coordinates, min(_NEIGHBOURS, len(self._coordinates) - 1))
        return rows, (1.001 * distances[:, -1:] / distances - 1) ** 2

    @cached_property
    def _chances(self) -> np.ndarray:
        """A uniform random number for each sample, which does not depend on the order of the rows."""
        chances = np.empty(len(self._coordinates))
        chances[shuffled(self._coordinates)] = (np.arange(len(chances)) + 0.5) / len(chances)
        return chances


def _spread_evenly(drawn: np.ndarray, weights: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Scores in the order of `drawn` that fill the histogram exactly between two cumulative `shares`."""
    order = np.flatnonzero(weights)
    order = order[np.argsort(drawn[order], kind="stable")]
    ranks = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return ndtri(shares[0] + np.interp(drawn, drawn[order], ranks) * (shares[1] - shares[0]))
