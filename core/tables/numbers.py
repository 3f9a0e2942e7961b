"""Reading cells as numbers and labels, by the conventions of assay laboratories. The log counts every correction."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from .headers import UNIT_ADVICE, loses_unit
from .negatives import MISSING_CODES, Negatives, interpret_negatives, values_are
from .notation import Spelling, spelling, tidy
from .packed import batches
from .spelled_column import Group, NumberForm, SpelledColumn, Word, distinct_batches, spell_column

_MISSING_LABELS = {"", "NULL", "NA", "N/A", "n/a", "#N/A", "nan", "NaN"}
_DECIMAL_LABEL = re.compile(r"-?[0-9]{1,15}(\.[0-9]+)?")
_WHOLE_LABEL = re.compile(r"(-?(?:0|[1-9][0-9]*))[.,]0+")
_LIKE_DECIMALS = re.compile(r"^-?\d+,\d+$|,0\d|,0,\d")
_TWO_INTEGERS = re.compile(r"\d{2,},[1-9]\d{2,}")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?|-+")


def read_numbers(
    cells: Sequence[Any] | np.ndarray,
    name: str,
    log: Log,
    *,
    missing_codes: Sequence[float] = MISSING_CODES,
    negatives: Negatives = Negatives.KEEP,
    decimal_mark: str = "",
    likely_mark: str = "",
) -> np.ndarray:
    """Read cells as a new array of floats, with NaN for what is missing.

    A number such as 1,234 is settled by `decimal_mark` (the user's word), else by the rest of the column, else by
    `likely_mark` (the rest of the table). Words are missing, with a warning unless they say so; text that has digits
    and is not a number is refused.
    """
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiub":
        values = cells.astype(float)
    else:
        values = _parse(cells, name, log, decimal_mark, likely_mark)
    infinite = np.isinf(values)
    if infinite.any():
        values[infinite] = np.nan
        log.warn(f"'{name}': {values_are(infinite.sum())} infinite, read as missing.")
    interpret_negatives(values, name, log, missing_codes, negatives)
    return values


def _examples(texts: Sequence[str]) -> str:
    return ", ".join(f"'{text.strip()[:30]}'" for text in texts[:4]) + (" and others" if len(texts) > 4 else "")


def _parse(cells: Sequence[Any] | np.ndarray, name: str, log: Log, decimal_mark: str, likely_mark: str) -> np.ndarray:
    column = spell_column(cells)
    numbers = {form: group for form, group in column.groups.items() if isinstance(form, NumberForm)}
    _check_words(column.groups, name, log, has_numbers=bool(numbers))
    _check_units(numbers, name, log)
    marks = decimal_mark or _infer_marks(numbers, name, likely_mark)
    return _resolve(column, numbers, marks, name, log)


def _check_words(groups: Mapping[NumberForm | Word, Group], name: str, log: Log, *, has_numbers: bool) -> None:
    blank, unknown, garbled = (groups.get(word) for word in (Word.MISSING, Word.UNKNOWN, Word.GARBLED))
    if (texts := [text for group in (unknown, garbled) if group for text in group.examples]) and not has_numbers:
        raise OreKrigeError(
            f"'{name}' holds text such as {_examples(texts)} and no numbers. Correct it, or use another column."
        )
    if garbled:
        raise OreKrigeError(
            f"'{name}' has text that cannot be read as a number: {_examples(garbled.examples)}, first in data row "
            f"{garbled.first_row + 1}. Correct or empty those cells."
        )
    if blank:
        log.info(f"'{name}': {values_are(blank.count)} marked as missing ({_examples(blank.examples)}).")
    if unknown:
        log.warn(
            f"'{name}': {values_are(unknown.count)} text with no number ({_examples(unknown.examples)}), read as "
            "missing. If it means below detection, write the limit, as in <0.01: leaving low grades out raises the "
            "mean."
        )


def _check_units(numbers: dict[NumberForm, Group], name: str, log: Log) -> None:
    units = {form.unit for form in numbers}
    if len(units) > 1:
        marked = [text for form, group in numbers.items() if form.unit for text in group.examples]
        raise OreKrigeError(
            f"'{name}' does not give the same unit with every number: {_examples(marked)}. Convert the column to one "
            "unit, and write the numbers alone."
        )
    if any(units):
        finding = f"'{name}': every number is followed by '{(unit := units.pop())}', and is read in that unit."
        if loses_unit(name, unit):
            log.warn(f"{finding} {UNIT_ADVICE}")
        else:
            log.info(finding)


def _infer_marks(numbers: dict[NumberForm, Group], name: str, likely: str) -> str:
    """The decimal mark of a column, or both if it mixes them and so has no thousands separators."""
    marks = {form.marks for form in numbers if len(form.marks) == 1} or set(likely)
    ambiguous = [form for form in numbers if form.ambiguous]
    grouping = any(len(form.marks) == 1 and form.grouped_under for form in numbers)
    if len(marks) == 2 and not (grouping and ambiguous):
        return ".,"
    mark = "," if marks == {","} else "."
    thousands = [numbers[form] for form in ambiguous if form.grouped_under == mark or len(marks) == 2]
    # Thousands are believable only beside hundreds.
    largest = max((group.largest for form, group in numbers.items() if not form.ambiguous), default=0)
    if thousands and not (len(marks) == 1 and largest >= 100):
        text = thousands[0].examples[0]
        choices = " or ".join(f"{value:g}" for value in cast(Spelling, spelling(text)).values.values())
        raise OreKrigeError(
            f"'{name}' has '{text.strip()}' in data row {thousands[0].first_row + 1}, which could be {choices}. Write "
            "the column with one decimal mark and no thousands separators, or import the table with `decimal_mark` set."
        )
    return mark


def _resolve(column: SpelledColumn, numbers: dict[NumberForm, Group], marks: str, name: str, log: Log) -> np.ndarray:
    values = column.values["."]
    tally: Counter[str] = Counter()
    doubtful = None
    for form, group in numbers.items():
        checkpoint()
        preferred = "," if marks == "," or ("," in marks and form.has_comma) else "."
        mark = preferred if preferred in form.marks else form.marks
        if mark == "," or form.bound == "<":
            rows = column.group_of_row == group.index
            values[rows] = np.abs(column.values[mark][rows]) / 2 if form.bound == "<" else column.values[mark][rows]
        tally[form.bound] += group.count
        tally[","] += group.count * (mark == "," and form.has_comma)
        if mark in form.grouped_under:
            tally["doubtful" if form.ambiguous else "grouped"] += group.count
            doubtful = group if form.ambiguous else doubtful
    for kind, what in (
        ("<", "below a detection limit (<), read as half the limit"),
        (">", "above an upper limit (>), read as the limit"),
        (",", "written with a decimal comma"),
        ("grouped", "written with thousands separators"),
    ):
        if tally[kind]:
            log.info(f"'{name}': {values_are(tally[kind])} {what}.")
    if doubtful:
        log.warn(
            f"'{name}': {values_are(tally['doubtful'])} taken to have a thousands separator, since the decimal mark is "
            f"'{marks}': '{doubtful.examples[0].strip()}' is read as {values[doubtful.first_row]:g}."
        )
    return values


def parse_number_list(text: str, name: str) -> list[float]:
    """Numbers typed as `0.2, 0.5` or `0,2; 0,5`, in the order given."""
    typed = tidy(text).strip("[]() ")
    items = [item for item in re.split(r"[; ]+", re.sub(r",( |$)| ,", " ", typed)) if item]
    # Where something else separates the numbers, a comma between digits is a decimal mark.
    decimal_commas = "." not in typed and (";" in typed or len(items) > 1 or re.fullmatch(r"-?0,\d+", typed))
    if decimal_commas and all(item.count(",") < 2 for item in items):
        doubtful = [item for item in items if ";" not in typed and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", item)]
        items = [item.replace(",", ".") for item in items]
    else:
        doubtful = [item for item in items if _LIKE_DECIMALS.search(item) and not _TWO_INTEGERS.fullmatch(typed)]
        items = [piece for item in items for piece in item.split(",") if piece]
    if doubtful:
        raise OreKrigeError(
            f"{name}: '{doubtful[0]}' could be one number or several. Write decimals with a point, no thousands "
            "separators, and a comma and a space between numbers, as in 0.2, 1.5."
        )
    numbers = [found.values.get(".") if found and not found.bound else None for found in map(spelling, items)]
    for item, number in zip(items, numbers):
        if number is None or not math.isfinite(number) or item.count(".") > 1 or item[-1] not in "0123456789.":
            raise OreKrigeError(f"{name}: '{item}' is not a number. Write a list such as 0.2, 0.5 or 0,2; 0,5.")
    return [number for number in numbers if number is not None]


def read_labels(cells: Sequence[Any] | np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Read hole ids or categories as codes (-1 where missing) into their sorted names.

    12, 12.0, "12.0" and " 12" are one label. The texts "007" and "7" are two, but the number 7 is "007" where that is
    its only spelling as text. Names are in numeric order if all are numbers.
    """
    index_of: dict[Any, int] = {}
    rows = np.empty(len(cells), np.int64)
    for span, distinct, positions in distinct_batches(cells):
        rows[span] = np.array([index_of.setdefault(cell, len(index_of)) for cell in distinct])[positions]
    labels = [_label(cell) for batch in batches(list(index_of)) for cell in batch]
    if not all(isinstance(cell, str) for cell in index_of):
        _spell_numbers_as_texts(index_of, labels)
    names = sorted(filter(None, dict.fromkeys(labels)))
    checkpoint()
    if all(_DECIMAL_LABEL.fullmatch(label) for batch in batches(names) for label in batch):
        names.sort(key=float)
    code_of = dict(zip(names, range(len(names))))
    return np.array([code_of.get(label, -1) for batch in batches(labels) for label in batch], np.int64)[rows], names


def _spell_numbers_as_texts(index_of: dict[Any, int], labels: list[str]) -> None:
    """Give each number the label of the text that has its value, if there is exactly one."""
    spelled: dict[float, set[str]] = {}
    for cell, label in zip(index_of, labels):
        if isinstance(cell, str) and _DECIMAL_LABEL.fullmatch(label):
            spelled.setdefault(float(label), set()).add(label)
    for number, texts in spelled.items():
        if len(texts) == 1 and number in index_of:
            labels[index_of[number]] = texts.pop()


def _label(cell: Any) -> str:
    if isinstance(cell, str):
        text = " ".join(as_written_text(cell).replace("\u200b", "").split())
        whole = _WHOLE_LABEL.fullmatch(text)
        return "" if text in _MISSING_LABELS else whole[1] if whole else text
    if cell is None or not math.isfinite(cell):
        return ""
    return str(int(cell)) if cell == int(cell) else repr(float(cell))


def as_inert_text(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would run it as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text.strip())
    return f"'{text}" if is_formula else text


def as_written_text(text: str) -> str:
    """The text without the apostrophe that `as_inert_text` has put before it."""
    return text[1:] if text.startswith("'") and text == as_inert_text(text[1:]) else text
