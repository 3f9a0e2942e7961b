"""Checking survey stations, and turning them into the holes' paths."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from ..tables import roles
from ..tables.columns import Columns
from .collars import Collars
from .depths import starts_group
from .desurvey import Paths, angle_between, directions
from .problems import Problems

_SHARP_TURN, _IMPOSSIBLE_TURN = 15, 100
_NEARLY_LEVEL = 15
"""The dip below which a hole may truly change between pointing up and down."""
_LARGEST_AZIMUTH = 800
"""The largest usable azimuth. A grid correction can take one past 360, but 999 and the like are codes or mistakes."""
_LARGEST_CORRECTION = 45


class Dips(IntEnum):
    """The sign of a dip that points down. Saved models store these numbers."""

    AUTOMATIC = 0
    NEGATIVE_DOWN = 1
    POSITIVE_DOWN = 2
    ALL_DOWN = 3  # either sign, as when surface holes come from several databases


@dataclass(eq=False)
class Stations:
    """Survey readings in degrees, as given. `hole` indexes the collars."""

    hole: np.ndarray
    depth: np.ndarray
    azimuth: np.ndarray
    dip: np.ndarray

    @classmethod
    def none(cls) -> Stations:
        return cls(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0), np.empty(0))

    def take(self, rows: np.ndarray) -> Stations:
        return Stations(self.hole[rows], self.depth[rows], self.azimuth[rows], self.dip[rows])

    def joined(self, other: Stations) -> Stations:
        """These stations and the `other` ones, sorted by hole and depth. Equal ones stay in order."""
        both = Stations(
            np.r_[self.hole, other.hole],
            np.r_[self.depth, other.depth],
            np.r_[self.azimuth, other.azimuth],
            np.r_[self.dip, other.dip],
        )
        return both.take(np.lexsort((both.depth, both.hole)))

    def directions(self) -> np.ndarray:
        # Only a vertical station gets this far without an azimuth.
        return directions(np.nan_to_num(self.azimuth), self.dip)

    def readable(self) -> np.ndarray:
        return (np.abs(self.dip) == 90) | ((np.abs(self.dip) < 90) & (np.abs(self.azimuth) <= _LARGEST_AZIMUTH))


def is_absurd_depth(depth: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Whether a depth is a dummy, in a hole whose intervals reach `end`. A hole may be assayed only near its top."""
    return depth > np.maximum(5 * end, end + 5_000)


class SurveyCheck:
    """Checks the surveys and makes the holes' paths. `lengths` is each hole's deepest interval, or zero."""

    def __init__(self, collars: Collars, lengths: np.ndarray, problems: Problems, log: Log) -> None:
        self._collars, self._lengths, self._problems, self._log = collars, lengths, problems, log

    def paths(self, surveyed: Stations, at_collars: Stations, dips: Dips, depth_unit: float) -> Paths:
        """The paths of the holes. The collar table's directions, `at_collars`, serve where no survey has depth zero."""
        given = surveyed.joined(at_collars)
        if dips == Dips.ALL_DOWN:
            self._log.info(
                f"Every dip is taken as downward: {np.sum(given.dip > 0):,} are positive and "
                f"{np.sum(given.dip < 0):,} are negative."
            )
            surveyed, at_collars = (replace(table, dip=-np.abs(table.dip)) for table in (surveyed, at_collars))
        surveyed = self._one_per_depth(self._usable(surveyed).joined(Stations.none()))
        stations = self._without_reversals(surveyed)
        stations = stations.joined(self._starts(at_collars.take(at_collars.readable()), stations))
        stations.dip = stations.dip * self._sign(stations, dips)
        excess = np.where(np.abs(stations.dip) < 90, np.abs(stations.azimuth) - 360, 0)
        slight, large = (excess > 0) & (excess <= _LARGEST_CORRECTION), excess > _LARGEST_CORRECTION
        self._report("azimuth past 360 degrees", "whole turns taken off", stations.take(slight), harmless=True)
        self._report("azimuth far past 360 degrees", "whole turns taken off", stations.take(large))

        first = starts_group(stations.hole)
        alone = first & np.roll(first, -1) & np.isin(stations.hole, surveyed.hole)
        for problem, action, rows in (
            ("single station", "hole taken as straight", alone),
            ("first station below the collar", "its direction used from the collar", first & (stations.depth > 0)),
        ):
            self._report(problem, action, stations.take(rows), harmless=True)
        upward = stations.take(first & (stations.dip > 0))
        self._report("hole points upward", "kept", upward, harmless=dips == Dips.AUTOMATIC)
        if len(upward.hole) and dips == Dips.AUTOMATIC:
            self._log.warn(
                f"{len(upward.hole):,} hole(s) have a dip of the other sign, so they point upward. The first is "
                f"{self._collars.names[upward.hole[0]]}. If no hole was drilled upward, set `dips=all down`."
            )
        sharp = self._turns(stations) > _SHARP_TURN
        self._report(f"turn of more than {_SHARP_TURN} degrees from the station above", "kept", stations.take(sharp))

        stations = stations.joined(self._vertical(np.setdiff1d(np.arange(len(self._collars)), stations.hole), given))
        return Paths(self._collars.points, stations.hole, stations.depth, stations.directions(), depth_unit)

    def _starts(self, at_collars: Stations, surveyed: Stations) -> Stations:
        """The collar directions that become stations: those that the hole's survey neither has nor contradicts."""
        first = surveyed.take(starts_group(surveyed.hole))
        has_survey = np.isin(at_collars.hole, first.hole)
        unsurveyed, starts = at_collars.take(~has_survey), at_collars.take(has_survey)
        first = first.take(np.searchsorted(first.hole, starts.hole))

        steep = np.minimum(np.abs(starts.dip), np.abs(first.dip)) > _NEARLY_LEVEL
        if np.sum(np.sign(starts.dip * first.dip)[steep]) < 0:
            self._log.warn(
                "Dips in the collar table have the opposite sign to those of the surveys, so their sign is reversed."
            )
            starts.dip, unsurveyed.dip = -starts.dip, -unsurveyed.dip
        turn = np.degrees(angle_between(starts.directions(), first.directions()))
        # Databases fill both angles with zero where none was recorded.
        unrecorded = (starts.azimuth == 0) & (starts.dip == 0) & (turn > _SHARP_TURN)
        contradicted = (turn > _IMPOSSIBLE_TURN) | (steep & (starts.dip * first.dip < 0)) | unrecorded
        needed = first.depth > 0
        used = starts.take(needed & ~contradicted)
        self._report("collar's direction contradicts the survey", "not used", starts.take(needed & contradicted))
        self._report("no station at the collar", "the collar table's direction used there", used, harmless=True)
        self._report("no survey", "straight, in the collar table's direction", unsurveyed, harmless=True)
        return used.joined(unsurveyed)

    def _vertical(self, holes: np.ndarray, given: Stations) -> Stations:
        """Vertical stations for holes with no usable direction. Half a direction is reported: it is not vertical."""
        vertical = Stations(holes, np.zeros(len(holes)), np.zeros(len(holes)), np.full(len(holes), -90.0))
        untold = self._lengths[holes] > 0
        for problem, stations in (
            ("dip without a usable azimuth", ~given.readable() & (np.abs(given.dip) < 90)),
            ("azimuth without a usable dip", ~given.readable() & (np.abs(given.azimuth) > 0)),
            ("impossible dip", np.abs(given.dip) > 90),
        ):
            found = untold & np.isin(holes, given.hole[stations])
            self._report(problem, "hole taken as vertical, which misplaces its samples", vertical.take(found))
            untold &= ~found
        self._report("no survey", "hole taken as vertical", vertical.take(untold))
        return vertical

    def _report(self, problem: str, action: str, found: Stations, *, harmless: bool = False) -> None:
        names = self._collars.names[found.hole]
        self._problems.add("surveys", problem, action, names, found.depth, found.depth, harmless=harmless)

    def _without(self, stations: Stations, faulty: np.ndarray, problem: str, *, harmless: bool = False) -> Stations:
        self._report(problem, "station left out", stations.take(faulty), harmless=harmless)
        return stations.take(~faulty)

    def _usable(self, given: Stations) -> Stations:
        stations = self._without(given, ~(given.depth >= 0), "missing or negative depth")
        stations = self._without(stations, ~stations.readable(), "missing or impossible azimuth or dip")
        if len(stations.hole) < len(given.hole) / 2:
            raise OreKrigeError(
                f"Only {len(stations.hole):,} of {len(given.hole):,} survey stations have a depth of zero or more, an "
                "azimuth in degrees and a dip within 90 degrees of horizontal. Check the survey's columns."
            )
        end, shallowest = self._lengths[stations.hole], np.full(len(self._collars), np.inf)
        np.minimum.at(shallowest, stations.hole, stations.depth)
        dummy = is_absurd_depth(stations.depth, end) & (stations.depth > shallowest[stations.hole])
        far = ~dummy & (end > 0) & (stations.depth > 2 * end + 50)
        self._report("station far past the end of the intervals", "kept", stations.take(far), harmless=True)
        return self._without(stations, dummy, "station far past the end of the hole", harmless=True)

    def _one_per_depth(self, stations: Stations) -> Stations:
        repeated = ~starts_group(stations.hole) & ~starts_group(stations.depth)
        return self._without(stations, repeated, "repeated station at one depth")

    def _turns(self, stations: Stations) -> np.ndarray:
        direction = stations.directions()
        return np.degrees(angle_between(direction, np.roll(direction, 1, axis=0))) * ~starts_group(stations.hole)

    def _without_reversals(self, stations: Stations) -> Stations:
        """Drop readings that turn back against most of their hole, as rods cannot. They have a wrong sign or digit."""
        direction, reversing = stations.directions(), np.zeros(len(stations.hole), dtype=bool)
        for hole in np.unique(stations.hole[self._turns(stations) > _IMPOSSIBLE_TURN]):
            checkpoint()
            rows = np.arange(*np.searchsorted(stations.hole, (hole, hole + 1)))
            agreement = np.round(direction[rows] @ direction[rows].sum(axis=0), 9)
            anchor = np.argmax(agreement)
            for outward in (rows[anchor + 1 :], rows[:anchor][::-1]):
                trusted = rows[anchor]
                for row in outward:
                    reversing[row] = np.degrees(angle_between(direction[trusted], direction[row])) > _IMPOSSIBLE_TURN
                    trusted = trusted if reversing[row] else row
        return self._without(stations, reversing, "station points back against the rest of the hole")

    def _sign(self, stations: Stations, dips: Dips) -> int:
        """What to multiply dips by to make them negative downward."""
        at_collar = stations.dip[starts_group(stations.hole)]
        if len(at_collar) and np.median(np.abs(at_collar)) < 20:
            self._log.warn(
                "Most holes are within 20 degrees of horizontal. If the angles are measured from the vertical, "
                "subtract 90 from them first."
            )
        if dips == Dips.AUTOMATIC and len(at_collar):
            positive, negative = np.sum(at_collar > 0), np.sum(at_collar < 0)
            counted = f"{negative:,} holes start with a negative dip and {positive:,} with a positive one"
            if 2 * min(positive, negative) > max(positive, negative):
                raise OreKrigeError(
                    f"The dips do not show which sign means downward: {counted}. Set `dips=negative down`, or set "
                    "`dips=positive down`. If no hole was drilled upward, set `dips=all down`."
                )
            dips = Dips.POSITIVE_DOWN if positive > negative else Dips.NEGATIVE_DOWN
            sign = "positive" if positive > negative else "negative"
            self._log.info(
                f"Dips are taken as {sign} downward, because {counted}. To make this choice yourself, set "
                f"`dips={sign} down`."
            )
        return -1 if dips == Dips.POSITIVE_DOWN else 1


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
    azimuth_name = columns.find("collar_azimuth_field", roles.AZIMUTH)
    dip_name = columns.find("collar_dip_field", roles.DIP)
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
