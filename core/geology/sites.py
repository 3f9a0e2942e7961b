"""The samples of a run with its solids, and the domains that these give to samples that have none.

Often only the mineralised units are logged. The samples with no category are then the waste, and a block model without
them has ore everywhere.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import count

import numpy as np

from ..runtime.log import Log, OreKrigeError
from ..samples import UNKNOWN, UNSAMPLED, Samples
from ..tables.numbers import read_labels
from .domains import category_codes
from .solids.solid import Solid, flag_samples, solid_codes

_LEAST_AGREEMENT = 0.6
_NAME = "unlogged"


class SolidUse(Enum):
    """What an estimate uses its solids for. It always stays inside them."""

    LIMIT = "limit"
    CATEGORIES = "categories"
    """The solids also give categories to samples that have none."""
    DOMAINS = "domains"
    """The solids are also the known domains of the targets."""


@dataclass
class Site:
    """The samples of a run, and the solids that its estimate stays inside."""

    samples: Samples
    rows: np.ndarray
    """Each sample's row in the table that it was read from."""
    unlogged: str | None = field(default=None, init=False)
    """The domain that was made of the samples with no category, if one was."""
    solids: Sequence[Solid] = field(default=(), init=False)
    solid_domains: np.ndarray | None = field(default=None, init=False)
    """Each solid's position in the samples' category names, if the solids are the known domains."""

    @property
    def covered(self) -> np.ndarray:
        """The points that a grid must cover."""
        return np.concatenate([solid.mesh.vertices for solid in self.solids] or [self.samples.coordinates])

    def solid_domains_at(self, points: np.ndarray) -> np.ndarray | None:
        """The known domain at each point, or None unless the solids are the domains."""
        if self.solid_domains is None:
            return None
        codes = solid_codes(self.solids, points)[0]
        return np.where(codes == UNKNOWN, UNKNOWN, self.solid_domains[codes])


def add_solids(
    site: Site, solids: Sequence[Solid], use: SolidUse, log: Log, *, outside_is_domain: bool = False
) -> None:
    """Give the site its solids, and its samples their domains if the solids are used for that."""
    if site.samples.dimensions == 2:
        raise OreKrigeError(
            "`solids` can be used only in a 3D run. Change `dimensions`, or give their outline as `mask`."
        )
    site.solids = solids
    is_logged = site.samples.categories is not None
    needs_samples = use is not SolidUse.LIMIT and not is_logged
    flags = flag_samples(solids, site.samples.coordinates, log, needs_samples=needs_samples)
    if use is SolidUse.LIMIT or (is_logged and use is SolidUse.CATEGORIES):
        if (flags == UNKNOWN).any():
            log.info(
                "The samples outside the solids are used too. To estimate each solid from its own samples alone, "
                "use 'Hard-boundary kriging'."
            )
    elif is_logged:
        _match_with_logging(site, flags, log)
    else:
        _flag(site, flags, use, outside_is_domain, log)


def _flag(site: Site, flags: np.ndarray, use: SolidUse, outside_is_domain: bool, log: Log) -> None:
    """Give samples their solids as domains, in the order of 'Flag samples by solid', so variogram models fit both."""
    domains, names = read_labels([solid.name for solid in site.solids])
    is_inside = flags != UNKNOWN
    samples = replace(site.samples, categories=np.where(is_inside, domains[flags], UNKNOWN), category_names=names)
    site.samples, site.solid_domains = samples, domains if use is SolidUse.DOMAINS else None
    if outside_is_domain or use is SolidUse.CATEGORIES:
        site.samples, site.unlogged = with_unlogged_domain(samples, log)
    elif not is_inside.all():
        log.info("The solids are the domains, so the samples outside them are not used.")
        site.samples, site.rows = samples.take(is_inside), site.rows[is_inside]


def _match_with_logging(site: Site, flags: np.ndarray, log: Log) -> None:
    samples, names = site.samples, [solid.name for solid in site.solids]
    domains = category_codes(np.array(names, dtype=object), samples.category_names)
    unmatched = [name for name, domain in zip(names, domains) if domain == UNSAMPLED]
    logged = ", ".join(samples.category_names[:20])
    if len(unmatched) == len(names):
        log.warn(
            f"No solid has the name of a category ({logged}) in `categories`, so the solids only limit the estimate. "
            "To make them the domains, clear `categories` or choose another `solid_field`."
        )
        return
    if unmatched:
        message = "No sample has the category {}. The categories are: {}. Check the spelling of the solids' names."
        log.warn(message.format(", ".join(f"'{name}'" for name in unmatched), logged))
    domains[domains == UNSAMPLED] = len(samples.category_names) + np.arange(len(unmatched))
    if (both := (flags != UNKNOWN) & (samples.categories != UNKNOWN)).any():
        agreement = np.mean((domains[flags] == samples.categories)[both])
        message = "The solids agree with `categories` at {:.0%} of the {:,} logged samples inside them."
        (log.warn if agreement < _LEAST_AGREEMENT else log.info)(message.format(agreement, both.sum()))
    site.samples = replace(samples, category_names=[*samples.category_names, *unmatched])
    site.solid_domains = domains


def with_unlogged_domain(samples: Samples, log: Log) -> tuple[Samples, str | None]:
    """The samples with a category for those that had none, and its name; None if every sample has one already.

    The new category comes last, so the others keep their codes.
    """
    if samples.categories is None or not (is_unlogged := samples.categories == UNKNOWN).any():
        return samples, None
    name = _name_beside(samples.category_names)
    names = list(dict.fromkeys([*samples.category_names, name]))
    log.info(f"{np.count_nonzero(is_unlogged):,} samples have no category. They are put in the domain '{name}'.")
    categories = np.where(is_unlogged, names.index(name), samples.categories)
    return replace(samples, categories=categories, category_names=names), name


def _name_beside(names: Sequence[str]) -> str:
    """A name for the unlogged domain. Among whole-number codes it is the lowest free one, which a raster can hold."""
    if names and all(name.isdecimal() for name in names):
        taken = set(map(int, names))
        return str(next(code for code in count() if code not in taken))
    return _NAME
