"""The basic structures, as functions of distance in units of the practical range.

Each overwrites its argument: they run on every pair of neighbours, where temporaries would cost more than the sums.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

NUGGET = "nugget"


def _spherical(reduced: np.ndarray) -> np.ndarray:
    np.clip(reduced, 0.0, 1.0, out=reduced)
    factor = reduced * reduced
    factor *= 0.5
    factor -= 1.5
    reduced *= factor
    reduced += 1.0
    return reduced


def _exponential(reduced: np.ndarray) -> np.ndarray:
    reduced *= -3.0
    return np.exp(reduced, out=reduced)


def _gaussian(reduced: np.ndarray) -> np.ndarray:
    reduced *= reduced
    return _exponential(reduced)


def _cubic(reduced: np.ndarray) -> np.ndarray:
    np.clip(reduced, 0.0, 1.0, out=reduced)
    square = reduced * reduced
    reduced *= 8.75 + square * (0.75 * square - 3.5)
    reduced -= 7.0
    reduced *= square
    reduced += 1.0
    return reduced


CORRELOGRAMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "spherical": _spherical,
    "exponential": _exponential,
    "gaussian": _gaussian,
    "cubic": _cubic,
}
KINDS = (NUGGET, *CORRELOGRAMS)
