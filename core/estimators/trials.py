"""Quick cross-validations inside a fit: to choose between versions of an estimator, and to check its variances."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arithmetic import ratio
from ..engine.neighbours import LeaveOut
from ..preparation.holes import holes_of
from ..preparation.ordering import shuffled
from ..runtime.log import Log
from ..samples import Samples
from ..variography.continuity import between_nearest
from .predicting import as_targets, predict_in_tiles, predict_left_out
from .standard_error import ErrorScale, HeldOut, fit_error_scale
from .state import ESTIMATE, STANDARD_ERROR, VARIANCE, FittedState

MOST_VALIDATED = 3_000
_FEWEST_HOLES = 5
_REFITS = 8
_FEWEST_SCALED, _FEWEST_CHECKED, _MOST_CHECKED = 30, 100, 2_000
_MOST_MISFIT, _MOST_BETWEEN_THIRDS = 1.4, 3.0
_STAKE_OF_VARIANCES = 0.01
"""The rank of a warning about the variances. It is low, because they change no metal."""
_MOST_BETWEEN_NEIGHBOURS = 0.5


class Residuals(NamedTuple):
    """The (versions, samples) true values minus their estimates, with the rows, weights and holes of those samples."""

    residuals: np.ndarray
    rows: np.ndarray
    weights: np.ndarray
    groups: np.ndarray

    def root_mean_square(self, residuals: np.ndarray) -> float:
        return float(np.sqrt(residuals**2 @ self.weights / (self.weights.sum() or 1.0)))


def trial_errors(trials: Sequence[FittedState]) -> list[float]:
    """The declustered RMSE of each version."""
    found = trial_residuals(trials)
    return list(map(found.root_mean_square, found.residuals))


def trial_residuals(trials: Sequence[FittedState]) -> Residuals:
    """Cross-validate versions that were fitted on the same samples, at the samples that they all estimate."""
    samples, weights = trials[0].samples, trials[0].weights
    rows, labels = shuffled(samples.coordinates)[:MOST_VALIDATED], left_out_together(samples)
    estimates = [predict_left_out(trial, rows, labels, most_refits=_REFITS)[ESTIMATE.name] for trial in trials]
    residuals = samples.values[rows] - np.array(estimates)
    scored = ~np.isnan(residuals).any(axis=0)
    rows = rows[scored]
    return Residuals(residuals[:, scored], rows, weights[rows], np.unique(labels[rows], return_inverse=True)[1])


def with_checked_errors(state: FittedState, wants_error: bool, is_fitted: bool, log: Log | None) -> FittedState:
    """The state with the one verdict on its variances, which goes to any `log`, and with its standard error if wanted.

    Only a variogram model that `is_fitted` is warned of. The user vouches for a given one, so its verdict is a note.
    """
    if VARIANCE not in state.columns:
        return state
    held = _held_out(state, _MOST_CHECKED)
    if held is not None and log is not None and (verdict := _verdict(state, held)):
        text, is_off = verdict
        log.weigh(text, _STAKE_OF_VARIANCES if is_off and is_fitted else 0.0)
        state = replace(state, variances_are_off=is_off)
    if not wants_error:
        return state
    if (holes := state.samples.holes) is not None and len(np.unique(holes)) < _FEWEST_HOLES:
        # The errors along a hole say nothing of those between holes.
        held = None
    if held is None and log is not None:
        log.info(
            f"Fewer than {_FEWEST_SCALED} samples or {_FEWEST_HOLES} holes could be cross-validated. So the standard "
            "error is only the root of the kriging variance, and does not follow the local grade."
        )
    scale = ErrorScale() if held is None else fit_error_scale(held, state.data.value_range[0])
    return replace(state, error_scale=scale, columns=[*state.columns, STANDARD_ERROR])


def _held_out(state: FittedState, most: int) -> HeldOut | None:
    """Cross-validate at most `most` samples. The richest are all among them, since they have the largest errors."""
    samples = state.samples
    rows = shuffled(samples.coordinates)
    rows = rows[np.isfinite(samples.values[rows])]
    counts = np.ones(len(rows))
    if len(rows) < _FEWEST_SCALED:
        return None
    if len(rows) > most:
        richest = np.argsort(-samples.values[rows], kind="stable")[: most // 4]
        others = np.delete(rows, richest)[: most - len(richest)]
        counts = np.r_[np.ones(len(richest)), np.full(len(others), (len(rows) - len(richest)) / len(others))]
        rows = np.r_[rows[richest], others]
    labels, targets = left_out_together(samples), as_targets(samples.take(rows), state.predictor.needs_categories)
    found = predict_in_tiles(state, targets, LeaveOut(labels, labels[rows])).columns
    estimates, variances = found[ESTIMATE.name], found[VARIANCE.name]
    kept = np.flatnonzero(np.isfinite(estimates) & (variances > 0))
    if len(kept) < _FEWEST_SCALED:
        return None
    # Next to a twin hole the variance can be almost zero, and one error there would decide everything.
    variances = variances[kept].clip(np.quantile(variances[kept], 0.02))
    squares, domains = (estimates - samples.values[rows]) ** 2, found.get("domain")
    return HeldOut(
        rows[kept], counts[kept], estimates[kept], squares[kept], variances, None if domains is None else domains[kept]
    )


def _verdict(state: FittedState, held: HeldOut) -> tuple[str, bool] | None:
    """The verdict, and whether the declustered errors and the variances differ by over 40%, and by more than chance."""
    if len(held.rows) < _FEWEST_CHECKED or not held.squared_errors.any():
        return None
    weights = held.counts * state.weights[held.rows]
    terms = (weights * held.squared_errors, weights * held.variances)
    group_of = np.unique(left_out_together(state.samples)[held.rows], return_inverse=True)[1]
    errors, variances = (np.bincount(group_of, term) for term in terms)
    overall = errors.sum() / variances.sum()
    # The standard error of the ratio's logarithm, with only whole holes counted as independent.
    chance = np.linalg.norm(errors / errors.sum() - variances / variances.sum())
    is_off = abs(np.log(overall)) > max(np.log(_MOST_MISFIT), 2.5 * chance)
    if is_off:
        finding = f"are too {'small' if overall > 1 else 'large'} on average"
    elif abs(np.log(overall)) > np.log(_MOST_MISFIT):
        finding = "cannot be judged, because a few holes have most of the error"
    else:
        finding = "are about right on average"
    text = (
        f"The variances {finding}: in cross-validation, the declustered squared errors are {overall:.2g} times the "
        "kriging variances."
    )
    order = np.argsort(held.estimates, kind="stable")
    thirds = (3 * (np.cumsum(held.counts[order]) - held.counts[order] / 2) / held.counts.sum()).astype(int)
    low, _, high = ratio(*(np.bincount(thirds, term[order], 3) for term in terms))
    follows_grade = max(low, high) > _MOST_BETWEEN_THIRDS * min(low, high)
    if follows_grade:
        text += f" That ratio is {low:.2g} in the poorest third of the estimates, and {high:.2g} in the richest."
    if is_off or follows_grade:
        text += " For the error of a block, use an estimator's standard error, which is corrected for this."
    return text, bool(is_off)


def check_block_variances(state: FittedState, log: Log) -> None:
    """Warn if most of the variance lies between the closest samples, unless the variances were already warned of.

    A block's error variance is a point's, less what averages out within the block. Cross-validation checks only the
    first. Where the second is nearly as large, a small error in the fitted nugget is a large error in their difference.
    """
    samples = state.samples.take(np.isfinite(state.samples.values))
    if VARIANCE not in state.columns or len(samples) < _FEWEST_CHECKED or not np.ptp(samples.values):
        return
    share = between_nearest(samples.coordinates, samples.values)[0] / samples.values.var()
    if share > _MOST_BETWEEN_NEIGHBOURS:
        log.weigh(
            "Cross-validation checks the errors of points. Those of blocks also depend on the nugget, which averages "
            f"out in a block. Here {min(share, 1):.0%} of the variance is already there between neighbouring samples, "
            "so check the nugget before you use the errors to classify blocks.",
            0.0 if state.variances_are_off else _STAKE_OF_VARIANCES,
        )


def left_out_together(samples: Samples) -> np.ndarray:
    """A label for each sample: its hole, named or not, if there are holes.

    A sample's neighbours in its own hole would hide how an estimator does between holes, where the blocks are.
    """
    holes = holes_of(samples)
    return np.arange(len(samples)) if holes is None or len(np.unique(holes)) < _FEWEST_HOLES else holes
