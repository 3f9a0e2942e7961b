"""The container of version 1 of the Open Mining Format, which holds block models, surfaces, lines and points.

A file is a header of 60 bytes, then compressed arrays, then JSON that describes every object under its own id. The
project lists elements, and an element has a geometry and a list of data. A place on the map is the origin of the
project, plus the origin of the geometry, plus the place within the geometry.
"""

from __future__ import annotations

import json
import struct
import uuid
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..runtime.cancellation import checkpoint
from ..runtime.log import OreKrigeError
from .foreign_formats import starts_with

HEADER = struct.Struct("<4s32s16sQ")
"""The signature, the version, the id of the project, and where the JSON starts."""
SIGNATURE, VERSION = b"\x84\x83\x82\x81", b"OMF-v0.9.0"
MAX_JSON_BYTES = 100_000_000
"""The most JSON that is read. It holds all columns of text, is parsed at once, and takes ten times its size."""
_BYTES_AT_ONCE = 8_000_000
_NUMBER_TYPES = ("<f8", "<i8", "<f4", "<i4")


def is_omf(path: Path) -> bool:
    """Whether the file is named as OMF of any version, or starts as version 1 does."""
    return path.suffix.lower() == ".omf" or starts_with(path, SIGNATURE)


def read_omf_project(path: Path) -> OmfObject:
    """The project of a file. Its arrays stay on disk until they are asked for."""
    try:
        with path.open("rb") as file:
            key, start = _read_header(file.read(HEADER.size), path)
            size = path.stat().st_size - start
            if start < HEADER.size or size <= 0:
                raise _damaged(path, "its list of contents is missing")
            if size > MAX_JSON_BYTES:
                raise OreKrigeError(
                    f"'{path.name}' has {size / 1e6:,.0f} MB of text, and the limit is {MAX_JSON_BYTES / 1e6:,.0f} MB. "
                    "Export it without its columns of text, or with those as categories."
                )
            file.seek(start)
            text = file.read()
    except OSError as error:
        raise OreKrigeError(f"Cannot read '{path}': {error.strerror}. Check the path.") from error
    try:
        objects = json.loads(text.decode("utf-8", errors="replace"))
    except (ValueError, RecursionError) as error:
        raise _damaged(path, "its list of contents cannot be read") from error
    if not isinstance(objects, dict) or not isinstance(objects.get(key), dict):
        raise _damaged(path, "it has no project")
    return OmfObject(path, objects, objects[key])


def _read_header(header: bytes, path: Path) -> tuple[str, int]:
    """The id of the project, and where the JSON starts."""
    if header.startswith((b"PK", SIGNATURE + b"OMF-v2")):
        raise OreKrigeError(
            f"'{path.name}' is in version 2 of the Open Mining Format, and only version 1 can be read. Export it as "
            "OMF 1, or export a block model as CSV and a surface as DXF or OBJ."
        )
    if not header.startswith(SIGNATURE):
        raise OreKrigeError(f"'{path.name}' is not an Open Mining Format file. Export it again as OMF 1.")
    if len(header) < HEADER.size:
        raise _damaged(path, "its header is incomplete")
    _, version, key, start = HEADER.unpack(header)
    if not version.startswith(VERSION):
        stated = version.partition(b"\0")[0].decode("ascii", errors="replace")
        raise OreKrigeError(f"'{path.name}' has the unknown version '{stated}'. Export it again as OMF 1.")
    return str(uuid.UUID(bytes=key)), start


def _damaged(path: Path, cause: str) -> OreKrigeError:
    return OreKrigeError(f"'{path.name}' is damaged or cut off: {cause}. Copy or export it again.")


@dataclass(frozen=True, repr=False, eq=False)
class OmfObject:
    """One object of a file. Asking for a property that is missing or of the wrong kind raises `OreKrigeError`."""

    path: Path
    objects: Mapping[str, Any]
    properties: Mapping[str, Any]

    @property
    def kind(self) -> str:
        """The format's name for the class, such as `SurfaceElement` or `VolumeGridGeometry`."""
        return self.text("__class__")

    @property
    def name(self) -> str:
        return self.text("name")

    @property
    def origin(self) -> np.ndarray:
        """The origin of a project or of a geometry."""
        return self.vector("origin", (0, 0, 0))

    def has(self, key: str) -> bool:
        return self.properties.get(key) is not None

    def text(self, key: str) -> str:
        """A property that is text. It is empty if there is none."""
        return str(self.properties.get(key) or "").strip()

    def child(self, key: str) -> OmfObject:
        """The object that a property refers to."""
        return self._referred(self.properties.get(key), key)

    def children(self, key: str) -> list[OmfObject]:
        """The objects that a property lists. There are none if the property is absent."""
        return [self._referred(entry, key) for entry in self.entries(key)] if self.has(key) else []

    def entries(self, key: str) -> list[Any]:
        """A list that is stored in the JSON, such as the `array` of a `StringArray`."""
        entries = self.properties.get(key)
        if not isinstance(entries, list):
            raise self.damaged(f"'{key}' is not a list")
        return entries

    def numbers(self, key: str) -> np.ndarray:
        """A list of finite numbers that is stored in the JSON, such as the cell widths `tensor_u`."""
        entries = self.entries(key)
        if not entries or not all(isinstance(entry, (int, float)) and abs(entry) < 1e100 for entry in entries):
            raise self.damaged(f"'{key}' is not a list of numbers")
        return np.array(entries, dtype=float)

    def vector(self, key: str, default: Sequence[float]) -> np.ndarray:
        """A point or a direction."""
        vector = self.numbers(key) if self.has(key) else np.array(default, dtype=float)
        if len(vector) != 3:
            raise self.damaged(f"'{key}' does not have three numbers")
        return vector

    def array(self, key: str, most_rows: int, width: int = 1) -> np.ndarray:
        """The compressed array that a property refers to, as (rows,) or (rows, width) floats or integers.

        A longer one than `most_rows` is cut to `most_rows + 1` rows without being unpacked further. The caller
        compares the length with its limit, and refuses the file in its own words.
        """
        index = self.child(key).properties.get("array")
        if not (
            isinstance(index, dict)
            and index.get("dtype") in _NUMBER_TYPES
            and all(isinstance(index.get(entry), int) and 0 <= index[entry] < 2**62 for entry in ("start", "length"))
        ):
            raise self.damaged(f"'{key}' is not an array of numbers")
        row_bytes = np.dtype(index["dtype"]).itemsize * width
        try:
            data = _unpacked(self.path, index["start"], index["length"], (most_rows + 1) * row_bytes)
        except (OSError, zlib.error) as error:
            raise self.damaged(f"'{key}' cannot be unpacked") from error
        if len(data) % row_bytes:
            raise self.damaged(f"'{key}' ends in the middle of a row")
        values = np.frombuffer(data, index["dtype"])
        return values if width == 1 else values.reshape(-1, width)

    def damaged(self, cause: str) -> OreKrigeError:
        """The error for something in this object that the format does not allow."""
        return _damaged(self.path, f"in '{self.name or self.kind}', {cause}")

    def _referred(self, reference: Any, key: str) -> OmfObject:
        properties = self.objects.get(reference) if isinstance(reference, str) else None
        if not isinstance(properties, dict):
            raise self.damaged(f"'{key}' is missing")
        return OmfObject(self.path, self.objects, properties)


def _unpacked(path: Path, start: int, length: int, most_bytes: int) -> bytearray:
    """The first bytes of a zlib stream. It is unpacked in pieces, because a small stream can hold gigabytes."""
    data, stream = bytearray(), zlib.decompressobj()
    with path.open("rb") as file:
        file.seek(start)
        while not stream.eof and len(data) < most_bytes:
            checkpoint()
            packed = stream.unconsumed_tail or file.read(min(_BYTES_AT_ONCE, start + length - file.tell()))
            piece = stream.decompress(packed, min(_BYTES_AT_ONCE, most_bytes - len(data)))
            if not (packed or piece or stream.eof):
                raise zlib.error("The stream is incomplete.")
            data += piece
    return data
