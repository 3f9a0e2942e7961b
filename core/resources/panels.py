"""How well the grade of a production panel is known, as a criterion for resource classes.

A usual rule asks for ±15% at 90% confidence on a quarter's production for measured, and on a year's for indicated.
Each block is judged by the panel that is centred on it, so the classes do not jump at the edges of fixed panels.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import correlate1d
from scipy.special import ndtri

from ..block_models.blocks import Blocks
from ..block_models.grid import Grid, slabs_of
from ..block_models.model import GridModel
from ..prediction import Column, ColumnRole
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError, Progress
from .classes import CLASS_NAMES, INDICATED, INFERRED, MEASURED
from .parts import ModelProportions
from .ranges import Realisations

_SETTINGS = ("measured_panel", "indicated_panel")
MAX_PANEL_CELLS = 20_000_000
"""The largest grid that is judged by panels. Panels need the whole grid at once, at about 120 bytes a cell."""


@dataclass(frozen=True)
class PanelRule:
    """The precision that each class needs. A panel is its X, Y and Z edges, or empty if the class has no limit."""

    measured: Sequence[float]
    indicated: Sequence[float]
    precision: float
    confidence: float
    """The confidence level. Both it and `precision` are in percent."""

    @property
    def panels(self) -> dict[int, Sequence[float]]:
        """The panel of each class that has one, by the class's rank."""
        return {rank: panel for rank, panel in ((MEASURED, self.measured), (INDICATED, self.indicated)) if panel}

    def check(self, grid: Grid) -> None:
        if not self.panels:
            raise OreKrigeError("`realisations` need the size of a panel. Set `measured_panel` or `indicated_panel`.")
        if not (self.precision >= 1 and 50 <= self.confidence < 100):
            raise OreKrigeError("`precision` and `confidence` are percentages, such as 15 and 90.")
        for rank, panel in self.panels.items():
            if len(panel) != grid.dimensions or (np.array(panel) < 0.999 * np.array(grid.cell_size)).any():
                block = ", ".join(f"{edge:g}" for edge in grid.cell_size)
                raise OreKrigeError(
                    f"`{_SETTINGS[rank]}` must be {grid.dimensions} lengths, each at least that of a block ({block})."
                )

    def best_classes(self, precisions: dict[int, np.ndarray]) -> np.ndarray:
        """The best class that each block may have. One that fails for indicated cannot be measured either."""
        best = np.full(next(iter(precisions.values())).shape, MEASURED, dtype=np.uint8)
        for rank, precision in sorted(precisions.items()):
            best[~(precision <= self.precision)] = INDICATED if rank == MEASURED else INFERRED
        return best

    def precisions(self, grid: Grid, realisations: Iterable[np.ndarray], weights: np.ndarray) -> dict[int, np.ndarray]:
        """The precisions for each class: half the width of the interval of a panel's grade, in percent of its mean.

        Arrays are (levels, rows, columns), and NaN where a block was not simulated. A panel's grade is the mean of many
        blocks, so it is close to normal. Its standard deviation then gives a steadier interval than percentiles would.
        """
        sums = {rank: np.zeros((2, *weights.shape)) for rank in self.panels}
        count, is_simulated = 0, np.zeros(weights.shape, dtype=bool)
        for grades in realisations:
            count, is_simulated = count + 1, ~np.isnan(grades)
            checkpoint()
            block_metal = grades * weights
            block_metal[np.isnan(block_metal)] = 0.0
            for rank, panel in self.panels.items():
                checkpoint()
                metal = _panel_sums(block_metal, panel, grid)
                total, squares = sums[rank]
                for slab in slabs_of(metal):
                    checkpoint()
                    total[slab] += metal[slab]
                    squares[slab] += metal[slab] ** 2
        factor, found = 100 * ndtri(0.5 + self.confidence / 200), {}
        for rank, (total, squares) in sums.items():
            found[rank] = np.empty(weights.shape)
            for slab in slabs_of(total):
                checkpoint()
                deviation = np.sqrt((squares[slab] - total[slab] ** 2 / count).clip(0) / (count - 1))
                mean = np.where(is_simulated[slab] & (total[slab] > 0), total[slab] / count, np.nan)
                found[rank][slab] = factor * deviation / mean
        return found


def _panel_sums(cells: np.ndarray, panel: Sequence[float], grid: Grid) -> np.ndarray:
    """The sum over the panel around each block. A block that the panel's edge cuts counts by the share inside."""
    for axis, (edge, cell) in enumerate(zip(panel, grid.cell_size)):
        half = edge / cell / 2
        reach = min(int(np.ceil(half - 0.5)), cells.shape[2 - axis])
        shares = (half + 0.5 - np.abs(np.arange(-reach, reach + 1))).clip(0, 1)
        summed = np.empty(cells.shape)
        across = max({0, 1, 2} - {2 - axis}, key=cells.shape.__getitem__)
        for slab in slabs_of(np.moveaxis(cells, across, 0)):
            checkpoint()
            piece = (*[slice(None)] * across, slab)
            correlate1d(cells[piece], shares, axis=2 - axis, output=summed[piece], mode="constant")
        cells = summed
    return cells


@dataclass(frozen=True)
class PanelSettings:
    """What is needed to judge the blocks of a block model by panels."""

    realisations: GridModel
    proportions: GridModel | None
    rule: PanelRule


class PanelPrecisions:
    """The precision at every block, as `values` for each of `columns`, and the `best_classes` that it allows."""

    def __init__(self, model: GridModel, settings: PanelSettings, log: Log, progress: Progress) -> None:
        grid, rule = model.grid, settings.rule
        rule.check(grid)
        if grid.cell_count > MAX_PANEL_CELLS:
            message = "'{}' has {:,} cells, and at most {:,} can be judged by panels. Simulate larger blocks."
            raise OreKrigeError(message.format(model.title, grid.cell_count, MAX_PANEL_CELLS))
        realisations = Realisations(settings.realisations, model, log)
        proportions, weights = ModelProportions(model, settings.proportions, log), np.ones(grid.whole.shape)
        for window in grid.windows() if proportions.is_given else ():
            checkpoint()
            of_parts = proportions.of(Blocks(grid.centres(window), None, {}, grid.rotation))
            weights[window.cells] = np.nansum(of_parts, axis=0).reshape(window.shape)

        def with_progress() -> Iterator[np.ndarray]:
            for done, grades in enumerate(realisations.whole()):
                progress(done / realisations.count)
                yield grades

        found = rule.precisions(grid, with_progress(), weights)
        self.best_classes = rule.best_classes(found)
        self.columns = [
            Column(f"precision_{name}", f"precision of the panel for {name}", ColumnRole.QUALITY)
            for name in (CLASS_NAMES[rank] for rank in found)
        ]
        self.values = {column.name: cells for column, cells in zip(self.columns, found.values())}
        self.findings = [_finding(rule, rank, cells, realisations.count) for rank, cells in found.items()]
        for finding in self.findings:
            log.info(finding)


def _finding(rule: PanelRule, rank: int, precisions: np.ndarray, count: int) -> str:
    checkpoint()
    known = precisions[~np.isnan(precisions)]
    if len(known) == 0:
        raise OreKrigeError("`realisations` have no panel with a mean grade above zero. Check the raster.")
    panel = " × ".join(f"{edge:g}" for edge in rule.panels[rank])
    return (
        f"To be {CLASS_NAMES[rank]}, a block's panel of {panel} must have its grade within ±{rule.precision:g}% at "
        f"{rule.confidence:g}% confidence. In {count} realisations, {np.mean(known <= rule.precision):.0%} of the "
        f"simulated blocks meet that, and the median is ±{np.median(known):.3g}%."
    )
