"""A simulation's own steps in the run of an estimator: it adds up tonnes as it goes, and has its own report."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.block_models.grid import Grid
from ...core.block_models.thinning import RowSample
from ...core.estimators.base import Estimator
from ...core.estimators.state import FittedState
from ...core.resources.masses import MassSettings, TargetMasses
from ...core.resources.ranges import POINT_SUPPORT
from ...core.resources.units import common_unit
from ...core.runtime.cores import thread_count
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.runtime.progress import Progress
from ...core.runtime.tiling import run_tiles
from ...core.samples import UNKNOWN, Targets
from ...core.simulation.checks import check_discretisation
from ...core.simulation.summaries import realisation_columns
from ...core.simulation.tiles import TileJob, Tonnages, curve_cutoffs, kriging_beside, simulate_tile
from ..pages.estimate import Outcome
from ..pages.page import Page
from ..pages.simulated_tonnes import SimulatedTonnes
from ..pages.simulation import show_simulation
from ..reading.block_model import PlannedModel
from ..reading.samples import SampleLayer
from ..translation import tr
from ..writing.destinations import PREVIEWED_REALISATIONS, Destination, Preview
from ..writing.outputs import Output
from ..writing.raster_output import check_band_count, raster_bytes
from ..writing.vector_output import write_table
from .cluster import workers_for
from .estimator import EstimatorRun

_MOST_FIELDS = 1_900
"""A GeoPackage takes 2,000."""
_VALUES_IN_FLIGHT, _LARGEST_TILE = 25_000_000, 32_768
_IN_THE_HISTOGRAMS = 4_000


@dataclass(frozen=True)
class SimulationSettings:
    realisations: int
    cutoffs: Sequence[float]
    masses: MassSettings
    grade_unit: str | None
    """None to tell from the grade's name."""
    realisation_file: Path | None
    """Where their raster goes. None if the realisations are not wanted."""
    writes_points: bool
    tonnage: Output | None
    wants_report: bool


class SimulationRun(EstimatorRun):
    def __init__(self, settings: SimulationSettings, log: Log) -> None:
        self._settings, self._log = settings, log
        self._masses: TargetMasses | None = None
        self._unit = "%"
        self._drawn = min(PREVIEWED_REALISATIONS, settings.realisations) if settings.wants_report else 0
        self._tonnes: SimulatedTonnes | None = None
        self._some_targets: Targets | None = None

    def plan(self, layer: SampleLayer, destination: Destination | None) -> None:
        settings = self._settings
        if destination is None:
            return
        destination.drawn_realisations = realisation_columns(self._drawn)
        if settings.realisation_file:
            self._check_room(destination.grid, settings.realisation_file)
        if settings.tonnage is not None or settings.wants_report or settings.masses.domain_densities:
            has_sizes = destination.block_size is not None
            self._unit = common_unit(settings.grade_unit, [layer.samples.name], self._log)
            self._masses = TargetMasses(
                PlannedModel(layer.samples, layer.frame, destination.grid, has_sizes),
                layer.samples.category_names,
                settings.masses,
                self._log,
            )

    def _check_room(self, grid: Grid | None, file: Path) -> None:
        count = self._settings.realisations
        if self._settings.writes_points and count > _MOST_FIELDS:
            message = tr("Points cannot hold a field for each of {:,} realisations. Lower `realisations` to {:,}.")
            raise OreKrigeError(message.format(count, _MOST_FIELDS))
        if grid is None:
            return
        folder = next(parent for parent in file.absolute().parents if parent.exists())
        size, free = raster_bytes(grid, count), shutil.disk_usage(folder).free
        if size > free:
            raise OreKrigeError(
                tr(
                    "{:,} realisations of {} need {:,.1f} GB, and the disk of '{}' has {:,.1f} GB free. Lower "
                    "`realisations`, use larger cells, or skip `output_realisations`: the other outputs do not need it."
                ).format(count, grid.describe(), size / 1e9, folder, free / 1e9)
            )
        check_band_count(
            "`output_realisations`", count * grid.levels, tr("Lower `realisations`, or raise `cell_height`.")
        )

    def estimate(
        self,
        estimator: Estimator,
        destination: Destination,
        estimate_only: bool,
        scheduler: str,
        log: Log,
        progress: Progress,
    ) -> Preview | None:
        settings, state = self._settings, estimator.state
        job, simulated, kriged = self._job(state), None, None
        # Tiles that wait to be written hold their realisations, so fewer of them may wait if there are many.
        most_in_flight = max(_VALUES_IN_FLIGHT // (_LARGEST_TILE * max(job.kept, 1)), 2)
        with workers_for(job, scheduler, log) as workers:
            in_flight = min(workers.in_flight or 3 * thread_count(), most_in_flight)
            tiles = ((key, (workers.state, *arguments)) for key, *arguments in self._tiles(state, destination))
            with closing(run_tiles(simulate_tile, tiles, workers.executor, in_flight)) as results:
                for key, tile in results:
                    destination.write(key, tile.prediction)
                    simulated, kriged = _sum(simulated, tile.simulated), _sum(kriged, tile.kriged)
                    progress(destination.done / destination.count)
        destination.tally.report(destination.count, log)
        if self._masses is not None:
            self._masses.review()
            simulated = simulated or Tonnages.of(job.cutoffs, np.empty(0), [np.empty(0)] * settings.realisations)
            listed = np.unique(settings.cutoffs) if len(settings.cutoffs) else job.cutoffs
            self._tonnes = SimulatedTonnes(simulated, kriged, listed, self._masses.masses, self._unit)
            self._tonnes.tell(log)
            write_table(settings.tonnage, self._tonnes.table(), aliases=self._tonnes.headings())
        return destination.close()

    def _job(self, state: FittedState) -> TileJob:
        settings, kriging = self._settings, None
        if settings.wants_report:
            kriging = kriging_beside(state, self._log)
        cutoffs = curve_cutoffs(state, settings.cutoffs)
        return TileJob(state, settings.realisations if settings.realisation_file else self._drawn, cutoffs, kriging)

    def _tiles(self, state: FittedState, destination: Destination) -> Iterator[tuple[Any, Targets, np.ndarray | None]]:
        drawn = None
        for key, targets in destination.tiles():
            if drawn is None:
                drawn = _TargetSample(targets)
                self._review_support(state, targets)
                destination.record({POINT_SUPPORT: "1"} if targets.discretisation == 1 else {})
            shares, masses = destination.shares_inside(key), None
            if self._settings.wants_report:
                drawn.add(targets, shares)
            if self._masses is not None:
                targets, masses = self._masses.weigh(targets, shares)
            yield key, targets, masses
        self._some_targets = None if drawn is None else drawn.targets()

    def _review_support(self, state: FittedState, targets: Targets) -> None:
        check_discretisation(state, targets, self._log)
        if self._masses is not None and targets.block_size is not None and targets.discretisation == 1:
            self._log.warn(
                tr(
                    "Each block has the grade of the point at its centre, so the tonnes above a cutoff show higher "
                    "grades than mining can select. For the grades of whole blocks, set `discretisation` to 3."
                )
            )

    def show(self, page: Page, outcome: Outcome) -> None:
        show_simulation(page, outcome, self._tonnes, self._some_targets)


def _sum(total: Tonnages | None, more: Tonnages | None) -> Tonnages | None:
    return total if more is None else more.plus(total)


class _TargetSample:
    """Targets drawn at random by their volume inside the solids, each in one of its domains."""

    def __init__(self, first: Targets) -> None:
        self._first, self._random = first.take(slice(0)), np.random.default_rng(0)
        self._rows = RowSample(1 + first.dimensions + (0 if first.secondaries is None else first.secondaries.shape[1]))

    def add(self, targets: Targets, shares: np.ndarray | float) -> None:
        draws = self._random.random(len(targets))
        categories = np.full(len(targets), UNKNOWN) if targets.categories is None else targets.categories
        if targets.proportions is not None:
            categories = np.sum(np.cumsum(targets.proportions, axis=1)[:, :-1] <= draws[:, None], axis=1)
        secondaries = () if targets.secondaries is None else (targets.secondaries,)
        self._rows.add(np.column_stack([categories, targets.coordinates, *secondaries])[draws < shares])

    def targets(self) -> Targets:
        rows, first = self._random.permutation(self._rows.rows)[:_IN_THE_HISTOGRAMS], self._first
        categories, coordinates, secondaries = np.split(rows, [1, 1 + first.dimensions], axis=1)
        return Targets(coordinates, None if first.secondaries is None else secondaries, categories[:, 0])
