"""A block model that other software wrote, and its values on a grid."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arithmetic import turned
from ..block_models.blocks import PART_GRADE_FIELD, PROPORTION_FIELD, Blocks
from ..block_models.grid import Grid, grid_at
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError, Progress
from ..tables.numbers import read_labels
from .resampling import NEXT_TO_NOTHING, CellMajorities, CellMeans, overlaps_with
from .tensor_meshes import core_width, covering_cells

MAX_BLOCKS, MAX_VALUES = 10_000_000, 100_000_000
"""The most blocks in a file, and the most blocks or cells times columns. They are all held in memory."""
MAX_GRID_CELLS = 25_000_000
"""The most cells in the grid that blocks are resampled to."""
_SUMS_AT_ONCE = 25_000_000
"""The most cells times columns that are averaged at once. A column then takes three times its size."""
FULL_WITHIN = 0.02
"""The tolerance of a full cell. Rounded sizes of sub-blocks do not add up to their parent's exactly."""

ArrayColumn = tuple[np.ndarray, tuple[str, ...]]
"""A column of a binary file: numbers and no labels, or positions in the labels of a category. NaN is no value."""


@dataclass
class ImportedModel:
    blocks: Blocks
    """The blocks, with sizes. Every column is numbers, with NaN for none; a category is a position in its labels."""
    labels: dict[str, tuple[str, ...]]
    grid: Grid
    """The grid that suits the blocks best."""
    rounding: float = 0.0
    """How far the file's rounding may have moved the face of a block."""
    length_unit: str = ""
    """The unit of length, `m` or `ft`, if the file says."""
    variable: str = ""
    """The name of the grade in the column `estimate`, if the file says."""

    @cached_property
    def proportions(self) -> list[str]:
        """The columns that hold proportions of the blocks."""
        names = [name for name in self.blocks.cells if PROPORTION_FIELD.fullmatch(name) and name not in self.labels]
        return [] if any((self.blocks.cells[name] > 1 + FULL_WITHIN).any() for name in names) else names

    def proportions_behind(self, name: str) -> list[str]:
        """The proportions of the rock that a column describes: one solid's for a part's grade, and otherwise all."""
        part, proportions = PART_GRADE_FIELD.fullmatch(name), self.proportions
        of_part = [other for other in proportions if part and other.lower() == f"proportion_{part['solid']}"]
        return [] if name in proportions else of_part or proportions

    def take_codes_as_categories(self, domain_field: str) -> None:
        """Turn the numbers of the domain column into labels. The mean of two codes would be a third domain, or none.

        With no `domain_field`, that is a column called domain, if it holds whole numbers.
        """
        for name, values in self.blocks.cells.items():
            is_named = name.casefold().split() == (domain_field or "domain").casefold().split()
            if is_named and name not in self.labels and (domain_field or not np.nan_to_num(values % 1).any()):
                codes, labels = read_labels(values)
                if labels:
                    self.blocks.cells[name], self.labels[name] = np.where(codes < 0, np.nan, codes), tuple(labels)


def mesh_model(
    corner: np.ndarray, widths: list[np.ndarray], rotation: float, cubes: dict[str, ArrayColumn]
) -> ImportedModel:
    """Every cell of a mesh, from its lowest corner and its widths along each axis. This empties `cubes` as it goes.

    The values of each column have the shape (X, Y, Z). The grid covers the whole mesh with the cells of its core.
    """
    if widths[2].tolist() == [1] and corner[2] == -0.5:
        # This is how a map is exported.
        widths, corner = widths[:2], corner[:2]
    labels = {name: texts for name, (_, texts) in cubes.items() if texts}
    cells = {}
    for name in list(cubes):
        checkpoint()
        cells[name] = cubes.pop(name)[0].ravel()

    def by_cell(axes: list[np.ndarray]) -> np.ndarray:
        return np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1).reshape(-1, len(axes))

    centres = corner + turned(by_cell([np.cumsum(axis) - axis / 2 for axis in widths]), rotation)
    is_uneven = any(np.ptp(axis) for axis in widths)
    sizes = by_cell(widths) if is_uneven else np.broadcast_to([axis[0] for axis in widths], centres.shape)

    cell = np.array([core_width(axis.round(9) if is_uneven else axis) for axis in widths])
    face = np.array([axis[: np.argmin(np.abs(axis - width))].sum() for axis, width in zip(widths, cell)])
    low, counts = covering_cells(np.zeros(len(cell)), np.array([axis.sum() for axis in widths]), face, cell)
    grid = grid_at(corner + turned(low, rotation), cell, counts, rotation)
    return ImportedModel(Blocks(centres, sizes, cells, rotation), labels, grid)


def check_size(name: str, blocks: int, columns: int, most_blocks: int = MAX_BLOCKS) -> None:
    """Refuse a file whose blocks or values would not fit in memory."""
    if blocks > most_blocks:
        raise OreKrigeError(
            f"'{name}' has too many blocks; the limit is {most_blocks:,}. Cut out the part that is needed with the "
            "program that made it."
        )
    if blocks * columns > MAX_VALUES:
        raise OreKrigeError(
            f"'{name}' has {blocks:,} blocks with {columns:,} columns; the limit is {MAX_VALUES:,} values. Name at "
            f"most {MAX_VALUES // blocks:,} columns in `fields`."
        )


def regularise(
    model: ImportedModel, grid: Grid, names: Sequence[str], density: str, log: Log, progress: Progress
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Resample the columns to the grid. Also returns the proportion of each cell that has a value of the first.

    Numbers are means by volume, or by mass if `density` names a column. A category is the one that fills most.
    Where the blocks have proportions, only those parts of them are weighed, and the proportions become the cells'.
    """
    # The proportions come first, because the other columns are checked against them.
    every = list(dict.fromkeys([*model.proportions, *names]))
    if grid.cell_count > MAX_GRID_CELLS or grid.cell_count * len(every) > MAX_VALUES:
        raise OreKrigeError(
            f"The grid would be {grid.describe()}, with {len(every)} column(s); the limit is {MAX_VALUES:,} values "
            f"and {MAX_GRID_CELLS:,} cells. Choose fewer `fields`, a larger `cell_size` or a smaller `extent`."
        )
    step = max(_SUMS_AT_ONCE // max(grid.cell_count, len(model.blocks.centres)), 1)
    cells: dict[str, np.ndarray] = {}
    has_values = False
    for start in range(0, len(every), step):
        sums = {name: _cell_sums(model, grid, name, density) for name in every[start : start + step]}
        for done in _add_blocks(model, grid, list(sums.values()), density, log if start == 0 else Log()):
            progress((start + done * len(sums)) / len(every))
        for name in list(sums):
            cells[name], filled = sums[name].result(), sums.pop(name).filled
            has_values |= bool(filled.any())
            _review(model, name, filled, cells, names[0], log)
            checkpoint()
            np.minimum(filled, 1, out=filled)
            if name in model.proportions:
                cells[name] *= filled
            if name == names[0]:
                shares = filled.reshape(grid.whole.shape)
                shares[shares == 0] = np.nan
    if not has_values:
        raise OreKrigeError("No block with a value lies in the grid. Check `crs`, `fields` and the grid's limits.")
    return {name: column.reshape(shares.shape) for name, column in cells.items()}, shares


def _add_blocks(
    model: ImportedModel, grid: Grid, sums: Sequence[CellMeans | CellMajorities], density: str, log: Log
) -> Iterator[float]:
    """Add every block to the sums, and yield the share that is done."""
    taken, shared = np.zeros(len(model.blocks.centres)), 0
    for overlaps in overlaps_with(grid, model.blocks, model.rounding):
        for column in sums:
            checkpoint()
            column.add(overlaps)
        np.add.at(taken, overlaps.blocks, overlaps.shares)
        shared += np.count_nonzero(overlaps.shares < 1 - FULL_WITHIN)
        yield overlaps.blocks.max(initial=0) / len(taken)
    if shared:
        log.info(
            f"Blocks that share a cell are averaged by {'mass' if density else 'volume'}. Each cell takes the "
            "category that fills most of it."
        )
    measures = model.blocks.measures
    checkpoint()
    if cut := np.count_nonzero(taken * np.prod(grid.cell_size) < 0.5 * measures):
        log.info(f"{cut:,} of the {len(taken):,} blocks lie wholly or mostly outside the grid.")


def _review(
    model: ImportedModel, name: str, filled: np.ndarray, cells: dict[str, np.ndarray], first: str, log: Log
) -> None:
    """Refuse cells that a column fills more than once, and warn where a raster would overstate its tonnes."""
    checkpoint()
    if overfilled := np.count_nonzero(filled > 1 + FULL_WITHIN):
        raise OreKrigeError(
            f"Blocks overlap one another in {overfilled:,} cells. Check their sizes and `rotation`, and that the file "
            "does not hold parent blocks as well as their sub-blocks."
        )
    checkpoint()
    if name in model.labels or name in model.proportions:
        return
    if parts := model.proportions_behind(name):
        _warn_of_rock_without_value(name, filled, [cells[part] for part in parts], log)
    else:
        _warn_of_part_cells(name, filled, first, log)


def _cell_sums(model: ImportedModel, grid: Grid, name: str, density: str) -> CellMeans | CellMajorities:
    checkpoint()
    values = model.blocks.cells[name]
    if name in model.labels:
        return CellMajorities(grid, np.nan_to_num(values, nan=-1).astype(np.int64))
    if name in model.proportions:
        return CellMeans(grid, values)
    densities = model.blocks.cells[density] if density and density != name else None
    if densities is not None and (lacking := np.count_nonzero(~(densities > 0) & ~np.isnan(values))):
        raise OreKrigeError(
            f"{lacking:,} blocks have a value of '{name}' but no '{density}' above zero. Fill those in, or leave "
            "`density_field` empty to average by volume."
        )
    return CellMeans(grid, values, densities, [model.blocks.cells[part] for part in model.proportions_behind(name)])


def _warn_of_rock_without_value(name: str, filled: np.ndarray, parts: Sequence[np.ndarray], log: Log) -> None:
    rock, has_value = 0.0, filled > 0
    for part in parts:
        checkpoint()
        rock += part.sum(where=has_value & ~np.isnan(part))
    if (excess := rock / max(filled.sum(), NEXT_TO_NOTHING) - 1) > FULL_WITHIN / 10:
        log.warn(
            f"Some blocks have a proportion but no value of '{name}', so they take the value of the other blocks in "
            f"their cell. This adds {excess:.1%} to the volume that has a value. For tonnes, use `output_points`."
        )


def _warn_of_part_cells(name: str, filled: np.ndarray, first: str, log: Log) -> None:
    if partial := np.count_nonzero((filled > 0) & (filled < 1 - FULL_WITHIN)):
        checkpoint()
        cure = "`output_proportion` with it"
        if name != first:
            cure = "it as the first of `fields`, with `output_proportion`"
        log.warn(
            f"{partial:,} cells are only partly filled by blocks with a value of '{name}'. If they are counted whole, "
            f"the cells have {np.count_nonzero(filled) / filled.sum() - 1:.1%} more volume than those blocks. For "
            f"tonnes, use {cure}, or use `output_points`."
        )
