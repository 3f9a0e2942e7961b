"""A picture laid out on a page, and pages as PNG images or as a PDF file."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path

from qgis.PyQt.QtCore import QBuffer, QIODevice, QMarginsF, QRectF
from qgis.PyQt.QtGui import QColor, QImage, QPageLayout, QPageSize, QPainter, QPdfWriter

from ...core.runtime.cancellation import checkpoint
from ...core.sections.planes import Bench
from .axes import notes, paint_axes, paint_rules, place_title
from .contents import paint_contents
from .ink import GREY, Plot, font, kept_state, shortened, wrapped, write
from .legend import Legend
from .scene import Picture, View

_EDGE, _TOP, _BELOW, _NOTE_LINE = 10, 70, 46, 14
_LEGEND_GAP, _LEGEND_WIDTH, _LEGEND_HEIGHT = 16, 136, 380
_NARROWEST = 620
_LEFT_OF_SECTION, _LEFT_OF_BENCH = 66, 92
PAGE = (1020, 700)
"""The size of an A4 page on its side, less its margins, in pixels of a screen."""
PRINT_DPI = 300
_SCREEN_DPI = 96


class Sheet:
    """A page that shows a view whole, true to scale and as large as possible. Sizes are in pixels of a screen."""

    def __init__(self, picture: Picture, width: float, height: float, view: View, exaggeration: float = 1.0) -> None:
        is_bench = isinstance(picture.plane, Bench)
        self.picture, self.width, self.height = picture, width, height
        self.exaggeration = 1.0 if is_bench else exaggeration
        self._left = _LEFT_OF_BENCH if is_bench else _LEFT_OF_SECTION
        self._notes = notes(picture, self.exaggeration)
        note_lines = wrapped(self._notes, font(10), min(width, _NARROWEST) - self._left - _EDGE)
        self._below = _BELOW + _NOTE_LINE * len(note_lines)
        self.room = (max(width - self._left - _LEGEND_GAP - _LEGEND_WIDTH, 20), max(height - _TOP - self._below, 20))
        """The largest frame that the page has room for."""
        across, up = view.right - view.left, (view.top - view.bottom) * self.exaggeration
        scale = min(self.room[0] / across, self.room[1] / up)
        self.plot = Plot(view, QRectF(self._left, _TOP, across * scale, up * scale))

    @property
    def used_width(self) -> float:
        """The width that is drawn on. A tall section leaves the right of the page empty."""
        return min(self.width, max(self.plot.box.right() + _LEGEND_GAP + _LEGEND_WIDTH, _NARROWEST))

    @property
    def used_height(self) -> float:
        """The height that is drawn on. A flat section leaves the bottom of the page empty."""
        return min(self.height, _TOP + max(self.plot.box.height() + self._below, _LEGEND_HEIGHT))

    def paint(self, painter: QPainter, sharpness: float = 1.0) -> None:
        """Paint the sheet. `sharpness` is the device's dots for each pixel."""
        picture, box, room = self.picture, self.plot.box, self.used_width - self._left - _EDGE
        with kept_state(painter):
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)
            painter.fillRect(QRectF(0, 0, self.used_width, self.used_height), QColor("white"))
            titles = ((picture.title, 17, font(15, bold=True)), (place_title(picture), 37, font()))
            for text, y, face in titles:
                write(painter, shortened(text, face, room), box.left(), y, face)
            paint_rules(painter, picture, self.plot)
            has_pale = paint_contents(painter, picture, self.plot, sharpness)
            paint_axes(painter, picture, self.plot, self._left)
            # Under a flat frame the notes must keep clear of the legend.
            is_flat = box.height() + self._below + _NOTE_LINE < min(_LEGEND_HEIGHT, self.height - _TOP)
            for number, line in enumerate(wrapped(self._notes, font(10), box.width() if is_flat else room)):
                write(painter, line, box.left(), box.bottom() + _BELOW + 4 + number * _NOTE_LINE, font(10), 0, GREY)
            height = self.used_height - _TOP - 4 if is_flat else box.height() + _BELOW - 6
            legend = QRectF(box.right() + _LEGEND_GAP, _TOP, _LEGEND_WIDTH - 4, height)
            Legend(painter, legend).paint(picture, has_pale)


def sheet_image(sheet: Sheet, dpi: float = PRINT_DPI) -> QImage:
    sharpness = dpi / _SCREEN_DPI
    size = (math.ceil(side * sharpness) for side in (sheet.used_width, sheet.used_height))
    image = QImage(*size, QImage.Format.Format_RGB32)
    image.fill(0xFFFFFFFF)
    with QPainter(image) as painter:
        painter.scale(sharpness, sharpness)
        sheet.paint(painter, sharpness)
    image.setDotsPerMeterX(round(dpi / 0.0254))
    image.setDotsPerMeterY(round(dpi / 0.0254))
    return image


def png_bytes(sheet: Sheet, dpi: float = PRINT_DPI) -> bytes:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    sheet_image(sheet, dpi).save(buffer, "PNG")
    return bytes(buffer.data())


def write_pdf(path: Path, sheets: Iterable[Sheet], title: str) -> None:
    """Write a page for each sheet. Text and lines stay sharp at any size, and the blocks are an image."""
    # Qt does not say when a file cannot be written, and Python does.
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageLayout(
        QPageLayout(QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Landscape, QMarginsF())
    )
    writer.setResolution(_SCREEN_DPI)
    writer.setTitle(title)
    writer.setCreator("OreKrige")
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        for number, sheet in enumerate(sheets):
            checkpoint()
            if number:
                writer.newPage()
            painter.resetTransform()
            painter.translate((writer.width() - sheet.used_width) / 2, (writer.height() - sheet.used_height) / 2)
            sheet.paint(painter, PRINT_DPI / _SCREEN_DPI)
    path.write_bytes(bytes(buffer.data()))
