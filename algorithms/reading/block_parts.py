"""Blocks that solids or the ground cut: the proportion of each part, and the parts' grades."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsRasterLayer

from ...core.block_models.blocks import PART_GRADE_FIELD, PROPORTION_FIELD, Blocks
from ...core.prediction import Column, ColumnRole
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ..translation import tr
from .block_model import BlockModel
from .raster_input import RasterInput
from .raster_model import RasterModel, check_on_grid

_BELOW_GROUND = "below ground"
_ROUNDING = 1e-3
_OFF_CENTRE = 0.05
"""In blocks. Rounded coordinates stay within this of a cell's centre."""


class ModelProportions:
    """The fraction of each block in each solid: from the fields of block points, or else from a raster.

    With neither, every block is one whole part. `solids` is empty unless the parts have names.
    """

    def __init__(self, model: BlockModel, layer: QgsRasterLayer | None, log: Log) -> None:
        self._model, self._log = model, log
        stored = proportions_in(model)
        self.fields = [column.name for column in stored]
        self._raster = None if stored or layer is None else RasterInput(layer)
        self._positions: list[int] = []
        self.source = model.title
        columns = stored if self._raster is None else self._raster_columns(self._raster)
        self.is_given, self.count = bool(columns), max(len(columns), 1)
        self.solids = [column.alias for column in columns]
        if len(columns) == 1 and columns[0].alias in (columns[0].name, _BELOW_GROUND):
            self.solids = []
        if stored:
            message = tr("The blocks of '{}' count by their own proportions, in {}.")
            log.info(message.format(model.title, ", ".join(self.fields)))
        elif not columns and has_partial_blocks(model):
            log.warn(
                tr(
                    "Solids or the ground cut some blocks of '{}', but every block is counted whole, so the tonnes "
                    "are too high. In `proportions`, give the raster of proportions that the estimator wrote."
                ).format(model.title)
            )

    def of(self, blocks: Blocks) -> np.ndarray:
        """(parts, blocks), with NaN for no value."""
        if not self.is_given:
            return np.ones((1, len(blocks.centres)))
        if self._raster is None:
            fractions = np.array([self._model.numbers(blocks, name) for name in self.fields])
        else:
            self._check_places(blocks, self._raster)
            fractions = np.array([self._raster.at(blocks.centres, position) for position in self._positions])
        if (fractions < -_ROUNDING).any() or (np.nansum(fractions, axis=0) > 1 + _ROUNDING).any():
            raise OreKrigeError(
                tr(
                    "The proportions in '{}' must be fractions from 0 to 1 that add up to at most 1 in each block. "
                    "Divide percentages by 100, or use the proportions that the estimator wrote."
                ).format(self.source)
            )
        return fractions

    def is_outside(self, points: np.ndarray) -> np.ndarray:
        """Whether each point is in a block that has no part. Only a raster can tell."""
        if self._raster is None:
            return np.zeros(len(points), dtype=bool)
        return ~(np.nansum([self._raster.at(points, position) for position in self._positions], axis=0) > 0)

    def describe_basis(self, grades: Sequence[GradeColumns]) -> str:
        """Whether the figures from these grades are diluted."""
        if not self.is_given:
            return tr("Diluted to whole blocks: a block counts whole, at its mean grade.")
        if not self.solids:
            return tr("Diluted to whole blocks: each has its mean grade, and counts by its proportion.")
        mixed = [grade.model.title for grade in grades if not grade.are_parts and self.count > 1]
        if not mixed:
            return tr("Undiluted: only the part of a block that is inside a solid counts, at that part's grade.")
        basis = tr(
            "Diluted between the solids: the parts of a block share its mean grade. Rock outside the solids is not "
            "counted."
        )
        return (
            basis if len(mixed) == len(grades) else tr("Undiluted, except for {}. {}").format("; ".join(mixed), basis)
        )

    def _raster_columns(self, raster: RasterInput) -> list[Column]:
        model, self.source = self._model, raster.name
        names = ["proportion"] if raster.bands == 1 else [f"proportion_{band + 1}" for band in range(raster.bands)]
        columns = raster.columns or [Column(name, name, ColumnRole.PROPORTION) for name in names]
        self._positions = [position for position, column in enumerate(columns) if _is_proportion(column)]
        if not self._positions:
            message = tr("'{}' holds no proportions. In `proportions`, give the raster that the estimator wrote.")
            raise OreKrigeError(message.format(raster.name))
        if isinstance(model, RasterModel):
            check_on_grid(raster, first_raster(model))
        raster.in_frame(model.frame())
        return [columns[position] for position in self._positions]

    def _check_places(self, blocks: Blocks, raster: RasterInput) -> None:
        sizes, cell, grid = blocks.sizes, raster.grid.cell_size, raster.grid
        if sizes is not None and (sizes.shape[1] != len(cell) or not np.allclose(sizes, cell, rtol=1e-4)):
            message = tr("The blocks of '{}' are not of the size of those of '{}'. Use proportions from the same run.")
            raise OreKrigeError(message.format(self._model.title, raster.name))
        if self._model.grid is None and sizes is not None and raster.crs == self._model.crs:
            corner = (grid.x_min, grid.y_min, grid.z_min)[: len(cell)]
            places = (grid.to_grid_frame(blocks.centres[:, : len(cell)]) - corner) / cell
            if np.abs(places % 1 - 0.5).max(initial=0) > _OFF_CENTRE:
                message = tr("The blocks of '{}' are not on the grid of '{}'. Use proportions from the same run.")
                raise OreKrigeError(message.format(self._model.title, raster.name))


class GradeColumns:
    """One grade of a model: a column for whole blocks, or a column for the part in each solid."""

    def __init__(self, model: BlockModel, field: str = "") -> None:
        """Without a `field` it is the model's chosen column, or else its estimate, or else the grades of its parts.

        The field `grade` stands for grade_1, grade_2 and so on, and `cu_grade` for cu_grade_1 and the rest.
        """
        self.model = model
        chosen = field or model.settings.grade_field
        if not chosen and "estimate" not in map(str.lower, model.columns):
            chosen = "grade"
        is_whole = chosen.lower() in map(str.lower, model.columns)
        parts = [name for name in model.columns if _grade_of_part(name) == chosen.lower() and not is_whole]
        if all(column.role is ColumnRole.PART_GRADE for column in model.columns.values()):
            parts = list(model.columns)
        self.are_parts = bool(parts)
        self.fields = parts if self.are_parts else [model.column(field) if field else model.grade_column()]
        self.name = (
            (chosen[: max(chosen.lower().rfind("_grade"), 0)] or "estimate") if self.are_parts else self.fields[0]
        )
        first = model.columns[self.fields[0]]
        if _is_proportion(first) or first.role is ColumnRole.QUALITY:
            held = tr("proportions") if _is_proportion(first) else tr("the {}").format(first.alias)
            raise OreKrigeError(tr("'{}' holds {}, not grades. Choose the estimate.").format(model.title, held))

    def check_against(self, proportions: ModelProportions) -> None:
        """The parts' grades must be of the same solids as the proportions, in the same order."""
        if not self.are_parts:
            return
        title, columns = self.model.title, [self.model.columns[name] for name in self.fields]
        if not proportions.is_given:
            message = tr("'{}' holds the grades of parts of blocks. Give the sizes of the parts in `proportions`.")
            raise OreKrigeError(message.format(title))
        # A field that has lost its alias can be matched only by its number.
        names_differ = any(
            column.alias not in (solid, column.name) and not PROPORTION_FIELD.fullmatch(solid)
            for column, solid in zip(columns, proportions.solids)
        )
        if len(columns) != proportions.count or names_differ:
            message = tr("'{}' has grades for {}, but '{}' has other solids. Use proportions from the same run.")
            raise OreKrigeError(message.format(title, ", ".join(c.alias for c in columns), proportions.source))

    def of(self, blocks: Blocks) -> np.ndarray:
        """(parts, blocks), or one row that holds for every part."""
        return np.array([self.model.numbers(blocks, name) for name in self.fields])


def proportions_in(model: BlockModel) -> list[Column]:
    return [column for column in model.columns.values() if _is_proportion(column)]


def has_partial_blocks(model: BlockModel) -> bool:
    return model.provenance.get("PARTIAL_BLOCKS") == "1" or bool(proportions_in(model))


def first_raster(model: RasterModel) -> RasterInput:
    return next(iter(model.sources.values()))[0]


def _is_proportion(column: Column) -> bool:
    return column.role is ColumnRole.PROPORTION or bool(PROPORTION_FIELD.fullmatch(column.name))


def _grade_of_part(name: str) -> str | None:
    return found["name"] if (found := PART_GRADE_FIELD.fullmatch(name.lower())) else None
