"""Kriging with external drift."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..engine.system import System
from ..models.model import Model, Transform
from ..preparation.prepared import PreparedSamples
from ..preparation.secondaries import LinearDrift, secondaries_of, targets_with_secondaries, varying
from ..runtime.log import Log, OreKrigeError
from ..variography.variables import ModelledVariables, VariableSet
from .kriger import KRIGED_COLUMNS, Kriged
from .secondary_worth import kriging_errors
from .single_variable import SingleVariablePredictor
from .state import FittedState, Request
from .trials import trial_errors
from .with_secondaries import SecondaryEstimator, rescaled

SLOPES = ("local", "overall")

_CLEAR_GAIN = 0.01
_MOST_LEVERAGE = 25.0
"""The most sills that a drift's local slope may add to the variance. Beyond that, the drift counts as constant."""


class ExternalDriftKriging(SecondaryEstimator):
    """Kriging with a local mean that is linear in the samples' secondaries, which the targets must carry too.

    `model` is that of the residuals. With the "local" `slope`, the classical method, each neighbourhood fits its
    own slope; where a drift is constant or collinear it is dropped, and its slope over all samples stands in. With
    "overall" that slope holds everywhere, which is steadier when a neighbourhood spans only a hole or two. By default
    a typed model gets the local slope, and a fitted one the overall slope if that cross-validates clearly better.

    With no `model`, drifts that the samples do not support are dropped, and the others may get less than full weight.
    """

    _VARIABLES = VariableSet.RESIDUALS

    def __init__(self, *, slope: str | None = None, **shared: Any) -> None:
        super().__init__(**shared)
        if slope not in (None, *SLOPES):
            raise OreKrigeError(f"The slope must be 'local', 'overall' or None, not {slope!r}.")
        self._slope = slope

    def _fit_with(self, data: PreparedSamples, transform: Transform, log: Log) -> FittedState:
        variables = ModelledVariables(data, self._VARIABLES, log, transform)
        _review_drifts(data, variables, log)
        if self._grade_model is not None:
            variables.values = _local_residuals(data, self._grade_model, variables)
        model = used = self._checked_model(variables, log)
        if self._rescales(transform):
            ratio = kriging_errors(data, model, variables.values).variance_ratio()
            used = rescaled(model, ratio, "to match the declustered errors in cross-validation", log)
        system = System(data.samples, used, self._search)

        def fitted(slope: str) -> FittedState:
            make_predictor = partial(_DriftPredictor, system, slope == "local")
            return self._fitted(data, model, variables.values, KRIGED_COLUMNS, make_predictor, log)

        is_typed = self._model is not None and not self._model.variables
        if self._slope or is_typed:
            return fitted(self._slope or "local")
        trials = {slope: fitted(slope) for slope in SLOPES}
        local, overall = trial_errors(list(trials.values()))
        better = "overall" if overall < (1 - _CLEAR_GAIN) * local else "local"
        log.info(
            f"In cross-validation, the declustered root mean squared error (RMSE) is {local:.4g} with a slope for "
            f"each neighbourhood, and {overall:.4g} with one overall slope. The {better} slope is used. To make this "
            f"choice yourself, set `slope={better}`."
        )
        return trials[better]


def _local_residuals(data: PreparedSamples, grade_model: Model, variables: ModelledVariables) -> np.ndarray:
    """The residuals from the slopes that hold between neighbouring holes.

    The slopes over all samples are usually steeper, because the grade and a secondary share a trend. Their residuals
    have too short a range, so that kriging would not decluster the samples.
    """
    as_scores = variables.transform is Transform.NORMAL_SCORES
    values = data.scores if as_scores else data.samples.values
    drifts = LinearDrift(data, values, as_scores).drifts
    found = kriging_errors(data, grade_model, np.c_[values, drifts])
    slopes = found.regression(list(range(1, drifts.shape[1] + 1)))[0]
    # Their last digits follow the rounding of the grade's ranges, and would make the fit depend on the unit of length.
    slopes = np.round(slopes / values.std(), 2) * values.std()
    return (values - drifts @ slopes)[:, None]


def _review_drifts(data: PreparedSamples, variables: ModelledVariables, log: Log) -> None:
    samples, as_scores = data.samples, variables.transform is Transform.NORMAL_SCORES
    varies = varying(secondaries_of(samples))
    constant = [name for name, is_varying in zip(samples.secondary_names, varies) if not is_varying]
    if not varies.any():
        raise OreKrigeError(
            f"The secondary '{constant[0]}' is constant at the samples, so it cannot serve as a drift. Choose "
            "another, or use ordinary kriging."
        )
    for name in constant:
        log.warn(f"The secondary '{name}' is constant at the samples and was dropped as a drift.")
    explained = 1 - variables.values.var() / (data.scores if as_scores else samples.values).var()
    log.info(f"The drift explains {explained:.0%} of the variance at the samples.")


class _DriftPredictor(SingleVariablePredictor):
    """Kriges the residuals from the overall regression. If `is_local`, each neighbourhood then corrects its slope."""

    def __init__(self, system: System, is_local: bool, data: PreparedSamples, log: Log) -> None:
        super().__init__(system.model, data)
        drift = LinearDrift(data, self._values, self._anamorphosis is not None)
        self._scale, self._slopes = drift.scale, drift.slopes
        self._is_local, self._min_samples = is_local, system.search.fewest_samples
        mean = drift.residuals[data.counted].mean()
        self._set_kriger(system, data, drift.residuals, mean, ordinary=True, drifts=drift.drifts)

    def estimable(self, request: Request) -> np.ndarray:
        return targets_with_secondaries(request.targets, len(self._slopes), request.tally)

    def _krige(self, request: Request) -> Kriged:
        drifts = self._scale(secondaries_of(request.targets))
        leverage, variance = _MOST_LEVERAGE if self._is_local else -1.0, self._needs_variance(request)
        kriged = self._kriger.krige(request, drifts=drifts, most_leverage=leverage, variance=variance)
        kriged.estimates += drifts @ self._slopes
        request.tally.correct(
            "the secondary varied too little among the nearby samples to give a local slope, so its overall slope was "
            "used",
            kriged.dropped[1:].any(axis=0) & (kriged.usage.counts[0] >= self._min_samples) & self._is_local,
        )
        return kriged
