"""K-d trees of many points. Building or searching one cannot be interrupted, so each step has its own checkpoints."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .cancellation import checkpoint

_QUERIES_AT_ONCE = 50_000


def tree_of(points: np.ndarray) -> cKDTree:
    """A tree of (points, dimensions). It is not balanced, which makes it much quicker to build."""
    checkpoint()
    tree = cKDTree(points, balanced_tree=False)
    checkpoint()
    return tree


def nearest_others(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The (points, count) distances and rows of each point's nearest others."""
    tree, parts = tree_of(points), []
    for start in range(0, len(points), _QUERIES_AT_ONCE):
        checkpoint()
        parts.append(tree.query(points[start : start + _QUERIES_AT_ONCE], list(range(2, count + 2))))
    distances, rows = map(np.concatenate, zip(*parts))
    return distances, rows
