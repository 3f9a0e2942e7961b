"""Making sure that a supplied variogram model suits its job and is safe to solve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..runtime.log import Log, OreKrigeError
from .correlograms import NUGGET
from .model import Model, Structure, Transform, with_sills

_STABILISING_NUGGET = 1e-4
_MOST_ROUNDING = 0.05
_MOST_MISFIT = 10.0
_FEWEST_TO_JUDGE = 10


def check_purpose(
    model: Model, variables: Sequence[str], transform: Transform, drifts: Sequence[str], log: Log
) -> Model:
    """The variogram model, labelled with its job. One that was fitted for another job is refused."""
    cure = f"Leave `model` empty to fit a new one. To use this one anyway, type its text: {model}"
    if model.size != len(variables):
        raise OreKrigeError(
            f"The model describes {model.size} variable(s) but this run has {len(variables)}: {', '.join(variables)}. "
            "Give sill matrices with a row for each, in that order, or leave `model` empty to fit one."
        )
    if model.variables and _lower_case(model.variables) != _lower_case(variables):
        fitted, needed = ", ".join(model.variables), ", ".join(variables)
        raise OreKrigeError(f"The model was fitted for {fitted}, not {needed}. {cure}")
    if model.transform not in (None, transform):
        fitted, needed = ("normal scores", "raw values")[:: 1 if transform is Transform.NONE else -1]
        raise OreKrigeError(f"The model was fitted to {fitted} but this run needs a model of {needed}. {cure}")
    if model.variables and len(model.drifts) != len(drifts):
        raise OreKrigeError(f"The model was fitted to {_described(model.drifts)}, not to {_described(drifts)}. {cure}")
    if model.drifts and sorted(_lower_case(model.drifts)) != sorted(_lower_case(drifts)):
        # The same raster goes by many names, temporary ones above all, so this cannot be a refusal.
        log.warn(f"The model was fitted to {_described(model.drifts)}; check that it suits {_described(drifts)}.")
    return replace(model, variables=variables, transform=transform, drifts=drifts)


def warn_if_out_of_scale(model: Model, coordinates: np.ndarray, modelled: np.ndarray, log: Log) -> None:
    """Warn of a variogram model of normal scores or in other units. Estimates look right, but variances are wrong."""
    if len(modelled) < _FEWEST_TO_JUDGE:
        return
    # The mean variogram between samples is used, because with a very long range the sill is far above their variance.
    first, second = coordinates[np.random.default_rng(0).integers(len(coordinates), size=(2, 2000))]
    expected, found = model.variogram(first - second).mean(), modelled.var()
    if not found / _MOST_MISFIT <= expected <= found * _MOST_MISFIT:
        log.warn(
            f"The model implies a variance of {expected:.3g} among the samples, but their real variance is "
            f"{found:.3g}, so the kriging variances are too large or too small by that ratio. If it is a model of "
            "normal scores, set `transform=normal scores`. Otherwise give its sills in the grade's units squared."
        )


def _lower_case(names: Sequence[str]) -> list[str]:
    return [name.casefold() for name in names]


def _described(drifts: Sequence[str]) -> str:
    return f"residuals from the drift {', '.join(drifts)}" if drifts else "values without a drift"


def made_solvable(model: Model, log: Log) -> Model:
    """The variogram model with rounding faults repaired, and with a nugget where a Gaussian structure needs one."""
    scale = np.sqrt(np.outer(np.diag(model.sill), np.diag(model.sill)))
    model = with_sills(model, [_positive_sill(term, scale, log) for term in model.structures])
    rough = sum(np.diag(term.sill) for term in model.structures if term.kind != "gaussian") / np.diag(model.sill)
    lacking = np.where(rough < _STABILISING_NUGGET / 100, _STABILISING_NUGGET, 0.0) * np.diag(model.sill)
    if not lacking.any():
        return model
    log.warn(
        f"A Gaussian model with no nugget makes kriging unstable, so a nugget of {_STABILISING_NUGGET:.2%} of the "
        "sill was added. Add a nugget in `model`, or use a spherical or exponential structure."
    )
    return with_added_nugget(model, lacking)


def with_added_nugget(model: Model, sills: np.ndarray) -> Model:
    """The variogram model with `sills` added to each variable's nugget. The cross nuggets do not change."""
    others = [term for term in model.structures if term.kind != NUGGET]
    return replace(model, structures=[Structure(NUGGET, model.nugget + np.diag(sills)), *others])


def _positive_sill(structure: Structure, scale: np.ndarray, log: Log) -> np.ndarray:
    eigenvalues, vectors = np.linalg.eigh(structure.sill / scale)
    if eigenvalues[0] >= -1e-12:
        return structure.sill
    weakest = vectors[:, 0]
    # The most that rounding each entry to the printed decimals can lower this eigenvalue.
    rounding = np.abs(weakest) @ (_half_last_digit(structure.sill) / scale) @ np.abs(weakest)
    if -eigenvalues[0] > min(max(rounding, 1e-3), _MOST_ROUNDING):
        raise OreKrigeError(
            f"The sill matrix of {structure.label} is not positive semi-definite, so it could give negative "
            f"variances. Its smallest eigenvalue is {eigenvalues[0]:.3g} of the total sill, which is too much for a "
            "rounding error. Make its cross sills smaller, or leave `model` empty."
        )
    log.warn(
        f"The sill matrix of {structure.label} was not quite positive semi-definite, probably because of rounding "
        f"(its smallest eigenvalue is {eigenvalues[0]:.2g} of the total sill). It was repaired to the nearest valid "
        "matrix."
    )
    return (vectors * np.maximum(eigenvalues, 0)) @ vectors.T * scale


def _half_last_digit(sill: np.ndarray) -> float:
    decimals = next((count for count in range(12) if np.array_equal(sill.round(count), sill)), 12)
    return 0.5 * 10.0**-decimals
