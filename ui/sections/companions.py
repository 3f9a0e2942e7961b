"""Which layers of the project belong with a block model."""

from __future__ import annotations

import re
from typing import Any, Callable, NamedTuple

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ...algorithms.reading.raster_format import recorded_settings
from ...algorithms.sections.holes import field_with_role
from ...algorithms.sections.inversion import is_inversion
from ...core.block_models.blocks import size_columns
from ...core.tables import roles
from ...core.tables.headers import words_of
from ..own_rasters import own_raster

_GROUND_WORDS = {"topo", "topography", "topografia", "dem", "dtm", "ground", "terrain", "lidar"}


class Choices(NamedTuple):
    """The layers to show. Each may be None."""

    model: Any
    samples: Any = None
    traces: Any = None
    solids: Any = None
    ground: Any = None
    sample_field: str = ""
    """The samples' field to show, or an empty text for the one that matches the block model."""
    inversion: Any = None
    inversion_field: str = ""

    @property
    def layers(self) -> list[Any]:
        return [one for one in self if one is not None and not isinstance(one, str)]


def _is_vector(layer: Any, kind: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.isValid() and layer.geometryType() == kind


def _has_z(layer: Any) -> bool:
    return bool(QgsWkbTypes.hasZ(layer.wkbType()))


def is_model(layer: Any) -> bool:
    if _is_vector(layer, QgsWkbTypes.GeometryType.PointGeometry):
        return len(size_columns(layer.fields().names())) == 3
    return (raster := own_raster(layer)) is not None and raster.grid.dimensions == 3


def is_cells(layer: Any) -> bool:
    """Whether a layer holds the cells of an inversion."""
    return _is_vector(layer, QgsWkbTypes.GeometryType.PointGeometry) and is_inversion(layer)


def is_samples(layer: Any) -> bool:
    if not _is_vector(layer, QgsWkbTypes.GeometryType.PointGeometry) or is_model(layer) or is_cells(layer):
        return False
    return _has_z(layer) or bool(field_with_role(layer.fields(), roles.Z))


def is_traces(layer: Any) -> bool:
    return _is_vector(layer, QgsWkbTypes.GeometryType.LineGeometry) and _has_z(layer)


def is_wireframes(layer: Any) -> bool:
    return _is_vector(layer, QgsWkbTypes.GeometryType.PolygonGeometry) and _has_z(layer)


def is_ground(layer: Any) -> bool:
    if isinstance(layer, QgsRasterLayer):
        return layer.providerType() == "gdal" and layer.bandCount() == 1 and not is_model(layer)
    return is_wireframes(layer)


def project_layers(suits: Callable[[Any], bool]) -> list[Any]:
    """The project's layers that suit, from the top of the Layers panel."""
    layers = (node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers())
    return [layer for layer in layers if layer is not None and suits(layer)]


def has_holes(layer: Any) -> bool:
    return bool(field_with_role(layer.fields(), roles.HOLE))


def companions(model: Any) -> Choices:
    """The layers that the block model was estimated from, if it says, or else those that look right.

    An inversion would hide the blocks, so one is chosen only if there is no block model.
    """
    raster = None if model is None else own_raster(model)
    provenance = raster.provenance if raster else {}
    given, variable = recorded_settings(provenance).values, provenance.get("VARIABLE", "")

    def best(suits: Callable[[Any], bool], *signs: Callable[[Any], bool]) -> Any:
        layers = project_layers(suits)
        return next((layer for sign in signs for layer in layers if sign(layer)), None)

    def given_as(parameter: str) -> Callable[[Any], bool]:
        return lambda layer: parameter in given and _is_meant(layer, given[parameter])

    def has_grade(layer: Any) -> bool:
        return bool(variable) and layer.fields().lookupField(variable) >= 0 and has_holes(layer)

    return Choices(
        model,
        best(is_samples, given_as("INPUT"), has_grade, _are_composites),
        best(is_traces, has_holes),
        best(is_wireframes, given_as("SOLIDS"), _has_solids),
        best(is_ground, given_as("TOPOGRAPHY"), given_as("TOPOGRAPHY_SURFACE"), _is_named_ground),
        inversion=best(is_cells, lambda _: model is None),
    )


def _is_meant(layer: Any, recorded: str) -> bool:
    """Whether the recorded settings mean this layer. They name a temporary layer by its uid, and a file by path."""
    if layer.providerType() == "memory" and (uid := re.search(r"uid=(?:\{|%7B)([0-9a-f-]{36})", layer.source())):
        return uid[1] in recorded or recorded == layer.id()
    paths = [re.sub(r"[\\/]+", "/", path) for path in (recorded, layer.source())]
    return recorded == layer.id() or paths[0] in (paths[1], paths[1].split("|")[0])


def _values(layer: Any, field: str) -> set[Any]:
    index = layer.fields().lookupField(field) if isinstance(layer, QgsVectorLayer) else -1
    return {value for value in layer.uniqueValues(index, 20) if isinstance(value, (int, str))} if index >= 0 else set()


def _are_composites(layer: Any) -> bool:
    return has_holes(layer) and any(name.startswith("len_") for name in layer.fields().names())


def _has_solids(layer: Any) -> bool:
    return 1 in _values(layer, "closed")


def _is_named_ground(layer: Any) -> bool:
    """Whether a layer is named as the ground. A fault or a map of geophysics must never be taken for it."""
    names = [layer.name(), *map(str, _values(layer, "name"))]
    return not _has_solids(layer) and any(_GROUND_WORDS & set(words_of(name)) for name in names)
