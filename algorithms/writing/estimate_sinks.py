"""Writing an estimator's results as they come, for a grid or for the points of a layer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.block_models.coverage import UNDRILLED
from ...core.block_models.estimating import Sink, TileResult
from ...core.block_models.grid import Grid, Window
from ...core.block_models.model import ROTATION_COLUMN, SIZE_COLUMNS
from ...core.block_models.plan import BlockPlan, GridPlan, PointPlan
from ...core.estimators.quality import quality_columns
from ...core.prediction import Column, ColumnRole, Prediction
from ...core.runtime.log import Log, OreKrigeError
from ..reading.crs import unit_to_state
from ..reading.features import Features
from ..reading.samples import SampleLayer
from ..sections.kept import KeptSections
from ..translation import tr
from .outputs import Output
from .point_output import PointWriter, unit_constants, write_beside
from .raster_output import RasterWriter

PREVIEW_POINTS = 400_000
PREVIEWED_REALISATIONS = 3
MAX_POINTS = 50_000_000


@dataclass(frozen=True)
class EstimateOutputs:
    """What the user has asked an estimator for."""

    rasters: Mapping[ColumnRole, Output]
    points: Output | None
    wants_preview: bool
    sums_tonnes: bool = False
    """Whether the run adds up the tonnes of its targets, and so needs them even if no layer does."""

    @property
    def wants_only_estimates(self) -> bool:
        """Whether an estimator can skip the variances."""
        grades = {ColumnRole.ESTIMATE, ColumnRole.PART_GRADE, ColumnRole.PROPORTION}
        return set(self.rasters) <= grades and self.points is None and not self.wants_preview


@dataclass
class Preview:
    """A thinned copy of the results, enough to draw: every nth cell of a grid, or every nth point."""

    coordinates: np.ndarray
    columns: dict[str, np.ndarray]
    spacing: tuple[float, ...] | None
    """The distances between the cells that were kept, or None for scattered points."""
    grid: Grid | None = None
    sections: KeptSections | None = None
    """A section and a bench of a 3D grid, with none of their blocks left out."""


def check_outputs(outputs: EstimateOutputs, plan: BlockPlan, log: Log) -> None:
    """Before the fit, refuse outputs that could not hold the results, and tell of those that will be lacking."""
    if plan.grid is None:
        if outputs.rasters:
            log.info(tr("The estimates are at the points of `targets`, so no raster is written."))
    elif outputs.points is not None and plan.count > MAX_POINTS:
        message = tr("{} would hold {}; the limit is {:,}. Use larger cells, or only the rasters.")
        raise OreKrigeError(message.format(outputs.points.label, plan.grid.describe(), MAX_POINTS))
    elif plan.site.solids and ColumnRole.PROPORTION not in outputs.rasters and outputs.points is None:
        log.info(tr("Some blocks are only partly inside `solids`. To sum tonnes, also ask for `output_proportion`."))


class GridSink(Sink):
    """Writes the rasters and the block points of a grid, tile by tile, and keeps a preview."""

    def __init__(
        self,
        outputs: EstimateOutputs,
        plan: GridPlan,
        layer: SampleLayer,
        provenance: Mapping[str, str],
        drawn_realisations: Sequence[Column],
        log: Log,
    ) -> None:
        """Open the outputs. A simulation gives `drawn_realisations` for its report, even if no output takes them."""
        grid, columns, crs = plan.grid, plan.columns, layer.frame.crs
        self._plan, self._crs, self._wants_preview = plan, crs, outputs.wants_preview
        self._rasters: dict[ColumnRole, RasterWriter] = {}
        for role, output in outputs.rasters.items():
            # Tonnage belongs with metal, or the recoveries could not be summed.
            roles = (ColumnRole.PROBABILITY, role) if role is ColumnRole.RECOVERY else (role,)
            if any(column.role is role for column in columns):
                bands = [column for column in columns if column.role in roles]
                bands = quality_columns(columns) if role is ColumnRole.QUALITY else bands
                self._rasters[role] = RasterWriter(output, grid, bands, crs, {**provenance, **plan.provenance})
            else:
                log.info(tr("{} is not written: this run has nothing to put in it.").format(output.label))
        self._sections = self._points = None
        if outputs.wants_preview and grid.dimensions == 3:
            drawn = [*(one for one in columns if one.role is not ColumnRole.REALISATION), *drawn_realisations]
            self._sections = KeptSections(grid, drawn, layer, plan.limits.ground, is_partial=plan.partial is not None)
        if outputs.points is not None:
            added = _block_values(plan, np.empty((0, grid.dimensions)), crs)
            self._points = PointWriter(outputs.points, [*columns, *added], grid.dimensions, crs)
        self._previews: list[tuple[np.ndarray, dict[str, np.ndarray]]] = []
        self._stride = int(np.ceil((plan.count / PREVIEW_POINTS) ** (1 / grid.dimensions)))

    def add_proportions(self, window: Window, proportions: Mapping[str, np.ndarray]) -> None:
        if ColumnRole.PROPORTION in self._rasters:
            self._rasters[ColumnRole.PROPORTION].write(window, proportions)

    def add(self, result: TileResult) -> None:
        window, centres = cast("Window", result.tile.window), result.tile.targets.coordinates
        for role, raster in self._rasters.items():
            if role is not ColumnRole.PROPORTION:
                raster.write(window, result.cells)
        if self._points is not None:
            added = {column.name: values for column, values in _block_values(self._plan, centres, self._crs).items()}
            self._points.write(centres, {**result.values, **added})
        if self._sections is not None:
            self._sections.add(window, result.cells)
        if self._wants_preview:
            levels, rows, columns = (np.array(run) % self._stride == 0 for run in window)
            kept = (levels[:, None, None] & rows[:, None] & columns).ravel()[result.tile.rows]
            self._previews.append((centres[kept], _previewed(result.values, self._plan.columns, kept)))

    def close(self, provenance: Mapping[str, str]) -> Preview | None:
        """Record what is known only at the end, and give the preview."""
        for raster in self._rasters.values():
            raster.record(provenance)
        if self._points is not None:
            self._points.record(provenance)
        if not self._previews:
            return None
        coordinates, tiles = zip(*self._previews)
        columns = {name: np.concatenate([tile[name] for tile in tiles]) for name in tiles[0]}
        spacing = tuple(self._stride * edge for edge in self._plan.grid.cell_size)
        return Preview(np.concatenate(coordinates), columns, spacing, self._plan.grid, self._sections)


class PointSink(Sink):
    """Gathers the results at the points of a layer, and then writes them beside the layer's fields."""

    def __init__(
        self,
        output: Output | None,
        plan: PointPlan,
        features: Features,
        rows: np.ndarray,
        crs: QgsCoordinateReferenceSystem,
    ) -> None:
        """Start with no results. `rows` has the row in `features` of each of the plan's points."""
        self._output, self._plan, self._features, self._rows, self._crs = output, plan, features, rows, crs
        self._result = Prediction({column.name: np.full(len(rows), np.nan) for column in plan.columns})
        self._result.columns.update(plan.in_solids)

    def add(self, result: TileResult) -> None:
        self._result.put(result.tile.rows, Prediction(dict(result.values)))

    def close(self, provenance: Mapping[str, str]) -> Preview:
        places, output, columns = self._plan.targets.coordinates, self._output, self._plan.columns
        if output is not None:
            added = _block_values(self._plan, places, self._crs)
            values = {**self._result.columns, **{column.name: cells for column, cells in added.items()}}
            fields, name = [*columns, *added], output.variable
            write_beside(output, self._features, fields, self._rows, values, variable=name, findings=provenance)
        kept = slice(None, None, len(places) // PREVIEW_POINTS + 1)
        return Preview(places[kept], _previewed(self._result.columns, columns, kept), None)


def _block_values(plan: BlockPlan, centres: np.ndarray, crs: QgsCoordinateReferenceSystem) -> dict[Column, np.ndarray]:
    """The columns that block points have beside the results."""
    constants = dict(zip(SIZE_COLUMNS, plan.block_size or ()))
    if plan.rotation:
        constants[ROTATION_COLUMN] = plan.rotation
    if plan.block_size:
        constants.update(unit_constants(unit_to_state(crs), plan.columns[0].variable))
    values = {column: np.full(len(centres), value, dtype=float) for column, value in constants.items()}
    if plan.block_size and plan.coverage.may_pass_the_drilling:
        values[UNDRILLED] = 1.0 - plan.coverage.drilled.covers(centres) if len(centres) else np.empty(0)
    return values


def _previewed(values: Mapping[str, np.ndarray], columns: Sequence[Column], rows: Any) -> dict[str, np.ndarray]:
    """Some rows of the values. Only a few realisations are kept, so that memory does not grow with their number."""
    realisations = [column.name for column in columns if column.role is ColumnRole.REALISATION]
    left_out = set(realisations[PREVIEWED_REALISATIONS:])
    return {name: cells[rows] for name, cells in values.items() if name not in left_out}
