"""Quick cross-validations inside a fit: to choose between versions of an estimator, and to check its variances."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..engine.neighbours import LeaveOut
from ..preparation.holes import holes_of
from ..preparation.ordering import shuffled
from ..runtime.log import Log
from ..samples import Samples
from ..variography.continuity import between_nearest
from .predicting import as_targets, predict_in_tiles, predict_left_out
from .state import ESTIMATE, VARIANCE, FittedState

_MOST_VALIDATED = 3_000
_FEWEST_HOLES = 5
_REFITS = 8
_FEWEST_CHECKED, _MOST_CHECKED = 100, 1_500
_MOST_MISFIT = 1.4
_MOST_BETWEEN_NEIGHBOURS = 0.5


def trial_errors(trials: Sequence[FittedState]) -> list[float]:
    """The declustered RMSE of each version. All were fitted on the same samples."""
    samples, weights = trials[0].samples, trials[0].weights
    rows, labels = shuffled(samples.coordinates)[:_MOST_VALIDATED], left_out_together(samples)
    estimates = [predict_left_out(trial, rows, labels, most_refits=_REFITS)[ESTIMATE.name] for trial in trials]
    errors = np.array(estimates) - samples.values[rows]
    scored = ~np.isnan(errors).any(axis=0)
    weights = weights[rows][scored]
    return np.sqrt(errors[:, scored] ** 2 @ weights / (weights.sum() or 1.0)).tolist()


def check_variances(state: FittedState, log: Log) -> None:
    """Warn if the declustered squared errors and the variances differ by more than 40%, and by more than chance."""
    samples = state.samples
    if VARIANCE not in state.columns or np.count_nonzero(np.isfinite(samples.values)) < _FEWEST_CHECKED:
        return
    rows, labels = shuffled(samples.coordinates), left_out_together(samples)
    rows = rows[np.isfinite(samples.values[rows])][:_MOST_CHECKED]
    targets = as_targets(samples.take(rows), state.predictor.needs_categories)
    found = predict_in_tiles(state, targets, LeaveOut(labels, labels[rows]))
    squares = (found[ESTIMATE.name] - samples.values[rows]) ** 2
    weights = np.where(np.isnan(squares), 0.0, state.weights[rows])
    group_of = np.unique(labels[rows], return_inverse=True)[1]
    errors, variances = (
        np.bincount(group_of, weights * np.nan_to_num(terms)) for terms in (squares, found[VARIANCE.name])
    )
    if np.count_nonzero(weights) < _FEWEST_CHECKED or not (errors.sum() > 0 and variances.sum() > 0):
        return
    ratio = errors.sum() / variances.sum()
    # The standard error of the ratio's logarithm, with only whole holes counted as independent.
    chance = np.linalg.norm(errors / errors.sum() - variances / variances.sum())
    if abs(np.log(ratio)) <= max(np.log(_MOST_MISFIT), 2.5 * chance):
        return
    if ratio > 1:
        advice = "One variogram cannot suit areas of very different grades. Estimate by domain, or set `cap`"
    else:
        advice = "This is usual where the drilling is clustered in rich ground. Estimate by domain, or lower the sills"
    log.warn(
        f"The variances are too {'small' if ratio > 1 else 'large'}: in cross-validation, the declustered squared "
        f"errors are {ratio:.2g} times the kriging variances, and they should be about equal. {advice}, before you "
        "use the variances to classify blocks."
    )


def check_block_variances(state: FittedState, log: Log) -> None:
    """Warn if most of the variance lies between the closest samples.

    A block's error variance is a point's, less what averages out within the block. Cross-validation checks only the
    first. Where the second is nearly as large, a small error in the fitted nugget is a large error in their difference.
    """
    samples = state.samples.take(np.isfinite(state.samples.values))
    if VARIANCE not in state.columns or len(samples) < _FEWEST_CHECKED or not np.ptp(samples.values):
        return
    share = between_nearest(samples.coordinates, samples.values)[0] / samples.values.var()
    if share > _MOST_BETWEEN_NEIGHBOURS:
        log.warn(
            f"The variances of blocks are uncertain, and may be only half of the true ones. {min(share, 1):.0%} of "
            "the variance is already there between neighbouring samples, and the samples cannot show how much of that "
            "averages out in a block. Check the model's nugget, or set `cap`, before you use the variances to "
            "classify blocks."
        )


def left_out_together(samples: Samples) -> np.ndarray:
    """A label for each sample: its hole, named or not, if there are holes.

    A sample's neighbours in its own hole would hide how an estimator does between holes, where the blocks are.
    """
    holes = holes_of(samples)
    return np.arange(len(samples)) if holes is None or len(np.unique(holes)) < _FEWEST_HOLES else holes
