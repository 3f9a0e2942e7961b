"""The precision of the panels of a raster model, from a raster of its realisations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsRasterLayer

from ...core.block_models.blocks import Blocks
from ...core.block_models.classes import CLASS_NAMES
from ...core.prediction import Column, ColumnRole
from ...core.runtime.cancellation import checkpoint
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.runtime.progress import Progress
from ...core.simulation.panels import PanelRule
from ..translation import tr
from .block_parts import ModelProportions
from .classifying import cells_of
from .raster_model import RasterModel
from .realisations import Realisations

MAX_PANEL_CELLS = 20_000_000
"""Panels need the whole grid at once, at about 120 bytes a cell."""


@dataclass(frozen=True)
class PanelSettings:
    realisations: QgsRasterLayer
    proportions: QgsRasterLayer | None
    rule: PanelRule


class PanelPrecisions:
    """`values` has the whole grid for each of `columns`, and `best_classes` the best that each block may have."""

    def __init__(self, model: RasterModel, settings: PanelSettings, log: Log, progress: Progress) -> None:
        grid, rule = model.grid, settings.rule
        rule.check(grid)
        if grid.cell_count > MAX_PANEL_CELLS:
            message = tr("'{}' has {:,} cells, and at most {:,} can be judged by panels. Simulate larger blocks.")
            raise OreKrigeError(message.format(model.title, grid.cell_count, MAX_PANEL_CELLS))
        realisations = Realisations(settings.realisations, model, log)
        proportions, weights = ModelProportions(model, settings.proportions, log), np.ones(grid.whole.shape)
        for window in grid.windows() if proportions.is_given else ():
            checkpoint()
            shares = proportions.of(Blocks(grid.centres(window), None, {}, grid.rotation))
            weights[cells_of(window)] = np.nansum(shares, axis=0).reshape(window.shape)

        def with_progress() -> Iterator[np.ndarray]:
            for done, grades in enumerate(realisations.whole()):
                progress(done / realisations.count)
                yield grades

        found = rule.precisions(grid, with_progress(), weights)
        self.best_classes = rule.best_classes(found)
        self.columns = [
            Column(
                f"precision_{CLASS_NAMES[rank]}", f"precision of the panel for {CLASS_NAMES[rank]}", ColumnRole.QUALITY
            )
            for rank in found
        ]
        self.values = {column.name: cells for column, cells in zip(self.columns, found.values())}
        self.findings = [_finding(rule, rank, cells, realisations.count) for rank, cells in found.items()]
        for finding in self.findings:
            log.info(finding)


def _finding(rule: PanelRule, rank: int, precisions: np.ndarray, count: int) -> str:
    checkpoint()
    known = precisions[~np.isnan(precisions)]
    if len(known) == 0:
        raise OreKrigeError(tr("`realisations` have no panel with a mean grade above zero. Check the raster."))
    return tr(
        "To be {}, a block's panel of {} must have its grade within ±{:g}% at {:g}% confidence. In {} realisations, "
        "{:.0%} of the simulated blocks meet that, and the median is ±{:.3g}%."
    ).format(
        CLASS_NAMES[rank],
        " × ".join(f"{edge:g}" for edge in rule.panels[rank]),
        rule.precision,
        rule.confidence,
        count,
        np.mean(known <= rule.precision),
        np.median(known),
    )
