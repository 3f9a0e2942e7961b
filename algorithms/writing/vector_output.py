"""Arrays to a vector output: a temporary layer, a file or a database table."""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsLineString,
    QgsPoint,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from ...core.runtime.cancellation import checkpoint, interruptible
from ...core.runtime.log import WARNINGS_KEY, OreKrigeError
from ...core.tables.numbers import as_inert_text
from ...core.tables.table import unused_name
from ..reading.gdal_errors import noting_failures
from ..reading.geopackages import add_spatial_index, own_table
from ..reading.point_record import RECORD_ENDING, RECORD_KEY, PointRecord
from ..styles.open_layers import main_field, set_aliases
from ..styles.renderers import PointSurvey
from .geopackage_points import GeoPackagePoints, can_fill, wkb_points
from .locations import Storage
from .outputs import Output
from .presentation import present
from .vector_formats import SPREADSHEETS, check_can_hold, finish_file, vector_driver

_BATCH = 5_000


def make_field(name: str, dtype: Any, alias: str = "") -> QgsField:
    kind = np.dtype(dtype).kind
    types = QMetaType.Type if Qgis.QGIS_VERSION_INT >= 33800 else QVariant.Type
    text = types.QString if Qgis.QGIS_VERSION_INT >= 33800 else types.String
    field = QgsField(name, types.Double if kind == "f" else types.LongLong if kind in "iub" else text)
    if alias and alias != name:
        field.setAlias(alias)
    return field


def point_type(dimensions: int) -> Any:
    return QgsWkbTypes.Type.PointZ if dimensions == 3 else QgsWkbTypes.Type.Point


def point_geometries(points: np.ndarray) -> list[QgsGeometry]:
    return [QgsGeometry(QgsPoint(*point)) for point in points.tolist()]


def _finite_geometries(points: np.ndarray) -> list[QgsGeometry]:
    """A geometry for each finite point. Splitting one multipoint is twice as fast as making each point."""
    whole, header = QgsGeometry(), struct.pack("<BII", 1, 1004 if points.shape[1] == 3 else 4, len(points))
    whole.fromWkb(header + wkb_points(points).tobytes())
    return whole.asGeometryCollection()


def as_cells(column: np.ndarray) -> list[Any]:
    """A column as Python values, with None for NaN."""
    if column.dtype.kind == "f" and np.isnan(column).any():
        return np.where(np.isnan(column), None, column).tolist()  # type: ignore[call-overload]
    return (column.astype(int) if column.dtype.kind == "b" else column).tolist()


class VectorWriter:
    """Streams features to an output. Nothing that exists is touched before the run has succeeded."""

    def __init__(
        self,
        output: Output,
        fields: Sequence[QgsField],
        geometry_type: Any,
        crs: QgsCoordinateReferenceSystem,
        *,
        renumber: bool = False,
        shown: str | None = None,
        variable: str | None = None,
        is_large: bool = False,
    ) -> None:
        """Open the output. With `renumber` a GeoPackage ignores the values of a field named fid, which might repeat.

        Points are coloured by the field `shown`, which holds numbers or domains, and None for NULL. `variable` is
        the grade that the points hold estimates of. With it, they can be read back as a block model.
        """
        self._flags = QgsFeatureSink.SinkFlags(QgsFeatureSink.SinkFlag.RegeneratePrimaryKey if renumber else 0)
        self._output, self._location, self._renumber = output, "", renumber
        self._fields, self._geometry_type, self._crs = QgsFields(), geometry_type, crs
        for field in fields:
            if not self._fields.append(field):
                raise OreKrigeError(
                    f"{output.label} would have two fields named '{field.name()}'. Rename the input's field."
                )
        self._sink: Any = None
        self._index_later = is_large and output.location.storage is Storage.FILE
        self._held: list[QgsFeature] = []
        self._is_csv = self._can_fill = False
        self._bulk: GeoPackagePoints | None = None
        self._guarded_cells = self._rows = self._axes_as_fields = 0
        self._aliases = {field.name(): field.alias() for field in fields if field.alias()}
        self._record = (
            None if variable is None else PointRecord(variable, self._aliases, settings=output.settings.as_json())
        )
        self._staged: Path | None = None
        self._shown = self._fields.indexOf(shown) if shown else -1
        is_category = bool(shown) and (shown == "domain" or not fields[self._shown].isNumeric())
        legend_name = output.variable if shown == "estimate" else ""
        self._survey = PointSurvey(shown, is_category, name=legend_name) if shown else None

        self._storage = output.location.storage
        output.staging.on_exit(self.close)
        if self._storage is Storage.TEMPORARY_LAYER:
            self._open_sink()
            output.staging.on_success(self._finish_layer)
        elif output.location.file is not None and self._storage in (Storage.FILE, Storage.TABLE):
            self._open_file(output.location.file)
            output.staging.on_success(self._finish_file)
        else:
            # What a database has taken cannot be taken back, so its features wait in memory.
            output.staging.on_published(self._write_held)

    def add(self, rows: Iterable[Sequence[Any]], geometries: Iterable[QgsGeometry] | None = None) -> None:
        features, rows = [], list(rows)
        self._rows += len(rows)
        if self._survey is not None:
            self._survey.add([row[self._shown] for row in rows])
        if self._axes_as_fields:
            places = (geometry.vertexAt(0) for geometry in geometries or ())
            axes = (as_cells(np.array([at.x(), at.y(), at.z()][: self._axes_as_fields])) for at in places)
            rows, geometries = [[*row, *place] for row, place in zip(rows, axes)], None
        # A temporary layer takes cells by their position, and giving each feature the fields is slow.
        fields = () if self._storage is Storage.TEMPORARY_LAYER else (self._fields,)
        for row in rows:
            feature = QgsFeature(*fields)
            feature.setAttributes(self._guarded(row) if self._is_csv else list(row))
            features.append(feature)
        for feature, geometry in zip(features, geometries or ()):
            feature.setGeometry(geometry)
        if self._sink is None:
            self._held += features
        else:
            self._write(features)
        checkpoint()

    def add_points(self, points: np.ndarray, columns: Sequence[Sequence[Any]]) -> None:
        """Add finite points, with the cells of each field. A writer takes either these or the rows of `add`."""
        if self._can_fill and self._staged is not None and self._sink is not None:
            self.close()
            self._bulk = GeoPackagePoints(self._staged)
        if self._bulk is None:
            self.add(zip(*columns), _finite_geometries(points))
            return
        if self._survey is not None:
            self._survey.add(columns[self._shown])
        try:
            self._bulk.add(points, columns)
        except sqlite3.Error as error:
            self._bulk.abandon()
            raise self._unfinished(error) from error
        checkpoint()

    def record(self, findings: Mapping[str, str]) -> None:
        """Add to the record of a block model what is known only once its points are written."""
        self._record = self._record and replace(self._record, findings=dict(findings))

    def close(self) -> None:
        if self._guarded_cells:
            self._output.log.remark(
                f"{self._guarded_cells:,} text cells of {self._output.label} start with an apostrophe, so that a "
                "spreadsheet does not run them as formulas."
            )
        # Dropping the last reference is what closes a QGIS sink.
        with noting_failures() as failures:
            self._sink, self._guarded_cells = None, 0
        if failures:
            raise self._unfinished(failures[0])
        if self._bulk is not None:
            bulk, self._bulk = self._bulk, None
            try:
                bulk.finish()
            except sqlite3.Error as error:
                raise self._unfinished(error) from error

    def _unfinished(self, cause: object) -> OreKrigeError:
        return OreKrigeError(
            f"Cannot finish {self._output.label}: {cause}. Free some disk space or choose another folder."
        )

    def _guarded(self, row: Sequence[Any]) -> list[Any]:
        cells = [as_inert_text(cell) if isinstance(cell, str) else cell for cell in row]
        self._guarded_cells += sum(isinstance(old, str) and old != new for old, new in zip(row, cells))
        return cells

    def _write(self, features: list[QgsFeature]) -> None:
        if features and not self._sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
            raise OreKrigeError(
                f"Cannot write {self._output.label}: {self._sink.lastError()} Choose another file or format."
            )

    def _write_held(self) -> None:
        self._open_sink()
        self._write(self._held)
        self.close()
        if self._storage is Storage.DATABASE:
            self._finish_layer()

    def _final_record(self) -> PointRecord | None:
        """The record with the warnings, which are complete only when the run has ended."""
        warnings = self._output.log.as_provenance().get(WARNINGS_KEY, "")
        return self._record and replace(self._record, warnings=warnings)

    def _finish_layer(self) -> None:
        layer, record = self._output.context.temporaryLayerStore().mapLayer(self._location), self._final_record()
        if layer is not None and record is not None:
            layer.setCustomProperty(RECORD_KEY, record.as_json())
        self._present()

    def _finish_file(self) -> None:
        record = self._final_record()
        if self._index_later and self._staged is not None and self._staged.suffix.lower() == ".gpkg":
            interruptible(partial(add_spatial_index, self._staged))
        if self._staged is not None and record is not None and (self._is_csv or self._axes_as_fields):
            Path(f"{self._staged}{RECORD_ENDING}").write_text(record.as_json(), encoding="utf-8")
        elif self._staged is not None and not self._is_csv:
            renamed = finish_file(self._staged, self._fields.names(), self._rows, record, self._output.log)
            self._aliases = {renamed.get(name, name): alias for name, alias in self._aliases.items()}
        # A CSV file and a spreadsheet open as tables, which have no colours. A style file is for a whole file.
        has_style_file = self._storage is Storage.FILE and not (self._is_csv or self._axes_as_fields)
        self._present(self._staged if has_style_file else None)

    def _present(self, staged: Path | None = None) -> None:
        present(self._output, self._location, self._output.title, self._survey, staged, self._aliases)

    def _open_sink(self) -> None:
        output = self._output
        fields = _without_notes(self._fields) if self._storage is Storage.TEMPORARY_LAYER else self._fields
        self._sink, self._location = output.open_sink(fields, self._geometry_type, self._crs, self._flags)
        output.set_result(self._location, None)
        if (layer := output.context.temporaryLayerStore().mapLayer(self._location)) is not None:
            set_aliases(layer, self._aliases)
            # Given no CRS, older versions of QGIS label a temporary layer WGS 84.
            layer.setCrs(self._crs)

    def _open_file(self, destination: Path) -> None:
        output, table = self._output, self._output.location.table
        if not table:
            check_can_hold(destination, self._geometry_type, self._crs)
        staged = output.staging.path_for_table(destination, table) if table else output.staging.path_for(destination)
        options = self._file_options(vector_driver(staged), table or own_table(destination))
        self._sink = QgsVectorFileWriter.create(
            str(staged),
            self._fields,
            self._geometry_type,
            self._crs,
            output.context.transformContext(),
            options,
            self._flags,
        )
        if self._sink.hasError():
            raise OreKrigeError(f"Cannot create '{destination}': {self._sink.errorMessage()} Choose another file.")
        self._staged, self._location = staged, output.claim_file()
        # A shapefile with no geometry is only its table.
        if options.driverName == "ESRI Shapefile" and self._geometry_type == QgsWkbTypes.Type.NoGeometry:
            output.staging.remove(destination)
            self._staged, self._location = staged.with_suffix(".dbf"), str(destination.with_suffix(".dbf"))
        output.set_result(self._location, self._staged)

    def _file_options(self, driver: str, table: str) -> Any:
        """The writer's options. The fields are changed too, where the format needs it."""
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding, options.layerName = driver, "UTF-8", table
        options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
        layer_options = QgsVectorFileWriter.defaultLayerOptions(driver)
        self._is_csv, self._can_fill = driver == "CSV", driver == "GPKG" and can_fill(self._fields.names())
        if driver == "CSV":
            layer_options = self._csv_options()
            for position, name in enumerate(self._guarded(self._fields.names())):
                self._fields.rename(position, name)
        elif driver == "GPKG":
            if not self._renumber and self._fields.lookupField("fid") >= 0:
                # A table's own fid need not hold unique whole numbers, so the file's row number gets another name.
                layer_options = [f"FID={unused_name('row_number', self._fields.names())}"]
            if column := self._output.location.geometry_column:
                layer_options = [f"GEOMETRY_NAME={column}", *(one for one in layer_options if "GEOMETRY" not in one)]
            # GDAL builds the index when the file is closed, even after a cancel, and cannot be stopped then.
            layer_options += ["SPATIAL_INDEX=NO"] * self._index_later
            layer_options = list({one.partition("=")[0]: one for one in layer_options}.values())
        elif driver == "SQLite":
            # With QGIS's empty option for the SRID, GDAL would store no CRS.
            layer_options = [*(one for one in layer_options if not one.startswith(("LAUNDER", "SRID"))), "LAUNDER=NO"]
        elif driver == "FlatGeobuf":
            # Its index would sort the features, and their order decides where solids overlap.
            layer_options = [*(one for one in layer_options if not one.startswith("SPATIAL_INDEX")), "SPATIAL_INDEX=NO"]
        elif driver == "ESRI Shapefile":
            self._fields = _with_widths(self._fields)
        elif driver in SPREADSHEETS and self._geometry_type != QgsWkbTypes.Type.NoGeometry:
            self._axes_as_fields = 3 if QgsWkbTypes.hasZ(self._geometry_type) else 2
            self._geometry_type = QgsWkbTypes.Type.NoGeometry
            for axis in "XYZ"[: self._axes_as_fields]:
                self._fields.append(make_field(unused_name(axis, self._fields.names()), float))
        options.layerOptions = layer_options
        return options

    def _csv_options(self) -> list[str]:
        """The options that keep a CSV file's locations: as columns X, Y and Z if those names are free, or as WKT."""
        if self._geometry_type == QgsWkbTypes.Type.NoGeometry:
            return []
        axes = "XYZ" if QgsWkbTypes.hasZ(self._geometry_type) else "XY"
        taken = any(self._fields.lookupField(axis) >= 0 for axis in axes)
        is_point = QgsWkbTypes.flatType(self._geometry_type) == QgsWkbTypes.Type.Point
        return [f"GEOMETRY=AS_{axes}" if is_point and not taken else "GEOMETRY=AS_WKT"]


def _with_widths(fields: QgsFields) -> QgsFields:
    """The fields with widths for a shapefile. With QGIS's, GDAL would cut texts, and numbers above 100 million."""
    sized = QgsFields()
    for field in map(QgsField, fields):
        if field.type() == make_field("", float).type() and not field.precision():
            field.setLength(32)
            field.setPrecision(15)
        elif field.type() == make_field("", str).type():
            field.setLength(min(field.length(), 254) if field.length() > 0 else 254)
        sized.append(field)
    return sized


def _without_notes(fields: QgsFields) -> QgsFields:
    """The fields without aliases or comments. A temporary layer cannot be made with them, and newer QGIS warns."""
    bare = QgsFields()
    for field in map(QgsField, fields):
        field.setAlias("")
        field.setComment("")
        bare.append(field)
    return bare


def write_table(
    output: Output | None,
    columns: Mapping[str, Any],
    *,
    points: np.ndarray | None = None,
    lines: Sequence[np.ndarray] | None = None,
    crs: QgsCoordinateReferenceSystem | None = None,
    aliases: Mapping[str, str] | None = None,
    shown: str | None = None,
) -> None:
    """Write whole columns, with points or 3D lines if given. Does nothing when the output was not asked for."""
    if output is None:
        return
    arrays = {field: np.asarray(column) for field, column in columns.items()}
    fields = [make_field(field, array.dtype, (aliases or {}).get(field, "")) for field, array in arrays.items()]
    geometry_type = QgsWkbTypes.Type.NoGeometry if lines is None else QgsWkbTypes.Type.LineStringZ
    if points is not None:
        geometry_type = point_type(points.shape[1])
    measures = [field for field, array in arrays.items() if array.dtype.kind == "f"]
    shown = None if points is None else shown or main_field(measures)
    writer = VectorWriter(output, fields, geometry_type, crs or QgsCoordinateReferenceSystem(), shown=shown)
    is_plain = points is not None and np.isfinite(points).all() and all(map(_has_plain_cells, arrays.values()))
    for start in range(0, len(next(iter(arrays.values()))), _BATCH):
        rows = slice(start, start + _BATCH)
        cells, geometries = [as_cells(array[rows]) for array in arrays.values()], None
        if points is not None and is_plain:
            writer.add_points(points[rows], cells)
            continue
        if points is not None:
            geometries = point_geometries(points[rows])
        elif lines is not None:
            geometries = [QgsGeometry(QgsLineString(*line.T.tolist())) for line in lines[rows]]
        writer.add(zip(*cells), geometries)
    writer.close()


def _has_plain_cells(column: np.ndarray) -> bool:
    """Whether a column has only numbers or text. Anything else needs QGIS to convert it."""
    return column.dtype.kind in "fiubU" or set(map(type, column)) <= {str, type(None)}
