"""Tonnes, grade and metal above cutoffs."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.block_models.tonnage import NO_DOMAIN, WHOLE, Inventory
from ...core.geology.domains import ordered_cutoffs
from ...core.preparation.declustering import weights_of
from ...core.runtime.log import Log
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
    property_settings,
    proportions_parameter,
)
from ..framework.parameters.missing_values import missing_values_parameter
from ..framework.parameters.samples import model_sample_parameters, model_sample_settings
from ..pages.tonnage import Listing, tonnage_headings, write_tonnage_report
from ..reading.block_masses import BlockProperty, Masses
from ..reading.block_model import BlockModel
from ..reading.block_parts import GradeColumns, ModelProportions
from ..reading.grade_units import grade_name, grade_unit, warn_if_above_100_percent
from ..reading.inventories import cutoffs_through_grades, recovery_columns, sum_blocks
from ..reading.model_layers import read_models
from ..reading.model_samples import read_model_samples
from ..reading.samples import SampleSettings
from ..reading.weighing import Weigher
from ..translation import tr
from ..writing.vector_output import stacked, write_table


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
        layers, settings, weighing = model_layers(call), block_model_settings(call), mass_settings(call)
        sampling = model_sample_settings(call) if call.has("SAMPLES") else None
        domains, chosen_unit = property_settings(call, "DOMAIN"), chosen_grade_unit(call)
        output, report, log = call.output("OUTPUT"), call.report(), call.log
        given, proportion_layer = ordered_cutoffs(call.numbers("CUTOFFS"), log), call.raster("PROPORTIONS")

        models = read_models(layers, settings, log, call.context)
        recoveries = [recovery_columns(model, given, log) for model in models]
        grades = [None if columns else GradeColumns(model) for model, columns in zip(models, recoveries)]
        sample_field = "" if sampling is None else sampling.grade_field
        names = [grade_name(model, grade.name if grade else "", sample_field) for model, grade in zip(models, grades)]
        unit = grade_unit(chosen_unit, names, log)
        cutoffs = given if len(given) else np.unique([cutoff for columns in recoveries for cutoff in columns])
        if len(cutoffs) == 0:
            cutoffs = cutoffs_through_grades([grade for grade in grades if grade is not None])
        log.info(f"The table uses `cutoffs`={', '.join(f'{cutoff:.12g}' for cutoff in cutoffs)}.")
        call.stage(tr("Adding up the blocks"))
        listings: list[Listing] = []
        for number, (model, columns, grade) in enumerate(zip(models, recoveries, grades)):
            inventory, masses = Inventory(np.array(list(columns)) if columns else cutoffs), Masses(model, weighing, log)
            proportions = ModelProportions(model, proportion_layer, log)
            weigher = Weigher(model, masses, BlockProperty(model, domains), proportions, log)
            if proportions.is_given and grade is not None:
                log.info(f"'{model.title}': {proportions.describe_basis([grade])}")
            for done in sum_blocks(weigher, inventory, grade, list(columns.values()), log):
                call.progress(0.9 * (number + done) / len(models))
            listings += _listings(model.title, inventory, masses.are_tonnes, is_samples=False)
        if sampling is not None:
            listings += _sample_listings(sampling, models[0], cutoffs, log)
        warn_if_above_100_percent(unit, (listing.curve.grade for listing in listings), log)
        write_table(output, stacked([listing.table(unit) for listing in listings]), aliases=tonnage_headings(unit))
        if report is not None:
            write_tonnage_report(report, listings, unit)


def _sample_listings(settings: SampleSettings, model: BlockModel, cutoffs: np.ndarray, log: Log) -> list[Listing]:
    samples, inventory = read_model_samples(settings, model, log), Inventory(cutoffs)
    codes = np.full(len(samples), -1) if samples.categories is None else samples.categories
    weights = weights_of(samples, settings.decluster, log)
    inventory.add_grades(weights, samples.values, codes, samples.category_names)
    is_weighted = settings.decluster or samples.weights is not None
    return _listings(tr("samples, declustered") if is_weighted else tr("samples"), inventory, False, is_samples=True)


def _listings(title: str, inventory: Inventory, are_tonnes: bool, *, is_samples: bool) -> list[Listing]:
    """The whole, and then each domain if there are any."""
    parts = {WHOLE: inventory.domains}
    if inventory.domains != [None]:
        parts.update({NO_DOMAIN if name is None else name: [name] for name in inventory.domains})
    return [Listing(title, name, inventory.curve(domains), are_tonnes, is_samples) for name, domains in parts.items()]
