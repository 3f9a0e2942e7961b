"""The ratios of the ranges along axes that the user has chosen.

The likelihood decides where it clearly can, as in the automatic fit: in drillholes it sees through the differences in
variance that mislead directional variograms. Otherwise the directional variograms decide, since those are what the user
looks at, and the user vouches for the axes.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from ..models.correlograms import CORRELOGRAMS
from ..models.ellipsoid import Ellipsoid
from . import display
from .anisotropy import likeliest_ranges
from .experimental import experimental_curves

_MOST_RATIO = 5.0
"""The highest ratio of ranges. Variograms with an angle tolerance of 22.5° cannot show much more."""
_PULL_TO_SPHERE = 0.02
"""A weak pull towards equal ranges, so that an axis with no pairs gets the mean range of the others."""


def anisotropy_along(coordinates: np.ndarray, values: np.ndarray, angles: Sequence[float]) -> Ellipsoid:
    """The ellipsoid on given axes for (samples, variables) values. Its first range is 1, and may not be longest."""
    dimensions = coordinates.shape[1]
    axes = Ellipsoid([1.0] * dimensions, angles)
    ranges = likeliest_ranges(coordinates, values, axes.rotation(dimensions))
    if ranges is None:
        ranges = _ranges_of_curves(coordinates, values / values.std(axis=0), axes)
    return Ellipsoid(ranges / ranges[0], angles)


def _ranges_of_curves(coordinates: np.ndarray, values: np.ndarray, axes: Ellipsoid) -> np.ndarray:
    """The range on each axis of a nugget and one spherical structure, by least squares weighted by pairs / lag."""
    dimensions, lag = coordinates.shape[1], display.default_lag(coordinates)
    directions = display.directions_of(axes, dimensions, 22.5, None)
    curves = experimental_curves(coordinates, values, lag, display.LAGS, directions, most_samples=display.MOST_SHOWN)
    rows = [
        (directions.index(curve.direction), curve.distances[index] / lag, curve.values[index], curve.pairs[index])
        for curve in curves
        if curve.first == curve.second and curve.direction
        for index in np.flatnonzero(curve.pairs)
    ]
    if not rows:
        return np.ones(dimensions)
    axis, distances, gamma, pairs = map(np.array, zip(*rows))
    weights = pairs / np.maximum(distances, 0.5)
    roots = np.sqrt(weights / weights.sum())

    def residuals(parameters: np.ndarray) -> np.ndarray:
        nugget, sill, logarithms = parameters[0], parameters[1], parameters[2:]
        model = nugget + sill * (1 - CORRELOGRAMS["spherical"](distances / np.exp(logarithms)[axis], 1.0))
        return np.r_[roots * (model - gamma), _PULL_TO_SPHERE * (logarithms - logarithms.mean())]

    bounds = ([0, 0, *[-1] * dimensions], [5, 5, *[5] * dimensions])
    fits = [least_squares(residuals, [0.2, 0.8, *[start] * dimensions], bounds=bounds) for start in (1.0, 2.5)]
    ranges = np.exp(min(fits, key=lambda fit: fit.cost).x[2:])
    return np.asarray(np.minimum(ranges, _MOST_RATIO * ranges.min()))
