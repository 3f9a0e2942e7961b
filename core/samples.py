"""What estimators are fitted on, and where they predict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from .arithmetic import turned
from .runtime.log import Log, OreKrigeError

UNKNOWN = -1
"""The code of a category that was not logged."""
UNSAMPLED = -2
"""The code of a target's category that no sample has."""

_BY_SECONDARY = ("secondaries", "reliability")

_Rows = TypeVar("_Rows", bound="_Located")


@dataclass(eq=False)
class _Located:
    coordinates: np.ndarray

    def __len__(self) -> int:
        return len(self.coordinates)

    @property
    def dimensions(self) -> int:
        return int(self.coordinates.shape[1])

    def take(self: _Rows, rows: Any) -> _Rows:
        """The same data for some rows: indices, a slice or a mask."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: array[rows] for name, array in arrays.items() if isinstance(array, np.ndarray)})

    def with_secondaries(self: _Rows, columns: Any) -> _Rows:
        """The same data with only some secondaries: a list of their positions, or a slice."""
        changes = {name: table[:, columns] for name in _BY_SECONDARY if (table := getattr(self, name)) is not None}
        if names := getattr(self, "secondary_names", ()):
            changes["secondary_names"] = np.array(names, dtype=object)[columns].tolist()
        return replace(self, **changes)

    def _check_secondaries(self) -> None:
        for name in _BY_SECONDARY:
            setattr(self, name, self._column(name, getattr(self, name), float, table=True))
        secondaries, reliability = (getattr(self, name) for name in _BY_SECONDARY)
        if reliability is not None and reliability.shape != np.shape(secondaries):
            raise OreKrigeError("'reliability' must have a column for each of the 'secondaries'.")

    def _check_coordinates(self) -> None:
        self.coordinates = np.asarray(self.coordinates, dtype=float)
        if self.coordinates.ndim != 2 or self.coordinates.shape[1] not in (2, 3):
            raise OreKrigeError(f"Coordinates must have the shape (n, 2) or (n, 3), not {self.coordinates.shape}.")
        if not np.isfinite(self.coordinates).all():
            raise OreKrigeError("Some coordinates are missing or infinite. Remove those rows.")

    def _column(self, name: str, given: Any, dtype: Any, *, table: bool = False) -> Any:
        if given is None:
            return None
        array = np.asarray(given, dtype=dtype)
        if table and array.ndim == 1:
            array = array[:, None]
        if array.ndim != (2 if table else 1) or len(array) != len(self):
            raise OreKrigeError(f"'{name}' must have one row for each of the {len(self)} points, not {array.shape}.")
        return array


@dataclass(eq=False)
class Samples(_Located):
    """Measurements at points. NaN is a value that was not measured.

    `secondaries` has a column per secondary variable. `categories` holds indices into `category_names`, or -1 where
    not logged. `holes` holds any label per drillhole. `weights` replace cell declustering. `reliability` has a
    column for each secondary, from 0 where it is only a mean, far from its survey, to 1 where it was measured.
    """

    values: np.ndarray
    secondaries: np.ndarray | None = None
    categories: np.ndarray | None = None
    holes: np.ndarray | None = None
    weights: np.ndarray | None = None
    name: str = "value"
    secondary_names: Sequence[str] = ()
    category_names: Sequence[str] = ()
    reliability: np.ndarray | None = None

    def __post_init__(self) -> None:
        self._check_coordinates()
        self.values = self._column("values", self.values, float)
        self._check_secondaries()
        self.categories = self._column("categories", self.categories, np.int64)
        self.weights = self._column("weights", self.weights, float)
        self.holes = self._column("holes", self.holes, None)
        if self.holes is not None and self.holes.dtype.kind != "i":
            self.holes = np.unique(self.holes.astype(str), return_inverse=True)[1]
        if self.secondaries is not None and not self.secondary_names:
            self.secondary_names = [f"secondary {index + 1}" for index in range(self.secondaries.shape[1])]
        if self.categories is not None and not self.category_names:
            self.category_names = [str(code) for code in range(self.categories.max(initial=UNKNOWN) + 1)]
        codes = range(UNSAMPLED, len(self.category_names))
        if self.categories is not None and not np.isin(self.categories, codes).all():
            raise OreKrigeError("'categories' must hold positions in 'category_names', or -1 where not logged.")
        self.secondary_names, self.category_names = tuple(self.secondary_names), tuple(self.category_names)


@dataclass(eq=False)
class Targets(_Located):
    """Places to estimate, with what is known there, coded as in the samples.

    With `block_size` each target is the centre of a block, represented by `discretisation` points per edge.
    `rotation` is the azimuth of the blocks' Y edges, in degrees clockwise from north. `proportions` has a column for
    each of the samples' category names: the proportion of the block that is in it. It takes the place of `categories`.
    """

    secondaries: np.ndarray | None = None
    categories: np.ndarray | None = None
    block_size: Sequence[float] | None = None
    discretisation: int = 1
    rotation: float = 0.0
    proportions: np.ndarray | None = None
    reliability: np.ndarray | None = None

    def __post_init__(self) -> None:
        self._check_coordinates()
        self._check_secondaries()
        self.categories = self._column("categories", self.categories, np.int64)
        self.proportions = self._column("proportions", self.proportions, float, table=True)
        if self.proportions is not None and not (self.proportions >= 0).all():
            raise OreKrigeError("'proportions' must be zero or more, and none may be missing.")
        if self.block_size is not None:
            self.block_size = tuple(float(edge) for edge in self.block_size)
        if self.discretisation > 1 and (self.block_size is None or len(self.block_size) != self.dimensions):
            raise OreKrigeError(f"Block support needs a block size with {self.dimensions} edge lengths.")

    def block_offsets(self) -> np.ndarray | None:
        """The equally weighted points that stand for a block, about its centre. It is None for point support."""
        if self.discretisation <= 1 or self.block_size is None:
            return None
        steps = (np.arange(self.discretisation) + 0.5) / self.discretisation - 0.5
        axes = np.meshgrid(*(steps * edge for edge in self.block_size))
        return turned(np.column_stack([axis.ravel() for axis in axes]), self.rotation)


def warn_if_apart(samples: np.ndarray, places: np.ndarray, what: str, log: Log) -> None:
    """Warn of places far from all samples. Kriging gives a plausible constant there, hiding a wrong CRS or Z."""
    samples = samples[:, : places.shape[1]]
    gaps = np.maximum(samples.min(axis=0) - places.max(axis=0), places.min(axis=0) - samples.max(axis=0))
    if (gaps > np.maximum(np.ptp(samples, axis=0), 0.05 * np.ptp(samples, axis=0).max())).any():
        message = "{} lies {:,.0f} map units or more from every sample. Check its CRS and coordinates."
        log.warn(message.format(what, gaps.max()))
