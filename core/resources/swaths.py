"""Mean grades of blocks and of samples in slices along each axis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ..arithmetic import ratio, round_number, turned
from ..block_models.blocks import Blocks, Box
from ..block_models.grid import cells_across
from ..block_models.model import BlockModel
from ..geology.solids.solid import Solid
from ..preparation.declustering import sparse_spacing
from ..runtime.log import Log, OreKrigeError
from ..samples import UNKNOWN, Samples
from ..validation.reconciliation import EstimatedGround, Reconciliation
from .parts import GradeColumns, ModelProportions

_FEWEST_SLICES, _AUTOMATIC_SLICES, _MOST_SLICES = 5, 15, 2_000


def swath_edges(box: Box, widths: Sequence[float | None], samples: np.ndarray) -> list[np.ndarray]:
    """The edges along each axis of the box, from its low corner. A width of None becomes a whole number of blocks.

    In plan it is also about the spacing of the `samples`, or the slices would fall on and between the drill lines.
    """
    # The declustering cell spans the diagonal of a square drilling pattern.
    edges, spacing = [], sparse_spacing(samples) / np.sqrt(2)
    for low, high, block, width, least in zip(box.low, box.high, box.largest, widths, (spacing, spacing, 0.0)):
        rough = np.clip(least, (high - low) / _AUTOMATIC_SLICES, (high - low) / _FEWEST_SLICES) or 1.0
        width = width or (block * max(round(rough / block), 1) if block > 0 else round_number(rough))
        count = cells_across(high - low, width)
        if count > _MOST_SLICES:
            raise OreKrigeError(
                f"A width of {width:g} gives {count:,} swaths; the limit is {_MOST_SLICES:,}. Use wider swaths."
            )
        edges.append(low + width * np.arange(count + 1))
    return edges


class Swaths:
    """Weighted means between `edges`. A point on an edge belongs to the slice that starts there."""

    def __init__(self, edges: Sequence[np.ndarray]) -> None:
        self.edges = edges
        self._sums = [np.zeros((3, len(axis_edges) - 1)) for axis_edges in edges]

    def add(self, points: np.ndarray, values: np.ndarray, weights: np.ndarray) -> None:
        """Add weighted values. The points must lie within the outer edges."""
        for edges, sums, positions in zip(self.edges, self._sums, points.T):
            slices = np.searchsorted(edges[1:-1], positions, side="right")
            sums += [np.bincount(slices, terms, len(edges) - 1) for terms in (None, weights, weights * values)]

    def counts(self, axis: int) -> np.ndarray:
        return self._sums[axis][0].astype(int)

    def means(self, axis: int) -> np.ndarray:
        _, weights, totals = self._sums[axis]
        return ratio(totals, weights)

    @property
    def mean(self) -> float:
        _, weight, total = self._sums[0].sum(axis=1)
        return float(total / weight) if weight > 0 else np.nan


class SwathBlocks:
    """The estimated blocks, each with the `grade` and `volume` of the parts that count. It can be read repeatedly.

    Their centres are put through `to_samples`, which gives the samples' coordinates, and turned back by `rotation`.
    """

    def __init__(
        self,
        model: BlockModel,
        proportions: ModelProportions,
        solids: Sequence[Solid],
        to_samples: Callable[[np.ndarray], np.ndarray],
        rotation: float,
    ) -> None:
        self.model, self.proportions, self.estimated, self._rotation = model, proportions, 0, rotation
        self._grade, self._to_samples = GradeColumns(model), to_samples
        self._grade.check_against(proportions)
        self._counted = np.ones(proportions.count, dtype=bool)
        self._names = names = [solid.name for solid in solids]
        if names and set(names) < set(proportions.solids):
            self._counted = np.isin(proportions.solids, names)
            model.log.info(f"Only the parts of '{model.title}' that are in {', '.join(names)} count.")
        elif names and len(names) != len(proportions.solids):
            model.log.warn(
                f"The proportions of '{model.title}' do not name the solids in `solids`, so its blocks may represent "
                "other rock than the samples do. In `proportions`, give those of an estimate inside these solids."
            )

    def __iter__(self) -> Iterator[Blocks]:
        self.estimated = 0
        for tile, grades, proportions in self._parts():
            filled = proportions.sum(axis=0)
            cells = {"grade": ratio((proportions * np.nan_to_num(grades)).sum(axis=0), filled)}
            blocks = tile._replace(cells={**cells, "volume": filled * tile.measures}).take(filled > 0)
            self.estimated += len(blocks.centres)
            yield blocks._replace(centres=turned(self._to_samples(blocks.centres), -self._rotation))

    def ground(self, samples: Samples) -> EstimatedGround:
        """The parts that count, beside `samples`. With solids, a sample's category is the position of its solid."""
        codes = [self._names.index(name) if name in self._names else UNKNOWN for name in self.proportions.solids]
        if self._names and not set(codes) - {UNKNOWN}:
            # No part is known to be in one solid, so each is compared with the samples in any of them.
            samples = replace(samples.take(samples.categories != UNKNOWN), categories=None)
        ground, axes = EstimatedGround(samples, self.model.rotation), samples.dimensions
        for tile, grades, proportions in self._parts():
            centres = self._to_samples(tile.centres)[:, :axes]
            for part, code in enumerate(codes or [UNKNOWN]):
                volumes = proportions[part] * tile.measures
                ground.add(centres, tile.sizes, grades[part if len(grades) > 1 else 0], volumes, code)
        return ground

    def recorded(self, found: Reconciliation) -> Reconciliation | None:
        """What the run that made the model found, if that was about the same blocks as `found` is."""
        record = Reconciliation.from_provenance(self.model.provenance)
        return record if record and abs(record.model_mean - found.model_mean) <= 1e-5 * found.scale else None

    def samples_within(self, samples: Samples, box: Box, log: Log) -> Samples:
        """The samples in the `box` of the blocks, and in the solids or, without them, in blocks that have any part."""
        is_inside = box.holds(turned(samples.coordinates, -self._rotation))
        if self._names:
            is_inside &= samples.categories != UNKNOWN
            log.info("Only the samples inside `solids` count.")
        elif self.proportions.is_given:
            is_inside &= ~self.proportions.is_outside(samples.coordinates)
            if self.proportions.solids:
                log.info("The plots include the samples just outside the solids. To leave them out, give `solids`.")
        if not is_inside.any():
            raise OreKrigeError("No sample lies within the model. Check the CRS and the elevations of both.")
        if outside := np.count_nonzero(~is_inside):
            log.info(f"{outside:,} of {len(samples):,} samples lie outside the estimated blocks, and are not plotted.")
        return samples.take(is_inside)

    def _parts(self) -> Iterator[tuple[Blocks, np.ndarray, np.ndarray]]:
        """Each tile, with its grades and its proportions, which are 0 for a part that does not count."""
        for tile in self.model.tiles([*self._grade.fields, *self.proportions.fields]):
            grades, proportions = self._grade.of(tile), self.proportions.of(tile)
            yield tile, grades, np.where((proportions > 0) & ~np.isnan(grades) & self._counted[:, None], proportions, 0)
