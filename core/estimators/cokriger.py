"""Cokriging many variables through their factors, for the variogram models that allow it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..engine.covariance import Support
from ..engine.data import Usage
from ..engine.factors import SplitSystem, find_factors
from ..engine.neighbours import MAX_NEIGHBOURS
from ..engine.search import Search
from ..engine.system import System, solve
from ..engine.unique import MAX_ALL_SAMPLES
from ..models.model import Model
from ..samples import Samples
from .far_samples import far_rule
from .kriger import SINGULAR, Kriger
from .state import Request


class Cokriged(NamedTuple):
    estimates: np.ndarray
    """The (variables, targets) estimates."""
    errors: np.ndarray
    """The (variables, variables, targets) covariances of the estimation errors."""
    usage: Usage

    @property
    def variances(self) -> np.ndarray:
        return np.einsum("iit->it", self.errors).clip(0)


def cokriging_system(
    samples: Samples, model: Model, search: Search, measured: np.ndarray | None = None
) -> System | SplitSystem:
    measured = np.ones((len(samples), model.size), dtype=bool) if measured is None else measured
    # Splitting must not get round the limit on kriging with all samples, which guards the memory.
    is_small = 0 < search.max_samples <= MAX_NEIGHBOURS or np.count_nonzero(measured) <= MAX_ALL_SAMPLES
    if model.size > 1 and is_small and (factors := find_factors(model, measured)):
        return SplitSystem(samples, model, search, measured, factors)
    return System(samples, model, search, measured)


class Cokriger:
    """Cokriges all the variables, with no drift but their means. It is a `Kriger` for either kind of system."""

    def __init__(
        self,
        system: System | SplitSystem,
        values: np.ndarray,
        means: np.ndarray,
        *,
        ordinary: bool,
        cut_values: np.ndarray,
    ) -> None:
        self._size, self._means, self._ordinary = system.model.size, means, ordinary
        self._whole: Kriger | None = None
        if isinstance(system, System):
            self._whole = Kriger(system, values, means, ordinary=ordinary, cut_values=cut_values)
            return
        to_factors = np.linalg.inv(system.factors.loadings).T
        # A value that was not measured becomes zero, and is never read.
        factors = np.nan_to_num(values - means) @ to_factors
        self._split = system.with_values(factors, factors + np.nan_to_num(cut_values - values) @ to_factors, ordinary)

    def krige(
        self,
        request: Request,
        *,
        variance: bool = True,
        passes: np.ndarray | None = None,
        needed: np.ndarray | None = None,
    ) -> Cokriged:
        """Cokrige the targets. Given `passes`, results outside the (variables, targets) `needed` may mean nothing."""
        if self._whole is not None:
            kriged = self._whole.krige(request, tuple(range(self._size)), variance=variance, passes=passes)
            return Cokriged(kriged.estimates[0], kriged.errors, kriged.usage)
        loadings, points = self._split.factors.loadings, request.targets.coordinates
        support, usage = Support((0,), request.targets.block_offsets()), Usage.empty(self._size, len(points))
        estimates, variances = np.zeros((2, self._size, len(points)))
        singular = np.zeros(len(points), dtype=bool)
        needed = None if needed is None else (loadings != 0).T @ needed
        far = far_rule(request, self._ordinary)
        for system, rows, products in self._split.products(
            points, support, request.leave_out, variance, usage, request.wants_quality, passes, needed, far
        ):
            constants = np.ones((1, int(self._ordinary), 1))
            for layer, (members, covariance) in enumerate(zip(system.members, system.covariances)):
                prior, cells = covariance.of_target(support), np.ix_(members, rows)
                solution = solve(products.gram[layer], prior, constants, faded=products.faded_in(layer))
                estimates[cells], variances[cells] = solution.estimates[:, 0], solution.errors[0]
            singular[rows] |= products.singular
        request.tally.far_cures |= usage.far_cures
        request.tally.correct(SINGULAR, singular)
        errors = np.tensordot(loadings[:, None] * loadings, variances, 1)
        return Cokriged(loadings @ estimates + self._means[:, None], errors, usage)
