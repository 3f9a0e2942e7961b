"""What far samples do to the estimates, in the searches that do not fade them: an ellipsoid, or all the samples."""

from __future__ import annotations

from functools import wraps
from typing import Callable, TypeVar

import numpy as np

from ..engine.selection import Far
from ..prediction import FarSamples, Tally
from .state import ESTIMATE, SAMPLES, VARIANCE, Request

_MOST_TRIED = 256
"""The most targets of a tile that are estimated a second time."""
_LEAST_ERRORS, _LEAST_CHANCE = 0.25, 0.15
"""A change counts from a quarter of the grade's standard error, or from this much of the domains' probabilities."""

_Predictor = TypeVar("_Predictor")
_Predict = Callable[[_Predictor, Request], "dict[str, np.ndarray]"]


class _Trial(Request):
    """A request to estimate with the far samples faded, whatever the search."""


def far_rule(request: Request, has_local_mean: bool) -> Far:
    if not has_local_mean:
        return Far.KEEP
    return Far.FADE if isinstance(request, _Trial) else Far.AS_SEARCHED


def weighing_far_samples(predict: _Predict[_Predictor]) -> _Predict[_Predictor]:
    """Make a predictor's `predict` count in the tally what would change if the far samples that it kept were faded."""

    @wraps(predict)
    def weighed(predictor: _Predictor, request: Request) -> dict[str, np.ndarray]:
        columns, tally = predict(predictor, request), request.tally
        if request.leave_out is not None or request.estimate_only:
            return columns
        found = np.flatnonzero(columns[SAMPLES.name] > 0)
        metal = float(np.nansum(np.abs(columns[ESTIMATE.name][found]))) if ESTIMATE.name in columns else 0.0
        tally.far += FarSamples(len(found), metal)
        if tally.far_cures and len(found):
            # Steps of the golden ratio do not fall in line with the rows of a grid.
            spread = (np.arange(_MOST_TRIED) * 0.6180339887498949 % 1 * len(found)).astype(int)
            rows = found if len(found) <= _MOST_TRIED else found[spread]
            faded = predict(predictor, _Trial(request.targets.take(rows), Tally()))
            tally.far += _changes({name: column[rows] for name, column in columns.items()}, faded, len(found))
        return columns

    return weighed


def _changes(kept: dict[str, np.ndarray], faded: dict[str, np.ndarray], total: int) -> FarSamples:
    """What differs between two estimates of some targets, which stand for `total` targets."""
    each = total / len(kept[SAMPLES.name])
    if ESTIMATE.name in kept:
        gains = kept[ESTIMATE.name] - faded[ESTIMATE.name]
        least = _LEAST_ERRORS * np.sqrt(kept[VARIANCE.name]) + 1e-6 * np.abs(kept[ESTIMATE.name])
        gains = gains[np.abs(gains) > least]
        added, lost = each * gains.clip(0).sum(), each * (-gains).clip(0).sum()
        return FarSamples(changed=each * len(gains), added=added, lost=lost)
    moved = np.nansum([np.abs(kept[name] - faded[name]) for name in kept if name.startswith("p_")], axis=0) / 2
    moved = moved[moved > _LEAST_CHANCE]
    return FarSamples(changed=each * len(moved), moved=each * moved.sum())
