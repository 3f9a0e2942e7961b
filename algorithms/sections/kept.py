"""The blocks of one section and one bench, kept for the report while an estimate is written."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...core.block_models.grid import Grid, Window, block_centres, block_numbers, level_at
from ...core.block_models.proportions import Ground
from ...core.prediction import Column, ColumnRole
from ...core.runtime.log import Log
from ...core.samples import UNKNOWN
from ...core.sections.planes import Section
from ...core.sections.series import Metal, azimuth_across_strike, parallel_sections, richest_bench
from ..reading.crs import length_unit
from ..reading.samples import SampleLayer
from ..styles.palettes import survey_palette
from ..styles.renderers import RasterSurvey
from .blocks import ListedBlocks, ModelColumn, coded
from .holes import Holes, holes_from
from .scene import Picture, Scene

MAPPED = (ColumnRole.ESTIMATE, ColumnRole.REALISATION, ColumnRole.VARIANCE, ColumnRole.DOMAIN, ColumnRole.PROBABILITY)
"""The results that reports draw, the most important first."""

_MOST_SAMPLES = 200_000


def scale_of(column: Column, columns: Iterable[Column]) -> Column:
    """The column that sets this one's colours. Realisations and their mean share a scale, to show the smoothing."""
    is_grade = column.role in (ColumnRole.ESTIMATE, ColumnRole.REALISATION)
    return next((other for other in columns if is_grade and other.role is ColumnRole.REALISATION), column)


class KeptSections:
    """The kept blocks. The planes are chosen first, from the samples, so any size of grid can keep all of theirs."""

    def __init__(
        self, grid: Grid, columns: Sequence[Column], layer: SampleLayer, ground: Ground | None, *, is_partial: bool
    ) -> None:
        self._grid, self._layer, self._ground, self._is_partial = grid, layer, ground, is_partial
        points = layer.samples.coordinates
        inside = np.flatnonzero(block_numbers(grid, points) >= 0)
        # A grid with no sample in it is cut through its middle.
        middle = np.r_[grid.outline.mean(axis=0), (grid.z_min + grid.z_max) / 2][None]
        self._metal = Metal.of(points[inside], layer.samples.values[inside]) if len(inside) else Metal.of(middle, None)
        first = self._holes(np.arange(min(len(points), _MOST_SAMPLES)), None)
        self._metal, self._hole_spacing = self._metal.declustered(), first.spacing
        self._azimuth = azimuth_across_strike(grid, self._metal, np.diff(first.ends, axis=1)[:, 0], Log())
        self._leg, self._bench = self._section(np.empty((0, 3))).legs[0], richest_bench(grid, self._metal)
        self._surveys = {column: RasterSurvey(grid, column) for column in columns if column.role in MAPPED}
        self._numbers: list[np.ndarray] = [np.empty(0, dtype=int)]
        self.section_totals = {column.name: 0.0 for column in self._surveys}
        """The sum of each column over the blocks that the section cuts."""
        self._values: dict[Column, list[np.ndarray]] = {column: [np.empty(0)] for column in self._surveys}

    def add(self, window: Window, cells: Mapping[str, np.ndarray]) -> None:
        """Keep the cut blocks of a window, given in the same form as to `RasterWriter.write`."""
        grid, (levels, rows, columns) = self._grid, np.ix_(*window)
        plan = grid.centres(window._replace(levels=range(1)))
        is_cut = np.abs(self._leg.flatten(plan)[:, 2]) <= np.hypot(grid.cell_x, grid.cell_y) / 2 * 1.001
        kept = (is_cut.reshape(window.shape[1:]) | (levels == level_at(grid, self._bench.elevation))).ravel()
        in_section = np.tile(is_cut, len(window.levels))
        self._numbers.append(((levels * grid.rows + rows) * grid.columns + columns).ravel()[kept])
        for column, survey in self._surveys.items():
            survey.add(window, cells[column.name])
            self._values[column].append(coded(column, cells[column.name][kept]))
            self.section_totals[column.name] += float(np.nansum(cells[column.name][in_section]))

    def pictures(self, name: str, title: str, centres: np.ndarray) -> tuple[Picture, Picture]:
        """The section and the bench. `centres` are of estimated blocks from all over the grid."""
        column = next(column for column in self._surveys if column.name == name)
        listed = ListedBlocks(np.concatenate(self._numbers), np.concatenate(self._values[column]))
        # The given centres were thinned, so they may stop short of the edge of the block model.
        centres = np.r_[centres, block_centres(self._grid, listed.survey()[0])]
        layer, section = self._layer, self._section(centres)
        everywhere = block_numbers(self._grid, centres), np.zeros(len(centres))
        variable = layer.settings.grade_field
        blocks = ModelColumn(title, self._grid, column, variable, self._is_partial, listed.read, lambda: everywhere)
        rows = np.arange(len(layer.samples))
        if len(rows) > _MOST_SAMPLES:
            offsets = [
                np.abs(plane.legs[0].flatten(layer.samples.coordinates)[:, 2]) for plane in (section, self._bench)
            ]
            rows = rows[(offsets[0] <= section.corridor) | (offsets[1] <= self._bench.corridor)]
        wireframes = {solid.name: solid.mesh for solid in layer.solids}
        palette, unit = survey_palette(self._surveys[scale_of(column, self._surveys)]), length_unit(layer.frame.crs)
        holes = self._holes(rows, column) if len(rows) else None
        scene = Scene(blocks, palette, unit, holes, None, wireframes, self._ground)
        return Picture(scene, section), Picture(scene, self._bench)

    def _section(self, centres: np.ndarray) -> Section:
        series = parallel_sections(self._grid, self._metal, self._azimuth, centres, self._hole_spacing)
        return series.sections[series.richest]

    def _holes(self, rows: np.ndarray, beside: Column | None) -> Holes:
        """The samples to draw `beside` a column: their categories for domains, and otherwise their grades."""
        layer, samples, settings = self._layer, self._layer.samples, self._layer.settings
        column, values = Column(samples.name, samples.name, ColumnRole.ESTIMATE), samples.values
        if samples.categories is not None and (not settings.grade_field or (beside is not None and beside.labels)):
            name = settings.domain_field or "domain"
            column = Column(name, name, ColumnRole.DOMAIN, tuple(samples.category_names))
            values = np.where(samples.categories == UNKNOWN, np.nan, samples.categories)
        names = layer.features.columns[settings.hole_field][layer.rows[rows]] if settings.hole_field else None
        return holes_from(samples.coordinates[rows], column, values[rows], names, None)
