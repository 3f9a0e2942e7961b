"""A block model that is stored as a layer of block centres."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from qgis.core import QgsFeatureRequest, QgsProcessingContext, QgsProcessingFeatureSource, QgsVectorLayer, QgsWkbTypes

from ...core.block_models.blocks import PROPORTION_FIELD, ROTATION_FIELD, VARIABLE_FIELD, Blocks, size_columns
from ...core.block_models.model import SIZE_COLUMNS, BlockModelSettings, role_of_field, solid_of
from ...core.block_models.overlaps import plan_spacing
from ...core.prediction import Column
from ...core.runtime.log import WARNINGS_KEY, Log, OreKrigeError
from ...core.tables import roles
from ...core.tables.numbers import read_numbers
from ..translation import tr
from .block_model import LayerModel
from .bulk_features import bulk_batches
from .crs import UNIT_COLUMN, check_same_unit, real_crs, stated_unit, unit_to_state
from .features import cells_as_array, feature_batches, points_of
from .point_record import full_names, read_record

_CUTOFF_IN_ALIAS = re.compile(r".* above (-?\d+\.?\d*(?:e[+-]\d+)?)")
_FEET_IN_A_METRE = (3.05, 3.9)
"""The ratios that count as feet to a metre. It is 3.28, but a projection stretches distances far from its centre."""


class PointModel(LayerModel):
    """A block model read from block centres. Rows without a location are left out, and counted in the log."""

    def __init__(
        self, layer: QgsVectorLayer, settings: BlockModelSettings, log: Log, context: QgsProcessingContext
    ) -> None:
        super().__init__(settings, log)
        self.set_crs(real_crs(layer.crs()), context)
        self._layer = layer
        self._source, self._fields = QgsProcessingFeatureSource(layer, context), layer.fields()
        self.title, self.count = layer.name(), max(layer.featureCount(), 1)
        if layer.geometryType() != QgsWkbTypes.GeometryType.PointGeometry:
            message = tr("'{}' is not a point layer. Read a table of blocks with 'Import block model' first.")
            raise OreKrigeError(message.format(self.title))
        has_z, record = bool(QgsWkbTypes.hasZ(layer.wkbType())), read_record(layer)
        record = replace(record, variable=record.variable or self._stated_variable())
        names = full_names(self._fields.names(), record)
        stored = {**record.findings, "SETTINGS": record.settings, WARNINGS_KEY: record.warnings}
        self.provenance = {key: text for key, text in stored.items() if text}
        self._positions = {name: position for position, name in enumerate(names)}
        self.unit = stated_unit(self._source, self.title)
        # The other fields of target points may hold other grades.
        self.variable = record.variable if settings.grade_field.lower() in ("", "estimate", "grade") else ""
        if lost := [name for name in record.aliases if PROPORTION_FIELD.fullmatch(name) and name not in names]:
            message = tr("'{}' was written with the fields {}, which are gone. Its tonnes will be wrong without them.")
            log.warn(message.format(self.title, ", ".join(lost)))
        elevations = [name for name in sorted(names, key=len) if roles.has_role(name, roles.Z) and name[0] != "_"]
        self._size_fields = size_columns([name for name in names if name.lower() != settings.grade_field.lower()])
        self._size = settings.block_size
        if not (has_z or elevations) and [name.lower() for name in self._size_fields[2:]] == ["zinc"]:
            # On a map it is the metal, even beside the increments of X and Y.
            self._size_fields.pop()
        if self._size_fields and self._size_fields[0] != SIZE_COLUMNS[0].name:
            log.info(tr("The blocks of '{}' have their sizes in {}.").format(self.title, ", ".join(self._size_fields)))
        if self._size and (len(self._size) not in (2, 3) or min(self._size) <= 0):
            raise OreKrigeError(tr("`block_size` must be two or three lengths above zero, as in 20, 20, 10."))
        if self._size and self._size_fields:
            log.warn(tr("'{}' has its own block sizes, so `block_size` is not used for it.").format(self.title))
        edges = len(self._size_fields or self._size)
        self.dimensions, self.has_sizes = edges or 2 + has_z, edges > 0
        self._axes = max(self.dimensions, 2 + has_z)
        self._z_field = [] if has_z or self._axes == 2 else elevations[:1]
        if self._axes == 3 and not (has_z or elevations):
            message = tr("The blocks of '{}' have no elevation. Give them Z, or a field z.")
            raise OreKrigeError(message.format(self.title))
        self.rotation = self._read_rotation()
        shape = [*map(str.lower, self._size_fields), ROTATION_FIELD, UNIT_COLUMN.name, VARIABLE_FIELD]
        self.columns = {
            name: _column_of(name, record.aliases.get(name) or field.alias() or name, record.variable)
            for name, field in zip(names, self._fields)
            if name.lower() not in shape
        }
        self._has_warned = False

    def tiles(self, names: Sequence[str]) -> Iterator[Blocks]:
        lost = kept = 0
        for centres, cells in self._batches([*names, *self._size_fields, *self._z_field]):
            for name in self._z_field:
                centres[:, 2] = read_numbers(cells[name], name, Log(), missing_codes=())
            sizes = self._sizes(cells, len(centres))
            blocks = Blocks(centres[:, : self._axes], sizes, {name: cells[name] for name in names}, self.rotation)
            usable = np.isfinite(blocks.centres[:, : self.dimensions]).all(axis=1)
            usable &= True if blocks.sizes is None else (blocks.sizes > 0).all(axis=1)
            lost, kept = lost + np.count_nonzero(~usable), kept + np.count_nonzero(usable)
            yield blocks.take(usable)
        if not kept:
            raise OreKrigeError(tr("'{}' has no block with a location. Check any filter on it.").format(self.title))
        if lost and not self._has_warned:
            self._has_warned = True
            self.log.warn(tr("{:,} rows of '{}' have no location or size, and are left out.").format(lost, self.title))

    def is_text(self, name: str) -> bool:
        return not self._fields.at(self._positions[name]).isNumeric()

    def check_not_reprojected(self) -> None:
        check_same_unit(self.unit, self.crs, self.title)
        # With no stated unit, gaps between the blocks can still show a change to feet. One to metres makes overlaps.
        if not self.unit and unit_to_state(self.crs) == "ft" and self.has_sizes:
            spacing = plan_spacing(next(self.tiles([])))
            if _FEET_IN_A_METRE[0] < spacing < _FEET_IN_A_METRE[1]:
                message = tr(
                    "The blocks of '{}' are {:.1f} times their size apart, as if they had been reprojected from metres "
                    "into feet. Use the layer as it was before, or give the unit of the sizes in `length_unit`."
                )
                raise OreKrigeError(message.format(self.title, spacing))

    def _batches(self, names: Sequence[str]) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
        """Read the points and cells in batches: in bulk for as long as that works, and then by feature."""
        indices, done = {name: self._positions[name] for name in names}, 0
        for columns, centres in bulk_batches(self._layer, [self._fields.at(i).name() for i in indices.values()]):
            done += len(centres)
            yield centres, dict(zip(indices, columns))
        if done == self.count:
            return
        request = QgsFeatureRequest().setSubsetOfAttributes(list(indices.values()))
        for batch in feature_batches(self._source, request, done):
            centres, counts = points_of(batch)
            if counts.max() > 1:
                raise OreKrigeError(tr("'{}' has multipoints. Convert it to single parts first.").format(self.title))
            cells = {
                name: cells_as_array([feature[index] for feature in batch], not self.is_text(name))
                for name, index in indices.items()
            }
            yield centres, cells

    def _stated_variable(self) -> str:
        index = self._fields.lookupField(VARIABLE_FIELD)
        names = [name for name in self._source.uniqueValues(index, 3) if isinstance(name, str)] if index >= 0 else []
        return names[0] if len(names) == 1 else ""

    def _read_rotation(self) -> float:
        if (index := self._fields.lookupField(ROTATION_FIELD)) < 0:
            return 0.0
        cells = cells_as_array(list(self._source.uniqueValues(index, 100)), False)
        angles = np.nan_to_num(read_numbers(cells, ROTATION_FIELD, Log(), missing_codes=()))
        if len(angles) and np.ptp(angles) > 1e-6:
            message = tr("The blocks of '{}' have several rotations in {}. Keep each grid in a layer of its own.")
            raise OreKrigeError(message.format(self.title, ROTATION_FIELD))
        return float(angles[0]) if len(angles) else 0.0

    def _sizes(self, cells: dict[str, np.ndarray], count: int) -> np.ndarray | None:
        if self._size_fields:
            return np.column_stack([read_numbers(cells[name], name, Log()) for name in self._size_fields])
        return np.tile(self._size, (count, 1)) if self._size else None


def _column_of(name: str, alias: str, variable: str) -> Column:
    """The column of a field, which gives its cutoff or its solid only in its alias."""
    cutoff = _CUTOFF_IN_ALIAS.fullmatch(alias)
    column = Column(name, alias, role_of_field(name), cutoff=float(cutoff[1]) if cutoff else None, variable=variable)
    return replace(column, domain=solid_of(column))
