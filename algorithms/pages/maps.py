"""Plans and sections in a report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core.block_models.grid import Grid
from ...core.prediction import Column, ColumnRole
from ...core.samples import Samples
from ..sections.axes import notes, place_title
from ..sections.kept import MAPPED, KeptSections, scale_of
from ..sections.scene import Picture
from ..sections.sheet import PAGE, Sheet, png_bytes
from ..styles.renderers import colours_of
from ..translation import tr
from ..writing.estimate_sinks import Preview
from . import charts
from .page import Page, Table

_MOST_MAPS = 6
_MOST_TARGETS = 20_000
_MOST_SAMPLES = 2_000
_SIZE, _DOTS_PER_INCH = (860, PAGE[1]), 150


class _View(NamedTuple):
    caption: str
    axes: list[int]
    """The coordinates that run across and up the page."""
    rows: np.ndarray
    samples: np.ndarray


def show_maps(page: Page, preview: Preview | None, columns: Sequence[Column], samples: Samples, unit: str) -> None:
    page.heading(tr("Maps"))
    titles = {ColumnRole.ESTIMATE: tr("estimate of {}"), ColumnRole.VARIANCE: tr("variance of the estimate of {}")}
    if any(column.role is ColumnRole.REALISATION for column in columns):
        titles = {ColumnRole.ESTIMATE: tr("mean of the realisations of {}"), ColumnRole.VARIANCE: tr("their variance")}
    mappable = [
        replace(column, alias=titles[column.role].format(samples.name)) if column.role in titles else column
        for column in columns
        if column.role in MAPPED
    ]
    if preview is None or np.isnan(preview.columns[mappable[0].name]).all():
        page.paragraph(tr("There are no estimates to map."))
        return
    shown = sorted(mappable, key=partial(_importance, preview))[:_MOST_MAPS]
    if len(shown) < len(mappable):
        page.paragraph(tr("The main {} of {} results are mapped.").format(len(shown), len(mappable)))
    if preview.sections is not None:
        _show_sections(page, preview.sections, shown, preview.coordinates[~np.isnan(preview.columns[shown[0].name])])
        return
    page.paragraph(
        tr(
            "For a large model, the maps and their figures use only some of the cells. The colour scale ends at the "
            "99.5th percentile."
        )
    )
    dots = samples.coordinates
    if (grid := preview.grid) is not None and grid.rotation:
        note = tr(
            "The grid is rotated, and the maps follow its axes: its Y axis points to azimuth {:g}°. Its X and Y equal "
            "those of the map only at its corner ({:.10g}, {:.10g})."
        )
        page.paragraph(note.format(grid.rotation % 360, grid.x_min, grid.y_min))
        preview, dots = replace(preview, coordinates=_in_rows(preview.coordinates, grid)), grid.to_grid_frame(dots)
    for view in _views(preview, np.flatnonzero(~np.isnan(preview.columns[shown[0].name])), dots):
        across, up = np.ptp(preview.coordinates[view.rows][:, view.axes], axis=0)
        shape = float(np.clip(up / across if across else 1.0, 0.25, 1.2))
        per_row = 1 if shape < 0.3 else min(2, len(shown))
        height = -(-len(shown) // per_row) * (min(shape * (charts.WIDTH / per_row - 1.5), 4.0) + 0.8)
        cells = {column.alias: preview.columns[column.name][view.rows] for column in shown if not column.labels}
        figures = [
            (alias, len(drawn), np.nanmin(drawn), np.nanmean(drawn), np.nanmax(drawn)) for alias, drawn in cells.items()
        ]
        numbers = dict(zip([tr("In this view"), tr("Count"), tr("Min."), tr("Mean"), tr("Max.")], zip(*figures)))
        page.chart(view.caption, partial(_draw, preview, shown, view, per_row, unit), numbers, height)


def _importance(preview: Preview, column: Column) -> tuple[int, float]:
    """The sort key of a map, lowest first. Of many domains, those that are commonest in the view come first."""
    name, sections = column.name, preview.sections
    total = float(np.nansum(preview.columns[name])) if sections is None else sections.section_totals[name]
    return MAPPED.index(column.role), -total if column.role is ColumnRole.PROBABILITY else 0.0


def _show_sections(page: Page, sections: KeptSections, columns: Sequence[Column], centres: np.ndarray) -> None:
    """Show a 3D block model as one section of each result, and a bench of the first."""
    page.paragraph(
        tr(
            "The section and the bench pass through the richest drilling, so they are not typical of the deposit. "
            "The samples are drawn before any top cut. For more, use the section viewer or 'Draw sections'."
        )
    )
    for column in columns:
        pictures = sections.pictures(column.name, column.alias[:1].upper() + column.alias[1:], centres)
        for picture in pictures if column is columns[0] else pictures[:1]:
            show_section(page, report_sheet(picture))


def _in_rows(centres: np.ndarray, grid: Grid) -> np.ndarray:
    """The centres in the grid's frame, snapped so that the cells of one row have exactly the same coordinate."""
    places, corner, size = grid.to_grid_frame(centres), (grid.x_min, grid.y_min), grid.cell_size[:2]
    return np.c_[corner + ((places[:, :2] - corner) // size + 0.5) * size, places[:, 2:]]


def _views(preview: Preview, rows: np.ndarray, samples: np.ndarray) -> list[_View]:
    points = preview.coordinates[rows]
    if points.shape[1] == 2:
        return [_View(tr("Plan. Dots are samples."), [0, 1], rows, samples)]
    along = int(np.ptp(points[:, 1]) > np.ptp(points[:, 0]))
    return [
        _View(tr("Plan of the estimated points at all elevations, the highest on top."), [0, 1], rows, samples[:0]),
        _View(tr("All the estimated points, seen from the side."), [along, 2], rows, samples[:0]),
    ]


def _draw(preview: Preview, columns: Sequence[Column], view: _View, per_row: int, unit: str, figure: Any) -> None:
    plan = (tr("Grid X"), tr("Grid Y")) if preview.grid is not None and preview.grid.rotation else ("X", "Y")
    titles = [f"{name} ({unit})" for name in (*plan, tr("Elevation"))]
    for axes, column in zip(charts.panels(figure, len(columns), per_row), columns):
        colours = _colours(column, preview.columns[scale_of(column, columns).name])
        drawn = (_points if preview.spacing is None else _cells)(axes, preview, column.name, view, colours)
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        dots = view.samples[charts.some_rows(len(view.samples), _MOST_SAMPLES)][:, view.axes]
        axes.scatter(*dots.T, s=5 if len(dots) < 600 else 2, color="black", edgecolors="white", linewidths=0.25)
        axes.set(aspect="equal", **limits)
        axes.locator_params(nbins=4)
        charts.label(axes, titles[view.axes[0]], titles[view.axes[1]], column.alias[:1].upper() + column.alias[1:])
        axes.grid(False)
        bar = figure.colorbar(drawn, ax=axes, shrink=0.8, aspect=15)
        bar.ax.tick_params(labelsize=8)
        if column.labels:
            bar.set_ticks(np.arange(len(column.labels)))
            bar.set_ticklabels([charts.literal(label[:24]) for label in column.labels])


def _colours(column: Column, values: np.ndarray) -> dict[str, Any]:
    """The colour scale of a column, which is the same in every view."""
    from matplotlib.colors import ListedColormap

    if count := len(column.labels):
        return {"cmap": ListedColormap(colours_of(column)), "vmin": -0.5, "vmax": count - 0.5}
    low, high = (0.0, 1.0) if column.role is ColumnRole.PROBABILITY else np.nanquantile(values, [0, 0.995])
    return {"cmap": "cividis" if column.role is ColumnRole.VARIANCE else charts.RAMP, "vmin": low, "vmax": high}


def _cells(axes: Any, preview: Preview, name: str, view: _View, colours: dict[str, Any]) -> Any:
    points, size = preview.coordinates[view.rows][:, view.axes], np.array(preview.spacing)[view.axes]
    low, high = points.min(axis=0) - size / 2, points.max(axis=0) + size / 2
    across, up = ((points - low) // size).astype(int).T
    image = np.full((up.max() + 1, across.max() + 1), np.nan)
    image[up, across] = preview.columns[name][view.rows]
    extent = (low[0], high[0], low[1], high[1])
    return axes.imshow(image, origin="lower", extent=extent, interpolation="nearest", **colours)


def _points(axes: Any, preview: Preview, name: str, view: _View, colours: dict[str, Any]) -> Any:
    rows = view.rows[charts.some_rows(len(view.rows), _MOST_TARGETS)]
    rows = rows[np.argsort(preview.coordinates[rows, -1])]
    points, size = preview.coordinates[rows][:, view.axes], np.clip(40_000 / len(rows), 4, 30)
    return axes.scatter(*points.T, c=preview.columns[name][rows], s=size, linewidths=0, **colours)


def report_sheet(picture: Picture) -> Sheet:
    return Sheet(picture, *_SIZE, picture.whole_view())


def show_section(page: Page, sheet: Sheet) -> None:
    picture = sheet.picture
    inversion = picture.inversion if picture.scene.has_blocks else picture.scene.inversion
    name = picture.scene.blocks.name if inversion is None else inversion.label
    caption = f"{place_title(picture)}: {name}. {notes(picture, sheet.exaggeration)}"
    page.picture(caption, lambda: png_bytes(sheet, _DOTS_PER_INCH), _figures(picture))


def _figures(picture: Picture) -> Table:
    blocks, holes, found = picture.scene.blocks, picture.scene.holes, {}
    if not blocks.column.labels:
        values = picture.values[np.unique(picture.cut.numbers, return_index=True)[1]]
        found[tr("Blocks: {}").format(blocks.name)] = values[~np.isnan(values)]
    if picture.inversion is not None:
        found[tr("Inversion: {}").format(picture.inversion.label)] = picture.inverted.values
    if holes is not None and not holes.column.labels and (blocks.holds_grades or picture.inversion):
        found[tr("Samples: {}").format(holes.column.name)] = holes.values[np.unique(picture.samples.rows)]
    rows = [(name, len(one), one.min(), one.mean(), one.max()) for name, one in found.items() if len(one)]
    return dict(zip([tr("In this view"), tr("Count"), tr("Min."), tr("Mean"), tr("Max.")], zip(*rows)))
