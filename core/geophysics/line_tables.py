"""Tables that give survey lines: a row for each line with its two ends, or a row for each vertex."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..runtime.log import Log
from ..tables.headers import HeaderRole, match_header
from ..tables.numbers import read_labels
from ..tables.roles import has_role
from ..tables.table import Table
from .survey_lines import SurveyLine

_LINE_WORDS = "line|linea|linha|ligne|linie|profile?|perfil|traverse"
_NAME = HeaderRole(
    "line's name", (f"({_LINE_WORDS})(name|id|no|nr|num|number)?", "file(name)?", "name", "id"), "survey|ip|ert"
)
_STATION = HeaderRole("station", ("station|stat|stn|sta|chainage",), "m|ft|feet|metres?|meters?")
_STARTS, _ENDS = "start|begin|from|first|ini|inicio|inicial|a", "end|to|last|stop|fin|final|b"


def line_names(table: Table, chosen: str, count_files: Callable[[Sequence[str]], int]) -> tuple[str, list[str]]:
    """The column that names the lines, and the name in each row. Both are empty texts if there is no such column.

    Unless one is chosen, it is the column whose names match the most files. A column of numbers must also have a
    header that says so, since any running number would match files that are named L1 and L2.
    """
    ranks = {name: match.rank for name in table.columns if (match := match_header(name, _NAME)) and match.understood}
    texts = [name for name in table.columns if table.share_of_numbers(name) < 1]
    options = []
    for column in [table.named(chosen)] if chosen else dict.fromkeys([*sorted(ranks, key=ranks.__getitem__), *texts]):
        codes, labels = read_labels(table.columns[column])
        if (matched := count_files(labels)) or chosen or ranks.get(column, 3) < 3:
            options.append((matched, column, np.array([*labels, ""])[codes].tolist()))
    best = max(options, key=lambda option: option[0], default=(0, "", [""] * len(table)))
    return best[1], best[2]


def end_tables(table: Table) -> list[Table]:
    """The columns of the lines' starts and those of their ends, each named without the word that says which."""
    has_zero = any(re.fullmatch(r"[^\W\d_]+[\W_]?0", name) for name in table.columns)
    tables = []
    for marks in (f"{_STARTS}|{0 if has_zero else 1}", f"{_ENDS}|{1 if has_zero else 2}"):
        columns, units = {}, {}
        for name, cells in table.columns.items():
            spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|_", " ", name).lower()
            spaced = re.sub(rf"^([xyz])(?=({marks})$)|^({marks})(?=[xyz]$|east|north|elev|lon|lat)", r"\g<0> ", spaced)
            rest, count = re.subn(rf"\b({marks})\b", "", spaced, count=1)
            if count and (rest := " ".join(rest.split())):
                columns[rest], units[rest] = cells, table.units.get(name, "")
        tables.append(Table(table.name, columns, units, table.decimal_mark))
    return tables


def stations(table: Table, log: Log) -> np.ndarray | None:
    """The column that gives each row's distance in its line's file, if there is one."""
    names = [name for name in table.columns if has_role(name, _STATION) and table.share_of_numbers(name) == 1]
    return table.numbers(names[0], log, missing_codes=()) if names else None


def lines_through(names: Sequence[str], points: np.ndarray, at: np.ndarray | None) -> list[SurveyLine]:
    """A line for each name, through its points. They are taken in the order of their stations `at`, or as they come."""
    lines, labels = [], np.array(names)
    for name in dict.fromkeys(names):
        rows = np.flatnonzero(labels == name)
        if at is not None and np.isfinite(at[rows]).all():
            rows = rows[np.argsort(at[rows], kind="stable")]
        station = float(at[rows[0]]) if at is not None and np.isfinite(at[rows[0]]) else None
        lines.append(SurveyLine(name, points[rows], station))
    return lines


def lines_of_parts(names: Sequence[str], parts: Sequence[np.ndarray], at: np.ndarray | None) -> list[SurveyLine]:
    """A line for each name. Parts that do not follow on from one another are kept apart by a vertex of NaN."""
    lines = []
    for name in dict.fromkeys(names):
        rows = [row for row, other in enumerate(names) if other == name]
        vertices = parts[rows[0]]
        for row in rows[1:]:
            follows = np.allclose(vertices[-1, :2], parts[row][0, :2], rtol=1e-9, atol=0)
            vertices = np.vstack([vertices, np.full((0 if follows else 1, 3), np.nan), parts[row]])
        station = float(at[rows[0]]) if at is not None and np.isfinite(at[rows[0]]) else None
        lines.append(SurveyLine(name, vertices, station))
    return lines
