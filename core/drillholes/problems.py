"""What was wrong with the tables, and what was done about it."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from ..runtime.log import Log

_FIELDS = ("hole", "from", "to", "table", "problem", "action")


class Problems:
    def __init__(self) -> None:
        self._rows: dict[str, list[np.ndarray]] = {name: [] for name in _FIELDS}
        self._counts: Counter[tuple[str, str, str, bool]] = Counter()
        self._examples: dict[tuple[str, str, str, bool], str] = {}

    def add(
        self,
        table: str,
        problem: str,
        action: str,
        holes: np.ndarray,
        start: Any = np.nan,
        end: Any = np.nan,
        *,
        harmless: bool = False,
    ) -> None:
        """Add a row for each of the hole names. A `harmless` problem is a note in the log, not a warning."""
        if not len(holes):
            return
        for name, values in zip(_FIELDS, (holes, start, end, table, problem, action)):
            column = np.asarray(values, dtype=float if name in ("from", "to") else object)
            self._rows[name].append(np.broadcast_to(column, len(holes)))
        kind = (table, problem, action, harmless)
        self._counts[kind] += len(holes)
        self._examples.setdefault(kind, holes[0])

    def columns(self) -> dict[str, np.ndarray]:
        """The table of problems, sorted by hole and depth."""
        columns = {
            name: np.concatenate([np.empty(0, dtype=float if name in ("from", "to") else object), *batches])
            for name, batches in self._rows.items()
        }
        rank_of = {hole: rank for rank, hole in enumerate(sorted(set(columns["hole"])))}
        ranks = [rank_of[hole] for hole in columns["hole"]]
        order = np.lexsort((np.nan_to_num(columns["from"], nan=-1), ranks))
        return {name: column[order] for name, column in columns.items()}

    def tell(self, log: Log) -> None:
        for kind, count in self._counts.items():
            table, problem, action, harmless = kind
            example = f", first in hole {self._examples[kind]}" if self._examples[kind] else ""
            found = f"Found {count:,} time{'' if count == 1 else 's'}{example}"
            (log.info if harmless else log.warn)(f"{table.capitalize()}: {problem}. {found}. Action: {action}.")
