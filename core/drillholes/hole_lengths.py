"""How long each hole is. Its assays may cover only some of it."""

from __future__ import annotations

import numpy as np

from ..runtime.log import Log, OreKrigeError
from ..tables import roles
from ..tables.columns import Columns
from ..tables.headers import HeaderRole
from ..tables.negatives import looks_like_code
from .collars import Collars
from .problems import Problems
from .surveys import Stations, is_absurd_depth

_FINAL_DEPTH = HeaderRole(
    "depth of the hole",
    (
        "eoh|td|endofhole|(total|tot|final|max|maximum|end)(depth|length)|depth(total|final|max)",
        "depth|length|prof|profundidad|profundidade|profondeur|largo|comprimento|longueur",
    ),
    "m|metres?|meters?|ft|feet|hole|drillhole|dh|drilled|actual|measured|depth|length|total|final|max",
    excluded="plan|planned|design|proposed|target|pre|precollar|casing|water|overburden|vertical|start|from|to",
)
_ROUNDING = 0.1
"""The largest difference from the last interval that is not reported, since a final depth may be rounded."""


def stated_depths(columns: Columns, collars: Collars, intervals_in_feet: bool, log: Log, *, needed: bool) -> np.ndarray:
    """The final depth of each hole in the collar table, or NaN. A faulty column is an error only if it is `needed`."""
    depths = np.full(len(collars), np.nan)
    # A column that changes no composite should raise no warning either.
    finder = columns if needed else columns.with_log(Log())
    try:
        if name := finder.find("collar_depth_field", _FINAL_DEPTH):
            depths = columns.table.numbers(name, log if needed else Log())[collars.rows]
    except OreKrigeError:
        if needed:
            raise
        return depths
    if name and needed and roles.is_in_feet(columns.table, name) != intervals_in_feet:
        log.warn(
            f"Only one of '{name}' in '{columns.table.name}' and the intervals' depths is labelled feet, but both are "
            "read in one unit. If their units differ, convert one of them first."
        )
    return depths


def drilled_lengths(
    collars: Collars,
    stated: np.ndarray,
    sampled: np.ndarray,
    logged: np.ndarray,
    surveyed: Stations,
    problems: Problems,
) -> np.ndarray:
    """The `stated` final depths, but no less than the depths to which the holes are `sampled` or `logged`.

    A survey counts only if a hole has neither a final depth nor a log, since its last station may be made up.
    """
    reached = np.maximum(sampled, logged)
    # 999 is a code for a missing depth as often as -999 is, unless the intervals go about that far.
    coded = looks_like_code(-stated) & (stated > np.maximum(2 * reached, 500))
    impossible = coded | is_absurd_depth(stated, reached)
    too_short = (stated > 0) & (reached > stated + _ROUNDING)
    for problem, faulty in (("impossible final depth", impossible), ("intervals below the final depth", too_short)):
        problems.add("collars", problem, "final depth not used", collars.names[faulty], stated[faulty], reached[faulty])
    is_stated = (stated > 0) & ~impossible

    real = (surveyed.depth > 0) & ~is_absurd_depth(surveyed.depth, reached[surveyed.hole])
    real &= ~(looks_like_code(-surveyed.depth) & (surveyed.depth > 500))
    last_station = np.zeros(len(collars))
    np.maximum.at(last_station, surveyed.hole[real], surveyed.depth[real])
    return np.maximum(reached, np.where(is_stated, stated, np.where(logged > 0, 0, last_station)))
