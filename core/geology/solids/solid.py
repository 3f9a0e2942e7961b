"""Solids that are ready for use, and which of them holds each point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...runtime.log import Log, OreKrigeError
from ...samples import UNKNOWN
from .mesh import Mesh, place_text
from .rays import winding_numbers

_UNIT_FACTORS = {
    "feet and the samples in metres": 0.3048,
    "metres and the samples in feet": 1 / 0.3048,
    "millimetres and the samples in metres": 0.001,
    "kilometres and the samples in metres": 1000.0,
}
_FOOT = 0.3048
_NOTABLE_CHANGE = 0.02
"""The change that is warned of, as a share of a volume. Two projections that suit a place differ by less."""
_STRETCH = 0.2
"""The share of a volume that a projection that does not suit a place may add to a change of unit."""


@dataclass(frozen=True, eq=False)
class Solid:
    """A welded mesh whose faces look outward. One that has `openings` is only a surface, with no inside."""

    name: str
    mesh: Mesh
    openings: np.ndarray
    """A point on the rim of each hole that was too large to close, as (n, 3), with the largest first."""
    volume: float = np.nan
    overlaps_itself: bool = False

    @property
    def is_closed(self) -> bool:
        return len(self.openings) == 0

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Which (n, 3) points are inside. A point on a face that two solids share is in just one of them."""
        return winding_numbers(self.mesh, points) > 0

    def where_open(self) -> str:
        more = f" and {len(self.openings) - 3:,} more places" if len(self.openings) > 3 else ""
        return ", ".join(map(place_text, self.openings[:3])) + more


def check_stated_volume(solid: Solid, stated: float, log: Log) -> None:
    """Compare a solid with the sum of the volumes that its bodies had when they were imported.

    A change of CRS between metres and feet converts x and y but not z, so it multiplies a volume by a square.
    """
    # Where bodies overlap, the stated sum may count that rock once or twice.
    least = solid.volume
    most = float(solid.mesh.cone_volumes().sum()) if solid.overlaps_itself else least

    def has_grown_by(factor: float, tolerance: float = _NOTABLE_CHANGE) -> bool:
        return least * (1 - tolerance) < stated * factor < most * (1 + tolerance)

    if not stated > 0 or any(has_grown_by(scale**3) for scale in (1, _FOOT, 1 / _FOOT)):
        return
    for old, new, scale in (("metres", "feet", 1 / _FOOT), ("feet", "metres", _FOOT)):
        if has_grown_by(scale**2, _STRETCH):
            raise OreKrigeError(
                f"'{solid.name}' was imported in {old}, but the run is in {new}. A change of CRS does not convert "
                f"elevations, so its volume would be wrong. Give the samples a CRS in {old}. Or, if their elevations "
                f"are in {new}, multiply the Z of `solids` by {scale:.7g} with QGIS's 'Affine transform'. Set "
                "it not to filter invalid features, since QGIS takes every solid for one."
            )
    log.warn(
        f"'{solid.name}' has a volume of {solid.volume:,.7g}, but its field 'volume' says {stated:,.7g}. It has been "
        "edited or reprojected since it was imported. Check its shape, and the CRS of the samples."
    )


def solid_codes(solids: Sequence[Solid], points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The position of the first solid that holds each point, or `UNKNOWN`; and whether several hold it."""
    codes, is_shared = np.full(len(points), UNKNOWN), np.zeros(len(points), dtype=bool)
    for code, solid in enumerate(solids):
        inside = solid.holds(points)
        is_shared |= inside & (codes != UNKNOWN)
        codes[inside & (codes == UNKNOWN)] = code
    return codes, is_shared


def flag_samples(solids: Sequence[Solid], points: np.ndarray, log: Log, *, needs_samples: bool = True) -> np.ndarray:
    """The codes of `solid_codes`, with the counts in the log. Solids that miss every sample are refused.

    Without `needs_samples` they are accepted as long as they lie among the samples, as a stope between holes does.
    """
    codes, is_shared = solid_codes(solids, points)
    counts = np.bincount(codes[codes != UNKNOWN], minlength=len(solids))
    if not counts.any() and (needs_samples or not _meets(_bounds_of(solids), points).all()):
        raise OreKrigeError(f"No sample is inside `solids`. {why_apart(solids, points)}")
    summary = ", ".join(f"{solid.name} ({count:,})" for solid, count in zip(solids, counts))
    log.info(f"Samples in each solid: {summary}. {len(points) - counts.sum():,} are outside.")
    if is_shared.any():
        log.weigh(
            f"{is_shared.sum():,} samples are inside more than one solid. Each belongs to the solid that comes first "
            "in the layer.",
            # The samples of a thin vein are few beside those of its halo, but may hold much of the metal.
            float((np.bincount(codes[is_shared], minlength=len(solids)) / np.maximum(counts, 1)).max()),
        )
    with log.gathered() as each:
        for solid, count in zip(solids, counts):
            if count == 0 and solid.holds(points[is_shared]).any():
                each.warn(
                    f"All the samples in '{solid.name}' are also inside earlier solids, and belong to those. Put an "
                    "inner solid first in the layer."
                )
            elif count == 0:
                each.warn(f"No sample is inside '{solid.name}'. {why_apart([solid], points)}")
    return codes


def _bounds_of(solids: Sequence[Solid]) -> np.ndarray:
    corners = np.vstack([solid.mesh.bounds for solid in solids])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _meets(bounds: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether the bounds overlap the range of the points, along each axis."""
    return (bounds[0] <= points.max(axis=0)) & (bounds[1] >= points.min(axis=0))


def why_apart(solids: Sequence[Solid], points: np.ndarray) -> str:
    bounds, sampled = _bounds_of(solids), np.array([points.min(axis=0), points.max(axis=0)])
    spans = "The wireframe spans {} to {}, and the samples {} to {}.".format(*map(place_text, [*bounds, *sampled]))
    if _meets(bounds, sampled).all():
        return f"{spans} Check that they belong together, and that both are in the same units."
    if _meets(bounds, sampled)[:2].all():
        return f"{spans} Their elevations differ: check the units, and any constant that a mine grid adds."
    for units, factor in _UNIT_FACTORS.items():
        if _meets(bounds * factor, sampled).all():
            return f"{spans} It seems to be in {units}. Import it again with its coordinates scaled by {factor:.7g}."
    if _meets(bounds[:, [1, 0, 2]], sampled).all():
        return f"{spans} Its x and y seem to be swapped. Export it again with the easting first."
    return f"{spans} Check that both have the same CRS and units."


def with_inside(solid: Solid, label: str) -> Solid:
    """The solid itself, if it has an inside. `label` is what a message calls the place that it came from."""
    if not solid.is_closed:
        raise OreKrigeError(
            f"'{solid.name}' in {label} is not closed, so it has no inside. It is open at {solid.where_open()}. Close "
            "it in the program that made it. If it is a surface, such as the ground, select or filter to leave it out."
        )
    return solid
