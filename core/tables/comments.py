"""The comment lines of a text table, and the header that they may hold."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator

from ..runtime.log import Log, OreKrigeError
from .header_block import Row, filled, is_units, with_units_joined
from .notation import is_number
from .roles import is_usual_header

_MARKS = "#/!%"
# A spreadsheet's errors also start with #.
_MARKED = re.compile(rf" *(?!#N/A|#[A-Z/0]+[!?])([{_MARKS}])\1*(.*)")
# These marks may also be an empty cell, a dummy or the start of a text, so they need a space after them.
_RARELY_MARKED = re.compile(r" *([;*'])\1*( [^;]*|\n?)")
_RULER = re.compile(r"[-=_*~+\s]*")
_LINES_QUOTED = 20
_TITLE_WITHIN = 1_000


class Comments:
    """The comments of a file that starts with `lines`.

    A line is a comment if it starts with the mark that the file starts with, or with any mark and then a space. A mark
    that starts nearly every line belongs to the data, as in the hole ids #1, #2 and #3. The marks ; * and '
    count only in a file that starts with them.
    """

    def __init__(self, lines: list[str], name: str, log: Log) -> None:
        self._name, self._log = name, log
        self._header: list[str] = []
        written = [line for line in lines if line.strip()]
        marked = [_MARKED.match(line) for line in written]
        self._mark = marked[0][1] if marked and marked[0] else ""
        rows = [found for found in marked if found and found[1] == self._mark and re.match(r"\w*\d.*\d", found[2])]
        if all(marked) or 2 * len(rows) > len(written) - 2 > 0:
            self._mark = ""
        self._is_off = all(marked[1:]) and len(marked) > 1
        rare = _RARELY_MARKED.fullmatch(written[0]) if written else None
        self._rare_mark = rare[1] if rare and re.search(r"[^\W\d]", rare[2]) else ""

    def text_of(self, line: str) -> str | None:
        """What follows the mark, or None if the line is not a comment."""
        if (rare := _RARELY_MARKED.fullmatch(line)) and rare[1] == self._rare_mark:
            return rare[2].rstrip("\n")
        found = _MARKED.match(line)
        if found is None or self._is_off or not (found[1] == self._mark or re.match(" |$", found[2])):
            return None
        return found[2]

    def hint_at_delimiter(self, line: str) -> str:
        """The text of a line that can show the delimiter. A comment can show it only if it is a header."""
        text = self.text_of(line)
        return line if text is None else text if _usual_names(re.split(r"[\s,;|]+", text)) > 1 else ""

    def header_rows(self, lines: list[str], delimiter: str, widths: range, plain_header: Row) -> dict[int, Row]:
        """The names and the units that the first comments give, by line number from 0.

        `widths` are the numbers of columns that the data may have. `plain_header` is what would be the header without
        the comments. It counts before them, unless it is a row of units.
        """
        if plain_header and not is_units(plain_header):
            return {}
        fitting: dict[int, list[str]] = {}
        for number, line in enumerate(lines[:_TITLE_WITHIN]):
            text = self.text_of(line)
            if text is None and len(_cells(line, delimiter)) > 2:
                break
            if text is not None and not _RULER.fullmatch(text):
                # The mark may be a name, as in '#,X,Y', or the start of one, as in '%Cu'.
                is_name = delimiter != " " and (text.startswith(delimiter) or re.match(r"%\w", line))
                readings = [*([_cells(line, delimiter)] if is_name else []), *_readings(text, delimiter)]
                cells = next((cells for cells in readings if len(cells) in widths), [])
                if _usual_names(cells) > 1 or (cells and not any(map(is_number, filled(cells)))):
                    fitting[number] = cells
        names = [number for number, cells in fitting.items() if not is_units(cells)]
        if not names:
            return {}
        best = max(names, key=lambda number: (_usual_names(fitting[number]), number))
        self._header = fitting[best]
        self._log.info(f"'{self._name}': the names of the columns are in the comment on row {best + 1}.")
        return {number: cells for number, cells in fitting.items() if number == best or number not in names}

    def blanked(self, lines: Iterable[str], delimiter: str) -> Iterator[str]:
        """The lines, with an empty one for each comment so that the rows keep their numbers."""
        quoted: list[str] = []
        among_data: list[int] = []
        count, has_data, starts = 0, False, tuple(_MARKS + self._rare_mark)
        for number, line in enumerate(lines, 1):
            if not line.lstrip(" ").startswith(starts) or (text := self.text_of(line)) is None:
                has_data = has_data or number > _TITLE_WITHIN or sum(map(is_number, _cells(line, delimiter))) > 1
                yield line
                continue
            count += 1
            if has_data:
                self._refuse_second_table(text, delimiter, number)
            if sum(map(is_number, _cells(text, delimiter))) > 1 and has_data:
                among_data.append(number)
            elif len(quoted) < _LINES_QUOTED and not _RULER.fullmatch(text):
                quoted.append(" ".join(text.split())[:120])
            yield "\n"
        if count:
            self._log.info(f"'{self._name}' has {count:,} comment line(s). {' | '.join(quoted)}".strip())
        if among_data:
            self._log.warn(
                f"'{self._name}' has {len(among_data):,} row(s) of numbers that start with a comment mark, left out. "
                f"The first is row {among_data[0]}."
            )

    def _refuse_second_table(self, text: str, delimiter: str, number: int) -> None:
        header = [name.casefold() for name in self._header]
        readings = [[cell.casefold() for cell in cells] for cells in _readings(text, delimiter)]
        if header not in readings and any(
            2 * sum(cell in header for cell in cells) >= max(len(cells), 4) for cells in readings
        ):
            raise OreKrigeError(
                f"Row {number} of '{self._name}' starts a second table with other columns. Save each table in a "
                "separate file."
            )


def _cells(text: str, delimiter: str) -> list[str]:
    text = " ".join(text.split()) if delimiter == " " else text.strip(" \n")
    cells = next(csv.reader([text[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _readings(text: str, delimiter: str) -> list[list[str]]:
    """The ways to split a comment into names. It need not have the delimiter of the data."""
    text = re.sub(r"^\s*(columns?|fields?|channels?|variables?|units?)\s*[:=]", "", text, flags=re.IGNORECASE).strip()
    by_marks = [_cells(text, mark) for mark in dict.fromkeys([delimiter, "\t", ";", ","]) if mark != " "]
    return [*by_marks, with_units_joined(_cells(text, " ")), re.split(r"\s{2,}", text)]


def _usual_names(cells: Iterable[str]) -> int:
    return sum(map(is_usual_header, cells))
