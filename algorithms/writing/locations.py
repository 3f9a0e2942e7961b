"""Where a layer is stored: in a whole file, in a table among others, or in memory."""

from __future__ import annotations

import os
import re
import unicodedata
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsDataSourceUri, QgsProviderRegistry, QgsVectorLayer

from ...core.runtime.log import OreKrigeError
from ..reading.gdal_errors import none_on_failure
from ..reading.geopackages import holds_tables, own_table, tables_in
from ..translation import tr
from .loaded_layers import file_of, place_of
from .publishing import files_of

_PROVIDER = re.compile(r"(\w{2,}):(?://)?(.*)", re.DOTALL)
"""The provider at the start of an address, as in postgres://... A drive on Windows has only one letter."""
_TABLE_AFTER_PATH = re.compile(r"([^|]+)\|layername=([^|]+)", re.IGNORECASE)


class Storage(Enum):
    FILE = auto()
    TEMPORARY_LAYER = auto()
    TABLE = auto()  # in a GeoPackage or an SQLite file, whose other tables are kept
    DATABASE = auto()  # written by one of QGIS's providers, so it cannot be taken back
    APPENDED = auto()  # added to the end of a layer that exists


@dataclass(frozen=True)
class Location:
    """A file, a table in a file, or a table on a database server."""

    storage: Storage
    file: Path | None = None
    table: str = ""
    """The table's name, or an empty text for a whole file. On a server it includes the database and the schema."""
    geometry_column: str = ""

    def __str__(self) -> str:
        """The location, written as QGIS writes a layer's source."""
        if self.file is None:
            return self.table
        return f"{self.file}|layername={self.table}" if self.table else str(self.file)

    def files(self) -> list[Path]:
        """The file, and those that belong to it. They need not exist."""
        return [] if self.file is None else files_of(self.file)

    def is_named_like(self, other: Location) -> bool:
        """Whether writing both would lose one. On Windows and macOS, Cu.tif and cu.tif are one file."""
        mine, others = ({_folded(place_of(file)) for file in one.files()} for one in (self, other))
        return self._shares_table(other, bool(mine & others) or self._shares_stored_file(other))

    def holds(self, other: Location) -> bool:
        """Whether writing here would change what is stored at the other location."""
        return self._shares_table(other, self._shares_stored_file(other))

    def _shares_stored_file(self, other: Location) -> bool:
        mine, others = ([file for file in one.files() if file.exists()] for one in (self, other))
        return any(file.samefile(another) for file in mine for another in others)

    def _shares_table(self, other: Location, shares_file: bool) -> bool:
        is_same_name = _folded(self.table) == _folded(other.table)
        if self.file is None and other.file is None:
            return is_same_name and bool(self.table)
        return shares_file and (is_same_name or not self.table or not other.table)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def vector_destination(text: str) -> Location:
    """Where a vector output goes, from any of the ways in which Processing lets it be named."""
    if named := _PROVIDER.match(text):
        provider, uri = named[1], QgsDataSourceUri(named[2])
        if provider not in ("ogr", "spatialite"):
            return _on_server(uri)
        if not uri.database():
            return vector_destination(named[2])
        file = Path(uri.database())
        if provider == "spatialite" or (uri.table() and not holds_tables(file)):
            return Location(Storage.DATABASE, file, uri.table())
        if uri.table():
            return Location(Storage.TABLE, file, uri.table(), uri.geometryColumn())
        return vector_destination(str(file))
    if "|" in text:
        if not (found := _TABLE_AFTER_PATH.fullmatch(text)) or not holds_tables(Path(found[1])):
            message = tr("'{}' is neither a file nor a table. Name a table as in model.gpkg|layername=blocks.")
            raise OreKrigeError(message.format(text))
        return Location(Storage.TABLE, Path(found[1]), found[2])
    file = Path(text)
    # Replacing the whole file would delete its other tables.
    tables = (tables_in(file) or []) if holds_tables(file) else []
    if set(tables) - {own_table(file, tables)}:
        return Location(Storage.TABLE, file, own_table(file, tables))
    return Location(Storage.FILE, file)


def stored_at(source: Any) -> list[Location]:
    """Every location that a layer reads. `source` may also be a path that was given in place of a layer."""
    if isinstance(source, str):
        decoded = QgsProviderRegistry.instance().decodeUri("ogr", source)
        return _in_file(decoded.get("path") or "", decoded)
    found = _in_file(file_of(source), QgsProviderRegistry.instance().decodeUri(source.providerType(), source.source()))
    if isinstance(source, QgsVectorLayer):
        if not found and (uri := QgsDataSourceUri(source.source())).table():
            found = [_on_server(uri)]
        joined = (join.joinLayer() for join in source.vectorJoins())
        found += [location for layer in joined if layer is not None for location in stored_at(layer)]
    return found


def _in_file(path: str, decoded: dict[str, Any]) -> list[Location]:
    if not os.path.isfile(path):
        return []
    whole = Location(Storage.FILE, Path(path))
    if path.lower().endswith(".vrt") and (dataset := none_on_failure(gdal.OpenEx, path)) is not None:
        return [Location(Storage.FILE, Path(file)) for file in dataset.GetFileList() or [path]]
    if not holds_tables(Path(path)):
        return [whole]
    if decoded.get("layerName"):
        return [replace(whole, table=decoded["layerName"])]
    # With no name QGIS takes a table by its position, and OreKrige prefers the one that is named like the file.
    tables = tables_in(Path(path)) or []
    taken = [*tables[int(decoded.get("layerId") or 0) :][:1], *{own_table(Path(path), tables)} & set(tables)]
    return [replace(whole, table=table) for table in taken] or [whole]


def _on_server(uri: QgsDataSourceUri) -> Location:
    # The host is left out, because one server has many names.
    return Location(
        Storage.DATABASE, None, f"{uri.database() or uri.service()}.{uri.schema() or 'public'}.{uri.table()}"
    )
