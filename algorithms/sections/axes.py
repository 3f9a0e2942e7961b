"""The frame of a section, with its scales and the places of its ends, and the words above and below it."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QLineF, Qt
from qgis.PyQt.QtGui import QPainter

from ...core.block_models.grid import level_at
from ...core.sections.planes import Bench, Plane, Section
from ..styles.renderers import short_number
from ..translation import tr
from .ink import GREY, INK, RULE, Plot, coordinate, font, kept_state, pen, round_steps, text_box, write
from .scene import Picture

_TICK = 4


class _Scale(NamedTuple):
    """The scale of an axis, which shows `offset + sign * place`."""

    title: str
    offset: float = 0.0
    sign: float = 1.0

    def marks(self, low: float, high: float, count: float) -> tuple[np.ndarray, list[str]]:
        ends = self.offset + self.sign * low, self.offset + self.sign * high
        numbers = round_steps(min(ends), max(ends), count)
        return (numbers - self.offset) * self.sign, list(map(coordinate, numbers))


def _scales(plane: Plane, unit: str) -> tuple[_Scale, _Scale]:
    east, north = (f"{title} ({unit})" for title in (tr("Easting"), tr("Northing")))
    if isinstance(plane, Bench):
        return _Scale(east), _Scale(north)
    up = _Scale(f"{tr('Elevation')} ({unit})")
    if (axis := _axis_followed(plane)) is not None:
        first, last = plane.vertices[:, axis]
        return _Scale((east, north)[axis], first, np.sign(last - first)), up
    return _Scale(f"{tr('Distance along the section')} ({unit})"), up


def _axis_followed(section: Section) -> int | None:
    """The map axis that a straight section follows: 0 for east or west, 1 for north or south, or else None."""
    spans = np.ptp(section.vertices, axis=0)
    return int(spans.argmax()) if len(section.vertices) == 2 and spans.min() < 1e-7 * spans.max() else None


def _marks(picture: Picture, plot: Plot) -> tuple[list[tuple[float, str]], list[tuple[float, str]]]:
    """The pixel and the text of each mark, across and up."""
    (across, up), view = _scales(picture.plane, picture.scene.unit), plot.view
    xs, x_texts = across.marks(view.left, view.right, plot.box.width() / 115)
    ys, y_texts = up.marks(view.bottom, view.top, plot.box.height() / 75)
    xs, ys = plot.to_page(np.c_[xs, xs])[:, 0], plot.to_page(np.c_[ys, ys])[:, 1]
    return list(zip(xs.tolist(), x_texts)), list(zip(ys.tolist(), y_texts))


def paint_rules(painter: QPainter, picture: Picture, plot: Plot) -> None:
    (across, up), box = _marks(picture, plot), plot.box
    painter.setPen(pen(RULE, 0.8))
    for x, _ in across:
        painter.drawLine(QLineF(x, box.top(), x, box.bottom()))
    for y, _ in up:
        painter.drawLine(QLineF(box.left(), y, box.right(), y))


def paint_axes(painter: QPainter, picture: Picture, plot: Plot, room_at_left: float) -> None:
    (across, up), box, face = _marks(picture, plot), plot.box, font(11)
    painter.setPen(pen(INK))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(box)
    for x, text in across:
        painter.drawLine(QLineF(x, box.bottom(), x, box.bottom() + _TICK))
        # The legend is close beside the frame.
        if text_box(text, x, 0, face, 0.5).right() < box.right() + 14:
            write(painter, text, x, box.bottom() + 13, face, 0.5)
    for y, text in up:
        painter.drawLine(QLineF(box.left() - _TICK, y, box.left(), y))
        write(painter, text, box.left() - _TICK - 3, y, face, 1)
    titles = [scale.title for scale in _scales(picture.plane, picture.scene.unit)]
    write(painter, titles[0], box.center().x(), box.bottom() + 31, font(), 0.5)
    with kept_state(painter):
        painter.translate(box.left() - room_at_left + 14, box.center().y())
        painter.rotate(-90)
        write(painter, titles[1], 0, 0, font(), 0.5)
    if isinstance(picture.plane, Section):
        _paint_ends(painter, picture.plane, plot)


def _paint_ends(painter: QPainter, section: Section, plot: Plot) -> None:
    """Paint the compass point and the coordinates of each end of the view, and a dashed line at each bend."""
    box, limits = plot.box, np.array([(plot.view.left, 0), (plot.view.right, 0)])
    places = [tr("{} E, {} N").format(coordinate(x, 0), coordinate(y, 0)) for x, y, _ in section.locate(limits)]
    fit = sum(text_box(text, 0, 0, font(10)).width() for text in places) + 90 < box.width()
    for align, x, azimuth in ((0, box.left(), section.azimuth + 180), (1, box.right(), section.azimuth)):
        letters = write(painter, compass_point(azimuth), x, box.top() - 10, font(bold=True), align)
        if fit:
            beside = letters.left() - 8 if align else letters.right() + 8
            write(painter, places[align], beside, box.top() - 10, font(10), align, GREY)
    dashed = pen(GREY, 0.8)
    dashed.setStyle(Qt.PenStyle.DashLine)
    painter.setPen(dashed)
    for bend in section.distances[1:-1]:
        if plot.view.left < bend < plot.view.right:
            x = float(plot.to_page(np.array([bend, 0]))[0])
            painter.drawLine(QLineF(x, box.top(), x, box.bottom()))


def compass_point(azimuth: float) -> str:
    return tr("N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW").split()[round(azimuth / 22.5) % 16]


def place_title(picture: Picture) -> str:
    """The title that says where a section or bench is."""
    plane, unit, grid = picture.plane, picture.scene.unit, picture.cut.grid
    if isinstance(plane, Bench):
        title = tr("Plan at elevation {} {}").format(coordinate(plane.elevation), unit)
        if (level := level_at(grid, plane.elevation)) >= 0:
            limits = (coordinate(grid.elevation(level) + side * grid.cell_size[2]) for side in (-0.5, 0.5))
            title += tr(", in the bench from {} to {}").format(*limits)
        return f"{plane.name}: {title}" if plane.name else title
    name, looking = tr("Section {}").format(plane.name).strip(), compass_point(plane.azimuth - 90)
    if (axis := _axis_followed(plane)) is not None:
        place = (tr("{} N"), tr("{} E"))[axis].format(coordinate(plane.vertices[0, 1 - axis], 1))
        return tr("{} at {}, looking {}").format(name, place, looking)
    if len(plane.vertices) > 2:
        return tr("{} along a bent line, looking about {}").format(name, looking)
    return tr("{} along azimuth {:03.0f}°, looking {}").format(name, round(plane.azimuth) % 360, looking)


def notes(picture: Picture, exaggeration: float) -> str:
    """What a reader must know to judge the picture."""
    scene, plane = picture.scene, picture.plane
    found = _inversion_notes(picture) + (_block_notes(picture) if scene.has_blocks else [])
    if scene.holes is not None or scene.given_traces is not None:
        sides = tr("above and below") if isinstance(plane, Bench) else tr("on each side")
        found.append(tr("Holes are shown within {} {} {}.").format(coordinate(plane.corridor / 2), scene.unit, sides))
    if exaggeration != 1:
        found.append(tr("The vertical scale is {:g} times the horizontal.").format(exaggeration))
    return " ".join(found)


def _inversion_notes(picture: Picture) -> list[str]:
    if picture.inversion is None:
        is_bench = isinstance(picture.plane, Bench)
        reason = tr("A bench does not show the inversion.") if is_bench else tr("No cell of the inversion is here.")
        return [reason] * (picture.scene.inversion is not None)
    named = defaultdict(list)
    for survey, offset, crosses in picture.inverted.shown:
        if not survey.is_line:
            how = tr("The section cuts the 3D inversion {}.")
        elif crosses:
            how = tr("One column of cells is drawn where a line crosses: {}.")
        elif offset > survey.width / 2:
            away = f"{short_number(offset, 2)} {picture.scene.unit}"
            how = tr("Cells of {} are projected from up to {} away.").format("{}", away)
        else:
            how = tr("The cells of {} lie on the section.")
        named[how].append(survey.name)
    return [how.format(", ".join(names)) for how, names in named.items()]


def _block_notes(picture: Picture) -> list[str]:
    scene, grid = picture.scene, picture.cut.grid
    size = " × ".join(map(coordinate, grid.cell_size))
    found = [tr("Blocks are {} {}.").format(size, scene.unit)]
    if grid.rotation:
        found.append(tr("The grid is rotated to azimuth {:g}°.").format(grid.rotation % 360))
    if np.isnan(picture.values).all():
        found.append(tr("No block here has a value."))
    elif scene.blocks.is_partial and not picture.limiting_solids and not picture.ground.lines:
        found.append(tr("Blocks are drawn whole, although some count only in part."))
    return found
