"""Tables that give survey lines: a row for each line with its two ends, or a row for each vertex."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Callable

import numpy as np

from ..runtime.log import Log, OreKrigeError
from ..tables.headers import HeaderRole, match_header
from ..tables.notation import is_blank, is_number, tidy
from ..tables.numbers import read_labels
from ..tables.table import Table
from .survey_lines import SurveyLine

_LINE_WORDS = "line|linea|linha|ligne|linie|profile?|perfil|traverse"
_NAME = HeaderRole(
    "line's name", (f"({_LINE_WORDS})(name|id|no|nr|num|number)?", "file(name)?", "name", "id"), "survey|ip|ert"
)
_STATION = HeaderRole(
    "station",
    ("station|stat|stn|sta|chainage|estacion|estaca|progresiva", "distance|dist", "peg|picket|electrode"),
    "m|ft|feet|metres?|meters?|no|nr|num|number|id|name",
)
_PEG = re.compile(r"([-+]?[\d.,]+)(?: ?\+ ?(\d{2,3}(?:[.,]\d+)?))? ?(?:m|ft)? ?([nsew]?)")
_STARTS, _ENDS = "start|begin|from|first|ini|inicio|inicial|a", "end|to|last|stop|fin|final|b"


def line_names(table: Table, chosen: str, count_files: Callable[[Sequence[str]], int]) -> tuple[str, list[str]]:
    """The column that names the lines, and the name in each row. Both are empty texts if there is no such column.

    Unless one is chosen, it is the column whose names match the most files. A column of numbers must also have a
    header that says so, since any running number would match files that are named L1 and L2.
    """
    ranks = _ranks(table, _NAME)
    texts = [name for name in table.columns if table.share_of_numbers(name) < 1]
    options = []
    for column in [table.named(chosen)] if chosen else dict.fromkeys([*ranks, *texts]):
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


def lines_through(table: Table, names: Sequence[str], points: np.ndarray, log: Log) -> list[SurveyLine]:
    """A line for each name, through its points. They are taken in the order of their stations, or as they come."""
    at, starts = (_stations(one, len(names), log) for one in (table, end_tables(table)[0]))
    lines, labels = [], np.array(names)
    for name in dict.fromkeys(names):
        rows = np.flatnonzero(labels == name)
        if np.isfinite(at[rows]).all():
            rows = rows[np.argsort(at[rows], kind="stable")]
        known = at[rows][np.isfinite(at[rows])]
        if len(known) == 1 < len(rows) or len(set(np.sign(np.diff(known))) - {0}) > 1:
            log.warn(f"Some points of line '{name}' have no station, so its rows give its course. Fill in the rest.")
        elif len(known) and known[-1] < known[0]:
            rows = rows[::-1]
        lines.append(SurveyLine(name, points[rows], at[rows[0]] if len(known) else starts[rows[0]], at[rows[-1]]))
    return lines


def lines_of_parts(table: Table, names: Sequence[str], parts: Sequence[np.ndarray], log: Log) -> list[SurveyLine]:
    """A line for each name, of the vertices of its rows. It starts at the end that has the lower station."""
    if len(names) > 1 and not any(names):
        raise OreKrigeError(
            f"`lines` has {len(names):,} lines, and no field with the names of their files. Add one, and give "
            "`line_field`."
        )
    starts, ends = (_stations(end, len(names), log) for end in end_tables(table))
    lines, labels = [], np.array(names)
    for name in dict.fromkeys(names):
        rows = np.flatnonzero(labels == name)
        vertices, first, last = joined_parts([parts[row] for row in rows]), starts[rows[0]], ends[rows[-1]]
        lines.append(SurveyLine(name, *((vertices[::-1], last, first) if last < first else (vertices, first, last))))
    return lines


def joined_parts(parts: Sequence[np.ndarray]) -> np.ndarray:
    """The vertices of all the parts. Those that do not follow on from one another are kept apart by a vertex of NaN."""
    vertices = parts[0]
    for part in parts[1:]:
        follows = np.allclose(vertices[-1, :2], part[0, :2], rtol=1e-9, atol=0)
        vertices = np.vstack([vertices, np.full((0 if follows else 1, 3), np.nan), part])
    return vertices


def _ranks(table: Table, role: HeaderRole) -> dict[str, int]:
    """The columns that have a role, the surest first."""
    ranks = {name: match.rank for name in table.columns if (match := match_header(name, role)) and match.understood}
    return dict(sorted(ranks.items(), key=lambda item: item[1]))


def _stations(table: Table, count: int, log: Log) -> np.ndarray:
    """The station of each of the `count` rows, or NaN."""
    for name in _ranks(table, _STATION):
        cells = [_as_number(cell) for cell in table.columns[name]]
        if texts := [cell for cell in cells if not (is_number(cell) or is_blank(cell))]:
            log.warn(
                f"{len(texts):,} of {count:,} stations in '{table.name}' cannot be read, such as '{texts[0][:30]}'. "
                "A line without stations starts at the point that is given first. Write them as 150, 1+50 or 150W."
            )
        cells = [cell if is_number(cell) else None for cell in cells]
        if not all(map(is_blank, cells)):
            return replace(table, columns={name: cells}).numbers(name, log, missing_codes=())
    return np.full(count, np.nan)


def _as_number(cell: Any) -> Any:
    """A station as it is written on a peg, as the text of a number: 1+50S gives -150. The base line, BL, is 0."""
    text = tidy(cell) if isinstance(cell, str) else ""
    if not (peg := _PEG.fullmatch("0" if text == "bl" else text)):
        return cell
    return "-" * (peg[3] in ("s", "w")) + peg[1] + (peg[2] or "")
