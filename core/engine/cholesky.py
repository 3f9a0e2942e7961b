"""Cholesky elimination of many small systems at once.

Both routines read only the lower triangle. A pivot at or below the floor belongs to a datum that the earlier ones
already determine; it is left out and flagged, so a singular system gives the estimate without that datum.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

PIVOT_FLOOR = 1e-12
"""For systems with a unit diagonal."""

_OVERWHELMING = 1e40


def eliminate(systems: np.ndarray, pivots: int, floor: Any = PIVOT_FLOOR) -> tuple[np.ndarray, np.ndarray]:
    """Factor the first `pivots` columns of (size, size, batch) systems in place.

    Returns the rows below them times the inverse factor, and which pivots were left out. With the batch last, each
    step is one long vector operation, which beats a LAPACK call per system for small ones.
    """
    floors = np.broadcast_to(floor, (pivots, systems.shape[-1]))
    left_out = np.empty(floors.shape, dtype=bool)
    for step in range(pivots):
        column = systems[step:, step]
        if step:
            column -= np.einsum("ikb,kb->ib", systems[step:, :step], systems[step, :step])
        np.less_equal(column[0], floors[step], out=left_out[step])
        column *= 1 / np.sqrt(np.where(left_out[step], np.inf, column[0]))
    return systems[pivots:, :pivots], left_out


def outer_products(rows: np.ndarray) -> np.ndarray:
    """The dot product of every pair of (row, length, batch) rows."""
    return np.einsum("ikb,jkb->ijb", rows, rows)


def whiten(covariances: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(batch, count, size) rows times the inverse factor of (batch, size, size) covariances; and which are singular."""
    batch, count, size = rows.shape
    if count > size:
        inverse, singular = whiten(covariances, np.broadcast_to(np.eye(size), covariances.shape))
        return rows @ inverse, singular
    bordered = np.zeros((batch, size + count, size + count))
    bordered[:, :size, :size] = covariances
    bordered[:, size:, :size] = rows
    return whiten_bordered(bordered, size)


def whiten_bordered(bordered: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """As `whiten`, with the rows already below the covariances. The diagonal beside them is overwritten.

    numpy has no batched triangular solve. Under an overwhelming diagonal, the factorisation itself solves the rows.
    """
    batch = len(bordered)
    diagonal_of(bordered)[:, size:] = _OVERWHELMING
    with suppress(np.linalg.LinAlgError):
        factor = np.linalg.cholesky(bordered)
        if diagonal_of(factor).min() ** 2 > PIVOT_FLOOR:
            return factor[:, size:, :size], np.zeros(batch, dtype=bool)
    whitened, left_out = eliminate(np.ascontiguousarray(np.moveaxis(bordered, 0, -1)), size)
    return np.moveaxis(whitened, -1, 0), left_out.any(axis=0)


def diagonal_of(matrices: np.ndarray) -> np.ndarray:
    """A writable view of the diagonals of (batch, size, size) matrices."""
    return np.einsum("bii->bi", matrices)
