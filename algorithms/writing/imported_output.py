"""An imported block model, as rasters and as block points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.block_models.grid import Grid
from ...core.block_models.model import ROTATION_COLUMN, SIZE_COLUMNS
from ...core.formats.exports import block_shapes
from ...core.formats.imported import ImportedModel
from ...core.prediction import Column
from ...core.runtime.cancellation import checkpoint
from ...core.runtime.log import Log
from ..reading.crs import unit_to_state
from ..translation import tr
from .outputs import Output
from .point_output import PointWriter, unit_constants
from .raster_output import RasterWriter

_VALUES_AT_ONCE = 200_000


def write_imported_raster(
    output: Output | None,
    grid: Grid,
    columns: Sequence[Column],
    cells: Mapping[str, np.ndarray],
    crs: QgsCoordinateReferenceSystem,
    provenance: Mapping[str, str],
) -> None:
    if output is None or not columns:
        return
    writer = RasterWriter(output, grid, columns, crs, provenance)
    for window in grid.windows():
        checkpoint()
        box = tuple(slice(run.start, run.stop) for run in window)
        writer.write(window, {column.name: cells[column.name][box].ravel() for column in columns})


def write_imported_points(
    output: Output, model: ImportedModel, columns: Sequence[Column], crs: QgsCoordinateReferenceSystem, log: Log
) -> None:
    shapes = block_shapes(model.blocks.take(np.arange(1)))
    added = [column for column in (*SIZE_COLUMNS, ROTATION_COLUMN) if column.name in shapes]
    units = unit_constants(unit_to_state(crs) or model.length_unit, output.variable)
    constants, added = {column.name: value for column, value in units.items()}, [*added, *units]
    writer = PointWriter(
        output,
        [*(column for column in columns if column.name.lower() not in (*shapes, *constants)), *added],
        model.grid.dimensions,
        crs,
    )
    count, step, empty = len(model.blocks.centres), _VALUES_AT_ONCE // (len(columns) + len(added)) + 1, 0
    for start in range(0, count, step):
        checkpoint()
        blocks = model.blocks.take(np.arange(start, min(start + step, count)))
        is_empty = np.isnan(list(blocks.cells.values())).all(axis=0)
        blocks, empty = blocks.take(~is_empty), empty + np.count_nonzero(is_empty)
        repeated = {name: np.full(len(blocks.centres), value) for name, value in constants.items()}
        writer.write(blocks.centres, {**blocks.cells, **block_shapes(blocks), **repeated})
    if empty:
        log.info(tr("{:,} blocks have no value and are left out of the points.").format(empty))
