"""PLY files, text or binary."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...runtime.cancellation import checkpoint
from ...runtime.log import Log, OreKrigeError
from .file_parts import checked_mesh, cut_off, name_text, numbers_of, text_chunks, warn_of_single_precision
from .mesh import Mesh, check_triangle_count, check_vertex_count

_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_OLD_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
_HEADER_END = re.compile(rb"^[ \t]*end_header[ \t]*(\r\n|\n|\r|$)", re.IGNORECASE | re.MULTILINE)
_HEADER_BYTES = 1_000_000
_MOST_NUMBERS = 100_000_000
_USED = ("x", "y", "z", "vertex_indices", "vertex_index")


class _Property(NamedTuple):
    name: str
    kind: np.dtype
    length_kind: np.dtype | None
    """The type of a list's length, or None if the property is not a list."""


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


class _Values(NamedTuple):
    """The values of one property: the numbers of all the rows, end to end, and how many each row has."""

    numbers: np.ndarray
    lengths: np.ndarray


def read_ply(data: bytes, file_name: str, log: Log) -> dict[str, Mesh]:
    """Read a PLY file as one mesh with no name."""
    chunks = text_chunks(data, file_name)
    is_binary = re.search(rb"format\s+binary", data[:2_000])
    start = data[:_HEADER_BYTES] if is_binary else next(chunks) + next(chunks, b"")
    end = _HEADER_END.search(start)
    if end is None or not start.lstrip().lower().startswith(b"ply"):
        raise cut_off(file_name, "it has no header from 'ply' to 'end_header'")
    is_text, elements = _read_header(name_text(start[: end.start()]).lower(), file_name)
    for element in elements:
        check_triangle_count(element.rows * (element.name == "face"), file_name)
        check_vertex_count(element.rows * (element.name == "vertex"), file_name)
    # Once a text is turned into doubles, it is read as a binary file is.
    body, position = (_as_doubles(chain([start[end.end() :]], chunks), file_name), 0) if is_text else (data, end.end())
    tables = {}
    for element in elements:
        try:
            tables[element.name], position = _read_element(body, position, element)
        except (ValueError, OverflowError):
            raise cut_off(
                file_name, f"it holds fewer than the {element.rows:,} '{element.name}' rows of its header"
            ) from None
    if body[position:] if is_text else body[position:].strip():
        raise cut_off(file_name, "it holds more data than its header declares")
    points, faces = tables.get("vertex", {}), tables.get("face", {})
    corners = faces.get("vertex_indices") or faces.get("vertex_index")
    if corners is None or not {"x", "y", "z"} <= set(points):
        return {}
    vertices = np.column_stack([points[axis].numbers for axis in "xyz"]).astype(float)
    if points["y"].numbers.dtype.itemsize == 4:
        warn_of_single_precision(vertices, file_name, log)
    return {"": checked_mesh(vertices, corners.numbers, corners.lengths, file_name)}


def _read_header(header: str, file_name: str) -> tuple[bool, list[_Element]]:
    order, elements = "", []

    def kind(word: str) -> np.dtype:
        return np.dtype(order + np.dtype(_OLD_TYPES.get(word, word)).str[1:]) if order else np.dtype(float)

    for line in header.splitlines():
        keyword, *words = line.split() or [""]
        try:
            if keyword == "format":
                order = _ORDERS[words[0]]
            elif keyword == "element":
                elements.append(_Element(words[0], abs(int(words[1])), []))
            elif keyword == "property":
                length_kind = kind(words[1]) if words[0] == "list" else None
                elements[-1].properties.append(_Property(words[-1], kind(words[-2]), length_kind))
        except (LookupError, TypeError, ValueError):
            raise OreKrigeError(
                f"The header of '{file_name}' has '{line[:80]}', which is not PLY. Export it again."
            ) from None
    return not order, elements


def _as_doubles(chunks: Iterable[bytes], file_name: str) -> bytes:
    doubles = io.BytesIO()
    for chunk in chunks:
        doubles.write(numbers_of(chunk.split(), file_name).tobytes())
        if doubles.tell() > 8 * _MOST_NUMBERS:
            raise OreKrigeError(
                f"'{file_name}' has over {_MOST_NUMBERS:,} numbers, which is the limit. Export it without colours, "
                "normals and other properties."
            )
    return doubles.getvalue()


def _read_element(body: bytes, position: int, element: _Element) -> tuple[dict[str, _Values], int]:
    """Read an element's rows, in runs whose lists are equally long. Most files are a single run."""
    runs: dict[str, list[np.ndarray]] = {entry.name: [] for entry in element.properties if entry.name in _USED}
    left = window = element.rows if element.properties else 0
    while left:
        checkpoint()
        layout = _row_layout(body, position, element)
        count = max(min(left, window, (len(body) - position) // layout.itemsize), 1)
        rows = np.frombuffer(body, layout, count, position)
        for entry in element.properties:
            if entry.length_kind is not None:
                lengths = rows[f"length of {entry.name}"]
                rows = rows[: int((lengths != lengths[0]).argmax()) or len(rows)]
        for name, found in runs.items():
            found.append(rows[name])
        left, window, position = left - len(rows), 2 * len(rows) + 16, position + rows.nbytes
    values = {
        name: _Values(
            np.concatenate([run.ravel() for run in found]),
            np.repeat([run.shape[1] for run in found], [len(run) for run in found]),
        )
        for name, found in runs.items()
        if found
    }
    return values, position


def _row_layout(body: bytes, position: int, element: _Element) -> np.dtype:
    fields = []
    for name, kind, length_kind in element.properties:
        length = 1
        if length_kind is not None:
            length = int(np.frombuffer(body, length_kind, 1, position)[0])
            fields.append((f"length of {name}", length_kind, (1,)))
            position += length_kind.itemsize
        fields.append((name, kind, (length,)))
        position += length * kind.itemsize
    return np.dtype(fields)
