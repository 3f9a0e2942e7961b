"""The sheet that the modeller's plots and the ellipsoid's sketches are drawn on."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

INK, GRID, FAINT = QColor("#30343a"), QColor("#e6e8eb"), QColor("#737a82")


def mouse_position(event: Any) -> QPointF:
    return event.position() if hasattr(event, "position") else event.localPos()


class Canvas(QWidget):
    """A white sheet with a title, in light and dark themes alike."""

    def __init__(self) -> None:
        super().__init__()
        self.title = ""
        self.setMinimumSize(220, 170)
        self.setMouseTracking(True)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def paintEvent(self, event: Any) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), QColor("white"))
            painter.setPen(INK)
            room = (self.width() - 8) / max(self.fontMetrics().horizontalAdvance(self.title), 1)
            self._scale_font(painter, min(room, 1))
            painter.drawText(QRectF(0, 2, self.width(), 1.3 * self.line), Qt.AlignmentFlag.AlignCenter, self.title)
            self._scale_font(painter, 0.8)
            self.draw(painter)

    def _scale_font(self, painter: QPainter, factor: float) -> None:
        font = self.font()
        font.setPointSizeF(max(factor * font.pointSizeF(), 6))
        painter.setFont(font)

    @property
    def line(self) -> int:
        return int(self.fontMetrics().height())

    def write(self, painter: QPainter, centre: QPointF, text: str) -> None:
        painter.drawText(QRectF(centre.x() - 200, centre.y() - 20, 400, 40), Qt.AlignmentFlag.AlignCenter, text)
