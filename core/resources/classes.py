"""Resource classes: their criteria, reading them from a block model, and removing isolated spots."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..block_models.blocks import Blocks
from ..block_models.grid import Grid, slabs_of
from ..block_models.model import BlockModel, GridModel
from ..runtime.cancellation import checkpoint
from ..runtime.groups import connected
from ..runtime.log import Log, OreKrigeError
from .masses import BlockProperty, PropertySettings

CLASS_NAMES = ("measured", "indicated", "inferred", "unclassified")
MEASURED, INDICATED, INFERRED, UNCLASSIFIED, NOT_ESTIMATED = range(5)
"""The ranks of the classes. A better class has a lower number. The first four are positions in `CLASS_NAMES`."""

SPACING_ALLOWANCE = 1.25
"""A spot may join the better class around it if its spacing is within this multiple of that class's limit."""

_ROUNDING = 1e-6
_PATCH_BENCHES = 3
_RANKS = {key: rank for rank, name in enumerate(CLASS_NAMES[:UNCLASSIFIED]) for key in (name, str(rank + 1))}
_NO_CLASS = (CLASS_NAMES[UNCLASSIFIED], "0")


@dataclass(frozen=True)
class Criteria:
    """What a block needs to be measured, indicated and inferred. Passes and slopes may be empty."""

    spacings: Sequence[float]
    last_passes: Sequence[float] = ()
    least_slopes: Sequence[float] = ()

    def __post_init__(self) -> None:
        spacings, passes, slopes = self.spacings, self.last_passes, self.least_slopes
        if len(spacings) != 3 or min(spacings) < 0 or max(spacings) == 0 or sorted(spacings) != list(spacings):
            raise OreKrigeError(
                "`spacings` must be three increasing distances, for measured, indicated and inferred, as in 25, 50, "
                "100. Give 0 for a class that no block may have, as in 0, 50, 100."
            )
        if passes and (len(passes) != 3 or min(passes) < 0 or sorted(passes) != list(passes)):
            raise OreKrigeError(
                "`last_passes` must be three pass numbers, equal or increasing, for measured, indicated and inferred, "
                "as in 1, 2, 3."
            )
        if slopes and (len(slopes) != 3 or max(slopes) > 1 or sorted(slopes, reverse=True) != list(slopes)):
            raise OreKrigeError(
                "`least_slopes` must be three slopes of at most 1, equal or decreasing, for measured, indicated and "
                "inferred, as in 0.8, 0.5, 0."
            )

    def classes(self, spacings: np.ndarray, passes: np.ndarray | None, slopes: np.ndarray | None) -> np.ndarray:
        """The best class whose every limit each block meets. NaN meets no limit, but a least slope of 0 is none."""
        classes = np.full(len(spacings), UNCLASSIFIED, dtype=np.uint8)
        for rank in (INFERRED, INDICATED, MEASURED):
            meets = (spacings <= self.spacings[rank] * (1 + _ROUNDING)) & (self.spacings[rank] > 0)
            if passes is not None:
                meets &= passes <= self.last_passes[rank]
            if slopes is not None and self.least_slopes[rank] > 0:
                meets &= slopes >= self.least_slopes[rank] - _ROUNDING
            classes[meets] = rank
        return classes

    def smallest_patches(self, grid: Grid) -> list[int]:
        """The blocks in each class's smallest patch: a square of its pattern (2 × 2 or more), three benches deep."""
        squares = (max(math.ceil(spacing**2 / (grid.cell_x * grid.cell_y)), 4) for spacing in self.spacings)
        return [square * min(grid.levels, _PATCH_BENCHES) for square in squares]


def remove_spots(classes: np.ndarray, best_allowed: np.ndarray, smallest_patches: Sequence[int]) -> tuple[int, int]:
    """Remove spots from the (levels, rows, columns) `classes` in place, and count the blocks lowered and raised.

    A patch that is too small and touches a poorer class is lowered. Then a small patch of poorer blocks that touches
    the next better class joins it, if `best_allowed` permits that for all its blocks. So no block rises by more than
    one class, and a small separate body of one class stays as it is.
    """
    checkpoint()
    before = classes.copy()
    for rank, smallest in enumerate(smallest_patches):
        checkpoint()
        poorer = (classes > rank) & (classes != NOT_ESTIMATED)
        classes[_spots(classes <= rank, smallest, poorer)] = rank + 1
    for rank, smallest in reversed(list(enumerate(smallest_patches))):
        poorer = (classes > rank) & (classes != NOT_ESTIMATED)
        checkpoint()
        barred = (best_allowed > rank) | (before > rank + 1)
        classes[_spots(poorer, smallest, classes == rank, barred)] = rank
    checkpoint()
    return int(np.count_nonzero(classes > before)), int(np.count_nonzero(classes < before))


def _spots(members: np.ndarray, smallest: int, beside: np.ndarray, barred: np.ndarray | None = None) -> np.ndarray:
    """The patches of `members` that have fewer than `smallest` blocks, touch `beside`, and hold no `barred` block."""
    checkpoint()
    if smallest <= 1 or not members.any() or not beside.any():
        return np.zeros_like(members)
    spots, axis = np.empty_like(members), int(np.argmax(members.shape))
    members, beside, written = (np.moveaxis(cells, axis, 0) for cells in (members, beside, spots))
    barred = None if barred is None else np.moveaxis(barred, axis, 0)

    # A large grid is labelled slab by slab, so that the user can cancel. Each slab is labelled together with the first
    # layer of the next, and that layer joins their pieces into patches.
    slabs = slabs_of(members)
    pieces: list[np.ndarray] = []
    tallies, links, total = [], [np.empty((2, 0), dtype=int)], 0
    for slab in slabs:
        checkpoint()
        # Blocks that share only a corner are joined too, or a thin dipping vein would fall into pieces.
        labels, count = ndimage.label(members[slab.start : slab.stop + 1], np.ones((3, 3, 3)))
        of_slab, inside, before = labels[: slab.stop - slab.start], members[slab], min(slab.start, 1)
        touches = ndimage.maximum_filter(beside[slab.start - before : slab.stop + 1], 3)[before : before + len(inside)]
        chosen = (inside, touches, np.zeros_like(inside) if barred is None else barred[slab])
        tallies.append([np.bincount(of_slab[inside & cells] - 1, minlength=count) for cells in chosen])
        labels += total - 1
        if pieces:
            links.append(_distinct_pairs(pieces[-1][-1][inside[0]], labels[0][inside[0]]))
        pieces.append(labels)
        total += count
    patches = connected(total, *np.hstack(links))
    blocks, touching, held = (np.bincount(patches, counts) for counts in np.hstack(tallies))
    is_spot = ((blocks < smallest) & (touching > 0) & (held == 0))[patches]
    for slab, labels in zip(slabs, pieces):
        checkpoint()
        written[slab] = is_spot[labels[: slab.stop - slab.start]] & members[slab]
    return spots


def _distinct_pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The (2, pairs) labels, without the runs of one pair that a large patch gives."""
    pairs = np.array([first, second])
    return pairs[:, np.diff(pairs, prepend=-1).any(axis=0)]


class BlockClasses:
    """Each block's resource class, from codes 1 to 3 or from the classes' names."""

    def __init__(self, model: BlockModel, settings: PropertySettings, log: Log) -> None:
        raster = settings.raster
        if raster is not None and raster.grid.dimensions < model.dimensions:
            log.info(f"'{raster.title}' is a map, so its classes hold at every depth.")
        elif raster is not None and isinstance(model, GridModel):
            raster.check_on_grid_of(model)
        self._property = BlockProperty(model, settings)
        self.fields, self.is_given = self._property.fields, self._property.is_given
        self.source = self.fields[0] if self.fields else raster.title if raster else ""

    def of(self, blocks: Blocks) -> np.ndarray:
        codes, labels = self._property.labels(blocks)
        if unknown := [label for label in labels if label.lower() not in (*_RANKS, *_NO_CLASS)]:
            raise OreKrigeError(
                f"'{self.source}' has the class '{unknown[0]}'. Classes must be 1, 2 and 3, or measured, indicated and "
                "inferred, with 0 or no value for other blocks. Make them with 'Classify resource'."
            )
        return np.array([*(_RANKS.get(label.lower(), UNCLASSIFIED) for label in labels), UNCLASSIFIED])[codes]
