"""Lists of different lengths, kept in one array and read back as rectangular tables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..runtime.cancellation import checkpoint
from .ranking import count_true

_NUMBERS_PER_CHUNK = 250_000


class RaggedLists:
    """A number of lists of whole numbers, stored end to end. All are empty at first."""

    def __init__(self, count: int) -> None:
        self._starts, self.lengths = np.zeros((2, count), dtype=int)
        self._pieces: list[np.ndarray] = []
        self._stored = 0

    def put(self, rows: np.ndarray, lengths: np.ndarray, items: np.ndarray) -> None:
        """Replace the lists of `rows`. `items` holds the new lists, one after another."""
        self.lengths[rows], self._starts[rows] = lengths, self._stored + np.cumsum(lengths) - lengths
        self._pieces.append(items)
        self._stored += len(items)

    def put_kept(self, rows: np.ndarray, items: np.ndarray, kept: np.ndarray) -> None:
        """Give each of the (parents, children) `rows` those of its parent's (parents, width) `items` that it kept."""
        self.put(rows.ravel(), count_true(kept).ravel(), np.broadcast_to(items[:, None], kept.shape)[kept])

    def padded(self, rows: np.ndarray, padding: int) -> np.ndarray:
        """A (rows, longest list) table, with `padding` after the end of each shorter list."""
        if self._stored == 0:
            return np.full((len(rows), 1), padding)
        self._pieces = [np.concatenate(self._pieces)] if len(self._pieces) > 1 else self._pieces
        places = np.arange(max(self.lengths[rows].max(), 1))
        items = self._pieces[0].take(self._starts[rows, None] + places, mode="clip")
        items[places >= self.lengths[rows, None]] = padding
        return items

    def chunks(
        self, numbers_per_item: int, padding: int, wanted: np.ndarray | bool = True
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The `wanted` rows that are not empty and their padded table, a few at a time.

        Lists of similar length come together, so there is little padding. A chunk is small enough for the processor's
        cache when the caller computes `numbers_per_item` numbers for each item.
        """
        lengths = self.lengths * wanted
        rows = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)]
        while len(rows):
            checkpoint()
            chunk, rows = np.split(rows, [_NUMBERS_PER_CHUNK // (numbers_per_item * self.lengths[rows[0]]) + 1])
            yield chunk, self.padded(chunk, padding)
