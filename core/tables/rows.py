"""Making a table from rows as people lay them out, with titles, units and notes."""

from __future__ import annotations

import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import Any

from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from .declared_codes import declared_defaults, without_defaults
from .header_block import (
    Row,
    block_length,
    completed_header,
    describes_columns,
    filled,
    is_limits,
    units_row,
    width_of,
    with_units_joined,
)
from .headers import UNIT_ADVICE, loses_unit
from .notation import is_number, spelling
from .packed import PackedColumn, batches
from .roles import is_usual_header
from .statutory import find_names_cell, statutory_rows
from .table import Table, unused_name

Numbered = tuple[int, Row]
"""A row's number in the file, counted from 1, and the row."""

MAX_ROWS, MAX_COLUMNS = 10_000_000, 5_000
HEADER_WITHIN = 60
_FIRST_ROWS = 1_100
_LAST_ROWS = 100
_CELLS_AT_ONCE = 200_000
_SUMMARY = re.compile(r"(grand )?(totals?|sum|average|avg|mean|median|min(imum)?|max(imum)?|count|promedio):?")
# Geosoft writes the type and the name of each survey line on a row of its own.
_LINE = re.compile(r"(line|tie|trend) ?:? ?(\S*\d\S*| [a-z])", re.IGNORECASE)
_SHORT_LINE = re.compile(r"[LT]\d[\d.:]*[NSEW]?")
_RARER_LINE = re.compile(r"(base|test|random|special) \d\S*", re.IGNORECASE)


def table_from_rows(name: str, rows: Iterable[Row], log: Log, *, aligned: bool = True, key: str = "") -> Table:
    """The table in rows whose cells are text or numbers, and '' when empty.

    Without `aligned`, an empty cell leaves no trace in its row. `key` is for a table of settings, whose rows may be
    nearly empty and have any name. The row that has this word is the header, and every row under it is data.
    """
    rest = iter(rows)
    first = list(islice(rest, _FIRST_ROWS))
    if max(map(len, first), default=0) > MAX_COLUMNS and max(map(width_of, first)) > MAX_COLUMNS:
        raise OreKrigeError(
            f"'{name}' has more than {MAX_COLUMNS:,} columns, which is the limit. Remove those that are not needed."
        )
    line_starts: dict[int, str] = {}
    units: Row = []
    if keyed := [index for index, row in enumerate(first[:HEADER_WITHIN]) if key and has_key(row, key)]:
        start = max(keyed, key=lambda index: len(filled(first[index])))
        header = first[start]
        body = _rows_of_settings(name, enumerate(chain(first[start + 1 :], rest), start + 2), header, aligned=aligned)
    else:
        if (names_cell := find_names_cell(first)) is None:
            header, units, data = _locate_data(name, chain(first, rest), log, aligned=aligned)
            data = _without_summaries(name, data, log)
        else:
            header, units, data = statutory_rows(name, first, rest, names_cell, log)
        body = _body(name, data, header, line_starts, log, aligned=aligned)
    columns = _columns(name, body, len(header))
    if not columns and not keyed:
        raise OreKrigeError(f"'{name}' has no rows of data. Check that it is the right file, and the right sheet.")

    table = Table(name, {})
    for index, (title, unit, cells) in enumerate(zip_longest(header, units[: len(header)], columns, fillvalue="")):
        checkpoint()
        title = " ".join(str(title).replace("\ufeff", "").split())
        if title or any(map(filled, batches(cells))):
            column = unused_name(title or f"column_{index + 1}", table.columns)
            if title and column != title:
                log.warn(f"'{name}' has more than one column '{title}'. Column {index + 1} is called '{column}'.")
            table.columns[column], table.units[column] = cells, unit
    if hidden := [f"{column} ({unit})" for column, unit in table.units.items() if loses_unit(column, str(unit))]:
        log.warn(f"'{name}' states the units of {', '.join(hidden[:6])}{'…' * (len(hidden) > 6)}. {UNIT_ADVICE}")
    if line_starts:
        column = unused_name("line", table.columns)
        table.columns[column] = _line_column(line_starts, len(table))
        log.info(f"'{name}' has {len(line_starts):,} survey line(s). Their names are in the new column '{column}'.")
    return table


def has_key(row: Row, key: str) -> bool:
    """Whether one of the cells is that word, in any letter case."""
    return any(str(cell).strip().casefold() == key for cell in row)


def is_line_row(row: Row) -> bool:
    """Whether the row only names the survey line that the next rows are on, as 'Line 100' and 'Tie 20' do."""
    text = _text_of(row)
    return bool(_LINE.fullmatch(text) or (len(row) == 1 and _SHORT_LINE.fullmatch(text)))


def header_of(rows: Sequence[Row]) -> Row:
    """The one of a table's first filled rows that names its columns, or an empty row."""
    position = _find_header(list(rows))
    return [] if position is None else rows[position]


def _text_of(row: Row) -> str:
    """The words of a row that has at most two filled cells."""
    cells = filled(row)
    return " ".join(" ".join(map(str, cells)).split()) if len(cells) < 3 else ""


def _locate_data(name: str, rows: Iterable[Row], log: Log, *, aligned: bool) -> tuple[Row, Row, Iterator[Numbered]]:
    """The header, the units, and the rows under them."""
    rest = ((number, row) for number, row in enumerate(rows, 1) if row and (str(row[0]).strip() or filled(row)))
    first = list(islice(rest, _FIRST_ROWS))
    has_lines = any(len(filled(row)) > 2 for _, row in first[:HEADER_WITHIN])
    others = [(number, row) for number, row in first[: 4 * HEADER_WITHIN] if not (has_lines and is_line_row(row))]
    first_rows = [row for _, row in others[: 2 * HEADER_WITHIN]]
    position = _find_header(first_rows[:HEADER_WITHIN])
    if position is None:
        if first:
            log.warn(f"'{name}' has no header row, so its columns are called column_1, column_2 and so on.")
        return [""] * max((len(row) for _, row in first), default=0), [], chain(first, rest)
    if position:
        header_row = others[position][0]
        log.info(f"'{name}': the header is row {header_row}; the {position} row(s) above it are taken as a title.")
    above, header, below = first_rows[:position], first_rows[position], first_rows[position + 1 :]
    if not aligned and below and len(header) > len(below[-1]) == len(with_units_joined(header)):
        header = with_units_joined(header)
    block = below[: block_length(header, below)]
    if block:
        starts = "; ".join(", ".join(str(cell).strip() for cell in filled(row)[:4]) for row in block)
        log.info(
            f"'{name}': the {len(block)} row(s) under the header hold methods, units or limits, not data: {starts}."
        )

    units = units_row([*block, *above[::-1]])
    described = [*block, *filter(describes_columns, above)]
    header_end = others[position + len(block)][0]
    data = [(number, row) for number, row in first if number > header_end or (len(header) > 2 and is_line_row(row))]
    body = _without_later_blocks(name, chain(data, rest), described, units, log)
    if defaults := declared_defaults(block):
        body = without_defaults(body, defaults, name, log)
    return completed_header(header, block), units, body


def _without_later_blocks(
    name: str, rows: Iterable[Numbered], described: list[Row], units: Row, log: Log
) -> Iterator[Numbered]:
    """Drop the header blocks among the data. Pasted certificates repeat theirs, and some give the limits last."""
    labels, dropped = {row[0] for row in described}, []
    for number, row in rows:
        if not (is_limits(row) or (row[0] in labels and (row in described or describes_columns(row)))):
            yield number, row
            continue
        if units and units_row([row]) and str(filled(row)).lower() != str(filled(units)).lower():
            raise OreKrigeError(
                f"Row {number} of '{name}' gives other units than the header does. Convert each column to one unit, "
                "and remove that row."
            )
        dropped.append(number)
    if dropped:
        log.warn(
            f"'{name}' has {len(dropped):,} row(s) of methods, units or limits among the data, left out. The first is "
            f"row {dropped[0]}."
        )


def _find_header(rows: list[Row]) -> int | None:
    """The position of the header. A row of methods, units or limits is passed over if another row is as wide."""
    best = _likeliest_header(rows)
    others = [position for position, row in enumerate(rows) if not describes_columns(row)]
    if best in others:
        return best
    other = _likeliest_header([rows[position] for position in others])
    if other is None or (best is not None and width_of(rows[others[other]]) < width_of(rows[best])):
        return best
    return others[other]


def _likeliest_header(rows: list[Row]) -> int | None:
    """The row with the most usual column names, else the fullest row of words that has no data above it."""
    contents = [filled(row) for row in rows]
    words = [_words(row, rows[position + 1 :]) for position, row in enumerate(rows)]
    widest = max(map(len, contents), default=0)
    best, best_score = None, (0, 0)
    for position, (cells, texts) in enumerate(zip(contents, words)):
        usual = sum(map(is_usual_header, texts))
        # Most of the names may be numbers, such as depths or years, if the row spans the table.
        is_wide = 2 * len(texts) >= widest or len(cells) >= widest - 1
        score = (usual if usual > 1 and is_wide else 0, len(cells))
        if texts and (score[0] or len(texts) == len(cells)) and score > best_score:
            best, best_score = position, score
        elif len(texts) < len(cells) and best_score[0]:
            break
    if best is None or best_score[0]:
        return best
    # Without usual names, a row of words below full rows with numbers is data too.
    data = [position for position, cells in enumerate(contents) if len(words[position]) < len(cells) == widest]
    above = [position for position in range(data[0] if data else len(rows)) if words[position] == contents[position]]
    return max(above, key=lambda position: len(contents[position]), default=None)


def _words(row: Row, below: list[Row]) -> list[Any]:
    """The cells that may be names. A number with a unit, such as 10m, is one if only bare numbers are under it."""

    def unit_of(cell: Any) -> str | None:
        number = spelling(str(cell))
        return None if number is None else number.unit

    def is_name(index: int) -> bool:
        if not is_number(row[index]):
            return bool(row[index].strip())
        units = (unit_of(other[index]) for other in below if index < len(other))
        return bool(unit_of(row[index])) and set(units) - {None} == {""}

    return [cell for index, cell in enumerate(row) if is_name(index)]


def _without_summaries(name: str, rows: Iterable[Numbered], log: Log) -> Iterator[Numbered]:
    """Drop a spreadsheet's totals, which would pass for samples. They come last, apart from any notes."""
    last: deque[Numbered] = deque()
    for numbered in rows:
        last.append(numbered)
        if len(last) > _LAST_ROWS:
            yield last.popleft()
    for number, row in list(reversed(last)):
        cells = filled(row)
        if _SUMMARY.fullmatch(str(cells[0]).strip().lower()):
            log.warn(f"'{name}': row {number} is taken as a summary ('{cells[0]}'), and left out.")
            last.remove((number, row))
        elif len(cells) > 1:
            break
    yield from last


def _body(
    name: str, rows: Iterable[Numbered], header: Row, line_starts: dict[int, str], log: Log, *, aligned: bool
) -> Iterator[Row]:
    """The rows of data, each at least as long as the header. Survey lines go to `line_starts`, by their first row."""
    width, later_names, count = len(header), header[1:], 0
    found: Counter[str] = Counter()
    first_found: dict[str, int] = {}

    def note(what: str, number: int) -> None:
        found[what] += 1
        first_found.setdefault(what, number)

    for number, cells in rows:
        row = cells
        if len(row) != width or row[-1] == "":
            if width > 2 and not filled(row[2:]) and (is_line_row(row) or (line_starts and _is_rarer_line(row))):
                line_starts[count] = _text_of(row)
                continue
            if width > 2 and not filled(row[1:]) and not is_number(row[0]):
                note("with text in the first cell alone, left out as notes", number)
                continue
            if filled(row[width:]) or (len(row) < width and not aligned):
                raise _unmatched(name, number, row, header)
            if len(row) < width:
                if filled(header[len(row) :]):
                    note("shorter than the header, whose last cells are taken as empty", number)
                row = [*row, *[""] * (width - len(row))]
        if row[1:width] == later_names and width > 1 and filled(header):
            note("repeating the header, left out", number)
        else:
            count += 1
            yield row
    for what, times in found.items():
        log.warn(f"'{name}' has {times:,} row(s) {what}. The first is row {first_found[what]}.")


def _rows_of_settings(name: str, rows: Iterable[Numbered], header: Row, *, aligned: bool) -> Iterator[Row]:
    """Every filled row, as long as the header. A surplus cell is refused even if empty: the others may have moved."""
    for number, row in rows:
        if filled(row) and row != header:
            if len(row) > len(header) or (len(row) < len(header) and not aligned):
                raise _unmatched(name, number, row, header)
            yield [*row, *[""] * (len(header) - len(row))]


def _unmatched(name: str, number: int, row: Row, header: Row) -> OreKrigeError:
    return OreKrigeError(
        f"Row {number} of '{name}' has {len(row)} cells and the header has {len(header)}, so its values cannot be "
        "matched to columns. Look there for a missing value, a decimal comma or a separator within text. A cell that "
        "holds the separator needs quotation marks around it."
    )


def _is_rarer_line(row: Row) -> bool:
    return _RARER_LINE.fullmatch(_text_of(row)) is not None


def _columns(name: str, rows: Iterator[Row], width: int) -> list[Sequence[Any]]:
    """The columns of the rows: lists for a small table, and packed columns, which save memory, for a large one."""
    rows_at_once = max(_CELLS_AT_ONCE // max(width, 1), 1)
    batch = list(islice(rows, rows_at_once))
    if len(batch) < rows_at_once:
        return [list(cells) for cells in islice(zip(*batch), width)]
    columns = [PackedColumn() for _ in range(width)]
    while batch:
        checkpoint()
        for column, cells in zip(columns, zip(*batch)):
            column.extend(cells)
        if len(columns[0]) > MAX_ROWS:
            raise OreKrigeError(f"'{name}' has more than {MAX_ROWS:,} rows, which is the limit. Split the file.")
        batch = list(islice(rows, rows_at_once))
    return list(columns)


def _line_column(line_starts: dict[int, str], length: int) -> list[str]:
    cells = [""] * min(line_starts)
    for line, end in zip(line_starts.values(), [*islice(line_starts, 1, None), length]):
        cells += [line] * (end - len(cells))
    return cells
