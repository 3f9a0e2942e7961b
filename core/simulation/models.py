"""The variogram model of each population's normal scores, or of what a secondary leaves of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arithmetic import significant
from ..engine.search import Search
from ..estimators.domain_settings import DomainSettings
from ..models.checks import check_purpose, made_solvable
from ..models.files import read_model
from ..models.model import Model, Transform, main_shape, variable_alone, with_sills
from ..runtime.log import Log, OreKrigeError
from ..samples import Samples
from ..variography.fitting import FitOptions, fit_structures
from ..variography.likelihood import FEWEST_SAMPLES
from ..variography.overshoot import without_overshoot
from .population import Scores


class ScoreModels:
    """The variogram model of each population: its own, or else the `shared` one, or else one fitted to its samples.

    `rows` are each population's among the `samples`, and `names` are what their variables are called.
    """

    def __init__(
        self,
        samples: Samples,
        rows: Sequence[np.ndarray],
        scores: Sequence[Scores],
        names: Sequence[str],
        shared: Model | None,
        log: Log,
    ) -> None:
        self._samples, self._rows, self._scores, self._names, self._log = samples, rows, scores, names, log
        self._drifts = tuple(samples.secondary_names) if any(domain.uses_secondary for domain in scores) else ()
        self._shared = shared and self.labelled(shared, [samples.name] if shared.size == 1 else names)

    def labelled(self, model: Model, names: Sequence[str]) -> Model:
        return check_purpose(model, names, Transform.NORMAL_SCORES, self._drifts, self._log)

    def of(self, position: int, settings: DomainSettings, search: Search) -> Model:
        """One population's variogram model, with the sill that it must have: 1, less the share a secondary explains."""
        scores, log = self._scores[position], self._log
        model = settings.turned_model(self._given(position, settings) or self._fitted(position, settings, search))
        model = made_solvable(replace(model, variables=[self._names[position]]), log)
        model = without_overshoot(model, scores.data.samples.coordinates, scores.residuals[:, None], log)
        factor = scores.unexplained / model.sill[0, 0]
        if abs(factor - 1) > 1e-3:
            model = with_sills(model, [term.sill * factor for term in model.structures])
        return model

    def _given(self, position: int, settings: DomainSettings) -> Model | None:
        if settings.model:
            model = self.labelled(read_model(settings.model), [self._samples.name])
        elif self._shared:
            model = variable_alone(self._shared, position % self._shared.size)
        else:
            return None
        sill, wanted = model.sill[0, 0], self._scores[position].unexplained
        if abs(sill / wanted - 1) > 1e-2:
            what = "normal scores"
            if self._drifts:
                what = "the part of the normal scores that the secondary does not explain"
            message = f"The sill of {sill:.4g} for '{self._names[position]}' was rescaled to {wanted:.3g}"
            self._log.warn(f"{message}, the variance of {what}. Check that `model` describes those.")
        return model

    def _fitted(self, position: int, settings: DomainSettings, search: Search) -> Model:
        scores, name = self._scores[position], self._names[position]
        points, options = scores.data.samples.coordinates, FitOptions(total_sill=significant(scores.unexplained, 4))
        if len(self._scores) == 1 and not len(settings.orientation):
            return fit_structures(points, scores.residuals, self._log, options)
        if len(points) < FEWEST_SAMPLES or np.ptp(scores.data.samples.values) == 0:
            self._log.info(
                f"'{name}' has too few values to fit a variogram, so it takes the model of all the domains together."
            )
            return self._pooled
        shape = settings.search_beside(search).ellipsoid
        if shape is None or shape == search.ellipsoid or len(shape.ranges) == 1:
            shape = settings.turned(main_shape(self._pooled))
        return fit_structures(points, scores.residuals, self._log, options._replace(shape=shape))

    @cached_property
    def _pooled(self) -> Model:
        """The variogram model of all residuals, each on its own scale, so that steps between domains do not count."""
        residuals = np.empty(len(self._samples))
        for rows, scores in zip(self._rows, self._scores):
            residuals[rows] = scores.residuals / np.sqrt(scores.unexplained)
        if np.ptp(residuals) == 0:
            raise OreKrigeError(
                f"'{self._samples.name}' has one value in each domain, so there is nothing to simulate."
            )
        return fit_structures(self._samples.coordinates, residuals, Log(), FitOptions(total_sill=1.0))
