"""The controls for lags and directions."""

from __future__ import annotations

from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QGroupBox

from ...algorithms.framework.parameters.variograms import measure_titles
from ...algorithms.translation import tr
from ...core.variography.experimental import MAX_LAGS
from ...core.variography.measures import LIKE_VARIOGRAM
from ...core.variography.views import LagSettings, Plane
from ..ellipsoid.orientation import OrientationBoxes
from .inputs import narrow


def plane_titles() -> list[tuple[str, str]]:
    """The title of each `Plane`, and of the angle that a click on its map sets."""
    return [
        (tr("Plan"), tr("azimuth")),
        (tr("Along the azimuth"), tr("dip of the major axis")),
        (tr("Across the major axis"), tr("rake")),
        (tr("Across the strike"), tr("dip of the plane")),
        (tr("In the plane"), tr("pitch")),
    ]


class LagControls(QGroupBox):
    changed = pyqtSignal()
    turned = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(tr("Axes and lags"))
        self._rows, usual = QFormLayout(self), LagSettings()
        self.measure = QComboBox()
        self.measure.addItem(tr("Automatic"), None)
        for measure in LIKE_VARIOGRAM:
            self.measure.addItem(measure_titles()[measure], measure)
        self.measure.setToolTip(
            tr("What the plots show, and what a fit follows. Each type is scaled to the units of the variogram.")
        )
        self.measure.currentIndexChanged.connect(self.changed)
        self._rows.addRow(tr("Type of variogram"), narrow(self.measure))
        self.orientation, self.plane = OrientationBoxes(), QComboBox()
        self.orientation.turned.connect(self.turned)
        self._rows.addRow(self.orientation)
        self.plane.addItems([tr("{} (sets the {})").format(*titles) for titles in plane_titles()])
        self.plane.setToolTip(tr("The plane of the variogram map. A click on the map sets one angle."))
        self.plane.currentIndexChanged.connect(self.changed)
        self._rows.addRow(tr("Variogram map"), narrow(self.plane))
        self.width_box = self._number(tr("Lag width"), tr("Use about the distance between holes."), 0, 1e9, 3)
        hint = tr("The number of distance classes.")
        self.count = self._number(tr("Number of lags"), hint, 2, MAX_LAGS, 0, usual.lags)
        hint = tr("A pair of samples is used if it is within this many degrees of the axis.")
        self.tolerance = self._number(tr("Angle tolerance"), hint, 1, 90, 1, usual.tolerance)
        hint = tr("The largest distance that a pair of samples may lie to the side of the axis.")
        self.bandwidth = self._number(tr("Bandwidth"), hint, 0, 1e9, 3)
        self.down_hole = self._number(tr("Down-hole lag"), tr("Use about the length of a composite."), 0, 1e9, 3)
        self.bandwidth.setSpecialValueText(tr("No limit"))
        for box in (self.width_box, self.count, self.tolerance, self.bandwidth, self.down_hole):
            box.valueChanged.connect(self.changed)
        for box in (self.width_box, self.down_hole):
            box.setSpecialValueText(tr("Automatic"))

    def lag_settings(self) -> LagSettings:
        return LagSettings(
            self.width_box.value(),
            round(self.count.value()),
            self.tolerance.value(),
            self.bandwidth.value(),
            self.down_hole.value(),
            self.orientation.values(),
            Plane(self.plane.currentIndex()),
            self.measure.currentData(),
        )

    def show_used(self, used: LagSettings, has_holes: bool) -> None:
        self.orientation.set_angles(used.angles)
        for box, width in ((self.width_box, used.width), (self.down_hole, used.down_hole_width)):
            box.setSpecialValueText(tr("Automatic") if box.value() else tr("Automatic: {:g}").format(width))
        is_solid = len(used.angles) > 1
        self.orientation.set_dimensions(3 if is_solid else 2)
        for widget, shown in ((self.down_hole, has_holes), (self.plane, is_solid)):
            widget.setVisible(shown)
            self._rows.labelForField(widget).setVisible(shown)

    def _number(
        self, title: str, hint: str, minimum: float, maximum: float, decimals: int, default: float = 0.0
    ) -> QgsDoubleSpinBox:
        box = QgsDoubleSpinBox()
        box.setDecimals(decimals)
        box.setRange(minimum, maximum)
        box.setValue(default)
        box.setClearValue(default)
        box.setKeyboardTracking(False)
        box.setToolTip(hint)
        self._rows.addRow(title, box)
        return box
