"""Cross-validation of any estimator."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..estimators.base import Estimator
from ..estimators.predicting import as_targets, empty_prediction, predict_left_out
from ..estimators.state import FittedState
from ..prediction import Prediction
from ..preparation.merging import places_of
from ..runtime.groups import compact_labels
from ..runtime.log import OreKrigeError
from ..samples import Samples

LEAVE_ONE_OUT, LEAVE_A_HOLE_OUT, K_FOLD, HOLD_OUT = "leave one out", "leave a hole out", "k-fold", "hold-out"
SCHEMES = (LEAVE_ONE_OUT, LEAVE_A_HOLE_OUT, K_FOLD, HOLD_OUT)

_BLOCKS_PER_FOLD = 12
_SAMPLES_PER_BLOCK = 16


@dataclass
class Validation:
    """Estimates at samples that were not used for them. `samples` holds the true values, before any cap."""

    method: str
    samples: Samples
    prediction: Prediction
    rows: np.ndarray
    """The row of each validated sample in the samples that were given."""
    folds: np.ndarray
    """What each sample was left out with: its place, hole or fold."""


def cross_validate(
    estimator: Estimator,
    samples: Samples,
    scheme: str = LEAVE_ONE_OUT,
    *,
    folds: int = 5,
    holdout: float = 0.2,
    seed: int = 0,
    known_categories: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Validation:
    """Validate an estimator that has been fitted on `samples`. Samples at one place are always left out together.

    "leave one out" and "leave a hole out" keep the variogram model, and refit the means, histograms and slopes.
    "k-fold" (of whole holes, or else of spatial blocks) and "hold-out" (a random share) fit everything afresh on
    each training set. With `known_categories` a left-out sample keeps its category, as targets in a geological model
    would.
    """
    if scheme not in SCHEMES:
        raise OreKrigeError(f"The scheme must be one of {', '.join(SCHEMES)}, not {scheme!r}.")
    state = estimator.state
    if len(state.data.place_of_row) != len(samples):
        raise OreKrigeError("Fit the estimator on these samples before validating it.")
    rows = np.flatnonzero(state.data.place_of_row >= 0)
    if scheme in (LEAVE_ONE_OUT, LEAVE_A_HOLE_OUT):
        return _leave_out(state, samples, rows, scheme, known_categories)

    if scheme == K_FOLD:
        fold_of, method = _k_folds(samples, folds, seed)
    else:
        fold_of, method = _hold_out(samples, holdout, seed)
    rows = rows[fold_of[rows] >= 0]
    prediction = empty_prediction(state, len(rows))
    tested = np.unique(fold_of[rows])
    for done, fold in enumerate(tested, start=1):
        try:
            trained = copy(estimator).fit(samples.take(fold_of != fold))
        except OreKrigeError as error:
            raise OreKrigeError(
                f"Too few samples remain to fit a model. Leave fewer samples out in the validation. {error}"
            ) from None
        held = np.flatnonzero(fold_of[rows] == fold)
        prediction.put(held, trained.predict(as_targets(samples.take(rows[held]), known_categories)))
        if progress:
            progress(done / len(tested))
    method += (
        ". The samples that are left out are not used for the weights, the transform, the means or any fitted "
        "variogram."
    )
    return Validation(method, samples.take(rows), prediction, rows, fold_of[rows])


def _leave_out(state: FittedState, samples: Samples, rows: np.ndarray, scheme: str, known: bool) -> Validation:
    prepared, by_hole = state.samples, scheme == LEAVE_A_HOLE_OUT
    labels = prepared.holes if by_hole else np.arange(len(prepared))
    if labels is None or len(np.unique(labels)) < 2:
        raise OreKrigeError("Leaving a hole out needs two holes or more. Set `holes`, or choose another `scheme`.")
    at_places = predict_left_out(state, np.arange(len(prepared)), labels, known)
    places = state.data.place_of_row[rows]
    prediction = Prediction({name: column[places] for name, column in at_places.columns.items()}, at_places.tally)
    method = f"{scheme.capitalize()}."
    if state.model is not None:
        method += (
            " The variogram model was fitted to all the samples. The samples that are left out are not used for "
            "anything else, such as means, histograms and slopes."
        )
    if not by_hole and prepared.holes is not None:
        method += (
            " Each sample is estimated with its close neighbours in the same hole, so every method looks better than "
            "it is."
        )
    return Validation(method, samples.take(rows), prediction, rows, labels[places])


def _distinct_places(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    """Each row's place, and the places' coordinates. Folds are drawn on these, so no value or row order sways them."""
    places = places_of(samples.coordinates)
    coordinates = np.empty((places.max() + 1, samples.dimensions))
    coordinates[places] = samples.coordinates
    return places, coordinates


def _k_folds(samples: Samples, folds: int, seed: int) -> tuple[np.ndarray, str]:
    places, coordinates = _distinct_places(samples)
    unit_of = np.full(len(coordinates), np.iinfo(np.int64).max)
    if samples.holes is not None:
        np.minimum.at(unit_of, places, samples.holes)
    else:
        # In plan, so that the samples of a steep hole stay together even when its name is not given.
        # Several areas a fold spread each fold over the ground; too small, and they would split a cluster.
        count = np.clip(len(coordinates) // _SAMPLES_PER_BLOCK, 2 * folds, folds * _BLOCKS_PER_FOLD)
        unit_of = compact_labels(coordinates[:, :2], max(int(len(coordinates) // max(count, 1)), 1))
    units, unit_of = np.unique(unit_of, return_inverse=True)
    kind = "spatial blocks" if samples.holes is None else "whole holes"
    if not 2 <= folds <= len(units):
        raise OreKrigeError(f"`folds` must be from 2 to {len(units)}, the number of {kind}, not {folds}.")
    fold_of = np.random.default_rng(seed).permutation(len(units)) % folds
    return fold_of[unit_of[places]], f"{folds} folds of {kind}, seed {seed}"


def _hold_out(samples: Samples, share: float, seed: int) -> tuple[np.ndarray, str]:
    places, coordinates = _distinct_places(samples)
    count = round(share * len(coordinates))
    if not 0 < count < len(coordinates):
        raise OreKrigeError(
            f"Holding out {share:.0%} of {len(coordinates):,} samples leaves no samples to validate, or none to "
            "estimate from. Change `holdout`."
        )
    fold_of = np.full(len(coordinates), -1)
    fold_of[np.random.default_rng(seed).permutation(len(coordinates))[:count]] = 0
    method = f"A random {share:.0%} of the samples held out, seed {seed}"
    if samples.holes is not None:
        method += " (close neighbours in the same hole are still used, so every method looks better than it is)"
    return fold_of[places], method
