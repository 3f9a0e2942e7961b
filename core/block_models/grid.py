"""Regular grids and block models, and the tiles they are worked in."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arithmetic import turned
from ..runtime.arguments import check_numbers, listed
from ..runtime.log import OreKrigeError

MAX_CELLS = 2_000_000_000
_LEVELS_PER_TILE = 8
_CELLS_PER_SLAB = 2_000_000
ON_A_FACE = 1e-7
"""The tolerance of a face, in blocks. A point on a face belongs to the block below it, or to its east or south."""


class Window(NamedTuple):
    """A box of cells. Levels count down from the top, rows from the north and columns from the west."""

    levels: range
    rows: range
    columns: range

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.levels), len(self.rows), len(self.columns)

    @property
    def cells(self) -> tuple[slice, ...]:
        """The index of these cells in an array of the whole grid."""
        return tuple(slice(run.start, run.stop) for run in self)


@dataclass(frozen=True)
class Grid:
    """Regular cells, anchored at their top north-west corner. Without `cell_height` it is a 2D map of one level.

    The limits and the compass words are those of the grid's own frame, in which its cells are square to the axes. On
    the map that frame is turned by `rotation` about the south-west corner (`x_min`, `y_min`), which is therefore the
    same point in both. Elevations are the same in both too. Methods take and give points on the map.

    >>> grid = Grid(0, 80, 20, 20, columns=5, rows=4, z_max=30, cell_height=10, levels=3)
    >>> grid.describe()
    '5 × 4 × 3 = 60 cells'
    """

    x_min: float
    y_max: float
    cell_x: float
    cell_y: float
    columns: int
    rows: int
    z_max: float = 0.0
    cell_height: float | None = None
    levels: int = 1
    rotation: float = 0.0
    """The azimuth of the grid's Y axis, in degrees clockwise from north."""

    @property
    def cell_size(self) -> tuple[float, ...]:
        return (self.cell_x, self.cell_y) if self.cell_height is None else (self.cell_x, self.cell_y, self.cell_height)

    @property
    def dimensions(self) -> int:
        return len(self.cell_size)

    @property
    def cell_count(self) -> int:
        return self.columns * self.rows * self.levels

    @property
    def x_max(self) -> float:
        return self.x_min + self.columns * self.cell_x

    @property
    def y_min(self) -> float:
        return self.y_max - self.rows * self.cell_y

    @property
    def z_min(self) -> float:
        return self.z_max - self.levels * (self.cell_height or 0.0)

    @property
    def tile_edge(self) -> int:
        return 128 if self.cell_height is None else 64

    @property
    def whole(self) -> Window:
        return Window(range(self.levels), range(self.rows), range(self.columns))

    @property
    def outline(self) -> np.ndarray:
        """The (4, 2) corners on the map, anticlockwise from the one that the grid turns about."""
        west, east, south, north = self.x_min, self.x_max, self.y_min, self.y_max
        return self.to_map(np.array([(west, south), (east, south), (east, north), (west, north)]))

    def to_grid_frame(self, points: np.ndarray) -> np.ndarray:
        """Convert (..., 2 or 3) map points to the grid's own frame. Without a rotation, the same array is returned."""
        return turned(points, -self.rotation, (self.x_min, self.y_min))

    def to_map(self, points: np.ndarray) -> np.ndarray:
        """Convert points from the grid's own frame to the map."""
        return turned(points, self.rotation, (self.x_min, self.y_min))

    def geotransform(self, window: Window | None = None) -> tuple[float, ...]:
        """GDAL's six numbers that place the cells of a window, or of the whole grid, on the map."""
        _, rows, columns = window or self.whole
        west, north = self.x_min + columns.start * self.cell_x, self.y_max - rows.start * self.cell_y
        corner = self.to_map(np.array([west, north]))
        across, down = turned(np.diag([self.cell_x, -self.cell_y]), self.rotation)
        return tuple(np.column_stack([corner, across, down]).astype(float).ravel().tolist())

    def describe(self) -> str:
        counts = (self.columns, self.rows, self.levels)[: self.dimensions]
        return f"{' × '.join(f'{count:,}' for count in counts)} = {self.cell_count:,} cells"

    def elevation(self, level: int) -> float:
        """The elevation of a level's middle."""
        return self.z_max - (level + 0.5) * (self.cell_height or 0.0)

    def windows(self) -> Iterator[Window]:
        """Compact tiles that cover the grid."""
        for rows in _runs(self.rows, self.tile_edge):
            for columns in _runs(self.columns, self.tile_edge):
                for levels in _runs(self.levels, _LEVELS_PER_TILE):
                    yield Window(levels, rows, columns)

    def centres(self, window: Window) -> np.ndarray:
        """The centres of a window's cells, one to a row, in the order of an array of the window's shape."""
        levels, rows, columns = (np.arange(run.start, run.stop) + 0.5 for run in window)
        centres = np.empty((*window.shape, self.dimensions))
        centres[..., 0] = self.x_min + columns * self.cell_x
        centres[..., 1] = self.y_max - rows[:, None] * self.cell_y
        if self.rotation:
            centres[..., :2] = self.to_map(centres[0, ..., :2])
        if self.cell_height is not None:
            centres[..., 2] = self.z_max - levels[:, None, None] * self.cell_height
        return centres.reshape(-1, self.dimensions)

    def centres_at(self, points: np.ndarray) -> np.ndarray:
        """The centres of the cells that hold any of the points, once each."""
        numbers = block_numbers(self, points)
        return block_centres(self, np.unique(numbers[numbers >= 0]))


def grid_at(corner: np.ndarray, size: np.ndarray, counts: list[int], rotation: float = 0.0) -> Grid:
    """A grid from its lowest south-west corner on the map, and two or three edges and numbers of cells."""
    high, edges = (corner + size * counts).tolist(), size.tolist()
    top, height, levels = (high[2], edges[2], counts[2]) if len(counts) == 3 else (0.0, None, 1)
    return Grid(float(corner[0]), high[1], edges[0], edges[1], counts[0], counts[1], top, height, levels, rotation)


def _runs(count: int, length: int) -> list[range]:
    return [range(start, min(start + length, count)) for start in range(0, count, length)]


def slabs_of(cells: np.ndarray) -> list[slice]:
    """Split an array's first axis into slabs, each small enough to work on between two checks for cancelling."""
    return [slice(run.start, run.stop) for run in _runs(len(cells), max(_CELLS_PER_SLAB // cells[0].size, 1))]


def cells_across(span: float, cell: float) -> int:
    """How many cells cover a span, not counting one that only rounding would add."""
    count = span / cell
    if count > MAX_CELLS:
        raise OreKrigeError(
            f"Cells of size {cell:g} over a distance of {span:g} would need {count:,.0f} cells along one edge; the "
            f"limit is {MAX_CELLS:,} in all. Use larger cells."
        )
    return max(math.ceil(count - 1e-6), 1)


def in_cells(grid: Grid, points: np.ndarray) -> np.ndarray:
    """Points counted in cells from the grid's lowest south-west corner, along its own axes."""
    corner = (grid.x_min, grid.y_min, grid.z_min)[: grid.dimensions]
    return (grid.to_grid_frame(points) - corner) / grid.cell_size


def fractional_cells(grid: Grid, points: np.ndarray) -> np.ndarray:
    """The (..., 2) rows and columns of places in plan."""
    local = grid.to_grid_frame(points[..., :2])
    return np.stack([(grid.y_max - local[..., 1]) / grid.cell_y, (local[..., 0] - grid.x_min) / grid.cell_x], axis=-1)


def fractional_levels(grid: Grid, elevations: np.ndarray | float) -> np.ndarray:
    return (grid.z_max - np.asarray(elevations)) / grid.cell_size[2]


def cell_index(fractions: np.ndarray, count: int) -> np.ndarray:
    """The cell at each fractional position along an axis, or -1 outside. The far face is still inside."""
    is_inside = (fractions >= -ON_A_FACE) & (fractions <= count + ON_A_FACE)
    return np.where(is_inside, (fractions + ON_A_FACE).clip(0, count - 1), -1).astype(np.int64)


def level_at(grid: Grid, elevation: float) -> int:
    """The level that holds an elevation, or -1 above or below the grid."""
    return int(cell_index(fractional_levels(grid, elevation), grid.levels))


def block_numbers(grid: Grid, points: np.ndarray) -> np.ndarray:
    """The position in the whole grid, top level and north row first, of the block at each point; -1 outside."""
    cells = fractional_cells(grid, points)
    levels = 0 if grid.cell_height is None else cell_index(fractional_levels(grid, points[:, 2]), grid.levels)
    rows, columns = cell_index(cells[:, 0], grid.rows), cell_index(cells[:, 1], grid.columns)
    is_inside = (levels >= 0) & (rows >= 0) & (columns >= 0)
    return np.where(is_inside, (levels * grid.rows + rows) * grid.columns + columns, -1)


def block_centres(grid: Grid, numbers: np.ndarray) -> np.ndarray:
    levels, rows, columns = np.array(np.unravel_index(numbers, grid.whole.shape)) + 0.5
    plan = grid.x_min + columns * grid.cell_x, grid.y_max - rows * grid.cell_y
    elevations = [] if grid.cell_height is None else [grid.z_max - levels * grid.cell_height]
    return grid.to_map(np.column_stack([*plan, *elevations]))


def check_grid(grid: Grid) -> None:
    """Refuse a grid that a script has made with impossible numbers."""
    (grid,) = listed(grid, Grid, "grid")
    check_numbers(x_min=grid.x_min, y_max=grid.y_max, z_max=grid.z_max, rotation=grid.rotation)
    counts = (grid.columns, grid.rows, grid.levels)
    if not all(isinstance(count, (int, np.integer)) and count > 0 for count in counts) or not all(
        edge > 0 for edge in grid.cell_size
    ):
        raise OreKrigeError("A grid needs cell sizes above zero, and whole numbers of columns, rows and levels.")
    if grid.levels > 1 and grid.cell_height is None:
        raise OreKrigeError("A grid with several levels needs a `cell_height`.")
