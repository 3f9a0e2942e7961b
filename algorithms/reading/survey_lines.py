"""Survey lines, from a layer of lines or points, or from a table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, Callable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsGeometry, QgsWkbTypes

from ...core.geophysics.line_tables import end_tables, joined_parts, line_names, lines_of_parts, lines_through
from ...core.geophysics.survey_lines import SurveyLine
from ...core.runtime.log import Log, OreKrigeError
from ...core.tables import roles
from ...core.tables.columns import Columns
from ...core.tables.table import Table
from ..translation import tr
from .crs import real_crs, unit_to_state
from .features import feature_batches
from .tables import TableSource, TextFormat, read_table, table_points

_NAMING_A_COLUMN = re.compile(r"([Nn])ame the right one in `\w+`")


def read_survey_lines(
    origin: TableSource,
    field: str,
    count_files: Callable[[Sequence[str]], int],
    crs: QgsCoordinateReferenceSystem,
    log: Log,
) -> tuple[list[SurveyLine], QgsCoordinateReferenceSystem]:
    """The lines and their CRS, which is `crs` if they state none. `count_files` counts the files of some names."""
    layer = None if origin.source is None else origin.source.features
    # With a key, the reader takes a table without cells. A single line needs no field.
    is_bare = layer is not None and layer.fields().isEmpty() and layer.featureCount() != 0
    table, points = read_table(origin, TextFormat("", ""), log, key="line" * is_bare)
    shapes = _shapes(layer, table)
    column, names = line_names(table, field, count_files)
    if column:
        log.info(tr("The lines are named by '{}'.").format(column))
    elif is_bare:
        names = [""] * len(shapes if points is None else points.points)
    if layer is not None and (own_crs := real_crs(layer.sourceCrs())).isValid():
        crs = own_crs
    if shapes:
        return lines_of_parts(table, names, [_vertices(shape) for shape in shapes], log), crs
    if all(len(end.columns) > 1 for end in end_tables(table)):
        (first, its_crs), (last, _) = (_coordinates(end, table, crs, log) for end in end_tables(table))
        return lines_of_parts(table, names, list(np.stack([first, last], axis=1)), log), its_crs
    vertices, crs = _coordinates(table, table, crs, log) if points is None else (_without_zeros(points.points), crs)
    return lines_through(table, names, vertices, log), crs


def _shapes(layer: Any, table: Table) -> list[QgsGeometry]:
    """The geometry of each row, if the table is a layer of lines or has them as text."""
    kinds = QgsWkbTypes.GeometryType
    if layer is not None and QgsWkbTypes.geometryType(layer.wkbType()) not in (kinds.PointGeometry, kinds.NullGeometry):
        shapes = [feature.geometry() for batch in feature_batches(layer, QgsFeatureRequest()) for feature in batch]
        if not any(shape.type() == kinds.LineGeometry for shape in shapes):
            raise OreKrigeError(tr("`lines` has no lines. Choose a layer of lines, or a table of their ends."))
        return shapes
    texts: Any = next((cells for name, cells in table.columns.items() if name.lower() == "wkt"), [])
    shapes = [QgsGeometry.fromWkt(str(text)) for text in texts]
    return shapes if any(shape.type() == kinds.LineGeometry for shape in shapes) else []


def _vertices(shape: QgsGeometry) -> np.ndarray:
    if shape.isEmpty():
        return np.full((2, 3), np.nan)
    curves = [part.segmentize() for part in shape.constParts()]
    parts = [np.array([(at.x(), at.y(), at.z()) for at in curve.vertices()]) for curve in curves if not curve.isEmpty()]
    return _without_zeros(joined_parts(parts))


def _without_zeros(points: np.ndarray) -> np.ndarray:
    """The points without their elevations if all are zero, which is what QGIS gives to a line that is drawn."""
    return points if np.nan_to_num(points[:, 2]).any() else points * (1, 1, np.nan)


def _coordinates(
    part: Table, table: Table, crs: QgsCoordinateReferenceSystem, log: Log
) -> tuple[np.ndarray, QgsCoordinateReferenceSystem]:
    """The x, y and z in some columns of a table. The table reader's cures name settings that lines do not have."""
    doubts = Log()
    columns = Columns(part, {}, doubts)
    try:
        plan, crs = table_points(columns, crs, doubts)
        elevation = columns.find("z_field", roles.Z)
    except OreKrigeError as error:
        if "_field`" not in str(error):
            raise
        message = tr(
            "The ends of the lines cannot be found in '{}'. Name its columns line, x_start, y_start, x_end and y_end, "
            "or give a row with line, x and y for each vertex. {}"
        )
        raise OreKrigeError(message.format(table.name, table.listing())) from error
    columns.check_unit("m" if crs.isGeographic() else unit_to_state(crs), "x_field", "y_field", "z_field")
    z = np.full(len(plan), np.nan) if elevation is None else columns.coordinate(elevation)
    for warning in doubts.warnings:
        log.warn(_NAMING_A_COLUMN.sub(tr("rename or remove a column"), warning))
    return np.column_stack([plan, z]), crs
