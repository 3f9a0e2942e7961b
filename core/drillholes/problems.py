"""What was wrong with the tables, and what was done about it."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from ..runtime.log import TRIVIAL_STAKE, Log

_FIELDS = ("hole", "from", "to", "table", "problem", "action")


class Problems:
    def __init__(self) -> None:
        self._rows: dict[str, list[np.ndarray]] = {name: [] for name in _FIELDS}
        self._batches: dict[tuple[str, str, str, bool], list[int]] = {}
        """The positions in `_rows` of each kind of problem."""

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
        self._batches.setdefault((table, problem, action, harmless), []).append(len(self._rows["hole"]) - 1)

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

    def tell(self, log: Log, metal_in: Callable[[np.ndarray, Any, Any], float]) -> None:
        """Log each kind of problem. `metal_in` gives the share of the metal in some holes, between two depths."""
        for (table, problem, action, harmless), batches in self._batches.items():
            holes, start, end = (np.concatenate([self._rows[name][one] for one in batches]) for name in _FIELDS[:3])
            example = f", first in hole {holes[0]}" if holes[0] else ""
            found = f"Found {len(holes):,} time{'' if len(holes) == 1 else 's'}{example}"
            message = f"{table.capitalize()}: {problem}. {found}. Action: {action}."
            if harmless:
                log.info(message)
            elif problem == "overlap":
                log.weigh(message, metal_in(holes, start, end))
            elif table == "surveys" and action != "row left out":
                # Anything but a sharp turn may show that the table was misread, so it is never trivial.
                least = 0 if problem.startswith("turn") else TRIVIAL_STAKE
                log.weigh(message, max(metal_in(holes, 0, np.finfo(float).max), least))
            else:
                log.warn(message)
