"""The formats of other mining software that OreKrige does not read, and what to export instead."""

from __future__ import annotations

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from ..runtime.log import OreKrigeError

_START_BYTES = 4_096
_TABLE = "Export it as CSV."
_BLOCKS = "Export the blocks as CSV, with the centre and the size of each block."
_WIREFRAME = "Export it as ASCII DXF with 3D faces, or as OBJ."
_RASTER = "Export it as GeoTIFF, or as CSV with a row for each cell."
_ANYTHING = "Export tables and block models as CSV, and wireframes as ASCII DXF or OBJ."


class _Format(NamedTuple):
    name: str
    cure: str
    endings: str = ""
    """The endings that only this format has."""
    binary_endings: str = ""
    """The endings that it shares with text files that can be read."""
    start: bytes = b"(?!)"
    """A regular expression for its first bytes."""


_FORMATS = (
    _Format("a Surpac wireframe", _WIREFRAME, ".dtm", start=rb"(?:[^\n]*\n){1,2}OBJECT,[^\n]*\nTRISOLATION,"),
    _Format("a Micromine data file", _TABLE, start=rb"[^\n]*\n *\d+ +VARIABLES *\r?\n[^\n]*[CNRFLS] *\d+ +\d"),
    _Format("a Surpac or Micromine string file", f"Strings are lines, not solids. {_ANYTHING}", ".str"),
    _Format("a Surpac block model", _BLOCKS, binary_endings=".mdl .fbm"),
    _Format("a Surpac database definition", "Export each table of the database as CSV.", ".ddb"),
    _Format("a Datamine file", _ANYTHING, ".dm .dmx"),
    _Format("a Vulcan triangulation", _WIREFRAME, ".00t"),
    _Format("a Vulcan block model", _BLOCKS, ".bmf", ".bdf", rb"TBMS2\.0\0"),
    _Format("a Vulcan database", _ANYTHING, ".isis .isix .dgd"),
    _Format("a Vulcan grid", _RASTER, ".00g"),
    _Format("a Micromine wireframe database", _WIREFRAME, ".tridb"),
    _Format("a binary file, perhaps Micromine's or MinePlan's", _ANYTHING, binary_endings=".dat"),
    _Format("a Leapfrog mesh", _WIREFRAME, ".lfm", ".msh", rb"%%ARANZ-"),
    _Format("a Leapfrog project", _ANYTHING, ".aproj"),
    _Format("a MinePlan (MineSight) object", _WIREFRAME, ".msr"),
    _Format("a Deswik file", _ANYTHING, ".duf .dcf .gmdlb"),
    _Format("a GEMS triangulation", _WIREFRAME, binary_endings=".tri"),
    _Format("a Geosoft database", "Export it as CSV or as Geosoft XYZ.", ".gdb", start=rb"!CBD"),
    _Format("a Geosoft voxel model", "Export it as CSV, or as a UBC mesh and model.", ".geosoft_voxel"),
    _Format("a Geosoft or Surfer grid", _RASTER, binary_endings=".grd", start=rb"DS(AA\s|BB|RB)"),
    _Format("a Geoscience ANALYST workspace (geoh5)", _ANYTHING, ".geoh5"),
    _Format("an AutoCAD DWG drawing", _WIREFRAME, ".dwg", start=rb"AC10\d\d\0"),
    _Format("a binary DXF file", "Export it as ASCII DXF.", start=rb"AutoCAD Binary DXF"),
    _Format("a MicroStation drawing", _WIREFRAME, ".dgn"),
    _Format("an Access database", "Export each table as CSV.", ".mdb .accdb", start=rb"\0\x01\0\0Standard (Jet|ACE)"),
)
_OMF_2 = _Format("an OMF 2 file", f"Export it as OMF 1. Or {_ANYTHING[0].lower()}{_ANYTHING[1:]}")


def refuse_foreign_format(path: Path) -> None:
    """Raise an error that names the file's format, if it is one that is not read. Any other path passes."""
    try:
        with path.open("rb") as file:
            start = file.read(_START_BYTES)
    except OSError:
        return  # The reader reports a missing file. A folder may be an Esri geodatabase, which also ends in .gdb.
    found = _find_format(path.suffix.lower(), start)
    if found is not None:
        raise OreKrigeError(f"'{path.name}' is {found.name}, which OreKrige does not read. {found.cure}")


def starts_with(path: Path, signature: bytes) -> bool:
    """Whether the file can be opened, and has these first bytes."""
    try:
        with path.open("rb") as file:
            return file.read(len(signature)) == signature
    except OSError:
        return False


def _find_format(ending: str, start: bytes) -> _Format | None:
    """Recognise a format. The first bytes count before the ending, since a file may have been renamed."""
    if ending == ".omf" and start.startswith(b"PK"):  # OMF 2 is a zip archive
        return _OMF_2
    binary = _is_binary(start)
    by_start = [known for known in _FORMATS if re.match(known.start, start)]
    by_ending = [
        known for known in _FORMATS if ending in f"{known.endings} {known.binary_endings if binary else ''}".split()
    ]
    return next(iter(by_start + by_ending), None)


def _is_binary(start: bytes) -> bool:
    """Whether the bytes are not text. UTF-16 text has zero bytes too."""
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
        return False
    readings = [start.decode(encoding, errors="replace") for encoding in ("utf-16-le", "utf-16-be")]
    if any(re.fullmatch(r"[\t\n\r -\xff]+", text) for text in readings):
        return False
    return re.search(rb"[\0-\x08]", start.rstrip(b"\0") or start) is not None
