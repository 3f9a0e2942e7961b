"""The waves that make up each structure.

By Bochner's theorem a correlogram is the mean of cos(k · h) over frequency vectors k from its spectral density. For an
isotropic structure in 3D their directions are uniform, and their lengths have the densities below, for a range of 1.
A 2D field is a plane of a 3D one.
"""

from __future__ import annotations

from functools import cache
from typing import Callable

import numpy as np
from scipy.special import spherical_jn

DENSITIES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "spherical": lambda length: spherical_jn(1, length / 2) ** 2,
    "exponential": lambda length: (length / (9 + length**2)) ** 2,
    "gaussian": lambda length: length**2 * np.exp(-(length**2) / 12),
    "cubic": lambda length: (spherical_jn(2, length / 2) / length) ** 2,
}
HIGHEST_FREQUENCY = 30_000.0
"""The highest frequency, in radians per range. Shorter waves hold about 0.01% of a sill."""

_PLASTIC = 1.324717957244746
"""The plastic number. Multiples of its inverse powers, modulo 1, fill a square more evenly than random points do."""


def draw_waves(kind: str, count: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw (count, 3) frequencies in radians per range, and give the share of the sill that each carries.

    There is one wave from each slice of the distribution of lengths. The slices are thin at both ends. So many weak
    waves stand for the longest wavelengths, which decide the grade of a large panel, and for the shortest.
    """
    steps = np.arange(count + 1) / count
    edges = steps**3 * (10 - 15 * steps + 6 * steps**2)
    shares = np.diff(edges)
    lengths = np.interp(edges[:-1] + generator.random(count) * shares, *_distribution(kind))
    up, turns = (generator.random((2, 1)) + np.outer([1 / _PLASTIC, 1 / _PLASTIC**2], np.arange(count))) % 1
    level, angles = np.sqrt(1 - up**2), 2 * np.pi * turns
    return lengths[:, None] * np.column_stack([level * np.cos(angles), level * np.sin(angles), up]), shares


@cache
def _distribution(kind: str) -> tuple[np.ndarray, np.ndarray]:
    """Cumulative probabilities, and the lengths at which they are reached."""
    lengths = np.r_[0.0, np.geomspace(0.01, HIGHEST_FREQUENCY, 8_000)]
    cumulative = np.r_[0.0, np.cumsum(DENSITIES[kind]((lengths[1:] + lengths[:-1]) / 2) * np.diff(lengths))]
    return cumulative / cumulative[-1], lengths
