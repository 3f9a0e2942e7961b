"""What puts a statement in doubt: blocks with missing or unlikely grades."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from ..runtime.log import Log
from .classes import UNCLASSIFIED
from .grades import Grade
from .tonnage import reaches
from .units import METAL_PER_GRADE
from .weighing import Parts

_MESSAGES = {
    "missing": (
        "{0:,} blocks have no grade of {1}, but reach the cutoff. They are counted in the tonnes ({2:.1%} of them), "
        "with a zero grade of that metal."
    ),
    "near the cutoff": (
        "{0:,} blocks below the cutoff lack {1}, which is part of the equivalent. They are above half the cutoff "
        "without it, so they might belong in the statement."
    ),
    "waste": "{0:,} blocks below the cutoff lack {1}. They are not part of the statement.",
    "negative": "{0:,} blocks have a negative grade of {1}, which is used as it is.",
    "impossible": (
        "{0:,} blocks have more than 100% of {1}. The unit is probably wrong, which makes the metal far too high. "
        "Set `grade_units` to the true unit."
    ),
    "unchecked": "{0:,} blocks have no {1} in the check model, and are left out of the check.",
}


class GradeDoubts:
    """Counts the blocks whose grades are missing or unlikely, with the share of the tonnes or metal that they hold."""

    def __init__(self, grades: Sequence[Grade], factors: np.ndarray, cutoff: float) -> None:
        self._grades, self._factors, self._cutoff = grades, factors, cutoff
        self._blocks: Counter[tuple[str, str]] = Counter()
        self._amounts: defaultdict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(2))
        """What the blocks of each cause and grade hold, and the total of which that is a share."""

    def add(self, parts: Parts, values: np.ndarray, classes: np.ndarray) -> None:
        """Add a tile. `values` has a row for each grade, and a last one for the grade that the cutoff is on."""
        tonnes, is_ore = parts.tonnes, reaches(values[-1], self._cutoff)
        self._count(("no class", ""), parts, classes == UNCLASSIFIED, tonnes)
        for grade, factor, estimates in zip(self._grades, self._factors, values):
            lacks, metal = np.isnan(estimates), np.nan_to_num(tonnes * np.abs(estimates))
            is_near = ~is_ore & (values[-1] >= self._cutoff / 2) & (factor > 0)
            self._count(("missing", grade.name), parts, lacks & is_ore, tonnes * is_ore)
            self._count(("near the cutoff", grade.name), parts, lacks & is_near, tonnes * (is_ore | (lacks & is_near)))
            self._count(("waste", grade.name), parts, lacks & ~is_ore & ~is_near, np.zeros(len(tonnes)))
            self._count(("negative", grade.name), parts, estimates < 0, metal)
            self._count(("impossible", grade.name), parts, estimates * METAL_PER_GRADE[grade.unit] > 1, metal)

    def add_check(self, grade: Grade, parts: Parts, estimates: np.ndarray, checks: np.ndarray) -> None:
        metal = np.nan_to_num(parts.tonnes * np.abs(estimates))
        self._count(("unchecked", grade.name), parts, np.isnan(checks) & ~np.isnan(estimates), metal)

    @property
    def unclassified_blocks(self) -> int:
        return self._blocks["no class", ""]

    def review(self, log: Log) -> None:
        for (cause, name), count in self._blocks.items():
            if count and cause in _MESSAGES:
                share = self._share((cause, name))
                # One impossible grade is enough to show that the unit of all of them is wrong.
                log.weigh(_MESSAGES[cause].format(count, name, share), 1 if cause == "impossible" else share)

    def _count(self, key: tuple[str, str], parts: Parts, chosen: np.ndarray, amounts: np.ndarray) -> None:
        self._blocks[key] += parts.count_blocks(chosen)
        self._amounts[key] += amounts[chosen].sum(), amounts.sum()

    def _share(self, key: tuple[str, str]) -> float:
        held, total = self._amounts[key]
        return float(held / total) if total else 0.0
