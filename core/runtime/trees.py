"""K-d trees of many points. Building or searching one cannot be interrupted, so each step has its own checkpoints."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .cancellation import checkpoint, row_batches

_QUERIES_AT_ONCE = 50_000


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
