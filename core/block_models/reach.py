"""The ground in which estimates are made, as a union of balls."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..runtime.cancellation import checkpoint
from .grid import Grid, Window

_CLUMP = 4
"""Cells are first tested in clumps of this many along each axis."""


class Reach:
    """All the ground within any of some balls: (balls, dimensions) `centres`, with one radius or a radius for each."""

    def __init__(self, centres: np.ndarray, radii: np.ndarray | float) -> None:
        radii = np.broadcast_to(radii, len(centres))
        # A search must look as far as the largest ball in its tree, so each tree takes balls of much the same size.
        octaves = np.floor(np.log2(radii))
        groups = [_Balls(centres[octaves == octave], radii[octaves == octave]) for octave in np.unique(octaves)]
        self._groups = groups[::-1]

    def covers(self, points: np.ndarray) -> np.ndarray:
        covered = np.zeros(len(points), dtype=bool)
        for group in self._groups:
            covered[~covered] = np.isfinite(group.depths(points[~covered]))
        return covered

    def covers_cells(self, grid: Grid, window: Window) -> np.ndarray:
        """`covers(grid.centres(window))`, but whole clumps of cells are settled at once where they can be."""
        shape, size = window.shape, np.array(grid.cell_size)
        first = grid.to_grid_frame(grid.centres(Window(*(run[:1] for run in window))))[0]
        steps = size * (1, -1, -1)[: grid.dimensions]

        def places(indices: np.ndarray) -> np.ndarray:
            """From (3, n) levels, rows and columns in the window."""
            return grid.to_map(first + indices[::-1][: grid.dimensions].T * steps)

        clumps = [-(-count // _CLUMP) for count in shape]
        middles = places(np.indices(clumps).reshape(3, -1) * _CLUMP + (_CLUMP - 1) / 2)
        slack = float(np.linalg.norm(size)) * (_CLUMP - 1) / 2
        depths = np.array([group.depths(middles, slack) for group in self._groups])
        covered = np.zeros(shape, dtype=bool).ravel()
        if not np.isfinite(depths).any():
            return covered
        clump_of = np.arange(len(middles)).reshape(clumps)[np.ix_(*(np.arange(count) // _CLUMP for count in shape))]
        covered = (depths >= slack).any(axis=0)[clump_of.ravel()]
        for group, is_near in zip(self._groups, np.isfinite(depths)):
            cells = np.flatnonzero(is_near[clump_of.ravel()] & ~covered)
            covered[cells] = np.isfinite(group.depths(places(np.array(np.unravel_index(cells, shape)))))
        return covered


class _Balls:
    """Balls of different radii r in one search tree.

    With R the largest radius, each centre is lifted by √(R² − r²) along an extra axis. A point that is not lifted is
    then within R of the lifted centre exactly when it is within r of the true one.
    """

    def __init__(self, centres: np.ndarray, radii: np.ndarray) -> None:
        self._centres, self._radii, self._largest = centres, radii, float(radii.max())
        # As a difference of squares, rounding could make it negative for the largest ball.
        heights = np.sqrt((self._largest - radii) * (self._largest + radii))
        self._tree = cKDTree(np.c_[centres, heights], balanced_tree=False)

    def depths(self, points: np.ndarray, slack: float = 0.0) -> np.ndarray:
        """How far each point is inside one of the balls. It is -inf if no ball is within `slack` of the point."""
        checkpoint()
        # The bound excludes its own value, and a point on a ball's surface is covered.
        bound = (self._largest + slack) * (1 + 1e-9)
        balls = self._tree.query(np.c_[points, np.zeros(len(points))], distance_upper_bound=bound)[1]
        found, depths = balls < len(self._radii), np.full(len(points), -np.inf)
        depths[found] = self._radii[balls[found]] - np.linalg.norm(points[found] - self._centres[balls[found]], axis=1)
        return depths
