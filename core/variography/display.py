"""The curves to show with a variogram model when the user names no lags or directions, and its values on them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..arithmetic import significant
from ..models.ellipsoid import SPHERE, Ellipsoid
from ..models.model import Model, Transform, main_shape, standardised
from ..runtime.groups import tree_of
from ..samples import Samples
from .experimental import Direction, VariogramCurve, down_hole_curves, experimental_curves
from .lags import default_reach, even_directions
from .measures import BLENDED, LIKE_VARIOGRAM

LAGS = 15
FEW_PAIRS = 30
"""The number of pairs below which a lag is not reliable."""
MOST_SHOWN = 4_000
"""The most samples that are paired for curves that are only looked at."""
MOST_CROSSED = 4
"""The most variables for which cross variograms are shown."""
WITH_MODEL = (*LIKE_VARIOGRAM, BLENDED, "covariance")
"""The measures that a model can be drawn on."""

_MAIN_SHARE = 0.8
_MOST_PAIRS = 12_000_000
_MOST_DOWN_HOLES = 50_000


def default_lag(coordinates: np.ndarray, model: Model | None = None, lags: int = LAGS) -> float:
    """A lag width that reaches about half the survey, or twice the variogram's main range if much shorter."""
    reach = default_reach(coordinates)
    length = _main_range(model) if model else None
    return significant(float(np.clip(2 * (length or reach), reach / 5, reach)) / lags, 2)


def _main_range(model: Model) -> float | None:
    """The longest range, but for a long and weak structure, whose lags would hide the rise of all the others."""
    terms = standardised(model).structures
    rows = sorted((max(term.ellipsoid.ranges), float(np.trace(term.sill))) for term in terms if term.ellipsoid)
    sills = np.cumsum([sill for _, sill in rows])
    return rows[int(np.searchsorted(sills, _MAIN_SHARE * sills[-1]))][0] if rows else None


def down_hole_lag(coordinates: np.ndarray) -> float:
    """A lag width just over the usual distance between neighbouring samples, so each lag holds one multiple of it."""
    probes = coordinates[:: len(coordinates) // 2_000 + 1]
    return significant(1.01 * float(np.median(tree_of(coordinates).query(probes, [2])[0])), 3)


def axis_directions(
    model: Model | None, dimensions: int, tolerance: float = 22.5, bandwidth: float | None = None
) -> list[Direction]:
    """The directions of the variogram model's axes; north, east and vertical without one."""
    return directions_of(SPHERE if model is None else main_shape(model), dimensions, tolerance, bandwidth)


def directions_of(shape: Ellipsoid, dimensions: int, tolerance: float, bandwidth: float | None) -> list[Direction]:
    """The directions of an ellipsoid's axes. The major keeps its angles: 340° stays 340°, not the same line's 160°."""
    azimuth, dip = (*shape.angles, 0.0, 0.0)[:2]
    major, *others = (Direction.along(axis, tolerance, bandwidth) for axis in shape.rotation(dimensions))
    return [Direction(azimuth % 360, dip + 0.0, tolerance, bandwidth) if abs(dip) <= 90 else major, *others]


def down_hole_nugget(curve: VariogramCurve) -> float | None:
    """The line through the first two lags of a direct variogram, extended to zero distance. None with too few pairs.

    The nugget cannot be negative, nor above the first lag.
    """
    lags = np.flatnonzero((curve.pairs >= FEW_PAIRS) & ~np.isnan(curve.values))[:2]
    if len(lags) < 2 or curve.first != curve.second or curve.measure not in (*LIKE_VARIOGRAM, BLENDED):
        return None
    (near, far), (low, high) = curve.distances[lags], curve.values[lags]
    return significant(float(np.clip(low - near * (high - low) / (far - near), 0, low)), 3)


def model_values(model: Model, curve: VariogramCurve, distances: np.ndarray, dimensions: int) -> np.ndarray:
    """What a variogram model gives for a curve at some distances; NaN for a measure or variable that it lacks.

    A curve of all directions takes their mean, and one down the holes takes the mean of the holes' directions.
    """
    values = np.full(len(distances), np.nan)
    if curve.measure not in WITH_MODEL or max(curve.first, curve.second) >= model.size:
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


def review_measure(modelled: np.ndarray, transform: Transform | None) -> str:
    """The measure that an automatic model follows. Normal scores and indicators have no proportional effect."""
    is_indicator = np.isin(np.nan_to_num(modelled[:, 0]), (0, 1)).all()
    return BLENDED if transform is Transform.NONE and not is_indicator else "variogram"


def review_curves(samples: Samples, modelled: np.ndarray, model: Model) -> tuple[list[VariogramCurve], int | None]:
    """The curves of each `modelled` column and each pair that `model` links; and the size of any random draw."""
    subjects: list[tuple[int, ...]] = [(variable,) for variable in range(model.size)]
    if model.size <= MOST_CROSSED:
        linked = np.any([term.sill for term in model.structures], axis=0)
        subjects += [pair for pair in combinations(range(model.size), 2) if linked[pair]]
    most = int(np.sqrt(2 * _MOST_PAIRS / sum(len(subject) ** 2 for subject in subjects)))
    coordinates = samples.coordinates
    is_anisotropic = len(main_shape(model).ranges) > 1
    directions = axis_directions(model, samples.dimensions) if is_anisotropic else [Direction()]
    lag, curves = default_lag(coordinates, model), []
    in_holes = _some_holes(samples.holes)
    short_lag = down_hole_lag(coordinates[in_holes]) if len(in_holes) > 1 else 0.0
    measure = review_measure(modelled, model.transform)
    for subject in subjects:
        values = modelled[:, subject]
        found = experimental_curves(coordinates, values, lag, LAGS, directions, measure, most)
        if samples.holes is not None and short_lag and not np.isnan(values[in_holes]).all(axis=0).any():
            found += down_hole_curves(coordinates, values, samples.holes, short_lag, LAGS, measure, in_holes)
        wanted = [curve for curve in found if (curve.first, curve.second) == (0, len(subject) - 1)]
        curves += [curve._replace(first=subject[0], second=subject[-1]) for curve in wanted]
    return curves, most if np.count_nonzero(~np.isnan(modelled), axis=0).max() > most else None


def _some_holes(holes: np.ndarray | None) -> np.ndarray:
    """The rows of whole holes, drawn at random."""
    if holes is None:
        return np.empty(0, dtype=int)
    hole_of = np.unique(holes, return_inverse=True)[1]
    turn_of_hole = np.random.default_rng(0).permutation(hole_of.max() + 1)
    return np.argsort(turn_of_hole[hole_of], kind="stable")[:_MOST_DOWN_HOLES]
