"""A tile of a large simulation. Its realisations are added up into tonnes and then dropped, unless they are wanted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arithmetic import ratio
from ..estimators.base import Estimator
from ..estimators.domain_settings import DomainSettings
from ..estimators.hard import HardBoundaryKriging
from ..estimators.ordinary import OrdinaryKriging
from ..estimators.predicting import empty_prediction, predict_tile
from ..estimators.state import ESTIMATE, FittedState
from ..prediction import Prediction
from ..resources.tonnage import GradeTonnageCurve, Inventory, automatic_cutoffs
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from ..runtime.tiling import compact_pieces
from ..samples import Targets
from .simulator import keeping, simulator_of
from .summaries import realisation_columns

_GRADES_AT_ONCE = 1_000_000
_HIGH_SCORE = 2.0
"""A normal score with about 2% of the samples above it."""


@dataclass(frozen=True, eq=False)
class TileJob:
    """What every tile of a run shares."""

    state: FittedState
    kept: int
    """How many realisations are returned as columns."""
    cutoffs: np.ndarray
    """The cutoffs above which the tonnes are added up."""
    kriging: FittedState | None = None
    """An estimator whose tonnes are added up beside the realisations'."""


class Tonnages(NamedTuple):
    """Tonnes and metal, shaped (cutoffs, block models): a column for each realisation, or for the kriged one."""

    cutoffs: np.ndarray
    total: float
    mass: np.ndarray
    content: np.ndarray
    """Mass times grade."""

    @classmethod
    def of(cls, cutoffs: np.ndarray, masses: np.ndarray, models: list[np.ndarray]) -> Tonnages:
        """Add up the grades of some block models. Targets with no mass or no grade do not count."""
        counted = (masses > 0) & ~np.isnan(models[0])
        masses, (mass, content) = masses[counted], np.zeros((2, len(cutoffs), len(models)))
        for position, grades in enumerate(models if counted.any() else ()):
            checkpoint()
            inventory = Inventory(cutoffs)
            inventory.add_grades(masses, grades[counted], np.full(len(masses), -1), ())
            _, _, mass[:, position], content[:, position] = inventory.curve([None])
        return cls(cutoffs, float(masses.sum()), mass, content)

    def plus(self, other: Tonnages | None) -> Tonnages:
        if other is None:
            return self
        return Tonnages(self.cutoffs, self.total + other.total, self.mass + other.mass, self.content + other.content)

    def at(self, cutoffs: np.ndarray) -> Tonnages:
        """The same tonnages at some of their cutoffs."""
        rows = np.searchsorted(self.cutoffs, cutoffs)
        return Tonnages(cutoffs, self.total, self.mass[rows], self.content[rows])

    def curve(self, model: int) -> GradeTonnageCurve:
        return GradeTonnageCurve(self.cutoffs, self.total, self.mass[:, model], self.content[:, model])

    @property
    def grade(self) -> np.ndarray:
        return ratio(self.content, self.mass)


class SimulatedTile(NamedTuple):
    prediction: Prediction
    simulated: Tonnages | None
    kriged: Tonnages | None


def simulate_tile(job: TileJob, targets: Targets, masses: np.ndarray | None) -> SimulatedTile:
    """Simulate one tile, the unit of work that threads and clusters run. Without `masses`, nothing is added up."""
    count, simulated = simulator_of(job.state).count, None
    whole = empty_prediction(keeping(job.state, job.kept), len(targets))
    state = keeping(job.state, job.kept if masses is None else count)
    for rows in compact_pieces(targets.coordinates, _GRADES_AT_ONCE // count):
        piece = predict_tile(state, targets.take(rows))
        whole.put(rows, Prediction({name: piece[name] for name in whole.columns}, piece.tally))
        if masses is not None:
            grades = [piece[column.name] for column in realisation_columns(count)]
            simulated = Tonnages.of(job.cutoffs, masses[rows], grades).plus(simulated)
    if job.kriging is None or masses is None:
        return SimulatedTile(whole, simulated, None)
    kriged = predict_tile(job.kriging, targets, estimate_only=True)[ESTIMATE.name]
    same_blocks = np.where(np.isnan(whole[ESTIMATE.name]), 0.0, masses)
    return SimulatedTile(whole, simulated, Tonnages.of(job.cutoffs, same_blocks, [kriged]))


def curve_cutoffs(state: FittedState, given: Sequence[float]) -> np.ndarray:
    """Round steps through the samples' grades, and any that were given. Every target reaches the first."""
    high = float(state.data.anamorphosis.values_of(np.array(_HIGH_SCORE)))
    return np.union1d(automatic_cutoffs(state.data.value_range[0], high), given)


def kriging_beside(state: FittedState, log: Log) -> FittedState | None:
    """Ordinary kriging of the grades, with the simulation's samples, search and domains, and its own variogram."""
    kriging: Estimator = OrdinaryKriging(search=state.search)
    if simulator_of(state).needs_categories:
        populations = simulator_of(state).plan.populations
        settings = {population.label: DomainSettings(search=population.search) for population in populations}
        kriging = HardBoundaryKriging(search=state.search, known_domains=True, domain_settings=settings)
    try:
        return kriging.fit(replace(state.samples, weights=state.weights)).state
    except OreKrigeError as error:
        log.info(f"The report has no kriged curve, because the grades could not be kriged: {error}")
        return None
