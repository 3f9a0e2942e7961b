"""A layer of 3D polygons to solids, or to a surface."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest

from ...core.geology.solids.mesh import Mesh, check_triangle_count, joined
from ...core.geology.solids.repair import FEWEST_TRIANGLES, united
from ...core.geology.solids.solid import Solid, check_stated_volume, with_inside
from ...core.geology.solids.wkb import Faces
from ...core.runtime.cancellation import checkpoint, interruptible_with_log
from ...core.runtime.log import OreKrigeError
from ...core.samples import UNKNOWN
from ...core.tables.numbers import read_labels
from ..translation import tr
from .crs import Frame
from .features import Source, cells_as_array, feature_batches, field_index, is_null

PIECE_FIELD = "piece"
"""The field that numbers the features of a large solid, as in '2 of 5'."""

_MOST_STORED_TRIANGLES = 5_000_000
"""Earlier releases imported this many, and their layers must still open. They can take more than 4 GB."""

_PIECE = re.compile(r"(\d+) of (\d+)")
_VERTICES_AT_ONCE = 100_000
_LOOSE = 0
"""The key that gathers the features which cannot be closed by themselves, in a layer with no names."""


@dataclass(frozen=True)
class SolidSettings:
    source: Source
    name_field: str
    """The field of the names. If it is empty, the field `name` is used, or else each feature is a solid."""


@dataclass
class _Wireframe:
    """What the features of one name hold, in the layer's own coordinates."""

    bodies: list[Mesh] = field(default_factory=list)
    """The features that may be closed by themselves."""
    loose: Faces = field(default_factory=Faces)
    """The features that are too small to be closed, or are pieces of one solid."""
    pieces: list[tuple[int, int]] = field(default_factory=list)
    volumes: list[float] = field(default_factory=list)
    """The volume of each body, as 'Import wireframes' has stated it."""

    def meshes(self) -> list[Mesh]:
        """The bodies. The pieces of a solid form one. Other loose faces may close the rest, so all is then joined."""
        if not self.loose.triangle_count:
            return self.bodies
        return [*self.bodies, self.loose.mesh()] if self.pieces else [joined([*self.bodies, self.loose.mesh()])]


def read_solid_layer(settings: SolidSettings, frame: Frame, *, with_surfaces: bool = False) -> list[Solid]:
    """The solids of a layer, in its order. Features with the same name are one solid, which must usually be closed."""
    source, solids = settings.source, []
    are_units_checked = True
    crs = frame.source_crs(source.features.sourceCrs(), source.label)
    for name, wireframe in _wireframes(source, _name_field(settings), frame).items():
        _check_pieces(name, wireframe.pieces, source)
        meshes = _in_frame(wireframe, source, crs, frame)
        solid = interruptible_with_log(partial(united, name, meshes), frame.log)
        if not with_surfaces:
            with_inside(solid, source.label)
        elif not solid.is_closed:
            # A surface has no outside, so it keeps the side that it was drawn with.
            solid = replace(solid, mesh=solid.mesh.facing_like(joined(meshes)))
        if solid.is_closed and len(wireframe.volumes) == len(meshes):
            check_stated_volume(solid, sum(wireframe.volumes), frame.log)
        else:
            are_units_checked = False
        solids.append(solid)
    if not are_units_checked:
        frame.warn_of_other_unit(crs, source.label)
    return solids


def named_meshes(settings: SolidSettings, frame: Frame) -> dict[str, list[Mesh]]:
    """The features of each name, as they are stored."""
    source = settings.source
    crs = frame.source_crs(source.features.sourceCrs(), source.label, has_elevations=True)
    wireframes = _wireframes(source, _name_field(settings), frame)
    return {name: _in_frame(wireframe, source, crs, frame) for name, wireframe in wireframes.items()}


def read_surface(source: Source, frame: Frame) -> Mesh:
    """All the faces of a layer."""
    crs = frame.source_crs(source.features.sourceCrs(), source.label, has_elevations=True)
    wireframes = _wireframes(source, "", frame).values()
    if any(wireframe.volumes for wireframe in wireframes):
        message = tr(
            "{} includes a closed solid. The highest face of any feature is taken as the ground, so select or "
            "filter the layer if some are not part of it."
        )
        frame.log.warn(message.format(source.label))
    return joined([mesh for wireframe in wireframes for mesh in _in_frame(wireframe, source, crs, frame)])


def _name_field(settings: SolidSettings) -> str:
    return settings.name_field or ("name" if settings.source.has_field("name") else "")


def _wireframes(source: Source, name_field: str, frame: Frame) -> dict[str, _Wireframe]:
    """The wireframes by name, spelt as the samples' categories would be. With no `name_field`, names are made up."""
    by_cell: dict[Any, _Wireframe] = defaultdict(_Wireframe)
    for row, faces, (name, piece, closed, volume) in _features_with_faces(source, name_field, frame):
        numbers = _PIECE.fullmatch(str(piece))
        is_loose = numbers is not None or faces.triangle_count < FEWEST_TRIANGLES
        wireframe = by_cell[_as_name(name) if name_field else _LOOSE if is_loose else row]
        if is_loose:
            wireframe.loose.extend(faces)
        else:
            wireframe.bodies.append(faces.mesh())
        if numbers is not None:
            wireframe.pieces.append((int(numbers[1]), int(numbers[2])))
        # Another program's layer may have anything in fields of these names, and the cells of a CSV file are text.
        with suppress(TypeError, ValueError):
            if float(closed) == 1:
                wireframe.volumes.append(float(volume))
    if name_field:
        return _merged(_labels(list(by_cell), name_field, source, frame), by_cell.values())
    are_bodies = len(by_cell) > 1 and _LOOSE not in by_cell
    return _merged([f"solid {row}" if are_bodies else "solid" for row in by_cell], by_cell.values())


def _features_with_faces(source: Source, name_field: str, frame: Frame) -> Iterator[tuple[int, Faces, list[Any]]]:
    """Each feature's row number (from 1), faces, and cells of name, piece, `closed` and `volume` (None if absent)."""
    positions = [field_index(source, name_field) if name_field else -1]
    positions += map(source.features.fields().lookupField, (PIECE_FIELD, "closed", "volume"))
    request = QgsFeatureRequest().setSubsetOfAttributes([position for position in positions if position >= 0])
    triangles = empty = 0
    # The features are taken one by one, since each may be large.
    for row, feature in enumerate(chain.from_iterable(feature_batches(source.features, request, size=1)), start=1):
        faces = Faces()
        if not faces.add(feature.geometry().asWkb().data()):
            empty += 1
            continue
        triangles += faces.triangle_count
        check_triangle_count(triangles, source.features.sourceName(), _MOST_STORED_TRIANGLES)
        yield row, faces, [None if at < 0 or is_null(feature[at]) else feature[at] for at in positions]
    if triangles == 0:
        message = tr(
            "{} has no polygon with elevations. Make the layer with 'Import wireframes', and check any selection "
            "or filter on it. For an outline in plan, use `mask`."
        )
        raise OreKrigeError(message.format(source.label))
    if empty:
        frame.log.warn(tr("{:,} features of {} have no 3D polygon and were left out.").format(empty, source.label))


def _as_name(cell: Any) -> Any:
    """A cell as text, a number or None."""
    return cell if cell is None or isinstance(cell, (str, int, float)) else cells_as_array([cell], False)[0]


def _labels(cells: list[Any], name_field: str, source: Source, frame: Frame) -> list[str]:
    codes, labels = read_labels(cells)
    if UNKNOWN in codes:
        message = tr(
            "Some features of {} have no name in '{}': it is empty, or a word for a missing value such as NA. Name "
            "them, or choose another `solid_field`."
        )
        raise OreKrigeError(message.format(source.label, name_field))
    if len(labels) < len(cells):
        alike = ", ".join(f"'{cell}'" for cell, count in zip(cells, np.bincount(codes)[codes]) if count > 1)
        message = tr("Some names in {} differ only in spaces or zeros, so their features form one solid: {}.")
        frame.log.warn(message.format(source.label, alike))
    return [labels[code] for code in codes]


def _merged(names: list[str], wireframes: Iterable[_Wireframe]) -> dict[str, _Wireframe]:
    merged: dict[str, _Wireframe] = {}
    for name, wireframe in zip(names, wireframes):
        if (first := merged.setdefault(name, wireframe)) is not wireframe:
            first.bodies += wireframe.bodies
            first.loose.extend(wireframe.loose)
            first.pieces += wireframe.pieces
            first.volumes += wireframe.volumes
    return merged


def _check_pieces(name: str, pieces: list[tuple[int, int]], source: Source) -> None:
    """Refuse a solid that lacks some of its pieces. One of separate pods would still look closed without them."""
    for count in {count for _, count in pieces}:
        if (found := len({number for number, of in pieces if of == count})) < count:
            message = tr(
                "'{}' is stored as {:,} features, but {} has only {:,} of them. Select all of them, or import the "
                "wireframe again."
            )
            raise OreKrigeError(message.format(name, count, source.label, found))


def _in_frame(wireframe: _Wireframe, source: Source, crs: QgsCoordinateReferenceSystem, frame: Frame) -> list[Mesh]:
    """The meshes of a wireframe in the frame's coordinates. Its vertices are changed in place, to save memory."""
    meshes = wireframe.meshes()
    for mesh in meshes:
        for start in range(0, len(mesh.vertices), _VERTICES_AT_ONCE):
            checkpoint()
            vertices = mesh.vertices[start : start + _VERTICES_AT_ONCE]
            if not np.isfinite(vertices).all():
                raise OreKrigeError(tr("Some vertices of {} have no elevation. Import it again.").format(source.label))
            vertices[:] = frame.points_from(vertices, crs)
    return meshes
