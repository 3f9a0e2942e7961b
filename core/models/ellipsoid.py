"""Anisotropy as a change of coordinates, and its orientation as a geologist measures it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arithmetic import format_number, significant
from ..runtime.log import OreKrigeError

_TINY = 1e-9


@dataclass(frozen=True)
class Ellipsoid:
    """Ranges (major, semi-major, minor) and GSLIB angles in degrees (azimuth, dip, rake). One range is a sphere."""

    ranges: Sequence[float]
    angles: Sequence[float] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "ranges", tuple(float(length) for length in self.ranges))
        object.__setattr__(self, "angles", tuple(float(angle) for angle in self.angles))
        if not 1 <= len(self.ranges) <= 3:
            raise OreKrigeError(f"Give one range, two in 2D or three in 3D, not {len(self.ranges)}.")
        if not all(1e-30 < length < 1e30 for length in self.ranges):
            raise OreKrigeError(f"Every range in ({self}) must be a distance above zero.")
        if not all(map(math.isfinite, self.angles)):
            raise OreKrigeError(f"Every angle in ({self}) must be a number of degrees.")
        if len(self.angles) > (0, 1, 3)[len(self.ranges) - 1]:
            raise OreKrigeError(
                f"({self}) has too many angles. One range needs no angle, two ranges take an azimuth, and three take "
                "azimuth, dip and rake."
            )

    def __str__(self) -> str:
        return "; ".join(", ".join(map(format_number, numbers)) for numbers in (self.ranges, self.angles) if numbers)

    @classmethod
    def parse(cls, text: str) -> Ellipsoid:
        """Read `300`, `900, 400; 35` or `150, 70, 30; 35, -25, 40`."""
        ranges, _, angles = text.strip().removeprefix("(").removesuffix(")").partition(";")
        try:
            numbers = [[float(word) for word in side.split(",")] if side.strip() else [] for side in (ranges, angles)]
        except ValueError:
            raise OreKrigeError(
                f"Cannot read the ranges '{text}'. Write them with commas, then a semicolon and the angles, as in "
                "'900, 400; 35' or '150, 70, 30; 35, -25, 40'."
            ) from None
        return cls(*numbers)

    @classmethod
    def from_metric(cls, metric: np.ndarray) -> Ellipsoid:
        """The ellipsoid h' metric h = 1, with its axes from longest to shortest."""
        eigenvalues, axes = np.linalg.eigh(metric)
        return cls.from_axes((eigenvalues**-0.5).tolist(), axes.T)

    @classmethod
    def from_axes(cls, ranges: Sequence[float], axes: np.ndarray) -> Ellipsoid:
        """The ellipsoid with these ranges along `axes`, which has a row with a unit vector for each range."""
        major, semi_major = axes[0], axes[1]
        if len(axes) == 2:
            return cls(ranges, [math.degrees(math.atan2(major[0], major[1])) % 180])
        major = -major if major[2] > 0 else major
        azimuth = math.degrees(math.atan2(major[0], major[1])) % 360
        dip = math.degrees(math.asin(max(major[2], -1.0)))
        _, level, upward = cls(ranges, [azimuth, dip]).rotation(3)
        rake = math.degrees(math.atan2(semi_major @ upward, semi_major @ level))
        return cls(ranges, [azimuth, dip, (rake + 90) % 180 - 90])

    @property
    def major(self) -> float:
        return self.ranges[0]

    def with_major(self, major: float) -> Ellipsoid:
        """The same shape at another size."""
        return Ellipsoid([major * (length / self.major) for length in self.ranges], self.angles)

    @property
    def axes_by_length(self) -> list[int]:
        """The positions of the ranges, from the longest down. Equal ones keep their order."""
        return sorted(range(len(self.ranges)), key=lambda axis: -self.ranges[axis])

    def reordered(self, order: Sequence[int]) -> Ellipsoid:
        """The same ellipsoid with its axes named in another order. New angles are rounded to a tenth of a degree."""
        if len(self.ranges) == 1 or list(order) == sorted(order):
            return self
        shape = self.from_axes([self.ranges[axis] for axis in order], self.rotation(len(order))[list(order)])
        return Ellipsoid(shape.ranges, [round(angle, 1) for angle in shape.angles])

    def rounded(self) -> Ellipsoid:
        return Ellipsoid([significant(length, 3) for length in self.ranges], [round(angle) for angle in self.angles])

    def rotation(self, dimensions: int) -> np.ndarray:
        """The rotation matrix, whose rows are the major, semi-major and minor axes."""
        if len(self.ranges) not in (1, dimensions):
            raise OreKrigeError(
                f"({self}) has {len(self.ranges)} ranges but the samples are used in {dimensions}D. Give one range "
                f"or {dimensions}, with a point as the decimal mark, or change `dimensions`."
            )
        azimuth, dip, rake = (*self.angles, 0.0, 0.0, 0.0)[:3]
        angles = np.radians([90 - azimuth, -dip, rake])
        (cos_a, cos_b, cos_t), (sin_a, sin_b, sin_t) = np.cos(angles), np.sin(angles)
        turn = np.array([[cos_a, sin_a, 0], [-sin_a, cos_a, 0], [0, 0, 1]])
        tilt = np.array([[cos_b, 0, -sin_b], [0, 1, 0], [sin_b, 0, cos_b]])
        roll = np.array([[1, 0, 0], [0, cos_t, sin_t], [0, -sin_t, cos_t]])
        rotation = (roll @ tilt @ turn)[:dimensions, :dimensions]
        return np.where(np.abs(rotation) < 1e-15, 0.0, rotation)

    def stretch(self, dimensions: int) -> np.ndarray:
        """The matrix that makes the ellipsoid a sphere with the major range as its radius: `points @ stretch`."""
        return self.rotation(dimensions).T * (self.major / np.array(self.ranges))


SPHERE = Ellipsoid([1.0])


class PlaneOrientation(NamedTuple):
    """The plane of the major and semi-major axes, in degrees.

    `dip` is from 0 to 90, downward. `pitch` is from 0 to 180: the angle in the plane from the strike down to the major
    axis. The strike is `dip_direction` - 90 (the right-hand rule), so a pitch of 90 points straight down the dip.
    """

    dip: float
    dip_direction: float
    pitch: float

    @classmethod
    def from_angles(cls, angles: Sequence[float]) -> PlaneOrientation:
        """The orientation from azimuth, dip and rake. A level plane takes the strike of its major axis."""
        major, _, normal = Ellipsoid([1, 1, 1], angles).rotation(3)
        normal = -normal if normal[2] < -_TINY else normal
        tilt = math.hypot(normal[0], normal[1])
        if tilt < _TINY:
            return cls(0.0, (math.degrees(math.atan2(major[0], major[1])) + 90) % 360, 0.0)
        strike = np.array([-normal[1], normal[0], 0.0]) / tilt
        along, down = major @ strike, major @ np.cross(strike, normal)
        pitch = math.atan2(abs(down), -along if down < -_TINY else along)
        dip, direction = math.atan2(tilt, abs(normal[2])), math.atan2(normal[0], normal[1])
        return cls(math.degrees(dip), round(math.degrees(direction), 9) % 360, math.degrees(pitch))

    def angles(self) -> list[float]:
        """The same orientation as azimuth, dip and rake."""
        dip, pitch = math.radians(self.dip), math.radians(self.pitch)
        along, across = math.cos(pitch), math.sin(pitch) * math.cos(dip)
        if math.hypot(along, across) < _TINY:
            return [self.dip_direction % 360, -90.0, 0.0]
        azimuth = self.dip_direction - 90 + math.degrees(math.atan2(across, along))
        plunge = math.degrees(math.asin(math.sin(pitch) * math.sin(dip)))
        rake = math.degrees(math.atan2(along * math.sin(dip), math.cos(dip)))
        return [round(azimuth, 9) % 360, -plunge, rake]
