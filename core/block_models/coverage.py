"""How far from the drilling a run estimates, and how much of a block model lies beyond the drilling."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arithmetic import round_number
from ..estimators.state import ESTIMATE, FittedState
from ..prediction import Column, ColumnRole
from ..runtime.log import TRIVIAL_STAKE, Log, with_stake
from ..samples import Samples
from .drilled_volume import Reach, drilled_volume
from .grid import Grid

UNDRILLED = Column("undrilled", "1 if beyond the drilling", ColumnRole.COUNT)
"""The field that marks block points beyond the drilling, so that their share is known in any selection."""

BEYOND = "lie beyond the drilling"
"""The words by which the warning of such blocks is known among the recorded warnings."""
BEYOND_SAMPLES = "Most of the difference is beyond the sampled ground"
"""The words by which a reconciliation says that its bias arises in such blocks."""

_KEY = "BEYOND_DRILLING"
_MATERIAL_SHARE = 0.05
_WIDE_BLOCK = 1.5
"""The width of a large block, in margins of the drilled volume. A wider block is about as wide as the drill spacing."""


@dataclass(frozen=True)
class Coverage:
    drilled: Reach
    """The drilled volume or, in 2D, the sampled area."""
    limit: Reach | None
    """The ground in which estimates are made, or None for everywhere."""
    may_pass_the_drilling: bool
    """Whether this is a 3D run that is not held to the drilled volume."""


def plan_coverage(
    reach: float | None, samples: np.ndarray, grid: Grid | None, has_limits: bool, unit: str, log: Log
) -> Coverage:
    """Choose where to estimate, from the coordinates of the informing `samples`. `grid` is None for target points.

    `has_limits` says whether the user has limited the run by its grid or by its search.
    """
    is_solid = samples.shape[1] == 3
    volume = drilled_volume(samples, grid)
    if grid is None or reach is not None or has_limits or not is_solid:
        return Coverage(volume.reach, Reach(samples, reach) if reach else None, is_solid)
    log.info(
        "Only the drilled volume is estimated: the ground between neighbouring holes, and a margin of about half "
        f"their spacing (usually {volume.margin:.3g} {unit}). The other blocks have no value. To choose the distance "
        "from the samples yourself, set `reach`. Set it to 0 to estimate the whole grid."
    )
    if grid.cell_x > _WIDE_BLOCK * volume.margin:
        message = "The blocks are large for such close drilling. Set `cell_size` to about {:g}."
        log.info(message.format(round_number(volume.margin)))
    return Coverage(volume.reach, volume.reach, False)


class BeyondDrilling(NamedTuple):
    """The shares of a block model's estimated blocks, and of its metal, that lie outside the drilled volume."""

    blocks: float
    metal: float | None
    """The share of the metal, or None if the block model has no grades."""

    @property
    def is_material(self) -> bool:
        return max(self.blocks, self.metal or 0.0) >= _MATERIAL_SHARE

    def describe(self) -> str:
        if self.metal is None:
            return f"{self.blocks:.0%} of the estimated blocks {BEYOND}."
        return f"{self.blocks:.0%} of the estimated blocks, with {self.metal:.0%} of the metal, {BEYOND}."

    def as_provenance(self) -> dict[str, str]:
        return {_KEY: json.dumps(self._asdict())}

    @classmethod
    def from_provenance(cls, provenance: Mapping[str, str]) -> BeyondDrilling | None:
        """Read the shares that a raster records. Returns None if it has no such record."""
        try:
            record = json.loads(provenance[_KEY])
            return cls(float(record["blocks"]), None if record["metal"] is None else float(record["metal"]))
        except (KeyError, TypeError, ValueError):
            return None


def extrapolation_warning(shares: BeyondDrilling) -> str:
    """The warning, with its stake. Its cure holds whatever limits the estimate has already."""
    message = (
        f"{shares.describe()} They are outside the ground between neighbouring holes and a margin of about half their "
        "spacing, so totals of tonnes and metal can be far too high. Report only the blocks that have a resource "
        "class, or estimate with a shorter `reach`."
    )
    return with_stake(message, max(shares.metal or shares.blocks, TRIVIAL_STAKE))


def informing_samples(fit: FittedState) -> Samples:
    """The samples with a grade, if a grade is estimated. Core that was only logged does not support it."""
    return fit.samples.take(~np.isnan(fit.samples.values)) if ESTIMATE in fit.columns else fit.samples
