"""Collocated cokriging under Markov model 1, with the primary standardised by the sill of its variogram model.

The ordinary variant has a single constraint, because the usual two would give the one secondary value no weight.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..engine.system import System
from ..models.model import Model, Transform, main_shape, with_sills
from ..models.support import centre_to_block, within_block
from ..preparation.prepared import PreparedSamples
from ..preparation.secondaries import secondaries_of, targets_with_secondaries
from ..runtime.log import Log, OreKrigeError
from ..variography.continuity import between_nearest
from ..variography.fitting import FitOptions, fit_structures
from ..variography.likelihood import FEWEST_SAMPLES
from ..variography.variables import ModelledVariables
from .kriger import KRIGED_COLUMNS, Collocated, Kriged
from .merged_secondary import MergedSecondary, Relation
from .ordinary import SimpleKriging, simple_mean
from .secondary_worth import kriging_errors
from .single_variable import SingleVariablePredictor
from .state import FittedState, PredictorFactory, Request
from .with_secondaries import SecondaryEstimator, rescaled

VARIANTS = ("simple", "intrinsic", "ordinary")


class CollocatedCokriging(SecondaryEstimator, SimpleKriging):
    """Adds the secondary at the target, assuming that its cross-covariance has the shape of the primary's variogram.

    The "simple" `variant` uses known means. "intrinsic" also uses the secondary at the samples. "ordinary" has one
    constraint over all the weights, on a secondary rescaled to the primary. Several secondaries are merged by
    regression. `correlation`, `secondary_mean` and `secondary_variance` override what the samples show.

    With no `model` and none of those, secondaries that the samples do not support are dropped or get less weight.
    """

    def __init__(
        self,
        *,
        variant: str = "simple",
        correlation: float | None = None,
        secondary_mean: float | None = None,
        secondary_variance: float | None = None,
        **shared: Any,
    ) -> None:
        super().__init__(**shared)
        if variant not in VARIANTS:
            raise OreKrigeError(f"The variant must be one of {', '.join(VARIANTS)}, not {variant!r}.")
        if correlation is not None and not -1 <= correlation <= 1:
            raise OreKrigeError(f"`correlation` must lie between -1 and 1, not {correlation:g}.")
        if secondary_variance is not None and not secondary_variance > 0:
            raise OreKrigeError(f"`secondary_variance` must be above zero, not {secondary_variance:g}.")
        self._variant = variant
        self._given = Relation(correlation, secondary_mean, secondary_variance)

    def _raw_settings(self) -> list[str]:
        given = [name for name in ("secondary_mean", "secondary_variance") if getattr(self._given, name) is not None]
        return super()._raw_settings() + given

    def _has_given_relation(self) -> bool:
        return self._mean is not None or any(value is not None for value in self._given)

    def _kriges_residuals(self) -> bool:
        return self._variant == "intrinsic"

    def _fit(self, data: PreparedSamples, log: Log) -> FittedState:
        if secondaries_of(data.samples).shape[1] > 1 and set(self._raw_settings()) - {"mean"}:
            raise OreKrigeError(
                "`secondary_mean` and `secondary_variance` describe one secondary. Clear them for several."
            )
        return super()._fit(data, log)

    def _fit_with(self, data: PreparedSamples, transform: Transform, log: Log) -> FittedState:
        variables = ModelledVariables(data, self._VARIABLES, log, transform)
        model = used = self._checked_model(variables, log)
        if self._rescales(transform):
            used = rescaled(model, 1 / model.sill[0, 0], "since declustered normal scores have a variance of 1", log)
        make_predictor: PredictorFactory
        if self._variant == "intrinsic":
            system = System(data.samples, self._residual_model(data, used, log), self._search)
            make_predictor = partial(_IntrinsicPredictor, system, used, self._mean, self._given)
        else:
            system, ordinary = System(data.samples, used, self._search), self._variant == "ordinary"
            make_predictor = partial(_CollocatedPredictor, system, ordinary, self._mean, self._given)
        return self._fitted(data, model, variables.values, KRIGED_COLUMNS, make_predictor, log)

    def _residual_model(self, data: PreparedSamples, model: Model, log: Log) -> Model:
        """The variogram model of what the secondary leaves of the primary.

        The textbook gives the secondary the primary's variogram, nugget included, so that the residuals have that
        variogram times 1 - correlation². But geophysics is smooth, and explains none of the nugget. So the residuals
        get a model of their own, unless both the model and the correlation were typed.
        """
        samples, secondary = data.samples, MergedSecondary(model, self._given, data, Log(), fades=True)
        residuals, unexplained = secondary.residuals(data), 1 - secondary.correlation**2
        textbook = with_sills(model, [term.sill * unexplained for term in model.structures])
        if len(samples) < FEWEST_SAMPLES or np.var(residuals) < 1e-12 * model.sill[0, 0]:
            return textbook
        if self._model and not self._model.variables and self._given.correlation is not None:
            _warn_if_smoother(samples.coordinates, residuals, textbook, log)
            return textbook
        fitted = fit_structures(samples.coordinates, residuals, Log(), FitOptions(shape=main_shape(model)))
        log.info(f"The part of the grade that the secondary does not explain is kriged with its own model: {fitted}")
        if not self._rescales(model.transform or Transform.NONE):
            return fitted
        ratio = kriging_errors(data, fitted, residuals[:, None]).variance_ratio()
        return rescaled(fitted, ratio, "in that model, to match the declustered errors in cross-validation", log)


def _warn_if_smoother(coordinates: np.ndarray, residuals: np.ndarray, textbook: Model, log: Log) -> None:
    """Compare the residuals with their variogram model between nearest neighbours, where the nugget shows."""
    semivariance, lags = between_nearest(coordinates, residuals)
    excess = semivariance / textbook.variogram(lags).mean()
    if excess > 1.5:
        log.warn(
            "The secondary explains less of the short-range variation than this model and `correlation` assume, so "
            f"the variances may be {excess:.1f} times too small. Clear `correlation`, so that it is measured from the "
            "samples."
        )


class _CollocatedPredictor(SingleVariablePredictor):
    def __init__(
        self, system: System, ordinary: bool, mean: float | None, given: Relation, data: PreparedSamples, log: Log
    ) -> None:
        super().__init__(system.model, data)
        self._set_kriger(system, data, self._values, simple_mean(system.model, mean, data, log), ordinary=ordinary)
        self._secondary = MergedSecondary(system.model, given, data, log, fades=True)

    def estimable(self, request: Request) -> np.ndarray:
        return targets_with_secondaries(request.targets, self._secondary.count, request.tally)

    def _krige(self, request: Request) -> Kriged:
        at_targets = self._secondary.standardised(secondaries_of(request.targets))
        return self._kriger.krige(request, collocated=Collocated(at_targets, self._secondary.correlation))


class _IntrinsicPredictor(SingleVariablePredictor):
    """The regression on the secondary, plus simple kriging of its residuals. `system` has the residuals' variogram."""

    def __init__(
        self, system: System, model: Model, mean: float | None, given: Relation, data: PreparedSamples, log: Log
    ) -> None:
        super().__init__(model, data)
        mean = simple_mean(model, mean, data, log)
        self._model, self._residual_model = model, system.model
        self._secondary = MergedSecondary(model, given, data, log, fades=True)
        self._set_kriger(system, data, self._secondary.residuals(data), mean, ordinary=False)

    def estimable(self, request: Request) -> np.ndarray:
        return targets_with_secondaries(request.targets, self._secondary.count, request.tally)

    def _krige(self, request: Request) -> Kriged:
        kriged = self._kriger.krige(request)
        kriged.estimates += self._secondary.explained(secondaries_of(request.targets))
        offsets, noise = request.targets.block_offsets(), 0.0
        if offsets is not None:
            # The secondary is known at the block's centre only, so its own variation within the block is an error.
            extension = centre_to_block(self._model, offsets) - centre_to_block(self._residual_model, offsets)
            noise = max(extension[0, 0], 0.0)
        kriged.errors += noise
        kriged.prior = self._sill - within_block(self._model, offsets)[0]
        kriged.slope = 1 - noise / np.maximum(kriged.prior[0] - kriged.errors[0, 0] + 2 * noise, 1e-300)
        return kriged
