"""Triangles that share vertices, and the edges between them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...runtime.cancellation import checkpoint
from ...runtime.log import OreKrigeError

MAX_TRIANGLES = 2_000_000
"""The most triangles. A temporary layer of QGIS takes about 500 bytes for each, and a run needs as much again."""

_TRIANGLES_PER_CHUNK = 200_000


@dataclass(frozen=True, eq=False)
class Mesh:
    """A surface of (n, 3) `vertices` and (m, 3) `triangles`, which run anticlockwise when seen from their front."""

    vertices: np.ndarray
    triangles: np.ndarray

    @classmethod
    def of_corners(cls, corners: np.ndarray) -> Mesh:
        """A mesh from (m, 3, 3) triangles that each have their own vertices."""
        return cls(np.asarray(corners, dtype=float).reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3))

    def __len__(self) -> int:
        return len(self.triangles)

    @property
    def bounds(self) -> np.ndarray:
        """The lowest and the highest corner, (2, 3)."""
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)])

    @property
    def size(self) -> float:
        """The diagonal of the bounds."""
        return float(np.linalg.norm(np.ptp(self.vertices, axis=0)))

    def take(self, rows: np.ndarray | slice) -> Mesh:
        return Mesh(self.vertices, self.triangles[rows])

    def flipped(self, which: np.ndarray) -> Mesh:
        return Mesh(self.vertices, np.where(which[:, None], self.triangles[:, ::-1], self.triangles))

    def facing_like(self, other: Mesh) -> Mesh:
        """The mesh, turned over if on the whole it looks the other way."""
        own, wanted = (sum(vector_areas(some).sum(axis=0) for some in mesh.corner_chunks()) for mesh in (self, other))
        return self.flipped(np.full(len(self), np.dot(own, wanted) < 0))

    def compact(self) -> Mesh:
        """The mesh without the vertices that no triangle uses."""
        used = np.zeros(len(self.vertices), dtype=bool)
        used[self.triangles] = True
        return Mesh(self.vertices[used], (np.cumsum(used) - 1)[self.triangles])

    def corner_chunks(self) -> Iterator[np.ndarray]:
        """The (m, 3, 3) corners, some triangles at a time."""
        for start in range(0, max(len(self), 1), _TRIANGLES_PER_CHUNK):
            checkpoint()
            yield self.vertices[self.triangles[start : start + _TRIANGLES_PER_CHUNK]]

    def spans(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest coordinate of each triangle."""
        first, second, third = self.vertices[:, axis][self.triangles.T]
        return np.minimum(np.minimum(first, second), third), np.maximum(np.maximum(first, second), third)

    def areas(self) -> np.ndarray:
        return np.concatenate([np.linalg.norm(vector_areas(corners), axis=1) for corners in self.corner_chunks()])

    def cone_volumes(self) -> np.ndarray:
        """The volume between each triangle and the mesh's middle. Those of a closed shell add up to its volume."""
        middle = self.bounds.mean(axis=0)
        cones = [np.sum(vector_areas(corners) * (corners[:, 0] - middle), axis=1) for corners in self.corner_chunks()]
        return np.concatenate(cones) / 3


def vector_areas(corners: np.ndarray) -> np.ndarray:
    """The normals of (m, 3, 3) triangles, as long as their areas."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def joined(meshes: Sequence[Mesh]) -> Mesh:
    starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    triangles = [mesh.triangles + start for mesh, start in zip(meshes, starts)]
    return Mesh(np.concatenate([mesh.vertices for mesh in meshes]), np.concatenate(triangles))


def check_triangle_count(count: int, name: str, limit: int | None = None) -> None:
    if count > (limit := limit or MAX_TRIANGLES):
        raise OreKrigeError(
            f"'{name}' has at least {count:,} triangles; the limit is {limit:,}. Simplify the wireframes in the "
            "program that made them, or use fewer of them at a time."
        )


def check_vertex_count(count: int, name: str) -> None:
    if count > 3 * MAX_TRIANGLES:
        raise OreKrigeError(
            f"'{name}' has at least {count:,} vertices; the limit is {3 * MAX_TRIANGLES:,}. Simplify the wireframes in "
            "the program that made them, and export them without any cloud of points."
        )


class Edges:
    """The distinct edges of a mesh. Side k of a triangle runs from its vertex k to the next."""

    def __init__(self, mesh: Mesh) -> None:
        checkpoint()
        starts, ends, count = mesh.triangles, np.roll(mesh.triangles, -1, axis=1), len(mesh.vertices)
        keys = np.minimum(starts, ends).astype(np.int64) * count + np.maximum(starts, ends)
        keys, of_side, uses = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
        self.ends = np.column_stack(np.divmod(keys, count))
        """The (edges, 2) vertices of each edge, the lower number first."""
        self.of_side = of_side.reshape(-1, 3)
        """The edge of each side, as (triangles, 3)."""
        self.is_forward = starts < ends
        """Whether each side runs the same way as its edge, as (triangles, 3)."""
        self.uses = uses
        """How many triangles meet at each edge."""

    def rim(self, flipped: np.ndarray) -> np.ndarray:
        """The (n, 2) starts and ends of the sides that no opposite side cancels, once some triangles are flipped."""
        directions = np.where(self.is_forward != flipped[:, None], 1, -1)
        net = np.bincount(self.of_side.ravel(), directions.ravel()).astype(int)
        rows = np.repeat(np.arange(len(net)), np.abs(net))
        return np.where(net[rows, None] > 0, self.ends[rows], self.ends[rows, ::-1])


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first position of each distinct row, and for every row the number of its distinct row."""
    checkpoint()
    order = np.lexsort(rows.T)
    is_new = np.zeros(len(rows), dtype=bool)
    is_new[:1] = True
    for column in rows.T:
        is_new[1:] |= np.diff(column[order]) != 0
    numbers = np.empty(len(rows), dtype=np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return order[is_new], numbers


def batches(costs: np.ndarray, budget: int) -> Iterator[slice]:
    """Runs of rows whose costs add up to about `budget`."""
    totals, start = np.cumsum(costs), 0
    while start < len(costs):
        checkpoint()
        stop = max(int(np.searchsorted(totals, totals[start] - costs[start] + budget, side="right")), start + 1)
        yield slice(start, stop)
        start = stop


def place_text(point: np.ndarray) -> str:
    return "({:.1f}, {:.1f}, {:.1f})".format(*point)
