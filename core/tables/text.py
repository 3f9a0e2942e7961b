"""Reading text tables: CSV in its many dialects, Geosoft XYZ and GSLIB. A file is never held whole in memory."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, islice, takewhile
from pathlib import Path

from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from .comments import Comments
from .declared_codes import declared_codes, without_codes
from .decoding import file_pieces
from .header_block import Row, filled, width_of
from .notation import is_number
from .rows import HEADER_WITHIN, has_key, header_of, is_line_row, table_from_rows
from .statutory import statutory_delimiter
from .table import Table

_SPACES = " "
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", _SPACES: "spaces"}
_GSLIB_COUNT = re.compile(r"\s*([1-9][0-9]{0,3})(\s+[-+.0-9eE]+)*\s*")
_GSLIB_MISSING = re.compile(r"-?1(\.0*)?[ed]\+?0?(2[1-9]|3[0-9])|-9966699(\.0*)?", re.IGNORECASE)
_LONGEST_LINE = 2_000_000
_FIRST_CHARACTERS = 1_000_000
"""The layout of a file is worked out from this much of its start."""


def read_text_table(path: Path, log: Log, encoding: str = "", key: str = "") -> Table:
    """The table in a text file. `key` is as in `table_from_rows`."""
    with closing(file_pieces(path, log, encoding)) as pieces:
        return parse_pieces(pieces, path.name, log, key)


def read_text(path: Path, log: Log, encoding: str = "") -> str:
    """A text file in any encoding, with its lines ended by \\n. For a table, `read_text_table` needs less memory."""
    text = ""
    for piece in file_pieces(path, log, encoding):
        text += piece  # Python extends the string in place. Joining a list would need twice the memory.
    return text


def parse_pieces(pieces: Iterable[str], name: str, log: Log, key: str = "") -> Table:
    """A table from its text in pieces of any length, such as those of `file_pieces`."""
    rest = chain.from_iterable(_whole_lines(pieces, name))
    first, length = [], 0
    for line in rest:
        first.append(line)
        length += len(line)
        if length > _FIRST_CHARACTERS and len(first) > 2:
            break
    if names := gslib_names(io.StringIO("".join(first))):
        return table_from_rows(name, _gslib_rows(names, chain(first, rest), name, log), log, aligned=False)

    declared = re.fullmatch(r'"?sep=([\t;|,])"?[\t;|,]*\n', "".join(first[:1]), re.IGNORECASE)
    if declared:
        first[0] = "\n"
    comments = Comments(first, name, log)
    beside_key = _delimiter_beside(key, first[:HEADER_WITHIN])
    delimiter = declared[1] if declared else beside_key or statutory_delimiter("".join(first))
    delimiter = delimiter or _find_delimiter(map(comments.hint_at_delimiter, first))
    log.info(f"'{name}' is separated by {_DELIMITERS[delimiter]}.")

    rows: Iterable[Row] = _split(comments.blanked(chain(first, rest), delimiter), delimiter, name)
    header = {} if beside_key else _header_in_comments(comments, first, delimiter)
    if header:
        rows = chain([header.get(number, row) for number, row in enumerate(islice(rows, max(header) + 1))], rows)

    def is_above_data(line: str) -> bool:
        return comments.text_of(line) is not None or sum(map(is_number, re.split(f"[{delimiter}\t]", line))) < 2

    if codes := declared_codes([line.strip() for line in takewhile(is_above_data, first[:1_000])], name, log):
        rows = without_codes(rows, codes, name, log)
    return table_from_rows(name, rows, log, aligned=delimiter != _SPACES, key=key)


def _whole_lines(pieces: Iterable[str], name: str) -> Iterator[io.StringIO]:
    unfinished = ""
    for piece in pieces:
        checkpoint()
        lines, end, unfinished = (unfinished + piece).rpartition("\n")
        if len(unfinished) > _LONGEST_LINE:
            raise OreKrigeError(
                f"'{name}' has a line of more than {_LONGEST_LINE:,} characters. Save it with a line for each row."
            )
        yield io.StringIO(lines + end)
    yield io.StringIO(unfinished)


def gslib_names(lines: io.StringIO) -> list[str]:
    """Read a title, the number of variables and a line for each name. Empty if that is not how the lines start."""
    lines.readline()
    count = _GSLIB_COUNT.fullmatch(lines.readline())
    names = [re.split(r"\s{2,}|\t", line.strip())[0] for line in islice(lines, int(count[1]) if count else 0)]
    return [] if any(not title or is_number(title.split()[0]) for title in names) else names


def _gslib_rows(names: list[str], lines: Iterable[str], name: str, log: Log) -> Iterator[Row]:
    """The rows of a GSLIB file: the names from its header, and then the values, which are between spaces."""
    log.info(f"'{name}' is a GSLIB file of {len(names)} variables.")
    # Blank rows stand for the other header lines, so that messages give the file's own line numbers.
    yield from [*[[]] * (len(names) + 1), names]
    missing = 0
    for line in islice(lines, len(names) + 2, None):
        cells = line.split() if " " in line.strip() or "\t" in line else line.replace(",", " ").split()
        row = ["" if _GSLIB_MISSING.fullmatch(cell) else cell for cell in cells]
        missing += row.count("")
        yield row
    if missing:
        log.info(f"'{name}': {missing:,} values are GSLIB's or SGeMS's code for missing (1e21, -9966699).")


def _delimiter_beside(key: str, lines: list[str]) -> str:
    """The delimiter that separates a column called `key`. It is empty if none does."""
    for delimiter in _DELIMITERS if key else ():
        rows = (line.split(delimiter) for line in lines if line[:1].isalnum() or line[:1] in '"\t ;|,')
        if any(len(row) > 1 and has_key([cell.strip(' "\n') for cell in row], key) for row in rows):
            return delimiter
    return ""


def _find_delimiter(lines: Iterable[str]) -> str:
    """The delimiter that separates the most numbers. In a tie the earlier wins, as commas may be decimal marks."""
    first = [line[:5_000] for line in islice(filter(str.strip, lines), 100)]

    def score(delimiter: str) -> tuple[bool, float]:
        rows = [next(csv.reader([line.strip(" \n")], delimiter=delimiter, skipinitialspace=True), []) for line in first]
        rows = [row for row in rows if len(row) > 1 and not is_line_row(row)]
        # A delimiter that splits the values and not their header is something else.
        headed = any(sum(bool(cell) and not is_number(cell) for cell in row) > 1 for row in rows)
        numbers = sum(is_number(cell) for row in rows for cell in row) + len(rows) / 1_000
        return len(rows) > 1, numbers * (0.6 if delimiter == _SPACES else 1) * (1 if headed else 0.2)

    return max(_DELIMITERS, key=score)


def _header_in_comments(comments: Comments, lines: list[str], delimiter: str) -> dict[int, Row]:
    """The rows of names and units that comments give, by line number."""
    if all(comments.text_of(line) is None for line in lines[:HEADER_WITHIN]):
        return {}
    others = (line for line in lines if line.strip() and comments.text_of(line) is None)
    rows = [row for line in islice(others, HEADER_WITHIN) for row in _split([line[:100_000]], delimiter, "")]
    rows = [row for row in rows if filled(row) and not is_line_row(row)]
    if not rows:
        return {}
    widths = range(max(map(width_of, rows)), max(map(len, rows)) + 1)
    return comments.header_rows(lines, delimiter, widths, header_of(rows))


def _split(lines: Iterable[str], delimiter: str, name: str) -> Iterator[list[str]]:
    if delimiter == _SPACES:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    count = widest = lines_read = 0
    try:
        while batch := list(islice(reader, 100)):
            widest = max(widest, *map(len, batch), 2)
            if reader.line_num - lines_read > len(batch):
                for number, row in enumerate(batch, count + 1):
                    if any(cell.partition("\n")[2].count(delimiter) >= widest - 1 for cell in row):
                        raise OreKrigeError(
                            f"Row {number} of '{name}' opens a quotation mark that is not closed, so the rows after "
                            "it would be lost. Close or remove it."
                        )
            count, lines_read = count + len(batch), reader.line_num
            yield from batch
    except csv.Error as error:
        raise OreKrigeError(
            f"'{name}' has an extremely long cell near line {reader.line_num}. Look above it for an unclosed "
            "quotation mark."
        ) from error
