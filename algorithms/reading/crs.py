"""The coordinate system that a run computes in, and getting points into it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsLineString,
    QgsProcessingContext,
    QgsUnitTypes,
)

from ...core.block_models.blocks import UNIT_FIELD
from ...core.prediction import Column, ColumnRole
from ...core.runtime.log import Log, OreKrigeError
from ..translation import tr

UNIT_COLUMN = Column(UNIT_FIELD, "unit of the elevations and sizes", ColumnRole.DETAIL, ("m", "ft"))
"""The field that records a layer's unit. Reprojecting changes only X and Y and drops metadata, but keeps fields."""

_METRES_IN = {"m": 1.0, "ft": 0.3048}
_NOTICEABLE_STRETCH = 0.01


def real_crs(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """The CRS, or an invalid one if it is the placeholder (with a false unit) that GeoPackage or MapInfo stores."""
    is_placeholder = crs.description().lower().startswith(("undefined", "nonearth"))
    return QgsCoordinateReferenceSystem() if is_placeholder else crs


def metres_per_unit(crs: QgsCoordinateReferenceSystem) -> float:
    """The length of a map unit in metres. It is 1 for a local grid."""
    if not crs.isValid():
        return 1.0
    return float(QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters))


def length_unit(crs: QgsCoordinateReferenceSystem) -> str:
    """The short name of the map unit, for labels."""
    if not crs.isValid():
        return tr("map units")
    metres = metres_per_unit(crs)
    return "ft" if abs(metres - 0.3048) < 1e-4 else str(QgsUnitTypes.toAbbreviatedString(crs.mapUnits()))


def unit_to_state(crs: QgsCoordinateReferenceSystem) -> str:
    """The text for `UNIT_COLUMN`. It is empty unless the CRS is in metres or feet."""
    metres = metres_per_unit(crs) if crs.isValid() and not crs.isGeographic() else 0.0
    return next((unit for unit, length in _METRES_IN.items() if abs(metres / length - 1) < 1e-4), "")


def stated_unit(features: Any, title: str) -> str:
    """The unit that a feature source has in `UNIT_COLUMN`, or else an empty text."""
    index = features.fields().lookupField(UNIT_COLUMN.name)
    units = {cell for cell in features.uniqueValues(index, 10) if isinstance(cell, str)} if index >= 0 else set()
    if len(units := units & set(_METRES_IN)) > 1:
        message = tr("'{}' mixes rows in metres with rows in feet, as its field {} shows. Keep them in two layers.")
        raise OreKrigeError(message.format(title, UNIT_COLUMN.name))
    return next(iter(units), "")


def metres_in(unit: str) -> float:
    """The length of a unit of `UNIT_COLUMN`."""
    return _METRES_IN[unit]


def check_same_unit(stated: str, crs: QgsCoordinateReferenceSystem, title: str) -> None:
    """Refuse a layer whose X and Y are in the unit of `crs`, and whose other lengths are in another."""
    if stated and crs.isValid() and not crs.isGeographic() and stated != unit_to_state(crs):
        message = tr(
            "'{}' has been reprojected: its X and Y are in {}, but its elevations and sizes are still in {}. Use the "
            "layer as it was written, which QGIS can show in any CRS. If all its lengths are in one unit after all, "
            "delete its field {}."
        )
        raise OreKrigeError(message.format(title, length_unit(crs), stated, UNIT_COLUMN.name))


def local_projection(degrees: np.ndarray, log: Log) -> QgsCoordinateReferenceSystem:
    """A projection in metres, true to scale amid the points. Its grid north is true north, so azimuths hold."""
    # Averaged as directions, or a survey across the 180th meridian would be centred on the far side of the world.
    longitude = np.degrees(np.angle(np.exp(1j * np.radians(degrees[:, 0])).sum()))
    _warn_of_distortion(degrees[:, 0] - longitude, degrees[:, 1], log)
    return QgsCoordinateReferenceSystem.fromProj(
        f"+proj=tmerc +lon_0={longitude:.2f} +lat_0={degrees[:, 1].mean():.2f} +k=1 +datum=WGS84 +units=m +no_defs"
    )


def _warn_of_distortion(from_meridian: np.ndarray, latitude: np.ndarray, log: Log) -> None:
    """Warn if the local projection stretches distances.

    On a sphere, transverse Mercator has the scale 1 / sqrt(1 - b²), with b = cos(latitude) sin(from_meridian).
    """
    sine = np.abs(np.cos(np.radians(latitude)) * np.sin(np.radians(from_meridian))).max()
    stretch = 1 / np.sqrt(max(1 - sine**2, 1e-12)) - 1
    if stretch > _NOTICEABLE_STRETCH:
        message = tr(
            "The points span {:.0f} degrees of longitude. In the flat projection that is used, distances at the "
            "edges are distorted by up to {:,.0%}, and so are ranges and areas. Work on smaller areas, or "
            "reproject to a CRS that suits the whole region."
        )
        log.warn(message.format(np.ptp((from_meridian + 180) % 360), stretch))


def crs_name(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.authid() or crs.toProj())


def transformed(
    points: np.ndarray,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
) -> np.ndarray:
    """A copy of the points with x and y in the target CRS. Elevations and missing rows stay as they are."""
    points, located = points.copy(), np.isfinite(points[:, :2]).all(axis=1)
    if located.any():
        # As one line, QGIS transforms them all in a single call.
        line = QgsGeometry(QgsLineString(*points[located, :2].T.tolist()))
        _transform_geometry(line, source, target, context)
        points[located, :2] = np.frombuffer(bytes(line.asWkb()), "<f8", offset=9).reshape(-1, 2)
    return points


def _transform_geometry(
    geometry: QgsGeometry,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
) -> None:
    transform = QgsCoordinateTransform(source, target, context.transformContext())
    failure = OreKrigeError(
        tr("Coordinates cannot be transformed from {} to {}. Check that each layer has its right CRS.").format(
            crs_name(source), crs_name(target)
        )
    )
    try:
        geometry.transform(transform)
    except QgsCsException as error:
        raise failure from error
    if not transform.isValid() or not geometry.boundingBox().isFinite():
        raise failure


@dataclass
class Frame:
    """The CRS that distances are measured in: that of the samples, or a local projection if they are in degrees."""

    crs: QgsCoordinateReferenceSystem
    declared: QgsCoordinateReferenceSystem
    """The CRS of the samples' layer. It is also assumed for a layer that has none."""
    log: Log
    context: QgsProcessingContext

    @classmethod
    def of(
        cls, points: np.ndarray, crs: QgsCoordinateReferenceSystem, log: Log, context: QgsProcessingContext
    ) -> Frame:
        plan = points[np.isfinite(points[:, :2]).all(axis=1), :2]
        if crs.authid() == "EPSG:3857":
            log.warn(
                tr("Web Mercator stretches distances away from the equator. Reproject the samples to get true ranges.")
            )
        if not crs.isGeographic() or len(plan) == 0:
            return cls(crs, crs, log, context)
        if (np.abs(plan) > (360, 90)).any():
            message = tr(
                "The layer's CRS ({}) is in degrees but its coordinates are too large for degrees. They are used "
                "as a local grid with no CRS. Set the layer's real CRS to place the results."
            )
            log.warn(message.format(crs_name(crs)))
            return cls(QgsCoordinateReferenceSystem(), QgsCoordinateReferenceSystem(), log, context)
        local = local_projection(plan, log)
        message = tr("The samples are in longitude and latitude. Ranges and cell sizes are in metres, in {}.")
        log.info(message.format(local.toProj()))
        return cls(local, crs, log, context)

    def source_crs(
        self, crs: QgsCoordinateReferenceSystem, name: str, *, has_elevations: bool = False
    ) -> QgsCoordinateReferenceSystem:
        """The CRS to read another layer in. The log says so if it is not that of the samples."""
        crs = real_crs(crs)
        if crs.isValid() and self.declared.isValid():
            if crs != self.declared:
                self.log.info(tr("{} is transformed from {}.").format(name, crs_name(crs)))
            if has_elevations:
                self.warn_of_other_unit(crs, name)
            return crs
        if crs.isValid() != self.declared.isValid():
            message = tr("Only one of {} and the samples has a CRS. Both are taken to be in the same CRS.")
            self.log.warn(message.format(name))
        return self.declared

    def warn_of_other_unit(self, crs: QgsCoordinateReferenceSystem, name: str) -> None:
        # Beside degrees, elevations are nearly always in metres.
        unit = "m" if crs.isGeographic() else length_unit(crs)
        if unit != length_unit(self.crs):
            message = tr("{} is in {} and the model in {}. Elevations are not converted: check that both use one unit.")
            self.log.warn(message.format(name, unit, length_unit(self.crs)))

    def points_from(self, points: np.ndarray, crs: QgsCoordinateReferenceSystem) -> np.ndarray:
        return points if crs == self.crs else transformed(points, crs, self.crs, self.context)

    def points_to(self, points: np.ndarray, crs: QgsCoordinateReferenceSystem) -> np.ndarray:
        return points if crs == self.crs else transformed(points, self.crs, crs, self.context)

    def geometry_from(self, geometry: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> QgsGeometry:
        if crs == self.crs:
            return geometry
        # A long straight edge is curved in the other system.
        geometry = geometry.densifyByDistance(geometry.length() / 200 or 1.0)
        _transform_geometry(geometry, crs, self.crs, self.context)
        return geometry
