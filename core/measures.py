"""How far estimates are from true values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Errors(NamedTuple):
    """Over the rows that have both values. Errors are estimate minus truth. NaN is a measure that is undefined."""

    compared: int
    mean_error: float
    mean_absolute_error: float
    root_mean_squared_error: float
    correlation: float


def measure_errors(true: np.ndarray, estimated: np.ndarray) -> Errors:
    both = ~np.isnan(true) & ~np.isnan(estimated)
    true, estimated = true[both], estimated[both]
    if not both.any():
        return Errors(0, np.nan, np.nan, np.nan, np.nan)
    errors = estimated - true
    correlation = np.corrcoef(true, estimated)[0, 1] if np.ptp(true) > 0 and np.ptp(estimated) > 0 else np.nan
    return Errors(len(errors), errors.mean(), np.abs(errors).mean(), np.sqrt(np.mean(errors**2)), correlation)
