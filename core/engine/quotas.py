"""Keeping the nearest few candidates: in all, per hole or per sector.

Squared distances are shaped (groups, targets, candidates).
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

import numpy as np

OUT = 1e30
"""The square of a candidate that is out. It is finite so that it can pass through a matrix product."""


def _sorts_faster_than_it_selects() -> bool:
    """These releases of numpy have vector instructions for sorting but not yet for partitioning."""
    if not "1.23" <= np.__version__ < "1.25":
        return False
    return bool(import_module("numpy.core._multiarray_umath").__cpu_features__.get("AVX512_SKX"))


_SORT_TO_SELECT = _sorts_faster_than_it_selects()


def rough_last(squares: np.ndarray, count: int) -> np.ndarray:
    """The square of the `count`th nearest, rounded up to single precision, or `OUT` if there are fewer."""
    if count > squares.shape[2]:
        return np.full(squares.shape[:2], OUT)
    rough = squares.astype(np.float32)
    rough.sort(axis=2) if _SORT_TO_SELECT else rough.partition(count - 1, axis=2)
    return np.minimum(np.abs(rough[..., count - 1]).astype(float) * (1 + 2e-7) + 1e-44, OUT)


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
    """Which candidates are not among the `count` nearest of their label.

    Labels are small whole numbers, broadcast to the squares. With the label in a key's high bits and the distance in
    its low ones, one plain sort ranks every label. Short keys sort several times faster; the rare targets for which
    they cannot tell two distances apart are ranked again with long ones.
    """
    kinds = int(labels.max()) + 1
    shift = min(np.iinfo(key_type).bits - 1 - kinds.bit_length(), 52)
    full = 2**shift - 1
    scaled = (
        squares * (0.99 * full / (np.max(squares, axis=(1, 2), where=squares < OUT / 2, initial=1e-100)))[:, None, None]
    )
    keys = np.clip(scaled, 0, full, out=scaled).astype(key_type)
    keys |= labels.astype(key_type) << shift
    ordered = np.sort(keys, axis=2)

    def slots(rows: tuple[int, ...]) -> np.ndarray:
        return labels + np.arange(0, rows[0] * rows[1] * kinds, kinds).reshape(*rows[:2], 1)

    sizes = np.bincount(slots(labels.shape).ravel(), minlength=labels[..., 0].size * kinds)
    sizes = sizes.reshape(*labels.shape[:2], kinds)
    spare = np.maximum(sizes - count, 0)
    last = np.cumsum(sizes, axis=2) - spare - 1 + np.arange(0, keys.size, keys.shape[2]).reshape(*keys.shape[:2], 1)
    limits = ordered.take(last)
    over = keys > limits.take(slots(keys.shape))
    tied = ((spare > 0) & (limits == ordered.take(last + 1, mode="clip")) & (limits & full < full)).any(axis=2)
    if key_type is np.int32 and tied.any():
        own_labels = np.broadcast_to(labels, squares.shape)[tied]
        over[tied] = over_quota(squares[tied][:, None], own_labels[:, None], count, np.int64)[:, 0]
    return over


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
