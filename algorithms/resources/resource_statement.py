"""Tonnes, grades and metal by domain and class."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessing, QgsProcessingParameterMultipleLayers

from ...core.block_models.model import BlockModel
from ...core.geology.domains import ordered_cutoffs
from ...core.geology.sites import SolidUse
from ...core.resources.grades import check_table
from ...core.resources.masses import PropertySettings
from ...core.resources.statement import StatementSettings, state_resource
from ...core.runtime.settings import RunSettings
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
    property_parameters,
    proportions_parameter,
    weighing_settings,
)
from ..framework.parameters.resources import grade_parameters, grade_settings, realisations_parameter
from ..framework.parameters.tables import missing_values_parameter
from ..pages.statement import range_table, write_statement_report
from ..reading.raster_format import recorded_settings
from ..reading.raster_model import read_models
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
        _statement_settings(call)

    def execute(self, call: Call) -> None:
        layers, check_layers, reading = model_layers(call), call.layers("CHECK_MODELS"), block_model_settings(call)
        settings, report = _statement_settings(call), call.report()
        *outputs, range_output = map(call.output, ("OUTPUT", "OUTPUT_SENSITIVITY", "OUTPUT_CHECK", "OUTPUT_RANGE"))

        models = read_models([*layers, *check_layers], reading, call.log, call.context)
        call.stage(tr("Adding up the blocks"))
        findings = state_resource(
            models[: len(layers)], models[len(layers) :], settings, call.log, call.progress_between(0, 0.9)
        )
        tables = (findings.table(), findings.sensitivity_table(), check_table(findings.checks))
        for output, table in zip(outputs, tables):
            write_table(output, table, aliases=findings.columns.aliases())
        if findings.ranges is not None:
            table, aliases = range_table(findings.ranges)
            write_table(range_output, table, aliases=aliases)
        if report is not None:
            write_statement_report(report, findings)


def _statement_settings(call: Call) -> StatementSettings:
    return StatementSettings(
        grade_settings(call),
        weighing_settings(call),
        PropertySettings(call.field("CLASS_FIELD"), "`class_field`", call.raster_model("CLASSES"), "`classes`"),
        call.number("CUTOFF") or 0.0,
        ordered_cutoffs(call.numbers("CUTOFFS"), call.log).tolist(),
        call.raster_model("REALISATIONS"),
        _differences,
    )


def _differences(estimate: BlockModel, simulation: BlockModel) -> list[str]:
    """The settings in which two runs differed, of those that change the mean grade. Other programs record none."""
    first, second = (_what_sets_the_mean(recorded_settings(model.provenance)) for model in (estimate, simulation))
    return [
        tr("{} ({} in the estimate, {} in the simulation)").format(name, first[name], second[name])
        for name in first
        if second and first[name] != second[name]
    ]


def _what_sets_the_mean(settings: RunSettings) -> dict[str, str]:
    algorithm, values = QgsApplication.processingRegistry().algorithmById(settings.algorithm), settings.values
    if (use := getattr(algorithm, "SOLID_USE", None)) is None:
        return {}
    has_domains = "DOMAIN_FIELD" in values or ("SOLIDS" in values and use is not SolidUse.LIMIT)
    given = {
        tr("the domains"): has_domains,
        tr("the table of domain settings"): "DOMAIN_SETTINGS" in values,
        tr("the secondary"): "SECONDARY" in values or "SECONDARY_FIELDS" in values,
    }
    limits = {tr("the top cut"): values.get("CAP"), tr("the limit on high grades"): values.get("RESTRICT_ABOVE")}
    return {
        **{name: tr("none") if limit is None else f"{limit:g}" for name, limit in limits.items()},
        **{name: tr("used") if is_given else tr("none") for name, is_given in given.items()},
    }
