"""A block model or a geophysical inversion from other software, as a raster and as block points."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterFile

from ...core.block_models.blocks import DENSITY_NAME
from ...core.formats.block_tables import TableSettings
from ...core.formats.imported import FULL_WITHIN, regularise
from ...core.prediction import Column, ColumnRole
from ...core.runtime.log import OreKrigeError
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import (
    advanced,
    crs_parameter,
    explained,
    flag,
    made_optional,
    number,
    raster_output,
    text,
    vector_output,
)
from ..framework.parameters.grid import grid_from_parameter, grid_settings, resampling_parameters
from ..framework.parameters.tables import (
    file_parameters,
    given_crs,
    missing_codes,
    missing_values_parameter,
    text_format,
)
from ..reading.block_files import (
    BlockFile,
    check_length_unit,
    density_column,
    domain_column,
    imported_columns,
    names_of,
    number_columns,
    raster_variable,
    read_block_file,
    take_reciprocal,
)
from ..reading.crs import Frame, real_crs
from ..reading.grid_input import resampling_grid
from ..translation import tr
from ..writing.imported_output import write_imported_points, write_imported_raster

_FILLED = Column("proportion", "proportion", ColumnRole.PROPORTION)


class ImportBlockModel(Algorithm):
    ID = "importblockmodel"

    def displayName(self) -> str:
        return tr("Import block model")

    def shortHelpString(self) -> str:
        return tr(
            "Reads a block model from a CSV, GSLIB or OMF file, or a 3D inversion from a UBC mesh and model. You can "
            "then slice it, count its tonnes, or use it as a secondary variable.\n\nA CSV file has a row for each "
            "block, with the coordinates of its centre. The model may be rotated or have sub-blocks, and empty blocks "
            "may be left out. In the raster, sub-blocks are averaged into their parent blocks. The points keep every "
            "block."
        )

    def define(self) -> list[Any]:
        guessed = tr(
            "The column with this coordinate of the block centres. If it is empty, the column is found by names such "
            "as {}."
        )
        # UBC's files have any ending or none, and QGIS's own filter, *.*, refuses a name with no dot.
        any_file = tr("All files (*)")
        return [
            explained(
                QgsProcessingParameterFile("INPUT", tr("Model file"), fileFilter=any_file),
                tr("A CSV file of blocks, a GSLIB grid, an OMF 1 file, a UBC model, or a VTK file from OreKrige."),
            ),
            explained(
                QgsProcessingParameterFile("MESH", tr("UBC mesh file"), optional=True, fileFilter=any_file),
                tr("The tensor or octree mesh that a UBC model belongs to. Leave it empty for other files."),
            ),
            text(
                "FIELDS",
                tr("Columns"),
                tr(
                    "The columns to read, separated by commas. If it is empty, all are read. For a UBC model, give a "
                    "name for its values."
                ),
            ),
            crs_parameter(tr("The coordinate system of the coordinates in the file. Leave it empty for a local grid.")),
            flag(
                "RECIPROCAL",
                tr("Turn conductivity into resistivity"),
                tr(
                    "Replaces each value by 1 / value. UBC inversions give S/m, but the sulphide factor needs ohm "
                    "metres."
                ),
            ),
            grid_from_parameter(
                tr(
                    "Resamples the model to the grid of this raster or block model. If it is empty, the file's own "
                    "grid is kept."
                )
            ),
            *advanced(
                text(
                    "DOMAIN_FIELD",
                    tr("Domain column"),
                    tr(
                        "The column with the names or codes for the domain raster. If it is empty, the first column of "
                        "text is used."
                    ),
                ),
                text(
                    "DENSITY_FIELD",
                    tr("Density column"),
                    tr(
                        "With a density, the grades of blocks that share a cell are averaged by mass. Without it they "
                        "are averaged by volume."
                    ),
                ),
                text("X_FIELD", tr("Easting column"), guessed.format("X, XC, East, centroid_x")),
                text("Y_FIELD", tr("Northing column"), guessed.format("Y, YC, North, centroid_y")),
                text("Z_FIELD", tr("Elevation column"), guessed.format("Z, ZC, RL, centroid_z")),
                text(
                    "BLOCK_SIZE",
                    tr("Block size in the file"),
                    tr(
                        "For a file that has no block sizes: the sizes in X, Y and Z, such as 20, 20, 10. If it is "
                        "empty, the spacing of the block centres is used."
                    ),
                ),
                number(
                    "ROTATION",
                    tr("Rotation of the blocks in the file"),
                    tr(
                        "The azimuth of the Y axis of the blocks, clockwise from north. If it is empty, it is found "
                        "from the block centres."
                    ),
                    minimum=-360,
                    maximum=360,
                ),
                text(
                    "GRID_DEFINITION",
                    tr("GSLIB grid definition"),
                    tr("For a file with no coordinates: nx, xmn, xsiz, ny, ymn, ysiz, nz, zmn, zsiz."),
                ),
                flag(
                    "KEEP_PADDING",
                    tr("Keep the padding of a UBC mesh"),
                    tr(
                        "The raster then covers the whole mesh, with cells as small as those in its core. Otherwise it "
                        "covers only the core."
                    ),
                ),
                text(
                    "ELEMENT",
                    tr("OMF element"),
                    tr("The name of the block model to read, for an OMF file that has several."),
                ),
                made_optional(
                    flag(
                        "X_FASTEST",
                        tr("OMF cells run along X first"),
                        tr(
                            "An OMF 1 file does not record the order of its cells. The usual order is Z fastest, then "
                            "Y, then X. Turn this on if the model looks scrambled."
                        ),
                    )
                ),
                *resampling_parameters(),
                missing_values_parameter(),
                *file_parameters(),
            ),
            raster_output("OUTPUT", tr("Block model"), tr("The columns of numbers, each with a band for each bench.")),
            raster_output(
                "OUTPUT_DOMAIN", tr("Domain"), tr("The category that fills most of each cell."), by_default=False
            ),
            raster_output(
                "OUTPUT_PROPORTION",
                tr("Proportion"),
                tr(
                    "The proportions in the file, if it has such columns. Otherwise, the fraction of each cell that is "
                    "filled by blocks that have a value in the first column."
                ),
                by_default=False,
            ),
            vector_output(
                "OUTPUT_POINTS",
                tr("Block points"),
                tr("The blocks as they are in the file, with their sizes and every column. They are never resampled."),
                by_default=False,
            ),
        ]

    def execute(self, call: Call) -> None:
        file, settings, crs = self._block_file(call), _table_settings(call), given_crs(call)
        layout, is_reciprocal = grid_settings(call), call.flag("RECIPROCAL")
        values, domains, proportions = map(call.output, ("OUTPUT", "OUTPUT_DOMAIN", "OUTPUT_PROPORTION"))
        points, log, title = call.output("OUTPUT_POINTS"), call.log, file.path.stem
        if not crs.isValid() and layout.grid_from is not None:
            crs = real_crs(layout.grid_from.crs())
        if crs.isGeographic():
            raise OreKrigeError(
                tr("The CRS is in degrees, but block sizes are lengths. Give the projected CRS of the model.")
            )

        model = read_block_file(file, settings, log)
        check_length_unit(model, crs, log)
        call.progress(0.4)
        call.stage(tr("Writing the results"))
        if is_reciprocal:
            take_reciprocal(model, log)
        elif file.path.suffix.lower() == ".con":
            log.warn(tr("A .con file usually holds conductivity. Set `reciprocal` if you need resistivity."))
        names_beside = names_of(model, file.path, log)
        columns = imported_columns(model, names_beside)
        numbers, category = number_columns(columns, settings), domain_column(columns, settings, log)
        if not numbers and domains is None:
            values, domains = None, values
        rasters = [(values, numbers), (domains, category)]
        for output in [output for output, bands in rasters if output is not None and not bands]:
            log.remark(tr("{} is not written: the file has no column to put in it.").format(output.label))
        if values is not None and domains is None and category:
            message = tr("'{}' is a category, so it is only in `output_domain` and `output_points`.")
            log.info(message.format(category[0].name))

        if values or domains or proportions:
            grid = resampling_grid(layout, Frame(crs, crs, log, call.context), model.grid, log)
            names = [column.name for column in (*numbers, *(category if domains or not numbers else ()))]
            density = density_column(numbers, settings)
            cells, filled = regularise(model, grid, names, density, log, call.progress_between(0.4, 0.7))
            densities = [name for name in model.blocks.cells if DENSITY_NAME.fullmatch(name)]
            if densities and not density and np.count_nonzero(filled) < len(model.blocks.centres):
                message = tr(
                    "Several blocks share a cell, and their grades are averaged by volume. That changes the metal if "
                    "their densities differ. To keep the metal, set `density_field` to {}."
                )
                log.warn(message.format(densities[0]))
            record = {**call.provenance(), "TITLE": title, "VARIABLE": raster_variable(numbers, names_beside)}
            if model.proportions or (filled < 1 - FULL_WITHIN).any():
                record["PARTIAL_BLOCKS"] = "1"
            write_imported_raster(values, grid, numbers, cells, crs, record)
            record["TITLE"] = tr("{}, domain").format(title)
            write_imported_raster(domains, grid, category, cells, crs, record)
            record["TITLE"] = tr("{}, proportion").format(title)
            bands = [column for column in columns if column.name in model.proportions]
            if not bands:
                bands, cells = [_FILLED], {_FILLED.name: filled}
            write_imported_raster(proportions, grid, bands, cells, crs, record)
        call.progress(0.8)
        if points is not None:
            points = replace(points, title=title, variable=names_beside.variable)
            write_imported_points(points, model, columns, crs, log)

    def _block_file(self, call: Call) -> BlockFile:
        path, mesh = call.field("INPUT"), call.field("MESH")
        return BlockFile(
            path=Path(path),
            encoding=text_format(call).encoding,
            mesh=Path(mesh) if mesh else None,
            keep_padding=call.flag("KEEP_PADDING"),
            element=call.text("ELEMENT"),
            x_fastest=call.flag("X_FASTEST"),
        )


def _table_settings(call: Call) -> TableSettings:
    given = call.parameters.get("FIELDS")
    fields = given if isinstance(given, list) else re.split("[,;]", call.text("FIELDS"))
    return TableSettings(
        coordinate_fields={name.lower(): call.field(name) for name in ("X_FIELD", "Y_FIELD", "Z_FIELD")},
        fields=list(filter(None, map(str.strip, fields))),
        domain_field=call.text("DOMAIN_FIELD"),
        density_field=call.text("DENSITY_FIELD"),
        block_size=call.numbers("BLOCK_SIZE"),
        rotation=call.number("ROTATION"),
        grid_definition=call.numbers("GRID_DEFINITION"),
        missing_codes=missing_codes(call),
        decimal_mark=text_format(call).decimal_mark,
    )
