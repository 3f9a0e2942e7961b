"""Tonnes, grades and metal by domain and class."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers

from ...core.block_models.statements import CHECK_TOLERANCE, Comparison, Statement, cutoffs_around
from ...core.geology.domains import ordered_cutoffs
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.block_models import (
    block_model_settings,
    block_size_parameter,
    model_layers,
    models_parameter,
)
from ..framework.parameters.definitions import (
    TABLE,
    advanced,
    explained,
    raster_parameter,
    report_output,
    text,
    vector_output,
)
from ..framework.parameters.masses import (
    domain_densities_parameter,
    mass_parameters,
    mass_settings,
    property_parameters,
    property_settings,
    proportions_parameter,
)
from ..framework.parameters.missing_values import missing_values_parameter
from ..framework.parameters.panels import realisations_parameter
from ..framework.parameters.statements import grade_parameters, grade_settings
from ..pages.statement import Findings, write_statement_report
from ..pages.statement_columns import StatementColumns, check_table
from ..pages.statement_ranges import range_table
from ..reading.block_masses import BlockProperty, Masses, PropertySettings
from ..reading.block_parts import ModelProportions
from ..reading.model_layers import read_models
from ..reading.realisations import Realisations
from ..reading.resource_models import BlockClasses, Grade, add_checks, open_grades
from ..reading.resource_ranges import RangeSums
from ..reading.resource_sums import ResourceSums
from ..reading.weighing import Weigher
from ..translation import tr
from ..writing.vector_output import write_table


class ResourceStatement(Algorithm):
    ID = "resourcestatement"

    def displayName(self) -> str:
        return tr("Resource statement")

    def shortHelpString(self) -> str:
        return tr(
            "Gives the tonnes, grades and metal above a cutoff, by domain and class, for one metal or several. "
            "Inferred resources are never added to measured and indicated resources.\n\nThe table is not rounded. The "
            "report is rounded and ready to print. It also shows the sensitivity to the cutoff, and the check against "
            "a nearest-neighbour model."
        )

    def define(self) -> list[Any]:
        checks = QgsProcessingParameterMultipleLayers(
            "CHECK_MODELS", tr("Nearest-neighbour models"), QgsProcessing.SourceType.TypeMapLayer, optional=True
        )
        density, *other_masses = mass_parameters()
        return [
            models_parameter(
                tr("Block models"),
                tr(
                    "One model for each grade, all on the same grid. For undiluted figures in each solid, give the "
                    "output 'Grades of the parts' of hard-boundary kriging."
                ),
            ),
            raster_parameter("CLASSES", tr("Resource classes"), tr("1 measured, 2 indicated, 3 inferred.")),
            proportions_parameter(),
            *grade_parameters(),
            density,
            explained(checks, tr("Models to check the mean grades against: one for each grade, on the same grid.")),
            *advanced(domain_densities_parameter(), *other_masses),
            *property_parameters(
                "DOMAIN",
                tr("Domain field"),
                tr("Domain raster"),
                tr("The figures are then given for these domains instead of for the solids."),
            ),
            *advanced(
                text("CLASS_FIELD", tr("Class field"), tr("The field of the block points that holds their classes.")),
                text(
                    "CUTOFFS",
                    tr("Cutoffs for the sensitivity table"),
                    tr("If it is empty, they go from half the cutoff to twice the cutoff."),
                ),
                realisations_parameter(tr("They give the range of the figures, for the grade that the cutoff is on.")),
                block_size_parameter(),
                missing_values_parameter(),
            ),
            vector_output("OUTPUT", tr("Statement table"), tr("A row for each domain and class."), TABLE),
            vector_output(
                "OUTPUT_SENSITIVITY",
                tr("Sensitivity table"),
                tr("The same figures at every cutoff."),
                TABLE,
                by_default=False,
            ),
            vector_output(
                "OUTPUT_CHECK",
                tr("Check table"),
                tr("The mean grades of the estimate and of the check model, and their difference in percent."),
                TABLE,
                by_default=False,
            ),
            vector_output(
                "OUTPUT_RANGE",
                tr("Range table"),
                tr("P10, P50 and P90 of the tonnes, grade and metal of each row. It needs realisations."),
                TABLE,
                by_default=False,
            ),
            report_output(tr("Resource statement report")),
        ]

    def check_settings(self, call: Call) -> None:
        grade_settings(call)
        mass_settings(call)
        call.number("CUTOFF")
        ordered_cutoffs(call.numbers("CUTOFFS"), call.log)

    def execute(self, call: Call) -> None:
        layers, check_layers, settings = model_layers(call), call.layers("CHECK_MODELS"), block_model_settings(call)
        grading, weighing, domains = grade_settings(call), mass_settings(call), property_settings(call, "DOMAIN")
        classing = PropertySettings(call.field("CLASS_FIELD"), "`class_field`", call.raster("CLASSES"), "`classes`")
        proportion_layer, cutoff, log = call.raster("PROPORTIONS"), call.number("CUTOFF") or 0.0, call.log
        others = ordered_cutoffs(call.numbers("CUTOFFS"), log).tolist()
        outputs = [call.output(name) for name in ("OUTPUT", "OUTPUT_SENSITIVITY", "OUTPUT_CHECK")]
        report, simulated, range_output = call.report(), call.raster("REALISATIONS"), call.output("OUTPUT_RANGE")

        models = read_models([*layers, *check_layers], settings, log, call.context)
        model, grades = models[0], open_grades(models[: len(layers)], grading.fields)
        add_checks(grades, open_grades(models[len(layers) :], []))
        grades, factors = grading.describe(grades, log), grading.cutoff_factors(len(grades))
        columns = StatementColumns([grade.name for grade in grades], [grade.unit for grade in grades], factors)
        masses, classes = Masses(model, weighing, log), BlockClasses(model, classing, log)
        if not masses.are_tonnes:
            lacking = "`thickness`" if model.has_sizes else "`block_size`"
            raise OreKrigeError(tr("The blocks of '{}' have no volume. Set {}.").format(model.title, lacking))
        weigher = Weigher(
            model, masses, BlockProperty(model, domains), ModelProportions(model, proportion_layer, log), log
        )
        sums = ResourceSums(grades, factors, weigher, classes)
        range_sums = (
            None if simulated is None else RangeSums(Realisations(simulated, model, log), grades, factors, cutoff)
        )
        others = others or (cutoffs_around(cutoff) if cutoff > 0 else sums.cutoffs_through_grades())
        statement = Statement(np.unique([cutoff, *others]), len(grades) + 1)
        call.stage(tr("Adding up the blocks"))
        for done in sums.add_up(statement):
            call.progress((0.9 if range_sums is None else 0.1) * done)
        sums.review(log)
        ranges = None
        if range_sums is not None:
            for done in range_sums.add_up(weigher.afresh(), classes):
                call.progress(0.1 + 0.8 * done)
            table, aliases = range_table(ranges := range_sums.ranges(log))
            write_table(range_output, table, aliases=aliases)

        lines, checks = statement.lines(cutoff), {name: check.comparisons() for name, check in sums.checks.items()}
        if not any(line.tonnes for line in lines):
            log.warn(
                tr("No block reaches the cutoff of {:g}. Check that `cutoff` is in the unit of the grade.").format(
                    cutoff
                )
            )
        _review_checks(checks, log)
        terms = _terms(grades, columns, weigher)
        log.info(tr("The cutoff is on {}.").format(columns.cutoff_name))
        every_line = [line for each in statement.cutoffs for line in statement.lines(each)]
        for output, table in zip(outputs, (columns.table(lines), columns.table(every_line), check_table(checks))):
            write_table(output, table, aliases=columns.aliases())
        if report is not None:
            write_statement_report(report, Findings(statement, cutoff, columns, terms, checks, ranges))


def _review_checks(checks: Mapping[str, Sequence[Comparison]], log: Log) -> None:
    for name, comparisons in checks.items():
        for whole in comparisons[-1:]:
            message = tr("The mean {} differs by {:+.1f}% from the check model's.").format(name, whole.difference)
            if abs(whole.difference) <= CHECK_TOLERANCE:
                log.info(message)
            else:
                advice = tr("More than {:g}% suggests a bias. Look at a swath plot, the top cut and the domains.")
                log.warn(f"{message} {advice.format(CHECK_TOLERANCE)}")


def _terms(grades: Sequence[Grade], columns: StatementColumns, weigher: Weigher) -> dict[str, str]:
    """What a reader must know to understand the figures."""
    return {
        **({tr("Equivalent"): columns.formula()} if columns.has_equivalent else {}),
        tr("Basis"): weigher.proportions.describe_basis([grade.columns for grade in grades]),
        tr("Density"): weigher.masses.describe_density(),
        tr("Blocks"): weigher.masses.describe_blocks(),
        tr("Models"): "; ".join(dict.fromkeys(grade.columns.model.title for grade in grades)),
    }
