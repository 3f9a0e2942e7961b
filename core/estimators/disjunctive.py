"""Disjunctive and multi-Gaussian kriging: grades, and the chance of exceeding cutoffs.

Any function of the normal score Y, such as the grade or the indicator of a cutoff, is a series Σ fₙ Hₙ(Y) of Hermite
polynomials. For jointly Gaussian pairs with the correlogram ρ, the polynomials are uncorrelated with each other, and Hₙ
has the covariance ρⁿ. So each is simple-kriged by itself, and the estimate and its variance are

    Σ fₙ Hₙ*    and    Σ fₙ² σₙ².

The sill must therefore be 1. Multi-Gaussian kriging instead integrates the same function over the normal
distribution of the kriged score.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from ..engine.covariance import Support
from ..engine.system import System
from ..gaussian import hermite
from ..gaussian.anamorphosis import Anamorphosis
from ..gaussian.recoveries import Balance, Recoveries, corrected
from ..geology.domains import ordered_cutoffs
from ..models.correlograms import NUGGET
from ..models.model import Model, Transform, standardised
from ..models.support import correlations_in_block
from ..prediction import Column, ColumnRole, cutoff_columns
from ..preparation.ordering import trial_places
from ..preparation.prepared import PreparedSamples
from ..runtime.log import Log, OreKrigeError
from ..samples import Targets
from ..variography.bigaussian import check_bigaussian
from ..variography.fitting import FitOptions
from ..variography.likelihood import FEWEST_SAMPLES
from ..variography.variables import ModelledVariables
from .base import Estimator
from .kriger import SINGULAR
from .quality import usage_columns
from .state import ESTIMATE, SAMPLES, VARIANCE, FittedState, Predictor, Request

METHODS = ("disjunctive", "multi-gaussian")

_TRIAL_PLACES = 1_500

ORE = Column("ore", "ore or waste", ColumnRole.ORE, ("waste", "ore"))


class _Outputs(NamedTuple):
    """What is wanted besides the estimate and its variance."""

    cutoffs: np.ndarray
    ore_cutoff: float | None
    ore_probability: float
    recoveries: bool
    correct: bool


class _Distribution(NamedTuple):
    """The histogram on the targets' support, and the functions of its score that are estimated."""

    support: Support
    anamorphosis: Anamorphosis
    thresholds: np.ndarray
    excesses: list[Anamorphosis]
    """The excess of the grade over each cutoff, which is zero below the cutoff."""
    coefficients: np.ndarray
    """The Hermite coefficients, with a column for the grade, for each cutoff's indicator and for each excess."""
    balance: Balance | None = None


class DisjunctiveKriging(Estimator):
    """Estimates grades and the chance of exceeding cutoffs.

    It assumes a stationary histogram and jointly Gaussian pairs of normal scores, which the variogram model describes.

    Gives `p_1`, `p_2`... for exceeding the rising `cutoffs`, and `ore` where the chance of exceeding `ore_cutoff` (by
    default the lowest) is at least `ore_probability`. Blocks follow the discrete Gaussian model. `recoveries` adds
    `metal_1`, `grade_1`... above each cutoff. `method` may also be "multi-gaussian". `polynomials` is chosen from the
    variance explained unless given. Without `correct` the raw series is returned, impossible values included.
    """

    _CAN_RESTRICT = True

    def __init__(
        self,
        *,
        cutoffs: Sequence[float] = (),
        method: str = "disjunctive",
        polynomials: int | None = None,
        ore_cutoff: float | None = None,
        ore_probability: float = 0.5,
        recoveries: bool = False,
        correct: bool = True,
        **shared: Any,
    ) -> None:
        super().__init__(**shared)
        if method not in METHODS:
            raise OreKrigeError(f"The method must be one of {', '.join(METHODS)}, not {method!r}.")
        if polynomials is not None and not 1 <= polynomials <= hermite.MAX_POLYNOMIALS:
            raise OreKrigeError(f"`polynomials` must be from 1 to {hermite.MAX_POLYNOMIALS}, not {polynomials}.")
        if not 0 <= ore_probability <= 1:
            raise OreKrigeError(f"`ore_probability` must be from 0 to 1, not {ore_probability:g}.")
        if ore_cutoff is not None and ore_cutoff not in cutoffs:
            raise OreKrigeError(f"`ore_cutoff` ({ore_cutoff:g}) is not one of the `cutoffs`. Add it to them.")
        self._is_disjunctive, self._polynomials = method == "disjunctive", polynomials
        self._outputs = _Outputs(np.array(cutoffs, dtype=float), ore_cutoff, ore_probability, recoveries, correct)

    def _fit(self, data: PreparedSamples, log: Log) -> FittedState:
        variables = ModelledVariables(data, self._VARIABLES, log, Transform.NORMAL_SCORES)
        outputs = self._outputs._replace(cutoffs=ordered_cutoffs(self._outputs.cutoffs.tolist(), log))
        _review_histogram(data, outputs.cutoffs, log)
        model = self._unit_model(variables, log)
        bigaussian = check_bigaussian(data.samples.coordinates, data.scores)
        if not bigaussian.holds:
            log.warn(
                "The grades fail the bi-Gaussian check, so the probabilities are less reliable. The madogram of their "
                f"normal scores is {bigaussian.ratio:.2f} times the value that the method assumes. The usual causes "
                "are sharp contacts or many equal values. Validate the probabilities, or estimate each domain "
                "separately."
            )
        order = self._choose_order(data.anamorphosis, log) if self._is_disjunctive else 0
        system = System(data.samples, model, self._search, powers=max(order, 1))
        make_predictor = partial(_DisjunctivePredictor, system, self._is_disjunctive, outputs)
        state = self._fitted(data, model, variables.values, _columns(outputs), make_predictor, log)
        return replace(state, bigaussian=bigaussian, polynomials=order)

    def _unit_model(self, variables: ModelledVariables, log: Log) -> Model:
        # Scaling a fitted sill down to 1 would shrink the short lags too, and with them the variances.
        model = variables.model_to_use(self._model or variables.fit(log, FitOptions(total_sill=1.0)), log)
        sill = model.sill[0, 0]
        if abs(sill - 1) > 1e-3:
            log.warn(f"The model's sill of {sill:.4g} was rescaled to 1, the variance of normal scores.")
        return standardised(model) if abs(sill - 1) > 1e-12 else model

    def _choose_order(self, anamorphosis: Anamorphosis, log: Log) -> int:
        order = self._polynomials or hermite.automatic_order(anamorphosis)
        explained = np.sum(hermite.coefficients(anamorphosis, order)[1:] ** 2) / anamorphosis.variance
        log.info(f"With `polynomials`={order}, the polynomials explain {explained:.1%} of the variance.")
        if explained < 0.9:
            log.warn(
                f"The polynomials explain only {explained:.0%} of the variance, so the variance of the estimates is "
                f"too small. Raise `polynomials`, or {'set' if self._cap is None else 'lower'} `cap`."
            )
        return order


def _columns(outputs: _Outputs) -> list[Column]:
    cutoffs = outputs.cutoffs
    columns = [ESTIMATE, VARIANCE, SAMPLES, *cutoff_columns("p", "probability", ColumnRole.PROBABILITY, cutoffs)]
    if outputs.recoveries:
        columns += cutoff_columns("metal", "metal per tonne of block", ColumnRole.RECOVERY, cutoffs)
        columns += cutoff_columns("grade", "mean grade", ColumnRole.RECOVERY, cutoffs)
    return [*columns, ORE] if len(cutoffs) else columns


def _review_histogram(data: PreparedSamples, cutoffs: np.ndarray, log: Log) -> None:
    values, shares = data.anamorphosis.values, data.anamorphosis.shares
    for cutoff in cutoffs[(cutoffs < values[0]) | (cutoffs >= values[-1])]:
        log.warn(
            f"The cutoff {cutoff:g} is outside the data ({values[0]:g} to {values[-1]:g}), so its probability is "
            f"{int(cutoff < values[0])} everywhere. Check its units."
        )
    if shares.max() > 0.2 and len(data.samples) > 20:
        log.warn(
            f"{shares.max():.0%} of the samples, by weight, have the same value, {values[shares.argmax()]:g}. They "
            "are put in order by the grades of their neighbours, so the probabilities for cutoffs near that value are "
            "only approximate."
        )


class _DisjunctivePredictor(Predictor):
    def __init__(
        self, system: System, is_disjunctive: bool, outputs: _Outputs, data: PreparedSamples, log: Log
    ) -> None:
        self._is_disjunctive, self._outputs, self._cutoffs = is_disjunctive, outputs, outputs.cutoffs
        self._anamorphosis, self._order = data.anamorphosis, system.powers
        self.values_per_sample = self._order
        above, cut = system.search.restrict_above, None
        if above is not None:
            cut = hermite.polynomials(data.cut_scores(above), self._order)[1:, :, None, None]
        self._system = system.with_columns(hermite.polynomials(data.scores, self._order)[1:, :, None, None], cut)
        self._distributions: dict[Any, _Distribution] = {}
        self._data = data

    def _distribution(self, targets: Targets) -> _Distribution:
        offsets = targets.block_offsets()
        key = None if offsets is None else offsets.tobytes()
        if key not in self._distributions:
            anamorphosis, support = self._anamorphosis, Support()
            if offsets is not None:
                within = np.zeros((len(offsets), len(offsets)))
                for term in self._system.model.structures:
                    if term.kind != NUGGET:
                        within += term.sill[0, 0] * correlations_in_block(term, offsets)
                anamorphosis = hermite.change_of_support(anamorphosis, within)
                # The block's score is the mean of its points' scores, brought back to unit variance.
                support = replace(support, offsets=offsets, scale=1 / np.sqrt(max(within.mean(), 1e-12)))
            thresholds = anamorphosis.gaussian_cutoffs(self._cutoffs)
            cutoffs = self._cutoffs if self._outputs.recoveries else ()
            excesses = [Anamorphosis((anamorphosis.values - cutoff).clip(0), anamorphosis.shares) for cutoff in cutoffs]
            grade, *others = (hermite.coefficients(function, self._order) for function in (anamorphosis, *excesses))
            coefficients = np.column_stack([grade, hermite.exceedance_coefficients(thresholds, self._order), *others])
            distribution = _Distribution(support, anamorphosis, thresholds, excesses, coefficients)
            self._distributions[key] = distribution._replace(balance=self._balance(distribution))
        return self._distributions[key]

    def _balance(self, distribution: _Distribution) -> Balance | None:
        """The balance, or None while samples are left out: it matters only to totals, and is costly."""
        samples, is_whole = self._data.samples, self._data.counted.all()
        if not (self._is_disjunctive and self._outputs.correct and is_whole) or len(samples) < FEWEST_SAMPLES:
            return None
        places = trial_places(samples.coordinates, _TRIAL_PLACES, also_near_samples=True)
        products = self._system.products(places, distribution.support)
        found = products.usage.counts[0] >= self._system.search.fewest_samples
        gram = products.gram[..., found]
        raw = self._sum_series(distribution, gram[:, 1, 0], (1 - gram[:, 0, 0]).clip(0))
        return Balance(raw, gram[0, 0, 0], self._cutoffs, self._anamorphosis.values[[0, -1]])

    def predict(self, request: Request) -> dict[str, np.ndarray]:
        distribution = self._distribution(request.targets)
        products = self._system.products(
            request.targets.coordinates, distribution.support, request.leave_out, describe=request.wants_quality
        )
        request.tally.correct(SINGULAR, products.singular)
        kriged, variances = products.gram[:, 1, 0], (1 - products.gram[:, 0, 0]).clip(0)
        if self._is_disjunctive:
            found = self._sum_series(distribution, kriged, variances)
        else:
            found = self._integrate(distribution, -kriged[0], variances[0])
        if self._outputs.correct:
            found = corrected(found, self._cutoffs, self._anamorphosis.values[[0, -1]], request.tally)

        columns = {ESTIMATE.name: found.estimate, VARIANCE.name: found.variance}
        columns.update(usage_columns(products.usage, request))
        columns.update({f"p_{number}": row for number, row in enumerate(found.tonnage, start=1)})
        for number, (metal, tonnage) in enumerate(zip(found.metal, found.tonnage), start=1):
            columns[f"metal_{number}"] = metal
            columns[f"grade_{number}"] = metal / np.where(tonnage > 1e-12, tonnage, np.nan)
        if len(self._cutoffs):
            chosen = 0 if self._outputs.ore_cutoff is None else np.searchsorted(self._cutoffs, self._outputs.ore_cutoff)
            columns[ORE.name] = found.tonnage[chosen] >= self._outputs.ore_probability
        return columns

    def _sum_series(self, distribution: _Distribution, kriged: np.ndarray, variances: np.ndarray) -> Recoveries:
        coefficients = distribution.coefficients
        sums = coefficients[0, :, None] + coefficients[1:].T @ kriged
        if distribution.balance is not None:
            sums -= distribution.balance.amounts(1 - variances[0])
        # At a sample the truncated series only comes near what is known.
        is_sample = variances[0] < 1e-10
        if self._outputs.correct and is_sample.any():
            known = distribution.anamorphosis.values_of(-kriged[0, is_sample])
            excess = known - self._cutoffs[:, None]
            sums[:, is_sample] = np.vstack([known, excess > 0, excess.clip(0)])[: len(sums)]
        variance = coefficients[1:, 0] ** 2 @ variances
        return Recoveries.from_rows(sums, variance, self._cutoffs)

    def _integrate(self, distribution: _Distribution, means: np.ndarray, variances: np.ndarray) -> Recoveries:
        tonnage = ndtr((means - distribution.thresholds[:, None]) / np.sqrt(np.maximum(variances, 1e-20)))
        excesses = [function.moments(means, variances)[0] for function in distribution.excesses]
        estimate, variance = distribution.anamorphosis.moments(means, variances)
        return Recoveries.from_rows(np.vstack([estimate, tonnage, *excesses]), variance, self._cutoffs)
