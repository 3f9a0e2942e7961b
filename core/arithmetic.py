"""Small helpers for checking, rounding, printing and dividing numbers, and for turning points."""

from __future__ import annotations

import math

import numpy as np

from .runtime.log import OreKrigeError

_SMALLEST, _LARGEST = 1e-30, 1e15
"""No distance, grade or tonnage is outside this range, and products of several numbers inside it do not overflow."""


def check_ordinary(number: float, name: str, largest: float = _LARGEST) -> float:
    """The number that was given for a setting, unless it is so large or so small that it must be a mistake."""
    if not math.isfinite(number):
        raise OreKrigeError(f"{name} must be an ordinary number, not {number}.")
    if abs(number) > largest:
        raise OreKrigeError(f"{name}: {number:.12g} is too large; the limit is {largest:.12g}. Check the number.")
    if 0 < abs(number) < _SMALLEST:
        raise OreKrigeError(
            f"{name}: {number:.12g} is too close to zero; the limit is {_SMALLEST:g}. Check the number."
        )
    return number


def format_number(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(number) + 0.0).removesuffix(".0")


def significant(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def round_number(value: float) -> float:
    """The nearest of 1, 2, 2.5 and 5 times a power of ten."""
    power = math.floor(math.log10(value))
    return min((float(f"{lead}e{power}") for lead in (1, 2, 2.5, 5, 10)), key=lambda size: abs(math.log(size / value)))


def ratio(sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Sums divided by their counts, with NaN where the count is zero."""
    return sums / np.where(counts > 0, counts, np.nan)


def turned(points: np.ndarray, azimuth: float, pivot: tuple[float, float] = (0.0, 0.0)) -> np.ndarray:
    """The (..., 2 or 3) points turned clockwise in plan by `azimuth` degrees. With no turn it is the same array."""
    if not azimuth:
        return points
    sine, cosine = math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
    east, north = points[..., 0] - pivot[0], points[..., 1] - pivot[1]
    moved = np.array(points, dtype=float)
    moved[..., 0] = pivot[0] + (east * cosine + north * sine)
    moved[..., 1] = pivot[1] + (north * cosine - east * sine)
    return moved


def expanded(starts: np.ndarray | int, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Write out runs of whole numbers. From 0, counts (2, 3) give runs (0, 0, 1, 1, 1) and numbers (0, 1, 0, 1, 2)."""
    runs = np.repeat(np.arange(len(counts)), counts)
    return runs, np.arange(len(runs)) + (starts - np.cumsum(counts) + counts)[runs]


def positive(size: float | None, label: str) -> float | None:
    if size is not None and size <= 0:
        raise OreKrigeError(f"{label} must be above zero. Leave it empty to have it chosen automatically.")
    return size
