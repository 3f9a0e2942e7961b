"""How far estimates, categories and probabilities are from what is true."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arithmetic import ratio
from ..samples import UNKNOWN, UNSAMPLED

_RELIABILITY_BINS = 10


class Errors(NamedTuple):
    """Measures of estimate minus truth, over the rows that have both. NaN is a measure that is undefined."""

    compared: int
    mean_error: float = np.nan
    mean_absolute_error: float = np.nan
    root_mean_squared_error: float = np.nan
    correlation: float = np.nan
    mean_relative_error: float = np.nan
    mean_absolute_relative_error: float = np.nan
    """The relative errors are divided by the size of the truth, where that is not zero."""
    slope: float = np.nan
    """The slope of the truth on the estimate. Under one, high estimates are too high and low ones too low."""
    mean_squared_standardised_error: float = np.nan
    """The mean of squared error over variance, where there is any variance. It should be near one."""
    spread: float = np.nan
    """The standard deviation of the estimates over that of the truth."""


def measure_errors(true: np.ndarray, estimated: np.ndarray, variances: np.ndarray | None = None) -> Errors:
    both = ~np.isnan(true) & ~np.isnan(estimated)
    if not both.any():
        return Errors(0)
    true, estimated = true[both], estimated[both]
    variances = np.zeros(len(true)) if variances is None else np.nan_to_num(variances[both])
    errors = estimated - true
    relative = errors[true != 0] / np.abs(true[true != 0])
    # An estimate that is constant but for rounding has no slope.
    varies = [np.ptp(values) > 1e-12 * np.abs(values).max() for values in (true, estimated)]
    covariance = np.mean((true - true.mean()) * (estimated - estimated.mean()))
    # At a sample's own place the variance is zero but for rounding.
    uncertain = variances > 1e-9 * variances.max()
    return Errors(
        len(errors),
        0.0 if abs(errors.mean()) < 1e-12 * np.abs(errors).mean() else errors.mean(),
        np.abs(errors).mean(),
        np.sqrt(np.mean(errors**2)),
        np.clip(covariance / (true.std() * estimated.std()), -1, 1) if all(varies) else np.nan,
        _mean(relative),
        _mean(np.abs(relative)),
        covariance / estimated.var() if varies[1] else np.nan,
        _mean(errors[uncertain] ** 2 / variances[uncertain]),
        estimated.std() / true.std() if varies[0] else np.nan,
    )


class SelectedOre(NamedTuple):
    """What mining on the estimates at a cutoff would promise and deliver, and what is really there."""

    cutoff: float
    selected: float
    """The fraction of the tonnage that is estimated at or above the cutoff."""
    estimated_grade: float
    delivered_grade: float
    """The true mean of those selected."""
    true_fraction: float
    true_grade: float


def selections(true: np.ndarray, estimated: np.ndarray, cutoffs: Sequence[float] | np.ndarray) -> list[SelectedOre]:
    both = ~np.isnan(true) & ~np.isnan(estimated)
    true, estimated, found = true[both], estimated[both], []
    for cutoff in cutoffs:
        chosen, ore = estimated >= cutoff, true >= cutoff
        means = map(_mean, (chosen, estimated[chosen], true[chosen], ore, true[ore]))
        found.append(SelectedOre(float(cutoff), *means))
    return found


class Confusion(NamedTuple):
    counts: np.ndarray
    """A row per true category, then one for those that no sample has; a column per estimated category."""

    @property
    def accuracy(self) -> float:
        return float(ratio(np.trace(self.counts), self.counts.sum()))

    @property
    def precision(self) -> np.ndarray:
        """The share of the places estimated as each category that are truly in it."""
        return ratio(np.diag(self.counts), self.counts.sum(axis=0))

    @property
    def recall(self) -> np.ndarray:
        """The share of the places in each category that are estimated so."""
        return ratio(np.diag(self.counts), self.counts[:-1].sum(axis=1))


def confusion(true: np.ndarray, estimated: np.ndarray, categories: int) -> Confusion:
    """Count true against estimated category codes. Rows with an unknown truth or a NaN estimate do not count."""
    both = (true != UNKNOWN) & ~np.isnan(estimated)
    cells = np.where(true == UNSAMPLED, categories, true)[both] * categories + estimated[both].astype(int)
    return Confusion(np.bincount(cells, minlength=(categories + 1) * categories).reshape(-1, categories))


class Reliability(NamedTuple):
    """The Brier score of an event's probabilities and, for each tenth of probability, how often it came true."""

    brier: float
    counts: np.ndarray
    forecast: np.ndarray
    observed: np.ndarray


def reliability(happened: np.ndarray, probabilities: np.ndarray) -> Reliability:
    """The reliability of an event's probabilities. `happened` is 1, 0 or NaN."""
    both = ~np.isnan(happened) & ~np.isnan(probabilities)
    happened, probabilities = happened[both], probabilities[both]
    bins = (probabilities * _RELIABILITY_BINS).astype(int).clip(0, _RELIABILITY_BINS - 1)
    counts, forecast, observed = (
        np.bincount(bins, terms, _RELIABILITY_BINS) for terms in (None, probabilities, happened)
    )
    return Reliability(_mean((probabilities - happened) ** 2), counts, ratio(forecast, counts), ratio(observed, counts))


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else np.nan
