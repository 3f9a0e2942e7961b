"""Finding where domains touch: pairs of neighbouring samples or blocks that lie in different ones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import cKDTree

from ..runtime.cancellation import checkpoint
from ..runtime.groups import tree_of
from ..runtime.machine import thread_count

_QUERIES = 5_000
_MOST_CELLS_ACROSS = 80


class Crossings(NamedTuple):
    """Pairs of neighbours in different domains, one to a row. The contact is taken to lie halfway between the two."""

    places: np.ndarray
    domains: np.ndarray
    """The two codes, the lower first."""
    lengths: np.ndarray

    @classmethod
    def between(cls, points: np.ndarray, codes: np.ndarray, first: np.ndarray, second: np.ndarray) -> Crossings:
        domains = np.sort(np.c_[codes[first], codes[second]].astype(int), axis=1)
        one, other = points[first], points[second]
        return cls((one + other) / 2, domains, np.linalg.norm(one - other, axis=1))

    @classmethod
    def joined(cls, batches: Sequence[Crossings]) -> Crossings:
        return cls(*map(np.concatenate, zip(*batches)))

    def take(self, rows: np.ndarray) -> Crossings:
        return Crossings(*(array[rows] for array in self))


def nearest(tree: Any, points: np.ndarray, rank: int = 1, reach: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
    """The distance and row of each point's nth nearest in the tree. The distance is infinite if out of reach."""
    distances, rows = _query(tree, points, [rank], reach)
    return distances[:, 0], rows[:, 0]


def _query(tree: Any, points: np.ndarray, ranks: list[int], reach: float) -> tuple[np.ndarray, np.ndarray]:
    distances, rows = np.empty((len(points), len(ranks))), np.empty((len(points), len(ranks)), dtype=int)
    for start in range(0, len(points), _QUERIES):
        checkpoint()
        some = slice(start, start + _QUERIES)
        found = tree.query(points[some], ranks, distance_upper_bound=reach, workers=thread_count())
        distances[some], rows[some] = found
    return distances, rows


class PlaceFinder:
    """Finds the nearest of some places on a contact for millions of points, most of which are out of `reach`."""

    def __init__(self, places: np.ndarray, reach: float) -> None:
        self._reach, self._vicinity = reach, _Vicinity(places, reach)
        # For points that lie off a surface, a tree with loose boxes is several times faster.
        self._loose_tree = cKDTree(places, balanced_tree=False, compact_nodes=False)
        self._tree = tree_of(places)

    def find(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows of the points within reach and, for each, the distance and the row of its nearest place."""
        rows = np.flatnonzero(self._vicinity.may_hold(points))
        distances, found = _query(self._loose_tree, points[rows], [1, 2], self._reach)
        is_near = np.isfinite(distances[:, 0])
        # On a grid two places are often equally near. The usual tree then chooses, as it does in every other search.
        is_tied = is_near & (distances[:, 1] <= distances[:, 0] * (1 + 1e-9))
        distances[is_tied, 0], found[is_tied, 0] = nearest(self._tree, points[rows[is_tied]], reach=self._reach)
        return rows[is_near], distances[is_near, 0], found[is_near, 0]


class _Vicinity:
    """A coarse map of the ground within `reach` of some places. Ruling a point out with it is faster than a search."""

    def __init__(self, places: np.ndarray, reach: float) -> None:
        places = places[:, :3]
        cells_across = min(_MOST_CELLS_ACROSS, 2 * len(places) ** (1 / 3))
        self._side = max(reach / 4, np.ptp(places, axis=0).max() / cells_across)
        # A point and a place are each up to half a diagonal from the centre of their cell.
        cells_in_reach = reach / self._side + np.sqrt(places.shape[1])
        # The cells at the edge of the map are out of reach, and stand for everything beyond it.
        margin = int(cells_in_reach) + 2
        self._corner = places.min(axis=0) - margin * self._side
        cells = ((places - self._corner) / self._side).astype(int)
        is_empty = np.ones(cells.max(axis=0) + margin + 1, dtype=bool)
        is_empty[tuple(cells.T)] = False
        self._is_near = distance_transform_edt(is_empty) <= cells_in_reach

    def may_hold(self, points: np.ndarray) -> np.ndarray:
        """Which points may be within reach: all that are, and some others."""
        cells = ((points[:, :3] - self._corner) / self._side).clip(0, np.array(self._is_near.shape) - 1)
        return self._is_near[tuple(cells.astype(int).T)]


def holes_apart(points: np.ndarray, holes: np.ndarray, reach: float) -> np.ndarray:
    """The points with one more coordinate, which puts any two holes further apart than `reach`."""
    return np.c_[points, 2.0 * reach * holes]


def find_crossings(points: np.ndarray, codes: np.ndarray, reach: float = np.inf) -> Crossings:
    """Pair each point with its nearest of another domain, where no third lies in the sphere that the two span.

    The points must be distinct.
    """
    pairs = [np.empty((0, 2), dtype=int)]
    for code in np.unique(codes):
        inside, others = np.flatnonzero(codes == code), np.flatnonzero(codes != code)
        if len(others):
            distances, rows = nearest(tree_of(points[others]), points[inside], reach=reach)
            found = np.isfinite(distances)
            pairs.append(np.c_[inside[found], others[rows[found]]])
    crossings = Crossings.between(points, codes, *np.unique(np.sort(np.concatenate(pairs), axis=1), axis=0).T)
    third = nearest(tree_of(points), crossings.places, 3)[0]
    return crossings.take(third > crossings.lengths / 2 * (1 + 1e-6))


def grid_crossings(centres: np.ndarray, codes: np.ndarray, shape: tuple[int, int, int]) -> Crossings:
    """The faces between the cells of a box. `codes` is (levels, rows, columns), negative for no domain.

    The box's own cells are the first `shape`. Any beyond are its neighbours', so that each face is found once.
    """
    cells, flat, pairs = np.arange(codes.size).reshape(codes.shape), codes.ravel(), []
    for axis in range(3):
        box = tuple(slice(None) if other == axis else slice(count) for other, count in enumerate(shape))
        lined_up = np.moveaxis(cells[box], axis, 0)
        first, second = lined_up[:-1].ravel(), lined_up[1:].ravel()
        differ = (flat[first] != flat[second]) & (flat[first] >= 0) & (flat[second] >= 0)
        pairs.append((first[differ], second[differ]))
    return Crossings.between(centres, flat, *np.hstack(pairs))
