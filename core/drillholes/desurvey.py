"""Minimum curvature: between two survey stations a hole follows a circular arc."""

from __future__ import annotations

import numpy as np

from ..arithmetic import expanded
from ..runtime.cancellation import checkpoint
from .depths import places, starts_group

_BATCH = 200_000


def directions(azimuth: np.ndarray, dip: np.ndarray) -> np.ndarray:
    """Unit vectors (east, north, up) from degrees: azimuth clockwise from north, dip negative downward."""
    level = np.where(np.abs(dip) == 90, 0, np.cos(np.radians(dip)))
    bearing = np.radians(azimuth)
    return np.column_stack([level * np.sin(bearing), level * np.cos(bearing), np.sin(np.radians(dip))])


def angle_between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The angle in radians between unit vectors, accurate when they are nearly parallel."""
    return 2 * np.arctan2(np.linalg.norm(first - second, axis=-1), np.linalg.norm(first + second, axis=-1))


class Paths:
    """The course of every hole. Above its first station and below its last, a hole runs straight.

    Stations are sorted by hole and depth. Each hole has at least one, and none reverses the one before.
    `depth_unit` is the length of one unit of depth in the units of the coordinates.
    """

    def __init__(
        self, collars: np.ndarray, hole: np.ndarray, depth: np.ndarray, direction: np.ndarray, depth_unit: float = 1.0
    ) -> None:
        self.depth_unit = depth_unit
        late = np.flatnonzero(starts_group(hole) & (depth > 0))
        self._hole, self._depth = np.insert(hole, late, hole[late]), np.insert(depth, late, 0.0)
        self._direction = np.insert(direction, late, direction[late], axis=0)
        self._places = places(self._hole, self._depth)

        first = starts_group(self._hole)
        last = np.roll(first, -1)
        following = np.arange(len(first)) + ~last
        spacing = self._depth[following] - self._depth
        ahead = self._direction[following]
        self._curvature = angle_between(self._direction, ahead) / np.where(last, 1, spacing)
        sideways = ahead - self._direction * np.sum(ahead * self._direction, axis=1, keepdims=True)
        self._inward = sideways / np.maximum(np.linalg.norm(sideways, axis=1, keepdims=True), 1e-300)

        steps = self._advance(np.arange(len(first)), spacing)
        travelled = np.cumsum(steps, axis=0) - steps
        self._position = collars[self._hole] + (travelled - travelled[first][np.cumsum(first) - 1])

    def locate(self, hole: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """The (n, 3) coordinates of places at depths of zero or more."""
        located = np.empty((len(hole), 3))
        for start in range(0, len(hole), _BATCH):
            checkpoint()
            rows = slice(start, start + _BATCH)
            station = np.searchsorted(self._places, places(hole[rows], depth[rows]), side="right") - 1
            located[rows] = self._position[station] + self._advance(station, depth[rows] - self._depth[station])
        return located

    def traces(self, lengths: np.ndarray) -> list[np.ndarray]:
        """A line per hole from its collar to its length, with a vertex at each station and each degree of turn."""
        ends = lengths[self._hole]
        stretch = np.minimum(np.where(np.roll(starts_group(self._hole), -1), ends, np.roll(self._depth, -1)), ends)
        stretch = np.maximum(stretch - self._depth, 0)
        counts = np.where(stretch > 0, np.degrees(self._curvature * stretch) // 1 + 1, 0).astype(np.int64)
        station, step = expanded(0, counts)
        vertices = places(self._hole[station], self._depth[station] + stretch[station] * step / counts[station])
        vertices = np.sort(np.r_[vertices, places(np.arange(len(lengths)), lengths)])
        hole = vertices.real.astype(np.int64)
        return np.split(self.locate(hole, vertices.imag), np.flatnonzero(starts_group(hole))[1:])

    def _advance(self, station: np.ndarray, distance: np.ndarray) -> np.ndarray:
        # sin(turn) / curvature and (1 - cos(turn)) / curvature, in forms that hold for a straight hole too.
        turn = self._curvature[station] * distance
        forward = distance * np.sinc(turn / np.pi)
        inward = distance * np.sin(turn / 2) * np.sinc(turn / (2 * np.pi))
        return self.depth_unit * (forward[:, None] * self._direction[station] + inward[:, None] * self._inward[station])
