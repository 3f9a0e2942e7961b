"""Whether grade steps or drifts across each contact."""

from __future__ import annotations

import math
from typing import Any

from ...core.block_models.contact_profiles import point_profiles, raster_profiles
from ...core.runtime.log import OreKrigeError
from ...core.tables.table import stacked
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.block_models import block_model_settings
from ..framework.parameters.definitions import (
    TABLE,
    advanced,
    field,
    number,
    raster_parameter,
    report_output,
    source,
    vector_output,
)
from ..framework.parameters.domains import domain_field_parameter
from ..framework.parameters.samples import location_parameters, sample_settings, weight_parameters
from ..pages.contacts import contact_row, profile_table, sharing_at, write_contact_report
from ..reading.crs import length_unit
from ..reading.raster_input import open_raster
from ..reading.raster_model import RasterModel
from ..reading.samples import read_samples
from ..translation import tr
from ..writing.vector_output import write_table


class ContactAnalysis(Algorithm):
    ID = "contactanalysis"

    def displayName(self) -> str:
        return tr("Contact analysis")

    def shortHelpString(self) -> str:
        return tr(
            "Shows the mean grade against the distance from each contact between domains. A contact is hard if the "
            "grade steps there. It is soft if the grade changes gradually, or not at all.\n\nRun it on the samples to "
            "decide whether domains may share samples, and within what distance. Run it again on the block model, as "
            "points or as two rasters, to check that the model has the same contacts as the samples."
        )

    def define(self) -> list[Any]:
        hole_help = tr("With this field, distances are measured down the holes, where the contacts were logged.")
        return [
            source("INPUT", tr("Samples or blocks"), tr("Points with a grade and a domain."), optional=True),
            field(
                "FIELD",
                tr("Grade field"),
                tr("For block points you can leave it empty. The field 'estimate' is then used."),
            ),
            domain_field_parameter(
                tr("The rock type or zone. For block points you can leave it empty. The field 'domain' is then used.")
            ),
            field("HOLE_FIELD", tr("Drillhole field"), hole_help),
            raster_parameter(
                "GRADE_RASTER",
                tr("Grade raster"),
                tr("The estimated grades of a 2D or 3D model. Use it instead of points."),
            ),
            raster_parameter("DOMAIN_RASTER", tr("Domain raster"), tr("The domains, on the grid of the grade raster.")),
            *advanced(
                number(
                    "LAG",
                    tr("Distance step"),
                    tr(
                        "The width of each class of distance. The trends are fitted over five classes. If it is empty, "
                        "the spacing of the points across the contacts is used. Increase it if the assays are short "
                        "and erratic."
                    ),
                ),
                number(
                    "MAX_DISTANCE",
                    tr("Maximum distance"),
                    tr("How far from the contact the profiles go. If it is empty, they go 10 steps."),
                ),
            ),
            *(parameter for parameter in weight_parameters() if parameter.name() == "CAP"),
            *(parameter for parameter in location_parameters() if parameter.name() != "HOLE_FIELD"),
            vector_output(
                "OUTPUT",
                tr("Profiles"),
                tr("The mean grade and its 95% interval at each distance. The first side has negative distances."),
                TABLE,
            ),
            vector_output(
                "OUTPUT_CONTACTS",
                tr("Contacts"),
                tr(
                    "A row for each contact, with the step in grade, whether it is hard or soft, and the distance "
                    "within which samples can be shared across it."
                ),
                TABLE,
            ),
            report_output(tr("Contact report")),
        ]

    def execute(self, call: Call) -> None:
        lag, reach = call.size("LAG"), call.size("MAX_DISTANCE")
        grades, domains = open_raster(call.raster("GRADE_RASTER")), call.raster_model("DOMAIN_RASTER")
        if call.has("INPUT") and not (grades or domains):
            _use_block_fields(call)
        profiles_output, contacts_output, report = call.output("OUTPUT"), call.output("OUTPUT_CONTACTS"), call.report()

        if call.has("INPUT") and not (grades or domains):
            layer = read_samples(sample_settings(call), call.log, call.context)
            call.stage(tr("Measuring the contacts"))
            are_blocks, names = layer.features.source.has_field("size_x"), layer.samples.category_names
            profiles = point_profiles(layer.samples, layer.settings.cap, lag, reach, call.log, are_blocks=are_blocks)
            variable, crs = layer.samples.name, layer.frame.crs
        elif grades and domains and not call.has("INPUT"):
            if call.has("CAP"):
                raise OreKrigeError(tr("`cap` applies to points, not to rasters. Clear it."))
            grades.check_fits_grid()
            model = RasterModel([grades], grades.name, block_model_settings(call), call.log, call.context)
            call.stage(tr("Measuring the contacts"))
            profiles, names = raster_profiles(model, domains, lag, reach, call.log, call.progress)
            variable, crs = model.variable or model.title, model.crs
        else:
            raise OreKrigeError(tr("Give either points as `input`, or both `grade_raster` and `domain_raster`."))
        contacts = sorted(profiles.contacts(names), key=lambda contact: -contact.crossings)
        for contact in contacts:
            message = tr("Contact {} / {}: {}.").format(*contact.domains, contact.reading.value)
            if math.isfinite(contact.step_margin):
                message += " " + tr("The step in grade is {:.3g} ± {:.2g}.").format(contact.step, contact.step_margin)
            call.log.info(f"{message} {sharing_at(contact, length_unit(crs))}".strip())
        write_table(profiles_output, stacked([profile_table(contact) for contact in contacts]))
        write_table(contacts_output, stacked([contact_row(contact) for contact in contacts]))
        if report is not None:
            write_contact_report(report, contacts, profiles.lag, variable, length_unit(crs))


def _use_block_fields(call: Call) -> None:
    """Where no field is chosen, take the one that OreKrige's block points have."""
    points = call.required_source("INPUT")
    for name, usual in (("FIELD", "estimate"), ("DOMAIN_FIELD", "domain")):
        if not call.has(name) and not points.has_field(usual):
            raise OreKrigeError(tr("Set `{}`: `input` has no field '{}' to use instead.").format(name, usual))
        call.set_default(name, usual)
