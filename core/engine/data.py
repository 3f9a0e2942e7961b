"""What the two solvers take and give."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Data(NamedTuple):
    """The data of a system: a row for each measured variable at a sample. All of the first variable come first."""

    points: np.ndarray
    """The (dimensions, data) coordinates."""
    variables: np.ndarray
    """The variable that each datum measures."""
    samples: np.ndarray
    """The sample that each datum belongs to."""
    columns: np.ndarray
    """The (layers, data, columns) right-hand sides: values and drifts. Each of the `layers` has its own."""

    def of_variable(self, variable: int) -> Data:
        """The data of one variable, as if it were the only one."""
        rows = slice(*np.searchsorted(self.variables, [variable, variable + 1]))
        return Data(self.points[:, rows], 0 * self.variables[rows], self.samples[rows], self.columns[:, rows])


class Usage(NamedTuple):
    """What the search found for each target. The last axis is the targets."""

    counts: np.ndarray
    """The (variables, targets) counts of data used. They are 0 where several passes, or the rule on holes, failed."""
    passes: np.ndarray
    """The pass that succeeded, counted from 1; 0 if none did."""
    holes: np.ndarray
    """The number of holes in the first variable's data. This and `distances` are NaN unless they were asked for."""
    distances: np.ndarray
    """The distance to the first variable's nearest sample."""
    is_restricted: np.ndarray
    """Whether a high value was cut."""
    far_cures: set[str]
    """The changes to the search that would stop far samples from setting a local mean. It is empty if none can."""

    @classmethod
    def empty(cls, variables: int, targets: int) -> Usage:
        counts, passes = np.zeros((variables, targets), dtype=int), np.zeros(targets, dtype=int)
        holes, distances = np.full((2, targets), np.nan)
        return cls(counts, passes, holes, distances, np.zeros(targets, dtype=bool), set())


class Products(NamedTuple):
    """The products x' C⁻¹ y over each target's neighbourhood, for every pair of right-hand sides x and y.

    The right-hand sides are the target's covariances, one per estimated variable, and then the data's columns. Every
    kind of kriging estimate and variance is a short formula in these products.
    """

    gram: np.ndarray
    """The (layers, sides, sides, targets) Gram matrices of the right-hand sides."""
    usage: Usage
    singular: np.ndarray
    """Whether a redundant datum was left out, for each target."""
    faded: np.ndarray | None = None
    """The products x' K⁻¹ N K⁻¹ y, if `fading` gave any data errors N. Then K = C + N stands for C in `gram`."""

    def faded_in(self, layer: int) -> np.ndarray | None:
        return None if self.faded is None else self.faded[layer]


NEGLIGIBLE = 1e-30
"""The floor of the powers of a correlation, which avoids the denormal numbers that slow a processor down."""
