"""One property of the cells from 'Import inversion', with its colours and the sections along its lines."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.PyQt.QtGui import QColor

from ...core.block_models.grid import Grid, block_numbers
from ...core.prediction import Column, ColumnRole
from ...core.runtime.log import Log, OreKrigeError
from ...core.sections.inversions import Cells, Survey
from ...core.sections.planes import Section
from ...core.tables.numbers import read_labels
from ..reading.crs import Frame, check_same_unit, real_crs, stated_unit
from ..reading.features import Source, read_features
from ..styles.palettes import Ramp
from ..translation import tr
from .blocks import ListedBlocks, ModelColumn
from .holes import in_model_frame

_GEOMETRY = ("distance", "depth", "width", "height")
_LOGARITHMIC = ("resistivity", "sf")
# Blue for low and red for high, as inversions are usually printed. They are unlike the colours of grades.
_COLOURS = ("#313695", "#4575b4", "#74add1", "#abd9e9", "#ffffbf", "#fdae61", "#f46d43", "#d73027", "#a50026")


@dataclass(eq=False)
class Inversion:
    title: str
    name: str
    """The name of the property."""
    unit: str
    is_logarithmic: bool
    surveys: list[Survey]

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @cached_property
    def lines(self) -> dict[str, Survey]:
        return {survey.name: survey for survey in self.surveys if survey.is_line}

    @cached_property
    def ramp(self) -> Ramp:
        """The colours, which all lines share. The stops of a logarithmic scale are powers of ten."""
        values = np.concatenate([survey.cells.values for survey in self.surveys])
        values = np.log10(values[values > 0]) if self.is_logarithmic else values
        # An anomaly is a small part of a survey, so little may be cut off the ends.
        low, high = np.nanquantile(values, [0.005, 0.995]).tolist()
        if low == high:
            low, high = np.nanmin(values), np.nanmax(values)
        stops = np.linspace(low, high if high > low else low + 1, len(_COLOURS))
        return Ramp(tuple(stops.tolist()), tuple(QColor(colour).rgba() for colour in _COLOURS))

    def colours(self, values: np.ndarray) -> np.ndarray:
        return self.ramp.of(np.log10(values.clip(1e-300)) if self.is_logarithmic else values)

    def section(self, name: str, corridor: float) -> Section:
        """The section along a line, which starts at the left of the page."""
        line = self.lines[name]
        trace = QgsGeometry.fromPolylineXY([QgsPointXY(*xy) for xy in line.trace.tolist()]).simplify(line.width / 2)
        return line.section(np.array([(vertex.x(), vertex.y()) for vertex in trace.vertices()]), corridor)

    @cached_property
    def empty_blocks(self) -> ModelColumn:
        """Blocks with no values, where the cells are. They frame the sections if there is no block model."""
        points = np.concatenate([survey.cells.points for survey in self.surveys])
        low, high, size = points.min(axis=0), points.max(axis=0), min(survey.width for survey in self.surveys)
        columns, rows, levels = ((high - low) // size + 2).astype(int).tolist()
        grid = Grid(low[0] - size / 2, high[1] + size / 2, size, size, columns, rows, high[2] + size / 2, levels * size)
        places = block_numbers(grid, points), np.zeros(len(points))
        column, nothing = Column("estimate", "", ColumnRole.DETAIL), ListedBlocks(np.empty(0, dtype=int), np.empty(0))
        return ModelColumn(self.title, grid, column, "", False, nothing.read, lambda: places)


def is_inversion(features: Any) -> bool:
    """Whether a layer or a source has the fields that place the cells of an inversion."""
    return all(features.fields().lookupField(name) >= 0 for name in ("line", *_GEOMETRY))


def properties_of(features: Any) -> list[str]:
    """The fields of an inversion that can be drawn."""
    names = [one.name() for one in features.fields() if one.isNumeric()]
    return [name for name in names if name.lower() not in ("fid", "line", *_GEOMETRY)]


def inversion_frame(source: Source, log: Log, context: Any) -> Frame:
    """The frame of sections that have no block model."""
    middle = source.features.sourceExtent().center()
    return Frame.of(np.array([(middle.x(), middle.y())]), real_crs(source.features.sourceCrs()), log, context)


def read_inversion(source: Source, field: str, frame: Frame) -> Inversion:
    """Read one property, which is by default the first that has values."""
    if not is_inversion(source.features) or not QgsWkbTypes.hasZ(source.features.wkbType()):
        message = tr("{} must be 3D points with the fields line, {}. Use the result of 'Import inversion'.")
        raise OreKrigeError(message.format(source.label, ", ".join(_GEOMETRY)))
    title = source.features.sourceName()
    check_same_unit(stated_unit(source.features, title), source.features.sourceCrs(), title)
    names, log = [field] if field else properties_of(source.features), frame.log
    units = ["ip_unit"] * source.has_field("ip_unit")
    features = read_features(source, list(dict.fromkeys(["line", *_GEOMETRY, *units, *names])), True)
    field = next((name for name in names if np.isfinite(features.numbers(name, (), Log())).any()), "")
    if not field:
        message = tr("No cell of {} has a value of {}. Choose another property, and check any filter on the layer.")
        raise OreKrigeError(message.format(source.label, tr(" or ").join(names) or tr("any property")))
    numbers = (features.numbers(name, (), log) for name in (*_GEOMETRY, field))
    cells = Cells(in_model_frame(features.points, source, frame), *numbers)
    is_placed = np.isfinite(np.c_[cells.points, cells.widths, cells.heights]).all(axis=1)
    is_placed &= (cells.widths > 0) & (cells.heights > 0)
    has_value = is_placed & np.isfinite(cells.values)
    if not has_value.any():
        message = tr("The cells of {} have no place or no size. Import them again with 'Import inversion'.")
        raise OreKrigeError(message.format(source.label))
    if not is_placed.all():
        message = tr("{:,} cells of {} have no place or no size, and are not drawn.")
        log.warn(message.format(np.count_nonzero(~is_placed), source.label))
    codes, labels = read_labels(features.columns["line"])
    lines = {[*labels, ""][code]: is_placed & (codes == code) for code in np.unique(codes[has_value]).tolist()}
    if missing := [label for label in labels if label not in lines]:
        log.info(tr("These lines have no {}, and are not drawn: {}.").format(field, ", ".join(missing)))
    surveys = [Survey(name, cells.at(lines[name])) for name in sorted(lines, key=_in_natural_order)]
    key, unit = field.lower(), "Ω·m" * (field.lower() == "resistivity")
    if key == "chargeability":
        unit = _one_unit(features.columns["ip_unit"][has_value] if units else [], source)
    is_logarithmic = key in _LOGARITHMIC and bool((cells.values[has_value] > 0).any())
    name = tr("sulphide factor") if key == "sf" else field
    return Inversion(title, name, unit, is_logarithmic, surveys)


def _in_natural_order(name: str) -> list[Any]:
    """The key by which L900 comes before L1000."""
    return [int(part) if position % 2 else part for position, part in enumerate(re.split(r"(\d+)", name.lower()))]


def _one_unit(cells: Any, source: Source) -> str:
    unknown = tr("unit unknown")
    units = sorted({cell if isinstance(cell, str) and cell else unknown for cell in cells})
    if len(units) > 1:
        message = tr(
            "The chargeabilities of {} are in different units ({}), which cannot share a colour scale. Filter the "
            "layer by its field ip_unit."
        )
        raise OreKrigeError(message.format(source.label, ", ".join(units)))
    return next(iter(units), unknown)
