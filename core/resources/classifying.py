"""Giving each block of a block model on a grid its drill spacing and its proposed class."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arithmetic import significant
from ..block_models.grid import Grid, Window
from ..block_models.model import ArrayModel, BlockModel, GridModel, on_a_grid
from ..block_models.thinning import Subsample
from ..prediction import Column, ColumnRole
from ..preparation.merging import keep
from ..runtime.arguments import script_log
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from ..runtime.tiling import run_tiles
from ..samples import Samples
from .classes import CLASS_NAMES, NOT_ESTIMATED, SPACING_ALLOWANCE, UNCLASSIFIED, Criteria, remove_spots
from .drill_spacing import DrillSpacing

CLASS_COLUMN = Column("class", "resource class", ColumnRole.DOMAIN, CLASS_NAMES[:UNCLASSIFIED])
SPACING_COLUMN = Column("spacing", "drill spacing", ColumnRole.QUALITY)
USUAL_SPACINGS = (25, 50, 100)
WHO_DECIDES = (
    "These classes are a proposal. A Competent or Qualified Person decides, and also weighs the quality of the data, "
    "the geology, and the prospects of economic extraction."
)

MAX_CLASSIFIED_CELLS = 100_000_000
"""The largest grid that is classified. Removing spots needs the whole grid at once, at about twelve bytes a cell."""


def classify(
    model: BlockModel,
    samples: Samples,
    spacings: Sequence[float] = USUAL_SPACINGS,
    *,
    smallest_patch: int | None = None,
    log: Log | None = None,
) -> BlockModel:
    """Proposed resource classes for the estimated blocks of a block model, from the spacing of the samples' holes.

    `spacings` are the widest for measured, indicated and inferred. An isolated patch of fewer than `smallest_patch`
    blocks is removed; by default that is one square of the drill pattern, three benches deep. The result has the
    columns `class` (1 measured, 2 indicated, 3 inferred, NaN for none) and `spacing`.

    >>> model = BlockModel.from_arrays(Grid(0, 30, 10, 10, columns=3, rows=3), {"estimate": np.ones(9)})
    >>> samples = Samples([(x, y) for x in (0, 15, 30) for y in (0, 15, 30)], np.ones(9))
    >>> float(classify(model, samples, (20, 40, 80))["class"][0, 1, 1])
    1.0
    """
    model, log = on_a_grid(model, "`model`"), script_log(log)
    samples = samples.take(keep(~np.isnan(samples.values), f"no value of '{samples.name}'", log))
    if samples.holes is None and samples.dimensions == 3:
        raise OreKrigeError("The drill spacing is measured between holes. Give the samples their `holes`.")
    if model.dimensions > samples.dimensions:
        raise OreKrigeError("The model is 3D but the samples have no elevations.")
    points, spacing = samples.coordinates[:, : model.dimensions], np.full(model.grid.whole.shape, np.nan)
    classifier = Classifier(model, Criteria(np.ravel(spacings).tolist()), None, log)
    for window, cells in classifier.classify(spacing_of_holes(points, samples.holes, "holes", log)):
        spacing[window.cells] = cells
    classes = classifier.finish(smallest_patch or 0, points, "map units").classes
    values = {CLASS_COLUMN.name: np.where(classes < UNCLASSIFIED, classes + 1, np.nan), SPACING_COLUMN.name: spacing}
    result = ArrayModel(model.grid, [replace(CLASS_COLUMN, labels=()), SPACING_COLUMN], values, "")
    result.title, result.provenance = "classes", log.as_provenance()
    return result


def spacing_of_holes(points: np.ndarray, holes: np.ndarray | None, hole_field: str, log: Log) -> DrillSpacing:
    """The drill spacing of samples. Without `holes`, each sampled location counts as a hole."""
    if holes is None:
        log.info("`holes` is not set, so each sampled location counts as a hole.")
        holes = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    spacing = DrillSpacing(points, holes)
    if points.shape[1] == 3 and spacing.hole_count == len(points):
        log.weigh(
            f"No two samples have the same '{hole_field}'. If that field names samples and not holes, the classes are "
            "far too confident. Check `holes`.",
            1,
        )
    log.info(f"The drill spacing comes from {len(points):,} samples in {spacing.hole_count:,} holes.")
    return spacing


class Proposal(NamedTuple):
    """Finished classes, with what a report says of them."""

    grid: Grid
    classes: np.ndarray
    criteria: Criteria
    counts_before: Sequence[int]
    """The number of blocks in each class before spots were removed."""
    counts: Sequence[int]
    spacing_percentiles: np.ndarray
    """Every percentile of the drill spacing, from the 0th to the 100th."""
    samples: np.ndarray


class Classifier:
    """The classes of a whole grid. `classify` fills them, `limit` may lower some, and `finish` removes spots."""

    def __init__(self, model: GridModel, criteria: Criteria, quality: GridModel | None, log: Log) -> None:
        self._grid, self._criteria, self._log = model.grid, criteria, log
        if self._grid.cell_count > MAX_CLASSIFIED_CELLS:
            message = "'{}' has {:,} cells, and at most {:,} can be classified. Estimate in larger blocks."
            raise OreKrigeError(message.format(model.title, self._grid.cell_count, MAX_CLASSIFIED_CELLS))
        self._model, self._quality = model, quality
        if quality is not None:
            quality.check_on_grid_of(model)
        self._pass_column = self._quality_column("pass", "`last_passes`") if criteria.last_passes else None
        self._slope_column = self._quality_column("slope", "`least_slopes`") if criteria.least_slopes else None
        if self._quality is not None and not (criteria.last_passes or criteria.least_slopes):
            log.remark("`quality` is not used, because neither `last_passes` nor `least_slopes` is set.")
        checkpoint()
        self.classes, self.best_allowed = np.full((2, *self._grid.whole.shape), NOT_ESTIMATED, dtype=np.uint8)
        self.spacings = Subsample()

    def classify(self, spacing: DrillSpacing) -> Iterator[tuple[Window, np.ndarray]]:
        """Classify each tile, and yield it with its drill spacings, which are NaN where there is no estimate."""
        criteria, without_quality = self._criteria, 0
        lenient = replace(criteria, spacings=[SPACING_ALLOWANCE * limit for limit in criteria.spacings])
        for (window, estimated), spacings in run_tiles(spacing.at, self._estimated_centres()):
            passes = self._read_quality(self._pass_column, window, estimated)
            slopes = self._read_quality(self._slope_column, window, estimated)
            read = [values for values in (passes, slopes) if values is not None]
            without_quality += int(np.count_nonzero(np.isnan(read).any(axis=0)))
            self.classes[window.cells][estimated] = criteria.classes(spacings, passes, slopes)
            self.best_allowed[window.cells][estimated] = lenient.classes(spacings, passes, slopes)
            self.spacings.add(spacings)
            tile = np.full(window.shape, np.nan)
            tile[estimated] = spacings
            yield window, tile
        if without_quality:
            message = "{:,} estimated blocks have no pass or slope in `quality`, so they fail any limit on it."
            self._log.warn(message.format(without_quality))

    def limit(self, best_classes: np.ndarray) -> int:
        """Let no block be better than the whole grid's `best_classes`. Returns how many blocks that lowers."""
        lowered = int(np.count_nonzero(self.classes < best_classes))
        for classes in (self.classes, self.best_allowed):
            np.maximum(classes, best_classes, out=classes)
        return lowered

    def finish(self, smallest_patch: int, samples: np.ndarray, unit: str) -> Proposal:
        """Remove the spots. With a `smallest_patch` of 0, each class has its own."""
        if not any(before := self._counts()):
            raise OreKrigeError(f"'{self._model.title}' has no estimated block. Choose the estimate.")
        patches = [smallest_patch] * UNCLASSIFIED if smallest_patch else self._criteria.smallest_patches(self._grid)
        lowered, raised = remove_spots(self.classes, self.best_allowed, patches)
        self._log.info(
            f"The smallest patch is {patches[0]:,} blocks for measured, {patches[1]:,} for indicated and "
            f"{patches[2]:,} for inferred. Removing smaller patches lowered {lowered:,} blocks and raised {raised:,} "
            "to another class."
        )
        counts, percentiles = self._counts(), self.spacings.quantiles(np.linspace(0, 1, 101).tolist())
        _review(self._criteria, counts, percentiles, unit, self._log)
        return Proposal(self._grid, self.classes, self._criteria, before, counts, percentiles, samples)

    def _counts(self) -> list[int]:
        """The number of blocks in each class, and of those that have none."""
        counts = []
        for rank in range(len(CLASS_NAMES)):
            checkpoint()
            counts.append(int(np.count_nonzero(self.classes == rank)))
        return counts

    def _estimated_centres(self) -> Iterator[tuple[tuple[Window, np.ndarray], tuple[np.ndarray]]]:
        # The parts of a block are in several columns, and any one of them is an estimate.
        columns, roles = self._model.columns, (ColumnRole.ESTIMATE, ColumnRole.PART_GRADE)
        names = [name for name, column in columns.items() if column.role in roles] or list(columns)
        for window in self._grid.windows():
            estimated = ~np.isnan([self._model.read(window, name) for name in names]).all(axis=0)
            yield (window, estimated), (self._grid.centres(window)[estimated.ravel()],)

    def _quality_column(self, name: str, setting: str) -> str:
        if self._quality is None or name not in self._quality.columns:
            message = "{} needs each block's {}. In `quality`, give the quality raster that the estimator wrote."
            raise OreKrigeError(message.format(setting, name))
        return name

    def _read_quality(self, column: str | None, window: Window, estimated: np.ndarray) -> np.ndarray | None:
        return None if column is None or self._quality is None else self._quality.read(window, column)[estimated]


def _review(criteria: Criteria, counts: Sequence[int], percentiles: np.ndarray, unit: str, log: Log) -> None:
    log.info("Blocks: " + ", ".join(f"{count:,} {name}" for count, name in zip(counts, CLASS_NAMES)) + ".")
    low, half = significant(percentiles[10], 3), significant(percentiles[50], 3)
    usual = f"The drill spacing is below {low:,g} {unit} in a tenth of the blocks, and below {half:,g} {unit} in half."
    if counts[UNCLASSIFIED] > sum(counts) / 2:
        log.warn(
            f"{counts[UNCLASSIFIED] / sum(counts):.0%} of the estimated blocks have no class. {usual} Check that "
            "`spacings` suit the deposit, and that the samples are in the model's CRS."
        )
    else:
        log.info(usual)
    if unit == "ft" and tuple(criteria.spacings) == USUAL_SPACINGS:
        log.warn("The model is in feet, and so are `spacings`. For 25, 50 and 100 m, give 82, 164, 328.")
    log.info(WHO_DECIDES)
