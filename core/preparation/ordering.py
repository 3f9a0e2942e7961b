"""Choices that are the same in any frame: axes for the samples, a random order of them, and places among them."""

from __future__ import annotations

import numpy as np

from ..runtime.cancellation import checkpoint


def own_axes(coordinates: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Axes, as rows, that turn with the samples. In plan they are the principal axes, and the vertical stays.

    Whatever is done in cells along these axes does not depend on where north is. `weights` settle a symmetric layout.
    """
    plan = (coordinates[:, :2] - coordinates[:, :2].mean(axis=0)) @ np.array([1, 1j])
    plan /= np.abs(plan).max() or 1.0
    # A square pattern has no longest axis, but its fourth moment shows its sides. Rounding errors must decide nothing.
    second, fourth = (np.round(np.average(plan**power, weights=weights), 9) + 0j for power in (2, 4))
    angle = np.angle(second) / 2 if abs(second) > 1e-6 else np.angle(-fourth + 0j) / 4
    axes = np.eye(coordinates.shape[1])
    axes[:2, :2] = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    skews = np.average((np.c_[plan.real, plan.imag] @ axes[:2, :2].T) ** 3, axis=0, weights=weights)
    axes[:2] *= np.where(skews < -1e-9, -1, 1)[:, None]
    return axes


def shuffled(coordinates: np.ndarray) -> np.ndarray:
    """A random order that does not depend on the order of the rows, the origin, the units or the axes."""
    distances = np.linalg.norm(coordinates - coordinates.mean(axis=0), axis=1)
    keys = np.round(distances / (distances.max() or 1.0), 9)
    order = np.argsort(keys)
    is_repeat = np.diff(keys[order]) == 0
    is_tied = np.r_[is_repeat, False] | np.r_[False, is_repeat]
    tied = order[is_tied]
    order[is_tied] = tied[np.lexsort((*coordinates[tied].T, keys[tied]))]
    checkpoint()
    return order[np.random.default_rng(0).permutation(len(order))]


def places_between(
    ordered: np.ndarray, count: int, shares: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Random pairs of `shuffled` samples, and a place between the given `shares` of the way along each.

    The second of a pair is the nearest of a few others. So the places lie in the sampled ground, whatever its shape.
    """
    generator = np.random.default_rng(0)
    first, *others = ordered[generator.integers(len(ordered), size=(5, count))]
    distances = np.linalg.norm(others - first, axis=2)
    # On a regular pattern many are equal. The first then wins, whatever the rounding errors.
    second = np.choose((distances <= distances.min(axis=0) * (1 + 1e-6)).argmax(axis=0)[:, None], others)
    return first, second, first + generator.uniform(*shares, (count, 1)) * (second - first)


def trial_places(coordinates: np.ndarray, count: int, *, also_near_samples: bool = False) -> np.ndarray:
    """Places in the sampled ground, at which an estimator can measure itself."""
    return places_between(coordinates[shuffled(coordinates)], count, (0.0 if also_near_samples else 0.25, 0.5))[2]
