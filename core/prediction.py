"""What an estimator gives for some targets: named columns, and counts of what was missed or corrected."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from enum import Enum

import numpy as np

from .runtime.log import Log

CLASS_NODATA = 65535
"""The code of no category, where categories are stored as numbers."""


class ColumnRole(Enum):
    """What a column means, which decides the raster it goes to and how it is styled."""

    ESTIMATE = "estimate"
    VARIANCE = "variance"
    PROBABILITY = "probability"
    DOMAIN = "domain"  # an index into the column's labels
    DOUBT = "doubt"  # 0 to 1
    ORE = "ore"  # an index into the column's labels: waste, ore
    RECOVERY = "recovery"  # metal and grade above a cutoff
    PROPORTION = "proportion"  # the proportion of a block that is inside a solid and below ground
    PART_GRADE = "part_grade"  # the grade of that part of the block
    QUANTILE = "quantile"  # of the simulated grades
    REALISATION = "realisation"  # one simulated grade
    QUALITY = "quality"  # heads the quality raster, which also takes some counts and details
    COUNT = "count"  # a whole number, with no raster of its own
    DETAIL = "detail"  # with no raster of its own
    STANDARD_ERROR = "standard_error"


@dataclass(frozen=True)
class Column:
    """The description of one array of results. In the array, NaN is no estimate."""

    name: str
    alias: str
    role: ColumnRole
    labels: tuple[str, ...] = ()
    cutoff: float | None = None
    variable: str = field(default="", compare=False)
    """The grade that the column is about, if that is known."""
    domain: str = field(default="", compare=False)
    """The solid or domain that the column is about. It is empty for a whole block."""


@dataclass(frozen=True)
class FarSamples:
    """What samples far beyond the range do to some estimates. Metal is a sum of grades, and the rest are counts."""

    targets: int = 0
    metal: float = 0.0
    changed: float = 0.0
    added: float = 0.0
    lost: float = 0.0
    moved: float = 0.0
    """The probability that went to other domains, added up over the targets."""

    def __add__(self, other: FarSamples) -> FarSamples:
        return FarSamples(*(mine + theirs for mine, theirs in zip(astuple(self), astuple(other))))

    def report(self, cures: set[str], log: Log) -> None:
        if not self.changed:
            return
        if self.moved:
            stake = self.moved / self.targets
            effect = f"They put about {stake:.1%} of the tonnes in another domain"
        else:
            added, lost = (metal / (self.metal or self.lost) for metal in (self.added, self.lost))
            stake = max(added, lost)
            effect = f"They add about {added:.1%} of the metal in some places, and remove {lost:.1%} in others"
        log.weigh(
            "Samples far beyond the range of the variogram model set the local mean at about "
            f"{self.changed / self.targets:.1%} of the locations. {effect}. So there can be bodies in the model that "
            f"no nearby sample supports. To prevent that, {'; also '.join(sorted(cures))}.",
            stake,
        )


@dataclass
class Tally:
    """How many targets were left without an estimate or had it corrected, by cause."""

    missing: Counter[str] = field(default_factory=Counter)
    corrected: Counter[str] = field(default_factory=Counter)
    largest: dict[str, float] = field(default_factory=dict)
    """The largest correction of each kind that has a size."""
    passes: Counter[int] = field(default_factory=Counter)
    """How many targets each pass of the search estimated, if it has several."""
    far: FarSamples = field(default=FarSamples(), compare=False)
    """What far samples did. It is measured on a few targets of each tile."""
    far_cures: set[str] = field(default_factory=set)
    """The changes to the search that would stop that. It is empty if the search keeps no far samples."""

    def miss(self, cause: str, targets: np.ndarray) -> None:
        if count := int(np.count_nonzero(targets)):
            self.missing[cause] += count

    def correct(self, cause: str, changes: np.ndarray) -> None:
        """Count the targets that were corrected for one cause. `changes` has a flag or a size for each target."""
        if count := int(np.count_nonzero(changes)):
            self.corrected[cause] += count
            if changes.dtype != bool:
                self.largest[cause] = max(self.largest.get(cause, 0.0), float(np.abs(changes).max()))

    def add(self, other: Tally) -> None:
        self.missing += other.missing
        self.corrected += other.corrected
        self.passes.update(other.passes)
        self.far += other.far
        self.far_cures |= other.far_cures
        for cause, size in other.largest.items():
            self.largest[cause] = max(self.largest.get(cause, 0.0), size)

    def report(self, total: int, log: Log) -> None:
        estimated = total - sum(self.missing.values())
        log.info(f"Estimated {estimated:,} of {total:,} locations.")
        for number, count in sorted(self.passes.items()):
            log.info(f"Pass {number} estimated {count:,} locations ({count / max(sum(self.passes.values()), 1):.1%}).")
        for cause, count in self.missing.items():
            log.info(f"{count:,} locations have no estimate: {cause}.")
        for cause, count in self.corrected.items():
            size = f". The largest change was {self.largest[cause]:.3g}" if cause in self.largest else ""
            log.info(f"At {count:,} locations ({count / max(estimated, count):.1%} of those estimated), {cause}{size}.")
        self.far.report(self.far_cures, log)
        if total and not estimated:
            log.warn("No location has an estimate. The lines above say why.")


@dataclass
class Prediction:
    """Named float columns with a row per target, NaN where there is no estimate: `prediction["estimate"]`."""

    columns: dict[str, np.ndarray]
    tally: Tally = field(default_factory=Tally)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def put(self, rows: np.ndarray, piece: Prediction) -> None:
        """Fill some rows from a prediction of those rows alone."""
        for name, column in piece.columns.items():
            if name not in self.columns:
                self.columns[name] = np.full_like(next(iter(self.columns.values())), np.nan)
            self.columns[name][rows] = column
        self.tally.add(piece.tally)


def cutoff_columns(prefix: str, title: str, role: ColumnRole, cutoffs: np.ndarray) -> list[Column]:
    """A column for each cutoff, named `prefix_1`, `prefix_2`..."""
    return [
        Column(f"{prefix}_{number}", f"{title} above {cutoff:g}", role, cutoff=float(cutoff))
        for number, cutoff in enumerate(cutoffs, start=1)
    ]


def class_codes(column: Column) -> list[int]:
    """The cell value of each label. Whole-number categories keep their own codes; others count from one."""
    if column.role is ColumnRole.ORE:
        return [0, 1]
    if has_own_codes(column):
        return [int(label) for label in column.labels]
    return list(range(1, len(column.labels) + 1))


def has_own_codes(column: Column) -> bool:
    return all(label.isdecimal() and str(int(label)) == label and int(label) < CLASS_NODATA for label in column.labels)


def domain_labels(columns: Sequence[Column]) -> Sequence[str]:
    return next((column.labels for column in columns if column.role is ColumnRole.DOMAIN), ())
