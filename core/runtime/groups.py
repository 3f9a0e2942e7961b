"""Points that are near one another: compact or linked groups of them, and k-d trees.

Building or searching a tree cannot be interrupted, so each step of that is kept short."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from .cancellation import checkpoint, row_batches

_QUERIES_AT_ONCE = 50_000


def compact_groups(points: np.ndarray, largest: int, radius: float = np.inf) -> np.ndarray:
    """Split (points, dimensions) points into compact groups, and give their (groups, members) indices.

    As in a k-d tree, every group is halved across its longest side. This stops when the groups have at most `largest`
    members and their median radius is at most `radius`. The two halves of a group are neighbouring rows. Both halves
    of an odd group get its middle point, so a few points appear more than once.
    """
    members = np.arange(len(points))[None]
    axes = np.ascontiguousarray(points.T)
    while members.shape[1] > 1:
        located = axes.take(members, axis=1)
        sides = located.max(axis=2) - located.min(axis=2)
        if members.shape[1] <= largest and np.median(np.linalg.norm(sides, axis=0)) <= 2 * radius:
            break
        along = located[sides.argmax(axis=0), np.arange(len(members))]
        half = (members.shape[1] + 1) // 2
        order = np.argpartition(along, half - 1, axis=1)
        order += np.arange(0, members.size, members.shape[1])[:, None]
        members = members.take(order)
        members = np.stack([members[:, :half], members[:, -half:]], axis=1).reshape(-1, half)
    return members


def compact_labels(points: np.ndarray, largest: int) -> np.ndarray:
    """A label for each point: the number of one of the `compact_groups` that holds it."""
    groups = compact_groups(points, largest)
    labels = np.empty(len(points), dtype=int)
    labels[groups] = np.arange(len(groups))[:, None]
    return labels


def tree_of(points: np.ndarray) -> cKDTree:
    """A tree of (points, dimensions). It is not balanced, which makes it much quicker to build."""
    checkpoint()
    tree = cKDTree(points, balanced_tree=False)
    checkpoint()
    return tree


def nearest_others(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The (points, count) distances and rows of each point's nearest others."""
    tree, ranks = tree_of(points), list(range(2, count + 2))
    found = [tree.query(points[batch], ranks) for batch in row_batches(len(points), _QUERIES_AT_ONCE)]
    distances, rows = map(np.concatenate, zip(*found))
    # A neighbour that does not exist has an infinite distance, and a row that is one too large.
    return distances, rows.clip(max=len(points) - 1)


def connected(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A group number for each of `count` items, of which `first` and `second` are linked in pairs."""
    checkpoint()
    links = coo_matrix((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)
