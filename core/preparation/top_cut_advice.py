"""Proposing a top cut from the upper tail of the grades, and judging one that is already set.

The cut goes where the tail thins out, which a geologist sees as the point where the log-probability plot breaks up. It
is proposed only if the grades are erratic and the samples above it hold real metal, or if one lies far above the rest.
Every test is of ratios, so the unit of the grade changes only the rounding.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arithmetic import significant
from .description import TopCut, top_cuts

FEWEST_SAMPLES = 30

_TAIL = 0.05
"""The share of the samples above zero among which the thinning is looked for."""
_STEP = 1.25 + 1e-9
"""The ratio within which two grades are neighbours. It is nudged so that 4 and 5 are neighbours in any unit."""
_ERRATIC, _LEAST_METAL = 1.2, 0.01
"""The CV above which grades need a top cut, if it removes this share of the metal."""
_BEYOND = 1.34
"""The least ratio of the highest grade to that at the thinning. It leaves room for a round number between them."""
_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10)
_MUCH_METAL = 0.1


class TopCutAdvice(NamedTuple):
    """What the samples of one grade and domain say of a top cut."""

    proposed: TopCut | None
    """The cut that the samples suggest. It is None if they need none, or are too few to tell."""
    reason: str
    """Why, in whole sentences. If a top cut was set, this is the verdict on it."""
    given: TopCut | None = None
    """The effect of the top cut that was set."""

    @property
    def cut(self) -> TopCut | None:
        """The top cut that holds: the one that was set, or else the proposed one."""
        return self.given or self.proposed


def propose_top_cut(
    values: np.ndarray, weights: np.ndarray | None = None, holes: np.ndarray | None = None, cap: float | None = None
) -> TopCutAdvice:
    """A round top cut for the uncut `values` of one domain, with its reason and its effect.

    Missing values are passed over. `weights` decluster the metal and the CV, and `holes` has a label for each sample.
    `cap` is a top cut that is already set, and is judged against the proposal.

    >>> advice = propose_top_cut(np.r_[np.linspace(0.1, 4.9, 99), 80])
    >>> advice.proposed.cap, advice.proposed.samples_cut, round(advice.proposed.metal_lost, 2)
    (5.0, 1, 0.23)
    """
    known = np.isfinite(values)
    weights = np.ones(known.sum()) if weights is None else weights[known]
    values, holes = values[known], None if holes is None else holes[known]
    given = top_cuts(values, weights, [cap], holes)[0] if cap is not None and len(values) else None
    ordered = np.sort(values[values > 0])
    if (values < 0).any():
        return TopCutAdvice(None, "Some values are negative, so a top cut cannot be judged by the metal.", given)
    if len(ordered) < FEWEST_SAMPLES:
        reason = f"Too few samples to judge a top cut: {len(ordered)} are above zero, and {FEWEST_SAMPLES} are needed."
        return TopCutAdvice(None, reason, given)

    level, highest = _thinning(ordered), float(ordered[-1])
    uncut, trial = (top_cuts(values, weights, [limit])[0] for limit in (highest, level))
    is_erratic, proposed = uncut.variation > _ERRATIC, None
    matters = is_erratic and trial.metal_lost >= _LEAST_METAL and highest > _BEYOND * level
    tail = ordered[ordered >= level]
    if matters or _has_outliers(tail, uncut.mean):
        proposed = top_cuts(values, weights, [_rounded(level, ordered)], holes)[0]
        reason = _reason_for(proposed, uncut, tail)
    elif is_erratic:
        reason = (
            f"The CV is high ({uncut.variation:.2f}), but not because of a few samples: the high grades continue "
            f"up to {_grade(level)}, and little metal lies above that."
        )
    else:
        reason = f"The CV of {uncut.variation:.2f} is not high, and no grade lies far above the others."
    return TopCutAdvice(proposed, reason if given is None else _verdict(given, proposed, reason), given)


def _thinning(ordered: np.ndarray) -> float:
    """The grade above which every sample has few neighbours, or else a lower one after which a few stand apart."""
    # A gap that is normal among 50 samples is not among 50,000. So "few" is 1 of 50, 5 of 1,000 and 13 of 20,000.
    count = len(ordered)
    few = int(np.cbrt(count) / 2 + 1e-9)
    tail = np.unique(ordered[-math.ceil(_TAIL * count) - 1 :])
    first, after = np.searchsorted(ordered, tail), np.searchsorted(ordered, tail, "right")
    reached = np.searchsorted(ordered, _STEP * tail, "right")
    # Equal grades are neighbours, so that the steps of a coarsely rounded assay are not taken for breaks.
    stays_thin = np.logical_and.accumulate((reached - first <= few)[::-1])[::-1]
    is_thin = stays_thin | ((reached == after) & (count - after <= 2 * few))
    return float(tail[is_thin.argmax()] if is_thin.any() else tail[-1])


def _has_outliers(tail: np.ndarray, mean: float) -> bool:
    """Whether some grades lie so far above the rest that they need a cut at any CV: they would make false ore."""
    spread, steps = tail[-1] / tail[0], tail[1:] / tail[:-1]
    return bool(spread > 3.001 or (steps > 2.001).any() or (spread > 2.001 and tail[-1] > 20 * mean))


def _rounded(level: float, ordered: np.ndarray) -> float:
    """The nearest round grade. It is the higher one if the lower would cut many more samples, as it can in iron."""
    ladder = [float(f"{lead}e{math.floor(math.log10(level))}") for lead in _ROUND]
    position = min(int(np.searchsorted(ladder, level * (1 + 1e-9))), len(ladder) - 1)
    lower, upper = ladder[position - 1 : position + 1]
    cuts_few_more = np.sum(ordered > lower) <= 2 * np.sum(ordered > level)
    return lower if level / lower < upper / level and cuts_few_more else upper


def _reason_for(cut: TopCut, uncut: TopCut, tail: np.ndarray) -> str:
    gaps = np.flatnonzero(tail[1:] > _STEP * tail[:-1])
    reason = f"The grades thin out above {_grade(tail[0])}"
    if len(gaps):
        below, above = (_grade(grade) for grade in tail[gaps[0] : gaps[0] + 2])
        reason = f"{reason}, and break" if gaps[0] else "The grades break"
        reason += f" between {below} and {above}"
    reason += (
        f". The highest is {_grade(tail[-1])}, which is {tail[-1] / uncut.mean:,.0f} times the mean. The cut lowers "
        f"the CV from {uncut.variation:.2f} to {cut.variation:.2f}."
    )
    if cut.metal_lost > _MUCH_METAL:
        reason += " It removes much metal, so check whether the cut samples form a rich zone that could be a domain."
    return reason


def _verdict(given: TopCut, proposed: TopCut | None, reason: str) -> str:
    """Compare the two cuts by the metal that they remove, since in a thin tail very different grades act alike."""
    subject, needed = f"The top cut of {_grade(given.cap, 12)}", proposed.metal_lost if proposed else 0.0
    if proposed is None:
        evidence = f"These samples need none. {reason}"
    else:
        evidence = f"The grades thin out near {_grade(proposed.cap)}, where a cut removes {needed:.1%} of the metal."
    if not given.samples_cut:
        return f"{subject} is above every sample. {evidence}"
    if abs(given.metal_lost - needed) <= max(2 * _LEAST_METAL, needed / 4):
        return f"{subject} {'is reasonable' if proposed else 'does little harm'}. {evidence}"
    return f"{subject} is {'severe' if given.metal_lost > needed else 'mild'}. {evidence}"


def _grade(value: float, digits: int = 3) -> str:
    return f"{significant(value, digits):,.12g}"
