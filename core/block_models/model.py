"""Block models, which are read a tile at a time, so that memory does not grow with their size."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from ..arithmetic import turned
from ..prediction import Column, ColumnRole, class_codes
from ..runtime.arguments import listed
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from ..tables.negatives import MISSING_CODES
from ..tables.numbers import read_labels, read_numbers
from .blocks import PART_GRADE_FIELD, PROPORTION_FIELD, ROTATION_FIELD, Blocks, Box, cells_at, strips
from .grid import Grid, Window, block_numbers, check_grid

SIZE_COLUMNS = tuple(Column(f"size_{axis}", f"block size in {axis}", ColumnRole.DETAIL) for axis in "xyz")
ROTATION_COLUMN = Column(ROTATION_FIELD, "rotation of the blocks", ColumnRole.DETAIL)

PARTIAL_BLOCKS = "PARTIAL_BLOCKS"
"""The provenance key that marks a block model whose tonnes need the proportions."""
BELOW_GROUND = "below ground"
"""The alias of the one proportion of a block model that has no solids."""

_MOST_TEXTS = 1_000
_NOT_GRADES = (
    ColumnRole.VARIANCE,
    ColumnRole.STANDARD_ERROR,
    ColumnRole.PROBABILITY,
    ColumnRole.DOMAIN,
    ColumnRole.DOUBT,
    ColumnRole.QUALITY,
    ColumnRole.ORE,
)


@dataclass(frozen=True)
class BlockModelSettings:
    """The user's settings for what a stored block model may not record."""

    grade_field: str = ""
    """The column of the grade. If it is empty, the estimate is used."""
    block_size: Sequence[float] = ()
    """The edges of block points that have no sizes of their own."""
    missing_codes: Sequence[float] = MISSING_CODES


class BlockModel:
    """Blocks with named columns of values. `estimate_blocks` and `classify` give one, and `from_arrays` makes one.

    `model["estimate"]` is a whole column. On a `grid` it has the shape (levels, rows, columns), from the top, the
    north and the west, with NaN for no value. `columns` describes each column, by its name.

    >>> grid = Grid(0, 10, 10, 10, columns=2, rows=1, z_max=5, cell_height=5)
    >>> model = BlockModel.from_arrays(grid, {"estimate": [0.4, 1.2]}, variable="Cu_pct")
    >>> model["estimate"].tolist()
    [[[0.4, 1.2]]]
    """

    title: str
    columns: dict[str, Column]
    dimensions: int
    """The number of edges of a block. Block points may have an elevation even in 2D."""
    count: int
    has_sizes = True
    grid: Grid | None = None
    rotation = 0.0
    variable = ""
    """The name of the grade that was estimated, if it is recorded."""
    provenance: Mapping[str, str] = MappingProxyType({})
    crs: Any = None
    """The coordinate system of a stored model. The core only asks whether two are equal."""
    is_in_degrees = False
    prefers_parts = False
    """Whether the grades of the parts are added up by default, in place of the estimate."""

    def __init__(self, settings: BlockModelSettings, log: Log) -> None:
        self.settings, self.log = settings, log
        self._doubted: set[str] = set()

    @staticmethod
    def from_arrays(
        grid: Grid, values: Mapping[str, Any], variable: str = "", solids: Sequence[str] = ()
    ) -> BlockModel:
        """A block model in memory, with a number for every cell in each of `values`. `variable` names the grade.

        Each is flat, or has the shape (levels, rows, columns). Name the grade `estimate`, or as `variable`. With the
        names of `solids`, give the proportion of each block that is in them as `proportion_1`, `proportion_2`..., and
        any grades of those parts as `grade_1`, `grade_2`...
        """
        check_grid(grid)
        columns = {name: Column(name, name, role_of_field(name), variable=variable) for name in values}
        for number, solid in enumerate(listed(solids, str, "solids"), start=1):
            for prefix, role in (("proportion", ColumnRole.PROPORTION), ("grade", ColumnRole.PART_GRADE)):
                if (name := f"{prefix}_{number}") in columns:
                    columns[name] = Column(name, solid, role, variable=variable, domain=solid)
        return ArrayModel(grid, list(columns.values()), values, variable)

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, name: str) -> np.ndarray:
        name = self.column(name)
        return np.concatenate([blocks.cells[name] for blocks in self.tiles([name])])

    def tiles(self, names: Sequence[str]) -> Iterator[Blocks]:
        """The blocks with some of their columns, as stored. On a grid they come as `Export` needs them."""
        raise NotImplementedError

    def at(self, points: np.ndarray, name: str, grid: Grid) -> np.ndarray:
        """The value of a column in the block that holds each point. `grid` is `regular_grid()`."""
        return cells_at(points, grid, self.tiles([name]), name)

    def is_text(self, name: str) -> bool:
        raise NotImplementedError

    def metres_per_unit(self, chosen: float | None, are_tonnes: bool) -> float:
        """The length of the model's unit. `chosen` is the length that the user gave, if any."""
        return chosen or 1.0

    @property
    def proportion_columns(self) -> list[Column]:
        return [column for column in self.columns.values() if is_proportion(column)]

    @property
    def has_partial_blocks(self) -> bool:
        return self.provenance.get(PARTIAL_BLOCKS) == "1" or bool(self.proportion_columns)

    def numbers(self, blocks: Blocks, name: str) -> np.ndarray:
        """A column of a tile as numbers, with NaN for no value. Only the first doubtful tile is warned of."""
        log = Log()
        values = read_numbers(blocks.cells[name], name, log, missing_codes=self.settings.missing_codes)
        if log.warnings and name not in self._doubted:
            self._doubted.add(name)
            self.log.warn(
                f"Among {len(values):,} blocks of '{self.title}' (other blocks may be affected too): "
                f"{' '.join(log.warnings)}"
            )
        return values

    def column(self, name: str) -> str:
        """The exact name of a column, from its name in capital or small letters."""
        found = [column for column in self.columns if column.lower() == name.lower()]
        if not found:
            raise OreKrigeError(f"'{self.title}' has no field '{name}'. Choose among: {', '.join(self.columns)}.")
        return name if name in found else found[0]

    def grade_column(self) -> str:
        """The name of the grade's column: the chosen field, or else the estimate."""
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

    def regular_grid(self) -> Grid:
        if self.grid is not None:
            return self.grid
        box = Box(self.dimensions)
        for blocks in self.tiles([]):
            box.add(blocks._replace(centres=turned(blocks.centres, -self.rotation)))
        return box.grid(self.rotation)


class GridModel(BlockModel):
    """A block model with a value for each cell of a grid. Categories are stored as codes."""

    grid: Grid
    has_named_columns = True
    """Whether the columns have names. Those of a plain raster are only its bands."""

    def __init__(self, grid: Grid, title: str, settings: BlockModelSettings, log: Log) -> None:
        super().__init__(settings, log)
        self.grid, self.title = grid, title
        self.dimensions, self.count, self.rotation = grid.dimensions, grid.cell_count, grid.rotation

    def read(self, window: Window, name: str) -> np.ndarray:
        """The numbers of a column, in an array of the window's shape."""
        raise NotImplementedError

    def values_at(self, points: np.ndarray, name: str) -> np.ndarray:
        """The number in the cell under each point. A 2D model holds all the way down."""
        raise NotImplementedError

    def class_names(self, name: str) -> dict[int, str]:
        """The category that each code of a column stands for. It is empty for a column of measurements."""
        raise NotImplementedError

    def beside(self, model: BlockModel) -> GridModel:
        """A view of this block model whose `values_at` takes points in the coordinate system of another."""
        return self

    def __getitem__(self, name: str) -> np.ndarray:
        return self.read(self.grid.whole, self.column(name))

    def tiles(self, names: Sequence[str]) -> Iterator[Blocks]:
        for window in strips(self.grid, len(names)):
            checkpoint()
            south_first = np.arange(np.prod(window.shape)).reshape(window.shape)[:, ::-1].ravel()
            cells = {name: self._as_stored(self.read(window, name).ravel()[south_first], name) for name in names}
            centres = self.grid.centres(window)[south_first]
            yield Blocks(centres, np.broadcast_to(self.grid.cell_size, centres.shape), cells, self.rotation)

    def at(self, points: np.ndarray, name: str, grid: Grid) -> np.ndarray:
        return self._as_stored(self.values_at(points, name), name)

    def is_text(self, name: str) -> bool:
        return bool(self.class_names(name))

    def codes(self, name: str) -> dict[str, int]:
        return {text: code for code, text in self.class_names(name).items()}

    def as_texts(self, values: np.ndarray, name: str) -> np.ndarray:
        """Convert the numbers of a column to categories: their names if they have any, and None for no value."""
        codes, code_of = np.unique(np.nan_to_num(values, nan=np.inf), return_inverse=True)
        names = self.class_names(name)
        cells = [None if code == np.inf else names.get(code, f"{code:.15g}") for code in codes.tolist()]
        return np.array(cells, dtype=object)[code_of.ravel()]

    def grade_column(self) -> str:
        name = next(iter(self.columns))
        if len(self.columns) > 1 and self.settings.grade_field:
            name = self.column(self.settings.grade_field)
        elif "estimate" in self.columns:
            name = "estimate"
        elif len(self.columns) > 1 and self.columns[name].role not in _NOT_GRADES:
            self.log.warn(f"'{self.title}' has several bands; the first is used.")
        if self.columns[name].role in _NOT_GRADES:
            raise OreKrigeError(
                f"'{self.title}' holds the {self.columns[name].alias}, not grades. Choose the estimate."
            )
        return name

    def check_on_grid_of(self, other: GridModel) -> None:
        layout, wanted = (
            [grid.columns, grid.rows, grid.levels, *grid.outline.ravel(), grid.z_min, grid.z_max]
            for grid in (self.grid, other.grid)
        )
        if not np.allclose(layout, wanted, rtol=0, atol=min(1e-4 * other.grid.cell_x, 0.1)):
            raise not_on_one_grid(self.title, other.title)

    def _as_stored(self, values: np.ndarray, name: str) -> np.ndarray:
        return self.as_texts(values, name) if self.is_text(name) else values


class ArrayModel(GridModel):
    """A block model in memory. A category is stored as its position in the column's labels."""

    def __init__(self, grid: Grid, columns: Sequence[Column], values: Mapping[str, Any], variable: str) -> None:
        # A statement should not dilute the solids with one another if each part has its own grade.
        self.prefers_parts = any(column.role is ColumnRole.PART_GRADE for column in columns)
        super().__init__(grid, variable or "model", BlockModelSettings(missing_codes=()), Log())
        self.columns, self.variable = {column.name: column for column in columns}, variable
        shape, self._values = grid.whole.shape, {}
        for name in self.columns:
            cells = np.ma.filled(np.ma.asarray(values[name], dtype=float), np.nan)
            if cells.shape not in (shape, shape[1:] * (grid.levels == 1) or shape, (grid.cell_count,)):
                raise OreKrigeError(
                    f"'{name}' must have a value for each cell, in a flat array or in the shape {shape}."
                )
            self._values[name] = cells.reshape(shape)

    def grade_column(self) -> str:
        grades = [
            name for name, column in self.columns.items() if column.role is ColumnRole.ESTIMATE and name != "class"
        ]
        named = [name for name in ("estimate", self.variable) if name in grades] or grades
        if len(named) != 1 and "estimate" not in named:
            raise OreKrigeError(f"The model has no column 'estimate' to take as its grade, only: {', '.join(self)}.")
        return named[0]

    def read(self, window: Window, name: str) -> np.ndarray:
        return self._values[name][window.cells]

    def values_at(self, points: np.ndarray, name: str) -> np.ndarray:
        numbers = block_numbers(self.grid, points)
        return np.where(numbers >= 0, self._values[name].ravel()[numbers], np.nan)

    def class_names(self, name: str) -> dict[int, str]:
        return dict(enumerate(self.columns[name].labels))


def on_a_grid(model: BlockModel, label: str) -> GridModel:
    if not isinstance(model, GridModel):
        raise OreKrigeError(f"{label} must be a block model on a grid, such as estimate_blocks() gives.")
    return model


def not_on_one_grid(title: str, other_title: str) -> OreKrigeError:
    return OreKrigeError(
        f"'{title}' and '{other_title}' are not on one grid. Estimate both with the same extent, cell size, benches "
        "and rotation, or give one as the other's `grid_from`."
    )


def is_proportion(column: Column) -> bool:
    return column.role is ColumnRole.PROPORTION or bool(PROPORTION_FIELD.fullmatch(column.name))


def solid_of(column: Column) -> str:
    """The solid that a proportion or a part's grade belongs to, if its alias names one."""
    is_part_grade = PART_GRADE_FIELD.fullmatch(column.name) is not None and column.cutoff is None
    is_of_a_part = is_proportion(column) or is_part_grade
    return column.alias if is_of_a_part and column.alias not in (column.name, BELOW_GROUND) else ""


def role_of_field(name: str) -> ColumnRole:
    """What a field of a result holds, as far as its name tells."""
    if re.fullmatch(r"p_\d+", name):
        return ColumnRole.PROBABILITY
    if PROPORTION_FIELD.fullmatch(name):
        return ColumnRole.PROPORTION
    return ColumnRole(name) if name in ("variance", "standard_error", "doubt") else ColumnRole.ESTIMATE
