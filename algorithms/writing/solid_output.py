"""Solids and surfaces to a layer of 3D polygons."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsWkbTypes

from ...core.geology.solids.mesh import MAX_TRIANGLES
from ...core.geology.solids.solid import Solid
from ...core.geology.solids.wkb import as_wkb
from ...core.runtime.log import OreKrigeError
from ..reading.solids import PIECE_FIELD
from ..translation import tr
from .locations import Storage
from .outputs import Output
from .vector_output import VectorWriter, make_field


class _Capacity(NamedTuple):
    """The most that a format can hold and still be read back whole, in steps that are short enough to cancel."""

    feature_triangles: int = 100_000
    triangles: int = MAX_TRIANGLES
    name_bytes: int = 10_000


_CAPACITIES = {
    ".gpkg": _Capacity(),
    ".sqlite": _Capacity(),
    ".fgb": _Capacity(),
    # GDAL compares each ring of a shapefile's feature with all the others.
    ".shp": _Capacity(20_000, name_bytes=254),
    # GeoJSON is parsed whole when it is opened. QGIS takes a line of a CSV file only up to a megabyte.
    ".geojson": _Capacity(10_000, 40_000),
    ".gml": _Capacity(10_000, 200_000),
    ".csv": _Capacity(4_000, 200_000),
}


def write_solids(output: Output, solids: Sequence[Solid], crs: QgsCoordinateReferenceSystem) -> None:
    """Write the solids. A large one takes several numbered features, and the first of them has the volume."""
    step = _triangles_per_feature(output, solids)
    fields = [make_field("name", str), make_field("closed", int), make_field("volume", float)]
    if any(len(solid.mesh) > step for solid in solids):
        fields.append(make_field(PIECE_FIELD, str))
        message = tr(
            "A wireframe of over {:,} triangles is stored as several features with the same name. Keep them "
            "together when you select or filter the layer."
        )
        output.log.info(message.format(step))
    writer = VectorWriter(output, fields, QgsWkbTypes.Type.MultiPolygonZ, crs)
    for solid in solids:
        starts = range(0, len(solid.mesh), step)
        for number, start in enumerate(starts, start=1):
            geometry = QgsGeometry()
            geometry.fromWkb(as_wkb(solid.mesh.take(slice(start, start + step))))
            volume = solid.volume if solid.is_closed and number == 1 else None
            piece = f"{number} of {len(starts)}" if len(starts) > 1 else None
            row = (solid.name, int(solid.is_closed), volume, piece)
            writer.add([row[: len(fields)]], [geometry])
    writer.close()


def _triangles_per_feature(output: Output, solids: Sequence[Solid]) -> int:
    """The most triangles for one feature. A file that could not give the solids back as they are is refused."""
    file = output.location.file
    if file is None or output.location.storage is not Storage.FILE:
        return _Capacity().feature_triangles
    capacity = _CAPACITIES.get(file.suffix.lower())
    if capacity is None:
        cause = tr("its format may lose the upright faces, the elevations or the names")
    elif sum(len(solid.mesh) for solid in solids) > capacity.triangles:
        cause = tr("its format is too slow to read with over {:,} triangles").format(capacity.triangles)
    elif any(len(solid.name.encode()) > capacity.name_bytes for solid in solids):
        cause = tr("its format would cut a name of over {:,} bytes").format(capacity.name_bytes)
    else:
        return capacity.feature_triangles
    message = tr("'{}' cannot hold the wireframes, because {}. End its name with .gpkg.")
    raise OreKrigeError(message.format(file.name, cause))
