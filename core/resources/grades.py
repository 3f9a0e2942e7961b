"""The grades of a resource statement: their block models, names and units, and the columns that show them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from ..block_models.blocks import Blocks
from ..block_models.coverage import UNDRILLED
from ..block_models.model import BlockModel, GridModel
from ..runtime.log import Log, OreKrigeError
from .parts import GradeColumns
from .statement_sums import Comparison, Line
from .units import IN_OUNCES, METAL_PER_GRADE, TROY_OUNCES_PER_TONNE, check_known_units, unit_of_metal

_EQUIVALENT = "equivalent"
_OTHER_FIELDS = ("fid", "domain", "class", "cutoff")


@dataclass
class Grade:
    """One metal of a statement."""

    name: str
    columns: GradeColumns
    unit: str = ""
    check: GradeColumns | None = None
    """The same grade in a block model to compare with."""


def open_grades(models: Sequence[BlockModel], fields: Sequence[str]) -> list[Grade]:
    """A grade for each block model, or for each of several `fields` of one block model."""
    if len(models) > 1 and len(fields) not in (0, len(models)):
        raise OreKrigeError("With several models, `fields` must be empty or name one field of each, in order.")
    grades = []
    for model, field in zip_longest(models, fields):
        columns = GradeColumns(model or models[0], field or "")
        recorded = columns.model.variable
        if columns.name == "estimate":
            # A temporary layer is named as in 'cu, ordinary kriging'.
            grades.append(Grade(recorded or columns.model.title.split(",")[0], columns))
        else:
            grades.append(Grade(columns.name if columns.are_parts else field or recorded or columns.name, columns))
    return grades


def add_checks(grades: Sequence[Grade], checks: Sequence[Grade]) -> None:
    """Give each check model to the grade of its name, or else to the grade at its place in the list."""
    by_name = {grade.name.lower(): grade for grade in grades}
    by_place = len(checks) == len(grades) and not all(check.name.lower() in by_name for check in checks)
    for place, check in enumerate(checks):
        grade = grades[place] if by_place else by_name.get(check.name.lower())
        variables = {one.columns.model.variable.lower() for one in (check, grade or check)} - {""}
        if grade is None or grade.check is not None or len(variables) > 1:
            message = "'{}' cannot be matched with a grade. Give in `check_models` at most one model each of: {}."
            raise OreKrigeError(message.format(check.columns.model.title, ", ".join(one.name for one in grades)))
        grade.check = check.columns


def tiles_together(columns: Sequence[GradeColumns], fields: Sequence[str]) -> Iterator[dict[BlockModel, Blocks]]:
    """The same tile of each block model, in turn. The first also gives its `fields`, and points their `UNDRILLED`."""
    first = columns[0].model
    wanted = {first: list(fields)}
    for column in columns:
        wanted.setdefault(column.model, []).extend(column.fields)
    for model, names in wanted.items():
        names += [UNDRILLED.name] * (model.grid is None and UNDRILLED.name in model.columns)
        if isinstance(model, GridModel) and isinstance(first, GridModel):
            model.check_on_grid_of(first)
        elif type(model) is not type(first) or model.count != first.count or model.crs != first.crs:
            raise _other_blocks(model, first)
    for tiles in zip_longest(*(model.tiles(list(dict.fromkeys(names))) for model, names in wanted.items())):
        for model, tile in zip(wanted, tiles):
            if first.grid is None and not _are_same_blocks(tile, tiles[0]):
                raise _other_blocks(model, first)
        yield dict(zip(wanted, tiles))


def _are_same_blocks(one: Blocks | None, other: Blocks | None) -> bool:
    if one is None or other is None or one.centres.shape != other.centres.shape:
        return False
    return np.allclose(one.centres, other.centres, rtol=0, atol=1e-3) and np.allclose(one.measures, other.measures)


def _other_blocks(model: BlockModel, first: BlockModel) -> OreKrigeError:
    return OreKrigeError(
        f"'{model.title}' and '{first.title}' do not hold the same blocks in the same order. Give rasters that are on "
        "one grid, or one layer of block points with its grades named in `fields`."
    )


class Quantity(NamedTuple):
    """One column of figures."""

    field: str
    title: str
    unit: str
    values: np.ndarray
    is_grade: bool = False
    is_printed: bool = True

    def heading(self, prefix: str = "") -> str:
        """The title with the unit. `prefix` is that of a multiple of the unit, such as k."""
        return _with_unit(self.title, prefix + self.unit)


class StatementColumns:
    """The columns of a statement. Its cutoff is on the sum of the grades times their `factors`."""

    def __init__(self, names: Sequence[str], units: Sequence[str], factors: np.ndarray) -> None:
        self._names, self._units, self._factors = names, units, factors
        # An equivalent is in the unit of the grade that it leaves as it is. Otherwise it may be a value per tonne.
        bases = np.flatnonzero(factors == 1)
        self.has_equivalent = np.count_nonzero(factors) > 1 or len(bases) == 0
        base = names[int(bases[0])] if len(bases) else ""
        self.cutoff_unit = units[int(bases[0])] if len(bases) else ""
        self.cutoff_name = f"{base} equivalent".strip() if self.has_equivalent else base
        self.cutoff_field = _EQUIVALENT if self.has_equivalent else base
        self.cutoff_heading = _with_unit("Cutoff", self.cutoff_unit)
        fields = [field.lower() for field in (*_OTHER_FIELDS, *(one.field for one in self.quantities([])))]
        if repeated := [field for field in fields if fields.count(field) > 1]:
            raise OreKrigeError(
                f"The statement would have two columns named '{repeated[0]}'. Give one model of each grade, or name "
                "the grades in `grade_names`. To compare models of one grade, use 'Grade-tonnage'."
            )

    def grade_heading(self, name: str) -> str:
        return _with_unit(name, self._units[self._names.index(name)])

    def formula(self) -> str:
        terms = zip(self._names, self._factors)
        return " + ".join(f"{factor:g} × {self.grade_heading(name)}" for name, factor in terms if factor)

    def quantities(self, lines: Sequence[Line]) -> list[Quantity]:
        """The figures of the lines, which hold each grade and then the one that the cutoff is on."""
        shape = (len(lines), len(self._names) + 1)
        grades = np.reshape([line.grades for line in lines], shape).T
        contents = np.reshape([line.contents for line in lines], shape).T
        found = [Quantity("tonnes", "Rock", "t", np.array([line.tonnes for line in lines]))]
        for name, unit, values in zip(self._names, self._units, grades):
            found.append(Quantity(name, name, unit, values, True))
        if self.has_equivalent:
            found.append(Quantity(_EQUIVALENT, self.cutoff_name, self.cutoff_unit, grades[-1], True))
        for name, unit, content in zip(self._names, self._units, contents):
            title, metal = f"Contained {name}", content * METAL_PER_GRADE[unit]
            found.append(Quantity(f"{name}_metal", title, "t", metal, is_printed=unit not in IN_OUNCES))
            if unit in IN_OUNCES:
                found.append(Quantity(f"{name}_ounces", title, "oz", metal * TROY_OUNCES_PER_TONNE))
        return found

    def table(self, lines: Sequence[Line]) -> dict[str, Any]:
        """The lines of a statement as columns, at full precision."""
        return {
            "domain": [line.domain for line in lines],
            "class": [line.resource_class for line in lines],
            "cutoff": [line.cutoff for line in lines],
            **{quantity.field: quantity.values for quantity in self.quantities(lines)},
        }

    def aliases(self) -> dict[str, str]:
        return {"cutoff": self.cutoff_heading, **{one.field: one.heading() for one in self.quantities([])}}


def check_table(checks: Mapping[str, Sequence[Comparison]]) -> dict[str, np.ndarray]:
    rows = [one for comparisons in checks.values() for one in comparisons]
    return {
        "grade": np.array([name for name, comparisons in checks.items() for _ in comparisons], dtype=str),
        "domain": np.array([one.domain for one in rows], dtype=str),
        "class": np.array([one.resource_class for one in rows], dtype=str),
        "estimate": np.array([one.estimate for one in rows]),
        "check": np.array([one.check for one in rows]),
        "percent": np.array([one.difference for one in rows]),
    }


def _with_unit(title: str, unit: str) -> str:
    """A title with its unit in brackets, unless it has it already, as 'Copper (%)' does."""
    return title if not unit or title.endswith(f"({unit})") else f"{title} ({unit})"


@dataclass(frozen=True)
class GradeSettings:
    """The user's settings of the grades. Each list is empty, or has an entry for each grade."""

    fields: Sequence[str] = ()
    names: Sequence[str] = ()
    units: Sequence[str] = ()
    factors: Sequence[float] = ()

    def __post_init__(self) -> None:
        check_known_units(self.units, "`grade_units`")
        if self.factors and max(self.factors) <= 0:
            raise OreKrigeError("`equivalent` needs at least one factor above zero, as in 1, 0.7.")

    def describe(self, grades: Sequence[Grade], log: Log) -> list[Grade]:
        """The grades with their names and units."""
        for name, entries in (("grade_names", self.names), ("grade_units", self.units), ("equivalent", self.factors)):
            if entries and len(entries) != len(grades):
                order = ", ".join(grade.name for grade in grades)
                raise OreKrigeError(
                    f"`{name}` needs one entry for each grade, in this order: {order}. It has {len(entries)}."
                )
        names = self.names or [grade.name for grade in grades]
        units = [
            unit_of_metal(given, [name, grade.name, grade.columns.model.title], log)
            for grade, name, given in zip(grades, names, self.units or [""] * len(grades))
        ]
        return [replace(grade, name=name, unit=unit) for grade, name, unit in zip(grades, names, units)]

    def cutoff_factors(self, count: int) -> np.ndarray:
        return np.array(self.factors or [1.0, *[0.0] * (count - 1)])
