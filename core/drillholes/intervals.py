"""Checking a table of intervals: assays or lithology."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..runtime.cancellation import checkpoint
from ..runtime.errors import OreKrigeError
from .collars import Collars
from .depths import Intervals, places
from .problems import Problems

_NOTICEABLE = 1e-3
"""The smallest gap or overlap that is listed. Smaller ones come from single precision, and are treated alike."""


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
