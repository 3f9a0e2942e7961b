"""The proportion of each block that is inside each solid and below the ground.

The volume of a solid in a block is exact. Where two boundaries cut one block, or a solid overlaps itself, vertical
lines measure what share of that volume counts. Solids that only touch lose nothing, and so stay exact.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..geology.solids.cell_volumes import cell_volumes
from ..geology.solids.mesh import Mesh
from ..geology.solids.rays import crossings
from ..geology.solids.solid import Solid
from ..runtime.cancellation import checkpoint
from .grid import Grid, Window, in_cells

Ground = Callable[[np.ndarray], np.ndarray]
"""A function that gives the elevations at (n, 2) places; NaN where the ground is not known."""

_ROUNDING = 1e-7
_LINES = 89
_LATTICE = (np.arange(_LINES)[:, None] * [1, 55] % _LINES + 0.5) / _LINES
"""The lines of a column of blocks: a Fibonacci lattice, in which no two share an x or a y."""
_COLUMNS_PER_BATCH = 1_024
_LEVELS_PER_STACK = 128
_PARTS_PER_STACK = 8_000_000
"""The limit on blocks times solids. With many solids, fewer levels are measured at a time."""
_GROUND = -1


class BlockParts(NamedTuple):
    """The proportions of the parts of some blocks. The last axis is the blocks, in the order of `Grid.centres`."""

    proportions: np.ndarray
    """What is in each solid, below the ground and in no earlier solid, as (solids, blocks). With no solids, one row
    holds what is below the ground."""
    enclosed: np.ndarray
    """What is inside each solid, whatever else is there, as (solids, blocks)."""
    overlap: np.ndarray
    """The proportion that later solids lost to earlier ones."""
    lacks_ground: np.ndarray
    """Whether the ground is unknown over some of a block that would count. That volume is taken as air."""


class Proportions:
    """Measures the windows of a 3D grid. It is fastest if they come in the order of `Grid.windows`."""

    def __init__(self, grid: Grid, solids: Sequence[Solid] = (), ground: Ground | None = None) -> None:
        self._grid, self._solids, self._ground = grid, solids, ground
        self._meshes = [Mesh(in_cells(grid, solid.mesh.vertices), solid.mesh.triangles) for solid in solids]
        self._spans = [(mesh.spans(0), mesh.spans(1)) for mesh in self._meshes]
        self._latest: tuple[Window, BlockParts] | None = None

    def of(self, window: Window) -> BlockParts:
        levels, per_level = window.levels, len(window.rows) * len(window.columns)
        stack, parts = self._latest or (window, None)
        if parts is None or stack[1:] != window[1:] or not (levels[0] in stack.levels and levels[-1] in stack.levels):
            # Cutting the triangles costs the same for one level as for many, so the levels below are measured too.
            most = min(_LEVELS_PER_STACK, _PARTS_PER_STACK // (per_level * max(len(self._solids), 1)))
            stop = max(levels.stop, min(levels.start + most - most % len(levels), self._grid.levels))
            stack = window._replace(levels=range(levels.start, stop))
            parts = self._measure(stack)
            self._latest = stack, parts
        first = levels.start - stack.levels.start
        blocks = slice(first * per_level, (first + len(levels)) * per_level)
        return BlockParts(*(array[..., blocks] for array in parts))

    def _measure(self, window: Window) -> BlockParts:
        """Measure a window. The arrays here end in (columns of blocks, levels), and rise east, north and up."""
        levels, rows, columns = window.shape
        origin = np.array(
            [window.columns.start, self._grid.rows - window.rows.stop, self._grid.levels - window.levels.stop]
        )
        meshes = [self._over(number, origin, columns, rows) for number in range(len(self._meshes))]
        enclosed = np.zeros((len(meshes), columns * rows, levels))
        for volumes, mesh in zip(enclosed, meshes):
            if len(mesh):
                volumes[:] = _snapped(cell_volumes(mesh, (columns, rows, levels))).reshape(-1, levels)
        proportions = np.zeros((len(meshes) or 1, columns * rows, levels))
        overlap, lacks_ground = np.zeros(proportions.shape[1:]), np.zeros(proportions.shape[1:], dtype=bool)
        occupied = np.flatnonzero(enclosed.any(axis=(0, 2)) | (not meshes))
        overlapping = np.array([solid.overlaps_itself for solid in self._solids], dtype=bool)
        for start in range(0, len(occupied), _COLUMNS_PER_BATCH):
            checkpoint()
            some = occupied[start : start + _COLUMNS_PER_BATCH]
            places = np.column_stack(np.divmod(some, rows))[:, None] + _LATTICE
            ground = self._ground_heights(places, origin, levels)
            lacks_ground[some] = np.isnan(ground).any(axis=1)[:, None] & (enclosed[:, some].any(axis=0) | (not meshes))
            shared = _share_out(meshes, overlapping, enclosed[:, some], places, np.nan_to_num(ground))
            proportions[:, some], enclosed[:, some], overlap[some] = shared

        def as_blocks(array: np.ndarray) -> np.ndarray:
            leading = array.shape[:-2]
            cube = array.reshape(*leading, columns, rows, levels)[..., ::-1, ::-1]
            return cube.swapaxes(-1, -3).reshape(*leading, columns * rows * levels)

        return BlockParts(*map(as_blocks, (proportions, enclosed, overlap, lacks_ground)))

    def _over(self, number: int, origin: np.ndarray, columns: int, rows: int) -> Mesh:
        """The triangles of a solid that lie over or under a window, measured from its corner."""
        (west, east), (south, north) = self._spans[number]
        near = (east >= origin[0]) & (west <= origin[0] + columns) & (north >= origin[1]) & (south <= origin[1] + rows)
        mesh = self._meshes[number].take(near).compact()
        return Mesh(mesh.vertices - origin, mesh.triangles)

    def _ground_heights(self, places: np.ndarray, origin: np.ndarray, levels: int) -> np.ndarray:
        """The height of the ground on each line, in levels above the window's floor and at most up to its top."""
        if self._ground is None:
            return np.full(places.shape[:2], float(levels))
        elevations = self._ground(_in_plan(self._grid, places.reshape(-1, 2) + origin[:2])).reshape(places.shape[:2])
        return ((elevations - self._grid.z_min) / self._grid.cell_size[2] - origin[2]).clip(0, levels)


def _in_plan(grid: Grid, cells: np.ndarray) -> np.ndarray:
    return grid.to_map(cells * grid.cell_size[:2] + (grid.x_min, grid.y_min))


def _snapped(proportions: np.ndarray) -> np.ndarray:
    whole = np.round(proportions)
    return np.where(np.abs(proportions - whole) < _ROUNDING, whole + 0.0, proportions)


def _share_out(
    meshes: Sequence[Mesh], overlapping: np.ndarray, enclosed: np.ndarray, places: np.ndarray, ground: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first three `BlockParts` of some columns, from (columns, lines, 2) `places` and the `ground` at them."""
    shape = enclosed.shape[1:]
    below = np.ones(shape)
    if (ground < shape[1]).any():
        below = _snapped(_filled(np.arange(ground.size) // _LINES, ground.ravel(), np.ones(ground.size), shape))
    if not meshes:
        return below[None], enclosed, np.zeros(shape)
    cuts = np.count_nonzero(enclosed % 1, axis=0) + (below % 1 > 0)
    is_contested = (cuts > 1).any(axis=1) | enclosed[overlapping].any(axis=(0, 2))
    lines = _Lines(meshes, places, ground, is_contested, shape)
    is_rock = lines.windings(_GROUND) > 0
    proportions, (overlap, taken), is_taken = np.zeros_like(enclosed), np.zeros((2, *shape)), np.zeros_like(is_rock)
    for number in np.flatnonzero(enclosed.any(axis=(1, 2))):
        windings = lines.windings(number)
        is_inside = windings > 0
        seen, seen_rock, seen_taken, seen_both = map(
            lines.block_means, (is_inside, is_inside & is_rock, is_taken, is_inside & is_taken)
        )
        if overlapping[number]:
            enclosed[number] *= _ratio(seen, lines.block_means(windings), 1.0)
        inside = enclosed[number] = enclosed[number].clip(0, 1)
        rock = _possible(inside * _ratio(seen_rock, seen, below), inside, below, 1.0)
        # The smaller of the two volumes is scaled, since an error in the lines then matters least.
        lost = np.minimum(rock, taken) * _ratio(seen_both, np.where(rock <= taken, seen_rock, seen_taken), 0.0)
        lost = _possible(lost, rock, taken, below)
        overlap += np.where(is_contested[:, None] & (seen_both < _ROUNDING), 0.0, lost)
        proportions[number] = _snapped(rock - lost)
        taken, is_taken = taken + proportions[number], is_taken | (is_inside & is_rock)
    return proportions, enclosed, _snapped(overlap)


def _possible(common: np.ndarray, first: np.ndarray, second: np.ndarray, room: np.ndarray | float) -> np.ndarray:
    """Limit what two volumes have in common to what their room allows. That is exact if either fills the room."""
    return common.clip(np.maximum(first + second - room, 0), np.minimum(first, second))


def _ratio(some: np.ndarray, whole: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    return np.where(whole > _ROUNDING, some / np.maximum(whole, _ROUNDING), otherwise)


class _Lines:
    """The lines of some columns, cut into stretches wherever they pass a face or the ground, from the top down."""

    def __init__(
        self, meshes: Sequence[Mesh], places: np.ndarray, ground: np.ndarray, used: np.ndarray, shape: tuple[int, ...]
    ) -> None:
        places, ground = places[used].reshape(-1, 2), ground[used].ravel()
        every, ones = np.arange(len(ground)), np.ones(len(ground), dtype=int)
        # The rock is one more solid, entered at the ground and left below the floor.
        passes = [(every, ground, ones, _GROUND * ones), (every, -1.0 * ones, -ones, _GROUND * ones)]
        for number, mesh in enumerate(meshes):
            met = crossings(mesh, places)
            passes.append((met.line, met.elevation, met.step, np.full(len(met.line), number)))
        lines, heights, steps, owners = map(np.concatenate, zip(*passes))
        order = np.lexsort((-heights, lines))
        self._columns, self._heights = np.flatnonzero(used)[lines[order] // _LINES], heights[order]
        self._steps, self._owners, self._shape = steps[order], owners[order], shape

    def windings(self, owner: int) -> np.ndarray:
        """How often each stretch is inside a solid. A line's steps add up to zero, so one sum serves all lines."""
        return np.cumsum(self._steps * (self._owners == owner))

    def block_means(self, stretches: np.ndarray) -> np.ndarray:
        """The mean over each block of a number, or a flag, that each stretch has."""
        changes = np.diff(stretches.astype(float), prepend=0.0)
        at = np.flatnonzero(changes)
        return _filled(self._columns[at], self._heights[at], changes[at], self._shape)


def _filled(columns: np.ndarray, heights: np.ndarray, weights: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The (columns, levels) means over the lines, if each weight fills its line from its height down."""
    count, levels = shape
    whole, rest = np.divmod(heights.clip(0, levels), 1)
    cells, size = columns * (levels + 1) + whole.astype(int), count * (levels + 1)
    tops, partial = (np.bincount(cells, amounts, size).reshape(count, -1) for amounts in (weights, weights * rest))
    return (partial[:, :-1] + np.cumsum(tops[:, :0:-1], axis=1)[:, ::-1]) / _LINES
