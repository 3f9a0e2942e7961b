"""The variogram in every direction of a plane, with the variogram model's ranges over it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from ...algorithms.translation import tr
from ...core.arithmetic import significant
from ...core.models.model import Model, main_shape
from ...core.variography.editing import range_along
from ...core.variography.experimental import VariogramCurve
from ...core.variography.views import SECTORS, LagSettings, Plane, angles_towards, plane_axes, pointed_axis
from ..canvas import INK, Canvas, mouse_position
from .lags import plane_titles

_VIRIDIS = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])
_FEWEST_PAIRS = 5


def _colour(share: float) -> QColor:
    stops = np.linspace(0, 1, len(_VIRIDIS))
    return QColor(*(int(np.interp(share, stops, channel)) for channel in _VIRIDIS.T))


class VariogramMap(Canvas):
    pointed = pyqtSignal(object)
    """The signal of a click, with the angles that it asks for."""

    def __init__(self) -> None:
        super().__init__()
        self.sectors: Sequence[VariogramCurve] = ()
        self._model: Model | None = None
        self._lag_settings, self._dimensions = LagSettings(), 2
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setToolTip(tr("Click in the direction where the values stay low for longest. The model turns that way."))

    def show_sectors(self, sectors: Sequence[VariogramCurve], lag_settings: LagSettings, dimensions: int) -> None:
        self.sectors, self._lag_settings, self._dimensions = sectors, lag_settings, dimensions
        self.title = tr("Variogram map: {}").format(plane_titles()[lag_settings.plane][0].lower())
        self.update()

    def show_model(self, model: Model | None) -> None:
        self._model = model
        self.update()

    def centre(self) -> QPointF:
        return QPointF(self.width() / 2 - self.line, self.height() / 2 + self.line)

    def _radius(self) -> float:
        return float(min(self.width() / 2 - 3 * self.line, self.height() / 2 - 1.5 * self.line))

    def draw(self, painter: QPainter) -> None:
        values = np.array([np.where(curve.pairs >= _FEWEST_PAIRS, curve.values, np.nan) for curve in self.sectors])
        if not np.isfinite(values).any():
            return
        low, high = np.nanquantile(values, [0.02, 0.95])
        centre, radius = self.centre(), self._radius()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        # From the outside in, each wedge covering the middle of the one before.
        for lag in range(values.shape[1] - 1, -1, -1):
            reach = radius * (lag + 1) / values.shape[1]
            for sector in range(2 * SECTORS):
                value, wedge = values[sector % SECTORS, lag], QPainterPath(centre)
                box = QRectF(centre.x() - reach, centre.y() - reach, 2 * reach, 2 * reach)
                wedge.arcTo(box, (sector - 0.5) * 180 / SECTORS, 180 / SECTORS)
                colour = QColor("#eeeeee") if np.isnan(value) else _colour((value - low) / (high - low or 1))
                painter.fillPath(wedge, colour)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._draw_key(painter, low, high)
        if self._model is not None:
            self._draw_model(painter, self._model)

    def _draw_key(self, painter: QPainter, low: float, high: float) -> None:
        centre, radius, left = self.centre(), self._radius(), self.width() - 2.2 * self.line
        for step in range(32):
            top = centre.y() + radius * (0.5 - (step + 1) / 32)
            painter.fillRect(QRectF(left, top, 10, radius / 32 + 1), _colour(step / 31))
        painter.setPen(INK)
        for value, side in ((low, 1), (high, -1)):
            self.write(
                painter, QPointF(left + 5, centre.y() + side * (radius + self.line) / 2), f"{significant(value, 3):g}"
            )
        plane = self._lag_settings.plane
        top = {Plane.PLAN: tr("N"), Plane.OF_LENS: tr("up the dip")}.get(plane, tr("up"))
        if plane is not Plane.PLAN:
            east, north, _ = plane_axes(plane, self._lag_settings.angles, 3)[0]
            corner = centre + QPointF(radius - 0.5 * self.line, radius - 0.2 * self.line)
            self.write(painter, corner, f"{round(np.degrees(np.arctan2(east, north))) % 360}° →")
        self.write(painter, centre - QPointF(0, radius + 0.4 * self.line), top)

    def _draw_model(self, painter: QPainter, model: Model) -> None:
        plane, angles, dimensions = self._lag_settings.plane, self._lag_settings.angles, self._dimensions
        centre, radius, axes = self.centre(), self._radius(), plane_axes(plane, angles, dimensions)
        scale, turns = radius / self.sectors[0].edges[-1], np.linspace(0, 2 * np.pi, 73)
        outline = [
            spoke * min(range_along(main_shape(model), spoke @ axes) * scale, radius)
            for spoke in np.c_[np.cos(turns), np.sin(turns)]
        ]
        painter.setPen(QPen(QColor("white"), 2))
        painter.drawPolyline(QPolygonF([centre + QPointF(right, -up) for right, up in outline]))
        axis = axes @ pointed_axis(plane, angles, dimensions)
        if length := np.linalg.norm(axis):
            end = QPointF(axis[0], -axis[1]) * float(radius / length)
            painter.setPen(QPen(QColor("white"), 1, Qt.PenStyle.DashLine))
            painter.drawLine(centre - end, centre + end)

    def mousePressEvent(self, event: Any) -> None:
        offset = mouse_position(event) - self.centre()
        if self.sectors and 0 < np.hypot(offset.x(), offset.y()) <= self._radius():
            self.pointed.emit(
                angles_towards(self._lag_settings.plane, self._lag_settings.angles, offset.x(), -offset.y())
            )
