"""Inverted resistivity and IP models to 3D points."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterMultipleLayers,
)

from ...core.block_models.proportions import Ground
from ...core.geophysics.importing import SurveyFiles
from ...core.geophysics.inversions import ImportSettings
from ...core.geophysics.survey_lines import SurveyLine
from ...core.geophysics.units import FOOT, ChargeabilityUnit, ResistivityUnit
from ...core.runtime.log import Log, OreKrigeError
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.input_files import listed_paths
from ..framework.parameters.definitions import (
    TABLE,
    advanced,
    choice,
    crs_parameter,
    explained,
    field,
    flag,
    raster_parameter,
    source,
    vector_output,
)
from ..framework.parameters.solids import ground_surface_parameter
from ..framework.parameters.tables import given_crs, table_source
from ..reading.crs import UNIT_COLUMN, Frame, local_projection, metres_per_unit, real_crs, transformed, unit_to_state
from ..reading.raster_input import RasterInput
from ..reading.survey_lines import read_survey_lines
from ..sections.surfaces import read_ground
from ..translation import tr
from ..writing.vector_output import write_table

_WEB_MERCATOR = "EPSG:3857"


class ImportInversion(Algorithm):
    ID = "importinversion"

    def displayName(self) -> str:
        return tr("Import inversion")

    def shortHelpString(self) -> str:
        return tr(
            "Reads inverted models of resistivity and chargeability, and puts each cell in its place in 3D: along its "
            "survey line, and under the ground.\n\nIt takes the XYZ exports of Res2DInv and Res3DInv, and the 2D "
            "models of UBC's DCIP2D. Give each file the name of its line, and draw each line from its first electrode "
            "to its last. The log says which table of each file was used, and how the cells were placed."
        )

    def define(self) -> list[Any]:
        return [
            _files(
                "INPUT",
                tr("Inversion files"),
                tr("One or more files. The resistivity and the chargeability of a line may be in two files."),
            ),
            _files(
                "MESH",
                tr("UBC meshes"),
                tr("Only for UBC models: one mesh for all, or one for each line. Their topography files may be added."),
                optional=True,
            ),
            source(
                "LINES",
                tr("Survey lines"),
                tr(
                    "A layer of straight or bent lines, or a table with columns such as line, x_start, y_start, x_end "
                    "and y_end. For a 3D grid, the line is its X axis. A file in map coordinates needs no line."
                ),
                TABLE,
                optional=True,
            ),
            field(
                "LINE_FIELD",
                tr("Name field of the lines"),
                tr("It holds the name of each line's file, without the ending. If it is empty, the field is found."),
                "LINES",
            ),
            raster_parameter(
                "TOPOGRAPHY",
                tr("Topography as a raster"),
                tr("The cells are hung below it. It is needed if neither the files nor the lines have elevations."),
            ),
            crs_parameter(
                tr(
                    "The coordinate system of the result, of a table of ends, and of files in map coordinates. If it "
                    "is empty, that of the lines or of the topography is used."
                )
            ),
            _unit(
                "CHARGEABILITY_UNIT",
                tr("Unit of chargeability"),
                tr(
                    "Automatic takes the unit that each file states. A fraction (V/V) or a per cent becomes mV/V. The "
                    "other three are different measurements, and are never converted."
                ),
                [unit.value for unit in ChargeabilityUnit],
            ),
            *advanced(
                _unit(
                    "RESISTIVITY_UNIT",
                    tr("Unit of resistivity"),
                    tr(
                        "How the files write it. Automatic takes resistivity in ohm m and conductivity in S/m, unless "
                        "a file states otherwise. The result is always in ohm m."
                    ),
                    [unit.value for unit in ResistivityUnit],
                ),
                _unit(
                    "FILE_UNIT",
                    tr("Unit of length in the files"),
                    tr("Automatic takes metres, unless a file states feet. Lengths are converted to the map's unit."),
                    [tr("Metres"), tr("Feet")],
                ),
                flag(
                    "HORIZONTAL",
                    tr("Stations are horizontal distances"),
                    tr(
                        "A Res2DInv file without topography is taken to be measured along the ground, as a cable is. "
                        "Tick this if its stations were set out on the map instead."
                    ),
                ),
                ground_surface_parameter(),
            ),
            vector_output(
                "OUTPUT",
                tr("Inversion cells"),
                tr("A 3D point for each cell, with its line, resistivity, chargeability, distance, depth and size."),
            ),
        ]

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        # The check that no output replaces an input needs plain lists of paths.
        files = {name: listed_paths(parameters.get(name), context) or None for name in ("INPUT", "MESH")}
        return super().processAlgorithm({**parameters, **files}, context, feedback)

    def execute(self, call: Call) -> None:
        output = call.output("OUTPUT")
        files = SurveyFiles(*([Path(path) for path in call.fields(name)] for name in ("INPUT", "MESH")))
        call.progress(0.3)
        lines, crs = _lines(call, files)
        settings = ImportSettings(
            (None, *ChargeabilityUnit)[call.choice("CHARGEABILITY_UNIT")],
            (None, *ResistivityUnit)[call.choice("RESISTIVITY_UNIT")],
            (None, 1.0, FOOT)[call.choice("FILE_UNIT")],
            metres_per_unit(crs),
            call.flag("HORIZONTAL"),
        )
        cells = files.cells(lines, _topography(call, crs), settings, call.log, by_name_only=call.has("LINE_FIELD"))
        call.progress(0.6)
        call.stage(tr("Writing the results"))
        points = cells.pop("points")
        if unit := unit_to_state(crs):
            cells[UNIT_COLUMN.name] = np.full(len(points), unit)
        shown = "chargeability" if np.isfinite(cells["chargeability"]).any() else "resistivity"
        write_table(output, cells, points=points, crs=crs, shown=shown)


def _files(name: str, title: str, help_text: str, *, optional: bool = False) -> Any:
    kind = QgsProcessing.SourceType.TypeFile
    return explained(QgsProcessingParameterMultipleLayers(name, title, kind, optional=optional), help_text)


def _unit(name: str, title: str, help_text: str, units: list[str]) -> Any:
    return choice(name, title, help_text, [tr("Automatic"), *units], optional=True)


def _lines(call: Call, files: SurveyFiles) -> tuple[list[SurveyLine], QgsCoordinateReferenceSystem]:
    """The lines, and the CRS of the result, in which they are. Its distances are true."""
    crs, raster = given_crs(call), call.raster("TOPOGRAPHY")
    surface = call.source("TOPOGRAPHY_SURFACE")
    of_ground = QgsCoordinateReferenceSystem() if raster is None else real_crs(raster.crs())
    if surface is not None:
        of_ground = real_crs(surface.features.sourceCrs())
    lines: list[SurveyLine] = []
    its_crs = crs if crs.isValid() or not _is_true_to_scale(of_ground) else of_ground
    if call.has("LINES"):
        lines, its_crs = read_survey_lines(
            table_source(call, "LINES"),
            call.field("LINE_FIELD"),
            lambda names: len(files.lines_named(names)),
            its_crs,
            call.log,
        )
    if not its_crs.isValid():
        call.log.info(tr("No CRS is given, so the coordinates are taken as a local grid in metres."))
        return lines, its_crs
    wanted = next(filter(_is_true_to_scale, (crs, its_crs, of_ground)), None)
    if wanted is None:
        vertices = np.vstack([np.empty((0, 3)), *(line.vertices for line in lines)])
        vertices = vertices[np.isfinite(vertices[:, :2]).all(axis=1)]
        if not len(vertices):
            raise OreKrigeError(tr("The coordinates of a model are lengths. Choose a projected system as `crs`."))
        degrees = transformed(vertices, its_crs, QgsCoordinateReferenceSystem("EPSG:4326"), call.context)
        wanted = local_projection(degrees, call.log)
    if wanted != its_crs:
        call.log.info(tr("The lines are transformed to {}.").format(wanted.authid() or wanted.toProj()))
        lines = [replace(line, vertices=transformed(line.vertices, its_crs, wanted, call.context)) for line in lines]
    return lines, wanted


def _is_true_to_scale(crs: QgsCoordinateReferenceSystem) -> bool:
    return bool(crs.isValid() and not crs.isGeographic() and crs.authid() != _WEB_MERCATOR)


def _topography(call: Call, crs: QgsCoordinateReferenceSystem) -> Ground | None:
    raster, surface = call.raster("TOPOGRAPHY"), call.source("TOPOGRAPHY_SURFACE")
    frame = Frame(crs, crs, call.log, call.context)
    if raster is None:
        return read_ground(None, surface, frame)
    if surface is not None:
        raise OreKrigeError(tr("Give the ground as `topography` or `topography_surface`, not both."))
    RasterInput(raster).in_frame(frame, is_ground=True)  # This warns of elevations in another unit.
    return read_ground(raster, None, replace(frame, log=Log()))
