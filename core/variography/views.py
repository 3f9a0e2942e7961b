"""What the modeller shows: variograms along the axes of anisotropy, of all directions, down the holes, and a map."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..models.ellipsoid import Ellipsoid, PlaneOrientation
from ..models.model import Transform
from ..runtime.log import OreKrigeError
from . import display
from .experimental import MOST_PAIRED, Direction, VariogramCurve, down_hole_curves, experimental_curves
from .measures import BACK_TRANSFORMED, PAIRWISE, check_not_negative
from .variables import ModelledVariables

SECTORS = 12
"""The number of sectors of a variogram map in half a turn."""
_MOST_MAPPED = 2_500


class Plane(IntEnum):
    """The plane of a variogram map. They show in turn the azimuth, dip and rake, the plane's dip, and the pitch."""

    PLAN = 0
    ALONG = 1
    ACROSS = 2
    ACROSS_STRIKE = 3
    OF_LENS = 4


class LagSettings(NamedTuple):
    """The lags and directions to show. A width of zero is chosen to suit the samples and the variogram model."""

    width: float = 0.0
    lags: int = display.LAGS
    tolerance: float = 22.5
    bandwidth: float = 0.0
    down_hole_width: float = 0.0
    angles: Sequence[float] = (0.0, 0.0, 0.0)
    plane: Plane = Plane.PLAN
    measure: str | None = None
    """One of `LIKE_VARIOGRAM`, or None for the one that the automatic model follows."""


class Views(NamedTuple):
    """The curves that the modeller shows. Each list has a curve for every pair of variables."""

    lag_settings: LagSettings
    """The settings, with the widths and the measure that were used."""
    axes: list[list[VariogramCurve]]
    overall: list[VariogramCurve]
    down_hole: list[VariogramCurve]
    sectors: list[list[VariogramCurve]]
    """The curves of the map's sectors, anticlockwise from its right."""


def plane_axes(plane: Plane, angles: Sequence[float], dimensions: int) -> np.ndarray:
    """The directions that are right and up on a map."""
    if plane is Plane.PLAN:
        return np.eye(2, dimensions)
    if plane in (Plane.ACROSS_STRIKE, Plane.OF_LENS):
        lens = PlaneOrientation.from_angles(angles)
        if plane is Plane.ACROSS_STRIKE:
            lens = PlaneOrientation(90, lens.dip_direction + 90, 0)
        return Ellipsoid([1, 1, 1], lens._replace(pitch=0).angles()).rotation(3)[:2]
    return Ellipsoid([1, 1, 1], angles[:plane]).rotation(3)[[0, 2] if plane is Plane.ALONG else [1, 2]]


def pointed_axis(plane: Plane, angles: Sequence[float], dimensions: int) -> np.ndarray:
    """The line that a click on the map turns."""
    if plane is Plane.ACROSS_STRIKE:
        angles = PlaneOrientation.from_angles(angles)._replace(pitch=90).angles()
    return np.asarray(Ellipsoid([1] * dimensions, angles).rotation(dimensions)[int(plane is Plane.ACROSS)])


def angles_towards(plane: Plane, angles: Sequence[float], right: float, up: float) -> list[float]:
    """The angles with the axis that lies in the map pointed at a place on it."""
    slope, pointed = np.degrees(np.arctan2(up, right)), list(angles)
    if plane is Plane.PLAN:
        pointed[0] = float(round(90 - slope) % 360)
        return pointed
    rise = float((round(slope) + 90) % 180 - 90)
    if plane in (Plane.ALONG, Plane.ACROSS):
        pointed[plane] = rise
        return pointed
    lens = PlaneOrientation.from_angles(angles)
    if plane is Plane.OF_LENS:
        lens = lens._replace(pitch=-rise % 180)
    elif rise <= 0:
        lens = lens._replace(dip=-rise)
    else:
        # The plane now dips to the other side, and its major axis still plunges to the same end.
        lens = PlaneOrientation(rise, lens.dip_direction + 180, 180 - lens.pitch)
    return [round(angle, 1) + 0.0 for angle in lens.angles()]


def shown_measure(modelled: ModelledVariables, chosen: str | None) -> str:
    """The `chosen` measure, if it suits the variables. With none, it is the one that their automatic model follows."""
    if chosen == BACK_TRANSFORMED and modelled.transform is Transform.NORMAL_SCORES:
        raise OreKrigeError(
            "The back-transformed variogram makes its own normal scores, and gives a model of the grades. Set "
            "`transform=none`, or choose another `measure` for a model of the scores."
        )
    if chosen == PAIRWISE:
        check_not_negative(modelled.values)
    return chosen or display.review_measure(modelled.values, modelled.transform)


def down_hole_view(modelled: ModelledVariables, settings: LagSettings) -> tuple[float, list[VariogramCurve]]:
    """The lag width and the curves. Samples with no holes have none."""
    coordinates, holes = modelled.samples.coordinates, modelled.samples.holes
    width = settings.down_hole_width or display.down_hole_lag(coordinates)
    if holes is None:
        return width, []
    measure = shown_measure(modelled, settings.measure)
    return width, down_hole_curves(coordinates, modelled.values, holes, width, settings.lags, measure)


def compute_views(modelled: ModelledVariables, settings: LagSettings, default_width: float) -> Views:
    samples, dimensions = modelled.samples, modelled.samples.dimensions
    coordinates, values, count = samples.coordinates, modelled.values, settings.lags
    width, angles = settings.width or default_width, settings.angles[: 2 * dimensions - 3]
    measure = shown_measure(modelled, settings.measure)

    def along(directions: list[Direction], most: int) -> list[list[VariogramCurve]]:
        curves = experimental_curves(coordinates, values, width, count, directions, measure, most)
        terms = len(curves) // len(directions)
        return [curves[start : start + terms] for start in range(0, len(curves), terms)]

    shape = Ellipsoid([1] * dimensions, angles)
    directions = display.directions_of(shape, dimensions, settings.tolerance, settings.bandwidth or None)
    overall, *axes = along([Direction(), *directions], MOST_PAIRED)

    hole_width, down_hole = down_hole_view(modelled, settings)

    plane = settings.plane if dimensions == 3 else Plane.PLAN
    turns = np.arange(SECTORS) * np.pi / SECTORS
    spokes = np.c_[np.cos(turns), np.sin(turns)] @ plane_axes(plane, angles, dimensions)
    mapped = _MOST_MAPPED // values.shape[1] if np.isnan(values).any() else _MOST_MAPPED
    sectors = along([Direction.along(spoke, 180 / SECTORS) for spoke in spokes], mapped)
    used = settings._replace(width=width, down_hole_width=hole_width, angles=angles, plane=plane, measure=measure)
    return Views(used, axes, overall, down_hole, sectors)
