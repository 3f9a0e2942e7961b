"""The section on the map: drawing its line, and showing its corridor."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...core.sections.planes import Section

_RED, _FAINT = QColor(232, 48, 30), QColor(232, 48, 30, 45)
_DRAG_PIXELS = 8


def _band(canvas: Any, kind: Any, colour: QColor, width: int) -> QgsRubberBand:
    band = QgsRubberBand(canvas, kind)
    band.setColor(colour)
    band.setWidth(width)
    return band


def _discard(canvas: Any, band: QgsRubberBand) -> None:
    if not sip.isdeleted(band):
        canvas.scene().removeItem(band)
        sip.delete(band)


class LineTool(QgsMapTool):
    """The tool that draws a section's line.

    Click both ends, or drag from one to the other. With Shift a click makes a bend. Esc or a right click cancels.
    """

    finished = pyqtSignal(object)
    """The signal of the end, with the (n, 2) vertices in the map's CRS, or None if it was cancelled."""

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._points: list[QgsPointXY] = []
        self._band = _band(canvas, QgsWkbTypes.GeometryType.LineGeometry, _RED, 2)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton and not self._points:
            self._points.append(event.snapPoint())

    def canvasMoveEvent(self, event: Any) -> None:
        if self._points:
            self._band.setToGeometry(QgsGeometry.fromPolylineXY([*self._points, event.mapPoint()]), None)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self._finish(len(self._points) > 1)
        elif (
            self._points
            and (event.pixelPoint() - self.toCanvasCoordinates(self._points[-1])).manhattanLength() > _DRAG_PIXELS
        ):
            self._points.append(event.snapPoint())
            if not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
                self._finish(True)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._finish(False)

    def deactivate(self) -> None:
        self._clear()
        super().deactivate()

    def remove(self) -> None:
        self.canvas().unsetMapTool(self)
        _discard(self.canvas(), self._band)
        self.deleteLater()

    def _clear(self) -> None:
        self._points = []
        if not sip.isdeleted(self._band):
            self._band.reset(QgsWkbTypes.GeometryType.LineGeometry)

    def _finish(self, is_whole: bool) -> None:
        vertices = np.array([(point.x(), point.y()) for point in self._points])
        self._clear()
        self.finished.emit(vertices if is_whole else None)


class SectionMarks:
    """The line, its corridor, and the place that is pointed at."""

    def __init__(self, canvas: Any) -> None:
        kinds, self._canvas = QgsWkbTypes.GeometryType, canvas
        self._corridor = _band(canvas, kinds.PolygonGeometry, _FAINT, 0)
        self.line = _band(canvas, kinds.LineGeometry, _RED, 2)
        self._pointer = _band(canvas, kinds.PointGeometry, _RED, 2)

    def show(self, section: Section | None, crs: Any) -> None:
        line = corridor = QgsGeometry()
        if section is not None:
            line, half = QgsGeometry.fromPolylineXY([QgsPointXY(*xy) for xy in section.vertices]), section.corridor / 2
            ends = (np.array([(leg.start, leg.end)]).T * leg.axes[0] + leg.origin for leg in section.legs)
            sides = (half * leg.axes[2] for leg in section.legs)
            rings = ([*(pair + side), *(pair - side)[::-1]] for pair, side in zip(ends, sides))
            corridor = QgsGeometry.fromMultiPolygonXY([[[QgsPointXY(x, y) for x, y, _ in ring]] for ring in rings])
        self.line.setToGeometry(line, crs)
        self._corridor.setToGeometry(corridor, crs)

    def point(self, place: np.ndarray | None, crs: Any) -> None:
        point = QgsGeometry() if place is None else QgsGeometry.fromPointXY(QgsPointXY(*place[:2]))
        self._pointer.setToGeometry(point, crs)

    def remove(self) -> None:
        for band in (self._corridor, self.line, self._pointer):
            _discard(self._canvas, band)
