"""Reading rasters and block models: by window, or at points."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ...core.arithmetic import significant
from ...core.block_models.grid import Window, cell_index
from ...core.prediction import CLASS_NODATA, class_codes
from ...core.runtime.cancellation import checkpoint
from ...core.runtime.log import Log, OreKrigeError
from ...core.tables.negatives import MISSING_CODES
from ..translation import tr
from .crs import Frame, length_unit, real_crs, unit_to_state
from .gdal_errors import none_on_failure
from .raster_format import NODATA, grid_as_written, read_description, read_provenance

_PATCH = 1024
_BEYOND_ANY_GROUND = 32_000
"""A limit in metres or feet, just short of the 32,767 and -32,768 that elevation models use for no value."""


class RasterInput:
    """A raster file, read only as far as needed. Values have scale and offset applied, and are NaN for nodata.

    `grid` has levels and `columns` has entries only for a raster that OreKrige wrote.
    """

    def __init__(self, layer: QgsRasterLayer) -> None:
        self._dataset: Any = none_on_failure(gdal.Open, layer.source()) if layer.providerType() == "gdal" else None
        if self._dataset is None:
            raise OreKrigeError(tr("'{}' is not a raster file. Export it as a GeoTIFF first.").format(layer.name()))
        # The file's name, unlike the layer's, is the same in a script and in the project.
        self.name, self.crs = Path(layer.source()).stem, real_crs(layer.crs())
        self.grid, self.columns = read_description(self._dataset)
        self.provenance = read_provenance(self._dataset)
        self.bands = int(self._dataset.RasterCount)
        self._geotransform = self._dataset.GetGeoTransform()
        provider = layer.dataProvider()
        self._user_nodata = [
            [(span.min(), span.max()) for span in provider.userNoDataValues(band + 1)] for band in range(self.bands)
        ]
        self._frame: Frame | None = None

    @property
    def fits_grid(self) -> bool:
        """Whether `grid` places its cells rightly: they may be rotated, but not sheared or mirrored."""
        grid = self.grid
        steps, stored = (np.array(numbers)[[1, 2, 4, 5]] for numbers in (grid.geotransform(), self._geotransform))
        drift = np.abs(steps - stored).max() * max(grid.columns, grid.rows)
        return bool(drift < 1e-3 * min(grid.cell_x, grid.cell_y))

    def check_fits_grid(self) -> None:
        if not self.fits_grid:
            message = tr("'{}' is sheared or upside down. Warp it to a north-up grid first.")
            raise OreKrigeError(message.format(self.name))

    def check_not_warped(self, log: Log) -> None:
        """Refuse a reprojected raster and warn of a resampled one.

        Warping keeps the metadata and the bench height, but makes new cells in place of the blocks.
        """
        if not self.columns or (was := grid_as_written(self._dataset)) is None:
            # An older raster has no record of its grid, but nobody chooses a cell size of so many digits.
            if self.columns and abs(significant(self.grid.cell_x, 8) / self.grid.cell_x - 1) > 1e-11:
                message = tr("The cells of '{}' are {!r} wide. If it has been reprojected, its tonnes are wrong.")
                log.warn(message.format(self.name, self.grid.cell_x))
            return
        steps, projection = np.array(was.geotransform)[[1, 2, 4, 5]], self.crs.toProj()
        has_its_cells = np.allclose(np.array(self._geotransform)[[1, 2, 4, 5]], steps, atol=1e-9 * np.abs(steps).max())
        corner = np.linalg.solve(steps.reshape(2, 2), np.subtract(self._geotransform, was.geotransform)[[0, 3]])
        is_clipped = np.allclose(corner, corner.round(), atol=1e-3)
        if has_its_cells and (is_clipped or [self.grid.columns, self.grid.rows] == was.shape):
            return
        if was.projection and projection != was.projection:
            message = tr(
                "'{}' has been reprojected, so its cells are not the blocks that were estimated, and its tonnes would "
                "be wrong. Use the raster as it was written, which QGIS can show in any CRS."
            )
            raise OreKrigeError(message.format(self.name))
        message = tr(
            "'{}' has been resampled or moved, so its cells are not the blocks that were estimated. For the true "
            "tonnes, use the raster as it was written."
        )
        log.warn(message.format(self.name))

    def has_bands_of(self, layer: QgsRasterLayer) -> bool:
        """Whether the file's bands are still those that the layer read from it."""
        names = (self._dataset.GetRasterBand(number + 1).GetDescription() for number in range(self.bands))
        return layer.bandCount() == self.bands and all(
            name in layer.bandName(number) for number, name in enumerate(names, 1)
        )

    def in_frame(self, frame: Frame, *, is_ground: bool = False) -> RasterInput:
        """From now on take points in the frame's coordinates."""
        unit = self._dataset.GetRasterBand(1).GetUnitType() if is_ground else ""
        stated = (
            "ft"
            if re.search("ft|f(oo|ee)t", unit.lower())
            else "m"
            if re.fullmatch("m|met(re|er)s?", unit.lower())
            else ""
        )
        if stated and stated != (unit_to_state(frame.crs) or stated):
            message = tr(
                "'{}' has its elevations in {}, and the model is in {}. Convert them with the raster calculator."
            )
            frame.log.warn(message.format(self.name, stated, length_unit(frame.crs)))
        has_elevations = is_ground or self.grid.dimensions == 3
        self._frame, self.crs = frame, frame.source_crs(self.crs, f"'{self.name}'", has_elevations=has_elevations)
        return self

    def class_names(self) -> dict[int, str]:
        """The name of each cell value, if the raster has names."""
        if self.columns and self.columns[0].labels:
            return dict(zip(class_codes(self.columns[0]), self.columns[0].labels))
        names: Sequence[str] = self._dataset.GetRasterBand(1).GetCategoryNames() or ()
        return {code: name for code, name in enumerate(names) if name}

    def read(self, window: Window, column: int = 0) -> np.ndarray:
        """The values of one column, as an array of the window's shape."""
        first = column * self.grid.levels
        return np.array([self._read_band(first + level, window.rows, window.columns) for level in window.levels])

    def read_stack(self, window: Window, column: int = 0) -> np.ndarray:
        """The same values as `read` gives, but far quicker for a small window through many levels."""
        if (nodata := self._plain_nodata) is None:
            return self.read(window, column)
        bands = [column * self.grid.levels + level + 1 for level in window.levels]
        box = (window.columns.start, window.rows.start, len(window.columns), len(window.rows))
        stored = none_on_failure(self._dataset.ReadRaster, *box, buf_type=gdal.GDT_Float64, band_list=bands)
        self._dataset.FlushCache()
        if stored is None:
            return self.read(window, column)
        values = np.frombuffer(stored).reshape(window.shape)
        return np.where((values == nodata) | np.isinf(values), np.nan, values)

    @cached_property
    def _plain_nodata(self) -> float | None:
        """The one nodata value of all the bands, if they need nothing else done to them."""
        bands = [self._dataset.GetRasterBand(number + 1) for number in range(self.bands)]
        kinds = {
            (band.GetMaskFlags(), band.GetScale() or 1, band.GetOffset() or 0, band.GetNoDataValue()) for band in bands
        }
        plain = (nodata for nodata in (NODATA, CLASS_NODATA) if kinds == {(gdal.GMF_NODATA, 1, 0, nodata)})
        return None if any(self._user_nodata) else next(plain, None)

    def at(self, points: np.ndarray, column: int = 0, outside: float = np.nan) -> np.ndarray:
        """The value of the cell under each point, or else `outside`. A plain raster holds all the way down."""
        cells = self._cells(self._frame.points_to(points, self.crs) if self._frame else points)
        values = np.full(len(points), outside)
        cells = np.array(list(map(cell_index, cells, self.grid.whole.shape)))
        inside = np.flatnonzero((cells >= 0).all(axis=0))
        levels, rows, columns = cells[:, inside]
        patches = (levels * self.grid.rows + rows // _PATCH) * self.grid.columns + columns // _PATCH
        order = np.argsort(patches, kind="stable")
        for batch in np.split(order, np.flatnonzero(np.diff(patches[order])) + 1) if len(order) else ():
            checkpoint()
            spans = [range(int(axis[batch].min()), int(axis[batch].max()) + 1) for axis in (rows, columns)]
            patch = self._read_band(column * self.grid.levels + int(levels[batch[0]]), *spans)
            values[inside[batch]] = patch[rows[batch] - spans[0].start, columns[batch] - spans[1].start]
        return values

    def _cells(self, points: np.ndarray) -> np.ndarray:
        """The fractional level, row and column of each point."""
        x_origin, across, skew_x, y_origin, skew_y, down = self._geotransform
        inverse = np.linalg.inv([[skew_x, across], [down, skew_y]])
        plan = inverse @ (points[:, :2] - (x_origin, y_origin)).T
        if self.grid.cell_height is None:
            return np.vstack([np.zeros(len(points)), plan])
        if points.shape[1] < 3:
            message = tr(
                "'{}' is a 3D block model but the samples are used in 2D. Give them elevations in `z_field`, or "
                "take one bench with 'Slice block model'."
            )
            raise OreKrigeError(message.format(self.name))
        return np.vstack([(self.grid.z_max - points[:, 2]) / self.grid.cell_height, plan])

    def _read_band(self, index: int, rows: range, columns: range) -> np.ndarray:
        checkpoint()
        band = self._dataset.GetRasterBand(index + 1)
        box = (columns.start, rows.start, len(columns), len(rows))
        values = none_on_failure(band.ReadAsArray, *box, buf_type=gdal.GDT_Float64)
        has_mask = band.GetMaskFlags() != gdal.GMF_ALL_VALID
        mask = none_on_failure(band.GetMaskBand().ReadAsArray, *box) if has_mask and values is not None else 1
        if values is None or mask is None:
            raise OreKrigeError(tr("Cannot read '{}': {}. Export it again.").format(self.name, gdal.GetLastErrorMsg()))
        missing = ~np.isfinite(values) | (mask == 0)
        values = values * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)
        for low, high in self._user_nodata[index]:
            missing |= ~(values < low) & ~(values > high)
        # GDAL would otherwise keep what was read, up to a twentieth of the machine's memory.
        band.FlushCache()
        return np.where(missing, np.nan, values)


def is_ground_code(elevations: np.ndarray) -> np.ndarray:
    """Which elevations are codes for no value that their file does not declare. The ground can really be at -99."""
    is_code = np.isin(elevations, [code for code in MISSING_CODES if code < -99])
    return is_code | (np.abs(elevations) > _BEYOND_ANY_GROUND)


def open_raster(layer: QgsRasterLayer | None) -> RasterInput | None:
    return None if layer is None else RasterInput(layer)
