"""The codes for a missing value that a text file declares above its data, as in 'NODATA = -9999'."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from ..runtime.log import Log
from .notation import spelling

_DECLARATION = re.compile(
    r"\W*(?:no[ _-]?data|missing(?:[ _]data)?|null|dummy|dummies)(?:[ _]?(?:value|code|flag)s?)?"
    r"(?:\s+(?:is|are))?[\s:=,;]+([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?)[\s,;.\"]*",
    re.IGNORECASE,
)
_SMALLEST_SAFE = 99
"""A code from zero up to this could also be a depth or a coordinate."""


def declared_codes(lines: Sequence[str], name: str, log: Log) -> list[float]:
    """The codes that the lines above the data declare, and that can be applied to every column."""
    codes = [float(found[1]) for found in map(_DECLARATION.fullmatch, lines) if found]
    for code in codes:
        if 0 <= code < _SMALLEST_SAFE:
            log.warn(
                f"'{name}' seems to say that {code:g} means missing, but it is read as a number. If it is a code, list "
                "it in `missing_codes`."
            )
    return [code for code in codes if not 0 <= code < _SMALLEST_SAFE]


def without_codes(rows: Iterable[Sequence[str]], codes: list[float], name: str, log: Log) -> Iterator[list[str]]:
    """The rows, with an empty cell for each of the codes."""

    @lru_cache(maxsize=100_000)
    def is_code(cell: str) -> bool:
        number = spelling(cell)
        return number is not None and not number.bound and next(iter(number.values.values())) in codes

    count = 0
    for row in rows:
        if any(map(is_code, row)) and not _DECLARATION.fullmatch(" ".join(row)):
            count += sum(map(is_code, row))
            yield ["" if is_code(cell) else cell for cell in row]
        else:
            yield list(row)
    listed = ", ".join(f"{code:.10g}" for code in codes)
    log.info(f"'{name}' declares {listed} as its code for missing. {count:,} cell(s) hold it, and are read as empty.")
