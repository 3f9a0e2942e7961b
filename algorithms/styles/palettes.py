"""A layer's colours as plain numbers, so that a section, a slice or a 3D view can use the same."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Union

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsGraduatedSymbolRenderer,
    QgsPalettedRasterRenderer,
    QgsRasterLayer,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...core.block_models.grid import Grid
from ...core.block_models.model import BlockModel
from ...core.prediction import Column, class_codes
from ...core.tables.numbers import read_labels
from ..reading.features import is_null
from .renderers import RasterSurvey, ramp_renderer, short_number

NO_COLOUR = 0
"""The transparent colour. Colours are whole numbers, as from `QColor.rgba`."""


@dataclass(frozen=True)
class Ramp:
    """Colours that blend from stop to stop."""

    stops: tuple[float, ...]
    colours: tuple[int, ...]
    hides_the_rest: bool = False

    def of(self, values: np.ndarray, *, unlimited: bool = False) -> np.ndarray:
        """The colour of each value. With `unlimited`, those beyond the ends take the end colours and are not hidden."""
        channels = np.array(self.colours, dtype="<u4").view(np.uint8).reshape(-1, 4).T
        blended = [np.interp(np.nan_to_num(values), self.stops, channel).round() for channel in channels]
        colours = np.stack(blended, axis=-1).astype(np.uint8).view("<u4")[..., 0]
        is_hidden = ((values < self.stops[0]) | (values > self.stops[-1])) & (self.hides_the_rest and not unlimited)
        return np.where(np.isnan(values) | is_hidden, NO_COLOUR, colours).astype(np.uint32)


@dataclass(frozen=True)
class Classes:
    """A colour for each range of values; the first that holds a value counts. A category is a range of one value."""

    lows: tuple[float, ...]
    highs: tuple[float, ...]
    colours: tuple[int, ...]
    labels: tuple[str, ...]

    @property
    def are_categories(self) -> bool:
        return self.lows == self.highs

    def of(self, values: np.ndarray, *, unlimited: bool = False) -> np.ndarray:
        if unlimited and not self.are_categories:
            values = values.clip(min(self.lows), max(self.highs))
        found = np.full(values.shape, NO_COLOUR, dtype=np.uint32)
        for low, high, colour in reversed(list(zip(self.lows, self.highs, self.colours))):
            found[(values >= low) & (values <= high)] = colour
        return found


Palette = Union[Ramp, Classes]


def usual_palette(column: Column, values: np.ndarray) -> Palette:
    """The colours that a result with these values would be given."""
    grid = Grid(0, 0, 1, 1, len(values), 1)
    survey = RasterSurvey(grid, column)
    survey.add(grid.whole, values)
    return survey_palette(survey)


def survey_palette(survey: RasterSurvey) -> Palette:
    return _raster_palette(survey.renderer()) or Ramp((0.0, 1.0), (QColor("black").rgba(), QColor("white").rgba()))


def layer_palette(layer: Any, model: BlockModel, column: Column) -> Palette | None:
    """A layer's colours, or None if it is not coloured by this column or by one in the same units."""
    if (palette := _palette_for(layer, model, column)) is None and layer.providerType() in ("gdal", "ogr"):
        # Processing opens a file without the style that is saved beside it.
        palette = _palette_for(type(layer)(layer.source(), "", layer.providerType()), model, column)
    return palette


def shown_column(layer: Any, model: BlockModel) -> str | None:
    """The column that the layer is coloured by, if it is coloured by one."""
    renderer = layer.renderer()
    if isinstance(renderer, (QgsGraduatedSymbolRenderer, QgsCategorizedSymbolRenderer)):
        name = renderer.classAttribute().strip('"')
        return name if name in model.columns else None
    if isinstance(layer, QgsRasterLayer) and renderer is not None and model.grid and len(renderer.usesBands()) == 1:
        return dict(enumerate(model.columns)).get((renderer.usesBands()[0] - 1) // model.grid.levels)
    return None


def _palette_for(layer: Any, model: BlockModel, column: Column) -> Palette | None:
    shown = shown_column(layer, model)
    if shown is None:
        return None
    if not isinstance(layer, QgsRasterLayer):
        return _point_palette(layer.renderer(), column) if shown == column.name else None
    # Columns such as p_1 and p_2 share their colours on the map too.
    stems = {name.rstrip("0123456789") for name in (shown, column.name)}
    is_alike = shown == column.name or (len(stems) == 1 and stems.pop().endswith("_"))
    return _raster_palette(layer.renderer()) if is_alike else None


def _raster_palette(renderer: Any) -> Palette | None:
    if isinstance(renderer, QgsPalettedRasterRenderer):
        return _classes([(one.value, one.value, one.color, one.label) for one in renderer.classes()])
    shader = renderer.shader() if isinstance(renderer, QgsSingleBandPseudoColorRenderer) else None
    ramp = shader.rasterShaderFunction() if shader else None
    if not isinstance(ramp, QgsColorRampShader):
        return None
    items = [item for item in ramp.colorRampItemList() if not np.isnan(item.value)]
    items.sort(key=lambda item: item.value)
    stops = [item.value for item in items]
    if ramp.colorRampType() == QgsColorRampShader.Type.Interpolated and len(set(stops)) > 1:
        return Ramp(tuple(stops), tuple(item.color.rgba() for item in items), ramp.clip())
    lows = [-np.inf, *stops] if ramp.colorRampType() == QgsColorRampShader.Type.Discrete else stops
    return _classes([(low, item.value, item.color, item.label) for low, item in zip(lows, items)])


def _point_palette(renderer: Any, column: Column) -> Palette | None:
    if isinstance(renderer, QgsGraduatedSymbolRenderer):
        shown = [one for one in renderer.ranges() if one.renderState()]
        return _classes([(one.lowerValue(), one.upperValue(), one.symbol().color(), one.label()) for one in shown])
    codes, entries = dict(zip(column.labels, class_codes(column))), []
    for one in renderer.categories():
        merged = one.value() if isinstance(one.value(), list) else [one.value()]
        for name in read_labels([value for value in merged if not is_null(value)])[1] if one.renderState() else ():
            if name in codes:
                entries.append((codes[name], codes[name], one.symbol().color(), one.label() or name))
    return _classes(entries)


def _classes(entries: Sequence[tuple[float, float, QColor, str]]) -> Classes | None:
    if not entries:
        return None
    lows, highs, colours, labels = zip(*entries)
    return Classes(tuple(map(float, lows)), tuple(map(float, highs)), tuple(one.rgba() for one in colours), labels)


class BorrowedColours(RasterSurvey):
    """Styles a new raster with another layer's palette, whatever its own values are."""

    def __init__(self, grid: Grid, column: Column, palette: Palette) -> None:
        super().__init__(grid, column)
        self._palette = palette

    def renderer(self, band: int | None = None) -> Any:
        palette, colours = self._palette, list(map(QColor.fromRgba, self._palette.colours))
        if isinstance(palette, Ramp):
            entries = list(zip(palette.stops, colours, map(short_number, palette.stops)))
        elif palette.are_categories:
            classes = map(QgsPalettedRasterRenderer.Class, palette.lows, colours, palette.labels)
            return QgsPalettedRasterRenderer(None, band or 1, list(classes))
        else:
            entries = _discrete_steps(palette)
        low, high = np.take([value for value, _, _ in entries if np.isfinite(value)] or [0.0], [0, -1]).tolist()
        ramp = QgsColorRampShader(low, high)
        if isinstance(palette, Ramp):
            ramp.setClip(palette.hides_the_rest)
        else:
            ramp.setColorRampType(QgsColorRampShader.Type.Discrete)
        ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(*entry) for entry in entries])
        return ramp_renderer(band or 1, ramp, low, high)


def _discrete_steps(classes: Classes) -> list[tuple[float, QColor, str]]:
    """Classes as a raster's steps. Those have only upper limits, so a gap between two needs a transparent step."""
    steps, reached = [], min(classes.lows)
    for low, high, colour, label in sorted(zip(classes.lows, classes.highs, classes.colours, classes.labels)):
        if low > reached:
            steps.append((low, QColor.fromRgba(NO_COLOUR), ""))
        steps.append((high, QColor.fromRgba(colour), label))
        reached = high
    return steps
