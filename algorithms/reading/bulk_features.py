"""Reading a plain GeoPackage or shapefile a column at a time through GDAL, twenty times faster than by feature."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsProviderRegistry, QgsVectorLayer

from ...core.runtime.cancellation import checkpoint
from .gdal_errors import none_on_failure, noting_failures

_FIRST_GDAL = 3_060_200
_BATCH = 65_536
_NUMBERS = (ogr.OFTReal, ogr.OFTInteger, ogr.OFTInteger64)
_POINT_TYPES = {21: (1,), 29: (1001, 0x80000001)}
"""The WKB codes of a plain point and of one with Z, by length in bytes."""


def read_in_bulk(layer: QgsVectorLayer | None, fields: Sequence[str]) -> tuple[list[np.ndarray], np.ndarray] | None:
    """Read the fields and points. The result is None unless the layer is just its file, with one point a feature."""
    if layer is None:
        return None
    pieces = [[*columns, points] for columns, points in bulk_batches(layer, fields)]
    if not pieces or sum(len(piece[-1]) for piece in pieces) != layer.featureCount():
        return None
    *columns, points = map(np.concatenate, zip(*pieces))
    return columns, points


def bulk_batches(layer: QgsVectorLayer, fields: Sequence[str]) -> Iterator[tuple[list[np.ndarray], np.ndarray]]:
    """Read the fields and points in batches. It stops early, perhaps at once, at whatever it cannot read."""
    if _is_as_in_file(layer) and int(gdal.VersionInfo()) >= _FIRST_GDAL:
        # On a failure the caller reads through QGIS instead, which also reports a damaged file.
        batches = _read_file(layer, fields)
        while True:
            with noting_failures() as failures:
                batch = none_on_failure(next, batches, None)
            if batch is None or failures:
                return
            yield batch


def _read_file(layer: QgsVectorLayer, fields: Sequence[str]) -> Iterator[tuple[list[np.ndarray], np.ndarray]]:
    uri = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    # The path of a zipped file is only that of the zip.
    file = ogr.Open("".join(uri.get(key) or "" for key in ("vsiPrefix", "path", "vsiSuffix")))
    table = file and file.GetLayer(uri.get("layerName") or uri.get("layerId") or 0)
    if table is None or table.GetFeatureCount() != layer.featureCount():
        return
    readable = (*_NUMBERS, ogr.OFTString) if layer.storageType() == "GPKG" else _NUMBERS
    plain = [
        field.GetName() for field in table.schema if field.GetType() in readable and field.GetSubType() == ogr.OFSTNone
    ]
    if not set(fields) <= {*plain, table.GetFIDColumn()}:
        return
    table.SetIgnoredFields([field.GetName() for field in table.schema if field.GetName() not in fields])
    with_key = "YES" if table.GetFIDColumn() in fields else "NO"
    for batch in table.GetArrowStreamAsNumPy([f"INCLUDE_FID={with_key}", f"MAX_FEATURES_IN_BATCH={_BATCH}"]):
        checkpoint()
        points = _points(batch[table.GetGeometryColumn() or "wkb_geometry"])
        if points is None:
            return
        yield [_column(batch[field]) for field in fields], points


def _is_as_in_file(layer: QgsVectorLayer) -> bool:
    if layer.providerType() != "ogr" or layer.storageType() not in ("GPKG", "ESRI Shapefile"):
        return False
    has_options = "|geometrytype" in layer.source() or "|option" in layer.source()
    return not (layer.isEditable() or layer.subsetString() or has_options)


def _points(geometries: Any) -> np.ndarray | None:
    if np.ma.is_masked(geometries):
        return None
    if geometries.dtype == object:
        lengths = {len(wkb or b"") for wkb in geometries}
        # GDAL 3.6 gives an empty batch when over about 125 fields of a GeoPackage are read.
        if len(lengths) != 1 or 0 in lengths:
            return None
        geometries = np.frombuffer(b"".join(geometries), f"V{lengths.pop()}")
    if geometries.itemsize not in _POINT_TYPES:
        return None
    dimensions = (geometries.itemsize - 5) // 8
    records = np.asarray(geometries).view([("order", "u1"), ("type", "<u4"), ("point", "<f8", dimensions)])
    if not np.isin(records["type"], _POINT_TYPES[geometries.itemsize]).all():
        return None
    return np.c_[records["point"], np.full((len(records), 3 - dimensions), np.nan)]


def _column(cells: Any) -> np.ndarray:
    """The cells of one field, copied because GDAL reuses the batch's memory."""
    if cells.dtype.kind in "fi":
        return np.ma.filled(cells.astype(float), np.nan)
    texts = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells.tolist()]
    return np.array(texts, dtype=object)
