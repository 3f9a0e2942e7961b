"""Keeping the nearest few candidates: in all, per hole or per sector.

Squared distances are shaped (groups, targets, candidates).
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

import numpy as np

OUT = 1e30
"""The square of a candidate that is out. It is finite so that it can pass through a matrix product."""


_NETWORK = 128
"""numpy's vector sort is very fast up to this length, and slower than partitioning beyond it."""


def _has_vector_sort() -> bool:
    """For 32-bit keys: with AVX-512 from numpy 1.23, and with any recent processor from numpy 2."""
    if np.lib.NumpyVersion(np.__version__) >= "2.0.0":
        return True
    features = import_module("numpy.core._multiarray_umath").__cpu_features__
    return bool(np.lib.NumpyVersion(np.__version__) >= "1.23.0" and features.get("AVX512_SKX"))


_VECTOR_SORT = _has_vector_sort()


def rough_last(squares: np.ndarray, count: int) -> np.ndarray:
    """The square of the `count`th nearest, rounded up to single precision, or `OUT` if there are fewer."""
    if count > squares.shape[2]:
        return np.full(squares.shape[:2], OUT)
    if _VECTOR_SORT and 2 * count <= _NETWORK:
        last = _by_tournament(squares, count)
    else:
        last = np.partition(squares.astype(np.float32).view(np.int32), count - 1, axis=2)[..., count - 1]
    return np.minimum(np.abs(last.view(np.float32)).astype(float) * (1 + 2e-7) + 1e-44, OUT)


def _by_tournament(squares: np.ndarray, count: int) -> np.ndarray:
    """Sort short heats and keep the best of each until one is left. As integers, floats sort alike but faster."""
    rows = squares.shape[:2]
    while True:
        width = squares.shape[2]
        heats = -(-width // _NETWORK)
        keys = np.empty((*rows, heats * -(-width // heats)), dtype=np.float32)
        keys[..., :width], keys[..., width:] = squares, OUT
        ranked = keys.view(np.int32).reshape(*rows, heats, -1)
        ranked.sort(axis=3)
        if heats == 1:
            return ranked[..., 0, count - 1]
        squares = ranked[..., :count].reshape(*rows, -1).view(np.float32)


def within(squares: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return squares <= np.minimum(limits, OUT / 2)[..., None]


def nearest(squares: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Which candidates are the `count` nearest, and how many that is for each target."""
    chosen = within(squares, rough_last(squares, count))
    counts = counts_of(chosen)
    if (is_close := counts > count).any():
        close = squares[is_close]
        chosen[is_close] = within(close, np.partition(close, count - 1, axis=1)[:, count - 1])
        counts[is_close] = counts_of(chosen[is_close])
    return chosen, counts


def counts_of(chosen: np.ndarray) -> np.ndarray:
    """Along the last axis; several times faster than `count_nonzero`."""
    return np.einsum("...k->...", chosen.view(np.uint8), dtype=np.uint8 if chosen.shape[-1] < 256 else int).astype(int)


def over_quota(squares: np.ndarray, labels: np.ndarray, count: int, key_type: Any = np.int32) -> np.ndarray:
    """Which of each row's candidates are not among the `count` nearest of their label, a small whole number.

    With the label in a key's high bits and the distance in its low ones, one plain sort ranks every label. Short keys
    sort several times faster; the rare rows where they cannot tell two distances apart are done again with long ones.
    """
    kinds = int(labels.max()) + 1
    shift = min(np.iinfo(key_type).bits - 1 - kinds.bit_length(), 52)
    is_in = squares < OUT / 2
    scaled = squares * is_in
    scaled *= 0.99 * 2**shift / (scaled.max(axis=1, keepdims=True).clip(0) + 1e-100)
    full = 2**shift - 1
    keys = np.abs(scaled.astype(key_type)) | ~is_in * key_type(full) | labels.astype(key_type) << shift
    ordered = np.sort(keys, axis=1)

    slots = labels + np.arange(0, len(keys) * kinds, kinds)[:, None]
    sizes = np.bincount(slots.ravel(), minlength=len(keys) * kinds)
    spare = np.maximum(sizes - count, 0)
    last = np.cumsum(sizes) - spare - 1
    limits = ordered.take(last)
    over = keys > limits.take(slots)
    tied = (spare > 0) & (limits == ordered.take(last + 1, mode="clip")) & (limits & full < full)
    if key_type is np.int32 and (rows := tied.reshape(-1, kinds).any(axis=1)).any():
        over[rows] = over_quota(squares[rows], labels[rows], count, np.int64)
    return over


def over_hole_quota(squares: np.ndarray, holes: np.ndarray, count: int) -> np.ndarray:
    """As `over_quota`, for (groups, candidates) holes whose samples come in order along them.

    Along a straight hole the distance falls and then rises, so a sample is over the quota just when the one `count`
    places to either side is nearer. Only the targets that see a hole bend towards them need a sort.
    """
    over = np.zeros(squares.shape, dtype=bool)
    same = (holes[:, count:] == holes[:, :-count])[:, None]
    later_wins = (squares[..., count:] < squares[..., :-count]) & same
    over[..., :-count] = later_wins
    over[..., count:] |= later_wins ^ same
    falls = squares[..., 1:] < squares[..., :-1]
    bends = ((falls[..., 1:] > falls[..., :-1]) & (holes[:, 2:] == holes[:, :-2])[:, None]).any(axis=2)
    if bends.any():
        labels = np.cumsum(np.diff(holes, axis=1, prepend=holes[:, :1]) != 0, axis=1)[np.nonzero(bends)[0]]
        over[bends] = over_quota(squares[bends], labels, count)
    return over


def within_sector_quota(squares: np.ndarray, sectors: np.ndarray, pooled: np.ndarray, count: int) -> np.ndarray:
    """Which of the `pooled` candidates are among the `count` nearest of their sector."""
    sizes = counts_of(pooled).ravel()
    places = np.arange(max(sizes.max(), 1))
    if not pooled.any():
        return pooled
    # Packed to the pool's width, the rows are short enough to sort quickly.
    packed = np.flatnonzero(pooled).take((np.cumsum(sizes) - sizes)[:, None] + places, mode="clip")
    is_real = places < sizes[:, None]
    over = over_quota(np.where(is_real, squares.take(packed), OUT), sectors.take(packed), count)
    kept = pooled.copy()
    kept.put(packed[over & is_real], False)
    return kept


def outranked(
    squares: np.ndarray, located: np.ndarray, holes: np.ndarray, half_sides: np.ndarray, count: int
) -> np.ndarray:
    """Which candidates have `count` others of their hole nearer to every point of a box.

    `squares` are from the boxes' centres, and the (dimensions, groups, candidates) samples run along each hole. One
    sample beats the next if their difference at the centre is more than moving within the box can undo.
    """
    margins = 2 * half_sides @ np.abs(np.diff(located, axis=2)).swapaxes(0, 1)
    margins += 1e-8 * squares[..., 1:] + np.where(holes[:, 1:] == holes[:, :-1], 0.0, np.inf)[:, None]
    rises, beaten = np.diff(squares, axis=2), np.zeros(squares.shape, dtype=bool)
    runs = rises.shape[2] - count + 1
    for wins, losers in ((rises > margins, beaten[..., count:]), (rises < -margins, beaten[..., :-count])):
        if runs > 0:
            losers |= np.logical_and.reduce([wins[..., start : start + runs] for start in range(count)])
    return beaten
