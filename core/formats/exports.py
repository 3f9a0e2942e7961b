"""Block models as CSV and GSLIB files, and what all formats share. They are written a tile at a time."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from ..block_models.blocks import PROPORTION_FIELD, ROTATION_FIELD, UNIT_FIELD, Blocks
from ..block_models.grid import Grid
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log
from ..tables.notation import is_number
from ..tables.numbers import as_inert_text, read_labels
from ..tables.table import distinct

GSLIB_MISSING = -999

_ROWS, _TEXTS_AT_ONCE = 4_000, 200_000
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


@dataclass
class Export:
    """A block model to write. With a `grid`, its tiles hold every cell in whole rows: x fastest, then y, then z up."""

    title: str
    names: Sequence[str]
    tiles: Iterable[Blocks]
    grid: Grid | None
    codes: Mapping[str, Mapping[str, int]]
    """The number that stands for each text of each text column, for formats that hold only numbers."""
    length_unit: str = ""
    """A word such as `m` or `ft`, or empty if the unit is not known."""

    @property
    def title_with_unit(self) -> str:
        """The title with the unit, for formats that have no other place for it. `unit_in_title` reads it back."""
        return f"unit={self.length_unit} {self.title}" if self.length_unit else self.title

    def numbers(self, blocks: Blocks) -> dict[str, np.ndarray]:
        numbers = {name: blocks.cells[name] for name in self.names}
        for name in self.codes.keys() & numbers.keys():
            positions, texts = read_labels(numbers[name])
            codes = {" ".join(text.split()): code for text, code in self.codes[name].items()}
            numbers[name] = np.array([*map(codes.get, texts), None], dtype=float)[positions]
        return numbers

    def legend(self, name: str) -> str:
        return ", ".join(f"{code}={text}" for text, code in self.codes[name].items())


def unit_in_title(title: str) -> str:
    found = re.search(r"(?:^| )unit=(m|ft)(?: |$)", title)
    return found[1] if found else ""


class Spool:
    """Columns that arrive a tile at a time, kept in one temporary file until each can be written whole."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.counts: list[int] = []
        """The number of rows in each tile."""
        self._starts: list[int] = []

    def add(self, count: int, columns: Iterable[np.ndarray]) -> None:
        """Store a tile whose columns each hold `count` numbers."""
        self.counts.append(count)
        self._starts.append(self._file.seek(0, 2))
        for cells in columns:
            checkpoint()
            self._file.write(cells.astype(float).tobytes())

    def read(self, tile: int, column: int, first: int, count: int) -> np.ndarray:
        checkpoint()
        self._file.seek(self._starts[tile] + 8 * (column * self.counts[tile] + first))
        return np.frombuffer(self._file.read(8 * count))

    def column(self, column: int) -> Iterator[np.ndarray]:
        return (self.read(tile, column, 0, count) for tile, count in enumerate(self.counts))


def write_csv(path: Path, export: Export, log: Log) -> int:
    """Write a row for each block with a value other than a proportion of 0. Like each writer, it returns how many."""
    written = empty = guarded = 0
    # A file that names no unit is taken to be in metres unless it is given a CRS.
    in_feet = export.length_unit == "ft" and UNIT_FIELD not in map(str.lower, export.names)
    constants = {UNIT_FIELD: export.length_unit} if in_feet else {}
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        for number, tile in enumerate(export.tiles):
            if number == 0:
                writer.writerow(map(as_inert_text, distinct([*_geometry(tile), *export.names, *constants])))
            valued = np.zeros(len(tile.centres), dtype=bool) | (export.grid is None)
            for name, cells in tile.cells.items():
                checkpoint()
                if cells.dtype == object:
                    valued |= cells.astype(bool)
                else:
                    valued |= cells > 0 if PROPORTION_FIELD.fullmatch(name) else ~np.isnan(cells)
            blocks = tile.take(valued)
            written, empty = written + len(blocks.centres), empty + int(np.count_nonzero(~valued))
            for batch in _batches([*_geometry(blocks).values(), *(blocks.cells[name] for name in export.names)]):
                columns = [_texts(cells, "") for cells in batch]
                columns += [[text] * len(batch[0]) for text in constants.values()]
                for position in (position for position, cells in enumerate(batch) if cells.dtype == object):
                    inert = list(map(as_inert_text, columns[position]))
                    guarded += sum(old != new for old, new in zip(columns[position], inert))
                    columns[position] = inert
                if any(cells.dtype == object and _NEEDS_QUOTES.search("".join(t)) for cells, t in zip(batch, columns)):
                    writer.writerows(zip(*columns))
                else:
                    file.write(_lines(columns, ",", writer.dialect.lineterminator))
    if empty:
        log.info(f"{empty:,} cells have no value and were left out.")
    if guarded:
        log.warn(
            f"{guarded:,} text cells start with an apostrophe, so that a spreadsheet does not run them as formulas."
        )
    return written


def write_gslib(path: Path, export: Export, log: Log) -> int:
    """Write simplified Geo-EAS: a title, the number of columns, their names, then a row for each block."""
    written, coded, title = 0, 0, export.title_with_unit
    if (grid := export.grid) is not None:
        origin, spacing = np.array(origin_and_spacing(grid))
        axes = zip("xyz", (grid.columns, grid.rows, grid.levels), grid.to_map(origin + spacing / 2), spacing)
        definition = [f"n{axis}={n} {axis}mn={first:.15g} {axis}siz={size:.15g}" for axis, n, first, size in axes]
        if grid.rotation:
            definition.append(f"rotation={grid.rotation:.15g}")
            log.warn("The grid is rotated, which GSLIB's programs do not know. Give them the columns x, y and z.")
        title = f"{' '.join(definition)} {title}"
    log.info(f"A missing value is written as {GSLIB_MISSING}.")
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for number, blocks in enumerate(export.tiles):
            geometry = _geometry(blocks)
            if number == 0:
                labels = [_gslib_name(name, export) for name in export.names]
                header = [title, str(len(geometry) + len(labels)), *distinct([*geometry, *labels])]
                file.writelines(" ".join(line.split()) + "\n" for line in header)
            for batch in _batches([*geometry.values(), *export.numbers(blocks).values()]):
                coded += sum(np.count_nonzero(cells == GSLIB_MISSING) for cells in batch[len(geometry) :])
                file.write(_lines([_texts(cells, str(GSLIB_MISSING)) for cells in batch], " ", "\n"))
            written += len(blocks.centres)
    if coded:
        log.warn(f"{coded:,} values are exactly {GSLIB_MISSING}, so other programs will read them as missing.")
    return written


def _gslib_name(name: str, export: Export) -> str:
    """A column's line in the header. One that starts with a number would be taken for the first row of data."""
    title = f"_{name.strip()}" if is_number([*name.split(), "0"][0]) else name
    return f"{title} ({export.legend(name)})" if name in export.codes else title


def block_shapes(blocks: Blocks) -> dict[str, np.ndarray]:
    """The columns of the blocks' sizes, and of their rotation if they have one."""
    sizes = {} if blocks.sizes is None else {f"size_{axis}": edges for axis, edges in zip("xyz", blocks.sizes.T)}
    return {**sizes, ROTATION_FIELD: np.full(len(blocks.centres), blocks.rotation)} if blocks.rotation else sizes


def _geometry(blocks: Blocks) -> dict[str, np.ndarray]:
    return {**dict(zip("xyz", blocks.centres.T)), **block_shapes(blocks)}


def _batches(columns: Sequence[np.ndarray]) -> Iterable[list[np.ndarray]]:
    """Yield the columns in batches of so few rows that the user can cancel promptly."""
    step = min(_ROWS, _TEXTS_AT_ONCE // len(columns) + 1)
    for start in range(0, len(columns[0]), step):
        checkpoint()
        yield [column[start : start + step] for column in columns]


def _texts(cells: np.ndarray, missing: str) -> list[str]:
    """The cells as text. Numbers keep every digit."""
    if cells.dtype == object:
        return [missing if cell is None else str(cell) for cell in cells]
    if (cells == cells[0]).all():
        return _each_as_text(cells[:1], missing) * len(cells)
    values = np.unique(cells)
    if 2 * len(values) > len(cells):
        return _each_as_text(cells, missing)
    return np.array(_each_as_text(values, missing), dtype=object)[np.searchsorted(values, cells)].tolist()


def _each_as_text(numbers: np.ndarray, missing: str) -> list[str]:
    texts = list(map(repr, numbers.tolist()))
    for row in np.flatnonzero(~(np.floor(numbers) < numbers)).tolist():
        texts[row] = missing if texts[row] == "nan" else texts[row].removesuffix(".0")
    return texts


def _lines(columns: Sequence[list[str]], separator: str, ending: str) -> str:
    return ending.join(map(separator.join, zip(*columns))) + ending


def origin_and_spacing(grid: Grid) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """A grid's lowest corner and cell size in 3D. A map is one level of unit height about zero."""
    bottom = -0.5 if grid.cell_height is None else grid.z_min
    return (grid.x_min, grid.y_min, bottom), (grid.cell_x, grid.cell_y, grid.cell_height or 1.0)
