"""What external drift and collocated cokriging share: a secondary counts only as far as it has earned.

The estimate is K + w r (S - K). K is ordinary kriging, and S is the method with the secondaries that were kept. The
weight w comes from cross-validation, and r is the reliability of the secondaries at the target.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..models.model import Model, Transform, with_sills
from ..prediction import Tally
from ..preparation.holes import holes_of
from ..preparation.prepared import PreparedSamples
from ..preparation.secondaries import (
    filled_beyond_survey,
    reliability_of,
    secondaries_of,
    targets_with_secondaries,
    varying,
)
from ..runtime.log import SERIOUS_STAKE, Log
from ..samples import Samples, Targets
from ..variography.variables import VariableSet, usable_rows
from .kriger import KRIGED_COLUMNS
from .ordinary import OrdinaryKriging
from .secondary_worth import best_multiple, shrunk_weight, supported_secondaries
from .significance import independent_groups, paired_gain
from .single_variable import SingleVariableEstimator
from .state import EFFICIENCY, ESTIMATE, SLOPE, VARIANCE, FittedState, Predictor, PredictorFactory, Request
from .trials import trial_residuals

_FEWEST_JUDGED = 20
LEAST_GAIN, _USEFUL_GAIN = 0.01, 0.03
"""Shares of the RMSE. Below the first a secondary is dropped, and below the second it is of little use."""


class _Blend(NamedTuple):
    """The weight of the method against ordinary kriging, and what cross-validation found of it."""

    weight: float
    variance_factor: float = 1.0
    """The squared error at this weight, over that at the full weight, which the method's variance describes."""
    error: float = np.nan
    error_without: float = np.nan
    """These two are the declustered RMSE of the blend and of ordinary kriging."""
    is_clear: bool = False
    """Whether their difference is too large to be due to chance."""

    @property
    def gain(self) -> float:
        return 1 - self.error / self.error_without if self.error_without else 0.0


class SecondaryEstimator(SingleVariableEstimator):
    """An estimator with dense secondaries. With an automatic model it drops or shrinks those that do not help."""

    _TRIES_SCORES = True
    _grade_model: Model | None = None
    """The variogram model of the grade alone. It is set only while an automatic fit runs."""

    def _has_given_relation(self) -> bool:
        """Whether the user has said how the secondary relates to the grade, which is then taken on trust."""
        return False

    def _kriges_residuals(self) -> bool:
        """Whether the method needs the secondaries at every sample that it uses."""
        return True

    def _prepared(self, samples: Samples, log: Log) -> PreparedSamples:
        return super()._prepared(filled_beyond_survey(samples, samples), log)

    def _usable(self, samples: Samples, log: Log) -> np.ndarray:
        # An automatic run does not know yet which secondaries it will need.
        needs_all = self._kriges_residuals() and self._model and not self._model.secondary_weights
        return usable_rows(samples, VariableSet.RESIDUALS if needs_all else VariableSet.VALUES, log)

    def _covered(self, data: PreparedSamples, kept: Sequence[int] | slice, log: Log) -> PreparedSamples:
        """The samples that the method can use with some of the secondaries."""
        if not self._kriges_residuals():
            return data
        return data.take(usable_rows(data.samples.with_secondaries(kept), VariableSet.RESIDUALS, log))

    def _fit(self, data: PreparedSamples, log: Log) -> FittedState:
        samples, names = data.samples, data.samples.secondary_names
        recorded = dict(self._model.secondary_weights) if self._model else {}
        is_automatic = tuple(recorded) == names if self._model else _can_be_judged(samples)
        is_automatic = is_automatic and bool(names) and not self._has_given_relation()
        if not is_automatic and samples.reliability is None:
            return super()._fit(self._covered(data, slice(None), log), log)

        weights = [recorded[name] if is_automatic and recorded else 1.0 for name in names]
        kept, plain_log, own_log = np.flatnonzero(weights).tolist(), Log(), Log()
        own = plain = self._ordinary(data, None if kept else self._model, plain_log)
        gains, blend = None, _Blend(max(weights))
        if is_automatic and not self._model and plain.model is not None:
            gains = supported_secondaries(data, plain.model)
            kept = sorted(gains)
        if kept:
            fitting = copy(self)
            fitting._grade_model = plain.model if is_automatic else None
            covered = self._covered(data, kept, own_log)
            own = SingleVariableEstimator._fit(fitting, covered.with_secondaries(kept), own_log)
            partner = plain if covered is data else self._ordinary(covered, plain.model, Log())
            if is_automatic:
                blend = _tried_blend(partner, own, blend.weight if self._model else None)
        # The best of several secondaries gains a little by luck alone.
        least = LEAST_GAIN if blend.is_clear or len(names) == 1 else _USEFUL_GAIN
        if kept and (gains is None or blend.gain >= least):
            data, plain = covered, partner
        else:
            own, own_log, kept = plain, plain_log, []
        finding = "" if gains is None else _tell_worth(names, gains if kept else {}, blend, log)
        log.extend(own_log)
        if kept and (blend.weight < 1 or samples.reliability is not None):
            _tell_of_ordinary(plain, own.samples, log)

        model = own.model
        if model is not None and is_automatic:
            stored = [(name, blend.weight * (index in kept)) for index, name in enumerate(names)]
            model = replace(model, secondary_weights=stored)
            if self._model:
                listed = ", ".join(f"{weight:.0%} for '{name}'" for name, weight in stored)
                log.info(f"The model also gives the weights that its own run found: {listed}.")
        make_predictor = partial(_BlendedPredictor, plain.make_predictor, own.make_predictor, kept, blend)
        state = self._fitted(data, model, own.modelled, KRIGED_COLUMNS, make_predictor, Log())
        return replace(state, secondary_finding=finding)

    def _ordinary(self, data: PreparedSamples, model: Model | None, log: Log) -> FittedState:
        kriging = OrdinaryKriging(
            model=model, search=self._search, allow_negative=self._allow_negative, quality=self._wants_quality
        )
        return kriging._fit(data, log)

    def _rescales(self, transform: Transform) -> bool:
        """Whether the sills are rescaled. In normal scores they decide the metal, and not only the variances."""
        return self._grade_model is not None and transform is Transform.NORMAL_SCORES


def rescaled(model: Model, factor: float, reason: str, log: Log) -> Model:
    """A variogram model of normal scores with its sills multiplied by a factor. The kriging weights do not change."""
    if abs(factor - 1) > SERIOUS_STAKE:
        log.info(
            f"For the back-transform to grades, the sills are multiplied by {factor:.2f}, {reason}. Without that, the "
            f"estimate would have too {'much' if factor < 1 else 'little'} metal."
        )
    return with_sills(model, [term.sill * factor for term in model.structures])


def _can_be_judged(samples: Samples) -> bool:
    secondaries = secondaries_of(samples)
    paired = secondaries[np.isfinite(secondaries).all(axis=1)]
    return len(paired) >= _FEWEST_JUDGED and bool(varying(paired).any())


def _tried_blend(plain: FittedState, own: FittedState, weight: float | None) -> _Blend:
    """Cross-validate the blend of ordinary kriging and the method, at a given `weight` or else at the best one."""
    trial = trial_residuals([plain, own])
    before, after = trial.residuals
    changes = (before - after) * reliability_of(own.samples)[trial.rows]
    if weight is None:
        weight = shrunk_weight(*best_multiple(changes, before, trial.weights, trial.groups))
    without, blended, full = (trial.root_mean_square(before - share * changes) for share in (0, weight, 1))
    losses, rival = trial.weights * np.square([before - weight * changes, before])
    groups = independent_groups(own.samples.coordinates, holes_of(own.samples))[trial.rows]
    is_clear = paired_gain(losses, rival, groups).is_clear
    return _Blend(weight, (blended / full) ** 2 if full else 1.0, blended, without, is_clear)


def _tell_of_ordinary(plain: FittedState, samples: Samples, log: Log) -> None:
    if samples.reliability is not None:
        log.info(
            "The secondary fades where its reliability is low, so that far from the survey the estimate is that of "
            f"ordinary kriging. Its mean reliability at the samples is {reliability_of(samples).mean():.0%}."
        )
    log.info(f"Ordinary kriging has its own model: {plain.model}")


def _tell_worth(names: Sequence[str], gains: dict[int, float], blend: _Blend, log: Log) -> str:
    """Log what was kept and gained, and give all of that as one conclusion."""
    judged = [f"'{names[index]}'" for index in gains or range(len(names))]
    subject = f"The secondary {judged[0]} was" if len(judged) == 1 else f"The secondaries {', '.join(judged)} were"
    if not gains:
        text = (
            f"{subject} not worth using: in cross-validation, the estimates were no better, or so little better that "
            "it can be chance. So this estimate is that of ordinary kriging, except that it leaves out any location "
            "where a secondary has no value. To use a secondary anyway, give a `model`."
        )
        log.remark(text)
        return text
    verdict = "of little use" if blend.gain < _USEFUL_GAIN else "worth using" if blend.is_clear else "perhaps useful"
    texts = [
        f"{subject} {verdict}: in cross-validation, the declustered RMSE is {blend.error:.4g}, against "
        f"{blend.error_without:.4g} for ordinary kriging. That gain of {blend.gain:.1%} "
        f"{'is too large to' if blend.is_clear else 'can'} be due to chance."
    ]
    if (weight := blend.weight) < 1:
        texts.append(f"The estimate is {weight:.0%} this method and {1 - weight:.0%} ordinary kriging.")
    if len(gains) > 1:
        shares = ", then ".join(f"{name} by {share:.1%}" for name, share in zip(judged, gains.values()))
        texts.append(f"Each lowers the error of the normal scores further: {shares}.")
    if dropped := ", ".join(f"'{name}'" for index, name in enumerate(names) if index not in gains):
        texts.append(f"The run dropped what adds nothing beyond chance: {dropped}.")
    for text in texts:
        log.info(text)
    return " ".join(texts)


class _BlendedPredictor(Predictor):
    """Ordinary kriging, moved towards the method with the `kept` secondaries by a weight times their reliability."""

    def __init__(
        self,
        make_plain: PredictorFactory,
        make_own: PredictorFactory,
        kept: Sequence[int],
        blend: _Blend,
        data: PreparedSamples,
        log: Log,
    ) -> None:
        self._samples, self._kept, self._blend = data.samples, kept, blend
        self._plain = make_plain(data, log)
        self._own = make_own(data.with_secondaries(kept), log) if kept else None

    def estimable(self, request: Request) -> np.ndarray:
        # Also for those that were dropped, so that the tonnes do not depend on the outcome of a cross-validation.
        return targets_with_secondaries(self._filled(request), len(self._samples.secondary_names), request.tally)

    def _filled(self, request: Request) -> Targets:
        return filled_beyond_survey(request.targets, self._samples)

    def predict(self, request: Request) -> dict[str, np.ndarray]:
        if self._own is None:
            return self._plain.predict(request)
        targets = self._filled(request).with_secondaries(self._kept)
        columns, blend = self._own.predict(replace(request, targets=targets)), self._blend
        reliability = reliability_of(targets)
        if len(rows := np.flatnonzero(blend.weight * reliability < 1)):
            columns[VARIANCE.name] *= blend.variance_factor
            columns[EFFICIENCY.name] = 1 - blend.variance_factor * (1 - columns[EFFICIENCY.name])
            # Both have the same search, so what it found is counted only once.
            plain = self._plain.predict(replace(request.take(rows), tally=Tally()))
            for column, share in ((ESTIMATE, blend.weight), (SLOPE, blend.weight), (VARIANCE, 1), (EFFICIENCY, 1)):
                own, other = columns[column.name], plain[column.name]
                own[rows] = other + share * reliability[rows] * (own[rows] - other)
        return columns
