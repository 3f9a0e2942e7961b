"""What our widgets in Processing's dialogs share: getting QGIS's own widgets, and wrapping a line of text."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsProcessingContext, QgsProject
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsGui, QgsProcessingGui
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QLineEdit, QToolButton, QWidget

from ..algorithms.reading.features import is_null


@contextmanager
def _naming_no_widget(parameter: Any) -> Iterator[None]:
    metadata = parameter.metadata()
    parameter.setMetadata({key: value for key, value in metadata.items() if key != "widget_wrapper"})
    try:
        yield
    finally:
        parameter.setMetadata(metadata)


def qgis_wrapper(parameter: Any, kind: Any) -> Any:
    with _naming_no_widget(parameter):
        return QgsGui.processingGuiRegistry().createParameterWidgetWrapper(parameter, kind)


def qgis_builder_widget(model: Any, child_id: str, parameter: Any, context: QgsProcessingContext) -> Any:
    with _naming_no_widget(parameter):
        return QgsGui.processingGuiRegistry().createModelerParameterWidget(model, child_id, parameter, context)


def project_context() -> QgsProcessingContext:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


class TextField(QWidget):
    """A line of text with buttons beside it. Outside a batch's table, a caption under it says what the text means."""

    def __init__(self, has_caption: bool, placeholder: str, buttons: list[QToolButton]) -> None:
        super().__init__()
        self.line, self.caption, self._has_caption = QLineEdit(), QLabel(), has_caption
        self.line.setPlaceholderText(placeholder)
        self.line.setClearButtonEnabled(True)
        self.caption.setWordWrap(True)
        self.caption.setTextFormat(Qt.TextFormat.PlainText)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for column, widget in enumerate((self.line, *buttons)):
            grid.addWidget(widget, 0, column)
        grid.addWidget(self.caption, 1, 0, 1, 1 + len(buttons))
        self.caption.hide()
        if has_caption:
            buttons[-1].setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def value(self) -> str:
        return str(self.line.text())

    def set_value(self, text: str) -> None:
        self.line.setText(text)

    def show_caption(self, text: str) -> None:
        self.caption.setText(text)
        self.caption.setVisible(bool(text) and self._has_caption)


_holders: list[tuple[QWidget, TextField]] = []


def _keep_while_shown(holder: QWidget, field: TextField) -> None:
    """Keep a widget alive. When QGIS wraps it anew it frees the first Python half, which C++ goes on reading."""
    _holders[:] = [*(pair for pair in _holders if not sip.isdeleted(pair[1])), (holder, field)]


class TextWrapper(QgsAbstractProcessingParameterWidgetWrapper):
    def create_field(self, has_caption: bool) -> TextField:
        raise NotImplementedError

    def createWidget(self) -> QWidget:
        self.siblings: dict[str, Any] = {}
        self._text_field = self.create_field(self.type() == QgsProcessingGui.WidgetType.Standard)
        self._text_field.line.textChanged.connect(self._announce)
        # QGIS wraps what is returned anew, as a plain widget, which would cut the field off from its Python half.
        holder = QWidget()
        holder.setToolTip(self.parameterDefinition().toolTip())
        row = QHBoxLayout(holder)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self._text_field)
        _keep_while_shown(holder, self._text_field)
        return holder

    def postInitialize(self, wrappers: list[Any]) -> None:
        """Note the dialog's other widgets. In a batch these are the widgets of one row."""
        super().postInitialize(wrappers)
        self.siblings = {wrapper.parameterDefinition().name(): wrapper for wrapper in wrappers}

    def sibling_values(self) -> dict[str, Any]:
        return {name: wrapper.parameterValue() for name, wrapper in self.siblings.items()}

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        self._text_field.set_value("" if is_null(value) else str(value))

    def widgetValue(self) -> str:
        return self._text_field.value()

    def _announce(self) -> None:
        self.widgetValueHasChanged.emit(self)
