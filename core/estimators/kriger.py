"""Linear kriging in the variables' own units, on which the estimators are built."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..engine.covariance import Support
from ..engine.data import Usage
from ..engine.system import System, solve, with_collocated
from ..runtime.log import Log, OreKrigeError
from .far_samples import far_rule
from .quality import usage_columns
from .state import EFFICIENCY, ESTIMATE, SAMPLES, SLOPE, VARIANCE, Request

KRIGED_COLUMNS = (ESTIMATE, VARIANCE, SAMPLES, SLOPE, EFFICIENCY)
SINGULAR = (
    "a sample was left out, because it added no information to its neighbours and the kriging equations had no single "
    "solution"
)


@dataclass
class Kriged:
    """The result of kriging, in the variables' own units. The last axis is the targets."""

    estimates: np.ndarray
    """The (sets of values, estimated variables, targets) estimates."""
    errors: np.ndarray
    """The (estimated variables, estimated variables, targets) covariances of the estimation errors."""
    prior: np.ndarray
    """The variance of each estimated variable on the targets' support."""
    slope: np.ndarray
    usage: Usage
    search_columns: dict[str, np.ndarray]
    """The samples used of the first variable, and whatever else the request wants to know of the search."""
    dropped: np.ndarray
    """Which (drifts, targets) the neighbourhood could not determine. The constants come first."""
    lagrange: np.ndarray
    """The variance of the first estimate less its covariance with the true value; 0 in simple kriging."""

    @property
    def variances(self) -> np.ndarray:
        return np.maximum(np.einsum("iit->it", self.errors), 0.0)

    def columns(self) -> dict[str, np.ndarray]:
        """The `KRIGED_COLUMNS` of the first variable, and the rest of `search_columns`."""
        variance = self.variances[0]
        return {
            ESTIMATE.name: self.estimates[0, 0],
            VARIANCE.name: variance,
            **self.search_columns,
            SLOPE.name: self.slope,
            EFFICIENCY.name: 1 - variance / self.prior[0] if self.prior[0] > 0 else np.zeros_like(variance),
        }


def is_ordinary(variant: str, means: Sequence[float] = ()) -> bool:
    if variant not in ("simple", "ordinary"):
        raise OreKrigeError(f"The variant must be 'simple' or 'ordinary', not {variant!r}.")
    if variant == "ordinary" and len(means):
        raise OreKrigeError("Ordinary cokriging takes no `means`. Clear them, or choose the simple `variant`.")
    return variant == "ordinary"


def report_means(means: Any, log: Log) -> None:
    listed = ", ".join(f"{mean:.12g}" for mean in means)
    log.info(f"The means are the declustered means of the samples: `means`={listed}.")


class Collocated(NamedTuple):
    """A standardised secondary at each target, and its correlation with the primary."""

    values: np.ndarray
    correlation: float


class Kriger:
    """Simple kriging about `means`; or, if `ordinary`, with an unknown mean for each variable and any `drifts`.

    `values` is (samples, variables), NaN where not measured, or (samples, variables, sets) to krige several sets of
    values with the same weights. Where a mean or drift is dropped, `means` and a slope of zero stand in.

    `cut_values` are the values as they count beyond the search's `restrict_distance`. By default the first variable is
    taken for a grade in its own units, and the others stay as they are.
    """

    def __init__(
        self,
        system: System,
        values: np.ndarray,
        means: Any,
        *,
        ordinary: bool,
        drifts: np.ndarray | None = None,
        cut_values: np.ndarray | None = None,
    ) -> None:
        values = np.atleast_3d(values)
        count, variables, _ = values.shape
        self._deviations = np.sqrt(np.diag(system.model.sill))
        self._means = np.reshape(means, values.shape[1:])
        self._constants = np.eye(variables, variables if ordinary else 0)
        columns = [
            (values - self._means) / self._deviations[:, None],
            np.broadcast_to(self._constants, (count, *self._constants.shape)),
            *([] if drifts is None else [drifts[:, None]]),
        ]
        cut_columns = None
        if system.search.restrict_above is not None:
            if cut_values is None:
                cut_values = np.concatenate([system.search.cut(values[:, :1]), values[:, 1:]], axis=1)
            cut_columns = ((np.atleast_3d(cut_values) - self._means) / self._deviations[:, None])[None]
        self._system = system.with_columns(np.concatenate(columns, axis=2)[None], cut_columns)

    def krige(
        self,
        request: Request,
        variables: tuple[int, ...] = (0,),
        *,
        drifts: np.ndarray | None = None,
        most_leverage: float = np.inf,
        collocated: Collocated | None = None,
        variance: bool = True,
        passes: np.ndarray | None = None,
    ) -> Kriged:
        """Estimate some `variables`. Without `variance` only the estimates are sure to be right.

        `passes` gives each target the pass that another system chose for it.
        """
        points, support = request.targets.coordinates, Support(variables, request.targets.block_offsets())
        far = far_rule(request, self._constants.size > 0)
        products = self._system.products(
            points, support, request.leave_out, variance, request.wants_quality, passes, far
        )
        request.tally.far_cures |= products.usage.far_cures
        request.tally.correct(SINGULAR, products.singular)
        prior = self._system.covariance.of_target(support)
        if collocated is not None:
            products = with_collocated(products, prior[0, 0], collocated.correlation, collocated.values)
        at_targets = self._constants[list(variables), :, None]
        if drifts is not None:
            at_targets = np.c_[np.ones(len(drifts)), drifts].T[None]
        solution = solve(products.gram[0], prior, at_targets, most_leverage, products.faded_in(0))
        deviations = self._deviations[list(variables)]
        return Kriged(
            solution.estimates * deviations[:, None] + self._means[list(variables)].T[..., None],
            solution.errors * np.outer(deviations, deviations)[..., None],
            np.diag(prior) * deviations**2,
            solution.slope,
            products.usage,
            usage_columns(products.usage, request),
            solution.dropped,
            solution.lagrange * deviations[0] ** 2,
        )
