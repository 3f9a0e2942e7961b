"""An estimator's results on a grid, written tile by tile."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.block_models.coverage import Coverage
from ...core.block_models.grid import Grid, Window
from ...core.estimators.quality import quality_columns
from ...core.prediction import Column, ColumnRole, Prediction
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.samples import Targets
from ..reading.grid_input import read_grid
from ..reading.partial_blocks import PartialBlocks
from ..reading.raster_input import open_raster
from ..reading.sample_solids import vertices_of
from ..reading.samples import SampleLayer
from ..reading.target_input import (
    TargetSettings,
)
from ..sections.kept import KeptSections
from ..translation import tr
from .destinations import (
    PREVIEW_POINTS,
    Destination,
    EstimateOutputs,
    Preview,
    out_of_reach,
    previewed,
)
from .point_output import PointWriter
from .raster_output import RasterWriter

MAX_POINTS = 50_000_000

_MOST_DRAWS, _DRAWS_PER_BLOCK = 2_000_000, 50


class GridDestination(Destination):
    grid: Grid

    def __init__(self, settings: TargetSettings, outputs: EstimateOutputs, layer: SampleLayer, log: Log) -> None:
        super().__init__(settings, outputs, layer, log)
        domains = open_raster(settings.domain_raster)
        # A block model has more to offer as a template than a map.
        templates = [*layer.rasters, *([domains.in_frame(layer.frame)] if domains else [])]
        template = max(templates, key=lambda raster: raster.grid.dimensions, default=None)
        covered = vertices_of(layer.solids) if layer.solids else layer.samples.coordinates
        self.grid = read_grid(settings.grid, layer.frame, covered, template, log)
        self.count, self._block_size, self._rotation = self.grid.cell_count, self.grid.cell_size, self.grid.rotation
        self.grid_is_given = settings.grid.gives_outline or (template is not None and template.fits_grid)
        self.grid_is_given |= bool(layer.solids)
        self._partial = None
        sums_below_ground = outputs.sums_tonnes and self._limits.ground is not None
        if (
            layer.solids
            or sums_below_ground
            or (ColumnRole.PROPORTION in outputs.rasters and self.grid.dimensions == 3)
        ):
            self._partial = PartialBlocks(self.grid, layer, self._limits.ground)
        if layer.solids and ColumnRole.PROPORTION not in outputs.rasters and outputs.points is None:
            log.info(
                tr("Some blocks are only partly inside `solids`. To sum tonnes, also ask for `output_proportion`.")
            )
        if outputs.points is not None and self.count > MAX_POINTS:
            raise OreKrigeError(
                tr("{} would hold {}; the limit is {:,}. Use larger cells, or only the rasters.").format(
                    outputs.points.label, self.grid.describe(), MAX_POINTS
                )
            )
        self._previews: list[tuple[np.ndarray, dict[str, np.ndarray]]] = []
        self._stride = int(np.ceil((self.count / PREVIEW_POINTS) ** (1 / self.grid.dimensions)))

    def open(
        self, columns: Sequence[Column], coverage: Coverage, provenance: Mapping[str, str], keeps_parts: bool
    ) -> None:
        grid, crs = self.grid, self._layer.frame.crs
        self._columns, self._coverage, self._domains = columns, coverage, self._domain_raster(columns)
        if self._partial is not None:
            has_parts = keeps_parts and self._layer.solid_domains is not None
            columns = [*columns, *self._partial.columns, *(self._partial.grade_columns if has_parts else ())]
            provenance = {**provenance, **self._partial.provenance}
        self._rasters: dict[ColumnRole, RasterWriter] = {}
        for role, output in self._outputs.rasters.items():
            # Tonnage belongs with metal, or the recoveries could not be summed.
            roles = (ColumnRole.PROBABILITY, role) if role is ColumnRole.RECOVERY else (role,)
            if any(column.role is role for column in columns):
                bands = [column for column in columns if column.role in roles]
                bands = quality_columns(columns) if role is ColumnRole.QUALITY else bands
                self._rasters[role] = RasterWriter(output, grid, bands, crs, provenance)
            else:
                self._log.info(tr("{} is not written: this run has nothing to put in it.").format(output.label))
        self._sections = None
        if self._outputs.wants_preview and grid.dimensions == 3:
            is_partial = self._partial is not None
            drawn = [*(one for one in columns if one.role is not ColumnRole.REALISATION), *self.drawn_realisations]
            self._sections = KeptSections(grid, drawn, self._layer, self._limits.ground, is_partial=is_partial)
        self._points = None
        if self._outputs.points is not None:
            sized = [*columns, *self._block_values(np.empty((0, grid.dimensions)), coverage)]
            self._points = PointWriter(self._outputs.points, sized, grid.dimensions, crs)

    def tiles(self) -> Iterator[tuple[Any, Targets]]:
        for window in self.grid.windows():
            wanted, proportions = self._cells_to_estimate(window)
            if not wanted.any():
                self.done += len(wanted)
                continue
            centres = self.grid.centres(window)
            if proportions is None:
                wanted = self._limits.below_ground(centres, wanted, self.tally)
            centres = centres if wanted.all() else centres[wanted]
            secondaries, categories = self._layer.secondaries_at(centres), self._domains.at(centres)
            targets = Targets(
                centres, secondaries, categories, self.grid.cell_size, self._discretisation, self._rotation
            )
            if self._partial is not None and proportions is not None:
                proportions = proportions[:, wanted]
                targets.proportions = self._partial.by_domain(proportions)
            yield (window, wanted, targets, proportions), targets

    def _cells_to_estimate(self, window: Window) -> tuple[np.ndarray, np.ndarray | None]:
        """And, if blocks can be partial, the proportions of all the window's cells, which are written here."""
        wanted = np.ones(np.prod(window.shape), dtype=bool)
        wanted, proportions = self._limits.cells_in_mask(self.grid, window, wanted, self.tally), None
        if self._partial is not None:
            proportions = self._partial.measure(window, wanted, self.tally)
            wanted = proportions.any(axis=0)
            # Rock that gets no estimate keeps its proportion, so that a statement can tell how much is missing.
            if ColumnRole.PROPORTION in self._rasters:
                self._rasters[ColumnRole.PROPORTION].write(window, self._partial.values(proportions))
        if self._coverage.limit is not None and wanted.any():
            reached = self._coverage.limit.covers_cells(self.grid, window)
            self.tally.miss(out_of_reach(), wanted & ~reached)
            wanted = wanted & reached
        return wanted, proportions

    def write(self, key: Any, prediction: Prediction) -> None:
        window, wanted, targets, proportions = key
        if self._partial is None:
            self._keep_some(targets, prediction)
        else:
            found = self._partial.in_order_of_solids(prediction.columns)
            prediction = Prediction({**found, **self._partial.values(proportions)}, prediction.tally)
            draws = int(np.clip(_MOST_DRAWS // self.count, 1, _DRAWS_PER_BLOCK))
            self._keep_some(*self._partial.drawn_by_volume(targets, prediction, draws))
        centres, cells = targets.coordinates, prediction.columns
        if not wanted.all():
            cells = {name: np.full(len(wanted), np.nan) for name in prediction.columns}
            Prediction(cells).put(wanted, prediction)
        for role, raster in self._rasters.items():
            if role is not ColumnRole.PROPORTION:
                raster.write(window, cells)
        if self._points is not None:
            added = {column.name: values for column, values in self._block_values(centres, self._coverage).items()}
            self._points.write(centres, {**prediction.columns, **added})
        if self._sections is not None:
            self._sections.add(window, cells)
        if self._outputs.wants_preview:
            levels, rows, columns = (np.array(run) % self._stride == 0 for run in window)
            kept = (levels[:, None, None] & rows[:, None] & columns).ravel()[wanted]
            self._previews.append((centres[kept], previewed(prediction.columns, self._columns, kept)))
        self.tally.add(prediction.tally)
        self.done += len(wanted)

    def shares_inside(self, key: Any) -> np.ndarray | float:
        return 1.0 if key[3] is None else key[3].sum(axis=0)

    def record(self, provenance: Mapping[str, str]) -> None:
        for raster in self._rasters.values():
            raster.record(provenance)

    def close(self) -> Preview | None:
        if self._partial is not None:
            self._partial.report(self._log)
        if not self._previews:
            return None
        coordinates, parts = zip(*self._previews)
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        spacing = tuple(self._stride * edge for edge in self.grid.cell_size)
        return Preview(np.concatenate(coordinates), columns, spacing, self.grid, self._sections)
