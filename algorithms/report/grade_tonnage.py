"""Tonnes, grade and metal above cutoffs."""

from __future__ import annotations

from typing import Any

from ...core.geology.domains import ordered_cutoffs
from ...core.resources.grade_tonnage import GradeTonnageCurves
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.block_models import (
    block_model_settings,
    block_size_parameter,
    column_parameter,
    model_layers,
    models_parameter,
)
from ..framework.parameters.definitions import TABLE, advanced, field, report_output, vector_output
from ..framework.parameters.domains import cutoffs_parameter
from ..framework.parameters.masses import (
    chosen_grade_unit,
    domain_densities_parameter,
    grade_unit_parameter,
    mass_parameters,
    mass_settings,
    property_parameters,
    proportions_parameter,
    weighing_settings,
)
from ..framework.parameters.samples import model_sample_parameters, model_sample_settings
from ..framework.parameters.tables import missing_values_parameter
from ..pages.tonnage import tonnage_headings, write_tonnage_report
from ..reading.model_samples import read_model_samples
from ..reading.raster_model import read_models
from ..translation import tr
from ..writing.vector_output import write_table


class GradeTonnage(Algorithm):
    ID = "gradetonnage"

    def displayName(self) -> str:
        return tr("Grade-tonnage")

    def shortHelpString(self) -> str:
        return tr(
            "Gives the tonnes, the mean grade and the metal at or above each cutoff, for one block model or for "
            "several side by side.\n\nIt reads estimate rasters, block points, and the recoveries of disjunctive "
            "kriging. A kriged model is smoother than the real grades. At cutoffs below the mean it shows too many "
            "tonnes at too low a grade, and at high cutoffs it shows too few tonnes. Add the samples to see how large "
            "this effect is."
        )

    def define(self) -> list[Any]:
        return [
            models_parameter(
                tr("Block models"),
                tr("Block points, or rasters of estimates, of the grades of the parts, or of recoveries."),
            ),
            cutoffs_parameter(
                tr(
                    "If it is empty, the cutoffs of the recoveries are used, or else round numbers that cover the "
                    "grades."
                )
            ),
            grade_unit_parameter(),
            proportions_parameter(),
            *mass_parameters(),
            *model_sample_parameters(
                tr("The declustered curve of these samples is drawn beside the curves of the models."), optional=True
            ),
            *property_parameters(
                "DOMAIN",
                tr("Domain field"),
                tr("Domain raster"),
                tr("The figures are then also given for each domain."),
            ),
            *advanced(
                domain_densities_parameter(),
                field(
                    "SAMPLE_DOMAIN_FIELD",
                    tr("Domain field of the samples"),
                    tr("The figures of the samples are then also given for each domain."),
                    "SAMPLES",
                ),
                column_parameter(
                    tr(
                        "The grade field of block points. If it is empty, their recoveries are used, or else the field "
                        "'estimate'."
                    )
                ),
                block_size_parameter(),
                missing_values_parameter(),
            ),
            vector_output("OUTPUT", tr("Grade-tonnage table"), tr("A row for each model, domain and cutoff."), TABLE),
            report_output(tr("Grade-tonnage report")),
        ]

    def check_settings(self, call: Call) -> None:
        mass_settings(call)
        ordered_cutoffs(call.numbers("CUTOFFS"), call.log)

    def execute(self, call: Call) -> None:
        layers, settings, weighing = model_layers(call), block_model_settings(call), weighing_settings(call)
        sampling = model_sample_settings(call) if call.has("SAMPLES") else None
        output, report, log = call.output("OUTPUT"), call.report(), call.log
        cutoffs, sample_field = ordered_cutoffs(call.numbers("CUTOFFS"), log), sampling.grade_field if sampling else ""

        models = read_models(layers, settings, log, call.context)
        curves = GradeTonnageCurves(models, cutoffs, chosen_grade_unit(call), sample_field, log)
        call.stage(tr("Adding up the blocks"))
        listings = curves.add_up(weighing, call.progress_between(0, 0.9))
        if sampling is not None:
            listings += curves.of_samples(read_model_samples(sampling, models[0], log), sampling.decluster)
        write_table(output, curves.table(listings), aliases=tonnage_headings(curves.unit))
        if report is not None:
            write_tonnage_report(report, listings, curves.unit)
