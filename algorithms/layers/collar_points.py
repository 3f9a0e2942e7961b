"""Collar positions in a coordinate system that depths can be added to."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsUnitTypes

from ...core.errors import OreKrigeError
from ...core.tables import roles
from ..call import Call
from ..translation import tr
from .features import Features
from .table_coordinates import given_crs, table_points


def collar_points(
    call: Call, columns: roles.Columns, features: Features | None
) -> tuple[np.ndarray, QgsCoordinateReferenceSystem]:
    """x, y and z for each row. A layer's points outrank its columns, which stay behind when it is reprojected."""
    wanted = given_crs(call)
    if features is None or call.has("X_FIELD") or call.has("Y_FIELD"):
        plan, crs = table_points(call, columns)
        if not crs.isValid() and features is not None and np.allclose(plan, features.points[:, :2], equal_nan=True):
            crs = features.crs
    else:
        plan, crs = features.points[:, :2], features.crs if features.crs.isValid() else wanted
        call.log.info(tr("The collars are at the layer's points. X_FIELD and Y_FIELD would use columns instead."))

    if features is not None and columns.find("Z_FIELD", roles.Z) is None and np.isfinite(features.points[:, 2]).any():
        elevation = features.points[:, 2]
    else:
        elevation = columns.coordinate(columns.need("Z_FIELD", roles.Z))

    target = wanted if wanted.isValid() and not wanted.isGeographic() else crs
    located = np.isfinite(plan).all(axis=1)
    if target.isGeographic() and located.any():
        target = _local_projection(plan[located][0])
        call.log.info(tr("The collars are in degrees. Composites are in metres, in {}.").format(target.toProj()))
    if target != crs:
        plan = plan.copy()
        plan[located] = _transformed(call, plan[located], crs, target)
        call.log.info(tr("Collars are transformed from {}; elevations and azimuths are not.").format(crs.authid()))
    return np.column_stack([plan, elevation]), target


def metres_per_unit(crs: QgsCoordinateReferenceSystem) -> float:
    """One for a local grid."""
    if not crs.isValid():
        return 1.0
    return float(QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters))


def _local_projection(origin: np.ndarray) -> QgsCoordinateReferenceSystem:
    """True to scale at the site, and with grid north as true north there, so that azimuths need no correction."""
    return QgsCoordinateReferenceSystem.fromProj(
        f"+proj=tmerc +lon_0={origin[0]:.2f} +lat_0={origin[1]:.2f} +k=1 +datum=WGS84 +units=m +no_defs"
    )


def _transformed(
    call: Call, plan: np.ndarray, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> np.ndarray:
    transform = QgsCoordinateTransform(source, target, call.context.transformContext())
    failure = OreKrigeError(tr("The collars cannot be transformed from their CRS. Check it, and the parameter CRS."))
    if not transform.isValid():
        raise failure
    try:
        return np.array([tuple(transform.transform(x, y)) for x, y in plan.tolist()]).reshape(-1, 2)
    except QgsCsException as error:
        raise failure from error
