"""The orientation of an ellipsoid as a geologist measures it: a plane, and a line in that plane."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .ellipsoid import Ellipsoid

_TINY = 1e-9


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
