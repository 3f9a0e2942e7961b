"""STL files, text or binary."""

from __future__ import annotations

from array import array
from collections import defaultdict

import numpy as np

from ...runtime.cancellation import checkpoint
from ...runtime.log import Log
from .file_parts import cut_off, name_text, numbers_of, text_chunks, text_lines, warn_of_single_precision
from .mesh import Mesh, check_triangle_count

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_WORDS_PER_BATCH = 90_000


def read_stl(data: bytes, file_name: str, log: Log) -> dict[str, Mesh]:
    """A mesh for each solid of a text file. A binary file has one, with no name."""
    declared = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    present, spare = divmod(len(data) - _HEADER, _FACET.itemsize)
    # Many binary files also start with the word "solid".
    start = b"".join(text_chunks(data[:2_000], file_name)).lstrip().lower()
    if (present, spare) != (declared, 0) and start.startswith(b"solid") and b"\0" not in start:
        return _read_text(data, file_name)
    if present < 0:
        raise cut_off(file_name, "it ends inside its header")
    if present != declared:
        raise cut_off(file_name, f"its header declares {declared:,} triangles, but it holds {present:,}")
    check_triangle_count(declared, file_name)
    mesh = Mesh.of_corners(np.frombuffer(data, _FACET, declared, _HEADER)["corners"])
    warn_of_single_precision(mesh.vertices, file_name, log)
    return {"": mesh}


def _read_text(data: bytes, file_name: str) -> dict[str, Mesh]:
    solids: dict[str, array[float]] = defaultdict(lambda: array("d"))
    waiting: list[bytes] = []
    name, corners, triangles, has_ended = "", 0, 0, False
    for number, line in enumerate(text_lines(data, file_name), start=1):
        keyword, *words = line.split() or [b""]
        keyword = keyword.lower()
        if keyword == b"vertex":
            if len(words) != 3:
                raise cut_off(file_name, f"the vertex in line {number:,} does not have three coordinates")
            waiting += words
            corners, has_ended = corners + 1, False
        elif keyword == b"endloop":
            if corners != 3:
                raise cut_off(file_name, f"the facet that ends in line {number:,} has {corners} corners")
            corners, triangles = 0, triangles + 1
        elif keyword in (b"solid", b"endsolid") or len(waiting) >= _WORDS_PER_BATCH:
            checkpoint()
            check_triangle_count(triangles, file_name)
            solids[name].frombytes(numbers_of(waiting, file_name).tobytes())
            waiting, has_ended = [], keyword == b"endsolid"
            name = name_text(b" ".join(words)) if keyword == b"solid" else name
    if not has_ended or corners:
        raise cut_off(file_name, "it does not end with 'endsolid'")
    return {name: Mesh.of_corners(np.array(numbers).reshape(-1, 3, 3)) for name, numbers in solids.items()}
