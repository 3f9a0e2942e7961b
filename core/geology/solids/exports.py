"""Solids and surfaces as DXF and OBJ files. Coordinates have every digit, so they are read back unchanged."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...runtime.cancellation import checkpoint
from ...runtime.log import Log
from .solid import Solid

_ROWS_AT_ONCE = 20_000
_NOT_IN_LAYER = re.compile(r"""[<>/\\":;?*|=,`^\x00-\x1f]|^0$""")
"""What a DXF layer's name cannot hold. A caret starts a control character, and layer 0 stands for no layer."""
_LONGEST_LAYER = 240
"""DXF allows 255 characters, and a repeated name needs room for its number."""
_NOT_IN_OBJECT = re.compile(r"(?<!\S)#(?!\S)|\\$|[\x00-\x1f]")
"""In OBJ these start a comment, continue the line, or end it."""
_DXF_START = (
    "0 SECTION 2 HEADER 9 $ACADVER 1 AC1009 9 $DWGCODEPAGE 3 ANSI_1252 0 ENDSEC 0 SECTION 2 TABLES "
    "0 TABLE 2 LTYPE 70 1 0 LTYPE 2 CONTINUOUS 70 0 3 Solid 72 65 73 0 40 0.0 0 ENDTAB 0 TABLE 2 LAYER 70 {} "
)
_DXF_CORNERS = "".join(f"{10 * axis + corner}\n%r\n" for corner in range(4) for axis in (1, 2, 3))


def write_dxf(path: Path, solids: Sequence[Solid], log: Log) -> None:
    """A layer of 3D faces for each solid, in release 12, which is the simplest DXF."""
    names = [_NOT_IN_LAYER.sub("_" if solid.name != "0" else "_0", solid.name)[:_LONGEST_LAYER] for solid in solids]
    layers = ["".join(map(_escaped, name)) for name in _distinct(solids, names, log, any_case=True)]
    with path.open("w", encoding="cp1252", newline="\r\n") as file:
        file.write(_DXF_START.format(len(layers)).replace(" ", "\n"))
        for number, layer in enumerate(layers):
            file.write(f"0\nLAYER\n2\n{layer}\n70\n0\n62\n{number % 6 + 1}\n6\nCONTINUOUS\n")
        file.write("0\nENDTAB\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n")
        for solid, layer in zip(solids, layers):
            face = f"0\n3DFACE\n8\n{layer.replace('%', '%%')}\n{_DXF_CORNERS}"
            for corners in solid.mesh.corner_chunks():
                file.writelines(_filled(face, corners[:, [0, 1, 2, 2]]))
        file.write("0\nENDSEC\n0\nEOF\n")


def write_obj(path: Path, solids: Sequence[Solid], log: Log) -> None:
    """An object for each solid."""
    names, first = [_NOT_IN_OBJECT.sub("_", " ".join(solid.name.split())) for solid in solids], 1
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for solid, name in zip(solids, _distinct(solids, names, log, any_case=False)):
            file.write(f"o {name}\n")
            file.writelines(_filled("v %r %r %r\n", solid.mesh.vertices))
            file.writelines(_filled("f %d %d %d\n", solid.mesh.triangles + first))
            first += len(solid.mesh.vertices)


def _filled(template: str, rows: np.ndarray) -> Iterator[str]:
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        checkpoint()
        some = rows[start : start + _ROWS_AT_ONCE]
        yield template * len(some) % tuple(some.ravel().tolist())


def _escaped(character: str) -> str:
    """A character as DXF writes it: by its number, if the code page lacks it."""
    if character.encode("cp1252", "ignore"):
        return character
    return "".join(f"\\U+{half.upper()}" for half in character.encode("utf-16-be").hex(" ", 2).split())


def _distinct(solids: Sequence[Solid], names: list[str], log: Log, *, any_case: bool) -> list[str]:
    """The `names`, numbered where they repeat. One that the format left as it was has the first claim."""
    distinct, taken, key = list(names), set(), str.casefold if any_case else str
    for row in sorted(range(len(names)), key=lambda row: names[row] != solids[row].name):
        number = 1
        while key(distinct[row]) in taken:
            number += 1
            distinct[row] = f"{names[row]}_{number}"
        taken.add(key(distinct[row]))
    if changes := [
        f"'{solid.name}' is written as '{new}'" for solid, new in zip(solids, distinct) if new != solid.name
    ]:
        log.warn(f"The format does not allow some names, or cannot tell them apart: {', '.join(changes)}.")
    return distinct
