"""The charts of a grade's description."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.preparation.description import Summary, TopCut, histogram, histogram_edges, quantiles, trend
from ...core.preparation.secondaries import secondaries_of
from ...core.samples import Samples
from ..translation import tr
from . import charts
from .amounts import to_digits
from .inputs import summary_columns
from .page import Page

_PERCENTS = np.array([0.1, 1, 5, 10, 25, 50, 75, 90, 95, 99, 99.9])
_MOST_BOXES = 20
_HIGH_VARIATION = 1.5


def description_conclusion(name: str, raw: Summary, weighted: Summary, weighting: str) -> str:
    text = tr("The {:,} samples of {} have a mean of {}. Their {} mean is {}.")
    text = text.format(raw.samples, name, to_digits(raw.mean), weighting, to_digits(weighted.mean))
    if raw.minimum < 0 or not weighted.mean > 0:
        return text
    text += " " + tr("The coefficient of variation (CV) is {}.").format(to_digits(weighted.variation))
    if weighted.variation > _HIGH_VARIATION:
        text += " " + tr("That is high for kriging: consider separate domains or a top cut.")
    return text


def show_distribution(page: Page, samples: Samples, weightings: Mapping[str, np.ndarray]) -> None:
    """Show the histogram and the probability plot. The first of `weightings` has equal weights."""
    values, name = samples.values, samples.name
    edges = histogram_edges(values)
    histograms = {title: histogram(values, edges, weights) for title, weights in weightings.items()}

    def draw_histogram(figure: Any) -> None:
        (axes,) = charts.panels(figure, 1)
        for index, (title, shares) in enumerate(histograms.items()):
            charts.steps(axes, edges, shares, title, filled=index == 0)
        axes.set_ylim(bottom=0)
        charts.label(axes, name, tr("Samples (%)"))
        charts.legend(axes)

    numbers = {
        tr("From"): edges[:-1],
        tr("To"): edges[1:],
        **{f"{key} (%)": 100 * shares for key, shares in histograms.items()},
    }
    page.chart(tr("Histogram. The last bar also includes all higher values."), draw_histogram, numbers, 3.2)

    reach = -ndtri(0.5 / max(len(values), 2))
    scores = np.linspace(-reach, reach, 200)
    is_logarithmic = np.mean(values > 0) > 0.5 and values.min() >= 0

    def draw_probabilities(figure: Any) -> None:
        (axes,) = charts.panels(figure, 1)
        for colour, style, (title, weights) in zip((charts.GREY, charts.COLOURS[0]), ("--", "-"), weightings.items()):
            grades = quantiles(values, weights, ndtr(scores))
            shown = (grades > 0) | (not is_logarithmic)
            axes.plot(grades[shown], scores[shown], style, lw=1.4, color=colour, label=title)
        charts.label(axes, name, tr("Samples below (%)"))
        if is_logarithmic:
            _logarithmic_x(axes)
        axes.set_yticks(ndtri(_PERCENTS / 100))
        axes.set_yticklabels([f"{percent:g}" for percent in _PERCENTS])
        charts.legend(axes, "upper left")

    caption = tr("Probability plot, on a linear scale because the values are negative or mostly zero.")
    if is_logarithmic:
        caption = tr(
            "Log-probability plot. One lognormal population gives a straight line. A bend suggests two populations. "
            "An irregular upper end suggests that a top cut is needed."
        )
        if zeros := np.count_nonzero(values == 0):
            caption += " " + tr("The {:,} zeros are counted, but cannot be drawn.").format(zeros)
    percentiles = {title: quantiles(values, weights, _PERCENTS / 100) for title, weights in weightings.items()}
    page.chart(caption, draw_probabilities, {tr("Samples below (%)"): _PERCENTS, **percentiles})


def _logarithmic_x(axes: Any) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e4 * low else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def show_boxes(page: Page, field: str, summaries: Mapping[str, Summary], name: str) -> None:
    largest = set(sorted(summaries, key=lambda label: -summaries[label].samples)[:_MOST_BOXES])
    shown = {label: box for label, box in summaries.items() if label in largest}

    def draw(figure: Any) -> None:
        (axes,) = charts.panels(figure, 1)
        for row, box in enumerate(shown.values()):
            axes.plot([box.p05, box.p95], [-row, -row], color="black", lw=1, zorder=1)
            axes.barh(
                -row, box.p75 - box.p25, 0.55, left=box.p25, color=charts.COLOURS[5], ec="black", lw=0.6, zorder=2
            )
            axes.plot([box.median] * 2, [-row - 0.27, -row + 0.27], color="black", lw=1.5, zorder=3)
            axes.plot(box.mean, -row, "D", ms=4, color=charts.COLOURS[1], zorder=4)
        axes.use_sticky_edges = False
        charts.label(axes, name, field)
        axes.set_yticks(-np.arange(len(shown)))
        axes.set_yticklabels([charts.literal(f"{label[:30]} ({box.samples:,})") for label, box in shown.items()])

    caption = tr(
        "Grades by {}. The box runs from 25% to 75% of the samples, and the line from 5% to 95%. The bar is the "
        "median and the diamond is the mean."
    ).format(field)
    if len(shown) < len(summaries):
        caption += " " + tr("These are the largest {} of {:,} categories.").format(len(shown), len(summaries))
    page.chart(caption, draw, {field: list(shown), **summary_columns(list(shown.values()))}, 1.0 + 0.35 * len(shown))


def show_secondaries(page: Page, samples: Samples, numbers: Mapping[str, Any]) -> None:
    names = samples.secondary_names

    def draw(figure: Any) -> None:
        for axes, name, column in zip(charts.panels(figure, len(names)), names, secondaries_of(samples).T):
            known = ~np.isnan(column)
            charts.scatter(axes, column[known], samples.values[known])
            charts.label(axes, name, samples.name)

    page.heading(tr("Secondaries"))
    caption = tr("If the rank correlation is much higher than the linear correlation, try kriging normal scores.")
    page.chart(caption, draw, numbers, charts.panels_height(len(names)))


def show_trends(page: Page, samples: Samples, weights: np.ndarray, unit: str) -> None:
    titles = [f"{axis} ({unit})" for axis in ("X", "Y", tr("Elevation"))]
    trends = {title: trend(axis, samples.values, weights) for title, axis in zip(titles, samples.coordinates.T)}

    def draw(figure: Any) -> None:
        means = np.concatenate([along.means for along in trends.values()])
        for axes, (title, along) in zip(charts.panels(figure, len(trends)), trends.items()):
            axes.plot(along.centres, along.means, ms=4, lw=1.2, **charts.series(0))
            axes.axhline(np.average(samples.values, weights=weights), color=charts.GREY, ls="--", lw=0.8)
            # Invisible points give all the panels the same scale.
            axes.plot(along.centres[[0, 0]], [np.nanmin(means), np.nanmax(means)], ls="")
            axes.locator_params(axis="x", nbins=3)
            charts.label(axes, title, tr("Mean {}").format(samples.name))

    page.heading(tr("Trends"))
    rows = [(title, f"{at:.7g}", *rest) for title, along in trends.items() for at, *rest in zip(*along)]
    numbers = dict(zip([tr("Axis"), tr("Middle of slice"), tr("Samples"), tr("Mean")], zip(*rows)))
    page.chart(tr("The mean in slices along each axis. The dashed line is the overall mean."), draw, numbers, 2.9)


def top_cut_columns(cuts: Sequence[TopCut]) -> dict[str, Any]:
    return {
        tr("Top cut"): [cut.cap for cut in cuts],
        tr("Samples cut"): [cut.samples_cut for cut in cuts],
        tr("Metal lost (%)"): [100 * cut.metal_lost for cut in cuts],
        tr("Mean"): [cut.mean for cut in cuts],
        tr("CV"): [cut.variation for cut in cuts],
    }


def show_top_cuts(page: Page, cuts: Sequence[TopCut], name: str) -> None:
    def draw(figure: Any) -> None:
        (axes,) = charts.panels(figure, 1)
        axes.plot([cut.cap for cut in cuts], [100 * cut.metal_lost for cut in cuts], ms=4, lw=1.2, **charts.series(0))
        axes.set_ylim(bottom=0)
        charts.label(axes, tr("Top cut on {}").format(name), tr("Metal lost (%)"))

    page.heading(tr("Top cuts"))
    page.chart(tr("The metal that each top cut would remove from the uncut samples."), draw, top_cut_columns(cuts), 2.8)
