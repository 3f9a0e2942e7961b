"""Named columns of cells, whatever they were read from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from .notation import decimal_marks, is_blank, is_number, spelling
from .numbers import read_numbers
from .packed import batches

_CELLS_INSPECTED = 500


@dataclass(eq=False)
class Table:
    """Named, equally long columns of text, numbers and None. `decimal_mark` is the user's, if stated."""

    name: str
    columns: dict[str, Any]
    units: dict[str, str] = field(default_factory=dict)
    decimal_mark: str = ""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def named(self, wanted: str) -> str:
        """The column that the user means, whatever the letter case and spacing."""
        if wanted in self.columns:
            return wanted
        found = [name for name in self.columns if name.casefold().split() == wanted.casefold().split()]
        if len(found) != 1:
            raise OreKrigeError(f"'{self.name}' has no column '{wanted}'. {self.listing()}")
        return found[0]

    def listing(self) -> str:
        return f"Its columns are: {', '.join(name[:40] for name in list(self.columns)[:60])}."

    def numbers(self, column: str, log: Log, **conventions: Any) -> np.ndarray:
        """Read a column with `read_numbers`, using what the whole table shows of its decimal mark."""
        conventions.update(decimal_mark=self.decimal_mark, likely_mark=self._likely_mark)
        try:
            return read_numbers(self.columns[column], column, log, **conventions)
        except OreKrigeError as error:
            raise OreKrigeError(f"In '{self.name}': {error}") from error

    def share_of_numbers(self, column: str) -> float:
        """The share of a column's filled cells that are numbers, judged from a sample. It is NaN if none is filled."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and cells.dtype.kind == "f":
            return np.nan if np.isnan(cells).all() else 1.0
        sample: list[Any] = []
        for batch in batches(cells):
            filled = [cell for cell in batch if cell is not None and cell != ""]
            step = len(filled) * len(cells) // len(batch) // _CELLS_INSPECTED + 1
            spread = [cell for cell in filled[::step] if not is_blank(cell)]
            sample += spread or [cell for cell in dict.fromkeys(filled) if not is_blank(cell)][::step]
        numbers = sum(map(is_number, sample))
        return numbers / len(sample) if sample else np.nan

    @cached_property
    def _likely_mark(self) -> str:
        marks: set[str] = set()
        for cells in self.columns.values():
            checkpoint()
            marks |= decimal_marks(spelling(cell) for cell in islice(cells, _CELLS_INSPECTED) if isinstance(cell, str))
        return marks.pop() if len(marks) == 1 else ""


def unused_name(name: str, taken: Any) -> str:
    """The name, with a number after it if it is taken. Most formats do not tell names apart by letter case."""
    used = {other.casefold() for other in taken}
    candidate, number = name, 1
    while candidate.casefold() in used:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number after each that repeats an earlier one."""
    taken: list[str] = []
    for name in names:
        taken.append(unused_name(name, taken))
    return taken


def stacked(tables: Sequence[Mapping[str, Any]]) -> dict[str, np.ndarray]:
    """Tables with the same columns, one after another. A single value stands for its whole column."""
    filled = [np.broadcast_arrays(*map(np.atleast_1d, table.values())) for table in tables]
    return {name: np.concatenate(pieces) for name, pieces in zip(tables[0], zip(*filled))}
