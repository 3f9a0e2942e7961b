"""The report of a comparison of estimators."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.estimators.with_secondaries import LEAST_GAIN
from ...core.validation.comparison import Ranking
from ..translation import tr
from . import charts, verdicts
from .page import Page, cell_text
from .validation import selection_key, show_scatter, show_smoothing

_WITH_SURVEY = ("externaldriftkriging", "collocatedcokriging")


def conclusion(ranking: Ranking, titles: Mapping[str, str], gap: float) -> verdicts.Verdict:
    first, *others = ranking.standings
    scores = [(titles[standing.method], standing.score) for standing in ranking.standings if standing.score]
    skilled = [title for title, score in scores if score.skill.is_clear]
    if not skilled:
        leader, score = scores[0]
        detail = verdicts.grade_verdict(tr("{}, the best of them,").format(leader), score, gap).text
        return verdicts.Verdict(f"{tr('No method is clearly better than the mean.')} {detail}", False)
    level = [titles[standing.method] for standing in others if not standing.is_behind]
    lead = tr("These methods may be just as good, because the difference can be due to chance: {}.")
    text = tr("{} has the lowest root mean squared error (RMSE). {} Clearly better than the mean: {}.").format(
        titles[first.method],
        lead.format("; ".join(level)) if level else tr("It is clearly better than every other method."),
        "; ".join(skilled),
    )
    return verdicts.Verdict(text, True)


def survey_conclusion(ranking: Ranking, titles: Mapping[str, str]) -> str:
    """Whether the secondaries that are known everywhere were worth using. It is empty if there were none."""
    standings = {standing.method: standing for standing in ranking.standings}
    best = next((standing for method, standing in standings.items() if method in _WITH_SURVEY), None)
    if best is None or (plain := standings.get("ordinarykriging")) is None:
        return ""
    with_survey, without = best.errors.root_mean_squared_error, plain.errors.root_mean_squared_error
    if not with_survey < (1 - LEAST_GAIN) * without:
        return tr("The secondary was not worth using: no method that uses it is better than ordinary kriging by 1%.")
    text = tr("With the secondary, the RMSE is {:.1%} lower than that of ordinary kriging. That method is '{}'.")
    text = text.format(1 - with_survey / without, titles[best.method])
    if not plain.is_behind:
        return f"{tr('The secondary was perhaps useful.')} {text} {tr('The gain can be due to chance.')}"
    return f"{tr('The secondary was worth using.')} {text}" if best is ranking.standings[0] else text


def ranking_columns(ranking: Ranking, titles: Mapping[str, str]) -> dict[str, Any]:
    standings, answers = ranking.standings, (tr("no"), tr("yes"))
    return {
        tr("Rank"): range(1, len(standings) + 1),
        tr("Method"): [titles[standing.method] for standing in standings],
        "RMSE": [standing.errors.root_mean_squared_error for standing in standings],
        tr("Clearly better than the mean"): [
            answers[standing.score.skill.is_clear] if standing.score else None for standing in standings
        ],
        tr("Clearly worse than the first"): [None, *(answers[standing.is_behind] for standing in standings[1:])],
    }


def ranking_lines(ranking: Ranking, titles: Mapping[str, str]) -> list[str]:
    lines = []
    for place, standing in enumerate(ranking.standings, start=1):
        remarks = [f"RMSE {cell_text(standing.errors.root_mean_squared_error)}"]
        if standing.score:
            is_better = standing.score.skill.is_clear
            remarks.append(tr("clearly better than the mean") if is_better else tr("not clearly better than the mean"))
        if standing.is_behind:
            remarks.append(tr("clearly worse than the first"))
        lines.append(f"{place}. {titles[standing.method]}: {', '.join(remarks)}.")
    return lines


def show_ranking(page: Page, ranking: Ranking, titles: Mapping[str, str], name: str) -> None:
    page.table(ranking_columns(ranking, titles))
    page.paragraph(
        tr(
            "'Yes' means that the difference in squared error is too large to be due to chance. 'No' means that the "
            "samples do not show such a difference. The test uses whole holes or areas. In each column, the risk of "
            "any false 'yes' is 5%."
        )
    )

    def draw(figure: Any) -> None:
        (axes,) = charts.panels(figure, 1)
        standings, rows = ranking.standings, -np.arange(len(ranking.standings))
        errors = [standing.errors.root_mean_squared_error for standing in standings]
        colours = [charts.COLOURS[0] if standing.score else charts.GREY for standing in standings]
        axes.barh(rows, errors, 0.65, color=colours)
        charts.label(axes, tr("RMSE of {}").format(name), "")
        axes.set_yticks(rows)
        axes.set_yticklabels([charts.literal(titles[standing.method]) for standing in standings])

    page.chart(tr("Shorter is better. The numbers are in the table above."), draw, None, 0.8 + 0.28 * len(titles))
    grades = {titles[standing.method]: standing.score for standing in ranking.standings if standing.score}
    page.heading(tr("Accuracy and smoothing"))
    errors = {titles[standing.method]: standing.errors for standing in ranking.standings}
    ratios = {tr("Variance ratio"): [one.mean_squared_standardised_error for one in errors.values()]}
    page.table({tr("Method"): list(errors), **verdicts.error_columns(list(errors.values())), **ratios})
    key = tr(
        "The variance ratio is the mean of squared error divided by kriging variance. A few rich points can decide it, "
        "so use it only to compare the methods."
    )
    page.paragraph(f"{verdicts.error_key()} {key}")
    show_scatter(page, grades, name)
    show_smoothing(page, grades, name)
    page.heading(tr("Grades above cutoffs"))
    page.paragraph(selection_key())
    rows = [(title, selection) for title, grade in grades.items() for selection in grade.selections]
    rows.sort(key=lambda row: row[1].cutoff)
    page.table({tr("Method"): [title for title, _ in rows], **verdicts.selection_columns([one for _, one in rows])})
