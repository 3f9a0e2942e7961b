"""An ellipsoid in a geologist's words."""

from __future__ import annotations

from ...algorithms.translation import tr
from ...core.models.ellipsoid import Ellipsoid, PlaneOrientation


def axis_names(dimensions: int) -> list[str]:
    return [tr("Major"), tr("Semi-major"), tr("Minor")] if dimensions == 3 else [tr("Major"), tr("Minor")]


def shape_in_words(shape: Ellipsoid, one_length: str, lengths: str) -> str:
    """Describe an ellipsoid. `one_length` and `lengths` are sentences with a place for the ranges or radii."""
    if len(set(shape.ranges)) == 1:
        return one_length.format(tr("{:g} in all directions").format(shape.major))
    shape = shape.reordered(shape.axes_by_length)
    sizes = lengths.format(" × ".join(f"{length:g}" for length in shape.ranges))
    azimuth = (*shape.angles, 0.0)[0] % 360
    along = tr("The major axis has azimuth {:.0f}°.").format(azimuth)
    if len(shape.ranges) == 2:
        return f"{sizes} {along}"
    plane, is_disc = PlaneOrientation.from_angles(shape.angles), shape.ranges[0] == shape.ranges[1]
    if plane.dip < 0.5:
        return f"{sizes} {tr('The plane is horizontal.')}" + ("" if is_disc else f" {along}")
    if is_disc:
        return f"{sizes} " + tr("The plane dips {:.0f}° towards {:.0f}°.").format(plane.dip, plane.dip_direction)
    return f"{sizes} " + tr("The plane dips {:.0f}° towards {:.0f}°, and the pitch is {:.0f}°.").format(*plane)
