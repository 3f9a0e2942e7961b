"""What a variogram model says of blocks.

`offsets` are the (points, dimensions) that stand for a block, or None for a point. A variance is a matrix of
(variables, variables). The nugget is finer than any block, so it all lies within one.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..runtime.cancellation import row_batches
from .model import Model, Structure

_POINTS_AT_ONCE = 128


def within_block(model: Model, offsets: np.ndarray | None) -> np.ndarray:
    """The dispersion variance: that of the points of a block about the block's mean."""
    if offsets is None:
        return 0 * model.sill
    return _mean_variogram(model, lambda term: correlations_in_block(term, offsets))


def centre_to_block(model: Model, offsets: np.ndarray) -> np.ndarray:
    """The extension variance: that of the error made by giving a block the value at its centre."""
    return 2 * _mean_variogram(model, lambda term: term.correlation(offsets)) - within_block(model, offsets)


def correlations_in_block(structure: Structure, offsets: np.ndarray) -> np.ndarray:
    """The (points, points) correlations of one structure between the points of a block."""
    correlations = np.empty((len(offsets), len(offsets)))
    for rows in row_batches(len(offsets), _POINTS_AT_ONCE):
        correlations[rows] = structure.correlation(offsets[rows, None] - offsets)
    return correlations


def _mean_variogram(model: Model, correlations: Callable[[Structure], np.ndarray]) -> np.ndarray:
    terms = [term for term in model.structures if term.ellipsoid is not None]
    return sum((term.sill * (1 - correlations(term).mean()) for term in terms), model.nugget)
