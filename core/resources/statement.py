"""Adding up several block models, a tile at a time, into a resource statement."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ..block_models.blocks import Blocks
from ..block_models.model import BlockModel, GridModel, on_a_grid
from ..block_models.thinning import Subsample
from ..runtime.arguments import check_numbers, listed, script_log
from ..runtime.log import Log, OreKrigeError, Progress, unseen
from ..validation.reconciliation import review_check
from .classes import BlockClasses
from .grades import Grade, GradeSettings, StatementColumns, add_checks, open_grades, tiles_together
from .input_warnings import InputWarnings, is_copied
from .masses import MassSettings, PropertySettings
from .ranges import Ranges, RangeSums, Realisations
from .statement_doubts import GradeDoubts
from .statement_sums import Comparison, GradeCheck, Statement, cutoffs_around, equivalent_grades
from .tonnage import automatic_cutoffs
from .weighing import Weigher, WeighingSettings


def resource_statement(
    models: BlockModel | Sequence[BlockModel],
    classes: BlockModel | None = None,
    *,
    cutoff: float = 0.0,
    density: float | None = None,
    domain_densities: Mapping[str, float] | None = None,
    thickness: float | None = None,
    metres_per_unit: float = 1.0,
    grade_units: Sequence[str] = (),
    equivalent: Sequence[float] = (),
    log: Log | None = None,
) -> dict[str, np.ndarray]:
    """The tonnes, grades and metal at or above a cutoff, by solid and class, as a table of columns.

    `models` has a block model of each metal, on one grid, and `classes` comes from `classify`. The cutoff is on the
    first metal, or on the sum of the grades times the factors in `equivalent`. The other settings are as in
    `grade_tonnage`, with one of `grade_units` for each metal. The domain '(all)' is the total.

    >>> grid = Grid(0, 10, 10, 10, columns=2, rows=1, z_max=5, cell_height=5)
    >>> copper = BlockModel.from_arrays(grid, {"estimate": [0.4, 1.2]}, variable="Cu_pct")
    >>> classes = BlockModel.from_arrays(grid, {"class": [3, 3]})
    >>> table = resource_statement(copper, classes, cutoff=0.5, density=2)
    >>> table["class"].tolist(), table["tonnes"].tolist(), table["Cu_pct"].tolist()
    (['inferred'], [1000.0], [1.2])
    """
    by_domain = domain_densities or {}
    masses = MassSettings(density, thickness=thickness, metres_per_unit=metres_per_unit, domain_densities=by_domain)
    settings = StatementSettings(
        GradeSettings(units=listed(grade_units, str, "grade_units"), factors=np.ravel(equivalent).tolist()),
        WeighingSettings(masses),
        PropertySettings(
            raster=None if classes is None else on_a_grid(classes, "`classes`"),
            raster_label="`classes`",
            raster_column="" if classes is None else classes.column("class"),
        ),
        cutoff,
    )
    check_numbers(cutoff=cutoff)
    first, *others = models = listed(models, BlockModel, "models") or listed(None, BlockModel, "models")
    for other in others:
        names = [column.name for column in other.proportion_columns]
        if not all(
            name in first.columns and np.array_equal(other[name], first[name], equal_nan=True) for name in names
        ):
            raise OreKrigeError(
                f"'{other.title}' has other solids or another ground than '{first.title}'. Use the same."
            )
    findings = state_resource(models, [], settings, script_log(log), unseen)
    return {name: np.asarray(cells) for name, cells in findings.table().items()}


@dataclass(frozen=True)
class StatementSettings:
    """All that a statement needs beside its block models."""

    grades: GradeSettings
    weighing: WeighingSettings
    classes: PropertySettings
    cutoff: float
    other_cutoffs: Sequence[float] = ()
    """The cutoffs of the sensitivity table. Without them, some are chosen."""
    realisations: GridModel | None = None
    compare_runs: Callable[[BlockModel, BlockModel], Sequence[str]] = lambda estimate, simulation: ()
    """A function that names what the run of an estimate and that of the realisations did differently."""


@dataclass(frozen=True)
class Findings:
    """A finished statement, with its checks."""

    statement: Statement
    cutoff: float
    columns: StatementColumns
    terms: Mapping[str, str]
    """What the figures rest on, such as the density."""
    checks: Mapping[str, Sequence[Comparison]]
    """The comparisons with a check model, by the name of the grade."""
    ranges: Ranges | None

    def table(self) -> dict[str, Any]:
        return self.columns.table(self.statement.lines(self.cutoff))

    def sensitivity_table(self) -> dict[str, Any]:
        return self.columns.table([line for cutoff in self.statement.cutoffs for line in self.statement.lines(cutoff)])


def state_resource(
    models: Sequence[BlockModel],
    check_models: Sequence[BlockModel],
    settings: StatementSettings,
    log: Log,
    progress: Progress,
) -> Findings:
    model, cutoff = models[0], settings.cutoff
    grades = open_grades(models, settings.grades.fields)
    add_checks(grades, open_grades(check_models, []))
    grades, factors = settings.grades.describe(grades, log), settings.grades.cutoff_factors(len(grades))
    columns = StatementColumns([grade.name for grade in grades], [grade.unit for grade in grades], factors)
    weigher, classes = Weigher(model, settings.weighing, log), BlockClasses(model, settings.classes, log)
    if not weigher.masses.are_tonnes:
        lacking = "`thickness`" if model.has_sizes else "`block_size`"
        raise OreKrigeError(f"The blocks of '{model.title}' have no volume. Set {lacking}.")
    sums, range_sums, ranges = _ResourceSums(grades, factors, cutoff, weigher, classes), None, None
    if settings.realisations is not None:
        range_sums = RangeSums(Realisations(settings.realisations, model, log), grades, factors, cutoff)
    others = settings.other_cutoffs or (cutoffs_around(cutoff) if cutoff > 0 else sums.cutoffs_through_grades())
    statement = Statement(np.unique([cutoff, *others]), len(grades) + 1)
    for done in sums.add_up(statement):
        progress(done if range_sums is None else 0.1 * done)
    sums.review(log)
    checks = {name: check.comparisons() for name, check in sums.checks.items()}
    wholes = {name: whole for name, some in checks.items() for whole in some[-1:] if whole.check > 0}
    differences = {name: whole.estimate / whole.check - 1 for name, whole in wholes.items()}
    sums.inputs.repeat(settings.classes.raster, settings.realisations, differences, log)
    if range_sums is not None and settings.realisations is not None:
        for done in range_sums.add_up(weigher, classes):
            progress(0.1 + 0.9 * done)
        ranges = range_sums.ranges(log)
        range_sums.compare(statement, settings.compare_runs(ranges.grade.columns.model, settings.realisations), log)
    if not any(line.tonnes for line in statement.lines(cutoff)):
        log.weigh(f"No block reaches the cutoff of {cutoff:g}. Check that `cutoff` is in the unit of the grade.", 1)
    for grade in grades:
        if (whole := wholes.get(grade.name)) is not None:
            provenance = {} if is_copied(grade) else grade.columns.model.provenance
            review_check(grade.name, whole.estimate, whole.check, provenance, log)
    log.info(f"The cutoff is on {columns.cutoff_name}.")
    return Findings(statement, cutoff, columns, _terms(grades, columns, weigher), checks, ranges)


class _ResourceSums:
    """Adds the tiles to a statement. Its last grade is the sum of the others times their `factors`."""

    def __init__(
        self, grades: Sequence[Grade], factors: np.ndarray, cutoff: float, weigher: Weigher, classes: BlockClasses
    ) -> None:
        self._grades, self._factors, self._weigher, self._classes = grades, factors, weigher, classes
        self._columns = [columns for grade in grades for columns in (grade.columns, grade.check) if columns is not None]
        for columns in self._columns:
            columns.check_against(weigher.proportions)
        self.checks = {grade.name: GradeCheck() for grade in grades if grade.check is not None}
        self.doubts = GradeDoubts(grades, factors, cutoff)
        self.inputs = InputWarnings(grades, classes.is_given)

    def cutoffs_through_grades(self) -> list[float]:
        values = Subsample()
        for tiles in tiles_together([grade.columns for grade in self._grades], []):
            values.add(self._values(tiles)[-1])
        return automatic_cutoffs(0.0, max(float(values.quantiles([0.98])[0]), 0.0))[::2].tolist()

    def add_up(self, statement: Statement) -> Iterator[float]:
        """Fill the statement, and yield the share that is done."""
        weigher = self._weigher
        for tiles in tiles_together(self._columns, [*weigher.fields, *self._classes.fields]):
            of_tile = self._values(tiles)
            parts = weigher.parts(tiles[weigher.model], ~np.isnan(of_tile[-1]))
            values, classes = np.array([parts.pick(grade) for grade in of_tile]), self._classes.of(parts.blocks)
            statement.add(parts.tonnes, np.nan_to_num(values), values[-1], classes, parts.codes, parts.domains)
            self.doubts.add(parts, values, classes)
            self.inputs.add(tiles, of_tile, parts, classes)
            for grade, estimates in zip(self._grades, values):
                if grade.check is not None:
                    other = parts.pick(grade.check.of(tiles[grade.check.model]))
                    self.doubts.add_check(grade, parts, estimates, other)
                    self.checks[grade.name].add(parts.tonnes, estimates, other, classes, parts.codes, parts.domains)
            yield weigher.share_done

    def review(self, log: Log) -> None:
        """Report the blocks with no class, or with missing or doubtful grades, that `add_up` has met."""
        self._weigher.review()
        if not self._classes.is_given:
            # It changes no figure, and the title of the report says the same.
            log.remark("`classes` is not set, so this is not yet a resource. Make them with 'Classify resource'.")
        elif unclassified := self.doubts.unclassified_blocks:
            log.info(f"{unclassified:,} estimated blocks have no class. They are not part of the resource.")
        self.doubts.review(log)

    def _values(self, tiles: Mapping[BlockModel, Blocks]) -> np.ndarray:
        """The grades and then their equivalent, each as (parts or 1, blocks)."""
        grades = np.array(np.broadcast_arrays(*(one.columns.of(tiles[one.columns.model]) for one in self._grades)))
        return np.concatenate([grades, equivalent_grades(grades, self._factors)[None]])


def _terms(grades: Sequence[Grade], columns: StatementColumns, weigher: Weigher) -> dict[str, str]:
    """What a reader must know to understand the figures."""
    return {
        **({"Equivalent": columns.formula()} if columns.has_equivalent else {}),
        "Basis": weigher.proportions.describe_basis([grade.columns for grade in grades]),
        "Density": weigher.masses.describe_density(),
        "Blocks": weigher.masses.describe_blocks(),
        "Models": "; ".join(dict.fromkeys(grade.columns.model.title for grade in grades)),
    }
