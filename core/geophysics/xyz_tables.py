"""The tables in an XYZ export of Res2DInv or Res3DInv.

Each table follows some lines of comment, and the last of those names its columns. The tables that a file has depend on
the program's version and on the survey. So they are told apart by their columns and comments, and not by their order.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..runtime.cancellation import checkpoint
from ..runtime.log import OreKrigeError

_ROW = re.compile(r"[\s\"]*([-+\u2212]?[.,]?\d|\*{3,}\s*-?\d)")
_TITLE = re.compile(r"name of ", re.IGNORECASE)
_BARE_UNIT = re.compile(r"(?i)[ _]((?:ohms?|ω)\S*(?: m)?|m?s/m|m?v/v|m|ft|ms|msec|mrad)(?=[\s,;]|$)(?![^(]*\))")
_THOUSANDS = re.compile(r"(?<=\d),(?=(\d{3},)*\d{3}\.)")
_HEADER_WORD = re.compile(r"(?:(?:log_?(?:10)?|ln)[ (]*)?[^\s,;\"(\[]+(?:\s*[(\[][^)\]]*[)\]]|\))?", re.IGNORECASE)
_ROLES = {
    "x": r"x|distance|east(ing)?",
    "y": r"y|north(ing)?",
    "depth": r"depth",
    "elevation": r"elev(ation)?",
    "z": r"z",
    "resistivity": r"((log_?(10)?|ln)[ (_]*)?(resistivity|resist|resis|res|rho)",
    "conductivity": r"((log_?(10)?|ln)[ (_]*)?(conductivity|conduct|cond)",
    "ip": r"i\.?p|chargeability|charg|phase",
}
_HEADER_LINES = 3
_JOINED_NEGATIVE = re.compile(r"(?<=[\d*])-")
_OVERFLOW = re.compile(r"\*+")


@dataclass
class XyzTable:
    """One table. Its rows are read as numbers only if it is used."""

    file: str
    number: int
    comments: list[str]
    rows: list[str] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)

    def says(self, pattern: str) -> bool:
        """Whether the comments have these words. The title does not count, since the user may write anything in it."""
        text = " ".join(line for line in self.comments if not _TITLE.match(line))
        return re.search(pattern, " ".join(text.lower().split())) is not None

    @cached_property
    def headers(self) -> dict[str, tuple[int, str]]:
        """The position and the name of each column that is understood, by its role."""
        for line in self.comments[: -_HEADER_LINES - 1 : -1]:
            words = _HEADER_WORD.findall(_BARE_UNIT.sub(r"(\1)", line))
            roles = [_role(word) for word in words]
            if None in roles and len(words) != len(_cells(self.rows[0])):
                # A name of several words would shift all the columns after it.
                roles = roles[: roles.index(None)]
            found = {role: (roles.index(role), words[roles.index(role)]) for role in roles if role}
            if "x" in found and {"depth", "elevation", "z"} & set(found) and 2 * len(found) >= min(len(roles), 6):
                return found
        return {}

    @property
    def vertical(self) -> str:
        """The role of the column that gives the vertical position."""
        return next(role for role in ("elevation", "depth", "z") if role in self.headers)

    @property
    def has_cells(self) -> bool:
        """Whether it is a table of the model's cells, and not of the measurements or the ground."""
        return bool({"resistivity", "conductivity", "ip"} & set(self.headers)) and not self.says("apparent|pseudo")

    @property
    def has_ground(self) -> bool:
        return set(self.headers) in ({"x", "elevation"}, {"x", "z"}) and len(_cells(self.rows[0])) == 2

    @property
    def is_along_ground(self) -> bool:
        is_denied = self.says(r"not (the )?((distances? )?along the ground|surface distance)")
        return not is_denied and self.says(r"along the ground|surface distance|not (the )?true horizontal")

    @cached_property
    def numbers(self) -> np.ndarray:
        count = max([len(_cells(self.rows[0])), *(position + 1 for position, _ in self.headers.values())])
        numbers = np.empty((len(self.rows), count))
        for index, row in enumerate(self.rows):
            if index % 10_000 == 0:
                checkpoint()
            try:
                numbers[index] = np.array(_cells(row), dtype=float).reshape(count)
            except ValueError:
                raise OreKrigeError(
                    f"Line {self.line_numbers[index]:,} of '{self.file}' should have {count} numbers, but it is "
                    f"'{' '.join(row.split())[:80]}'. Correct that line, or export the model again."
                ) from None
        return np.where(np.isinf(numbers), np.nan, numbers)

    def column(self, role: str) -> np.ndarray:
        values = self.numbers[:, self.headers[role][0]]
        if role not in ("resistivity", "conductivity", "ip") and not (is_place := np.abs(values) < 1e9).all():
            raise OreKrigeError(
                f"Line {self.line_numbers[np.argmin(is_place)]:,} of '{self.file}' has no usable "
                f"'{self.headers[role][1]}'. Correct that line, or export the model again."
            )
        return values


def split_tables(text: str, name: str) -> list[XyzTable]:
    tables: list[XyzTable] = []
    comments: list[str] = []
    for number, line in enumerate(text.split("\n"), start=1):
        if number % 100_000 == 0:
            checkpoint()
        if not (_ROW.match(line) or ((tables or comments) and _is_damaged_row(line, comments))):
            if re.search(r"\w", line):
                comments.append(line.lstrip('/#!" \t').rstrip(',;" \t'))
            continue
        if comments or not tables:
            table = XyzTable(name, len(tables) + 1, comments, [line])
            if not (tables and _continues(table, tables[-1])):
                tables.append(XyzTable(name, table.number, comments))
            comments = []
        tables[-1].rows.append(line)
        tables[-1].line_numbers.append(number)
    return tables


def _is_damaged_row(line: str, comments: list[str]) -> bool:
    """Whether a line is a row with text in place of its first number. As a comment it would be lost without a word."""
    are_numbers = [bool(_ROW.match(word)) for word in re.findall(r"[^\s,;]+", line)]
    if line.lstrip().startswith(("/", "!", "# ")) or sum(are_numbers) < max(2, len(are_numbers) / 2):
        return False
    return bool(XyzTable("", 0, comments[-1:], [line]).headers) if comments else True


def _continues(table: XyzTable, before: XyzTable) -> bool:
    """Whether the comments only interrupt the table before, as those that mark each layer do."""
    if table.says(r"following|topograph|apparent|layer\D{0,12}\b1\b(?!\.\d)") or not before.has_cells:
        return False
    if table.headers:
        return table.headers == before.headers and (table.says(r"\blayer\b") or len(table.comments) == 1)
    return len(_cells(table.rows[0])) == len(_cells(before.rows[0]))


def _role(word: str) -> str | None:
    return next((role for role, names in _ROLES.items() if re.match(f"({names})(?![a-z])", word.lower())), None)


def _cells(row: str) -> list[str]:
    """The numbers of a row as text. Fortran fills a number that is too wide with stars, or joins it to the last."""
    row = row.replace('","', " ").replace('"', "").replace(";", " ").replace("\u2212", "-").replace("D", "E").strip()
    if re.search(r",(\s|$)", row) or len(row.split()) == 1:
        row = row.replace(",", " ")
    row = _THOUSANDS.sub("", row) if "." in row else row.replace(",", ".")
    return _OVERFLOW.sub(" nan ", _JOINED_NEGATIVE.sub(" -", row)).split()
