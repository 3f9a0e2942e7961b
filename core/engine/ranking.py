"""Keeping the nearest few candidates of each target.

`squares` are squared distances, shaped (groups, targets, candidates). A choice is a boolean array of the same shape.
"""

from __future__ import annotations

from functools import cache
from importlib import import_module

import numpy as np

EXCLUDED = 1e30
"""The square given to a candidate that may not be used. It is finite, so it can pass through a matrix product."""

_LONGEST_FAST_SORT = 128
"""The length up to which numpy's vector sort is very fast. Beyond it, partitioning is faster."""


@cache
def has_vector_sort() -> bool:
    """Whether numpy sorts 32-bit keys with vector instructions: with AVX-512 from numpy 1.23, and always from 2."""
    if np.lib.NumpyVersion(np.__version__) >= "2.0.0":
        return True
    features = import_module("numpy.core._multiarray_umath").__cpu_features__
    return bool(np.lib.NumpyVersion(np.__version__) >= "1.23.0" and features.get("AVX512_SKX"))


def nearest(squares: np.ndarray, count: int, limit: np.ndarray | float = EXCLUDED) -> tuple[np.ndarray, np.ndarray]:
    """Which candidates are the `count` nearest with a square up to `limit`, and (groups, targets) how many there are.

    A fast pass in single precision settles most targets. Those that it gives too many are ranked in double precision.
    Of equal squares the earlier comes first, so no target ever gets more than `count`.
    """
    chosen = within(squares, np.minimum(bound_of_nearest(squares, count), limit))
    counts = count_true(chosen)
    if (has_too_many := counts > count).any():
        unsettled = squares[has_too_many]
        settled = within(unsettled, np.partition(unsettled, count - 1, axis=1)[:, count - 1])
        if (is_tied := count_true(settled) > count).any():
            settled[is_tied] = unsettled[is_tied].argsort(axis=1, kind="stable").argsort(axis=1) < count
        chosen[has_too_many], counts[has_too_many] = settled, count
    return chosen, counts


def bound_of_nearest(squares: np.ndarray, count: int) -> np.ndarray:
    """Each target's `count`th smallest square, rounded up to single precision; `EXCLUDED` if there is none."""
    if count > squares.shape[2]:
        return np.full(squares.shape[:2], EXCLUDED)
    # The bits of positive floats, read as integers, have the same order and sort faster.
    if has_vector_sort() and 2 * count <= _LONGEST_FAST_SORT:
        last = _select_by_short_sorts(squares, count)
    else:
        keys = squares.astype(np.float32).view(np.int32)
        keys.partition(count - 1, axis=2)
        last = keys[..., count - 1]
    return np.minimum(np.abs(last.view(np.float32)).astype(float) * (1 + 2e-7) + 1e-44, EXCLUDED)


def _select_by_short_sorts(squares: np.ndarray, count: int) -> np.ndarray:
    """Cut each row into short pieces, keep the `count` smallest of each, and repeat until one piece is left."""
    rows = squares.shape[:2]
    while True:
        width = squares.shape[2]
        pieces = -(-width // _LONGEST_FAST_SORT)
        keys = np.empty((*rows, pieces * -(-width // pieces)), dtype=np.float32)
        keys[..., :width], keys[..., width:] = squares, EXCLUDED
        ranked = keys.view(np.int32).reshape(*rows, pieces, -1)
        ranked.sort(axis=3)
        if pieces == 1:
            return ranked[..., 0, count - 1]
        squares = ranked[..., :count].reshape(*rows, -1).view(np.float32)


def within(squares: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Which candidates are not excluded and not beyond the (groups, targets) squared `limits`."""
    return squares <= np.minimum(limits, EXCLUDED / 2)[..., None]


def count_true(chosen: np.ndarray) -> np.ndarray:
    """Count the true values along the last axis, several times faster than `count_nonzero`."""
    return np.einsum("...k->...", chosen.view(np.uint8), dtype=np.uint8 if chosen.shape[-1] < 256 else int).astype(int)
