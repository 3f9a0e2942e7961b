"""Each domain's grade weighted by its probability (Emery and Ortiz)."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from ..engine.factors import SplitSystem
from ..engine.system import System
from ..geology.mixtures import DomainProportions, mix
from ..models.files import read_model
from ..models.model import Model
from ..models.summary import model_lines
from ..prediction import Column, ColumnRole, Tally
from ..preparation.prepared import PreparedSamples
from ..runtime.log import Log
from ..variography.variables import ModelledVariables
from .by_domain import DomainEstimator, domain_means
from .cokriger import Cokriger, cokriging_system
from .far_samples import weighing_far_samples
from .indicator import IndicatorFit
from .parts import known_proportions
from .quality import usage_columns
from .state import ESTIMATE, SAMPLES, VARIANCE, WITHIN, FittedState, Predictor, Request

_NO_PROPORTION = 1e-13
"""The proportion that counts as none. Rounding leaves less than this to a domain that is not in the neighbourhood."""


class DomainWeightedKriging(DomainEstimator):
    """Cokriges every domain's grade everywhere, and weights them by the cokriged probabilities of the domains.

    `variance` includes the doubt over the domain, and `var_within` leaves it out. For a block the probabilities are
    the domains' expected proportions of it. `model` has a variable per domain; one of the grade alone lends its
    structures to the domains and their indicators. `indicator_model` is the latter's. With `known_domains` the
    targets carry their categories or their proportions, which take the place of the probabilities.

    `z_1`, `var_1`... are each domain's own estimate and variance. Without `each_domain` they are left out, and a model
    with no cross sills then kriges a domain only where its proportion is above zero.
    """

    def __init__(
        self, *, indicator_model: Model | str | PathLike[str] | None = None, each_domain: bool = True, **shared: Any
    ) -> None:
        super().__init__(**shared)
        self._indicator_model, self._each_domain = indicator_model, each_domain

    def _fit(self, data: PreparedSamples, log: Log) -> FittedState:
        grades = self._grades(data, log)
        model, overall = self._model, None
        if model is None or model.size == 1:
            overall = self._overall_model(data, log)
            model = grades.fit_domains(overall)
        shape = overall if len(self._cutoffs) or self._model else None
        indicators = None
        if len(grades.names) == 1:
            model = overall or model
        else:
            given = read_model(self._indicator_model) if self._indicator_model else shape
            indicators = self._fit_indicators(data, given, log)
            for line in model_lines(indicators.model, "The variogram of the domain indicators", "`indicator_model`"):
                log.info(line)
        model = model if model is overall else grades.model_to_use(model, log)
        system = cokriging_system(data.samples, model, self._search, grades.measured)
        columns = [ESTIMATE, VARIANCE, WITHIN, SAMPLES, *grades.domains.probability_columns()]
        for prefix, title in (("z", "estimate"), ("var", "variance")) if self._each_domain else ():
            for number, label in enumerate(grades.domains.labels, start=1):
                columns.append(Column(f"{prefix}_{number}", f"{title} if in {label}", ColumnRole.DETAIL, domain=label))
        make_predictor = partial(_WeightedPredictor, system, grades, indicators, self._known, self._each_domain)
        return self._fitted(data, system.model, grades.values, columns, make_predictor, log)


class _WeightedPredictor(Predictor):
    def __init__(
        self,
        system: System | SplitSystem,
        grades: ModelledVariables,
        indicators: IndicatorFit | None,
        known: bool,
        each_domain: bool,
        data: PreparedSamples,
        log: Log,
    ) -> None:
        self._domains, self._indicators = grades.domains, indicators and indicators.make_predictor(data, log)
        self.needs_categories, self._each_domain = known, each_domain
        # The log counts the cut samples of every domain.
        self._kriges_all = each_domain or system.search.restrict_above is not None
        means, cut = domain_means(grades.values, data), system.search.cut(grades.values)
        self._kriger = Cokriger(system, grades.values, means, ordinary=True, cut_values=cut)

    def estimable(self, request: Request) -> np.ndarray:
        if not self.needs_categories:
            return super().estimable(request)
        is_known = known_proportions(request.targets, self._domains)[1]
        request.tally.miss("the domain there is not known, or has no samples", ~is_known)
        return is_known

    @weighing_far_samples
    def predict(self, request: Request) -> dict[str, np.ndarray]:
        known = known_proportions(request.targets, self._domains)[0] if self.needs_categories else None
        if self._indicators is None:
            kriged = self._kriger.krige(request)
            usage = kriged.usage
        else:
            counted = replace(request, tally=Tally()) if self.needs_categories else request
            proportions, usage = self._indicators.proportions(counted)
            needed = None if self._kriges_all else (proportions.expected if known is None else known) > _NO_PROPORTION
            # The samples of all the domains together decide the pass, and each domain then searches that far.
            kriged = self._kriger.krige(request, passes=usage.passes, needed=needed)
            usage = usage._replace(is_restricted=kriged.usage.is_restricted)
        if known is not None:
            proportions = DomainProportions(known, np.zeros(len(request.targets)))
        grades, variances = kriged.estimates, kriged.variances
        estimate, within, between = mix(proportions, grades, kriged.errors)
        columns = {ESTIMATE.name: estimate, VARIANCE.name: within + between, WITHIN.name: within}
        for prefix, rows in (("z", grades), ("var", variances)) if self._each_domain else ():
            columns.update({f"{prefix}_{n}": row for n, row in enumerate(self._domains.spread(rows, np.nan), start=1)})
        return {**columns, **usage_columns(usage, request), **self._domains.probability_values(proportions.expected)}
