"""What is under the pointer, in words."""

from __future__ import annotations

import numpy as np

from ...algorithms.sections.ink import Plot, coordinate
from ...algorithms.sections.scene import Picture
from ...algorithms.styles.renderers import short_number
from ...algorithms.translation import tr
from ...core.block_models.grid import block_centres
from ...core.prediction import Column, ColumnRole, class_codes
from ...core.sections.planes import Bench
from ..own_rasters import own_raster
from .companions import is_model, project_layers

_GRASP = 6
"""How near the pointer must be to a sample, in pixels."""


def _place_text(point: np.ndarray) -> str:
    return tr("{} E, {} N, elevation {}").format(*(coordinate(value, 1) for value in point))


def _value_text(column: Column, value: float) -> str:
    if np.isnan(value):
        return tr("no value")
    return dict(zip(class_codes(column), column.labels)).get(int(value), f"{value:.4g}")


def _block_at(picture: Picture, place: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The centre and the value of the block at a place, or None if there is no block."""
    cell = int(picture.cut.cells_at(place[:1], place[1:])[0])
    if cell < 0 or not picture.scene.has_blocks or (number := picture.cut.numbers.flat[cell]) < 0:
        return None
    return block_centres(picture.cut.grid, np.array([number]))[0], float(picture.values[cell])


def block_reading(picture: Picture, place: np.ndarray) -> str:
    """The cell of the inversion and the block at a place in words, or else the place itself."""
    cell, blocks = _cell_reading(picture, place), picture.scene.blocks
    if (block := _block_at(picture, place)) is None:
        return cell or _place_text(picture.plane.locate(place[None])[0])
    reading = tr("Block: {} = {}.").format(blocks.name, _value_text(blocks.column, block[1]))
    return f"{cell} {reading}" if cell else f"{reading} {tr('Its centre is at {}.').format(_place_text(block[0]))}"


def _cell_reading(picture: Picture, place: np.ndarray) -> str:
    inversion, found = picture.inversion, picture.inverted.cells_at(place[0], place[1:])
    if inversion is None or found is None or found[2][0] < 0:
        return ""
    survey, cell, unit = found[0], found[1].at(found[2][0]), picture.scene.unit
    value = tr("no value") if np.isnan(cell.values) else short_number(float(cell.values), 5)
    where = [survey.name] if survey.name else []
    where += [tr("at {} {}").format(coordinate(float(cell.distances), 1), unit)] * survey.is_line
    where += [] if np.isnan(cell.depths) else [tr("{} {} deep").format(coordinate(float(cell.depths), 1), unit)]
    return tr("Cell: {} = {} ({}).").format(inversion.label, value, ", ".join(where))


def sample_reading(picture: Picture, plot: Plot, place: np.ndarray) -> str:
    """The sample at a place in words, or an empty text if none is near."""
    holes, (rows, ends) = picture.scene.holes, picture.samples
    if holes is None or len(rows) == 0:
        return ""
    starts, stops = (plot.to_page(ends) - plot.to_page(place)).swapaxes(0, 1)
    steps = stops - starts
    shares = (-np.sum(starts * steps, axis=1) / np.sum(steps**2, axis=1).clip(1e-12)).clip(0, 1)
    distances = np.linalg.norm(starts + shares[:, None] * steps, axis=1).round(3)
    # Of samples that lie on one another, the last was drawn on top.
    nearest = len(rows) - 1 - int(distances[::-1].argmin())
    if distances[nearest] > _GRASP:
        return ""
    row, offset = rows[nearest], float(ends[nearest, :, 2].mean())
    sentences = [tr("Sample: {} = {}.").format(holes.column.name, holes.text(row))]
    if holes.names[row]:
        depths = "" if holes.depths is None else tr(", from {:g} to {:g}").format(*holes.depths[row])
        sentences.append(tr("Hole {}{}.").format(holes.names[row], depths))
    sides = (tr("below"), tr("above")) if isinstance(picture.plane, Bench) else (tr("in front"), tr("behind"))
    return " ".join([*sentences, tr("It is {:.1f} {} {}.").format(abs(offset), picture.scene.unit, sides[offset > 0])])


def other_results(picture: Picture, place: np.ndarray) -> str:
    """A line for each column of each raster that is on the same grid, such as the variance and the proportions."""
    if (block := _block_at(picture, place)) is None:
        return ""
    lines = []
    for layer in project_layers(is_model):
        if (raster := own_raster(layer)) is not None and raster.grid == picture.cut.grid:
            for position, column in enumerate(raster.columns):
                is_named = len(raster.columns) > 1 or column.role is ColumnRole.PROPORTION
                value = _value_text(column, float(raster.at(block[0][None], position)[0]))
                lines.append(f"{layer.name()}{f', {column.alias}' * is_named}: {value}")
    return "\n".join(lines)
