"""What puts a statement in doubt: blocks with missing or unlikely grades, and what its inputs warned of."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from ..block_models.coverage import BEYOND, BeyondDrilling, extrapolation_warning
from ..block_models.model import BlockModel
from ..runtime.log import SERIOUS_STAKE, TRIVIAL_STAKE, Log, ranked, recorded_warnings, stake_of, with_stake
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
        self._count(("no class", ""), parts, classes == UNCLASSIFIED, tonnes * np.abs(values[-1]))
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

    @property
    def unclassified_share(self) -> float:
        """The share of the metal that has no class."""
        return self._share(("no class", ""))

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


def repeat_warnings(
    grades: Sequence[Grade], classes: BlockModel | None, realisations: BlockModel | None, unclassified: float, log: Log
) -> None:
    """Repeat what the runs that made the inputs warned of. `unclassified` is the share of the metal with no class."""
    estimates = [grade.columns.model for grade in grades if not _is_copied(grade)]
    titles: dict[str, dict[str, None]] = {}
    for model in (model for model in (*estimates, classes, realisations) if model is not None):
        for warning in _warnings_of(model):
            titles.setdefault(warning, {})[f"'{model.title}'"] = None
    for warning in ranked(one for one in titles if one not in log.warnings):
        runs = "The runs" if len(titles[warning]) > 1 else "The run"
        text, stake = f"{runs} that made {' and '.join(titles[warning])} warned: {warning}", stake_of(warning)
        if realisations is not None and list(titles[warning]) == [f"'{realisations.title}'"]:
            # It puts only the range in doubt, and not the figures at the top of the report.
            stake = min(stake, SERIOUS_STAKE / 2)
        if BEYOND in warning and unclassified >= TRIVIAL_STAKE:
            # The blocks beyond the drilling are the first to have no class.
            text += f" Since then, the classes have kept {unclassified:.0%} of the metal out of the resource."
            stake = max(stake - unclassified, TRIVIAL_STAKE)
        log.warn(with_stake(text, stake))


def _warnings_of(model: BlockModel) -> list[str]:
    """The recorded warnings. An older raster records only how much of it is beyond the drilling."""
    warnings, shares = recorded_warnings(model.provenance), BeyondDrilling.from_provenance(model.provenance)
    if shares is not None and shares.is_material and not any(BEYOND in warning for warning in warnings):
        warnings.append(extrapolation_warning(shares))
    return warnings


def _is_copied(grade: Grade) -> bool:
    """Whether a grade is a field that target points had before a run added its estimate. Its own have aliases."""
    model, name = grade.columns.model, grade.columns.fields[0]
    is_own = name == "estimate" or grade.columns.are_parts or model.columns[name].alias != name
    return model.grid is None and "estimate" in model.columns and not is_own
