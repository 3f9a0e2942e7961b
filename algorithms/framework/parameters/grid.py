"""The parameters of the grid."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingParameterExtent,
    QgsRectangle,
    QgsReferencedRectangle,
)

from ....core.block_models.layout import GridSettings
from ...reading.crs import real_crs
from ...reading.grid_input import Extent, GridInput
from ...translation import tr
from ..call import Call
from .definitions import advanced_except, explained, number, raster_parameter


def grid_parameters() -> list[Any]:
    extent = QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True)
    return [
        number(
            "CELL_SIZE",
            tr("Block size in X and Y (cell size)"),
            tr(
                "The width of a block, in the map units of the samples, or in metres if they are in longitude and "
                "latitude. If it is empty, the cell size of a secondary raster is used, or else a round number that "
                "suits the sample spacing."
            ),
        ),
        *advanced_except(
            {"CELL_HEIGHT", "EXTENT"},
            explained(
                extent,
                tr(
                    "The area to estimate. If it is empty, the area of a secondary raster is used, or else the area of "
                    "the samples."
                ),
            ),
            number(
                "CELL_HEIGHT",
                tr("Block size in Z (bench height)"),
                tr(
                    "The height of a block. Giving it makes the run 3D. If it is empty in 3D, a height that suits the "
                    "samples is chosen."
                ),
            ),
            number(
                "Z_MIN",
                tr("Lowest elevation"),
                tr("The bottom of the block model. If it is empty, the model goes down to the lowest sample."),
            ),
            number(
                "Z_MAX",
                tr("Highest elevation"),
                tr(
                    "The top of the block model. Benches are counted down from it. If it is empty, the model goes up "
                    "to the highest sample."
                ),
            ),
            number(
                "ROTATION",
                tr("Rotation of the grid"),
                tr(
                    "The azimuth of the grid's Y axis, in degrees clockwise from north. The extent turns about its "
                    "south-west corner. With no extent, the grid is fitted around the samples. If it is empty, the "
                    "grid is not rotated, unless it comes from a rotated secondary raster."
                ),
                minimum=-360,
                maximum=360,
            ),
            grid_from_parameter(
                tr(
                    "Uses exactly the grid of this raster or block model, so that the models of all your metals have "
                    "the same blocks."
                )
            ),
        ),
    ]


def resampling_parameters() -> list[Any]:
    """The grid to resample a block model to. Whatever is left empty comes from its present grid."""
    extent = QgsProcessingParameterExtent("EXTENT", tr("New extent"), optional=True)
    return [
        number(
            "CELL_SIZE",
            tr("New block size in X and Y"),
            tr("To resample the model: the width of the new blocks, in map units."),
        ),
        number(
            "CELL_HEIGHT",
            tr("New block size in Z"),
            tr("To resample the model: the height of the new blocks, in map units."),
        ),
        explained(extent, tr("To resample the model: the area of the new grid. The new grid is then not rotated.")),
        number(
            "Z_MIN",
            tr("Lowest elevation"),
            tr("The bottom of the new grid. If it is empty, the bottom of the model is used."),
        ),
        number("Z_MAX", tr("Highest elevation"), tr("The top of the new grid. Benches are counted down from it.")),
    ]


def grid_from_parameter(help_text: str) -> Any:
    return raster_parameter("GRID_FROM", tr("Use the grid of another model"), help_text)


def grid_settings(call: Call) -> GridInput:
    size, height, bottom, top, rotation = map(call.number, ("CELL_SIZE", "CELL_HEIGHT", "Z_MIN", "Z_MAX", "ROTATION"))
    settings = GridSettings(size, height, bottom, top, rotation)
    return GridInput(settings, _extent(call) if call.has("EXTENT") else None, call.raster("GRID_FROM"))


def _extent(call: Call) -> Extent:
    box = call.algorithm.parameterAsExtent(call.parameters, "EXTENT", call.context)
    # QGIS answers with the project's CRS for bare numbers, which are meant in the samples' coordinates.
    if _is_bare(call.plain(call.parameters["EXTENT"])):
        return Extent(box, QgsCoordinateReferenceSystem())
    return Extent(box, real_crs(call.algorithm.parameterAsExtentCrs(call.parameters, "EXTENT", call.context)))


def _is_bare(extent: Any) -> bool:
    """Whether an extent is only numbers, with no CRS. QGIS writes empty brackets for a layer that has none."""
    if isinstance(extent, QgsReferencedRectangle):
        return not extent.crs().isValid()
    if isinstance(extent, str) and (match := re.fullmatch(r"(?:[-+.\deE\s]+,){3}[-+.\deE\s]+(?:\[(.*)\])?\s*", extent)):
        return not QgsCoordinateReferenceSystem(match[1] or "").isValid()
    return isinstance(extent, (QgsRectangle, QgsGeometry))
