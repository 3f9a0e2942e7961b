"""Covariance matrices between the data of many neighbourhoods, and between them and their targets."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..correlograms import CORRELOGRAMS
from ..ellipsoid import Ellipsoid
from ..model import Model, Structure
from .cholesky import diagonal_of


@dataclass(frozen=True)
class Support:
    """What is estimated at each target."""

    variables: tuple[int, ...] = (0,)
    offsets: np.ndarray | None = None
    """The points of a block about its centre."""
    scale: float = 1.0
    """Multiplies the covariances with the target, to standardise a block's value."""


def squared_distances(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Between (batch, count, dimensions) points, as one matrix product. Accurate only for points near the origin."""
    dimensions = rows.shape[-1]
    left = np.ones((*rows.shape[:2], dimensions + 2))
    left[..., :dimensions] = rows
    left[..., -1] = np.einsum("bik,bik->bi", rows, rows)
    right = np.ones((len(columns), dimensions + 2, columns.shape[1]))
    np.multiply(columns.swapaxes(1, 2), -2, out=right[:, :dimensions])
    right[:, -2] = np.einsum("bik,bik->bi", columns, columns)
    return left @ right


class Covariance:
    """Evaluates a model. Points closer than `tolerance` are the same place."""

    def __init__(self, model: Model, dimensions: int, tolerance: float) -> None:
        self._model, self._tolerance = model, tolerance
        self._nugget, self._sill = model.nugget, model.sill
        # Structures of one shape share their distances.
        shapes: dict[Ellipsoid, list[tuple[Structure, float]]] = {}
        for part in model.structures:
            if part.ellipsoid is not None and part.sill.any():
                shapes.setdefault(part.ellipsoid.with_major(1.0), []).append((part, part.ellipsoid.major))
        if not shapes:
            sphere = Ellipsoid([1.0])
            shapes[sphere] = [(Structure("spherical", 0 * self._sill, sphere), 1.0)]
        self._shapes = [(shape.stretch(dimensions), parts) for shape, parts in shapes.items()]

    def among(self, data: np.ndarray, variables: np.ndarray) -> np.ndarray:
        """Between the data of each neighbourhood: (batch, count, dimensions) locations of (batch, count) variables."""
        return self.between(data, variables, data, variables, square=True)

    def with_targets(
        self, targets: np.ndarray, support: Support, data: np.ndarray, variables: np.ndarray
    ) -> np.ndarray:
        """A row for each estimated variable of each target, a column for each datum."""
        rows = np.repeat(targets, len(support.variables), axis=1)
        estimated = np.broadcast_to(np.tile(support.variables, targets.shape[1]), rows.shape[:2])
        if support.offsets is None:
            return self.between(rows, estimated, data, variables)
        total = np.zeros((*rows.shape[:2], data.shape[1]))
        for offset in support.offsets:
            total += self.between(rows + offset, estimated, data, variables, nugget=False)
        total *= support.scale / len(support.offsets)
        return total

    def of_target(self, support: Support) -> np.ndarray:
        """Between the estimated variables of one target. The nugget averages out of a block."""
        sill = self._sill
        if support.offsets is not None:
            lags = support.offsets[:, None] - support.offsets
            parts = [part for part in self._model.structures if part.ellipsoid is not None]
            sill = sum((part.sill * part.correlation(lags).mean() for part in parts), 0 * sill)
        return sill[np.ix_(support.variables, support.variables)]

    def between(
        self,
        rows: np.ndarray,
        row_variables: np.ndarray,
        columns: np.ndarray,
        column_variables: np.ndarray,
        *,
        nugget: bool = True,
        square: bool = False,
    ) -> np.ndarray:
        origin = columns[:, :1]
        local_rows, local_columns = rows - origin, columns - origin
        total: Any = None
        for stretch, parts in self._shapes:
            stretch = stretch / parts[-1][1]
            stretched = local_columns @ stretch
            distances = squared_distances(stretched if square else local_rows @ stretch, stretched)
            if square:
                diagonal_of(distances)[:] = np.inf
            # The matrix product loses digits between close points, so those few are worked out again.
            near = max(1e-6 * np.abs(stretched).max() ** 2, (self._tolerance * np.linalg.norm(stretch)) ** 2)
            batch, row, column = np.unravel_index(np.flatnonzero(distances <= near), distances.shape)
            lags = rows[batch, row] - columns[batch, column]
            same = np.einsum("ik,ik->i", lags, lags) <= self._tolerance**2
            distances[batch, row, column] = np.where(same, 0.0, np.sum((lags @ stretch) ** 2, axis=1))
            np.sqrt(distances, out=distances)
            for index, (part, major) in enumerate(parts, start=1):
                term = CORRELOGRAMS[part.kind](distances if index == len(parts) else distances * (parts[-1][1] / major))
                term *= _entries(part.sill, row_variables, column_variables)
                total = term if total is None else np.add(total, term, out=total)
        if nugget:
            batch, row, column = batch[same], row[same], column[same]
            total[batch, row, column] += self._nugget[row_variables[batch, row], column_variables[batch, column]]
        if square:
            diagonal_of(total)[:] = np.diag(self._sill)[row_variables]
        return total


def _entries(sill: np.ndarray, row_variables: np.ndarray, column_variables: np.ndarray) -> np.ndarray:
    if len(sill) == 1:
        return sill[0, 0]
    return sill[row_variables] @ np.eye(len(sill))[column_variables].swapaxes(1, 2)
