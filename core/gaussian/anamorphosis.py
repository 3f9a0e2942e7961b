"""Normal scores, and the way back from a Gaussian estimate to grades."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import ndtri

from ..runtime.cancellation import checkpoint

_SCORE_STEP, _SCORE_LIMIT = 0.005, 15.36
_DEVIATION_STEP, _DEVIATIONS = 0.01, 152
_BAND = 8


class Anamorphosis:
    """The step function that turns a standard normal variable into the weighted histogram of some values.

    Tied values share one step, so nothing depends on the order of the rows. A value with no weight
    is ignored.
    """

    def __init__(self, values: np.ndarray, weights: np.ndarray | None = None) -> None:
        if weights is not None and not weights.all():
            values, weights = values[weights > 0], weights[weights > 0]
        self.values, step_of = np.unique(values, return_inverse=True)
        checkpoint()
        self.shares = np.bincount(step_of, weights)
        self.shares = self.shares / self.shares.sum()
        below, above = np.cumsum(self.shares), np.cumsum(self.shares[::-1])[::-1]
        self.thresholds = _quantiles(below[:-1], above[1:])
        """The scores at which the function steps from each value to the next."""
        checkpoint()
        self._scores = _quantiles(below - self.shares / 2, above - self.shares / 2)
        self.mean = float(self.shares @ self.values)
        self.variance = float(self.shares @ (self.values - self.mean) ** 2)
        self._tables: dict[float, _MomentTables] = {}

    def scores_of(self, values: np.ndarray) -> np.ndarray:
        """The normal scores of values, interpolated between the samples'. Those beyond take the nearest end's score."""
        return np.interp(values, self.values, self._scores)

    def values_of(self, scores: np.ndarray) -> np.ndarray:
        return self.values[np.searchsorted(self.thresholds, scores)]

    def gaussian_cutoffs(self, cutoffs: Any) -> np.ndarray:
        """The scores above which the value exceeds each cutoff; infinite outside the data."""
        return np.r_[-np.inf, self.thresholds, np.inf][np.searchsorted(self.values, cutoffs, side="right")]

    def moments(self, means: np.ndarray, variances: np.ndarray, within: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The expected value and its variance where the score is normal with these means and variances.

        Transforming the mean score instead would give a median. For a block, `within` is the variance of the point
        scores about the block's.
        """
        if within not in self._tables:
            self._tables[within] = _MomentTables(self, within)
        expected, spread = self._tables[within].look_up(means, np.sqrt(variances))
        is_sample = variances + within < 1e-10
        expected[is_sample], spread[is_sample] = self.values_of(means[is_sample]), 0.0
        return expected, spread

    def averaged(self, scores: np.ndarray, noise: float) -> np.ndarray:
        """The mean value at each score, when normal noise with the variance `noise` is added to the score."""
        function = _smoothed(self.on_grid(self.values - self.mean), np.sqrt([noise]))[0] + self.mean
        grid = np.arange(len(function)) * _SCORE_STEP - _SCORE_LIMIT
        return np.interp(scores, grid, function).clip(self.values[0], self.values[-1])

    def on_grid(self, steps: np.ndarray) -> np.ndarray:
        """A step function of the score, averaged over each cell of the score grid."""
        knots = np.r_[-2 * _SCORE_LIMIT, self.thresholds, 2 * _SCORE_LIMIT]
        edges = (np.arange(round(2 * _SCORE_LIMIT / _SCORE_STEP) + 1) - 0.5) * _SCORE_STEP - _SCORE_LIMIT
        return np.diff(np.interp(edges, knots, np.r_[0.0, np.cumsum(steps * np.diff(knots))])) / _SCORE_STEP


class _MomentTables:
    """The expected value and its variance against the score's standard deviation (rows) and mean (columns).

    Each band of rows is worked out when it is first needed, since a fold of a validation needs only a few.
    """

    def __init__(self, anamorphosis: Anamorphosis, within: float) -> None:
        self._mean, self._limits = anamorphosis.mean, anamorphosis.values[[0, -1]]
        centred = anamorphosis.values - self._mean
        self._function, self._square = anamorphosis.on_grid(centred), anamorphosis.on_grid(centred**2)
        if within:
            self._function = _smoothed(self._function, np.sqrt([within]))[0]
            self._square = self._function**2
        self._tables = np.zeros((2, _DEVIATIONS, len(self._function)))
        self._is_ready = np.zeros(_DEVIATIONS // _BAND, dtype=bool)

    def look_up(self, means: np.ndarray, deviations: np.ndarray) -> list[np.ndarray]:
        rows = np.minimum(deviations / _DEVIATION_STEP, _DEVIATIONS - 2)
        needed = np.zeros(len(self._is_ready), dtype=bool)
        below = np.nan_to_num(rows).astype(int)
        needed[below // _BAND] = needed[(below + 1) // _BAND] = True
        for band in np.flatnonzero(needed & ~self._is_ready):
            self._fill(band)
        at = [rows, (means + _SCORE_LIMIT) / _SCORE_STEP]
        return [map_coordinates(table, at, order=1, mode="nearest") for table in self._tables]

    def _fill(self, band: int) -> None:
        """Two threads may fill the same band. That does no harm, since they write the same numbers."""
        rows = np.arange(band * _BAND, (band + 1) * _BAND)
        expected = _smoothed(self._function, rows * _DEVIATION_STEP)
        self._tables[0, rows] = np.clip(expected + self._mean, *self._limits)
        self._tables[1, rows] = np.maximum(_smoothed(self._square, rows * _DEVIATION_STEP) - expected**2, 0.0)
        self._is_ready[band] = True


def _quantiles(below: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Normal quantiles, each taken from the smaller tail, which has all its digits."""
    return ndtri(np.minimum(below, above).clip(1e-30)) * np.where(below <= above, 1, -1)


def _smoothed(function: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """A function on the score grid convolved with each normal density. Its increments vanish at both ends."""
    frequencies = 2 * np.pi * np.fft.rfftfreq(len(function), _SCORE_STEP)
    spectrum = np.fft.rfft(np.diff(function, prepend=function[0]))
    increments = np.fft.irfft(spectrum * np.exp(-0.5 * np.outer(deviations, frequencies) ** 2), len(function))
    return function[0] + np.cumsum(increments, axis=1)


def normal_scores(values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The scores of the values themselves; NaN stays NaN."""
    known = ~np.isnan(values)
    return Anamorphosis(values[known], None if weights is None else weights[known]).scores_of(values)
