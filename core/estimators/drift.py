"""Kriging with external drift."""

from __future__ import annotations

import numpy as np

from ..errors import OreKrigeError
from ..log import Log
from ..samples import Samples
from ..secondaries import (
    SecondaryScale,
    check_residuals,
    drift_residuals,
    secondaries_of,
    targets_with_secondaries,
    with_secondaries,
)
from .base import Request, keep
from .kriger import Kriged, Kriger
from .single import SingleVariableEstimator

_MOST_LEVERAGE = 25.0
"""A drift so nearly constant that its local slope would add this many sills to the variance counts as constant."""


class ExternalDriftKriging(SingleVariableEstimator):
    """Assumes that the local mean is linear in the samples' secondaries, which the targets must carry too.

    The model is that of the residuals. Where a neighbourhood cannot determine a drift's slope, because the drift is
    constant or collinear there, the drift is dropped from that system and its slope over all samples stands in.
    """

    _TRIES_SCORES = True

    def _usable(self, samples: Samples, log: Log) -> np.ndarray:
        usable = super()._usable(samples, log)
        usable[usable] = keep(with_secondaries(samples)[usable], "the secondary has no value there", log)
        return usable

    def _fit_variable(self, values: np.ndarray, log: Log) -> None:
        samples = self._samples
        as_scores = self._anamorphosis is not None
        weights = self._weights if as_scores else np.ones(len(samples))
        self._scale = SecondaryScale(secondaries_of(samples), weights, as_scores)
        constant = [name for name, varies in zip(samples.secondary_names, self._scale.varies) if not varies]
        if len(constant) == len(samples.secondary_names):
            raise OreKrigeError(
                f"The secondary '{constant[0]}' is constant at the samples, so it cannot serve as a drift. Choose "
                "another, or use ordinary kriging."
            )
        for name in constant:
            log.warn(f"The secondary '{name}' is constant at the samples and was dropped as a drift.")
        drifts = self._scale(secondaries_of(samples))
        residuals, self._slopes = drift_residuals(values, drifts)
        if self._model is None:
            check_residuals(residuals, values, samples.name)
        log.info(f"The drift explains {1 - residuals.var() / values.var():.0%} of the variance at the samples.")
        model = self._use_model(residuals, log, tuple(samples.secondary_names))
        self._kriger = Kriger(
            samples, residuals[:, None], model, self._search, residuals.mean(), ordinary=True, drifts=drifts
        )

    def _estimable(self, request: Request) -> np.ndarray:
        return targets_with_secondaries(request.targets, len(self._slopes), request.tally)

    def _krige(self, request: Request) -> Kriged:
        drifts = self._scale(request.targets.secondaries)
        kriged = self._kriger.krige(
            request, drifts=drifts, most_leverage=_MOST_LEVERAGE, variance=self._needs_variance(request)
        )
        kriged.estimates += drifts @ self._slopes
        request.tally.correct(
            "a drift was constant or collinear in the neighbourhood and was dropped for its overall slope",
            kriged.dropped[1:].any(axis=0) & (kriged.counts[0] >= self._search.min_samples),
        )
        return kriged
