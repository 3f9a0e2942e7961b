"""Boxes for an orientation, as a plane and as GSLIB's angles. Typing in either set changes the other."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import QSignalBlocker, pyqtSignal
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QGridLayout, QLabel, QWidget

from ...algorithms.translation import tr
from ...core.models.ellipsoid import PlaneOrientation


def angle_titles() -> list[str]:
    return [tr("Azimuth"), tr("Dip"), tr("Rake")]


class NumberBox(QDoubleSpinBox):
    """A box that shows no trailing zeros, and announces a number only when it is typed in full."""

    def __init__(self, minimum: float, maximum: float, decimals: int, hint: str) -> None:
        super().__init__()
        self.setDecimals(decimals)
        self.setRange(minimum, maximum)
        self.setKeyboardTracking(False)
        self.setToolTip(hint)

    def textFromValue(self, value: float) -> str:
        return str(super().textFromValue(value)).rstrip("0").rstrip(self.locale().decimalPoint())


class OrientationBoxes(QWidget):
    turned = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._grid, self._only_in_3d = QGridLayout(self), list[QWidget]()
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(2)
        pitch_hint = tr(
            "The angle in the plane, from the strike down to the major axis. The strike is the dip direction minus "
            "90°. A pitch of 0° or 180° is horizontal, and 90° is straight down the dip."
        )
        self.plane = [
            NumberBox(0, 90, 1, tr("The dip of the plane of the major and semi-major axes. 90° is vertical.")),
            NumberBox(0, 360, 1, tr("The direction that the plane dips towards, clockwise from north.")),
            NumberBox(0, 180, 1, pitch_hint),
        ]
        self.angles = [
            NumberBox(-360, 360, 1, tr("The direction of the major axis, clockwise from north.")),
            NumberBox(-360, 360, 1, tr("The plunge of the major axis. A negative angle points down.")),
            NumberBox(-360, 360, 1, tr("The rotation about the major axis, clockwise when you look along it.")),
        ]
        self.dip, self.dip_direction, self.pitch = self.plane
        self._add_row(0, tr("Plane of the lens or layer"), [tr("Dip"), tr("Dip direction"), tr("Pitch")], self.plane)
        self._add_row(3, tr("The same as GSLIB angles of the major axis"), angle_titles(), self.angles)
        for box in self.plane:
            box.valueChanged.connect(self._follow_plane)
        for box in self.angles:
            box.valueChanged.connect(self._follow_angles)
        self._show_plane()

    def values(self) -> list[float]:
        """Azimuth, dip and rake."""
        return [box.value() for box in self.angles]

    def set_angles(self, angles: Sequence[float]) -> None:
        """Set the angles without a signal. The plane stays as it was typed if it gives these angles."""
        _set_quietly(self.angles, [*angles, 0.0, 0.0, 0.0])
        if self.values() != _angles_of([box.value() for box in self.plane]):
            self._show_plane()

    def set_dimensions(self, dimensions: int) -> None:
        for widget in self._only_in_3d:
            widget.setVisible(dimensions == 3)

    def _show_plane(self) -> None:
        """Show the plane, in whole degrees if they fit. With rounded angles, 245° could come back as 245.1°."""
        exact = PlaneOrientation.from_angles(self.values())
        whole = [round(angle) for angle in exact]
        _set_quietly(self.plane, whole if _angles_of(whole) == self.values() else exact)

    def _follow_plane(self) -> None:
        _set_quietly(self.angles, _angles_of([box.value() for box in self.plane]))
        self.turned.emit()

    def _follow_angles(self) -> None:
        self._show_plane()
        self.turned.emit()

    def _add_row(self, row: int, heading: str, titles: Sequence[str], boxes: Sequence[NumberBox]) -> None:
        caption = QLabel(f"<i>{heading}</i>")
        caption.setContentsMargins(0, 6, 0, 0)
        self._grid.addWidget(caption, row, 0, 1, 3)
        self._only_in_3d.append(caption)
        for column, (title, box) in enumerate(zip(titles, boxes)):
            label = QLabel(title)
            box.setSuffix("°")
            box.setSingleStep(5)
            self._grid.addWidget(label, row + 1, column)
            self._grid.addWidget(box, row + 2, column)
            if box is not self.angles[0]:
                self._only_in_3d += [label, box]


def _angles_of(plane: Sequence[float]) -> list[float]:
    return [round(angle, 1) + 0.0 for angle in PlaneOrientation(*plane).angles()]


def _set_quietly(boxes: Sequence[NumberBox], numbers: Sequence[float]) -> None:
    for box, number in zip(boxes, numbers):
        with QSignalBlocker(box):
            box.setValue(number + 0.0 if abs(number) <= 360 else number % 360)
