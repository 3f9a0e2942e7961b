"""A spreadsheet, CSV or GSLIB file to a point layer."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingParameterFile

from ...core.runtime.cancellation import checkpoint
from ...core.runtime.log import Log, OreKrigeError
from ...core.tables import roles
from ...core.tables.column_types import typed_column
from ...core.tables.columns import Columns
from ...core.tables.negatives import Negatives
from ...core.tables.table import Table
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import advanced, crs_parameter, explained, flag, text, vector_output
from ..framework.parameters.tables import (
    file_parameters,
    given_crs,
    missing_codes,
    missing_values_parameter,
    negatives_parameter,
    text_format,
)
from ..reading.crs import unit_to_state
from ..reading.tables import read_file, table_points
from ..translation import tr
from ..writing.vector_output import write_table

_MAX_CELLS, _MAX_TEXT_CELLS = 100_000_000, 20_000_000


class ImportTable(Algorithm):
    ID = "importtable"

    def displayName(self) -> str:
        return tr("Import table")

    def shortHelpString(self) -> str:
        return tr(
            "Makes points from a CSV, TSV, Excel or GSLIB/SGeMS file, as it came from the laboratory or the "
            "field.\n\nIt recognises titles, semicolons, decimal commas, and header rows with methods, units and "
            "limits. A value below the detection limit, such as &lt;0.01, becomes half the limit. A value above the "
            "upper limit becomes that limit. NS, n/a and -999 become empty (NULL). Read the log: it counts every such "
            "change."
        )

    def define(self) -> list[Any]:
        file_filter = tr("Tables (*.csv *.tsv *.txt *.xlsx *.xls *.ods *.dat *.gslib *.sgems *.out);;All files (*.*)")
        guessed = tr("The name of the column. If it is empty, the column is found by names such as {}.")
        return [
            explained(
                QgsProcessingParameterFile("INPUT", tr("Table file"), fileFilter=file_filter),
                tr("One row per sample, with columns for the coordinates."),
            ),
            crs_parameter(
                tr(
                    "The coordinate system of the coordinates in the file. Leave it empty for a local grid, or for WGS "
                    "84 degrees."
                )
            ),
            text("X_FIELD", tr("Easting column"), guessed.format("X, East, Longitude")),
            text("Y_FIELD", tr("Northing column"), guessed.format("Y, North, Latitude")),
            text("Z_FIELD", tr("Elevation column"), guessed.format("Z, Elevation, RL")),
            text(
                "SHEET",
                tr("Sheet"),
                tr("The name of a sheet in the workbook. If it is empty, the first sheet that has samples is read."),
            ),
            *advanced(
                flag(
                    "TABLE_ONLY",
                    tr("Import as a table, without points"),
                    tr("For a table that has no coordinates, such as drillhole assays."),
                ),
                missing_values_parameter(),
                negatives_parameter(Negatives.KEEP),
                *file_parameters(),
            ),
            vector_output(
                "OUTPUT", tr("Imported samples"), tr("A point for each row. Columns of numbers become numeric fields.")
            ),
        ]

    def execute(self, call: Call) -> None:
        path = Path(call.field("INPUT"))
        sheet, file_format, output = call.text("SHEET"), text_format(call), call.output("OUTPUT")
        names = {name.lower(): call.field(name) for name in ("X_FIELD", "Y_FIELD", "Z_FIELD")}
        codes, negatives = missing_codes(call), Negatives(call.choice("NEGATIVES"))
        wanted_crs = None if call.flag("TABLE_ONLY") else given_crs(call)

        table = read_file(path, sheet, file_format, call.log)
        _check_size(table, len(table) * len(table.columns), _MAX_CELLS, tr("cells"))
        call.progress(0.3)
        columns = Columns(table, names, call.log)
        points, crs = None, QgsCoordinateReferenceSystem()
        if wanted_crs is not None:
            points, crs = _points(columns, wanted_crs, call.log)
        columns.tell()

        axes = [columns.found[setting] for setting in names if setting in columns.found]
        values = {} if points is None else dict(zip(axes, points.T))
        text_cells = 0
        for name in table.columns:
            if name not in values:
                values[name] = typed_column(table, name, call.log, codes, negatives)
                text_cells += len(table) * (values[name].dtype == object)
                _check_size(table, text_cells, _MAX_TEXT_CELLS, tr("cells of text"))
            table.columns[name] = values[name]  # This frees the text of the column.
        call.progress(0.5)
        call.stage(tr("Writing the results"))

        rows = np.ones(len(table), dtype=bool)
        if points is not None:
            rows = _located(points, call.log)
            points = points[rows]
            if points.shape[1] == 3 and np.isnan(points[:, 2]).any():
                message = tr(
                    "{:,} rows have no elevation, so the points are 2D. To estimate in 3D, choose '{}' as the "
                    "estimator's elevation field."
                )
                call.log.warn(message.format(np.isnan(points[:, 2]).sum(), columns.found["z_field"]))
                points = points[:, :2]
        for name in table.columns:
            checkpoint()
            table.columns[name] = values.pop(name)[rows]
        write_table(output, table.columns, points=points, crs=crs)


def _check_size(table: Table, count: int, limit: int, what: str) -> None:
    if count > limit:
        message = tr("'{}' has more than {:,} {}, which is the limit. Split it, or remove columns that are not needed.")
        raise OreKrigeError(message.format(table.name, limit, what))


def _points(
    columns: Columns, crs: QgsCoordinateReferenceSystem, log: Log
) -> tuple[np.ndarray, QgsCoordinateReferenceSystem]:
    points, crs = table_points(columns, crs, log)
    elevation = columns.find("z_field", roles.Z)
    columns.check_unit("m" if crs.isGeographic() else unit_to_state(crs), "x_field", "y_field", "z_field")
    return (points if elevation is None else np.column_stack([points, columns.coordinate(elevation)])), crs


def _located(points: np.ndarray, log: Log) -> np.ndarray:
    located = ~np.isnan(points[:, :2]).any(axis=1)
    if not located.any():
        raise OreKrigeError(tr("No row has both coordinates. Check `x_field` and `y_field`."))
    if not located.all():
        message = tr("{:,} of {:,} rows have no coordinates and are left out. The first is data row {}.")
        log.warn(message.format(np.sum(~located), len(located), np.argmin(located) + 1))
    return located
