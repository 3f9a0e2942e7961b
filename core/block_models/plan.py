"""Where a run estimates: the cells of a grid or some points, less those outside its limits, in tiles."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Callable, Optional, Protocol

import numpy as np

from ..estimators.state import ESTIMATE, FittedState
from ..geology.sites import Site
from ..geology.solids.solid import solid_codes
from ..prediction import Column, Prediction, Tally
from ..preparation.secondaries import NO_SECONDARY
from ..runtime.log import Log
from ..runtime.tiling import point_tiles
from ..samples import Targets
from .coverage import Coverage, informing_samples, plan_coverage
from .grid import Grid, Window
from .partial_blocks import PartialBlocks, proportion_columns
from .proportions import Ground

ValuesAt = Callable[[np.ndarray], Optional[np.ndarray]]
"""A function that gives what is known at some points, such as their secondaries or domains, or None if nothing is."""

_OUT_OF_REACH = "too far from the drilling; see `reach`"
_OUTSIDE_MASK = "outside `mask`"
_MOST_DRAWS, _DRAWS_PER_BLOCK = 2_000_000, 50


class Mask(Protocol):
    """An area in plan, such as a lease."""

    def holds_cells(self, grid: Grid, window: Window) -> np.ndarray:
        """Whether the centre of each cell is inside, as (rows, columns)."""

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Whether each point is inside."""


@dataclass(frozen=True)
class Limits:
    """What keeps a run from estimating everywhere, apart from its solids."""

    mask: Mask | None = None
    ground: Ground | None = None
    ground_label: str = "`topography`"
    reach: float | None = None
    """The greatest distance from a sample. 0 is no limit, and None leaves it to `plan_coverage`."""
    are_given: bool = False
    """Whether the user has limited the run by the outline of its grid or by the radius of its search."""


@dataclass(frozen=True)
class Tile:
    """Targets that are estimated together."""

    targets: Targets
    rows: np.ndarray
    """The places of the targets: a mask of the cells of the `window`, or else positions among the plan's points."""
    window: Window | None = None
    proportions: np.ndarray | None = None
    """The proportions of all the window's cells, as (solids, cells), if solids or the ground can cut them."""

    @property
    def proportion_inside(self) -> np.ndarray | float:
        """How much of each target is inside the solids and below the ground."""
        return 1.0 if self.proportions is None else self.proportions[:, self.rows].sum(axis=0)


class BlockPlan:
    """The places of a run. `prepare` it with the fitted estimator, and `finish` each of its `tiles`."""

    count: int
    grid: Grid | None = None
    block_size: Sequence[float] | None = None
    rotation = 0.0
    coverage: Coverage
    columns: list[Column]
    """The columns of the estimator, and then those that the plan adds."""

    def __init__(self, site: Site, limits: Limits, log: Log) -> None:
        self.site, self.limits, self._log = site, limits, log
        self.tally, self.done = Tally(), 0
        self.provenance: dict[str, str] = {}

    def prepare(self, fit: FittedState, domains_at: ValuesAt, unit: str) -> None:
        """Settle what depends on the fit. `unit` is what messages call the unit of length."""
        samples, has_limits = informing_samples(fit).coordinates, self.limits.are_given or bool(self.site.solids)
        self.coverage = plan_coverage(self.limits.reach, samples, self.grid, has_limits, unit, self._log)
        self._domains_at = domains_at
        variable = self.site.samples.name if ESTIMATE in fit.columns else ""
        self.columns = [replace(column, variable=variable) for column in (*fit.columns, *self._added_columns(fit))]

    def tiles(self) -> Iterator[Tile]:
        """The tiles of the run. A tile may have no targets, and only proportions."""
        raise NotImplementedError

    def finish(self, tile: Tile, prediction: Prediction) -> Prediction:
        """Count a tile as done, and give its values for `columns`."""
        self.tally.add(prediction.tally)
        self.done += len(tile.rows)
        return prediction

    def by_volume(self, targets: Targets, prediction: Prediction) -> tuple[Targets, Prediction]:
        """Targets whose plain mean is the mean of these by volume."""
        return targets, prediction

    def report(self) -> None:
        self.tally.report(self.count, self._log)
        if self.site.solids and (lost := self.tally.missing.get(NO_SECONDARY)):
            share = lost / (lost + self.count - sum(self.tally.missing.values()))
            self._log.weigh(
                f"{share:.1%} of the locations inside the solids have no estimate, because {NO_SECONDARY}. Their "
                "tonnes are missing. Make the secondary cover the solids, or use ordinary kriging.",
                share,
            )

    def _added_columns(self, fit: FittedState) -> list[Column]:
        raise NotImplementedError

    def _kept(self, wanted: np.ndarray, allowed: np.ndarray, cause: str) -> np.ndarray:
        self.tally.miss(cause, wanted & ~allowed)
        return wanted & allowed

    def _below_ground(self, points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        if self.limits.ground is None:
            return wanted
        ground, label = np.full(len(points), np.nan), self.limits.ground_label
        ground[wanted] = self.limits.ground(points[wanted, :2])
        wanted = self._kept(wanted, ~np.isnan(ground), f"{label} has no value there")
        return self._kept(wanted, points[:, 2] <= ground, f"above {label}")


class GridPlan(BlockPlan):
    """The cells of a grid. With solids, or if it `wants_proportions`, a block that is cut counts by its parts."""

    grid: Grid

    def __init__(
        self,
        grid: Grid,
        site: Site,
        limits: Limits,
        log: Log,
        *,
        discretisation: int,
        secondaries_at: ValuesAt,
        reliability_at: ValuesAt,
        wants_proportions: bool,
    ) -> None:
        super().__init__(site, limits, log)
        self.grid, self.count, self.block_size, self.rotation = grid, grid.cell_count, grid.cell_size, grid.rotation
        self._discretisation, self._secondaries_at = discretisation, secondaries_at
        self._reliability_at = reliability_at
        self.partial = PartialBlocks(grid, site, limits.ground) if site.solids or wants_proportions else None
        self.provenance = {} if self.partial is None else self.partial.provenance

    def tiles(self) -> Iterator[Tile]:
        grid = self.grid
        for window in grid.windows():
            wanted, proportions = self._cells_to_estimate(window)
            if not wanted.any():
                yield Tile(Targets(np.empty((0, grid.dimensions))), wanted, window, proportions)
                continue
            centres = grid.centres(window)
            if proportions is None:
                wanted = self._below_ground(centres, wanted)
            centres = centres if wanted.all() else centres[wanted]
            secondaries, domains = self._secondaries_at(centres), self._domains_at(centres)
            targets = Targets(centres, secondaries, domains, grid.cell_size, self._discretisation, grid.rotation)
            targets.reliability = self._reliability_at(centres)
            if self.partial is not None and proportions is not None:
                targets.proportions = self.partial.by_domain(proportions[:, wanted])
            yield Tile(targets, wanted, window, proportions)

    def finish(self, tile: Tile, prediction: Prediction) -> Prediction:
        if self.partial is not None and tile.proportions is not None:
            found, proportions = self.partial.in_order_of_solids(prediction.columns), tile.proportions[:, tile.rows]
            prediction = Prediction({**found, **self.partial.values(proportions)}, prediction.tally)
        return super().finish(tile, prediction)

    def by_volume(self, targets: Targets, prediction: Prediction) -> tuple[Targets, Prediction]:
        if self.partial is None:
            return targets, prediction
        draws = int(np.clip(_MOST_DRAWS // self.count, 1, _DRAWS_PER_BLOCK))
        return self.partial.drawn_by_volume(targets, prediction, draws)

    def report(self) -> None:
        super().report()
        if self.partial is not None:
            self.partial.report(self._log)

    def _added_columns(self, fit: FittedState) -> list[Column]:
        if self.partial is None:
            return []
        has_parts = fit.predictor.keeps_parts and self.site.solid_domains is not None
        return [*self.partial.columns, *(self.partial.grade_columns if has_parts else ())]

    def _cells_to_estimate(self, window: Window) -> tuple[np.ndarray, np.ndarray | None]:
        """A mask of the window's cells, and the proportions of all of them if blocks can be cut."""
        wanted, proportions = np.ones(np.prod(window.shape), dtype=bool), None
        if self.limits.mask is not None:
            inside = np.broadcast_to(self.limits.mask.holds_cells(self.grid, window), window.shape)
            wanted = self._kept(wanted, inside.ravel(), _OUTSIDE_MASK)
        if self.partial is not None:
            proportions = self.partial.measure(window, wanted, self.tally)
            wanted = proportions.any(axis=0)
        if self.coverage.limit is not None and wanted.any():
            wanted = self._kept(wanted, self.coverage.limit.covers_cells(self.grid, window), _OUT_OF_REACH)
        return wanted, proportions


class PointPlan(BlockPlan):
    """Given points, which may be the centres of blocks. `count` also includes any rows that have no location."""

    def __init__(self, targets: Targets, count: int, site: Site, limits: Limits, log: Log) -> None:
        super().__init__(site, limits, log)
        self.targets, self.count = targets, count
        self.block_size, self.rotation = targets.block_size, targets.rotation
        self.tally.miss("no location", np.ones(count - len(targets), dtype=bool))
        self.in_solids: dict[str, np.ndarray] = {}
        """The values of the proportions, which are 1 or 0 at a point."""
        if site.solids:
            codes = solid_codes(site.solids, targets.coordinates)[0]
            columns = proportion_columns(site.solids)
            self.in_solids = {column.name: (codes == code) * 1.0 for code, column in enumerate(columns)}
        if site.solids and self.block_size is not None:
            log.warn(
                "A block at `targets` counts as wholly inside or outside `solids`, by its centre. For true "
                "proportions, estimate on a grid."
            )

    def tiles(self) -> Iterator[Tile]:
        points, wanted = self.targets.coordinates, np.ones(len(self.targets), dtype=bool)
        domains = self.site.solid_domains_at(points)
        targets = replace(self.targets, categories=self._domains_at(points) if domains is None else domains)
        if self.coverage.limit is not None:
            wanted = self._kept(wanted, self.coverage.limit.covers(points), _OUT_OF_REACH)
        if self.in_solids:
            wanted = self._kept(wanted, np.any(list(self.in_solids.values()), axis=0), "outside `solids`")
        if self.limits.mask is not None:
            wanted = self._kept(wanted, self.limits.mask.holds(points), _OUTSIDE_MASK)
        rows = np.flatnonzero(self._below_ground(points, wanted))
        self.done = self.count - len(rows)
        for batch in point_tiles(points[rows]):
            yield Tile(targets.take(rows[batch]), rows[batch])

    def _added_columns(self, fit: FittedState) -> list[Column]:
        return proportion_columns(self.site.solids) if self.site.solids else []
