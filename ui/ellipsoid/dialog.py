"""The window in which an ellipsoid is given by named radii and angles."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.translation import tr
from ...core.models.ellipsoid import Ellipsoid
from .orientation import NumberBox, OrientationBoxes
from .sketch import Sketch, axis_colours, views_of
from .words import axis_names, shape_in_words

_open: set[EllipsoidDialog] = set()
"""The open windows. A parent that QGIS made keeps one on the screen, but does not keep its Python half alive."""


def search_in_words(shape: Ellipsoid) -> str:
    return shape_in_words(shape, tr("Radius {}."), tr("Radii {}."))


class EllipsoidDialog(QDialog):
    """The editor of a search ellipsoid. `of_model` is the shape of the variogram model, which a button copies."""

    chosen = pyqtSignal(str)

    def __init__(self, start: Ellipsoid, of_model: Ellipsoid | None, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Search ellipsoid"))
        self.kind, self.orientation, self.summary = QComboBox(), OrientationBoxes(), QLabel()
        self.kind.addItems([tr("Sphere or circle"), tr("Ellipse (2D)"), tr("Ellipsoid (3D)")])
        hint = tr("The distance from the centre to the edge, in the map units of the samples.")
        self.radii = [NumberBox(1e-4, 1e7, 4, hint) for _ in range(3)]
        self._labels, self.sketches = [QLabel() for _ in range(3)], [Sketch() for _ in range(3)]
        self.from_model = QPushButton(tr("Copy from the variogram model"))
        self.from_model.setToolTip(tr("Takes the axes and the ranges of the variogram model in the dialog."))
        self.from_model.setEnabled(of_model is not None)
        self.from_model.setAutoDefault(False)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self._lay_out()
        self.show_shape(start)

        self.kind.currentIndexChanged.connect(self._redraw)
        self.orientation.turned.connect(self._redraw)
        for box in self.radii:
            box.valueChanged.connect(self._redraw)
        self.from_model.clicked.connect(lambda: self.show_shape(of_model or start))
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)

    def shape(self) -> Ellipsoid:
        count = self.kind.currentIndex() + 1
        return Ellipsoid([box.value() for box in self._used_radii()], self.orientation.values()[: (0, 1, 3)[count - 1]])

    def show_shape(self, shape: Ellipsoid) -> None:
        self.kind.setCurrentIndex(len(shape.ranges) - 1)
        for box in self.radii:
            box.setValue(shape.major)
        for box, radius in zip(self._used_radii(), shape.ranges):
            box.setValue(radius)
        self.orientation.set_angles(shape.angles)
        self._redraw()

    def accept(self) -> None:
        # On macOS a button does not take the focus, so a number may still be half entered.
        if isinstance(box := self.focusWidget(), NumberBox):
            box.interpretText()
        self.chosen.emit(str(self.shape()))
        super().accept()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Let Enter in a box redraw the sketch, and not close the window."""
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter) or not isinstance(self.focusWidget(), NumberBox):
            super().keyPressEvent(event)

    def _used_radii(self) -> list[NumberBox]:
        return [self.radii[axis] for axis in ((0,), (0, 2), (0, 1, 2))[self.kind.currentIndex()]]

    def _redraw(self) -> None:
        shape = self.shape()
        count, views = len(shape.ranges), views_of(shape)
        for label, box, name, colour in zip(self._labels, self.radii, axis_names(3), axis_colours(3)):
            named = f'<span style="color: {colour}">■</span> ' + tr("{} radius").format(name)
            label.setText(named if count > 1 else tr("Radius"))
            for widget in (label, box):
                widget.setVisible(box in self._used_radii())
        self.orientation.setVisible(count > 1)
        self.orientation.set_dimensions(count)
        for position, sketch in enumerate(self.sketches):
            sketch.setVisible(position < len(views))
        for sketch, view in zip(self.sketches, views):
            sketch.show_view(shape, view)
        note = tr("The major radius is usually the longest, and the minor the shortest. Check their order.")
        is_in_order = shape.axes_by_length == list(range(count))
        self.summary.setText(search_in_words(shape) if is_in_order else f"<b>{note}</b>")

    def _lay_out(self) -> None:
        rows, left, body, whole = QFormLayout(), QVBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        rows.addRow(tr("Shape"), self.kind)
        for label, box in zip(self._labels, self.radii):
            box.setSingleStep(10)
            rows.addRow(label, box)
        left.addLayout(rows)
        left.addWidget(self.orientation)
        left.addStretch(1)
        left.addWidget(self.from_model)
        body.addLayout(left)
        for sketch in self.sketches:
            body.addWidget(sketch, 1)
        whole.addLayout(body, 1)
        whole.addWidget(self.summary)
        whole.addWidget(self.buttons)


def open_ellipsoid_dialog(start: Ellipsoid, of_model: Ellipsoid | None, parent: QWidget) -> EllipsoidDialog:
    dialog = EllipsoidDialog(start, of_model, parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    _open.add(dialog)
    dialog.destroyed.connect(lambda: _open.discard(dialog))
    dialog.open()
    return dialog
