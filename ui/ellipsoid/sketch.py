"""An ellipsoid seen from one side, with its axes in colour."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF

from ...algorithms.translation import tr
from ...core.models.ellipsoid import Ellipsoid, PlaneOrientation
from ..canvas import FAINT, GRID, INK, Canvas

_BODY = QColor("#dfe9f3")


def axis_colours(dimensions: int) -> list[str]:
    return ["#d1600f", "#00875f", "#1f6fb2"] if dimensions == 3 else ["#d1600f", "#1f6fb2"]


class View(NamedTuple):
    title: str
    axes: np.ndarray
    """The directions that are right and up on the sketch."""
    sides: tuple[str, str, str]
    """The names of the left, the top and the right."""


def views_of(shape: Ellipsoid) -> list[View]:
    """The plan and, in 3D, the vertical sections across and along the strike."""
    views = [View(tr("Plan"), np.eye(2, 3), (tr("W"), tr("N"), tr("E")))]
    if len(shape.ranges) == 3:
        direction = PlaneOrientation.from_angles(shape.angles).dip_direction
        for title, right in ((tr("Cross-section"), direction), (tr("Long section"), direction - 90)):
            axes = np.array([[np.sin(np.radians(right)), np.cos(np.radians(right)), 0], [0, 0, 1]])
            views.append(View(title, axes, (f"{round(right + 180) % 360}°", tr("Up"), f"{round(right) % 360}°")))
    return views


class Sketch(Canvas):
    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[Ellipsoid, View] | None = None
        self.setMinimumSize(220, 220)
        self.setToolTip(tr("The outline of the whole ellipsoid, seen from this side. A dot marks the major axis."))

    def show_view(self, shape: Ellipsoid, view: View) -> None:
        self._shown, self.title = (shape, view), view.title
        self.update()

    def centre(self) -> QPointF:
        return QPointF(self.width() / 2, self.height() / 2 + self.line)

    def _radius(self) -> float:
        return float(min(self.width() / 2 - 2 * self.line, self.height() / 2 - 1.6 * self.line))

    def draw(self, painter: QPainter) -> None:
        if self._shown is None:
            return
        (shape, view), centre, radius = self._shown, self.centre(), self._radius()
        dimensions = max(len(shape.ranges), 2)
        lengths = np.broadcast_to(shape.ranges, dimensions) * radius / max(shape.ranges)
        spokes = lengths[:, None] * shape.rotation(dimensions) @ view.axes[:, :dimensions].T * (1, -1)
        # The shadow of an ellipsoid is the ellipse whose semi-axes are the singular vectors of its projected axes.
        _, sizes, directions = np.linalg.svd(spokes)
        turns = np.linspace(0, 2 * np.pi, 73)
        outline = (np.c_[np.cos(turns), np.sin(turns)] * sizes) @ directions

        painter.setPen(GRID)
        for step in (QPointF(radius, 0), QPointF(0, radius)):
            painter.drawLine(centre - step, centre + step)
        painter.setPen(FAINT)
        painter.setBrush(_BODY)
        painter.drawPolygon(QPolygonF([centre + QPointF(*point) for point in outline]))
        if len(shape.ranges) > 1:
            for spoke, colour in reversed(list(zip(spokes, axis_colours(dimensions)))):
                painter.setPen(QPen(QColor(colour), 2.5))
                painter.drawLine(centre - QPointF(*spoke), centre + QPointF(*spoke))
            painter.setBrush(painter.pen().color())
            painter.drawEllipse(centre + QPointF(*spokes[0]), 3, 3)
        painter.setPen(INK)
        across, up = QPointF(radius + 1.1 * self.line, 0), QPointF(0, radius + 0.6 * self.line)
        for name, place in zip(view.sides, (centre - across, centre - up, centre + across)):
            self.write(painter, place, name)
