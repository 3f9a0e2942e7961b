"""Ordinary and simple kriging."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..engine.system import System
from ..models.model import Model, Transform
from ..preparation.prepared import PreparedSamples
from ..runtime.log import Log
from .single_variable import SingleVariableEstimator, SingleVariablePredictor
from .state import PredictorFactory


class OrdinaryKriging(SingleVariableEstimator):
    """Kriging with a mean that is unknown but constant within each neighbourhood."""

    def _predictor_factory(self, system: System) -> PredictorFactory:
        return partial(_OrdinaryPredictor, system)


class SimpleKriging(SingleVariableEstimator):
    """Kriging with one known `mean` everywhere; by default the declustered mean of the samples."""

    def __init__(self, *, mean: float | None = None, **shared: Any) -> None:
        super().__init__(**shared)
        self._mean = mean

    def _raw_settings(self) -> list[str]:
        return [] if self._mean is None else ["mean"]

    def _predictor_factory(self, system: System) -> PredictorFactory:
        return partial(_SimplePredictor, system, self._mean)


class _OrdinaryPredictor(SingleVariablePredictor):
    def __init__(self, system: System, data: PreparedSamples, log: Log) -> None:
        super().__init__(system.model, data)
        self.uses_statistics = self._anamorphosis is not None
        # The mean only centres the values, which keeps their digits.
        self._set_kriger(system, data, self._values, self._values[data.counted].mean(), ordinary=True)


class _SimplePredictor(SingleVariablePredictor):
    def __init__(self, system: System, mean: float | None, data: PreparedSamples, log: Log) -> None:
        super().__init__(system.model, data)
        self._set_kriger(system, data, self._values, simple_mean(system.model, mean, data, log), ordinary=False)


def simple_mean(model: Model, given: float | None, data: PreparedSamples, log: Log) -> float:
    """The mean of what `model` describes."""
    if model.transform is Transform.NORMAL_SCORES:
        return 0.0
    if given is not None:
        return given
    mean = float(np.average(data.samples.values, weights=data.weights))
    log.info(f"The mean is the declustered mean of the samples: `mean`={mean:.12g}.")
    return mean
