"""Nearest neighbour and inverse distance, which a kriged block model is checked against. They need no variogram.

With d the distances from a point to the samples that the search finds, and z their values,

    estimate = Σ z d⁻ᵖ / Σ d⁻ᵖ

(Shepard, 1968). Nearest neighbour is the limit of an infinite power p. A block's estimate is the mean of those at its
points, all made from the samples found for its centre. `samples` counts all of those, for nearest neighbour too.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..engine.neighbours import exact_squares, tie_factors
from ..engine.restriction import Restriction
from ..engine.search import Search
from ..engine.selection import Selector
from ..geology.domains import Domains
from ..models.ellipsoid import SPHERE
from ..preparation.merging import check_enough
from ..preparation.prepared import PreparedSamples
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from ..samples import Samples
from ..variography.variables import VariableSet, usable_rows
from .base import Estimator
from .domain_settings import DomainSettings, prepare_by_domain
from .parts import in_sampled_domains
from .quality import needs_quality, review_search, usage_columns
from .state import ESTIMATE, SAMPLES, FittedState, Predictor, Request


class _CheckModel(Estimator):
    _CAN_RESTRICT = True
    _power: float

    def __init__(
        self, *, known_domains: bool = False, domain_settings: Mapping[str, DomainSettings] | None = None, **shared: Any
    ) -> None:
        if shared.get("model"):
            raise OreKrigeError("This method uses no variogram. Clear `model`, and give any anisotropy in `search`.")
        super().__init__(**shared)
        self._known, self._settings = known_domains, dict(domain_settings or {})
        if self._settings and not known_domains:
            raise OreKrigeError("`domain_settings` needs known domains. Give `solids` or `target_categories`.")
        self._wants_quality |= any(needs_quality(domain.search) for domain in self._settings.values() if domain.search)

    def _prepared(self, samples: Samples, log: Log) -> PreparedSamples:
        if self._known and samples.categories is None:
            raise OreKrigeError("Known domains need the samples' categories. Set `categories`.")
        usable = usable_rows(samples, VariableSet.BY_DOMAIN if self._known else VariableSet.VALUES, log)
        return prepare_by_domain(samples, usable, self._settings, self._cap, self._decluster, log)

    def _fit(self, data: PreparedSamples, log: Log) -> FittedState:
        samples, columns = data.samples, [ESTIMATE, SAMPLES]
        check_enough(samples.values, samples.name)
        predictor: Predictor
        if self._known:
            domains = Domains.of(samples, (), log, one_is_enough=True, are_separate=True)
            predictor = _WithinDomains({code: self._in_domain(samples, code, log) for code in domains.present})
            columns.append(domains.column())
        else:
            predictor = _DistanceWeights(samples, self._search, self._power, np.ones(len(samples), dtype=bool))
        return self._fitted(data, None, samples.values[:, None], columns, partial(_unchanged, predictor), log)

    def _in_domain(self, samples: Samples, code: int, log: Log) -> _DistanceWeights:
        name, inside = samples.category_names[code], np.asarray(samples.categories) == code
        domain = self._settings.get(name, DomainSettings())
        search = domain.search_beside(self._search)
        if search != self._search:
            review_search(search, samples.take(inside), False, log)
        if (domain.model or len(domain.orientation)) and search.ellipsoid is None:
            log.info(
                f"'{name}' has no `search`, so its distances are the same in all directions. This method does not use "
                "its variogram model."
            )
        return _DistanceWeights(samples, search, self._power, inside)


class NearestNeighbour(_CheckModel):
    """Gives each point the value of the nearest sample that the search finds. There is no variance and no `model`.

    Distance follows the shape of the search's ellipsoid. With `known_domains` the targets carry their categories, and
    each uses only the samples of its own. `domain_settings` then gives domains their own search and top cut.
    """

    _power = math.inf


class InverseDistance(_CheckModel):
    """Weights the samples that the search finds by one over their distance to the `power`. There is no variance.

    Distance follows the shape of the search's ellipsoid. With `known_domains` the targets carry their categories, and
    each uses only the samples of its own. `domain_settings` then gives domains their own search and top cut.
    """

    def __init__(self, *, power: float = 2.0, **shared: Any) -> None:
        super().__init__(**shared)
        if not 0 <= power < math.inf:
            raise OreKrigeError(f"`power` must be zero or more, not {power:g}. It is usually 2 or 3.")
        self._power = power


def _unchanged(predictor: Predictor, data: PreparedSamples, log: Log) -> Predictor:
    """The same predictor. A check model draws no statistic from the samples, so validation has nothing to refit."""
    return predictor


class _DistanceWeights(Predictor):
    """Estimates from the `usable` samples."""

    uses_statistics = False

    def __init__(self, samples: Samples, search: Search, power: float, usable: np.ndarray) -> None:
        self._selector, self._power = Selector(samples, usable[:, None], search, None), power
        self.search, data = search, self._selector.data
        self._origin, self._stretch = data.points.min(axis=1), (search.ellipsoid or SPHERE).stretch(samples.dimensions)
        self._stretched = ((data.points.T - self._origin) @ self._stretch).T.copy()
        self._values = samples.values[data.samples]
        self._restriction: Restriction | None = self._selector.restriction(search.cut(self._values)[None, :, None])

    def predict(self, request: Request) -> dict[str, np.ndarray]:
        targets, offsets = request.targets, request.targets.block_offsets()
        selection = self._selector.select(targets.coordinates, request.leave_out, request.wants_quality)
        centres = ((targets.coordinates - self._origin) @ self._stretch).T
        steps = np.zeros((1, targets.dimensions)) if offsets is None else offsets @ self._stretch
        estimates = np.empty(len(targets))
        for rows, data, is_used in self._selector.tables(selection):
            values = np.broadcast_to(self._values[data][:, None], is_used.shape)
            if self._restriction:
                is_far = self._restriction.is_far(selection.points[:, rows], self._selector.data.points[:, data])
                cut = np.where(is_far, self._restriction.cut_columns[0, data, 0][:, None], values)
                selection.usage.is_restricted[rows], values = (is_used & (cut < values)).any(axis=2), cut
            total, places = np.zeros(rows.shape), self._stretched[:, data]
            for step in steps:
                checkpoint()
                squares = exact_squares(centres[:, rows] + step[:, None, None], places)
                total += self._weighted(np.where(is_used, squares, np.inf), data, values)
            estimates[rows] = np.where(is_used.any(axis=2), total / len(steps), np.nan)
        return {ESTIMATE.name: estimates, **usage_columns(selection.usage, request)}

    def _weighted(self, squares: np.ndarray, data: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The weighted means of (groups, targets, data) values. The squared distances of unused data are infinite."""
        if self._power == math.inf:
            nearest = (squares * tie_factors(data)[:, None]).argmin(axis=2)
            return np.take_along_axis(values, nearest[..., None], axis=2)[..., 0]
        least = squares.min(axis=2, keepdims=True)
        # Weights relative to the nearest sample's cannot overflow, whatever the power and the units.
        with np.errstate(invalid="ignore"):
            ratios = least / squares
        weights = ratios if self._power == 2 else np.where(ratios > 0, ratios ** (self._power / 2), 0.0)
        # A point on a sample takes its value. Targets with no samples come here too, and are discarded later.
        is_settled = ((least <= self._selector.tolerance**2) | np.isinf(least))[..., 0]
        weights[is_settled] = squares[is_settled] == least[is_settled]
        return np.einsum("gtk,gtk->gt", weights, values) / weights.sum(axis=2)


class _WithinDomains(Predictor):
    """Estimates each target from the samples of its known domain."""

    uses_statistics = False
    needs_categories = keeps_parts = True

    def __init__(self, by_domain: dict[int, _DistanceWeights]) -> None:
        self._by_domain = by_domain

    def searches(self) -> Mapping[int, Search]:
        return {code: weights.search for code, weights in self._by_domain.items()}

    def estimable(self, request: Request) -> np.ndarray:
        return in_sampled_domains(request, np.array(list(self._by_domain)))

    def predict(self, request: Request) -> dict[str, np.ndarray]:
        domains = np.asarray(request.targets.categories)
        columns = {"domain": domains}
        for code in np.unique(domains):
            rows = np.flatnonzero(domains == code)
            for name, column in self._by_domain[code].predict(request.take(rows)).items():
                columns.setdefault(name, np.full(len(domains), np.nan))[rows] = column
        return columns
