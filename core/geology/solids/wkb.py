"""Meshes to and from well-known binary, the form in which GDAL and QGIS hand over geometries."""

from __future__ import annotations

import struct
from array import array

import numpy as np

from ...runtime.cancellation import checkpoint
from .mesh import Mesh
from .polygons import triangulated

_POINT, _LINE, _POLYGON, _TRIANGLE = 1, 2, 3, 17
_COLLECTIONS = (4, 5, 6, 7, 15, 16)
_POLYGON_Z, _MULTIPOLYGON_Z = 1003, 1006
_OLD_Z_FLAG = 0x80000000
_FACE = np.dtype([("order", "u1"), ("kind", "<u4"), ("rings", "<u4"), ("points", "<u4"), ("ring", "<f8", (4, 3))])


def as_wkb(mesh: Mesh) -> bytes:
    """A MultiPolygonZ of triangles."""
    pieces = [struct.pack("<BII", 1, _MULTIPOLYGON_Z, len(mesh))]
    for corners in mesh.corner_chunks():
        faces = np.empty(len(corners), _FACE)
        faces["order"], faces["kind"], faces["rings"], faces["points"] = 1, _POLYGON_Z, 1, 4
        faces["ring"] = corners[:, [0, 1, 2, 0]]
        pieces.append(faces.tobytes())
    return b"".join(pieces)


class Faces:
    """Collects the 3D polygons of geometries. Points, lines, curves and polygons without elevations add nothing."""

    def __init__(self) -> None:
        self._coordinates, self._lengths = array("d"), array("q")
        self.triangle_count = 0

    def add(self, wkb: bytes) -> bool:
        """Add a geometry, and return whether it had any face."""
        before = self.triangle_count
        if not self._add_triangles(wkb):
            self._add_geometry(wkb, 0)
        return self.triangle_count > before

    def extend(self, other: Faces) -> None:
        self._coordinates += other._coordinates
        self._lengths += other._lengths
        self.triangle_count += other.triangle_count

    def mesh(self) -> Mesh:
        """The mesh of the faces. It shares the collected coordinates, so nothing can be added afterwards."""
        vertices = np.asarray(self._coordinates).reshape(-1, 3)
        return triangulated(vertices, np.arange(len(vertices)), np.array(self._lengths))

    def _add_triangles(self, wkb: bytes) -> bool:
        """Add all the triangles at once, if the geometry is laid out as by `as_wkb`. Returns whether it is."""
        count, rest = divmod(len(wkb) - 9, _FACE.itemsize)
        if rest or count < 2 or wkb[0] != 1 or struct.unpack_from("<I", wkb, 5)[0] != count:
            return False
        faces = np.frombuffer(wkb, _FACE, offset=9)
        is_polygon = np.isin(faces["kind"], (_POLYGON_Z, 1000 + _TRIANGLE, _OLD_Z_FLAG + _POLYGON))
        if not (is_polygon & (faces["rings"] == 1) & (faces["points"] == 4)).all():
            return False
        if (faces["ring"][:, 0] != faces["ring"][:, 3]).any():
            return False
        self._coordinates.frombytes(faces["ring"][:, :3].astype(float).tobytes())
        self._lengths += array("q", [3]) * count
        self.triangle_count += count
        return True

    def _add_geometry(self, wkb: bytes, start: int) -> int:
        """Add the geometry that begins at `start`, and return where it ends."""
        if start >= len(wkb):
            return start
        order = "<" if wkb[start] else ">"
        code, count = struct.unpack_from(f"{order}II", wkb, start + 1)
        extras, kind = divmod(code & 0xFFFF, 1000)
        has_z = extras in (1, 3) or bool(code & _OLD_Z_FLAG)
        width, position = 2 + has_z + (extras >= 2), start + 9
        if kind == _POINT:
            return start + 5 + 8 * width
        if kind == _LINE:
            return position + 8 * width * count
        if kind not in (_POLYGON, _TRIANGLE, *_COLLECTIONS):
            return len(wkb)
        for _ in range(count):
            if kind in _COLLECTIONS:
                checkpoint()
                position = self._add_geometry(wkb, position)
                continue
            # An inner ring becomes a face too. It lies in the outer one and closes the shaft that it is the mouth of.
            (length,) = struct.unpack_from(f"{order}I", wkb, position)
            ring = np.frombuffer(wkb, f"{order}f8", length * width, position + 4).reshape(-1, width)[:, :3]
            position += 4 + 8 * width * length
            if has_z and length >= 3:
                corners = ring[:-1] if ring[0].tolist() == ring[-1].tolist() else ring
                self._coordinates.frombytes(corners.astype(float).tobytes())
                self._lengths.append(len(corners))
                self.triangle_count += len(corners) - 2
        return position
