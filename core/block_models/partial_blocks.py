"""The blocks that solids or the ground cut: their columns, and an account of the solids' volumes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..estimators.parts import part_grade_name
from ..estimators.state import ESTIMATE
from ..geology.sites import Site
from ..geology.solids.solid import Solid
from ..prediction import Column, ColumnRole, Prediction, Tally
from ..runtime.log import TRIVIAL_STAKE, Log
from ..samples import Targets
from .grid import Grid, Window
from .model import BELOW_GROUND, PARTIAL_BLOCKS
from .proportions import Ground, Proportions


def proportion_columns(solids: Sequence[Solid]) -> list[Column]:
    """A column for each solid, or else one for the rock below the ground."""
    below_ground = Column("proportion_1", BELOW_GROUND, ColumnRole.PROPORTION)
    return _solid_columns(solids, "proportion", ColumnRole.PROPORTION) or [below_ground]


def _solid_columns(solids: Sequence[Solid], prefix: str, role: ColumnRole) -> list[Column]:
    return [Column(f"{prefix}_{number}", solid.name, role, domain=solid.name) for number, solid in enumerate(solids, 1)]


class PartialBlocks:
    """Measures the parts of blocks. Proportions are (solids, blocks), with one row if there are no solids."""

    def __init__(self, grid: Grid, site: Site, ground: Ground | None) -> None:
        self._solids, self._domains = site.solids, site.solid_domains
        self._category_count = len(site.samples.category_names)
        self._proportions, self._block_volume = Proportions(grid, site.solids, ground), float(np.prod(grid.cell_size))
        self.columns = proportion_columns(site.solids)
        self.grade_columns = _solid_columns(site.solids, "grade", ColumnRole.PART_GRADE)
        self.provenance = {PARTIAL_BLOCKS: "1"} if site.solids or ground is not None else {}
        self._enclosed, self._counted = np.zeros(len(site.solids)), np.zeros(len(self.columns))
        self._overlap, self._overlapping_blocks, self._blocks_without_ground = 0.0, 0, 0
        self._random = np.random.default_rng(0)

    def measure(self, window: Window, in_mask: np.ndarray, tally: Tally) -> np.ndarray:
        """The proportions of a window. Blocks with no part, in the mask, are counted in the tally."""
        parts = self._proportions.of(window)
        proportions = parts.proportions * in_mask
        in_solids = in_mask & (parts.enclosed.any(axis=0) | (not self._solids))
        is_air = in_solids & ~proportions.any(axis=0)
        tally.miss("outside `solids`", in_mask & ~in_solids)
        tally.miss("the topography has no value there", is_air & parts.lacks_ground)
        tally.miss("above the topography", is_air & ~parts.lacks_ground)
        self._enclosed += parts.enclosed.sum(axis=1)
        self._counted += proportions.sum(axis=1)
        self._overlap += parts.overlap.sum()
        self._overlapping_blocks += np.count_nonzero(parts.overlap)
        self._blocks_without_ground += np.count_nonzero(parts.lacks_ground & in_solids)
        return proportions

    def by_domain(self, proportions: np.ndarray) -> np.ndarray | None:
        """The proportions as (blocks, categories), which targets need. None unless the solids are the domains."""
        if self._domains is None:
            return None
        table = np.zeros((proportions.shape[1], self._category_count))
        table[:, self._domains] = proportions.T
        return table

    def values(self, proportions: np.ndarray) -> dict[str, np.ndarray]:
        return {column.name: row for column, row in zip(self.columns, proportions)}

    def in_order_of_solids(self, columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Renumber the parts' grades by solid, for the outputs. An estimator numbers them by category."""
        if self._domains is None or part_grade_name(0) not in columns:
            return dict(columns)
        grades = {one.name: columns[part_grade_name(code)] for one, code in zip(self.grade_columns, self._domains)}
        by_category = set(map(part_grade_name, range(self._category_count)))
        return {**{name: column for name, column in columns.items() if name not in by_category}, **grades}

    def drawn_by_volume(self, targets: Targets, prediction: Prediction, draws: int) -> tuple[Targets, Prediction]:
        """Draw parts at random, `draws` for a whole block, so that their plain mean is the mean by volume."""
        proportions = np.array([prediction[column.name] for column in self.columns])
        counts = (draws * proportions + self._random.random(proportions.shape)).astype(int)
        solids, blocks = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), max(len(targets), 1))
        name = ESTIMATE.name if ESTIMATE.name in prediction.columns else next(iter(prediction.columns))
        drawn, values = replace(targets, proportions=None).take(blocks), prediction[name][blocks]
        if self._domains is not None and part_grade_name(0) in prediction.columns:
            drawn.categories = self._domains[solids]
            values = np.array([prediction[column.name] for column in self.grade_columns])[solids, blocks]
        return drawn, Prediction({name: values})

    def report(self, log: Log) -> None:
        volumes = zip(self._solids, self._enclosed * self._block_volume, self._counted * self._block_volume)
        total = sum(solid.volume for solid in self._solids)
        with log.gathered() as each:
            for solid, enclosed, counted in volumes:
                message = "'{}' has a volume of {:,.0f}. Its proportions add up to {:,.0f}, which is {:.2%} of that."
                each.info(message.format(solid.name, solid.volume, counted, counted / solid.volume))
                if (beyond := 1 - enclosed / solid.volume) > TRIVIAL_STAKE:
                    message = "{:.1%} of '{}' lies outside the grid. Check `extent`, `z_min` and `z_max`."
                    # A small solid may be the rich one, so its loss is never trivial.
                    each.weigh(message.format(beyond, solid.name), max(beyond * solid.volume / total, TRIVIAL_STAKE))
        if self._overlapping_blocks:
            message = (
                "Solids overlap in {:,} blocks, by a volume of {:,.0f}. That volume belongs to the solid that comes "
                "first in the layer."
            )
            # In the same way, an overlap counts if it is not trivial for the smallest solid.
            counts = self._overlap > TRIVIAL_STAKE * self._enclosed[self._enclosed > 0].min()
            stake = max(self._overlap / self._enclosed.sum(), TRIVIAL_STAKE) if counts else 0
            log.weigh(message.format(self._overlapping_blocks, self._overlap * self._block_volume), stake)
        if self._blocks_without_ground:
            log.warn(
                f"The topography does not cover all of {self._blocks_without_ground:,} blocks. What it does not cover "
                "is not counted as rock. Extend it, or check its CRS."
            )
