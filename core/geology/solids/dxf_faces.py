"""The faces of the four kinds of DXF entity that have any: 3D faces, polyface meshes, polygon meshes and MESH."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arithmetic import expanded
from ...runtime.cancellation import checkpoint
from ...runtime.log import Log
from .dxf_entities import Entities
from .file_parts import checked_mesh, cut_off
from .mesh import Mesh, check_triangle_count

# The bits of the flags (code 70) of a polyline, and of its vertices.
_CLOSED_M, _POLYGON_MESH, _CLOSED_N, _POLYFACE = 1, 16, 32, 64
_FITTED_VERTEX = 8


class Faces(NamedTuple):
    corners: np.ndarray
    """The (n, 3) corners of one face after another."""
    lengths: np.ndarray
    """How many corners each face has."""
    entities: np.ndarray
    """The entity that each face belongs to."""

    def meshes(self, groups: np.ndarray, file_name: str) -> Iterator[tuple[int, Mesh]]:
        """The first entity and the mesh of each group of faces. `groups` has a number for each face."""
        order, starts = np.argsort(groups, kind="stable"), np.cumsum(self.lengths) - self.lengths
        for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(order) else ():
            checkpoint()
            corners = self.corners[expanded(starts[rows], self.lengths[rows])[1]]
            mesh = checked_mesh(corners, np.arange(len(corners)), self.lengths[rows], file_name)
            yield int(self.entities[rows].min()), mesh


def read_faces(entities: Entities, is_wanted: np.ndarray, log: Log) -> Faces:
    """The faces of the wanted entities."""
    polylines = np.flatnonzero(is_wanted & entities.are("POLYLINE"))
    flags = entities.whole_numbers(polylines, 70)
    found, triangles = [], 0
    for kind in (
        _single_faces(entities, np.flatnonzero(is_wanted & entities.are("3DFACE"))),
        _polyface_meshes(entities, polylines[flags & _POLYFACE > 0]),
        _polygon_meshes(entities, polylines[flags & (_POLYFACE | _POLYGON_MESH) == _POLYGON_MESH]),
        _meshes(entities, np.flatnonzero(is_wanted & entities.are("MESH")), log),
    ):
        for faces in kind:
            checkpoint()
            triangles += int(np.sum(faces.lengths - 2))
            check_triangle_count(triangles, entities.file_name)
            found.append(faces)
    return Faces(*map(np.concatenate, zip(*found)))


def _single_faces(entities: Entities, rows: np.ndarray) -> Iterator[Faces]:
    """The faces of 3DFACE entities. A triangle repeats a corner as its fourth, or has no fourth."""
    check_triangle_count(len(rows), entities.file_name)
    corners = np.stack([entities.points(rows, code) for code in (10, 11, 12, 13)], axis=1)
    is_used = np.ones((len(rows), 4), dtype=bool)
    is_used[:, 3] = np.isfinite(entities.numbers(rows, 13, np.nan))
    for other in (0, 2):
        is_used[:, 3] &= (corners[:, 3] != corners[:, other]).any(axis=1)
    yield Faces(corners[is_used], is_used.sum(axis=1), rows)


def _vertices_of(entities: Entities, polylines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The VERTEX entities that follow some polylines: for each, the position of its polyline, and its own number."""
    others = np.append(np.flatnonzero(~entities.are("VERTEX")), len(entities.kinds))
    ends = others[np.searchsorted(others, polylines, side="right")]
    return expanded(polylines + 1, ends - polylines - 1)


def _polyface_meshes(entities: Entities, polylines: np.ndarray) -> Iterator[Faces]:
    """The faces of polyface meshes.

    A VERTEX is a point, or a face that lists up to four points from 1 on. A minus sign only hides an edge.
    """
    owners, rows = _vertices_of(entities, polylines)
    is_face = entities.numbers(rows, 71) != 0
    check_triangle_count(np.count_nonzero(is_face), entities.file_name)
    counts = np.bincount(owners[~is_face], minlength=len(polylines))
    numbers = np.column_stack([np.abs(entities.whole_numbers(rows[is_face], code)) for code in (71, 72, 73, 74)])
    numbers[(numbers[:, 3] == numbers[:, 2]) | (numbers[:, 3] == numbers[:, 0]), 3] = 0
    # A face of one or two points is a point or an edge.
    has_area = np.count_nonzero(numbers, axis=1) >= 3
    numbers, owners = numbers[has_area], owners[is_face][has_area]
    if (numbers > counts[owners, None]).any():
        raise cut_off(entities.file_name, "a face of a polyface mesh uses a vertex that the mesh does not have")
    indices = (numbers - 1 + (np.cumsum(counts) - counts)[owners, None])[numbers > 0]
    yield Faces(entities.points(rows[~is_face], 10)[indices], np.count_nonzero(numbers, axis=1), polylines[owners])


def _polygon_meshes(entities: Entities, polylines: np.ndarray) -> Iterator[Faces]:
    """The faces of polygon meshes.

    Grids of M by N points, with N changing fastest. A smoothed one also lists the points of its fitted surface.
    """
    owners, rows = _vertices_of(entities, polylines)
    points, is_fitted = entities.points(rows, 10), entities.whole_numbers(rows, 70) & _FITTED_VERTEX > 0
    starts = np.searchsorted(owners, np.arange(len(polylines) + 1))
    headers = np.column_stack([entities.whole_numbers(polylines, code) for code in range(70, 75)]).tolist()
    for polyline, start, stop, (flags, m, n, fitted_m, fitted_n) in zip(polylines, starts, starts[1:], headers):
        nodes = np.arange(start, stop)
        if is_fitted[nodes].any():
            nodes, m, n = nodes[is_fitted[nodes]], fitted_m, fitted_n
        if len(nodes) != m * n or min(m, n) < 1:
            raise cut_off(entities.file_name, f"a polygon mesh of {m:,} by {n:,} vertices has {len(nodes):,}")
        grid = np.pad(nodes.reshape(m, n), [(0, int(flags & bit > 0)) for bit in (_CLOSED_M, _CLOSED_N)], "wrap")
        quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1).reshape(-1, 4)
        check_triangle_count(2 * len(quads), entities.file_name)
        yield Faces(points[quads.ravel()], np.full(len(quads), 4), np.full(len(quads), polyline))


def _meshes(entities: Entities, rows: np.ndarray, log: Log) -> Iterator[Faces]:
    """The faces of MESH entities.

    Code 93 gives the size of a list. In it, each face has its number of corners and then its points, from 0 on.
    """
    if smoothed := np.count_nonzero(entities.numbers(rows, 91) > 0):
        log.warn(
            f"{smoothed:,} meshes in '{entities.file_name}' are drawn smoothed, but the file holds only their corners. "
            "They are read without smoothing, which changes their volume. To keep it, export them as 3D faces."
        )
    for row in rows:
        codes, values = entities.groups(row)
        start = int(np.argmax(codes == 93))
        if start == 0:
            continue
        axes = [values[:start][codes[:start] == code] for code in (10, 20, 30)]
        listed = values[start + 1 :][np.logical_and.accumulate(codes[start + 1 :] == 90)][: int(values[start])]
        listed = listed.astype(np.int64)
        heads = _heads(listed, entities.file_name)
        indices = np.delete(listed, heads)
        if len(set(map(len, axes))) > 1 or len(listed) < values[start] or (indices >= len(axes[0])).any():
            raise cut_off(entities.file_name, "a mesh lacks some of its vertices or faces")
        yield Faces(np.column_stack(axes)[indices], listed[heads], np.full(len(heads), row))


def _heads(listed: np.ndarray, file_name: str) -> np.ndarray:
    """The positions at which the faces of a list start."""
    heads, position, entries = [], 0, listed.data
    while position < len(listed) and entries[position] >= 3:
        heads.append(position)
        position += entries[position] + 1
        if len(heads) % 100_000 == 0:
            checkpoint()
            check_triangle_count(len(heads), file_name)
    if position != len(listed) or (listed < 0).any():
        raise cut_off(file_name, "the list of a mesh's faces cannot be read")
    return np.array(heads, dtype=np.int64)
