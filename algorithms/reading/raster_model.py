"""A block model that is stored as one or more rasters on one grid."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from qgis.core import (
    QgsProcessingContext,
)

from ...core.block_models.blocks import Blocks, strips
from ...core.block_models.grid import Grid
from ...core.prediction import Column, ColumnRole
from ...core.runtime.cancellation import checkpoint
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.tables.table import distinct
from ..translation import tr
from .block_model import BlockModel, BlockModelSettings
from .raster_input import RasterInput

_NOT_GRADES = (
    ColumnRole.VARIANCE,
    ColumnRole.PROBABILITY,
    ColumnRole.DOMAIN,
    ColumnRole.DOUBT,
    ColumnRole.QUALITY,
    ColumnRole.ORE,
)


class RasterModel(BlockModel):
    """The columns of one or more rasters on one grid. Each band of a plain raster is a column."""

    grid: Grid

    def __init__(
        self,
        rasters: Sequence[RasterInput],
        title: str,
        settings: BlockModelSettings,
        log: Log,
        context: QgsProcessingContext,
    ) -> None:
        super().__init__(settings, log, context)
        first = rasters[0]
        self.title, self.crs, self.grid = title, first.crs, first.grid
        self.dimensions, self.count, self.rotation = self.grid.dimensions, self.grid.cell_count, self.grid.rotation
        self.provenance, self.variable = first.provenance, first.provenance.get("VARIABLE", "")
        for raster in rasters:
            check_on_grid(raster, first)
        found = [(raster, *entry) for raster in rasters for entry in enumerate(_columns_of(raster))]
        variables = [raster.provenance.get("VARIABLE", "") for raster, _, _ in found]
        # Copper's estimate and gold's are told apart by name, not by their order.
        prefixes = [
            f"{name}_" if name and len(set(variables) - {""}) > 1 and column.role is not ColumnRole.PROPORTION else ""
            for name, (_, _, column) in zip(variables, found)
        ]
        names = distinct(prefix + column.name for prefix, (_, _, column) in zip(prefixes, found))
        self.columns = {name: replace(column, name=name) for name, (_, _, column) in zip(names, found)}
        self.sources = {name: (raster, position) for name, (raster, position, _) in zip(names, found)}

    def tiles(self, names: Sequence[str]) -> Iterator[Blocks]:
        for window in strips(self.grid, len(names)):
            checkpoint()
            south_first = np.arange(np.prod(window.shape)).reshape(window.shape)[:, ::-1].ravel()
            cells = {}
            for name in names:
                raster, position = self.sources[name]
                cells[name] = self._named(raster.read(window, position).ravel()[south_first], name)
            centres = self.grid.centres(window)[south_first]
            yield Blocks(centres, np.broadcast_to(self.grid.cell_size, centres.shape), cells, self.rotation)

    def at(self, points: np.ndarray, name: str, grid: Grid) -> np.ndarray:
        raster, position = self.sources[name]
        return self._named(raster.at(points, position), name)

    def is_text(self, name: str) -> bool:
        return bool(self.sources[name][0].class_names())

    def check_not_reprojected(self) -> None:
        for raster in dict.fromkeys(raster for raster, _ in self.sources.values()):
            raster.check_not_warped(self.log)

    def codes(self, name: str) -> dict[str, int]:
        return {text: code for code, text in self.sources[name][0].class_names().items()}

    def grade_column(self) -> str:
        name = next(iter(self.columns))
        if len(self.columns) > 1 and self.settings.grade_field:
            name = self.column(self.settings.grade_field)
        elif "estimate" in self.columns:
            name = "estimate"
        elif len(self.columns) > 1 and self.columns[name].role not in _NOT_GRADES:
            self.log.warn(tr("'{}' has several bands; the first is used.").format(self.title))
        if self.columns[name].role in _NOT_GRADES:
            raise OreKrigeError(
                tr("'{}' holds the {}, not grades. Choose the estimate.").format(self.title, self.columns[name].alias)
            )
        return name

    def _named(self, values: np.ndarray, name: str) -> np.ndarray:
        return class_cells(self.sources[name][0], values) if self.is_text(name) else values


def check_on_grid(raster: RasterInput, template: RasterInput) -> None:
    raster.check_fits_grid()
    layout, wanted = [
        [grid.columns, grid.rows, grid.levels, *grid.outline.ravel(), grid.z_min, grid.z_max]
        for grid in (raster.grid, template.grid)
    ]
    other_crs = raster.crs.isValid() and template.crs.isValid() and raster.crs != template.crs
    if other_crs or not np.allclose(layout, wanted, rtol=0, atol=min(1e-4 * template.grid.cell_x, 0.1)):
        raise OreKrigeError(
            tr(
                "'{}' and '{}' are not on one grid. Estimate both with the same extent, cell size, benches and "
                "rotation, or give one as the other's `grid_from`."
            ).format(raster.name, template.name)
        )


def class_cells(raster: RasterInput, values: np.ndarray) -> np.ndarray:
    """Cell values as text: the class's name if it has one, and None for no value."""
    names, (codes, code_of) = raster.class_names(), np.unique(np.nan_to_num(values, nan=np.inf), return_inverse=True)
    cells = [None if code == np.inf else names.get(code, f"{code:.15g}") for code in codes.tolist()]
    return np.array(cells, dtype=object)[code_of.ravel()]


def _columns_of(raster: RasterInput) -> list[Column]:
    names = [raster.name] if raster.bands == 1 else [f"{raster.name}_{band + 1}" for band in range(raster.bands)]
    return raster.columns or [Column(name, name, ColumnRole.ESTIMATE) for name in names]
