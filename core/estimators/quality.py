"""How well the samples support each estimate: the columns that say so, and what the log tells of the search."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..engine.data import Usage
from ..engine.search import Search
from ..prediction import Column, ColumnRole, Tally
from ..runtime.log import Log
from ..samples import Samples
from .state import EFFICIENCY, SAMPLES, SLOPE, Request

DISTANCE = Column("distance", "distance to the nearest sample", ColumnRole.QUALITY)
HOLES = Column("holes", "holes used", ColumnRole.COUNT)
PASS = Column("pass", "search pass", ColumnRole.COUNT)
SEARCH_COLUMNS = (DISTANCE, HOLES, PASS)
"""The columns that follow an estimator's own when its quality is wanted."""
RESTRICTED = "restricted"
"""The name of a flag that travels with the columns, to be counted once for each target. It is in no output."""

_MOST_RESTRICTED = 0.25


def needs_quality(search: Search) -> bool:
    """Whether the log tells what this search did, for which the columns of quality are needed."""
    return search.has_passes or search.restrict_above is not None


def quality_columns(columns: Sequence[Column]) -> list[Column]:
    """The columns of an estimator that go into its quality raster, in the order of the bands."""
    return [column for column in (*SEARCH_COLUMNS, SAMPLES, SLOPE, EFFICIENCY) if column in columns]


def usage_columns(usage: Usage, request: Request) -> dict[str, np.ndarray]:
    """The samples used and, if the request wants the quality, the rest of what the search found."""
    columns = {SAMPLES.name: usage.counts[0]}
    if request.wants_quality:
        columns.update({DISTANCE.name: usage.distances, HOLES.name: usage.holes, PASS.name: usage.passes})
        columns[RESTRICTED] = usage.is_restricted
    return columns


def count_outcomes(columns: Mapping[str, np.ndarray], search: Search, tally: Tally) -> np.ndarray:
    """Count what the search did at each target. Returns which targets it failed."""
    failed = columns[SAMPLES.name] < search.fewest_samples
    if search.min_holes > 1:
        tally.miss("the search found too few samples, or used fewer holes than `min_holes`", failed)
    elif search.passes:
        tally.miss("no search pass found enough samples", failed)
    else:
        tally.miss("the search found fewer samples than `min_samples`", failed)
    if search.passes and PASS.name in columns:
        for number in range(1, len(search.passes) + 1):
            tally.passes[number] += int(np.count_nonzero((columns[PASS.name] == number) & ~failed))
    if RESTRICTED in columns:
        tally.correct("a distant high grade was cut to `restrict_above`", (columns[RESTRICTED] > 0) & ~failed)
    return failed


def review_search(search: Search, samples: Samples, wants_quality: bool, log: Log) -> None:
    """Say what the rules will do to these samples, where that could surprise."""
    if wants_quality and samples.holes is None:
        log.info("The holes used are not counted, because `holes` is not set.")
    # The most samples that could come from too few holes.
    from_too_few = (search.min_holes - 1) * (search.max_per_hole or search.max_samples)
    if search.min_holes > 1 and 0 < search.max_samples <= from_too_few and samples.dimensions == 3:
        log.warn(
            f"Close to a hole, the nearest {search.max_samples} samples may come from fewer than `min_holes` holes, "
            "and then even the best drilled blocks get no estimate. To prevent that, "
            f"{'lower' if search.max_per_hole else 'set'} `max_per_hole` to "
            f"{(search.max_samples - 1) // (search.min_holes - 1)} or less."
        )
    if search.restrict_above is not None:
        _review_restriction(search, samples.values[~np.isnan(samples.values)], log)


def _review_restriction(search: Search, grades: np.ndarray, log: Log) -> None:
    cut = search.cut(grades)
    if not (count := np.count_nonzero(cut < grades)):
        log.warn(
            f"No sample is above the {search.restrict_above:g} of `restrict_above`, so it changes nothing. The "
            f"highest grade, after any top cut, is {grades.max():g}."
        )
        return
    message = (
        f"`restrict_above` cuts {count:,} of {len(grades):,} samples to {search.restrict_above:g} for locations "
        f"further than {search.restrict_distance:g} from them."
    )
    if grades.min() >= 0 and grades.sum() > 0:
        message += f" The grade that is cut off is {1 - cut.sum() / grades.sum():.2%} of the sum of all the samples."
    if count > _MOST_RESTRICTED * len(grades):
        log.warn(f"{message} That is many: a restriction is meant for a few outliers. Check the units of the grade.")
    else:
        log.info(message)
