"""One experimental variogram with the variogram model over it, and handles to drag."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF

from ...algorithms.translation import tr
from ...core.models.model import Model
from ...core.variography import display, editing
from ...core.variography.editing import Handle
from ...core.variography.experimental import VariogramCurve
from ..canvas import FAINT, GRID, INK, Canvas, mouse_position

_SAMPLES, _MODEL, _BARS = QColor("#1f6fb2"), QColor("#d1600f"), QColor("#d5e3f0")
_GRASP = 10


def ticks(low: float, high: float) -> np.ndarray:
    """Round numbers for an axis, about five of them."""
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10((high - low) / 6))
    step = steps[steps >= (high - low) / 6.001][0]
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0


class Plot(Canvas):
    grasped = pyqtSignal()
    moved = pyqtSignal(object, object)
    """The signal of a drag, with the curve and the handle at its new place."""
    released = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.curve: VariogramCurve | None = None
        self.model: Model | None = None
        self._dimensions, self._unit, self._variance = 2, "", 0.0
        self._limits = (0.0, 1.0)
        self._held: tuple[Handle, QPointF] | None = None

    def show_curve(
        self,
        title: str,
        curve: VariogramCurve,
        dimensions: int,
        unit: str,
        variance: float,
        limits: tuple[float, float],
    ) -> None:
        self.title, self.curve, self._dimensions, self._unit = title, curve, dimensions, unit
        self._variance, self._limits = variance, limits
        self.update()

    def show_model(self, model: Model | None) -> None:
        self.model = model
        self.update()

    def handles(self) -> list[Handle]:
        """The handles to drag. Down the holes, whose directions vary, only the nugget has one."""
        if self.curve is None or self.model is None:
            return []
        found = editing.handles(self.model, self.curve, self._dimensions)
        return [handle for handle in found if self.curve.direction is not None or handle.distance == 0]

    def place(self, distance: float, height: float) -> QPointF:
        area, (low, high) = self._area(), self._limits
        return QPointF(
            area.left() + area.width() * distance / self._reach(),
            area.bottom() - area.height() * (height - low) / (high - low),
        )

    def place_of(self, handle: Handle) -> QPointF:
        """Where a handle is drawn. One beyond the last lag is drawn at the edge."""
        return self.place(min(handle.distance, self._reach()), handle.height)

    def _reach(self) -> float:
        return 1.0 if self.curve is None else float(self.curve.edges[-1])

    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(3 * self.line, 1.7 * self.line, -self.line, -2.1 * self.line)

    def draw(self, painter: QPainter) -> None:
        if self.curve is None:
            return
        self._draw_axes(painter)
        painter.setClipRect(self._area().adjusted(-7, -7, 7, 7))
        self._draw_lags(painter, self.curve)
        if self.curve.direction is None and (nugget := display.down_hole_nugget(self.curve)) is not None:
            self._draw_nugget(painter, nugget)
        if self.model is None:
            return
        distances = np.linspace(1e-6, 1, 120) * self._reach()
        heights = display.model_values(self.model, self.curve, distances, self._dimensions)
        painter.setPen(QPen(_MODEL, 2))
        painter.drawPolyline(QPolygonF([self.place(*point) for point in zip(distances, heights)]))
        for handle in self.handles():
            centre = self.place_of(handle)
            painter.setBrush(_MODEL if handle.distance <= self._reach() else QColor("white"))
            painter.drawRect(QRectF(centre.x() - 4, centre.y() - 4, 8, 8))

    def _draw_axes(self, painter: QPainter) -> None:
        area, (low, high), reach = self._area(), self._limits, self._reach()
        lines = [(tick, (tick, low), (tick, high), QPointF(0, 0.6 * self.line)) for tick in ticks(0, reach)]
        lines += [(tick, (0, tick), (reach, tick), QPointF(-1.5 * self.line, 0)) for tick in ticks(low, high)]
        for tick, start, end, offset in lines:
            painter.setPen(GRID)
            painter.drawLine(self.place(*start), self.place(*end))
            painter.setPen(INK)
            self.write(painter, self.place(*start) + offset, f"{tick:.6g}")
        caption = tr("Distance ({})").format(self._unit)
        self.write(painter, QPointF(area.center().x(), area.bottom() + 1.5 * self.line), caption)
        painter.setPen(QPen(FAINT, 1, Qt.PenStyle.DashLine))
        painter.drawLine(self.place(0, self._variance), self.place(reach, self._variance))

    def _draw_lags(self, painter: QPainter, curve: VariogramCurve) -> None:
        area = self._area()
        if not curve.pairs.any():
            painter.setPen(FAINT)
            self.write(painter, area.center(), tr("No pairs. Increase the lag width or the tolerance."))
            return
        width, most = area.width() / len(curve.pairs), int(curve.pairs.max())
        for lag in np.flatnonzero(curve.pairs):
            height = 0.2 * area.height() * curve.pairs[lag] / most
            painter.fillRect(
                QRectF(area.left() + (lag + 0.1) * width, area.bottom() - height, 0.8 * width, height), _BARS
            )
        painter.setPen(FAINT)
        corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
        painter.drawText(area.adjusted(0, 0, -2, 0), corner, tr("up to {:,} pairs").format(most))
        painter.setPen(QPen(_SAMPLES, 1.2))
        for lag in np.flatnonzero(~np.isnan(curve.values)):
            painter.setBrush(_SAMPLES if curve.pairs[lag] >= display.FEW_PAIRS else QColor("white"))
            painter.drawEllipse(self.place(curve.distances[lag], curve.values[lag]), 3, 3)

    def _draw_nugget(self, painter: QPainter, nugget: float) -> None:
        start = self.place(0, nugget)
        painter.setPen(QPen(_SAMPLES, 1, Qt.PenStyle.DotLine))
        painter.drawLine(start, self.place(self._reach(), nugget))
        corner = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop
        painter.drawText(self._area().adjusted(4, 0, 0, 0), corner, tr("Nugget about {:g}").format(nugget))

    def _handle_at(self, position: QPointF) -> Handle | None:
        near = [(QLineF(position, self.place_of(handle)).length(), handle) for handle in self.handles()]
        gap, handle = min(near, default=(np.inf, None))
        return handle if gap <= _GRASP else None

    def mousePressEvent(self, event: Any) -> None:
        handle = self._handle_at(mouse_position(event))
        if handle is not None and event.button() == Qt.MouseButton.LeftButton:
            self._held = handle, mouse_position(event)
            self.grasped.emit()

    def mouseMoveEvent(self, event: Any) -> None:
        position = mouse_position(event)
        if self._held is None:
            self._hover(position)
            return
        (handle, start), area, reach = self._held, self._area(), self._reach()
        shift, distance = position - start, handle.distance
        # A hand that moves up or down never does so exactly; the range stays until it clearly moves sideways.
        if distance and abs(shift.x()) > 3:
            distance = max(min(distance, reach) + reach * shift.x() / area.width(), reach / 200)
        rise = -shift.y() / area.height() * np.ptp(self._limits) if abs(shift.y()) > 3 else 0.0
        self.moved.emit(self.curve, Handle(handle.structure, distance, handle.height + float(rise)))

    def mouseReleaseEvent(self, event: Any) -> None:
        if self._held is not None:
            self._held = None
            self.released.emit()

    def _hover(self, position: QPointF) -> None:
        self.setCursor(Qt.CursorShape.SizeAllCursor if self._handle_at(position) else Qt.CursorShape.ArrowCursor)
        curve, area, tip = self.curve, self._area(), ""
        if curve is not None and area.contains(position):
            lag = min(int((position.x() - area.left()) / area.width() * len(curve.pairs)), len(curve.pairs) - 1)
            if curve.pairs[lag]:
                tip = tr("{:,} pairs at {:.4g} {}: {:.4g}").format(
                    curve.pairs[lag], curve.distances[lag], self._unit, curve.values[lag]
                )
        self.setToolTip(tip)
