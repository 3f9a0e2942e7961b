"""The boxes in which the viewer's layers are chosen."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QSignalBlocker, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QGridLayout, QLabel, QWidget

from ...algorithms.translation import tr
from .companions import Choices, companions, is_ground, is_model, is_samples, is_traces, is_wireframes, project_layers

_SUITABLE = {"samples": is_samples, "traces": is_traces, "solids": is_wireframes, "ground": is_ground}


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
        }
        self.boxes = {name: QComboBox() for name in titles}
        self._chosen: dict[str, str] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(4, 0, 4, 0)
        grid.setVerticalSpacing(2)
        for position, (name, box) in enumerate(self.boxes.items()):
            row, column = divmod(position, 2)
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMinimumContentsLength(8)
            box.activated.connect(partial(self._note_choice, name))
            grid.addWidget(QLabel(titles[name]), row, 2 * column)
            grid.addWidget(box, row, 2 * column + 1)
            grid.setColumnStretch(2 * column + 1, 1)

    def choices(self) -> Choices:
        layers = {name: self._layer(name) for name in ("model", *_SUITABLE)}
        return Choices(**layers, sample_field=self.boxes["sample_field"].currentData() or "")

    def prefer(self, layer: Any) -> None:
        if is_model(layer):
            self._chosen["model"] = layer.id()

    def fill(self) -> None:
        """Fill the boxes from the layers that the project has now."""
        models = [(layer.name(), layer.id()) for layer in project_layers(is_model)]
        self._offer("model", models or [(tr("No 3D block model"), "")], self.boxes["model"].currentData())
        model = self._layer("model")
        usual = Choices(None) if model is None else companions(model)
        for name, suits in _SUITABLE.items():
            layers, guess = [(layer.name(), layer.id()) for layer in project_layers(suits)], getattr(usual, name)
            self._offer(name, [(tr("None"), ""), *layers], "" if guess is None else guess.id())
        samples = self._layer("samples")
        names = [] if samples is None else [name for name in samples.fields().names() if name != "fid"]
        self._offer("sample_field", [(tr("As the model"), ""), *zip(names, names)], "")

    def _layer(self, name: str) -> Any:
        return QgsProject.instance().mapLayer(self.boxes[name].currentData() or "")

    def _offer(self, name: str, entries: list[tuple[str, str]], usual: str) -> None:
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
