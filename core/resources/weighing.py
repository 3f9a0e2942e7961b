"""Turning a tile of blocks into parts with tonnes and domains, and counting what cannot be weighed."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..block_models.blocks import Blocks
from ..block_models.model import BlockModel, GridModel
from ..block_models.overlaps import OverlapCheck
from ..runtime.log import Log, OreKrigeError
from .masses import BlockProperty, Masses, MassSettings, PropertySettings
from .parts import ModelProportions

_MOST_DOMAINS = 200


@dataclass(frozen=True)
class WeighingSettings:
    """What is needed beside a block model's grades to give tonnes by domain."""

    masses: MassSettings
    domains: PropertySettings = field(default_factory=PropertySettings)
    """Where to find the domains. If it is not given, they are the solids of the proportions."""
    proportions: GridModel | None = None
    """A raster of proportions. It is used only if the block model has none of its own."""


class Parts(NamedTuple):
    """A row for each part of a block that has a grade and a mass. A block that nothing cuts is one part."""

    blocks: Blocks
    rows: np.ndarray
    """The position of each part's block in the tile."""
    solids: np.ndarray
    tonnes: np.ndarray
    codes: np.ndarray
    """The position of each part's domain in `domains`, or -1 for none."""
    domains: list[str]

    def pick(self, values: np.ndarray) -> np.ndarray:
        """Each part's value, from the tile's (solids, blocks) values, or from one row that holds for every solid."""
        return values[self.solids if len(values) > 1 else 0, self.rows]

    def count_blocks(self, chosen: np.ndarray) -> int:
        """The number of blocks that the chosen parts belong to."""
        return int(np.count_nonzero(np.bincount(self.rows[chosen])))


class Weigher:
    """Gives the parts of each tile of a block model, and counts what it leaves out."""

    def __init__(self, model: BlockModel, settings: WeighingSettings, log: Log) -> None:
        self.model, self.masses, self._log = model, Masses(model, settings.masses, log), log
        self._zones = BlockProperty(model, settings.domains)
        self.proportions = ModelProportions(model, settings.proportions, log)
        self.fields = [*self.masses.fields, *self._zones.fields, *self.proportions.fields]
        self.start_again()

    def start_again(self) -> None:
        """Forget the counts, in order to go through the same blocks again."""
        self._counts: Counter[str] = Counter()
        self._domains: set[str] = set()
        self._overlaps = OverlapCheck()
        self._in_solids = self._not_estimated = 0.0

    @property
    def share_done(self) -> float:
        return self._counts["read"] / self.model.count

    def parts(self, tile: Blocks, has_grade: np.ndarray) -> Parts:
        """The parts of a tile. `has_grade` is (solids, blocks), or one row that holds for every solid."""
        proportions, is_estimated = self.proportions.of(tile), has_grade.any(axis=0)
        # A raster's cells cannot overlap, and centres in degrees cannot be compared with sizes in metres.
        if self.model.grid is None and not self.model.is_in_degrees:
            self._overlaps.add(tile.take(is_estimated))
        volumes = np.where(proportions > 0, proportions, 0) * tile.measures
        self._in_solids += volumes.sum()
        self._not_estimated += (volumes * ~has_grade).sum()
        solids, rows = np.nonzero((proportions > 0) & has_grade)
        blocks = tile.take(rows)
        codes, domains = self._zones.labels(blocks)
        if self.proportions.solids and not self._zones.is_given:
            codes, domains = solids, self.proportions.solids
        self._domains.update(domains)
        if len(self._domains) > _MOST_DOMAINS:
            message = "There are more than {} domains. Choose a field or raster of rock types or zones."
            raise OreKrigeError(message.format(_MOST_DOMAINS))
        tonnes = self.masses.of(blocks, codes, domains) * proportions[solids, rows]
        parts, weighed = Parts(blocks, rows, solids, tonnes, codes, domains), ~np.isnan(tonnes)
        self._counts.update(
            read=len(is_estimated),
            no_grade=int(np.count_nonzero(~is_estimated)),
            no_proportion=int(np.count_nonzero(is_estimated & np.isnan(proportions).all(axis=0))),
            no_mass=parts.count_blocks(~weighed),
            no_domain=parts.count_blocks(weighed & (codes < 0)) * self._zones.is_given,
            summed=int(np.count_nonzero(tonnes > 0)),
        )
        return Parts(blocks.take(weighed), rows[weighed], solids[weighed], tonnes[weighed], codes[weighed], domains)

    def review(self) -> None:
        """Tell what was left out. It is an error if blocks overlap, or if nothing remains."""
        log, title, counts = self._log, self.model.title, self._counts
        if (pair := self._overlaps.pair()) is not None:
            first, second = (", ".join(f"{axis:.10g}" for axis in centre) for centre in pair)
            raise OreKrigeError(
                f"Blocks of '{title}' overlap, as at ({first}) and ({second}), so their tonnes would count twice. "
                "Remove repeated blocks, and parents that have sub-blocks. Check the sizes, or `block_size`, and their "
                "unit."
            )
        self.masses.review()
        if not counts["summed"]:
            raise OreKrigeError(
                f"No block of '{title}' has both a grade and a mass. Check the field, and any density, thickness or "
                "proportions."
            )
        log.info(f"'{title}': {counts['read']:,} blocks, of which {counts['no_grade']:,} have no estimate.")
        for cause, lack in (
            ("no_proportion", "no proportion and were left out"),
            ("no_mass", "no density or thickness and were left out"),
            ("no_domain", "no domain. They are listed on their own"),
        ):
            if counts[cause]:
                log.warn(f"{counts[cause]:,} estimated blocks of '{title}' have {lack}.")
        if self.proportions.solids and self._not_estimated:
            share = self._not_estimated / self._in_solids
            message = "{:.1%} of the solids' volume in the grid has no grade in '{}', and is not counted."
            log.weigh(message.format(share, title), share)
