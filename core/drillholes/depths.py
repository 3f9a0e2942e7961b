"""Places down many holes at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

SAME_DEPTH = 1e-6
"""The tolerance of a depth. Depths that are closer than this differ only by rounding."""


@dataclass(eq=False)
class Intervals:
    """Lengths of core. `hole` indexes the collars; `start` and `end` are depths along the hole."""

    hole: np.ndarray
    start: np.ndarray
    end: np.ndarray

    def __len__(self) -> int:
        return len(self.hole)

    @property
    def length(self) -> np.ndarray:
        return self.end - self.start

    @property
    def middle(self) -> np.ndarray:
        return (self.start + self.end) / 2

    def take(self, rows: np.ndarray) -> Intervals:
        return Intervals(self.hole[rows], self.start[rows], self.end[rows])

    def spans(self) -> Intervals:
        """The span of each hole that has intervals, from the top of its first to the bottom of its last."""
        holes, index = np.unique(self.hole, return_inverse=True)
        top, bottom = np.full(len(holes), np.inf), np.zeros(len(holes))
        np.minimum.at(top, index, self.start)
        np.maximum.at(bottom, index, self.end)
        return Intervals(holes, top, bottom)


def places(hole: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Keys that sort and search by hole, then depth. numpy orders complex numbers that way, with no rounding."""
    return hole + 1j * depth


def between(sorted_places: np.ndarray) -> Intervals:
    """The intervals from each place to the next in the same hole."""
    hole, depth = sorted_places.real.astype(np.int64), sorted_places.imag
    return Intervals(hole[1:], depth[:-1], depth[1:]).take(hole[1:] == hole[:-1])


def starts_group(sorted_keys: np.ndarray) -> np.ndarray:
    """Which keys differ from the one before."""
    first = np.ones(len(sorted_keys), dtype=bool)
    first[1:] = sorted_keys[1:] != sorted_keys[:-1]
    return first
