"""Rasters as block models, and opening any layer as one."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any, cast

import numpy as np
from qgis.core import QgsProcessingContext, QgsRasterLayer, QgsVectorLayer

from ...core.block_models.grid import Grid, Window
from ...core.block_models.model import (
    BlockModel,
    BlockModelSettings,
    GridModel,
    is_proportion,
    not_on_one_grid,
    on_a_grid,
)
from ...core.prediction import Column, ColumnRole
from ...core.runtime.log import Log, OreKrigeError
from ...core.tables.table import distinct
from ..translation import tr
from .block_model import LayerModel
from .point_model import PointModel
from .raster_input import RasterInput

_TEMPORARY_PREFIX = "OUTPUT"


class RasterModel(LayerModel, GridModel):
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
        self._first = first = rasters[0]
        GridModel.__init__(self, first.grid, title, settings, log)
        self.set_crs(first.crs, context)
        self.provenance, self.variable = first.provenance, first.provenance.get("VARIABLE", "")
        self.has_named_columns = bool(first.columns)
        found = [(raster, *entry) for raster in rasters for entry in enumerate(_columns_of(raster))]
        # Copper's estimate and gold's are told apart by name, not by their order.
        are_mixed = len({column.variable for _, _, column in found} - {""}) > 1
        names = distinct(
            f"{column.variable}_" * bool(are_mixed and column.variable and not is_proportion(column)) + column.name
            for _, _, column in found
        )
        self.columns = {name: replace(column, name=name) for name, (_, _, column) in zip(names, found)}
        self.sources = {name: (raster, position) for name, (raster, position, _) in zip(names, found)}

    def read(self, window: Window, name: str) -> np.ndarray:
        raster, position = self.sources[name]
        return raster.read(window, position)

    def values_at(self, points: np.ndarray, name: str) -> np.ndarray:
        raster, position = self.sources[name]
        return raster.at(points, position)

    def class_names(self, name: str) -> dict[int, str]:
        return self.sources[name][0].class_names()

    def beside(self, model: BlockModel) -> GridModel:
        raster = copy(self._first).in_frame(cast("LayerModel", model).frame())
        return RasterModel([raster], self.title, self.settings, self.log, self.context)

    def check_on_grid_of(self, other: GridModel) -> None:
        self._first.check_fits_grid()
        super().check_on_grid_of(other)
        if self.crs.isValid() and other.crs.isValid() and self.crs != other.crs:
            raise not_on_one_grid(self.title, other.title)

    def check_not_reprojected(self) -> None:
        for raster in dict.fromkeys(raster for raster, _ in self.sources.values()):
            raster.check_not_warped(self.log)


def raster_values(layer: QgsRasterLayer, log: Log, context: QgsProcessingContext) -> RasterModel:
    """A raster that gives values to the blocks of another block model, such as their densities or classes."""
    raster = RasterInput(layer)
    return RasterModel([raster], _title(raster, raster.name), BlockModelSettings(), log, context)


def _columns_of(raster: RasterInput) -> list[Column]:
    names = [raster.name] if raster.bands == 1 else [f"{raster.name}_{band + 1}" for band in range(raster.bands)]
    return raster.columns or [Column(name, name, ColumnRole.ESTIMATE) for name in names]


def read_models(
    layers: Sequence[Any], settings: BlockModelSettings, log: Log, context: QgsProcessingContext
) -> list[LayerModel]:
    """A block model for each layer, each with a different title."""
    models = [open_model(layer, settings, log, context) for layer in layers]
    for model, title in zip(models, distinct(model.title for model in models)):
        model.title = title
    return models


def join_models(
    layers: Sequence[Any], settings: BlockModelSettings, log: Log, context: QgsProcessingContext
) -> LayerModel:
    """One block model with the columns of all the layers."""
    first = open_model(layers[0], settings, log, context)
    if len(layers) == 1:
        return first
    if not all(isinstance(layer, QgsRasterLayer) for layer in layers):
        raise OreKrigeError(tr("Only rasters can be exported together. Export each point layer on its own."))
    for layer in layers[1:]:
        raster_values(layer, log, context).check_on_grid_of(on_a_grid(first, "`input`"))
    return RasterModel([RasterInput(layer) for layer in layers], first.title, settings, log, context)


def open_model(layer: Any, settings: BlockModelSettings, log: Log, context: QgsProcessingContext) -> LayerModel:
    if isinstance(layer, QgsVectorLayer):
        return PointModel(layer, settings, log, context)
    return open_raster_model(layer, settings, log, context)


def open_raster_model(layer: Any, settings: BlockModelSettings, log: Log, context: QgsProcessingContext) -> RasterModel:
    if not isinstance(layer, QgsRasterLayer):
        raise OreKrigeError(tr("`input` must be a raster or a layer of block points. Check its path."))
    raster = RasterInput(layer)
    raster.check_fits_grid()
    return RasterModel([raster], _title(raster, layer.name()), settings, log, context)


def _title(raster: RasterInput, name: str) -> str:
    # Temporary files are all named after their output, which tells a reader nothing.
    return (raster.provenance.get("TITLE") or name) if name.startswith(_TEMPORARY_PREFIX) else name
