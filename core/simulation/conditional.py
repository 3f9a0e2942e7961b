"""Conditional simulation as an estimator."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..estimators.base import Estimator
from ..estimators.domain_models import joined_models
from ..estimators.domain_settings import DomainSettings, prepare_by_domain
from ..estimators.quality import needs_quality
from ..estimators.state import FittedState
from ..geology.domains import Domains, ordered_cutoffs
from ..preparation.merging import check_enough
from ..preparation.prepared import PreparedSamples
from ..preparation.secondaries import varying
from ..resources.ranges import FEWEST_FOR_A_RANGE
from ..runtime.log import Log, OreKrigeError, Relay
from ..samples import Samples
from ..variography.likelihood import FEWEST_SAMPLES
from ..variography.variables import VariableSet, usable_rows
from .checks import check_intervals
from .field import GaussianField
from .models import ScoreModels
from .population import Population, Scores, samples_in
from .simulator import Plan, Simulator
from .summaries import realisation_columns, summary_columns

MAX_REALISATIONS = 5_000

MAX_VALUES_AT_SAMPLES = 50_000_000
"""The most samples times realisations. The run holds up to six arrays of that size."""
_PLACES_ACROSS = 2**24
"""The number of steps across the sampled ground. The nugget's noise differs between places one step apart."""


class ConditionalSimulation(Estimator):
    """Draws `realisations` equally likely deposits that pass through the samples, and sums them up at each target.

    It assumes one histogram and jointly Gaussian normal scores, which `model` describes. `predict` gives their mean as
    `estimate`, `variance`, the percentiles `q10`, `q50` and `q90`, and `p_1`, `p_2`... for exceeding the rising
    `cutoffs`. `keep_realisations` adds `sim_1`, `sim_2`... A realisation depends on the `seed` and its own number, and
    not on the other targets or on how many are asked for.

    If the samples have secondaries, the scores are regressed on them, and the model describes the residuals. With
    `known_domains` each of the samples' categories has its own histogram and model, and the targets carry categories
    or proportions; `domain_settings` is as in hard-boundary kriging. The spread includes the doubt over the
    histogram and its mean, unless `known_histogram` takes that of the declustered samples as exact.
    """

    def __init__(
        self,
        *,
        realisations: int = 50,
        seed: int = 0,
        cutoffs: Sequence[float] = (),
        keep_realisations: bool = False,
        known_histogram: bool = False,
        known_domains: bool = False,
        domain_settings: Mapping[str, DomainSettings] | None = None,
        **shared: Any,
    ) -> None:
        super().__init__(**shared)
        if not (1 <= realisations <= MAX_REALISATIONS and realisations == int(realisations)):
            raise OreKrigeError(f"`realisations` must be a whole number from 1 to {MAX_REALISATIONS:,}.")
        if not (0 <= seed < 2**32 and seed == int(seed)):
            raise OreKrigeError(f"`seed` must be a whole number from 0 to {2**32 - 1:,}.")
        self._count, self._seed, self._cutoffs, self._keeps = int(realisations), int(seed), cutoffs, keep_realisations
        self._known_histogram, self._known = known_histogram, known_domains
        self._settings = dict(domain_settings or {})
        if self._settings and not known_domains:
            raise OreKrigeError("`domain_settings` needs known domains. Give `solids` or `target_categories`.")
        searches = [domain.search for domain in self._settings.values() if domain.search]
        if any(search.restrict_above is not None for search in searches):
            raise OreKrigeError(
                "A simulation cannot restrict high grades. In `domain_settings`, use a top cut instead."
            )
        self._wants_quality |= any(map(needs_quality, searches))

    def _prepared(self, samples: Samples, log: Log) -> PreparedSamples:
        if self._known and samples.categories is None:
            raise OreKrigeError("Known domains need the domain of each sample. Set `categories`.")
        usable = usable_rows(samples, VariableSet.BY_DOMAIN if self._known else VariableSet.VALUES, log)
        if samples.secondaries is not None:
            usable[usable] = usable_rows(samples.take(usable), VariableSet.RESIDUALS, log)
        if np.count_nonzero(usable) * self._count > MAX_VALUES_AT_SAMPLES:
            raise OreKrigeError(
                f"{self._count:,} realisations at {np.count_nonzero(usable):,} samples would not fit in memory. Lower "
                f"`realisations` to {MAX_VALUES_AT_SAMPLES // np.count_nonzero(usable):,}, or use longer composites."
            )
        return prepare_by_domain(samples, usable, self._settings, self._cap, self._decluster, log)

    def _fit(self, data: PreparedSamples, log: Log) -> FittedState:
        samples = data.samples
        check_enough(samples.values, samples.name)
        cutoffs = ordered_cutoffs(list(self._cutoffs), log)
        self._review_settings(data, cutoffs, log)
        domains = Domains.of(samples, (), log, one_is_enough=True, are_separate=True) if self._known else None
        labels, rows, names = [""], [np.arange(len(samples))], [samples.name]
        if domains is not None:
            labels, rows = domains.present_labels, [np.flatnonzero(domains.codes == code) for code in domains.present]
            names = domains.grade_names(samples.name) if len(labels) > 1 else names
        scores = [_scores(samples_in(data, inside), name, len(rows) > 1, log) for inside, name in zip(rows, names)]
        models = ScoreModels(samples, rows, scores, names, self._model, log)
        resolution = 2 ** np.ceil(np.log2(np.ptp(samples.coordinates, axis=0).max())) / _PLACES_ACROSS
        populations, modelled = [], np.full((len(samples), len(rows)), np.nan)
        for position, label in enumerate(labels):
            settings = self._settings.get(label, DomainSettings())
            model = models.of(position, settings, self._search)
            # By name, so that a domain keeps its realisations when another domain is added.
            seeds = [self._seed, zlib.crc32(label.encode("utf-8", "replace"))]
            field = GaussianField(model, samples.dimensions, self._count, seeds, resolution)
            search = settings.search_beside(self._search)
            populations.append(Population(label, rows[position], scores[position], model, search, field))
            modelled[rows[position], position] = scores[position].residuals

        plan = Plan(populations, domains, cutoffs, self._known_histogram, self._count if self._keeps else 0)
        columns = [*summary_columns(cutoffs), *([domains.column()] if domains else []), *realisation_columns(plan.kept)]
        model = models.labelled(joined_models([population.model for population in populations]), names)
        return self._fitted(data, model, modelled, columns, partial(Simulator, plan), log)

    def _check(self, log: Log | None) -> None:
        if log is not None and self._model is None:
            check_intervals(self.state, log)

    def _review_settings(self, data: PreparedSamples, cutoffs: np.ndarray, log: Log) -> None:
        # A statement has its own cutoff, and counts the realisations itself.
        log = Relay(log, lasts=False)
        lowest, highest = data.value_range
        for cutoff in cutoffs[cutoffs > highest]:
            log.warn(
                f"The cutoff {cutoff:g} is above the data ({lowest:g} to {highest:g}), and no simulated grade leaves "
                "that range. Check its units."
            )
        if self._count < FEWEST_FOR_A_RANGE:
            log.warn(
                f"With `realisations`={self._count} the variances, percentiles and probabilities are very rough. Use "
                f"at least {FEWEST_FOR_A_RANGE} for those."
            )


def _scores(data: PreparedSamples, name: str, is_one_of_several: bool, log: Log) -> Scores:
    samples = data.samples
    if samples.secondaries is None:
        return Scores(data, False, log)
    if is_one_of_several and (
        len(samples) < FEWEST_SAMPLES or np.ptp(samples.values) == 0 or not varying(samples.secondaries).any()
    ):
        log.info(f"'{name}' has too few different values to relate to the secondary, and is simulated without it.")
        return Scores(data, False, log)
    scores = Scores(data, True, Log())
    log.info(
        f"The secondary explains {1 - scores.unexplained:.0%} of the variance of the normal scores of '{name}' "
        f"(correlation {scores.correlation:.2f}). The rest is simulated."
    )
    return scores
