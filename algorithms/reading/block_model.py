"""One way to read a model, whether it is rasters or block points: a tile at a time, in bounded memory."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
)

from ...core.arithmetic import turned
from ...core.block_models.blocks import PROPORTION_FIELD, ROTATION_FIELD, Blocks, Box
from ...core.block_models.grid import Grid
from ...core.prediction import Column, ColumnRole
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.tables.numbers import read_labels, read_numbers
from ..translation import tr
from .crs import Frame
from .raster_format import class_codes

SIZE_COLUMNS = tuple(Column(f"size_{axis}", f"block size in {axis}", ColumnRole.DETAIL) for axis in "xyz")
ROTATION_COLUMN = Column(ROTATION_FIELD, "rotation of the blocks", ColumnRole.DETAIL)

_MOST_TEXTS = 1_000


@dataclass(frozen=True)
class BlockModelSettings:
    grade_field: str
    """Empty for the estimate."""
    block_size: Sequence[float]
    """For points that have no sizes of their own. It may be empty."""
    missing_codes: Sequence[float]


class BlockModel:
    """`columns` are by name. `dimensions` is that of the blocks; points may carry an elevation even so."""

    title: str
    crs: QgsCoordinateReferenceSystem
    columns: dict[str, Column]
    dimensions: int
    count: int
    has_sizes = True
    grid: Grid | None = None
    rotation = 0.0
    variable = ""
    """The name of what was estimated, if it is recorded."""
    provenance: Mapping[str, str] = MappingProxyType({})
    unit = ""
    """The unit of the sizes and elevations, if the model states it apart from its CRS."""

    def __init__(self, settings: BlockModelSettings, log: Log, context: QgsProcessingContext) -> None:
        self.settings, self.log, self.context = settings, log, context
        self._doubted: set[str] = set()

    def tiles(self, names: Sequence[str]) -> Iterator[Blocks]:
        """The cells are as stored. Those of a raster come as `Export` needs them."""
        raise NotImplementedError

    def at(self, points: np.ndarray, name: str, grid: Grid) -> np.ndarray:
        """The cell of the block that holds each point. `grid` is `regular_grid()`."""
        raise NotImplementedError

    def is_text(self, name: str) -> bool:
        raise NotImplementedError

    def check_not_reprojected(self) -> None:
        """Refuse a model whose blocks have lost their true volumes in another tool."""

    def numbers(self, blocks: Blocks, name: str) -> np.ndarray:
        """NaN where there is no value. Only the first tile that raises doubts is warned of."""
        log = Log()
        values = read_numbers(blocks.cells[name], name, log, missing_codes=self.settings.missing_codes)
        if log.warnings and name not in self._doubted:
            self._doubted.add(name)
            message = tr("Among {:,} blocks of '{}' (other blocks may be affected too): {}")
            self.log.warn(message.format(len(values), self.title, " ".join(log.warnings)))
        return values

    def column(self, name: str) -> str:
        """The column of that name, in any case."""
        found = [column for column in self.columns if column.lower() == name.lower()]
        if not found:
            raise OreKrigeError(
                tr("'{}' has no field '{}'. Choose among: {}.").format(self.title, name, ", ".join(self.columns))
            )
        return name if name in found else found[0]

    def grade_column(self) -> str:
        """The chosen field, or else the estimate."""
        return self.column(self.settings.grade_field or "estimate")

    def codes(self, name: str) -> dict[str, int]:
        """A number for each text of a column. Empty if there are too many for categories."""
        found: set[Any] = set()
        for blocks in self.tiles([name]):
            found.update(cell for cell in blocks.cells[name].tolist() if cell is not None and cell == cell)
            if len(found) > _MOST_TEXTS:
                return {}
        column = Column(name, name, ColumnRole.DOMAIN, tuple(read_labels(list(found))[1]))
        return dict(zip(column.labels, class_codes(column)))

    def frame(self) -> Frame:
        """For reading other layers in the model's coordinates."""
        return Frame(self.crs, self.crs, self.log, self.context)

    def regular_grid(self) -> Grid:
        if self.grid is not None:
            return self.grid
        box = Box(self.dimensions)
        for blocks in self.tiles([]):
            box.add(blocks._replace(centres=turned(blocks.centres, -self.rotation)))
        return box.grid(self.rotation)


def role_of_field(name: str) -> ColumnRole:
    """A field of a result says what it holds only by its name."""
    if re.fullmatch(r"p_\d+", name):
        return ColumnRole.PROBABILITY
    if PROPORTION_FIELD.fullmatch(name):
        return ColumnRole.PROPORTION
    return {"variance": ColumnRole.VARIANCE, "doubt": ColumnRole.DOUBT}.get(name, ColumnRole.ESTIMATE)
