"""Blocks that solids or the ground cut: the proportion of each part, and the parts' grades."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..block_models.blocks import PART_GRADE_FIELD, PROPORTION_FIELD, Blocks
from ..block_models.grid import in_cells
from ..block_models.model import BlockModel, GridModel, is_proportion
from ..prediction import Column, ColumnRole
from ..runtime.log import Log, OreKrigeError

_ROUNDING = 1e-3
_OFF_CENTRE = 0.05
"""How far rounded coordinates may be from a cell's centre, in blocks."""


class ModelProportions:
    """The proportion of each block in each solid: from the fields of block points, or else from a raster.

    With neither, every block is one whole part. `solids` is empty unless the parts have names.
    """

    def __init__(self, model: BlockModel, raster: GridModel | None, log: Log) -> None:
        self._model, stored = model, model.proportion_columns
        self._raster = None if stored or raster is None else _on_same_grid(raster, model)
        columns = stored if self._raster is None else _proportions_in(self._raster)
        self.fields = [column.name for column in stored]
        self._names = list(self._raster.columns) if self._raster and not self._raster.has_named_columns else []
        self._names = self._names or [column.name for column in columns]
        self.source = (self._raster or model).title
        self.is_given, self.count = bool(columns), max(len(columns), 1)
        # Proportions that have lost the names of their solids are still told apart.
        self.solids = [column.domain or column.name for column in columns if column.domain or len(columns) > 1]
        if self._raster is None and (missing := _missing_proportions(model)):
            log.weigh(
                f"'{model.title}' lacks {', '.join(missing)}, although its other fields show that it was written with "
                "them. Its tonnes are wrong without them. Use the model as it was written.",
                1,
            )
        if stored:
            log.info(f"The blocks of '{model.title}' count by their own proportions, in {', '.join(self.fields)}.")
        elif not columns and model.has_partial_blocks:
            log.weigh(
                f"Solids or the ground cut some blocks of '{model.title}', but every block is counted whole, so the "
                "tonnes are too high. In `proportions`, give the raster of proportions that the estimator wrote.",
                1,
            )

    def of(self, blocks: Blocks) -> np.ndarray:
        """The proportions of a tile, as (parts, blocks), with NaN for no value."""
        if not self.is_given:
            return np.ones((1, len(blocks.centres)))
        if self._raster is None:
            proportions = np.array([self._model.numbers(blocks, name) for name in self.fields])
        else:
            self._check_places(blocks, self._raster)
            proportions = np.array([self._raster.values_at(blocks.centres, name) for name in self._names])
        if (proportions < -_ROUNDING).any() or (np.nansum(proportions, axis=0) > 1 + _ROUNDING).any():
            raise OreKrigeError(
                f"The proportions in '{self.source}' must be fractions from 0 to 1 that add up to at most 1 in each "
                "block. Divide percentages by 100, or use the proportions that the estimator wrote."
            )
        return proportions

    def is_outside(self, points: np.ndarray) -> np.ndarray:
        """Whether each point is in a block that has no part. Only a raster can tell."""
        if self._raster is None:
            return np.zeros(len(points), dtype=bool)
        return ~(np.nansum([self._raster.values_at(points, name) for name in self._names], axis=0) > 0)

    def describe_basis(self, grades: Sequence[GradeColumns]) -> str:
        """A sentence that says whether the figures from these grades are diluted."""
        if not self.is_given:
            return "Diluted to whole blocks: a block counts whole, at its mean grade."
        if not self.solids:
            return "Diluted to whole blocks: each has its mean grade, and counts by its proportion."
        mixed = [grade.model.title for grade in grades if not grade.are_parts and self.count > 1]
        if not mixed:
            return "Undiluted: only the part of a block that is inside a solid counts, at that part's grade."
        basis = (
            "Diluted between the solids: the parts of a block share its mean grade. Rock outside the solids is not "
            "counted."
        )
        return basis if len(mixed) == len(grades) else f"Undiluted, except for {'; '.join(mixed)}. {basis}"

    def _check_places(self, blocks: Blocks, raster: GridModel) -> None:
        sizes, cell = blocks.sizes, raster.grid.cell_size
        if sizes is not None and (sizes.shape[1] != len(cell) or not np.allclose(sizes, cell, rtol=1e-4)):
            message = "The blocks of '{}' are not of the size of those of '{}'. Use proportions from the same run."
            raise OreKrigeError(message.format(self._model.title, raster.title))
        if self._model.grid is None and sizes is not None and raster.crs == self._model.crs:
            places = in_cells(raster.grid, blocks.centres[:, : len(cell)])
            if np.abs(places % 1 - 0.5).max(initial=0) > _OFF_CENTRE:
                message = "The blocks of '{}' are not on the grid of '{}'. Use proportions from the same run."
                raise OreKrigeError(message.format(self._model.title, raster.title))


class GradeColumns:
    """One grade of a block model: a column for whole blocks, or a column for the part in each solid."""

    def __init__(self, model: BlockModel, field: str = "") -> None:
        """Find the columns of `field`. By default it is the chosen column, or the estimate, or the parts' grades.

        The field `grade` stands for grade_1, grade_2 and so on, and `cu_grade` for cu_grade_1 and the rest.
        """
        self.model = model
        chosen = field or model.settings.grade_field
        if not chosen and (model.prefers_parts or "estimate" not in map(str.lower, model.columns)):
            chosen = "grade"
        is_whole = chosen.lower() in map(str.lower, model.columns)
        parts = [name for name in _part_grades(model) if _grade_of_part(name) == chosen.lower() and not is_whole]
        if all(column.role is ColumnRole.PART_GRADE for column in model.columns.values()):
            parts = list(model.columns)
        self.are_parts = bool(parts)
        self.fields = parts if self.are_parts else [model.column(field) if field else model.grade_column()]
        metal = chosen[: max(chosen.lower().rfind("_grade"), 0)]
        self.name = (metal or "estimate") if self.are_parts else self.fields[0]
        first = model.columns[self.fields[0]]
        if is_proportion(first) or first.role is ColumnRole.QUALITY:
            held = "proportions" if is_proportion(first) else f"the {first.alias}"
            raise OreKrigeError(f"'{model.title}' holds {held}, not grades. Choose the estimate.")

    def check_against(self, proportions: ModelProportions) -> None:
        """Check that the parts' grades are of the same solids as the proportions, in the same order."""
        if not self.are_parts:
            return
        title, columns = self.model.title, [self.model.columns[name] for name in self.fields]
        if not proportions.is_given:
            message = "'{}' holds the grades of parts of blocks. Give the sizes of the parts in `proportions`."
            raise OreKrigeError(message.format(title))
        # A field that has lost the name of its solid can be matched only by its number.
        names_differ = any(
            column.domain not in (solid, "") and not PROPORTION_FIELD.fullmatch(solid)
            for column, solid in zip(columns, proportions.solids)
        )
        if len(columns) != proportions.count or names_differ:
            message = "'{}' has grades for {}, but '{}' has other solids. Use proportions from the same run."
            raise OreKrigeError(message.format(title, ", ".join(c.alias for c in columns), proportions.source))

    def of(self, blocks: Blocks) -> np.ndarray:
        """The grades of a tile, as (parts, blocks), or as one row that holds for every part."""
        return np.array([self.model.numbers(blocks, name) for name in self.fields])


def _on_same_grid(raster: GridModel, model: BlockModel) -> GridModel:
    if not _proportions_in(raster):
        raise OreKrigeError(
            f"'{raster.title}' holds no proportions. In `proportions`, give the raster that the estimator wrote."
        )
    if isinstance(model, GridModel):
        raster.check_on_grid_of(model)
    return raster.beside(model)


def _proportions_in(raster: GridModel) -> list[Column]:
    """The columns of proportions in a raster. Every band of a plain raster is taken for one."""
    if raster.has_named_columns:
        return raster.proportion_columns
    names = (f"proportion_{band + 1}" for band in range(len(raster.columns)))
    return [Column(name, name, ColumnRole.PROPORTION) for name in names]


def _part_grades(model: BlockModel) -> list[str]:
    """The columns that may be grades of parts. Beside `metal_1`, `grade_1` is the grade above a cutoff instead."""
    return [
        name for name in model.columns if _grade_of_part(name) and name.replace("grade", "metal") not in model.columns
    ]


def _missing_proportions(model: BlockModel) -> list[str]:
    """The proportions that a gap in their numbers, or a part's grade, shows to be gone from block points."""
    present = [column.name.lower() for column in model.proportion_columns]
    named = [*present, *(name for name in _part_grades(model) if name.startswith("grade"))]
    last = max((int(number) for name in named if (number := name.rpartition("_")[2]).isdecimal()), default=0)
    wanted = [] if model.grid is not None or "proportion" in present else range(1, min(last, 999) + 1)
    return [f"proportion_{number}" for number in wanted if f"proportion_{number}" not in present]


def _grade_of_part(name: str) -> str | None:
    return found["name"] if (found := PART_GRADE_FIELD.fullmatch(name.lower())) else None
