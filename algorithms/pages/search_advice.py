"""The report of a kriging neighbourhood analysis: the advice, its price in smoothing, and then the trials."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Callable

import numpy as np

from ...core.arithmetic import format_number, significant
from ...core.runtime.log import Log
from ...core.validation.measures import selections
from ...core.validation.search_advice import (
    GOOD_SLOPE,
    MOST_EFFICIENCY_LOST,
    MOST_METAL_MOVED,
    NEAR,
    Objection,
    SearchAdvice,
    Stage,
)
from ...core.validation.search_trials import POINTS_PER_SLOPE, SearchTester, Trial
from ..translation import tr
from . import charts
from .page import Page, Rounded
from .search_conclusion import conclusion, metal_finding, radius_note, search_title

_FAR_LOWER = 0.6
_Measures = Mapping[str, Callable[[Trial], Any]]
"""The functions that give what to show of a trial, by heading."""


def show_advice(page: Page, advice: SearchAdvice, tester: SearchTester, wants_radius: bool, unit: str) -> None:
    search, dimensions = advice.advised.search, tester.samples.dimensions
    page.heading(tr("Advice"))
    for paragraph in (*conclusion(advice, tester), metal_finding(advice, Log())):
        page.conclude(paragraph)
    page.facts(
        {
            tr("Maximum samples"): search.max_samples,
            tr("Maximum samples per hole"): search.max_per_hole or tr("0 (no limit)"),
            tr("Maximum samples per quadrant or octant"): search.max_per_sector or tr("0 (no limit)"),
            tr("Search ellipsoid (radii; angles)"): str(search.ellipsoid or tr("empty (no limit)")),
        }
    )
    page.paragraph(radius_note(advice, wants_radius))
    compared = {advice.default: tr("Default"), advice.best: tr("Best score"), advice.advised: tr("Advised")}
    names: _Measures = {"": compared.get, tr("Search"): lambda trial: search_title(trial.search, dimensions)}
    means = {
        "RMSE": lambda trial: trial.errors.root_mean_squared_error,
        tr("Mean error"): lambda trial: significant(trial.errors.mean_error, 2),
        tr("Mean block grade"): lambda trial: trial.metal.model_mean,
        **_metal_measure(),
    }
    page.table(_columns(list(compared), {**names, tr("True slope"): _true_slope, **means, **_block_measures()}))
    page.paragraph(_key())
    if advice.advised.blocks.slope < _FAR_LOWER * advice.advised.errors.slope:
        page.paragraph(
            tr(
                "Here the model predicts a much lower slope for the blocks than the left-out samples show. Either many "
                "blocks are further from the drilling than those samples are, or the model lacks a structure with a "
                "long range. Check the variogram before you classify blocks by their slope or efficiency."
            )
        )
    _show_smoothing(page, advice, tester)
    _show_counts(page, advice)
    _show_other_settings(page, advice, tester, unit)
    _show_method(page, advice, tester, unit)


def _key() -> str:
    return tr(
        "The RMSE, the mean error (estimate minus truth) and the true slope are measured at samples that were left "
        "out. A slope under 1 means that high estimates are too high and low ones too low (conditional bias). Metal is "
        "how far the mean of the blocks is from the reference: the nearest-neighbour mean in the same ground. The "
        "block slope (slope of regression) and the kriging efficiency are what the variogram model predicts for "
        "blocks; both are 1 for a perfect estimate. Negative weights are the mean of their sum in a block. Spread is "
        "the standard deviation of the block estimates over that expected of true blocks: under 1 is smoothing. The "
        "time is a rough figure for a million blocks on one core. A sector is a quadrant in 2D and an octant in 3D."
    )


def _show_smoothing(page: Page, advice: SearchAdvice, tester: SearchTester) -> None:
    plain, name = advice.stages[Stage.SAMPLES], tester.samples.name
    shown = list(dict.fromkeys([plain[0], advice.default, advice.advised, plain[-1]]))
    shown.sort(key=lambda trial: trial.search.max_samples)
    roles = {advice.default: tr("{} samples (default)"), advice.advised: tr("Advised search")}
    titles = {trial: roles.get(trial, tr("{} samples")).format(trial.search.max_samples) for trial in shown}
    grades = advice.default.blocks.estimates
    steps = np.linspace(np.quantile(grades, 0.02), np.quantile(grades, 0.98), 40)

    def draw(figure: Any) -> None:
        tonnes, grade = charts.panels(figure, 2)
        for index, (trial, title) in enumerate(titles.items()):
            ore = selections(trial.blocks.estimates, trial.blocks.estimates, steps)
            style = {"lw": 2.4 if trial is advice.advised else 1.1, "ms": 4, "markevery": 6, **charts.series(index)}
            tonnes.plot(steps, [100 * above.selected for above in ore], **style)
            grade.plot(steps, [above.estimated_grade for above in ore], label=charts.literal(title), **style)
        charts.label(tonnes, tr("Cutoff of {}").format(name), tr("Blocks above the cutoff (%)"))
        charts.label(grade, tr("Cutoff of {}").format(name), tr("Their mean estimated grade"))
        charts.legend(grade, "upper left")

    page.heading(tr("Smoothing and the grade-tonnage curve"))
    page.paragraph(
        tr(
            "A small search shows more ore at a high cutoff, but it is often wrong about which blocks hold that ore, "
            "so their true grade is lower than their estimate. A large search has less of that bias, but it hides rich "
            "ore that closer drilling will find. Use the advised search to select or classify blocks. For the tonnes "
            "that will be recovered after grade control, use 'Disjunctive kriging'."
        )
    )
    page.chart(tr("The same {:,} blocks, estimated with each search.").format(len(grades)), draw, None)
    cutoffs = np.unique([significant(float(grade), 2) for grade in np.quantile(grades, [0.5, 0.75, 0.9])])
    rows = [
        (float(cutoff), title, _fixed(100 * blocks.selected, 1), blocks.estimated_grade, *held[2:4])
        for cutoff in cutoffs
        for trial, title in titles.items()
        for blocks in selections(trial.blocks.estimates, trial.blocks.estimates, [cutoff])
        for held in selections(tester.true, trial.estimates, [cutoff])
    ]
    headings = [tr("Cutoff"), tr("Search"), tr("Blocks above (%)"), tr("Their estimated grade")]
    headings += [tr("Left-out samples estimated above: their estimate"), tr("Their true grade")]
    advised = [row for row, cells in enumerate(rows) if cells[1] == titles[advice.advised]]
    page.table(dict(zip(headings, zip(*rows))), advised)


def _show_counts(page: Page, advice: SearchAdvice) -> None:
    trials, advised = advice.stages[Stage.SAMPLES], advice.advised
    counts = [trial.search.max_samples for trial in trials]
    panels: _Measures = {
        tr("RMSE"): lambda trial: trial.errors.root_mean_squared_error,
        tr("True slope"): lambda trial: trial.errors.slope,
        tr("Metal difference (%)"): lambda trial: 100 * trial.metal.share,
        tr("Spread of the blocks"): lambda trial: trial.blocks.spread,
        tr("Block slope"): lambda trial: trial.blocks.slope,
        tr("Kriging efficiency"): lambda trial: trial.blocks.efficiency,
    }

    def draw(figure: Any) -> None:
        for axes, (title, measure) in zip(charts.panels(figure, len(panels)), panels.items()):
            axes.plot(counts, list(map(measure, trials)), ms=4, lw=1.2, label=tr("no limits"), **charts.series(0))
            axes.plot(
                advised.search.max_samples, measure(advised), "*", ms=13, color=charts.COLOURS[1], label=tr("advised")
            )
            axes.set_xticks([count for count in counts if count % 32 == 0 or count == counts[0]])
            charts.label(axes, tr("Maximum samples"), "", title)
        charts.legend(figure.axes[0])

    page.heading(tr("Number of samples"))
    page.chart(tr("The searches with no limit per hole, sector or radius, and the advised search."), draw, None, 5.0)
    _show_trials(page, advice, trials, {tr("Samples"): lambda trial: trial.search.max_samples})


def _show_other_settings(page: Page, advice: SearchAdvice, tester: SearchTester, unit: str) -> None:
    stages = advice.stages
    limits: _Measures = {
        tr("Samples"): lambda trial: trial.search.max_samples,
        tr("Per hole"): lambda trial: trial.search.max_per_hole or None,
        tr("Per sector"): lambda trial: trial.search.max_per_sector or None,
    }
    radius: _Measures = {
        tr("Major radius ({})").format(unit): lambda trial: trial.search.ellipsoid and trial.search.ellipsoid.major
    }
    page.heading(tr("Limits per hole and per sector"))
    if (screened := stages[Stage.PER_SECTOR][0].held_out) < len(tester.true):
        message = tr(
            "To save time, the limits and the radii were first tried on {:,} of the {:,} left-out samples, "
            "chosen to stand for them all. Their errors are therefore approximate."
        )
        page.paragraph(message.format(screened, len(tester.true)))
    # A search can be in several stages. It is shown once, and as the advised trial if it is that.
    tried = [stages.get(stage, []) for stage in (Stage.PER_HOLE, Stage.PER_SECTOR, Stage.SAMPLES_WITH_LIMITS)]
    distinct = {trial.search: trial for trials in tried for trial in trials}
    _show_trials(page, advice, list(distinct.values()), limits)

    page.heading(tr("Radius"))
    message = tr(
        "With {}, in the shape of the model. Where a radius finds no sample for a left-out sample, the default "
        "search's estimate is counted."
    )
    page.paragraph(message.format(search_title(stages[Stage.RADIUS][0].search, tester.samples.dimensions)))
    reached = {tr("Blocks estimated (%)"): lambda trial: _fixed(100 * trial.blocks.estimated, 1)}
    _show_trials(page, advice, stages[Stage.RADIUS], {**radius, **reached})
    if Stage.CONFIRMATION in stages:
        page.heading(tr("The most promising, on all the left-out samples"))
        _show_trials(page, advice, stages[Stage.CONFIRMATION], {**limits, **radius})

    page.heading(tr("Block size"))
    page.paragraph(
        tr(
            "With the advised search. No size is advised, because that also depends on how selectively you will mine. "
            "Larger blocks are usually estimated better, until they are too large for the search to cover them. With "
            "an efficiency near or below 0, a block's estimate is no better than the mean grade."
        )
    )
    size = {tr("Block ({})").format(unit): _size_text}
    trials = stages[Stage.BLOCK_SIZE]
    given = [row for row, trial in enumerate(trials) if trial.block_size == advice.advised.block_size]
    page.table(_columns(trials, {**size, **_block_measures()}), given)


def _show_method(page: Page, advice: SearchAdvice, tester: SearchTester, unit: str) -> None:
    page.heading(tr("How the advice was chosen"))
    message = tr(
        "Every search was tried with ordinary kriging on the same {:,} blocks of {} {}, and at the same left-out "
        "samples. Its score is the change of the RMSE from the default search's in percent, plus {:g} for each 0.1 "
        "that the true slope is away from 1. Lower is better. The advice is the search with the fewest samples, "
        "and then the fewest limits, that scores within {:g} of the best."
    )
    page.paragraph(message.format(len(tester.blocks), _size_text(advice.advised), unit, POINTS_PER_SLOPE / 10, NEAR))
    message = tr(
        "A search is never advised if it takes the metal over {:.0%} further from the reference than the default does, "
        "if its RMSE is above the default's, if its slope is further from 1 than the default's and than {:g}, if its "
        "efficiency is more than {:g} lower (in all the blocks, or in the tenth that are closest to a sample), or if "
        "its radius may leave a block or a left-out sample without an estimate. The time plays no part. The metal is "
        "measured in a random sample of the blocks, so an estimator's report may differ by about 1%. The same samples "
        "choose the search and measure its gain, so the true gain may be a little smaller."
    )
    page.paragraph(message.format(MOST_METAL_MOVED, GOOD_SLOPE, MOST_EFFICIENCY_LOST))
    page.facts({tr("Variogram model"): str(tester.model)})


def _show_trials(page: Page, advice: SearchAdvice, trials: Sequence[Trial], settings: _Measures) -> None:
    """Show a table of trials, with the advised search in bold."""
    reasons = {
        None: "",
        Objection.SHORT_RADIUS: tr("too short"),
        Objection.MISSED_SAMPLES: tr("misses samples"),
        Objection.MOVES_METAL: tr("metal"),
        Objection.HIGHER_ERROR: tr("RMSE"),
        Objection.WORSE_SLOPE: tr("slope"),
        Objection.LOWER_EFFICIENCY: tr("efficiency"),
    }
    measures: _Measures = {
        **settings,
        tr("RMSE change (%)"): lambda trial: _fixed(trial.change, 2),
        tr("True slope"): _true_slope,
        tr("Score"): lambda trial: _fixed(trial.score, 2),
        **_metal_measure(),
        **_block_measures(),
        tr("Ruled out by"): lambda trial: reasons[advice.objections[trial]],
    }
    advised = [row for row, trial in enumerate(trials) if trial.search == advice.advised.search]
    page.table(_columns(trials, measures), advised)


def _metal_measure() -> _Measures:
    return {tr("Metal (%)"): lambda trial: Rounded(f"{round(100 * trial.metal.share, 1) + 0:+.1f}")}


def _block_measures() -> _Measures:
    return {
        tr("Block slope"): lambda trial: _fixed(trial.blocks.slope, 2),
        tr("Efficiency"): lambda trial: _fixed(trial.blocks.efficiency, 2),
        tr("Negative weights (%)"): lambda trial: _fixed(100 * trial.blocks.negative_weights, 1),
        tr("Spread"): lambda trial: _fixed(trial.blocks.spread, 2),
        tr("Time (s)"): lambda trial: significant(trial.blocks.seconds, 2),
    }


def _true_slope(trial: Trial) -> Rounded | None:
    return _fixed(trial.errors.slope, 2)


def _size_text(trial: Trial) -> str:
    return " × ".join(format_number(significant(edge, 6)) for edge in trial.block_size)


def _fixed(number: float, decimals: int) -> Rounded | None:
    return None if np.isnan(number) else Rounded(f"{round(number, decimals) + 0:.{decimals}f}")


def _columns(trials: Sequence[Trial], measures: _Measures) -> dict[str, list[Any]]:
    return {heading: list(map(measure, trials)) for heading, measure in measures.items()}
