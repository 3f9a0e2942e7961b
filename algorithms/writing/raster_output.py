"""Columns to a GeoTIFF, tile by tile."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ...core.block_models.grid import Grid, Window
from ...core.prediction import CLASS_NODATA, Column, ColumnRole, class_codes
from ...core.runtime.log import OreKrigeError
from ..reading.gdal_errors import none_on_failure, noting_failures
from ..reading.raster_format import NODATA, add_provenance, describe_raster
from ..styles.renderers import RasterSurvey
from .outputs import Output
from .presentation import present

_MAX_BANDS = 65_535


class RasterWriter:
    """Writes a raster with a band for each column and level."""

    def __init__(
        self,
        output: Output,
        grid: Grid,
        columns: Sequence[Column],
        crs: QgsCoordinateReferenceSystem,
        provenance: Mapping[str, str] | None = None,
        survey: RasterSurvey | None = None,
    ) -> None:
        """Create the file and record `provenance` in it. The title and variable are by default the output's."""
        self._grid, self._columns, self._log = grid, columns, output.log
        label, destination = output.label, output.claim_file()
        self._destination = Path(destination)
        bands, edge, is_classes = len(columns) * grid.levels, grid.tile_edge, bool(columns[0].labels)
        check_band_count(label, bands, "Raise `cell_height`.")
        staged = output.staging.path_for(self._destination)
        output.staging.reserve(
            staged, raster_bytes(grid, len(columns), 2 if is_classes else 8), f"A grid of {grid.describe()}"
        )

        # File blocks that match the tiles are each written once, and a sparse file closes at once when cancelled.
        layout = f"TILED=YES BLOCKXSIZE={edge} BLOCKYSIZE={edge} INTERLEAVE=BAND SPARSE_OK=YES BIGTIFF=IF_SAFER"
        cell_type = gdal.GDT_UInt16 if is_classes else gdal.GDT_Float64
        options = [*layout.split(), "PHOTOMETRIC=MINISBLACK"]
        self._dataset: Any = none_on_failure(
            gdal.GetDriverByName("GTiff").Create, str(staged), grid.columns, grid.rows, bands, cell_type, options
        )
        if self._dataset is None:
            raise self._failure()
        output.staging.on_exit(self.close)
        self._dataset.SetGeoTransform(grid.geotransform())
        if crs.isValid():
            self._dataset.SetProjection(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))
        record = {
            "TITLE": output.title,
            "VARIABLE": output.variable,
            "SETTINGS": output.settings.as_json(),
            **(provenance or {}),
        }
        describe_raster(self._dataset, grid, crs.toProj(), columns, record)
        output.set_result(destination, staged)
        self._survey = survey or RasterSurvey(grid, columns[0], record["VARIABLE"])
        output.staging.on_success(lambda: present(output, destination, record["TITLE"], self._survey, staged, {}))

    def write(self, window: Window, values: Mapping[str, np.ndarray]) -> None:
        """Write a window. `values` holds all its cells for each column, with NaN where there is no value.

        A window that is never written has no values, and takes no room in the file.
        """
        self._survey.add(window, values[self._columns[0].name])
        for position, column in enumerate(self._columns):
            cells = values[column.name].reshape(window.shape)
            if column.labels:
                codes = np.array([*class_codes(column), CLASS_NODATA], dtype=np.uint16)
                cells = codes[np.where(np.isnan(cells), -1, cells).astype(int)]
            else:
                cells = np.where(np.isnan(cells), NODATA, cells)
            for level, plane in zip(window.levels, cells):
                band = self._dataset.GetRasterBand(position * self._grid.levels + level + 1)
                # Flushing keeps GDAL's cache, and so memory, from growing with the grid.
                written = none_on_failure(band.WriteArray, plane, window.columns.start, window.rows.start)
                if written != gdal.CE_None or not _flushed(band):
                    raise self._failure()

    def record(self, provenance: Mapping[str, str]) -> None:
        """Add what is known only once the cells are written."""
        add_provenance(self._dataset, provenance)

    def close(self) -> None:
        """Close the file. By default that happens when the run has ended, so that it keeps all the run's warnings."""
        with noting_failures() as failures:
            if self._dataset is not None:
                self.record(self._log.as_provenance())
            self._dataset = None
        if failures:
            raise self._failure(failures[0])

    def _failure(self, cause: str = "") -> OreKrigeError:
        return OreKrigeError(
            f"Cannot write '{self._destination}': {cause or gdal.GetLastErrorMsg()}. Free some disk space or choose "
            "another folder."
        )


def check_band_count(label: str, bands: int, cure: str) -> None:
    if bands > _MAX_BANDS:
        raise OreKrigeError(f"{label} would need {bands:,} bands; the limit is {_MAX_BANDS:,}. {cure}")


def raster_bytes(grid: Grid, columns: int, cell_bytes: int = 8) -> int:
    """The size of a raster's file if every tile is written."""
    edge = grid.tile_edge
    return -(-grid.columns // edge) * -(-grid.rows // edge) * edge**2 * grid.levels * columns * cell_bytes


def _flushed(band: Any) -> bool:
    """Flush a band, and say whether that worked. Some versions of GDAL return nothing, even on failure."""
    gdal.ErrorReset()
    return not none_on_failure(band.FlushCache) and gdal.GetLastErrorType() < gdal.CE_Failure


def write_raster(output: Output | None, array: np.ndarray, grid: Grid, crs: QgsCoordinateReferenceSystem) -> None:
    """Write one whole array, north row first. Does nothing when the output was not asked for."""
    if output is not None:
        name = output.label.strip("`").lower()
        column = Column(name, name, ColumnRole.ESTIMATE)
        writer = RasterWriter(output, grid, [column], crs)
        writer.write(grid.whole, {column.name: np.asarray(array, dtype=float)})
        writer.close()
