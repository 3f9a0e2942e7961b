"""A layer of solids and surfaces to a file that mine software reads."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFileDestination

from ...core.geology.solids.exports import write_dxf, write_obj
from ...core.runtime.log import OreKrigeError
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import POLYGONS, explained, source
from ..reading.crs import Frame, crs_name, real_crs
from ..reading.solids import SolidSettings, read_solid_layer
from ..translation import tr

_WRITERS = {".dxf": write_dxf, ".obj": write_obj}


class ExportWireframes(Algorithm):
    ID = "exportwireframes"

    def displayName(self) -> str:
        return tr("Export wireframes")

    def shortHelpString(self) -> str:
        return tr(
            "Writes solids and surfaces as a DXF or OBJ file, for other software.\n\nEach becomes a DXF layer or an "
            "OBJ object with its name. The coordinates are those of the layer, with all their digits, and the faces of "
            "a solid look outward."
        )

    def define(self) -> list[Any]:
        formats = tr("DXF files (*.dxf);;OBJ files (*.obj)")
        return [
            source(
                "INPUT",
                tr("Wireframes"),
                tr("3D polygons, such as those from 'Import wireframes'. The field 'name' gives the names."),
                POLYGONS,
            ),
            explained(
                QgsProcessingParameterFileDestination("OUTPUT", tr("Exported file"), formats),
                tr("End its name with .dxf or .obj."),
            ),
        ]

    def execute(self, call: Call) -> None:
        wireframes, path = call.required_source("INPUT"), call.file_output("OUTPUT")
        if path is None or path.suffix.lower() not in _WRITERS:
            raise OreKrigeError(
                tr("The file extension of `output` chooses the format. End the name with .dxf or .obj.")
            )
        crs = real_crs(wireframes.features.sourceCrs())
        if crs.isGeographic():
            raise OreKrigeError(tr("`input` is in degrees, but these files hold lengths. Give it in a projected CRS."))
        frame = Frame(crs, crs, call.log, call.context)
        solids = read_solid_layer(SolidSettings(wireframes, ""), frame, with_surfaces=True)
        call.progress(0.5)
        call.stage(tr("Writing the results"))
        try:
            _WRITERS[path.suffix.lower()](path, solids, call.log)
        except OSError as error:
            message = tr("Cannot write `output`: {}. Choose another folder.")
            raise OreKrigeError(message.format(error.strerror)) from error
        closed = sum(solid.is_closed for solid in solids)
        call.log.info(tr("Wrote {:,} solid(s) and {:,} open surface(s).").format(closed, len(solids) - closed))
        if crs.isValid():
            call.log.info(tr("The file does not record the CRS. Give {} when you import it.").format(crs_name(crs)))
