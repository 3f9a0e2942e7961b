"""The holes that exist, the directions that their collars give, and matching other tables' rows to them."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..runtime.errors import OreKrigeError
from ..runtime.log import Log
from ..tables import roles
from ..tables.columns import Columns
from ..tables.numbers import read_labels
from .problems import Problems
from .surveys import Stations


class Collars:
    """One per hole, in the order of their names. `rows` are the rows of the table that they come from."""

    def __init__(self, ids: Any, points: np.ndarray, problems: Problems) -> None:
        self._problems = problems
        codes, labels = read_labels(ids)
        names = np.array([*labels, ""], dtype=object)
        located = np.isfinite(points).all(axis=1)
        problems.add("collars", "no hole id", "row left out", names[codes[codes < 0]])
        problems.add("collars", "missing coordinate", "row left out", names[codes[(codes >= 0) & ~located]])
        usable = np.flatnonzero((codes >= 0) & located)
        if not len(usable):
            raise OreKrigeError("No collar has a hole id and all three coordinates. Check the collar table's columns.")
        kept, first, index = np.unique(codes[usable], return_index=True, return_inverse=True)
        self.rows = usable[first]
        self.names, self.points = names[kept], points[self.rows]
        self._listed = set(labels)

        repeated = usable != self.rows[index]
        moved = (points[usable] != self.points[index]).any(axis=1)
        problems.add("collars", "repeated hole", "first row used", self.names[index[repeated & ~moved]], harmless=True)
        problems.add("collars", "repeated hole with other coordinates", "first row used", self.names[index[moved]])

    def __len__(self) -> int:
        return len(self.names)

    def match(self, ids: Any, table: str, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Each row's index among the collars. Rows without one get -1, and are listed."""
        codes, labels = read_labels(ids)
        exact = {name: index for index, name in enumerate(self.names)}
        alike: dict[str, list[str]] = {}
        for name in self._listed:
            alike.setdefault(_loosely(name), []).append(name)
        holes = []
        for label in labels:
            similar = [label] if label in self._listed else alike.get(_loosely(label), [])
            holes.append(exact.get(similar[0], -1) if len(similar) == 1 else -1)
        names = np.array([*labels, ""], dtype=object)
        respelled = [hole >= 0 and label not in exact for label, hole in zip(labels, holes)]
        self._problems.add(
            table,
            "hole id differs from its collar's in case, spacing or leading zeros",
            "matched to that collar",
            names[:-1][np.array(respelled, dtype=bool)],
        )
        hole = np.array([*holes, -1])[codes]
        for problem, rows in (
            ("no hole id", codes < 0),
            ("unknown hole (no usable collar)", (codes >= 0) & (hole < 0)),
        ):
            self._problems.add(table, problem, "row left out", names[codes[rows]], start[rows], end[rows])
        return hole


def _loosely(label: str) -> str:
    """What is left of an id after a spreadsheet or a typist has had it."""
    return re.sub(r"^0+(?=\d+$)", "", label.casefold().replace(" ", ""))


def read_azimuths(columns: Columns, name: str, log: Log) -> np.ndarray:
    if roles.is_magnetic(columns.table, name):
        log.warn(
            f"'{name}' in '{columns.table.name}' is labelled magnetic, but is taken as measured from grid north. If "
            "the declination matters, correct the azimuths first."
        )
    return columns.table.numbers(name, log)


def read_collar_directions(
    columns: Columns, collars: Collars, surveyed: Stations, has_intervals: np.ndarray, log: Log
) -> Stations:
    """A station for every hole, with NaN for an angle that is not given; or none, if no survey needs one."""
    holes = np.arange(len(collars))
    usable = surveyed.take(surveyed.readable() & (surveyed.depth >= 0))
    if np.isin(holes[has_intervals], usable.hole[usable.depth == 0]).all():
        return Stations.none()
    azimuth_name, dip_name = (
        columns.find("collar_azimuth_field", roles.AZIMUTH),
        columns.find("collar_dip_field", roles.DIP),
    )
    azimuth, dip = np.full((2, len(holes)), np.nan)
    unsurveyed = has_intervals & ~np.isin(holes, usable.hole)
    try:
        if azimuth_name:
            azimuth = read_azimuths(columns, azimuth_name, log)[collars.rows]
        if dip_name:
            dip = columns.table.numbers(dip_name, log)[collars.rows]
    except OreKrigeError as error:
        if unsurveyed.any():
            raise
        log.warn(
            "The directions in the collar table are not used, so each hole starts in the direction of its first "
            f"survey station. {error}"
        )
        return Stations.none()

    # With one angle and no column for the other, the holes are inclined and a header was not understood.
    for given, inclined, lacking, setting in (
        (None if azimuth_name else dip_name, np.abs(dip) < 90, "azimuth", "collar_azimuth_field"),
        (None if dip_name else azimuth_name, np.abs(azimuth) % 360 > 0, "dip", "collar_dip_field"),
    ):
        if given and (lost := collars.names[unsurveyed & inclined]).size:
            raise OreKrigeError(
                f"'{columns.table.name}' gives '{given}' but no {lacking}, so {len(lost):,} hole(s) without a survey "
                f"cannot be placed. The first is {lost[0]}. Name the {lacking} column in `{setting}`, or give these "
                f"holes a survey. {columns.table.listing()}"
            )
    return Stations(holes, np.zeros(len(holes)), azimuth, dip)
