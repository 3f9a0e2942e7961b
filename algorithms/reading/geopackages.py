"""Files that hold several tables: GeoPackages and SQLite databases."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from osgeo import gdal

from ...core.runtime.log import OreKrigeError
from ..translation import tr
from .gdal_errors import none_on_failure, noting_failures

DRIVERS = {".gpkg": "GPKG", ".sqlite": "SQLite"}

_SIGNATURE = b"SQLite format 3"
_UNLISTED = (
    "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT LIKE 'gpkg%' AND name NOT LIKE "
    "'rtree%' AND name NOT LIKE 'sqlite%' AND name <> 'ogr_empty_table'"
)
"""The query for what GDAL does not list among a GeoPackage's layers: rasters, saved styles and projects."""


def holds_tables(file: Path) -> bool:
    """Whether the file's format has room for several tables."""
    return file.suffix.lower() in DRIVERS


def tables_in(file: Path) -> list[str] | None:
    """The names of all that the user has stored in the file, with its vector layers first.

    None means that the file is not of the format that its name claims.
    """
    if not file.is_file() or not file.stat().st_size:
        return []
    with file.open("rb") as stream:
        if stream.read(len(_SIGNATURE)) != _SIGNATURE:
            return None
    with noting_failures() as failures:
        # Only in update mode does GDAL open a GeoPackage that has no layer.
        dataset = none_on_failure(gdal.OpenEx, str(file), gdal.OF_VECTOR | gdal.OF_RASTER) or open_for_update(file)
    if dataset is None:
        message = tr("Cannot see what '{}' holds: {}. Close it in any other program, or choose another file.")
        raise OreKrigeError(message.format(file, failures[0] if failures else tr("it does not open")))
    names = layer_names(dataset)
    if dataset.GetDriver().ShortName == "GPKG":
        rows = dataset.ExecuteSQL(_UNLISTED)
        names += [row.GetField(0) for row in rows]
        dataset.ReleaseResultSet(rows)
    return list(dict.fromkeys(names))


def layer_names(dataset: Any) -> list[str]:
    return [dataset.GetLayer(number).GetName() for number in range(dataset.GetLayerCount())] if dataset else []


def own_table(file: Path, tables: Sequence[str] = ()) -> str:
    """The table that a bare path stands for: the one of `tables` that is named like the file, or else a new name."""

    def plain(name: str) -> str:
        # The SQLite driver changes these signs, and capitals.
        return re.sub("[-#']", "_", name.casefold())

    # QGIS names a layer after the part of the file's name that comes before the first full stop.
    names = [file.name.split(".")[0] or file.stem, file.stem]
    return next((table for table in tables if plain(table) in map(plain, names)), names[0])


def open_for_update(file: Path) -> Any:
    """The GDAL dataset, or None if it cannot be opened."""
    return none_on_failure(gdal.OpenEx, str(file), gdal.OF_VECTOR | gdal.OF_UPDATE)


def add_spatial_index(file: Path) -> None:
    """Index the only table of a GeoPackage."""
    dataset = open_for_update(file)
    names = [
        name.replace("'", "''") for name in (dataset.GetLayer(0).GetName(), dataset.GetLayer(0).GetGeometryColumn())
    ]
    dataset.ReleaseResultSet(dataset.ExecuteSQL("SELECT CreateSpatialIndex('{}', '{}')".format(*names)))


def table_meant_by(path: str) -> tuple[str, list[str]] | None:
    """The layer to read, and the names of all layers, if a bare path leads to a file with several.

    An output that is given such a path goes to the layer that is named like the file, so that one comes first.
    """
    file = Path(path)
    if not holds_tables(file) or not file.is_file():
        return None
    names = layer_names(none_on_failure(gdal.OpenEx, path, gdal.OF_VECTOR))
    names = [name for name in names if name not in ("layer_styles", "qgis_projects")]
    if len(names) < 2:
        return None
    table = own_table(file, names)
    return table if table in names else names[0], names
