"""Length-weighted grades and majority categories over new intervals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arithmetic import expanded
from ..runtime.cancellation import checkpoint
from ..runtime.log import OreKrigeError
from .depths import Intervals, between, places, starts_group
from .intervals import Overlaps, prevailing

_MAX_OVERLAPS = 2_000_000


@dataclass(eq=False)
class Lithology:
    """The logged category of each interval, as a position in `names`."""

    intervals: Intervals
    codes: np.ndarray
    names: list[str]
    overlaps: Overlaps = Overlaps.AVERAGE

    def contacts(self) -> np.ndarray:
        """The places where the category changes, or where logging starts or stops."""
        cuts = _cuts(self.intervals)
        pieces = between(cuts)
        codes = self.majority(pieces)
        changes = starts_group(pieces.hole) | starts_group(codes)
        last = np.roll(starts_group(pieces.hole), -1)
        return np.r_[places(pieces.hole, pieces.start)[changes], places(pieces.hole, pieces.end)[last]]

    def majority(self, composites: Intervals) -> np.ndarray:
        """The category with the most length in each composite, the upper one of equals; -1 where none is logged."""
        overlay = Overlay(self.intervals, composites, self.overlaps)
        piece, kinds = overlay.piece, max(len(self.names), 1)
        used = overlay.prevailing_pairs(overlay.composite[piece] >= 0)
        # A stretch logged twice with one category counts once.
        piece, code = np.divmod(np.unique(piece[used] * kinds + self.codes[overlay.interval[used]]), kinds)
        pairs, first, index = np.unique(overlay.composite[piece] * kinds + code, return_index=True, return_inverse=True)
        checkpoint()
        order = np.lexsort((first, -np.round(np.bincount(index, overlay.length[piece]), 9), pairs // kinds))
        composite, code = np.divmod(pairs[order], kinds)
        winners = starts_group(composite)
        codes = np.full(len(composites), -1)
        codes[composite[winners]] = code[winners]
        return codes


class Overlay:
    """The holes cut wherever an interval or a composite ends, so that each piece is wholly in or out of each.

    Composites are sorted and do not overlap. Intervals may: those that prevail by `overlaps` are then averaged.
    """

    def __init__(self, intervals: Intervals, composites: Intervals, overlaps: Overlaps = Overlaps.AVERAGE) -> None:
        self._intervals, self._composites, self._overlaps = intervals, composites, overlaps
        cuts = _cuts(intervals, composites)
        self._depths = cuts.imag
        self.length = np.diff(cuts.imag)
        self.interval, self.piece = _pieces_of(intervals, cuts)
        owner, piece = _pieces_of(composites, cuts)
        self.composite = np.full(len(self.length), -1)
        self.composite[piece] = owner
        self._count = len(composites)

    def average(self, values: np.ndarray, *, unassayed_as_zero: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Each composite's grade (NaN without any) and the length that it is the average of."""
        checkpoint()
        pairs = self.prevailing_pairs(~np.isnan(values[self.interval]))
        assays = np.bincount(self.piece[pairs], minlength=len(self.length))
        grade = np.bincount(self.piece[pairs], values[self.interval[pairs]], len(self.length)) / np.maximum(assays, 1)
        used = (self.composite >= 0) & ((assays > 0) | unassayed_as_zero)
        length = np.bincount(self.composite[used], self.length[used], self._count)
        metal = np.bincount(self.composite[used], self.length[used] * grade[used], self._count)
        return metal / np.where(length > 0, length, np.nan), length.astype(float)

    def prevailing_pairs(self, wanted: np.ndarray) -> np.ndarray:
        """Indices into `interval` and `piece`: the `wanted` ones, less those that give way in an overlap."""
        pairs = np.flatnonzero(wanted)
        return pairs[prevailing(self.piece[pairs], self._intervals.take(self.interval[pairs]), self._overlaps)]

    def extent(self, chosen: np.ndarray) -> Intervals:
        """The span of the `chosen` intervals in each composite, from top to bottom. With none, it is inf to -inf."""
        piece = self.piece[chosen[self.interval] & (self.composite[self.piece] >= 0)]
        top, bottom = np.full(self._count, np.inf), np.full(self._count, -np.inf)
        np.minimum.at(top, self.composite[piece], self._depths[piece])
        np.maximum.at(bottom, self.composite[piece], self._depths[piece + 1])
        return Intervals(self._composites.hole, top, bottom)


def _cuts(*tables: Intervals) -> np.ndarray:
    ends = np.concatenate([places(table.hole, depth) for table in tables for depth in (table.start, table.end)])
    # A stable sort merges the runs that are already in order.
    ends.sort(kind="stable")
    checkpoint()
    return ends[starts_group(ends)]


def _pieces_of(intervals: Intervals, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of an interval and a piece within it. Piece i runs from cut i to the next."""
    first = np.searchsorted(cuts, places(intervals.hole, intervals.start))
    checkpoint()
    counts = np.searchsorted(cuts, places(intervals.hole, intervals.end)) - first
    if counts.sum() > len(cuts) + _MAX_OVERLAPS:
        raise OreKrigeError(
            f"The intervals overlap one another more than {_MAX_OVERLAPS:,} times, which is the limit. Check the hole, "
            "from and to columns, and remove repeated rows."
        )
    return expanded(first, counts)
