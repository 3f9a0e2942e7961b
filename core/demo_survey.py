"""Induced-polarisation lines over the demo deposit, with the faults that a real inversion has."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter

LINE_LENGTH = 680.0
"""The length of a line along the ground, in metres."""
_WIDTH = 20.0
"""The width of a cell: half the distance between electrodes."""
_FLOORS = np.r_[0, np.cumsum(10 * 1.15 ** np.arange(11))]
"""The depths between the layers. Each layer is thicker than the one above, down to about 240 m."""
_BLUR = np.r_[0.7 * np.array(list(product((-1, 1), repeat=3))), 1.5 * np.eye(3), -1.5 * np.eye(3)]
"""Points that stand for a Gaussian blur of about one unit."""

Surface = Callable[[np.ndarray], np.ndarray]
Geophysics = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(eq=False)
class SurveyLine:
    """The inverted section of a line that runs from west to east.

    `stations` are x, y and z at the cells' sides, on the ground. Each cell has its centre in `points`, the station on
    its west side in `column`, the `depth` of its centre, its `height`, and its values in ms and ohm m.
    """

    name: str
    stations: np.ndarray
    points: np.ndarray
    column: np.ndarray
    depth: np.ndarray
    height: np.ndarray
    chargeability: np.ndarray
    resistivity: np.ndarray


def invert_line(
    name: str, start: np.ndarray, surface: Surface, geophysics: Geophysics, generator: np.random.Generator
) -> SurveyLine:
    """What an inversion would show under a line. With depth it blurs, loses contrast, gains errors and narrows."""
    stations = _stations(start, surface)
    layer, column = np.indices((len(_FLOORS) - 1, len(stations) - 1)).reshape(2, -1)
    depth = (_FLOORS[layer] + _FLOORS[layer + 1]) / 2
    seen = np.minimum(column + 0.5, len(stations) - 1.5 - column) * _WIDTH > 0.75 * depth
    layer, column, depth = layer[seen], column[seen], depth[seen]
    points = (stations[column] + stations[column + 1]) / 2 - depth[:, None] * (0, 0, 1)

    # The current also flows beside the line, so the blur is as wide across it as along it.
    spread = (4 + 0.25 * depth)[:, None] * (1, 1, 0.8)
    logarithms = np.mean([np.log(geophysics(points + spread * offset)) for offset in _BLUR], axis=0)
    background = logarithms.mean(axis=1, keepdims=True)
    logarithms = background + (logarithms - background) * np.exp(-((depth / 300) ** 2))

    # Smoothing turns the noise of the readings into false bodies a few cells wide.
    noise = generator.normal(size=(2, 2, len(_FLOORS) - 1, len(stations) - 1))
    bodies = gaussian_filter(noise[0], (0, 1, 2))
    errors = (0.08 + depth / 2_000) * (bodies / bodies.std())[:, layer, column] + 0.03 * noise[1][:, layer, column]
    chargeability, resistivity = np.round(np.exp(logarithms + errors), 2)
    return SurveyLine(name, stations, points, column, depth, np.diff(_FLOORS)[layer], chargeability, resistivity)


def res2dinv_text(line: SurveyLine) -> str:
    """The line as Res2DInv exports a model, less the tables of readings. Other programs know a table by its heading."""
    along, ground = _WIDTH * np.arange(len(line.stations)), line.stations[:, 2]
    level = line.stations[:, 0] - line.stations[0, 0]
    values = line.resistivity, 1 / line.resistivity, line.chargeability
    sides = line.column[:, None] + (0, 0, 1, 1)
    depths = line.depth[:, None] + line.height[:, None] * (-0.5, 0.5, 0.5, -0.5)

    def corners(x: np.ndarray, z: np.ndarray) -> list[str]:
        table = np.column_stack([np.stack([x, z], axis=2).reshape(-1, 8), line.resistivity, line.chargeability])
        return [
            "/Block No.  First corner  Second corner  Third corner  Fourth corner  Resistivity  IP",
            "/" + "     X-coord.     Z-coord." * 4,
            *(f"{number:5}{row}" for number, row in enumerate(_rows(*table.T), start=1)),
            "/",
        ]

    rows = [
        f"/Name of survey line is {line.name}",
        f"/Number of blocks is {len(line.depth)}",
        "/The x and z coordinates of the centres of the model blocks, and their values.",
        "/The I.P. is given in terms of Chargeability with units in msec",
        "/        X           Depth    Resistivity  Conductivity       I.P.",
        *_rows(along[sides].mean(axis=1), -line.depth, *values),
        "/",
        "/The centres of the model blocks after incorporating the surface topography.",
        "/        X       Elevation    Resistivity  Conductivity      I.P.",
        *_rows(level[sides].mean(axis=1), line.points[:, 2], *values),
        "/",
        "/The following section gives the surface topographical data.",
        "/The X-Location gives the distance along the ground surface",
        "/and not the true horizontal distances.",
        "/   X-Location    Elevation",
        *_rows(along[::2], ground[::2]),
        "/",
        "/The following section gives the surface topographical data at each electrode.",
        "/The X-Location gives the true horizontal distances.",
        "/   X-Location    Elevation",
        *_rows(level[::2], ground[::2]),
        "/",
        "/Coordinates of model blocks (no topography).",
        *corners(along[sides], -depths),
        "/Coordinates of model blocks (with topography).",
        *corners(level[sides], ground[sides] - depths),
    ]
    return "\n".join(rows) + "\n"


def _rows(*columns: np.ndarray) -> list[str]:
    """Numbers with two decimals, or six if they are conductivities."""
    digits = [6 if np.abs(column).max() < 1 else 2 for column in columns]
    return ["".join(f"{number + 0:13.{n}f}" for number, n in zip(row, digits)) for row in zip(*columns)]


def _stations(start: np.ndarray, surface: Surface) -> np.ndarray:
    """Points at equal distances along the ground, as a cable lies."""
    east = start[0] + np.arange(0, LINE_LENGTH + 1, 2.0)
    ground = surface(np.column_stack([east, np.full(len(east), start[1])]))
    along = np.r_[0, np.cumsum(np.hypot(np.diff(east), np.diff(ground)))]
    east = np.interp(np.arange(0, LINE_LENGTH + 1, _WIDTH), along, east)
    plan = np.column_stack([east, np.full(len(east), start[1])])
    return np.column_stack([plan, surface(plan)])
