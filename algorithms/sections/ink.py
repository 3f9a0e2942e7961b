"""Pens, text and the mapping from a section to the page, which everything on a sheet uses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen, QPolygonF

from ...core.arithmetic import round_number
from .scene import View

INK, GREY, RULE, GROUND = "#1a1a1a", "#5a5a5a", "#e2e2e2", "#7a4a1e"
TEXT_SIZE = 12
# None of these is in the ramps of the blocks.
_OUTLINES = ("#e8301e", "#ff9f1c", "#ff5fc8", "#000000", "#00a8ff", "#9a6324", "#8c8c8c")
_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine)


@dataclass(frozen=True)
class Plot:
    """A view, and the rectangle of the page that shows it. The page is measured in pixels of an ordinary screen."""

    view: View
    box: QRectF

    @property
    def scales(self) -> np.ndarray:
        """The pixels for each unit across and up. The second is negative, because the page counts downward."""
        view = self.view
        return np.array([self.box.width() / (view.right - view.left), self.box.height() / (view.bottom - view.top)])

    def to_page(self, places: np.ndarray) -> np.ndarray:
        return (places[..., :2] - (self.view.left, self.view.top)) * self.scales + (self.box.left(), self.box.top())

    def from_page(self, pixels: np.ndarray) -> np.ndarray:
        return (pixels - (self.box.left(), self.box.top())) / self.scales + (self.view.left, self.view.top)

    def shows(self, places: np.ndarray) -> np.ndarray:
        left, right, bottom, top = self.view
        return (places[:, 0] >= left) & (places[:, 0] <= right) & (places[:, 1] >= bottom) & (places[:, 1] <= top)

    def path(self, lines: Iterable[np.ndarray]) -> QPainterPath:
        path = QPainterPath()
        for line in lines:
            # Qt cannot fill a shape that reaches very far off the page.
            path.addPolygon(QPolygonF([QPointF(*point) for point in self.to_page(line).clip(-1e6, 1e6).tolist()]))
        return path

    def segments(self, ends: np.ndarray) -> list[QLineF]:
        return [QLineF(*row) for row in self.to_page(ends).reshape(-1, 4).tolist()]


@contextmanager
def kept_state(painter: QPainter) -> Iterator[None]:
    painter.save()
    try:
        yield
    finally:
        painter.restore()


def pen(colour: Any, width: float = 1.0, *, rounded: bool = False) -> QPen:
    cap = Qt.PenCapStyle.RoundCap if rounded else Qt.PenCapStyle.FlatCap
    return QPen(QColor(colour), width, Qt.PenStyle.SolidLine, cap, Qt.PenJoinStyle.RoundJoin)


def outline_pen(position: int) -> QPen:
    """The pen for the wireframe at that position in its layer."""
    turn, colour = divmod(position, len(_OUTLINES))
    made = pen(_OUTLINES[colour], 1.6)
    made.setStyle(_DASHES[turn % len(_DASHES)])
    return made


def font(size: int = TEXT_SIZE, *, bold: bool = False) -> QFont:
    made = QFont()
    made.setPixelSize(size)
    made.setBold(bold)
    # Text then has the same width on the screen and in print.
    made.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return made


def text_box(text: str, x: float, y: float, face: QFont, align: float = 0.0) -> QRectF:
    """The box of a line of text centred on `y`. With an `align` of 0 it starts at `x`, and with 1 it ends there."""
    metrics = QFontMetricsF(face)
    width = metrics.horizontalAdvance(text)
    return QRectF(x - align * width, y - metrics.height() / 2, width, metrics.height())


def write(
    painter: QPainter, text: str, x: float, y: float, face: QFont, align: float = 0.0, colour: str = INK
) -> QRectF:
    box = text_box(text, x, y, face, align)
    painter.setFont(face)
    painter.setPen(QColor(colour))
    painter.drawText(QPointF(box.left(), box.top() + QFontMetricsF(face).ascent()), text)
    return box


def shortened(text: str, face: QFont, width: float) -> str:
    return str(QFontMetricsF(face).elidedText(text, Qt.TextElideMode.ElideRight, width))


def wrapped(text: str, face: QFont, width: float) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and text_box(f"{lines[-1]} {word}", 0, 0, face).width() <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(shortened(word, face, width))
    return lines


def round_steps(low: float, high: float, count: float) -> np.ndarray:
    """Round numbers between the limits, about `count` of them."""
    step = round_number((high - low) / max(count, 1.5))
    return np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1) * step + 0.0


def coordinate(value: float, decimals: int = 3) -> str:
    return f"{round(float(value), decimals) + 0:,.12g}"
