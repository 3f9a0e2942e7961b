"""Which parameters get a widget of OreKrige's. Only Processing's dialogs import one, so scripts need no interface."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterDefinition

WIDGET = {"class": f"{__name__.rsplit('.algorithms.', 1)[0]}.ui.widget_factory.Widget"}
"""The metadata that names OreKrige's widget. The desktop may add to it."""

_LAYERS = ("source", "vector", "raster", "layer")
_SUGGESTED = ("FIELD", "HOLE_FIELD", "SURVEYS")
"""The optional inputs that a dialog fills in. With only collars and assays filled in, surveys could be forgotten."""


def suggested(parameter: Any, kind: str = "") -> Any:
    """Mark an optional input for its dialog to fill in all the same, because nearly every run wants it.

    `kind` says which layers suit it, if its name does not.
    """
    parameter.setMetadata({**parameter.metadata(), "suggested": True, "kind": kind})
    return parameter


def widget_kind(parameter: Any) -> str | None:
    """The widget for a parameter: `model`, `ellipsoid`, `files`, `layer` or `field`, or None for QGIS's usual one."""
    name, kind = parameter.name(), parameter.type()
    is_optional = parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
    is_suggested = name in _SUGGESTED or parameter.metadata().get("suggested") or not is_optional
    if kind == "string":
        return {"MODEL": "model", "SEARCH": "ellipsoid"}.get(name)
    if kind == "multilayer" and parameter.layerType() == QgsProcessing.SourceType.TypeFile:
        return "files"
    if kind == "field" and not parameter.allowMultiple() and is_suggested:
        return "field"
    return "layer" if kind in _LAYERS and is_suggested else None


def name_widgets(parameters: Sequence[Any]) -> None:
    for parameter in parameters:
        if widget_kind(parameter):
            parameter.setMetadata({**parameter.metadata(), "widget_wrapper": dict(WIDGET)})
