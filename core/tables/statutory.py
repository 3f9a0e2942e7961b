"""The text files of Australian mineral exploration reports, in which each row starts with a code for its kind.

H0001 to H0999 describe the survey. H1000 names the columns, H1001 gives their units, and higher codes give methods,
limits and accuracy. Rows of data start with D, and EOF ends the file.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ..runtime.log import Log, OreKrigeError
from .header_block import Row, filled
from .notation import is_number
from .roles import is_usual_header

_NAMES, _UNITS, _RECORD_COUNT = "H1000", "H1001", "H0203"
_NAMES_WITHIN = 1_000
_HEADER_CODE = re.compile(r"H[01]\d{3}")
_NAMES_LINE = re.compile(r'^"?H1000"? *([\t,;|]) *"?[^\W\d]', re.MULTILINE | re.IGNORECASE)


def statutory_delimiter(text: str) -> str | None:
    """The delimiter that follows H1000, if any. The free text above that row would mislead a guess."""
    starts_with_code = _HEADER_CODE.match(text.lstrip('"\n '))
    found = _NAMES_LINE.search(text) if starts_with_code else None
    return found[1] if found else None


def find_names_cell(rows: Sequence[Row]) -> tuple[int, int] | None:
    """The row and the column of H1000, if this is such a file and not a table with a hole of that name."""
    first_rows = rows[:_NAMES_WITHIN]
    for index, row in enumerate(first_rows):
        for column in (column for column, cell in enumerate(row[:100]) if _code([cell]) == _NAMES):
            codes, names = [_code(other[column:]) for other in first_rows], filled(row)
            has_other_codes = "D" in codes[index:] or codes[0].startswith("H0")
            if has_other_codes and 2 * sum(map(is_number, names)) < len(names) and not is_usual_header(codes[0]):
                return index, column
    return None


def statutory_rows(
    name: str, first: Sequence[Row], rest: Iterable[Row], names_cell: tuple[int, int], log: Log
) -> tuple[Row, Row, Iterator[tuple[int, Row]]]:
    """The header, the units, and the rows of data without their codes, each with its number from 1."""
    names_row, column = names_cell

    def split(row: Row) -> tuple[str, Row]:
        return _code(row[column:]), [*row[:column], *row[column + 1 :]]

    header = split(first[names_row])[1]
    units = next((row for code, row in map(split, first) if code == _UNITS), [])
    return header, units, _data_rows(name, map(split, chain(first, rest)), names_row, header, units, log)


def _data_rows(
    name: str, coded_rows: Iterable[tuple[str, Row]], names_row: int, header: Row, units: Row, log: Log
) -> Iterator[tuple[int, Row]]:
    count, unmarked, stated = 0, [], []
    for number, (code, row) in enumerate(coded_rows, 1):
        if code == _RECORD_COUNT and filled(row):
            stated.append(str(filled(row)[-1]).strip())
        if number <= names_row + 1:
            continue
        if code == "D":
            count += 1
            yield number, row
        elif code in (_NAMES, _UNITS) and filled(row) != filled(header if code == _NAMES else units):
            raise OreKrigeError(
                f"Row {number} of '{name}' starts a second table with other columns or units. Save each table in a "
                "separate file."
            )
        elif (code or filled(row)) and code != "EOF" and not _HEADER_CODE.fullmatch(code):
            unmarked.append(number)
    log.info(f"'{name}' is in the Australian format for exploration reports. Its {count:,} D rows are the data.")
    if unmarked:
        log.warn(
            f"'{name}' has {len(unmarked):,} row(s) that do not start with D, left out. The first is row {unmarked[0]}."
        )
    if stated and all(map(str.isdecimal, stated)) and sum(map(float, stated)) != count:
        log.warn(
            f"'{name}' says in {_RECORD_COUNT} that it has {' + '.join(stated)} rows of data, but it has "
            f"{count:,}. Check that the file is complete."
        )


def _code(row: Row) -> str:
    return str(row[0]).strip().upper() if row else ""
