"""Every measure that applies to a validation: of its grades, its categories and its probabilities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arithmetic import significant
from ..engine.search import Search
from ..estimators.significance import paired_gain
from ..estimators.state import ESTIMATE, VARIANCE, FittedState
from ..geology.domains import classify
from ..prediction import Column, ColumnRole
from ..samples import UNKNOWN, Samples
from .baseline import Baseline, SkillTest
from .measures import Confusion, Errors, Reliability, SelectedOre, confusion, measure_errors, reliability, selections
from .schemes import Validation

LOW_SLOPE = 0.9
"""The slope of true on estimated grade below which the conditional bias matters."""


class GradeScore(NamedTuple):
    true: np.ndarray
    estimated: np.ndarray
    """The true and the estimated grades, of the compared samples alone."""
    errors: Errors
    of_mean: Errors
    """The errors of the training samples' mean at the same places."""
    skill: SkillTest
    selections: list[SelectedOre]
    has_low_slope: bool
    """Whether the estimates are kriged, and their slope is low and under 1 by more than chance."""


class ProbabilityScore(NamedTuple):
    """The score of each probability column. The baseline gives each event its frequency in the training samples."""

    events: list[str]
    reliabilities: list[Reliability]
    baseline_briers: list[float]
    skill: SkillTest

    @property
    def brier(self) -> float:
        return float(np.mean([event.brier for event in self.reliabilities]))


class ValidationScore(NamedTuple):
    """All the scores of a validation. One is None if the estimator does not give it, or there is no truth for it."""

    method: str
    validated: int
    gap: float
    """The distance within which a training sample counts as close."""
    grade: GradeScore | None
    labels: Sequence[str]
    confusion: Confusion | None
    probability: ProbabilityScore | None
    has_small_search: bool
    """Whether the search is the default or a smaller one, with no limits that spread it over more holes."""


def score(
    validation: Validation, baseline: Baseline, fit: FittedState, cutoffs: Sequence[float], known: bool
) -> ValidationScore:
    """Score a validation at the estimator's `cutoffs`. With `known` categories, the domain column is not judged."""
    found, ordered = validation.prediction.columns, np.unique(cutoffs)
    columns, search = fit.columns, fit.search
    events = [column for column in columns if column.role is ColumnRole.PROBABILITY]
    domain = next((column for column in columns if column.role is ColumnRole.DOMAIN), None)
    probabilities, matrix = np.array([found[event.name] for event in events]), None
    if domain is not None and (events or not known):
        estimated = found[domain.name]
        if events:
            # Rounded as the estimators do, so that an even chance goes to the first label.
            estimated = np.where(np.isnan(probabilities[0]), np.nan, probabilities.round(10).argmax(axis=0))
        matrix = confusion(_classes(validation.samples, ordered), estimated, len(domain.labels))
    grade = None
    if ESTIMATE.name in found:
        true = validation.samples.values
        grade = score_grades(true, found[ESTIMATE.name], found.get(VARIANCE.name), baseline, cutoffs)
    return ValidationScore(
        validation.method,
        len(validation.samples),
        baseline.gap,
        grade,
        domain.labels if domain else (),
        matrix if matrix is not None and matrix.counts.any() else None,
        _score_probabilities(validation.samples, probabilities, baseline, events, ordered) if events else None,
        0 < search.max_samples <= Search().max_samples and not (search.max_per_hole or search.max_per_sector),
    )


def score_grades(
    true: np.ndarray,
    estimated: np.ndarray,
    variances: np.ndarray | None,
    baseline: Baseline,
    cutoffs: Sequence[float],
    claims: int = 1,
) -> GradeScore | None:
    """Score estimated grades. Without `cutoffs`, those near the truth's quartiles and top decile are used."""
    both = ~np.isnan(true) & ~np.isnan(estimated)
    if not both.any():
        return None
    means = np.where(both, baseline.means(baseline.training.values), np.nan)
    if not len(cutoffs):
        cutoffs = [significant(float(grade), 2) for grade in np.quantile(true[both], [0.25, 0.5, 0.75, 0.9]) if grade]
    errors = measure_errors(true, estimated, variances)
    # The slope is under 1 just where the estimates' covariance with the truth is below their variance.
    deviations, true_deviations = (values - values[both].mean() for values in (estimated, true))
    is_low = variances is not None and errors.slope < LOW_SLOPE
    return GradeScore(
        true[both],
        estimated[both],
        errors,
        # The mean varies only with what was left out, against it; a correlation would mislead.
        measure_errors(true, means)._replace(correlation=np.nan, slope=np.nan, spread=np.nan),
        baseline.judge((estimated - true) ** 2, (means - true) ** 2, claims),
        selections(true, estimated, np.unique(cutoffs)),
        bool(is_low and baseline.judge(deviations * true_deviations, deviations**2, test=paired_gain).overall.is_clear),
    )


def overstated_share(estimated: np.ndarray, slope: float) -> float:
    """The share of the estimated metal that a slope under 1 wrongly puts in the places with high estimates."""
    above_mean = np.maximum(estimated - estimated.mean(), 0)
    return float(np.fmin(1 - slope, 1) * above_mean.sum() / (np.abs(estimated).sum() or 1.0))


def _classes(samples: Samples, cutoffs: np.ndarray) -> np.ndarray:
    if len(cutoffs):
        return classify(samples.values, cutoffs)
    return np.full(len(samples), UNKNOWN) if samples.categories is None else samples.categories


def _outcomes(samples: Samples, events: Sequence[Column], cutoffs: np.ndarray) -> np.ndarray:
    """A row per event, of 1 where it happened, 0 where not and NaN where that is not known."""
    if events[0].cutoff is not None:
        return np.where(np.isnan(samples.values), np.nan, samples.values > cutoffs[:, None])
    classes = _classes(samples, cutoffs)
    return np.where(classes == UNKNOWN, np.nan, classes == np.arange(len(events))[:, None])


def _score_probabilities(
    held: Samples, probabilities: np.ndarray, baseline: Baseline, events: Sequence[Column], cutoffs: np.ndarray
) -> ProbabilityScore | None:
    happened = np.where(np.isnan(probabilities), np.nan, _outcomes(held, events, cutoffs))
    if np.isnan(happened).all():
        return None
    frequencies = np.array([baseline.means(row) for row in _outcomes(baseline.training, events, cutoffs)])
    return ProbabilityScore(
        [event.alias for event in events],
        list(map(reliability, happened, probabilities)),
        [event.brier for event in map(reliability, happened, frequencies)],
        baseline.judge(*(np.mean((forecast - happened) ** 2, axis=0) for forecast in (probabilities, frequencies))),
    )
