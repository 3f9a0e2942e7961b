"""The report of a proposed resource classification."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.resources.classes import CLASS_NAMES, NOT_ESTIMATED
from ...core.resources.classifying import WHO_DECIDES, Proposal
from ..styles.renderers import RESOURCE_COLOURS
from ..translation import tr
from .charts import GREY, label, panels, some_rows
from .page import Report, open_page

_COLOURS = (*RESOURCE_COLOURS, "#e0e0e0")
_MOST_CELLS_ACROSS = 400


def write_class_report(report: Report, proposal: Proposal, unit: str, other_criteria: Sequence[str]) -> None:
    criteria, counts = proposal.criteria, np.array(proposal.counts)
    limits = {
        tr("Maximum drill spacing ({})").format(unit): criteria.spacings,
        tr("Last pass"): criteria.last_passes,
        tr("Minimum slope"): criteria.least_slopes,
    }
    with open_page(report, tr("Proposed resource classes")) as page:
        shares = ", ".join(f"{count / counts.sum():.0%} {name}" for name, count in zip(CLASS_NAMES, counts))
        page.conclude(tr("The {:,} estimated blocks are: {}.").format(counts.sum(), shares))
        page.paragraph(WHO_DECIDES)
        page.table(
            {
                tr("Class"): [name.capitalize() for name in CLASS_NAMES],
                **{heading: [*values, None] for heading, values in limits.items() if values},
                tr("Blocks before removing small patches"): proposal.counts_before,
                tr("Blocks"): counts,
                tr("Share (%)"): (100 * counts / counts.sum()).round(1),
            }
        )
        page.paragraph(
            tr(
                "The drill spacing of a block is 1.41 times its mean distance to the three nearest holes. For a "
                "square pattern of holes, this is close to the distance between the holes."
            )
        )
        for criterion in other_criteria:
            page.paragraph(criterion)
        caption = tr(
            "The share of the estimated blocks at or below each drill spacing, with the limits of the classes."
        )
        page.chart(caption, partial(_draw_spacings, proposal, unit), None, 2.6)
        caption = tr("The classes, with the samples as dots.")
        if proposal.grid.levels > 1:
            caption = tr("The bench and the section that have the most rock of the better classes. Dots are samples.")
        page.chart(caption, partial(_draw_maps, proposal, unit), None, 4.2)


def _draw_spacings(proposal: Proposal, unit: str, figure: Any) -> None:
    axes, limits = figure.add_subplot(), proposal.criteria.spacings
    axes.plot(proposal.spacing_percentiles, np.arange(101), color="black")
    for start, end, colour in zip((0, *limits), limits, _COLOURS):
        axes.axvspan(start, end, color=colour, alpha=0.45, lw=0)
    axes.set(xlim=(0, 1.1 * max(proposal.spacing_percentiles[98], limits[-1])), ylim=(0, 100))
    label(axes, tr("Drill spacing ({})").format(unit), tr("Blocks (%)"))


def best_classified_planes(classes: np.ndarray) -> tuple[int, int]:
    """The level and the row with the most blocks, where each class counts twice as much as the next poorer one."""
    scores = np.zeros(classes.shape[:2])
    for rank in range(NOT_ESTIMATED):
        scores += np.count_nonzero(classes == rank, axis=2) / 2**rank
    return int(scores.sum(axis=1).argmax()), int(scores.sum(axis=0).argmax())


def _draw_maps(proposal: Proposal, unit: str, figure: Any) -> None:
    from matplotlib.patches import Patch

    grid, classes, samples = proposal.grid, proposal.classes, proposal.samples
    level, row = best_classified_planes(classes)
    plan, *sections = panels(figure, 1 + (grid.levels > 1))
    x, y = np.linspace(grid.x_min, grid.x_max, grid.columns + 1), np.linspace(grid.y_max, grid.y_min, grid.rows + 1)
    on_bench, title = samples, ""
    if grid.cell_height is not None:
        on_bench = samples[np.abs(samples[:, 2] - grid.elevation(level)) <= grid.cell_height / 2]
        title = tr("Bench at {:g}").format(grid.elevation(level))
    _draw_cells(plan, grid.to_map(np.dstack(np.meshgrid(x, y))), classes[level], on_bench[:, :2])
    label(plan, f"{tr('Easting')} ({unit})", f"{tr('Northing')} ({unit})", title)
    for section in sections:
        middle, in_frame = y[row : row + 2].mean(), grid.to_grid_frame(samples)
        plan.plot(*grid.to_map(np.array([(x[0], middle), (x[-1], middle)])).T, color=GREY, linestyle="--", lw=0.8)
        near = np.abs(in_frame[:, 1] - middle) <= max(grid.cell_y, proposal.spacing_percentiles[25] / 2)
        corners = np.dstack(np.meshgrid(x - x[0], np.linspace(grid.z_max, grid.z_min, grid.levels + 1)))
        _draw_cells(section, corners, classes[:, row], in_frame[near][:, ::2] - (x[0], 0))
        label(section, f"{tr('Distance')} ({unit})", f"{tr('Elevation')} ({unit})", tr("Section on the dashed line"))
    keys = [Patch(color=colour, label=name) for colour, name in zip(_COLOURS, CLASS_NAMES)]
    # The blank title makes room for the legend. A legend under the plan would push the plan's title off the figure.
    figure.suptitle(" ")
    figure.legend(handles=keys, loc="upper center", ncol=4, fontsize=8, frameon=False)


def _draw_cells(axes: Any, corners: np.ndarray, classes: np.ndarray, dots: np.ndarray) -> None:
    """Draw classes as cells, thinning a large grid. `corners` has x and y, and one more row and column."""
    from matplotlib.colors import ListedColormap

    rows, columns = (np.r_[0 : count : count // _MOST_CELLS_ACROSS + 1, count] for count in classes.shape)
    x, y = np.moveaxis(corners[np.ix_(rows, columns)], 2, 0)
    cells = np.ma.masked_equal(classes[np.ix_(rows[:-1], columns[:-1])], NOT_ESTIMATED)
    axes.pcolormesh(x, y, cells, cmap=ListedColormap(_COLOURS), vmin=-0.5, vmax=len(_COLOURS) - 0.5)
    axes.scatter(*dots[some_rows(len(dots))].T, s=3, color="black", linewidths=0)
    axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), aspect="equal")
    axes.locator_params(nbins=5)
