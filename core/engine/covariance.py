"""Covariance matrices between the data of many neighbourhoods, and between them and their targets.

The variogram is a sum of structures, the linear model of coregionalisation (Wackernagel, Multivariate Geostatistics):

    C_ij(h) = Σ_k B_k[i, j] ρ_k(|A_k h|).

B_k is a structure's sill matrix and ρ_k its correlogram, and A_k turns its ellipsoid into the unit sphere. The
covariance with a block is the mean over the block's points, without the nugget.

Points come axis first, shaped (dimensions, batch, count), which keeps numpy's inner loops long.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..models.correlograms import CORRELOGRAMS
from ..models.ellipsoid import SPHERE, Ellipsoid
from ..models.model import Model, Structure
from ..models.support import correlations_in_block
from ..runtime.cancellation import checkpoint
from .cholesky import diagonal_of


@dataclass(frozen=True)
class Support:
    """What is estimated at each target."""

    variables: tuple[int, ...] = (0,)
    offsets: np.ndarray | None = None
    """The (points, dimensions) discretisation of a block, about its centre; None for a point."""
    scale: float = 1.0
    """A factor on the covariances with the target, which standardises a block's value."""


def squared_distances(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The (batch, rows, columns) squared distances |a − b|² = |a|² − 2 a · b + |b|², as one matrix product.

    The three terms cancel, so this is accurate only for points near the origin.
    """
    left, right = (np.empty((len(rows) + 2, *points.shape[1:])) for points in (rows, columns))
    np.multiply(rows, -2, out=left[:-2])
    np.einsum("kbi,kbi->bi", rows, rows, out=left[-1])
    np.einsum("kbi,kbi->bi", columns, columns, out=right[-2])
    left[-2], right[:-2], right[-1] = 1.0, columns, 1.0
    return left.transpose(1, 2, 0) @ right.swapaxes(0, 1)


class Covariance:
    """Computes the covariances of a variogram model. Points closer than `tolerance` are the same place."""

    def __init__(self, model: Model, dimensions: int, tolerance: float) -> None:
        self._model, self._tolerance = model, tolerance
        self._nugget, self._sill = model.nugget, model.sill
        # Structures of one shape share their distances, which are in units of the last one's range.
        shapes: dict[Ellipsoid, list[tuple[Structure, float]]] = {}
        for term in model.structures:
            if term.ellipsoid is not None and term.sill.any():
                shapes.setdefault(term.ellipsoid.with_major(1.0), []).append((term, term.ellipsoid.major))
        shapes = shapes or {SPHERE: [(Structure("spherical", 0 * self._sill, SPHERE), 1.0)]}
        self._shapes = [(shape.stretch(dimensions).T / terms[-1][1], terms) for shape, terms in shapes.items()]
        self.range = min(major for terms in shapes.values() for _, major in terms)

    def stacked(
        self, data: np.ndarray, variables: np.ndarray, targets: np.ndarray, support: Support, spare_rows: int
    ) -> np.ndarray:
        """The (batch, rows, data) covariances. Rows are the data, then those of `with_targets`, then spare ones."""
        rows, estimated = _target_rows(targets, support)
        # The spare rows are placed a range away, which spares them the slow treatment of very close points.
        outside = np.repeat(data[..., :1] - self.range, spare_rows, axis=2)
        row_variables = np.concatenate([variables, estimated, np.zeros(outside.shape[1:], dtype=int)], axis=1)
        all_rows = np.concatenate([data, rows, outside], axis=2)
        matrix = self.between(all_rows, row_variables, data, variables, square=True)
        if support.offsets is not None:
            matrix[:, data.shape[2] : -spare_rows] = self.with_targets(targets, support, data, variables)
        return matrix

    def with_targets(
        self, targets: np.ndarray, support: Support, data: np.ndarray, variables: np.ndarray
    ) -> np.ndarray:
        """The (batch, targets × estimated variables, data) covariances with the data, for points or for blocks."""
        rows, estimated = _target_rows(targets, support)
        if support.offsets is None:
            return self.between(rows, estimated, data, variables)
        total = np.zeros((*estimated.shape, data.shape[2]))
        for offsets in np.array_split(support.offsets.T, -(-len(support.offsets) // 4), axis=1):
            checkpoint()
            points = (rows[:, :, None] + offsets[:, None, :, None]).reshape(*rows.shape[:2], -1)
            at_points = self.between(points, np.tile(estimated, offsets.shape[1]), data, variables, nugget=False)
            total += at_points.reshape(len(total), -1, *total.shape[1:]).sum(axis=1)
        total *= support.scale / len(support.offsets)
        return total

    def of_target(self, support: Support) -> np.ndarray:
        """The (estimated, estimated) covariances of one target with itself. The nugget averages out of a block."""
        sill = self._sill
        if support.offsets is not None:
            terms = [term for term in self._model.structures if term.ellipsoid is not None]
            sill = sum((term.sill * correlations_in_block(term, support.offsets).mean() for term in terms), 0 * sill)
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
        """The (batch, rows, columns) covariances. With `square`, the first rows are the same points as the columns."""
        count = columns.shape[2]
        local = rows - columns[..., :1]
        total: Any = None
        for stretch, terms in self._shapes:
            stretched = _applied(stretch, local)
            of_columns = stretched[..., :count] if square else _applied(stretch, columns - columns[..., :1])
            distances = squared_distances(stretched, of_columns)
            if square:
                diagonal_of(distances[:, :count])[:] = 1.0
            # The matrix product loses digits between close points, so those few are worked out again.
            near = max(1e-7 * max(of_columns.max(), -of_columns.min()) ** 2, np.sum((self._tolerance * stretch) ** 2))
            batch, row, column = np.unravel_index(np.flatnonzero(distances <= near), distances.shape)
            same = np.zeros(0, dtype=bool)
            if len(batch):
                lags = rows[:, batch, row] - columns[:, batch, column]
                same = np.einsum("ki,ki->i", lags, lags) <= self._tolerance**2
                distances[batch, row, column] = np.where(same, 0.0, np.sum((stretch @ lags) ** 2, axis=0))
            np.sqrt(distances, out=distances)
            for index, (term, major) in enumerate(terms, start=1):
                reduced = distances if index == len(terms) else distances * (terms[-1][1] / major)
                added = CORRELOGRAMS[term.kind](reduced, _entries(term.sill, row_variables, column_variables))
                total = added if total is None else np.add(total, added, out=total)
        if nugget and same.any():
            batch, row, column = batch[same], row[same], column[same]
            total[batch, row, column] += self._nugget[row_variables[batch, row], column_variables[batch, column]]
        if square:
            diagonal_of(total[:, :count])[:] = np.diag(self._sill).take(column_variables)
        return total


def _applied(stretch: np.ndarray, points: np.ndarray) -> np.ndarray:
    return (stretch @ points.reshape(len(points), -1)).reshape(points.shape)


def _target_rows(targets: np.ndarray, support: Support) -> tuple[np.ndarray, np.ndarray]:
    """The targets, repeated once for each estimated variable; and the variable of each repeat."""
    estimated = np.full((*targets.shape[1:], len(support.variables)), support.variables)
    return targets.repeat(len(support.variables), axis=2), estimated.reshape(len(estimated), -1)


def _entries(sill: np.ndarray, row_variables: np.ndarray, column_variables: np.ndarray) -> np.ndarray:
    """The (batch, rows, columns) sills of each pair's variables; one number if there is one variable."""
    if len(sill) == 1:
        return sill[0, 0]
    return sill.take(row_variables, axis=0) @ np.eye(len(sill)).take(column_variables, axis=0).swapaxes(1, 2)
