"""Showing only the samples of one bench.

No layer is changed. A filter on it would also limit the next estimate, and would be saved with the project. Instead
the map is told to draw the layer in another style, as it does for a map theme.
"""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsExpression,
    QgsMapLayerStyle,
    QgsProject,
    QgsReadWriteContext,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ..algorithms.sections.holes import field_with_role
from ..core.tables import roles


class BenchSamples:
    """Limits the map's samples: points with elevations that name their holes, or have the block model's variable."""

    def __init__(self, canvas: Any) -> None:
        self._canvas = canvas
        self._bench: tuple[float, float, str] | None = None
        self._limited: dict[str, Any] = {}
        canvas.layersChanged.connect(self._apply)

    def show_between(self, floor: float, crest: float, variable: str) -> None:
        if self._bench != (floor, crest, variable):
            self._bench = floor, crest, variable
            self._apply()

    def show_all(self) -> None:
        self._bench = None
        self._apply()

    def detach(self) -> None:
        self._canvas.layersChanged.disconnect(self._apply)
        self.show_all()

    def _apply(self) -> None:
        if self._bench is None and not self._limited:
            return
        styles = {key: style for key, style in self._canvas.layerStyleOverrides().items() if key not in self._limited}
        for layer in self._limited.values():
            if not sip.isdeleted(layer):
                layer.styleChanged.disconnect(self._apply)
                layer.rendererChanged.disconnect(self._apply)
        self._limited = {}
        if self._bench is not None:
            floor, crest, variable = self._bench
            for layer in QgsProject.instance().mapLayers().values():
                # A sample on a floor belongs to the bench below, as in a slice.
                z = _elevation_of_samples(layer, variable)
                if z and (style := _limited_style(layer, f"{z} > {floor!r} AND {z} <= {crest!r}")):
                    styles[layer.id()], self._limited[layer.id()] = style, layer
                    layer.styleChanged.connect(self._apply)
                    layer.rendererChanged.connect(self._apply)
        self._canvas.setLayerStyleOverrides(styles)
        self._canvas.refresh()


def _elevation_of_samples(layer: Any, variable: str) -> str:
    """An expression for the elevation, or an empty text for a layer that does not hold samples in 3D."""
    if not isinstance(layer, QgsVectorLayer) or layer.geometryType() != QgsWkbTypes.GeometryType.PointGeometry:
        return ""
    fields = layer.fields()
    if not (field_with_role(fields, roles.HOLE) or (variable and fields.lookupField(variable) >= 0)):
        return ""
    if QgsWkbTypes.hasZ(layer.wkbType()):
        return "z(start_point($geometry))"
    name = field_with_role(fields, roles.Z)
    return f"try(to_real({QgsExpression.quotedColumnRef(name)}))" if name else ""


def _limited_style(layer: QgsVectorLayer, condition: str) -> str:
    """The layer's own style, with its symbols under one more rule. Empty for a style that has no symbols."""
    rules = QgsRuleBasedRenderer.convertFromRenderer(layer.renderer()) if layer.renderer() else None
    if rules is None:
        return ""
    root, bench = rules.rootRule(), QgsRuleBasedRenderer.Rule(None, filterExp=condition)
    for child in root.children():
        bench.appendChild(child.clone())
    while root.children():
        root.removeChildAt(0)
    root.appendChild(bench)
    style, document = QgsMapLayerStyle(), QDomDocument()
    style.readFromLayer(layer)
    document.setContent(style.xmlData())
    top = document.documentElement()
    top.replaceChild(rules.save(document, QgsReadWriteContext()), top.firstChildElement("renderer-v2"))
    return str(document.toString())
