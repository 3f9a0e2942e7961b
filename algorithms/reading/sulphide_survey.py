"""The points and rasters of an induced-polarisation survey, in known units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.block_models.grid import Grid
from ...core.geophysics.sulphide_model import Readings
from ...core.geophysics.units import (
    ChargeabilityUnit,
    ResistivityUnit,
    checked_chargeability,
    checked_resistivity,
    stated_chargeability_unit,
    stated_resistivity_unit,
)
from ...core.preparation.holes import lie_along_holes
from ...core.runtime.log import Log, OreKrigeError
from ...core.tables.numbers import read_labels
from ..translation import tr
from .crs import Frame
from .features import Features, Source, read_features
from .raster_input import RasterInput

_UNIT_FIELD, _DEPTH_FIELD = "ip_unit", "depth"
_USUAL_FIELDS = ("chargeability", "resistivity")
_MAP_CELLS = 400
"""A map is read at no more places than this along an edge. It is averaged over larger boxes anyway."""


@dataclass(frozen=True)
class Units:
    """The units that the user gave. None is not given: the chargeability stays as it is, and resistivity is ohm m."""

    chargeability: ChargeabilityUnit | None
    resistivity: ResistivityUnit | None

    def converted(self, chargeability: np.ndarray, resistivity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        standard = chargeability if self.chargeability is None else self.chargeability.to_standard(chargeability)
        return standard, (self.resistivity or ResistivityUnit.OHM_M).to_ohm_m(resistivity)

    def check(self, values: Sequence[np.ndarray], names: Sequence[str], log: Log) -> str:
        """Doubt the units by the values and the names of both properties. Gives the chargeability's unit, if known."""
        unit = self.resistivity or ResistivityUnit.OHM_M
        checked_chargeability(values[0], self.chargeability, f"'{names[0]}'", log)
        checked_resistivity(values[1] if unit.is_logarithm else values[1][values[1] > 0], unit, f"'{names[1]}'", log)
        looks_other = stated_resistivity_unit(names[1]) not in (None, unit) or re.search(
            r"(?<![a-z])(log|ln(?![a-z])|cond|sigma)", names[1].lower()
        )
        if self.resistivity is None and looks_other:
            message = tr("'{}' is read in ohm m, but its name suggests another unit. If so, give `resistivity_unit`.")
            log.warn(message.format(names[1]))
        stated = (self.chargeability and self.chargeability.standard) or stated_chargeability_unit(names[0])
        return stated.value if stated else ""


class SurveyPoints(NamedTuple):
    features: Features
    readings: Readings
    """The readings of all the rows, at x, y and z in the layer's own CRS."""
    units: list[str]
    """The units of the chargeability. It is empty if none is known, and has several if the lines differ."""

    @property
    def is_3d(self) -> bool:
        """Whether the points lie at several depths. The stations of a map have no Z, or lie on one surface."""
        places = self.readings.points[np.isfinite(self.readings.points).all(axis=1)]
        if len(places) < 2 or np.ptp(places[:, 2]) == 0:
            return False
        return self.readings.depth is not None or lie_along_holes(places)


def survey_fields(source: Source, chosen: Sequence[str]) -> list[str]:
    """The fields of chargeability and resistivity. One that is not chosen has its usual name, or is empty."""
    return [name or usual * source.has_field(usual) for name, usual in zip(chosen, _USUAL_FIELDS)]


def read_survey_points(
    source: Source, fields: Sequence[str], codes: Sequence[float], given: Units, log: Log, *, has_map: bool
) -> SurveyPoints:
    """Read points. Those of 'Import inversion' state their units, so that `given` may be meant only for the map."""
    is_imported = source.has_field(_UNIT_FIELD)
    extra = [name for name in (_UNIT_FIELD, _DEPTH_FIELD) if is_imported and source.has_field(name)]
    features = read_features(source, [*fields, *extra], True)
    values = [features.numbers(name, codes, log) for name in fields]
    stated, units = [], given
    if is_imported:
        unit_of, names = read_labels(features.columns[_UNIT_FIELD])
        found = np.unique(unit_of[np.isfinite(values[0])])
        stated = [names[code] for code in found if code >= 0]
        if stated and found[0] < 0:
            message = tr("Some lines state no unit of chargeability. Check that they are in {}, as the others are.")
            log.warn(message.format(stated[0]))
        in_ohms = fields[1].lower() == _USUAL_FIELDS[1]
        units = Units(None if stated else given.chargeability, None if in_ohms else given.resistivity)
        clashes = (
            stated and given.chargeability and [given.chargeability.value] != stated,
            in_ohms and given.resistivity not in (None, ResistivityUnit.OHM_M),
        )
        if any(clashes) and not has_map:
            message = tr("The points of {} state their own units: {}. Leave `{}_unit` at its default.")
            own = ", ".join([*stated, "ohm m"])
            raise OreKrigeError(message.format(source.label, own, _USUAL_FIELDS[not clashes[0]]))
    known = units.check(values, fields, log)
    depth = features.numbers(_DEPTH_FIELD, (), log) if _DEPTH_FIELD in extra else None
    readings = Readings(features.points, *units.converted(*values), depth)
    return SurveyPoints(features, readings, stated or [known] * bool(known))


def check_single_columns(*rasters: RasterInput) -> None:
    for raster in rasters:
        if len(raster.columns) > 1:
            message = tr("'{}' holds several columns. Import or slice each of the two properties on its own.")
            raise OreKrigeError(message.format(raster.name))


def raster_outline(raster: RasterInput, frame: Frame) -> np.ndarray:
    """The corners of a raster that is `in_frame`, in the frame's coordinates."""
    raster.check_fits_grid()
    return frame.points_from(raster.grid.outline, raster.crs)


def read_survey_map(
    rasters: Sequence[RasterInput], frame: Frame, near: np.ndarray, units: Units, log: Log
) -> tuple[Readings, str]:
    """A map's readings around some (n, 2) places, and the unit of its chargeability. It may cover a whole region."""
    for raster in rasters:
        if raster.grid.dimensions == 3 or len(raster.columns) > 1:
            message = tr("'{}' is not a map of one property. Give a 3D survey as points in `input`.")
            raise OreKrigeError(message.format(raster.name))
    outline, margin = raster_outline(rasters[0], frame), np.ptp(near, axis=0).max() / 2
    low = np.maximum(outline.min(axis=0), near.min(axis=0) - margin)
    high = np.minimum(outline.max(axis=0), near.max(axis=0) + margin)
    if (high <= low).any():
        raise OreKrigeError(tr("'{}' lies far from the lines and the grid. Check its CRS.").format(rasters[0].name))
    cell = max(np.linalg.norm(outline[1] - outline[0]) / rasters[0].grid.columns, (high - low).max() / _MAP_CELLS)
    columns, rows = np.ceil((high - low) / cell - 1e-6).astype(int).tolist()
    lattice = Grid(low[0], high[1], cell, cell, columns, rows)
    points = lattice.centres(lattice.whole)
    values = [raster.at(points) for raster in rasters]
    unit = units.check(values, [raster.name for raster in rasters], log)
    known = np.isfinite(values).all(axis=0)
    return Readings(points[known], *units.converted(values[0][known], values[1][known])), unit


def tell_unit(unit: str, log: Log) -> None:
    message = tr("The sulphide factor is from resistivity in ohm m and chargeability in {}.")
    message = message.format(unit or tr("an unstated unit"))
    if unit != ChargeabilityUnit.MS.value:
        message += tr(
            " The published factor is in ms, and nothing is converted to ms. That does not matter for estimating "
            "grades, but it does for comparing two surveys."
        )
    if message not in log.notes:
        log.info(message)
