"""QGIS's own widgets for a layer and a field, made to start from our suggestions and to remember the user's choice.

Left alone, QGIS starts from the first layer in its list and from the first field, which is usually `fid`.
"""

from __future__ import annotations

from html import escape
from typing import Any

from qgis.core import QgsProcessingContext, QgsProject
from qgis.gui import (
    QgsAbstractProcessingParameterWidgetWrapper,
    QgsFieldComboBox,
    QgsMapLayerComboBox,
    QgsProcessingGui,
)
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QComboBox, QLabel, QVBoxLayout, QWidget

from ..algorithms.framework.parameters.order import section_titles
from ..algorithms.translation import tr
from . import suggestions
from .extras import failing_alone
from .wrappers import project_context, qgis_wrapper

HEADING = "OreKrigeHeading"


class _Guided(QgsAbstractProcessingParameterWidgetWrapper):
    """A wrapper that passes everything on to QGIS's, which Python cannot subclass."""

    def __init__(self, parameter: Any, kind: Any) -> None:
        super().__init__(parameter, kind)
        self._inner, self._context = qgis_wrapper(parameter, kind), project_context()
        self._inner.widgetValueHasChanged.connect(self._announce)
        self._remembers = kind == QgsProcessingGui.WidgetType.Standard

    def setWidgetContext(self, context: Any) -> None:
        super().setWidgetContext(context)
        self._inner.setWidgetContext(context)

    def registerProcessingContextGenerator(self, generator: Any) -> None:
        super().registerProcessingContextGenerator(generator)
        self._inner.registerProcessingContextGenerator(generator)

    def createWidget(self) -> QWidget:
        # QGIS wraps what is returned anew, so no reference to it may be kept from here.
        return self._inner.createWrappedWidget(self._context)

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        self._inner.setParameterValue(value, context)

    def widgetValue(self) -> Any:
        return self._inner.parameterValue()

    def _announce(self) -> None:
        self.widgetValueHasChanged.emit(self)


def _box_in(widget: QWidget, kind: Any) -> Any:
    """The box of that kind in a widget. It is cast, since PyQt may know it only as a plain combo box."""
    boxes = (box for box in (widget, *widget.findChildren(QComboBox)) if box.inherits(kind.__name__))
    return next((sip.cast(box, kind) for box in boxes), None)


class LayerWrapper(_Guided):
    def postInitialize(self, wrappers: list[Any]) -> None:
        self._inner.postInitialize(wrappers)
        with failing_alone(tr("Suggesting a layer")):
            # The id is kept, because the layer may be removed while the dialog is open.
            self._active_id = "" if (active := self.widgetContext().activeLayer()) is None else active.id()
            self._box = _box_in(self.wrappedWidget(), QgsMapLayerComboBox)
            layer = suggestions.suggested_layer(self.parameterDefinition(), *self._choices())
            if layer is None:
                # An empty entry, or else the box would jump to the next layer that is loaded.
                self._box.setAllowEmptyLayer(True)
            self._box.setLayer(layer)
            if self._remembers:
                self._box.layerChanged.connect(self._remember)
                self._remember()
        # The first input adds the headings of the whole dialog.
        if self._remembers and self.parameterDefinition().name() == wrappers[0].parameterDefinition().name():
            with failing_alone(tr("Headings in dialogs")):
                add_headings(wrappers)

    def _choices(self) -> tuple[list[Any], Any]:
        """The layers in the list, and the active one."""
        offered = [layer for layer in map(self._box.layer, range(self._box.count())) if layer is not None]
        return offered, QgsProject.instance().mapLayer(self._active_id)

    def _remember(self) -> None:
        if (layer := self._box.currentLayer()) is not None:
            suggestions.remember_layer(self.parameterDefinition(), layer, *self._choices())


class FieldWrapper(_Guided):
    def postInitialize(self, wrappers: list[Any]) -> None:
        parent_name = self.parameterDefinition().parentLayerParameterName()
        parent = next((one for one in wrappers if one.parameterDefinition().name() == parent_name), None)
        self._box = _box_in(self.wrappedWidget(), QgsFieldComboBox)
        if parent is None or self._box is None:
            self._inner.postInitialize(wrappers)
            return
        # QGIS resets the field whenever the layer changes. One slot runs before it does, and one after.
        parent.widgetValueHasChanged.connect(self._note_field)
        self._inner.postInitialize(wrappers)
        parent.widgetValueHasChanged.connect(self._suggest)
        self._before, self._is_resetting = ("", ""), True
        self._suggest()
        if self._remembers:
            self._box.fieldChanged.connect(self._remember)

    def _note_field(self) -> None:
        self._before, self._is_resetting = (self._layer_id, self._box.currentField()), True

    def _suggest(self) -> None:
        """Suggest a field, unless the layer is the same as before or also has the field that was chosen."""
        (layer_id, field), layer = self._before, self._box.layer()
        self._layer_id = "" if layer is None else layer.id()
        if layer is not None and layer.id() != layer_id and field not in layer.fields().names():
            field = ""
            with failing_alone(tr("Suggesting a field")):
                field = suggestions.suggested_field(self.parameterDefinition(), layer)
        self._box.setField(field)
        self._is_resetting = False
        if layer_id and self._remembers:
            self._remember()

    def _remember(self) -> None:
        layer, field = self._box.layer(), self._box.currentField()
        if not self._is_resetting and layer is not None and field:
            suggestions.remember_field(self.parameterDefinition(), layer, field)


def add_headings(wrappers: list[Any]) -> None:
    """Add the headings of a dialog. The plain and the advanced inputs are in separate layouts, and both get them."""
    definitions = [wrapper.parameterDefinition() for wrapper in wrappers]
    titles = section_titles(definitions[0].algorithm().parameterDefinitions())
    if not titles:
        return
    by_name = {definition.name(): wrapper for definition, wrapper in zip(definitions, wrappers)}
    outputs = {definition.name(): tr("Outputs") for definition in definitions if definition.isDestination()}
    headed = set()
    for name, title in {**titles, **outputs}.items():
        if name not in by_name:
            continue
        first = by_name[name].wrappedLabel() or by_name[name].wrappedWidget()
        layouts = first.parentWidget().findChildren(QVBoxLayout) if first and first.parentWidget() else []
        layout = next((layout for layout in layouts if layout.indexOf(first) >= 0), None)
        if layout is not None and (layout, title) not in headed:
            heading = QLabel(f"<big><b>{escape(title)}</b></big>", first.parentWidget())
            heading.setObjectName(HEADING)
            heading.setContentsMargins(0, 10 if layout.indexOf(first) else 0, 0, 0)
            layout.insertWidget(layout.indexOf(first), heading)
            headed.add((layout, title))
