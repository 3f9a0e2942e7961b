"""Indicator cokriging: the probability of each domain."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, Callable, NamedTuple

import numpy as np

from ..engine.data import Usage
from ..engine.factors import SplitSystem
from ..engine.search import Search
from ..engine.system import System
from ..geology.domains import Domains, as_probabilities, classify
from ..geology.mixtures import DomainProportions
from ..models.checks import check_purpose, made_solvable
from ..models.model import Model, Transform
from ..models.support import centre_to_block, within_block
from ..preparation.prepared import PreparedSamples
from ..runtime.log import Log, OreKrigeError
from ..variography.fitting import FitOptions, fit_structures
from ..variography.variables import ModelledVariables, VariableSet
from .base import Estimator
from .cokriger import Cokriged, Cokriger, cokriging_system
from .far_samples import weighing_far_samples
from .kriger import Kriger, is_ordinary
from .quality import usage_columns
from .state import SAMPLES, FittedState, Predictor, Request


class IndicatorCokriging(Estimator):
    """Gives `p_1`, `p_2`... for the samples' categories or the classes between `cutoffs`, `domain` and `doubt`.

    `domain` is the position of the most probable among the labels. The indicators sum to one, so the model needs all
    but the last; a model of one variable gives them all its shape. That is the default for cutoffs, whose extreme
    classes would look like pure nugget on their own. With `independent` each indicator is kriged alone.
    """

    _VARIABLES = VariableSet.INDICATORS
    _CAN_RESTRICT = True

    def __init__(
        self, *, cutoffs: Sequence[float] = (), variant: str = "ordinary", independent: bool = False, **shared: Any
    ) -> None:
        super().__init__(**shared)
        self._cutoffs, self._ordinary, self._independent = cutoffs, is_ordinary(variant), independent
        above = self._search.restrict_above
        if above is not None and not (len(cutoffs) and above < max(cutoffs)):
            reason = "no cutoff is above it" if len(cutoffs) else "the categories do not depend on the grade"
            raise OreKrigeError(f"`restrict_above` would change no probability, because {reason}. Clear it.")

    def _fit(self, data: PreparedSamples, log: Log) -> FittedState:
        variables = ModelledVariables(data, self._VARIABLES, log, cutoffs=self._cutoffs)
        fit = fit_indicators(variables, self._model, self._search, log, self._ordinary, self._independent)
        columns = [*variables.domains.probability_columns(), SAMPLES]
        return self._fitted(data, fit.model, fit.modelled, columns, fit.make_predictor, log)


class IndicatorFit(NamedTuple):
    model: Model
    modelled: np.ndarray
    make_predictor: Callable[[PreparedSamples, Log], IndicatorPredictor]


def fit_indicators(
    indicators: ModelledVariables,
    model: Model | None,
    search: Search,
    log: Log,
    ordinary: bool = True,
    independent: bool = False,
) -> IndicatorFit:
    """Check the given variogram model or fit one, and set up the kriging of the indicators."""
    samples, domains = indicators.samples, indicators.domains
    by_cutoffs = len(domains.cutoffs) > 0
    if model is None and by_cutoffs and not independent:
        model = fit_structures(samples.coordinates, samples.values, log, FitOptions())
    # A fitted model of one variable names it: the grade, or the first of two categories.
    shares_shape = model is not None and model.size == 1 and list(model.variables) != indicators.names[:-1]
    if model is not None and shares_shape:
        model = made_solvable(check_purpose(model, [samples.name], model.transform or Transform.NONE, (), log), log)
        modelled = samples.values[:, None] if by_cutoffs else indicators.values[:, :1]
    else:
        model = indicators.model_to_use(model, log, independent=independent)
        modelled = indicators.values[:, : model.size]
    system = cokriging_system(samples, model, search)
    return IndicatorFit(model, modelled, partial(IndicatorPredictor, system, domains, shares_shape, ordinary))


class IndicatorPredictor(Predictor):
    """Kriges indicators that share one variogram shape with the same weights. Otherwise it cokriges them."""

    def __init__(
        self,
        system: System | SplitSystem,
        domains: Domains,
        shares_shape: bool,
        ordinary: bool,
        data: PreparedSamples,
        log: Log,
    ) -> None:
        self._domains, self._size = domains, system.model.size
        self._model, indicators = system.model, domains.indicators()
        self._overall_shares = data.means(indicators)
        cut = _cut_indicators(domains, indicators, system.search, data.samples.values)
        self._kriger: Kriger | Cokriger
        if shares_shape and isinstance(system, System):
            values, cut = indicators[:, None], cut[:, None]
            self._kriger = Kriger(system, values, self._overall_shares, ordinary=ordinary, cut_values=cut)
        else:
            values, means, cut = indicators[:, : self._size], self._overall_shares[: self._size], cut[:, : self._size]
            self._kriger = Cokriger(system, values, means, ordinary=ordinary, cut_values=cut)

    def proportions(self, request: Request, known_centres: bool = False) -> tuple[DomainProportions, Usage]:
        """The present domains' proportions, and the samples used. With `known_centres`, blocks carry categories."""
        offsets = request.targets.block_offsets()
        kriged = self._kriger.krige(request, variance=offsets is not None)
        rows = kriged.estimates if isinstance(kriged, Cokriged) else kriged.estimates[:, 0]
        expected = completed(rows, self._overall_shares, request)
        variance, within = self._total(kriged.errors).clip(0), float(self._total(within_block(self._model, offsets)))
        if not known_centres or offsets is None:
            return DomainProportions.kriged(expected, variance, within), kriged.usage
        centre = self._domains.present[:, None] == request.targets.categories
        extension = float(self._total(centre_to_block(self._model, offsets)))
        return DomainProportions.given_centre(expected, variance, within, centre, extension), kriged.usage

    @weighing_far_samples
    def predict(self, request: Request) -> dict[str, np.ndarray]:
        proportions, usage = self.proportions(request)
        return {**self._domains.probability_values(proportions.expected), **usage_columns(usage, request)}

    def _total(self, covariances: np.ndarray) -> np.ndarray:
        """The variances of all the indicators added up. That of one left out is the variance of the others' sum."""
        is_one_left_out = self._size < len(self._overall_shares)
        return np.trace(covariances) + is_one_left_out * covariances.sum(axis=(0, 1))


def _cut_indicators(domains: Domains, indicators: np.ndarray, search: Search, grades: np.ndarray) -> np.ndarray:
    """The indicators after the restriction of high grades, which can move a sample to a lower grade class."""
    if search.restrict_above is None or len(domains.cutoffs) == 0:
        return indicators
    classes = classify(search.cut(grades), domains.cutoffs)
    if not np.isin(classes, domains.present).all():
        raise OreKrigeError(
            f"`restrict_above` is {search.restrict_above:g}, which is in a grade class that has no samples. Change "
            "it, or change `cutoffs`."
        )
    return np.where(classes[:, None] == domains.present, 1.0, 0.0)


def completed(kriged: np.ndarray, overall_shares: np.ndarray, request: Request) -> np.ndarray:
    """Probabilities from the kriged indicators, recovering the last if it was left out."""
    if len(kriged) < len(overall_shares):
        kriged = np.vstack([kriged, 1 - kriged.sum(axis=0)])
    return as_probabilities(kriged, overall_shares, request.tally)
