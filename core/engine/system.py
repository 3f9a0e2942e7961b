"""The kriging system. Simple, ordinary, drift and cokriging differ only in its right-hand sides.

Let C be the covariances among the data, c those with the target, z the values, F the drifts at the data and f those at
the target. Kriging with a drift is simple kriging plus a correction for the unknown coefficients of the drift (Chilès
and Delfiner, Geostatistics: Modeling Spatial Uncertainty, chapter 3):

    Q = F' C⁻¹ F,  r = f − F' C⁻¹ c
    estimate = z' C⁻¹ c + z' C⁻¹ F Q⁻¹ r
    variance = C(0) − c' C⁻¹ c + r' Q⁻¹ r

Simple kriging has no F, and ordinary kriging has a column of ones. Every term is a product x' C⁻¹ y of two of c, z and
F. `System.products` computes those, and `solve` applies the formulas.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass

import numpy as np

from ..models.model import Model, standardised
from ..runtime.cancellation import row_batches
from ..samples import Samples
from .cholesky import eliminate
from .covariance import Covariance, Support
from .data import Products, Usage
from .moving import MovingSolver
from .neighbours import LeaveOut
from .restriction import Restriction
from .search import Search
from .selection import Far, Selector
from .unique import UniqueSolver

_COLLINEAR = 1e-10
_VALUES_AT_ONCE = 1_000_000


@dataclass
class Solution:
    """The result of kriging, in each variable's standard deviations under the variogram model. Targets are last."""

    estimates: np.ndarray
    """The (value columns, estimated variables, targets) estimates."""
    errors: np.ndarray
    """The (estimated variables, estimated variables, targets) covariances of the estimation errors."""
    slope: np.ndarray
    """The slope of the regression of the first estimated variable's true value on its estimate."""
    dropped: np.ndarray
    """Which (drifts, targets) the neighbourhood could not determine."""
    lagrange: np.ndarray
    """The variance of the first estimate less its covariance with the true value; 0 in simple kriging."""


class System:
    """The places, variogram model and search of one kriging problem, standardised to a unit sill.

    Setting it up is costly, but does not depend on the values. `with_columns` supplies those, and is cheap.
    `measured` is (samples, variables); by default every variable is known at every sample. Disjunctive kriging needs
    several `powers` of the correlogram.
    """

    def __init__(
        self, samples: Samples, model: Model, search: Search, measured: np.ndarray | None = None, powers: int = 1
    ) -> None:
        self.model, self.search, self.powers = model, search, powers
        measured = np.ones((len(samples), model.size), dtype=bool) if measured is None else measured
        self._selector = selector = Selector(samples, measured, search, model, powers)
        self._data = data = selector.data._replace(columns=np.empty((powers, len(selector.data.samples), 0)))
        self.covariance = Covariance(standardised(model), samples.dimensions, selector.tolerance)
        self._solver: MovingSolver | UniqueSolver
        self._solver = (MovingSolver if selector.is_moving else UniqueSolver)(data, self.covariance)
        self._restriction: Restriction | None = None
        self._is_high = np.zeros(0, dtype=bool)

    def with_columns(self, columns: np.ndarray, cut_columns: np.ndarray | None = None) -> System:
        """A copy with (powers, samples, variables, columns) right-hand sides: standardised values, then drifts.

        `cut_columns` are the first of those columns again, as they count beyond the search's `restrict_distance`.
        """
        loaded, columns = copy(self), self._at_data(columns)
        loaded._solver = self._solver.with_columns(columns)
        if cut_columns is not None:
            cut_columns = self._at_data(cut_columns)
            loaded._is_high = (cut_columns != columns[..., : cut_columns.shape[2]]).any(axis=(0, 2))
            loaded._restriction = self._selector.restriction(cut_columns) if loaded._is_high.any() else None
        return loaded

    def _at_data(self, columns: np.ndarray) -> np.ndarray:
        """The (powers, data, columns) entries of (powers, samples, variables, columns) that are measured."""
        samples, variables = self._data.samples, self._data.variables
        taken = np.empty((len(columns), len(samples), columns.shape[3]))
        step = max(_VALUES_AT_ONCE // (len(columns) * max(columns.shape[3], 1)), 1)
        for rows in row_batches(len(samples), step):
            taken[:, rows] = columns[:, samples[rows], variables[rows]]
        return taken

    def products(
        self,
        points: np.ndarray,
        support: Support,
        leave_out: LeaveOut | None = None,
        variance: bool = True,
        describe: bool = False,
        passes: np.ndarray | None = None,
        far: Far = Far.KEEP,
    ) -> Products:
        """The products at (targets, dimensions) points. Without `variance`, those of c' C⁻¹ c may be left at zero.

        `describe`, `passes` and `far` are as for `Selector.select`.
        """
        selection = self._selector.select(points, leave_out, describe, passes, far)
        if describe and self._restriction:
            selection.usage.is_restricted[:] = self._selector.is_restricted(selection, self._restriction, self._is_high)
        return self._solver.products(selection, support, self._restriction, variance)

    def simple_estimates(
        self, points: np.ndarray, offsets: np.ndarray | None, leave_out: LeaveOut | None = None, describe: bool = False
    ) -> tuple[np.ndarray, Usage]:
        """The simple kriging estimates z' C⁻¹ c of many columns of one variable: (targets, their points, columns).

        With `offsets`, each point of a block is kriged by itself, without its nugget. High grades are not restricted.
        """
        selection = self._selector.select(points, leave_out, describe)
        return self._solver.simple_estimates(selection, offsets), selection.usage


def with_collocated(products: Products, prior: float, correlation: float, secondary: np.ndarray) -> Products:
    """The products after one more datum: a standardised secondary at each target, under Markov model 1.

    Its covariances are those of the target times `correlation`, so it takes one more step of the factorisation and
    no new system. The products are those of one variable, and `prior` is the target's variance.
    """
    # The ordinary form gives both variables one mean, so a secondary with a negative correlation changes its sign.
    correlation, secondary = abs(correlation), secondary * np.sign(correlation)
    gram, faded = products.gram[0], products.faded
    row = -correlation * gram[0]
    row[0] += correlation * prior
    row[1] += secondary
    row[2:] += 1.0
    weights = row / (1 - correlation**2 * gram[0, 0])
    if faded is not None:
        # The new datum takes its weight from the samples, in proportion to their simple kriging weights.
        faded = faded - correlation * weights[:, None] * faded[:, :1]
        faded = faded - correlation * weights * faded[:, :, :1]
    return products._replace(gram=(gram + row[:, None] * weights)[None], faded=faded)


def solve(
    gram: np.ndarray,
    prior: np.ndarray,
    target_drifts: np.ndarray,
    most_leverage: float = np.inf,
    faded: np.ndarray | None = None,
) -> Solution:
    """Apply the module's formulas to one power's (sides, sides, targets) products, whose sides are c, z and F.

    `prior` is C(0), shaped (estimated, estimated), and `target_drifts` is f, shaped (estimated, drifts, targets or 1).
    A drift that the earlier ones determine is dropped. One after the first is also dropped where fitting it locally
    would add more than `most_leverage` sills to the variance. `faded` is that layer of `Products.faded`.
    """
    estimated, drifts = target_drifts.shape[:2]
    target, value, drift = slice(0, estimated), slice(estimated, len(gram) - drifts), slice(len(gram) - drifts, None)
    values = value.stop - value.start
    simple = gram[target, drift]
    # Generalised least squares for the drift coefficients, by factoring Q and whitening r, F' C⁻¹ c and F' C⁻¹ z.
    # Rows of the identity become the inverse of that factor, which faded data need.
    identity = np.eye(0 if faded is None else drifts, drifts)[..., None].repeat(gram.shape[2], axis=2)
    rows = np.concatenate([gram[drift, drift], target_drifts - simple, simple[:1], identity, gram[value, drift]])
    floors = _COLLINEAR * np.einsum("iit->it", gram[drift, drift]) + 1e-24
    whitened, dropped = eliminate(rows.copy(), drifts, floors)
    for _ in range(drifts - 1 if np.isfinite(most_leverage) else 0):
        is_unstable = (whitened[0, 1:] ** 2 > most_leverage) & ~dropped[1:]
        if not is_unstable.any():
            break
        floors[1:][is_unstable & (np.cumsum(is_unstable, axis=0) == 1)] = np.inf
        whitened, dropped = eliminate(rows.copy(), drifts, floors)
    drift_residual, kriged_drift, fitted = whitened[:estimated], whitened[estimated], whitened[len(whitened) - values :]

    estimates = gram[value, target] + np.einsum("vkt,ikt->vit", fitted, drift_residual)
    drift_variance = np.einsum("ikt,jkt->ijt", drift_residual, drift_residual)
    # The slope is the covariance of the estimate with the true value, over the variance of the estimate.
    cross_term = np.einsum("kt,kt->t", kriged_drift, drift_residual[0])
    covariance = gram[0, 0] + cross_term
    estimate_variance = covariance + cross_term + drift_variance[0, 0]
    errors = prior[..., None] - gram[target, target] + drift_variance
    if faded is not None:
        # The weights are K⁻¹ (c + F Q⁻¹ r), which is a mixture of the sides.
        mixture = np.eye(estimated, len(gram))[..., None].repeat(gram.shape[2], axis=2)
        mixture[:, drift] = np.einsum("ikt,dkt->idt", drift_residual, whitened[estimated + 1 :][:drifts])
        unreal = np.einsum("ibt,jbt->ijt", np.einsum("iat,abt->ibt", mixture, faded), mixture)
        errors, estimate_variance = errors - unreal, estimate_variance - unreal[0, 0]
    slope = np.divide(covariance, estimate_variance, out=np.ones_like(estimate_variance), where=estimate_variance > 0)
    return Solution(estimates, errors, slope, dropped, estimate_variance - covariance)
