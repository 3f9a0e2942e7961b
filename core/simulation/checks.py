"""Whether the realisations look like the data, and whether their intervals hold samples that were left out."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engine.neighbours import LeaveOut
from ..estimators.predicting import as_targets, predict_in_tiles, predict_left_out
from ..estimators.state import FittedState
from ..estimators.trials import left_out_together
from ..models.support import within_block
from ..prediction import Prediction
from ..preparation.ordering import shuffled, trial_places
from ..runtime.log import Log
from ..samples import Targets
from ..variography.display import model_values, review_curves
from ..variography.experimental import VariogramCurve
from ..variography.lags import even_directions
from .population import ConditionedPopulation
from .simulator import keeping, simulator_of
from .summaries import realisation_columns

_FEWEST_CHECKED, _MOST_CHECKED, _REFITS = 100, 2_000, 8
_USUAL_INTERVAL, _MOST_MISFIT = 0.8, 0.1
_PAIRS = 600
_MOST_INFLATION, _FINE = 0.15, 8


class Accuracy(NamedTuple):
    """How often the central intervals of the realisations hold samples that were not used for them."""

    stated: np.ndarray
    found: np.ndarray
    """The declustered share of the samples that each interval holds."""
    samples: int
    by_hole: bool


def accuracy(state: FittedState) -> Accuracy | None:
    """Cross-validate the intervals. Whole holes are left out, if there are any, and the histogram omits them."""
    rows, labels = shuffled(state.samples.coordinates)[:_MOST_CHECKED], left_out_together(state.samples)
    simulator = simulator_of(state)
    found = predict_left_out(keeping(state, simulator.count), rows, labels, simulator.needs_categories, _REFITS)
    stated = np.arange(1, 20) / 20
    held, weights = _held(state, rows, found, stated)
    if not weights.any():
        return None
    return Accuracy(stated, held @ weights / weights.sum(), np.count_nonzero(weights), len(set(labels)) < len(labels))


def check_intervals(state: FittedState, log: Log) -> None:
    """Warn if P10 to P90 holds under 70% or over 90% of the samples that are left out, and not by chance."""
    samples, simulator = state.samples, simulator_of(state)
    rows, labels = shuffled(samples.coordinates)[:_MOST_CHECKED], left_out_together(samples)
    if len(rows) < _FEWEST_CHECKED:
        return
    targets = as_targets(samples.take(rows), simulator.needs_categories)
    found = predict_in_tiles(keeping(state, simulator.count), targets, LeaveOut(labels, labels[rows]))
    (held,), weights = _held(state, rows, found, np.array([_USUAL_INTERVAL]))
    if np.count_nonzero(weights) < _FEWEST_CHECKED:
        return
    share = held @ weights / weights.sum()
    # The standard error, with only whole holes counted as independent.
    group_of = np.unique(labels[rows], return_inverse=True)[1]
    chance = np.linalg.norm(np.bincount(group_of, weights * (held - share))) / weights.sum()
    message = f"In cross-validation, P10 to P90 holds {share:.0%} of the samples; it should hold 80%."
    if abs(share - _USUAL_INTERVAL) <= max(_MOST_MISFIT, 2.5 * chance):
        log.info(message)
        return
    log.warn(
        f"{message} So the spread of the realisations is too {'narrow' if share < _USUAL_INTERVAL else 'wide'}. "
        "Check the variogram in the report, or simulate within domains."
    )


def _held(state: FittedState, rows: np.ndarray, found: Prediction, stated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each interval holds each sample, as (intervals, samples); and the weights of those with a result.

    n realisations cut the line into n + 1 equally likely pieces. A sample that equals some of them, as at a detection
    limit, is spread over all the pieces that it touches.
    """
    grades, true = realisations_in(found, state), state.samples.values[rows, None]
    low = np.sum(grades < true, axis=1) / (grades.shape[1] + 1)
    high = (np.sum(grades <= true, axis=1) + 1) / (grades.shape[1] + 1)
    overlap = np.minimum(high, 0.5 + stated[:, None] / 2) - np.maximum(low, 0.5 - stated[:, None] / 2)
    return overlap.clip(0) / (high - low), np.where(np.isnan(grades[:, 0]), 0.0, state.weights[rows])


def realisations_in(prediction: Prediction, state: FittedState) -> np.ndarray:
    """The (targets, realisations) grades in a prediction."""
    return np.column_stack([prediction[column.name] for column in realisation_columns(simulator_of(state).count)])


def point_realisations(state: FittedState, targets: Targets) -> np.ndarray:
    """The (targets, realisations) grades at those of the targets that get a result."""
    found = predict_in_tiles(keeping(state, simulator_of(state).count), targets)
    grades = realisations_in(found, state)
    return grades[~np.isnan(grades[:, 0])]


class VariogramCheck(NamedTuple):
    """The variograms in one direction of the scores that the variogram model describes."""

    samples: VariogramCurve
    distances: np.ndarray
    model: np.ndarray
    realisations: np.ndarray
    """The (distances, realisations) variogram of each realisation."""


def variogram_checks(conditioned: ConditionedPopulation) -> list[VariogramCheck]:
    """Compare the variograms. The realisations are paired along lines that start in the sampled ground."""
    population, checks = conditioned.population, []
    samples, model = population.scores.data.samples, population.model
    starts = trial_places(samples.coordinates, _PAIRS)
    at_starts = conditioned.residuals(Targets(starts))[0][:, 0]
    for curve in review_curves(samples, population.scores.residuals[:, None], model)[0]:
        if curve.direction is None:
            axes = np.array([0.0, 0.0, -1.0])[: samples.dimensions]
        elif curve.direction.azimuth is None:
            axes = even_directions(_PAIRS, samples.dimensions)
        else:
            axes = curve.direction.axis(samples.dimensions)
        if not axes.any():
            continue
        distances = np.r_[0.02, 0.05, np.arange(1, 11) / 10] * curve.edges[-1]
        ends = (conditioned.residuals(Targets(starts + distance * axes))[0][:, 0] for distance in distances)
        found = np.array([np.mean((at_ends - at_starts) ** 2, axis=0) / 2 for at_ends in ends])
        of_model = model_values(model, curve, distances, samples.dimensions)
        checks.append(VariogramCheck(curve, distances, of_model, found))
    return checks


def check_discretisation(state: FittedState, blocks: Targets, log: Log) -> None:
    """Warn of too few points in a block. They average the nugget exactly, but not a structure of short range."""
    if (offsets := blocks.block_offsets()) is None or blocks.discretisation >= _FINE:
        return
    fine = replace(blocks, discretisation=_FINE).block_offsets()
    for population in simulator_of(state).plan.populations:
        model = population.model
        within = [within_block(model, points)[0, 0] for points in (offsets, fine)]
        true = model.sill[0, 0] - within[1]
        if within[1] - within[0] > max(_MOST_INFLATION * true, 1e-3):
            where = f" in '{population.label}'" if population.label else ""
            log.warn(
                f"The variogram{where} has a short range for so few points in a block. They make the variance of the "
                f"blocks' scores {(within[1] - within[0]) / true:.0%} too large. Raise `discretisation`."
            )
