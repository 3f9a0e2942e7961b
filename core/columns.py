"""The named columns that an estimator produces."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum


class Role(Enum):
    """What a column means, which decides the raster it goes to and how it is styled."""

    ESTIMATE = "estimate"
    VARIANCE = "variance"
    PROBABILITY = "probability"
    DOMAIN = "domain"  # an index into the column's labels
    DOUBT = "doubt"  # 0 to 1
    ORE = "ore"  # an index into the column's labels: waste, ore
    RECOVERY = "recovery"  # metal and grade above a cutoff
    COUNT = "count"  # a whole number, for points only
    DETAIL = "detail"  # for points only


@dataclass(frozen=True)
class Column:
    """One float array of a prediction; NaN is no estimate."""

    name: str
    alias: str
    role: Role
    labels: tuple[str, ...] = ()
    cutoff: float | None = None
