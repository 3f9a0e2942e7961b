"""Giving each block of a raster model its drill spacing and its proposed class."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from qgis.core import QgsRasterLayer

from ...core.block_models.classes import CLASS_NAMES, NOT_ESTIMATED, SPACING_ALLOWANCE, UNCLASSIFIED, Criteria
from ...core.block_models.drill_spacing import DrillSpacing
from ...core.block_models.grid import Window
from ...core.block_models.thinning import Subsample
from ...core.prediction import Column, ColumnRole
from ...core.runtime.cancellation import checkpoint
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.runtime.tiling import run_tiles
from ..translation import tr
from .raster_input import RasterInput
from .raster_model import RasterModel, check_on_grid

CLASS_COLUMN = Column("class", "resource class", ColumnRole.DOMAIN, CLASS_NAMES[:UNCLASSIFIED])
SPACING_COLUMN = Column("spacing", "drill spacing", ColumnRole.QUALITY)

MAX_CLASSIFIED_CELLS = 100_000_000
"""Removing spots needs the whole grid at once, at about twelve bytes a cell."""


class Classifier:
    """`classes` and `best_allowed` cover the whole grid, and are filled by `classify`."""

    def __init__(self, model: RasterModel, criteria: Criteria, quality: QgsRasterLayer | None, log: Log) -> None:
        self._grid, self._criteria, self._log = model.grid, criteria, log
        if self._grid.cell_count > MAX_CLASSIFIED_CELLS:
            message = tr("'{}' has {:,} cells, and at most {:,} can be classified. Estimate in larger blocks.")
            raise OreKrigeError(message.format(model.title, self._grid.cell_count, MAX_CLASSIFIED_CELLS))
        self._model = list(model.sources.values())
        self._quality = None if quality is None else RasterInput(quality)
        if self._quality is not None:
            check_on_grid(self._quality, self._model[0][0])
        self._pass_column = self._quality_column("pass", "`last_passes`") if criteria.last_passes else None
        self._slope_column = self._quality_column("slope", "`least_slopes`") if criteria.least_slopes else None
        if self._quality is not None and not (criteria.last_passes or criteria.least_slopes):
            log.warn(tr("`quality` is not used, because neither `last_passes` nor `least_slopes` is set."))
        checkpoint()
        self.classes, self.best_allowed = np.full((2, *self._grid.whole.shape), NOT_ESTIMATED, dtype=np.uint8)
        self.spacings = Subsample()

    def classify(self, spacing: DrillSpacing) -> Iterator[tuple[Window, np.ndarray]]:
        """Yields each tile with its drill spacings, which are NaN where there is no estimate."""
        criteria, without_quality = self._criteria, 0
        lenient = replace(criteria, spacings=[SPACING_ALLOWANCE * limit for limit in criteria.spacings])
        for (window, estimated), spacings in run_tiles(spacing.at, self._estimated_centres()):
            passes, slopes = (
                self._read_quality(at, window, estimated) for at in (self._pass_column, self._slope_column)
            )
            read = [values for values in (passes, slopes) if values is not None]
            without_quality += int(np.count_nonzero(np.isnan(read).any(axis=0)))
            self.classes[cells_of(window)][estimated] = criteria.classes(spacings, passes, slopes)
            self.best_allowed[cells_of(window)][estimated] = lenient.classes(spacings, passes, slopes)
            self.spacings.add(spacings)
            tile = np.full(window.shape, np.nan)
            tile[estimated] = spacings
            yield window, tile
        if without_quality:
            message = tr("{:,} estimated blocks have no pass or slope in `quality`, so they fail any limit on it.")
            self._log.warn(message.format(without_quality))

    def limit(self, best_classes: np.ndarray) -> int:
        """Let no block be better than the whole grid's `best_classes`. Returns how many blocks that lowers."""
        lowered = int(np.count_nonzero(self.classes < best_classes))
        for classes in (self.classes, self.best_allowed):
            np.maximum(classes, best_classes, out=classes)
        return lowered

    def counts(self) -> list[int]:
        """Of the blocks in each class, and of those that have none."""
        counts = []
        for rank in range(len(CLASS_NAMES)):
            checkpoint()
            counts.append(int(np.count_nonzero(self.classes == rank)))
        return counts

    def _estimated_centres(self) -> Iterator[tuple[tuple[Window, np.ndarray], tuple[np.ndarray]]]:
        for window in self._grid.windows():
            # The parts of a block are in several columns, and any one of them is an estimate.
            estimated = ~np.isnan([raster.read(window, column) for raster, column in self._model]).all(axis=0)
            yield (window, estimated), (self._grid.centres(window)[estimated.ravel()],)

    def _quality_column(self, name: str, setting: str) -> int:
        names = [] if self._quality is None else [column.name for column in self._quality.columns]
        if name not in names:
            message = tr("{} needs each block's {}. In `quality`, give the quality raster that the estimator wrote.")
            raise OreKrigeError(message.format(setting, name))
        return names.index(name)

    def _read_quality(self, column: int | None, window: Window, estimated: np.ndarray) -> np.ndarray | None:
        return None if column is None or self._quality is None else self._quality.read(window, column)[estimated]


def cells_of(window: Window) -> tuple[slice, ...]:
    """For indexing an array of the whole grid."""
    return tuple(slice(run.start, run.stop) for run in window)
