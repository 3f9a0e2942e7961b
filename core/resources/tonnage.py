"""Tonnage, grade and metal above cutoffs, summed a tile at a time."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arithmetic import ratio, round_number, significant
from .units import IN_OUNCES, METAL_PER_GRADE, TROY_OUNCES_PER_TONNE

WHOLE, NO_DOMAIN = "(all)", "(none)"
"""What a table calls the total, and the blocks that have no domain."""

_LOOKS_LIKE_A_TOTAL = re.compile(r"(domain )*\((all|none)\)", re.IGNORECASE)
_AUTOMATIC_STEPS = 16
# A grade stored in single precision, such as 0.7, can fall this far short of the cutoff that it was meant to equal.
_ROUNDING = 1e-7


class GradeTonnageCurve(NamedTuple):
    """The mass and content above each cutoff, in the units of the masses that were added."""

    cutoffs: np.ndarray
    total: float
    mass: np.ndarray
    content: np.ndarray
    """The mass times its grade."""

    @property
    def fraction(self) -> np.ndarray:
        return self.mass / self.total

    @property
    def grade(self) -> np.ndarray:
        return ratio(self.content, self.mass)


class Inventory:
    """Sums the mass and content above rising `cutoffs`, by domain. A grade that equals a cutoff is above it."""

    def __init__(self, cutoffs: np.ndarray) -> None:
        self._cutoffs = cutoffs
        self._sums: dict[str | None, np.ndarray] = {}

    def add_grades(
        self,
        masses: np.ndarray,
        grades: np.ndarray,
        codes: np.ndarray,
        names: Sequence[str],
        cutoff_grades: np.ndarray | None = None,
    ) -> None:
        """Add blocks, cut off on any `cutoff_grades`. `codes` are positions in `names`, or -1 for no domain."""
        compared = grades if cutoff_grades is None else cutoff_grades
        classes = np.searchsorted(self._cutoffs - _ROUNDING * np.abs(self._cutoffs), compared, side="right")
        width = len(self._cutoffs) + 1
        keys, size = (codes + 1) * width + classes, (len(names) + 1) * width
        within = np.array([np.bincount(keys, terms, size).reshape(-1, width) for terms in (masses, masses * grades)])
        above = np.cumsum(within[..., ::-1], axis=2)[..., ::-1]
        self._add(np.hstack([above[0], above[1, :, 1:]]), names)

    def add_recoveries(
        self, masses: np.ndarray, tonnage: np.ndarray, metal: np.ndarray, codes: np.ndarray, names: Sequence[str]
    ) -> None:
        """Add blocks by their recoveries. `tonnage` and `metal` have a row per cutoff, and are per unit of mass."""
        rows = (1.0, *tonnage, *metal)
        self._add(np.column_stack([np.bincount(codes + 1, masses * row, len(names) + 1) for row in rows]), names)

    @property
    def domains(self) -> list[str | None]:
        """The domains that have any mass. None, which comes last, holds the blocks without a domain."""
        return ordered_domains(self._sums)

    def curve(self, domains: Sequence[str | None]) -> GradeTonnageCurve:
        sums = np.sum([self._sums[name] for name in domains], axis=0)
        return GradeTonnageCurve(self._cutoffs, float(sums[0]), *sums[1:].reshape(2, -1))

    def _add(self, sums: np.ndarray, names: Sequence[str]) -> None:
        for name, domain_sums in zip((None, *map(_listed_name, names)), sums):
            if domain_sums[0] > 0:
                self._sums[name] = self._sums.get(name, 0.0) + domain_sums


def reaches(grades: np.ndarray, cutoff: float) -> np.ndarray:
    """Which grades an `Inventory` counts as above a cutoff."""
    return grades >= cutoff - _ROUNDING * abs(cutoff)


def _listed_name(name: str) -> str:
    """The name of a domain in a table. '(all)' becomes 'domain (all)', so that it is not taken for the total."""
    return f"domain {name}" if _LOOKS_LIKE_A_TOTAL.fullmatch(name) else name


def ordered_domains(names: Iterable[str | None]) -> list[str | None]:
    return sorted(names, key=lambda name: (name is None, name.zfill(20) if name and name.isdecimal() else name))


def automatic_cutoffs(lowest: float, high: float) -> np.ndarray:
    """Cutoffs in round steps, from one that takes in every block up to about `high`."""
    step = round_number((high - lowest or abs(high) or 1.0) / _AUTOMATIC_STEPS)
    steps = np.arange(np.floor(lowest / step), np.floor(high / step) + 1)
    return np.array([significant(step * count, 12) for count in steps])


class Listing(NamedTuple):
    """The curve of one block model, or of the samples, in one domain."""

    model: str
    domain: str
    curve: GradeTonnageCurve
    are_tonnes: bool
    is_samples: bool

    def table(self, unit: str) -> dict[str, Any]:
        curve, scale = self.curve, 1.0 if self.are_tonnes else np.nan
        metal = scale * curve.content * METAL_PER_GRADE[unit]
        return {
            "model": self.model,
            "domain": self.domain,
            "cutoff": curve.cutoffs,
            "fraction": curve.fraction,
            "tonnes": scale * curve.mass,
            "grade": curve.grade,
            "metal": metal,
            **({"ounces": metal * TROY_OUNCES_PER_TONNE} if unit in IN_OUNCES else {}),
        }
