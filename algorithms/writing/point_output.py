"""Results as points: on a layer's own features, or at new locations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsField, QgsGeometry, QgsPoint, QgsWkbTypes

from ...core.block_models.blocks import VARIABLE_FIELD
from ...core.prediction import Column, ColumnRole, class_codes, has_own_codes
from ...core.runtime.log import Log
from ...core.tables.headers import names_a_precious_metal, unit_in_name
from ..reading.crs import UNIT_COLUMN
from ..reading.features import Features, feature_batches
from ..styles.open_layers import main_field
from ..translation import tr
from .outputs import Output
from .vector_output import VectorWriter, as_cells, make_field, point_type

_BATCH = 5_000
_LARGE = 50_000


def _is_coded(column: Column) -> bool:
    return column.role is ColumnRole.ORE or has_own_codes(column)


def column_field(column: Column) -> QgsField:
    if column.labels:
        return make_field(column.name, int if _is_coded(column) else str, column.alias)
    return make_field(column.name, int if column.role is ColumnRole.COUNT else float, column.alias)


def column_cells(column: Column, values: np.ndarray) -> list[Any]:
    """The cells to write for a column. Categories are written by name, or by their codes if they have any."""
    if not column.labels and column.role is not ColumnRole.COUNT:
        return as_cells(values)
    missing, whole = np.isnan(values), np.nan_to_num(values).astype(int)
    names = class_codes(column) if _is_coded(column) else column.labels
    cells = np.array(names, dtype=object)[whole] if column.labels else whole.astype(object)
    cells[missing] = None
    return cells.tolist()


class PointWriter:
    """Writes new points with a field for each column."""

    def __init__(
        self,
        output: Output,
        columns: Sequence[Column],
        dimensions: int,
        crs: QgsCoordinateReferenceSystem,
        variable: str | None = None,
    ) -> None:
        """Open the output. `variable` is the grade that was estimated, and is by default the output's."""
        variable = output.variable if variable is None else variable
        self._columns = columns
        fields, shown = list(map(column_field, columns)), main_field([column.name for column in columns])
        self._writer = VectorWriter(output, fields, point_type(dimensions), crs, shown=shown, variable=variable)

    def write(self, points: np.ndarray, values: Mapping[str, np.ndarray]) -> None:
        for start in range(0, len(points), _BATCH):
            rows = slice(start, start + _BATCH)
            cells = [column_cells(column, values[column.name][rows]) for column in self._columns]
            self._writer.add_points(points[rows], cells)

    def record(self, findings: Mapping[str, str]) -> None:
        self._writer.record(findings)


def unit_constants(length_unit: str, variable: str) -> dict[Column, float]:
    """The fields that tell the units of block points, which QGIS keeps in any copy, and the value of each."""
    constants = {UNIT_COLUMN: float(UNIT_COLUMN.labels.index(length_unit))} if length_unit else {}
    if unit_in_name(variable) not in (None, "%") or names_a_precious_metal(variable):
        constants[Column(VARIABLE_FIELD, "name of the grade", ColumnRole.DETAIL, (variable,))] = 0.0
    return constants


def write_beside(
    output: Output,
    features: Features,
    columns: Sequence[Column],
    rows: np.ndarray,
    values: Mapping[str, np.ndarray],
    *,
    only_rows: bool = False,
    variable: str | None = None,
    findings: Mapping[str, str] | None = None,
) -> None:
    """Copy the layer that `features` came from to the output, in order, adding `columns`, which have values at `rows`.

    The other rows get NULL, or with `only_rows` are left out. A multipoint becomes a feature per point.
    `variable` is the grade that was estimated, if the points can serve as a block model, which keeps the `findings`.
    """
    source = features.source.features
    fields = [*_renamed(source.fields(), [column.name for column in columns], output.log), *map(column_field, columns)]
    is_split = bool(QgsWkbTypes.isMultiType(source.wkbType()))
    geometry_type, shown = QgsWkbTypes.singleType(source.wkbType()), main_field([column.name for column in columns])
    writer = VectorWriter(
        output,
        fields,
        geometry_type,
        features.crs,
        renumber=is_split,
        shown=shown,
        variable=variable,
        is_large=len(rows) > _LARGE,
    )
    position = np.full(len(features.feature_of), -1)
    position[rows] = np.arange(len(rows))
    padded = [np.append(values[column.name].astype(float), np.nan) for column in columns]
    done = 0
    for batch in feature_batches(source, QgsFeatureRequest()):
        copied = np.arange(*np.searchsorted(features.feature_of, [done, done + len(batch)]))
        copied = copied[position[copied] >= 0] if only_rows else copied
        added = zip(*(column_cells(column, array[position[copied]]) for column, array in zip(columns, padded)))
        parents = [batch[index] for index in (features.feature_of[copied] - done).tolist()]
        geometries = _single_points(features.points[copied]) if is_split else [parent.geometry() for parent in parents]
        writer.add(([*parent.attributes(), *cells] for parent, cells in zip(parents, added)), geometries)
        done += len(batch)
    writer.record(findings or {})
    writer.close()


def _single_points(points: np.ndarray) -> list[QgsGeometry]:
    return [QgsGeometry() if np.isnan(point[0]) else QgsGeometry(QgsPoint(*point)) for point in points.tolist()]


def _renamed(fields: Any, added: Sequence[str], log: Log) -> list[QgsField]:
    """The layer's fields, renamed where a result has the name, so that no script picks up an old estimate."""
    reserved = {name.lower() for name in added}
    taken = reserved | {name.lower() for name in fields.names()}
    kept = []
    for field in map(QgsField, fields):
        if field.name().lower() in reserved:
            name = f"old_{field.name()}"
            while name.lower() in taken:
                name = f"old_{name}"
            log.remark(tr("The layer already has a field '{}'. It is kept as '{}'.").format(field.name(), name))
            taken.add(name.lower())
            field.setName(name)
            field.setAlias("")
        kept.append(field)
    return kept
