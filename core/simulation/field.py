"""Unconditional Gaussian fields that are defined at every point, so that nothing is stored on a grid.

A structure with the sill c is a sum of waves,

    Y(x) = Σ sqrt(c s) (A cos(k · x) + B sin(k · x)),

where each wave has a frequency k and a share s, and A and B are standard normal. A batch of
realisations shares its frequencies and differs in A and B. So the cosines are found once for the batch, and the sums
are one matrix product. The nugget is a hash of the place, the seed and the realisation.

All of this is done in whole numbers. Phases wrap round in 32 bits, the cosines come from a table, and the product's
sums are small enough to be exact in single precision. So a value does not depend on which other points are computed
with it, nor on the order in which a BLAS library adds.

By Bochner's theorem a correlogram is the mean of cos(k · h) over frequency vectors k from its spectral density. For an
isotropic structure in 3D their directions are uniform, and their lengths have the densities below, for a range of 1.
A 2D field is a plane of a 3D one.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Callable

import numpy as np
from scipy.special import ndtri, spherical_jn

from ..models.ellipsoid import SPHERE, Ellipsoid
from ..models.model import Model
from ..runtime.cancellation import checkpoint, row_batches

_WAVES = 1_000
_BATCH = 25
_STEPS_PER_RANGE = 2**14
"""The number of steps in a structure's range, to which places are rounded. Its field repeats after 262,144 ranges."""
_PHASE_BITS, _NOISE_BITS = 12, 16
_SCALE = 2**10
"""The scale of the cosines and amplitudes. A sum must reach 16 standard deviations to pass 2²⁴ and be rounded."""
_PHASES_AT_ONCE = 64_000
_OFF_ROUND_NUMBERS = 0.41421356
"""An offset that keeps the steps between rounded places away from the round numbers on which grids lie."""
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


class GaussianField:
    """Realisations with a mean of zero and the covariance of `model`. Other `seeds` give independent ones.

    Points closer than about `resolution` have the same nugget.
    """

    def __init__(self, model: Model, dimensions: int, count: int, seeds: Sequence[int], resolution: float) -> None:
        self.count, self.nugget, self._resolution = count, float(model.nugget[0, 0]), resolution
        self._noise_keys = np.random.SeedSequence([*seeds, 0]).generate_state(count, np.uint64)
        terms = [term for term in model.structures if term.ellipsoid and term.sill.any()]
        total = sum(term.sill[0, 0] for term in terms)
        self._structures = []
        for number, term in enumerate(terms, start=1):
            sill, shape = term.sill[0, 0], term.ellipsoid or SPHERE
            waves = _wave_count(sill / total, len(terms))
            self._structures.append(_Waves(term.kind, sill, shape, dimensions, waves, count, [*seeds, number]))

    def at(self, points: np.ndarray, *, nugget: bool = True) -> np.ndarray:
        """The (points, realisations) values of the field at (points, dimensions)."""
        values = np.zeros((len(points), self.count))
        for waves in self._structures:
            waves.add_to(values, points)
        if nugget and self.nugget:
            self._add_noise(values, points)
        return values

    def _add_noise(self, values: np.ndarray, points: np.ndarray) -> None:
        keys = np.zeros(len(points), dtype=np.uint64)
        for axis in _whole_steps(points.T / self._resolution).view(np.uint64):
            keys = _scrambled(keys + axis + np.uint64(0x9E3779B97F4A7C15))
        noise, step = _normal_table() * np.sqrt(self.nugget), _PHASES_AT_ONCE // self.count + 1
        for rows in row_batches(len(points), step):
            bits = _scrambled(keys[rows, None] ^ self._noise_keys) >> np.uint64(64 - _NOISE_BITS)
            values[rows] += noise.take(bits.view(np.int64))


def _wave_count(share: float, structures: int) -> int:
    """The number of waves of a structure. One with more of the sill gets more, but none gets only a few."""
    return round(_WAVES * (share + 1 / structures) / 2)


class _Waves:
    """One structure of all the realisations."""

    def __init__(
        self, kind: str, sill: float, shape: Ellipsoid, dimensions: int, waves: int, count: int, seeds: Sequence[int]
    ) -> None:
        self._stretch = shape.stretch(dimensions) * (_STEPS_PER_RANGE / shape.major)
        self._deviation = np.sqrt(sill) / _SCALE**2
        self._batches = []
        for first in range(0, count, _BATCH):
            checkpoint()
            generator = np.random.default_rng([*seeds, first])
            frequencies, shares = draw_waves(kind, waves, generator)
            per_step = np.rint(frequencies.T[:dimensions] * (2**32 / (2 * np.pi * _STEPS_PER_RANGE))).astype(np.int64)
            amplitudes = generator.standard_normal((_BATCH, 2 * waves))[: count - first] * np.sqrt(shares.repeat(2))
            amplitudes = np.rint(_SCALE * amplitudes.T).astype(np.float32)
            self._batches.append((per_step.astype(np.uint32, order="C"), amplitudes))

    def add_to(self, values: np.ndarray, points: np.ndarray) -> None:
        # A matrix product may round a point differently according to its row, so the terms are added one by one.
        stretched = sum(weights[:, None] * axis for weights, axis in zip(self._stretch, points.T))
        places, table = _whole_steps(stretched).astype(np.uint32), _wave_table()
        step = _PHASES_AT_ONCE // self._batches[0][0].shape[1]
        sums = np.empty((len(points), _BATCH), dtype=np.float32)
        for number, (frequencies, amplitudes) in enumerate(self._batches):
            width = amplitudes.shape[1]
            for rows in row_batches(len(points), step):
                phases = np.einsum("dp,dw->pw", places[:, rows], frequencies)
                phases >>= 32 - _PHASE_BITS
                sums[rows, :width] = table.take(phases, mode="wrap").view(np.float32) @ amplitudes
            values[:, number * _BATCH : number * _BATCH + width] += sums[:, :width].astype(float) * self._deviation


def _whole_steps(scaled: np.ndarray) -> np.ndarray:
    return np.floor(scaled + _OFF_ROUND_NUMBERS).astype(np.int64, order="C")


def _scrambled(keys: np.ndarray) -> np.ndarray:
    """The mixing function of the SplitMix64 generator: each bit of the result depends on every bit of the key."""
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


@cache
def _wave_table() -> np.ndarray:
    """The cosine and the sine of each phase side by side, so that one look-up fetches both."""
    return np.rint(_SCALE * np.exp(2j * np.pi * np.arange(2**_PHASE_BITS) / 2**_PHASE_BITS)).astype(np.complex64)


@cache
def _normal_table() -> np.ndarray:
    return ndtri((np.arange(2**_NOISE_BITS) + 0.5) / 2**_NOISE_BITS)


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
