"""Ordinary kriging within hard boundaries: the usual practice, and the baseline for the other domain methods."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..engine.search import Search
from ..engine.system import System
from ..geology.domains import Domains, classify
from ..geology.mixtures import DomainProportions, Mixture, mix
from ..models.model import Model, variable_alone
from ..prediction import Tally
from ..preparation.prepared import PreparedSamples
from ..runtime.log import Log, OreKrigeError
from ..samples import Samples
from ..variography.variables import ModelledVariables, VariableSet
from .by_domain import CENTRE_ONLY, DomainEstimator, domain_means, report_lost_metal, trial_request
from .domain_models import DomainModels
from .domain_settings import DomainSettings, prepare_by_domain
from .far_samples import weighing_far_samples
from .indicator import IndicatorFit, fit_indicators
from .kriger import KRIGED_COLUMNS, Kriger
from .parts import in_sampled_domains
from .quality import needs_quality, review_search
from .state import ESTIMATE, SAMPLES, VARIANCE, WITHIN, FittedState, Predictor, PredictorFactory, Request

_LEAST_PROPORTION = 0.002
"""The smallest proportion of a target for which a domain is kriged there."""


class HardBoundaryKriging(DomainEstimator):
    """Puts each target in one domain and kriges it from that domain's samples alone.

    With `known_domains` the targets carry their categories. Otherwise a category is the most probable one by indicator
    cokriging, and a grade class is that of an ordinary kriging estimate. A block of estimated categories is not put in
    one: it mixes them in their expected proportions. `variance` includes the chance of other categories in it, and
    `var_within` leaves it out. A domain also uses the samples within `soft_distance` of its own. `model` has a variable
    per domain, or one that serves them all.

    With known domains, `domain_settings` gives any of them its own `DomainSettings`, by name. Targets may then also
    carry `proportions`. Each part of a block is kriged in its own domain, as `grade_1`, `grade_2`..., and `estimate` is
    their mean by volume.
    """

    def __init__(
        self, *, soft_distance: float = 0.0, domain_settings: Mapping[str, DomainSettings] | None = None, **shared: Any
    ) -> None:
        super().__init__(**shared)
        if not soft_distance >= 0:
            raise OreKrigeError(f"`soft_distance` must be zero or more, not {soft_distance:g}.")
        self._soft_distance, self._settings = soft_distance, dict(domain_settings or {})
        if self._settings and (not self._known or len(self._cutoffs)):
            raise OreKrigeError(
                "`domain_settings` needs named domains that are known at the targets. Give `solids` or "
                "`target_categories`, and no `cutoffs`."
            )
        self._wants_quality |= any(needs_quality(domain.search) for domain in self._settings.values() if domain.search)

    def _prepared(self, samples: Samples, log: Log) -> PreparedSamples:
        return prepare_by_domain(samples, self._usable(samples, log), self._settings, self._cap, self._decluster, log)

    def _fit(self, data: PreparedSamples, log: Log) -> FittedState:
        samples, grades = data.samples, self._grades(data, log, are_separate=self._known)
        domains = grades.domains
        settings = [self._settings.get(label, DomainSettings()) for label in domains.present_labels]
        models = DomainModels(grades, settings, self._model, self._search, partial(self._overall_model, data, log), log)
        model, modelled = models.model, grades.values if models.model.size > 1 else samples.values[:, None]
        systems = {}
        for position, (code, domain) in enumerate(zip(domains.present, settings)):
            search, usable = domain.search_beside(self._search), self._usable_in(samples, domains, code, log)
            systems[code] = System(samples, variable_alone(model, position % model.size), search, usable[:, None])
            if search != self._search:
                review_search(search, samples.take(usable), False, log)

        make_predictor: PredictorFactory
        if self._known:
            contacts = None
            if len(domains.present) > 1:
                # Where the domains matter, the grade's variogram is mostly theirs. So they need no model of their own.
                indicators = ModelledVariables(
                    data, VariableSet.INDICATORS, Log(), cutoffs=self._cutoffs, are_separate=True
                )
                contacts = fit_indicators(indicators, _shape_of_contacts(models.overall), Search(), Log())
            caps = [self._cap if domain.cap is None else domain.cap for domain in settings]
            make_predictor = partial(_KnownDomains, systems, grades, contacts, caps)
        elif len(self._cutoffs):
            log.warn(
                "Hard boundaries between estimated grade classes are usually less accurate than no domains at all. "
                "The grade above a cutoff comes out too high, and the variance too low. Domain-weighted kriging is "
                "the better choice."
            )
            make_predictor = partial(_EstimatedClasses, systems, grades, System(samples, models.overall, self._search))
        else:
            categories = self._fit_indicators(data, models.overall if model.size == 1 else None, log)
            make_predictor = partial(_EstimatedCategories, systems, grades, categories)
        state = self._fitted(data, model, modelled, [*KRIGED_COLUMNS, domains.column(), WITHIN], make_predictor, log)
        if isinstance(state.predictor, _EstimatedCategories):
            report_lost_metal(*state.predictor.both_estimates(trial_request(data)), data, log)
        return state

    def _usable_in(self, samples: Samples, domains: Domains, code: int, log: Log) -> np.ndarray:
        coordinates, inside = samples.coordinates, domains.codes == code
        if not self._soft_distance:
            return inside
        distances = cKDTree(coordinates[inside]).query(coordinates, distance_upper_bound=2 * self._soft_distance)[0]
        usable = distances <= self._soft_distance
        log.info(
            f"'{domains.labels[code]}' also uses {np.count_nonzero(usable & ~inside):,} nearby samples of other "
            "domains."
        )
        return usable


def _shape_of_contacts(overall: Model) -> Model:
    """A variogram model for the indicators of bodies of rock: no nugget, and a straight rise from the origin."""
    terms = [replace(term, kind="spherical") for term in overall.structures if term.ellipsoid and term.sill.any()]
    return Model(terms or overall.structures)


class _HardPredictor(Predictor):
    """Kriges each domain with its own system. Subclasses say which domains a target is in."""

    def __init__(
        self,
        systems: dict[int, System],
        grades: ModelledVariables,
        data: PreparedSamples,
        caps: Sequence[float | None] = (),
    ) -> None:
        """Set up the domains' kriging. A top cut in `caps` also holds for samples taken from across a soft boundary."""
        values, means = data.samples.values[:, None], domain_means(grades.values, data)
        self._domains = grades.domains
        self._krigers = [
            Kriger(system, values if cap is None else values.clip(max=cap), mean, ordinary=True)
            for system, mean, cap in zip_longest(systems.values(), means, caps)
        ]

    def _krige(
        self, request: Request, chosen: np.ndarray, proportions: DomainProportions | None = None
    ) -> tuple[dict[str, np.ndarray], Mixture]:
        """The columns of the `chosen` domain at each target; and the mixture of the domains with `proportions`."""
        is_chosen = chosen == self._domains.present[:, None]
        expected, scatter = proportions or DomainProportions(is_chosen * 1.0, np.ones(len(chosen)))
        expected = np.where(is_chosen | (expected >= _LEAST_PROPORTION), expected, 0.0)
        columns = {column.name: np.full(len(chosen), np.nan) for column in KRIGED_COLUMNS}
        grades, variances = np.zeros((2, *expected.shape))
        for position, kriger in enumerate(self._krigers):
            rows = np.flatnonzero(is_chosen[position] | (expected[position] > 0))
            if len(rows):
                found, shown = kriger.krige(request.take(rows)).columns(), is_chosen[position, rows]
                grades[position, rows], variances[position, rows] = found[ESTIMATE.name], found[VARIANCE.name]
                for name, column in found.items():
                    columns.setdefault(name, np.full(len(chosen), np.nan))[rows[shown]] = column[shown]
        mixture = mix(DomainProportions(expected / expected.sum(axis=0), scatter), grades, variances)
        # The error of the chosen domain's grade, as an estimate of the whole mixture.
        variance = mixture.within + mixture.between + (columns[ESTIMATE.name] - mixture.estimate) ** 2
        return {**columns, VARIANCE.name: variance, WITHIN.name: columns[VARIANCE.name], "domain": chosen}, mixture


class _KnownDomains(_HardPredictor):
    needs_categories = keeps_parts = True

    def __init__(
        self,
        systems: dict[int, System],
        grades: ModelledVariables,
        contacts: IndicatorFit | None,
        caps: Sequence[float | None],
        data: PreparedSamples,
        log: Log,
    ) -> None:
        super().__init__(systems, grades, data, caps)
        self._indicators = contacts and contacts.make_predictor(data, log)
        self._searches = {code: system.search for code, system in systems.items()}

    def searches(self) -> Mapping[int, Search]:
        return self._searches

    def estimable(self, request: Request) -> np.ndarray:
        return in_sampled_domains(request, self._domains.present)

    @weighing_far_samples
    def predict(self, request: Request) -> dict[str, np.ndarray]:
        proportions, targets = None, request.targets
        may_mix = targets.proportions is None and targets.block_offsets() is not None
        if may_mix and self._indicators is not None and not request.estimate_only:
            proportions = self._indicators.proportions(replace(request, tally=Tally()), known_centres=True)[0]
            request.tally.correct(CENTRE_ONLY, np.ones(len(request.targets), dtype=bool))
        return self._krige(request, np.asarray(request.targets.categories), proportions)[0]


class _EstimatedCategories(_HardPredictor):
    def __init__(
        self,
        systems: dict[int, System],
        grades: ModelledVariables,
        categories: IndicatorFit,
        data: PreparedSamples,
        log: Log,
    ) -> None:
        super().__init__(systems, grades, data)
        self._indicators = categories.make_predictor(data, log)

    @weighing_far_samples
    def predict(self, request: Request) -> dict[str, np.ndarray]:
        columns, (estimate, within, between) = self._most_probable(request)
        if request.targets.block_offsets() is not None:
            columns.update({ESTIMATE.name: estimate, VARIANCE.name: within + between, WITHIN.name: within})
        return columns

    def both_estimates(self, request: Request) -> tuple[np.ndarray, np.ndarray]:
        """The estimates in the most probable domain, and those of all the domains weighted by their probabilities."""
        columns, mixture = self._most_probable(request)
        found = columns[SAMPLES.name] > 0
        return columns[ESTIMATE.name][found], mixture.estimate[found]

    def _most_probable(self, request: Request) -> tuple[dict[str, np.ndarray], Mixture]:
        proportions = self._indicators.proportions(request)[0]
        return self._krige(request, self._domains.most_probable(proportions.expected), proportions)


class _EstimatedClasses(_HardPredictor):
    def __init__(
        self, systems: dict[int, System], grades: ModelledVariables, overall: System, data: PreparedSamples, log: Log
    ) -> None:
        super().__init__(systems, grades, data)
        values, self._spread = data.samples.values, float(np.ptp(data.value_range))
        self._overall = Kriger(overall, values[:, None], values[data.counted].mean(), ordinary=True)

    @weighing_far_samples
    def predict(self, request: Request) -> dict[str, np.ndarray]:
        estimates = self._overall.krige(request, variance=False).estimates[0, 0]
        # Rounding must not move a sample that equals a cutoff into the class below.
        classes, present = classify(estimates + 1e-12 * self._spread, self._domains.cutoffs), self._domains.present
        return self._krige(request, present[np.abs(classes - present[:, None]).argmin(axis=0)])[0]
