"""Styling layers that are already open. Call these on the main thread."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from qgis.core import QgsExpression, QgsFeatureRequest, QgsPalettedRasterRenderer, QgsRasterLayer, QgsVectorLayer

from ...core.block_models.model import role_of_field
from ...core.geology.domains import MAX_DOMAINS
from ...core.prediction import Column, ColumnRole
from ...core.runtime.log import OreKrigeError
from ..reading.features import is_null
from ..reading.raster_input import RasterInput
from ..translation import tr
from .renderers import PointSurvey, RasterSurvey

_MAIN_FIELDS = ("error", "estimate", "domain", "sf", "weight")
_PLAIN = Column("value", "value", ColumnRole.ESTIMATE)
_BAND_SETTERS = ("setInputBand", "setBand", "setGrayBand")
_MOST_TILES, _MOST_POINTS = 60, 500_000


def main_field(names: Sequence[str]) -> str | None:
    """The field that a point result is coloured by. Of composites it is the first grade."""
    grades = [name for name in names if f"len_{name}" in names]
    return next((name for name in (*_MAIN_FIELDS, *grades) if name in names), None)


def style_layer(layer: Any) -> None:
    """Give a raster or the points of a result their usual style. Other layers are left as they are."""
    if isinstance(layer, QgsRasterLayer):
        set_renderer(layer, _surveyed(RasterInput(layer), 0).renderer())
    elif isinstance(layer, QgsVectorLayer) and layer.isSpatial() and (field := main_field(layer.fields().names())):
        style_points(layer, field)


def style_points(layer: QgsVectorLayer, field: str) -> None:
    """Colour points by a grade in classes of equal count, or by category if the field has few codes or names."""
    index = layer.fields().lookupField(field)
    if index < 0:
        raise OreKrigeError(tr("'{}' has no field '{}'. Choose one of its fields.").format(layer.name(), field))
    request = QgsFeatureRequest().setSubsetOfAttributes([index]).setFlags(QgsFeatureRequest.Flag.NoGeometry)
    cells = [feature[index] for feature in islice(layer.getFeatures(request), _MOST_POINTS)]
    cells = [None if is_null(cell) else cell for cell in cells]
    is_category = not any(isinstance(cell, float) for cell in cells) and len(set(cells) - {None}) <= MAX_DOMAINS
    role, name = role_of_field(field), field
    if not is_category and not layer.fields().at(index).isNumeric():
        numbers = [_number_in(cell) for cell in cells]
        is_category = 2 * numbers.count(None) > len(cells) + cells.count(None)
        if not is_category:
            cells = numbers
            field = f"try(to_real(replace(replace({QgsExpression.quotedColumnRef(field)}, ',', '.'), '<', '')))"
    survey = PointSurvey(field, is_category, role, name)
    survey.add(cells)
    set_renderer(layer, survey.renderer())


def show_band(layer: QgsRasterLayer, band: int) -> None:
    """Show another bench or column, counted from one. The colours stay, unless the column is in other units."""
    if not 1 <= band <= layer.bandCount():
        raise OreKrigeError(tr("'{}' has bands 1 to {}, not {}.").format(layer.name(), layer.bandCount(), band))
    raster, renderer = RasterInput(layer), layer.renderer()
    shown = renderer.usesBands() if renderer else []
    old, new = (max(number - 1, 0) // raster.grid.levels for number in (shown[0] if shown else 1, band))
    units = {raster.columns[column].name.split("_")[0] for column in (old, new)} if raster.columns else ()
    setter = next((name for name in _BAND_SETTERS if hasattr(renderer, name)), None)
    if len(shown) != 1 or len(units) > 1:
        set_renderer(layer, _surveyed(raster, new).renderer(band))
    elif setter is None:
        # Older versions fix the band of a class renderer when it is made.
        classes = QgsPalettedRasterRenderer(None, band, renderer.classes())
        classes.copyCommonProperties(renderer)
        set_renderer(layer, classes)
    else:
        getattr(renderer, setter)(band)
        layer.rendererChanged.emit()
        layer.triggerRepaint()


def set_renderer(layer: Any, renderer: Any) -> None:
    layer.setRenderer(renderer)
    layer.triggerRepaint()


def set_aliases(layer: Any, aliases: Mapping[str, str]) -> None:
    for field, alias in aliases.items():
        layer.setFieldAlias(layer.fields().lookupField(field), alias)


def _surveyed(raster: RasterInput, column: int) -> RasterSurvey:
    variable = raster.provenance.get("VARIABLE", "")
    survey = RasterSurvey(raster.grid, raster.columns[column] if raster.columns else _PLAIN, variable)
    windows = list(raster.grid.windows())
    # Whole stacks of tiles are read, so that every bench is seen.
    places = list(dict.fromkeys((window.rows, window.columns) for window in windows))
    chosen = set(places[:: len(windows) // _MOST_TILES + 1])
    for window in windows:
        if (window.rows, window.columns) in chosen:
            survey.add(window, raster.read(window, column))
    return survey


def _number_in(cell: Any) -> float | None:
    """The number in a cell as the renderer's expression reads it, or None."""
    try:
        return float(str(cell).replace(",", ".").replace("<", ""))
    except ValueError:
        return None
