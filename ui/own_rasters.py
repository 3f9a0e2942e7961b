"""Recognising the rasters that OreKrige wrote."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsRasterLayer

from ..algorithms.reading.raster_input import RasterInput
from ..core.runtime.log import OreKrigeError


def own_raster(layer: Any) -> RasterInput | None:
    """A layer's raster, or None if OreKrige did not write it or another program has since replaced its file."""
    if not isinstance(layer, QgsRasterLayer) or not layer.isValid():
        return None
    try:
        raster = RasterInput(layer)
    except OreKrigeError:
        return None
    return raster if raster.columns and raster.has_bands_of(layer) else None
