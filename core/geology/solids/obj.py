"""Wavefront OBJ files."""

from __future__ import annotations

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from ...runtime.cancellation import checkpoint
from ...runtime.log import Log, OreKrigeError
from .file_parts import checked_mesh, cut_off, name_text, text_lines
from .mesh import Mesh, check_triangle_count, check_vertex_count


def read_obj(data: bytes, file_name: str, log: Log) -> dict[str, Mesh]:
    """A mesh for each object or, in a file of one object or none, for each group."""
    coordinates, triangles, ignored = array("d"), 0, 0
    faces: dict[tuple[str, str], tuple[array[int], array[int]]] = defaultdict(lambda: (array("q"), array("q")))
    object_name = group_name = ""
    for number, line in _statements(data, file_name):
        if number % 1_000 == 0:
            check_triangle_count(triangles, file_name)
            check_vertex_count(len(coordinates) // 3, file_name)
        keyword, *words = line.partition(b"#")[0].split() or [b""]
        keyword = keyword.lower()
        try:
            if keyword == b"v":
                x, y, z = map(float, words[:3])
                coordinates.extend((x, y, z))
            elif keyword == b"f":
                indices, lengths = faces[object_name, group_name]
                given = [int(word.partition(b"/")[0]) for word in words]
                # A negative number counts back from the latest vertex.
                indices.extend([index - 1 if index >= 0 else len(coordinates) // 3 + index for index in given])
                lengths.append(len(given))
                triangles += len(given) - 2
        except (ValueError, OverflowError):
            raise OreKrigeError(
                f"Line {number:,} of '{file_name}' cannot be read: '{name_text(line[:80])}'. The file is cut off, or "
                "its numbers are not written with a decimal point. Copy or export it again."
            ) from None
        if keyword in (b"o", b"g"):
            name = name_text(b" ".join(line.split()[1:]))
            object_name, group_name = (name, "") if keyword == b"o" else (object_name, name)
        ignored += keyword in (b"l", b"p", b"curv", b"surf")
    if ignored:
        log.warn(f"{ignored:,} lines, points or curves in '{file_name}' are not faces and were left out.")

    by_group = len({name for name, _ in faces}) == 1 and len(faces) > 1
    named = defaultdict(list)
    for (object_name, group_name), lists in faces.items():
        named[group_name or object_name if by_group else object_name or group_name].append(lists)
    vertices = np.array(coordinates).reshape(-1, 3)
    meshes = {}
    for name, groups in zip(_without_comments(named), named.values()):
        checkpoint()
        all_indices, all_lengths = map(np.concatenate, zip(*groups))
        meshes[name] = checked_mesh(vertices, all_indices, all_lengths, file_name)
    return meshes


def _statements(data: bytes, file_name: str) -> Iterator[tuple[int, bytes]]:
    """The lines with their numbers. A backslash continues a list of numbers; after a name it is part of a path."""
    start: list[bytes] = []
    for number, line in enumerate(text_lines(data, file_name), start=1):
        if line.endswith(b"\\") and (start or (line.lstrip()[:1] in b"vVfFlLpP" and b"#" not in line)):
            start.append(line[:-1])
        elif start:
            yield number, b" ".join([*start, line])
            start = []
        else:
            yield number, line
    if start:
        raise cut_off(file_name, "its last line is incomplete")


def _without_comments(names: Iterable[str]) -> list[str]:
    """Drop comments from names. A # starts one only if it stands alone, and the name stays unique without it."""
    shortened = {name: f" {name} ".partition(" # ")[0].strip() for name in names}
    counts = Counter(shortened.values())
    return [short if counts[short] == 1 else name for name, short in shortened.items()]
