"""The drill spacing around any point, from the distances to its three nearest holes."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..runtime.cancellation import checkpoint
from ..runtime.log import OreKrigeError

_NEAREST_HOLES = 3
_LONGEST_STEP = 2.5
"""The longest step along a hole, in usual distances between samples. A longer one is a gap that was not sampled."""
_FIRST_CANDIDATES = 16
_PAIRS_AT_ONCE = 250_000


class DrillSpacing:
    """The drill spacing around any point: √2 times the mean distance to the three nearest holes.

    In a square pattern of spacing s, that is s in the middle of a square and never below 0.9 s. A distance is measured
    to the line between a hole's samples, so it does not depend on their length.

    `coordinates` are (samples, 2 or 3), and `holes` has a code for each sample.
    """

    def __init__(self, coordinates: np.ndarray, holes: np.ndarray) -> None:
        holes = np.unique(holes, return_inverse=True)[1].ravel()
        self.hole_count = int(holes.max(initial=-1)) + 1
        if self.hole_count < _NEAREST_HOLES:
            raise OreKrigeError(
                f"A drill spacing needs at least three holes, and the samples have {self.hole_count}. Check `holes`, "
                "and any selection or filter on the samples."
            )
        starts, ends, self._holes = _straight_pieces(coordinates, holes)
        self._middles, self._half_lengths = (starts + ends) / 2, np.linalg.norm(ends - starts, axis=1) / 2
        self._directions = (ends - starts) / np.where(self._half_lengths > 0, 2 * self._half_lengths, 1)[:, None]
        self._tree = cKDTree(self._middles)

    def at(self, points: np.ndarray) -> np.ndarray:
        spacings, pending, candidates = np.empty(len(points)), np.arange(len(points)), _FIRST_CANDIDATES
        while len(pending):
            candidates = min(candidates, len(self._middles))
            step, unsure = max(_PAIRS_AT_ONCE // candidates, 1), []
            for start in range(0, len(pending), step):
                checkpoint()
                rows = pending[start : start + step]
                distances, is_sure = self._to_nearest_holes(points[rows], candidates)
                spacings[rows] = np.sqrt(2) * distances.mean(axis=0)
                unsure.append(rows[~is_sure])
            pending, candidates = np.concatenate(unsure), 3 * candidates
        return spacings

    def _to_nearest_holes(self, points: np.ndarray, candidates: int) -> tuple[np.ndarray, np.ndarray]:
        """The (3, points) distances to the nearest holes among the `candidates`, and whether none can be nearer."""
        to_middles, pieces = self._tree.query(points, candidates)
        along = np.einsum("pcd,pcd->pc", points[:, None] - self._middles[pieces], self._directions[pieces])
        beyond_end = np.maximum(np.abs(along) - self._half_lengths[pieces], 0)
        squares, holes = np.maximum(to_middles**2 - along**2, 0) + beyond_end**2, self._holes[pieces]
        rows, distances = np.arange(len(points)), np.empty((_NEAREST_HOLES, len(points)))
        for rank in range(_NEAREST_HOLES):
            nearest = squares.argmin(axis=1)
            distances[rank] = np.sqrt(squares[rows, nearest])
            squares[holes == holes[rows, nearest][:, None]] = np.inf
        is_sure = distances[-1] <= to_middles[:, -1] - self._half_lengths.max()
        return distances, is_sure | (candidates == len(self._middles))


def _straight_pieces(coordinates: np.ndarray, holes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sampled stretches of the holes, as starts, ends and holes. A sample on its own is a piece of no length."""
    points, holes = _along_holes(coordinates, holes)
    steps, same_hole = np.linalg.norm(np.diff(points, axis=0), axis=1), np.diff(holes) == 0
    if not same_hole.any():
        return points, points, holes
    usual_step = np.median(steps[same_hole])
    is_joined = same_hole & (steps <= _LONGEST_STEP * usual_step)
    # Pieces of a third of the distance between holes are few enough to search quickly, and still follow a bend.
    centres = np.column_stack([np.bincount(holes, axis) / np.bincount(holes) for axis in points.T])
    length = max(np.median(cKDTree(centres).query(centres, 2)[0][:, 1]) / 3, usual_step)
    piece_of = np.r_[0, np.cumsum(steps * is_joined)] // length
    is_first, is_last = np.r_[True, ~is_joined], np.r_[~is_joined, True]
    corners = np.flatnonzero(is_first | is_last | np.r_[True, np.diff(piece_of) > 0])
    opens, alone = ~is_last[corners[:-1]], np.flatnonzero(is_first & is_last)
    starts, ends = np.r_[corners[:-1][opens], alone], np.r_[corners[1:][opens], alone]
    return points[starts], points[ends], holes[starts]


def _along_holes(coordinates: np.ndarray, holes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each hole's distinct points, in order along the axis on which the hole is longest."""
    distinct = np.unique(np.column_stack([holes, coordinates]), axis=0)
    holes, points = distinct[:, 0].astype(int), distinct[:, 1:]
    firsts = np.flatnonzero(np.r_[True, np.diff(holes) > 0])
    longest_axis = (np.maximum.reduceat(points, firsts) - np.minimum.reduceat(points, firsts)).argmax(axis=1)
    order = np.lexsort((points[np.arange(len(points)), longest_axis[holes]], holes))
    return points[order], holes[order]
