"""The grid of a run, from settings and layers that may be in other coordinate systems."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY, QgsRasterLayer, QgsRectangle

from ...core.block_models.grid import Grid
from ...core.block_models.layout import GridSettings, Rectangle, Template, lay_out_grid, stored_angle
from ...core.runtime.log import Log, OreKrigeError
from .crs import Frame, length_unit
from .raster_input import RasterInput


@dataclass(frozen=True)
class Extent:
    box: QgsRectangle
    crs: QgsCoordinateReferenceSystem
    """The CRS of the box. It is invalid if the box is in the samples' coordinates."""


@dataclass(frozen=True)
class GridInput:
    """The settings of a grid, with those that may be in another CRS."""

    settings: GridSettings
    extent: Extent | None
    grid_from: QgsRasterLayer | None
    """A raster whose grid is taken as it is."""


def read_grid(given: GridInput, frame: Frame, coordinates: np.ndarray, raster: RasterInput | None, log: Log) -> Grid:
    """The grid for some points. It follows the `raster`, if there is one."""
    template = None
    if raster is not None and raster.fits_grid:
        outline = QgsGeometry.fromPolygonXY([[QgsPointXY(*corner) for corner in raster.grid.outline.tolist()]])
        # The iterator of the vertices does not keep its geometry alive, and QGIS crashes without it.
        outline = frame.geometry_from(outline, raster.crs)
        vertices = np.array([(point.x(), point.y()) for point in outline.vertices()])
        template = Template(raster.grid, vertices, raster.crs == frame.crs)
    return _lay_out(given, frame, coordinates, template, log)


def resampling_grid(given: GridInput, frame: Frame, native: Grid, log: Log) -> Grid:
    """The grid to resample a block model to. The settings' rotation belongs to its `native` grid, and is not used."""
    corners = native.outline
    if native.cell_height is not None:
        corners = np.c_[corners, [native.z_min, native.z_max] * 2]
    given = replace(given, settings=replace(given.settings, rotation=None))
    return _lay_out(given, frame, corners, Template(native, native.outline), log)


def _lay_out(given: GridInput, frame: Frame, coordinates: np.ndarray, template: Template | None, log: Log) -> Grid:
    settings = replace(given.settings, extent=None if given.extent is None else _box_in_frame(given.extent, frame))
    if given.grid_from is not None:
        grid = _grid_from(given.grid_from, settings, frame, coordinates.shape[1], log)
        template, settings = Template(grid, grid.outline), replace(settings, rotation=None)
    return lay_out_grid(settings, coordinates, template, length_unit(frame.crs), log)


def _grid_from(layer: QgsRasterLayer, settings: GridSettings, frame: Frame, dimensions: int, log: Log) -> Grid:
    raster = RasterInput(layer).in_frame(frame)
    raster.check_fits_grid()
    if raster.crs != frame.crs:
        message = "'{}' of `grid_from` is in another CRS, or in degrees. Reproject the samples to its projected CRS."
        raise OreKrigeError(message.format(raster.name))
    fixed = ["cell_size", "extent"]
    if stored_angle(settings.rotation or raster.grid.rotation) != raster.grid.rotation:
        fixed.append("rotation")
    if raster.grid.dimensions == 3:
        fixed += ["cell_height", "z_min", "z_max"]
    if clashes := [f"`{name}`" for name in fixed if getattr(settings, name) is not None]:
        raise OreKrigeError(f"`grid_from` already gives the grid. Leave it empty, or clear {', '.join(clashes)}.")
    if raster.grid.dimensions > dimensions:
        log.warn(f"'{raster.name}' is a 3D model but the data are 2D, so only its plan is used.")
    return raster.grid


def _box_in_frame(extent: Extent, frame: Frame) -> Rectangle:
    box, crs = extent.box, extent.crs
    if box.isEmpty() or not box.isFinite():
        raise OreKrigeError("`extent` has no area. Write it as xmin,xmax,ymin,ymax, or leave it empty.")
    if not (crs.isValid() and frame.crs.isValid()):
        in_degrees = QgsRectangle(-360, -90, 360, 90).contains(box) and box.width() <= 180
        crs = frame.declared if in_degrees else frame.crs
    box = frame.geometry_from(QgsGeometry.fromRect(box), crs).boundingBox()
    return Rectangle(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
