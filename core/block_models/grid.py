"""Regular grids and block models, and the tiles they are worked in."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arithmetic import round_number, turned
from ..runtime.errors import OreKrigeError

MAX_CELLS = 2_000_000_000
_AUTOMATIC_CELLS = {2: 60_000, 3: 150_000}
_LEVELS_PER_TILE = 8
_CELLS_PER_SLAB = 2_000_000


class Window(NamedTuple):
    """A box of cells. Levels count down from the top, rows from the north and columns from the west."""

    levels: range
    rows: range
    columns: range

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.levels), len(self.rows), len(self.columns)


@dataclass(frozen=True)
class Grid:
    """Cells anchored at the top north-west corner. Without `cell_height` it is a 2D map of one level.

    The limits and the compass words are those of the grid's own frame, in which its cells are square to the axes. On
    the map that frame is turned by `rotation` about the south-west corner (`x_min`, `y_min`), which is therefore the
    same point in both. Elevations are the same in both too. Methods take and give points on the map.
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
        """(4, 2) corners on the map, anticlockwise from the one that the grid turns about."""
        west, east, south, north = self.x_min, self.x_max, self.y_min, self.y_max
        return self.to_map(np.array([(west, south), (east, south), (east, north), (west, north)]))

    def to_grid_frame(self, points: np.ndarray) -> np.ndarray:
        """(..., 2 or 3) points of the map in the grid's own frame. Without a rotation it is the same array."""
        return turned(points, -self.rotation, (self.x_min, self.y_min))

    def to_map(self, points: np.ndarray) -> np.ndarray:
        """The reverse of `to_grid_frame`."""
        return turned(points, self.rotation, (self.x_min, self.y_min))

    def geotransform(self, window: Window | None = None) -> tuple[float, ...]:
        """GDAL's six numbers that place the cells of a window, or of the whole grid, on the map."""
        _, rows, columns = window or self.whole
        corner = self.to_map(
            np.array([self.x_min + columns.start * self.cell_x, self.y_max - rows.start * self.cell_y])
        )
        across, down = turned(np.diag([self.cell_x, -self.cell_y]), self.rotation)
        return tuple(np.column_stack([corner, across, down]).astype(float).ravel().tolist())

    def describe(self) -> str:
        counts = (self.columns, self.rows, self.levels)[: self.dimensions]
        return f"{' × '.join(f'{count:,}' for count in counts)} = {self.cell_count:,} cells"

    def elevation(self, level: int) -> float:
        """Of the level's middle."""
        return self.z_max - (level + 0.5) * (self.cell_height or 0.0)

    def windows(self) -> Iterator[Window]:
        """Compact tiles that cover the grid."""
        for rows in _runs(self.rows, self.tile_edge):
            for columns in _runs(self.columns, self.tile_edge):
                for levels in _runs(self.levels, _LEVELS_PER_TILE):
                    yield Window(levels, rows, columns)

    def centres(self, window: Window) -> np.ndarray:
        """One row per cell, in the order of an array of the window's shape."""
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
        """Of the cells that hold any of the points, once each."""
        corner = np.array([self.x_min, self.y_max, self.z_max][: self.dimensions])
        steps = np.multiply(self.cell_size, (1, -1, -1)[: self.dimensions])
        counts = (self.columns, self.rows, self.levels)[: self.dimensions]
        places = (self.to_grid_frame(points) - corner) / steps
        # A point on the far edge is still in the grid.
        cells = places[((places >= 0) & (places <= counts)).all(axis=1)].astype(int)
        numbers = np.unique(np.ravel_multi_index(tuple(cells.T), counts, mode="clip"))
        return self.to_map(corner + (np.column_stack(np.unravel_index(numbers, counts)) + 0.5) * steps)


def grid_at(corner: np.ndarray, size: np.ndarray, counts: list[int], rotation: float = 0.0) -> Grid:
    """From its lowest south-west corner on the map, and two or three edges and numbers of cells."""
    high, edges = (corner + size * counts).tolist(), size.tolist()
    top, height, levels = (high[2], edges[2], counts[2]) if len(counts) == 3 else (0.0, None, 1)
    return Grid(float(corner[0]), high[1], edges[0], edges[1], counts[0], counts[1], top, height, levels, rotation)


def _runs(count: int, length: int) -> list[range]:
    return [range(start, min(start + length, count)) for start in range(0, count, length)]


def slabs_of(cells: np.ndarray) -> list[slice]:
    """Runs of an array's first axis. Each is small enough to be worked on between two checks for cancelling."""
    return [slice(run.start, run.stop) for run in _runs(len(cells), max(_CELLS_PER_SLAB // cells[0].size, 1))]


def automatic_cell_size(spans: np.ndarray) -> float:
    """A round size that gives a detailed model of a box in a few seconds."""
    longest = float(np.max(spans)) or 1.0
    # A thin or flat box must not drive the size to zero.
    volume = np.prod(np.maximum(spans, longest / 20))
    return round_number((volume / _AUTOMATIC_CELLS[len(spans)]) ** (1 / len(spans)))


def snap_outwards(low: float, high: float, cell: float) -> tuple[float, float]:
    """The multiples of `cell` that enclose an interval, at least one cell apart."""
    first = math.floor(low / cell)
    return first * cell, max(math.ceil(high / cell), first + 1) * cell


def cells_across(span: float, cell: float) -> int:
    """How many cells cover a span, not counting one that only rounding would add."""
    count = span / cell
    if count > MAX_CELLS:
        raise OreKrigeError(
            f"Cells of size {cell:g} over a distance of {span:g} would need {count:,.0f} cells along one edge; the "
            f"limit is {MAX_CELLS:,} in all. Use larger cells."
        )
    return max(math.ceil(count - 1e-6), 1)
