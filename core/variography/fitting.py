"""The automatic fit of a variogram model or a linear model of coregionalisation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..anamorphosis import normal_scores
from ..correlograms import NUGGET
from ..ellipsoid import SPHERE, Ellipsoid, significant
from ..engine.blas import single_threaded_blas
from ..errors import OreKrigeError
from ..log import Log
from ..model import Model, Structure, standardised, with_sills
from .anisotropy import find_anisotropy
from .lags import default_reach, shuffled, widening_lags
from .likelihood import FEWEST_SAMPLES, Predictions
from .sills import SillFitter

FEWEST_TO_FIT = 10

_CANDIDATES = (("spherical",), ("exponential",), ("spherical", "spherical"), ("cubic",), ("cubic", "spherical"))
_COREGIONALISATION = ("spherical", "spherical")
_TOWARDS_INTRINSIC = 0.1
OPT={}


def fit_structures(
    coordinates: np.ndarray,
    values: np.ndarray,
    log: Log,
    *,
    indicators: int = 0,
    kinds: Sequence[str] = (),
    shape: Ellipsoid | None = None,
    reach: float | None = None,
) -> Model:
    """Fit samples at distinct places: a column of `values` per variable, NaN where it was not measured.

    The last `indicators` columns are those of one set of categories. `kinds` and `shape` fix the structures and the
    anisotropy, which are otherwise chosen; `reach` is the longest lag to fit.
    """
    if len(coordinates) < FEWEST_TO_FIT:
        raise OreKrigeError(
            f"Too few samples to fit a variogram: there are {len(coordinates)} and at least {FEWEST_TO_FIT} are "
            "needed. Add samples, or type a MODEL."
        )
    order = shuffled(coordinates)
    coordinates, values = coordinates[order] - coordinates.mean(axis=0), values.reshape(len(order), -1)[order]
    scales = np.nanstd(values, axis=0)
    if indicators:
        # One scale for all, or the rarest category would have the most say.
        scales[-indicators:] = np.sqrt(np.mean(scales[-indicators:] ** 2))
    values = (values - np.nanmean(values, axis=0)) / scales

    with single_threaded_blas():
        shape = shape or _anisotropy(coordinates, values, indicators)
        stretched = coordinates @ shape.stretch(coordinates.shape[1])
        covariance = _covariance(values)
        fitter = SillFitter(widening_lags(stretched, values, _reach(stretched, reach)), covariance)
        candidates = [kinds] if kinds else OPT.get('c',_CANDIDATES) if values.shape[1] == 1 else [_COREGIONALISATION]
        models = [_fitted(fitter, candidate, shape, covariance) for candidate in candidates]
        model = _best(models, coordinates, values)
    if len(coordinates) < FEWEST_SAMPLES:
        log.warn(f"A variogram fitted to {len(coordinates)} samples is a rough guess. Check it, or type a MODEL.")
    return with_sills(model, [rounded_sill(part.sill * np.outer(scales, scales)) for part in model.structures])


def rounded_sill(sill: np.ndarray) -> np.ndarray:
    """As few digits as keep the matrix positive semi-definite, so that the logged text is the model itself."""
    scale = np.sqrt(np.outer(np.diag(sill), np.diag(sill))) + 1e-300
    for digits in (4, 6, 9, 13):
        rounded = np.vectorize(significant)((sill + sill.T) / 2, digits)
        if np.abs(np.linalg.eigvalsh(rounded / scale) / np.linalg.eigvalsh(sill / scale).clip(1e-13) - 1).max() < 0.01:
            break
    return rounded


def _reach(stretched: np.ndarray, reach: float | None) -> float:
    if reach is not None and not (np.linalg.norm(stretched[1:] - stretched[0], axis=1) < reach).any():
        return max(reach, default_reach(stretched))
    return reach or default_reach(stretched)


def _anisotropy(coordinates: np.ndarray, values: np.ndarray, indicators: int) -> Ellipsoid:
    """That of the first variable's normal scores, which outliers cannot sway; or of the indicators together."""
    known = ~np.isnan(values[:, 0])
    if np.count_nonzero(known) < FEWEST_SAMPLES:
        return SPHERE
    guide = values if indicators == values.shape[1] else normal_scores(values[known, 0])[:, None]
    return find_anisotropy(Predictions(coordinates[known], guide))


def _covariance(values: np.ndarray) -> np.ndarray:
    known, filled = (~np.isnan(values)).astype(float), np.nan_to_num(values)
    # Dividing by the same counts as the variances do keeps the matrix positive semi-definite.
    return filled.T @ filled / np.sqrt(np.outer(known.sum(axis=0), known.sum(axis=0)))


def _fitted(fitter: SillFitter, kinds: Sequence[str], shape: Ellipsoid, covariance: np.ndarray) -> Model:
    ranges, _ = fitter.ranges(kinds)
    sills = fitter.sills(kinds, ranges)
    shares = np.einsum("sii->s", sills) / np.trace(covariance)
    if len(covariance) > 1:
        # The constrained fit ends on singular matrices, which claim that some mix of the variables has no variance
        # at that scale. A step towards one shape for all takes that claim back.
        a=OPT.get('a',_TOWARDS_INTRINSIC)
        sills = (1 - a) * sills + a * np.multiply.outer(shares, covariance)
    shapes = [None, *(shape.with_major(length).rounded() for length in ranges)]
    parts = [Structure(kind, (sill + sill.T) / 2, own) for kind, sill, own in zip([NUGGET, *kinds], sills, shapes)]
    kept = [part for part, share in zip(parts, shares) if share > 1e-6 * shares.sum()]
    return Model(sorted(kept, key=lambda part: part.ellipsoid.major if part.ellipsoid else 0.0))


def _best(models: list[Model], coordinates: np.ndarray, values: np.ndarray) -> Model:
    """The model that predicts best, after a charge for each structure."""
    if len(models) == 1 or len(coordinates) < FEWEST_SAMPLES:
        return models[0]
    predictions = Predictions(coordinates, values)

    def charged_loss(model: Model) -> float:
        score = predictions.score(1 - standardised(model).variogram(predictions.lags))
        loss = score.losses.sum() if not OPT.get('mse') else len(score.errors)/2*np.log(np.mean(score.errors**2))
        return float(loss + OPT.get('p',2) * sum(part.kind != NUGGET for part in model.structures))

    return min(models, key=charged_loss)
