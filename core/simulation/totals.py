"""A simulation's work on a plan of blocks: it adds up the tonnes of each realisation as it goes."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from ..block_models.estimating import TileWork
from ..block_models.plan import Tile
from ..block_models.thinning import RowSample
from ..prediction import Prediction
from ..resources.masses import TargetMasses
from ..runtime.log import Log
from ..samples import UNKNOWN, Targets
from .checks import check_discretisation
from .tiles import TileJob, Tonnages, simulate_tile

_VALUES_IN_FLIGHT, _LARGEST_TILE = 25_000_000, 32_768
_IN_THE_HISTOGRAMS = 4_000


class SimulationWork(TileWork):
    """Simulates each tile. With `masses`, `simulated` and `kriged` hold the totals so far."""

    function = staticmethod(simulate_tile)

    def __init__(self, job: TileJob, masses: TargetMasses | None, log: Log) -> None:
        super().__init__(job)
        self._state, self._masses, self._log = job.state, masses, log
        # Tiles that wait to be written hold their realisations, so fewer of them may wait if there are many.
        self.most_in_flight = max(_VALUES_IN_FLIGHT // (_LARGEST_TILE * max(job.kept, 1)), 2)
        self.simulated: Tonnages | None = None
        self.kriged: Tonnages | None = None
        self._drawn: _TargetSample | None = None

    def arguments(self, tile: Tile) -> tuple[Any, ...]:
        if self._drawn is None:
            self._drawn = _TargetSample(tile.targets)
            self._review_support(tile.targets)
        self._drawn.add(tile.targets, tile.proportion_inside)
        return (
            (tile.targets, None) if self._masses is None else self._masses.weigh(tile.targets, tile.proportion_inside)
        )

    def prediction(self, outcome: Any) -> Prediction:
        self.simulated, self.kriged = _sum(self.simulated, outcome.simulated), _sum(self.kriged, outcome.kriged)
        return cast("Prediction", outcome.prediction)

    def some_targets(self) -> Targets | None:
        """A random sample of the targets, for histograms."""
        return None if self._drawn is None else self._drawn.targets()

    def _review_support(self, targets: Targets) -> None:
        check_discretisation(self._state, targets, self._log)
        if self._masses is not None and targets.block_size is not None and targets.discretisation == 1:
            self._log.warn(
                "Each block has the grade of the point at its centre, so the tonnes above a cutoff show higher grades "
                "than mining can select. For the grades of whole blocks, set `discretisation` to 3."
            )


def _sum(total: Tonnages | None, more: Tonnages | None) -> Tonnages | None:
    return total if more is None else more.plus(total)


class _TargetSample:
    """Targets drawn at random by their volume inside the solids, each in one of its domains."""

    def __init__(self, first: Targets) -> None:
        self._first, self._random = first.take(slice(0)), np.random.default_rng(0)
        self._rows = RowSample(1 + first.dimensions + (0 if first.secondaries is None else first.secondaries.shape[1]))

    def add(self, targets: Targets, shares: np.ndarray | float) -> None:
        draws = self._random.random(len(targets))
        categories = np.full(len(targets), UNKNOWN) if targets.categories is None else targets.categories
        if targets.proportions is not None:
            categories = np.sum(np.cumsum(targets.proportions, axis=1)[:, :-1] <= draws[:, None], axis=1)
        secondaries = () if targets.secondaries is None else (targets.secondaries,)
        self._rows.add(np.column_stack([categories, targets.coordinates, *secondaries])[draws < shares])

    def targets(self) -> Targets:
        rows, first = self._random.permutation(self._rows.rows)[:_IN_THE_HISTOGRAMS], self._first
        categories, coordinates, secondaries = np.split(rows, [1, 1 + first.dimensions], axis=1)
        return Targets(coordinates, None if first.secondaries is None else secondaries, categories[:, 0])
