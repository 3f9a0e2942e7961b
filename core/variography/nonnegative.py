"""Least squares with a few unknowns, none of which may be negative.

scipy's `nnls` does this too, but in scipy 1.12 to 1.14 it can fail, or return an answer that is not the best.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dgels


def nonnegative_least_squares(basis: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, float]:
    """The x >= 0 that minimises |basis x - target|², and that minimum.

    If the unconstrained solution has negative unknowns, then one of those is zero in the answer. Otherwise a short step
    from the answer towards that solution would be allowed, and would fit better. So each of them is left out in turn.
    This is exact and needs no tolerance, but the work grows quickly with the number of unknowns.
    """
    unknowns = np.zeros(basis.shape[1])
    misfit, columns, values = _best_among(basis, target, list(range(len(unknowns))))
    for column, value in zip(columns, values):
        unknowns[column] = value
    return unknowns, misfit


def _best_among(basis: np.ndarray, target: np.ndarray, columns: list[int]) -> tuple[float, list[int], list[float]]:
    """The least misfit with only these columns, the columns that it uses, and their unknowns."""
    count = len(columns)
    if count == 0:
        return float(target.dot(target)), [], []
    # Where the columns depend on each other, the others can do without one of them.
    suspects = columns
    if count <= len(target):
        _, solved, is_singular = dgels(basis if count == basis.shape[1] else basis.take(columns, axis=1), target)
        if not is_singular:
            # LAPACK returns the unknowns, then the residual in turned axes. For a basis of zeros, both are zero.
            values, residual = solved[:count].tolist(), solved[count:]
            suspects = [column for column, value in zip(columns, values) if value <= 0]
            if not suspects:
                return float(residual.dot(residual)), columns, values
    return min(_best_among(basis, target, [kept for kept in columns if kept != left]) for left in suspects)
