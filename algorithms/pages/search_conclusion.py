"""The advised search in words and as a table, for the log and the report alike."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from ...core.engine.search import Search
from ...core.preparation.holes import holes_of
from ...core.runtime.log import Log
from ...core.validation.scoring import LOW_SLOPE, overstated_share
from ...core.validation.search_advice import NEAR, Objection, SearchAdvice, Stage
from ...core.validation.search_trials import DEFAULT_SEARCH, SearchTester, Trial, slope_error
from ..translation import tr
from .page import cell_text


def search_title(search: Search, dimensions: int) -> str:
    """A search in words, as in '64 samples, 8 per hole, 8 per octant'."""
    per_sector = tr("{} per octant") if dimensions == 3 else tr("{} per quadrant")
    settings = {
        tr("{} samples"): search.max_samples,
        tr("{} per hole"): search.max_per_hole,
        per_sector: search.max_per_sector,
        tr("within ({})"): search.ellipsoid,
    }
    return ", ".join(words.format(value) for words, value in settings.items() if value)


def conclusion(advice: SearchAdvice, tester: SearchTester) -> list[str]:
    """The advice, what it gains and what it costs."""
    advised, default = advice.advised, advice.default
    left_out = tr("With each hole left out") if tester.leaves_holes_out else tr("With each sample left out")
    title = search_title(advised.search, tester.samples.dimensions)
    rmse, old_rmse = (cell_text(trial.errors.root_mean_squared_error) for trial in (advised, default))
    if advised.search == DEFAULT_SEARCH:
        text = tr(
            "Keep the default search of {}. No other acceptable search did much better. {}, its RMSE is {} and the "
            "slope of true on estimated grade is {:.2f}."
        )
        return [text.format(title, left_out, rmse, advised.errors.slope), *_rejected_for_metal(advice, tester)]
    gain = tr(
        "Use {}. {}, the RMSE is {} against {} for the default search of {} samples, and the slope of true on "
        "estimated grade is {:.2f} against {:.2f}. "
    ).format(title, left_out, rmse, old_rmse, DEFAULT_SEARCH.max_samples, advised.errors.slope, default.errors.slope)
    if advised.gain.is_clear:
        gain += tr("The gain in RMSE is too large to be due to chance.")
    else:
        gain += tr("The difference in RMSE may be due to chance.")
    return [gain, _smoothing(advised, default), *_rejected_for_metal(advice, tester)]


def _rejected_for_metal(advice: SearchAdvice, tester: SearchTester) -> list[str]:
    """Why a search with a clearly better score is not advised, if its metal is the reason."""
    rejected = [trial for trial, objection in advice.objections.items() if objection is Objection.MOVES_METAL]
    leader = min(rejected, key=lambda trial: trial.score, default=advice.advised)
    if leader.score > advice.advised.score - NEAR or not (merits := _merits(leader)):
        return []
    text = tr(
        "Compared with the default search, one of {} has {}, but it is not advised. It would take the mean of the "
        "blocks to {:+.1%} from the nearest-neighbour mean, against {:+.1%} for the default search."
    )
    title = search_title(leader.search, tester.samples.dimensions)
    return [text.format(title, tr(" and ").join(merits), leader.metal.share, advice.default.metal.share)]


def _merits(trial: Trial) -> list[str]:
    """What a search does visibly better than the default search, at the same samples."""
    errors, default, merits = trial.errors, trial.of_default, []
    if round(trial.change, 1) < 0:
        merits.append(tr("an RMSE that is {:.1f}% lower").format(-trial.change))
    if round(slope_error(errors), 2) < round(slope_error(default), 2):
        merits.append(tr("a slope nearer 1 ({:.2f} against {:.2f})").format(errors.slope, default.slope))
    return merits


def metal_finding(advice: SearchAdvice, log: Log) -> str:
    """Log how the advised search reconciles with the samples, and return those words."""
    cure = tr("The report of an estimator tells where the difference arises.")
    return advice.advised.metal.tell(log, tr("a model with the advised search"), cure)


def _smoothing(advised: Trial, default: Trial) -> str:
    spreads = [float(np.std(trial.blocks.estimates)) for trial in (advised, default)]
    if spreads[0] >= 0.98 * spreads[1]:
        return tr("The block grades are about as variable as with the default search, or more so.")
    return tr(
        "The cost is more smoothing: the standard deviation of the block grades is {:.0%} lower than with the default "
        "search. Expect fewer tonnes above a high cutoff, and more above a low one."
    ).format(1 - spreads[0] / spreads[1])


def radius_note(advice: SearchAdvice, wants_radius: bool) -> str:
    if advice.advised.search.ellipsoid is not None:
        return tr(
            "The ellipsoid has the shape of the model. It finds a sample for every block in the sampled ground, or in "
            "the solids if there are any. Blocks far outside that get no estimate."
        )
    note = tr("Leave `search` empty.")
    if not wants_radius:
        note = tr(
            "Leave `search` empty. No radius did clearly better, and without one an estimator fills only the drilled "
            "volume."
        )
    if advice.shortest is None:
        return note
    fallback = tr("If you need one for `passes`, the ellipsoid '{}' reaches every block and does about as well.")
    return f"{note} {fallback.format(advice.shortest.search.ellipsoid)}"


def log_advice(
    advice: SearchAdvice,
    tester: SearchTester,
    wants_radius: bool,
    is_capped: bool,
    log: Log,
    echo: Callable[[str], None],
) -> None:
    """Log the advice. Lines that a report has at its top go to `echo`, so that its notes do not repeat them."""
    search = advice.advised.search
    for line in (*conclusion(advice, tester), radius_note(advice, wants_radius)):
        echo(line)
    log.info(
        f"The advised settings are: `max_samples`={search.max_samples}; `max_per_hole`={search.max_per_hole}; "
        f"`max_per_sector`={search.max_per_sector}" + (f"; `search`={search.ellipsoid}" if search.ellipsoid else "")
    )
    _tell_of_holes(tester, log)
    if search.ellipsoid is not None and not wants_radius:
        # This run has no solids. It cannot know what limits the estimator will be given.
        log.warn(
            tr(
                "When `search` is set, an estimator no longer keeps to the drilled volume: it fills every block "
                "within the radius of a sample. Unless that run has `solids` or a `mask`, give it a `reach`."
            )
        )
    if not (slope := advice.advised.errors.slope) >= LOW_SLOPE:
        message = tr(
            "Even with the advised search the slope is only {:.2f}, so high estimates are still too high. To raise it, "
            "check the variogram's nugget{} or estimate by domain."
        )
        stake = overstated_share(advice.advised.estimates, slope)
        log.weigh(message.format(slope, "" if is_capped else tr(", set `cap`,")), stake)
    metal_finding(advice, log)


def _tell_of_holes(tester: SearchTester, log: Log) -> None:
    samples = tester.samples
    if samples.holes is None and tester.leaves_holes_out:
        log.warn(
            tr(
                "The holes were recognised from the samples' places. No limit per hole was tried, because an estimator "
                "needs `holes` to apply one. Set `holes` to have it tried."
            )
        )
    holes = holes_of(samples)
    if not tester.leaves_holes_out and holes is not None and len(np.unique(holes)) < len(holes):
        log.warn(
            tr(
                "There are too few holes to leave them out, so each sample was left out alone. Its neighbours in the "
                "same hole then make a small search look better than it is."
            )
        )


def trial_table(advice: SearchAdvice) -> dict[str, Any]:
    rows = [_row(stage, trial, advice) for stage, trials in advice.stages.items() for trial in trials]
    return {name: [row[name] for row in rows] for name in rows[0]}


def _row(stage: Stage, trial: Trial, advice: SearchAdvice) -> dict[str, Any]:
    search, blocks, errors, objection = trial.search, trial.blocks, trial.errors, advice.objections[trial]
    return {
        "stage": stage.value,
        "advised": int(trial is advice.advised),
        "max_samples": search.max_samples,
        "max_per_hole": search.max_per_hole,
        "max_per_sector": search.max_per_sector,
        "search": str(search.ellipsoid or ""),
        "cell_size": trial.block_size[0],
        "cell_height": trial.block_size[2] if len(trial.block_size) == 3 else np.nan,
        "estimated": blocks.estimated,
        "samples": blocks.samples,
        "slope": blocks.slope,
        "efficiency": blocks.efficiency,
        "close_efficiency": blocks.close_efficiency,
        "negative_weights": blocks.negative_weights,
        "spread": blocks.spread,
        "mean": trial.metal.model_mean,
        "held_out": trial.held_out,
        "missed": trial.missed,
        "rmse": errors.root_mean_squared_error,
        "rmse_change": trial.change,
        "mean_error": errors.mean_error,
        "true_slope": errors.slope,
        "score": trial.score,
        "seconds": blocks.seconds,
        "objection": objection.value if objection else "",
        "metal_difference": 100 * trial.metal.share,
    }
