"""A bench or a vertical section of a block model."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.prediction import Column, ColumnRole
from ...core.runtime.log import OreKrigeError
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.block_models import (
    block_model_settings,
    block_size_parameter,
    column_parameter,
    model_3d_parameter,
)
from ..framework.parameters.definitions import LINES, advanced, number, raster_output, source, vector_output
from ..reading.raster_model import open_model
from ..reading.slices import bench, check_sliceable, cut_slice, section, slice_columns
from ..styles.palettes import BorrowedColours, layer_palette
from ..translation import tr
from ..writing.point_output import PointWriter
from ..writing.raster_output import RasterWriter

_DISTANCE = Column("distance", "distance along the line", ColumnRole.DETAIL)
_CHAINAGE = Column("chainage", _DISTANCE.alias, ColumnRole.DETAIL)
"""The name for `_DISTANCE` if the block model already has a column `distance`, as a quality raster does."""


class SliceBlockModel(Algorithm):
    ID = "sliceblockmodel"

    def displayName(self) -> str:
        return tr("Slice block model")

    def shortHelpString(self) -> str:
        return tr(
            "Cuts a 3D model at an elevation, or vertically along a line. Each cell takes the value and the colour of "
            "its block.\n\n"
            "A bench is an ordinary map, which can serve as a secondary. A section has the distance along the line "
            "as X and the elevation as Y, so it has no CRS: zoom to the layer to see it. For a picture with holes "
            "and axes, use 'Draw sections'."
        )

    def define(self) -> list[Any]:
        return [
            model_3d_parameter(),
            number(
                "ELEVATION",
                tr("Bench elevation"),
                tr("Any elevation within the bench. At the boundary between two benches, the lower one is used."),
            ),
            source(
                "LINE",
                tr("Section line"),
                tr(
                    "One line, straight or bent, for a vertical section. Use it instead of an elevation. If the layer "
                    "has several lines, select one."
                ),
                LINES,
                optional=True,
            ),
            *advanced(
                column_parameter(
                    tr("If it is empty, every column of a raster is used, or the field 'estimate' of block points.")
                ),
                number(
                    "CELL_SIZE",
                    tr("Step along the line"),
                    tr("The distance between the cells of a section. If it is empty, the width of a block is used."),
                ),
                block_size_parameter(),
            ),
            raster_output("OUTPUT", tr("Slice"), tr("A 2D raster with a band for each column.")),
            vector_output(
                "OUTPUT_POINTS",
                tr("Slice as points"),
                tr("The cells that have a value, at their true places in 3D."),
                by_default=False,
            ),
        ]

    def execute(self, call: Call) -> None:
        if call.has("ELEVATION") == call.has("LINE"):
            raise OreKrigeError(tr("Give either `elevation` for a bench or `line` for a section, and not both."))
        layer, settings = call.layer("INPUT"), block_model_settings(call)
        elevation, line, step = call.number("ELEVATION") or 0.0, call.source("LINE"), call.size("CELL_SIZE")
        raster_wanted, points_wanted, log = call.output("OUTPUT"), call.output("OUTPUT_POINTS"), call.log

        model = open_model(layer, settings, log, call.context)
        check_sliceable(model)
        blocks, columns, is_section = model.regular_grid(), slice_columns(model), line is not None
        grid, locate, place = bench(blocks, elevation, log) if line is None else section(model, blocks, line, step, log)
        along = _CHAINAGE if any(column.name == _DISTANCE.name for column in columns) else _DISTANCE
        raster = points = None
        if raster_wanted is not None:
            record = {**call.provenance(), "VARIABLE": model.variable, "TITLE": f"{model.title}, {place}"}
            if model.has_partial_blocks:
                record["PARTIAL_BLOCKS"] = "1"
            crs = QgsCoordinateReferenceSystem() if is_section else model.crs
            palette = layer_palette(layer, model, columns[0])
            style = None if palette is None else BorrowedColours(grid, columns[0], palette)
            raster = RasterWriter(raster_wanted, grid, columns, crs, record, style)
        if points_wanted is not None:
            points = PointWriter(points_wanted, [*columns, *[along] * is_section], 3, model.crs, model.variable)
        done = valued = 0
        for window, values in cut_slice(model, blocks, columns, grid, locate):
            centres, has_value = grid.centres(window), ~np.isnan(list(values.values())).all(axis=0)
            if raster is not None:
                raster.write(window, values)
            if points is not None:
                cells = {along.name: centres[:, 0], **values}
                points.write(locate(centres[has_value]), {name: cells[name][has_value] for name in cells})
            done, valued = done + len(centres), valued + int(has_value.sum())
            call.progress(done / grid.cell_count)
        tell = log.info if valued else log.warn
        tell(tr("{:,} of the slice's {:,} cells have a value.").format(valued, done))
