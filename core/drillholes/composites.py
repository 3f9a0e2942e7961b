"""Turning a drillhole database into a table of located composites."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..geology.solids.solid import Solid
from ..runtime.log import Log, OreKrigeError
from ..tables.table import unused_name
from .compositing import Overlay
from .cutting import LONGEST_IN_BENCH, bench_crossings, cut_evenly, cut_regularly, split, usual_length
from .database import Database, check_grade_count
from .depths import SAME_DEPTH, Intervals, places
from .solid_contacts import codes_at, solid_runs, tell_solids, with_solid_contacts

_USUAL_LOSS = 0.02
_SLIVER_METRES, _SLIVER_SHARE = 0.1, 0.1
"""A piece that a solid cuts off is a sliver if it is shorter than both this length and this share of a composite."""


class ShortPieces(IntEnum):
    """What becomes of a composite below the minimum coverage. Saved models store these numbers."""

    LEAVE_OUT = 0
    JOIN = 1


def join_short_pieces(
    composites: Intervals, assayed: Intervals, short: np.ndarray, contacts: np.ndarray, widest_gap: float
) -> Intervals:
    """The composites, with each `short` one trimmed to its assays and joined to the nearer of its two neighbours.

    `assayed` runs from each composite's first assay to its last, and is infinitely far away if it has none. No join
    crosses one of the places `contacts`, or more than `widest_gap` of unassayed core. Two short pieces join only if
    each is the other's nearer neighbour, so a string of them never becomes one long composite.
    """
    start, end = np.where(short, assayed.start, composites.start), np.where(short, assayed.end, composites.end)
    # Gap i lies between composite i and the next.
    gap = np.round(assayed.start[1:] - assayed.end[:-1], 9)
    apart = (composites.hole[1:] != composites.hole[:-1]) | (gap > widest_gap)
    gap[apart | np.isin(places(composites.hole, composites.start)[1:], contacts)] = np.inf
    above, below = np.r_[np.inf, gap], np.r_[gap, np.inf]
    goes_up, goes_down = short & np.isfinite(above) & (above <= below), short & (below < above)
    joined = (goes_down[:-1] & (goes_up | ~short)[1:]) | (goes_up[1:] & ~short[:-1])
    first, last = np.r_[True, ~joined], np.r_[~joined, True]
    return Intervals(composites.hole[first], start[first], end[last])


@dataclass
class Compositing:
    """The rules for making composites.

    `length` is along the hole, and None is the usual sample length. With `bench_height`, benches replace it.

    A grade needs `min_coverage` of the full length to be assayed. `short_pieces` says what happens to one with less.
    If none is left out, the composites' sum of grade times assayed length equals that of the assays.
    """

    length: float | None = None
    min_coverage: float = 0.5
    break_at_contacts: bool = False
    bench_height: float | None = None
    bench_elevation: float = 0.0
    short_pieces: ShortPieces = ShortPieces.LEAVE_OUT

    def apply(
        self, database: Database, log: Log, solids: Sequence[Solid] = (), metres_per_unit: float = 1.0
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The composites' columns, and the coordinates of their middles. None crosses a contact of the `solids`."""
        contacts, full_length = self._contacts(database), self._full_length(database, log)
        runs, sliver = None, 0.0
        if solids:
            metres = 0.3048 if database.depths_in_feet else metres_per_unit * database.paths.depth_unit
            sliver = min(_SLIVER_METRES / metres, _SLIVER_SHARE * full_length) - SAME_DEPTH
            runs = solid_runs(database, solids, sliver, log)
            contacts = with_solid_contacts(contacts, runs, sliver)
        composites = self._cut(database, contacts, full_length)
        check_grade_count(len(database.grades), len(composites), "composites")
        joining = self.short_pieces == ShortPieces.JOIN
        if joining or solids:
            shortest = np.maximum(self._required(composites, full_length) * joining, sliver)
            why = "have less assayed length than `min_coverage` asks for" if joining else "are only slivers"
            composites = _joined(database, composites, shortest, contacts, full_length, why, log)
        required = self._required(composites, full_length)
        if joining:
            required = np.full(len(composites), self.min_coverage * full_length - SAME_DEPTH)
        overlay = Overlay(database.intervals, composites, database.options.overlaps)
        columns = {"hole": database.collars.names[composites.hole], "from": composites.start, "to": composites.end}
        if runs is not None:
            columns["solid"] = np.array([*runs.names, None], dtype=object)[codes_at(runs, composites)]
        _tell_unassayed(database, overlay, log)
        graded, longest = np.zeros(len(composites), dtype=bool), np.zeros(len(composites))
        with log.gathered(max, many=2) as each:
            for name, values in database.grades.items():
                grade, length = overlay.average(values, unassayed_as_zero=database.options.unassayed_as_zero)
                if database.options.unassayed_as_zero:
                    zeros = length.sum() - overlay.average(values)[1].sum()
                    log.info(f"'{name}': a length of {zeros:,.6g} of unassayed core is counted as zero.")
                sparse = (length > 0) & (length < required)
                _tell_balance(name, grade, length, sparse, each, kept=joining)
                if not joining:
                    grade[sparse] = np.nan
                graded |= ~np.isnan(grade)
                longest = np.maximum(longest, length)
                _add(columns, f"len_{_add(columns, name, grade, log)}", length, log)
        del overlay  # It is large, and the lithology needs one of its own.
        if not graded.any():
            raise OreKrigeError(
                f"No composite has {self.min_coverage:.0%} of its length ({full_length:g}) assayed. Lower "
                "`min_coverage` or `length`, or check the grade columns."
            )
        if database.lithology is not None:
            categories = np.array([*database.lithology.names, None], dtype=object)
            _add(columns, database.category_name, categories[database.lithology.majority(composites)], log)
        if runs is not None:
            tell_solids(runs.names, codes_at(runs, composites), longest, graded, log)

        assayed = longest > 0
        lost = composites.take(assayed & ~graded)
        database.problems.add(
            "composites",
            "too little assayed for `min_coverage`",
            "composite left out",
            database.collars.names[lost.hole],
            lost.start,
            lost.end,
            harmless=True,
        )
        kept = composites.take(graded)
        outside = round(database.drilled.sum() - database.spans().length.sum(), 3)
        log.info(
            f"Made {len(kept):,} composites in {len(np.unique(kept.hole)):,} of {len(database.collars):,} holes. Left "
            f"out: {np.sum(~assayed):,} with no assay, and {len(lost):,} with too little assayed length."
            + (f" A drilled length of {outside:,.8g} outside the samples is also left out." if outside > 0 else "")
        )
        points = database.paths.locate(kept.hole, kept.middle)
        return {name: columns.pop(name)[graded] for name in list(columns)}, points

    def _contacts(self, database: Database) -> np.ndarray:
        """The places that no composite may cross."""
        if not self.break_at_contacts:
            return np.empty(0, dtype=complex)
        if database.lithology is None:
            raise OreKrigeError(
                "To break composites at contacts, give a table in `lithology` or a column in `category_field`."
            )
        return database.lithology.contacts()

    def _required(self, composites: Intervals, full_length: float) -> np.ndarray:
        return self.min_coverage * np.maximum(full_length, composites.length) - SAME_DEPTH

    def _cut(self, database: Database, contacts: np.ndarray, full_length: float) -> Intervals:
        spans = database.spans()
        if self.bench_height is None:
            return cut_regularly(split(spans, contacts), full_length)
        crossings = bench_crossings(database.paths, spans, self.bench_height, self.bench_elevation)
        return cut_evenly(split(spans, np.r_[contacts, crossings]), LONGEST_IN_BENCH * full_length)

    def _full_length(self, database: Database, log: Log) -> float:
        for name, size in (("length", self.length), ("bench_height", self.bench_height)):
            if size is not None and not size >= 1_000 * SAME_DEPTH:
                raise OreKrigeError(
                    f"`{name}` must be at least {1_000 * SAME_DEPTH:g}, not {size:g}. Or leave it empty."
                )
        if self.bench_height is not None:
            if self.length is not None:
                raise OreKrigeError("`length` and `bench_height` are both set. Leave one of them empty.")
            return self.bench_height / database.paths.depth_unit
        length = self.length
        if length is None:
            sampled = database.sampled()
            length = usual_length(database.intervals.take(sampled) if sampled.any() else database.intervals)
            log.info(f"The composite length is the most common sample length: `length`={length:g}.")
        return length


def _joined(
    database: Database,
    composites: Intervals,
    required: np.ndarray,
    contacts: np.ndarray,
    full_length: float,
    why: str,
    log: Log,
) -> Intervals:
    """Join the short composites: those whose grades together cover less than the `required` length."""
    assayed, length = composites, composites.length
    if not database.options.unassayed_as_zero:
        overlay, sampled = Overlay(database.intervals, composites), database.sampled()
        assayed, length = overlay.extent(sampled), overlay.average(np.where(sampled, 0.0, np.nan))[1]
    short = (length > 0) & (length < required)
    joined = join_short_pieces(composites, assayed, short, contacts, widest_gap=full_length / 2)
    log.info(
        f"{short.sum():,} pieces {why}. Joining them to their neighbours leaves "
        f"{len(composites) - len(joined):,} fewer composites."
    )
    return joined


def _add(columns: dict[str, np.ndarray], name: str, values: np.ndarray, log: Log) -> str:
    unused = unused_name(name, columns)
    if unused != name:
        log.remark(f"The output already has a column '{name}', so the input's column is called '{unused}'.")
    columns[unused] = values
    return unused


def _tell_unassayed(database: Database, overlay: Overlay, log: Log) -> None:
    """Account for every length of core that has no grade at all, whether it is composited or not."""
    spans, drilled = database.intervals.spans(), database.drilled
    assayed = overlay.average(np.where(database.sampled(), 0.0, np.nan))[1].sum()
    within, in_sampled_holes = spans.length.sum(), drilled[spans.hole].sum()
    gaps, ends, unsampled = np.round(np.diff([assayed, within, in_sampled_holes, drilled.sum()]), 3) + 0.0
    if not (gaps or ends or unsampled):
        return
    message = (
        f"Of a drilled length of {drilled.sum():,.8g}, {gaps + ends + unsampled:,.8g} has no assay: {gaps:,.8g} "
        f"between samples, {ends:,.8g} above the first or below the last sample of a hole, and {unsampled:,.8g} in "
        "holes with no sample."
    )
    if not database.options.unassayed_as_zero:
        log.info(f"{message} It is left out.")
    elif database.options.whole_holes or not (ends or unsampled):
        log.info(f"{message} It is counted as zero.")
    else:
        log.warn(
            f"{message} Only the length between samples is counted as zero, and {ends + unsampled:,.8g} is left out. "
            "If that is barren too, set `unassayed=whole hole`."
        )


def _tell_balance(
    name: str, grade: np.ndarray, length: np.ndarray, sparse: np.ndarray, log: Log, *, kept: bool
) -> None:
    """Report what the coverage rule costs, in core and in metal. It tends to remove narrow rich veins."""
    if not length.any():
        log.warn(f"'{name}' has no values in the usable intervals.")
        return
    metal = np.nan_to_num(grade) * length
    message = (
        f"'{name}': the assayed length is {length.sum():,.6g}, with a mean grade of {metal.sum() / length.sum():.6g}."
    )
    if not sparse.any():
        log.info(message)
        return
    core_share = length[sparse].sum() / length.sum()
    metal_share = np.abs(metal[sparse]).sum() / (np.abs(metal).sum() or 1)
    if kept:
        fate = "are kept, because they have no neighbour to join"
        advice = "Kriging gives them the same weight as full composites."
    else:
        fate, advice = "get no grade", "To keep that metal, set `short_pieces=join`."
    log.weigh(
        f"{message} {sparse.sum():,} composites have less assayed length than `min_coverage` asks for, and {fate}. "
        f"They hold {core_share:.1%} of that length and {metal_share:.1%} of its metal. {advice}",
        # Compositing always loses a little, and the grade of the rest is much the same.
        max(core_share, metal_share) * (max(core_share, metal_share) > _USUAL_LOSS),
    )
