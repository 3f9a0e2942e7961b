"""Giving a variogram model that is smooth at the origin the nugget that its samples need.

A cubic or Gaussian structure with no nugget says that the difference between two close samples is a true slope. Kriging
continues that slope, so an assay error between samples a few centimetres apart becomes an estimate a hundred times the
highest grade. Whether this happens depends on the samples as much as on the model. So it is tried: a few hundred places
are kriged, above all beside the steepest slopes, and the estimates are compared with the range of their neighbours.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..arithmetic import significant
from ..models.checks import with_added_nugget
from ..models.correlograms import NUGGET
from ..models.model import Model, main_shape, standardised
from ..preparation.declustering import sparse_spacing
from ..preparation.ordering import shuffled
from ..runtime.cancellation import checkpoint
from ..runtime.groups import tree_of
from ..runtime.log import Log

_SMOOTH_KINDS = ("cubic", "gaussian")
_SAFE_NUGGET = 0.04
"""The nugget, as a share of the smooth sills, with which kriging does not magnify the difference of two samples."""
_TRIAL_NUGGETS = (0.001, 0.003, 0.01, 0.03, 0.1)
"""The nuggets to try. A smaller one can keep estimates in range, yet leave a false high and low beside a close pair."""
_UNSAFE_OVERSHOOT, _SAFE_OVERSHOOT = 0.4, 0.15
"""The overshoot that is corrected, and that accepted afterwards. A truly smooth surface overshoots a little too."""
_NEIGHBOURS = 20
_STEEPEST_PAIRS, _OTHER_PLACES = 40, 160
_STEPS = np.array([-0.6, -0.3, -0.1, 0.1, 0.3, 0.6])
"""The distances from a sample to the trial places, as multiples of the gap between the samples."""


def without_overshoot(model: Model, coordinates: np.ndarray, values: np.ndarray, log: Log) -> Model:
    """The variogram model, with more nugget if needed. `values` is (samples, variables), NaN where not measured."""
    for weights in _combinations(model):
        sills = np.array([max(weights @ term.sill @ weights, 0.0) for term in model.structures])
        kinds = np.array([term.kind for term in model.structures])
        involved = np.flatnonzero(weights)
        if sills[kinds == NUGGET].sum() >= _SAFE_NUGGET * sills[np.isin(kinds, _SMOOTH_KINDS)].sum() - 1e-12:
            continue
        combined = values[:, involved] @ weights[involved]
        known = ~np.isnan(combined)
        sizes = np.abs(values[known][:, involved] * weights[involved])
        if known.sum() < 3 or np.ptp(combined[known]) <= 1e-9 * sizes.max():
            continue
        single = Model([replace(term, sill=sill) for term, sill in zip(model.structures, sills) if sill > 0])
        share = _needed_nugget(standardised(single), coordinates[known], combined[known])
        if share:
            added = np.where(weights != 0, share * sills.sum() * np.diag(model.sill), 0.0)
            model = with_added_nugget(model, np.array([significant(sill, 3) for sill in added]))
            log.warn(_warning(share, [model.variables[index] for index in involved] if model.variables else []))
    return model


def _combinations(model: Model) -> Iterator[np.ndarray]:
    """Weights on the standardised variables: each alone, and then the combination with the least nugget.

    If the nuggets are perfectly correlated, a difference of variables has none, although each variable has one.
    """
    deviations = np.sqrt(np.diag(model.sill))
    yield from np.diag(1 / deviations)
    weakest = np.linalg.eigh(model.nugget / np.outer(deviations, deviations))[1][:, 0]
    weakest = np.where(np.abs(weakest) > 1e-6, weakest, 0.0)
    if np.count_nonzero(weakest) > 1:
        yield weakest / deviations


def _needed_nugget(model: Model, coordinates: np.ndarray, values: np.ndarray) -> float:
    """The nugget to add to a variogram model of one variable with a sill of one; zero if it is safe as it is."""
    checkpoint()
    order = shuffled(coordinates)
    coordinates, values = coordinates[order] - coordinates.mean(axis=0), values[order]
    stretch = main_shape(model).stretch(coordinates.shape[1])
    tree = tree_of(coordinates @ stretch)
    places = _trial_places(model, coordinates, values, stretch, tree)
    members = tree.query(places, min(_NEIGHBOURS, len(values)))[1]
    located, local = coordinates[members], values[members]
    among = 1 - model.variogram(located[:, :, None] - located[:, None])
    towards = 1 - model.variogram(located - (places @ np.linalg.inv(stretch))[:, None])
    scale = np.maximum(np.ptp(local, axis=1), 2 * values.std())

    def overshoot(nugget: float) -> float:
        """The furthest that an ordinary kriging estimate lies outside its neighbours' values, over their range."""
        checkpoint()
        covariances = among + (nugget + 1e-12) * np.eye(members.shape[1])
        solved = np.linalg.solve(covariances, np.stack([local, np.ones(local.shape)], axis=-1))
        means = solved[..., 0].sum(axis=1) / solved[..., 1].sum(axis=1)
        estimates = means + np.sum(towards * (solved[..., 0] - means[:, None] * solved[..., 1]), axis=1)
        return float(np.max(np.maximum(estimates - local.max(axis=1), local.min(axis=1) - estimates) / scale))

    if overshoot(0.0) <= _UNSAFE_OVERSHOOT:
        return 0.0
    return next((nugget for nugget in _TRIAL_NUGGETS if overshoot(nugget) <= _SAFE_OVERSHOOT), _TRIAL_NUGGETS[-1])


def _trial_places(
    model: Model, coordinates: np.ndarray, values: np.ndarray, stretch: np.ndarray, tree: cKDTree
) -> np.ndarray:
    """Stretched trial places: in line with the pairs that differ most for their distance, and near other samples."""
    points = coordinates @ stretch
    distances, nearest = (found[:, 0] for found in tree.query(points, [2]))
    gap = sparse_spacing(points) or float(distances.max())
    surprise = (values - values[nearest]) ** 2 / (model.variogram(coordinates - coordinates[nearest]) + 1e-15)
    steepest = np.argsort(-surprise, kind="stable")[:_STEEPEST_PAIRS]
    slopes = points[steepest] - points[nearest[steepest]]
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
    in_line = points[steepest] + gap * _STEPS[:, None, None] * slopes
    # Towards other samples, so that the places do not depend on how the axes are turned.
    first, second = np.random.default_rng(0).integers(len(points), size=(2, _OTHER_PLACES))
    directions = points[second] - points[first]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True) + 1e-300
    around = points[first] + gap * np.resize(_STEPS, _OTHER_PLACES)[:, None] * directions
    return np.concatenate([*in_line, around])


def _warning(share: float, names: Sequence[str]) -> str:
    return (
        f"Close samples{' of ' * bool(names)}{', '.join(names)} differ by more than a smooth (cubic or Gaussian) "
        "structure with so little nugget allows, and the estimates would go far beyond the samples' values. A nugget "
        f"of {100 * share:g}% of the sill was added. Check for near-duplicate samples, and give `model` more nugget or "
        "use a spherical or exponential structure."
    )
