"""A feature source's attributes and points, as arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime, QVariant

from ...core.runtime.cancellation import checkpoint
from ...core.runtime.log import Log, OreKrigeError
from ...core.tables.numbers import read_numbers
from .bulk_features import read_in_bulk
from .crs import real_crs
from .gdal_errors import noting_failures

_BATCH = 10_000


@dataclass(frozen=True)
class Source:
    """The features that the user chose, with any selection and filter applied."""

    label: str
    """The name of the source in messages."""
    features: QgsProcessingFeatureSource
    whole_layer: QgsVectorLayer | None = None
    """The layer, if all of it was chosen. Its file can then be read directly, which is faster."""

    def has_field(self, name: str) -> bool:
        return bool(self.features.fields().lookupField(name) >= 0)


@dataclass
class Features:
    """The cells and points of a layer. With geometry, each point of a multipoint has a row with the same cells."""

    columns: dict[str, Any]
    """The cells of each field: floats (NaN for NULL) if it is numeric, and otherwise objects (None for NULL)."""
    points: np.ndarray
    """The x, y and z of each row, with NaN where the geometry or its Z is missing."""
    feature_of: np.ndarray
    """Each row's position among the source's features."""
    crs: QgsCoordinateReferenceSystem
    source: Source

    def numbers(self, field: str, missing_codes: Sequence[float], log: Log) -> np.ndarray:
        return read_numbers(self.columns[field], field, log, missing_codes=missing_codes)


def is_null(value: Any) -> bool:
    """Whether a cell is NULL, which is a QVariant on Qt 5 and None on Qt 6."""
    return value is None or (isinstance(value, QVariant) and value.isNull())


def read_features(source: Source, fields: Sequence[str], geometry: bool = False) -> Features:
    layer, crs = source.features, real_crs(source.features.sourceCrs())
    indices = {field: field_index(source, field) for field in fields}
    request = QgsFeatureRequest().setSubsetOfAttributes(list(indices.values()))
    if not geometry:
        request.setFlags(request.flags() | QgsFeatureRequest.Flag.NoGeometry)
    elif QgsWkbTypes.geometryType(layer.wkbType()) != QgsWkbTypes.GeometryType.PointGeometry:
        raise OreKrigeError(
            f"{source.label} ('{layer.sourceName()}') is not a point layer. Make points from a table with "
            "'Import table', or from drillholes with 'Composite drillholes'."
        )
    elif bulk := read_in_bulk(source.whole_layer, [layer.fields().at(index).name() for index in indices.values()]):
        return Features(dict(zip(indices, bulk[0])), bulk[1], np.arange(len(bulk[1])), crs, source)

    pieces: dict[str, list[np.ndarray]] = {field: [np.empty(0)] for field in indices}
    points, counts = [np.empty((0, 3))], [np.empty(0, dtype=int)]
    for batch in feature_batches(layer, request):
        for field, index in indices.items():
            cells = [feature[index] for feature in batch]
            pieces[field].append(cells_as_array(cells, layer.fields().at(index).isNumeric()))
        located = points_of(batch) if geometry else (np.full((len(batch), 3), np.nan), np.ones(len(batch), dtype=int))
        points.append(located[0])
        counts.append(located[1])
    point_counts = np.concatenate(counts)
    feature_of = np.repeat(np.arange(len(point_counts)), point_counts)
    columns = {field: np.concatenate(arrays)[feature_of] for field, arrays in pieces.items()}
    return Features(columns, np.concatenate(points), feature_of, crs, source)


def feature_batches(
    source: QgsProcessingFeatureSource, request: QgsFeatureRequest, skipped: int = 0, size: int = _BATCH
) -> Iterator[list[QgsFeature]]:
    features = source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    for _ in islice(features, skipped):
        checkpoint()
    while True:
        # Where a file cannot be read, QGIS ends early or gives empty features, as if nothing had happened.
        with noting_failures() as failures:
            batch = list(islice(features, size))
        if failures:
            raise OreKrigeError(
                f"'{source.sourceName()}' is damaged, or its disk cannot be read. GDAL says: "
                f"{failures[0].rstrip('.')}. Use another copy of the file, or make it again."
            )
        checkpoint()
        if not batch:
            return
        yield batch


def field_index(source: Source, field: str) -> int:
    fields = source.features.fields()
    if not source.has_field(field):
        raise OreKrigeError(
            f"{source.label} ('{source.features.sourceName()}') has no field '{field}'. "
            f"Its fields are: {', '.join(fields.names())}."
        )
    return int(fields.lookupField(field))


def cells_as_array(cells: list[Any], numeric: bool) -> np.ndarray:
    checkpoint()  # A batch of a model of many solids has hundreds of columns.
    if numeric:
        try:
            return np.array(cells, dtype=float)
        except TypeError:
            return np.array([None if is_null(cell) else cell for cell in cells], dtype=float)
    return np.array([cell if isinstance(cell, (str, int, float)) else _as_text(cell) for cell in cells], dtype=object)


def _as_text(cell: Any) -> str | None:
    if isinstance(cell, (QDate, QDateTime, QTime)):
        return cell.toString(Qt.DateFormat.ISODate) or None
    return None if is_null(cell) else str(cell)


def points_of(batch: list[QgsFeature]) -> tuple[np.ndarray, np.ndarray]:
    """Every point of the features, and how many each has; one row of NaN stands for no geometry."""
    geometries = [feature.geometry() for feature in batch]
    try:
        points = [(point.x(), point.y(), point.z()) for point in [geometry.constGet() for geometry in geometries]]
        return np.array(points), np.ones(len(batch), dtype=int)
    except AttributeError:  # a multipoint or a missing geometry
        multipoints = [
            [(point.x(), point.y(), point.z()) for point in geometry.vertices()] or [(np.nan,) * 3]
            for geometry in geometries
        ]
        return np.array([point for multipoint in multipoints for point in multipoint]), np.array(
            [len(multipoint) for multipoint in multipoints]
        )
