"""What the estimators that split a grade by domain share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..models.model import Model
from ..prediction import Tally
from ..preparation.ordering import trial_places
from ..preparation.prepared import PreparedSamples
from ..runtime.log import Log, OreKrigeError
from ..samples import Samples, Targets
from ..variography.variables import ModelledVariables, VariableSet
from .base import Estimator
from .indicator import IndicatorFit, fit_indicators
from .state import Request

CENTRE_ONLY = (
    "only the domain at the block's centre is known. The variance allows for other domains inside the block, as far "
    "as the samples show them. It does not include errors in the mapped contacts"
)

_TRIAL_PLACES = 1_500
_NOTABLE_LOSS = 0.02


class DomainEstimator(Estimator):
    """An estimator with a variable for each domain: the samples' categories, or the classes between `cutoffs`."""

    _VARIABLES = VariableSet.BY_DOMAIN
    _CAN_RESTRICT = True

    def __init__(self, *, cutoffs: Sequence[float] = (), known_domains: bool = False, **shared: Any) -> None:
        super().__init__(**shared)
        self._cutoffs, self._known = cutoffs, known_domains

    def _usable(self, samples: Samples, log: Log) -> np.ndarray:
        above, cutoffs = self._search.restrict_above, self._cutoffs
        if above is not None and len(cutoffs) and above < max(cutoffs):
            raise OreKrigeError(
                f"`restrict_above` is {above:g}, which is below the highest cutoff ({max(cutoffs):g}), so a sample "
                "that is cut would move to a lower domain. Raise it to that cutoff or more, or clear it."
            )
        return super()._usable(samples, log)

    def _grades(self, data: PreparedSamples, log: Log, *, are_separate: bool = False) -> ModelledVariables:
        return ModelledVariables(
            data, self._VARIABLES, log, cutoffs=self._cutoffs, one_is_enough=self._known, are_separate=are_separate
        )

    def _overall_model(self, data: PreparedSamples, log: Log) -> Model:
        """The variogram model of the grade without domains: the given one if it has one variable, or a fitted one."""
        given = self._model if self._model and self._model.size == 1 else None
        return ModelledVariables(data, VariableSet.VALUES, log).model_to_use(given, log)

    def _fit_indicators(self, data: PreparedSamples, model: Model | None, log: Log) -> IndicatorFit:
        """Fit indicator cokriging of the same domains. Only its new warnings reach the log, which has the rest."""
        quiet = Log()
        indicators = ModelledVariables(data, VariableSet.INDICATORS, quiet, cutoffs=self._cutoffs)
        fit = fit_indicators(indicators, model, self._search, quiet)
        for warning in quiet.warnings:
            if warning not in log.warnings:
                log.warn(warning)
        return fit


def domain_means(grades: np.ndarray, data: PreparedSamples) -> np.ndarray:
    """The mean of each of (samples, domains) grades. It stands in where no sample of the domain is found."""
    return data.means(grades, weighted=False, otherwise=float(data.samples.values[data.counted].mean()))


def trial_request(data: PreparedSamples) -> Request:
    """A request for trial points all over the sampled ground."""
    return Request(Targets(trial_places(data.samples.coordinates, _TRIAL_PLACES)), Tally())


def report_lost_metal(most_probable: np.ndarray, mixed: np.ndarray, data: PreparedSamples, log: Log) -> None:
    """Compare the estimates at trial places in their most probable domain with those of all domains together.

    A minor domain is seldom the most probable, so it shrinks. If it is the ore, its metal is lost.
    """
    if data.value_range[0] < 0 or not mixed.sum() > 0:
        return
    loss = 1 - most_probable.sum() / mixed.sum()
    message = (
        f"Putting each point in its most probable domain {'loses' if loss > 0 else 'adds'} about {abs(loss):.0%} of "
        "the metal in the sampled ground"
    )
    if abs(loss) < _NOTABLE_LOSS:
        log.info(f"{message}.")
    else:
        log.warn(
            f"{message}, because a small domain is rarely the most probable one. To keep the metal, set "
            "`discretisation` above 1, so that each block can hold several domains, or use domain-weighted kriging."
        )
