"""Where an estimator's results go: what a grid and a layer of points have in common."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.block_models.coverage import UNDRILLED, Coverage
from ...core.block_models.grid import Grid
from ...core.block_models.model import ROTATION_COLUMN, SIZE_COLUMNS
from ...core.block_models.thinning import RowSample
from ...core.estimators.state import ESTIMATE
from ...core.prediction import Column, ColumnRole, Prediction, Tally
from ...core.runtime.log import Log
from ...core.samples import UNKNOWN, Targets
from ..reading.crs import UNIT_COLUMN, unit_to_state
from ..reading.limits import Limits
from ..reading.samples import SampleLayer
from ..reading.target_input import (
    DomainRaster,
    TargetSettings,
)
from ..sections.kept import KeptSections
from ..translation import tr
from .outputs import Output

PREVIEW_POINTS = 400_000
PREVIEWED_REALISATIONS = 3


@dataclass(frozen=True)
class EstimateOutputs:
    rasters: Mapping[ColumnRole, Output]
    points: Output | None
    wants_preview: bool
    sums_tonnes: bool = False
    """The run adds up its targets as it goes, so it needs them even if no layer does."""

    @property
    def wants_only_estimates(self) -> bool:
        """An estimator can then skip the variances."""
        grades = {ColumnRole.ESTIMATE, ColumnRole.PART_GRADE, ColumnRole.PROPORTION}
        return set(self.rasters) <= grades and self.points is None and not self.wants_preview


@dataclass
class Preview:
    """Enough of the results to draw: every so many cells of a grid, or of the points."""

    coordinates: np.ndarray
    columns: dict[str, np.ndarray]
    spacing: tuple[float, ...] | None
    """Between the cells that were kept; None for scattered points."""
    grid: Grid | None = None
    sections: KeptSections | None = None
    """Of a 3D grid, with none of their blocks left out."""


class Destination:
    """`open` it, `write` a prediction for each of its `tiles`, then `close` it."""

    count: int
    grid: Grid | None = None
    grid_is_given = False
    """Whether the user gave the grid's outline, as an extent or through a raster or solids."""
    drawn_realisations: Sequence[Column] = ()
    """Those that a simulation gives for its report, whether or not any output takes them. Set it before `open`."""

    def __init__(self, settings: TargetSettings, outputs: EstimateOutputs, layer: SampleLayer, log: Log) -> None:
        self._settings, self._outputs, self._layer, self._log = settings, outputs, layer, log
        self._limits = Limits(settings.limits, layer.frame, layer.samples.dimensions, log)
        self._discretisation = settings.discretisation
        self.tally = Tally()
        self.done = 0
        self._block_size: tuple[float, ...] | None = None
        self._rotation = 0.0
        # Coordinates, the known category and the estimate.
        self._some_estimates = RowSample(layer.samples.dimensions + 2)

    def open(
        self, columns: Sequence[Column], coverage: Coverage, provenance: Mapping[str, str], keeps_parts: bool
    ) -> None:
        """With `keeps_parts` the estimator gives a grade for each part of a block."""
        raise NotImplementedError

    def tiles(self) -> Iterator[tuple[Any, Targets]]:
        raise NotImplementedError

    def write(self, key: Any, prediction: Prediction) -> None:
        raise NotImplementedError

    def close(self) -> Preview | None:
        raise NotImplementedError

    @property
    def block_size(self) -> tuple[float, ...] | None:
        return self._block_size

    def shares_inside(self, key: Any) -> np.ndarray | float:
        """How much of each of a tile's targets is inside the solids and below ground."""
        return 1.0

    def record(self, provenance: Mapping[str, str]) -> None:
        """Add to what the outputs record of the run, if they can."""

    def some_estimates(self) -> tuple[Targets, np.ndarray]:
        """All the estimated targets, or a random sample if there are many; and their grades, NaN if there are none."""
        rows = self._some_estimates.rows
        return Targets(rows[:, :-2], None, rows[:, -2], self._block_size, rotation=self._rotation), rows[:, -1]

    def _keep_some(self, targets: Targets, prediction: Prediction) -> None:
        grades = prediction.columns.get(ESTIMATE.name)
        estimated = ~np.isnan(next(iter(prediction.columns.values())) if grades is None else grades)
        categories = np.full(len(targets), UNKNOWN) if targets.categories is None else targets.categories
        rows = np.c_[targets.coordinates, categories, np.full(len(targets), np.nan) if grades is None else grades]
        self._some_estimates.add(rows[estimated])

    def _block_values(self, centres: np.ndarray, coverage: Coverage) -> dict[Column, np.ndarray]:
        """What block points have beside the results."""
        constants = block_constants(self._block_size or (), self._rotation, self._layer.frame.crs)
        values = {column: np.full(len(centres), value, dtype=float) for column, value in constants.items()}
        if self._block_size and coverage.may_pass_the_drilling:
            values[UNDRILLED] = 1.0 - coverage.drilled.covers(centres) if len(centres) else np.empty(0)
        return values

    def _domain_raster(self, columns: Sequence[Column]) -> DomainRaster:
        return DomainRaster(self._settings.domain_raster, self._layer, domain_labels(columns))


def domain_labels(columns: Sequence[Column]) -> Sequence[str]:
    return next((column.labels for column in columns if column.role is ColumnRole.DOMAIN), ())


def previewed(values: Mapping[str, np.ndarray], columns: Sequence[Column], rows: Any) -> dict[str, np.ndarray]:
    """Some rows of the values. Only a few realisations are kept, so that memory does not grow with their number."""
    realisations = [column.name for column in columns if column.role is ColumnRole.REALISATION]
    left_out = set(realisations[PREVIEWED_REALISATIONS:])
    return {name: cells[rows] for name, cells in values.items() if name not in left_out}


def out_of_reach() -> str:
    return tr("too far from the drilling; see `reach`")


def block_constants(size: Sequence[float], rotation: float, crs: QgsCoordinateReferenceSystem) -> dict[Column, float]:
    """What all the block points of a run have in common. Targets that have no size get none of it."""
    constants = dict(zip(SIZE_COLUMNS, size))
    if rotation:
        constants[ROTATION_COLUMN] = rotation
    if size and (unit := unit_to_state(crs)):
        constants[UNIT_COLUMN] = UNIT_COLUMN.labels.index(unit)
    return constants
