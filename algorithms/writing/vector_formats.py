"""The formats of vector files: which can be written, what each cannot hold, and a check of the finished file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorFileWriter, QgsWkbTypes

from ...core.runtime.log import Log, OreKrigeError
from ...core.tables.headers import loses_unit
from ..reading.gdal_errors import none_on_failure
from ..reading.geopackages import open_for_update
from ..reading.point_record import RECORD_ENDING, RECORD_KEY, PointRecord, first_row_checksum
from ..translation import tr

OFFERED_ENDINGS = ("gpkg", "shp", "csv", "fgb", "geojson", "gml", "kml", "ods", "sqlite", "tab", "xlsx")
"""The formats to offer. QGIS lists more, but some have no room for fields, and writing DXF this way crashes it."""
SPREADSHEETS = ("XLSX", "ODS")

_ALSO_WRITTEN = ("gdb", "geojsonl", "geojsons", "gxt", "parquet", "sql", "xml")
_ALWAYS_IN_DEGREES = ("GeoJSONSeq", "KML", "LIBKML")
_WITH_SHORT_NAMES = (".shp", ".dbf", ".tab")


def vector_driver(file: Path) -> str:
    """The name of the GDAL driver that writes the file."""
    ending = file.suffix.lower().lstrip(".")
    driver = QgsVectorFileWriter.driverForExtension(ending) if ending in (*OFFERED_ENDINGS, *_ALSO_WRITTEN) else ""
    if not driver:
        message = tr("'{}' is not a vector format that can hold the results. End its name with .gpkg, .shp or .csv.")
        raise OreKrigeError(message.format(file.name))
    return str(driver)


def check_can_hold(file: Path, geometry_type: Any, crs: QgsCoordinateReferenceSystem) -> None:
    """Refuse a format that would put the features in another place, or in none."""
    if geometry_type == QgsWkbTypes.Type.NoGeometry:
        return
    driver = vector_driver(file)
    # GeoJSON names a CRS only by its code. The others are transformed to WGS 84, which needs a CRS to start from.
    has_code = crs.authid() and not crs.authid().startswith("USER")
    if (driver == "GeoJSON" and not has_code) or (driver in _ALWAYS_IN_DEGREES and not crs.isValid()):
        cause = tr("would be read as longitude and latitude, because it cannot store a local grid or a custom CRS")
    elif driver == "MapInfo File" and QgsWkbTypes.hasZ(geometry_type):
        cause = tr("would lose the elevations, because its format cannot store them")
    elif driver in SPREADSHEETS and QgsWkbTypes.flatType(geometry_type) != QgsWkbTypes.Type.Point:
        cause = tr("would lose the shapes, because a spreadsheet cannot store them")
    else:
        return
    raise OreKrigeError(tr("'{}' {}. End its name with .gpkg, .shp or .csv.").format(file.name, cause))


def finish_file(staged: Path, fields: Sequence[str], rows: int, record: PointRecord | None, log: Log) -> dict[str, str]:
    """Read a closed file back, and store the record with it. Returns the new name of each field that was renamed."""
    if not staged.exists():
        message = tr("This version of QGIS cannot write '{}' under that name. End its name with .gpkg, .shp or .csv.")
        raise OreKrigeError(message.format(staged.name))
    if staged.suffix.lower() == ".gpkg":
        if record is not None and (dataset := open_for_update(staged)) is not None:
            dataset.GetLayer(0).SetMetadataItem(RECORD_KEY, record.as_json())
        return {}
    # The other formats keep names as they are, or are text that would take as long to read again as it did to write.
    if staged.suffix.lower() not in _WITH_SHORT_NAMES and record is None:
        return {}
    dataset = none_on_failure(gdal.OpenEx, str(staged), gdal.OF_VECTOR) if rows else None
    if dataset is None or (table := dataset.GetLayer(0)) is None:
        return {}
    if (count := table.GetFeatureCount()) != rows:
        message = tr("'{}' took only {:,} of the {:,} rows. Free some disk space, or end its name with .gpkg.")
        raise OreKrigeError(message.format(staged.name, count, rows))
    # Some formats put fields of their own first.
    stored = [field.GetName() for field in table.schema][-len(fields) :]
    renamed = {}
    if staged.suffix.lower() in _WITH_SHORT_NAMES and len(stored) == len(fields):
        renamed = {name: new for name, new in zip(fields, stored) if name != new}
    if renamed:
        listed = ", ".join(f"{name} as {new}" for name, new in list(renamed.items())[:5]) + "…" * (len(renamed) > 5)
        message = tr("The format of '{}' cannot keep the names of {} fields. It has {}. A GeoPackage keeps all names.")
        # A name that is only cut short, and is the start of no other, can still be recognised.
        is_plain = all([one for one in fields if one.startswith(new)] == [name] for name, new in renamed.items())
        (log.info if is_plain else log.remark)(message.format(staged.name, len(renamed), listed))
    if lost := [new for name, new in renamed.items() if loses_unit(new, name)]:
        message = tr("The new names {} do not show their units. Set the unit of grade when you add up their models.")
        log.remark(message.format(", ".join(lost)))
    if record is not None:
        full_names = {new: name for name, new in renamed.items()}
        record = replace(record, full_names=full_names, first_row=first_row_checksum(table))
        Path(f"{staged}{RECORD_ENDING}").write_text(record.as_json(), encoding="utf-8")
    return renamed
