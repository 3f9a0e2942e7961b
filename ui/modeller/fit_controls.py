"""The buttons that fit a variogram model, and their options."""

from __future__ import annotations

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QHBoxLayout, QVBoxLayout, QWidget

from ...algorithms.translation import tr
from ...core.models.ellipsoid import SPHERE
from ...core.models.model import Model
from ...core.runtime.log import OreKrigeError
from ...core.variography.fitting import FitOptions
from ...core.variography.views import LagSettings
from .editor import button


class FitControls(QWidget):
    asked = pyqtSignal(bool)
    """The signal that asks for a fit, with whether to keep the user's axes."""

    def __init__(self) -> None:
        super().__init__()
        self.isotropic = QCheckBox(tr("Same range in all directions"))
        self.same_kinds = QCheckBox(tr("Keep the types of structure"))
        self.nugget_from_holes = QCheckBox(tr("Keep the down-hole plot's nugget"))
        self.nugget_from_holes.setToolTip(tr("The fit keeps the nugget that the dotted line shows."))
        self.nugget_from_holes.hide()
        self.automatic = button(
            tr("Fit automatically"), tr("Fits a new model, and finds its axes too."), lambda: self.asked.emit(False)
        )
        self.along_axes = button(
            tr("Fit along my axes"),
            tr("Fits new sills and ranges, and keeps the orientation that you have set."),
            lambda: self.asked.emit(True),
        )
        self.isotropic.toggled.connect(self.along_axes.setDisabled)
        column, row = QVBoxLayout(self), QHBoxLayout()
        column.setContentsMargins(0, 0, 0, 0)
        for box in (self.isotropic, self.same_kinds, self.nugget_from_holes):
            column.addWidget(box)
        row.addWidget(self.automatic)
        row.addWidget(self.along_axes)
        column.addLayout(row)

    def show_used(self, has_down_hole_nugget: bool) -> None:
        self.nugget_from_holes.setVisible(has_down_hole_nugget)

    def options(self, model: Model | None, lag_settings: LagSettings, along_axes: bool) -> FitOptions:
        structures = model.structures if model and self.same_kinds.isChecked() else ()
        shaped = sorted((one.ellipsoid.major, one.kind) for one in structures if one.ellipsoid)
        if len(shaped) > 3:
            raise OreKrigeError(tr("Up to three structures can be fitted in addition to the nugget. Remove some."))
        return FitOptions(
            kinds=[kind for _, kind in shaped],
            shape=SPHERE if self.isotropic.isChecked() else None,
            reach=lag_settings.width * lag_settings.lags or None,
            angles=lag_settings.angles if along_axes else (),
            measure=lag_settings.measure,
        )
