"""The blocks that a section passes through, and the outer faces of a set of blocks for a 3D view."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..block_models.grid import (
    ON_A_FACE,
    Grid,
    Window,
    block_centres,
    block_numbers,
    cell_index,
    fractional_cells,
    fractional_levels,
    level_at,
)
from ..runtime.cancellation import checkpoint
from ..runtime.log import OreKrigeError
from .planes import Bench, Plane, Section

MAX_FACES = 300_000

# In steps of level, row and column from a block's top north-west corner, anticlockwise when seen from outside.
_FACES = {
    "top": [(0, 0, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1)],
    "bottom": [(1, 0, 0), (1, 0, 1), (1, 1, 1), (1, 1, 0)],
    "north": [(0, 0, 0), (0, 0, 1), (1, 0, 1), (1, 0, 0)],
    "south": [(0, 1, 0), (1, 1, 0), (1, 1, 1), (0, 1, 1)],
    "west": [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)],
    "east": [(0, 0, 1), (0, 1, 1), (1, 1, 1), (1, 0, 1)],
}


@dataclass(frozen=True, eq=False)
class Cut:
    """A table of blocks that is laid over the page. Its cells are counted along its rows."""

    grid: Grid
    numbers: np.ndarray
    """The number of each cell's block, as in `block_numbers`."""

    def cells_at(self, across: np.ndarray, up: np.ndarray) -> np.ndarray:
        """The cell at each place on the page, or -1. The two arrays are broadcast together."""
        raise NotImplementedError

    def boxes(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The (n, 2) middles of some cells on the page, and their widths and heights."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class SectionCut(Cut):
    """A vertical cut, with a row for each level, and a column for each stretch of the line that is in one block."""

    edges: np.ndarray
    """The distances along the line at which the stretches start and end."""

    def cells_at(self, across: np.ndarray, up: np.ndarray) -> np.ndarray:
        count, levels = len(self.edges) - 1, cell_index(fractional_levels(self.grid, up), self.grid.levels)
        stretches = np.searchsorted(self.edges, across, side="right") - 1
        return np.where((levels >= 0) & (stretches >= 0) & (stretches < count), levels * count + stretches, -1)

    def boxes(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        levels, stretches = np.divmod(cells, len(self.edges) - 1)
        widths, height = np.diff(self.edges)[stretches], self.grid.cell_size[2]
        middles = np.c_[self.edges[stretches] + widths / 2, self.grid.z_max - (levels + 0.5) * height]
        return middles, np.c_[widths, np.full(len(cells), height)]

    def outline(self, kinds: np.ndarray, outside: int) -> np.ndarray:
        """The (n, 2, 2) lines on the page between cells of different kinds. `outside` is the kind round the table."""
        kinds = np.pad(kinds.reshape(self.numbers.shape), 1, constant_values=outside)
        level = np.argwhere(kinds[1:, 1:-1] != kinds[:-1, 1:-1])[:, None] + np.array([(0, 0), (0, 1)])
        upright = np.argwhere(kinds[1:-1, 1:] != kinds[1:-1, :-1])[:, None] + np.array([(0, 0), (1, 0)])
        levels, stretches = np.moveaxis(np.r_[level, upright], -1, 0)
        return np.stack([self.edges[stretches], self.grid.z_max - levels * self.grid.cell_size[2]], axis=-1)


class BenchCut(Cut):
    """A level cut, whose rows and columns are those of the grid."""

    def cells_at(self, across: np.ndarray, up: np.ndarray) -> np.ndarray:
        cells = fractional_cells(self.grid, np.stack(np.broadcast_arrays(across, up), axis=-1))
        rows, columns = cell_index(cells[..., 0], self.grid.rows), cell_index(cells[..., 1], self.grid.columns)
        return np.where((rows >= 0) & (columns >= 0), rows * self.grid.columns + columns, -1)

    def boxes(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sine, cosine = np.abs([np.sin(angle := np.radians(self.grid.rotation)), np.cos(angle)])
        size = np.array([(cosine, sine), (sine, cosine)]) @ self.grid.cell_size[:2]
        return block_centres(self.grid, cells)[:, :2], np.broadcast_to(size, (len(cells), 2))


def cut_through(grid: Grid, plane: Plane) -> Cut:
    per_level = grid.rows * grid.columns
    if isinstance(plane, Bench):
        level = level_at(grid, plane.elevation)
        numbers = np.arange(per_level) + level * per_level if level >= 0 else np.full(per_level, -1)
        return BenchCut(grid, numbers.reshape(grid.rows, grid.columns))
    edges = _faces_crossed(grid, plane)
    top = block_numbers(grid, plane.locate(np.c_[(edges[1:] + edges[:-1]) / 2, np.full(len(edges) - 1, grid.z_max)]))
    return SectionCut(grid, np.where(top < 0, -1, top + per_level * np.arange(grid.levels)[:, None]), edges)


def _faces_crossed(grid: Grid, section: Section) -> np.ndarray:
    """The distances at which the line starts, bends, enters another block, and ends."""
    cells, distances = fractional_cells(grid, section.vertices), section.distances
    found = [distances]
    for first, second, start, end in zip(cells, cells[1:], distances, distances[1:]):
        for here, there, count in zip(first, second, (grid.rows, grid.columns)):
            if abs(there - here) > ON_A_FACE:
                faces = np.arange(max(np.ceil(min(here, there)), 0), min(np.floor(max(here, there)), count) + 1)
                found.append(start + (end - start) * (faces - here) / (there - here))
    edges = np.sort(np.concatenate(found))
    # Through a corner of a block the line crosses two faces at once.
    return edges[np.r_[True, np.diff(edges) > 1e-6 * min(grid.cell_x, grid.cell_y, distances[-1])]]


def level_window(grid: Grid, level: int) -> Window:
    return grid.whole._replace(levels=range(level, level + 1))


class Shell(NamedTuple):
    corners: np.ndarray
    """The (faces, 4, 3) corners on the map."""
    values: np.ndarray
    """The value of each face's block."""
    block_count: int


def shell_of(grid: Grid, levels: Iterable[np.ndarray]) -> Shell:
    """The outer faces of blocks. `levels` are (rows, columns) values from the top down, with NaN for no block."""
    empty = np.full((grid.rows, grid.columns), np.nan)
    following, above, found, blocks, faces = iter(levels), empty, [], 0, 0
    here = next(following)
    for level in range(grid.levels):
        checkpoint()
        below, padded = next(following, empty), np.pad(here, 1, constant_values=np.nan)
        beside = above, below, padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
        is_block = ~np.isnan(here)
        for steps, neighbours in zip(_FACES.values(), beside):
            rows, columns = np.nonzero(is_block & np.isnan(neighbours))
            found.append((np.c_[np.full(len(rows), level), rows, columns][:, None] + steps, here[rows, columns]))
            faces += len(rows)
        if faces > MAX_FACES:
            raise OreKrigeError(
                f"These blocks have more than {MAX_FACES:,} outer faces, which is too many for a 3D view. Choose a "
                "higher cutoff, or a model with larger blocks."
            )
        above, here, blocks = here, below, blocks + int(is_block.sum())
    cells, values = map(np.concatenate, zip(*found))
    local = cells[..., ::-1] * np.multiply(grid.cell_size, (1, -1, -1)) + (grid.x_min, grid.y_max, grid.z_max)
    return Shell(grid.to_map(local), values, blocks)
