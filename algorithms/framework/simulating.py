"""The steps that a simulation adds to the run of an estimator: adding up tonnes as it goes, and its report."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.block_models.estimating import TileWork
from ...core.block_models.grid import Grid
from ...core.block_models.plan import BlockPlan
from ...core.estimators.state import FittedState
from ...core.resources.masses import MassSettings, TargetMasses
from ...core.resources.ranges import POINT_SUPPORT
from ...core.resources.units import common_unit
from ...core.runtime.log import Log, OreKrigeError, Relay
from ...core.simulation.summaries import realisation_columns
from ...core.simulation.tiles import TileJob, Tonnages, curve_cutoffs, kriging_beside
from ...core.simulation.totals import SimulationWork
from ..pages.estimate import Outcome
from ..pages.page import Page
from ..pages.simulated_tonnes import SimulatedTonnes
from ..pages.simulation import show_simulation
from ..reading.block_model import PlannedModel
from ..reading.samples import SampleLayer
from ..translation import tr
from ..writing.estimate_sinks import PREVIEWED_REALISATIONS
from ..writing.outputs import Output
from ..writing.raster_output import check_band_count, raster_bytes
from ..writing.vector_output import write_table
from .estimator import EstimatorRun

_MOST_FIELDS = 1_900
"""The most realisations that points may hold. A GeoPackage takes 2,000 fields."""


@dataclass(frozen=True)
class SimulationSettings:
    realisations: int
    cutoffs: Sequence[float]
    masses: MassSettings
    grade_unit: str | None
    """The unit of the grade, or None to tell it from the grade's name."""
    realisation_file: Path | None
    """The file for the raster of realisations, or None if they are not wanted."""
    writes_points: bool
    tonnage: Output | None
    wants_report: bool
    has_point_support: bool


class SimulationRun(EstimatorRun):
    def __init__(self, settings: SimulationSettings, log: Log) -> None:
        # These warnings are about the table of tonnes. A statement has its own density and unit.
        self._settings, self._log = settings, Relay(log, lasts=False)
        self._masses: TargetMasses | None = None
        self._unit = "%"
        self.drawn_realisations = realisation_columns(
            min(PREVIEWED_REALISATIONS, settings.realisations) * settings.wants_report
        )
        self.provenance = {POINT_SUPPORT: "1"} if settings.has_point_support else {}
        self._tonnes: SimulatedTonnes | None = None
        self._work: SimulationWork | None = None

    def check(self, layer: SampleLayer, plan: BlockPlan) -> None:
        settings = self._settings
        if settings.realisation_file:
            self._check_room(plan.grid, settings.realisation_file)
        if settings.tonnage is not None or settings.wants_report or settings.masses.domain_densities:
            self._unit = common_unit(settings.grade_unit, [layer.samples.name], self._log)
            planned = PlannedModel(layer.samples, layer.frame, plan.grid, plan.block_size is not None)
            self._masses = TargetMasses(planned, layer.samples.category_names, settings.masses, self._log)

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
            message = tr(
                "{:,} realisations of {} need {:,.1f} GB, and the disk of '{}' has {:,.1f} GB free. Lower "
                "`realisations`, use larger cells, or skip `output_realisations`: the other outputs do not need it."
            )
            raise OreKrigeError(message.format(count, grid.describe(), size / 1e9, folder, free / 1e9))
        check_band_count(
            "`output_realisations`", count * grid.levels, tr("Lower `realisations`, or raise `cell_height`.")
        )

    def work(self, fit: FittedState, estimate_only: bool) -> TileWork:
        settings = self._settings
        kriging = kriging_beside(fit, self._log) if settings.wants_report else None
        kept = settings.realisations if settings.realisation_file else len(self.drawn_realisations)
        self._work = SimulationWork(
            TileJob(fit, kept, curve_cutoffs(fit, settings.cutoffs), kriging), self._masses, self._log
        )
        return self._work

    def finish(self) -> None:
        settings, work = self._settings, self._work
        if self._masses is None or work is None:
            return
        self._masses.review()
        cutoffs = work.shared.cutoffs
        simulated = work.simulated or Tonnages.of(cutoffs, np.empty(0), [np.empty(0)] * settings.realisations)
        listed = np.unique(settings.cutoffs) if len(settings.cutoffs) else cutoffs
        self._tonnes = SimulatedTonnes(simulated, work.kriged, listed, self._masses.masses, self._unit)
        self._tonnes.tell(self._log)
        write_table(settings.tonnage, self._tonnes.table(), aliases=self._tonnes.headings())

    def show(self, page: Page, outcome: Outcome) -> None:
        show_simulation(page, outcome, self._tonnes, None if self._work is None else self._work.some_targets())
