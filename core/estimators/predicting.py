"""Running a fitted estimator over targets: in tiles, with samples left out, and with its corrections counted."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial

import numpy as np

from ..engine.neighbours import LeaveOut
from ..prediction import Prediction, Tally
from ..preparation.ordering import shuffled
from ..runtime.log import OreKrigeError
from ..runtime.machine import keep_freed_memory, single_threaded_blas, thread_count
from ..runtime.tiling import POINTS_PER_TILE, compact_pieces, point_tiles, run_tiles
from ..samples import Samples, Targets
from .parts import predict_parts
from .quality import RESTRICTED, count_outcomes
from .state import ESTIMATE, SAMPLES, STANDARD_ERROR, FittedState, Request

_FEWEST_REFITS, _MOST_REFITS = 10, 40
_REFITTED_SAMPLES = 400_000
"""The most refits times samples, which bounds the time that the refits take."""
_REFITTED_VALUES = 50_000_000
"""The most values in the refits that run at one time. Each holds its own values at every sample."""
_WORKING_VALUES = 10
"""About how many values any refit needs at each sample, for its weights, scores and search."""


def predict_tile(
    state: FittedState, targets: Targets, leave_out: LeaveOut | None = None, estimate_only: bool = False
) -> Prediction:
    """Estimate one tile. This is the unit of work that threads and clusters run."""
    if targets.dimensions != state.samples.dimensions:
        raise OreKrigeError(f"The targets are {targets.dimensions}D but the samples are {state.samples.dimensions}D.")
    keep_freed_memory()
    if targets.proportions is not None and targets.proportions.shape[1] != len(state.samples.category_names):
        raise OreKrigeError("The targets' proportions must have a column for each of the samples' category names.")
    request = Request(targets, Tally(), leave_out, estimate_only, state.wants_quality)
    if targets.proportions is not None and state.predictor.keeps_parts:
        return predict_parts(request, partial(_predict_whole, state))
    return _predict_whole(state, request)


def _predict_whole(state: FittedState, request: Request) -> Prediction:
    targets = request.targets
    prediction = Prediction(empty_prediction(state, len(targets)).columns, request.tally)
    rows = np.flatnonzero(state.predictor.estimable(request))
    if len(rows) == 0:
        return prediction
    with single_threaded_blas():
        columns = state.predictor.predict(request if len(rows) == len(targets) else request.take(rows))

    too_few = _failed(state, columns, prediction.tally)
    columns.pop(RESTRICTED, None)
    lowest, highest = state.data.value_range
    if ESTIMATE.name in columns and not state.allow_negative and lowest >= 0:
        estimates = columns[ESTIMATE.name]
        # Rounding at a sample of zero is not worth reporting.
        raised = np.where((estimates < -1e-9 * highest) & ~too_few, lowest - estimates, 0.0)
        prediction.tally.correct(f"a negative estimate was raised to the smallest sample value ({lowest:g})", raised)
        estimates[estimates < 0] = lowest
    if state.error_scale is not None:
        columns[STANDARD_ERROR.name] = state.error_scale.standard_errors(columns)
    for name, column in columns.items():
        prediction.columns[name][rows] = column if name == SAMPLES.name else np.where(too_few, np.nan, column)
    return prediction


def _failed(state: FittedState, columns: dict[str, np.ndarray], tally: Tally) -> np.ndarray:
    """Which targets the search failed, each by the rules of its own domain."""
    if not (searches := state.predictor.searches()):
        return count_outcomes(columns, state.search, tally)
    failed = np.zeros(len(columns[SAMPLES.name]), dtype=bool)
    for code, search in searches.items():
        rows = columns["domain"] == code
        failed[rows] = count_outcomes({name: column[rows] for name, column in columns.items()}, search, tally)
    return failed


def empty_prediction(state: FittedState, count: int) -> Prediction:
    return Prediction({column.name: np.full(count, np.nan) for column in state.columns})


def predict_in_tiles(
    state: FittedState, targets: Targets, leave_out: LeaveOut | None = None, executor: Executor | None = None
) -> Prediction:
    whole = Request(targets, Tally(), leave_out)
    pieces = ((rows, whole.take(rows)) for rows in point_tiles(targets.coordinates))
    prediction = empty_prediction(state, len(targets))
    tiles = ((rows, (state, piece.targets, piece.leave_out)) for rows, piece in pieces)
    for rows, piece in run_tiles(predict_tile, tiles, executor):
        prediction.put(rows, piece)
    return prediction


def predict_left_out(
    state: FittedState,
    rows: np.ndarray,
    labels: np.ndarray,
    known_categories: bool = False,
    most_refits: int = _MOST_REFITS,
) -> Prediction:
    """Estimate some of the prepared samples, each without all the samples that share its label.

    Those samples leave its neighbourhood, and also its means, histograms and slopes. With many labels, the statistics
    are refitted for random batches of labels at a time. That gives them a little less data, and never the sample's own.
    """
    targets = as_targets(state.samples.take(rows), known_categories)
    if not state.predictor.uses_statistics:
        return predict_in_tiles(state, targets, LeaveOut(labels, labels[rows]))
    batch_of = _batches(state.samples, labels, most_refits)
    prediction = empty_prediction(state, len(rows))
    batches = [np.flatnonzero(batch_of[rows] == batch) for batch in np.unique(batch_of[rows])]

    def predict_batch(held: np.ndarray) -> Prediction:
        try:
            refitted = state.without(batch_of == batch_of[rows[held[0]]])
        except OreKrigeError as error:
            raise OreKrigeError(f"Too few samples remain when the validated ones are left out. {error}") from None
        piece = empty_prediction(state, len(held))
        for tile in compact_pieces(targets.coordinates[held], POINTS_PER_TILE):
            leave_out = LeaveOut(labels, labels[rows[held[tile]]])
            piece.put(tile, predict_tile(refitted, targets.take(held[tile]), leave_out))
        return piece

    values_per_refit = len(state.samples) * (state.predictor.values_per_sample + _WORKING_VALUES)
    in_flight = int(np.clip(_REFITTED_VALUES // values_per_refit, 1, 3 * thread_count()))
    for held, piece in run_tiles(predict_batch, ((held, (held,)) for held in batches), in_flight=in_flight):
        prediction.put(held, piece)
    return prediction


def _batches(samples: Samples, labels: np.ndarray, most: int) -> np.ndarray:
    """A batch for each sample, shared by all of one label. It depends on the locations alone."""
    count = int(np.clip(_REFITTED_SAMPLES // len(samples), min(_FEWEST_REFITS, most), most))
    order = shuffled(samples.coordinates)
    _, first_seen, label_of = np.unique(labels[order], return_index=True, return_inverse=True)
    batch_of = np.empty(len(samples), dtype=int)
    batch_of[order] = (np.argsort(np.argsort(first_seen)) % count)[label_of]
    return batch_of


def as_targets(samples: Samples, known_categories: bool) -> Targets:
    categories = samples.categories if known_categories else None
    return Targets(samples.coordinates, samples.secondaries, categories, reliability=samples.reliability)
