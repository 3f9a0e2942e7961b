"""The curves to show with a model when the user names no lags or directions, and the model's values on them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arithmetic import significant
from ..models.ellipsoid import SPHERE, Ellipsoid
from ..models.model import Model, main_shape
from ..runtime.trees import tree_of
from .experimental import Direction, VariogramCurve
from .lags import default_reach, even_directions

LAGS = 15
FEW_PAIRS = 30
"""A lag with fewer is not reliable."""
MOST_SHOWN = 4_000
"""Samples paired for curves that are only looked at."""


def default_lag(coordinates: np.ndarray, model: Model | None = None, lags: int = LAGS) -> float:
    """Lags out to about half the survey, or to twice the model's longest range if that is much shorter."""
    reach = default_reach(coordinates)
    ranges = [max(part.ellipsoid.ranges) for part in model.structures if part.ellipsoid] if model else []
    return significant(float(np.clip(2 * max(ranges, default=reach), reach / 5, reach)) / lags, 2)


def down_hole_lag(coordinates: np.ndarray) -> float:
    """Just over the usual distance between neighbouring samples, so that each lag holds one multiple of it."""
    probes = coordinates[:: len(coordinates) // 2_000 + 1]
    return significant(1.01 * float(np.median(tree_of(coordinates).query(probes, [2])[0])), 3)


def axis_directions(
    model: Model | None, dimensions: int, tolerance: float = 22.5, bandwidth: float | None = None
) -> list[Direction]:
    """Along the axes of the model's anisotropy; north, east and vertical without one."""
    return directions_of(SPHERE if model is None else main_shape(model), dimensions, tolerance, bandwidth)


def directions_of(shape: Ellipsoid, dimensions: int, tolerance: float, bandwidth: float | None) -> list[Direction]:
    """Along its axes. The major axis keeps its own angles: 340° stays 340°, though 160° is the same line."""
    azimuth, dip = (*shape.angles, 0.0, 0.0)[:2]
    major, *others = (Direction.along(axis, tolerance, bandwidth) for axis in shape.rotation(dimensions))
    return [Direction(azimuth % 360, dip + 0.0, tolerance, bandwidth) if abs(dip) <= 90 else major, *others]


def down_hole_nugget(curve: VariogramCurve) -> float | None:
    """The line through the first two lags of a direct variogram, extended to zero distance. None with too few pairs.

    The nugget cannot be negative, nor above the first lag.
    """
    lags = np.flatnonzero(curve.pairs >= FEW_PAIRS)[:2]
    if len(lags) < 2 or curve.first != curve.second or curve.measure != "variogram":
        return None
    (near, far), (low, high) = curve.distances[lags], curve.values[lags]
    return significant(float(np.clip(low - near * (high - low) / (far - near), 0, low)), 3)


def model_values(model: Model, curve: VariogramCurve, distances: np.ndarray, dimensions: int) -> np.ndarray:
    """What the model gives for a curve at some distances; NaN for a measure or variable that it does not describe.

    A curve of all directions takes their mean, and one down the holes takes the mean of the holes' directions.
    """
    values = np.full(len(distances), np.nan)
    if curve.measure not in ("variogram", "covariance") or max(curve.first, curve.second) >= model.size:
        return values
    direction = curve.direction or Direction(0.0, -90.0)
    axes: Sequence[np.ndarray] | np.ndarray = [direction.axis(dimensions)]
    if curve.hole_axes is not None:
        axes = curve.hole_axes
    elif direction.azimuth is None:
        axes = even_directions(144, dimensions)
    known = ~np.isnan(distances)
    gamma = model.variogram(distances[known, None, None] * np.array(axes)).mean(axis=1)
    values[known] = gamma if model.size == 1 else gamma[:, curve.first, curve.second]
    return model.sill[curve.first, curve.second] - values if curve.measure == "covariance" else values
