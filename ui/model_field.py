"""The widget of MODEL in Processing's dialogs: a line of text, with buttons for a file and for the modeller."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSignalBlocker
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QFileDialog, QLineEdit, QToolButton

from ..algorithms.about import icon_path
from ..algorithms.translation import tr
from ..core.models.files import model_json, read_model
from ..core.models.model import Model
from ..core.runtime.log import OreKrigeError
from ..core.variography.editing import overall_shape
from .ellipsoid.words import shape_in_words
from .modeller.forms import form_for, purpose
from .modeller.window import open_modeller
from .wrappers import TextField, TextWrapper, project_context


class ModelField(TextField):
    """The field of a variogram model. JSON shows as text; what it was fitted for is kept, and goes with the value."""

    def __init__(self, has_caption: bool) -> None:
        browse, modeller = QToolButton(), QToolButton()
        super().__init__(has_caption, tr("Fitted automatically"), [browse, modeller])
        self.browse, self.modeller = browse, modeller
        self._fitted: Model | None = None
        self._is_all_selected = False
        # The default length would cut short the JSON of many variables.
        self.line.setMaxLength(10_000_000)
        self.unlock = self.line.addAction(
            QgsApplication.getThemeIcon("/locked.svg"), QLineEdit.ActionPosition.LeadingPosition
        )
        self.unlock.setVisible(False)
        self.unlock.triggered.connect(lambda: self.set_value(self.line.text()))
        self.browse.setText("…")
        self.browse.setToolTip(tr("Choose a model file"))
        self.modeller.setIcon(QIcon(icon_path("modeller")))
        self.modeller.setText(tr("Modeller"))
        self.modeller.setToolTip(tr("Shape the model in the variogram modeller"))
        self.browse.clicked.connect(self._choose_file)
        self.line.textChanged.connect(self._follow_text)
        self.line.selectionChanged.connect(self._note_selection)

    def model(self) -> Model | None:
        """The variogram model, or None if the text is empty or unfinished. A run says what is wrong with it."""
        return _model_in(self.value())

    def value(self) -> str:
        text, fitted = str(self.line.text()), self._fitted
        typed = _model_in(text) if fitted else None
        if fitted is None or typed is None or typed.size != fitted.size:
            return text
        return model_json(replace(fitted, structures=typed.structures))

    def set_value(self, text: str) -> None:
        self._fitted = None
        self.line.setText(text)
        self._follow_text()

    def _note_selection(self) -> None:
        self._is_all_selected = self.line.hasSelectedText() and self.line.selectedText() == self.line.text()

    def _follow_text(self) -> None:
        """Follow an edit. A variogram model keeps its variables if its numbers change, but not if it is replaced."""
        text = self.line.text().strip()
        model = _model_in(text)
        if model is not None and text.startswith("{"):
            self._fitted = model if model.variables or model.transform else None
            with QSignalBlocker(self.line):
                self.line.setText(str(model))
                self.line.setCursorPosition(0)
        elif not text or self._is_all_selected or (model is not None and model.variables):
            self._fitted = None
        self._is_all_selected = False
        self._describe()

    def _describe(self) -> None:
        model, sentences = self.model(), []
        if model is not None and model.variables:
            sentences.append(tr("This model is for {}.").format(purpose(model)))
            self.unlock.setToolTip(f"{sentences[0]} {tr('Click to allow it for any variable.')}")
        if model is not None and model.size == 1:
            sentences.append(tr("The nugget is {:.0%} of the sill.").format(model.nugget[0, 0] / model.sill[0, 0]))
        if model is not None and (shape := overall_shape(model)):
            sentences.append(shape_in_words(shape, tr("Range {}."), tr("Ranges {}.")))
        self.unlock.setVisible(self._fitted is not None)
        self.show_caption(" ".join(sentences))

    def _choose_file(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Choose a model file"), "", tr("Model files (*.json *.txt)"))
        if path:
            self.set_value(path)


def _model_in(text: str) -> Model | None:
    try:
        return read_model(text)
    except OreKrigeError:
        return None


class ModelWrapper(TextWrapper):
    def create_field(self, has_caption: bool) -> ModelField:
        self.field = ModelField(has_caption)
        self.field.modeller.clicked.connect(self._open_modeller)
        return self.field

    def _open_modeller(self) -> None:
        form = form_for(self.parameterDefinition().algorithm(), self.sibling_values(), self.field.model())
        open_modeller(form, self.field, hands_back=True).handed.connect(self._take)

    def _take(self, model: Model, changes: dict[str, Any]) -> None:
        """Take the modeller's result as JSON, which keeps what it was fitted for. A run on anything else is refused."""
        context = project_context()
        for name, value in changes.items():
            if name in self.siblings:
                self.siblings[name].setParameterValue(value, context)
        self.field.set_value(model_json(model))
