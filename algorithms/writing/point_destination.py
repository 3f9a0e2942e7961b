"""An estimator's results at the points of a layer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.block_models.coverage import Coverage
from ...core.geology.solids.solid import solid_codes
from ...core.prediction import Column, Prediction
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.runtime.tiling import point_tiles
from ...core.samples import UNKNOWN, Targets
from ..reading.grid_input import positive
from ..reading.partial_blocks import proportion_columns
from ..reading.sample_solids import solid_domains_at
from ..reading.samples import SampleLayer
from ..reading.target_input import (
    PointSettings,
    TargetSettings,
    known_domains,
    read_point_targets,
)
from ..translation import tr
from .destinations import (
    PREVIEW_POINTS,
    Destination,
    EstimateOutputs,
    Preview,
    domain_labels,
    out_of_reach,
    previewed,
)
from .point_output import write_beside


class PointDestination(Destination):
    def __init__(
        self, points: PointSettings, settings: TargetSettings, outputs: EstimateOutputs, layer: SampleLayer, log: Log
    ) -> None:
        super().__init__(settings, outputs, layer, log)
        if settings.domain_field and settings.domain_raster is not None:
            raise OreKrigeError(tr("Give the targets' domains as `target_domain_field` or `domain_raster`, not both."))
        self._domain_field = settings.domain_field
        self._read = read_point_targets(points, layer, [self._domain_field], settings.secondary_fields, log)
        self.count = len(self._read.features.points)
        self._block_size = self._read_block_size(layer.samples.dimensions)
        self._rotation = (settings.grid.rotation or 0.0) if self._block_size else 0.0
        if settings.grid.grid_from is not None:
            log.warn(tr("The estimates are at the points of `targets`, so `grid_from` is not used."))
        if outputs.rasters:
            log.info(tr("The estimates are at the points of `targets`, so no raster is written."))

    def _read_block_size(self, dimensions: int) -> tuple[float, ...] | None:
        if self._discretisation == 1:
            return None
        grid = self._settings.grid
        width, height = positive(grid.cell_size, "`cell_size`"), positive(grid.cell_height, "`cell_height`")
        if width is None or (dimensions == 3 and height is None):
            raise OreKrigeError(
                tr("Blocks centred on `targets` need a size. Set `cell_size`, and `cell_height` in 3D.")
            )
        return (width, width, height or 0.0)[:dimensions]

    def open(
        self, columns: Sequence[Column], coverage: Coverage, provenance: Mapping[str, str], keeps_parts: bool
    ) -> None:
        read, self._columns, self._coverage = self._read, columns, coverage
        categories = self._domain_raster(columns).at(read.targets.coordinates)
        if (in_solids := solid_domains_at(self._layer, read.targets.coordinates)) is not None:
            categories = in_solids
        if self._domain_field:
            cells = read.features.columns[self._domain_field][read.rows]
            categories = known_domains(cells, domain_labels(columns), self._layer)
        self._targets = replace(
            read.targets,
            categories=categories,
            block_size=self._block_size,
            discretisation=self._discretisation,
            rotation=self._rotation,
        )
        self._result = Prediction({column.name: np.full(len(read.rows), np.nan) for column in columns}, self.tally)
        self._in_solids = np.ones(len(read.rows), dtype=bool)
        if solids := self._layer.solids:
            codes, inside = solid_codes(solids, read.targets.coordinates)[0], proportion_columns(solids)
            self._in_solids, self._columns = codes != UNKNOWN, [*columns, *inside]
            self._result.columns.update({column.name: (codes == code) * 1.0 for code, column in enumerate(inside)})
            if self._block_size is not None:
                self._log.warn(
                    tr(
                        "A block at `targets` counts as wholly inside or outside `solids`, by its centre. "
                        "For true proportions, estimate on a grid."
                    )
                )
        self.tally.miss(tr("no location"), np.ones(self.count - len(read.rows), dtype=bool))

    def tiles(self) -> Iterator[tuple[Any, Targets]]:
        points, limit = self._targets.coordinates, self._coverage.limit
        reached = np.ones(len(points), dtype=bool) if limit is None else limit.covers(points)
        self.tally.miss(out_of_reach(), ~reached)
        self.tally.miss(tr("outside `solids`"), reached & ~self._in_solids)
        in_mask = self._limits.points_in_mask(points, reached & self._in_solids, self.tally)
        wanted = np.flatnonzero(self._limits.below_ground(points, in_mask, self.tally))
        self.done = self.count - len(wanted)
        for rows in point_tiles(self._targets.coordinates[wanted]):
            yield wanted[rows], self._targets.take(wanted[rows])

    def write(self, key: Any, prediction: Prediction) -> None:
        self._result.put(key, prediction)
        self._keep_some(self._targets.take(key), prediction)
        self.done += len(key)

    def close(self) -> Preview | None:
        read, output = self._read, self._outputs.points
        if output is not None:
            added = self._block_values(self._targets.coordinates, self._coverage)
            values = {**self._result.columns, **{column.name: cells for column, cells in added.items()}}
            write_beside(output, read.features, [*self._columns, *added], read.rows, values, variable=output.variable)
        kept = slice(None, None, len(read.rows) // PREVIEW_POINTS + 1)
        columns_kept = previewed(self._result.columns, self._columns, kept)
        return Preview(self._targets.coordinates[kept], columns_kept, None)
