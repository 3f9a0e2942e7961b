"""The codes for a missing value that a text file declares above its data, as in 'NODATA = -9999'."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from ..runtime.log import Log
from .notation import spelling

_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_CODES = rf"({_NUMBER}(?:(?:, | or | and ){_NUMBER})*)"
_MISSING = r"(?:no[ _-]?data|missing|null|dummy|dummies|absent)(?:[ _]?(?:data|value|code|flag|assay|grade)s?){0,2}"
_DECLARATION = re.compile(rf"\W*{_MISSING}[\s:=,;]+{_CODES}[\s,;.\"]*", re.IGNORECASE)
# Among other words it needs a sign or a verb, since a row of data may also have 'missing' beside a number.
_IN_SENTENCE = re.compile(
    rf"\b{_MISSING}(?:\s*[:=]|(?: (?:is|are|coded|set|given|shown|written|marked|indicated|as|to|by|with))+)\s*{_CODES}"
    r"(?=\.?\s*(?:$|[(;\"]|,(?!\d)))",
    re.IGNORECASE,
)
_SMALLEST_SAFE = 99
"""The smallest positive code that is applied. One from zero up to this could also be a depth or a coordinate."""


def declared_codes(lines: Sequence[str], name: str, log: Log) -> list[float]:
    """The codes that the lines above the data declare, and that can be applied to every column."""
    found = filter(None, (_DECLARATION.fullmatch(line) or _IN_SENTENCE.search(line) for line in lines))
    codes = [float(code) for listed in found for code in re.findall(_NUMBER, listed[1], re.IGNORECASE)]
    for code in codes:
        if 0 <= code < _SMALLEST_SAFE:
            log.warn(
                f"'{name}' seems to say that {code:g} means missing, but it is read as a number. If it is a code, list "
                "it in `missing_codes`."
            )
    return [code for code in codes if not 0 <= code < _SMALLEST_SAFE]


def without_codes(rows: Iterable[Sequence[str]], codes: list[float], name: str, log: Log) -> Iterator[list[str]]:
    """The rows, with an empty cell for each of the codes."""

    def is_code(cell: str) -> bool:
        return _value_of(cell) in codes

    count = 0
    for row in rows:
        if any(map(is_code, row)) and not _DECLARATION.fullmatch(" ".join(row)):
            count += sum(map(is_code, row))
            yield ["" if is_code(cell) else cell for cell in row]
        else:
            yield list(row)
    listed = ", ".join(f"{code:.10g}" for code in codes)
    log.info(f"'{name}' declares {listed} as its code for missing. {count:,} cell(s) hold it, and are read as empty.")


def declared_defaults(block: Sequence[Sequence[Any]]) -> dict[int, float]:
    """The code of each column, by position, in Vulcan's row of defaults. Only a negative default is surely a code."""
    rows = [row for row in block if str(row[0]).strip().lower().startswith("variable defaults")]
    values = {index: _value_of(str(cell)) for row in rows for index, cell in enumerate(row)}
    return {index: value for index, value in values.items() if value < 0}


def without_defaults(
    rows: Iterable[tuple[int, Sequence[Any]]], defaults: dict[int, float], name: str, log: Log
) -> Iterator[tuple[int, Sequence[Any]]]:
    """The numbered rows, with an empty cell wherever a column has its default."""
    count = 0
    for number, row in rows:
        coded = {index for index, code in defaults.items() if index < len(row) and _value_of(str(row[index])) == code}
        count += len(coded)
        yield number, ["" if index in coded else cell for index, cell in enumerate(row)] if coded else row
    log.info(f"'{name}': {count:,} cell(s) hold the negative default of their column, and are read as empty.")


@lru_cache(maxsize=10_000)
def _value_of(cell: str) -> float:
    """The number in a cell, or NaN."""
    with suppress(ValueError):
        return float(cell)
    number = spelling(cell)
    return math.nan if number is None or number.bound else next(iter(number.values.values()))
