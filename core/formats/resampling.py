"""Blocks of any sizes averaged into the cells of a grid, by the exact volume that each shares with each cell."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arithmetic import ratio, turned
from ..block_models.blocks import Blocks
from ..block_models.grid import Grid, in_cells
from ..runtime.cancellation import checkpoint

NEXT_TO_NOTHING = 1e-12
"""The weight of a block that is outside every solid, so that a cell with only such blocks keeps their values."""
_PAIRS_AT_ONCE = 200_000
_BLOCKS_AT_ONCE = 200_000
_CELLS_AT_ONCE = 200_000
_SLIVER = 1e-7
"""The proportion of a cell below which an overlap comes from rounding."""
_SQUARE_WITHIN = 1e-3
"""How far from square to the grid the blocks may be and still count as square, in degrees."""
_CLOCKWISE = np.array([(-0.5, -0.5), (-0.5, 0.5), (0.5, 0.5), (0.5, -0.5)])


class CellOverlaps(NamedTuple):
    """A row for each block and each cell that it enters."""

    blocks: np.ndarray
    cells: np.ndarray
    """Positions in a flat array of the grid's shape."""
    shares: np.ndarray
    """The proportion of the cell's volume that the block takes."""


class CellMeans:
    """Weighted means of one column in the cells of a grid. A value may hold for only some `parts` of its block."""

    def __init__(
        self, grid: Grid, values: np.ndarray, densities: np.ndarray | None = None, parts: Sequence[np.ndarray] = ()
    ) -> None:
        self._values, self._densities, self._parts = values, densities, parts
        self._totals = np.zeros(grid.cell_count)
        self.filled = np.zeros(grid.cell_count)
        """The proportion of each cell that is in blocks with a value."""
        self._weights = self.filled if densities is None else np.zeros(grid.cell_count)

    def add(self, overlaps: CellOverlaps) -> None:
        blocks, cells, shares = (array[~np.isnan(self._values[overlaps.blocks])] for array in overlaps)
        if self._parts:
            shares = shares * np.nansum([part[blocks] for part in self._parts], axis=0).clip(NEXT_TO_NOTHING, 1)
        np.add.at(self.filled, cells, shares)
        if self._densities is not None:
            shares = shares * self._densities[blocks]
            np.add.at(self._weights, cells, shares)
        np.add.at(self._totals, cells, shares * self._values[blocks])

    def result(self) -> np.ndarray:
        """The means, with NaN for none. They take the place of the sums, so call it once."""
        for start in range(0, len(self._totals), _CELLS_AT_ONCE):
            checkpoint()
            cells = slice(start, start + _CELLS_AT_ONCE)
            self._totals[cells] = ratio(self._totals[cells], self._weights[cells])
        return self._totals


class CellMajorities:
    """The category that fills most of each cell. `codes` count from 0, and are -1 for none."""

    def __init__(self, grid: Grid, codes: np.ndarray) -> None:
        self._codes, self._categories = codes, max(int(codes.max()) + 1, 1)
        self._batches = [(np.empty(0, dtype=np.int64), np.empty(0))]
        self.filled = np.zeros(grid.cell_count)

    def add(self, overlaps: CellOverlaps) -> None:
        blocks, cells, shares = (array[self._codes[overlaps.blocks] >= 0] for array in overlaps)
        np.add.at(self.filled, cells, shares)
        self._batches.append(_summed(cells * self._categories + self._codes[blocks], shares))

    def result(self) -> np.ndarray:
        """The code of each cell, or NaN for none. In a tie the first category wins."""
        majorities = np.full(len(self.filled), np.nan)
        for start in range(0, len(majorities), _CELLS_AT_ONCE):
            checkpoint()
            # Each batch is sorted by cell, so the pairs of a run of cells lie together in it.
            limits = np.array([start, start + _CELLS_AT_ONCE], dtype=np.int64) * self._categories
            runs = [(keys, shares, slice(*np.searchsorted(keys, limits))) for keys, shares in self._batches]
            keys, shares = _summed(*map(np.concatenate, zip(*((keys[run], shares[run]) for keys, shares, run in runs))))
            cells, codes = np.divmod(keys, self._categories)
            order = np.lexsort((codes, -shares.round(9), cells))
            winners = order[np.unique(cells[order], return_index=True)[1]]
            majorities[cells[winners]] = codes[winners]
        return majorities


def _summed(keys: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, position = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(position, shares, len(distinct))


def overlaps_with(grid: Grid, blocks: Blocks, rounding: float = 0.0) -> Iterator[CellOverlaps]:
    """Yield the overlaps of blocks with cells, in batches and in the order of the blocks, which must have sizes.

    A face that is within the distance `rounding` of a cell's face is taken to lie on it.
    """
    for start in range(0, len(blocks.centres), _BLOCKS_AT_ONCE):
        checkpoint()
        rows = slice(start, start + _BLOCKS_AT_ONCE)
        some = Blocks(blocks.centres[rows], np.asarray(blocks.sizes)[rows], {}, blocks.rotation)
        for overlaps in _overlaps_of_some(grid, some, rounding):
            yield overlaps._replace(blocks=overlaps.blocks + start)


def _overlaps_of_some(grid: Grid, blocks: Blocks, rounding: float) -> Iterator[CellOverlaps]:
    axes, size = grid.dimensions, np.array(grid.cell_size)
    counts = np.array([grid.columns, grid.rows, grid.levels][:axes])
    # From here on, lengths are in cells from the grid's lowest corner.
    centres = in_cells(grid, blocks.centres)
    edges, angle = np.asarray(blocks.sizes), blocks.rotation - grid.rotation
    if is_square := abs(angle - 90 * round(angle / 90)) < _SQUARE_WITHIN:
        angle = 90 * round(angle / 90)
    halves = edges @ np.abs(turned(np.eye(axes), angle)) / size / 2
    slack = np.minimum(np.maximum(rounding / size, _SLIVER), halves / 5)
    slack[:, :2] *= is_square
    low, high = (
        np.where(np.abs(face - face.round()) <= slack, face.round(), face)
        for face in (centres - halves, centres + halves)
    )
    first = np.floor(low).clip(0, counts).astype(np.int64)
    spans = np.ceil(high).clip(0, counts).astype(np.int64) - first
    starts = np.r_[0, np.cumsum(spans.prod(axis=1))]
    for start in range(0, int(starts[-1]), _PAIRS_AT_ONCE):
        checkpoint()
        pairs = np.arange(start, min(start + _PAIRS_AT_ONCE, starts[-1]))
        rows = np.searchsorted(starts, pairs, side="right") - 1
        cells, rest = first[rows], pairs - starts[rows]
        for axis in range(axes):
            rest, step = np.divmod(rest, spans[rows, axis])
            cells[:, axis] += step
        lengths = np.minimum(high[rows], cells + 1) - np.maximum(low[rows], cells)
        shares = lengths.prod(axis=1)
        if not is_square:
            corners = turned(edges[rows, None, :2] * _CLOCKWISE, angle) / size[:2]
            shares = _area_in_unit_square(corners + (centres[rows] - cells)[:, None, :2]) * lengths[:, 2:].prod(axis=1)
        cells[:, 1:] = counts[1:] - 1 - cells[:, 1:]
        kept = shares > _SLIVER * np.minimum(8 * halves[rows].prod(axis=1), 1)
        numbers = np.ravel_multi_index(tuple(cells[kept].T[::-1]), tuple(counts[::-1]))
        yield CellOverlaps(rows[kept], numbers, shares[kept])


def _area_in_unit_square(corners: np.ndarray) -> np.ndarray:
    """The area of clockwise (polygons, corners, 2) in the unit square, from the signed area under each side."""
    (x, y), (next_x, next_y) = np.moveaxis(corners, -1, 0), np.moveaxis(np.roll(corners, -1, axis=1), -1, 0)
    start, end = x.clip(0, 1), next_x.clip(0, 1)
    slope = (next_y - y) / np.where(next_x == x, 1.0, next_x - x)
    low, high = np.sort([y + slope * (start - x), y + slope * (end - x)], axis=0)
    floor, roof = low.clip(0, 1), high.clip(0, 1)
    integral = (roof - floor) * (roof + floor) / 2 + (high - np.maximum(low, 1)).clip(0)
    heights = np.where(high > low, integral / np.where(high > low, high - low, 1.0), floor)
    return np.sum((end - start) * heights, axis=1)
