"""Spreadsheets to tables, through GDAL."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

from osgeo import gdal

from ...core.runtime.cancellation import checkpoint, interruptible_with_log
from ...core.runtime.log import Log, OreKrigeError
from ...core.tables.notation import decimal_marks, spelling
from ...core.tables.roles import is_usual_header
from ...core.tables.rows import HEADER_WITHIN, has_key, table_from_rows
from ...core.tables.table import Table
from ..translation import tr
from .gdal_errors import GdalMessages, none_on_failure

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MAX_UNPACKED_BYTES = 500_000_000
_DRIVERS = ("XLSX", "XLS", "ODS")
_STORED_DECIMAL = re.compile(r"-?(0|[1-9][0-9]*)\.[0-9]*[1-9]")
_GLANCE = 500


def read_workbook(path: Path, sheet: str, log: Log, key: str = "") -> Table:
    """Read the named sheet, or else the first that has the column `key` or looks like samples or drillholes."""
    if (size := _unpacked_size(path)) > MAX_UNPACKED_BYTES:
        message = tr(
            "'{}' holds {:,.0f} MB of cells, and the limit for a workbook is {:,.0f} MB. Save the sheet that is needed "
            "as CSV."
        )
        raise OreKrigeError(message.format(path.name, size / 1e6, MAX_UNPACKED_BYTES / 1e6))
    # GDAL loads a whole sheet in one step, which cannot be cancelled.
    return interruptible_with_log(lambda notes: _read_sheet(path, sheet, key, notes), log)


def _unpacked_size(path: Path) -> int:
    """The size of a workbook without its pictures. Newer formats are zip archives, which GDAL unpacks in memory."""
    try:
        with zipfile.ZipFile(path) as archive:
            return sum(entry.file_size for entry in archive.infolist() if entry.filename.endswith(".xml"))
    except (zipfile.BadZipFile, OSError):
        return path.stat().st_size if path.is_file() else 0


def _read_sheet(path: Path, sheet: str, key: str, log: Log) -> Table:
    with GdalMessages(log), _cells_as_they_are():
        workbook = none_on_failure(gdal.OpenEx, str(path), gdal.OF_VECTOR, allowed_drivers=list(_DRIVERS))
        if workbook is None:
            raise OreKrigeError(tr("Cannot open '{}' as a workbook. Save it again as .xlsx or CSV.").format(path))
        sheets = [workbook.GetLayer(index) for index in range(workbook.GetLayerCount())]
        filled = [layer for layer in sheets if layer.GetFeatureCount()]
        names = ", ".join(layer.GetName() for layer in filled)
        chosen = [layer for layer in filled if not sheet or layer.GetName().strip().casefold() == sheet.casefold()]
        if not filled:
            raise OreKrigeError(tr("'{}' is empty. Choose another file.").format(path.name))
        if not chosen:
            raise OreKrigeError(tr("'{}' has no sheet '{}' with data. It has: {}.").format(path.name, sheet, names))
        best = max(chosen, key=lambda layer: _has_header(layer, key))
        if len(chosen) > 1:
            log.warn(tr("'{}' has several sheets ({}). '{}' is read.").format(path.name, names, best.GetName()))
        name = path.name if len(filled) == 1 else f"{path.name}, {best.GetName()}"
        return table_from_rows(name, _with_stored_numbers(_rows(best)), log, key=key)


@contextmanager
def _cells_as_they_are() -> Iterator[None]:
    """Keep GDAL from choosing the header and the types, in this thread only."""
    options = {f"OGR_{driver}_HEADERS": "DISABLE" for driver in _DRIVERS}
    options.update({f"OGR_{driver}_FIELD_TYPES": "STRING" for driver in _DRIVERS})
    before = {option: gdal.GetThreadLocalConfigOption(option, None) for option in options}
    try:
        for option, value in options.items():
            gdal.SetThreadLocalConfigOption(option, value)
        yield
    finally:
        for option, value in before.items():
            gdal.SetThreadLocalConfigOption(option, value)


def _rows(sheet: Any) -> Iterator[list[str]]:
    columns = range(sheet.GetLayerDefn().GetFieldCount())
    sheet.ResetReading()
    while (feature := sheet.GetNextFeature()) is not None:
        checkpoint()
        yield [feature.GetFieldAsString(column) for column in columns]


def _has_header(sheet: Any, key: str) -> bool:
    rows = islice(_rows(sheet), HEADER_WITHIN)
    return any(has_key(row, key) if key else sum(map(is_usual_header, row)) > 1 for row in rows)


def _with_stored_numbers(rows: Iterator[list[str]]) -> Iterator[list[Any]]:
    """The rows, with stored decimals as numbers.

    GDAL gives a stored 1.234 as text, but it is a number whatever decimal mark the text around it has.

    It stays text, to be judged like a CSV file's, in a sheet whose numbers were typed with decimal commas.
    """
    first = list(islice(rows, _GLANCE))
    rows = chain(first, rows)
    found = [number for row in first for number in map(spelling, row) if number is not None]
    grouped = any(number.grouped_under == "," and not number.ambiguous for number in found)
    if grouped or decimal_marks(found) == {","}:
        return rows
    return ([float(cell) if _STORED_DECIMAL.fullmatch(cell) else cell for cell in row] for row in rows)
