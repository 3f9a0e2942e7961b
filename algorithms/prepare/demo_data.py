"""The demo deposit as layers."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingParameterFolderDestination

from ...core.block_models.grid import Grid
from ...core.demo_deposit import CENTRE, CRS, ROCKS, SURVEYED, Deposit
from ...core.demo_survey import SurveyLine, res2dinv_text
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import (
    LINES,
    POLYGONS,
    TABLE,
    advanced,
    choice,
    explained,
    number,
    raster_output,
    vector_output,
)
from ..translation import tr
from ..writing.raster_output import write_raster
from ..writing.solid_output import write_solids
from ..writing.vector_output import write_table

_CELL = 10.0


class DemoData(Algorithm):
    ID = "demodata"
    FOLDER_FILES = "line_[0-9].xyz"

    def displayName(self) -> str:
        return tr("Demo deposit")

    def shortHelpString(self) -> str:
        return tr(
            "Creates an imaginary copper porphyry with drillholes and an induced-polarisation survey. Use it to learn "
            "OreKrige, and to compare methods with the true grades.\n\nThe grade changes gradually from the porphyry "
            "stock into the andesite around it (a soft contact). A barren diorite cuts the stock (a hard contact). "
            "Copper is in %, and lengths are in metres."
        )

    def define(self) -> list[Any]:
        files = QgsProcessingParameterFolderDestination(
            "LINE_FILES", tr("Folder of inverted lines"), optional=True, createByDefault=False
        )
        return [
            choice(
                "DRILLING",
                tr("Drilling"),
                tr("With nine holes, as in the paper on the sulphide factor, the geophysics matters much more."),
                [tr("49 holes, 80 m apart"), tr("9 holes, 170 m apart")],
                optional=True,
            ),
            *advanced(
                number(
                    "SEED",
                    tr("Random seed"),
                    tr("Each seed gives a different deposit. The same seed always gives the same one."),
                    1,
                    minimum=0,
                    whole=True,
                )
            ),
            vector_output("COLLARS", tr("Collars"), tr("Where each hole starts, and its length.")),
            vector_output(
                "SURVEYS", tr("Surveys"), tr("Azimuth and dip every 50 m. Dips are negative downward."), TABLE
            ),
            vector_output("ASSAYS", tr("Assays"), tr("Copper in 2 m samples."), TABLE),
            vector_output("LITHOLOGY", tr("Lithology"), tr("The logged rock types."), TABLE),
            vector_output("COMPOSITES", tr("Composites"), tr("Copper and rock type over 6 m, ready for kriging.")),
            vector_output(
                "GEOPHYSICS", tr("Geophysics"), tr("Chargeability (ms) and resistivity (ohm m) at points in 3D.")
            ),
            raster_output("CHARGEABILITY", tr("Chargeability"), tr("A map of the upper 300 m, in ms.")),
            raster_output("RESISTIVITY", tr("Resistivity"), tr("A map of the upper 300 m, in ohm m.")),
            raster_output("TOPOGRAPHY", tr("Topography"), tr("The elevation of the ground.")),
            vector_output(
                "TRUTH",
                tr("True grades"),
                tr(
                    "The true copper grade and rock type at the centres of 20 × 20 × 10 m blocks, to compare estimates "
                    "with."
                ),
                by_default=False,
            ),
            vector_output(
                "SOLIDS",
                tr("Solids"),
                tr("A closed wireframe for each rock type. Together they fill the drilled ground."),
                POLYGONS,
                by_default=False,
            ),
            vector_output(
                "LINES",
                tr("Survey lines"),
                tr("Seven lines, 100 m apart. The field 'line' has the name of each line's file."),
                LINES,
                by_default=False,
            ),
            explained(files, tr("The inversion of each survey line, as Res2DInv exports it, for 'Import inversion'.")),
        ]

    def execute(self, call: Call) -> None:
        deposit, crs = Deposit(call.integer("SEED")), QgsCoordinateReferenceSystem(CRS)
        drilling = deposit.drill(sparse=call.choice("DRILLING") == 1)
        collars = np.column_stack([drilling.collars[axis] for axis in "xyz"])
        write_table(call.output("COLLARS"), drilling.collars, points=collars, crs=crs)
        write_table(call.output("SURVEYS"), drilling.surveys)
        write_table(call.output("ASSAYS"), drilling.assays)
        write_table(call.output("LITHOLOGY"), drilling.lithology)
        write_table(call.output("COMPOSITES"), drilling.composites, points=drilling.points, crs=crs)
        message = tr("The demo deposit has {:,} holes and {:,} composites.")
        call.log.info(message.format(len(collars), len(drilling.points)))
        call.progress(0.3)
        call.stage(tr("Writing the results"))

        points, chargeability, resistivity = deposit.survey()
        readings = {"chargeability": chargeability, "resistivity": resistivity}
        write_table(call.output("GEOPHYSICS"), readings, points=points, crs=crs)
        call.progress(0.5)

        cells = round(2 * SURVEYED / _CELL)
        grid = Grid(CENTRE[0] - SURVEYED, CENTRE[1] + SURVEYED, _CELL, _CELL, cells, cells)
        centres = grid.centres(grid.whole)
        maps = (*deposit.maps(centres), deposit.surface(centres))
        for name, values in zip(("CHARGEABILITY", "RESISTIVITY", "TOPOGRAPHY"), maps):
            write_raster(call.output(name), values.reshape(cells, cells), grid, crs)
        call.progress(0.7)

        points = deposit.truth_points()
        truth = {"cu": deposit.copper(points), "rock": np.array(ROCKS)[deposit.rock(points)]}
        write_table(call.output("TRUTH"), truth, points=points, crs=crs)
        if (solids := call.output("SOLIDS")) is not None:
            write_solids(solids, deposit.solids(), crs)
        if call.has("LINES") or call.has("LINE_FILES"):
            self._write_lines(call, deposit.lines(), crs)

    def _write_lines(self, call: Call, lines: list[SurveyLine], crs: QgsCoordinateReferenceSystem) -> None:
        names, traces = [line.name for line in lines], [line.stations for line in lines]
        write_table(call.output("LINES"), {"line": names}, lines=traces, crs=crs)
        if (folder := call.folder_output("LINE_FILES", self.FOLDER_FILES)) is not None:
            for line in lines:
                call.staging.path_for(folder / f"{line.name}.xyz").write_text(res2dinv_text(line), encoding="ascii")
