"""Swath plots."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ...core.resources.swaths import Swaths
from ..translation import tr
from .amounts import to_digits
from .charts import GREY, label, legend, literal, series
from .page import Report, Table, open_page


def write_swath_report(
    report: Report,
    models: Mapping[str, Swaths],
    samples: Mapping[str, Swaths],
    variable: str,
    unit: str,
    rotation: float = 0.0,
) -> None:
    """Write the swath plots. The block models are judged by the last of `samples`."""
    sources, (reference_name, reference) = {**models, **samples}, list(samples.items())[-1]
    with open_page(report, tr("Swath plots of {}").format(variable)) as page:
        page.paragraph(
            tr(
                "A good model follows the samples, but is smoother. Judge it by the slices with many samples. At the "
                "edges, a model often extends into ground that has few samples."
            )
        )
        means = np.array([swaths.mean for swaths in sources.values()])
        differences = 100 * (means / (reference.mean or np.nan) - 1)
        for name, swaths in models.items():
            page.conclude(_conclusion(name, swaths.mean, reference_name, reference.mean, variable))
        page.table(
            {
                tr("Source"): sources,
                tr("Blocks or samples"): [swaths.counts(0).sum() for swaths in sources.values()],
                tr("Mean {}").format(variable): means,
                tr("Difference from {} (%)").format(reference_name): differences.round(1),
            }
        )
        plan = [tr("Easting"), tr("Northing")]
        if rotation:
            plan = [tr("Distance towards azimuth {:g}°").format((rotation + turn) % 360) for turn in (90, 0)]
        for axis, (edges, name) in enumerate(zip(reference.edges, (*plan, tr("Elevation")))):
            position = f"{name} ({unit})"
            numbers: Table = {
                position: [f"{middle:.10g}" for middle in (edges[:-1] + edges[1:]) / 2],
                tr("Number of samples"): reference.counts(axis),
                **{source: swaths.means(axis) for source, swaths in sources.items()},
            }
            page.heading(name)
            caption = tr("Mean {} in slices of {:.6g} {}.").format(variable, edges[1] - edges[0], unit)
            page.chart(caption, partial(_draw, models, samples, axis, position, variable), numbers, 4.0)


def _conclusion(model: str, mean: float, reference: str, reference_mean: float, variable: str) -> str:
    text = tr("The mean of {} is {} in '{}', and {} in the {}.")
    text = text.format(variable, to_digits(mean), model, to_digits(reference_mean), reference)
    if mean < 0 or reference_mean <= 0:
        return text
    return f"{text} {tr('The model differs by {:+.1%}.').format(mean / reference_mean - 1)}"


def _draw(
    models: Mapping[str, Swaths], samples: Mapping[str, Swaths], axis: int, position: str, variable: str, figure: Any
) -> None:
    axes, support = figure.subplots(2, 1, sharex=True, gridspec_kw={"height_ratios": (4, 1)})
    reference = list(samples.values())[-1]
    edges = reference.edges[axis]
    centres = (edges[:-1] + edges[1:]) / 2
    for number, (name, swaths) in enumerate(models.items()):
        axes.plot(centres, swaths.means(axis), markersize=4, label=literal(name), **series(number))
    for name, swaths in samples.items():
        colour, line = ("black", "--") if swaths is reference else (GREY, ":")
        axes.plot(centres, swaths.means(axis), color=colour, linestyle=line, marker=".", label=literal(name))
    support.bar(centres, reference.counts(axis), 0.9 * np.diff(edges), color="#bbbbbb")
    label(axes, "", tr("Mean {}").format(variable))
    label(support, position, tr("Samples"))
    legend(axes)
