"""Collar, survey, assay and lithology tables as one drillhole database."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext

from ...core.drillholes.database import Database, ImportOptions
from ...core.runtime.cancellation import interruptible_with_log
from ...core.runtime.log import Log
from ...core.runtime.progress import Progress
from ...core.tables.columns import Columns
from ..translation import tr
from .collar_points import collar_points
from .crs import metres_per_unit
from .tables import TableSource, TextFormat, read_table


@dataclass(frozen=True)
class DrillholeSettings:
    collars: TableSource
    surveys: TableSource | None
    assays: TableSource
    lithology: TableSource | None
    text_format: TextFormat
    crs: QgsCoordinateReferenceSystem
    """Invalid if the user gave none."""
    options: ImportOptions
    """Its unit of depth is set once the collars' CRS is known."""
    metres_per_depth: float | None
    """None if depths are in the unit of the coordinates."""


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
    elif settings.metres_per_depth is None and unit != 1:
        log.info(tr("Depths and elevations are taken in the CRS's unit, which is {:g} m.").format(unit))
    progress(1.0)
    return database, crs
