"""Replacing tables in a GeoPackage or an SQLite file in one transaction, and keeping its other tables."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...core.runtime.cancellation import Cancelled, checkpoint
from ...core.runtime.log import OreKrigeError
from ..reading.gdal_errors import none_on_failure, noting_failures
from ..reading.geopackages import DRIVERS, open_for_update
from ..translation import tr


class TableUpdate:
    """One transaction on a file. Closing it without `commit`, or a crash, leaves the file as it was."""

    def __init__(self, file: Path, name: Path) -> None:
        """Open the file, or make it if it does not exist. Messages call it by `name`."""
        self._name, self._is_pending = name, False
        self._dataset: Any = None
        with self._checked():
            if file.is_file() and file.stat().st_size:
                self._dataset = open_for_update(file)
            else:
                driver = gdal.GetDriverByName(DRIVERS[file.suffix.lower()])
                self._dataset = driver.Create(str(file), 0, 0, 0, gdal.GDT_Unknown)
            if self._dataset is None or self._dataset.StartTransaction() != ogr.OGRERR_NONE:
                raise RuntimeError(tr("it cannot be opened for writing"))
            self._is_pending = True

    def put(self, staged: Path, table: str) -> None:
        """Copy the only table of the GeoPackage `staged`, in place of any table of that name."""
        # With -gt 0, GDAL starts no transactions of its own. Without -lyr_transaction it would commit ours.
        options = ["-overwrite", "-gt", "0", "-lyr_transaction", "-nln", table]
        if self._dataset.GetDriver().ShortName == "SQLite":
            options += ["-lco", "LAUNDER=NO"]
        with self._checked():
            done = none_on_failure(gdal.VectorTranslate, self._dataset, str(staged), options=options, callback=_goes_on)
            # GDAL puts off making a table and its index. That must not wait until the transaction has ended.
            if (layer := self._dataset.GetLayerByName(table)) is not None:
                layer.SyncToDisk()
            checkpoint()
            if not done:
                raise RuntimeError(tr("the table '{}' could not be copied").format(table))

    def commit(self) -> None:
        with self._checked():
            if self._dataset.CommitTransaction() != ogr.OGRERR_NONE:
                raise RuntimeError(tr("the change could not be saved"))
        self._is_pending = False
        self.close()

    def close(self) -> None:
        # What GDAL says here is about tables that the rollback has just removed.
        with noting_failures():
            if self._is_pending:
                none_on_failure(self._dataset.RollbackTransaction)
            self._dataset, self._is_pending = None, False

    @contextmanager
    def _checked(self) -> Iterator[None]:
        with noting_failures() as failures:
            try:
                yield
            except RuntimeError as error:
                failures.append(str(error))
        if failures:
            message = tr("Cannot write in '{}': {}. Close it in any other program, and check the space on its disk.")
            raise OreKrigeError(message.format(self._name, failures[0].rstrip(".")))


def _goes_on(*_: object) -> int:
    """GDAL's progress callback, which stops the copy by returning zero."""
    try:
        checkpoint()
    except Cancelled:
        return 0
    return 1
