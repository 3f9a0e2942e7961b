"""The restriction of high grades: beyond some distance from a target, a sample counts with a lower value.

The weights do not change, only the values that they multiply. So the solvers give each target its own copy of the
restricted right-hand sides.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .neighbours import exact_squares


class Restriction(NamedTuple):
    distance: float
    """The straight-line distance, with a margin for rounding: a sample at just that distance keeps its value."""
    cut_columns: np.ndarray
    """The (layers, data, restricted) values of the first right-hand sides beyond that distance."""

    @property
    def column_count(self) -> int:
        return int(self.cut_columns.shape[2])

    def is_far(self, targets: np.ndarray, data: np.ndarray) -> np.ndarray:
        """Which (groups, targets, data) are beyond the distance, for points shaped (dimensions, groups, count)."""
        return exact_squares(targets, data) > self.distance**2

    def columns_of_targets(self, columns: np.ndarray, layer: int, data: np.ndarray, is_far: np.ndarray) -> np.ndarray:
        """Each target's own (groups, targets, restricted, width) copy of the `columns`, for (groups, width) `data`."""
        near, far = (
            sides[layer][data, : self.column_count].swapaxes(1, 2)[:, None] for sides in (columns, self.cut_columns)
        )
        return np.where(is_far[:, :, None], far, near)
