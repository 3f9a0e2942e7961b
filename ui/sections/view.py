"""The widget that shows a section. It zooms, pans, and tells where the pointer is."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ...algorithms.sections.scene import Picture, View
from ...algorithms.sections.sheet import Sheet
from ...core.sections.planes import Bench
from ..canvas import mouse_position
from ..extras import failing_alone

_STEPS = {Qt.Key.Key_PageUp: 1, Qt.Key.Key_Up: 1, Qt.Key.Key_PageDown: -1, Qt.Key.Key_Down: -1}
_ZOOM_KEYS = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}
_ZOOM, _CLICK_PIXELS = 1.3, 4


class SectionView(QWidget):
    stepped = pyqtSignal(int)
    pointed = pyqtSignal(object)
    """The signal of the pointer, with the place across and up, or None when it is outside the frame."""
    clicked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.picture: Picture | None = None
        self.exaggeration, self.message = 1.0, ""
        self._whole = View(0, 1, 0, 1)
        self._zoomed: View | None = None
        self._pressed: tuple[np.ndarray, Sheet] | None = None
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setMinimumSize(360, 260)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def sizeHint(self) -> QSize:
        return QSize(640, 480)

    def show_picture(self, picture: Picture, *, keep_view: bool) -> None:
        """Show a picture. A kept view holds still, so that sections can be compared, but grows to hide nothing."""
        if not keep_view or self.picture is None:
            self._whole, self._zoomed = picture.whole_view(), None
        elif not picture.is_empty:
            self._whole = self._whole.joined(picture.whole_view())
        self.picture = picture
        self.update()

    def show_message(self, message: str) -> None:
        self.picture, self.message = None, message
        self.update()

    def fit(self) -> None:
        if self.picture is not None:
            self.show_picture(self.picture, keep_view=False)

    def sheet(self, size: tuple[float, float] | None = None) -> Sheet | None:
        """What is shown, on a page of any size."""
        if self.picture is None:
            return None
        width, height = size or (self.width(), self.height())
        return Sheet(self.picture, width, height, self._zoomed or self._whole, self.exaggeration)

    def paintEvent(self, event: Any) -> None:
        with QPainter(self) as painter, failing_alone("Section viewer"):
            painter.fillRect(self.rect(), QColor("white"))
            if (sheet := self.sheet()) is not None:
                sheet.paint(painter, self.devicePixelRatioF())
            else:
                painter.setPen(QColor("#444444"))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(30, 0, -30, 0), int(flags), self.message)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in _STEPS:
            self.stepped.emit(_STEPS[event.key()])
        elif event.key() == Qt.Key.Key_Home:
            self.fit()
        elif event.key() in _ZOOM_KEYS and (sheet := self.sheet()) is not None:
            middle = sheet.plot.box.center()
            self._zoom(sheet, np.array([middle.x(), middle.y()]), _ZOOM ** _ZOOM_KEYS[event.key()])
        else:
            super().keyPressEvent(event)

    def wheelEvent(self, event: Any) -> None:
        if (sheet := self.sheet()) is not None:
            self._zoom(sheet, _pixel(event), _ZOOM ** (event.angleDelta().y() / 120))

    def mousePressEvent(self, event: Any) -> None:
        if (sheet := self.sheet()) is not None:
            self._pressed = _pixel(event), sheet

    def mouseMoveEvent(self, event: Any) -> None:
        if self._pressed is None:
            self.pointed.emit(self._place(event))
        elif np.abs(_pixel(event) - self._pressed[0]).max() > _CLICK_PIXELS:
            start, sheet = self._pressed
            (across, up), (left, right, bottom, top) = (start - _pixel(event)) / sheet.plot.scales, sheet.plot.view
            self._look_at(View(left + across, right + across, bottom + up, top + up))

    def mouseReleaseEvent(self, event: Any) -> None:
        pressed, self._pressed = self._pressed, None
        if pressed is not None and np.abs(_pixel(event) - pressed[0]).max() <= _CLICK_PIXELS:
            self.clicked.emit(self._place(event))

    def leaveEvent(self, event: Any) -> None:
        self.pointed.emit(None)

    def _place(self, event: Any) -> np.ndarray | None:
        if (sheet := self.sheet()) is None:
            return None
        place = sheet.plot.from_page(_pixel(event))
        return place if sheet.plot.shows(place[None])[0] else None

    def _zoom(self, sheet: Sheet, pixel: np.ndarray, factor: float) -> None:
        """Zoom so that the place under the pointer stays there, and the frame grows to fill the widget."""
        box, scales = sheet.plot.box, sheet.plot.scales * factor
        across, down = sheet.room / scales
        whole, is_bench = self._whole, isinstance(sheet.picture.plane, Bench)
        covered = min(across / (whole.right - whole.left), -down / (whole.top - whole.bottom))
        # Beyond the frame of a bench there may be blocks round a stray hole.
        if covered >= 1 and not is_bench:
            self._zoomed = None
            self.update()
        elif 1e-3 < covered < 50:
            left, top = sheet.plot.from_page(pixel) - (pixel - (box.left(), box.top())) / scales
            self._look_at(View(left, left + across, top + down, top))

    def _look_at(self, view: View) -> None:
        if self.picture is not None and not isinstance(self.picture.plane, Bench):
            # A section ends where its line does.
            width = min(view.right - view.left, self._whole.right)
            left = float(np.clip(view.left, 0, self._whole.right - width))
            view = view._replace(left=left, right=left + width)
        self._zoomed = View(*map(float, view))
        self.update()


def _pixel(event: Any) -> np.ndarray:
    position = mouse_position(event)
    return np.array([position.x(), position.y()])
