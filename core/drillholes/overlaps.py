"""Which of several intervals counts where they overlap."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from .depths import Intervals, places, starts_group

_DECIMALS = 3
"""The decimals to which depths must agree to be the same, whatever precision they were stored in."""


class Overlaps(IntEnum):
    """What counts where one interval lies within another. Saved models store these numbers."""

    RESPLITS = 0  # the inner intervals, as when a long sample was assayed again in shorter pieces
    AVERAGE = 1
    ORIGINAL = 2  # the outer interval

    @property
    def action(self) -> str:
        """What is done with an overlap, in words for the table of problems."""
        return (
            "re-splits replace the longer sample, other overlaps are averaged",
            "grades averaged there, length counted once",
            "the longer sample replaces its re-splits, other overlaps are averaged",
        )[self]


def prevailing(piece: np.ndarray, intervals: Intervals, rule: Overlaps) -> np.ndarray:
    """Which intervals count: those that do not give way to another that covers the same `piece` of core.

    Duplicates, and intervals that only partly overlap, do not give way.
    """
    prevails = np.ones(len(piece), dtype=bool)
    shared = np.flatnonzero(np.bincount(piece)[piece] > 1)
    if rule == Overlaps.AVERAGE or not len(shared):
        return prevails
    # Measured inward, an interval gives way to any other whose top and bottom are both at least as far in.
    inward = 1 if rule == Overlaps.RESPLITS else -1
    top = inward * np.round(intervals.start[shared], _DECIMALS)
    bottom = -inward * np.round(intervals.end[shared], _DECIMALS)
    order = np.lexsort((-bottom, -top, piece[shared]))
    piece, top, bottom = piece[shared][order], top[order], bottom[order]
    # In this order every earlier interval of the piece has its top as far in, so only the bottoms are compared.
    farthest_before = np.r_[-1, np.maximum.accumulate(places(piece, bottom))[:-1]]
    gives_way = (farthest_before.real == piece) & (farthest_before.imag >= bottom)
    first_of_equals = starts_group(piece) | starts_group(top) | starts_group(bottom)
    prevails[shared[order]] = ~gives_way[first_of_equals][np.cumsum(first_of_equals) - 1]
    return prevails
