"""Reading a wireframe file as named meshes."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path

from ...runtime.arguments import script_log
from ...runtime.cancellation import checkpoint
from ...runtime.log import Log, OreKrigeError
from ...tables.foreign_formats import refuse_foreign_format
from ...tables.numbers import read_labels
from .dxf import read_dxf
from .dxf_entities import BINARY_START
from .mesh import Mesh, check_triangle_count
from .obj import read_obj
from .omf import read_omf_surfaces
from .ply import read_ply
from .repair import solids_of_file
from .solid import Solid
from .stl import read_stl

_READERS = {".dxf": read_dxf, ".obj": read_obj, ".ply": read_ply, ".stl": read_stl}
_MAX_BYTES = 1_000_000_000
_BYTES_AT_ONCE = 8_000_000


def read_solids(path: str | PathLike[str], log: Log | None = None) -> list[Solid]:
    """The wireframes of a DXF, OBJ, OMF, PLY or STL file, checked and repaired, in the file's order.

    Each has a `name`, a `volume` and `is_closed`. One that is open can serve only as a surface, such as the ground.

    >>> corners, faces = "v 0 0 0\\nv 6 0 0\\nv 0 6 0\\nv 0 0 6", "f 1 3 2\\nf 1 2 4\\nf 2 3 4\\nf 1 4 3"
    >>> _ = Path("lens.obj").write_text(f"o lens\\n{corners}\\n{faces}")
    >>> [(solid.name, round(solid.volume)) for solid in read_solids("lens.obj")]
    [('lens', 36)]
    """
    log = script_log(log)
    return solids_of_file(read_meshes(Path(path), log), Path(path).stem, log)


def read_meshes(path: Path, log: Log) -> dict[str, Mesh]:
    """The meshes of a DXF, OBJ, OMF, PLY or STL file, in the file's order. One with no name takes the file's."""
    meshes = [(name, mesh) for name, mesh in _read(path, log) if len(mesh)]
    if not meshes:
        raise OreKrigeError(
            f"'{path.name}' has no faces. It is cut off, or holds only points or lines. Export the wireframe itself, "
            "as triangles."
        )
    check_triangle_count(sum(len(mesh) for _, mesh in meshes), path.name)
    names = distinct_names([name for name, _ in meshes], path.stem, log)
    return {name: mesh for name, (_, mesh) in zip(names, meshes)}


def _read(path: Path, log: Log) -> Iterable[tuple[str, Mesh]]:
    ending = path.suffix.lower()
    if not _is_binary_dxf(path):
        refuse_foreign_format(path)
    if ending == ".omf":
        return read_omf_surfaces(path, log)
    if ending not in _READERS:
        raise OreKrigeError(f"'{path.name}' is not a known kind of wireframe. Export it as DXF, OBJ, OMF, STL or PLY.")
    return _READERS[ending](_file_bytes(path), path.name, log).items()


def _is_binary_dxf(path: Path) -> bool:
    """Whether the file is a binary DXF, which is refused as a table but can be read as a wireframe."""
    try:
        with path.open("rb") as file:
            return file.read(len(BINARY_START)) == BINARY_START and path.suffix.lower() == ".dxf"
    except OSError as error:
        raise OreKrigeError(f"Cannot read '{path}': {error.strerror}. Check the path.") from error


def _file_bytes(path: Path) -> bytes:
    if (size := path.stat().st_size) > _MAX_BYTES:
        raise OreKrigeError(
            f"'{path.name}' has {size / 1e6:,.0f} MB; the limit is {_MAX_BYTES / 1e6:,.0f} MB. Simplify the "
            "wireframes, export them to several files, or export them as OBJ, which is smaller."
        )
    if size == 0:
        raise OreKrigeError(f"'{path.name}' is empty. Copy or export it again.")
    data = io.BytesIO()
    with path.open("rb") as file:
        while data.write(file.read(_BYTES_AT_ONCE)):
            checkpoint()
    return data.getvalue()


def distinct_names(names: Sequence[str], default: str, log: Log) -> list[str]:
    """The names, with a number after each that would be read as an earlier one or as no name.

    As categories, '1' and '1.0' are the same, and 'NA' is missing. An empty name becomes `default`, unless another
    wireframe has that name.
    """
    distinct, taken, changes = list(names), {""}, []
    for position in sorted(range(len(names)), key=lambda position: not names[position]):
        name, number = names[position] or default, 1
        while _as_category(candidate := name if number == 1 else f"{name} ({number})") in taken:
            number += 1
        distinct[position] = candidate
        taken.add(_as_category(candidate))
        if number > 1:
            changes.append(f"'{name}' is named '{candidate}'")
    if changes:
        log.warn(
            f"{len(changes):,} wireframes have a name that is read as another's, or as a missing value. To keep them "
            f"apart, {', '.join(changes[:10])}{', and so on' if len(changes) > 10 else ''}."
        )
    return distinct


def _as_category(name: str) -> str:
    return "".join(read_labels([name])[1])
