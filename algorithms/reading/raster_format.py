"""What OreKrige records in its rasters, so that a stack of bands can be read back as a block model."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...core.arithmetic import significant
from ...core.block_models.grid import Grid
from ...core.block_models.model import solid_of
from ...core.prediction import CLASS_NODATA, Column, ColumnRole, class_codes
from ...core.runtime.log import OreKrigeError
from ...core.runtime.settings import RunSettings

FORMAT_VERSION = 1
NODATA = -9999.0


class WrittenGrid(NamedTuple):
    """A raster's place when it was written. Other tools copy it unchanged, so it shows what they have done."""

    geotransform: list[float]
    shape: list[int]
    """The number of columns and of rows."""
    projection: str


def grid_as_written(dataset: Any) -> WrittenGrid | None:
    stored = dataset.GetMetadataItem("OREKRIGE_GRID")
    return WrittenGrid(**json.loads(stored)) if stored else None


def describe_raster(
    dataset: Any, grid: Grid, projection: str, columns: Sequence[Column], provenance: Mapping[str, str]
) -> None:
    """Name the bands: every level of the first column from the top down, then those of the next."""
    written = WrittenGrid(list(map(float, grid.geotransform())), [int(grid.columns), int(grid.rows)], projection)
    metadata = {
        "OREKRIGE_GRID": json.dumps(written._asdict()),
        "OREKRIGE_FORMAT_VERSION": str(FORMAT_VERSION),
        "OREKRIGE_COLUMNS": json.dumps([{**vars(column), "role": column.role.value} for column in columns]),
    }
    if grid.cell_height is not None:
        metadata["OREKRIGE_CELL_HEIGHT"] = repr(float(grid.cell_height))
    dataset.SetMetadata(metadata)
    add_provenance(dataset, provenance)
    for position, column in enumerate(columns):
        for level in range(grid.levels):
            band = dataset.GetRasterBand(position * grid.levels + level + 1)
            band.SetNoDataValue(CLASS_NODATA if column.labels else NODATA)
            band.SetMetadataItem("COLUMN", column.name)
            if grid.cell_height is None:
                band.SetDescription(column.alias)
            else:
                band.SetDescription(f"{column.alias}, elevation {grid.elevation(level):.10g}")
                band.SetMetadataItem("ELEVATION", f"{grid.elevation(level):.15g}")
            if column.labels:
                names = dict(zip(class_codes(column), column.labels))
                band.SetCategoryNames([names.get(code, "") for code in range(max(names) + 1)])


def add_provenance(dataset: Any, provenance: Mapping[str, str]) -> None:
    """Record how a raster was made. Readers ignore unknown entries, so a new one needs no new format version."""
    for key, value in provenance.items():
        dataset.SetMetadataItem(f"OREKRIGE_{key}", value)


def read_provenance(dataset: Any) -> dict[str, str]:
    """What was given to `describe_raster` as the raster's provenance."""
    layout = ("FORMAT_VERSION", "COLUMNS", "CELL_HEIGHT", "GRID")
    ours = {key.removeprefix("OREKRIGE_"): text for key, text in dataset.GetMetadata().items() if "OREKRIGE_" in key}
    return {key: text for key, text in ours.items() if key not in layout}


def recorded_settings(provenance: Mapping[str, str]) -> RunSettings:
    """The settings that a block model was made with. Of an older raster, only the texts in its command are known."""
    if "SETTINGS" in provenance:
        return RunSettings.from_json(provenance["SETTINGS"])
    return RunSettings("", dict(re.findall(r"'([A-Z_]+)':[\w(]*'([^']+)'", provenance.get("COMMAND", ""))))


def _plan_of(dataset: Any) -> Grid:
    """The 2D grid of a raster, from its geotransform. It misplaces the cells of a sheared or mirrored raster."""
    left, across_x, down_x, top, across_y, down_y = dataset.GetGeoTransform()
    columns, rows = dataset.RasterXSize, dataset.RasterYSize
    if across_y == down_x == 0 and across_x > 0:
        return Grid(left, top, across_x, -down_y, columns, rows)
    # Rounding takes away what the sines and cosines added to the numbers that the user gave.
    cell_x, cell_y = significant(math.hypot(across_x, across_y), 14), significant(math.hypot(down_x, down_y), 14)
    rotation = round(math.degrees(math.atan2(-across_y, across_x)), 11)
    south = top + rows * down_y
    return Grid(left + rows * down_x, south + rows * cell_y, cell_x, cell_y, columns, rows, rotation=rotation)


def _column_of(entry: Mapping[str, Any], variable: str) -> Column:
    """A stored column. An older raster has one `variable` for all its columns, and its solids in their aliases."""
    column = Column(entry["name"], entry["alias"], ColumnRole(entry["role"]), tuple(entry["labels"]), entry["cutoff"])
    return replace(column, variable=entry.get("variable") or variable, domain=entry.get("domain") or solid_of(column))


def read_description(dataset: Any) -> tuple[Grid, list[Column]]:
    """The grid and columns of a raster. One that OreKrige did not write is 2D and has no columns."""
    plan, metadata = _plan_of(dataset), dataset.GetMetadata()
    if "OREKRIGE_FORMAT_VERSION" not in metadata:
        return plan, []
    if metadata["OREKRIGE_FORMAT_VERSION"] != str(FORMAT_VERSION):
        raise OreKrigeError(f"'{dataset.GetDescription()}' was written by a newer OreKrige. Update the plugin.")
    stored = {
        entry["name"]: _column_of(entry, metadata.get("OREKRIGE_VARIABLE", ""))
        for entry in json.loads(metadata["OREKRIGE_COLUMNS"])
    }
    # Other tools copy the raster's metadata but may keep only some bands, so the bands say what is really there.
    bands = [dataset.GetRasterBand(number + 1).GetMetadata() for number in range(dataset.RasterCount)]
    columns = [stored[name] for name in dict.fromkeys(band.get("COLUMN") for band in bands) if name in stored]
    if "OREKRIGE_CELL_HEIGHT" not in metadata:
        return plan, columns
    height = float(metadata["OREKRIGE_CELL_HEIGHT"])
    elevations = [float(band.get("ELEVATION", "nan")) for band in bands]
    levels = len(bands) // max(len(columns), 1)
    grid = replace(plan, z_max=elevations[0] + height / 2, cell_height=height, levels=levels)
    for position, elevation in enumerate(elevations):
        if not abs(elevation - grid.elevation(position % grid.levels)) < 1e-6 * height:
            raise OreKrigeError(
                f"The bands of '{dataset.GetDescription()}' are no longer its benches in order. Use the block model "
                "as OreKrige wrote it, or take one bench with 'Slice block model'."
            )
    return grid, columns
