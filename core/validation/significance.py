"""Whether one set of errors is smaller than another by more than chance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..runtime.groups import compact_labels

_RISK = 0.05
_FEWEST_GROUPS = 3
_MOST_HOLES = 64


class Gain(NamedTuple):
    """How much smaller a loss is than its rival's on average, and how much of that could be noise."""

    mean: float
    margin: float
    """Half the width of the confidence interval; infinite with too few groups to tell."""
    groups: int

    @property
    def is_clear(self) -> bool:
        return bool(self.mean > self.margin)


def paired_gain(losses: np.ndarray, rival: np.ndarray, groups: np.ndarray, claims: int = 1) -> Gain:
    """A t-test of losses at the same places, in which only whole `groups` count as independent.

    The risk of a false claim is 5% over all the `claims` that are tested together.
    """
    gains, group_of = rival - losses, np.unique(groups, return_inverse=True)[1]
    sizes = np.bincount(group_of)
    if len(sizes) < _FEWEST_GROUPS:
        return Gain(float(gains.mean()) if len(gains) else np.nan, np.inf, len(sizes))
    margin = margin_of_mean(gains - gains.mean(), group_of, _RISK / claims)
    return Gain(float(gains.mean()), float(max(margin, 1e-9 * np.abs(rival).mean())), len(sizes))


def effective_groups(group_of: np.ndarray) -> float:
    """How many equal groups these are worth. A few long holes among many short ones are worth fewer than they count."""
    return len(group_of) ** 2 / np.sum(np.bincount(group_of).astype(float) ** 2)


def margin_of_mean(residuals: np.ndarray, group_of: np.ndarray, risk: float) -> float:
    """Half the width of the confidence interval of the residuals' mean, if only whole groups are independent."""
    effective = effective_groups(group_of)
    scatter = np.sum(np.bincount(group_of, residuals) ** 2) * effective / (effective - 1)
    return float(stdtrit(max(effective - 1, 1), 1 - risk / 2) * np.sqrt(scatter) / len(residuals))


def independent_groups(coordinates: np.ndarray, holes: np.ndarray | None) -> np.ndarray:
    """A label per sample: its hole or, without holes or with very many, a block in plan that splits no hole.

    Neighbouring errors are alike, so taking each sample as evidence of its own would find skill in noise.
    """
    hole_of = np.arange(len(coordinates)) if holes is None else np.unique(holes, return_inverse=True)[1]
    sizes = np.bincount(hole_of)
    if len(sizes) <= (_FEWEST_GROUPS if holes is None else _MOST_HOLES):
        return hole_of
    centres = np.column_stack([np.bincount(hole_of, axis) / sizes for axis in coordinates.T[:2]])
    wanted = np.clip(np.sqrt(len(sizes)), 8, 32) if holes is None else 32
    return compact_labels(centres, int(np.ceil(len(sizes) / wanted)))[hole_of]
