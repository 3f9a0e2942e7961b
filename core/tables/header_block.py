"""The rows of methods, units and limits that a laboratory puts beside the names of its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from .headers import words_of
from .notation import is_blank, is_number
from .roles import HOLE, has_role, is_usual_header

Row = Sequence[Any]

_LONGEST_BLOCK = 15
_UNIT = re.compile(
    r"[(\[].*[)\]]|wt\.? ?%|%|pct|percent|pp[mbt]|gpt|opt|[mµμu]?g/(t|kg|g|l|cm3|cc)|oz/t(on)?|t/m3|[ckm]?m|ft|feet"
    r"|met(re|er)s?|deg(rees?)?|°|units?|kg|g|ms|mv/v|ohm[ .-]?m|text|-+|=+"
)
# These match a row's label with its words joined, so that 'Det. Lim.' is detlim.
_BOUND = "(lower|upper|low|high|min|max|minimum|maximum|over|method|lab|instrument|analytical|practical)"
_LIMIT = re.compile(
    rf"{_BOUND}*((det|detect|detection|reporting|report|quantitation|quantification)(lim|limits?|levels?)?|lim|limits?)"
    rf"(of(detection|reporting|quantitation|quantification))?{_BOUND}?|{_BOUND}+(dl|ld|lod|lor|range)"
    r"|limites?(de)?(deteccion|deteccao|detection)?(inf|sup|inferior|superior|inferieure|superieure)?"
    r"((de)?(deteccion|deteccao|detection))?|(nachweis|bestimmungs)grenze|[lu]detection"
)
_HINT_OF_LIMIT = re.compile("l[ií]m|det|grenze|low|upp")
"""A quick first test for a row of limits, so that the rows of a large file are not all split into words."""
_SHORT_LIMIT = re.compile(
    rf"{_BOUND}?([ilmru]?dl|[lu]?lo[dqr]|[lu]?ld|[lu]l|[pm]ql|mrl){_BOUND}?|lower|upper|(min|max)(imum)?(value)?"
    r"|\D*(limit|detection|method)\D*"
)
_METHOD = re.compile(
    r"(analysis|analytical|analyte|assay|lab|test)?(methods?|scheme|technique|procedure|package|metodo|methode)(code|name|ref)?"
    r"|(assay|analysis|lab)code|analysis|digest(ion)?|finish|instrument|laboratory|accuracy|precision|tolerance"
    r"|variable(descriptions|types|defaults)"
)
_UNITS = re.compile(r"(reporting|analysis)?(units?|unidad(es)?|unidades?|unites?|einheit|uom)(symbol|ofmeasure)?")
_ANALYTE = re.compile(r"(analytes?|elements?|elementos?|parameters?|determinand)(symbol|name|code)?")
_SAMPLE = re.compile(
    r"(client|lab)?(samples?|muestra|amostra|echantillon)(id|no|name|numbers?|description)?|description"
)
_KINDS_OF_LABEL = (_LIMIT, _SHORT_LIMIT, _METHOD, _UNITS, _ANALYTE, _SAMPLE)
_METHOD_CODE = re.compile(r"[A-Za-z].*\d.*|[A-Za-z]+-[A-Za-z]+")


def filled(row: Row) -> list[Any]:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip()]


def width_of(row: Row) -> int:
    """The number of cells up to the last filled one."""
    return max((number for number, cell in enumerate(row, 1) if filled([cell])), default=0)


def with_units_joined(names: Row) -> list[str]:
    """Names that were split at spaces, with each unit in brackets put back: 'X', '(m)' becomes 'X (m)'."""
    joined: list[str] = []
    for name in names:
        last = joined[-1] if joined else ""
        is_open = last.count("(") + last.count("[") > last.count(")") + last.count("]")
        if last and (is_open or (name.startswith(("(", "[")) and not last.endswith((")", "]")))):
            joined[-1] = f"{last} {name}"
        else:
            joined.append(name)
    return joined


def is_units(row: Row) -> bool:
    cells = filled(row)
    if any(map(is_number, cells)):
        return False
    return 2 * sum(_UNIT.fullmatch(cell.strip().lower()) is not None for cell in cells) > len(cells)


def is_limits(row: Row) -> bool:
    """Whether the row's label plainly says that it holds detection limits, as no sample's name would."""
    label = row[0] or next(iter(filled(row)), "")
    return isinstance(label, str) and bool(_HINT_OF_LIMIT.search(label.lower()) and _LIMIT.fullmatch(_label(row)))


def describes_columns(row: Row) -> bool:
    """Whether the row holds methods, units or limits, as far as it shows without the header."""
    label = _label(row)
    describes = any(kind.fullmatch(label) for kind in (_LIMIT, _SHORT_LIMIT, _METHOD)) or is_units(row)
    return describes and sum(is_usual_header(cell) for cell in row if isinstance(cell, str)) < 2


def block_length(header: Row, rows: Sequence[Row]) -> int:
    """How many of the first `rows` under the header describe its columns. The rest show what the data are like."""
    keys = [index for index, name in enumerate(header) if isinstance(name, str) and is_usual_header(name)]
    ids = [index for index, name in enumerate(header) if _SAMPLE.fullmatch(_label([name])) or has_role(str(name), HOLE)]
    length = 0
    for position, row in enumerate(rows[:_LONGEST_BLOCK]):
        # The label is the first cell, or stands where the samples have their names.
        labels = [_label(row), *(_label(row[index : index + 1]) for index in ids)]
        label = next((text for text in labels if any(kind.fullmatch(text) for kind in _KINDS_OF_LABEL)), "")
        below = rows[position + 1 :]
        has_numbers = any(map(is_number, filled(row)))
        # A row that has coordinates or depths is a sample, even of a rock that is coded DL.
        located = any(is_number(row[index]) for index in keys if index < len(row))
        if _LIMIT.fullmatch(label) or (_METHOD.fullmatch(label) and not (located and _recurs(row, below))):
            describes = True
        elif has_numbers:
            abbreviated = _SHORT_LIMIT.fullmatch(label) is not None and (length > 0 or not _recurs(row, below))
            describes = not located and (abbreviated or (length > 0 and _is_not_named_like_samples(row, below)))
        else:
            describes = bool(label) or is_units(row) or _has_method_codes(row, below)
        if describes:
            length = position + 1
        elif has_numbers:
            break
    return length


def completed_header(header: Row, block: Sequence[Row]) -> list[Any]:
    """The header with the names that a lower row gives to its first columns, as under 'Analyte' there is 'Sample'."""
    names = list(header)
    for row in block:
        if _SAMPLE.fullmatch(_label(row)):
            for index, (name, lower) in enumerate(zip(header, row)):
                if filled([lower]) and (not filled([name]) or _ANALYTE.fullmatch(_label([name]))):
                    names[index] = lower
    return names


def units_row(rows: Sequence[Row]) -> Row:
    """The first of the rows that gives units, or an empty one."""
    return next((row for row in rows if is_units(row) or _UNITS.fullmatch(_label(row))), [])


def _label(row: Row) -> str:
    """The words of the row's first cell, joined, without any unit."""
    first = next(iter(filled(row)), "")
    words = words_of(re.sub(r"(?<=.)[(\[].*", "", first)) if isinstance(first, str) else []
    return "".join(words[:-1] if len(words) > 1 and _UNIT.fullmatch(words[-1]) and words[-1][0] != "u" else words)


def _is_not_named_like_samples(row: Row, below: Sequence[Row]) -> bool:
    """Whether the first cell is empty or a plain word, though the samples below all have a number in theirs."""
    numbered = [re.search(r"\d", str(other[0])) is not None for other in below]
    is_plain = re.fullmatch(r"\s*|\D{3,}", str(row[0])) is not None
    return is_plain and any(numbered) and all(numbered[numbered.index(True) :])


def _recurs(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row's label also starts different rows, as a category would."""
    return any(other != row and filled(other)[0] == filled(row)[0] for other in below)


def _has_method_codes(row: Row, below: Sequence[Row]) -> bool:
    """Whether text such as FA50 stands where the rows below have numbers. With no name before it, any word counts."""
    texts = [
        cell.strip()
        for index, cell in enumerate(row)
        if index and not is_blank(cell) and _holds_numbers([other[index] for other in below if index < len(other)])
    ]
    return bool(texts) and (not filled(row[:1]) or all(map(_METHOD_CODE.fullmatch, texts)))


def _holds_numbers(cells: Row) -> bool:
    return 2 * sum(map(is_number, cells)) >= len(filled(cells)) > 0
