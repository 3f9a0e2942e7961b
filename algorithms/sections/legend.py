"""The column beside a section: its colours, its lines, and a small plan that shows where it lies."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

from ...core.sections.planes import Section
from ..styles.palettes import NO_COLOUR, Classes, Palette, Ramp
from ..styles.renderers import short_number
from ..translation import tr
from .contents import BLOCK_OUTLINE, PALE, UNCOLOURED
from .ink import GREY, GROUND, INK, Plot, font, kept_state, outline_pen, pen, round_steps, shortened, wrapped, write
from .scene import Picture, View

_ROW, _SWATCH, _GAP = 16, 18, 10
_PLAN_DOTS = 2_500


class Legend:
    """A legend, painted from the top down. The last entries are left out if they have no room."""

    def __init__(self, painter: QPainter, box: QRectF) -> None:
        self._painter, self._box, self._y = painter, box, box.top()

    def paint(self, picture: Picture, has_pale: bool) -> None:
        scene, (hole_palette, hole_colours) = picture.scene, picture.scene.hole_colours
        is_shared = hole_palette is scene.palette and picture.inversion is None
        bar = float(np.clip(self._box.height() * (0.34 if is_shared or scene.holes is None else 0.2), 60, 170))
        name, what = scene.blocks.name, tr("blocks")
        if scene.holes is not None and is_shared:
            field, what = scene.holes.column.name, tr("blocks and samples")
            name = name if field.lower() in name.lower().split() else f"{name} ({field})"
        if (inversion := picture.inversion) is not None:
            self._colours(inversion.label, tr("inversion"), inversion.ramp, bar, inversion.is_logarithmic)
        elif scene.has_blocks:
            self._colours(name, what, scene.palette, bar)
        if scene.holes is not None and not is_shared:
            self._colours(scene.holes.column.name, tr("samples"), hole_palette, bar)
        if (hole_colours[picture.samples.rows] == NO_COLOUR).any():
            self._entry(tr("other samples"), QColor(UNCOLOURED))
        if len(picture.block_outline):
            cutoff = "" if scene.blocks.column.labels else f" ≥ {short_number(scene.blocks.usual_cutoff)}"
            self._entry(tr("blocks: {}").format(name + cutoff), pen(*BLOCK_OUTLINE))
        if len(picture.traces.rows):
            self._entry(tr("drillhole"), pen(INK, 0.8))
        if picture.ground.lines:
            self._entry(tr("ground"), pen(GROUND, 1.8))
        if has_pale:
            pale = QColor.fromRgba(scene.palette.colours[0])
            pale.setAlphaF(PALE)
            places = [tr("outside the solids")] * bool(picture.limiting_solids)
            self._entry(tr(" or ").join(places + [tr("above ground")] * bool(picture.ground.air)), pale)
        drawn = {outline.name for outline in picture.outlines if outline.lines}
        self._list([(name, outline_pen(number)) for number, name in enumerate(scene.wireframes) if name in drawn])
        if isinstance(picture.plane, Section):
            self._plan(picture, picture.plane)

    @property
    def _room(self) -> float:
        return float(self._box.bottom() - self._y)

    def _colours(self, name: str, what: str, palette: Palette, bar: float, is_logarithmic: bool = False) -> None:
        for line in wrapped(name, font(bold=True), self._box.width())[:3]:
            write(self._painter, line, self._box.left(), self._y + 7, font(bold=True))
            self._y += _ROW
        write(self._painter, what, self._box.left(), self._y + 6, font(10), colour=GREY)
        self._y += _ROW
        if isinstance(palette, Classes):
            entries = list(dict.fromkeys(zip(palette.labels, palette.colours)))
            entries = entries if palette.are_categories else entries[::-1]
            self._list([(label, QColor.fromRgba(colour)) for label, colour in entries])
        else:
            self._bar(palette, bar, is_logarithmic)
        self._y += _GAP

    def _bar(self, ramp: Ramp, height: float, is_logarithmic: bool) -> None:
        painter, low, high = self._painter, ramp.stops[0], ramp.stops[-1]
        box, face = QRectF(self._box.left(), self._y + 6, _SWATCH, height), font(11)
        shades = np.repeat(ramp.of(np.linspace(high, low, 256)), 8).astype("<u4")
        painter.drawImage(box, QImage(shades.tobytes(), 8, 256, 32, QImage.Format.Format_ARGB32).copy())
        painter.setPen(pen(INK, 0.6))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(box)
        # Three digits, unless it takes more to tell the marks apart.
        digits = max(3, 2 + int(np.log10(max(abs(low), abs(high)) / (high - low))))
        ends = (10**low, 10**high) if is_logarithmic else (low, high)
        signs = ("", "") if ramp.hides_the_rest or ends == (0, 1) else ("≤ " * (ends[0] != 0), "≥ ")
        marks = {place: sign + short_number(end, digits) for place, end, sign in zip((low, high), ends, signs)}
        values = _round_ratios(*ends, height / 20) if is_logarithmic else round_steps(*ends, height / 32)
        for value, place in zip(values.tolist(), (np.log10(values) if is_logarithmic else values).tolist()):
            if min(abs(place - other) for other in marks) / (high - low) * height > 13:
                marks[place] = short_number(value, digits + 1)
        for value, text in marks.items():
            y = box.bottom() - (value - low) / (high - low) * height
            painter.drawLine(QLineF(box.right(), y, box.right() + 3, y))
            write(painter, text, box.right() + 7, y, face)
        self._y += height + 12

    def _list(self, entries: list[tuple[str, QColor | QPen]]) -> None:
        for position, (text, look) in enumerate(entries):
            if self._room < 2 * _ROW and position < len(entries) - 1:
                self._entry(tr("and {} more").format(len(entries) - position), None)
                return
            self._entry(shortened(text, font(11), self._box.width() - _SWATCH - 7), look)

    def _entry(self, text: str, look: QColor | QPen | None) -> None:
        """Paint one entry, with a swatch of a colour or a line of a pen."""
        painter, left, y = self._painter, self._box.left(), self._y + _ROW / 2
        lines = wrapped(text, font(11), self._box.width() - _SWATCH - 6) or [""]
        if self._room < _ROW * len(lines):
            return
        if isinstance(look, QPen):
            painter.setPen(look)
            painter.drawLine(QLineF(left, y, left + _SWATCH, y))
        elif look is not None:
            painter.setPen(pen(GREY, 0.5))
            painter.setBrush(look)
            painter.drawRect(QRectF(left, y - 5.5, _SWATCH, 11))
        for number, line in enumerate(lines):
            write(painter, line, left + _SWATCH + 6, y + number * _ROW, font(11))
        self._y += _ROW * len(lines)

    def _plan(self, picture: Picture, section: Section) -> None:
        painter, side = self._painter, min(self._box.width() - 8, self._room - _GAP - _ROW)
        if side < 60:
            return
        corners = np.r_[picture.scene.plan_box, section.vertices]
        (x, y), reach = (corners.min(axis=0) + corners.max(axis=0)) / 2, 0.56 * np.ptp(corners, axis=0).max()
        box = QRectF(self._box.left(), self._y + _GAP + _ROW, side, side)
        plot = Plot(View(x - reach, x + reach, y - reach, y + reach), box)
        write(painter, tr("plan, north up"), box.left(), box.top() - 9, font(10), colour=GREY)
        dots = [(picture.scene.blocks.overview[0], "#e0e0e0", 4.5)]
        dots += [(picture.scene.metal.points, GREY, 1.1)] if picture.scene.holes is not None else []
        with kept_state(painter):
            painter.setClipRect(box)
            for points, colour, size in dots:
                pixels = np.unique(plot.to_page(points[:: len(points) // _PLAN_DOTS + 1]).round(), axis=0)
                painter.setPen(pen(colour, size, rounded=True))
                painter.drawPoints(QPolygonF([QPointF(*pixel) for pixel in pixels.tolist()]))
            surveyed = picture.scene.inversion.lines.values() if picture.scene.inversion else ()
            painter.strokePath(plot.path(survey.trace for survey in surveyed), pen("#4575b4"))
            line = plot.path([section.vertices])
            painter.strokePath(line, pen(QColor(232, 48, 30, 70), section.corridor * plot.scales[0]))
            painter.strokePath(line, pen("#e8301e", 1.4))
        painter.setPen(pen(GREY, 0.6))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(box)


def _round_ratios(low: float, high: float, count: float) -> np.ndarray:
    """Round numbers between the limits of a logarithmic scale, about `count` of them at most."""
    if high < 5 * low:
        return round_steps(low, high, count / 1.5)
    room = count / np.log10(high / low)
    leads = (1, 2, 5) if room >= 3 else (1, 3) if room >= 2 else (1,)
    values = np.outer(10 ** np.arange(np.floor(np.log10(low)), np.log10(high)), leads).ravel()
    return values[(values > low) & (values < high)]
