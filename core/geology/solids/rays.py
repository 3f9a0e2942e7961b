"""Where vertical lines pass through a mesh.

Going down a line, a face that looks up is a way in and one that looks down is a way out. The ways in less the ways out
above a point are its winding number: 0 outside a solid, 1 inside, and more where its bodies overlap.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arithmetic import expanded
from .mesh import Mesh, batches

_PAIRS_PER_BATCH = 100_000
_POINTS_PER_BATCH = 500_000
_PLASTIC_NUMBER = 1.324717957244746
_ASKEW = np.linalg.qr(np.array([[0.83, -0.31, 0.47], [0.29, 0.91, 0.37], [-0.53, -0.19, 0.79]]))[0]


class FaceCrossings(NamedTuple):
    """A row for each meeting of a line with a triangle."""

    line: np.ndarray
    triangle: np.ndarray
    elevation: np.ndarray
    step: np.ndarray
    """The step in the winding number: 1 for a face that looks up, and -1 for one that looks down."""


def crossings(mesh: Mesh, places: np.ndarray) -> FaceCrossings:
    """Where vertical lines at (n, 2) places meet a mesh. A line through an edge or a vertex counts exactly once."""
    found = [(np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0), np.empty(0, dtype=int))]
    for lines, triangles in candidates(mesh, places):
        corners = mesh.triangles[triangles].T
        x, y = mesh.vertices[corners, 0] - places[lines, 0], mesh.vertices[corners, 1] - places[lines, 1]
        next_x, next_y = x[[1, 2, 0]], y[[1, 2, 0]]
        # Count the sides that pass east of the line. Two triangles get exactly opposite numbers for the side that they
        # share, whatever the rounding, so no line slips between them.
        turns, north, next_north = x * next_y - y * next_x, y > 0, next_y > 0
        steps = (~north & next_north & (turns > 0)).sum(axis=0) - (north & ~next_north & (turns < 0)).sum(axis=0)
        hit = np.flatnonzero(steps)
        weights = np.abs(turns[:, hit][[1, 2, 0]]) + 1e-300
        z = mesh.vertices[corners[:, hit], 2]
        elevations = z[0] + np.sum(weights * (z - z[0]), axis=0) / weights.sum(axis=0)
        found.append((lines[hit], triangles[hit], elevations, steps[hit]))
    return FaceCrossings(*map(np.concatenate, zip(*found)))


def candidates(mesh: Mesh, places: np.ndarray, margin: float = 0.0) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pairs of a place and a triangle whose bounds, widened by `margin`, may hold it.

    The places are sorted into east-west strips of equal count, and by x within each. Those under a triangle are then
    one run in each strip, however clustered they are.
    """
    count = len(places)
    if count == 0:
        return
    per_strip, by_x, by_y = int(np.sqrt(count)), np.argsort(places[:, 0]), np.argsort(places[:, 1])
    keys = np.empty(count, dtype=np.int64)
    keys[by_y] = np.arange(count) // per_strip * count
    keys[by_x] += np.arange(count)
    order = np.argsort(keys)
    keys, xs, ys = keys[order], places[by_x, 0], places[by_y, 1]
    (left, right), (bottom, top) = mesh.spans(0), mesh.spans(1)
    if margin:
        left, right, bottom, top = left - margin, right + margin, bottom - margin, top + margin
    near = np.flatnonzero((right >= xs[0]) & (left <= xs[-1]) & (top >= ys[0]) & (bottom <= ys[-1]))
    west, east = np.searchsorted(xs, left[near]), np.searchsorted(xs, right[near], side="right")
    south, north = np.searchsorted(ys, bottom[near]), np.searchsorted(ys, top[near], side="right")
    strips = np.where((east > west) & (north > south), (north - 1) // per_strip - south // per_strip + 1, 0)
    for some in batches(strips, _PAIRS_PER_BATCH):
        rows, strip = expanded(south[some] // per_strip, strips[some])
        rows += some.start
        starts = np.searchsorted(keys, strip * count + west[rows])
        lengths = np.searchsorted(keys, strip * count + east[rows]) - starts
        for few in batches(lengths, _PAIRS_PER_BATCH):
            runs, positions = expanded(starts[few], lengths[few])
            yield order[positions], near[rows[few][runs]]


def winding_numbers(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    """The winding numbers of (n, 3) points in a closed mesh."""
    windings, (low, high) = np.zeros(len(points)), mesh.bounds
    near = np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))
    for start in range(0, len(near), _POINTS_PER_BATCH):
        rows = near[start : start + _POINTS_PER_BATCH]
        met = crossings(mesh, points[rows, :2])
        windings[rows] = np.bincount(met.line, met.step * (met.elevation > points[rows[met.line], 2]), len(rows))
    return windings


def highest_elevations(mesh: Mesh, places: np.ndarray) -> np.ndarray:
    """The highest elevation of a surface over each of (n, 2) places, or NaN where it does not reach."""
    elevations = np.full(len(places), np.nan)
    # A line on the very rim belongs to the surface only on two of its sides, so the mirror image is tried too.
    for mirror in (1.0, -1.0):
        rows = np.flatnonzero(np.isnan(elevations))
        if len(rows):
            met = crossings(Mesh(mesh.vertices * (mirror, mirror, 1), mesh.triangles), mirror * places[rows, :2])
            order = np.argsort(met.elevation)
            elevations[rows[met.line[order]]] = met.elevation[order]
    return elevations


def even_places(count: int) -> np.ndarray:
    """The (count, 2) places that fill the unit square evenly and line up in no direction (Roberts' R2 sequence)."""
    return (0.5 + np.arange(1, count + 1)[:, None] / [_PLASTIC_NUMBER, _PLASTIC_NUMBER**2]) % 1


def spread_over(mesh: Mesh, count: int) -> np.ndarray:
    """Places that cover a mesh's bounds in plan."""
    low, high = mesh.bounds[:, :2]
    return low + even_places(count) * (high - low)


def askew(mesh: Mesh) -> Mesh:
    """The mesh turned about its middle, so that no face that was drawn vertical still is."""
    return Mesh((mesh.vertices - mesh.bounds.mean(axis=0)) @ (_ASKEW * np.linalg.det(_ASKEW)), mesh.triangles)
