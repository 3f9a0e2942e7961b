"""A block model in the formats that mine software reads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFileDestination

from ...core.block_models.blocks import Blocks
from ...core.formats.exports import Export, write_csv, write_gslib
from ...core.formats.omf import write_omf
from ...core.formats.vtk import write_vtk
from ...core.runtime.log import Log, OreKrigeError, Progress
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.block_models import (
    block_model_settings,
    block_size_parameter,
    model_layers,
    models_parameter,
)
from ..framework.parameters.definitions import advanced, explained
from ..reading.block_model import LayerModel
from ..reading.crs import crs_name, length_unit, metres_per_unit, unit_to_state
from ..reading.point_record import RECORD_ENDING, PointRecord
from ..reading.raster_model import RasterModel, join_models
from ..translation import tr

_WRITERS = {
    ".csv": write_csv,
    ".dat": write_gslib,
    ".gslib": write_gslib,
    ".out": write_gslib,
    ".vtk": write_vtk,
    ".omf": write_omf,
}


class ExportBlockModel(Algorithm):
    ID = "exportblockmodel"

    def displayName(self) -> str:
        return tr("Export block model")

    def shortHelpString(self) -> str:
        return tr(
            "Writes a block model for other software. The extension of the file chooses the format: CSV for mine "
            "planning software and spreadsheets, GSLIB for geostatistical programs, VTK for 3D views in ParaView, or "
            "Open Mining Format 1 for geological modelling software.\n\nTo get the estimate, the proportions and other "
            "results in one file, give their rasters together. They must have the same grid."
        )

    def define(self) -> list[Any]:
        formats = tr("CSV files (*.csv);;GSLIB files (*.dat *.gslib *.out);;VTK files (*.vtk);;OMF files (*.omf)")
        return [
            models_parameter(tr("Block model"), tr("Rasters on one grid, or one layer of block points.")),
            *advanced(block_size_parameter()),
            explained(
                QgsProcessingParameterFileDestination("OUTPUT", tr("Exported file"), formats),
                tr("End its name with .csv, .dat (GSLIB), .vtk or .omf."),
            ),
            QgsProcessingOutputNumber("BLOCKS", tr("Blocks written")),
        ]

    def execute(self, call: Call) -> None:
        layers, settings, path = model_layers(call), block_model_settings(call), call.file_output("OUTPUT")
        model = join_models(layers, settings, call.log, call.context)
        if path is None or path.suffix.lower() not in _WRITERS:
            raise OreKrigeError(
                tr("The file extension of `output` chooses the format. End the name with .csv, .dat, .vtk or .omf.")
            )
        model.check_not_reprojected()
        if model.has_partial_blocks and not model.proportion_columns:
            message = tr(
                "Solids or the ground cut some blocks of '{}', and other software would count them whole. Add the "
                "raster of proportions to `input`."
            )
            call.log.warn(message.format(model.title))
        write, names = _WRITERS[path.suffix.lower()], list(model.columns)
        codes = {} if write is write_csv else {name: model.codes(name) for name in names if model.is_text(name)}
        for name in [name for name in codes if not codes[name]]:
            message = tr(
                "The text field '{}' is empty, or has too many different values to store as codes. Only a CSV "
                "file keeps it."
            )
            call.log.warn(message.format(name))
            names.remove(name)
        call.stage(tr("Writing the results"))
        unit = unit_to_state(model.crs) or model.unit
        export = Export(model.title, names, _with_progress(model, names, call.progress), model.grid, codes, unit)
        for name in names:
            origin = f" ({model.sources[name][0].name})" if isinstance(model, RasterModel) else ""
            call.log.info(f"{name}: {export.legend(name) if name in codes else model.columns[name].alias}{origin}")
        try:
            call.results["BLOCKS"] = write(path, export, call.log)
            _write_record(model, path, call.log)
        except OSError as error:
            raise OreKrigeError(
                tr("Cannot write `output`: {}. Choose another folder.").format(error.strerror)
            ) from error
        call.log.info(tr("Wrote {:,} blocks.").format(call.results["BLOCKS"]))
        _tell_of_crs(model, call.log)


def _write_record(model: LayerModel, path: Path, log: Log) -> None:
    """Save the names of the solids and the grade (which gives its unit) beside the file. No format holds them."""
    variable = "" if model.variable in model.columns else model.variable
    if variable or any(part.alias != part.name for part in model.proportion_columns):
        aliases = {name: column.alias for name, column in model.columns.items()}
        Path(f"{path}{RECORD_ENDING}").write_text(PointRecord(variable, aliases).as_json(), encoding="utf-8")
        message = tr("'{}{}' has the names of the grade and the solids. Keep it beside the file, to import that again.")
        log.info(message.format(path.name, RECORD_ENDING))


def _tell_of_crs(model: LayerModel, log: Log) -> None:
    """Name the CRS in the log, since no format has a place for it."""
    if model.crs.isValid():
        message = tr("The file does not record the CRS. Give {} when you import it.").format(crs_name(model.crs))
        if model.crs.isGeographic() or metres_per_unit(model.crs) == 1:
            log.info(message)
        else:
            log.warn(tr("Lengths in the file are in {}, not in metres. {}").format(length_unit(model.crs), message))


def _with_progress(model: LayerModel, names: Sequence[str], progress: Progress) -> Iterator[Blocks]:
    done = 0
    for blocks in model.tiles(names):
        yield blocks
        done += len(blocks.centres)
        progress(done / model.count)
