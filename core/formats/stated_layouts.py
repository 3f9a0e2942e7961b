"""What the tables of Datamine, Leapfrog, Micromine and Vulcan say about their blocks, besides the blocks themselves."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence

import numpy as np

from ..arithmetic import turned
from ..block_models.blocks import plain_name, size_columns
from ..runtime.log import Log, OreKrigeError
from ..tables.header_block import filled, is_units
from ..tables.notation import is_number
from ..tables.table import Table
from .lattice import Layout, lines_up

_FIRST_LINES = 60
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_LEAPFROG_ENTRY = re.compile(r"\W*#\s*([a-z -]+):([^(=]*)", re.IGNORECASE)
_VULCAN_LABEL = re.compile(r"(?:variable[ _])?(description|type|default)s?(?: values?)?:?", re.IGNORECASE)
_VULCAN_TEXT_TYPES = ("name", "string", "text")
# From the point that Micromine's coordinates give to the centre, in blocks.
_MICROMINE_POSITIONS = {"0|bottom.*|lower.*": 0.5, "1|cent.*": 0.0, "2|top.*|upper.*": -0.5}


class StatedLayout:
    """Reads the first lines of a table, and then puts its blocks where the file says that they are."""

    def __init__(self, name: str, log: Log) -> None:
        self._name, self._log = name, log
        self.defaults: dict[str, str] = {}
        """The value that a column has in the blocks where nothing was written to it."""
        self.categories: set[str] = set()
        """The columns that are declared to hold names."""
        self.is_gslib = False
        self.parent: np.ndarray | None = None
        """The edges of a parent block."""
        self._origin: np.ndarray | None = None
        self._rotations: list[float] = []
        """The rotation. There are two if the format does not say which way its angle turns."""
        self._to_centre = 0.0

    def read_start(self, start: str) -> str:
        """The start of a file, with a blank line for each row under the header that is not a block."""
        lines = start.split("\n", _FIRST_LINES)
        self._read_leapfrog(lines[:_FIRST_LINES])
        for delimiter in ",;\t|":
            rows = {number: _cells(line, delimiter) for number, line in enumerate(lines[:_FIRST_LINES])}
            numbers = [number for number, row in rows.items() if filled(row)]
            headers = [number for number in numbers if size_columns(rows[number]) or len(filled(rows[number])) > 6]
            if headers:
                under = [number for number in numbers if number > headers[0]]
                header, below = rows[headers[0]], [rows[number] for number in under]
                for number in under[: self._read_vulcan(header, below) or self._read_micromine(header, below)]:
                    lines[number] = ""
        return "\n".join(lines)

    def _read_leapfrog(self, lines: Sequence[str]) -> None:
        """Read Leapfrog's comments above the header, such as `#   azimuth: 30 degrees`."""
        matches = filter(None, map(_LEAPFROG_ENTRY.match, lines))
        entries = {found[1].strip().lower(): _numbers_in(found[2]) for found in matches}
        parent = entries.get("parent block size") or entries.get("block size") or []
        if len(parent) != 3 or min(parent) <= 0:
            return
        self._refuse_tilt([angle for key in ("dip", "pitch", "plunge") for angle in entries.get(key, [])])
        self.parent, self._rotations = np.array(parent), entries.get("azimuth", [])[:1]
        if len(entries.get("minimum corner", [])) == 3:
            self._origin = np.array(entries["minimum corner"])

    def _read_vulcan(self, header: list[str], rows: list[list[str]]) -> int:
        """Read Vulcan's descriptions, types and defaults of its variables. Returns how many rows they take."""
        count = 0
        for row in rows:
            # The label is in the column of X, which may have been moved. The other columns of the geometry are empty.
            texts = [row[0], *(cell for cell in row if cell.lower().startswith("variable"))]
            label = next(filter(None, map(_VULCAN_LABEL.fullmatch, texts)), None)
            if label is None or len(header) - len(filled(row)) < 2:
                break
            count += 1
            cells = {column: cell for column, cell in zip(header, row) if cell and cell != label[0]}
            if label[1].lower() == "default":
                self.defaults = cells
            elif label[1].lower() == "type":
                self.categories = {column for column, kind in cells.items() if kind.lower() in _VULCAN_TEXT_TYPES}
        if count:
            self._log.info(f"'{self._name}': the {count} row(s) under the header describe Vulcan's variables.")
        return count

    def _read_micromine(self, header: list[str], rows: list[list[str]]) -> int:
        """Read Micromine's types, origin, parent size and any rotation. Returns how many rows they take."""
        sizes = size_columns(header)
        if len(sizes) != 3 or not sizes[0].startswith("_") or len(rows) < 3:
            return 0
        has_types = not any(map(is_number, filled(rows[0]))) and not is_units(rows[0])
        types, origin, turn = rows[:3] if has_types else [[], *rows[:2]]
        if len(origin) < 7 or not _are_numbers(origin[:6]) or min(map(_number, origin[1:6:2])) <= 0:
            return 0
        # A table that was edited may have lost its types, or gained a column that is filled in every row.
        if not (has_types and len(filled(origin)) == 7) and not _is_origin_of(origin, rows[-1]):
            return 0
        shifts = [shift for code, shift in _MICROMINE_POSITIONS.items() if re.fullmatch(code, origin[6].lower())]
        if not shifts:
            raise OreKrigeError(
                f"'{self._name}' gives the unknown position '{origin[6]}' for the coordinates of its blocks. In "
                "Micromine, export it with Centre as the block origin."
            )
        self._origin, self.parent = np.reshape(list(map(_number, origin[:6])), (3, 2)).T
        self._to_centre = shifts[0]
        self.categories = {column for column, kind in zip(header, types) if re.match("c", kind, re.IGNORECASE)}
        self._log.info(f"'{self._name}': the rows under the header give Micromine's origin and parent size.")
        if len(filled(turn)) != 6 or not _are_numbers(turn[:6]):
            return has_types + 1
        # A block with no values also has six numbers, but its sizes fit in a parent block.
        edges = [dict(zip(header, turn)).get(column, "") for column in sizes]
        if _are_numbers(edges) and all(0 < _number(edge) <= 1.01 * most for edge, most in zip(edges, self.parent)):
            return has_types + 1
        about_z, *tilts = map(_number, turn[:3])
        self._refuse_tilt(tilts)
        if about_z % 360:
            # The help does not say whether the origin is given before or after the rotation, so it cannot be used.
            self._rotations, self._origin = [about_z, -about_z], None
        return has_types + 2

    def _refuse_tilt(self, angles: Sequence[float]) -> None:
        if tilts := [angle for angle in angles if angle % 360]:
            raise OreKrigeError(
                f"'{self._name}' is tilted by {tilts[0]:g}°, and only a rotation about the vertical can be read. "
                "Regularise it to a model with level benches, and export that."
            )

    def place(self, table: Table, centres: np.ndarray, sizes: np.ndarray | None) -> tuple[np.ndarray, Layout]:
        """The centres on the map, and what is known of their grid."""
        centres = self._place_datamine(table, centres, sizes)
        rotations = self._rotations
        if len(rotations) > 1:
            rotations = [angle for angle in rotations if self._fits(centres, sizes, angle)]
            if not rotations:
                raise OreKrigeError(
                    f"'{self._name}' states a rotation of {self._rotations[0]:g}°, but its blocks do not lie that way. "
                    "Export it with real-world coordinates."
                )
        if self._to_centre and sizes is not None:
            centres = centres + turned(self._to_centre * sizes, rotations[0] if rotations else 0.0)
            self._log.warn(
                f"'{self._name}' says that its coordinates are the {'lowest' if self._to_centre > 0 else 'highest'} "
                "corners of the blocks, so the centres are half a block from them. To be sure of the places, export "
                "it from Micromine with Centre as the block origin."
            )
        axes = centres.shape[1]
        origin, parent = (None if triple is None else triple[:axes] for triple in (self._origin, self.parent))
        return centres, Layout(rotations[0] if rotations else None, origin, parent)

    def _fits(self, centres: np.ndarray, sizes: np.ndarray | None, rotation: float) -> bool:
        shift = 0 if sizes is None else turned(self._to_centre * sizes, rotation)
        return lines_up(centres + shift, sizes, rotation)

    def _place_datamine(self, table: Table, centres: np.ndarray, sizes: np.ndarray | None) -> np.ndarray:
        """Put the centres of a Datamine model on the map.

        Datamine's origin is at XMORIG, YMORIG and ZMORIG along the model's own axes, and at X0, Y0, Z0 on the map.

        Its angles turn clockwise about the axis with the number in ROTAXIS: 1 is X, 2 is Y, 3 is Z, and 0 is none.
        """
        axes, names = "xyz"[: centres.shape[1]], set(map(plain_name, table.columns))
        if not ("xmorig" in names or {"x0", "angle1"} <= names):
            return centres
        local, world = (np.array([constant_in(table, f"{axis}{ending}") for axis in axes]) for ending in ("morig", "0"))
        turns = [(constant_in(table, f"angle{number}"), constant_in(table, f"rotaxis{number}")) for number in "123"]
        turns = [(angle, axis) for angle, axis in turns if np.nan_to_num(angle) % 360 and axis != 0]
        if not turns and not np.nan_to_num(world).any():
            self._origin = local if np.isfinite(local).all() else None
            return centres
        if any(np.isnan(axis) for _, axis in turns) or not np.isfinite([local, world]).all():
            if _has_world_coordinates(table):
                return centres
            raise OreKrigeError(
                f"'{table.name}' is a rotated Datamine model, but lacks some of the fields that place it. Export it "
                "with XMORIG, YMORIG, ZMORIG, X0, Y0, Z0, ANGLE1 to ANGLE3 and ROTAXIS1 to ROTAXIS3."
            )
        self._refuse_tilt([angle for angle, axis in turns if axis != 3])
        rotation = float(sum(angle for angle, _ in turns))
        self._rotations, self._origin = [rotation], world
        # Some programs keep these fields beside centres that they have already put on the map.
        is_local = lines_up(centres, sizes, 0.0)
        if is_local == lines_up(centres, sizes, rotation):
            middle = centres.mean(axis=0)
            is_local = bool(np.linalg.norm(middle - local) <= np.linalg.norm(middle - world))
        if not is_local:
            self._log.info(f"'{table.name}' is a rotated Datamine model, whose centres are already on the map.")
            return centres
        self._log.info(
            f"'{table.name}' is a rotated Datamine model. Its centres are turned by {rotation:g}° and put on the map, "
            f"with the origin at {', '.join(f'{value:.10g}' for value in world)}."
        )
        return np.asarray(world + turned(centres - local, rotation))


def _is_origin_of(row: list[str], block: list[str]) -> bool:
    """Whether a row is far nearer to a block if it is read as Micromine's origin than if it is read as a block."""
    if len(block) < 3 or not _are_numbers(block[:3]):
        return False
    numbers, centre = np.array(list(map(_number, row[:6]))), np.array(list(map(_number, block[:3])))
    return bool(10 * np.linalg.norm(numbers[::2] - centre) < np.linalg.norm(numbers[:3] - centre))


def _has_world_coordinates(table: Table) -> bool:
    """Whether the table has the columns of map coordinates that Datamine can add to a rotated model."""
    return any(re.fullmatch("x_?world|world_?x", plain_name(column)) for column in table.columns)


def constant_in(table: Table, name: str) -> float:
    """The one value of a column that describes the whole model, by its plain name. It is NaN if there is none."""
    columns = [column for column in table.columns if plain_name(column) == name]
    values = table.numbers(columns[0], Log(), missing_codes=()) if columns else np.empty(0)
    values = values[~np.isnan(values)]
    if len(values) and np.ptp(values) > 1e-6:
        raise OreKrigeError(
            f"'{columns[0]}' of '{table.name}' is not the same for every block. Import each grid separately."
        )
    return float(values[0]) if len(values) else np.nan


def _cells(line: str, delimiter: str) -> list[str]:
    return [" ".join(cell.split()) for cell in next(csv.reader([line[:100_000]], delimiter=delimiter), [])]


def _are_numbers(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(_NUMBER, cell) for cell in cells)


def _numbers_in(text: str) -> list[float]:
    """The numbers of a comment. A comma is a decimal mark, unless it is all that separates three numbers."""
    is_list = len(text.split()) == 1 and text.count(",") == 2
    return list(map(_number, re.findall(_NUMBER, text.replace(",", " ") if is_list else text)))


def _number(text: str) -> float:
    return float(text.replace(",", "."))
