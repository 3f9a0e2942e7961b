"""What secondaries are worth, judged with whole holes left out: which to keep, and how much weight they get.

A correlation at the samples proves little. Two unrelated maps often share a trend, and kriging finds that trend without
help. A secondary is worth only what it explains of the errors that kriging makes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..engine.neighbours import LeaveOut
from ..engine.search import Search
from ..engine.system import System
from ..models.model import Model
from ..prediction import Tally
from ..preparation.ordering import shuffled
from ..preparation.prepared import PreparedSamples
from ..preparation.secondaries import SecondaryScale, secondaries_of
from ..runtime.tiling import POINTS_PER_TILE, compact_pieces
from ..samples import Targets
from .kriger import Kriger
from .state import Request
from .trials import MOST_VALIDATED, left_out_together

_PRIOR_DEVIATION = 0.4
"""How far below 1 the best weight of a kept secondary may be expected to lie, before the samples are seen."""
_NEARLY_FULL = 0.9


class KrigingErrors(NamedTuple):
    """The errors of ordinary kriging for several variables, all kriged with the same weights, with holes left out."""

    errors: np.ndarray
    """The (samples, variables) true values minus their estimates."""
    variances: np.ndarray
    weights: np.ndarray
    groups: np.ndarray
    """A number for each sample's hole. Only whole holes are independent of each other."""

    def regression(self, columns: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The slopes of the first variable's errors on those of some others, and what they leave of them."""
        roots, predictors = np.sqrt(self.weights), self.errors[:, columns]
        slopes = np.linalg.lstsq(predictors * roots[:, None], self.errors[:, 0] * roots, rcond=1e-7)[0]
        return slopes, self.errors[:, 0] - predictors @ slopes

    def variance_ratio(self) -> float:
        """The squared errors of the first variable over its variances, moved towards 1 as far as it may be chance."""
        terms = (self.errors[:, 0] ** 2, self.variances)
        errors, variances = (np.bincount(self.groups, self.weights * term) for term in terms)
        if not (errors.any() and variances.any()):
            return 1.0
        logarithm = np.log(errors.sum() / variances.sum())
        chance = np.sum((errors / errors.sum() - variances / variances.sum()) ** 2)
        return float(np.exp(logarithm**3 / (logarithm**2 + chance + 1e-12)))


def kriging_errors(data: PreparedSamples, model: Model, variables: np.ndarray) -> KrigingErrors:
    """Cross-validate the (samples, variables) `variables`, at the samples that have them all."""
    complete = np.isfinite(variables).all(axis=1)
    samples, variables = data.samples.take(complete), variables[complete]
    labels, rows = left_out_together(samples), shuffled(samples.coordinates)[:MOST_VALIDATED]
    kriger = Kriger(System(samples, model, Search()), variables[:, None], variables.mean(axis=0), ordinary=True)
    errors, variances = variables[rows], np.empty(len(rows))
    for tile in compact_pieces(samples.coordinates[rows], POINTS_PER_TILE):
        held = rows[tile]
        kriged = kriger.krige(Request(Targets(samples.coordinates[held]), Tally(), LeaveOut(labels, labels[held])))
        errors[tile] -= kriged.estimates[:, 0].T
        variances[tile] = kriged.variances[0]
    groups = np.unique(labels[rows], return_inverse=True)[1]
    return KrigingErrors(errors, variances, data.weights[complete][rows], groups)


def supported_secondaries(data: PreparedSamples, model: Model) -> dict[int, float]:
    """The positions of the secondaries to keep, best first, and the share by which each lowers the error further.

    `model` is that of the grade. All is in normal scores, so that a few extreme values do not decide.
    """
    secondaries = secondaries_of(data.samples)
    paired = np.isfinite(secondaries).all(axis=1)
    scores = np.full(secondaries.shape, np.nan)
    scores[paired] = SecondaryScale(secondaries[paired], data.weights[paired], True)(secondaries[paired])
    found, count = kriging_errors(data, model, np.c_[data.scores, scores]), secondaries.shape[1]
    # One secondary must do better than one standard error. The best of several must also beat the luck of that choice.
    least_evidence = np.sqrt(1 + 2 * np.log(count))
    gains: dict[int, float] = {}
    left = found.errors[:, 0]
    while len(gains) < count:
        kept = [index + 1 for index in gains]
        trials = {index: found.regression([*kept, index + 1])[1] for index in range(count) if index not in gains}
        supported = [
            index
            for index, after in trials.items()
            if best_multiple(left - after, left, found.weights, found.groups)[1] * least_evidence < 1
        ]
        if not supported:
            break
        best = min(supported, key=lambda index: found.weights @ trials[index] ** 2)
        gains[best] = float(1 - np.sqrt((found.weights @ trials[best] ** 2) / (found.weights @ left**2)))
        left = trials[best]
    return gains


def best_multiple(
    changes: np.ndarray, errors: np.ndarray, weights: np.ndarray, groups: np.ndarray
) -> tuple[float, float]:
    """The multiple of the `changes` to some estimates that best removes their `errors`, and its standard error."""
    total = weights @ changes**2
    if not total > 1e-12 * (weights @ errors**2):
        return 0.0, np.inf
    multiple = (weights * changes) @ errors / total
    by_group = np.bincount(groups, weights * changes * (errors - multiple * changes))
    # The multiple follows a hole that holds much of the change, which hides that hole's error (the jackknife).
    by_group = by_group / np.maximum(1 - np.bincount(groups, weights * changes**2) / total, 1e-6)
    return float(multiple), float(np.linalg.norm(by_group) / total)


def shrunk_weight(multiple: float, standard_error: float) -> float:
    """The weight of an estimate with secondaries against ordinary kriging, from its `best_multiple`.

    A few holes give that multiple only roughly, so it is moved towards the full weight. It never passes twice the best
    multiple, where the cross-validation would be worse than that of ordinary kriging.
    """
    trust = _PRIOR_DEVIATION**2 / (_PRIOR_DEVIATION**2 + standard_error**2)
    weight = min(1 + trust * (multiple - 1), 2 * multiple)
    return 1.0 if weight >= _NEARLY_FULL else round(max(weight, 0.0), 3)
