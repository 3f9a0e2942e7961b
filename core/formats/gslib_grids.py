"""What a GSLIB file says of its grid and of its categories."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arithmetic import turned
from ..block_models.blocks import Blocks
from ..block_models.grid import Grid, grid_at
from ..runtime.log import OreKrigeError
from ..tables.table import Table
from .exports import GSLIB_MISSING, unit_in_title

_MOST_REALISATIONS = 5_000
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_DEFINITION = [f"n{axis} {axis}mn {axis}siz".split() for axis in "xyz"]
_LEGEND = re.compile(r"(.+?) \((\d+=.*)\)")


class GslibHeader(NamedTuple):
    """What a header says of the grid. Each field is empty, or None, if the file does not give it."""

    counts: Sequence[int]
    definition: Sequence[float]
    """The grid, as in a parameter file: nx xmn xsiz, ny ymn ysiz, nz zmn zsiz."""
    rotation: float | None
    length_unit: str


def read_header(title: str, second_line: str) -> GslibHeader:
    """Read a header. GSLIB puts the grid after the number of variables; SGeMS and OreKrige put it in the title."""
    named = {key.lower(): float(value) for key, value in re.findall(rf"(\w+) *= *({_NUMBER})", title)[::-1]}
    numbers = list(map(float, re.findall(_NUMBER, second_line)))[1:]
    definition = [named[key] for keys in _DEFINITION for key in keys if key in named]
    if len(definition) < 9:
        definition = np.reshape(numbers[:9], (3, 3)).T.ravel().tolist() if len(numbers) >= 9 else []
    in_title = re.search(r"\((\d+)x(\d+)x(\d+)\)", title)
    counts = definition[::3] or (numbers[:3] if len(numbers) >= 3 else in_title.groups() if in_title else ())
    return GslibHeader([int(count) for count in counts], definition, named.get("rotation"), unit_in_title(title))


def defined_grid(definition: Sequence[float], rotation: float) -> Grid:
    """The grid of a definition, in which `xmn`, `ymn` and `zmn` are the first centre. Six numbers give a 2D grid."""
    counts, first, size = np.reshape(definition, (-1, 3)).T if len(definition) in (6, 9) else np.zeros((3, 1))
    if not ((counts >= 1) & (counts % 1 == 0) & (size > 0)).all():
        raise OreKrigeError(
            "`grid_definition` must be nx, xmn, xsiz, ny, ymn, ysiz and, in 3D, nz, zmn, zsiz, with whole numbers of "
            "blocks and sizes above zero."
        )
    # GSLIB gives a map one level of unit height about zero, or resting on it.
    axes = 2 if len(counts) == 3 and counts[2] == size[2] == 1 and first[2] in (0, 0.5) else len(counts)
    corner = first - turned(size / 2, rotation)
    return grid_at(corner[:axes], size[:axes], counts[:axes].astype(int).tolist(), rotation)


def grid_blocks(grid: Grid, cells: dict[str, np.ndarray], name: str) -> Blocks:
    """The blocks of rows that run along X, then Y, then up. Each realisation in turn becomes a column."""
    rows = len(next(iter(cells.values())))
    realisations, left = divmod(rows, grid.cell_count)
    if left or realisations > _MOST_REALISATIONS:
        raise OreKrigeError(
            f"'{name}' has {rows:,} rows, but its grid is {grid.describe()}. Check `grid_definition`, and that the "
            f"file is not cut off. It may hold up to {_MOST_REALISATIONS:,} realisations."
        )
    if realisations > 1:
        cells = {
            f"{column}_{number}": realisation
            for column, values in cells.items()
            for number, realisation in enumerate(np.split(values, realisations), 1)
        }
    centres = grid.centres(grid.whole).reshape(*grid.whole.shape, -1)[::-1, ::-1].reshape(grid.cell_count, -1)
    return Blocks(centres, np.broadcast_to(grid.cell_size, centres.shape), cells, grid.rotation)


def with_category_names(table: Table) -> tuple[Table, set[str]]:
    """The table with names for the codes of columns such as `domain (1=oxide, 2=sulphide)`, and those columns."""
    columns, categories = {}, set()
    for title, cells in table.columns.items():
        if (legend := _LEGEND.fullmatch(title)) and legend[1] not in table.columns:
            names = {str(GSLIB_MISSING): "", **dict(re.findall(r"(\d+)=(.*?)(?=, \d+=|$)", legend[2]))}
            title, cells = legend[1], [names.get(cell, cell) for cell in cells]
            categories.add(title)
        columns[title] = cells
    return Table(table.name, columns, table.units, table.decimal_mark), categories
