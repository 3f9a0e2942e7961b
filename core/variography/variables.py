"""The variables that a variogram model describes, for the estimators, the variogram algorithm and the modeller."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from ..geology.domains import Domains, warn_if_unlogged_differ
from ..models.checks import check_purpose, made_solvable
from ..models.model import Model, Transform, select_variables, with_sills
from ..preparation.merging import check_enough, keep
from ..preparation.prepared import PreparedSamples, prepare
from ..preparation.secondaries import NO_SECONDARY, LinearDrift, secondaries_of, with_secondaries
from ..runtime.log import Log, OreKrigeError
from ..runtime.machine import single_threaded_blas
from ..samples import UNKNOWN, Samples
from .fitting import FitOptions, fit_domain_grades, fit_structures
from .overshoot import without_overshoot


class VariableSet(IntEnum):
    """What is modelled. Saved Processing models store these numbers, after 0 for automatic."""

    VALUES = 1
    RESIDUALS = 2
    WITH_SECONDARIES = 3
    INDICATORS = 4
    WITH_INDICATORS = 5
    BY_DOMAIN = 6


WITH_DOMAINS = (VariableSet.INDICATORS, VariableSet.WITH_INDICATORS, VariableSet.BY_DOMAIN)


def usable_rows(samples: Samples, variables: VariableSet, log: Log) -> np.ndarray:
    """Which samples say something about these variables. The log counts the rest."""
    valued = np.isfinite(samples.values)
    logged = None if samples.categories is None else samples.categories != UNKNOWN
    if variables is VariableSet.WITH_SECONDARIES:
        measured = valued | np.isfinite(secondaries_of(samples)).any(axis=1)
        return keep(measured, "none of the variables was measured", log)
    if variables in WITH_DOMAINS and logged is not None:
        warn_if_unlogged_differ(samples, log)
    if variables is VariableSet.INDICATORS and logged is not None:
        return keep(logged, "no category", log, samples.values)
    if variables is VariableSet.WITH_INDICATORS and logged is not None:
        return keep(valued | logged, "no value and no category", log)
    usable = keep(valued, f"no value of '{samples.name}'", log)
    if variables is VariableSet.RESIDUALS:
        usable[usable] = keep(with_secondaries(samples)[usable], NO_SECONDARY, log, samples.values[usable])
    if variables is VariableSet.BY_DOMAIN and logged is not None:
        usable[usable] = keep(logged[usable], "no category", log, samples.values[usable])
    return usable


class ModelledVariables:
    """The variables to model. `values` has a column for each of `names` at the `samples`; NaN is not measured.

    `drifts` names the secondaries whose residuals these are. Sets of variables that involve domains have `domains`.
    """

    domains: Domains

    def __init__(
        self,
        data: PreparedSamples,
        variables: VariableSet,
        log: Log,
        transform: Transform = Transform.NONE,
        cutoffs: Sequence[float] = (),
        *,
        one_is_enough: bool = False,
        are_separate: bool = False,
    ) -> None:
        is_single = variables in (VariableSet.VALUES, VariableSet.RESIDUALS)
        if transform is Transform.NORMAL_SCORES and not is_single:
            raise OreKrigeError(
                "Normal scores can be used only for one variable or its residuals. Set `transform=none`."
            )
        self.samples = samples = data.samples
        self.variables, self.transform = variables, transform
        self.drifts = tuple(samples.secondary_names) if variables is VariableSet.RESIDUALS else ()
        self.names, self.values = [samples.name], samples.values[:, None]
        self._indicator_count, self._has_no_residuals = 0, False
        if variables is not VariableSet.INDICATORS:
            check_enough(samples.values, samples.name)
        if is_single:
            self._use_one_variable(data)
        elif variables is VariableSet.WITH_SECONDARIES:
            self.names = [*self.names, *samples.secondary_names]
            self.values = np.c_[self.values, secondaries_of(samples)]
            for name, column in zip(self.names, self.values.T):
                check_enough(column, name)
        else:
            self._use_domains(Domains.of(samples, cutoffs, log, one_is_enough=one_is_enough, are_separate=are_separate))

    @classmethod
    def from_samples(
        cls,
        samples: Samples,
        variables: VariableSet,
        log: Log,
        *,
        transform: Transform = Transform.NONE,
        cutoffs: Sequence[float] = (),
        cap: float | None = None,
        decluster: bool = True,
    ) -> ModelledVariables:
        """The variables of samples as they were given, which are prepared first."""
        data = prepare(samples, usable_rows(samples, variables, log), cap, decluster, log)
        modelled = cls(data, variables, log, transform, cutoffs)
        log.extend(data.log)
        return modelled

    @property
    def measured(self) -> np.ndarray:
        return ~np.isnan(self.values)

    def fit(self, log: Log, options: FitOptions | None = None) -> Model:
        """Fit a variogram model that the matching estimator accepts."""
        return self.labelled(self._fit_every_variable(log, options or FitOptions()), log)

    def model_to_use(self, given: Model | None, log: Log, *, independent: bool = False) -> Model:
        """The given variogram model, checked, or else a fitted one. With `independent` no variable informs another."""
        model = given or self._fit_every_variable(log, FitOptions())
        model = made_solvable(self.labelled(model, log, independent=independent), log)
        return without_overshoot(model, self.samples.coordinates, self.values, log)

    def labelled(self, model: Model, log: Log, *, independent: bool = False) -> Model:
        """The variogram model with what it is for, less the last indicator. One fitted for another job is refused."""
        if count := self._indicator_count:
            return _indicator_model(model, self.names[:-count], self.names[-count:], independent, log)
        return check_purpose(model, self.names, self.transform, self.drifts, log)

    def fit_domains(self, overall: Model) -> Model:
        """A variogram model of the grade in each domain, on the structures of the `overall` one."""
        variances = self.domains.variances(self.samples.values)
        return fit_domain_grades(self.samples.coordinates, self.values, variances, overall)

    def _fit_every_variable(self, log: Log, options: FitOptions) -> Model:
        if self._has_no_residuals:
            raise OreKrigeError(
                f"The secondary gives '{self.samples.name}' exactly, which leaves no residuals to fit a variogram to. "
                "Check that it is not the same variable, or type a model in `model`."
            )
        coordinates = self.samples.coordinates
        with single_threaded_blas():
            if self.variables is VariableSet.BY_DOMAIN:
                return self.fit_domains(fit_structures(coordinates, self.samples.values, log, options))
            return fit_structures(coordinates, self.values, log, options, self._indicator_count)

    def _use_one_variable(self, data: PreparedSamples) -> None:
        as_scores = self.transform is Transform.NORMAL_SCORES
        values = data.scores if as_scores else self.samples.values
        if self.variables is VariableSet.RESIDUALS:
            residuals = LinearDrift(data, values, as_scores).residuals
            self._has_no_residuals = bool(np.std(residuals) < 1e-9 * np.std(values))
            values = residuals
        self.values = values[:, None]

    def _use_domains(self, domains: Domains) -> None:
        self.domains = domains
        if self.variables is VariableSet.BY_DOMAIN:
            self.names, self.values = domains.grade_names(self.samples.name), domains.grades(self.samples.values)
            return
        self._indicator_count = len(domains.present)
        if self.variables is VariableSet.WITH_INDICATORS:
            self.names, self.values = [*self.names, *domains.present_labels], np.c_[self.values, domains.indicators()]
        else:
            self.names, self.values = domains.present_labels, domains.indicators()


def _indicator_model(model: Model, grades: list[str], labels: list[str], independent: bool, log: Log) -> Model:
    """A variogram model of any grades and then the indicators, cut to what is kriged.

    Cokriging all the indicators would be singular, so the last is left out. Independent kriging keeps it.
    """
    names = [*grades, *labels]
    if independent and model.size != len(names):
        raise OreKrigeError(
            f"Independent kriging needs a model with a row for each of {', '.join(names)}. "
            "Leave `model` empty to fit it."
        )
    model = check_purpose(model, names if model.size >= len(names) else names[:-1], Transform.NONE, (), log)
    if independent:
        return with_sills(model, [np.diag(np.diag(term.sill)) for term in model.structures])
    return select_variables(model, range(len(names) - 1))
