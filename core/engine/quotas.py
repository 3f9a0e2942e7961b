"""Keeping the nearest few candidates: in all, per hole or per sector.

Squared distances are shaped (groups, targets, candidates); infinity marks a candidate that is out.
"""

from __future__ import annotations

import numpy as np

_FINITE = np.finfo(float).max


def keep_nearest(squares: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Which candidates are among the `count` nearest, and the last one's square (infinite if there are fewer)."""
    if count > squares.shape[2]:
        last = np.full(squares.shape[:2], np.inf)
    else:
        last = np.partition(squares, count - 1, axis=2)[..., count - 1]
    return squares <= np.minimum(last, _FINITE)[..., None], last


def keep_nearest_per_label(squares: np.ndarray, labels: np.ndarray, count: int) -> None:
    """Put out all but the `count` nearest of each label. Labels are small whole numbers, broadcast to the squares."""
    is_in = squares < np.inf
    # Scaled into [0, 1) and added to the label, one plain sort orders by label and then by distance.
    scale = 0.99 / (np.max(squares, axis=2, where=is_in, initial=0.0, keepdims=True) + 1e-300)
    keys = np.where(is_in, np.maximum(squares, 0) * scale, 0.995) + labels
    ordered = np.sort(keys, axis=2)
    kinds = int(labels.max()) + 1
    slots = labels + np.arange(labels.shape[0] * labels.shape[1]).reshape(*labels.shape[:2], 1) * kinds
    sizes = np.bincount(slots.ravel(), minlength=slots[..., 0].size * kinds).reshape(*labels.shape[:2], kinds)
    last = np.cumsum(sizes, axis=2) - np.maximum(sizes - count, 0) - 1
    limits = np.take_along_axis(ordered, last, axis=2)
    squares[keys > np.take_along_axis(limits, labels, axis=2)] = np.inf


def drop_outranked(
    located: np.ndarray, holes: np.ndarray, half_sides: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Thin (groups, candidates, dimensions) samples, nearest the centre first, before the work per target.

    A sample goes if `count` others of its hole are nearer to every point of the group's box. Returns the positions
    of the rest, padded with some that could go, and their holes numbered from zero within each group.
    """
    order = np.argsort(holes, axis=1, kind="stable")
    holes, located = np.take_along_axis(holes, order, axis=1), np.take_along_axis(located, order[..., None], axis=1)
    is_first = np.ones(holes.shape, dtype=bool)
    is_first[:, 1:] = holes[:, 1:] != holes[:, :-1]
    positions = np.arange(holes.size).reshape(holes.shape)
    first = np.maximum.accumulate(np.where(is_first, positions, 0), axis=1)
    squares = np.einsum("gck,gck->gc", located, located)
    outranked = positions - first >= count
    for rank in range(count):
        rival = np.minimum(first + rank, positions)
        gaps = np.abs(located - located.reshape(-1, located.shape[2]).take(rival, axis=0))
        outranked &= squares * (1 - 1e-8) - squares.take(rival) > 2 * np.einsum("gck,gk->gc", gaps, half_sides)
    kept = np.argsort(outranked, axis=1, kind="stable")[:, : np.count_nonzero(~outranked, axis=1).max()]
    kept.sort(axis=1)
    return np.take_along_axis(order, kept, axis=1), np.take_along_axis(np.cumsum(is_first, axis=1) - 1, kept, axis=1)
