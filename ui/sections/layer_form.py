"""The boxes in which the viewer's layers are chosen."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QSignalBlocker, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QGridLayout, QLabel, QWidget

from ...algorithms.reading.features import is_null
from ...algorithms.sections.inversion import properties_of
from ...algorithms.translation import tr
from .companions import (
    Choices,
    companions,
    is_cells,
    is_ground,
    is_model,
    is_samples,
    is_traces,
    is_wireframes,
    project_layers,
)

_SUITABLE = {
    "samples": is_samples,
    "traces": is_traces,
    "solids": is_wireframes,
    "ground": is_ground,
    "inversion": is_cells,
}


class LayerForm(QWidget):
    """The form of layers. Each box follows the block model until the user chooses in it."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        titles = {
            "model": tr("Block model"),
            "traces": tr("Hole traces"),
            "samples": tr("Samples"),
            "solids": tr("Solids"),
            "sample_field": tr("Their field"),
            "ground": tr("Ground"),
            "inversion": tr("Inversion"),
            "inversion_field": tr("Its property"),
        }
        self.boxes = {name: QComboBox() for name in titles}
        self._labels = {name: QLabel(title) for name, title in titles.items()}
        self._chosen: dict[str, str] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(4, 0, 4, 0)
        grid.setVerticalSpacing(2)
        for position, (name, box) in enumerate(self.boxes.items()):
            row, column = divmod(position, 2)
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMinimumContentsLength(8)
            box.activated.connect(partial(self._note_choice, name))
            grid.addWidget(self._labels[name], row, 2 * column)
            grid.addWidget(box, row, 2 * column + 1)
            grid.setColumnStretch(2 * column + 1, 1)

    def choices(self) -> Choices:
        layers = {name: self._layer(name) for name in ("model", *_SUITABLE)}
        fields = {name: self.boxes[name].currentData() or "" for name in ("sample_field", "inversion_field")}
        return Choices(**layers, **fields)

    def prefer(self, layer: Any) -> None:
        if is_model(layer) or is_cells(layer):
            self._chosen["model" if is_model(layer) else "inversion"] = layer.id()

    def fill(self) -> None:
        """Fill the boxes from the layers that the project has now."""
        models = [(layer.name(), layer.id()) for layer in project_layers(is_model)]
        has_cells, current = bool(project_layers(is_cells)), self.boxes["model"].currentData() or None
        none = [(tr("None") if models else tr("No 3D block model"), "")]
        self._offer("model", models + none if has_cells or not models else models, current)
        model = self._layer("model")
        usual = companions(model) if model is not None or has_cells else Choices(None)
        for name, suits in _SUITABLE.items():
            layers, guess = [(layer.name(), layer.id()) for layer in project_layers(suits)], getattr(usual, name)
            self._offer(name, [(tr("None"), ""), *layers], "" if guess is None else guess.id())
        samples = self._layer("samples")
        names = [] if samples is None else [name for name in samples.fields().names() if name != "fid"]
        self._offer("sample_field", [(tr("As the model"), ""), *zip(names, names)], "")
        cells = self._layer("inversion")
        names = [] if cells is None else properties_of(cells)
        filled = (name for name in names if not is_null(cells.maximumValue(cells.fields().lookupField(name))))
        self._offer("inversion_field", list(zip(names, names)), next(filled, ""))
        for name in ("inversion", "inversion_field"):
            self._labels[name].setVisible(has_cells)
            self.boxes[name].setVisible(has_cells)

    def _layer(self, name: str) -> Any:
        return QgsProject.instance().mapLayer(self.boxes[name].currentData() or "")

    def _offer(self, name: str, entries: list[tuple[str, str]], usual: str | None) -> None:
        box, keys = self.boxes[name], [key for _, key in entries]
        with QSignalBlocker(box):
            box.clear()
            for title, key in entries:
                box.addItem(title, key)
            box.setCurrentIndex(next((keys.index(key) for key in (self._chosen.get(name), usual) if key in keys), 0))

    def _note_choice(self, name: str, _: int) -> None:
        self._chosen[name] = self.boxes[name].currentData()
        if name == "model":
            # Lead that was chosen beside zinc blocks must not stay beside silver ones.
            self._chosen.pop("sample_field", None)
        self.changed.emit()
