"""The outer faces of a set of blocks. They look like the blocks themselves in 3D, and are far fewer."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..block_models.grid import Grid
from ..runtime.cancellation import checkpoint
from ..runtime.errors import OreKrigeError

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
