"""The automatic fit of a variogram model or a linear model of coregionalisation.

1. `anisotropy` finds one ellipsoid for all structures.
2. `lags` computes the experimental variograms, with distances measured in that ellipsoid. `steady` frees them from the
   proportional effect, and reads the nugget down the holes.
3. `sills` fits the ranges and sills of each candidate set of structures by weighted least squares.
4. Of the candidates that fit about equally well, the one with the lowest AIC is kept (see `likelihood`). If the holes
   show a nugget, the one with the fewest structures is.
5. In drillholes, `tempering` weakens the anisotropy if that predicts the holes better.

`continuity` warns if the samples look like noise, whatever model was fitted to them.

Where the user chooses the axes, the likelihood decides their ratios if it clearly can: in drillholes it sees through
the differences in variance that mislead directional variograms. Otherwise the directional variograms decide, since
those are what the user looks at, and the user vouches for the axes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..arithmetic import significant
from ..gaussian.anamorphosis import normal_scores
from ..models.correlograms import CORRELOGRAMS, NUGGET
from ..models.ellipsoid import Ellipsoid
from ..models.model import Model, Structure, main_shape, standardised, with_sills
from ..preparation.ordering import own_axes, shuffled
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from . import display
from .anisotropy import find_anisotropy, likeliest_ranges
from .continuity import warn_if_no_continuity
from .experimental import experimental_curves
from .lags import Lags, default_reach, widening_lags
from .likelihood import FEWEST_SAMPLES, VecchiaLikelihood
from .sills import SillFitter
from .steady import PairMeasure, nugget_down_holes
from .tempering import tempered
from .uncorrelated import with_uncorrelated_factors

FEWEST_TO_FIT = 10

_CANDIDATES = (("spherical",), ("exponential",), ("spherical", "spherical"), ("cubic",), ("cubic", "spherical"))
_NESTED = tuple(("spherical",) * count for count in (1, 2, 3))
"""The candidates if the holes show a nugget, which rules out a smooth structure."""
_FEWEST_FOR_THREE = 500
_REACH_IN_HOLES = 2.0
"""A multiple of the usual longest lag. Most pairs are in the dense drilling; only the longest show the poor ground."""
_CANDIDATES_WITH_FIXED_SILL = (*_CANDIDATES, ("spherical", "cubic"))
"""The candidates if the sill is fixed. A long cubic structure takes up a trend without raising the short lags."""
_COREGIONALISATION = ("spherical", "spherical")
_MANY_CATEGORIES = 6
"""The number of categories from which one cokriging system is several times slower than factors, and no better."""
_SHRINKAGE_TO_INTRINSIC = 0.1
_SHRINKAGE_TO_OVERALL = 1 / 3
_PARAMETERS_PER_STRUCTURE = 2
"""The parameters of a structure are a sill and a range."""
_MOST_RATIO = 5.0
"""The highest ratio of ranges. Variograms with an angle tolerance of 22.5° cannot show much more."""
_PULL_TO_SPHERE = 0.02
"""A weak pull towards equal ranges, so that an axis with no pairs gets the mean range of the others."""


class FitOptions(NamedTuple):
    """The user's choices for a fit. Whatever is set here is not chosen automatically."""

    kinds: Sequence[str] = ()
    """The structures after the nugget, from the shortest range up."""
    shape: Ellipsoid | None = None
    reach: float | None = None
    """The longest lag to fit."""
    total_sill: float | None = None
    """What the sills must add up to, such as 1 for normal scores. It is for one variable only."""
    angles: Sequence[float] = ()
    """The axes, along which only the ranges are fitted."""
    nugget: float | None = None
    """A fixed nugget. It is for one variable only."""
    measure: str | None = None
    """What is fitted: "variogram", "correlogram", "pairwise relative" or "back-transformed". The model always has the
    units of the variogram. None leaves the choice to the fit."""


def fit_structures(
    coordinates: np.ndarray, values: np.ndarray, log: Log, options: FitOptions, indicators: int = 0
) -> Model:
    """Fit samples at distinct places: a column of `values` per variable, NaN where it was not measured.

    The last `indicators` columns are those of one set of categories.
    """
    if len(coordinates) < FEWEST_TO_FIT:
        raise OreKrigeError(
            f"Too few samples to fit a variogram: there are {len(coordinates)} and at least {FEWEST_TO_FIT} are "
            "needed. Add samples, or type a model in `model`."
        )
    if len(coordinates) < FEWEST_SAMPLES:
        log.warn(
            f"A variogram fitted to {len(coordinates)} samples is a rough guess. Check it, or type a model in `model`."
        )
    values = values.reshape(len(coordinates), -1)
    scales = np.nanstd(values, axis=0)
    if options.total_sill is not None and not (len(scales) == 1 and 0 < options.total_sill < np.inf):
        raise OreKrigeError("A total sill can be fixed for one variable only, and must be above zero.")
    if options.nugget is not None and len(scales) > 1:
        raise OreKrigeError("A nugget can be fixed for one variable only.")
    if indicators:
        # One scale for all, or the rarest category would get the most weight.
        scales[-indicators:] = np.sqrt(np.mean(scales[-indicators:] ** 2))
    axes = own_axes(coordinates, 1 + np.abs(np.nan_to_num(values[:, 0])) / scales[0])
    order = shuffled((coordinates - coordinates.mean(axis=0)) @ axes.T)
    coordinates, grades = coordinates[order] - coordinates.mean(axis=0), values[order] / scales
    # Along holes and on patterns many distances are equal. A tiny shift decides between them, and not a rounding error.
    shifts = np.random.default_rng(0).uniform(-1e-7, 1e-7, coordinates.shape) @ axes
    coordinates = coordinates + shifts * np.linalg.norm(coordinates, axis=1).max()
    values = grades - np.nanmean(grades, axis=0)
    covariance = _covariance(values)
    checkpoint()
    places, guide = _guiding_values(coordinates, values, indicators)
    checkpoint()
    shape = options.shape or (
        anisotropy_along(places, guide, options.angles) if options.angles else _anisotropy_in(axes, places, guide)
    )
    total_sill, nugget = (
        None if sill is None else sill / scales[0] ** 2 for sill in (options.total_sill, options.nugget)
    )
    # A fixed sill is that of normal scores. Like indicators, they have no proportional effect.
    measure = options.measure or (None if total_sill is None else "variogram")
    down_holes = None
    if total_sill is None and len(scales) == 1:
        down_holes = nugget_down_holes(coordinates, PairMeasure(measure, grades[:, 0], in_holes=True))
        nugget = down_holes if nugget is None else nugget
    in_holes = down_holes is not None
    measures = [PairMeasure(measure, column, in_holes=in_holes) for column in grades.T[: len(scales) - indicators]]
    lags = _lags(coordinates, values, shape, options.reach, measures, _REACH_IN_HOLES if in_holes else 1.0)
    fitter = SillFitter(lags, covariance, total_sill, nugget, in_holes=in_holes)
    candidates = _candidates(options, *values.shape, is_rough=bool(down_holes))
    fits = [_fit_candidate(fitter, kinds, shape, covariance) for kinds in candidates]
    close = _closest_fits(fits, len(values), bool(down_holes))
    model = close[0] if down_holes else _likeliest(close, coordinates, values, total_sill)
    if in_holes and not (options.shape or options.angles):
        model = tempered(model, coordinates, values[:, 0])
    model = Model([replace(term, ellipsoid=term.ellipsoid and term.ellipsoid.rounded()) for term in model.structures])
    if len(places) >= FEWEST_SAMPLES:
        warn_if_no_continuity(places, guide, model, log)
    if options.total_sill is not None:
        return _rounded_to_total(model, options.total_sill)
    # Indicators sum to one, so the last one's sills follow from the others' and are not rounded on their own.
    free = len(scales) - bool(indicators)
    completion = indicator_completion(len(scales), indicators)
    sills = [rounded_sill((term.sill * np.outer(scales, scales))[:free, :free]) for term in model.structures]
    if indicators == len(scales) >= _MANY_CATEGORIES:
        # These sills are not rounded again, since the factors would then be slightly correlated.
        sills = [term.sill for term in with_uncorrelated_factors(with_sills(model, sills)).structures]
    return with_sills(model, [completion @ sill @ completion.T for sill in sills])


def indicator_completion(variables: int, indicators: int) -> np.ndarray:
    """The matrix that gives all `variables` from all but the last, which is one minus the other `indicators`."""
    free = variables - bool(indicators)
    completion = np.eye(variables, free)
    completion[free:, variables - indicators :] = -1.0
    return completion


def fit_domain_grades(coordinates: np.ndarray, grades: np.ndarray, variances: np.ndarray, overall: Model) -> Model:
    """Sill matrices for grades that are never known at one place, on the structures of all the grades together.

    A domain's own variogram is noisy and, for a grade class, biased towards nugget. Ranges fitted to it predict worse
    than the overall ones, so only the sills are fitted, and they are drawn towards the overall shares.
    """
    scales, shape, unit = np.sqrt(variances), main_shape(overall), np.eye(len(variances))
    terms = [term for term in standardised(overall).structures if term.ellipsoid is not None]
    order = shuffled(coordinates)
    values = (grades[order] - np.nanmean(grades, axis=0)) / scales
    measures = [PairMeasure(None, column) for column in values.T]
    fitter = SillFitter(_lags(coordinates[order] - coordinates.mean(axis=0), values, shape, None, measures), unit)
    ranges = np.array([term.ellipsoid.major for term in terms if term.ellipsoid])
    sills = fitter.sills([term.kind for term in terms], ranges)
    terms.insert(0, Structure(NUGGET, standardised(overall).nugget))
    sills += _SHRINKAGE_TO_OVERALL * (np.array([term.sill * unit for term in terms]) - sills)
    sills *= np.outer(scales, scales)
    return Model([replace(term, sill=rounded_sill(sill)) for term, sill in zip(terms, sills)])


def _anisotropy_in(axes: np.ndarray, places: np.ndarray, values: np.ndarray) -> Ellipsoid:
    """The anisotropy, found along the samples' own `axes` so that it is the same in any frame."""
    shape = find_anisotropy(places @ axes.T, values)
    return Ellipsoid.from_axes(shape.ranges, shape.rotation(len(axes)) @ axes) if shape.angles else shape


def _lags(
    coordinates: np.ndarray,
    values: np.ndarray,
    shape: Ellipsoid,
    reach: float | None,
    measures: Sequence[PairMeasure] = (),
    multiple: float = 1.0,
) -> Lags:
    stretched = coordinates @ shape.stretch(coordinates.shape[1])
    return widening_lags(stretched, values, reach or multiple * default_reach(stretched), measures)


def rounded_sill(sill: np.ndarray) -> np.ndarray:
    """The sill rounded to the fewest digits that keep its eigenvalues, so that a short text gives it exactly."""
    scale = np.sqrt(np.outer(np.diag(sill), np.diag(sill))) + 1e-300
    eigenvalues = np.linalg.eigvalsh(sill / scale)
    for digits in (4, 6, 9, 15):
        rounded = np.vectorize(significant)((sill + sill.T) / 2, digits)
        if np.allclose(np.linalg.eigvalsh(rounded / scale), eigenvalues, rtol=0.02, atol=1e-13):
            break
    return rounded


def _rounded_to_total(model: Model, total: float) -> Model:
    """A variogram model of one variable, with rounded sills that add up to exactly `total`."""
    sills = np.array([term.sill[0, 0] for term in model.structures]) * total / model.sill[0, 0]
    largest = sills.argmax()
    # Decimal numbers are not exact in binary, so a sum can be wrong in its last bit. Another digit usually cures that.
    for digits in range(4, 18):
        rounded = np.array([significant(sill, digits) for sill in sills])
        rounded[largest] = significant(total - np.delete(rounded, largest).sum(), digits + 8)
        if rounded.sum() == total:
            break
    return with_sills(model, list(rounded))


def _candidates(options: FitOptions, samples: int, variables: int, *, is_rough: bool) -> Sequence[Sequence[str]]:
    if options.kinds:
        return [options.kinds]
    if variables > 1:
        return [_COREGIONALISATION]
    if options.total_sill is not None:
        return _CANDIDATES_WITH_FIXED_SILL
    candidates = _NESTED if is_rough else (*_CANDIDATES, _NESTED[-1])
    return candidates if samples >= _FEWEST_FOR_THREE else candidates[:-1]


def _guiding_values(coordinates: np.ndarray, values: np.ndarray, indicators: int) -> tuple[np.ndarray, np.ndarray]:
    """The places and normal scores of the first variable, which have no outliers; or those of all the indicators."""
    known = ~np.isnan(values[:, 0])
    guide = values[known] if indicators == values.shape[1] else normal_scores(values[known, 0])[:, None]
    return coordinates[known], guide


def _covariance(values: np.ndarray) -> np.ndarray:
    known, filled = (~np.isnan(values)).astype(float), np.nan_to_num(values)
    # Dividing by the same counts as the variances do keeps the matrix positive semi-definite.
    return filled.T @ filled / np.sqrt(np.outer(known.sum(axis=0), known.sum(axis=0)))


def _fit_candidate(
    fitter: SillFitter, kinds: Sequence[str], shape: Ellipsoid, covariance: np.ndarray
) -> tuple[Model, float]:
    """The variogram model with a nugget and these structures, and its misfit."""
    ranges, misfit = fitter.ranges(kinds)
    sills = fitter.sills(kinds, ranges)
    shares = np.einsum("sii->s", sills) / np.trace(covariance)
    # The constrained fit ends on singular matrices, which claim that some mix of the variables has no variance at
    # that scale. Shrinking towards intrinsic correlation (one variogram shape for all variables) makes them regular.
    # It does not change a model of one variable.
    sills += _SHRINKAGE_TO_INTRINSIC * (np.multiply.outer(shares, covariance) - sills)
    shapes = [None, *(shape.with_major(length) for length in ranges)]
    terms = [Structure(*fields) for fields in zip([NUGGET, *kinds], (sills + sills.swapaxes(1, 2)) / 2, shapes)]
    kept = [term for term, share in zip(terms, shares) if share > 1e-6 * shares.sum()]
    return Model(sorted(kept, key=lambda term: term.ellipsoid.major if term.ellipsoid else 0.0)), misfit


def _closest_fits(fits: list[tuple[Model, float]], samples: int, in_holes: bool) -> list[Model]:
    """The variogram models that follow the experimental one about as well as any, in the order given."""
    # With fewer samples the misfit is less reliable. A misfit of 1% (1e-4 when squared) is as good as none.
    allowed = (min(misfit for _, misfit in fits) + 1e-4) * (1.0 + (100 if in_holes else 1000) / samples)
    return [model for model, misfit in fits if misfit <= allowed]


def _likeliest(models: list[Model], coordinates: np.ndarray, values: np.ndarray, total_sill: float | None) -> Model:
    """The variogram model with the lowest AIC."""
    if len(models) == 1 or len(coordinates) < FEWEST_SAMPLES:
        return models[0]
    likelihood = VecchiaLikelihood(coordinates, values, balance_scales=True)

    def aic(model: Model) -> float:
        losses = likelihood.evaluate(1 - standardised(model).variogram(likelihood.lags), total_sill).losses
        parameters = _PARAMETERS_PER_STRUCTURE * sum(term.kind != NUGGET for term in model.structures)
        return 2 * float(losses.sum() + parameters)

    return min(models, key=aic)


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
