"""A wireframe file to a layer of solids and surfaces."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterFile

from ...core.geology.solids.files import read_meshes
from ...core.geology.solids.mesh import Mesh, place_text
from ...core.geology.solids.repair import solids_of_file
from ...core.geology.solids.solid import Solid
from ...core.runtime.cancellation import interruptible_with_log
from ...core.runtime.log import Log, OreKrigeError
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import POLYGONS, advanced, crs_parameter, explained, number, vector_output
from ..framework.parameters.tables import given_crs
from ..translation import tr
from ..writing.solid_output import write_solids


class ImportWireframes(Algorithm):
    ID = "importwireframes"

    def displayName(self) -> str:
        return tr("Import wireframes")

    def shortHelpString(self) -> str:
        return tr(
            "Reads solids and surfaces from a DXF, OBJ, OMF, STL or PLY file into a layer of 3D polygons.\n\nIt joins "
            "duplicate vertices, turns the faces outward and closes small gaps. The log says what was changed, and "
            "where a wireframe is still open. An estimate can be limited to the closed wireframes, and can use an open "
            "one as its topography."
        )

    def define(self) -> list[Any]:
        endings = "*.dxf *.obj *.omf *.stl *.ply"
        # QGIS refuses a file that no filter matches, before the reader can say what it is.
        formats = tr("Wireframes ({});;All files (*.*)").format(f"{endings} {endings.upper()}")
        return [
            explained(
                QgsProcessingParameterFile("INPUT", tr("Wireframe file"), fileFilter=formats),
                tr("Each DXF layer, OBJ object, OMF surface or named STL solid becomes a feature."),
            ),
            crs_parameter(
                tr(
                    "These files do not state their coordinate system, so give it here. Leave it empty for a local "
                    "grid."
                )
            ),
            *advanced(
                number(
                    "SCALE",
                    tr("Scale factor"),
                    tr("X, Y and Z are multiplied by it, to change the units. 0.3048 turns feet into metres."),
                    1,
                )
            ),
            vector_output(
                "OUTPUT",
                tr("Wireframes"),
                tr(
                    "A feature for each solid or surface, with its name, whether it is closed (1 or 0) and its volume. "
                    "A very large one takes several features."
                ),
                POLYGONS,
            ),
        ]

    def execute(self, call: Call) -> None:
        path = Path(call.field("INPUT"))
        crs = given_crs(call)
        scale, output = call.size("SCALE") or 1.0, call.output("OUTPUT")
        if crs.isGeographic():
            raise OreKrigeError(
                tr(
                    "The CRS is in degrees, but the coordinates of a wireframe are lengths. Choose a projected CRS, "
                    "or none."
                )
            )

        meshes = interruptible_with_log(partial(read_meshes, path), call.log)
        call.progress(0.3)
        call.stage(tr("Checking and repairing the wireframes"))
        if scale != 1:
            meshes = {name: Mesh(mesh.vertices * scale, mesh.triangles) for name, mesh in meshes.items()}
        solids = interruptible_with_log(partial(solids_of_file, meshes, path.stem), call.log)
        del meshes  # A temporary layer needs the memory.
        with call.log.gathered() as each:
            for solid in solids:
                _describe(solid, each)
        call.progress(0.8)
        call.stage(tr("Writing the results"))
        if output is not None:
            write_solids(output, solids, crs)


def _describe(solid: Solid, log: Log) -> None:
    size = tr("'{}' has {:,} triangles, from {} to {}.").format(
        solid.name, len(solid.mesh), *map(place_text, solid.mesh.bounds)
    )
    if solid.is_closed:
        log.info(tr("{} It is closed, with a volume of {:,.7g}.").format(size, solid.volume))
    else:
        log.warn(tr("{} It is open at {}, so it can be a surface but not a solid.").format(size, solid.where_open()))
