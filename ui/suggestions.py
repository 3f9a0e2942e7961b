"""The layer and the fields that a dialog starts with: those used last, or else ones that suit. Never a wrong one.

Only dialogs ask. The result of a script or a model does not depend on any of this.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

from qgis.core import QgsProcessing, QgsProject, QgsRasterLayer, QgsSettings, QgsVectorLayer, QgsWkbTypes

from ..algorithms.reading.raster_input import RasterInput
from ..core.prediction import ColumnRole
from ..core.runtime.log import OreKrigeError
from ..core.tables import roles
from .sections.companions import is_cells, is_traces, is_wireframes

SETTINGS = "OreKrige/last"
_GRADE_ROLES = (ColumnRole.ESTIMATE, ColumnRole.PART_GRADE)


def suggested_layer(parameter: Any, offered: Sequence[Any], active: Any) -> Any:
    """The layer used last, unless another that suits has been selected or loaded since. None if nothing suits."""
    kind = _kind(parameter)
    if parameter.name() == "SAMPLES":
        offered = [layer for layer in offered if not is_cells(layer)]
    candidates = _candidates(kind, offered, active)
    last = next((layer for layer in offered if layer.id() == _recall(f"{kind}/layer")), None)
    news = (layer for key, layer in candidates.items() if last is None or layer.id() != _recall(f"{kind}/{key}"))
    return next(news, last)


def suggested_field(parameter: Any, layer: QgsVectorLayer) -> str:
    """The field to start with, or an empty text if it would be a guess among several."""
    name, names = parameter.name(), layer.fields().names()
    if _recall(f"{name}/of") == layer.id() and _recall(f"{name}/field") in names:
        return _recall(f"{name}/field")
    if parameter.defaultValue() in names:
        return str(parameter.defaultValue())
    if name == "HOLE_FIELD":
        return next((field for field in names if roles.has_role(field, roles.HOLE)), "")
    if name in ("FIELD", "SAMPLE_FIELD"):
        measured = _measurements(layer)
        return next(iter(_composited(layer) or (measured if len(measured) == 1 else ())), "")
    return ""


def remember_layer(parameter: Any, layer: Any, offered: Sequence[Any], active: Any) -> None:
    kind = _kind(parameter)
    for key, value in {"active": None, **_candidates(kind, offered, active), "layer": layer}.items():
        QgsSettings().setValue(f"{SETTINGS}/{kind}/{key}", "" if value is None else value.id())


def remember_field(parameter: Any, layer: QgsVectorLayer, field: str) -> None:
    for key, value in (("of", layer.id()), ("field", field)):
        QgsSettings().setValue(f"{SETTINGS}/{parameter.name()}/{key}", value)


def _candidates(kind: str, offered: Sequence[Any], active: Any) -> dict[str, Any]:
    """The `active` layer if it suits, and the one that suits `best`: of equals the top one, which is usually newest."""
    suitability = _SUITABILITY.get(kind, lambda layer: 0)
    suitable = {layer.id(): (score, layer) for layer in offered if (score := suitability(layer))}
    in_legend = [suitable[key] for key in QgsProject.instance().layerTreeRoot().findLayerIds() if key in suitable]
    found = {"active": active} if active is not None and active.id() in suitable else {}
    return {**found, "best": max(in_legend, key=lambda pair: pair[0])[1]} if in_legend else found


def _recall(key: str) -> str:
    return str(QgsSettings().value(f"{SETTINGS}/{key}", ""))


def _kind(parameter: Any) -> str:
    """The kind of an input. Inputs of one kind share a memory, so one dialog's samples are those of the next."""
    name = str(parameter.metadata().get("kind") or parameter.name())
    if parameter.type() in ("raster", "layer"):
        return "model" if name == "INPUT" else name
    is_of_points = list(parameter.dataTypes()) == [QgsProcessing.SourceType.TypeVectorPoint]
    return "samples" if is_of_points and name in ("INPUT", "SAMPLES") else name


def _composited(layer: QgsVectorLayer) -> list[str]:
    """The grade fields of composites, known by the assayed length that 'Composite drillholes' gives each."""
    names = layer.fields().names()
    return [name for name in names if f"len_{name}" in names]


def _measurements(layer: QgsVectorLayer) -> list[str]:
    keys = layer.primaryKeyAttributes()
    numbers = (field.name() for index, field in enumerate(layer.fields()) if field.isNumeric() and index not in keys)
    return [name for name in numbers if not roles.is_bookkeeping(name)]


def _has_columns(layer: Any, *wanted: Any) -> bool:
    names = layer.fields().names() if isinstance(layer, QgsVectorLayer) else []
    return all(any(roles.has_role(name, role) for name in names) for role in wanted)


def _is_points(layer: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry


def _is_collars(layer: Any) -> bool:
    is_located = _is_points(layer) or _has_columns(layer, roles.X, roles.Y)
    return is_located and _has_columns(layer, roles.HOLE) and not _has_columns(layer, roles.FROM, roles.TO)


def _as_samples(layer: Any) -> int:
    """Score a layer as samples. Composites are best. Estimates, and collars with no measurement, score 0."""
    if not _is_points(layer) or "estimate" in layer.fields().names():
        return 0
    return 2 if _composited(layer) else int(bool(_measurements(layer)))


def _as_model(layer: Any) -> int:
    """Score a layer as a block model. A raster of grades beats block points. A variance or the ground scores 0."""
    if not isinstance(layer, QgsRasterLayer):
        return int(_is_points(layer) and "size_x" in layer.fields().names())
    try:
        columns = RasterInput(layer).columns
    except OreKrigeError:
        return 0
    return 2 * (bool(columns) and columns[0].role in _GRADE_ROLES)


def _as_assays(layer: Any) -> int:
    """Score a layer as assays. If QGIS reads a CSV file as all text, only its name tells it from the lithology."""
    if not _has_columns(layer, roles.HOLE, roles.FROM, roles.TO) or layer.isSpatial():
        return 0
    return 2 if "assay" in layer.name().lower() else int(bool(_measurements(layer)))


_SUITABILITY: dict[str, Callable[[Any], int]] = {
    "samples": _as_samples,
    "model": _as_model,
    "cells": lambda layer: int(is_cells(layer)),
    "SOLIDS": lambda layer: int(is_wireframes(layer)),
    "TRACES": lambda layer: int(is_traces(layer) and _has_columns(layer, roles.HOLE)),
    "COLLARS": lambda layer: int(_is_collars(layer) and "estimate" not in layer.fields().names()),
    "SURVEYS": lambda layer: int(_has_columns(layer, roles.HOLE, roles.DEPTH, roles.DIP) and not _is_collars(layer)),
    "INTERVALS": _as_assays,
}
"""How well a layer suits each kind of input. 0 is not at all."""
