"""What OreKrige records of its points, since a field's name cannot say which solid, cutoff or metal it is about.

QGIS keeps aliases in a style, which a layer that is opened by its path does not load. So the record is stored with the
data: in a GeoPackage's metadata, in a small file beside any other format, and in a temporary layer's properties.
"""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsProviderRegistry, QgsVectorLayer

from ...core.block_models.blocks import unshortened
from ...core.runtime.log import OreKrigeError
from ..translation import tr
from .gdal_errors import none_on_failure

RECORD_KEY, RECORD_ENDING = "OREKRIGE_RECORD", ".orekrige.json"

_FORMAT_VERSION = 1
_NUMBERED_FIELD = re.compile(r"proportion(_\d+)?|(p|metal|(.+_)?grade)_\d+|undrilled", re.IGNORECASE)


@dataclass(frozen=True)
class PointRecord:
    variable: str = ""
    """The grade that the field `estimate` holds."""
    aliases: dict[str, str] = field(default_factory=dict)
    """The alias of each field, by the field's full name."""
    full_names: dict[str, str] = field(default_factory=dict)
    """The name of each field that the file's format has shortened or changed."""
    first_row: int = 0
    """A checksum, by which a record beside a file knows that another program has not replaced the file."""
    settings: str = ""
    """The run's `RunSettings`, as JSON."""
    warnings: str = ""
    """The run's warnings, as JSON."""
    findings: dict[str, str] = field(default_factory=dict)
    """What the run found when it reviewed its estimates, as in the provenance of a raster."""

    def as_json(self) -> str:
        return json.dumps({"version": _FORMAT_VERSION, **asdict(self)})


def read_record(layer: QgsVectorLayer) -> PointRecord:
    """The record of a layer. It is empty if the layer has none."""
    if layer.providerType() != "ogr":
        return _parsed(layer.customProperty(RECORD_KEY) or "", layer.name())
    uri = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    beside = Path(uri.get("path", "") + RECORD_ENDING)
    if layer.storageType() != "GPKG" and not beside.is_file():
        return PointRecord()
    dataset = none_on_failure(gdal.OpenEx, uri.get("path", ""), gdal.OF_VECTOR)
    table = dataset and dataset.GetLayer(uri.get("layerName") or uri.get("layerId") or 0)
    if table is None:
        return PointRecord()
    if text := table.GetMetadataItem(RECORD_KEY):
        return _parsed(text, layer.name())
    record = read_record_beside(Path(uri["path"]))
    return record if record.first_row == first_row_checksum(table) else PointRecord()


def read_record_beside(path: Path) -> PointRecord:
    """The record of an exported file. It is empty if there is none."""
    beside = Path(f"{path}{RECORD_ENDING}")
    return _parsed(beside.read_text(encoding="utf-8", errors="replace") if beside.is_file() else "", path.name)


def first_row_checksum(table: Any) -> int:
    """The checksum of the numbers in the first row of a GDAL layer. Fields that were added later are empty or last."""
    table.ResetReading()
    row = table.GetNextFeature()
    numbers = [cell for cell in row.items().values() if isinstance(cell, float)] if row is not None else []
    return zlib.crc32(" ".join(f"{number:.6g}" for number in numbers[:3]).encode())


def _parsed(text: str, title: str) -> PointRecord:
    # A damaged record is ignored, since only the names are lost with it.
    try:
        stored = json.loads(text)
        if stored["version"] <= _FORMAT_VERSION:
            aliases, names = dict(stored["aliases"]), dict(stored["full_names"])
            settings, warnings = stored.get("settings", ""), stored.get("warnings", "")
            findings = dict(stored.get("findings", {}))
            return PointRecord(stored["variable"], aliases, names, stored["first_row"], settings, warnings, findings)
    except (ValueError, KeyError, TypeError):
        return PointRecord()
    raise OreKrigeError(tr("'{}' was written by a newer OreKrige. Update the plugin.").format(title))


def full_names(stored: Sequence[str], record: PointRecord) -> list[str]:
    """The name that each field had before a format shortened it or put it in capitals."""
    names = unshortened([record.full_names.get(name, name) for name in stored])
    return [name.lower() if _NUMBERED_FIELD.fullmatch(name) and name.lower() not in names else name for name in names]
