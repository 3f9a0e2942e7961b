"""Colours and legends for grades, probabilities and classes. Nothing here needs the main thread."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsBasicNumericFormat,
    QgsCategorizedSymbolRenderer,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsFeatureRequest,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...core.arithmetic import significant
from ...core.block_models.grid import Grid, Window
from ...core.block_models.thinning import Subsample
from ...core.prediction import Column, ColumnRole, class_codes
from ...core.resources.classes import CLASS_NAMES, UNCLASSIFIED
from ..translation import tr

# All read in order without colour vision: viridis, magma and cividis, and Paul Tol's muted classes.
_GRADE = ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725")
_DOUBT = ("#fcfdbf", "#fec287", "#fb8761", "#e55064", "#b5367a", "#812581", "#4f127b", "#1c1044", "#000004")
_CHANCE = ("#00224e", "#1a386f", "#434e6c", "#61656f", "#7d7c78", "#9b9476", "#bcae6c", "#dec958", "#fee838")
_ERROR = ("#2166ac", "#67a9cf", "#f7f7f7", "#ef8a62", "#b2182b")
_CLASSES = (
    *("#88ccee", "#ddcc77", "#cc6677", "#117733", "#332288", "#aa4499", "#44aa99", "#999933", "#882255"),
    # Each of these is as far as possible from those before it, and from grey, in the Oklab colour space.
    *("#1177ee", "#333311", "#ee88ff", "#11ffaa", "#556688", "#ff8833", "#885511", "#9988cc", "#44cc55", "#6644cc"),
    "#11aaff",
)
_WASTE, _ORE = "#d9d9d9", "#d55e00"
# Red, green and blue are usual for measured, indicated and inferred. These also run from dark to light.
RESOURCE_COLOURS = ("#a50f15", "#41ab5d", "#b3d7f2")

_SHARES: dict[ColumnRole, Sequence[str]] = {
    ColumnRole.PROBABILITY: _CHANCE,
    ColumnRole.PROPORTION: _CHANCE,
    ColumnRole.DOUBT: _DOUBT,
}
_POINT_CLASSES = 7
_RISING_ON_TOP = {"chargeability": True, "resistivity": False}
"""An inversion's cells hide one another on a map. The most chargeable, or the most conductive, is drawn last."""


class RasterSurvey:
    """Gathers from the tiles of one column what its style needs: the spread of the values, and where they are."""

    def __init__(self, grid: Grid, column: Column, variable: str = "") -> None:
        """Start a survey. `variable` is the field that was estimated, which the legend of its grades names."""
        self._suffix = f" {variable}" if variable and column.role is ColumnRole.ESTIMATE else ""
        self._column, self._values, self._counts = column, Subsample(), np.zeros(grid.levels)

    def add(self, window: Window, cells: np.ndarray) -> None:
        self._values.add(cells)
        self._counts[window.levels] += np.count_nonzero(~np.isnan(cells.reshape(len(window.levels), -1)), axis=1)

    def renderer(self, band: int | None = None) -> Any:
        """The renderer of a band, which is by default the middle one of the fullest benches."""
        fullest = np.flatnonzero(self._counts >= 0.9 * self._counts.max())
        band, column = band or int(fullest[len(fullest) // 2]) + 1, self._column
        if column.labels:
            entries = zip(class_codes(column), map(QColor, colours_of(column)), column.labels)
            return QgsPalettedRasterRenderer(None, band, [QgsPalettedRasterRenderer.Class(*entry) for entry in entries])
        if column.role in _SHARES:
            return _stretched(band, 0.0, 1.0, _SHARES[column.role])
        low, high = self._values.quantiles([0.02, 0.98]).tolist()
        if low == high:
            low, high = min(low, self._values.lowest), max(high, self._values.highest)
        ramp = _DOUBT if column.role in (ColumnRole.VARIANCE, ColumnRole.STANDARD_ERROR) else _GRADE
        return _stretched(band, low, high if high > low else low + 1, ramp, self._suffix)


def _stretched(band: int, low: float, high: float, colours: Sequence[str], suffix: str = "") -> Any:
    """A renderer with a ramp from `low` to `high`. Values beyond them take the end colours."""
    ramp = QgsColorRampShader(low, high, _gradient(colours))
    stops = np.linspace(low, high, len(colours)).tolist()
    digits = _digits_for(stops)
    labels = [short_number(stop, digits) for stop in stops]
    ramp.setColorRampItemList(list(map(QgsColorRampShader.ColorRampItem, stops, map(QColor, colours), labels)))
    ramp.setLegendSettings(_legend_settings(digits, suffix))
    return ramp_renderer(band, ramp, low, high)


def ramp_renderer(band: int, ramp: QgsColorRampShader, low: float, high: float) -> Any:
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(None, band, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    return renderer


def _legend_settings(digits: int, suffix: str) -> Any:
    """The number format of a legend. Fixed labels would become false when the user changes the limits."""
    numbers, settings = QgsBasicNumericFormat(), QgsColorRampLegendNodeSettings()
    numbers.setRoundingType(QgsBasicNumericFormat.RoundingType.SignificantFigures)
    numbers.setNumberDecimalPlaces(digits)
    settings.setNumericFormat(numbers)
    settings.setSuffix(suffix)
    return settings


def _digits_for(limits: Any) -> int:
    """The significant digits to show: three, or more where limits differ little for their size, as elevations do."""
    size, spread = np.abs(limits).max(), np.ptp(limits)
    return 3 + (int(np.clip(np.log10(size / spread), 0, 9)) if spread > 0 else 0)


def short_number(value: float, digits: int = 3) -> str:
    return f"{significant(value, digits) + 0:,.12g}"


class PointSurvey:
    """Gathers the cells of one field, to draw points in classes of value or by category."""

    def __init__(self, field: str, is_category: bool, role: ColumnRole = ColumnRole.ESTIMATE, name: str = "") -> None:
        """Start a survey of `field`, a field's name or an expression. The legend calls it `name`, if that is given."""
        self._name = name or field
        self._field, self._is_category, self._role = field, is_category, role
        self._values = Subsample()
        self._categories: set[Any] = set()

    def add(self, cells: Sequence[Any]) -> None:
        """Add some cells, with None for NULL."""
        if self._is_category:
            self._categories.update(cells)
        else:
            self._values.add(np.array(cells, dtype=float))

    def renderer(self) -> Any:
        return self._categorised() if self._is_category else self._graduated()

    def _categorised(self) -> Any:
        values = sorted(self._categories - {None})
        entries = zip(values, class_colours(len(values)))
        categories = [QgsRendererCategory(value, _marker(QColor(colour)), str(value)) for value, colour in entries]
        if None in self._categories:
            categories.append(QgsRendererCategory("", _marker(QColor(_WASTE)), tr("none")))
        return QgsCategorizedSymbolRenderer(self._field, categories)

    def _graduated(self) -> Any:
        values, colours = self._values, _SHARES.get(self._role, _GRADE)
        low, high = (values.lowest, values.highest) if values.lowest <= values.highest else (0.0, 1.0)
        if self._role in _SHARES:
            low, high, inner = 0.0, 1.0, np.arange(1, 5) / 5
        elif self._field == "error":
            reach = np.abs(values.quantiles([0.05, 0.95])).max() or 1.0
            colours, inner = _ERROR, reach * np.array([-1, -0.5, -0.2, 0.2, 0.5, 1])
            low, high = min(low, -2 * reach), max(high, 2 * reach)
        else:
            inner = values.quantiles([step / _POINT_CLASSES for step in range(1, _POINT_CLASSES)])
        digits, margin = _digits_for(inner), 0.001 * (np.ptp(inner) or abs(high) or 1.0)
        inner = np.unique([significant(limit, digits) for limit in inner])
        edges = [low, *inner[(inner > low) & (inner < high)].tolist(), high]
        gradient, ranges = _gradient(colours), []
        for position, (start, end) in enumerate(zip(edges, edges[1:])):
            symbol = _marker(gradient.color(position / max(len(edges) - 2, 1)))
            label = f"{short_number(start, digits)} – {short_number(end, digits)} {self._name}"
            # A saved style rounds its limits, which must not hide the extreme points.
            limits = start - margin * (start == low), end + margin * (end == high)
            ranges.append(QgsRendererRange(*limits, symbol, label))
        renderer = QgsGraduatedSymbolRenderer(self._field, ranges)
        renderer.setSourceColorRamp(gradient)
        if self._field in _RISING_ON_TOP:
            clause = QgsFeatureRequest.OrderByClause(self._field, _RISING_ON_TOP[self._field], True)
            renderer.setOrderBy(QgsFeatureRequest.OrderBy([clause]))
            renderer.setOrderByEnabled(True)
        return renderer


def colours_of(column: Column) -> Sequence[str]:
    if column.role is ColumnRole.ORE:
        return _WASTE, _ORE
    return RESOURCE_COLOURS if column.labels == CLASS_NAMES[:UNCLASSIFIED] else class_colours(len(column.labels))


def class_colours(count: int) -> list[str]:
    """A colour for each class. Beyond the list, each hue is a golden angle from the last, so no two are the same."""
    turns = range(max(count - len(_CLASSES), 0))
    further = (QColor.fromHsvF(0.382 * turn % 1, 0.45 + 0.25 * (turn % 3), 0.9 - 0.3 * (turn % 2)) for turn in turns)
    return [*_CLASSES[:count], *(colour.name() for colour in further)]


def _gradient(colours: Sequence[str]) -> Any:
    stops = [QgsGradientStop(step / (len(colours) - 1), QColor(colours[step])) for step in range(1, len(colours) - 1)]
    return QgsGradientColorRamp(QColor(colours[0]), QColor(colours[-1]), False, stops)


def _marker(colour: QColor) -> Any:
    outline = {"outline_color": "60,60,60,140", "outline_width": "0.1"}
    return QgsMarkerSymbol.createSimple({"name": "circle", "size": "2.2", "color": colour.name(), **outline})
