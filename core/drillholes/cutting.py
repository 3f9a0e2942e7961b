"""Where composites begin and end: at regular depths, at contacts, at benches."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arithmetic import expanded, significant
from ..runtime.cancellation import checkpoint
from ..runtime.log import OreKrigeError
from .depths import SAME_DEPTH, Intervals, between, places, starts_group
from .desurvey import Paths

MAX_COMPOSITES = 5_000_000
LONGEST_IN_BENCH = 3
"""The longest bench composite, in bench heights. A flat hole would otherwise be a single composite."""


def usual_length(intervals: Intervals) -> float:
    """The sample length that most samples have, or the median where no length is usual."""
    lengths, counts = np.unique(np.round(intervals.length, 3), return_counts=True)
    commonest = lengths[len(counts) - 1 - np.argmax(counts[::-1])]
    if counts.max() >= max(2, len(intervals) / 5) and commonest > 0:
        return float(commonest)
    return significant(float(np.median(intervals.length)), 2)


def split(spans: Intervals, breaks: np.ndarray) -> Intervals:
    """Divide the span of each hole at those of the places `breaks` that lie within it."""
    span = np.minimum(np.searchsorted(spans.hole, breaks.real), len(spans) - 1)
    inside = spans.hole[span] == breaks.real
    inside &= (breaks.imag > spans.start[span] + SAME_DEPTH) & (breaks.imag < spans.end[span] - SAME_DEPTH)
    return between(np.unique(np.r_[places(spans.hole, spans.start), breaks[inside], places(spans.hole, spans.end)]))


def cut_regularly(runs: Intervals, length: float) -> Intervals:
    """Cut runs to one length, counted from the collar in a hole's first run and from the top of each later one."""
    origin = np.where(starts_group(runs.hole), np.floor((runs.start + SAME_DEPTH) / length) * length, runs.start)
    return _divide(runs, origin, np.full(len(runs), length))


def cut_evenly(runs: Intervals, longest: float) -> Intervals:
    """Cut each run into equal pieces no longer than `longest`."""
    counts = np.maximum(np.ceil((runs.length - SAME_DEPTH) / longest), 1)
    return _divide(runs, runs.start, runs.length / counts)


def _divide(runs: Intervals, origin: np.ndarray, step: np.ndarray) -> Intervals:
    counts = np.maximum(np.ceil((runs.end - origin - SAME_DEPTH) / step), 1)
    if counts.sum() > MAX_COMPOSITES:
        raise OreKrigeError(
            f"Compositing would cut the holes into {counts.sum():,.0f} pieces, and the limit is {MAX_COMPOSITES:,}. "
            f"Use a greater composite length or bench height, and check the depths: the deepest is {runs.end.max():g}."
        )
    run, index = expanded(0, counts.astype(np.int64))
    # Rounding makes 3 x 0.1 the same depth as a sample that ends at 0.3.
    top, bottom = (np.round(origin[run] + (index + shift) * step[run], 9) for shift in (0, 1))
    return Intervals(
        runs.hole[run],
        np.where(index == 0, runs.start[run], top),
        np.where(index == counts[run] - 1, runs.end[run], bottom),
    )


def bench_crossings(paths: Paths, spans: Intervals, height: float, elevation: float) -> np.ndarray:
    """The places where holes pass through the levels `elevation` + any multiple of `height`."""

    def level(hole: np.ndarray, depth: np.ndarray) -> np.ndarray:
        return (paths.locate(hole, depth)[:, 2] - elevation) / height

    # Steps of half a bench cross one level at most.
    steps = cut_evenly(spans, height / paths.depth_unit / 2)
    upper, lower = np.floor(level(steps.hole, steps.start)), np.floor(level(steps.hole, steps.end))
    crossing = upper != lower
    steps, target, descending = steps.take(crossing), np.maximum(upper, lower)[crossing], (upper > lower)[crossing]
    return bisected(steps, lambda depth: (level(steps.hole, depth) < target) == descending)


def bisected(steps: Intervals, has_passed: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The place in each step from which `has_passed` holds. It takes a depth in each step."""
    before, after = steps.start, steps.end
    for _ in range(40):
        checkpoint()
        middle = (before + after) / 2
        passed = has_passed(middle)
        before, after = np.where(passed, before, middle), np.where(passed, middle, after)
    return places(steps.hole, np.round(after, 9))
