"""Cholesky elimination of many small systems at once.

A covariance matrix factors as C = L L', with L lower triangular (Golub and Van Loan, Matrix Computations). To whiten a
vector x is to compute L⁻¹ x. Then x' C⁻¹ y is the dot product of the whitened x and y, and C is never inverted.

Only the lower triangle is read. A pivot is the variance of a datum given the earlier ones. At or below the floor, those
already determine the datum. It is then left out and flagged, so a singular system gives the estimate without it.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

PIVOT_FLOOR = 1e-12
"""The largest pivot that counts as zero, in systems with a unit diagonal."""

_HUGE_VARIANCE = 1e40
_LARGEST_SUBSTITUTION = 14


def eliminate(systems: np.ndarray, pivots: int, floor: Any = PIVOT_FLOOR) -> tuple[np.ndarray, np.ndarray]:
    """Factor the first `pivots` columns of (rows, columns, batch) systems in place.

    Returns the whitened rows below the pivots, shaped (rows − pivots, pivots, batch), and (pivots, batch) which were
    left out. With the batch last, each step is one long vector operation. For small systems that is faster than a
    LAPACK call for each.
    """
    floors = np.broadcast_to(floor, (pivots, systems.shape[-1]))
    left_out, highest_floor = np.zeros(floors.shape, dtype=bool), np.max(floor, initial=0.0)
    for step in range(pivots):
        column = systems[step:, step]
        if step:
            column -= np.einsum("ikb,kb->ib", systems[step:, :step], systems[step, :step])
        pivot = column[0]
        # Each operation hands the interpreter's lock to another thread, so the usual case is kept to the fewest.
        if not pivot.min(initial=np.inf) > highest_floor:
            pivot = np.where(np.less_equal(pivot, floors[step], out=left_out[step]), np.inf, pivot)
        column /= np.sqrt(pivot)
    return systems[pivots:, :pivots], left_out


def outer_products(rows: np.ndarray) -> np.ndarray:
    """The dot product of every pair of (row, length, batch) rows."""
    return np.einsum("ikb,jkb->ijb", rows, rows)


def whitening(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrices L'⁻¹ that whiten rows, for (batch, size, size) covariances; and which systems are singular."""
    batch, size, _ = covariances.shape
    if (factor := _factor(covariances)) is not None:
        return _inverse(factor).swapaxes(1, 2), np.zeros(batch, dtype=bool)
    identity = np.broadcast_to(np.eye(size), covariances.shape)
    return _whiten_singular(np.concatenate([covariances, identity], axis=1), size)


def whiten_bordered(bordered: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The whitened rows L⁻¹ x, for a few rows x below (batch, size, size) covariances; and which are singular.

    numpy has no triangular solve for a batch, but its Cholesky factorisation does the same work: the factor of
    [[C, X'], [X, D]] has X L'⁻¹ as its lower left block, whatever D is. A huge diagonal in D keeps the whole matrix
    positive definite, so that the factorisation does not fail. That diagonal is overwritten.
    """
    diagonal_of(bordered)[:, size:] = _HUGE_VARIANCE
    if (factor := _factor(bordered)) is not None:
        return factor[:, size:, :size], np.zeros(len(bordered), dtype=bool)
    return _whiten_singular(bordered, size)


def _whiten_singular(bordered: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The slow form of `whiten_bordered`, for a batch that LAPACK cannot factor."""
    whitened, left_out = eliminate(np.ascontiguousarray(np.moveaxis(bordered, 0, -1)), size)
    return np.moveaxis(whitened, -1, 0), left_out.any(axis=0)


def diagonal_of(matrices: np.ndarray) -> np.ndarray:
    """A writable view of the diagonals of (batch, size, size) matrices."""
    return np.einsum("bii->bi", matrices)


def _factor(covariances: np.ndarray) -> np.ndarray | None:
    """The Cholesky factor L from LAPACK, or None if any system of the batch is singular."""
    with suppress(np.linalg.LinAlgError):
        factor = np.linalg.cholesky(covariances)
        if diagonal_of(factor).min() ** 2 > PIVOT_FLOOR:
            return factor
    return None


def _inverse(lower: np.ndarray) -> np.ndarray:
    """The inverses of (batch, size, size) lower triangular matrices, several times faster than numpy finds them.

    The inverse of [[A, 0], [B, C]] is [[A⁻¹, 0], [−C⁻¹ B A⁻¹, C⁻¹]]. A and C are inverted together, as one batch of
    twice the length. If the size is odd, both get the middle row.
    """
    batch, size, _ = lower.shape
    if size <= _LARGEST_SUBSTITUTION:
        return _inverse_by_substitution(lower)
    half, inverse = (size + 1) // 2, np.zeros(lower.shape)
    halves = _inverse(np.concatenate([lower[:, :half, :half], lower[:, -half:, -half:]]))
    inverse[:, :half, :half], inverse[:, -half:, -half:] = halves[:batch], halves[batch:]
    np.matmul(-inverse[:, half:, half:], lower[:, half:, :half] @ halves[:batch], out=inverse[:, half:, :half])
    return inverse


def _inverse_by_substitution(lower: np.ndarray) -> np.ndarray:
    """The same inverses, found a row at a time, with the batch last as in `eliminate`."""
    rows, inverse = lower.transpose(1, 2, 0).copy(), np.zeros((*lower.shape[1:], len(lower)))
    reciprocals = np.divide(1.0, np.einsum("iib->ib", rows), out=np.einsum("iib->ib", inverse))
    rows *= -reciprocals[:, None]
    for row in range(1, len(rows)):
        np.einsum("kb,kjb->jb", rows[row, :row], inverse[:row, :row], out=inverse[row, :row])
    return inverse.transpose(2, 0, 1).copy()
