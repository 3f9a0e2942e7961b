"""The sums of a resource statement: tonnes and several grades, by domain, class and cutoff."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..arithmetic import ratio, significant
from .classes import CLASS_NAMES, INDICATED, INFERRED, MEASURED, UNCLASSIFIED
from .tonnage import NO_DOMAIN, WHOLE, Inventory, ordered_domains

MEASURED_AND_INDICATED = "measured + indicated"
_REPORTED_CLASSES = {
    CLASS_NAMES[MEASURED]: (MEASURED,),
    CLASS_NAMES[INDICATED]: (INDICATED,),
    MEASURED_AND_INDICATED: (MEASURED, INDICATED),
    CLASS_NAMES[INFERRED]: (INFERRED,),
    CLASS_NAMES[UNCLASSIFIED]: (UNCLASSIFIED,),
}
"""The classes in each line. The reporting codes forbid adding inferred resources to the others, so no line does."""

_CUTOFF_MULTIPLES = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0)


class Line(NamedTuple):
    """The rock of one domain and class that is at or above a cutoff."""

    domain: str
    resource_class: str
    cutoff: float
    tonnes: float
    contents: np.ndarray
    """Tonnes times grade, for each grade."""

    @property
    def grades(self) -> np.ndarray:
        return ratio(self.contents, np.array(self.tonnes))


class Statement:
    """The sums of a statement, added a tile at a time. `cutoffs` rise; minus infinity takes in every block."""

    def __init__(self, cutoffs: np.ndarray, grade_count: int) -> None:
        self.cutoffs = cutoffs
        self._inventories = [[Inventory(cutoffs) for _ in range(grade_count)] for _ in CLASS_NAMES]

    def add(
        self,
        tonnes: np.ndarray,
        grades: np.ndarray,
        cutoff_grades: np.ndarray,
        classes: np.ndarray,
        codes: np.ndarray,
        names: Sequence[str],
    ) -> None:
        """Add blocks with (grades, blocks) `grades`, cut off on `cutoff_grades`. `codes` are as in `Inventory`."""
        for rank, inventories in enumerate(self._inventories):
            rows = np.flatnonzero(classes == rank)
            for inventory, values in zip(inventories, grades):
                inventory.add_grades(tonnes[rows], values[rows], codes[rows], names, cutoff_grades[rows])

    @property
    def domains(self) -> list[str | None]:
        return ordered_domains({domain for inventories in self._inventories for domain in inventories[0].domains})

    def lines(self, cutoff: float) -> list[Line]:
        """The lines of each domain, if any, and then of the whole. A class that a domain lacks is left out."""
        domains = self.domains
        groups = [] if domains == [None] else [(NO_DOMAIN if name is None else name, [name]) for name in domains]
        position = self.cutoffs.tolist().index(cutoff)
        return [line for name, members in [*groups, (WHOLE, domains)] for line in self._lines(name, members, position)]

    def line(self, domain: str, resource_class: str, cutoff: float) -> Line:
        """One of the `lines`."""
        members = self.domains if domain == WHOLE else [None if domain == NO_DOMAIN else domain]
        lines = self._lines(domain, members, self.cutoffs.tolist().index(cutoff))
        return next(line for line in lines if line.resource_class == resource_class)

    def _lines(self, title: str, domains: Sequence[str | None], position: int) -> Iterator[Line]:
        for name, ranks in _REPORTED_CLASSES.items():
            curves = [
                [inventory.curve([domain]) for inventory in self._inventories[rank]]
                for rank in ranks
                for domain in set(self._inventories[rank][0].domains).intersection(domains)
            ]
            if curves:
                tonnes = math.fsum(of_grades[0].mass[position] for of_grades in curves)
                contents = [math.fsum(curve.content[position] for curve in of_grade) for of_grade in zip(*curves)]
                yield Line(title, name, float(self.cutoffs[position]), tonnes, np.array(contents))


class Comparison(NamedTuple):
    """The mean grades of two block models over the same rock."""

    domain: str
    resource_class: str
    estimate: float
    check: float

    @property
    def difference(self) -> float:
        """How much higher the estimate is than the check model's grade, in percent of that grade."""
        return 100 * (self.estimate / self.check - 1) if self.check else math.nan


class GradeCheck:
    """Compares an estimate with a check model, with no cutoff: above one, the smoother model would seem biased."""

    def __init__(self) -> None:
        self._sums = Statement(np.array([-np.inf]), 2)

    def add(
        self,
        tonnes: np.ndarray,
        estimates: np.ndarray,
        checks: np.ndarray,
        classes: np.ndarray,
        codes: np.ndarray,
        names: Sequence[str],
    ) -> None:
        """Add some blocks. Only those that have both grades are compared."""
        both = ~np.isnan(estimates + checks)
        grades = np.array([estimates[both], checks[both]])
        self._sums.add(tonnes[both], grades, grades[0], classes[both], codes[both], names)

    def comparisons(self) -> list[Comparison]:
        """Compare each class of each domain, and then all. Unclassified rock counts only if there is no other."""
        lines = self._sums.lines(-np.inf)
        resource = [line for line in lines if line.resource_class in (MEASURED_AND_INDICATED, CLASS_NAMES[INFERRED])]
        comparisons = []
        for domain, group in groupby(resource or lines, lambda line: line.domain):
            classes = list(group)
            if len(classes) > 1:
                comparisons += [Comparison(domain, line.resource_class, *line.grades) for line in classes]
            means = sum(line.contents for line in classes) / np.sum([line.tonnes for line in classes])
            comparisons.append(Comparison(domain, WHOLE, *means))
        return comparisons


def equivalent_grades(grades: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """The sum of each grade times its factor. A missing grade adds nothing; with none that counts, the sum is NaN."""
    is_known = ~np.isnan(grades[factors != 0]).all(axis=0)
    return np.where(is_known, np.tensordot(factors, np.nan_to_num(grades), 1), np.nan)


def cutoffs_around(cutoff: float) -> list[float]:
    """Cutoffs from half of `cutoff` to twice it, to show how much the statement depends on it."""
    return [significant(cutoff * multiple, 12) for multiple in _CUTOFF_MULTIPLES]
