"""Where estimates are wanted: inside a mask and below the ground."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from osgeo import gdal, ogr, osr
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsPoint, QgsRasterLayer

from ...core.block_models.grid import Grid, Window
from ...core.block_models.plan import Limits
from ...core.block_models.proportions import Ground
from ...core.geology.solids.rays import highest_elevations
from ...core.runtime.cancellation import checkpoint
from ...core.runtime.log import Log, OreKrigeError
from ..translation import tr
from .crs import Frame
from .features import Source, feature_batches
from .raster_input import RasterInput, is_ground_code, open_raster
from .solids import read_surface


@dataclass(frozen=True)
class LimitSettings:
    mask: Source | None
    topography: QgsRasterLayer | None
    reach: float | None
    has_search_radius: bool
    topography_surface: Source | None


def read_limits(settings: LimitSettings, frame: Frame, dimensions: int, log: Log) -> Limits:
    mask = None if settings.mask is None else _PolygonMask(settings.mask, frame)
    label = "`topography`" if settings.topography_surface is None else "`topography_surface`"
    if dimensions == 2 and (settings.topography is not None or settings.topography_surface is not None):
        log.warn(tr("{} has no effect in 2D. Give the samples elevations for a block model.").format(label))
    ground = _read_ground(settings, frame, log) if dimensions == 3 else None
    return Limits(mask, ground, label, settings.reach, settings.has_search_radius)


class _PolygonMask:
    """The polygons of a layer, as the core's `Mask`."""

    def __init__(self, source: Source, frame: Frame) -> None:
        self._shape = _read_mask(source, frame)
        # GDAL 3.11 renamed the driver. Any system will do for the layer, but GDAL warns if it has none.
        driver = ogr.GetDriverByName("MEM" if int(gdal.VersionInfo()) >= 3_110_000 else "Memory")
        self._polygons = driver.CreateDataSource("")
        layer = self._polygons.CreateLayer("mask", osr.SpatialReference('LOCAL_CS["grid"]'))
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkb(bytes(self._shape.asWkb())))
        layer.CreateFeature(feature)

    def holds_cells(self, grid: Grid, window: Window) -> np.ndarray:
        canvas = gdal.GetDriverByName("MEM").Create("", len(window.columns), len(window.rows))
        canvas.SetGeoTransform(grid.geotransform(window))
        gdal.RasterizeLayer(canvas, [1], self._polygons.GetLayer(), burn_values=[1])
        return np.asarray(canvas.ReadAsArray() > 0)

    def holds(self, points: np.ndarray) -> np.ndarray:
        engine, inside = QgsGeometry.createGeometryEngine(self._shape.constGet()), np.ones(len(points), dtype=bool)
        engine.prepareGeometry()
        for start in range(0, len(points), 20_000):
            checkpoint()
            rows = slice(start, start + 20_000)
            inside[rows] = [engine.intersects(QgsPoint(x, y)) for x, y in points[rows, :2].tolist()]
        return inside


class _RasterGround:
    """Elevations from a raster. A code for no value is not ground, even if the file does not declare the code."""

    def __init__(self, raster: RasterInput, log: Log) -> None:
        self._raster, self._log = raster, log
        self._has_warned = False

    def __call__(self, points: np.ndarray) -> np.ndarray:
        elevations = self._raster.at(points)
        is_code = is_ground_code(elevations)
        if is_code.any() and not self._has_warned:
            self._has_warned = True
            message = tr(
                "`topography` has cells of {:g}, which are taken to have no value. No rock is counted under them. "
                "Fill the gaps in '{}', for example with 'Fill nodata'."
            )
            self._log.warn(message.format(elevations[is_code][0], self._raster.name))
        return np.where(is_code, np.nan, elevations)


def _read_ground(settings: LimitSettings, frame: Frame, log: Log) -> Ground | None:
    raster = open_raster(settings.topography)
    if settings.topography_surface is None:
        return None if raster is None else _RasterGround(raster.in_frame(frame, is_ground=True), log)
    if raster is not None:
        raise OreKrigeError(tr("Give the ground as `topography` or `topography_surface`, not both."))
    return partial(highest_elevations, read_surface(settings.topography_surface, frame))


def _read_mask(source: Source, frame: Frame) -> QgsGeometry:
    layer = source.features
    batches = feature_batches(layer, QgsFeatureRequest().setNoAttributes())
    shapes = [feature.geometry().makeValid() for batch in batches for feature in batch if feature.hasGeometry()]
    mask = QgsGeometry.unaryUnion(shapes)
    if mask.isEmpty() or mask.area() <= 0:
        raise OreKrigeError(tr("`mask` has no polygon. Check any selection or filter on it, or leave it empty."))
    return frame.geometry_from(mask, frame.source_crs(layer.sourceCrs(), source.label))
