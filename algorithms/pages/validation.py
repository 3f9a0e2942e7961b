"""The validation in a report: errors, smoothing, the confusion matrix and reliability."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ...core.preparation.description import histogram, histogram_edges, trend
from ...core.validation.scoring import GradeScore, ProbabilityScore, ValidationScore
from ..translation import tr
from . import charts, verdicts
from .page import Page


def show_validation(page: Page, score: ValidationScore | None, name: str) -> None:
    if score is None:
        page.conclude(
            tr(
                "This run was not validated, so nothing here shows how accurate it is. Set `validation` (for "
                "drillholes, leave a hole out), or give a layer of true values as `truth`."
            )
        )
        return
    page.heading(tr("Validation"))
    page.paragraph(score.method)
    for verdict in verdicts.verdicts(score):
        page.conclude(verdict.text)
    if grade := score.grade:
        errors = [grade.errors, grade.of_mean]
        titles, counts = [tr("Estimate"), tr("Mean of the samples")], [measured.compared for measured in errors]
        page.table({"": titles, tr("Points"): counts, **verdicts.error_columns(errors)})
        page.paragraph(verdicts.error_key())
        grades = {tr("Estimate"): grade}
        show_scatter(page, grades, name)
        show_smoothing(page, grades, name)
        page.paragraph(selection_key())
        page.table(verdicts.selection_columns(grade.selections))
    if score.confusion:
        page.conclude(verdicts.accuracy_line(score.confusion))
        page.paragraph(
            tr(
                "'Found' is the share of a domain's points that were estimated as that domain. 'Correct when "
                "estimated' is the share of the points estimated as a domain that really belong to it."
            )
        )
        page.table(verdicts.domain_columns(score.confusion, score.labels))
        page.paragraph(tr("The next table counts the points of each true domain by the domain that was estimated."))
        page.table(verdicts.confusion_columns(score.confusion, score.labels))
    if score.probability:
        _show_reliability(page, score.probability)


def selection_key() -> str:
    return tr(
        "Ore is what lies at or above the cutoff. The table compares the points that were estimated as ore with the "
        "points that really are ore."
    )


def show_scatter(page: Page, grades: Mapping[str, GradeScore], name: str) -> None:
    """Plot true against estimated grades. All the `grades` must have the same true values."""
    classes = {title: _by_estimate(grade) for title, grade in grades.items()}
    numbers = [(title, *row) for title, columns in classes.items() for row in zip(*columns)]
    page.chart(
        tr(
            "True against estimated {}. The line joins the means of groups of similar estimates. It should follow the "
            "diagonal."
        ).format(name),
        partial(_draw_scatter, grades, classes, name),
        dict(zip([tr("Method"), tr("Points"), tr("Mean estimate"), tr("Mean true value")], zip(*numbers))),
        charts.panels_height(len(grades)),
    )


def show_smoothing(page: Page, grades: Mapping[str, GradeScore], name: str) -> None:
    true = next(iter(grades.values())).true
    edges = histogram_edges(true)
    histograms = {title: histogram(grade.estimated, edges) for title, grade in grades.items()}
    of_truth = histogram(true, edges)

    def draw(figure: Any) -> None:
        tallest = 105 * max(shares.max() for shares in (of_truth, *histograms.values()))
        for axes, (title, shares) in zip(charts.panels(figure, len(grades)), histograms.items()):
            charts.steps(axes, edges, of_truth, tr("true"), filled=True)
            charts.steps(axes, edges, shares, tr("estimated"))
            axes.set_ylim(0, tallest)
            charts.label(axes, name, tr("Points (%)"), title if len(grades) > 1 else "")
            charts.legend(axes, "upper right")

    columns = {f"{title} (%)": 100 * shares for title, shares in {tr("True values"): of_truth, **histograms}.items()}
    page.chart(
        tr(
            "Smoothed estimates have a narrower histogram than the true values. The first and last bars include all "
            "the values beyond them."
        ),
        draw,
        {tr("From"): edges[:-1], tr("To"): edges[1:], **columns},
        charts.panels_height(len(grades)) if len(grades) > 1 else 2.8,
    )


def _by_estimate(grade: GradeScore) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The count, mean estimate and mean truth in classes of equal size."""
    places, equal = np.argsort(np.argsort(grade.estimated)), np.ones(len(grade.true))
    estimated, true = (trend(places, values, equal) for values in (grade.estimated, grade.true))
    return true.samples, estimated.means, true.means


def _draw_scatter(grades: Mapping[str, GradeScore], classes: Mapping[str, Any], name: str, figure: Any) -> None:
    shown = np.concatenate([values[charts.some_rows(len(values))] for grade in grades.values() for values in grade[:2]])
    limits = [shown.min(), shown.max()]
    for axes, (title, grade) in zip(charts.panels(figure, len(grades)), grades.items()):
        charts.scatter(axes, grade.estimated, grade.true)
        axes.plot(limits, limits, color=charts.GREY, lw=0.8, ls="--")
        axes.plot(*classes[title][1:], ms=3, lw=1.2, label=tr("group means"), **charts.series(1))
        axes.set_aspect("equal")
        names = tr("Estimated {}").format(name), tr("True {}").format(name)
        charts.label(axes, *names, title if len(grades) > 1 else "")
        charts.legend(axes, "lower right")


def _show_reliability(page: Page, found: ProbabilityScore) -> None:
    page.paragraph(
        tr(
            "The Brier score is the mean squared error of a probability: 0 is perfect. It should be lower than the "
            "score of using the overall proportion everywhere."
        )
    )
    page.table(verdicts.brier_columns(found))
    columns = charts.columns_for(len(found.events))

    def draw(figure: Any) -> None:
        all_axes = charts.panels(figure, len(found.events), columns)
        for axes, event, curve in zip(all_axes, found.events, found.reliabilities):
            used = curve.counts > 0
            axes.plot([0, 1], [0, 1], color=charts.GREY, lw=0.8, ls="--")
            axes.plot(curve.forecast[used], curve.observed[used], color=charts.COLOURS[0], lw=1)
            sizes = 6 + 120 * curve.counts[used] / curve.counts.max()
            axes.scatter(curve.forecast[used], curve.observed[used], s=sizes, color=charts.COLOURS[0])
            axes.set_aspect("equal")
            charts.label(axes, tr("Estimated probability"), tr("Observed frequency"), event)

    rows = [
        (event, *row)
        for event, curve in zip(found.events, found.reliabilities)
        for row in zip(*curve[1:])
        if row[0] > 0
    ]
    page.chart(
        tr("Reliable probabilities lie on the diagonal. A larger dot stands for more points."),
        draw,
        dict(zip([tr("Result"), tr("Points"), tr("Estimated probability"), tr("Observed frequency")], zip(*rows))),
        charts.panels_height(len(found.events), columns),
    )
