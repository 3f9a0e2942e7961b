"""The exact volume that a closed mesh encloses in each cell of a grid.

A solid is the prisms under its upward faces, less those under its downward faces. So each triangle is cut at the walls
between the columns of cells, and the prism under each piece is shared out among the cells of its column. Nothing is
sampled, so a thin vein is measured as well as a thick one, at any attitude.
"""

from __future__ import annotations

import numpy as np

from ...arithmetic import expanded
from .mesh import Mesh, batches, vector_areas

_PIECES_PER_BATCH = 30_000


def cell_volumes(mesh: Mesh, shape: tuple[int, int, int]) -> np.ndarray:
    """The volume in each of a `shape` of unit cubes, along x, y and z from 0. A place enclosed twice counts twice."""
    size = int(np.prod(shape))
    partial, tops = np.zeros(size), np.zeros(size)
    for corners in mesh.corner_chunks():
        signs = np.sign(vector_areas(corners)[:, 2])
        corners, signs = corners[signs != 0], signs[signs != 0]
        cells = np.minimum(np.ptp(corners, axis=1), shape) + 1
        for some in batches(cells[:, 0] * cells[:, 1] + cells[:, 2] * cells[:, :2].max(axis=1), _PIECES_PER_BATCH):
            strips, strip_of, x = _cut(corners[some], 0, shape[0])
            pieces, piece_of, y = _cut(strips, 1, shape[1])
            areas = np.abs(vector_areas(pieces)[:, 2]) * signs[some][strip_of[piece_of]]
            _add_prisms(partial, tops, (x[piece_of] * shape[1] + y) * shape[2], areas, pieces[:, :, 2], shape[2])
    return partial.reshape(shape) + np.cumsum(tops.reshape(shape)[..., ::-1], axis=2)[..., ::-1]


def _cut(corners: np.ndarray, axis: int, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut (m, 3, 3) triangles into `count` unit slabs along an axis: the pieces, with their triangles and slabs."""
    corners = np.take_along_axis(corners, np.argsort(corners[:, :, axis], axis=1)[:, :, None], axis=1)
    slabs = np.floor(corners[:, 0, axis])
    is_whole = corners[:, 2, axis] <= slabs + 1
    whole, split = np.flatnonzero(is_whole & (slabs >= 0) & (slabs < count)), np.flatnonzero(~is_whole)
    found = [(corners[whole], whole, slabs[whole].astype(int))]
    low, middle, high = corners[split].transpose(1, 0, 2)
    across = low + (high - low) * ((middle - low)[:, axis] / (high - low)[:, axis])[:, None]
    # Each half has its base along the slabs, so a slab cuts a trapezium from it: two triangles.
    for apex in (low, high):
        start, end = apex[:, axis], middle[:, axis]
        first = np.floor(np.minimum(start, end)).clip(0, count).astype(int)
        last = np.ceil(np.maximum(start, end)).clip(0, count).astype(int)
        rows, slab = expanded(first, np.where(start == end, 0, last - first))
        near, far = np.sort(((slab + np.array([[0], [1]]) - start[rows]) / (end - start)[rows]).clip(0, 1), axis=0)
        tip, left, right = apex[rows], (middle - apex)[rows], (across - apex)[rows]
        near_left, far_right = tip + near[:, None] * left, tip + far[:, None] * right
        found.append((np.stack([near_left, tip + far[:, None] * left, far_right], axis=1), split[rows], slab))
        second = np.stack([near_left, far_right, tip + near[:, None] * right], axis=1)
        found.append((second[near > 0], split[rows[near > 0]], slab[near > 0]))
    pieces, triangles, slabs = map(np.concatenate, zip(*found))
    return pieces, triangles, slabs


def _add_prisms(
    partial: np.ndarray, tops: np.ndarray, columns: np.ndarray, areas: np.ndarray, heights: np.ndarray, levels: int
) -> None:
    """Add the prisms under pieces with (n, 3) `heights`. `tops` marks the highest cell that a prism passes through."""
    heights = np.sort(heights, axis=1)
    first = np.floor(heights[:, 0]).clip(0, levels).astype(int)
    last = np.ceil(heights[:, 2]).clip(0, levels).astype(int)
    tops += np.bincount((columns + first - 1)[first > 0], areas[first > 0], len(tops))
    rows, level = expanded(first, last - first)
    above_floor = heights[rows] - level[:, None]
    filled = _mean_above_zero(above_floor) - _mean_above_zero(above_floor - 1)
    partial += np.bincount(columns[rows] + level, areas[rows] * filled, len(partial))


def _mean_above_zero(heights: np.ndarray) -> np.ndarray:
    """The mean of max(z, 0) over triangles, from the (n, 3) rising heights of their corners."""
    low, middle, high = heights.T
    means = np.where(middle > 0, (low + middle + high) / 3, 0.0)
    # The corner that is alone on its side of zero is the tip of a tetrahedron.
    for alone, tip, other in (((low < 0) & (middle > 0), low, high), ((middle <= 0) & (high > 0), high, low)):
        height = tip[alone]
        means[alone] += np.abs(height) / 3 * (height / (height - middle[alone])) * (height / (height - other[alone]))
    return means
