"""Bounded, evenly spread samples of a stream of values or of rows."""

from __future__ import annotations

import numpy as np

_MOST = 20_000


class Subsample:
    """Keeps every so many of the values added, fewer as more arrive, and their true extremes."""

    def __init__(self) -> None:
        self._batches: list[np.ndarray] = [np.empty(0)]
        self._stride, self._seen, self._kept = 1, 0, 0
        self.lowest, self.highest = np.inf, -np.inf

    def add(self, values: np.ndarray) -> None:
        """Add some values. NaN is ignored."""
        values = values.ravel()
        self.lowest = float(np.fmin.reduce(values, initial=self.lowest))
        self.highest = float(np.fmax.reduce(values, initial=self.highest))
        kept = values[-self._seen % self._stride :: self._stride]
        self._batches.append(kept[np.isfinite(kept)])
        self._seen, self._kept = self._seen + len(values), self._kept + len(self._batches[-1])
        while self._kept > _MOST:
            # Powers of three do not fall in step with the columns of a tile, as powers of two would.
            self._batches = [np.concatenate(self._batches)[::3]]
            self._stride, self._kept = 3 * self._stride, len(self._batches[0])

    def quantiles(self, shares: list[float]) -> np.ndarray:
        """The quantiles of the values, or zeros if there were none."""
        return np.quantile(np.concatenate(self._batches), shares) if self._kept else np.zeros(len(shares))


class RowSample:
    """All the rows that are added or, once there are many, a random sample in which each has the same chance."""

    def __init__(self, width: int) -> None:
        self._batches = [np.empty((0, width))]
        self._chance, self._kept, self._random = 1.0, 0, np.random.default_rng(0)

    def add(self, rows: np.ndarray) -> None:
        self._batches.append(rows[self._random.random(len(rows)) < self._chance])
        self._kept += len(self._batches[-1])
        while self._kept > _MOST:
            self._batches = [self.rows[self._random.random(self._kept) < 0.7]]
            self._chance, self._kept = 0.7 * self._chance, len(self._batches[0])

    @property
    def rows(self) -> np.ndarray:
        return np.concatenate(self._batches)
