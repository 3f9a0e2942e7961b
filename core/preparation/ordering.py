"""Repeatable random choices: an order of the samples, and places among them."""

from __future__ import annotations

import numpy as np

from ..runtime.cancellation import checkpoint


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
    second = np.choose(np.linalg.norm(others - first, axis=2).argmin(axis=0)[:, None], others)
    return first, second, first + generator.uniform(*shares, (count, 1)) * (second - first)


def trial_places(coordinates: np.ndarray, count: int, *, also_near_samples: bool = False) -> np.ndarray:
    """Places in the sampled ground, at which an estimator can measure itself."""
    return places_between(coordinates[shuffled(coordinates)], count, (0.0 if also_near_samples else 0.25, 0.5))[2]
