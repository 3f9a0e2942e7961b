"""Making an anisotropy weaker where that predicts the holes better.

The likelihood finds the anisotropy from close pairs. But a lens bends, and its orientation is known only to some
degrees, so the full ratio of ranges can carry a grade far into the wrong rock. Only this one number is chosen by
cross-validation: with more, the model would be fitted to the noise in the errors.

The full anisotropy is compared with a much weaker one. The result lies between them, by the chance that the weaker is
really better. So it changes smoothly with the data, and if the two are equally good it lies halfway, where the best is.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ..engine.cholesky import eliminate
from ..models.correlograms import CORRELOGRAMS
from ..models.ellipsoid import Ellipsoid
from ..models.model import Model, main_shape
from ..preparation.holes import infer_holes
from ..runtime.groups import tree_of

_LEAST_POWER = 0.6
"""The weakest ratios are the ratios to this power."""
_MOST_TARGETS, _MOST_SAMPLES = 3_000, 100_000
_FEWEST_HOLES, _FOLDS, _NEIGHBOURS = 20, 10, 24


def tempered(model: Model, coordinates: np.ndarray, values: np.ndarray) -> Model:
    """The variogram model with its tempered anisotropy. The samples are shuffled, centred and along holes."""
    if len(main_shape(model).ranges) == 1:
        return model
    if len(values) > _MOST_SAMPLES:
        # The middle of the area in plan, because a random choice would break up the holes.
        central = np.sort(np.argpartition(np.hypot(*coordinates.T[:2]), _MOST_SAMPLES)[:_MOST_SAMPLES])
        coordinates, values = coordinates[central], values[central]
    holes = infer_holes(coordinates)
    if holes.max() < _FEWEST_HOLES:
        return model
    targets, folds = coordinates[:_MOST_TARGETS], holes % _FOLDS
    down_holes = targets - coordinates[tree_of(coordinates).query(targets, [2])[1][:, 0]]

    def squared_errors(trial: Model) -> np.ndarray:
        stretched, errors = coordinates @ main_shape(trial).stretch(3), np.empty(len(targets))
        for fold in range(_FOLDS):
            held, kept = np.flatnonzero(folds[: len(targets)] == fold), np.flatnonzero(folds != fold)
            nearest = kept[tree_of(stretched[kept]).query(stretched[held], min(_NEIGHBOURS, len(kept)))[1]]
            members = np.c_[nearest, held]
            errors[held] = _kriging_errors(trial, stretched[members], values[members])
        return errors**2

    gains = squared_errors(model) - squared_errors(_weaker(model, _LEAST_POWER, down_holes))
    noise = float(np.linalg.norm(np.bincount(holes[: len(targets)], gains - gains.mean())))
    chance = float(ndtr(gains.sum() / noise)) if noise > 0 else 0.0
    return _weaker(model, 1 - (1 - _LEAST_POWER) * chance, down_holes)


def _kriging_errors(model: Model, stretched: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The error of ordinary kriging at the last of each row of places (systems, members, 3), from the others."""
    count, size = values.shape
    first, second = np.triu_indices(size, 1)
    distances = np.sqrt(sum((axis[first] - axis[second]) ** 2 for axis in stretched.T))
    shaped = [(term.kind, term.ellipsoid.major, term.sill[0, 0]) for term in model.structures if term.ellipsoid]
    # A large variance that all the members share leaves their mean unknown.
    sill, systems = model.sill[0, 0], np.empty((size + 1, size, count))
    systems[second, first] = sum(CORRELOGRAMS[kind](distances / length, part) for kind, length, part in shaped)
    systems[second, first] += 1e3 * sill
    systems[range(size), range(size)], systems[size] = (1e3 + 1 + 1e-6) * sill, values.T
    return np.asarray(eliminate(systems, size)[0][0, -1] * systems[size - 1, -1])


def _weaker(model: Model, power: float, down_holes: np.ndarray) -> Model:
    """The model with weaker ratios. It keeps its ranges along the steps `down_holes`, where they are best known."""

    def weaker(shape: Ellipsoid) -> Ellipsoid:
        other = Ellipsoid([length**power for length in shape.ranges], shape.angles)
        before, after = (np.linalg.norm(down_holes @ one.stretch(3), axis=1) / one.major for one in (shape, other))
        return other.with_major(other.major * float(np.median(after / before)))

    terms = [replace(term, ellipsoid=term.ellipsoid and weaker(term.ellipsoid)) for term in model.structures]
    return replace(model, structures=terms)
