"""Tonnage and metal above cutoffs at each target, and corrections that make kriged ones possible without bias."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..prediction import Tally

_LEVELS, _FEWEST_PER_LEVEL = 6, 60
_ITERATIONS = 60
_OUT_OF_RANGE = (
    "the estimate was outside the range of the sample grades, and was moved to the nearest end of that range"
)
_TOO_MUCH_METAL = "the metal above a cutoff was more than the whole block holds, and was reduced"
_MISFIT = "the metal above a cutoff was corrected, so that the grade between two cutoffs lies between those cutoffs"


class Recoveries(NamedTuple):
    """What each target holds above cutoffs, per unit of it. `tonnage` and `metal` (if any) have a row per cutoff."""

    estimate: np.ndarray
    variance: np.ndarray
    tonnage: np.ndarray
    metal: np.ndarray

    def as_rows(self, cutoffs: np.ndarray) -> np.ndarray:
        """The estimate, then each tonnage, then each excess over a cutoff."""
        excess = self.metal - (cutoffs[:, None] * self.tonnage)[: len(self.metal)]
        return np.vstack([self.estimate, self.tonnage, excess])

    @classmethod
    def from_rows(cls, rows: np.ndarray, variance: np.ndarray, cutoffs: np.ndarray) -> Recoveries:
        """The recoveries that `as_rows` gave these rows for."""
        tonnage, excess = rows[1 : len(cutoffs) + 1], rows[len(cutoffs) + 1 :]
        return cls(rows[0], variance, tonnage, excess + (cutoffs[:, None] * tonnage)[: len(excess)])


class Balance:
    """Takes back what the corrections add to the totals.

    A disjunctive series is right on average, but some of its probabilities are negative. Raising those to zero adds
    tonnes. So a small amount is first taken off every probability, just enough to leave their sum as it was. The same
    is done for the metal and the estimate.

    The amounts are found at trial places in the sampled ground, where the series gave `raw`. They depend on how well a
    place is informed, which is 1 less the kriging variance of its score: far from the samples nothing needs correcting.
    """

    def __init__(self, raw: Recoveries, informed: np.ndarray, cutoffs: np.ndarray, limits: np.ndarray) -> None:
        rows, order = raw.as_rows(cutoffs), np.argsort(informed, kind="stable")
        order = order[informed[order] > 1e-4]
        count = min(_LEVELS, len(order) // _FEWEST_PER_LEVEL)
        self._levels, self._amounts = np.zeros(count + 1), np.zeros((len(rows), count + 1))
        if count == 0:
            return
        members = np.zeros((len(informed), count))
        members[order, np.arange(len(order)) * count // len(order)] = 1.0
        averaging = members / members.sum(axis=0)
        # The spread of the series grows as the root of the information, and so do the amounts.
        self._levels[1:] = np.sqrt(informed.clip(0)) @ averaging
        # An average that is itself impossible cannot be kept.
        means = Recoveries.from_rows(rows @ averaging, np.zeros(count), cutoffs)
        wanted, amounts = corrected(means, cutoffs, limits, Tally()).as_rows(cutoffs), self._amounts[:, 1:]
        for _ in range(_ITERATIONS):
            lowered = Recoveries.from_rows(rows - amounts @ members.T, raw.variance, cutoffs)
            amounts += corrected(lowered, cutoffs, limits, Tally()).as_rows(cutoffs) @ averaging - wanted

    def amounts(self, informed: np.ndarray) -> np.ndarray:
        """The amount to subtract from each row of `Recoveries.as_rows` at each target."""
        return np.array([np.interp(np.sqrt(informed.clip(0)), self._levels, row) for row in self._amounts])


def corrected(raw: Recoveries, cutoffs: np.ndarray, limits: np.ndarray, tally: Tally) -> Recoveries:
    """Estimates within `limits`, tonnages in [0, 1] that never rise with the cutoff, and metal that fits both."""

    def count(cause: str, before: np.ndarray, after: np.ndarray, scale: float = 1.0) -> None:
        changes = np.abs(np.atleast_2d(after - before)).max(axis=0, initial=0.0)
        tally.correct(cause, changes * (changes > 1e-9 * scale))

    lowest, highest = limits
    estimate, clipped = raw.estimate.clip(lowest, highest), raw.tonnage.clip(0.0, 1.0)
    # The mean of a pass up the cutoffs and a pass down favours neither end.
    tonnage = (np.minimum.accumulate(clipped) + np.maximum.accumulate(clipped[::-1])[::-1]) / 2
    tonnage[cutoffs < lowest], tonnage[cutoffs >= highest] = 1.0, 0.0
    count(_OUT_OF_RANGE, raw.estimate, estimate, highest - lowest)
    count("a probability below 0 or above 1 was set to 0 or 1", raw.tonnage, clipped)
    count("a higher cutoff had a higher probability, and this was corrected", clipped, tonnage)
    if len(raw.metal) == 0:
        return Recoveries(estimate, raw.variance, tonnage, raw.metal)

    # The ore between two cutoffs has a grade between them.
    edges = np.r_[cutoffs, highest].clip(lowest, highest)[:, None]
    shares, metals = (-np.diff(rows, axis=0, append=0.0) for rows in (tonnage, raw.metal))
    metal = np.cumsum(metals.clip(edges[:-1] * shares, edges[1:] * shares)[::-1], axis=0)[::-1]
    if lowest >= 0:
        # No more metal can be recovered than the block holds.
        metal[cutoffs < lowest] = estimate
        inside = (cutoffs >= lowest)[:, None]
        most = np.max(metal, axis=0, where=inside, initial=1e-300)
        factor = np.where(inside, np.minimum(estimate, most) / most, 1.0)
        count(_TOO_MUCH_METAL, tonnage, tonnage * factor)
        tonnage, metal = tonnage * factor, metal * factor
    count(_MISFIT, raw.metal, metal, highest - lowest)
    return Recoveries(estimate, raw.variance, tonnage, metal)
