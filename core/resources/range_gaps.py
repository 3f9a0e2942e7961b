"""Why a statement lies outside the range of its realisations.

The gap between a figure and its P50 is split into three steps. The first leaves out the rock that was not simulated.
The second multiplies the estimates, so that their mean with no cutoff is that of the realisations. What remains is due
to the spread of the grades about that mean.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arithmetic import ratio
from ..runtime.log import TRIVIAL_STAKE, Log
from .statement_sums import Line
from .tonnage import WHOLE

_FIGURES = ("tonnage", "grade", "metal")
_MAIN_CAUSE = 0.2
"""The share of a gap that a cause must explain to be named."""


class RangedLine(NamedTuple):
    """One line of a statement beside its range. Each array has the three values of `figures_of`."""

    domain: str
    resource_class: str
    stated: np.ndarray
    in_simulated_rock: np.ndarray
    at_simulated_mean: np.ndarray
    percentiles: np.ndarray
    """P10, P50 and P90, as (3, figures)."""
    estimated_mean: float
    simulated_mean: float
    is_smoother: bool

    @property
    def excess(self) -> np.ndarray:
        """How far each figure is above P90, or (if negative) below P10."""
        return np.nan_to_num(self.stated - np.clip(self.stated, self.percentiles[0], self.percentiles[-1]))


def figures_of(line: Line, grade: int = 0) -> np.ndarray:
    """The tonnes, the grade and their product."""
    return np.array([line.tonnes, line.grades[grade], line.contents[grade]])


def review_gaps(lines: Sequence[RangedLine], differences: Sequence[str], has_point_support: bool, log: Log) -> None:
    """Tell of the line that is furthest outside its range. `differences` are those between the runs' settings."""
    totals = np.array([np.fmax(line.stated, line.percentiles[1]) for line in lines])
    largest = np.nan_to_num(totals).max(axis=0)
    excesses = np.abs([line.excess for line in lines])
    # A gap in the grade counts by the metal that it amounts to.
    amounts = excesses * np.where([False, True, False], totals[:, :1], 1.0)
    stakes = np.nan_to_num(ratio(amounts, np.broadcast_to(largest[[0, 2, 2]], amounts.shape)))
    cure = f"The estimate and the simulation differ in {' and in '.join(differences)}. Give both the same settings."
    if differences and stakes.max() < TRIVIAL_STAKE:
        log.warn(cure)
    if stakes.max() < 1e-6:
        log.info("Every figure of the statement lies between its P10 and its P90.")
        return
    # The total comes last. It is the one to name if a domain has the same figures.
    row = len(lines) - 1 - int(stakes.max(axis=1)[::-1].argmax())
    line, figure = lines[row], int(stakes[row].argmax())
    message = f"The statement lies outside its simulated range: {_gap(line, figure)}."
    causes = _causes(line, figure, bool(differences), has_point_support)
    log.weigh(" ".join([message, *causes, *[cure] * bool(differences)]), stakes.max())


def _gap(line: RangedLine, figure: int) -> str:
    low, _, high = line.percentiles[:, figure]
    bound, name = (high, "above P90") if line.excess[figure] > 0 else (low, "below P10")
    size = f"{abs(line.excess[figure] / bound):.1%} " if bound else ""
    where = "" if line.domain == WHOLE else f" in '{line.domain}'"
    return f"the {_FIGURES[figure]} of the {line.resource_class} rock{where} is {size}{name}"


def _causes(line: RangedLine, figure: int, settings_differ: bool, has_point_support: bool) -> list[str]:
    """A sentence for each main cause, with the largest first."""
    steps = np.array([line.stated, line.in_simulated_rock, line.at_simulated_mean, line.percentiles[1]])
    # Where no rock is left there is no grade, and the metal tells the cause.
    steps = steps[:, -1 if np.isnan(steps[:, figure]).any() else figure]
    shares = -np.diff(steps) / (steps[0] - steps[-1] or 1)
    if has_point_support:
        spread = "The realisations hold the grades of points, which vary more than those of blocks."
    elif line.is_smoother:
        spread = (
            "The estimate is smoother than the simulated blocks, so it puts other rock above the cutoff. The range "
            "shows what perfect selection of the blocks would give."
        )
    else:
        spread = "The estimated blocks vary more than the simulated ones. Check the search and the variograms."
    mean = (
        f"Even with no cutoff, the mean grade of that rock is {line.estimated_mean:.4g} in the estimate and "
        f"{line.simulated_mean:.4g} in the simulation."
    )
    if not settings_differ:
        mean += (
            " Away from the samples, a simulation returns to their declustered histogram, while an estimate follows "
            "the nearest grades. Compare both with a nearest-neighbour model, and check that they use the same samples."
        )
    causes = ["Some of that rock was not simulated. Simulate the same blocks.", mean, spread]
    return [causes[step] for step in np.argsort(-shares) if shares[step] >= _MAIN_CAUSE]
