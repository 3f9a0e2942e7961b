"""Cokriging with any number of variables, measured at the same places or not."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..engine.system import System
from ..preparation.declustering import weights_of
from ..preparation.prepared import PreparedSamples
from ..runtime.log import Log, OreKrigeError
from ..variography.variables import ModelledVariables, VariableSet
from .base import Estimator
from .far_samples import weighing_far_samples
from .kriger import KRIGED_COLUMNS, Kriger, is_ordinary, report_means
from .state import FittedState, Predictor, Request


class Cokriging(Estimator):
    """Estimates the values with the help of the samples' secondaries, under a linear model of coregionalisation.

    The `variant` is "ordinary" (the primary's weights sum to one and each secondary's to zero) or "simple", about
    `means` or else the declustered means. By default it is simple only if `means` are given, the primary's first.
    """

    _VARIABLES = VariableSet.WITH_SECONDARIES
    _CAN_RESTRICT = True

    def __init__(self, *, variant: str | None = None, means: Sequence[float] = (), **shared: Any) -> None:
        super().__init__(**shared)
        self._ordinary, self._means = is_ordinary(variant or ("simple" if len(means) else "ordinary"), means), means

    def _fit(self, data: PreparedSamples, log: Log) -> FittedState:
        variables = ModelledVariables(data, self._VARIABLES, log)
        names, measured = variables.names, variables.measured
        counts = ", ".join(f"{name} {count:,}" for name, count in zip(names, measured.sum(axis=0)))
        log.info(f"Samples of each variable: {counts}.")
        if len(self._means) not in (0, len(names)):
            raise OreKrigeError(f"`means` has {len(self._means)} numbers. Give one for each of {', '.join(names)}.")
        system = System(data.samples, variables.model_to_use(self._model, log), self._search, measured)
        weights = measured * 1.0 if self._ordinary or len(self._means) else _weights_by_variable(data, measured)
        make_predictor = partial(_CokrigingPredictor, system, variables.values, weights, self._ordinary, self._means)
        return self._fitted(data, system.model, variables.values, KRIGED_COLUMNS, make_predictor, log)


def _weights_by_variable(data: PreparedSamples, measured: np.ndarray) -> np.ndarray:
    """The declustering weights of each variable, found over the samples that have it."""
    weights = np.zeros(measured.shape)
    for column, known in zip(weights.T, measured.T):
        column[known] = data.weights if known.all() else weights_of(data.samples.take(known), data.decluster, Log())
    return weights


class _CokrigingPredictor(Predictor):
    """Cokriges the first variable. `values` and their `weights` are (samples, variables)."""

    def __init__(
        self,
        system: System,
        values: np.ndarray,
        weights: np.ndarray,
        ordinary: bool,
        means: Sequence[float],
        data: PreparedSamples,
        log: Log,
    ) -> None:
        if not len(means):
            weights = weights * data.counted[:, None]
            means = (np.nansum(weights * values, axis=0) / weights.sum(axis=0).clip(1e-300)).tolist()
            if not ordinary:
                report_means(means, log)
        self._kriger = Kriger(system, values, means, ordinary=ordinary)

    @weighing_far_samples
    def predict(self, request: Request) -> dict[str, np.ndarray]:
        return self._kriger.krige(request, variance=not request.estimate_only).columns()
