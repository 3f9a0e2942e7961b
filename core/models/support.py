"""What a variogram model says of blocks.

`offsets` are the (points, dimensions) that stand for a block, or None for a point. A variance is a matrix of
(variables, variables). The nugget is finer than any block, so it all lies within one.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..runtime.cancellation import checkpoint
from .model import Model, Structure

_POINTS_AT_ONCE = 128


def within_block(model: Model, offsets: np.ndarray | None) -> np.ndarray:
    """The dispersion variance: that of the points of a block about the block's mean."""
    if offsets is None:
        return 0 * model.sill
    return _mean_variogram(model, lambda part: correlations_in_block(part, offsets))


def centre_to_block(model: Model, offsets: np.ndarray) -> np.ndarray:
    """The extension variance: that of the error made by giving a block the value at its centre."""
    return 2 * _mean_variogram(model, lambda part: part.correlation(offsets)) - within_block(model, offsets)


def correlations_in_block(structure: Structure, offsets: np.ndarray) -> np.ndarray:
    """The (points, points) correlations of one structure between the points of a block."""
    correlations = np.empty((len(offsets), len(offsets)))
    for start in range(0, len(offsets), _POINTS_AT_ONCE):
        checkpoint()
        rows = slice(start, start + _POINTS_AT_ONCE)
        correlations[rows] = structure.correlation(offsets[rows, None] - offsets)
    return correlations


def _mean_variogram(model: Model, correlations: Callable[[Structure], np.ndarray]) -> np.ndarray:
    parts = [part for part in model.structures if part.ellipsoid is not None]
    return sum((part.sill * (1 - correlations(part).mean()) for part in parts), model.nugget)
