"""Looking for thin lenses or beds, which give the anisotropy fit a second place to start.

A lens that is thinner than the gap between holes cannot be found by starting from a sphere. No sphere that suits the
holes reaches from one hole to the next, so the likelihood is flat there. Instead, planes of every attitude are tried.
In the plane of the lenses, samples of neighbouring holes are far more alike than they are in other directions.
"""

from __future__ import annotations

import numpy as np

from ..preparation.declustering import sparse_spacing
from ..runtime.cancellation import checkpoint
from ..runtime.groups import tree_of
from .lags import even_directions

_PLANES = 1_000
"""The number of planes tried. Their normals are about 4.5 degrees apart."""
_ANCHORS, _PAIRS_PER_ANCHOR, _MOST_SAMPLES = 400, 30, 50_000
_SHORTEST_LAG, _LONGEST_LAG, _HALF_THICKNESS = 0.3, 1.3, 0.05
"""These three distances are multiples of the gap between holes."""
_FEWEST_PAIRS = 100
_CLEAR_CONTRAST = 0.7
"""The largest ratio of the variogram within the plane to that in all directions that shows layers."""


def layering_normal(places: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """The unit vector across the layers, or None if no plane stands out.

    `places` (samples, 3) are in random or maximin order, and `values` is (samples, variables).
    """
    spacing, places = sparse_spacing(places), places[:_MOST_SAMPLES]
    generator = np.random.default_rng(0)
    anchors = generator.integers(len(places), size=_ANCHORS)
    tree = tree_of(places)
    balls = tree.query_ball_point(places[anchors], _LONGEST_LAG * spacing, return_sorted=True)
    first = np.repeat(anchors, _PAIRS_PER_ANCHOR)
    second = np.concatenate([generator.choice(ball, _PAIRS_PER_ANCHOR) for ball in balls])
    lags, squares = places[first] - places[second], np.sum((values[first] - values[second]) ** 2, axis=1)
    # Pairs within one hole lie in every plane through that hole, so they say nothing about layers.
    lengths, (steps, nearest) = np.linalg.norm(lags, axis=1), tree.query(places[first], [2])
    along_hole = np.abs(np.sum(lags * (places[nearest[:, 0]] - places[first]), axis=1)) / steps[:, 0]
    crosses = (lengths > _SHORTEST_LAG * spacing) & (along_hole < 0.95 * lengths)
    lags, squares = lags[crosses].astype(np.float32), squares[crosses]
    if len(squares) < _FEWEST_PAIRS or not squares.any():
        return None

    normals, sums = even_directions(_PLANES, 3), []
    terms = np.c_[np.ones(len(lags)), squares / squares.mean()].astype(np.float32)
    for some in np.array_split(normals.astype(np.float32), 50):
        checkpoint()
        sums.append((np.abs(some @ lags.T) < _HALF_THICKNESS * spacing).astype(np.float32) @ terms)
    counts, totals = np.concatenate(sums).T
    # The most significant fall of the variogram below that of all the pairs, and not simply the deepest.
    best = np.argmax((counts - totals) / np.sqrt(np.maximum(counts, 1)))
    is_clear = counts[best] >= _FEWEST_PAIRS and totals[best] < _CLEAR_CONTRAST * counts[best]
    return normals[best] if is_clear else None
