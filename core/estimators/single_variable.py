"""What the estimators of one variable share: the choice between values and normal scores, and the way back."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..engine.system import System
from ..gaussian.anamorphosis import Anamorphosis
from ..models.checks import warn_if_out_of_scale
from ..models.model import Model, Transform
from ..preparation.prepared import PreparedSamples
from ..runtime.log import Log, OreKrigeError
from ..runtime.tiling import side_by_side
from ..variography.variables import ModelledVariables
from .base import Estimator
from .far_samples import weighing_far_samples
from .kriger import KRIGED_COLUMNS, Kriged, Kriger
from .state import ESTIMATE, VARIANCE, FittedState, Predictor, PredictorFactory, Request
from .trials import trial_errors

_LEAST_SPREAD = 0.1
"""The least spread, as a share of the kriging variance. With none, grades would follow each step of the histogram."""


class SingleVariableEstimator(Estimator):
    """An estimator of one variable, with the `transform` "none" or "normal scores".

    A `transform` of None follows the variogram model, or else is chosen by cross-validation.
    """

    _CAN_RESTRICT = True
    _TRIES_SCORES = False

    def __init__(self, *, transform: Transform | str | None = None, **shared: Any) -> None:
        super().__init__(**shared)
        if transform not in (None, *Transform):
            raise OreKrigeError(f"The transform must be 'none', 'normal scores' or None, not {transform!r}.")
        self._transform = None if transform is None else Transform(transform)

    def _predictor_factory(self, system: System) -> PredictorFactory:
        """What makes the method's predictor. A method that needs more than the system replaces `_fit_with` instead."""
        raise NotImplementedError

    def _raw_settings(self) -> list[str]:
        """The names of any given settings that are in the values' own units."""
        return []

    def _fit(self, data: PreparedSamples, log: Log) -> FittedState:
        transform = self._transform or (self._model and (self._model.transform or Transform.NONE))
        if transform is Transform.NORMAL_SCORES and self._raw_settings():
            settings = " and ".join(f"`{name}`" for name in self._raw_settings())
            raise OreKrigeError(
                f"{settings} is in the units of the grade and cannot be used with normal scores. Clear it, or set "
                "`transform=none`."
            )
        if self._model and not (self._transform or self._model.transform):
            log.info(
                "The grades are not transformed, because the variogram model was typed. If it is a model of normal "
                "scores, set `transform=normal scores`."
            )
        if transform is None and self._TRIES_SCORES and not self._raw_settings():
            return self._fit_better_transform(data, log)
        return self._fit_with(data, transform or Transform.NONE, log)

    def _fit_with(self, data: PreparedSamples, transform: Transform, log: Log) -> FittedState:
        variables = ModelledVariables(data, self._VARIABLES, log, transform)
        system = System(data.samples, self._checked_model(variables, log), self._search)
        return self._fitted(data, system.model, variables.values, KRIGED_COLUMNS, self._predictor_factory(system), log)

    def _fit_better_transform(self, data: PreparedSamples, log: Log) -> FittedState:
        # Both trials need the weights, so they are found before the threads start.
        _ = data.weights
        logs = {transform: Log() for transform in Transform}
        trials = side_by_side(*(partial(self._fit_with, data, transform, logs[transform]) for transform in Transform))
        on_values, on_scores = trial_errors(trials)
        better = Transform.NORMAL_SCORES if on_scores < on_values else Transform.NONE
        log.info(
            f"In cross-validation, the declustered root mean squared error (RMSE) is {on_values:.4g} on the values "
            f"and {on_scores:.4g} on normal scores, so the transform is '{better.value}'. To make this choice "
            f"yourself, set `transform={better.value}`."
        )
        log.extend(logs[better])
        return dict(zip(Transform, trials))[better]

    def _checked_model(self, variables: ModelledVariables, log: Log) -> Model:
        model = variables.model_to_use(self._model, log)
        if self._model and variables.transform is Transform.NONE:
            warn_if_out_of_scale(self._model, variables.samples.coordinates, variables.values[:, 0], log)
        elif self._model and not 0.01 < model.sill[0, 0] < 4:
            raise OreKrigeError(
                f"The model's sill is {model.sill[0, 0]:g}, but normal scores have a variance of 1. Give a model of "
                "the normal scores, or set `transform=none`."
            )
        return model


class SingleVariablePredictor(Predictor):
    """Kriges `_values`: the grades, or their normal scores if the variogram is of those."""

    def __init__(self, model: Model, data: PreparedSamples) -> None:
        self._sill = float(model.sill[0, 0])
        self._anamorphosis = data.anamorphosis if model.transform is Transform.NORMAL_SCORES else None
        self._values = data.scores if self._anamorphosis else data.samples.values

    def _set_kriger(self, system: System, data: PreparedSamples, kriged: np.ndarray, mean: float, **how: Any) -> None:
        """Choose the values, scores or residuals that are `kriged`. Each subclass calls this, with `Kriger` options."""
        cut_values = None
        if (above := system.search.restrict_above) is not None:
            cut = data.cut_scores(above) if self._anamorphosis else system.search.cut(self._values)
            cut_values = (kriged - (self._values - cut))[:, None]
        self._kriger = Kriger(system, kriged[:, None], mean, cut_values=cut_values, **how)

    def _krige(self, request: Request) -> Kriged:
        return self._kriger.krige(request, variance=self._needs_variance(request))

    def _needs_variance(self, request: Request) -> bool:
        return self._anamorphosis is not None or not request.estimate_only

    @weighing_far_samples
    def predict(self, request: Request) -> dict[str, np.ndarray]:
        kriged = self._krige(request)
        columns = kriged.columns()
        if self._anamorphosis:
            columns[ESTIMATE.name], columns[VARIANCE.name] = _as_grades(kriged, self._sill, self._anamorphosis)
        return columns


def _as_grades(kriged: Kriged, sill: float, anamorphosis: Anamorphosis) -> tuple[np.ndarray, np.ndarray]:
    """The expected grade and its error variance, from a kriged score.

    The grades keep their mean only if the variance of the kriged scores and the variance spread around each one add up
    to 1. After simple kriging the kriging variance does that. Ordinary and drift estimates vary more, so twice the
    Lagrange term comes off the spread. Otherwise skewed grades would gain metal.
    """
    scores, within = kriged.estimates[0, 0], round(sill - kriged.prior[0], 12)
    # No estimate is less certain than the histogram itself.
    most = max(1 - within, 0.01)
    expected, variances = anamorphosis.moments(scores, kriged.variances[0].clip(0, most), within)
    if not kriged.lagrange.any():
        return expected, variances
    spread = np.maximum(kriged.variances[0] - 2 * kriged.lagrange, _LEAST_SPREAD * kriged.variances[0])
    return anamorphosis.moments(scores, spread.clip(0, most), within)[0], variances
