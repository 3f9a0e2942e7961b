"""One column of a 3D block model, from which any blocks can be read quickly."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ...core.arithmetic import significant
from ...core.block_models.grid import Grid, Window, block_centres, block_numbers
from ...core.geology.domains import category_codes
from ...core.prediction import Column, ColumnRole, class_codes
from ...core.runtime.cancellation import checkpoint
from ...core.runtime.log import OreKrigeError
from ...core.sections.cuts import level_window
from ..reading.block_model import LayerModel
from ..reading.raster_input import RasterInput
from ..reading.slices import check_sliceable, slice_columns
from ..styles.palettes import shown_column
from ..translation import tr

_OVERVIEW_CELLS, _OVERVIEW_BLOCKS, _FEWEST_LEVELS = 3_000_000, 50_000, 8

ReadBlocks = Callable[[np.ndarray], np.ndarray]
"""A function from block numbers (none negative) to values. A category's value is its code, as in a raster."""


@dataclass(eq=False)
class ModelColumn:
    title: str
    grid: Grid
    column: Column
    variable: str
    """What was estimated, if that is known."""
    is_partial: bool
    """Whether only the parts of the blocks that are in solids and below ground count."""
    read: ReadBlocks
    survey: Callable[[], tuple[np.ndarray, np.ndarray]]
    """A function that gives the numbers and the values of blocks from all over the block model."""

    def values(self, numbers: np.ndarray) -> np.ndarray:
        """The values of some blocks, with NaN for a block that has none and for the number -1."""
        values, is_block = np.full(numbers.shape, np.nan), numbers >= 0
        if is_block.any():
            values[is_block] = self.read(numbers[is_block])
        return values

    def levels(self) -> Iterator[np.ndarray]:
        """The (rows, columns) values of every level, from the top down."""
        grid, per_level = self.grid, self.grid.rows * self.grid.columns
        for level in range(grid.levels):
            yield self.read(np.arange(per_level) + level * per_level).reshape(grid.rows, grid.columns)

    @cached_property
    def overview(self) -> tuple[np.ndarray, np.ndarray]:
        """The centres and values of some of the blocks that have a value."""
        numbers, values = self.survey()
        if len(numbers) == 0:
            raise OreKrigeError(tr("No block of '{}' has a value. Choose another model or column.").format(self.title))
        some = np.random.default_rng(0).permutation(len(numbers))[:_OVERVIEW_BLOCKS]
        return block_centres(self.grid, numbers[some]), values[some]

    @cached_property
    def usual_cutoff(self) -> float:
        """A round value that about a quarter of the blocks reach."""
        return significant(float(np.quantile(self.overview[1], 0.75)), 2)

    @property
    def holds_grades(self) -> bool:
        roles = (ColumnRole.ESTIMATE, ColumnRole.PART_GRADE, ColumnRole.QUANTILE, ColumnRole.REALISATION)
        return self.column.role in roles and not self.column.labels

    @property
    def name(self) -> str:
        """The column's name in a legend."""
        column, variable = self.column, self.variable
        if column.role is ColumnRole.PART_GRADE:
            return tr("{} in {}").format(variable or tr("grade"), column.alias)
        if column.role is ColumnRole.PROPORTION:
            return tr("proportion: {}").format(column.alias)
        if variable and column.role is ColumnRole.VARIANCE:
            return tr("variance of the estimate of {}").format(variable)
        return variable if variable and column.name == "estimate" else column.alias

    @property
    def categories(self) -> dict[int, str]:
        return dict(zip(class_codes(self.column), self.column.labels))


def open_column(layer: Any, model: LayerModel) -> ModelColumn:
    """Open the column that the block model's settings name, or else the one that the layer shows."""
    check_sliceable(model)
    if not model.settings.grade_field and (shown := shown_column(layer, model)):
        model.settings = replace(model.settings, grade_field=shown)
    grid, column, is_partial = model.regular_grid(), slice_columns(model)[0], model.has_partial_blocks
    if model.grid is None:
        listed = _listed_points(model, grid, column)
        return ModelColumn(model.title, grid, column, _variable_in(model.title), is_partial, listed.read, listed.survey)
    stored = _StoredBlocks(layer, grid, list(model.columns).index(column.name))
    title, recorded = model.title, model.provenance.get("TITLE")
    if recorded and title == Path(layer.source()).stem != recorded:
        title = f"{recorded} ({title})"
    return ModelColumn(title, grid, column, model.variable, is_partial, stored.read, stored.survey)


def _variable_in(title: str) -> str:
    """The variable in a layer's title. Block points arrive with titles like 'cu, ordinary kriging, points'."""
    return title.split(", ")[0] if title.count(", ") >= 2 else ""


class _StoredBlocks:
    """Blocks in a raster. Its file is open only during a read, or on Windows no later run could replace it."""

    def __init__(self, layer: Any, grid: Grid, position: int) -> None:
        self._layer, self._grid, self._position = layer, grid, position

    def _open(self) -> RasterInput:
        raster = RasterInput(self._layer)
        if raster.grid != self._grid:
            raise OreKrigeError(tr("The file of '{}' has changed. Load it again.").format(self._layer.name()))
        return raster

    def read(self, numbers: np.ndarray) -> np.ndarray:
        raster, edge, values = self._open(), self._grid.tile_edge, np.empty(len(numbers))
        level, start = divmod(int(numbers[0]), self._grid.rows * self._grid.columns)
        if start == 0 and len(numbers) == self._grid.rows * self._grid.columns and (np.diff(numbers) == 1).all():
            return raster.read_stack(level_window(self._grid, level), self._position).ravel()
        # A section reads only the tiles that it crosses, through all their levels.
        cells = np.array(np.unravel_index(numbers, self._grid.whole.shape))
        tiles = cells[1] // edge * self._grid.columns + cells[2] // edge
        order = np.argsort(tiles, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
            checkpoint()
            first, last = cells[:, rows].min(axis=1), cells[:, rows].max(axis=1)
            window = Window(*map(range, first.tolist(), (last + 1).tolist()))
            values[rows] = raster.read_stack(window, self._position)[tuple(cells[:, rows] - first[:, None])]
        return values

    def survey(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers and values of the blocks on every nth level. More levels are read if those are empty."""
        raster, grid, found = self._open(), self._grid, []
        stride = max(min(grid.cell_count // _OVERVIEW_CELLS, grid.levels // _FEWEST_LEVELS), 1)
        for start in np.roll(np.arange(stride), -(stride // 2)).tolist():
            for level in range(start, grid.levels, stride):
                checkpoint()
                values = raster.read_stack(level_window(grid, level), self._position).ravel()
                known = np.flatnonzero(~np.isnan(values))
                found.append((known + level * len(values), values[known]))
            if any(len(known) for known, _ in found):
                break
        numbers, values = map(np.concatenate, zip(*found))
        return numbers, values


class ListedBlocks:
    """Blocks that are held in memory."""

    def __init__(self, numbers: np.ndarray, values: np.ndarray) -> None:
        known = np.flatnonzero(~np.isnan(values))
        known = known[np.argsort(numbers[known])]
        self._numbers, self._values = np.r_[-1, numbers[known]], np.r_[np.nan, values[known]]

    def read(self, numbers: np.ndarray) -> np.ndarray:
        rows = np.searchsorted(self._numbers, numbers, side="right") - 1
        return np.where(self._numbers[rows] == numbers, self._values[rows], np.nan)

    def survey(self) -> tuple[np.ndarray, np.ndarray]:
        return self._numbers[1:], self._values[1:]


def coded(column: Column, values: np.ndarray) -> np.ndarray:
    """Turn positions among a column's labels into codes, and negative ones into NaN. Grades stay as they are."""
    if not column.labels:
        return values
    return np.r_[class_codes(column), np.nan][np.nan_to_num(values, nan=-1).astype(int).clip(-1)]


def _listed_points(model: LayerModel, grid: Grid, column: Column) -> ListedBlocks:
    found = []
    for blocks in model.tiles([column.name]):
        numbers = block_numbers(grid, blocks.centres)
        if (np.abs(block_centres(grid, numbers.clip(0)) - blocks.centres) > 0.02 * max(grid.cell_size)).any():
            message = tr("The blocks of '{}' do not lie on one grid. Regularise them with 'Import block model'.")
            raise OreKrigeError(message.format(model.title))
        if column.labels:
            found.append((numbers, coded(column, category_codes(blocks.cells[column.name], column.labels))))
        else:
            found.append((numbers, model.numbers(blocks, column.name)))
    return ListedBlocks(*map(np.concatenate, zip(*found)))
