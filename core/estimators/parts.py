"""Blocks that contacts cut. Each part is estimated in its own domain, and the block's grade is their mean by volume.

With w the parts' shares of what is inside the domains, and errors that are independent between domains,

    estimate = Σ wₖ zₖ        variance = Σ wₖ² σₖ²

As is usual, a part is estimated on the support of its whole block.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ..geology.domains import Domains
from ..prediction import Prediction, Tally
from ..runtime.log import OreKrigeError
from ..samples import UNKNOWN, Targets
from .state import ESTIMATE, STANDARD_ERROR, VARIANCE, WITHIN, Request

_NEGLIGIBLE_PART = 0.01
"""The largest share of a block's parts that may lack an estimate while the block keeps its grade."""


def part_grade_name(code: int) -> str:
    return f"grade_{code + 1}"


def predict_parts(request: Request, predict_whole: Callable[[Request], Prediction]) -> Prediction:
    """Estimate targets that have `proportions`. Columns other than grades and variances are the largest part's."""
    proportions = np.asarray(request.targets.proportions)
    totals = proportions.sum(axis=1)
    largest = np.where(totals > 0, proportions.argmax(axis=1), UNKNOWN)
    blocks, codes = np.nonzero((proportions > 0) & (np.arange(proportions.shape[1]) != largest[:, None]))

    def in_domains(part: Request, categories: np.ndarray, tally: Tally) -> Prediction:
        return predict_whole(replace(part, targets=replace(part.targets, categories=categories), tally=tally))

    whole, lesser = in_domains(request, largest, request.tally), in_domains(request.take(blocks), codes, Tally())
    lesser.tally.missing.clear()
    lesser.tally.passes.clear()
    whole.tally.add(lesser.tally)

    def by_part(name: str) -> np.ndarray:
        table = np.full(proportions.shape, np.nan)
        table[np.arange(len(table)), largest], table[blocks, codes] = whole[name], lesser[name]
        return table

    grades = by_part(ESTIMATE.name)
    weights = np.where(np.isnan(grades), 0.0, proportions)
    lacks_a_part = ~np.isnan(whole[ESTIMATE.name]) & (weights.sum(axis=1) < (1 - _NEGLIGIBLE_PART) * totals)
    whole.tally.miss(
        "a part of the block is in a domain with too few samples, and only its other parts have grades", lacks_a_part
    )
    failed = np.isnan(whole[ESTIMATE.name]) | lacks_a_part
    weights /= np.where(failed, 1.0, weights.sum(axis=1))[:, None]
    for name, power in ((ESTIMATE.name, 1), (VARIANCE.name, 2), (WITHIN.name, 2)):
        if name in whole.columns:
            whole.columns[name] = np.where(failed, np.nan, np.nansum(weights**power * by_part(name), axis=1))
    if STANDARD_ERROR.name in whole.columns:
        squares = np.nansum((weights * by_part(STANDARD_ERROR.name)) ** 2, axis=1)
        whole.columns[STANDARD_ERROR.name] = np.where(failed, np.nan, np.sqrt(squares))
    whole.columns.update({part_grade_name(code): column for code, column in enumerate(grades.T)})
    return whole


def _categories_of(targets: Targets) -> np.ndarray:
    if targets.categories is None:
        raise OreKrigeError("Known domains need the category of each location to estimate. Set `target_categories`.")
    return targets.categories


def in_sampled_domains(request: Request, present: np.ndarray) -> np.ndarray:
    """Which targets have a known domain among the codes that are `present`. The tally counts the rest."""
    given = _categories_of(request.targets)
    sampled = np.isin(given, present)
    request.tally.miss("the domain there is not known", given == UNKNOWN)
    request.tally.miss("the domain there has no samples", ~sampled & (given != UNKNOWN))
    return sampled


def known_proportions(targets: Targets, domains: Domains) -> tuple[np.ndarray, np.ndarray]:
    """The (present domains, targets) proportions, as given or else from the categories; and where they are known."""
    if targets.proportions is None:
        proportions = (_categories_of(targets) == domains.present[:, None]) * 1.0
        return proportions, proportions.any(axis=0)
    proportions = targets.proportions.T[domains.present]
    sampled = proportions.sum(axis=0)
    is_known = sampled > (1 - _NEGLIGIBLE_PART) * targets.proportions.sum(axis=1)
    return proportions / np.where(is_known, sampled, 1.0), is_known
