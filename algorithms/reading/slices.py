"""A bench or a vertical section of a block model, read as a 2D grid."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Callable

import numpy as np
from qgis.core import QgsFeatureRequest, QgsWkbTypes

from ...core.block_models.blocks import along_line
from ...core.block_models.grid import Grid, Window, cells_across, level_at
from ...core.geology.domains import category_codes
from ...core.prediction import Column, ColumnRole
from ...core.runtime.log import Log, OreKrigeError
from ..translation import tr
from .block_model import LayerModel
from .crs import Frame
from .features import Source, feature_batches
from .raster_model import RasterModel

# Block points are read again for each batch of this many cells of the slice.
_CELLS_AT_ONCE = 1_000_000
_MOST_SECTION_CELLS = 100_000_000


Locate = Callable[[np.ndarray], np.ndarray]
"""A function from the centres of a slice's cells to their places in the block model."""


def check_sliceable(model: LayerModel) -> None:
    if model.dimensions != 3:
        raise OreKrigeError(tr("'{}' is not a 3D block model. Choose one with benches.").format(model.title))
    if model.crs.isGeographic():
        raise OreKrigeError(tr("'{}' is in degrees. Reproject it to a CRS in metres or feet.").format(model.title))


def slice_columns(model: LayerModel) -> list[Column]:
    if isinstance(model, RasterModel) and not model.settings.grade_field:
        return list(model.columns.values())
    usual = "domain" if "estimate" not in model.columns and "domain" in model.columns else "estimate"
    column = model.columns[model.column(model.settings.grade_field or usual)]
    if column.labels or not (model.is_text(column.name) or column.name == "domain"):
        return [column]
    if not (codes := model.codes(column.name)):
        message = tr("'{}' is empty, or has too many different texts to map. Choose another field in `field`.")
        raise OreKrigeError(message.format(column.name))
    return [replace(column, role=ColumnRole.DOMAIN, labels=tuple(codes))]


def bench(blocks: Grid, elevation: float, log: Log) -> tuple[Grid, Locate, str]:
    height = blocks.cell_size[2]
    if not blocks.z_min <= elevation <= blocks.z_max:
        message = tr("`elevation` is {:g}, which is outside the model. Give one from {:.10g} to {:.10g}.")
        raise OreKrigeError(message.format(elevation, blocks.z_min, blocks.z_max))
    middle = blocks.elevation(level_at(blocks, elevation))
    place = tr("bench {:.10g} to {:.10g}").format(middle - height / 2, middle + height / 2)
    log.info(tr("The slice is the {}.").format(place))
    plan = replace(blocks, z_max=0.0, cell_height=None, levels=1)
    return plan, lambda centres: np.c_[centres, np.full(len(centres), middle)], place


def section(model: LayerModel, blocks: Grid, line: Source, step: float | None, log: Log) -> tuple[Grid, Locate, str]:
    vertices = _vertices(line, model.frame())
    length = float(np.linalg.norm(np.diff(vertices, axis=0), axis=1).sum())
    step = step or min(blocks.cell_x, blocks.cell_y)
    grid = Grid(0.0, blocks.z_max, step, blocks.cell_size[2], cells_across(length, step), blocks.levels)
    if grid.cell_count > _MOST_SECTION_CELLS:
        message = tr("The section would be {}. Check the line's CRS, and `cell_size`.")
        raise OreKrigeError(message.format(grid.describe()))
    log.info(tr("The section is {:.6g} long and starts at ({:.10g}, {:.10g}).").format(length, *vertices[0]))
    return grid, lambda centres: np.c_[along_line(vertices, centres[:, 0]), centres[:, 1]], tr("section")


def _vertices(source: Source, frame: Frame) -> np.ndarray:
    lines = source.features
    features = next(feature_batches(lines, QgsFeatureRequest().setLimit(2)), [])
    line = features[0].geometry() if len(features) == 1 else None
    if line is None or line.type() != QgsWkbTypes.GeometryType.LineGeometry or not line.length() > 0:
        raise OreKrigeError(tr("`line` must hold exactly one line. Select one and tick 'Selected features only'."))
    if line.constGet().partCount() > 1:
        raise OreKrigeError(tr("The section line has several parts. Merge them into one line."))
    line.convertToStraightSegment()
    line = frame.geometry_from(line, frame.source_crs(lines.sourceCrs(), source.label))
    return np.array([(vertex.x(), vertex.y()) for vertex in line.vertices()])


def cut_slice(
    model: LayerModel, blocks: Grid, columns: Sequence[Column], grid: Grid, locate: Locate
) -> Iterator[tuple[Window, dict[str, np.ndarray]]]:
    """Each window of the slice, with its columns as the writers take them."""
    windows, at_once = list(grid.windows()), max(_CELLS_AT_ONCE // (grid.tile_edge**2 * len(columns)), 1)
    for start in range(0, len(windows), at_once):
        batch = windows[start : start + at_once]
        places = locate(np.concatenate([grid.centres(window) for window in batch]))
        breaks = np.cumsum([np.prod(window.shape) for window in batch])[:-1]
        by_column = {}
        for column in columns:
            cells = model.at(places, column.name, blocks)
            if column.labels:
                positions = category_codes(cells, column.labels)
                cells = np.where(positions < 0, np.nan, positions)
            by_column[column.name] = np.split(cells, breaks)
        for position, window in enumerate(batch):
            yield window, {name: pieces[position] for name, pieces in by_column.items()}
