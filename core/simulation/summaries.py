"""The columns that sum up the realisations of each target."""

from __future__ import annotations

import numpy as np

from ..estimators.state import ESTIMATE, SAMPLES, VARIANCE
from ..prediction import Column, ColumnRole, cutoff_columns
from ..resources.ranges import PERCENTILES, percentile_of_ordered


def summary_columns(cutoffs: np.ndarray) -> list[Column]:
    columns = [ESTIMATE, VARIANCE, SAMPLES]
    columns += [
        Column(f"q{percent}", f"P{percent} of the realisations", ColumnRole.QUANTILE) for percent in PERCENTILES
    ]
    return columns + cutoff_columns("p", "probability", ColumnRole.PROBABILITY, cutoffs)


def realisation_columns(count: int) -> list[Column]:
    return [Column(f"sim_{number}", f"realisation {number}", ColumnRole.REALISATION) for number in range(1, count + 1)]


def summarised(grades: np.ndarray, cutoffs: np.ndarray) -> dict[str, np.ndarray]:
    """The summary columns of (targets, realisations) grades."""
    ordered = np.sort(grades, axis=1)
    # Taken about the lowest, so that a target whose realisations are all equal gets exactly that grade.
    above_lowest = ordered - ordered[:, :1]
    return {
        ESTIMATE.name: ordered[:, 0] + above_lowest.mean(axis=1),
        VARIANCE.name: above_lowest.var(axis=1, ddof=min(grades.shape[1] - 1, 1)),
        **{f"q{percent}": percentile_of_ordered(ordered, percent) for percent in PERCENTILES},
        **{f"p_{number}": np.mean(ordered > cutoff, axis=1) for number, cutoff in enumerate(cutoffs, start=1)},
    }
