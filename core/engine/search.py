"""The rules that pick the samples for each estimate. `Search` has the main ones, and these settle the rest.

- A sample on the ellipsoid is inside it. One on the plane between two sectors is on the positive side of that axis.
- Without an ellipsoid, sectors choose only among the nearest 1,024 samples, or among the nearest 64 that a limit per
  hole keeps. Both numbers grow in proportion for a search of more than 32 samples.
- Equal distances are settled by location, never by the order of the rows or by the other targets. Each variable's
  samples are numbered from 0 in order of X, Y and Z, and the squared distance of sample i is multiplied by
  1 + 10⁻⁹ frac(0.6180339887498949 i). With anisotropy, rounding can on rare occasions favour the other of two equally
  near samples, but the same one in every run.
- Samples that a validation leaves out keep their numbers, and are removed before any other rule.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..models.ellipsoid import Ellipsoid
from ..runtime.log import OreKrigeError

MAX_PASSES = 10


class Pass(NamedTuple):
    multiple: float
    """The factor on the radii of the search's ellipsoid."""
    min_samples: int | None = None
    """The fewest samples for this pass. None takes the search's own."""


@dataclass(frozen=True)
class Search:
    """The rules that choose the samples for each estimate.

    It takes the `max_samples` nearest of each variable, or all for 0. With under `min_samples` there is no estimate.

    Without an `ellipsoid` there is no distance limit, and nearness follows the variogram's anisotropy. Each hole
    first offers its `max_per_hole` nearest samples, then each quadrant or octant keeps its `max_per_sector` nearest.
    The ellipsoid and the octants follow Deutsch and Journel, GSLIB.

    `passes` are multiples of the ellipsoid, or pairs of a multiple and its own fewest samples: `[(1, 8), (2, 4), 4]`.
    A target takes the first pass that gives it enough samples, from at least `min_holes` holes.

    A sample further than `restrict_distance` from a target, in a straight line, counts there as at most
    `restrict_above`. It keeps its weight, so the kriging variance does not change. Any top cut applies first.
    """

    max_samples: int = 32
    min_samples: int = 1
    ellipsoid: Ellipsoid | None = None
    max_per_hole: int = 0
    max_per_sector: int = 0
    passes: Sequence[Any] = ()
    min_holes: int = 1
    restrict_above: float | None = None
    restrict_distance: float | None = None

    def __post_init__(self) -> None:
        if min(self.max_samples, self.max_per_hole, self.max_per_sector, self.min_samples - 1) < 0:
            raise OreKrigeError(
                "`min_samples` must be at least 1. The other limits on the samples must be 0 (no limit) or more."
            )
        if self.min_holes < 1:
            raise OreKrigeError(f"`min_holes` must be at least 1, not {self.min_holes}.")
        for setting, fewest in (("min_samples", self.min_samples), ("min_holes", self.min_holes)):
            if 0 < self.max_samples < fewest:
                raise OreKrigeError(
                    f"`{setting}` is {fewest}, which is above the {self.max_samples} of `max_samples`, so nothing "
                    "could be estimated. Lower the first or raise the second."
                )
        object.__setattr__(self, "passes", tuple(map(_as_pass, self.passes)))
        self._check_passes()
        self._check_restriction()

    @property
    def has_passes(self) -> bool:
        """Whether a target is judged by more than `min_samples`. With `min_holes` alone there is one pass."""
        return bool(self.passes) or self.min_holes > 1

    @property
    def fewest_samples(self) -> int:
        """The fewest samples that any pass accepts."""
        return min((step.min_samples or self.min_samples for step in self.passes), default=self.min_samples)

    def cut(self, grades: np.ndarray) -> np.ndarray:
        """The grades as they count beyond `restrict_distance`."""
        return grades if self.restrict_above is None else np.minimum(grades, self.restrict_above)

    def each_pass(self) -> list[Search]:
        """A search with no `passes` for each pass."""
        if not self.passes:
            return [self]
        if self.ellipsoid is None:
            raise OreKrigeError(
                "`passes` are multiples of the search ellipsoid, and none is given. Set `search`, or clear `passes`."
            )
        return [
            replace(
                self,
                passes=(),
                min_samples=step.min_samples or self.min_samples,
                ellipsoid=replace(self.ellipsoid, ranges=[step.multiple * radius for radius in self.ellipsoid.ranges]),
            )
            for step in self.passes
        ]

    def _check_passes(self) -> None:
        if len(self.passes) > MAX_PASSES:
            raise OreKrigeError(f"`passes` has {len(self.passes)} passes; the limit is {MAX_PASSES}. Give fewer.")
        last_multiple, last_fewest = 0.0, 0
        for number, (multiple, min_samples) in enumerate(self.passes, start=1):
            fewest = min_samples or self.min_samples
            if 0 < self.max_samples < fewest:
                raise OreKrigeError(
                    f"Pass {number} of `passes` needs {fewest} samples, which is above the {self.max_samples} of "
                    "`max_samples`. Lower the first or raise the second."
                )
            if multiple < last_multiple or (multiple == last_multiple and fewest >= last_fewest):
                raise OreKrigeError(
                    f"Pass {number} of `passes` must be larger than the one before, or as large and with fewer "
                    "samples. Put them in rising order, with a point as the decimal mark: '1, 1.5, 3'."
                )
            last_multiple, last_fewest = multiple, fewest

    def _check_restriction(self) -> None:
        grade, distance = self.restrict_above, self.restrict_distance
        if (grade is None) != (distance is None):
            raise OreKrigeError(
                "Restricting high grades needs both `restrict_above` and `restrict_distance`. Set both or neither. "
                "To cut high grades at every distance, use `cap`."
            )
        if grade is not None and distance is not None and not (math.isfinite(grade) and 0 <= distance < math.inf):
            raise OreKrigeError("`restrict_above` must be a grade, and `restrict_distance` a distance of zero or more.")


def _as_pass(given: Any) -> Pass:
    try:
        multiple, fewest = given if hasattr(given, "__len__") and not isinstance(given, str) else (given, None)
        if 0 < multiple < math.inf and (fewest is None or 1 <= fewest == int(fewest)):
            return Pass(float(multiple), None if fewest is None else int(fewest))
    except (TypeError, ValueError, OverflowError):
        pass
    raise OreKrigeError(
        "Each pass in `passes` must be a multiple above zero. A minimum number of samples after its colon must be a "
        "whole number of at least 1."
    )


def parse_passes(text: str) -> list[Pass]:
    """Read `1, 2, 4`, or with the fewest samples after a colon, `1:8, 2:4, 4`."""
    passes = []
    for entry in text.split(",") if text.strip() else ():
        multiple, colon, fewest = entry.partition(":")
        try:
            passes.append(Pass(float(multiple), int(fewest) if colon else None))
        except ValueError:
            raise OreKrigeError(
                f"Cannot read `passes` '{text}'. Write multiples of `search` with commas between them, as in '1, 1.5, "
                "3'. A pass may have its own minimum number of samples after a colon, as in '1:8, 2:4, 4:1'."
            ) from None
    return passes
