"""Weighted least squares on experimental variograms: ranges first, then positive semi-definite sills.

The fit minimises the sum over the lags of w (experimental - model)². The weight w is about N / γ² for a lag of N pairs,
as in Cressie (1985), Fitting variogram models by weighted least squares, Mathematical Geology 17. For given ranges the
model is linear in its sills, so only the ranges need a search.

The sills may not be negative. scipy's `nnls` solves such problems, but in scipy 1.12 to 1.14 it can fail, or return an
answer that is not the best.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import combinations

import numpy as np
from scipy.linalg.lapack import dgels
from scipy.optimize import minimize

from ..arithmetic import significant
from ..models.correlograms import CORRELOGRAMS
from ..runtime.cancellation import checkpoint
from .lags import Lags

_SATURATING_PAIRS = 500
"""The number of pairs beyond which more pairs repeat the same samples and add little. Many samples raise it."""
_SHARE_OF_CLOSEST = 1 / 8
_PRIOR_PAIRS = 20
_LONGEST_RANGE, _LONGEST_RANGE_IN_HOLES = 3.0, 1.0
"""The longest range, as a multiple of the longest lag. The lags of drillholes already span the deposit."""
_LONGEST_RANGE_WITH_FIXED_SILL = 30.0
"""The same with a fixed sill. It is longer, so that a structure can hold the sill that the lags do not reach."""
_CONSTRAINT_WEIGHT = 1e4


class SillFitter:
    """Fits ranges and sills to the lags of standardised variables whose covariance matrix is `covariance`.

    With `total_sill`, which is for one variable only, the fitted sills add up to that value. With `nugget`, likewise
    for one variable, the nugget is that value.
    """

    def __init__(
        self,
        lags: Lags,
        covariance: np.ndarray,
        total_sill: float | None = None,
        nugget: float | None = None,
        *,
        in_holes: bool = False,
    ) -> None:
        longest = _LONGEST_RANGE_IN_HOLES if in_holes else _LONGEST_RANGE
        self._longest = lags.distances[-1] * (longest if total_sill is None else _LONGEST_RANGE_WITH_FIXED_SILL)
        # The few pairs that are closer than the samples usually are, such as twin holes, cannot show a structure.
        usual = np.searchsorted(np.cumsum(lags.pairs), lags.samples * _SHARE_OF_CLOSEST)
        self._first_lag = lags.distances[min(int(usual), len(lags.pairs) // 2)]
        self._nugget = nugget
        self._distances, self._apart, self._total_sill = lags.distances, lags.apart, total_sill
        counts = np.einsum("lii->li", lags.counts)
        sums = np.einsum("lii->li", lags.values) * counts
        # A variable with few pairs at a lag borrows the shape that all the variables show there.
        pooled = (sums.sum(axis=1) + 1e-9) / (counts @ np.diag(covariance) + 1e-9)
        prior = pooled[:, None, None] * np.where(lags.apart, 0.0, covariance)
        self._values = (lags.values * lags.counts + _PRIOR_PAIRS * prior) / (lags.counts + _PRIOR_PAIRS)
        # The error of a variogram is proportional to its value. With the running maximum, a lag that is low by chance
        # does not get a large weight.
        level = np.maximum(np.maximum.accumulate(pooled), 0.02 * pooled.max())
        # In holes the lags between them count for more, since those are the distances at which blocks are estimated.
        saturating = max(_SATURATING_PAIRS, lags.samples / 4)
        weights = 1 / (level ** (1 if in_holes else 2) * (1 / lags.pairs + 1 / saturating))
        self._weights = weights / weights.sum()
        if total_sill is not None:
            # The model cannot rise above its sill. If it were asked to, it would be too high at the short lags.
            self._values = np.minimum(self._values, total_sill)

    def ranges(self, kinds: Sequence[str]) -> tuple[np.ndarray, float]:
        """The ranges that best fit the direct variograms together, and the misfit."""
        targets = [self._target(variogram) for variogram in np.einsum("lii->il", self._values)]
        # A range near the first lag could not be told from a nugget.
        bounds = np.log([1.5 * self._first_lag, self._longest])

        # The search over a grid of ranges meets each range many times.
        @cache
        def unit_variogram(kind: str, logarithm: float) -> np.ndarray:
            return self._weighted(1 - CORRELOGRAMS[kind](self._distances / np.exp(logarithm), 1.0))

        free_nugget = [self._weighted(np.ones(len(self._distances)))] if self._nugget is None else []

        def misfit(logarithms: np.ndarray) -> float:
            checkpoint()
            basis = np.array([*free_nugget, *map(unit_variogram, kinds, logarithms.tolist())]).T
            # Many ranges can fit equally well. Rounding errors, which differ between computers, must not choose one.
            return significant(sum(nonnegative_least_squares(basis, target)[1] for target in targets), 10)

        tried = np.linspace(bounds[0], bounds[1], 26 if len(kinds) < 3 else 12)[1:-1]
        start = min(map(np.array, combinations(tried, len(kinds))), key=misfit)
        simplex = start - 0.1 * np.eye(len(kinds) + 1, len(kinds), -1)
        options = {"xatol": 1e-4, "fatol": np.inf, "initial_simplex": simplex}
        best = minimize(lambda x: misfit(x.clip(*bounds)), start, method="Nelder-Mead", options=options)
        return np.exp(best.x.clip(*bounds)), float(best.fun)

    def sills(self, kinds: Sequence[str], ranges: np.ndarray) -> np.ndarray:
        """The sills (1 + structures, variables, variables), with the nugget first.

        Each matrix must be positive semi-definite, as in Goulard and Voltz (1992). Accelerated projected gradients are
        used instead of their algorithm, because some of the curves may be cross-covariances and not variograms.
        """
        correlations = self._correlations(kinds, ranges)[..., None, None]
        basis = np.where(self._apart, correlations, 1 - correlations)
        normal = np.einsum("l,lsij,ltij->stij", self._weights, basis, basis)
        target = np.einsum("l,lsij,lij->sij", self._weights, basis, self._values)
        if len(self._apart) == 1:
            return self._direct_sills(basis[..., 0, 0])[:, None, None]
        steps = 1 / normal.sum(axis=1).max(axis=(1, 2), keepdims=True)
        sills = extrapolated = np.zeros(target.shape)
        for iteration in range(1500):
            gradient = np.einsum("stij,tij->sij", normal, extrapolated) - target
            previous, sills = sills, _nearest_positive(extrapolated - steps * gradient)
            extrapolated = sills + iteration / (iteration + 3) * (sills - previous)
            if np.abs(sills - previous).max() < 1e-8:
                break
        # Variables never measured together have no cross nugget to see.
        sills[0][self._apart] = 0.0
        while np.linalg.eigvalsh(sills[0])[0] < -1e-12:
            sills[0] = 0.9 * sills[0] + 0.1 * np.diag(np.diag(sills[0]))
        return sills

    def _direct_sills(self, basis: np.ndarray) -> np.ndarray:
        """The sills of a single variable, for the unit variograms in `basis` (lags, 1 + structures)."""
        given = [] if self._nugget is None else [self._nugget]
        columns = np.column_stack([self._weighted(column) for column in basis.T[len(given) :]])
        return np.r_[given, nonnegative_least_squares(columns, self._target(self._values[:, 0, 0]))[0]]

    def _target(self, variogram: np.ndarray) -> np.ndarray:
        """The right side of the equations: what a given nugget leaves of an experimental variogram."""
        nugget = self._nugget or 0.0
        return self._weighted(variogram - nugget, (self._total_sill or 0.0) - nugget)

    def _weighted(self, variogram: np.ndarray, sill: float = 1.0) -> np.ndarray:
        """A column of the equations, for a variogram that has this sill."""
        column = variogram * np.sqrt(self._weights)
        # A fixed total sill is one more equation, with so large a weight that it holds to about eight digits.
        return column if self._total_sill is None else np.append(column, _CONSTRAINT_WEIGHT * sill)

    def _correlations(self, kinds: Sequence[str], ranges: np.ndarray) -> np.ndarray:
        """The (lags, 1 + structures) correlations of each structure, with the nugget first."""
        columns = [CORRELOGRAMS[kind](self._distances / length, 1.0) for kind, length in zip(kinds, ranges)]
        return np.column_stack([np.zeros(len(self._distances)), *columns])


def _nearest_positive(matrices: np.ndarray) -> np.ndarray:
    """The nearest positive semi-definite matrices."""
    eigenvalues, vectors = np.linalg.eigh(matrices)
    return (vectors * np.maximum(eigenvalues, 0)[:, None]) @ vectors.swapaxes(1, 2)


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
