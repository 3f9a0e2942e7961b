"""Joining triangles at their shared vertices, and dropping the triangles that add nothing."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...runtime.cancellation import checkpoint
from .mesh import Edges, Mesh, connected, distinct_rows

_WELDING_DISTANCE = 1e-5
"""As a share of the mesh's size: a centimetre in a kilometre."""
_POINTS_PER_BATCH = 100_000


def welded(mesh: Mesh) -> tuple[Mesh, int]:
    """Equal vertices become one. So do very close ones on open edges; the number of those that moved is returned."""
    first, numbers = distinct_rows(mesh.vertices)
    mesh = _without_collapsed(Mesh(mesh.vertices[first], numbers[mesh.triangles]))
    loose = _on_open_edges(mesh)
    if len(loose) == 0:
        return mesh, 0
    groups = connected(len(loose), *_close_pairs(mesh.vertices[loose], _WELDING_DISTANCE * mesh.size))
    leaders = np.unique(groups, return_index=True)[1]
    numbers = np.arange(len(mesh.vertices))
    numbers[loose] = loose[leaders[groups]]
    return _without_collapsed(Mesh(mesh.vertices, numbers[mesh.triangles])), len(loose) - len(leaders)


def _on_open_edges(mesh: Mesh) -> np.ndarray:
    edges = Edges(mesh)
    return np.unique(edges.ends[edges.uses % 2 == 1])


def _close_pairs(points: np.ndarray, distance: float) -> np.ndarray:
    """The (2, n) rows of each point and of its nearest neighbours within a distance."""
    tree, pairs = cKDTree(points), []
    for start in range(0, len(points), _POINTS_PER_BATCH):
        checkpoint()
        distances, nearest = tree.query(points[start : start + _POINTS_PER_BATCH], 8, distance_upper_bound=distance)
        rows, ranks = np.nonzero(np.isfinite(distances) & (distances > 0))
        pairs.append(np.array([start + rows, nearest[rows, ranks]], dtype=np.int32))
    return np.hstack(pairs)


def _without_collapsed(mesh: Mesh) -> Mesh:
    return mesh.take((mesh.triangles != np.roll(mesh.triangles, 1, axis=1)).all(axis=1)).compact()


def without_repeats(mesh: Mesh) -> Mesh:
    """A face that was written twice is kept once. A wall that two bodies both have is inside the solid, and goes."""
    first, numbers = distinct_rows(np.sort(mesh.triangles, axis=1))
    if len(first) == len(mesh):
        return mesh
    first = np.sort(first)
    is_paired, mesh = (np.bincount(numbers) % 2 == 0)[numbers[first]], mesh.take(first)
    edges = Edges(mesh)
    paired = np.flatnonzero(is_paired)
    sides, owners = edges.of_side[paired].ravel(), np.repeat(np.arange(len(paired)), 3)
    # A sheet of paired faces is a wall if it makes a third face at the edges where it meets the rest.
    within = edges.uses[sides] == 2
    sheets = connected(len(paired) + len(edges.uses), owners[within], len(paired) + sides[within])[: len(paired)]
    single_uses = np.bincount(edges.of_side[~is_paired].ravel(), minlength=len(edges.uses))[sides]
    is_third = (edges.uses[sides] == 3) & (single_uses == 2)
    is_needed = (single_uses % 2 == 1) | (edges.uses[sides] == 1)
    is_wall = np.bincount(sheets[owners], is_third * 1.0 - is_needed) > 0
    return mesh.take(np.delete(np.arange(len(mesh)), paired[is_wall[sheets]])).compact()
