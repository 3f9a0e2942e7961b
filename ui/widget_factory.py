"""Giving parameters our own widgets in Processing's dialogs. QGIS 4.4 changed how that is done.

Before it, the parameter's metadata names a class, `Widget`. From 4.4 it names a factory that is registered with QGIS.
Earlier versions know such factories too, but lose the Python half of the widgets that they make.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any, Callable

from qgis.core import Qgis
from qgis.gui import QgsGui, QgsProcessingGui, QgsProcessingParameterWidgetFactoryInterface

from ..algorithms.framework.parameters.widgets import WIDGET, widget_kind
from .extras import failing_alone
from .wrappers import qgis_builder_widget, qgis_wrapper

_FIRST_WITH_FACTORIES = 40400
_WRAPPERS = {
    "model": (".model_field", "ModelWrapper"),
    "ellipsoid": (".ellipsoid.field", "EllipsoidWrapper"),
    "files": (".files_field", "FilesWrapper"),
    "layer": (".input_wrappers", "LayerWrapper"),
    "field": (".input_wrappers", "FieldWrapper"),
}


class Widget:
    """The class that Processing calls to get a widget that suits the dialog."""

    def __new__(cls, parameter: Any, dialog: Any, row: int = 0, column: int = 0) -> Any:
        kind, kinds = type(dialog).__name__, QgsProcessingGui.WidgetType
        if kind == "ModelerParametersDialog":
            wrapper = _builder_widget(dialog.model, dialog.childId, parameter, dialog.context)
        else:
            wrapper = _wrapper(parameter, kinds.Batch if kind == "BatchAlgorithmDialog" else kinds.Standard)
        wrapper.setDialog(dialog)
        return wrapper


class WidgetFactory(QgsProcessingParameterWidgetFactoryInterface):
    def parameterType(self) -> str:
        return "orekrige_widget"

    def createWidgetWrapper(self, parameter: Any, kind: Any) -> Any:
        return _wrapper(parameter, kind)

    def createModelerWidgetWrapper(self, model: Any, child_id: str, parameter: Any, context: Any) -> Any:
        return _builder_widget(model, child_id, parameter, context)


def add_widget_factory() -> Callable[[], None]:
    """Register the factory if this QGIS needs one. Returns the function that takes it away."""
    return register_factory(WidgetFactory()) if Qgis.QGIS_VERSION_INT >= _FIRST_WITH_FACTORIES else lambda: None


def register_factory(factory: WidgetFactory) -> Callable[[], None]:
    registry = QgsGui.processingGuiRegistry()
    # Parameters name the factory only while it is there. Otherwise QGIS would give them no widget at all.
    if not registry.addParameterWidgetFactory(factory):
        raise RuntimeError("another copy of OreKrige has registered it")
    WIDGET["widget_type"] = factory.parameterType()

    def remove() -> None:
        del WIDGET["widget_type"]
        registry.removeParameterWidgetFactory(factory)

    return remove


def _wrapper(parameter: Any, kind: Any) -> Any:
    """Our wrapper for a parameter. QGIS's own stands in if ours fails, so that the dialog still opens."""
    with failing_alone(parameter.description()):
        module, name = _WRAPPERS[widget_kind(parameter) or ""]
        return getattr(import_module(module, __package__), name)(parameter, kind)
    return qgis_wrapper(parameter, kind)


def _builder_widget(model: Any, child_id: str, parameter: Any, context: Any) -> Any:
    """The widget for the model builder. It is QGIS's, which offers the inputs and results of earlier steps."""
    widget = qgis_builder_widget(model, child_id, parameter, context)
    if widget_kind(parameter) == "ellipsoid":
        with failing_alone(parameter.description()):
            from .ellipsoid.field import add_editor_to

            add_editor_to(widget)
    return widget
