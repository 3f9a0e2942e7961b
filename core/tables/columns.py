"""Choosing a table's column for each role, and asking when two fit equally well."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..runtime.log import Log, OreKrigeError
from .headers import HeaderMatch, HeaderRole, match_header
from .negatives import looks_like_code
from .numbers import read_labels
from .packed import batches
from .roles import CATEGORY, LATITUDE, LONGITUDE, PAIRS, X, Y, Z, length_unit_of
from .table import Table

_PARTNER = {role: partner for pair in PAIRS for role, partner in (pair, pair[::-1])}


class _ColumnMatch(NamedTuple):
    """How well a column fits a role. The smallest is the best, and earlier fields count first."""

    unlike_chosen: bool
    """Whether it is named unlike the column chosen for its partner. Like names show that the two are on one grid."""
    doubtful: bool
    """Whether its name has an unknown word, which no partner shares."""
    rank: int
    unpaired: bool
    qualified: bool


class Columns:
    """Finds a table's columns by role. `chosen` holds the names that the user gave, by setting."""

    def __init__(self, table: Table, chosen: Mapping[str, str], log: Log) -> None:
        self.table, self._chosen, self._log = table, chosen, log
        self.found: dict[str, str] = {}

    def with_log(self, log: Log) -> Columns:
        """A copy that reports to another log from now on."""
        other = Columns(self.table, self._chosen, log)
        other.found.update(self.found)
        return other

    def find(self, setting: str, *roles: HeaderRole) -> str | None:
        """The column chosen in `setting`, or else the best column for the first of the roles that has one."""
        if self._chosen.get(setting):
            self.found[setting] = self.table.named(self._chosen[setting])
        for role in roles:
            if setting not in self.found and (fits := self._fits(role)):
                self.found[setting] = self._best(setting, role, fits)
        return self.found.get(setting)

    def need(self, setting: str, *roles: HeaderRole) -> str:
        column = self.find(setting, *roles)
        if column is None:
            raise OreKrigeError(
                f"Cannot tell which column of '{self.table.name}' is the {roles[0].meaning}. Name it in `{setting}`. "
                f"{self.table.listing()}"
            )
        return column

    def plan_coordinates(self, *, prefer_degrees: bool = False) -> tuple[np.ndarray, bool]:
        """The (n, 2) coordinates, and whether their names say that they are longitude and latitude."""
        has_grid, has_degrees = (
            all(any(self._suits(name, role) for name in self._fits(role)) for role in pair)
            for pair in ((X, Y), (LONGITUDE, LATITUDE))
        )
        in_degrees = has_degrees and (prefer_degrees or not has_grid)
        for setting, grid, degrees in (("x_field", X, LONGITUDE), ("y_field", Y, LATITUDE)):
            # One named column settles which kind the other is.
            if named := self.find(setting):
                in_degrees = bool(match_header(named, degrees)) or (in_degrees and not match_header(named, grid))
        east, north = (LONGITUDE, LATITUDE) if in_degrees else (X, Y)
        x, y = self.need("x_field", east), self.need("y_field", north)
        if x == y:
            raise OreKrigeError(f"`x_field` and `y_field` are both '{x}'. Name two different columns.")
        named_degrees = bool(match_header(x, LONGITUDE) and match_header(y, LATITUDE))
        return np.column_stack([self.coordinate(x), self.coordinate(y)]), named_degrees

    def coordinate(self, column: str) -> np.ndarray:
        values = self.table.numbers(column, self._log, missing_codes=())
        coded = looks_like_code(values)
        if coded.any() and not (values[~coded] < 0).any():
            self._log.warn(
                f"'{column}' is {values[coded][0]:g} in {coded.sum():,} rows of '{self.table.name}', and is taken as a "
                "real coordinate. If it means missing, empty those cells."
            )
        return values

    def check_unit(self, unit: str, *settings: str) -> None:
        """Warn of coordinates that are labelled with another unit. If `unit` is empty, the first label gives it."""
        labels = {name: length_unit_of(self.table, name) for name in filter(None, map(self.found.get, settings))}
        unit = unit or next(filter(None, labels.values()), "")
        if other := [f"'{name}' in {label}" for name, label in labels.items() if label not in ("", unit)]:
            self._log.warn(
                f"'{self.table.name}' has {', '.join(other)}, but all its coordinates are taken to be in {unit}. "
                "Convert those columns first, or check `crs`."
            )

    def tell(self) -> None:
        roles = "; ".join(f"`{setting}`={column}" for setting, column in self.found.items())
        recognised = f" These columns were recognised: {roles}." if roles else ""
        self._log.info(f"'{self.table.name}' has {len(self.table):,} rows.{recognised}")

    def _matches(self, role: HeaderRole | None) -> dict[str, HeaderMatch]:
        matches = ((name, match_header(name, role)) for name in self.table.columns if role)
        return {name: match for name, match in matches if match}

    def _fits(self, role: HeaderRole) -> dict[str, _ColumnMatch]:
        """The free columns that could have the role."""
        partners = self._matches(X if role is Z else _PARTNER.get(role))
        fits = {}
        for name, match in self._matches(role).items():
            alike = [other for other in partners if _named_alike(match, partners[other], role)]
            distinctive = re.fullmatch(role.distinctive, match.key) is not None
            # E and N, and short keys beside unknown words, mean too many things to be believed alone.
            credible = (match.understood and match.key not in ("e", "n")) or distinctive or bool(alike)
            if name in self.found.values() or not credible or not (match.understood or self._suits(name, role)):
                continue
            fits[name] = _ColumnMatch(
                unlike_chosen=not set(alike) & set(self.found.values()),
                doubtful=not (match.understood or alike),
                rank=match.rank,
                unpaired=role in (X, Y) and not alike,
                qualified=bool(match.qualifiers),
            )
        return fits

    def _suits(self, name: str, role: HeaderRole) -> bool:
        """Whether the column has values, and numbers if the role needs them."""
        return self.table.share_of_numbers(name) >= (0.5 if role.numeric else 0)

    def _best(self, setting: str, role: HeaderRole, fits: dict[str, _ColumnMatch]) -> str:
        names = sorted(fits, key=fits.__getitem__)
        if len(names) > 1:
            names = [name for name in names if self._suits(name, role)] or names[:1]
        best = names[0]
        rivals = [name for name in names[1:] if not self._are_equal(name, best)]
        tied = [name for name in rivals if fits[name] == fits[best]]
        # A rock type only labels the composites, so a second one is no reason to stop.
        if tied and role is not CATEGORY:
            listed = " or ".join(f"'{name}'" for name in (best, *tied))
            raise OreKrigeError(
                f"In '{self.table.name}' the {role.meaning} could be {listed}. Name the right one in `{setting}`."
            )
        follows_partner = role in _PARTNER and not fits[best].unlike_chosen
        rivals = [name for name in rivals if len(name) > 1 and not follows_partner]
        if rivals or fits[best].doubtful:
            other = f"'{rivals[0]}'" if rivals else "another column"
            self._log.warn(
                f"In '{self.table.name}' the {role.meaning} is taken from '{best}', but could be {other}. If that is "
                f"wrong, name the right one in `{setting}`."
            )
        return best

    def _are_equal(self, first: str, second: str) -> bool:
        pairs = zip(*(map(read_labels, batches(self.table.columns[name])) for name in (first, second)))
        return all(
            labels == others and np.array_equal(codes, other_codes) for (codes, labels), (other_codes, others) in pairs
        )


def _named_alike(match: HeaderMatch, partner: HeaderMatch, role: HeaderRole) -> bool:
    """Whether two names match, as X does Y and Easting does Northing. Any name of an elevation matches either."""
    same_style = role not in (X, Y) or _style(match.key) == _style(partner.key)
    return same_style and (match.rank, match.qualifiers) == (partner.rank, partner.qualifiers)


def _style(key: str) -> int:
    return 0 if key in ("x", "y") else 1 if key in ("e", "n") else 2
