"""Estimating the blocks of a plan: the one loop over its tiles, which hands the results to sinks."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any, Callable, NamedTuple, cast

import numpy as np

from ..estimators.base import Estimator
from ..estimators.predicting import predict_tile
from ..estimators.state import ESTIMATE, FittedState
from ..geology.sites import Site, SolidUse, add_solids
from ..geology.solids.mesh import joined
from ..geology.solids.rays import highest_elevations
from ..geology.solids.solid import Solid, solid_codes, with_inside
from ..prediction import ColumnRole, Prediction
from ..preparation.secondaries import RELIABILITY, reliability_table
from ..runtime.arguments import check_numbers, listed, script_log
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError, Progress, unseen
from ..runtime.machine import thread_count
from ..runtime.tiling import run_tiles
from ..samples import Samples
from ..validation.reconciliation import EstimatedGround, Reconciliation
from .coverage import BEYOND_SAMPLES, BeyondDrilling, extrapolation_warning, informing_samples
from .grid import Grid, Window, block_numbers, check_grid
from .layout import GridSettings, Template, lay_out_grid
from .model import ArrayModel, BlockModel, on_a_grid
from .plan import BlockPlan, GridPlan, Limits, Tile
from .proportions import Ground
from .thinning import RowSample


def estimate_blocks(
    estimator: Estimator,
    samples: Samples,
    grid: Grid | None = None,
    *,
    cell_size: float | None = None,
    cell_height: float | None = None,
    rotation: float | None = None,
    solids: Sequence[Solid] = (),
    ground: Solid | Ground | float | None = None,
    secondaries: Sequence[BlockModel] = (),
    discretisation: int = 1,
    reach: float | None = None,
    executor: Executor | None = None,
    log: Log | None = None,
) -> BlockModel:
    """Fit an estimator or a simulation to the samples, and give its block model, in memory.

    Without a `grid`, one of that `cell_size`, `cell_height` and `rotation` is laid around the solids or the samples.
    Only blocks inside the `solids` and below the `ground` are estimated, and the model has their proportions. An
    estimator with `known_domains` takes the solids as its domains. The `ground` is a surface from `read_solids`, one
    elevation, or a function that gives the elevations of an (n, 2) array of points. `secondaries` has a model of each
    secondary. `discretisation` is the number of points along a block's edge. `reach` is the greatest distance from a
    sample, and 0 is no limit. By default a 3D run with no solids and no search ellipsoid keeps to the drilled volume.

    >>> from orekrige.core import OrdinaryKriging
    >>> samples = Samples([(5, 5), (35, 5)], [1.0, 3.0], name="Cu_pct")
    >>> kriging = OrdinaryKriging(model="1 spherical(10)")
    >>> estimate_blocks(kriging, samples, Grid(0, 10, 10, 10, columns=4, rows=1))["estimate"].round(6).tolist()
    [[[1.0, 2.0, 2.0, 3.0]]]
    """
    (estimator,), (samples,) = listed(estimator, Estimator, "estimator"), listed(samples, Samples, "samples")
    models = [on_a_grid(model, "Each of `secondaries`") for model in listed(secondaries, BlockModel, "secondaries")]
    log, solids = script_log(log), [with_inside(solid, "`solids`") for solid in listed(solids, Solid, "solids")]
    check_numbers(rotation=rotation)
    check_numbers(0, cell_size=cell_size, cell_height=cell_height, reach=reach)
    if discretisation not in range(1, 13):
        raise OreKrigeError("`discretisation` must be one whole number from 1 to 12.")
    if len({solid.name.lower() for solid in solids}) < len(solids):
        raise OreKrigeError(
            "Two of the `solids` have one name. Give each its own, or put them in one file as one object."
        )
    if estimator.solid_use is SolidUse.DOMAINS and not solids:
        raise OreKrigeError("An estimator with known domains needs `solids`, which tell the domain of each block.")
    if grid is not None:
        check_grid(grid)
    needs_elevations = ground is not None or any(model.dimensions == 3 for model in models)
    if (grid and grid.dimensions != samples.dimensions) or (needs_elevations and samples.dimensions == 2):
        raise OreKrigeError(f"The samples are {samples.dimensions}D, and the grid, the ground or a secondary is not.")

    def secondaries_at(points: np.ndarray) -> np.ndarray | None:
        return np.column_stack([one.values_at(points, one.grade_column()) for one in models]) if models else None

    def reliability_at(points: np.ndarray) -> np.ndarray | None:
        columns = [
            np.where(block_numbers(one.grid, points) < 0, 0, one.values_at(points, RELIABILITY))
            if RELIABILITY in one.columns
            else None
            for one in models
        ]
        return reliability_table(columns, len(points))

    if models and samples.secondaries is None:
        samples = replace(samples, secondaries=secondaries_at(samples.coordinates))
    if samples.reliability is None:
        samples = replace(samples, reliability=reliability_at(samples.coordinates))
    site, settings = Site(samples, np.arange(len(samples))), GridSettings(cell_size, cell_height, rotation=rotation)
    if solids:
        add_solids(site, solids, estimator.solid_use, log)
    if grid is not None and settings != GridSettings():
        raise OreKrigeError("`grid` already gives the blocks. Leave out `cell_size`, `cell_height` and `rotation`.")
    templates = [Template(one.grid, one.grid.outline) for one in models]
    template = max(templates, key=lambda one: one.grid.dimensions, default=None)
    grid = grid or lay_out_grid(settings, site.covered, template, "map units", log)

    fit = estimator.fit(site.samples, log).state
    limits = Limits(None, _elevations_of(ground), "`ground`", reach, fit.search.ellipsoid is not None)
    plan = GridPlan(
        grid,
        site,
        limits,
        log,
        discretisation=int(discretisation),
        secondaries_at=secondaries_at,
        reliability_at=reliability_at,
        wants_proportions=ground is not None,
    )
    plan.prepare(fit, lambda _: None, "map units")
    arrays, review = _GridArrays(plan), Review(plan, fit)
    run_plan(TileWork(fit), plan, [arrays, review], Workers(fit, executor), unseen)
    model = ArrayModel(grid, plan.columns, arrays.values, samples.name)
    model.provenance = {**plan.provenance, **review.finish(log), **log.as_provenance()}
    return model


def _elevations_of(ground: Any) -> Ground | None:
    if ground is None or callable(ground):
        return cast("Ground | None", ground)
    if isinstance(ground, Real):
        return lambda points: np.full(len(points), float(ground))
    return partial(highest_elevations, joined([surface.mesh for surface in listed(ground, Solid, "ground")]))


@dataclass(frozen=True)
class TileResult:
    """The values of a tile's targets, by the name of their column."""

    tile: Tile
    values: Mapping[str, np.ndarray]

    @cached_property
    def cells(self) -> Mapping[str, np.ndarray]:
        """The values of all the cells of the tile's window, with NaN where there is no target."""
        if self.tile.rows.all():
            return self.values
        cells = {name: np.full(len(self.tile.rows), np.nan) for name in self.values}
        for name, values in self.values.items():
            cells[name][self.tile.rows] = values
        return cells


class Sink:
    """Something that takes the results of a run as they come, such as a raster or a check."""

    def add(self, result: TileResult) -> None:
        """Take the results of a tile that has targets."""

    def add_proportions(self, window: Window, proportions: Mapping[str, np.ndarray]) -> None:
        """Take the proportions of every cell, even with no estimate, so that a statement can tell what is missing."""


class Workers(NamedTuple):
    """Where tiles run. The default is this computer's threads."""

    shared: Any
    """The data that all tiles need, or a cluster's handle on them."""
    executor: Executor | None = None
    in_flight: int | None = None


class TileWork:
    """What is computed in each tile: `function(shared, *arguments)`, which may run on another computer."""

    function: Callable[..., Any] = staticmethod(predict_tile)
    most_in_flight = sys.maxsize
    """The number of tiles whose results fit in memory while they wait."""

    def __init__(self, shared: Any, *, estimate_only: bool = False) -> None:
        self.shared, self._estimate_only = shared, estimate_only

    def arguments(self, tile: Tile) -> tuple[Any, ...]:
        return tile.targets, None, self._estimate_only

    def prediction(self, outcome: Any) -> Prediction:
        """The values for the sinks, from what the function has returned."""
        return cast("Prediction", outcome)


def run_plan(work: TileWork, plan: BlockPlan, sinks: Sequence[Sink], workers: Workers, progress: Progress) -> None:
    """Compute every tile of a prepared plan, and give the results to the sinks in the plan's order."""
    names = [column.name for column in plan.columns if column.role is ColumnRole.PROPORTION]

    def jobs() -> Iterator[tuple[Tile, tuple[Any, ...]]]:
        for tile in plan.tiles():
            checkpoint()
            if tile.window is not None and tile.proportions is not None:
                for sink in sinks:
                    sink.add_proportions(tile.window, dict(zip(names, tile.proportions)))
            if len(tile.targets):
                yield tile, (workers.shared, *work.arguments(tile))
            else:
                plan.done += len(tile.rows)

    in_flight = min(workers.in_flight or 3 * thread_count(), work.most_in_flight)
    with closing(run_tiles(work.function, jobs(), workers.executor, in_flight)) as outcomes:
        for tile, outcome in outcomes:
            result = TileResult(tile, plan.finish(tile, work.prediction(outcome)).columns)
            for sink in sinks:
                sink.add(result)
            progress(plan.done / plan.count)
    plan.report()


class MeanReview(NamedTuple):
    """What a run found when it compared its mean with that of the samples."""

    found: Reconciliation
    text: str
    """The finding as the log has it."""
    ground: EstimatedGround


class Review(Sink):
    """Checks how much of a run's estimates the drilling supports, and whether they have the samples' metal."""

    def __init__(self, plan: BlockPlan, fit: FittedState) -> None:
        self._plan, self._fit = plan, fit
        # A row has the coordinates and the estimate.
        self._sample = RowSample(fit.samples.dimensions + 1)
        samples, site, self._categories = informing_samples(fit), plan.site, plan.site.solid_domains
        if site.solids and self._categories is None:
            # Even if the estimate draws on samples outside a solid, those inside show what the solid holds.
            samples = replace(samples, categories=solid_codes(site.solids, samples.coordinates)[0])
            self._categories = np.arange(len(site.solids))
        self._ground = EstimatedGround(samples, plan.rotation)
        self.mean: MeanReview | None = None
        """What `finish` found of the mean. It stays None if no grade was estimated."""

    def add(self, result: TileResult) -> None:
        if self._plan.coverage.may_pass_the_drilling:
            targets, prediction = self._plan.by_volume(result.tile.targets, Prediction(dict(result.values)))
            grades = prediction.columns.get(ESTIMATE.name)
            estimated = ~np.isnan(next(iter(prediction.columns.values())) if grades is None else grades)
            rows = np.c_[targets.coordinates, np.full(len(targets), np.nan) if grades is None else grades]
            self._sample.add(rows[estimated])
        if ESTIMATE in self._fit.columns:
            self._add_parts(result.tile, result.values)

    def finish(self, log: Log) -> dict[str, str]:
        """Report both checks, and return their findings as provenance."""
        provenance = self._check_drilling(log)
        if self._ground.volume:
            found = self._ground.reconcile()
            text = found.tell(log, advice=self._advice(found) + self._quotas() if found.is_biased else "")
            self.mean = MeanReview(found, text, self._ground)
            provenance.update(found.as_provenance())
        return provenance

    def _add_parts(self, tile: Tile, values: Mapping[str, np.ndarray]) -> None:
        plan, centres, estimates = self._plan, tile.targets.coordinates, values[ESTIMATE.name]
        size = None if plan.block_size is None else np.array(plan.block_size)
        if self._categories is None:
            self._ground.add(centres, size, estimates, tile.proportion_inside, tile.targets.categories)
        elif tile.proportions is None:
            self._ground.add(centres, size, estimates, 1.0, self._categories[solid_codes(plan.site.solids, centres)[0]])
        else:
            parts = [values[column.name] for column in plan.columns if column.role is ColumnRole.PART_GRADE]
            for solid, proportions in enumerate(tile.proportions[:, tile.rows]):
                grades = parts[solid] if parts else estimates
                self._ground.add(centres, size, grades, proportions, self._categories[solid])

    def _check_drilling(self, log: Log) -> dict[str, str]:
        if not len(rows := self._sample.rows):
            return {}
        grades, is_beyond = rows[:, -1], ~self._plan.coverage.drilled.covers(rows[:, :-1])
        has_metal = self._fit.data.value_range[0] >= 0 and grades.sum() > 0
        metal = float(np.clip(grades[is_beyond].sum() / grades.sum(), 0, 1)) if has_metal else None
        shares = BeyondDrilling(float(np.mean(is_beyond)), metal)
        if shares.is_material:
            log.warn(extrapolation_warning(shares))
        else:
            log.info(shares.describe())
        return shares.as_provenance()

    def _advice(self, found: Reconciliation) -> str:
        """Where a bias arises, and the cures that the run has not used yet."""
        plan, ground = self._plan, self._ground
        is_unused = {
            "`solids`": not plan.site.solids and ground.samples.dimensions == 3,
            "`mask`": plan.limits.mask is None,
            "a short `reach`": not plan.limits.reach,
        }
        unused = " or ".join(setting for setting, is_so in is_unused.items() if is_so)
        limit = f" Limit the estimate with {unused}." if unused else ""
        if ground.difference_within(~plan.coverage.drilled.covers(ground.places.coordinates)) / found.difference > 0.5:
            return f"{BEYOND_SAMPLES}, where neither mean is reliable.{limit}"
        at_ends = ground.past_hole_ends()
        if found.difference > 0 and ground.difference_within(at_ends) > found.difference / 2:
            # Holes that mostly end in zeros have had their unassayed core set to zero already.
            lacks_zeros = np.mean(ground.samples.values[ground.places.nearest[at_ends]] == 0) < 0.5
            zero = " If core with no assay is barren, composite again with `unassayed` set to zero in the whole hole."
            return (
                "Most of the difference is near the ends of the assayed intervals. There the model extends ore into "
                f"rock that looks poor, so it probably overstates the metal.{limit}{zero if lacks_zeros else ''}"
            )
        fit = self._fit
        is_possible = {
            "a search that mixes ore with waste": True,
            "a restriction of high grades": fit.search.restrict_above is not None,
            "a mean, a transform or estimated domains that do not suit all the ground": fit.predictor.uses_statistics,
        }
        causes = ", or ".join(cause for cause, is_so in is_possible.items() if is_so)
        advice = f"The cause may be {causes}. 'Swath plot' shows where the model differs."
        if fit.samples.secondaries is not None:
            advice += " The model may be right, if the secondary shows ground that was not sampled."
        return advice

    def _quotas(self) -> str:
        """The limits of the search that may add to a bias, wherever it arises."""
        search = self._fit.search
        limits = {"`max_per_hole`": search.max_per_hole, "`max_per_sector`": search.max_per_sector}
        if not (names := " and ".join(name for name, limit in limits.items() if limit)):
            return ""
        return (
            f" The search is limited by {names}, so distant samples replace near ones. That can be much of the cause, "
            "so compare with a run that has no such limit."
        )


class _GridArrays(Sink):
    def __init__(self, plan: GridPlan) -> None:
        self.values = {column.name: np.full(plan.grid.whole.shape, np.nan) for column in plan.columns}
        self._proportions = {column.name for column in plan.columns if column.role is ColumnRole.PROPORTION}

    def add(self, result: TileResult) -> None:
        self._put(result.tile.window, {name: result.cells[name] for name in self.values.keys() - self._proportions})

    def add_proportions(self, window: Window, proportions: Mapping[str, np.ndarray]) -> None:
        self._put(window, proportions)

    def _put(self, window: Window | None, cells: Mapping[str, np.ndarray]) -> None:
        for name, values in cells.items():
            self.values[name][cast("Window", window).cells] = values.reshape(cast("Window", window).shape)
