"""A validation in words and tables, for the log and the reports alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Callable, NamedTuple

import numpy as np

from ...core.runtime.log import Log
from ...core.validation.baseline import SkillTest
from ...core.validation.measures import Confusion, Errors, SelectedOre
from ...core.validation.scoring import GradeScore, ProbabilityScore, ValidationScore, overstated_share
from ..translation import tr
from .page import Table, cell_text


class Verdict(NamedTuple):
    text: str
    has_skill: bool
    stake: float | None = None
    """The share of the metal that a bad verdict puts in doubt, if that is known."""

    def tell(self, log: Log) -> None:
        if self.has_skill:
            log.info(self.text)
        elif self.stake is None:
            log.warn(self.text)
        else:
            log.weigh(self.text, self.stake)


def grade_verdict(method_title: str, grade: GradeScore, gap: float) -> Verdict:
    of_method, of_mean = (cell_text(errors.root_mean_squared_error) for errors in (grade.errors, grade.of_mean))
    figures = tr("root mean squared error {} against {}").format(of_method, of_mean)
    return _verdict(method_title, tr("the mean"), figures, grade.skill, gap)


def probability_verdict(found: ProbabilityScore, gap: float) -> Verdict:
    figures = tr("Brier score {:.4g} against {:.4g}; lower is better").format(
        found.brier, sum(found.baseline_briers) / len(found.events)
    )
    return _verdict(tr("The probability map"), tr("the overall proportions"), figures, found.skill, gap)


def _verdict(method_title: str, rival: str, figures: str, skill: SkillTest, gap: float) -> Verdict:
    if skill.is_clear:
        text = tr("{0} does better than {1} of the samples ({2}). The gain is too large to be due to chance.")
    elif skill.overall.is_clear:
        text = tr(
            "{0} is not clearly better than {1} away from the samples. Its gain ({2}) is clear only with the {3:,} "
            "validated points that lie within {4:.3g} of a sample, and most blocks are further away than that. "
            "Validate on true values that lie away from the samples or, with drillholes, by leaving whole holes out."
        )
    elif skill.overall.mean > 0:
        text = tr("{0} may do no better than {1} of the samples ({2}): the gain can be due to chance.")
    else:
        text = tr("{0} does no better than {1} of the samples ({2}).")
    # With no gain at all, nothing supports where the estimate puts any of the metal.
    stake = None if skill.overall.mean > 0 else 1.0
    return Verdict(text.format(method_title, rival, figures, skill.close, gap), skill.is_clear, stake)


def verdicts(score: ValidationScore) -> list[Verdict]:
    found = [grade_verdict(tr("The estimate"), score.grade, score.gap)] if score.grade else []
    if score.grade and score.grade.has_low_slope:
        text = tr(
            "The slope of true on estimated grade is {:.2f}, so high estimates are too high and low ones too low."
        )
        if score.has_small_search:
            text += " " + tr("'Optimise the search' shows whether more samples can cure this and keep the metal.")
        slope = score.grade.errors.slope
        found.append(Verdict(text.format(slope), False, overstated_share(score.grade.estimated, slope)))
    if score.probability:
        found.append(probability_verdict(score.probability, score.gap))
    if not found and not score.confusion:
        nothing = tr("Nothing could be validated: no point has both a true value and an estimate. Check the search.")
        found.append(Verdict(nothing, False))
    return found


def error_columns(errors: Sequence[Errors]) -> dict[str, Any]:
    """The errors as columns. Relative errors are left out, because a few grades near zero decide them."""
    return {
        tr("Mean error"): [one.mean_error for one in errors],
        tr("Mean absolute error"): [one.mean_absolute_error for one in errors],
        "RMSE": [one.root_mean_squared_error for one in errors],
        tr("Correlation"): [one.correlation for one in errors],
        tr("Slope"): [one.slope for one in errors],
        tr("Spread"): [one.spread for one in errors],
    }


def error_key() -> str:
    return tr(
        "An error is the estimate minus the true value, which is taken before any top cut. "
        "The mean error should be near 0, but it is measured only at "
        "these points, so it does not show whether a block model has the right metal. RMSE is the root mean squared "
        "error. The slope is that of the true values against the estimates: below 1, the high estimates are too high. "
        "The spread is the standard deviation of the estimates divided by that of the true values: below 1, the "
        "estimates are smoothed."
    )


def selection_columns(selections: Sequence[SelectedOre]) -> dict[str, Any]:
    return {
        tr("Cutoff"): [selection.cutoff for selection in selections],
        tr("Estimated as ore (%)"): [100 * selection.selected for selection in selections],
        tr("Its estimated grade"): [selection.estimated_grade for selection in selections],
        tr("Its true grade"): [selection.delivered_grade for selection in selections],
        tr("True ore (%)"): [100 * selection.true_fraction for selection in selections],
        tr("Grade of the true ore"): [selection.true_grade for selection in selections],
    }


def confusion_columns(confusion: Confusion, labels: Sequence[str]) -> dict[str, Any]:
    """How many points of each true domain were estimated as each domain."""
    counts, names = _true_domains(confusion, labels)
    return {tr("True domain"): names, **{tr("As {}").format(label): column for label, column in zip(labels, counts.T)}}


def domain_columns(confusion: Confusion, labels: Sequence[str]) -> dict[str, Any]:
    """How well each true domain was estimated, as a table with a row for each."""
    counts, names = _true_domains(confusion, labels)
    mistakes = counts * (1 - np.eye(len(counts), len(labels)))
    return {
        tr("Domain"): names,
        tr("Points"): counts.sum(axis=1),
        tr("Found (%)"): _percents([*confusion.recall, np.nan][: len(names)]),
        tr("Correct when estimated (%)"): _percents([*confusion.precision, np.nan][: len(names)]),
        tr("Most often mistaken for"): [labels[row.argmax()] if row.any() else None for row in mistakes],
    }


def _domain_line(name: str, points: int, found: float, correct: float, mistaken_for: str | None) -> str:
    """A row of `domain_columns` in words."""
    sentences = [
        tr("Domain {}: the estimate finds {:g}% of its {:,} points.").format(name, np.nan_to_num(found), points)
    ]
    if mistaken_for is not None:
        sentences.append(tr("Those that it misses are most often taken for {}.").format(mistaken_for))
    if not np.isnan(correct):
        sentences.append(tr("Of the points estimated as this domain, {:g}% really belong to it.").format(correct))
    return " ".join(sentences)


def _true_domains(confusion: Confusion, labels: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    if confusion.counts[-1].any():
        return confusion.counts, [*labels, tr("(not among the samples)")]
    return confusion.counts[:-1], list(labels)


def _percents(shares: Sequence[float]) -> np.ndarray:
    return np.round(100 * np.array(shares), 1)


def brier_columns(found: ProbabilityScore) -> dict[str, Any]:
    return {
        tr("Result"): found.events,
        tr("Brier score"): [reliability.brier for reliability in found.reliabilities],
        tr("Brier score of the overall proportion"): found.baseline_briers,
    }


def figures_in_words(figures: Mapping[str, Any]) -> str:
    """The figures that have a value, in words, as in 'mean 2.5, CV 0.8'."""
    texts = {name: text for name, value in figures.items() if (text := cell_text(value)) != cell_text(None)}
    return ", ".join(
        f"{_in_sentence(name[:-4])} {text}%" if name.endswith(" (%)") else f"{_in_sentence(name)} {text}"
        for name, text in texts.items()
    )


def _in_sentence(heading: str) -> str:
    return heading if heading.isupper() else heading[:1].lower() + heading[1:]


def echo_rows(table: Table, echo: Callable[[str], None]) -> None:
    """Show each row in words with `echo`. That keeps them out of the notes of a report, which has the table."""
    for first, *others in zip(*table.values()):
        subject, *headings = table
        echo(f"{subject} {cell_text(first)}: {figures_in_words(dict(zip(headings, others)))}.")


def log_score(score: ValidationScore, log: Log, echo: Callable[[str], None]) -> None:
    log.info(tr("Validation: {}").format(score.method))
    if score.grade:
        errors = score.grade.errors
        summary = figures_in_words({name: value for name, (value,) in error_columns([errors]).items()})
        log.info(tr("{:,} of {:,} points could be compared: {}.").format(errors.compared, score.validated, summary))
        for selection in score.grade.selections:
            echo(_selection_line(selection))
    if score.confusion:
        log.info(accuracy_line(score.confusion))
        for row in zip(*domain_columns(score.confusion, score.labels).values()):
            echo(_domain_line(*row))
    elif score.probability:
        for event, brier, rival in zip(*brier_columns(score.probability).values()):
            message = tr("The {} has a Brier score of {:.4g}, against {:.4g} for the overall proportion.")
            echo(message.format(event, brier, rival))
    for verdict in verdicts(score):
        verdict.tell(log)


def _selection_line(ore: SelectedOre) -> str:
    estimated, true = tr("no point is estimated as ore"), tr("No point is really ore.")
    if ore.selected > 0:
        estimated = tr(
            "{:.1%} of the points are estimated as ore, with an estimated grade of {} and a true grade of {}"
        )
        estimated = estimated.format(ore.selected, cell_text(ore.estimated_grade), cell_text(ore.delivered_grade))
    if ore.true_fraction > 0:
        true = tr("{:.1%} are really ore, with a grade of {}.").format(ore.true_fraction, cell_text(ore.true_grade))
    return tr("At a cutoff of {:g}, {}. {}").format(ore.cutoff, estimated, true)


def accuracy_line(confusion: Confusion) -> str:
    counts = confusion.counts
    return tr(
        "The estimated domain is the true one at {:,} of {:,} points ({:.1%}). Choosing the most common domain "
        "everywhere would be right at {:.1%}."
    ).format(counts.trace(), counts.sum(), confusion.accuracy, counts.sum(axis=1).max() / counts.sum())
