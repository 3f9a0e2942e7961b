"""Secondary variables: the sulphide factor, and checking, scaling and regressing on any secondary."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..arithmetic import ratio
from ..gaussian.anamorphosis import Anamorphosis
from ..prediction import Tally
from ..runtime.log import OreKrigeError
from ..samples import Samples, Targets
from .prepared import PreparedSamples

_Places = TypeVar("_Places", Samples, Targets)

RELIABILITY = "reliability"
"""The name of the column in which a block model of a secondary tells how well its survey has seen each block."""
NO_SECONDARY = "the secondary has no value there"


def reliability_table(columns: Sequence[np.ndarray | None], count: int) -> np.ndarray | None:
    """The reliability of each secondary at some places. One that states none is reliable everywhere."""
    if all(column is None for column in columns):
        return None
    return np.column_stack([np.ones(count) if column is None else column for column in columns])


def reliability_of(places: Samples | Targets) -> np.ndarray:
    """The reliability of the least reliable secondary. Far from its survey it misleads, whatever the others are."""
    if places.reliability is None:
        return np.ones(len(places))
    return np.nan_to_num(places.reliability).min(axis=1).clip(0, 1)


def filled_beyond_survey(places: _Places, samples: Samples) -> _Places:
    """The places, with the samples' mean for each secondary that has no value and a reliability of 0.

    The estimate there is that of ordinary kriging, so no block or sample need be lost.
    """
    if places.secondaries is None or places.reliability is None:
        return places
    known = np.isfinite(at_samples := secondaries_of(samples))
    means = ratio(np.where(known, at_samples, 0).sum(axis=0), known.sum(axis=0))
    is_beyond = np.isnan(places.secondaries) & (places.reliability == 0)
    return replace(places, secondaries=np.where(is_beyond, means, places.secondaries))


def secondaries_of(samples: Samples | Targets) -> np.ndarray:
    if samples.secondaries is None or samples.secondaries.shape[1] == 0:
        raise OreKrigeError("This method needs a secondary variable. Give one in `secondaries`.")
    return samples.secondaries


def with_secondaries(samples: Samples) -> np.ndarray:
    """Which samples have a value and every secondary; refused when too few do to relate them."""
    known = np.isfinite(secondaries_of(samples)) & np.isfinite(samples.values)[:, None]
    complete = known.all(axis=1)
    if np.count_nonzero(complete) < min(known.shape[1] + 3, np.count_nonzero(np.isfinite(samples.values))):
        counts = ", ".join(f"'{name}' at {count}" for name, count in zip(samples.secondary_names, known.sum(axis=0)))
        raise OreKrigeError(
            f"The secondary has a value at too few samples: among {len(samples):,} samples, it is known for {counts}. "
            "Check that it covers the samples, that both have the right CRS, and that it is not nodata there."
        )
    return complete


def targets_with_secondaries(targets: Targets, count: int, tally: Tally) -> np.ndarray:
    if targets.secondaries is None or targets.secondaries.shape[1] != count:
        raise OreKrigeError(f"The targets must carry the same {count} secondary variable(s) as the samples.")
    known = np.isfinite(targets.secondaries).all(axis=1)
    tally.miss(NO_SECONDARY, ~known)
    return known


def varying(secondaries: np.ndarray) -> np.ndarray:
    """Which columns are not constant but for rounding."""
    return np.ptp(secondaries, axis=0) > 1e-12 * np.abs(secondaries).max(axis=0)


class SecondaryScale:
    """Centres and scales secondaries as at the samples, after taking normal scores if `as_scores`."""

    def __init__(self, secondaries: np.ndarray, weights: np.ndarray, as_scores: bool) -> None:
        self._anamorphoses = [Anamorphosis(column, weights) for column in secondaries.T] if as_scores else []
        secondaries = self._scored(secondaries)
        self.means = np.average(secondaries, axis=0, weights=weights)
        variances = np.average((secondaries - self.means) ** 2, axis=0, weights=weights)
        self.deviations = np.where(varying(secondaries[weights > 0]), np.sqrt(variances), np.inf)

    def __call__(self, secondaries: np.ndarray) -> np.ndarray:
        return (self._scored(secondaries) - self.means) / self.deviations

    def _scored(self, secondaries: np.ndarray) -> np.ndarray:
        if not self._anamorphoses:
            return secondaries
        return np.column_stack(list(map(Anamorphosis.scores_of, self._anamorphoses, secondaries.T)))


def regression_slopes(predictors: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted least squares with an intercept. Collinear predictors share their slope."""
    roots = np.sqrt(weights)
    centred = predictors - np.average(predictors, axis=0, weights=weights)
    return np.linalg.lstsq(centred * roots[:, None], values * roots, rcond=1e-7)[0]


class LinearDrift:
    """The regression of `values` on the secondaries over all the counted samples.

    `drifts` are the (samples, secondaries) scaled secondaries, and `residuals` what they leave of the values.
    """

    def __init__(self, data: PreparedSamples, values: np.ndarray, as_scores: bool) -> None:
        secondaries, equal_weights = secondaries_of(data.samples), data.counted.astype(float)
        self.scale = SecondaryScale(secondaries, data.weights if as_scores else equal_weights, as_scores)
        self.drifts = self.scale(secondaries)
        self.slopes = regression_slopes(self.drifts, values, equal_weights)
        self.residuals = values - self.drifts @ self.slopes


def sulphide_factor(chargeability: np.ndarray, resistivity: np.ndarray) -> np.ndarray:
    """The factor from chargeability in ms and resistivity in ohm m. NaN where the resistivity is not above zero."""
    return 2000 * chargeability / (6.6 * np.where(resistivity > 0, resistivity, np.nan))
