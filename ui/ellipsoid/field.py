"""The widget of SEARCH in Processing's dialogs: the text that a script would pass, and a button for its editor."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsProcessingFeedback, QgsWkbTypes
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QLineEdit, QStackedWidget, QToolButton, QWidget

from ...algorithms.about import icon_path
from ...algorithms.framework.call import Call
from ...algorithms.framework.parameters.samples import chosen_dimensions
from ...algorithms.translation import tr
from ...core.models.ellipsoid import Ellipsoid
from ...core.models.files import read_model
from ...core.runtime.log import OreKrigeError
from ...core.variography.editing import overall_shape
from ..wrappers import TextField, TextWrapper, project_context
from .dialog import open_ellipsoid_dialog, search_in_words

_FIRST_RADII = {2: (100, 50), 3: (100, 50, 25)}
"""The radii that the sketch starts from, by the number of dimensions."""


class EllipsoidField(TextField):
    def __init__(self, has_caption: bool) -> None:
        edit = QToolButton()
        super().__init__(has_caption, tr("No distance limit"), [edit])
        self.edit = edit
        self.edit.setIcon(QIcon(icon_path("ellipsoid")))
        self.edit.setText(tr("Edit…"))
        self.edit.setToolTip(_edit_hint())
        self.line.textChanged.connect(self._describe)

    def _describe(self) -> None:
        try:
            self.show_caption(search_in_words(Ellipsoid.parse(self.value())) if self.value().strip() else "")
        except OreKrigeError:
            self.show_caption(tr("This is not a complete ellipsoid. Press Edit to set it."))


class EllipsoidWrapper(TextWrapper):
    def create_field(self, has_caption: bool) -> EllipsoidField:
        self.field = EllipsoidField(has_caption)
        self.field.edit.clicked.connect(self._edit)
        return self.field

    def _edit(self) -> None:
        algorithm, of_model, dimensions = self.parameterDefinition().algorithm(), None, 3
        call = Call(algorithm, self.sibling_values(), project_context(), QgsProcessingFeedback())
        # The editor opens even if the other inputs are unfinished. A run says what is wrong with them.
        with suppress(OreKrigeError):
            of_model = overall_shape(read_model(call.text("MODEL")))
        with suppress(OreKrigeError):
            samples = call.layer("INPUT")
            dimensions = chosen_dimensions(call) or (3 if samples is None or _has_z(samples) else 2)
        _edit_in(self.field.line, self.field, of_model, dimensions)


def add_editor_to(builder_widget: QWidget) -> None:
    """A button inside the line of text that the model builder has for a fixed value."""
    line = builder_widget.findChild(QStackedWidget).widget(0)
    action = line.addAction(QIcon(icon_path("ellipsoid")), QLineEdit.ActionPosition.TrailingPosition)
    action.setToolTip(_edit_hint())
    action.triggered.connect(lambda: _edit_in(line, line, None, 3))


def _edit_hint() -> str:
    return tr("Set the radii and the angles, with a sketch")


def _has_z(layer: Any) -> bool:
    return hasattr(layer, "wkbType") and QgsWkbTypes.hasZ(layer.wkbType())


def _edit_in(line: QLineEdit, parent: QWidget, of_model: Ellipsoid | None, dimensions: int) -> None:
    try:
        start = Ellipsoid.parse(line.text())
    except OreKrigeError:
        start = of_model or Ellipsoid(_FIRST_RADII[dimensions])
    open_ellipsoid_dialog(start, of_model, parent).chosen.connect(line.setText)
