"""The holes that exist, and matching the other tables' rows to them."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..runtime.log import OreKrigeError
from ..tables.numbers import read_labels
from .problems import Problems


class Collars:
    """The collars, one for each hole, in the order of their names. `rows` are their rows in the table."""

    def __init__(self, ids: Any, points: np.ndarray, problems: Problems) -> None:
        self._problems = problems
        codes, labels = read_labels(ids)
        names = np.array([*labels, ""], dtype=object)
        located = np.isfinite(points).all(axis=1)
        problems.add("collars", "no hole id", "row left out", names[codes[codes < 0]])
        problems.add("collars", "missing coordinate", "row left out", names[codes[(codes >= 0) & ~located]])
        usable = np.flatnonzero((codes >= 0) & located)
        if not len(usable):
            raise OreKrigeError("No collar has a hole id and all three coordinates. Check the collar table's columns.")
        kept, first, index = np.unique(codes[usable], return_index=True, return_inverse=True)
        self.rows = usable[first]
        self.names, self.points = names[kept], points[self.rows]
        self._listed = set(labels)

        repeated = usable != self.rows[index]
        moved = (points[usable] != self.points[index]).any(axis=1)
        problems.add("collars", "repeated hole", "first row used", self.names[index[repeated & ~moved]], harmless=True)
        problems.add("collars", "repeated hole with other coordinates", "first row used", self.names[index[moved]])

    def __len__(self) -> int:
        return len(self.names)

    def match(self, ids: Any, table: str, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Each row's index among the collars. Rows without one get -1, and are listed."""
        codes, labels = read_labels(ids)
        exact = {name: index for index, name in enumerate(self.names)}
        alike: dict[str, list[str]] = {}
        for name in self._listed:
            alike.setdefault(_loosely(name), []).append(name)
        holes = []
        for label in labels:
            similar = [label] if label in self._listed else alike.get(_loosely(label), [])
            holes.append(exact.get(similar[0], -1) if len(similar) == 1 else -1)
        names = np.array([*labels, ""], dtype=object)
        respelled = [hole >= 0 and label not in exact for label, hole in zip(labels, holes)]
        self._problems.add(
            table,
            "hole id differs from its collar's in case, spacing or leading zeros",
            "matched to that collar",
            names[:-1][np.array(respelled, dtype=bool)],
        )
        hole = np.array([*holes, -1])[codes]
        for problem, rows in (
            ("no hole id", codes < 0),
            ("unknown hole (no usable collar)", (codes >= 0) & (hole < 0)),
        ):
            self._problems.add(table, problem, "row left out", names[codes[rows]], start[rows], end[rows])
        return hole


def _loosely(label: str) -> str:
    """An id without its letter case, spaces and leading zeros, which a spreadsheet or a typist may change."""
    return re.sub(r"^0+(?=\d+$)", "", label.casefold().replace(" ", ""))
