"""The limits on the samples from one hole and from one sector.

`squares` are squared distances, shaped (groups, targets, candidates) unless a function says otherwise. Of equal
squares the earlier comes first, so a limit is never exceeded. The bounds in `candidates` are true only because of that.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .ranking import EXCLUDED, count_true


def over_quota(squares: np.ndarray, labels: np.ndarray, count: int, key_type: Any = np.int32) -> np.ndarray:
    """Which (rows, candidates) are not among the `count` nearest of their label, a small whole number.

    With the label in a key's high bits and the distance in its low ones, one plain sort ranks every label. Short keys
    sort several times faster; the rare rows where they cannot tell two distances apart are done again with long ones,
    and then, if that is not enough, with the squares themselves.
    """
    kinds = int(labels.max()) + 1
    shift = min(np.iinfo(key_type).bits - 1 - kinds.bit_length(), 52)
    is_excluded = squares >= EXCLUDED / 2
    scaled = np.where(is_excluded, 0.0, squares)
    scaled *= 0.99 * 2**shift / (scaled.max(axis=1, keepdims=True).clip(0) + 1e-100)
    highest = 2**shift - 1
    keys = np.abs(scaled.astype(key_type))
    np.putmask(keys, is_excluded, highest)
    keys |= labels.astype(key_type) << shift
    ordered = np.sort(keys, axis=1)

    slots = labels + np.arange(0, len(keys) * kinds, kinds)[:, None]
    sizes = np.bincount(slots.ravel(), minlength=len(keys) * kinds)
    excess = np.maximum(sizes - count, 0)
    last = np.cumsum(sizes) - excess - 1
    limits = ordered.take(last)
    over = keys > limits.take(slots)
    tied = (excess > 0) & (limits == ordered.take(last + 1, mode="clip")) & (limits & highest < highest)
    if (rows := tied.reshape(-1, kinds).any(axis=1)).any():
        if key_type is np.int32:
            over[rows] = over_quota(squares[rows], labels[rows], count, np.int64)
        else:
            over[rows] = _over_quota_by_stable_sort(squares[rows], labels[rows], count)
    return over


def _over_quota_by_stable_sort(squares: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """The slow form of `over_quota`. In order of label and distance, the first `count` of each label are kept."""
    order = np.lexsort((squares, labels), axis=1)
    sorted_labels = np.take_along_axis(labels, order, axis=1)
    over = np.zeros(squares.shape, dtype=bool)
    np.put_along_axis(over, order[:, count:], sorted_labels[:, count:] == sorted_labels[:, :-count], axis=1)
    return over


def over_hole_quota(squares: np.ndarray, holes: np.ndarray, count: int) -> np.ndarray:
    """Which candidates are over their hole's quota, for (groups, candidates) holes with samples in order.

    Along a straight hole the distance falls and then rises, so a sample is over the quota just when the one `count`
    places to either side is nearer. A target needs a sort only if some hole's distance falls after rising.
    """
    over = np.zeros(squares.shape, dtype=bool)
    same = (holes[:, count:] == holes[:, :-count])[:, None]
    later_is_nearer = (squares[..., count:] < squares[..., :-count]) & same
    over[..., :-count] = later_is_nearer
    over[..., count:] |= later_is_nearer ^ same
    falls = squares[..., 1:] < squares[..., :-1]
    bends = ((falls[..., 1:] > falls[..., :-1]) & (holes[:, 2:] == holes[:, :-2])[:, None]).any(axis=2)
    if bends.any():
        labels = np.cumsum(np.diff(holes, axis=1, prepend=holes[:, :1]) != 0, axis=1)[np.nonzero(bends)[0]]
        over[bends] = over_quota(squares[bends], labels, count)
    return over


def within_sector_quota(squares: np.ndarray, sectors: np.ndarray, pooled: np.ndarray, count: int) -> np.ndarray:
    """Which of the `pooled` candidates are among the `count` nearest of their sector."""
    sizes = count_true(pooled).ravel()
    places = np.arange(max(sizes.max(), 1))
    if not pooled.any():
        return pooled
    # Packed to the pool's width, the rows are short enough to sort quickly.
    is_real = places < sizes[:, None]
    packed_squares, packed_sectors = np.full(is_real.shape, EXCLUDED), np.zeros(is_real.shape, dtype=sectors.dtype)
    in_pool = np.flatnonzero(pooled)
    packed_squares[is_real], packed_sectors[is_real] = squares.take(in_pool), sectors.take(in_pool)
    kept = np.zeros(pooled.shape, dtype=bool)
    kept.put(in_pool[~over_quota(packed_squares, packed_sectors, count)[is_real]], True)
    return kept


def over_hole_quota_in_box(
    squares: np.ndarray, samples: np.ndarray, holes: np.ndarray, half_sides: np.ndarray, count: int, doubt: np.ndarray
) -> np.ndarray:
    """Which candidates have `count` others of their hole nearer to every point of a box.

    `squares` are from the boxes' centres, and the (dimensions, groups, candidates) samples run along each hole. Moving
    by m from the centre changes the difference of two samples' squares by 2 m · (a − b). If the difference is larger
    than that can be, the same sample is nearer everywhere in the box. It must also be larger than `doubt`, shaped like
    `squares`, which allows for rounding and for the rule for ties.
    """
    margins = 2 * half_sides @ np.abs(np.diff(samples, axis=2)).swapaxes(0, 1)
    margins += doubt[..., 1:] + np.where(holes[:, 1:] == holes[:, :-1], 0.0, np.inf)[:, None]
    rises, over = np.diff(squares, axis=2), np.zeros(squares.shape, dtype=bool)
    runs = rises.shape[2] - count + 1
    for is_nearer, marked in ((rises > margins, over[..., count:]), (rises < -margins, over[..., :-count])):
        if runs > 0:
            marked |= np.logical_and.reduce([is_nearer[..., start : start + runs] for start in range(count)])
    return over
