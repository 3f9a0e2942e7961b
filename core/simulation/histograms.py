"""A histogram for each realisation, and the way back from its scores to grades.

The deposit's histogram is not that of the samples, which may have met more or less of the rich ground than their share.
With a large nugget, skewed grades or few holes, that is most of the doubt over the metal. An unconditional realisation
shows how large the difference can be: its true histogram is known, and so are its values at the samples. If 90% of the
samples' weight is below what is truly its 87th percentile, then in that realisation the samples' 90th percentile is
taken to be the deposit's 87th. This is a spatial bootstrap, turned round. It keeps the mean share of every grade,
and adds only a few percent to the variance at a point.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ..gaussian.anamorphosis import Anamorphosis
from ..runtime.cancellation import checkpoint

_STEPS_PER_UNIT, _SCORE_LIMIT = 256, 6
_SCORES = (np.arange(2 * _SCORE_LIMIT * _STEPS_PER_UNIT) + 0.5) / _STEPS_PER_UNIT - _SCORE_LIMIT
_MATCHED = ndtr(np.linspace(-4.5, 4.5, 61))
"""The ranks at which the histograms are matched, as shares of the samples."""

_Shares = tuple[np.ndarray, np.ndarray]
"""Matching cumulative shares: of the samples, and of the deposit."""


class Histograms:
    """The histograms from (samples, realisations) `unconditional` scores. Without those, all are the samples' own."""

    def __init__(
        self, anamorphosis: Anamorphosis, weights: np.ndarray, unconditional: np.ndarray | None, nugget: float
    ) -> None:
        self._anamorphosis, self._nugget = anamorphosis, nugget
        counted = weights > 0
        self._shares = [(np.array([0.0, 1.0]),) * 2]
        if unconditional is not None:
            shares = weights[counted] / weights.sum()
            self._shares = [_matching_shares(scores[counted], shares) for scores in unconditional.T]

    def true_scores(self, scores: np.ndarray) -> np.ndarray:
        """The samples' scores in the deposit's histogram, shaped (samples, realisations or 1)."""
        below, true = ndtr(scores), np.empty((len(self._shares), len(scores)))
        for row, shares in zip(true, self._shares):
            checkpoint()
            row[:] = ndtri(np.interp(below, *shares).clip(1e-12, 1 - 1e-12))
        return true.T

    def grades(self, scores: np.ndarray, *, in_blocks: bool) -> np.ndarray:
        """The grades of (..., realisations) scores, which are overwritten. Scores `in_blocks` have no nugget.

        The steps of the table also remove the last digits, which depend on how the targets were grouped.
        """
        table = self._block_table if in_blocks else self._point_table
        scores += _SCORE_LIMIT
        scores *= _STEPS_PER_UNIT
        steps = scores.clip(0, len(_SCORES) - 1, out=scores).astype(np.intp)
        steps += np.arange(len(table)) * len(_SCORES)
        return table.take(steps)

    @cached_property
    def _point_table(self) -> np.ndarray:
        return np.array([self._of_deposit(shares).values_of(_SCORES) for shares in self._shares])

    @cached_property
    def _block_table(self) -> np.ndarray:
        """The grade of each score, averaged over the nugget. A few draws of it would make a block too variable."""
        if not self._nugget:
            return self._point_table
        return np.array([self._of_deposit(shares).averaged(_SCORES, self._nugget) for shares in self._shares])

    def _of_deposit(self, shares: _Shares) -> Anamorphosis:
        checkpoint()
        edges = np.interp(np.r_[0.0, np.cumsum(self._anamorphosis.shares)], *shares)
        return Anamorphosis(self._anamorphosis.values, np.diff(edges).clip(0))


def _matching_shares(scores: np.ndarray, weights: np.ndarray) -> _Shares:
    """The matching shares for `weights` that add up to 1. The k-th lowest of n lies on average at k / (n + 1)."""
    checkpoint()
    order, gap = np.argsort(scores), 1 / (1 / (weights @ weights) + 1)
    ranks = np.unique((_MATCHED * len(scores)).astype(int))
    middles = (np.cumsum(weights[order]) - weights[order] / 2)[ranks]
    return np.r_[0.0, gap / 2 + (1 - gap) * middles, 1.0], np.r_[0.0, ndtr(scores[order[ranks]]), 1.0]
