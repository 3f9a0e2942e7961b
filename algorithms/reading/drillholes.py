"""Collar, survey, assay and lithology tables as one drillhole database."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext

from ...core.drillholes.database import Database, ImportOptions
from ...core.runtime.cancellation import interruptible_with_log
from ...core.runtime.log import Log, Progress
from ...core.tables import roles
from ...core.tables.columns import Columns
from ...core.tables.roles import length_unit_of
from ..translation import tr
from .crs import local_projection, metres_per_unit, transformed, unit_to_state
from .features import Features
from .tables import TableSource, TextFormat, read_table, table_points


@dataclass(frozen=True)
class DrillholeSettings:
    collars: TableSource
    surveys: TableSource | None
    assays: TableSource
    lithology: TableSource | None
    text_format: TextFormat
    crs: QgsCoordinateReferenceSystem
    """The CRS that the user gave. It is invalid if there was none."""
    options: ImportOptions
    """How to read the tables. The unit of depth is set later, once the collars' CRS is known."""
    metres_per_depth: float | None
    """The unit of depth in metres, or None if depths are in the unit of the coordinates."""


def read_database(
    settings: DrillholeSettings, log: Log, context: QgsProcessingContext, progress: Progress
) -> tuple[Database, QgsCoordinateReferenceSystem]:
    names = settings.options.columns
    table, features = read_table(settings.collars, settings.text_format, log)
    collars, are_named = Columns(table, names, log), bool(names.get("x_field") or names.get("y_field"))
    points, crs = collar_points(collars, features, settings.crs, log, context, columns_are_named=are_named)
    surveys, lithology = (
        None if source is None else read_table(source, settings.text_format, log)[0]
        for source in (settings.surveys, settings.lithology)
    )
    assays = read_table(settings.assays, settings.text_format, log)[0]
    progress(0.6)

    unit = metres_per_unit(crs)
    options = replace(settings.options, depth_unit=(settings.metres_per_depth or unit) / unit)
    database = interruptible_with_log(
        lambda notes: Database(collars.with_log(notes), points, surveys, assays, lithology, options, notes), log
    )
    if settings.metres_per_depth is None and database.depths_in_feet and unit == 1:
        log.warn(
            tr(
                "The depths are labelled feet, but are read in the units of the coordinates. If the coordinates are "
                "in metres, set `depth_units`."
            )
        )
    elif settings.metres_per_depth is None and "m" in database.depth_units.values() and unit != 1:
        log.warn(tr("The depths are labelled metres, but are read in the unit of the CRS. Set `depth_units`."))
    elif settings.metres_per_depth is None and unit != 1:
        log.info(tr("Depths and elevations are taken in the CRS's unit, which is {:g} m.").format(unit))
    progress(1.0)
    return database, crs


def collar_points(
    columns: Columns,
    features: Features | None,
    wanted: QgsCoordinateReferenceSystem,
    log: Log,
    context: QgsProcessingContext,
    *,
    columns_are_named: bool,
) -> tuple[np.ndarray, QgsCoordinateReferenceSystem]:
    """The x, y and z of each collar, and their CRS. `wanted` is the CRS that the user gave, if any.

    A layer's points outrank its columns, which stay behind when it is reprojected, unless the user named the columns.
    """
    if features is None or columns_are_named:
        plan, crs = table_points(columns, wanted, log)
        if not crs.isValid() and features is not None and np.allclose(plan, features.points[:, :2], equal_nan=True):
            crs = features.crs
    else:
        plan, crs = features.points[:, :2], features.crs if features.crs.isValid() else wanted
        log.info(
            tr(
                "The collars are at the layer's points. To use coordinates from columns instead, set `x_field` and "
                "`y_field`."
            )
        )

    if features is not None and columns.find("z_field", roles.Z) is None and np.isfinite(features.points[:, 2]).any():
        elevation = features.points[:, 2]
    else:
        elevation = columns.coordinate(columns.need("z_field", roles.Z))

    target = wanted if wanted.isValid() and not wanted.isGeographic() else crs
    located = np.isfinite(plan).all(axis=1)
    if target.isGeographic() and located.any():
        target = local_projection(plan[located], log)
        log.info(tr("The collars are in degrees. Composites are in metres, in {}.").format(target.toProj()))
    columns.check_unit(unit_to_state(crs), "x_field", "y_field")
    columns.check_unit(
        unit_to_state(target) or length_unit_of(columns.table, columns.found.get("x_field", "")), "z_field"
    )
    if target != crs:
        plan = transformed(plan, crs, target, context)
        message = tr("The collars are transformed from {}. Their elevations and azimuths are not changed.")
        log.info(message.format(crs.authid()))
    return np.column_stack([plan, elevation]), target
