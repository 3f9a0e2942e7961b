"""The basic structures, as functions of distance in units of the practical range, times a sill.

Each overwrites its argument: they run on every pair of neighbours, where temporaries would cost more than the sums.
"""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

NUGGET = "nugget"


def _twice_short_of_range(reduced: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Twice max(1 - r, 0), and a spare array. Adding the absolute value is several times faster than `maximum`."""
    np.subtract(1.0, reduced, out=reduced)
    spare = np.abs(reduced)
    reduced += spare
    return reduced, spare


def _spherical(reduced: np.ndarray, sill: Any) -> np.ndarray:
    """1 - 1.5 r + 0.5 r³, which is u² (3 - u) / 2 for u = 1 - r."""
    short, factor = _twice_short_of_range(reduced)
    np.subtract(6.0, short, out=factor)
    short *= short
    short *= factor
    short *= sill / 16
    return short


def _exponential(reduced: np.ndarray, sill: Any) -> np.ndarray:
    reduced *= -3.0
    np.exp(reduced, out=reduced)
    reduced *= sill
    return reduced


def _gaussian(reduced: np.ndarray, sill: Any) -> np.ndarray:
    reduced *= reduced
    return _exponential(reduced, sill)


def _cubic(reduced: np.ndarray, sill: Any) -> np.ndarray:
    """1 - 7 r² + 8.75 r³ - 3.5 r⁵ + 0.75 r⁷, which is u⁴ (35 - 49 u + 21 u² - 3 u³) / 4 for u = 1 - r."""
    short, factor = _twice_short_of_range(reduced)
    np.subtract(14.0, short, out=factor)
    for coefficient in (-196 / 3, 280 / 3):
        factor *= short
        factor += coefficient
    short *= short
    short *= short
    short *= factor
    short *= sill * (3 / 512)
    return short


CORRELOGRAMS: dict[str, Callable[[np.ndarray, Any], np.ndarray]] = {
    "spherical": _spherical,
    "exponential": _exponential,
    "gaussian": _gaussian,
    "cubic": _cubic,
}
KINDS = (NUGGET, *CORRELOGRAMS)
