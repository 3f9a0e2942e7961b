"""Several kriging systems on the same neighbourhoods, which differ only in their covariances and values.

Each is one layer. They share the search and the distances, and each is then eliminated by itself.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, Union

import numpy as np

from ..models.model import Model, Structure
from .covariance import Covariance
from .data import NEGLIGIBLE


class Powers(NamedTuple):
    """The first, second, third... power of a correlogram, for disjunctive kriging. Most methods need only the first."""

    covariance: Covariance

    @property
    def range(self) -> float:
        return self.covariance.range

    def stacked(self, count: int, *arguments: Any) -> Iterator[np.ndarray]:
        """Yield `Covariance.stacked` for `count` layers. Each matrix is valid until the next is asked for."""
        if count == 1:
            yield self.covariance.stacked(*arguments)
            return
        first = self.covariance.stacked(*arguments)
        matrix = first.copy()
        while True:
            yield matrix
            matrix *= first
            matrix += NEGLIGIBLE


class SharedStructures(NamedTuple):
    """Variogram models of one variable each, which have the same structures with different sills."""

    structures: list[Covariance]
    """The covariance of each structure, with a sill of one."""
    sills: np.ndarray
    """The (layers, structures) sills."""

    @classmethod
    def of(cls, model: Model, sills: np.ndarray, dimensions: int, tolerance: float) -> SharedStructures:
        alone = (Model([Structure(term.kind, np.ones((1, 1)), term.ellipsoid)]) for term in model.structures)
        return cls([Covariance(structure, dimensions, tolerance) for structure in alone], sills)

    @property
    def range(self) -> float:
        return max(structure.range for structure in self.structures)

    def stacked(self, count: int, *arguments: Any) -> Iterator[np.ndarray]:
        correlations = np.array([structure.stacked(*arguments) for structure in self.structures])
        for sills in self.sills[:count]:
            yield np.tensordot(sills, correlations, 1)


Layers = Union[Powers, SharedStructures]
