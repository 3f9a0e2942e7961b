"""The tables and charts that describe a grade."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Callable

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.preparation.description import Summary, TopCut, histogram, histogram_edges, quantiles, trend
from ...core.preparation.grade_profiles import GradeProfile, Grouping
from ...core.preparation.raw_assays import Balance
from ...core.preparation.secondaries import secondaries_of
from ...core.samples import Samples
from ..translation import tr
from . import charts
from .amounts import to_digits
from .inputs import summary_columns
from .page import Page, cell_text
from .top_cuts import logarithmic_x, show_tails, top_cut_conclusion
from .verdicts import echo_rows

_PERCENTS = np.array([0.1, 1, 5, 10, 25, 50, 75, 90, 95, 99, 99.9])
_MOST_BOXES = 20
_SUMMARY_FIELDS = ("count", "mean", "std", "cv", "min", "p05", "p25", "median", "p75", "p95", "max")


def echo_grade(grade: GradeProfile, weighting: str, echo: Callable[[str], None]) -> None:
    """Show the main tables in Processing's log."""
    tables = _statistics(grade, weighting), _explained(grade.groupings), _correlations(grade)
    for table in (*tables, top_cut_columns(grade.candidates)):
        echo_rows(table, echo)
    echo(top_cut_conclusion(grade.samples.name, grade.domains, weighting))


def _correlations(grade: GradeProfile) -> dict[str, Any]:
    headings = [tr("Secondary"), tr("Pairs"), tr("Correlation"), tr("Rank correlation")]
    return dict(zip(headings, zip(*grade.correlations)))


def _statistics(grade: GradeProfile, weighting: str) -> dict[str, Any]:
    return {grade.samples.name: [tr("raw"), weighting], **summary_columns(list(grade.overall.values()))}


def show_grade(page: Page, grade: GradeProfile, weighting: str, unit: str) -> None:
    samples, name = grade.samples, grade.samples.name
    findings = [description_conclusion(name, grade.overall["raw"], grade.overall["weighted"], weighting)]
    if grade.groupings and (best := grade.groupings[0]).explained > 0:
        findings.append(tr("The field '{}' explains {:.0%} of the variance.").format(best.field, best.explained))
    page.conclude(" ".join([*findings, top_cut_conclusion(name, grade.domains, weighting)]))
    page.heading(tr("Statistics of {}").format(name))
    page.table(_statistics(grade, weighting))
    show_distribution(page, samples, dict(zip((tr("raw"), weighting), grade.weightings.values())))
    page.paragraph(tr("All the figures below are {}.").format(weighting))
    page.heading(tr("Top cuts of {}").format(name))
    show_tails(page, name, grade.domains)
    if grade.candidates:
        show_top_cuts(page, grade.candidates, name)
    _show_groupings(page, grade.groupings, name)
    if grade.correlations:
        show_secondaries(page, samples, _correlations(grade))
    show_trends(page, samples, grade.weightings["weighted"], unit)


def _explained(groupings: list[Grouping]) -> dict[str, Any]:
    return {
        tr("Field"): [grouping.field for grouping in groupings],
        tr("Categories"): [len(grouping.summaries["raw"]) for grouping in groupings],
        tr("Variance explained (%)"): [100 * grouping.explained for grouping in groupings],
    }


def _show_groupings(page: Page, groupings: list[Grouping], name: str) -> None:
    if groupings:
        page.heading(tr("{} by category").format(name))
        page.paragraph(
            tr(
                "The table shows how much of the grade's variance each field explains. The part that random "
                "categories would also explain is subtracted. A field that explains much is a good choice for domains."
            )
        )
        page.table(_explained(groupings))
    for grouping in groupings:
        if boxes := grouping.summaries["weighted"]:
            show_boxes(page, grouping.field, boxes, name)


def statistics_table(grades: list[GradeProfile]) -> dict[str, Any]:
    rows = []
    for grade in grades:
        name = grade.samples.name
        rows += [("", "", key, *summary, np.nan, name) for key, summary in grade.overall.items()]
        for grouping in grade.groupings:
            for key, summaries in grouping.summaries.items():
                explained = grouping.explained if key == "weighted" else np.nan
                rows += [(grouping.field, label, key, *one, explained, name) for label, one in summaries.items()]
    return dict(zip(("field", "category", "weighting", *_SUMMARY_FIELDS, "explained", "grade"), zip(*rows)))


def assay_table(balances: Mapping[str, Balance]) -> dict[str, Any]:
    """A row for the assays and one for the composites: of each whole grade, and then of each domain."""
    rows = []
    for name, balance in balances.items():
        for domain, (raw, made) in {"": (balance.assays, balance.composites), **balance.by_domain}.items():
            kept = np.nan if domain else balance.metal_kept
            rows += [(name, domain, "assays", *raw, np.nan), (name, domain, "composites", *made, kept)]
    fields = ("grade", "domain", "samples", "count", "length", "mean", "cv", "max", "metal", "metal_kept")
    return dict(zip(fields, zip(*rows)))


def show_assays(page: Page, balances: Mapping[str, Balance]) -> None:
    if not balances:
        return
    page.heading(tr("Assays and composites"))
    page.paragraph(
        tr(
            "These figures are weighted by length, and are neither declustered nor cut. The metal is the sum of grade "
            "times length. Compositing should keep it, and should lower the CV and the maximum."
        )
    )
    figures = [tr("Count"), tr("Length"), tr("Mean"), tr("CV"), tr("Max.")]
    rows = []
    for name, balance in balances.items():
        rows.append((name, tr("assays"), *balance.assays, np.nan))
        rows.append((name, tr("composites"), *balance.composites, 100 * balance.metal_kept))
    page.table(dict(zip([tr("Grade"), tr("Samples"), *figures, tr("Metal"), tr("Metal kept (%)")], zip(*rows))))
    pairs = [
        (name, domain, *(f"{cell_text(one)} → {cell_text(other)}" for one, other in zip(raw[:5], made)))
        for name, balance in balances.items()
        for domain, (raw, made) in balance.by_domain.items()
    ]
    if pairs:
        page.paragraph(
            tr(
                "In each domain, the first figure is of the assays and the second is of the composites. An assay has "
                "the domain of the composite that holds its middle."
            )
        )
        page.table(dict(zip([tr("Grade"), tr("Domain"), *figures], zip(*pairs))))


def description_conclusion(name: str, raw: Summary, weighted: Summary, weighting: str) -> str:
    text = tr("The {:,} samples of {} have a mean of {}. Their {} mean is {}.")
    text = text.format(raw.samples, name, to_digits(raw.mean), weighting, to_digits(weighted.mean))
    if raw.minimum < 0 or not weighted.mean > 0:
        return text
    return text + " " + tr("The coefficient of variation (CV) is {}.").format(to_digits(weighted.variation))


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
            logarithmic_x(axes)
        axes.set_yticks(ndtri(_PERCENTS / 100))
        axes.set_yticklabels([f"{percent:g}" for percent in _PERCENTS])
        charts.legend(axes, "upper left")

    caption = tr("Probability plot, on a linear scale because the values are negative or mostly zero.")
    if is_logarithmic:
        caption = tr(
            "Log-probability plot. One lognormal population gives a straight line. A bend suggests two populations."
        )
        if zeros := np.count_nonzero(values == 0):
            caption += " " + tr("The {:,} zeros are counted, but cannot be drawn.").format(zeros)
    percentiles = {title: quantiles(values, weights, _PERCENTS / 100) for title, weights in weightings.items()}
    page.chart(caption, draw_probabilities, {tr("Samples below (%)"): _PERCENTS, **percentiles})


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

    page.heading(tr("{} and the secondaries").format(samples.name))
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

    page.heading(tr("Trends of {}").format(samples.name))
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

    caption = tr("For comparison, the metal that each top cut would remove from all the uncut samples together.")
    page.chart(caption, draw, top_cut_columns(cuts), 2.8)
