"""What one search gives with ordinary kriging: at blocks by the variogram, and at samples whose holes are left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..arithmetic import turned
from ..engine.search import Search
from ..engine.weights import ordinary_weights
from ..estimators.ordinary import OrdinaryKriging
from ..estimators.predicting import predict_in_tiles, predict_left_out, predict_tile
from ..estimators.significance import Gain, independent_groups, paired_gain
from ..estimators.state import EFFICIENCY, ESTIMATE, SAMPLES, SLOPE, FittedState
from ..estimators.trials import left_out_together
from ..geology.solids.solid import Solid, solid_codes
from ..models.support import within_block
from ..preparation.declustering import weighted_moments
from ..preparation.holes import holes_of
from ..preparation.ordering import shuffled
from ..runtime.groups import tree_of
from ..runtime.log import OreKrigeError
from ..runtime.tiling import side_by_side
from ..samples import Samples, Targets
from .measures import Errors, measure_errors
from .reconciliation import EstimatedGround, Reconciliation

DEFAULT_SEARCH = Search()
POINTS_PER_SLOPE = 10
"""The weight of the slope in a trial's score: 0.1 further from 1 counts as much as 1% more RMSE."""

_MOST_HELD_OUT, _MOST_SCREENED = 30_000, 4_000
_MOST_BLOCKS, _MOST_WEIGHED = 600, 100
_MOST_FOR_METAL = 6_000
_NOT_YET = np.inf
_LARGE_BLOCK_POINTS = 5
_TIMED_BLOCKS = {2: (24, 24), 3: (8, 8, 4)}


class BlockQuality(NamedTuple):
    """Means over the blocks that were estimated. The variogram model predicts the slope and the efficiency."""

    estimates: np.ndarray
    """The estimate of every block; NaN where the search found no sample."""
    estimated: float
    """The share of the blocks that were estimated."""
    samples: float = np.nan
    slope: float = np.nan
    efficiency: float = np.nan
    close_efficiency: float = np.nan
    """The efficiency in the tenth of the blocks that lie closest to a sample."""
    negative_weights: float = np.nan
    """The sum of a block's negative weights, without its sign. All its weights add up to 1."""
    spread: float = np.nan
    """The standard deviation of the estimates over that expected of true blocks. Under 1 is smoothing."""
    seconds: float = np.nan
    """The time for a million blocks on one core. It is only shown, and decides nothing."""


@dataclass(frozen=True, eq=False)
class Trial:
    search: Search
    block_size: tuple[float, ...]
    blocks: BlockQuality
    estimates: np.ndarray
    """The estimates at the held-out samples. The default search's stands in where this one found no sample."""
    held_out: int
    missed: int
    """How many samples were held out, and at how many of them the default stands in."""
    errors: Errors
    of_default: Errors
    """The default search's errors at the same samples."""
    gain: Gain
    """The gain in squared error over the default search."""
    metal: Reconciliation
    """The mean of all the ground with this search, beside the reference."""

    @property
    def change(self) -> float:
        """The change of the RMSE from the default search's, in percent."""
        return 100 * (self.errors.root_mean_squared_error / self.of_default.root_mean_squared_error - 1)

    @property
    def score(self) -> float:
        """The score, where lower is better. The RMSE hardly tells searches apart, so conditional bias counts too."""
        return self.change + POINTS_PER_SLOPE * slope_error(self.errors)


def slope_error(errors: Errors) -> float:
    """How far the slope is from 1, up to 1. The slope of estimates that hardly vary is only noise, or is NaN."""
    return float(np.fmin(abs(errors.slope - 1), 1.0))


class SearchTester:
    """Tries searches on the same blocks and the same held-out samples, so that their differences are paired.

    `estimator` has been fitted on `samples`, and gives the variogram and top cut. `is_judged` says which samples may be
    held out. As in any validation, their true values are those before the top cut. `blocks` are in a random order, and
    stand for all the ground to be estimated, which may be inside `solids`.
    """

    def __init__(
        self,
        estimator: OrdinaryKriging,
        samples: Samples,
        blocks: Targets,
        is_judged: np.ndarray,
        solids: Sequence[Solid] = (),
    ) -> None:
        self.model, self._data = estimator.fitted_model, estimator.state.data
        self.samples = prepared = replace(self._data.samples, weights=self._data.weights)
        self.blocks = blocks.take(slice(_MOST_BLOCKS))
        distances = tree_of(prepared.coordinates).query(self.blocks.coordinates)[0]
        self._is_close = distances <= np.quantile(distances, 0.1)
        self._labels = left_out_together(prepared)
        self.leaves_holes_out = len(np.unique(self._labels)) < len(prepared)

        rows = np.flatnonzero(is_judged & (self._data.place_of_row >= 0))
        places = self._data.place_of_row[rows]
        turn_of_place = np.argsort(shuffled(prepared.coordinates))
        order = np.lexsort((samples.values[rows], turn_of_place[places]))[:_MOST_HELD_OUT]
        self._places, self.true = places[order], samples.values[rows[order]]
        if not np.ptp(self.true):
            raise OreKrigeError("The samples that would judge a search all have one grade. Check `field` and `solids`.")
        self._states: dict[Search, FittedState] = {}
        self._estimates: dict[Search, np.ndarray] = {}
        self._qualities: dict[tuple[Search, float], BlockQuality] = {}
        self._all = np.arange(len(self.true))
        holes, coordinates = holes_of(prepared), prepared.coordinates[self._places]
        self._groups = independent_groups(coordinates, None if holes is None else holes[self._places])
        self._screened = _screened_rows(self.true, self._held_out(DEFAULT_SEARCH, self._all))

        estimates = self._at_points(DEFAULT_SEARCH, blocks.coordinates)
        in_solids = replace(prepared, categories=solid_codes(solids, prepared.coordinates)[0])
        ground = EstimatedGround(in_solids, blocks.rotation)
        codes = solid_codes(solids, blocks.coordinates)[0]
        ground.add(blocks.coordinates, np.array(blocks.block_size), estimates, categories=codes)
        self._metal = {DEFAULT_SEARCH: ground.reconcile()}
        self._centres, self._of_default = blocks.coordinates[:_MOST_FOR_METAL], estimates[:_MOST_FOR_METAL]

    def run(self, search: Search, *, screen: bool = False, block_scale: float = 1.0) -> Trial:
        """Try one search. With `screen`, errors come from a few thousand of the samples. Nothing is computed twice."""
        rows = self._screened if screen else self._all
        size = tuple(block_scale * edge for edge in self.blocks.block_size or ())
        default, found = self._held_out(DEFAULT_SEARCH, rows), self._held_out(search, rows)
        if (search, block_scale) not in self._qualities:
            # With too few points, a large block would seem more variable than it is.
            points = self.blocks.discretisation
            points = max(points, min(round(block_scale * points), _LARGE_BLOCK_POINTS))
            blocks = replace(self.blocks, block_size=size, discretisation=points)
            self._qualities[search, block_scale] = self._at_blocks(search, blocks)
        true, estimates = self.true[rows], np.where(np.isnan(found), default, found)
        return Trial(
            search,
            size,
            self._qualities[search, block_scale],
            estimates,
            len(np.unique(rows)),
            len(np.unique(rows[np.isnan(found)])),
            measure_errors(true, estimates),
            measure_errors(true, default),
            paired_gain((estimates - true) ** 2, (default - true) ** 2, self._groups[rows]),
            self._metal_of(search),
        )

    def _metal_of(self, search: Search) -> Reconciliation:
        """The default search's mean over all the blocks, moved by what this search changes in a few thousand."""
        if search not in self._metal:
            default, changes = self._metal[DEFAULT_SEARCH], self._at_points(search, self._centres) - self._of_default
            self._metal[search] = default._replace(model_mean=default.model_mean + float(np.nan_to_num(changes).mean()))
        return self._metal[search]

    def _at_points(self, search: Search, points: np.ndarray) -> np.ndarray:
        return predict_in_tiles(self._state(search), Targets(points))[ESTIMATE.name]

    def _state(self, search: Search) -> FittedState:
        if search not in self._states:
            # Only the last is kept, since each has search trees over all the samples.
            self._states = {search: OrdinaryKriging(model=self.model, search=search).fit(self.samples).state}
        return self._states[search]

    def _held_out(self, search: Search, rows: np.ndarray) -> np.ndarray:
        estimates = self._estimates.setdefault(search, np.full(len(self.true), _NOT_YET))
        if len(new := np.unique(rows[estimates[rows] == _NOT_YET])):
            estimates[new] = predict_left_out(self._state(search), self._places[new], self._labels)[ESTIMATE.name]
        return estimates[rows]

    def _at_blocks(self, search: Search, blocks: Targets) -> BlockQuality:
        state = self._state(search)
        found, weighed = side_by_side(
            lambda: predict_tile(state, blocks),
            lambda: ordinary_weights(state.samples, self.model, search, blocks.take(slice(_MOST_WEIGHED))),
        )
        estimates = found[ESTIMATE.name]
        is_estimated = ~np.isnan(estimates)
        if not is_estimated.any():
            return BlockQuality(estimates, 0.0)
        negatives = [np.maximum(-weights, 0).sum() for _, weights in weighed if len(weights)]
        samples, slope, efficiency = (
            float(found[column.name][is_estimated].mean()) for column in (SAMPLES, SLOPE, EFFICIENCY)
        )
        return BlockQuality(
            estimates,
            float(is_estimated.mean()),
            samples,
            slope,
            efficiency,
            float(found[EFFICIENCY.name][self._is_close].mean()),
            float(np.mean(negatives)) if negatives else np.nan,
            float(estimates[is_estimated].std()) / self._true_deviation(blocks),
            _seconds_per_million(state, blocks),
        )

    def _true_deviation(self, blocks: Targets) -> float:
        """The deviation of true blocks: from the samples' declustered variance, less its share within a block."""
        variance = weighted_moments(self.samples.values, self._data.weights)[1]
        between = 1 - (within_block(self.model, blocks.block_offsets()) / self.model.sill)[0, 0]
        return float(np.sqrt(variance * between)) if variance * between > 0 else np.nan


def _screened_rows(true: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """A stratified sample of rows that are in a random order, with some repeated so that it stands for them all.

    A few extreme grades decide the errors, and a plain random sample would have too many of them or too few. So half of
    the sample is the rows with the largest errors or the most extreme estimates, which count once.
    """
    if len(true) <= _MOST_SCREENED:
        return np.arange(len(true))
    influence = np.maximum(np.abs(estimates - true), 2 * np.abs(estimates - estimates.mean()))
    extreme, others = np.split(np.argsort(-influence, kind="stable"), [_MOST_SCREENED // 2])
    return np.r_[extreme, np.resize(np.sort(others)[: _MOST_SCREENED // 2], len(others))]


def _seconds_per_million(state: FittedState, blocks: Targets) -> float:
    """The time for a million blocks. It is measured on adjacent ones, which share work as in a block model."""
    centres, counts = blocks.coordinates, _TIMED_BLOCKS[blocks.dimensions]
    middle = centres[np.linalg.norm(centres - np.median(centres, axis=0), axis=1).argmin()]
    steps = np.array(list(product(*map(range, counts)))) - np.array(counts) // 2
    patch = replace(blocks, coordinates=middle + turned(steps * np.array(blocks.block_size), blocks.rotation))
    start = perf_counter()
    predict_tile(state, patch)
    return (perf_counter() - start) * 1e6 / len(patch)
