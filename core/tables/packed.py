"""Long columns of text, held compressed until they are used."""

from __future__ import annotations

import zlib
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from ..runtime.cancellation import checkpoint

_BATCH = 50_000
_SEPARATOR = "\0"
"""The character between packed cells. No cell holds it, because a file that has it is not text."""


class PackedColumn(Sequence[Any]):
    """A column that reads like a list. A cell takes 2 or 3 bytes here, and about 60 in a list of strings."""

    def __init__(self) -> None:
        self._batches: list[bytes | list[Any]] = []
        self._starts = [0]
        self._last_read: tuple[int, list[Any]] = (-1, [])

    def extend(self, cells: Sequence[Any]) -> None:
        if not cells:
            return
        try:
            self._batches.append(zlib.compress(_SEPARATOR.join(cells).encode(errors="surrogatepass"), 1))
        except TypeError:  # a workbook's cells may be numbers
            self._batches.append(list(cells))
        self._starts.append(len(self) + len(cells))

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[Any]:
        return chain.from_iterable(map(self._unpacked, range(len(self._batches))))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return self._sliced(range(len(self))[index])
        row = range(len(self))[index]
        batch = bisect_right(self._starts, row) - 1
        if self._last_read[0] != batch:
            self._last_read = (batch, self._unpacked(batch))
        return self._last_read[1][row - self._starts[batch]]

    def _sliced(self, rows: range) -> Sequence[Any]:
        if len(rows) <= _BATCH:
            return [self[row] for row in rows]
        column = PackedColumn()
        for start in range(0, len(rows), _BATCH):
            column.extend([self[row] for row in rows[start : start + _BATCH]])
        return column

    def _unpacked(self, index: int) -> list[Any]:
        checkpoint()
        batch = self._batches[index]
        if isinstance(batch, list):
            return batch
        return zlib.decompress(batch).decode(errors="surrogatepass").split(_SEPARATOR)


def batches(cells: Sequence[Any] | np.ndarray) -> Iterator[list[Any]]:
    """Any column as short lists, with a chance to cancel before each."""
    remaining = iter(cells)
    for start in range(0, len(cells), _BATCH):
        checkpoint()
        rows = slice(start, start + _BATCH)
        yield cells[rows].tolist() if isinstance(cells, np.ndarray) else list(islice(remaining, _BATCH))
