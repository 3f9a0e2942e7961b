"""The blocks and the samples that a swath plot compares, which must stand for the same rock."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.arithmetic import ratio, turned
from ...core.block_models.blocks import Blocks, Box
from ...core.geology.solids.solid import Solid, flag_samples
from ...core.preparation.merging import keep
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.samples import UNKNOWN, Samples
from ..translation import tr
from .block_model import BlockModel
from .block_parts import GradeColumns, ModelProportions
from .crs import Frame


class SwathBlocks:
    """A model's estimated blocks, as often as asked for, each with the `grade` and `volume` of the parts that count.

    They are in the frame's coordinates, turned back by `rotation`.
    """

    def __init__(
        self, model: BlockModel, proportions: ModelProportions, solids: Sequence[Solid], frame: Frame, rotation: float
    ) -> None:
        self.model, self.proportions, self.estimated, self._rotation = model, proportions, 0, rotation
        self._grade, self._frame = GradeColumns(model), frame
        self._crs = frame.source_crs(model.crs, f"'{model.title}'", has_elevations=model.dimensions == 3)
        self._grade.check_against(proportions)
        self._counted = np.ones(proportions.count, dtype=bool)
        names = [solid.name for solid in solids]
        if names and set(names) < set(proportions.solids):
            self._counted = np.isin(proportions.solids, names)
            model.log.info(tr("Only the parts of '{}' that are in {} count.").format(model.title, ", ".join(names)))
        elif names and len(names) != len(proportions.solids):
            message = tr(
                "The proportions of '{}' do not name the solids in `solids`, so its blocks may represent other rock "
                "than the samples do. In `proportions`, give those of an estimate inside these solids."
            )
            model.log.warn(message.format(model.title))

    def __iter__(self) -> Iterator[Blocks]:
        self.estimated = 0
        for tile in self.model.tiles([*self._grade.fields, *self.proportions.fields]):
            grades, fractions = self._grade.of(tile), self.proportions.of(tile)
            fractions = np.where((fractions > 0) & ~np.isnan(grades) & self._counted[:, None], fractions, 0)
            filled = fractions.sum(axis=0)
            cells = {"grade": ratio((fractions * np.nan_to_num(grades)).sum(axis=0), filled)}
            blocks = tile._replace(cells={**cells, "volume": filled * tile.measures}).take(filled > 0)
            self.estimated += len(blocks.centres)
            yield blocks._replace(centres=turned(self._frame.points_from(blocks.centres, self._crs), -self._rotation))

    def samples_within(self, samples: Samples, box: Box, solids: Sequence[Solid], log: Log) -> Samples:
        """Those in the `box` of the blocks, and in the solids or, without them, in blocks that have any part."""
        if solids:
            samples = samples.take(flag_samples(solids, samples.coordinates, log) != UNKNOWN)
            log.info(tr("Only the samples inside `solids` count."))
        elif self.proportions.is_given:
            is_inside = ~self.proportions.is_outside(samples.coordinates)
            samples = samples.take(keep(is_inside, tr("in blocks whose proportions are all zero"), log))
            if self.proportions.solids:
                log.info(tr("Samples just outside the solids count too. To leave them out, give `solids`."))
        is_inside = box.holds(turned(samples.coordinates, -self._rotation))
        if not is_inside.any():
            raise OreKrigeError(tr("No sample lies within the model. Check the CRS and the elevations of both."))
        return samples.take(keep(is_inside, tr("outside the extent of the estimated blocks"), log))
