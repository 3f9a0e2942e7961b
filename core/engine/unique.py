"""Kriging in a unique neighbourhood: every target uses all the samples, so C = L L' is factored only once.

An estimate needs c' (C⁻¹ z), and C⁻¹ z is the same for every target. This is dual kriging (Chilès and Delfiner,
Geostatistics: Modeling Spatial Uncertainty, chapter 3). A variance needs |L⁻¹ c|², which costs much more.

Leaving data out needs no new factor. Let P project on the columns of L⁻¹ that belong to those data. Over the remaining
data, x' C⁻¹ y is then (L⁻¹ x)' (I − P) (L⁻¹ y).
"""

from __future__ import annotations

from copy import copy

import numpy as np

from ..runtime.cancellation import checkpoint
from ..runtime.log import OreKrigeError
from .cholesky import whitening
from .covariance import Covariance, Support
from .data import NEGLIGIBLE, Data, Products
from .many_columns import offsets_in_pieces, point_covariances
from .moving import MovingSolver
from .restriction import Restriction
from .selection import Selection

MAX_ALL_SAMPLES = 15_000

_PANEL = 128
_CHUNK = 250_000


class _InverseFactor:
    """The inverse L⁻¹ of a Cholesky factor, built and stored in panels of a few rows.

    Panels store only the lower triangle, the user can cancel between them, and every solve is a plain matrix product.
    """

    def __init__(self) -> None:
        self._panels: list[np.ndarray] = []
        self.singular = False

    def append(self, rows: np.ndarray) -> None:
        """Add (new, earlier + new) covariances: of some more data with all the earlier ones and with themselves."""
        count, known = len(rows), rows.shape[1] - len(rows)
        whitened = self.times(rows[:, :known].T)
        inverse, singular = whitening((rows[:, known:] - whitened.T @ whitened)[None])
        self._panels.append(inverse[0].T @ np.hstack([-self.transposed_times(whitened).T, np.eye(count)]))
        self.singular |= bool(singular[0])

    def times(self, columns: np.ndarray) -> np.ndarray:
        """L⁻¹ times (data, count) columns."""
        product = np.empty(columns.shape)
        for panel in self._panels:
            checkpoint()
            end = panel.shape[1]
            np.matmul(panel, columns[:end], out=product[end - len(panel) : end])
        return product

    def transposed_times(self, columns: np.ndarray) -> np.ndarray:
        """The transpose of L⁻¹ times (data, count) columns."""
        product = np.zeros(columns.shape)
        for panel in self._panels:
            checkpoint()
            end = panel.shape[1]
            product[:end] += panel.T @ columns[end - len(panel) : end]
        return product

    def columns(self, indices: np.ndarray) -> np.ndarray:
        """Some columns of L⁻¹, shaped (data, indices)."""
        pieces = [panel.take(indices, axis=1, mode="clip") * (indices < panel.shape[1]) for panel in self._panels]
        return np.vstack(pieces)


class UniqueSolver:
    def __init__(self, data: Data, covariance: Covariance) -> None:
        self._data, self._covariance = data, covariance
        powers, count, _ = data.columns.shape
        limit = int(MAX_ALL_SAMPLES / powers**0.5)
        if count > limit:
            raise OreKrigeError(
                f"Kriging with all the samples would use {count:,} sample values in each estimate; the limit is "
                f"{limit:,}. Set `max_samples` to a number such as 32."
            )
        self._factors = [_InverseFactor() for _ in range(powers)]
        points, variables = data.points[:, None], data.variables[None]
        for start in range(0, count, _PANEL):
            new, known = slice(start, start + _PANEL), slice(0, start + _PANEL)
            rows = covariance.between(points[..., new], variables[:, new], points[..., known], variables[:, known])[0]
            for power, factor in enumerate(self._factors, start=1):
                checkpoint()
                factor.append(_raised(rows, power))
        self._whitened: list[np.ndarray] = []
        self._duals: list[np.ndarray] = []

    def with_columns(self, columns: np.ndarray) -> UniqueSolver:
        """The same factors, for other (powers, data, columns) right-hand sides."""
        loaded = copy(self)
        loaded._data = self._data._replace(columns=columns)
        loaded._whitened = [factor.times(sides) for factor, sides in zip(self._factors, columns)]
        loaded._duals = [factor.transposed_times(sides) for factor, sides in zip(self._factors, loaded._whitened)]
        return loaded

    def products(
        self, selection: Selection, support: Support, restriction: Restriction | None, variance: bool
    ) -> Products:
        """The products of each target. Without `variance` the costly ones, c' C⁻¹ c, may be left at zero."""
        if selection.groups:
            return MovingSolver(self._data, self._covariance).products(selection, support, restriction, variance)
        data, points, leave_out = self._data, selection.points, selection.leave_out
        powers, count, columns = data.columns.shape
        sides, total = len(support.variables) + columns, points.shape[1]
        singular = np.full(total, any(factor.singular for factor in self._factors))
        result = Products(np.zeros((powers, sides, sides, total)), selection.usage, singular)
        if leave_out is None:
            step = max(max(_CHUNK // count, 128) // len(support.variables), 1)
            for start in range(0, total, step):
                targets = np.arange(start, min(start + step, total))
                self._fill(result, targets, points, support, restriction, variance or restriction is not None, None)
            return result
        for label in np.unique(leave_out.target_labels):
            targets = np.flatnonzero(leave_out.target_labels == label)
            removed = np.flatnonzero(leave_out.sample_labels[data.samples] == label)
            self._fill(result, targets, points, support, restriction, True, removed)
        return result

    def simple_estimates(self, selection: Selection, offsets: np.ndarray | None) -> np.ndarray:
        data, leave_out, (factor,), (whitened,) = self._data, selection.leave_out, self._factors, self._whitened
        total, points = selection.points.shape[1], 1 if offsets is None else len(offsets)
        estimates = np.empty((total, points, whitened.shape[1]))
        labels = np.zeros(total, dtype=int) if leave_out is None else leave_out.target_labels
        for label in np.unique(labels):
            duals, rows = self._duals[0], np.flatnonzero(labels == label)
            if leave_out is not None:
                removed = np.flatnonzero(leave_out.sample_labels[data.samples] == label)
                basis = np.linalg.qr(factor.columns(removed))[0]
                duals = factor.transposed_times(whitened - basis @ (basis.T @ whitened))
            for targets in np.array_split(rows, min(len(rows) * points * len(duals) // _CHUNK + 1, len(rows))):
                centres = selection.points[:, None, targets]
                for piece, some_offsets in offsets_in_pieces(offsets, len(targets) * len(duals)):
                    sides = point_covariances(self._covariance, centres, some_offsets, data.points[:, None])[0]
                    estimates[targets, piece] = (sides @ duals).reshape(len(targets), -1, duals.shape[1])
        return estimates

    def _fill(
        self,
        result: Products,
        targets: np.ndarray,
        points: np.ndarray,
        support: Support,
        restriction: Restriction | None,
        variance: bool,
        removed: np.ndarray | None,
    ) -> None:
        """Write the products of some of the (dimensions, targets) points, without the `removed` data, to `result`."""
        data, estimated = self._data, len(support.variables)
        centres, restricted = points[:, None, targets], restriction.column_count if restriction else 0
        first = self._covariance.with_targets(centres, support, data.points[:, None], data.variables[None])
        is_far = restriction.is_far(centres, data.points[:, None]) if restriction else np.empty(0)
        # Each target has its own covariances and restricted columns. The other columns are shared.
        separate = estimated + restricted
        for power, factor in enumerate(self._factors):
            checkpoint()
            rows, columns = _raised(first[0], power + 1), self._whitened[power][:, restricted:]
            if restriction:
                values = restriction.columns_of_targets(data.columns, power, np.arange(len(columns))[None], is_far)[0]
                rows = np.hstack([rows.reshape(len(targets), estimated, -1), values]).reshape(-1, len(columns))
            gram = np.zeros((len(targets), *result.gram.shape[1:3]))
            cross = rows @ self._duals[power][:, restricted:]
            if variance:
                whitened = factor.times(rows.T)
                if removed is not None:
                    # With an orthonormal basis B of the removed data's columns, P = B B'.
                    basis = np.linalg.qr(factor.columns(removed))[0]
                    whitened, columns = (sides - basis @ (basis.T @ sides) for sides in (whitened, columns))
                    cross = whitened.T @ columns
                whitened = whitened.reshape(len(whitened), len(targets), separate)
                gram[:, :separate, :separate] = np.einsum("nti,ntj->tij", whitened, whitened)
            gram[:, :separate, separate:] = cross.reshape(len(targets), separate, columns.shape[1])
            gram[:, separate:, :separate] = gram[:, :separate, separate:].swapaxes(1, 2)
            gram[:, separate:, separate:] = columns.T @ columns
            result.gram[power][..., targets] = np.moveaxis(gram, 0, -1)


def _raised(correlations: np.ndarray, power: int) -> np.ndarray:
    return correlations if power == 1 else np.maximum(correlations, NEGLIGIBLE ** (1 / power)) ** power
