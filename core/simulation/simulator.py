"""Simulating tiles of targets, each in its own domain."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..engine.search import Search
from ..estimators.parts import known_proportions
from ..estimators.quality import usage_columns
from ..estimators.state import FittedState, Predictor, Request
from ..geology.domains import Domains
from ..prediction import ColumnRole
from ..preparation.prepared import PreparedSamples
from ..preparation.secondaries import secondaries_of, targets_with_secondaries
from ..runtime.log import Log
from ..runtime.tiling import compact_pieces
from ..samples import UNKNOWN
from .population import ConditionedPopulation, Population
from .summaries import realisation_columns, summarised

_VALUES_AT_ONCE = 2_000_000


class Plan(NamedTuple):
    populations: list[Population]
    domains: Domains | None
    cutoffs: np.ndarray
    known_histogram: bool
    kept: int
    """How many of the realisations become columns."""


class Simulator(Predictor):
    """Simulates each part of a block in its own domain, on the support of the whole block."""

    def __init__(self, plan: Plan, data: PreparedSamples, log: Log) -> None:
        self.plan, self.needs_categories = plan, plan.domains is not None
        self.values_per_sample = self.count = plan.populations[0].field.count
        self.populations = [ConditionedPopulation(one, data.counted, plan.known_histogram) for one in plan.populations]
        self._secondaries = 0 if data.samples.secondaries is None else secondaries_of(data.samples).shape[1]

    def searches(self) -> Mapping[int, Search]:
        domains = self.plan.domains
        return {} if domains is None else dict(zip(domains.present, (one.search for one in self.plan.populations)))

    def estimable(self, request: Request) -> np.ndarray:
        targets, wanted = request.targets, np.ones(len(request.targets), dtype=bool)
        if self.plan.domains is not None:
            wanted = known_proportions(targets, self.plan.domains)[1]
            has_none = np.asarray(targets.categories == UNKNOWN)
            if targets.proportions is not None:
                has_none = ~targets.proportions.any(axis=1)
            request.tally.miss("the domain there is not known", has_none)
            request.tally.miss("the block, or a part of it, is in a domain with no samples", ~wanted & ~has_none)
        if self._secondaries:
            wanted[wanted] = targets_with_secondaries(targets.take(wanted), self._secondaries, request.tally)
        return wanted

    def predict(self, request: Request) -> dict[str, np.ndarray]:
        targets, plan = request.targets, self.plan
        points = max(targets.discretisation, 1) ** targets.dimensions
        columns: dict[str, np.ndarray] = {}
        for rows in compact_pieces(targets.coordinates, max(_VALUES_AT_ONCE // (points * self.count), 1)):
            grades, found = self._grades(request.take(rows))
            found.update(summarised(grades, plan.cutoffs))
            found.update(zip((column.name for column in realisation_columns(plan.kept)), grades.T))
            for name, values in found.items():
                if name not in columns:
                    columns[name] = np.empty(len(targets))
                columns[name][rows] = values
        return columns

    def _grades(self, request: Request) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The (targets, realisations) grades, and what the search found in the largest part of each target."""
        targets, domains = request.targets, self.plan.domains
        if domains is None:
            grades, usage = self.populations[0].grades(targets, request.leave_out, request.wants_quality)
            return grades, usage_columns(usage, request)
        proportions = known_proportions(targets, domains)[0]
        largest = proportions.argmax(axis=0)
        grades, columns = np.zeros((len(targets), self.count)), {"domain": domains.present[largest]}
        for position in np.flatnonzero(proportions.any(axis=1)):
            rows = np.flatnonzero(proportions[position])
            part = request.take(rows)
            of_part, usage = self.populations[position].grades(part.targets, part.leave_out, request.wants_quality)
            grades[rows] += proportions[position, rows, None] * of_part
            is_largest = largest[rows] == position
            for name, values in usage_columns(usage, request).items():
                columns.setdefault(name, np.zeros(len(targets)))[rows[is_largest]] = values[is_largest]
        return grades, columns


def simulator_of(state: FittedState) -> Simulator:
    if not isinstance(state.predictor, Simulator):
        raise TypeError("The state is not that of a simulation.")
    return state.predictor


def keeping(state: FittedState, count: int) -> FittedState:
    """The same simulation, with its first `count` realisations as columns."""
    simulator = copy(simulator_of(state))
    simulator.plan = simulator.plan._replace(kept=count)
    columns = [column for column in state.columns if column.role is not ColumnRole.REALISATION]
    columns += realisation_columns(count)
    return replace(state, columns=columns, predictor=simulator, make_predictor=partial(Simulator, simulator.plan))
