"""Swath plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core.resources.swaths import Swaths
from ...core.validation.reconciliation import Reconciliation
from ..translation import tr
from .charts import GREY, label, legend, literal, series
from .page import Report, Rounded, Table, open_page
from .reconciliation import reference_key


class SwathFindings(NamedTuple):
    """The curves by their names, and how each block model compares with its reference."""

    models: Mapping[str, Swaths]
    samples: Mapping[str, Swaths]
    references: Mapping[str, Swaths]
    """The nearest-neighbour curve in the first model's blocks, if it can be drawn."""
    found: Mapping[str, Reconciliation]
    texts: Sequence[str]
    is_capped: bool


def write_swath_report(report: Report, findings: SwathFindings, variable: str, unit: str, rotation: float) -> None:
    sources, found = {**findings.models, **findings.references, **findings.samples}, findings.found.values()
    samples = next(iter(findings.samples.values()))
    with open_page(report, tr("Swath plots of {}").format(variable)) as page:
        for text in findings.texts:
            page.conclude(text)
        page.table(
            {
                tr("Model"): findings.models,
                tr("Blocks"): [swaths.counts(0).sum() for swaths in findings.models.values()],
                tr("Mean {}").format(variable): [one.model_mean for one in found],
                tr("Nearest-neighbour mean"): [one.sample_mean for one in found],
                tr("Difference (%)"): [
                    Rounded(f"{100 * round(one.share, 3) + 0:+.1f}") if one.scale == one.sample_mean else None
                    for one in found
                ],
            }
        )
        page.paragraph(reference_key(findings.is_capped))
        page.paragraph(
            tr(
                "A good model follows the reference, but is smoother. Judge it by the slices with many samples. The "
                "grey line is the mean of the samples in each slice. It lies above the reference where the samples "
                "were taken mostly in ore."
            )
        )
        plan = [tr("Easting"), tr("Northing")]
        if rotation:
            plan = [tr("Distance towards azimuth {:g}°").format((rotation + turn) % 360) for turn in (90, 0)]
        for axis, (edges, name) in enumerate(zip(samples.edges, (*plan, tr("Elevation")))):
            position = f"{name} ({unit})"
            numbers: Table = {
                position: [f"{middle:.10g}" for middle in (edges[:-1] + edges[1:]) / 2],
                tr("Number of samples"): samples.counts(axis),
                **{source: swaths.means(axis) for source, swaths in sources.items()},
            }
            page.heading(name)
            caption = tr("Mean {} in slices of {:.6g} {}.").format(variable, edges[1] - edges[0], unit)
            page.chart(caption, partial(_draw, findings, axis, position, variable), numbers, 4.0)


def _draw(findings: SwathFindings, axis: int, position: str, variable: str, figure: Any) -> None:
    axes, support = figure.subplots(2, 1, sharex=True, gridspec_kw={"height_ratios": (4, 1)})
    samples_name, samples = list(findings.samples.items())[-1]
    edges = samples.edges[axis]
    centres = (edges[:-1] + edges[1:]) / 2
    for number, (name, swaths) in enumerate(findings.models.items()):
        axes.plot(centres, swaths.means(axis), markersize=4, label=literal(name), **series(number))
    for swaths in findings.references.values():
        axes.plot(centres, swaths.means(axis), "k.--", label=tr("nearest neighbour (the reference)"))
    axes.plot(centres, samples.means(axis), ".:", color=GREY, label=literal(samples_name))
    support.bar(centres, samples.counts(axis), 0.9 * np.diff(edges), color="#bbbbbb")
    label(axes, "", tr("Mean {}").format(variable))
    label(support, position, tr("Samples"))
    legend(axes)
