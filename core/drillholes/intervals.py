"""Checking a table of assays or lithology, and which of its intervals counts where several overlap."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np

from ..runtime.cancellation import checkpoint
from ..runtime.log import OreKrigeError
from .collars import Collars
from .depths import Intervals, places, starts_group
from .problems import Problems

_DECIMALS = 3
"""The decimals to which depths must agree to be the same, whatever precision they were stored in."""
_NOTICEABLE = 1e-3
"""The smallest gap or overlap that is listed. Smaller ones come from single precision, and are treated alike."""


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


def check_intervals(
    table: str,
    ids: Any,
    start: np.ndarray,
    end: np.ndarray,
    collars: Collars,
    problems: Problems,
    *,
    gap_action: str,
    overlap_action: str,
) -> tuple[Intervals, np.ndarray]:
    """The usable intervals, sorted by hole and depth, and the rows that they come from."""
    given = Intervals(collars.match(ids, table, start, end), start, end)
    usable = given.hole >= 0
    if not usable.any():
        raise OreKrigeError(
            f"No hole in the {table} table has a collar. Its first id is '{ids[0]}' and the collars' is "
            f"'{collars.names[0]}'. Check the hole id columns."
        )

    def report(problem: str, action: str, found: Intervals, *, harmless: bool = False) -> None:
        problems.add(table, problem, action, collars.names[found.hole], found.start, found.end, harmless=harmless)

    for problem, faulty in (
        ("missing depth", np.isnan(start) | np.isnan(end)),
        ("reversed interval", end < start),
        ("zero length", end == start),
        ("negative depth", start < 0),
    ):
        report(problem, "row left out", given.take(usable & faulty))
        usable &= ~faulty
    if not usable.any():
        raise OreKrigeError(f"No row of the {table} table has a 'to' deeper than its 'from'. Check those columns.")

    checkpoint()
    rows = np.flatnonzero(usable)
    rows = rows[np.argsort(places(given.hole[rows], start[rows]), kind="stable")]
    kept = given.take(rows)
    reached = np.maximum.accumulate(places(kept.hole, kept.end)).imag[:-1]
    later, same_hole = kept.take(np.arange(1, len(kept))), kept.hole[1:] == kept.hole[:-1]
    gaps = Intervals(later.hole, reached, later.start)
    overlaps = Intervals(later.hole, later.start, np.minimum(reached, later.end))
    report("gap", gap_action, gaps.take(same_hole & (gaps.length >= _NOTICEABLE)), harmless=True)
    report("overlap", overlap_action, overlaps.take(same_hole & (overlaps.length >= _NOTICEABLE)))
    return kept, rows
