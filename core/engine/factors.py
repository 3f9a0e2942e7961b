"""Splitting a cokriging system into several systems of one variable, where that is exact.

Let the variables be Z = A Y, for a matrix A that makes every sill matrix of Y diagonal. These factors Y are then
uncorrelated at every distance, so cokriging them is kriging each alone (Wackernagel, Multivariate Geostatistics, on
intrinsic correlation; Desbarats and Dimitrakopoulos, 2000, on min/max autocorrelation factors).

Such an A exists for any model of two structures, and for more if their sill matrices are combinations of two. Y can be
worked out only where all the variables are measured, unless the model has no cross sills and so Y is Z itself.

The work grows with the cube of a system's size, so eleven systems of 32 data cost far less than one of 352. Factors
that have the same model and the same samples even share one system.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from ..models.model import Model, standardised, with_sills
from ..samples import Samples
from .covariance import Covariance, Support
from .data import Products, Usage
from .layers import SharedStructures
from .moving import MovingSolver
from .neighbours import LeaveOut
from .restriction import Restriction
from .search import Search
from .selection import Far, Selector
from .unique import UniqueSolver

_ROUNDING = 1e-12
_LEAST_VARIANCE = 1e-6
"""The least variance of any combination of the standardised variables. With less, factors lose too many digits."""


class Factors(NamedTuple):
    """The uncorrelated factors of a variogram model. Each has a total sill of one."""

    loadings: np.ndarray
    """The (variables, factors) matrix A, in the variables' own units."""
    sills: np.ndarray
    """The (factors, structures) sills."""


def find_factors(model: Model, measured: np.ndarray) -> Factors | None:
    """The factors of a variogram model, or None if its system does not split. `measured` is (samples, variables)."""
    deviations = np.sqrt(np.diag(model.sill))
    sills = np.array([term.sill for term in standardised(model).structures])
    loadings = np.eye(model.size)
    if not _are_diagonal(sills):
        if (measured != measured[:, :1]).any() or np.linalg.eigvalsh(sills.sum(axis=0))[0] < _LEAST_VARIANCE:
            return None
        root = np.linalg.cholesky(sills.sum(axis=0))
        sills = np.linalg.inv(root) @ sills @ np.linalg.inv(root).T
        # If the matrices share their eigenvectors, those are also the eigenvectors of an uneven mix of them.
        turn = np.linalg.eigh(np.tensordot(np.sqrt(np.arange(len(sills))), sills, 1))[1]
        sills, loadings = turn.T @ sills @ turn, root @ turn
    if not _are_diagonal(sills):
        return None
    return Factors(deviations[:, None] * loadings, np.einsum("sii->is", sills).clip(0))


def _are_diagonal(matrices: np.ndarray) -> bool:
    return bool(np.abs(matrices * (1 - np.eye(matrices.shape[1]))).max() <= _ROUNDING)


class FactorSystem(NamedTuple):
    """The systems of some factors that have one set of samples. The factors of one layer also share a variogram."""

    members: np.ndarray
    """The numbers of the factors, shaped (layers, factors in each)."""
    covariances: list[Covariance]
    """The covariance of each layer."""
    solver: MovingSolver | UniqueSolver
    restriction: Restriction | None = None


class FactorSearch(NamedTuple):
    """The systems of factors that are measured at the same samples."""

    selector: Selector
    systems: list[FactorSystem]
    is_high: np.ndarray | None = None
    """Whether the restriction of high grades changes any of the factors, for each datum."""


class SplitSystem:
    """A cokriging system that is split into `factors`. Each variable gets the same samples as in a `System`."""

    def __init__(self, samples: Samples, model: Model, search: Search, measured: np.ndarray, factors: Factors) -> None:
        self.model, self.search, self.factors = model, search, factors
        self._searches = []
        for together in _alike(measured.T):
            layers = [together[alike] for alike in _alike(factors.sills[together])]
            selector = Selector(samples, measured[:, together[:1]], search, model, len(layers))
            # The moving solver takes several layers at once, if each has as many factors as the others.
            batches = _alike(np.c_[[len(layer) for layer in layers]] if selector.is_moving else np.eye(len(layers)))
            systems = [self._system(selector, np.array([layers[index] for index in batch])) for batch in batches]
            self._searches.append(FactorSearch(selector, systems))

    def _system(self, selector: Selector, members: np.ndarray) -> FactorSystem:
        sills, dimensions = self.factors.sills[members[:, 0]], len(selector.data.points)
        models = [with_sills(self.model, row.tolist(), variables=()) for row in sills]
        covariances = [Covariance(model, dimensions, selector.tolerance) for model in models]
        if not selector.is_moving:
            return FactorSystem(members, covariances, UniqueSolver(selector.data, covariances[0]))
        layers = SharedStructures.of(self.model, sills, dimensions, selector.tolerance) if len(sills) > 1 else None
        return FactorSystem(members, covariances, MovingSolver(selector.data, covariances[0], layers))

    def with_values(self, values: np.ndarray, cut_values: np.ndarray, ordinary: bool) -> SplitSystem:
        """A copy with (samples, factors) values about their means, and those values beyond `restrict_distance`."""
        loaded = copy(self)
        loaded._searches = []
        for selector, systems, _ in self._searches:
            rows, filled = selector.data.samples, []
            is_high = np.zeros(len(rows), dtype=bool)
            for system in systems:
                whole, cut = (table[rows][:, system.members].swapaxes(0, 1) for table in (values, cut_values))
                constants = np.ones((*whole.shape[:2], int(ordinary)))
                solver = system.solver.with_columns(np.concatenate([whole, constants], axis=2))
                is_cut = (cut != whole).any(axis=(0, 2))
                restriction = selector.restriction(cut.copy()) if is_cut.any() else None
                filled.append(system._replace(solver=solver, restriction=restriction))
                is_high |= is_cut
            loaded._searches.append(FactorSearch(selector, filled, is_high))
        return loaded

    def products(
        self,
        points: np.ndarray,
        support: Support,
        leave_out: LeaveOut | None,
        variance: bool,
        usage: Usage,
        describe: bool,
        passes: np.ndarray | None,
        needed: np.ndarray | None,
        far: Far,
    ) -> Iterator[tuple[FactorSystem, np.ndarray, Products]]:
        """Each system, the targets that it solved, and their products. It also fills in `usage`.

        `needed` is (factors, targets), and lets a factor be passed over. It requires `passes`.
        """
        for number, (selector, systems, is_high) in enumerate(self._searches):
            members = np.concatenate([system.members.ravel() for system in systems])
            rows = np.arange(len(points)) if needed is None else np.flatnonzero(needed[members].any(axis=0))
            if len(rows) == 0:
                continue
            given_passes = None if passes is None else passes[rows]
            selection = selector.select(
                points[rows], leave_out and leave_out.take(rows), describe and number == 0, given_passes, far
            )
            found = selection.usage
            usage.counts[np.ix_(members, rows)] = found.counts
            usage.far_cures.update(found.far_cures)
            if number == 0:
                usage.passes[rows], usage.holes[rows] = found.passes, found.holes
                usage.distances[rows] = found.distances
                # The first variable decides which pass the others take.
                passes = usage.passes if passes is None else passes
            restriction = next((system.restriction for system in systems if system.restriction), None)
            if describe and restriction and is_high is not None:
                usage.is_restricted[rows] |= selector.is_restricted(selection, restriction, is_high)
            for system in systems:
                yield system, rows, system.solver.products(selection, support, system.restriction, variance)


def _alike(rows: np.ndarray) -> list[np.ndarray]:
    """The positions of each set of equal rows, in order."""
    rows = rows.astype(float)
    first_alike = np.array([(np.abs(rows - row).max(axis=1) <= _ROUNDING).argmax() for row in rows])
    return [np.flatnonzero(first_alike == first) for first in np.unique(first_alike)]
