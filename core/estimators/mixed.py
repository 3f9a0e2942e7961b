"""Cokriging a grade together with its rock types (Madani, Maleki and Sepidbar, 2021)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..engine.cholesky import eliminate
from ..engine.factors import SplitSystem
from ..engine.system import System
from ..models.model import Model
from ..models.support import centre_to_block
from ..preparation.prepared import PreparedSamples
from ..runtime.log import Log, OreKrigeError
from ..samples import Samples
from ..variography.variables import ModelledVariables, VariableSet
from .base import Estimator
from .by_domain import CENTRE_ONLY, report_lost_metal, trial_request
from .cokriger import Cokriged, Cokriger, cokriging_system
from .far_samples import weighing_far_samples
from .indicator import completed
from .kriger import is_ordinary, report_means
from .parts import known_proportions
from .quality import usage_columns
from .soft_contacts import without_false_steps
from .state import ESTIMATE, SAMPLES, VARIANCE, FittedState, Predictor, Request


class MixedCokriging(Estimator):
    """Estimates the values and the samples' categories with one variogram model: grade, then indicators but the last.

    A cokriged grade is continuous. It steps at a contact once the target's own category is added as data: wherever
    the targets carry one and, with `condition`, from the most probable at other points. A block mixes its categories,
    so only a known one at its centre is used. With `condition` a model is also fitted so as to leave no step where the
    samples show a soft contact. `variant` is "simple" or "ordinary"; `means` are those of the grade and of each
    category's indicator. With `independent` each variable is kriged alone. Blocks that carry `proportions` use
    those in place of the category at their centre. With `known_domains` a single category is enough.
    """

    _VARIABLES = VariableSet.WITH_INDICATORS
    _CAN_RESTRICT = True

    def __init__(
        self,
        *,
        variant: str = "simple",
        means: Sequence[float] = (),
        condition: bool = False,
        independent: bool = False,
        known_domains: bool = False,
        **shared: Any,
    ) -> None:
        super().__init__(**shared)
        if condition and independent:
            raise OreKrigeError(
                "`condition` has no effect when each variable is kriged separately. Turn it off, or turn off "
                "`independent`."
            )
        self._ordinary, self._means = is_ordinary(variant, means), means
        self._condition, self._independent, self._known = condition, independent, known_domains

    def _usable(self, samples: Samples, log: Log) -> np.ndarray:
        if samples.categories is None:
            raise OreKrigeError("Mixed cokriging needs the samples' categories. Set `categories`.")
        return super()._usable(samples, log)

    def _fit(self, data: PreparedSamples, log: Log) -> FittedState:
        samples, variables = data.samples, ModelledVariables(data, self._VARIABLES, log, one_is_enough=self._known)
        for lacking, what in zip((~variables.measured[:, :2]).sum(axis=0), (f"value of '{samples.name}'", "category")):
            if lacking:
                log.info(f"{lacking:,} samples have no {what}. Their other data are still used.")
        model = self._model_to_use(data, variables, log)
        system = cokriging_system(samples, model, self._search, variables.measured[:, : model.size])
        means = self._given_means(variables.names) if len(self._means) else None
        make_predictor = partial(_MixedPredictor, system, variables, means, self._ordinary, self._condition)
        columns = [ESTIMATE, VARIANCE, SAMPLES, *variables.domains.probability_columns()]
        state = self._fitted(data, model, variables.values[:, : model.size], columns, make_predictor, log)
        if self._condition and not self._known:
            plain = _MixedPredictor(system, variables, means, self._ordinary, False, data, Log())
            request = trial_request(data)
            conditioned, mixed = (predictor.predict(request)[ESTIMATE.name] for predictor in (state.predictor, plain))
            report_lost_metal(conditioned, mixed, data, log)
        return state

    def _model_to_use(self, data: PreparedSamples, variables: ModelledVariables, log: Log) -> Model:
        model = self._model
        if len(variables.domains.present) == 1:
            log.info("There is only one category, so the grade is kriged alone.")
            return ModelledVariables(data, VariableSet.VALUES, log).model_to_use(model, log)
        if self._condition and model is None:
            model = without_false_steps(variables.fit(log), data.samples, variables.domains, log)
        return variables.model_to_use(model, log, independent=self._independent)

    def _given_means(self, names: list[str]) -> np.ndarray:
        means = np.array(self._means, dtype=float)
        if len(means) == len(names) - 1:
            means = np.r_[means, 1 - means[1:].sum()]
        if len(means) != len(names) or means[1:].min() < -1e-9 or abs(means[1:].sum() - 1) > 0.02:
            raise OreKrigeError(
                f"`means` must be the mean of '{names[0]}' and then the proportions of "
                f"{', '.join(names[1:])}, which sum to one. The last may be left out."
            )
        return means


class _MixedPredictor(Predictor):
    def __init__(
        self,
        system: System | SplitSystem,
        variables: ModelledVariables,
        means: np.ndarray | None,
        ordinary: bool,
        condition: bool,
        data: PreparedSamples,
        log: Log,
    ) -> None:
        if means is None:
            means = data.means(variables.values)
            if not ordinary:
                report_means(means, log)
        self._model, self._domains, self._condition = system.model, variables.domains, condition
        self._overall_shares, size = means[1:], system.model.size
        values = variables.values[:, :size]
        cut = np.c_[system.search.cut(values[:, 0]), values[:, 1:]]
        self._kriger = Cokriger(system, values, means[:size], ordinary=ordinary, cut_values=cut)

    @weighing_far_samples
    def predict(self, request: Request) -> dict[str, np.ndarray]:
        kriged = self._kriger.krige(request)
        columns = self._domains.probability_values(completed(kriged.estimates[1:], self._overall_shares, request))
        estimate, variance = kriged.estimates[0], kriged.variances[0]
        targets = request.targets
        proportions = (columns["domain"] == self._domains.present[:, None]) * 1.0
        is_known = np.zeros(len(targets), dtype=bool)
        if targets.categories is not None or targets.proportions is not None:
            given, is_known = known_proportions(targets, self._domains)
            proportions = np.where(is_known, given, proportions)
            columns["domain"] = self._domains.most_probable(proportions)
            request.tally.correct("the category there is not known or has no samples, so it was estimated", ~is_known)
        offsets = targets.block_offsets()
        # A block is not put in its most probable category. Plain cokriging already mixes the categories in it.
        guesses = self._condition and offsets is None
        around_centre = offsets if targets.proportions is None else None
        if around_centre is not None:
            request.tally.correct(CENTRE_ONLY, is_known)
        if self._model.size > 1 and (guesses or is_known.any()):
            shift, gain = self._conditioned(kriged, proportions, around_centre)
            shift *= is_known | guesses
            # A guessed category is no information: all it adds to the error is the shift itself.
            estimate, variance = estimate + shift, np.where(is_known, (variance - gain).clip(0), variance + shift**2)
        return {ESTIMATE.name: estimate, VARIANCE.name: variance, **usage_columns(kriged.usage, request), **columns}

    def _conditioned(
        self, kriged: Cokriged, proportions: np.ndarray, offsets: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The change in the estimate and the fall in its variance, from regressing its error on the indicators'."""
        count = self._model.size - 1
        surprise = proportions[:count] - kriged.estimates[1:]
        of_indicators = kriged.errors[1:, 1:]
        if offsets is not None:
            # The category at the centre tells the block's proportions only roughly.
            of_indicators = of_indicators + centre_to_block(self._model, offsets)[1:, 1:, None]
        rows = np.concatenate([of_indicators, kriged.errors[:1, 1:], surprise[None]])
        (grade, surprise), _ = eliminate(rows, count, 1e-9 * np.diag(self._model.sill)[1:, None])
        return np.sum(grade * surprise, axis=0), np.sum(grade**2, axis=0)
