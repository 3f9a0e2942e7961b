"""The standard error: the kriging variance, scaled to the errors that cross-validation finds at each grade.

The kriging variance depends only on where the samples are. But skewed grades vary more where they are rich, so

    standard error² = variance × a (b + x)^p,

where x is the estimate above the lowest sample, as a multiple of the mean. The three numbers are those under which the
errors with holes left out are likeliest. Where each domain has its own variogram, x can be relative to its own mean.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arithmetic import ratio

_OFFSETS = 2.0 ** np.arange(-4, 3)
"""The values of b that are tried. The least keeps the error of barren ground above zero."""
_POWERS = np.arange(-20, 26) / 10
"""The values of p. Lognormal grades have 2. A grade with an upper limit, such as iron, has a negative one."""
_LEAST_GAIN = 10.0
"""The gain in twice the log likelihood that p must bring. It is high, because errors are not independent."""


class HeldOut(NamedTuple):
    """Samples that were estimated without their own holes."""

    rows: np.ndarray
    counts: np.ndarray
    """How many samples each one stands for."""
    estimates: np.ndarray
    squared_errors: np.ndarray
    variances: np.ndarray
    domains: np.ndarray | None


class ErrorScale(NamedTuple):
    """The a, b and p of the formula. By default the standard error is the root of the variance."""

    factor: float = 1.0
    offset: float = 1.0
    power: float = 0.0
    lowest: float = 0.0
    means: tuple[float, ...] = (1.0,)
    """The mean above `lowest` of each domain, if they are used, and then that of all the samples."""

    def standard_errors(self, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        levels = self.levels(columns["estimate"], columns.get("domain"))
        return np.sqrt(columns["variance"] * self.factor * (self.offset + levels) ** self.power)

    def levels(self, estimates: np.ndarray, domains: np.ndarray | None) -> np.ndarray:
        codes = -1 if domains is None else np.nan_to_num(domains, nan=-1).astype(int).clip(-1, len(self.means) - 1)
        return np.asarray((estimates - self.lowest).clip(0) / np.array(self.means)[codes])


def fit_error_scale(held: HeldOut, lowest: float) -> ErrorScale:
    """The likeliest scale. `lowest` is the lowest sample value."""
    shares, squares = held.counts / held.counts.sum(), held.squared_errors / held.variances
    mean = float(shares @ (held.estimates - lowest).clip(0))
    if not (mean > 0 and squares.any()):
        return ErrorScale()
    flat = ErrorScale(float(shares @ squares), lowest=lowest, means=(mean,))
    starts = [flat]
    if held.domains is not None:
        codes = held.domains.astype(int)
        means = ratio(np.bincount(codes, shares * (held.estimates - lowest)), np.bincount(codes, shares))
        starts.append(flat._replace(means=(*np.where(means > 0, means, mean).tolist(), mean)))
    best, least = flat, np.log(flat.factor) - _LEAST_GAIN * (shares @ shares)
    for start, offset in product(starts, _OFFSETS):
        logarithms = np.log(offset + start.levels(held.estimates, held.domains))
        factors = np.exp(np.outer(-_POWERS, logarithms)) @ (shares * squares)
        losses = np.log(factors) + _POWERS * (shares @ logarithms)
        if losses[index := losses.argmin()] < least:
            least = losses[index]
            best = start._replace(factor=float(factors[index]), offset=float(offset), power=float(_POWERS[index]))
    return best
