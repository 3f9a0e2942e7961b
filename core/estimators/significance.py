"""Whether one set of errors is smaller than another by more than chance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..runtime.groups import compact_labels

_RISK = 0.05
_FEWEST_GROUPS = 3
_MOST_HOLES = 64
_LARGE_GAIN = 0.2
"""The share of the rival's loss from which a gain is large: about a tenth of an RMSE."""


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
    # A few long holes among many short ones are worth fewer groups than they count.
    effective = len(gains) ** 2 / np.sum(sizes.astype(float) ** 2)
    scatter = np.sum(np.bincount(group_of, gains - gains.mean()) ** 2) * effective / (effective - 1)
    margin = stdtrit(max(effective - 1, 1), 1 - _RISK / claims / 2) * np.sqrt(scatter) / len(gains)
    return Gain(float(gains.mean()), float(max(margin, 1e-9 * np.abs(rival).mean())), len(sizes))


def skill_gain(losses: np.ndarray, rival: np.ndarray, groups: np.ndarray, claims: int = 1) -> Gain:
    """`paired_gain` for squared errors, which may be far larger in a few rich groups than in the rest.

    Those groups then hold nearly all of the gain, and the t-test counts only them, however many others agree. So a
    large gain is tested again, with each group's losses as shares of their own size. A small gain is not, because
    an estimate of skewed noise can win by a little in most groups, and lose it all in a few.
    """
    plain = paired_gain(losses, rival, groups, claims)
    if plain.is_clear or np.isinf(plain.margin) or plain.mean <= _LARGE_GAIN * rival.mean():
        return plain
    group_of = np.unique(groups, return_inverse=True)[1]
    totals = np.bincount(group_of, losses + rival) / np.bincount(group_of)
    scales = np.where(totals > 0, totals, 1.0)[group_of]
    relative = paired_gain(losses / scales, rival / scales, groups, claims)
    return relative if relative.is_clear else plain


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
