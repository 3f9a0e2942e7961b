"""Block models in the legacy binary format of VTK: writing them, and reading such a file back."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple
from urllib.parse import quote, unquote

import numpy as np

from ..arithmetic import turned
from ..block_models.blocks import ROTATION_FIELD, Blocks
from ..block_models.grid import Grid
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from ..tables.foreign_formats import starts_with
from ..tables.table import Table, distinct
from .block_tables import TableSettings, blocks_of_arrays, refuse_second_grid, wanted_columns
from .exports import Export, Spool, origin_and_spacing, unit_in_title
from .imported import ArrayColumn, ImportedModel, check_size, mesh_model

_FIRST_WORDS = b"# vtk DataFile"
_ROWS = 50_000
# In VTK's order: round the floor anticlockwise, then round the roof.
_CORNERS = np.array([(x, y, z) for z in (-0.5, 0.5) for x, y in ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))])
_CELL_TYPES = {1: 1, 4: 9, 8: 12}
"""VTK's type of cell, by the number of corners."""
_LONGEST_NAME = 250
_DIGITS = 7
"""The decimals kept in sizes and angles. They come from differences of coordinates, whose later digits are noise."""


def write_vtk(path: Path, export: Export, log: Log) -> int:
    """Write a structured data set for a grid, otherwise a cell for each block. NaN is no value."""
    corners = 1
    # The format gives its counts first and each array whole, so the arrays wait on the output's own disk.
    with TemporaryFile(dir=path.parent) as first, TemporaryFile(dir=path.parent) as second, path.open("wb") as file:
        points, cells = Spool(first), Spool(second)
        for blocks in export.tiles:
            cells.add(len(blocks.centres), export.numbers(blocks).values())
            if export.grid is None:
                vertices = _vertices(blocks)
                corners = vertices.shape[1]
                points.add(vertices.size, [vertices])
        count, grid = sum(cells.counts), export.grid
        names = distinct([re.sub(r"[\s%]", "_", name) for name in export.names])

        def section(header: str, chunks: Iterable[bytes] = ()) -> None:
            file.write(f"{header}\n".encode())
            for chunk in chunks:
                checkpoint()
                file.write(chunk)
            file.write(b"\n" if chunks else b"")

        title = " ".join(export.title_with_unit.split()).encode()[:_LONGEST_NAME].decode(errors="ignore")
        kind = "UNSTRUCTURED_GRID" if grid is None else "STRUCTURED_GRID" if grid.rotation else "STRUCTURED_POINTS"
        section(f"# vtk DataFile Version 3.0\n{title}\nBINARY\nDATASET {kind}")
        if legend := _legend(export, names):
            section(f"FIELD categories {len(legend)}")
            for entry, code in legend.items():
                section(f"{entry} 1 1 double", _big_endian([np.array([code])]))
        if grid is None:
            runs = [range(start, min(start + _ROWS, count)) for start in range(0, count, _ROWS)]
            types = (np.full(len(run), _CELL_TYPES[corners], ">i4").tobytes() for run in runs)
            section(f"POINTS {count * corners} double", _big_endian(points.column(0)))
            section(f"CELLS {count} {count * (corners + 1)}", (_connections(run, corners) for run in runs))
            section(f"CELL_TYPES {count}", types)
        else:
            shape = (grid.columns + 1, grid.rows + 1, grid.levels + 1)
            section(f"DIMENSIONS {' '.join(map(str, shape))}")
            origin, spacing = (" ".join(f"{value:.15g}" for value in triple) for triple in origin_and_spacing(grid))
            if grid.rotation:
                section(f"POINTS {math.prod(shape)} double", _big_endian(_nodes(grid)))
            else:
                section(f"ORIGIN {origin}\nSPACING {spacing}")
        section(f"CELL_DATA {count}\nFIELD blocks {len(names)}")
        for position, name in enumerate(names):
            section(f"{name} 1 {count} double", _big_endian(cells.column(position)))
    return count


def _legend(export: Export, titles: list[str]) -> dict[str, int]:
    """The code of each category, under a name such as `domain=oxide%20cap`. VTK decodes the percent signs."""
    legend = {}
    for name, title in zip(export.names, titles):
        entries = {f"{title}={quote(text, safe='')}": code for text, code in export.codes.get(name, {}).items()}
        if all(len(entry.encode()) <= _LONGEST_NAME for entry in entries):
            legend.update(entries)
    return legend


def _nodes(grid: Grid) -> Iterator[np.ndarray]:
    """The corners of the cells on the map, a row at a time and in the order of the cells."""
    origin, spacing = np.array(origin_and_spacing(grid))
    along = np.outer(np.arange(grid.columns + 1), (1, 0, 0))
    for level, row in np.ndindex(grid.levels + 1, grid.rows + 1):
        yield grid.to_map(origin + spacing * (along + np.array([0, row, level])))


def _vertices(blocks: Blocks) -> np.ndarray:
    """The (blocks, corners, 3) corners of boxes or of rectangles, or else the bare points."""
    centres, sizes = (
        np.zeros((len(blocks.centres), 3)) if array is None else np.pad(array, ((0, 0), (0, 3 - array.shape[1])))
        for array in (blocks.centres, blocks.sizes)
    )
    corners = 1 if blocks.sizes is None else 2 ** blocks.sizes.shape[1]
    return centres[:, None] + turned(sizes[:, None] * _CORNERS[:corners], blocks.rotation)


def _connections(cells: range, corners: int) -> bytes:
    nodes = np.arange(cells.start * corners, cells.stop * corners).reshape(-1, corners)
    return np.c_[np.full(len(cells), corners), nodes].astype(">i4").tobytes()


def _big_endian(batches: Iterable[np.ndarray]) -> Iterable[bytes]:
    return (batch.astype(">f8").tobytes() for batch in batches)


def is_vtk(path: Path) -> bool:
    return starts_with(path, _FIRST_WORDS)


class _Array(NamedTuple):
    """Numbers that stay in the file until they are wanted."""

    file: IO[bytes]
    start: int
    length: int

    def read(self, first: int = 0, count: int | None = None) -> np.ndarray:
        checkpoint()
        self.file.seek(self.start + 8 * first)
        return np.frombuffer(self.file.read(8 * (self.length if count is None else count)), ">f8").astype(float)


class _Contents:
    """The sections of a file as `write_vtk` makes it. Any other layout raises `ValueError`."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size = file, file.seek(0, 2)
        file.seek(0)
        _, self.title, encoding = (file.readline(1_000).decode(errors="replace").strip() for _ in range(3))
        if encoding != "BINARY":
            raise ValueError
        self.headers: dict[str, list[str]] = {}
        self.fields: dict[str, dict[str, _Array]] = {"categories": {}}
        self.points = _Array(file, 0, 0)
        while words := self._words():
            keyword, self.headers[words[0]] = words[0], words[1:]
            if keyword == "FIELD":
                self.fields[words[1]] = dict(self._named_array() for _ in range(int(words[2])))
            elif keyword == "POINTS" and words[2:] == ["double"]:
                self.points = self._skip(3 * int(words[1]), 8)
            elif keyword in ("CELLS", "CELL_TYPES"):
                self._skip(int(words[-1]), 4)
            elif keyword not in ("DATASET", "DIMENSIONS", "ORIGIN", "SPACING", "CELL_DATA"):
                raise ValueError
        self.count = int(self.headers["CELL_DATA"][0])
        if self.count < 1 or {array.length for array in self.fields["blocks"].values()} != {self.count}:
            raise ValueError

    def _words(self) -> list[str]:
        line = self._file.readline(10_000)
        return (self._file.readline(10_000) if line == b"\n" else line).decode().split()

    def _named_array(self) -> tuple[str, _Array]:
        name, components, count, kind = self._words()
        if (components, kind) != ("1", "double"):
            raise ValueError
        return name, self._skip(int(count), 8)

    def _skip(self, count: int, width: int) -> _Array:
        start = self._file.tell()
        if not 0 <= count * width <= self._size - start:
            raise ValueError
        self._file.seek(count * width, 1)
        return _Array(self._file, start, count)


def read_vtk_model(path: Path, settings: TableSettings, log: Log) -> ImportedModel:
    """The block model in a file that `write_vtk` wrote."""
    try:
        with path.open("rb") as file:
            contents = _Contents(file)
            model = _read(contents, path.name, settings, log)
    except (ValueError, LookupError, OSError) as error:
        raise OreKrigeError(
            f"'{path.name}' is a VTK file that another program wrote, or it is cut off. OreKrige reads only its own "
            "VTK files. Export the model as CSV or OMF."
        ) from error
    model.length_unit = unit_in_title(contents.title)
    return model


def _read(contents: _Contents, name: str, settings: TableSettings, log: Log) -> ImportedModel:
    arrays = contents.fields["blocks"]
    names = wanted_columns(Table(name, dict.fromkeys(arrays, ())), list(arrays), settings, log)
    check_size(name, contents.count, len(names))
    columns = {column: _column(contents, column) for column in names}
    if contents.headers["DATASET"] == ["UNSTRUCTURED_GRID"]:
        centres, shapes = _cell_geometry(contents)
        return blocks_of_arrays(name, centres, {**columns, **shapes}, settings, log)

    refuse_second_grid(name, settings)
    counts = np.array(contents.headers["DIMENSIONS"], dtype=int) - 1
    if "ORIGIN" in contents.headers:
        corner, size = (np.array(contents.headers[key], dtype=float) for key in ("ORIGIN", "SPACING"))
        rotation = 0.0
    else:
        last_nodes = counts * np.r_[1, np.cumprod(counts + 1)[:2]]
        corner, *ends = (contents.points.read(3 * int(node), 3) for node in (0, *last_nodes))
        size = (np.linalg.norm(ends - corner, axis=1) / counts).round(_DIGITS)
        rotation = _azimuth(ends[1] - corner)
    if counts.min() < 1 or not (size > 0).all():
        raise ValueError
    cubes = {column: (values.reshape(counts, order="F"), labels) for column, (values, labels) in columns.items()}
    columns.clear()
    return mesh_model(corner, [np.full(count, edge) for count, edge in zip(counts, size)], rotation, cubes)


def _column(contents: _Contents, name: str) -> ArrayColumn:
    values = contents.fields["blocks"][name].read()
    entries = {entry.rpartition("=")[::2]: array for entry, array in contents.fields["categories"].items()}
    legend = {array.read()[0]: unquote(text) for (column, text), array in entries.items() if column == name}
    if not legend:
        return values, ()
    codes, labels = zip(*sorted(legend.items()))
    return np.where(np.isin(values, codes), np.searchsorted(codes, values), np.nan), labels


def _cell_geometry(contents: _Contents) -> tuple[np.ndarray, dict[str, ArrayColumn]]:
    """The centres of cells that each have their own corners, and the columns of their sizes and rotation."""
    count = contents.count
    corners, left = divmod(contents.points.length, 3 * count)
    if left or corners not in _CELL_TYPES:
        raise ValueError
    neighbours = [corner for corner in (1, 3, 4) if corner < corners]
    centres, sizes, north = np.empty((count, 3)), np.empty((len(neighbours), count)), np.zeros(3)
    for start in range(0, count, _ROWS):
        rows = slice(start, min(start + _ROWS, count))
        vertices = contents.points.read(3 * corners * start, 3 * corners * (rows.stop - start)).reshape(-1, corners, 3)
        edges = vertices[:, neighbours] - vertices[:, :1]
        centres[rows] = vertices[:, 0] + edges.sum(axis=1) / 2
        sizes[:, rows] = np.linalg.norm(edges, axis=2).T.round(_DIGITS)
        north += edges[:, 1:2].sum(axis=(0, 1))
    shapes = {f"size_{axis}": edges for axis, edges in zip("xyz", sizes)}
    if neighbours:
        shapes[ROTATION_FIELD] = np.broadcast_to(_azimuth(north), count)
    return centres, {name: (values, ()) for name, values in shapes.items()}


def _azimuth(direction: np.ndarray) -> float:
    return round(math.degrees(math.atan2(direction[0], direction[1])), _DIGITS) + 0.0
