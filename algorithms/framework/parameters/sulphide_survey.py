"""The inputs of the sulphide factor: a survey's points and map, their units, and the grid."""

from __future__ import annotations

from typing import Any

from ....core.geophysics.units import ChargeabilityUnit, ResistivityUnit
from ...reading.sulphide_survey import Units
from ...translation import tr
from ..call import Call
from .definitions import advanced, choice, field, number, raster_parameter, source
from .grid import grid_parameters
from .tables import missing_values_parameter
from .widgets import suggested


def survey_parameters() -> list[Any]:
    return [
        suggested(
            source(
                "INPUT",
                tr("Survey points"),
                tr("The cells of inverted lines, or other points in 3D. Points that lie on one surface are a map."),
                optional=True,
            ),
            "cells",
        ),
        field(
            "CHARGEABILITY_FIELD",
            tr("Chargeability field"),
            tr("The chargeability of the survey points. If it is empty, the field 'chargeability' is used."),
        ),
        field(
            "RESISTIVITY_FIELD",
            tr("Resistivity field"),
            tr("The resistivity of the survey points. If it is empty, the field 'resistivity' is used."),
        ),
        raster_parameter(
            "CHARGEABILITY", tr("Chargeability raster"), tr("A map of chargeability, as from a rectangle array.")
        ),
        raster_parameter(
            "RESISTIVITY", tr("Resistivity raster"), tr("The map of resistivity. It may be on another grid.")
        ),
        number(
            "MAP_DEPTH",
            tr("Depth of investigation of the map"),
            tr(
                "For a rectangle array it is about a fifth of the distance between the current electrodes. If it "
                "is empty, the depth at which the map agrees best with the lines is used. With no lines, the map "
                "is then used at every depth."
            ),
        ),
        raster_parameter(
            "TOPOGRAPHY",
            tr("Topography as a raster"),
            tr("A raster of ground elevations. Depths are measured from it, and blocks above it have no value."),
        ),
        source(
            "SAMPLES",
            tr("Composites to cover"),
            tr("The 3D factor then covers all the drilled ground. If it is empty, it covers the survey."),
            optional=True,
        ),
        *_grid_parameters(),
        *advanced(*_unit_parameters(), *_station_parameters(), missing_values_parameter()),
    ]


def survey_units(call: Call) -> Units:
    return Units(
        [None, *ChargeabilityUnit][call.choice("CHARGEABILITY_UNIT")],
        [None, *ResistivityUnit][call.choice("RESISTIVITY_UNIT")],
    )


def _grid_parameters() -> list[Any]:
    """The grid of the estimators. The help is changed where it speaks of secondaries and samples."""
    helps = {
        "CELL_SIZE": tr("The width of a block of the 3D factor. If it is empty, a round number is chosen."),
        "CELL_HEIGHT": tr("The height of a block of the 3D factor. If it is empty, a round number is chosen."),
        "EXTENT": tr("The area of the 3D factor. If it is empty, it is that of the composites, or else of the survey."),
        "Z_MIN": tr("The bottom of the 3D factor. If it is empty, it is below the composites, or else the survey."),
        "Z_MAX": tr("The top of the 3D factor. Benches are counted down from it."),
        "ROTATION": tr("The azimuth of the grid's Y axis, in degrees clockwise from north."),
        "GRID_FROM": tr("Uses exactly the grid of this block model, such as your estimate by ordinary kriging."),
    }
    parameters = grid_parameters()
    for parameter in parameters:
        parameter.setHelp(helps[parameter.name()])
    return parameters


def _unit_parameters() -> list[Any]:
    return [
        choice(
            "CHARGEABILITY_UNIT",
            tr("Unit of chargeability"),
            tr("It is for maps and points that state no unit. V/V and % become mV/V. The others are not converted."),
            [tr("Automatic"), *(unit.value for unit in ChargeabilityUnit)],
            optional=True,
        ),
        choice(
            "RESISTIVITY_UNIT",
            tr("Unit of resistivity"),
            tr("Automatic is ohm m. It is not used for the points of 'Import inversion', which are in ohm m."),
            [tr("Automatic"), *(unit.value for unit in ResistivityUnit)],
            optional=True,
        ),
    ]


def _station_parameters() -> list[Any]:
    return [
        source(
            "MAP_POINTS",
            tr("Stations of the map"),
            tr("The readings of a rectangle array as points, instead of the two rasters. Any Z is ignored."),
            optional=True,
        ),
        field(
            "MAP_CHARGEABILITY_FIELD",
            tr("Chargeability field of the stations"),
            tr("If it is empty, the field 'chargeability' is used."),
            "MAP_POINTS",
        ),
        field(
            "MAP_RESISTIVITY_FIELD",
            tr("Resistivity field of the stations"),
            tr("If it is empty, the field 'resistivity' is used."),
            "MAP_POINTS",
        ),
    ]
