"""The blocks of a block model, a tile at a time, and the names of the columns that describe them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arithmetic import turned
from ..runtime.log import OreKrigeError
from ..tables.headers import words_of
from .grid import Grid, Window, block_numbers, cells_across, fractional_cells, fractional_levels, grid_at

ROTATION_FIELD = "grid_angle"
"""The field in which a table of blocks keeps their rotation. Blocks that are not rotated have no such field."""
VARIABLE_FIELD = "grade_name"
"""Where block points keep the name of a grade that is not in per cent, so that a copy of them keeps its unit."""
DENSITY_NAME = re.compile(r"(bulk[_ ]?)?dens(ity)?|sg|bd", re.IGNORECASE)
UNIT_FIELD = "crs_unit"
"""The field in which a table of blocks keeps the unit of elevations and sizes, which reprojecting does not convert."""
PROPORTION_FIELD = re.compile(r"proportion(_\d+)?", re.IGNORECASE)
"""The names of the columns that hold the proportion of each block that is in a solid, or below the ground."""
PART_GRADE_FIELD = re.compile(r"(?P<name>(.+_)?grade)_(?P<solid>\d+)", re.IGNORECASE)
"""The names of the columns that hold the grades of those parts: grade_1, or cu_grade_1 beside other metals."""

_STRIP_CELLS, _STRIP_VALUES = 65_536, 10_000_000
_SHAPEFILE_NAME_LENGTH = 10
AXIS_WORDS = ("x|east|easting", "y|north|northing", "z|rl|elev|elevation")
_SIZE_WORDS = ("size", "siz", "inc", "dim", "dimension", "length", "len", "width", "delta", "d")
"""The words that can mean a size, with the surest first."""
_OTHER_WORDS = re.compile(r"(?:^(?:block|blk|cell))|(?:(?:block|blk|cell|metres|meters|feet|ft)$)")


def unshortened(names: list[str]) -> list[str]:
    """Restore the names of numbered proportions and grades that a shapefile has cut short."""
    for first in [name for name in names if len(name) == _SHAPEFILE_NAME_LENGTH]:
        # A shapefile turns proportion_1, proportion_2 and proportion_3 into proportion, proporti_1 and proporti_2.
        later = [name for name in names if re.fullmatch(re.escape(first[:8]) + r"(_\d|\d\d)", name, re.IGNORECASE)]
        if later and re.fullmatch("proportion|.+_grade", first, re.IGNORECASE):
            numbered = {first: 1, **{name: int(name[8:].lstrip("_")) + 1 for name in later}}
            names = [f"{first}_{numbered[name]}" if name in numbered else name for name in names]
    return names


class Blocks(NamedTuple):
    """Some blocks and their values, with a row for each block."""

    centres: np.ndarray
    sizes: np.ndarray | None
    """The two or three edges of each block, or None for points that have no size."""
    cells: dict[str, np.ndarray]
    """The values of each column: floats with NaN for no value, or text with None."""
    rotation: float = 0.0
    """The azimuth of their Y edges, as in `Grid`."""

    def take(self, rows: np.ndarray) -> Blocks:
        sizes = None if self.sizes is None else self.sizes[rows]
        cells = {name: column[rows] for name, column in self.cells.items()}
        return Blocks(self.centres[rows], sizes, cells, self.rotation)

    @property
    def measures(self) -> np.ndarray:
        """Each block's volume or area. Bare points count alike."""
        return np.ones(len(self.centres)) if self.sizes is None else self.sizes.prod(axis=1)


class Box:
    """A box that grows to hold the blocks that are added. It also keeps the range of their sizes."""

    def __init__(self, dimensions: int) -> None:
        self.low, self.smallest = np.full((2, dimensions), np.inf)
        self.high, self.largest = np.full(dimensions, -np.inf), np.zeros(dimensions)

    def add(self, blocks: Blocks) -> None:
        centres = blocks.centres[:, : len(self.low)]
        sizes = np.zeros_like(centres) if blocks.sizes is None else blocks.sizes[:, : len(self.low)]
        self.low = np.fmin.reduce(np.vstack([self.low, centres - sizes / 2]))
        self.high = np.fmax.reduce(np.vstack([self.high, centres + sizes / 2]))
        self.smallest = np.fmin.reduce(np.vstack([self.smallest, sizes]))
        self.largest = np.fmax.reduce(np.vstack([self.largest, sizes]))

    def holds(self, points: np.ndarray) -> np.ndarray:
        return ((points >= self.low) & (points <= self.high)).all(axis=1)

    def grid(self, rotation: float = 0.0) -> Grid:
        """The grid that 3D blocks of one size form. They must have been added turned back by any `rotation`."""
        if not (self.smallest > 0).all() or not np.allclose(self.smallest, self.largest):
            raise OreKrigeError(
                "The blocks have no size or several sizes, so they do not form a grid. Give `block_size`, or "
                "regularise the model to one size."
            )
        (x_min, _, _), (_, y_max, z_max) = self.low.tolist(), self.high.tolist()
        across, along, height = self.largest.tolist()
        columns, rows, levels = map(cells_across, self.high - self.low - self.largest / 100, self.largest)
        if rotation:
            return grid_at(turned(self.low, rotation), self.largest, [columns, rows, levels], rotation)
        return Grid(x_min, y_max, across, along, columns, rows, z_max, height, levels)


def strips(grid: Grid, columns: int = 1) -> Iterator[Window]:
    """Split a grid into strips of whole rows, from the south of the lowest level to the north of the highest.

    They are shorter if many `columns` of values will be held for each cell.
    """
    step = max(min(_STRIP_CELLS, _STRIP_VALUES // max(columns, 1)) // grid.columns, 1)
    for level in reversed(range(grid.levels)):
        for start in reversed(range(0, grid.rows, step)):
            yield Window(range(level, level + 1), range(start, min(start + step, grid.rows)), range(grid.columns))


def cells_at(points: np.ndarray, grid: Grid, tiles: Iterable[Blocks], name: str) -> np.ndarray:
    """The column `name` of the block that holds each point, from 3D blocks on `grid` in any order."""
    wanted, cell_of = np.unique(block_numbers(grid, points), return_inverse=True)
    found = np.empty(0)
    for blocks in tiles:
        cells = blocks.cells[name]
        places = np.c_[fractional_cells(grid, blocks.centres), fractional_levels(grid, blocks.centres[:, 2])]
        if np.abs(places % 1 - 0.5).max(initial=0) > 0.01:
            raise OreKrigeError(
                "The blocks do not lie on one north-up grid. Check their size. If they are rotated, export them as CSV "
                "and read that with 'Import block model'."
            )
        if len(found) == 0:
            found = np.full(len(wanted), None if cells.dtype == object else np.nan)
        block_keys = block_numbers(grid, blocks.centres)
        positions = np.searchsorted(wanted, block_keys).clip(max=len(wanted) - 1)
        hit = wanted[positions] == block_keys
        found[positions[hit]] = cells[hit]
    return found[cell_of]


def along_line(vertices: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The x and y at distances along a line. Beyond its end they are the end's."""
    travelled = np.r_[0, np.cumsum(np.linalg.norm(np.diff(vertices, axis=0), axis=1))]
    return np.column_stack([np.interp(distances, travelled, axis) for axis in vertices.T])


def size_columns(names: Sequence[str]) -> list[str]:
    """The size columns of X, Y and any Z: `size_x`, `dx`, `XINC`, `Block_Dim_X (m)`, or `_EAST` beside `EAST`.

    They must be named alike, so that a zinc grade is not taken for the Z increment. Empty if there are none.
    """
    letters = {name: _letters(name) for name in names}
    patterns = [[f"{word}({axis})|({axis}){word}" for axis in AXIS_WORDS] for word in _SIZE_WORDS]
    spellings = [[[name for name in names if re.fullmatch(one, letters[name])] for one in axes] for axes in patterns]
    known = {name.casefold() for name in names}
    twins = [name for name in names if name.startswith("_") and name[1:].casefold() in known]
    spellings.append([[name for name in twins if re.fullmatch(axis, letters[name])] for axis in AXIS_WORDS])
    return next(([found[0] for found in axes if found] for axes in spellings if axes[0] and axes[1]), [])


def plain_name(column: str) -> str:
    """A name in small letters, with no unit, and with its words joined by underscores: `Size (X)` is `size_x`."""
    column = re.sub(r"[(\[](m|ft|metres|meters|feet)[3³]?[)\]]", "", column.lower())
    return re.sub(r"[\W_]+", "_", column.strip()).rstrip("_")


def _letters(name: str) -> str:
    """A column's name without separators, a unit, or a word for a block."""
    return _OTHER_WORDS.sub("", "".join(word for word in words_of(name) if word != "m"))
