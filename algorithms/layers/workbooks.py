"""Spreadsheets to tables, through GDAL."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal

from ...core.cancellation import checkpoint
from ...core.errors import OreKrigeError
from ...core.log import Log
from ...core.tables.rows import table_from_rows
from ...core.tables.table import Table
from ..translation import tr

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_DRIVERS = ("XLSX", "XLS", "ODS")
_STORED_FRACTION = re.compile(r"-?(0|[1-9][0-9]*)\.[0-9]*[1-9]")


def read_workbook(path: Path, sheet: str, log: Log) -> Table:
    """The sheet of that name, or the first that has anything in it."""
    with _cells_as_they_are():
        try:
            workbook = gdal.OpenEx(str(path), gdal.OF_VECTOR, allowed_drivers=list(_DRIVERS))
        except RuntimeError:  # another plugin has turned GDAL's exceptions on
            workbook = None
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
        if len(chosen) > 1:
            log.warn(tr("'{}' has several sheets ({}). The first is read.").format(path.name, names))
        name = path.name if len(filled) == 1 else f"{path.name}, {chosen[0].GetName()}"
        rows = _rows(chosen[0])
    return table_from_rows(name, rows, log)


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


def _rows(sheet: Any) -> list[list[Any]]:
    columns = range(sheet.GetLayerDefn().GetFieldCount())
    rows: list[list[Any]] = []
    for feature in sheet:
        if not len(rows) % 5_000:
            checkpoint()
        cells = (feature.GetFieldAsString(column) for column in columns)
        # A stored 1.234 is a number whatever decimal mark the text cells around it use.
        rows.append([float(cell) if _STORED_FRACTION.fullmatch(cell) else cell for cell in cells])
    return rows
