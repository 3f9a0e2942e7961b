"""A column's cells in groups that are written alike, so that a long column can be judged by a few groups."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from .notation import is_blank, spelling, tidy
from .packed import batches

_SPREADSHEET_ERROR = re.compile(r"#[a-z/0]+[!?]")
_EXAMPLES = 5


class Word(Enum):
    """The kinds of cell that are not a number."""

    EMPTY = auto()
    MISSING = auto()  # it says that there is no value, as NS does
    UNKNOWN = auto()
    GARBLED = auto()  # it has digits, as 0.5.2 does


class NumberForm(NamedTuple):
    """How a number is written, whatever its digits. See `Spelling`."""

    marks: str
    """The decimal marks under which it is a number."""
    has_comma: bool = False
    ambiguous: bool = False
    grouped_under: str = ""
    bound: str = ""
    unit: str = ""


@dataclass
class Group:
    """The cells of one form."""

    index: int
    first_row: int
    count: int = 0
    largest: float = 0.0
    examples: list[str] = field(default_factory=list)


class SpelledColumn(NamedTuple):
    groups: dict[NumberForm | Word, Group]
    group_of_row: np.ndarray
    values: dict[str, np.ndarray]
    """Each row's value under each decimal mark. A number that allows only one mark has that value in both."""


_WHOLE = NumberForm(".,")
# Nearly every cell has one of these forms, which are much faster to recognise than a full spelling.
_PLAIN = re.compile(r"-?(?:[1-9][0-9]{0,2}(?:(\.)|(,))[0-9]{3}|[0-9]{1,30}(?:(\.)[0-9]*|(,)[0-9]*)?)")
_PLAIN_FORMS = {
    None: _WHOLE,
    1: NumberForm(".,", ambiguous=True, grouped_under=","),
    2: NumberForm(".,", has_comma=True, ambiguous=True, grouped_under="."),
    3: NumberForm("."),
    4: NumberForm(",", has_comma=True),
}


def distinct_batches(cells: Sequence[Any] | np.ndarray) -> Iterator[tuple[slice, list[Any], np.ndarray]]:
    """Yield the rows of each batch, their different cells, and the position of each row's cell among those.

    The cells are text, numbers and None. Anything else, such as a date, becomes its text.
    """
    plain, start = (str, float, int, np.number, type(None)), 0
    for batch in batches(cells):
        if not all(issubclass(kind, plain) for kind in set(map(type, batch))):
            batch[:] = [cell if isinstance(cell, plain) else str(cell) for cell in batch]
        distinct = list(dict.fromkeys(batch))
        position_of = dict(zip(distinct, range(len(distinct))))
        yield slice(start, start + len(batch)), distinct, np.fromiter(map(position_of.get, batch), np.intp, len(batch))
        start += len(batch)


def spell_column(cells: Sequence[Any] | np.ndarray) -> SpelledColumn:
    column = SpelledColumn({}, np.empty(len(cells), np.int16), {mark: np.empty(len(cells)) for mark in ".,"})
    for rows, distinct, positions in distinct_batches(cells):
        forms, by_point, by_comma = zip(*map(_spell, distinct))
        values = np.array([by_point, by_comma], dtype=float)
        column.values["."][rows], column.values[","][rows] = values[:, positions]
        index_of = {form: index for index, form in enumerate(dict.fromkeys(forms))}
        form_of_cell = np.fromiter(map(index_of.get, forms), np.intp, len(forms))
        form_of_row = form_of_cell[positions]
        for form, index in index_of.items():
            members, has_form = np.flatnonzero(form_of_cell == index), form_of_row == index
            group = column.groups.setdefault(form, Group(len(column.groups), rows.start + int(has_form.argmax())))
            column.group_of_row[rows][has_form] = group.index
            group.count += np.count_nonzero(has_form)
            group.largest = max(group.largest, np.abs(values[0, members]).max())
            texts = [str(distinct[member]) for member in members[:_EXAMPLES]]
            group.examples = list(dict.fromkeys([*group.examples, *texts]))[:_EXAMPLES]
    return column


def _spell(cell: Any) -> tuple[NumberForm | Word, float, float]:
    """The cell's form, and its values under a decimal point and under a decimal comma."""
    if not isinstance(cell, str):
        return (Word.EMPTY, math.nan, math.nan) if is_blank(cell) else (_WHOLE, cell, cell)
    if plain := _PLAIN.fullmatch(cell):
        form, value = _PLAIN_FORMS[plain.lastindex], float(cell.replace(",", "."))
        if not form.ambiguous:
            return form, value, value
        return (form, round(1_000 * value), value) if form.has_comma else (form, value, round(1_000 * value))
    number = spelling(cell)
    if number is None:
        return _kind_of_word(cell), math.nan, math.nan
    marks, values = "".join(number.values), list(number.values.values())
    form = NumberForm(marks, "," in tidy(cell), number.ambiguous, number.grouped_under, number.bound, number.unit)
    return form, values[0], values[-1]


def _kind_of_word(text: str) -> Word:
    if not text.strip():
        return Word.EMPTY
    if is_blank(text):
        return Word.MISSING
    return Word.GARBLED if re.search(r"\d", text) and not _SPREADSHEET_ERROR.fullmatch(tidy(text)) else Word.UNKNOWN
