"""The entities of a DXF file, text or binary, as arrays.

A DXF file is a list of groups. A group is a code and a value, and the code 0 starts an entity. The meaning of the other
codes is in Autodesk's DXF Reference.
"""

from __future__ import annotations

import re
import struct
from array import array
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ...runtime.cancellation import checkpoint
from ...runtime.log import OreKrigeError
from .file_parts import cut_off, name_text, text_chunks

BINARY_START = b"AutoCAD Binary DXF"
KIND, NAME, LAYER = 0, 2, 8

_VARIABLE = 9
_TEXT_CODES = [KIND, 1, NAME, 3, LAYER, _VARIABLE]
_NUMBER_CODES = [*range(10, 46), 50, 67, *range(70, 76), *range(90, 95), 210, 220, 230]
_BINARY_NUMBERS = {
    code: struct.Struct(f"<{kind}")
    for kind, spans in {
        "d": [(10, 60), (110, 150), (210, 240), (460, 470), (1010, 1060)],
        "h": [(60, 80), (170, 180), (270, 290), (370, 390), (400, 410), (1060, 1071)],
        "i": [(90, 100), (420, 430), (440, 460), (1071, 1072)],
        "q": [(160, 170)],
        "B": [(290, 300)],
    }.items()
    for span in spans
    for code in range(*span)
}
_BINARY_CHUNKS = {*range(310, 320), 1004}
_GROUPS_PER_BATCH = 100_000
_FIRST_UTF8_VERSION = "AC1021"
_DOUBLE_BYTE_PAGES = {"1": "cp932", "2": "cp950", "3": "cp949", "4": "cp1361", "5": "cp936"}
"""The code pages, by the digit that follows \\M+ in an escaped character."""
_ESCAPE = re.compile(r"\\(?:U\+|M\+([1-5]))([0-9A-F]{4})", re.IGNORECASE)

_Batch = tuple[list[Any], list[Any]]
"""The codes and the values of some groups."""


class Entities:
    """The entities of a file, numbered in its order. Only the groups that faces and blocks need are kept."""

    def __init__(self, data: bytes, file_name: str) -> None:
        self.file_name = file_name
        batches = _binary_groups(data) if data.startswith(BINARY_START) else _text_groups(data, file_name)
        self._codes, self._values, self._texts = _packed(batches)
        self._starts = np.append(np.flatnonzero(self._codes == KIND), len(self._codes))
        kinds = self._values[self._starts[:-1]].astype(np.int32)
        numbers: dict[str, int] = {}
        renumbered = np.zeros(len(self._texts), dtype=np.int32)
        for text in np.flatnonzero(np.bincount(kinds, minlength=1)):
            renumbered[text] = numbers.setdefault(name_text(self._texts[text]).upper(), len(numbers))
        self.kind_names, self.kinds = list(numbers), renumbered[kinds]
        if "EOF" not in self.kind_names:
            raise cut_off(file_name, "it does not end with EOF")
        self._encodings = self._likely_encodings()

    def are(self, *kinds: str) -> np.ndarray:
        """Which entities are of these kinds."""
        return np.array([name in kinds for name in self.kind_names])[self.kinds]

    def numbers(self, rows: np.ndarray, code: int, default: float = 0.0) -> np.ndarray:
        """The value of one code in each of some entities."""
        checkpoint()
        if len(rows) == 0:
            return np.empty(0)
        places = np.append(np.flatnonzero(self._codes == code), len(self._codes))
        places = places[np.searchsorted(places, self._starts[rows])]
        is_given = places < self._starts[rows + 1]
        values = np.full(len(rows), float(default))
        values[is_given] = self._readable(self._values[places[is_given]])
        return values

    def whole_numbers(self, rows: np.ndarray, code: int, default: int = 0) -> np.ndarray:
        return self.numbers(rows, code, default).astype(np.int64)

    def points(self, rows: np.ndarray, code: int, default: tuple[float, float, float] = (0, 0, 0)) -> np.ndarray:
        """The (n, 3) points whose x has this code."""
        return np.column_stack([self.numbers(rows, code + 10 * axis, default[axis]) for axis in range(3)])

    def texts(self, rows: np.ndarray, code: int) -> np.ndarray:
        """The value of one code in each of some entities, as strings. A missing one is empty."""
        numbers, positions = np.unique(self.whole_numbers(rows, code), return_inverse=True)
        return np.array([self._decoded(self._texts[number]) for number in numbers], dtype=object)[positions]

    def groups(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """The codes and the values of one entity, for a kind that repeats its codes."""
        groups = slice(self._starts[row], self._starts[row + 1])
        return self._codes[groups], self._readable(self._values[groups])

    def variable(self, name: str) -> str:
        """The value of a variable of the header. It is empty if the file does not state it."""
        for place in np.flatnonzero(self._codes[:-1] == _VARIABLE):
            if self._texts[int(self._values[place])].strip().upper() == name.encode():
                value = self._values[place + 1]
                return name_text(self._texts[int(value)]) if self._codes[place + 1] in _TEXT_CODES else f"{value:g}"
        return ""

    def _readable(self, values: np.ndarray) -> np.ndarray:
        if not (np.abs(values) < 1e18).all():
            raise cut_off(self.file_name, "a face or a block has a value that is not a usable number")
        return values

    def _likely_encodings(self) -> list[str]:
        """The encodings to try.

        Many programs write UTF-8 whatever the header says, and only double-byte text can look like it by chance.
        """
        page = re.sub(r"^(ansi_|dos)", "cp", self.variable("$DWGCODEPAGE").lower())
        is_old = self.variable("$ACADVER").upper() < _FIRST_UTF8_VERSION
        return [page, "utf-8"] if is_old and page in _DOUBLE_BYTE_PAGES.values() else ["utf-8", page]

    def _decoded(self, text: bytes) -> str:
        name = name_text(text)
        for encoding in self._encodings:
            with suppress(ValueError, LookupError):
                name = text.decode(encoding).strip()
                break
        # A character above U+FFFF is escaped as two halves, which UTF-16 joins.
        with suppress(UnicodeError):
            return _ESCAPE.sub(_unescaped, name).encode("utf-16", "surrogatepass").decode("utf-16")
        return name


def _unescaped(escape: re.Match[str]) -> str:
    page, digits = escape.groups()
    return bytes.fromhex(digits).decode(_DOUBLE_BYTE_PAGES[page]) if page else chr(int(digits, 16))


def _packed(batches: Iterator[_Batch]) -> tuple[np.ndarray, np.ndarray, list[bytes]]:
    """The codes, the values and the distinct texts. The value of a text is its position among those."""
    all_codes, all_values, texts = array("h"), array("d"), {b"": 0}
    for batch_codes, batch_values in batches:
        codes, given = np.array(batch_codes, dtype=np.int64), np.array(batch_values, dtype=object)
        is_text, is_number = np.isin(codes, _TEXT_CODES), np.isin(codes, _NUMBER_CODES)
        values = np.zeros(len(codes))
        values[is_text] = [texts.setdefault(text, len(texts)) for text in given[is_text]]
        try:
            values[is_number] = given[is_number].astype(float)
        except ValueError:
            values[is_number] = [_unusual_number(text) for text in given[is_number]]
        all_codes.frombytes(codes[is_text | is_number].astype(np.int16).tobytes())
        all_values.frombytes(values[is_text | is_number].tobytes())
    return np.asarray(all_codes), np.asarray(all_values), list(texts)


def _unusual_number(text: bytes) -> float:
    """Read a number with a decimal comma, as DXF has no thousands separator. Other text is NaN, refused if used."""
    try:
        return float(text.replace(b",", b"."))
    except ValueError:
        return np.nan


def _text_groups(data: bytes, file_name: str) -> Iterator[_Batch]:
    """The groups of a text file, in which each takes two lines."""
    waiting: list[bytes] = []
    lines_read = 0
    for chunk in text_chunks(data, file_name):
        lines = waiting + (chunk if lines_read else chunk.lstrip()).splitlines()
        waiting = [lines.pop()] if len(lines) % 2 else []
        words, values = lines[::2], lines[1::2]
        code_of = {word: int(word) for word in set(words) if re.fullmatch(rb"\s*-?\d{1,4}\s*", word)}
        codes = [code_of.get(word) for word in words]
        end = codes.index(None) if None in codes else len(codes)
        yield codes[:end], values[:end]
        if end < len(codes):
            if end and values[end - 1].strip().upper() == b"EOF":
                return
            if lines_read + end == 0:
                raise OreKrigeError(f"'{file_name}' does not hold a DXF drawing. Export it again, as DXF.")
            raise cut_off(file_name, f"line {lines_read + 2 * end + 1:,} should hold a group code")
        lines_read += len(lines)
        if values and values[-1].strip().upper() == b"EOF":
            return


def _binary_groups(data: bytes) -> Iterator[_Batch]:
    """The groups of a binary file. A code takes two bytes; before release 13 it took one, or 255 and then two."""
    position = len(BINARY_START) + 4
    has_short_codes = data[position + 1 : position + 2] != b"\0"
    while position < len(data):
        checkpoint()
        codes: list[int] = []
        values: list[Any] = []
        try:
            while len(codes) < _GROUPS_PER_BATCH:
                if has_short_codes and data[position] != 255:
                    code, position = data[position], position + 1
                else:
                    position += has_short_codes + 2
                    code = data[position - 2] + 256 * data[position - 1]
                if (number := _BINARY_NUMBERS.get(code)) is not None:
                    value, position = number.unpack_from(data, position)[0], position + number.size
                elif code in _BINARY_CHUNKS:
                    value, position = b"", position + 1 + data[position]
                else:
                    end = data.index(0, position)
                    value, position = data[position:end], end + 1
                codes.append(code)
                values.append(value)
        except (IndexError, ValueError, struct.error):
            position = len(data)  # The file ends here. Whether that is too soon shows in the lack of EOF.
        yield codes, values
