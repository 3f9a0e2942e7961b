"""A layer or a file, whole, as a table, and the coordinates in its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFields, QgsProviderRegistry, QgsVectorLayer, QgsWkbTypes

from ...core.runtime.log import Log, OreKrigeError
from ...core.tables.columns import Columns
from ...core.tables.table import Table
from ...core.tables.text import read_text_table
from ..translation import tr
from .features import Features, Source, read_features
from .workbooks import WORKBOOK_SUFFIXES, read_workbook

_TEXT_SUFFIX = re.compile(r"\.(csv|tsv|tab|txt|dat|xyz|gslib|sgems|out|prn|psv|eas|asc)")
_LAYER_NAME = re.compile(r"(.*)\|layername=([^|]*)")


@dataclass(frozen=True)
class TextFormat:
    """The decimal mark and encoding of a file. If one is an empty text, it is worked out from the file."""

    decimal_mark: str
    encoding: str


@dataclass(frozen=True)
class TableSource:
    file: tuple[Path, str] | None
    """The path and sheet, if the table is a text file or a workbook."""
    source: Source | None
    """The features in QGIS, or None if the file can be read directly because it has no selection, filter or edits."""


def read_file(path: Path, sheet: str, text_format: TextFormat, log: Log, key: str = "") -> Table:
    """The table in a text file or workbook. `key` names the first column of a table of settings."""
    if path.suffix.lower() == ".omf":
        message = tr(
            "'{}' is an OMF file, not a table. Use 'Import block model' or 'Import wireframes', or export CSV."
        )
        raise OreKrigeError(message.format(path.name))
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        table = read_workbook(path, sheet, log, key)
    else:
        table = read_text_table(path, log, text_format.encoding, key)
    table.decimal_mark = text_format.decimal_mark
    return table


def read_table(origin: TableSource, text_format: TextFormat, log: Log, key: str = "") -> tuple[Table, Features | None]:
    """The table, and its features too if it is a layer of points."""
    source = origin.source
    if source is None:
        return read_file(*cast("tuple[Path, str]", origin.file), text_format, log, key), None
    names = source.features.fields().names()
    if origin.file is not None:
        _check_same_header(read_file(*origin.file, text_format, Log(), key), names)
    has_points = QgsWkbTypes.geometryType(source.features.wkbType()) == QgsWkbTypes.GeometryType.PointGeometry
    features = read_features(source, names, geometry=has_points)
    table = Table(source.features.sourceName() or source.label, features.columns, decimal_mark=text_format.decimal_mark)
    if not len(table) and not key:
        message = tr("{} ('{}') has no rows. Check its selection and filter.")
        raise OreKrigeError(message.format(source.label, table.name))
    return table, features if has_points else None


def table_file(given: Any) -> tuple[Path, str] | None:
    """The path and sheet, if the value names a text file or workbook that exists."""
    if not isinstance(given, str):
        return None
    with_sheet = _LAYER_NAME.fullmatch(given)
    path, sheet = (Path(with_sheet[1]), with_sheet[2]) if with_sheet else (Path(given), "")
    suffix = path.suffix.lower()
    return (path, sheet) if (_TEXT_SUFFIX.fullmatch(suffix) or suffix in WORKBOOK_SUFFIXES) and path.is_file() else None


def file_behind(layer: QgsVectorLayer) -> tuple[Path, str] | None:
    if layer.providerType() not in ("ogr", "delimitedtext"):
        return None
    uri = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    file = table_file(uri.get("path"))
    if file is None or file[0].suffix.lower() not in WORKBOOK_SUFFIXES:
        return file
    # Without a name QGIS picks the sheet, so only QGIS knows which it shows.
    return (file[0], uri["layerName"]) if uri.get("layerName") else None if uri.get("layerId") else file


def is_altered(layer: QgsVectorLayer) -> bool:
    """Whether a layer has what its file lacks: unsaved edits, joins or calculated fields."""
    fields = layer.fields()
    added = any(fields.fieldOrigin(index) != QgsFields.FieldOrigin.OriginProvider for index in range(fields.count()))
    return bool(added or layer.isModified())


def _check_same_header(table: Table, shown: Sequence[str]) -> None:
    first = [" ".join(name.split()) for name in shown]
    if sum(name in first for name in table.columns) <= len(table.columns) / 2:
        message = tr(
            "QGIS does not see the real header of '{}', so its selection, filter or edits cannot be applied. Clear "
            "them, or load the file with 'Import table' (as a table only) and select in the result."
        )
        raise OreKrigeError(message.format(table.name))


def table_points(
    columns: Columns, crs: QgsCoordinateReferenceSystem, log: Log
) -> tuple[np.ndarray, QgsCoordinateReferenceSystem]:
    """The x and y of each row, and their CRS. That is `crs`, unless they are plainly degrees and `crs` is not."""
    points, named_degrees = columns.plan_coordinates(prefer_degrees=crs.isGeographic())
    beyond_degrees = bool((np.abs(points) > (360, 90)).any())
    if crs.isGeographic() and beyond_degrees:
        message = tr(
            "The CRS is in degrees, but '{x_field}' and '{y_field}' go beyond any longitude and latitude. Choose "
            "their projected CRS, or check that they are not swapped."
        )
        raise OreKrigeError(message.format(**columns.found))
    if named_degrees and beyond_degrees:
        log.warn(tr("'{x_field}' and '{y_field}' are too large for degrees. Are they swapped?").format(**columns.found))
    elif named_degrees and not crs.isGeographic():
        log.warn(tr("The coordinates are longitude and latitude. They are taken as WGS 84: `crs`=EPSG:4326."))
        crs = QgsCoordinateReferenceSystem("EPSG:4326")
    elif not crs.isValid():
        located = points[np.isfinite(points).all(axis=1)]
        like_degrees = not beyond_degrees and len(located) > 1 and 0 < np.ptp(located, axis=0).max() < 1
        tell = log.warn if like_degrees else log.info
        tell(tr("No CRS is given, so the coordinates are taken as a local grid, not as degrees."))
    return points, crs
