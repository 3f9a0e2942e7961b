"""What is inside the frame of a section: the blocks or the inversion, the outlines, the ground and the holes."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QLineF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter, QPolygonF, qGray

from ...core.runtime.cancellation import checkpoint, row_batches
from ...core.sections.planes import Bench
from ..styles.palettes import NO_COLOUR
from ..styles.renderers import short_number
from .ink import GROUND, INK, Plot, font, kept_state, outline_pen, pen, text_box, write
from .inversion import Inversion
from .scene import Picture
from .surfaces import Outline

SAMPLE_WIDTH, CASING = 5.0, 1.6
UNCOLOURED = "#bdbdbd"
"""The colour of a sample whose category or range is not in the block model's legend."""
PALE = 0.25
"""The opacity of the parts of blocks that do not count."""
BLOCK_OUTLINE = ("#00701a", 1.8)
"""The colour and the width of the outline of the blocks on an inversion."""

_EDGED_FROM, _NUMBERED_FROM = 7, (34, 13)
"""The sizes in pixels at which blocks get edges, and their values."""
_EDGE_OPACITY = 0.8
_LIGHT_EDGE = QColor(255, 255, 255, 150)
_END_ON = 0.5
_MOST_LABELS = 600


def paint_contents(painter: QPainter, picture: Picture, plot: Plot, sharpness: float) -> bool:
    """Paint the contents, and say whether any part of a block is pale. `sharpness` is device dots per pixel."""
    with kept_state(painter):
        painter.setClipRect(plot.box)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if picture.inversion is None:
            image, has_pale = _block_image(picture, plot, sharpness)
            painter.drawImage(plot.box, image)
            _number_blocks(painter, picture, plot)
        else:
            image, has_pale = _inversion_image(picture, picture.inversion, plot, sharpness), False
            painter.drawImage(plot.box, image)
            _paint_over_inversion(painter, picture, plot)
        _paint_outlines(painter, picture, plot)
        painter.strokePath(plot.path(picture.ground.lines), pen(GROUND, 1.8))
        _paint_holes(painter, picture, plot)
        checkpoint()
        labels = _Labels(painter, picture, plot)
        _name_holes(labels, picture, plot)
        _number_samples(labels, picture, plot)
    return has_pale


def _paint_outlines(painter: QPainter, picture: Picture, plot: Plot) -> None:
    """Paint the outlines twice, the second time backward and dashed, so a contact shows both solids' colours."""
    positions = {name: position for position, name in enumerate(picture.scene.wireframes)}
    paths = [(outline, plot.path(outline.lines)) for outline in picture.outlines]
    for is_dashed, ordered in ((False, paths), (True, paths[-2::-1])):
        for outline, path in ordered:
            look = outline_pen(positions[outline.name])
            if is_dashed and look.style() == Qt.PenStyle.SolidLine:
                look.setDashPattern([4, 4])
            with kept_state(painter):
                painter.setClipRect(_box_of(outline, plot))
                painter.strokePath(path, look)


def _box_of(outline: Outline, plot: Plot) -> QRectF:
    limits = np.clip([outline.start, outline.end], plot.view.left, plot.view.right)
    left, right = plot.to_page(np.c_[limits, limits])[:, 0].tolist()
    return QRectF(left, plot.box.top(), right - left, plot.box.height())


def _paint_over_inversion(painter: QPainter, picture: Picture, plot: Plot) -> None:
    """Paint the outline of the blocks, and a light edge for those of solids, whose colours an inversion has too."""
    for outline in picture.outlines:
        with kept_state(painter):
            painter.setClipRect(_box_of(outline, plot))
            painter.strokePath(plot.path(outline.lines), pen(_LIGHT_EDGE, 3.4))
    lines = plot.segments(picture.block_outline)
    for colour, width in ((_LIGHT_EDGE, BLOCK_OUTLINE[1] + 1.6), BLOCK_OUTLINE) if lines else ():
        painter.setPen(pen(colour, width, rounded=True))
        painter.drawLines(lines)


def _dot_places(plot: Plot, sharpness: float) -> tuple[np.ndarray, np.ndarray]:
    """The place across of each column of an image's dots, and the place up of each row."""
    view = plot.view
    width, height = (max(round(side * sharpness), 1) for side in (plot.box.width(), plot.box.height()))
    across = view.left + (np.arange(width) + 0.5) * (view.right - view.left) / width
    return across, view.top - (np.arange(height) + 0.5) * (view.top - view.bottom) / height


def _image_of(dots: np.ndarray) -> QImage:
    height, width = dots.shape
    return QImage(dots.tobytes(), width, height, 4 * width, QImage.Format.Format_ARGB32).copy()


def _inversion_image(picture: Picture, inversion: Inversion, plot: Plot, sharpness: float) -> QImage:
    (across, up), colours = _dot_places(plot, sharpness), {}
    dots = np.full((len(across), len(up)), NO_COLOUR, dtype="<u4")
    for column, place in enumerate(across.tolist()):
        if (found := picture.inverted.cells_at(place, up)) is not None:
            survey, cells, rows = found
            if survey not in colours:
                colours[survey] = inversion.colours(np.r_[cells.values, np.nan])
            dots[column] = colours[survey][rows]
    return _image_of(dots.T)


def _block_image(picture: Picture, plot: Plot, sharpness: float) -> tuple[QImage, bool]:
    """The blocks as an image. Each dot looks up its block, which is as fast for a million blocks as for ten."""
    across, up = _dot_places(plot, sharpness)
    cells = picture.cut.cells_at(across, up[:, None])
    dots = picture.colours.astype("<u4")[cells]
    opacity = dots.view(np.uint8)[:, 3::4]
    if (_block_size(picture, plot) >= _EDGED_FROM).all():
        is_edge = np.zeros(cells.shape, dtype=bool)
        is_edge[1:] = cells[1:] != cells[:-1]
        is_edge[:, 1:] |= cells[:, 1:] != cells[:, :-1]
        opacity[is_edge] = opacity[is_edge] * _EDGE_OPACITY
    is_pale = _not_rock(picture, plot, len(across), len(up)) & (opacity > 0)
    opacity[is_pale] = opacity[is_pale] * PALE
    return _image_of(dots), bool(is_pale.any())


def _block_size(picture: Picture, plot: Plot) -> np.ndarray:
    """The size of a whole block, in pixels."""
    sizes = np.array(picture.cut.grid.cell_size)
    return np.abs(plot.scales) * [sizes[np.abs(axis) > 0.1].min() for axis in picture.plane.legs[0].axes[:2]]


def _not_rock(picture: Picture, plot: Plot, width: int, height: int) -> np.ndarray:
    """Which dots are above the ground, or outside the solids of partial blocks."""
    solids = picture.limiting_solids
    mask = QImage(width, height, QImage.Format.Format_RGB32)
    mask.fill(QColor("white" if solids else "black"))
    with QPainter(mask) as painter:
        painter.scale(width / plot.box.width(), height / plot.box.height())
        painter.translate(-plot.box.topLeft())
        painter.setClipRect(plot.box)
        for outline in solids:
            with kept_state(painter):
                painter.setClipRect(_box_of(outline, plot))
                painter.fillPath(plot.path(outline.lines), QColor("black"))
        painter.fillPath(plot.path(picture.ground.air), QColor("white"))
    return np.frombuffer(mask.constBits().asstring(4 * width * height), np.uint8)[1::4].reshape(height, width) > 0


def _number_blocks(painter: QPainter, picture: Picture, plot: Plot) -> None:
    if picture.scene.blocks.column.labels or (_block_size(picture, plot) < _NUMBERED_FROM).any():
        return
    cells = np.flatnonzero(picture.colours[:-1] != NO_COLOUR)
    middles, sizes = picture.cut.boxes(cells)
    fits = plot.shows(middles) & (sizes * np.abs(plot.scales) >= _NUMBERED_FROM).all(axis=1)
    face = font(9)
    for cell, (x, y) in zip(cells[fits], plot.to_page(middles[fits]).tolist()):
        colour = "#ffffff" if qGray(int(picture.colours[cell])) < 125 else INK
        write(painter, short_number(picture.values[cell]), x, y, face, 0.5, colour)


def _paint_holes(painter: QPainter, picture: Picture, plot: Plot) -> None:
    traces = plot.segments(picture.traces.ends)
    # A light edge keeps a trace visible on dark blocks.
    for colour, width in ((_LIGHT_EDGE, 2.2), (INK, 0.8)) if traces else ():
        painter.setPen(pen(colour, width))
        for batch in row_batches(len(traces), 2_000):
            painter.drawLines(traces[batch])
    if isinstance(picture.plane, Bench):
        # A steep hole is only a point on a bench.
        painter.setPen(pen(INK, 2.5, rounded=True))
        painter.drawPoints(QPolygonF([line.center() for line in traces]))
    rows, ends = picture.samples
    shown = plot.shows(ends[:, 0]) | plot.shows(ends[:, 1])
    checkpoint()
    steps, lines = np.diff(ends[shown], axis=1)[:, 0], plot.segments(ends[shown])
    # A sample that is seen end on is a dot.
    are_dots = (np.linalg.norm(steps[:, :2], axis=1) <= _END_ON * np.linalg.norm(steps, axis=1)).tolist()
    colours = [colour or QColor(UNCOLOURED).rgba() for colour in picture.scene.hole_colours[1][rows[shown]].tolist()]
    edges = [QColor("white").rgba()] * len(lines), [QColor(INK).rgba()] * len(lines)
    for layer, width in zip((*edges, colours), (SAMPLE_WIDTH + 2 * CASING, SAMPLE_WIDTH + CASING, SAMPLE_WIDTH)):
        strip, dot = pen(INK, width), pen(INK, width + 2, rounded=True)
        for line, is_dot, colour in zip(lines, are_dots, layer):
            checkpoint()
            (chosen := dot if is_dot else strip).setColor(QColor.fromRgba(colour))
            painter.setPen(chosen)
            if is_dot:
                painter.drawPoint(line.center())
            else:
                painter.drawLine(_overlapping(line))


def _overlapping(line: QLineF) -> QLineF:
    """A line made a third of a pixel longer at each end, so that no dark edge shows between two samples."""
    extra = 0.33 / max(line.length(), 1e-9)
    return QLineF(line.pointAt(-extra), line.pointAt(1 + extra))


class _Labels:
    """Writes texts that cover neither each other nor a sample."""

    def __init__(self, painter: QPainter, picture: Picture, plot: Plot) -> None:
        self._painter, self._frame, self._taken = painter, plot.box, list[QRectF]()
        ends = plot.to_page(picture.samples.ends)
        self._samples = np.r_[ends[:, 0], ends[:, 1], ends.mean(axis=1)].T

    def add(self, text: str, place: tuple[float, float, float], face: QFont) -> bool:
        """Write a text at `place` (x, y and alignment) if there is room, and say whether there was."""
        checkpoint()
        (x, y, align), (across, down) = place, self._samples
        box = text_box(text, x, y, face, align).adjusted(-1, 1, 1, -1)
        if not self._frame.contains(box) or any(map(box.intersects, self._taken)):
            return False
        gaps = np.abs(across - box.center().x()) - box.width() / 2, np.abs(down - box.center().y()) - box.height() / 2
        if (np.maximum(*gaps) < SAMPLE_WIDTH / 2).any():
            return False
        self._painter.fillRect(box, QColor(255, 255, 255, 200))
        write(self._painter, text, x, y, face, align)
        self._taken.append(box)
        return True


def _name_holes(labels: _Labels, picture: Picture, plot: Plot) -> None:
    """Write each hole's name at its top, or else at its bottom. A name that has no room is left out."""
    holes, found = picture.scene.holes, [(picture.scene.traces.names, picture.traces)]
    found += [(holes.names, picture.samples)] if holes else []
    names = np.concatenate([np.repeat(names[projected.rows], 2) for names, projected in found])
    places = np.concatenate([projected.ends.reshape(-1, 3) for _, projected in found])
    shown = np.flatnonzero(plot.shows(places) & (names != ""))
    shown = shown[np.argsort(places[shown, 1])]
    pixels = plot.to_page(places[shown]).tolist()
    tops, bottoms = dict(zip(names[shown], pixels)), dict(zip(names[shown][::-1], pixels[::-1]))
    face = font(9)
    for name in sorted(tops)[:_MOST_LABELS]:
        (x, y), (last_x, last_y) = tops[name], bottoms[name]
        for place in ((x, y - 10, 0.5), (last_x, last_y + 10, 0.5), (x + 7, y, 0.0), (x - 7, y, 1.0)):
            if labels.add(name, place, face):
                break


def _number_samples(labels: _Labels, picture: Picture, plot: Plot) -> None:
    """Write the grades beside the samples, once the view is so close that each has room."""
    holes, (rows, ends) = picture.scene.holes, picture.samples
    shown = plot.shows(picture.samples.middles)
    if holes is None or holes.column.labels or not 0 < shown.sum() <= _MOST_LABELS:
        return
    lengths = np.linalg.norm(np.diff(holes.ends[rows[shown]], axis=1)[:, 0], axis=1)
    if np.median(lengths) * plot.scales[0] < 12:
        return
    face = font(9, bold=True)
    for row, (x, y) in zip(rows[shown][::-1], plot.to_page(ends[shown].mean(axis=1))[::-1].tolist()):
        any(labels.add(short_number(holes.values[row]), (x + gap, y, 0.0), face) for gap in (8, 16))
