"""Text files to tables: CSV in its many dialects, and GSLIB."""

from __future__ import annotations

import codecs
import csv
import io
import re
from itertools import islice
from pathlib import Path

from ..runtime.cancellation import checkpoint
from ..runtime.errors import OreKrigeError
from ..runtime.log import Log
from .foreign_formats import refuse_foreign_format
from .notation import is_number
from .rows import table_from_rows
from .statutory import statutory_delimiter
from .table import Table

MAX_BYTES = 1_000_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = " "
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", _SPACES: "spaces"}
_GSLIB_COUNT = re.compile(r"\s*([1-9][0-9]{0,3})(\s+[-+.0-9eE]+)*\s*")
_GSLIB_MISSING = re.compile(r"-?1(\.0*)?[ed]\+?0?(2[1-9]|3[0-9])|-9966699(\.0*)?", re.IGNORECASE)


def read_text_table(path: Path, log: Log, encoding: str = "") -> Table:
    return parse_text(read_text(path, log, encoding), path.name, log)


def parse_table(data: bytes, name: str, log: Log, encoding: str = "") -> Table:
    return parse_text(_as_text(data, name, log, encoding), name, log)


def read_text(path: Path, log: Log, encoding: str = "") -> str:
    """A text file in any encoding, with its lines ended by \\n."""
    refuse_foreign_format(path)
    try:
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise OreKrigeError(
                f"'{path.name}' has {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:,.0f} MB. Split the file, "
                "or remove the columns that are not needed."
            )
        data = path.read_bytes()
    except OSError as error:
        raise OreKrigeError(f"Cannot read '{path}': {error.strerror}. Check the path.") from error
    return _as_text(data, path.name, log, encoding)


def _as_text(data: bytes, name: str, log: Log, encoding: str) -> str:
    text = _decode(data, name, log, encoding).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if re.search(r"[\0-\x08]", text):
        raise OreKrigeError(f"'{name}' is not a text table. Save it as CSV, or as a workbook whose name ends in .xlsx.")
    if not text.strip():
        raise OreKrigeError(f"'{name}' is empty. Choose another file.")
    return text


def parse_text(text: str, name: str, log: Log) -> Table:
    gslib = _gslib_rows(text, name, log)
    if gslib is not None:
        return table_from_rows(name, gslib, log, aligned=False)
    declared = re.match(r'"?sep=([\t;|,])"?[\t;|,]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else statutory_delimiter(text) or _find_delimiter(text)
    log.info(f"'{name}' is separated by {_DELIMITERS[delimiter]}.")
    return table_from_rows(name, _split(text, delimiter, name), log, aligned=delimiter != _SPACES)


def _decode(data: bytes, name: str, log: Log, encoding: str) -> str:
    encoding = next((marked for mark, marked in _MARKS if data.startswith(mark)), encoding)
    start = data[:2_000]
    if not encoding and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
        text.encode("utf-8")
    except LookupError as error:
        raise OreKrigeError(
            f"The encoding '{encoding}' is unknown. Set `encoding` to one such as utf-8, cp1252, cp1251 or gbk."
        ) from error
    except ValueError as error:
        if encoding:
            raise OreKrigeError(f"'{name}' is not {encoding} text. Correct `encoding`, or save it as UTF-8.") from error
        text = _decode_by_guess(data, name, log)
    return text.replace("\ufeff", "")


def _decode_by_guess(data: bytes, name: str, log: Log) -> str:
    text = data.decode("utf-8", errors="replace")
    damaged = text.count("\ufffd")
    if len(re.findall(r"[^\0-\x7f]", text)) > 3 * damaged:
        log.warn(f"'{name}' is UTF-8 apart from {damaged:,} damaged letters, which show as \ufffd.")
        return text
    text = data.decode("cp1252", errors="replace")
    example = re.search(r"[^\0-\x7f]\w{0,20}", text)
    log.warn(
        f"'{name}' is not UTF-8 and is read as Western European (cp1252). If '{example[0] if example else ''}' looks "
        "wrong, give its code page in `encoding`."
    )
    return text


def gslib_names(lines: io.StringIO) -> list[str]:
    """Read a title, the number of variables and a line for each name. Empty if that is not how the lines start."""
    lines.readline()
    count = _GSLIB_COUNT.fullmatch(lines.readline())
    names = [re.split(r"\s{2,}|\t", line.strip())[0] for line in islice(lines, int(count[1]) if count else 0)]
    return [] if any(not title or is_number(title.split()[0]) for title in names) else names


def _gslib_rows(text: str, name: str, log: Log) -> list[list[str]] | None:
    """GSLIB's header, then values between spaces. None for anything else."""
    lines = io.StringIO(text)
    if not (names := gslib_names(lines)):
        return None
    # Blank rows stand for the other header lines, so that messages give the file's own line numbers.
    rows: list[list[str]] = [*[[]] * (len(names) + 1), names]
    missing = 0
    for line in lines:
        if not len(rows) % 20_000:
            checkpoint()
        cells = line.split() if " " in line.strip() or "\t" in line else line.replace(",", " ").split()
        rows.append(["" if _GSLIB_MISSING.fullmatch(cell) else cell for cell in cells])
        missing += rows[-1].count("")
    log.info(f"'{name}' is a GSLIB file of {len(names)} variables.")
    if missing:
        log.info(f"'{name}': {missing:,} values are GSLIB's or SGeMS's code for missing (1e21, -9966699).")
    return rows


def _find_delimiter(text: str) -> str:
    """The one that sets the most numbers free. Of equals the earlier wins, since commas may be decimal marks."""
    lines = [line[:5_000] for line in islice(filter(str.strip, io.StringIO(text)), 100)]

    def score(delimiter: str) -> tuple[bool, float]:
        rows = [next(csv.reader([line.strip(" \n")], delimiter=delimiter, skipinitialspace=True), []) for line in lines]
        rows = [row for row in rows if len(row) > 1]
        # A delimiter that splits the values and not their header is something else.
        headed = any(sum(bool(cell) and not is_number(cell) for cell in row) > 1 for row in rows)
        numbers = sum(is_number(cell) for row in rows for cell in row) + len(rows) / 1_000
        return len(rows) > 1, numbers * (0.6 if delimiter == _SPACES else 1) * (1 if headed else 0.2)

    return max(_DELIMITERS, key=score)


def _split(text: str, delimiter: str, name: str) -> list[list[str]]:
    if delimiter == _SPACES:
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    unclosed = (
        "Row {} of '{}' opens a quotation mark that is not closed, so the rows after it would be lost. Close or "
        "remove it."
    )
    try:
        while batch := list(islice(reader, 50_000)):
            checkpoint()
            rows += batch
    except csv.Error as error:
        raise OreKrigeError(
            f"'{name}' has an extremely long cell near line {reader.line_num}. Look above it for an unclosed "
            "quotation mark."
        ) from error
    if reader.line_num > len(rows):
        separators = max(max(map(len, rows)) - 1, 1)
        for number, row in enumerate(rows, 1):
            if any(cell.partition("\n")[2].count(delimiter) >= separators for cell in row):
                raise OreKrigeError(unclosed.format(number, name))
    return rows
