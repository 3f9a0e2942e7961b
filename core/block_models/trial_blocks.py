"""Blocks drawn at random from the ground that a run would estimate, and the search radius that they need."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Callable, NamedTuple

import numpy as np

from ..arithmetic import turned
from ..geology.solids.solid import Solid, solid_codes
from ..models.ellipsoid import Ellipsoid
from ..runtime.cancellation import checkpoint
from ..runtime.groups import tree_of
from ..runtime.log import OreKrigeError
from ..samples import UNKNOWN
from .drilled_volume import drilled_volume
from .grid import Grid

_MOST_DRAWN, _BATCH, _ENOUGH = 2_000_000, 100_000, 50_000
_ALLOWANCE = 1.1
"""The factor on the radius that allows for a more remote block among those that were not drawn."""


class TrialBlocks(NamedTuple):
    centres: np.ndarray
    """The centres of the blocks, in a random order, so that the first few stand for them all."""
    shortest_radius: float
    """The major radius of the smallest search that finds a sample from every block."""


def drilled_blocks(samples: np.ndarray, grid: Grid, shape: Ellipsoid) -> TrialBlocks:
    """Trial blocks in the drilled volume or sampled area. `samples` are coordinates, and `shape` is the search's."""
    centres = _drawn(grid, drilled_volume(samples, grid).reach.covers)
    return TrialBlocks(centres, _radius_for(centres, samples, grid, shape))


def blocks_in_solids(samples: np.ndarray, grid: Grid, shape: Ellipsoid, solids: Sequence[Solid]) -> TrialBlocks:
    """Trial blocks inside the solids. The radius also serves an estimate of each solid from its own samples."""
    centres = _drawn(grid, lambda points: solid_codes(solids, points)[0] != UNKNOWN)
    of_centres, of_samples, radii = solid_codes(solids, centres)[0], solid_codes(solids, samples)[0], []
    for code, solid in enumerate(solids):
        inside = samples[of_samples == code]
        places = np.vstack([centres[of_centres == code], solid.mesh.vertices])
        radii.append(_radius_for(places, inside if len(inside) else samples, grid, shape))
    return TrialBlocks(centres, max(radii))


def _drawn(grid: Grid, covers: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    cells = np.random.default_rng(0).choice(grid.cell_count, min(grid.cell_count, _MOST_DRAWN), replace=False)
    counts = (grid.columns, grid.rows, grid.levels)[: grid.dimensions]
    corner = np.array([grid.x_min, grid.y_min, grid.z_min][: grid.dimensions])
    found = np.empty((0, grid.dimensions))
    for start in range(0, len(cells), _BATCH):
        checkpoint()
        steps = np.column_stack(np.unravel_index(cells[start : start + _BATCH], counts)) + 0.5
        centres = grid.to_map(corner + steps * grid.cell_size)
        found = np.vstack([found, centres[covers(centres)]])
        if len(found) >= _ENOUGH:
            break
    if len(found) == 0:
        raise OreKrigeError(
            f"No block was found in the ground to be estimated, on a grid of {grid.describe()}. Use a `cell_size` that "
            "suits the drilling and any `solids`, and leave out samples that lie far from the rest."
        )
    return found


def _radius_for(places: np.ndarray, samples: np.ndarray, grid: Grid, shape: Ellipsoid) -> float:
    stretch = shape.stretch(grid.dimensions)
    farthest = tree_of(samples @ stretch).query(places @ stretch)[0].max()
    # A block that only touches the ground has its centre up to half a diagonal further out.
    corners = turned(np.array(list(product((-0.5, 0.5), repeat=grid.dimensions))) * grid.cell_size, grid.rotation)
    return float(_ALLOWANCE * farthest + np.linalg.norm(corners @ stretch, axis=1).max())
