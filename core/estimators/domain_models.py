"""The variogram model of each domain, for kriging within hard boundaries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Callable

import numpy as np

from ..engine.search import Search
from ..models.checks import check_purpose
from ..models.files import read_model
from ..models.model import Model, Transform, main_shape, variable_alone, with_sills
from ..runtime.log import SERIOUS_STAKE, TRIVIAL_STAKE, Log, OreKrigeError, with_stake
from ..variography.fitting import FitOptions, fit_structures, rounded_sill
from ..variography.likelihood import FEWEST_SAMPLES
from ..variography.variables import ModelledVariables
from .domain_settings import DomainSettings


class DomainModels:
    """The domains' variogram models. `model` has a variable for each sampled domain, or one that serves them all.

    A domain takes its own model, or else the `shared` one, or else one that is fitted to its samples. The cross sills
    of a shared model are not used.
    """

    def __init__(
        self,
        grades: ModelledVariables,
        settings: Sequence[DomainSettings],
        shared: Model | None,
        search: Search,
        find_overall: Callable[[], Model],
        log: Log,
    ) -> None:
        self._grades, self._settings, self._shared, self._search = grades, settings, shared, search
        self._find_overall, self._log = find_overall, log
        is_plain = not any(domain.model or len(domain.orientation) for domain in settings)
        if is_plain and shared is not None:
            self.model = self.overall if shared.size == 1 else grades.model_to_use(shared, log)
        else:
            with log.gathered() as self._log:
                models = [self._of(index) for index in range(len(settings))]
            self.model, self._log = grades.model_to_use(joined_models(models), log), log
            if len(settings) == 1:
                # With the grade's own name, the model can be given back to this method or to any other.
                self.model = replace(self.model, variables=[grades.samples.name])

    @cached_property
    def overall(self) -> Model:
        """The variogram model without domains. If every domain brings its own, that with most samples serves."""
        if all(domain.model for domain in self._settings):
            return self._of(int(self._grades.measured.sum(axis=0).argmax()))
        return self._find_overall()

    def _of(self, position: int) -> Model:
        domain, label = self._settings[position], self._grades.domains.present_labels[position]
        try:
            model = domain.turned_model(self._given(position) or self._fitted(position))
            for term in model.structures:
                if term.ellipsoid is not None:
                    term.ellipsoid.rotation(self._grades.samples.dimensions)
        except OreKrigeError as error:
            raise OreKrigeError(f"In the domain '{label}': {error}") from None
        shapes = [domain.search_beside(self._search).ellipsoid, *(term.ellipsoid for term in model.structures)]
        if len(domain.orientation) and not any(len(set(shape.ranges)) > 1 for shape in shapes if shape):
            raise OreKrigeError(
                f"'{label}' has an orientation, but its model and its search are the same in all directions. Give "
                "either of them a range for each axis, as in '150, 70, 30'."
            )
        return model

    def _given(self, position: int) -> Model | None:
        given, shared = self._settings[position].model, self._shared
        if given:
            return check_purpose(read_model(given), [self._grades.samples.name], Transform.NONE, (), self._log)
        if shared is None:
            return None
        return self.overall if shared.size == 1 else variable_alone(self._grades.labelled(shared, self._log), position)

    def _fitted(self, position: int) -> Model:
        grades, domain, log = self._grades, self._settings[position], self._log
        shape = domain.search_beside(self._search).ellipsoid
        differs = len(domain.orientation) > 0 or shape != self._search.ellipsoid
        if shape is not None and differs and len(shape.ranges) > 1:
            log.info(
                f"The variogram of '{grades.names[position]}' is fitted with the shape of its search ellipsoid "
                f"({shape})."
            )
        elif len(self._settings) == 1:
            return self.overall
        else:
            shape = domain.turned(main_shape(self.overall))
        values, known = grades.values[:, position], grades.measured[:, position]
        if np.count_nonzero(known) >= FEWEST_SAMPLES and np.ptp(values[known]) > 0:
            fitting, factor = Log(), 1.0
            model = fit_structures(grades.samples.coordinates[known], values[known], fitting, FitOptions(shape=shape))
            label = grades.domains.present_labels[position]
            share = np.abs(values[known]).sum() / np.nansum(np.abs(grades.samples.values))
            stake = max(share * SERIOUS_STAKE, TRIVIAL_STAKE)
            fitting.warnings = [with_stake(f"In the domain '{label}': {one}", stake) for one in fitting.warnings]
            log.extend(fitting)
        else:
            log.info(
                f"'{grades.names[position]}' has too few values to fit a variogram, so it takes the shape of the "
                "variogram of all the samples."
            )
            model = self.overall
            factor = grades.domains.variances(grades.samples.values)[position] / model.sill[0, 0]
        return with_sills(model, [rounded_sill(term.sill * factor) for term in model.structures])


def joined_models(models: Sequence[Model]) -> Model:
    """One variogram model in which each structure belongs to a single domain."""
    alone = map(np.diag, np.eye(len(models)))
    terms = [replace(term, sill=term.sill * place) for model, place in zip(models, alone) for term in model.structures]
    return Model(terms)
