"""The experimental variograms that a run shows: overall, by direction and down the holes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np

from ...core.models.model import Model, main_shape
from ...core.runtime.log import Log, OreKrigeError
from ...core.variography import display
from ...core.variography.experimental import (
    MOST_PAIRED,
    Direction,
    VariogramCurve,
    down_hole_curves,
    experimental_curves,
)
from ...core.variography.variables import ModelledVariables
from ..translation import tr


@dataclass(frozen=True)
class CurveSettings:
    lag: float | None
    """The lag distance, or None to have it chosen."""
    lags: int
    measure: str
    azimuths: Sequence[float]
    dips: Sequence[float]
    tolerance: float
    bandwidth: float | None

    @property
    def names_directions(self) -> bool:
        return bool(self.azimuths or self.dips)


def overall_curves_job(
    settings: CurveSettings, modelled: ModelledVariables, lag: float, log: Log
) -> Callable[[], list[VariogramCurve]]:
    """A function that gives the omnidirectional curves. It does not use the log, so any thread may call it."""
    return _curves_job(settings, modelled, lag, [Direction()], MOST_PAIRED, log)


def all_curves(
    settings: CurveSettings,
    modelled: ModelledVariables,
    model: Model | None,
    overall: list[VariogramCurve] | None,
    log: Log,
) -> list[VariogramCurve]:
    """The overall, directional and down-hole curves. Give `overall` if those are already calculated."""
    samples, lags = modelled.samples, settings.lags
    lag = settings.lag or display.default_lag(samples.coordinates, model, lags)
    log.info(f"The experimental variograms use `lag`={lag:.12g} and `lags`={lags}.")
    curves = overall or overall_curves_job(settings, modelled, lag, log)()
    if directions := _directions(settings, model, samples.dimensions):
        # Directions that nobody named are only for a look, which needs fewer pairs.
        most = MOST_PAIRED if settings.names_directions else display.MOST_SHOWN
        curves += _curves_job(settings, modelled, lag, directions, most, log)()
    if samples.holes is not None:
        lag = settings.lag or display.down_hole_lag(samples.coordinates)
        curves += down_hole_curves(samples.coordinates, modelled.values, samples.holes, lag, lags, settings.measure)
    return curves


def _directions(settings: CurveSettings, model: Model | None, dimensions: int) -> list[Direction]:
    azimuths, dips = settings.azimuths, settings.dips or [0.0]
    tolerance, bandwidth = settings.tolerance, settings.bandwidth
    if not settings.names_directions:
        is_anisotropic = model is not None and len(main_shape(model).ranges) > 1
        return display.axis_directions(model, dimensions, tolerance, bandwidth) if is_anisotropic else []
    if len(dips) > 1 and len(azimuths) not in (0, 1, len(dips)):
        raise OreKrigeError(tr("Give one dip for all the azimuths in `azimuths`, or one for each."))
    if dimensions == 2 and any(dips):
        raise OreKrigeError(
            tr("`variogram_dips` can be used only with 3D samples. Clear it, or give the samples elevations.")
        )
    return [
        Direction(float(azimuth), float(dip), tolerance, bandwidth)
        for azimuth, dip in np.broadcast(azimuths or 0, dips)
    ]


def _curves_job(
    settings: CurveSettings, modelled: ModelledVariables, lag: float, directions: list[Direction], most: int, log: Log
) -> Callable[[], list[VariogramCurve]]:
    if len(modelled.samples) > most:
        kind = tr("omnidirectional") if directions[0].azimuth is None else tr("directional")
        log.info(tr("The {} curves are calculated from {:,} samples chosen at random.").format(kind, most))
    coordinates, values = modelled.samples.coordinates, modelled.values
    return partial(experimental_curves, coordinates, values, lag, settings.lags, directions, settings.measure, most)
