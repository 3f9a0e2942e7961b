"""Deciding which of a table's columns are numbers and which are text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..runtime.log import Log, OreKrigeError
from .negatives import Negatives
from .packed import batches
from .roles import CATEGORY, HOLE, has_role
from .spelled_column import distinct_batches
from .table import Table

# Leading zeros and long runs of digits would not survive as numbers.
_CODE = re.compile(r"\s*(0[0-9]+|[0-9]{16,})\s*")


def typed_column(table: Table, name: str, log: Log, missing_codes: Sequence[float], negatives: Negatives) -> np.ndarray:
    """A column as floats if it holds measurements, and otherwise as text, with None where empty."""
    cells = table.columns[name]
    share = table.share_of_numbers(name)
    is_label = has_role(name, HOLE) or (has_role(name, CATEGORY) and share < 1)
    if not (is_label or share < 0.5 or _has_codes(cells)):
        try:
            return table.numbers(name, log, missing_codes=missing_codes, negatives=negatives)
        except OreKrigeError as error:
            log.warn(f"'{name}' is kept as text. {error}")
    return text_column(cells)


def text_column(cells: Sequence[Any]) -> np.ndarray:
    """The cells as text, with None where empty."""
    texts = np.empty(len(cells), dtype=object)
    for rows, distinct, positions in distinct_batches(cells):
        # Equal cells share one string, so that a column of rock types takes no more memory than one of numbers.
        texts[rows] = np.array([_text(cell) for cell in distinct], dtype=object)[positions]
    return texts


def _has_codes(cells: Sequence[Any]) -> bool:
    return any(isinstance(cell, str) and _CODE.fullmatch(cell) for batch in batches(cells) for cell in set(batch))


def _text(cell: Any) -> str | None:
    return None if cell is None else str(cell).strip() or None
