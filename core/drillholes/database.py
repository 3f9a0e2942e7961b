"""Collar, survey, assay and lithology tables, read and checked against one another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..runtime.log import Log, OreKrigeError
from ..tables import roles
from ..tables.columns import Columns
from ..tables.negatives import MISSING_CODES, Negatives
from ..tables.numbers import read_labels
from ..tables.table import Table
from .collars import Collars
from .compositing import Lithology
from .depths import Intervals, places
from .hole_lengths import drilled_lengths, stated_depths
from .intervals import Overlaps, check_intervals
from .problems import Problems
from .surveys import Dips, Stations, SurveyCheck, read_azimuths, read_collar_directions

MAX_TABLE_ROWS = 2_000_000
MAX_GRADES = 50_000_000
"""The limit on the number of grade columns times the number of assays, or of composites."""


@dataclass
class ImportOptions:
    """How to read the tables. `columns` holds column names by setting; those not given are guessed."""

    columns: Mapping[str, str] = field(default_factory=dict)
    grades: Sequence[str] = ()
    dips: Dips = Dips.AUTOMATIC
    missing_codes: Sequence[float] = MISSING_CODES
    negatives: Negatives = Negatives.AUTOMATIC
    unassayed_as_zero: bool = False
    depth_unit: float = 1.0
    overlaps: Overlaps = Overlaps.RESPLITS
    whole_holes: bool = False
    """Whether composites run from the collar to the end of every hole, not only from its first sample to its last."""


class Database:
    """Usable holes with their `paths`, assayed `intervals`, `grades` and, if there is any, `lithology`.

    `collar_points` has a row of x, y and z for each row of the collar table. `drilled` is each hole's whole length,
    and `lengths` is as much of it as is used.
    """

    def __init__(
        self,
        collars: Columns,
        collar_points: np.ndarray,
        surveys: Table | None,
        assays: Table,
        lithology: Table | None,
        options: ImportOptions,
        log: Log,
    ) -> None:
        for table in (collars.table, surveys, assays, lithology):
            if table is not None and len(table) > MAX_TABLE_ROWS:
                raise OreKrigeError(
                    f"'{table.name}' has {len(table):,} rows, and the limit is {MAX_TABLE_ROWS:,}. Composite a part of "
                    "the holes at a time."
                )
        self.options, self._log = options, log
        self.problems = Problems()
        self.depth_units: dict[str, str] = {}
        """The unit that each table's depths are labelled with, if any."""
        ids = collars.table.columns[collars.need("collar_hole_field", roles.HOLE, roles.IDENTIFIER)]
        self.collars = Collars(ids, collar_points, self.problems)

        assay_columns = Columns(assays, options.columns, log)
        self.intervals, rows = self._intervals(
            assay_columns,
            "intervals",
            ("interval_hole_field", "from_field", "to_field"),
            gap_action="counted as zero" if options.unassayed_as_zero else "left unassayed",
            overlap_action=options.overlaps.action,
        )
        self.category_name, self.lithology = "", None
        if lithology is not None:
            self._read_lithology(lithology)
        elif category := assay_columns.find("category_field", roles.CATEGORY):
            self.category_name, self.lithology = category, _logged_intervals(assays, category, self.intervals, rows)
            self.lithology.overlaps = options.overlaps
        assay_columns.tell()
        self.grades = self._grades(assay_columns, rows)

        surveyed, whole = self._stations(surveys), options.whole_holes
        if len(set(self.depth_units.values()) - {""}) > 1:
            listed = ", ".join(f"'{name}' in {unit}" for name, unit in self.depth_units.items() if unit)
            log.warn(
                f"All depths are read in one unit, but they are labelled differently: {listed}. Convert some first."
            )
        sampled, logged = np.zeros((2, len(self.collars)))
        np.maximum.at(sampled, self.intervals.hole, self.intervals.end)
        if lithology is not None and self.lithology is not None:
            np.maximum.at(logged, self.lithology.intervals.hole, self.lithology.intervals.end)
        stated = stated_depths(collars, self.collars, self.depths_in_feet, log, needed=whole)
        problems = self.problems if whole else Problems()
        self.drilled = drilled_lengths(self.collars, stated, sampled, logged, surveyed, problems)
        self.lengths = self.drilled if whole else np.maximum(sampled, logged)
        if whole and (unstated := np.count_nonzero(~(stated > 0))):
            log.warn(
                f"{unstated:,} hole(s) have no final depth in the collar table, so each ends where its assays, "
                "lithology or survey do. If the table has the depths, name their column in `collar_depth_field`."
            )
        names, zeroed = self.collars.names, (sampled == 0) & (self.lengths > 0) & whole
        self.problems.add("collars", "hole without intervals", "counted as zero", names[zeroed])
        unused = names[(sampled == 0) & ~zeroed]
        self.problems.add("collars", "hole without intervals", "no composites", unused, harmless=True)

        at_collars = read_collar_directions(collars, self.collars, surveyed, self.lengths > 0, log)
        check = SurveyCheck(self.collars, self.lengths, self.problems, log)
        self.paths = check.paths(surveyed, at_collars, options.dips, options.depth_unit)
        collars.tell()

    @property
    def depths_in_feet(self) -> bool:
        return "ft" in self.depth_units.values()

    def sampled(self) -> np.ndarray:
        """Which intervals have any grade."""
        return np.any([~np.isnan(values) for values in self.grades.values()], axis=0)

    def tell_problems(self, log: Log) -> None:
        self.problems.tell(log, self._metal_in)

    def _metal_in(self, names: np.ndarray, start: Any, end: Any) -> float:
        """The largest share of any metal that is in the assays that touch some lengths of the named holes."""
        numbers, assays = {name: number for number, name in enumerate(self.collars.names)}, self.intervals
        holes = np.array([numbers[name] for name in names])
        first = np.searchsorted(np.maximum.accumulate(places(assays.hole, assays.end)), places(holes, start), "right")
        last = np.maximum(np.searchsorted(places(assays.hole, assays.start), places(holes, end)), first)
        size = len(assays) + 1
        touched = np.cumsum(np.bincount(first, minlength=size) - np.bincount(last, minlength=size))[:-1] > 0
        metals = (np.nan_to_num(np.abs(grades)) * assays.length for grades in self.grades.values())
        return max(float(metal[touched].sum() / (metal.sum() or 1)) for metal in metals)

    def spans(self) -> Intervals:
        """The stretch of each hole that is composited."""
        if not self.options.whole_holes:
            return self.intervals.spans()
        holes = np.flatnonzero(self.lengths > 0)
        return Intervals(holes, np.zeros(len(holes)), self.lengths[holes])

    def _intervals(
        self, columns: Columns, label: str, settings: tuple[str, str, str], **actions: str
    ) -> tuple[Intervals, np.ndarray]:
        table = columns.table
        ids = table.columns[columns.need(settings[0], roles.HOLE, roles.IDENTIFIER)]
        top, bottom = columns.need(settings[1], roles.FROM), columns.need(settings[2], roles.TO)
        self.depth_units[table.name] = roles.length_unit_of(table, top)
        start, end = table.numbers(top, self._log), table.numbers(bottom, self._log)
        return check_intervals(label, ids, start, end, self.collars, self.problems, **actions)

    def _read_lithology(self, table: Table) -> None:
        columns = Columns(table, self.options.columns, self._log)
        intervals, rows = self._intervals(
            columns,
            "lithology",
            ("lithology_hole_field", "lithology_from_field", "lithology_to_field"),
            gap_action="left unlogged",
            overlap_action="both categories counted there",
        )
        found = columns.found.values()
        others = [name for name in table.columns if name not in found and not roles.is_bookkeeping(name)]
        if columns.find("category_field", roles.CATEGORY) is None and len(others) == 1:
            columns.found["category_field"] = others[0]
        self.category_name = columns.need("category_field", roles.CATEGORY)
        self.lithology = _logged_intervals(table, self.category_name, intervals, rows)
        columns.tell()
        blank = intervals.take(read_labels(table.columns[self.category_name])[0][rows] < 0)
        names = self.collars.names[blank.hole]
        self.problems.add("lithology", "no category", "left unlogged", names, blank.start, blank.end, harmless=True)

    def _grades(self, columns: Columns, rows: np.ndarray) -> dict[str, np.ndarray]:
        table, options = columns.table, self.options
        names = [table.named(name) for name in options.grades]
        if not names:
            others = [name for name in table.columns if name not in columns.found.values()]
            names = [name for name in others if not roles.is_bookkeeping(name) and table.share_of_numbers(name) >= 0.3]
            skipped = [name for name in others if name not in names]
            if not names:
                raise OreKrigeError(f"'{table.name}' has no column of grades. Name one in `grades`. {table.listing()}")
            ending = f" Not composited: {', '.join(skipped)}." if skipped else ""
            self._log.info(f"These columns are taken as grades: `grades`={';'.join(names)}.{ending}")
        check_grade_count(len(names), len(table), "assays")
        grades = {}
        for name in names:
            try:
                grades[name] = table.numbers(
                    name, self._log, missing_codes=options.missing_codes, negatives=options.negatives
                )[rows]
            except OreKrigeError as error:
                cure = "" if options.grades else " If it is not a grade, choose the grades in `grades`."
                raise OreKrigeError(f"{error}{cure}") from error
        return grades

    def _stations(self, table: Table | None) -> Stations:
        if table is None:
            return Stations.none()
        columns = Columns(table, self.options.columns, self._log)
        ids = table.columns[columns.need("survey_hole_field", roles.HOLE, roles.IDENTIFIER)]
        depth = table.numbers(name := columns.need("depth_field", roles.DEPTH, roles.FROM), self._log)
        self.depth_units[table.name] = roles.length_unit_of(table, name)
        azimuth = read_azimuths(columns, columns.need("azimuth_field", roles.AZIMUTH), self._log)
        dip = table.numbers(columns.need("dip_field", roles.DIP), self._log, missing_codes=())
        columns.tell()
        hole = self.collars.match(ids, "surveys", depth, depth)
        if (hole < 0).all():
            raise OreKrigeError(f"No hole in '{table.name}' has a collar. Check the survey's hole id column.")
        return Stations(hole, depth, azimuth, dip).take(hole >= 0)


def check_grade_count(columns: int, rows: int, what: str) -> None:
    if columns * rows > MAX_GRADES:
        raise OreKrigeError(
            f"{rows:,} {what} with {columns:,} grades each are {columns * rows:,} values, and the limit is "
            f"{MAX_GRADES:,}. Choose fewer columns in `grades`."
        )


def _logged_intervals(table: Table, column: str, intervals: Intervals, rows: np.ndarray) -> Lithology:
    codes, names = read_labels(table.columns[column])
    logged = codes[rows] >= 0
    return Lithology(intervals.take(logged), codes[rows][logged], names)
