"""Vertical sections and benches: where they lie, and what falls in the corridor beside them.

A place on a section has two coordinates, *across* and *up* the page. On a vertical section they are the distance along
its line and the elevation. On a bench they are the map's X and Y.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, Union

import numpy as np

from ..arithmetic import expanded
from ..block_models.blocks import along_line
from ..runtime.log import OreKrigeError

_MOST_PIECES = 200


class Leg(NamedTuple):
    """A flat piece of a section."""

    origin: np.ndarray
    axes: np.ndarray
    """The (3, 3) unit vectors: across the page, up the page, and square to it."""
    start: float
    end: float
    """The end of the leg across the page, as `start` is its beginning."""

    def flatten(self, points: np.ndarray) -> np.ndarray:
        """Convert (..., 3) points to across, up, and their distance from the plane."""
        east, north, up = np.moveaxis(points - self.origin, -1, 0)[..., None]
        # Unlike a matrix product, this gives equal points exactly equal results, wherever they are in the array.
        return east * self.axes[:, 0] + north * self.axes[:, 1] + up * self.axes[:, 2]


@dataclass(frozen=True, eq=False)
class Section:
    """A vertical section, under a straight or bent line. The line starts at the left of the page."""

    vertices: np.ndarray
    corridor: float
    """The whole width of the corridor, with half of it on each side."""
    name: str = ""

    @classmethod
    def along(cls, vertices: np.ndarray, corridor: float, name: str = "") -> Section:
        """A section along (n, 2) vertices, some of which may be repeated."""
        vertices = vertices[np.r_[True, np.diff(vertices, axis=0).any(axis=1)][: len(vertices)]]
        if len(vertices) < 2:
            raise OreKrigeError("The section line has no length. Give it two different ends.")
        return cls(vertices, corridor, name)

    @property
    def distances(self) -> np.ndarray:
        """The distance of each vertex along the line."""
        return np.r_[0, np.cumsum(np.linalg.norm(np.diff(self.vertices, axis=0), axis=1))]

    @property
    def azimuth(self) -> float:
        """The azimuth from the first vertex to the last."""
        return float(np.degrees(np.arctan2(*(self.vertices[-1] - self.vertices[0]))) % 360)

    @property
    def legs(self) -> list[Leg]:
        legs, distances = [], self.distances.tolist()
        for first, second, start, end in zip(self.vertices, self.vertices[1:], distances, distances[1:]):
            east, north = ahead = (second - first) / (end - start)
            axes = np.array([(east, north, 0), (0, 0, 1), (-north, east, 0)])
            legs.append(Leg(np.r_[first - start * ahead, 0], axes, start, end))
        return legs

    def moved(self, distance: float) -> Section:
        """The parallel section so far from this one, away from the reader."""
        angle = np.radians(self.azimuth)
        return replace(self, vertices=self.vertices + distance * np.array([-np.cos(angle), np.sin(angle)]))

    def locate(self, places: np.ndarray) -> np.ndarray:
        """The x, y and z of (n, 2) places on the page."""
        return np.c_[along_line(self.vertices, places[:, 0]), places[:, 1]]


@dataclass(frozen=True)
class Bench:
    """A level section, seen from above with north at the top."""

    elevation: float
    corridor: float
    name: str = ""

    @property
    def legs(self) -> list[Leg]:
        return [Leg(np.array([0, 0, self.elevation]), np.eye(3), -np.inf, np.inf)]

    def moved(self, distance: float) -> Bench:
        """The bench that is `distance` above this one."""
        return replace(self, elevation=self.elevation + distance)

    def locate(self, places: np.ndarray) -> np.ndarray:
        return np.c_[places, np.full(len(places), self.elevation)]


Plane = Union[Section, Bench]


class Projected(NamedTuple):
    """The pieces of some segments that are in a corridor, the furthest from the plane first."""

    rows: np.ndarray
    """The segment that each piece comes from."""
    ends: np.ndarray
    """The (n, 2, 3) ends of the pieces, as across, up and the distance from the plane."""

    @property
    def middles(self) -> np.ndarray:
        return self.ends.mean(axis=1)


def project(plane: Plane, segments: np.ndarray) -> Projected:
    """Move (n, 2, 3) segments squarely onto the plane. One that leaves the corridor is cut off there.

    Beside a bent line, each goes to the nearest leg.
    """
    legs, half, rows = plane.legs, plane.corridor / 2, np.arange(len(segments))
    nearest = np.zeros(len(segments), dtype=int)
    if len(legs) > 1:
        rows, segments = _in_pieces(segments, half)
        nearest = _nearest_legs(legs, segments.mean(axis=1), 2 * half)
    found = []
    for number, leg in enumerate(legs):
        mine = np.flatnonzero(nearest == number)
        ends = leg.flatten(segments if len(legs) == 1 else segments[mine])
        # Outside a bend there is a wedge that is square to neither leg. It is drawn at the bend.
        start, end = leg.start - half * (number > 0), leg.end + half * (number < len(legs) - 1)
        for axis, low, high in ((2, -half, half), (0, start, end)):
            kept, ends = _clipped(ends, axis, low, high)
            mine = mine[kept]
        ends[..., 0] = ends[..., 0].clip(leg.start, leg.end)
        found.append((rows[mine], ends))
    rows, ends = map(np.concatenate, zip(*found))
    order = np.argsort(-np.abs(ends[..., 2].sum(axis=1)), kind="stable")
    return Projected(rows[order], ends[order])


def _in_pieces(segments: np.ndarray, longest: float) -> tuple[np.ndarray, np.ndarray]:
    """Cut segments into short pieces, since a long one may pass several legs."""
    steps = segments[:, 1] - segments[:, 0]
    counts = np.ceil(np.linalg.norm(steps[:, :2], axis=1) / longest).clip(1, _MOST_PIECES).astype(int)
    rows, numbers = expanded(0, counts)
    shares = (numbers[:, None] + (0, 1)) / counts[rows, None]
    return rows, segments[rows, :1] + shares[..., None] * steps[rows, None]


def _nearest_legs(legs: list[Leg], points: np.ndarray, reach: float) -> np.ndarray:
    """The nearest leg to each point, or -1 if all are out of reach."""
    nearest, least = np.full(len(points), -1), np.full(len(points), reach)
    for number, leg in enumerate(legs):
        across, _, off = leg.flatten(points).T
        distances = np.hypot(across - across.clip(leg.start, leg.end), off)
        nearest, least = np.where(distances < least, number, nearest), np.minimum(distances, least)
    return nearest


def _clipped(ends: np.ndarray, axis: int, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the segments that have a piece between the limits, and those pieces."""
    first, second = ends[:, :, axis].T
    is_level = first == second
    crosses = (np.maximum(first, second) > low) & (np.minimum(first, second) < high)
    kept = np.flatnonzero(crosses | (is_level & (first >= low) & (first <= high)))
    ends, rises = ends[kept], np.where(is_level, 1.0, second - first)[kept]
    shifts = (ends[:, :, axis].clip(low, high) - ends[:, :, axis]) / rises[:, None]
    return kept, ends + shifts[..., None] * (ends[:, 1:] - ends[:, :1])
