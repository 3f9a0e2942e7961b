"""Raw assays beside the composites that were made from them, to show whether compositing kept the metal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..drillholes.collars import Collars
from ..drillholes.compositing import Overlay
from ..drillholes.depths import places
from ..drillholes.intervals import Overlaps, check_intervals
from ..drillholes.problems import Problems
from ..runtime.log import TRIVIAL_STAKE, Log, OreKrigeError
from ..samples import UNSAMPLED
from ..tables import roles
from ..tables.columns import Columns
from ..tables.headers import HeaderRole
from ..tables.numbers import read_labels
from ..tables.table import Table
from .description import summarise
from .grade_profiles import Categories, domain_rows


class CoreFigures(NamedTuple):
    """The statistics of some lengths of core, weighted by length. `metal` is the sum of grade times length."""

    samples: int
    length: float
    mean: float
    variation: float
    maximum: float
    metal: float


class Balance(NamedTuple):
    """One grade in the assays and in the composites."""

    assays: CoreFigures
    composites: CoreFigures
    by_domain: dict[str, tuple[CoreFigures, CoreFigures]]
    """The same two for each domain. An assay has the domain of the composite that holds its middle."""
    in_other_holes: float
    """The share of the assays' metal that is in holes with no composite."""

    @property
    def metal_kept(self) -> float:
        """The composites' metal over that of the assays. It is NaN if their lengths are not known."""
        return self.composites.metal / self.assays.metal if self.assays.metal > 0 else np.nan

    @property
    def is_off(self) -> bool:
        return abs(self.metal_kept - 1) >= TRIVIAL_STAKE

    def verdict(self, name: str) -> str:
        raw, made, kept = self.assays, self.composites, self.metal_kept
        if np.isnan(kept):
            cause = "the composites have no fields 'from' and 'to'" if raw.metal > 0 else "the assays hold none"
            return (
                f"The mean of {name} is {raw.mean:.4g} in the assays and {made.mean:.4g} in the composites. Their "
                f"metal cannot be compared, because {cause}."
            )
        text = f"The composites of {name} hold {kept:.1%} of the metal in the assays"
        if not self.is_off:
            diluted = " They cover more core, so their mean is lower: unassayed core seems to count as zero."
            return f"{text}, so compositing kept it." + (diluted if made.length > 1.02 * raw.length else "")
        if kept > 1:
            return (
                f"{text}. Check that they were made from this table, in the same units, and whether they count "
                "unassayed core at the grade of its neighbours."
            )
        if self.in_other_holes >= TRIVIAL_STAKE:
            text += f", and {self.in_other_holes:.1%} is in holes that have no composite"
        if 1 - kept - self.in_other_holes >= TRIVIAL_STAKE:
            text += (
                ". Metal is usually lost in short pieces that were left out. To keep them, composite again and set "
                "`short_pieces=join`"
            )
        return f"{text}. Check also for holes with no collar, and for samples that were filtered, selected or cut."


def tell_balances(balances: Mapping[str, Balance], log: Log) -> None:
    """Note each verdict. The grades that lost metal share one warning, since they usually share its cause."""
    errors = {name: abs(balance.metal_kept - 1) for name, balance in balances.items() if balance.is_off}
    for name, balance in balances.items():
        if name not in errors:
            log.info(balance.verdict(name))
    if errors:
        worst, *others = sorted(errors, key=lambda name: -errors[name])
        listed = "".join(f" The composites of {name} hold {balances[name].metal_kept:.1%}." for name in others)
        log.weigh(balances[worst].verdict(worst) + listed, errors[worst])


class CompositeFields(NamedTuple):
    """The fields that place composites along their holes. One that the layer lacks is an empty text."""

    hole: str
    top: str
    bottom: str
    lengths: dict[str, str]
    """The field with the assayed length of each grade."""

    @classmethod
    def among(cls, fields: Sequence[str], grades: Sequence[str], hole: str) -> CompositeFields:
        def with_role(role: HeaderRole) -> str:
            return next((name for name in fields if roles.has_role(name, role)), "")

        spelled = {name.casefold(): name for name in fields}
        lengths = {grade: spelled.get(f"len_{grade}".casefold(), spelled.get("length", "")) for grade in grades}
        return cls(hole or with_role(roles.HOLE), with_role(roles.FROM), with_role(roles.TO), lengths)

    @property
    def names(self) -> list[str]:
        return list(filter(None, (self.hole, self.top, self.bottom, *self.lengths.values())))


class RawAssays:
    """A table of assays, matched to a table of composites. Its intervals are checked as compositing checks them.

    `chosen` has the names of columns that the user gave, and `conventions` are those of `read_numbers`.
    """

    def __init__(
        self,
        assays: Table,
        chosen: Mapping[str, str],
        composites: Table,
        fields: CompositeFields,
        log: Log,
        **conventions: Any,
    ) -> None:
        self._table, self._composites, self._fields = assays, composites, fields
        self._log, self._conventions = log, conventions
        columns, problems = Columns(assays, chosen, log), Problems()
        ids = assays.columns[columns.need("interval_hole_field", roles.HOLE, roles.IDENTIFIER)]
        top, bottom = columns.need("from_field", roles.FROM), columns.need("to_field", roles.TO)
        columns.tell()
        if not (names := read_labels(ids)[1]):
            raise OreKrigeError(f"No row of '{assays.name}' has a hole id. Name its column in `interval_hole_field`.")
        holes = Collars(names, np.zeros((len(names), 3)), problems)
        depths = assays.numbers(top, log), assays.numbers(bottom, log)
        self._intervals, self._rows = check_intervals(
            "assays", ids, *depths, holes, problems, gap_action="left out", overlap_action=Overlaps.RESPLITS.action
        )
        # Overlaps are settled as compositing settles them, so they put no metal in doubt here.
        problems.tell(log, lambda *_: 0.0)
        self._overlay = Overlay(self._intervals, self._intervals.spans(), Overlaps.RESPLITS)

        self._top, self._bottom = self._numbers(fields.top), self._numbers(fields.bottom)
        self._holes = np.full(len(composites), -1)
        if fields.hole:
            self._holes = holes.match(composites.columns[fields.hole], "composites", self._top, self._bottom)
            if (self._holes < 0).all():
                raise OreKrigeError(
                    f"No hole of the samples is in '{assays.name}', whose first is '{names[0]}'. Check `intervals`, "
                    "`hole_field` and `interval_hole_field`."
                )

    def assayed(self, names: Sequence[str]) -> list[str]:
        """Those of the grades that the table has. One that was calculated from the composites is not in it."""
        found, lacking = [], []
        for name in names:
            try:
                self._table.named(name)
                found.append(name)
            except OreKrigeError as error:
                lacking.append(f"{error} To compare that grade with its assays, give it the same name in both.")
        if not found:
            raise OreKrigeError(lacking[0])
        for message in lacking:
            self._log.warn(message)
        return found

    def balance(self, name: str, values: np.ndarray, domains: Categories | None) -> Balance:
        """Compare the composites' uncut `values` with the assays' column of the same name."""
        grades = self._table.numbers(self._table.named(name), self._log, **self._conventions)[self._rows]
        raw_lengths = self._counted_lengths(grades)
        if not raw_lengths.any():
            raise OreKrigeError(f"'{name}' has no numbers in '{self._table.name}'. Check `intervals`.")
        own = self._fields.lengths[name]
        lengths = self._numbers(own) if own else self._bottom - self._top
        valued = np.isfinite(values)
        has_lengths = bool((lengths[valued] >= 0).all() and lengths[valued].any())
        weights = np.where(valued, lengths if has_lengths else 1.0, 0.0)

        def both(raw_rows: Any, rows: Any) -> tuple[CoreFigures, CoreFigures]:
            made = _figures(values[rows], weights[rows])
            made = made if has_lengths else made._replace(length=np.nan, metal=np.nan)
            return _figures(grades[raw_rows], raw_lengths[raw_rows]), made

        by_domain = {}
        if domains is not None and (raw_codes := self._domains_of_assays(domains[0])) is not None:
            by_domain = {label: both(raw_codes == code, rows) for code, label, rows in domain_rows(domains)}
        raw, made = both(slice(None), slice(None))
        elsewhere = ~np.isin(self._intervals.hole, self._holes[valued]) & bool(self._fields.hole)
        metal_elsewhere = _figures(grades[elsewhere], raw_lengths[elsewhere]).metal
        return Balance(raw, made, by_domain, metal_elsewhere / raw.metal if raw.metal > 0 else 0.0)

    def _numbers(self, field: str) -> np.ndarray:
        return self._composites.numbers(field, Log()) if field else np.full(len(self._composites), np.nan)

    def _counted_lengths(self, grades: np.ndarray) -> np.ndarray:
        """The length of each assay, with core that was assayed twice counted once."""
        overlay = self._overlay
        pairs = overlay.prevailing_pairs(~np.isnan(grades[overlay.interval]))
        pieces = overlay.piece[pairs]
        return np.bincount(overlay.interval[pairs], overlay.length[pieces] / np.bincount(pieces)[pieces], len(grades))

    def _domains_of_assays(self, domains: np.ndarray) -> np.ndarray | None:
        placed = np.flatnonzero((self._holes >= 0) & (self._bottom > self._top))
        if not len(placed):
            return None
        tops = places(self._holes[placed], self._top[placed])
        order, hole, middle = np.argsort(tops), self._intervals.hole, self._intervals.middle
        rows = placed[order[(np.searchsorted(tops[order], places(hole, middle), "right") - 1).clip(0)]]
        is_inside = (self._holes[rows] == hole) & (self._top[rows] <= middle) & (middle <= self._bottom[rows])
        return np.where(is_inside, domains[rows], UNSAMPLED)


def _figures(values: np.ndarray, lengths: np.ndarray) -> CoreFigures:
    values, lengths = values[lengths > 0], lengths[lengths > 0]
    if not len(values):
        return CoreFigures(0, 0.0, np.nan, np.nan, np.nan, 0.0)
    found, length = summarise(values, lengths), float(lengths.sum())
    return CoreFigures(found.samples, length, found.mean, found.variation, found.maximum, found.mean * length)
