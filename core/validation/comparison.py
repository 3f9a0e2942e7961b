"""Ranking validated estimators on the same samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..estimators.state import ESTIMATE, VARIANCE
from ..runtime.log import OreKrigeError
from .baseline import Baseline
from .measures import Errors
from .schemes import Validation
from .scoring import GradeScore, score_grades

MEAN = "mean"
"""The baseline's name in a ranking."""

_FEWEST_COMPARED = 3


class Standing(NamedTuple):
    method: str
    errors: Errors
    score: GradeScore | None
    """The method's full score; None for the mean."""
    is_behind: bool
    """Whether it trails the first by more than chance."""


class Ranking(NamedTuple):
    standings: list[Standing]
    """The methods and the mean, in order of rising RMSE."""
    estimated: dict[str, int]
    """How many of the `candidates` each method estimated. One with too few in common with the rest has no standing."""
    candidates: int


def rank(validations: Mapping[str, Validation], baseline: Baseline, cutoffs: Sequence[float] = ()) -> Ranking:
    """Rank the methods over the samples that they all estimated. `baseline` belongs to the first validation."""
    reference = next(iter(validations.values()))
    true = reference.samples.values
    estimates = {name: _aligned(validation, ESTIMATE.name, reference) for name, validation in validations.items()}
    covered = {name: ~np.isnan(estimated) & ~np.isnan(true) for name, estimated in estimates.items()}
    counts = {name: int(np.count_nonzero(rows)) for name, rows in covered.items()}
    common = ~np.isnan(true)
    for name in sorted(counts, key=lambda name: -counts[name]):
        if np.count_nonzero(common & covered[name]) >= _FEWEST_COMPARED:
            common &= covered[name]
        else:
            del estimates[name]
    if not estimates:
        raise OreKrigeError(
            f"Fewer than {_FEWEST_COMPARED} true values could be estimated, so nothing can be ranked. Widen `search`, "
            "lower `min_samples`, or check the field and the CRS of `truth`."
        )

    truth, claims, entries = np.where(common, true, np.nan), len(estimates), {}
    for name, estimated in estimates.items():
        variances = _aligned(validations[name], VARIANCE.name, reference)
        if score := score_grades(truth, estimated, variances, baseline, cutoffs, claims):
            entries[name] = Standing(name, score.errors, score, False)
            entries[MEAN] = Standing(MEAN, score.of_mean, None, False)
    estimates[MEAN] = baseline.means(baseline.training.values)
    ordered = sorted(entries.values(), key=lambda entry: entry.errors.root_mean_squared_error)
    losses = [(estimates[entry.method] - truth) ** 2 for entry in ordered]
    standings = [
        entry._replace(is_behind=baseline.judge(losses[0], loss, claims).is_clear)
        for entry, loss in zip(ordered, losses)
    ]
    return Ranking(standings, counts, int(np.count_nonzero(~np.isnan(true))))


def _aligned(validation: Validation, name: str, reference: Validation) -> np.ndarray:
    """A column of one validation at the rows of another; NaN where it has none."""
    by_row = np.full(max(validation.rows.max(initial=0), reference.rows.max(initial=0)) + 1, np.nan)
    by_row[validation.rows] = validation.prediction.columns.get(name, np.nan)
    return by_row[reference.rows]
