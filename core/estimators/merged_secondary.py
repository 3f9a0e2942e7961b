"""The one standardised secondary of collocated cokriging, and its correlation with the primary."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..models.model import Model, Transform
from ..preparation.declustering import weighted_moments
from ..preparation.prepared import PreparedSamples
from ..preparation.secondaries import (
    SecondaryScale,
    regression_slopes,
    reliability_of,
    secondaries_of,
    varying,
    with_secondaries,
)
from ..runtime.log import Log, OreKrigeError

_MOST_CORRELATION = 0.9999


class Relation(NamedTuple):
    """The relation of the secondary to the primary. Among the settings, a None is inferred from the samples."""

    correlation: Any
    secondary_mean: Any
    secondary_variance: Any


class MergedSecondary:
    """The secondaries merged into one, and its relation to what `model` describes.

    If the estimate `fades` by the reliability, so do the samples in that relation. Otherwise the places that the survey
    has not seen would move the secondary's mean, and bias the estimates at all the others.
    """

    def __init__(self, model: Model, given: Relation, data: PreparedSamples, log: Log, fades: bool = False) -> None:
        self._weights = data.weights * np.maximum(reliability_of(data.samples), 1e-6) if fades else data.weights
        self._as_scores = model.transform is Transform.NORMAL_SCORES
        self._values = data.scores if self._as_scores else data.samples.values
        self._deviation = float(np.sqrt(model.sill[0, 0]))
        self.count = secondaries_of(data.samples).shape[1]
        self._scale: SecondaryScale | None = None
        self._mixture = np.ones(1)
        self._relation = self._relate(given, data, log)
        self.correlation = self._relation.correlation

    def standardised(self, secondaries: np.ndarray) -> np.ndarray:
        return (self._merged(secondaries) - self._relation.secondary_mean) / np.sqrt(self._relation.secondary_variance)

    def explained(self, secondaries: np.ndarray) -> np.ndarray:
        """The regression of the primary on the secondary, about the primary's mean."""
        return self.correlation * self._deviation * self.standardised(secondaries)

    def residuals(self, data: PreparedSamples) -> np.ndarray:
        return self._values - self.explained(secondaries_of(data.samples))

    def _relate(self, given: Relation, data: PreparedSamples, log: Log) -> Relation:
        """Settle the merged secondary and its mean, variance and correlation with the primary."""
        settings = given._asdict()
        if None in given:
            for name, inferred in self._infer(data, log)._asdict().items():
                if settings[name] is None:
                    settings[name] = inferred
                    if name == "correlation" or self._scale is None:
                        log.info(f"The samples give `{name}`={inferred:.12g}.")
        relation = Relation(**settings)
        correlation = float(np.clip(relation.correlation, -_MOST_CORRELATION, _MOST_CORRELATION))
        if correlation != relation.correlation:
            log.warn(
                f"With a correlation of {relation.correlation:g} the samples would be ignored, so {correlation:g} was "
                "used."
            )
        if abs(correlation) < 0.2:
            log.warn(f"The secondary's correlation with the samples is only {correlation:.2f}, so it will add little.")
        return relation._replace(correlation=correlation)

    def _infer(self, data: PreparedSamples, log: Log) -> Relation:
        samples, values = data.samples, self._values
        paired = with_secondaries(samples)
        if not paired.all():
            log.warn(
                f"{np.count_nonzero(~paired):,} samples have no secondary value. They are used in the kriging, but "
                "not to measure the correlation."
            )
        paired &= data.counted
        secondaries, weights = secondaries_of(samples)[paired], self._weights[paired]
        if not paired.any() or np.ptp(values[paired]) == 0 or not varying(secondaries).any():
            raise OreKrigeError(
                f"The secondary '{samples.secondary_names[0]}' or the value is constant where both are known, "
                "so they have no correlation. Choose another secondary, or use ordinary kriging."
            )
        if self._as_scores or self.count > 1:
            self._scale = SecondaryScale(secondaries, weights, self._as_scores)
            if self.count > 1:
                self._mixture = regression_slopes(self._scale(secondaries), values[paired], weights)
        secondary = self._merged(secondaries)
        # The secondary is regressed on the primary, which stays right when only the richer samples have it.
        slope = regression_slopes(values[paired, None], secondary, weights)[0]
        intercept, noise = weighted_moments(secondary - slope * values[paired], weights)
        mean, variance = weighted_moments(values, data.weights)
        total = slope**2 * variance + noise
        return Relation(slope * np.sqrt(variance / total), intercept + slope * mean, total)

    def _merged(self, secondaries: np.ndarray) -> np.ndarray:
        return secondaries[:, 0] if self._scale is None else self._scale(secondaries) @ self._mixture
