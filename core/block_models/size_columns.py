"""Recognising the columns that hold each block's edges, as mine software names them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..tables.headers import words_of

AXIS_WORDS = ("x|east|easting", "y|north|northing", "z|rl|elev|elevation")
_SIZE_WORDS = ("size", "siz", "inc", "dim", "dimension", "length", "len", "width", "delta", "d")
"""The words that can mean a size, with the surest first."""
_OTHER_WORDS = re.compile(r"(?:^(?:block|blk|cell))|(?:(?:block|blk|cell|metres|meters|feet|ft)$)")


def size_columns(names: Sequence[str]) -> list[str]:
    """The size columns of X, Y and any Z: `size_x`, `dx`, `XINC`, `Block_Dim_X (m)`, or `_EAST` beside `EAST`.

    They must be named alike, so that a zinc grade is not taken for the Z increment. Empty if there are none.
    """
    letters = {name: _letters(name) for name in names}
    patterns = [[f"{word}({axis})|({axis}){word}" for axis in AXIS_WORDS] for word in _SIZE_WORDS]
    spellings = [[[name for name in names if re.fullmatch(one, letters[name])] for one in axes] for axes in patterns]
    known = {name.casefold() for name in names}
    twins = [name for name in names if name.startswith("_") and name[1:].casefold() in known]
    spellings.append([[name for name in twins if re.fullmatch(axis, letters[name])] for axis in AXIS_WORDS])
    return next(([found[0] for found in axes if found] for axes in spellings if axes[0] and axes[1]), [])


def plain_name(column: str) -> str:
    """A name in small letters, with no unit, and with its words joined by underscores: `Size (X)` is `size_x`."""
    column = re.sub(r"[(\[](m|ft|metres|meters|feet)[3³]?[)\]]", "", column.lower())
    return re.sub(r"[\W_]+", "_", column.strip()).rstrip("_")


def _letters(name: str) -> str:
    """A column's name without separators, a unit, or a word for a block."""
    return _OTHER_WORDS.sub("", "".join(word for word in words_of(name) if word != "m"))
