"""Conditional simulation."""

from __future__ import annotations

from typing import Any

from ...core import ConditionalSimulation
from ...core.estimators.base import Estimator
from ...core.geology.sites import SolidUse
from ...core.runtime.log import OreKrigeError
from ...core.simulation.conditional import MAX_REALISATIONS
from ..framework.call import Call
from ..framework.estimator import EstimatorAlgorithm, EstimatorRun
from ..framework.parameters.definitions import TABLE, advanced, flag, number, raster_output, vector_output
from ..framework.parameters.domains import (
    cutoffs_parameter,
    domain_field_parameter,
    domain_settings,
    domain_settings_parameter,
    domains_are_known,
    known_domain_parameters,
    unlogged_parameter,
)
from ..framework.parameters.masses import (
    chosen_grade_unit,
    domain_densities_parameter,
    grade_unit_parameter,
    mass_parameters,
    mass_settings,
)
from ..framework.parameters.model import model_parameter
from ..framework.parameters.samples import dense_secondary_parameters, sample_parameters
from ..framework.simulating import SimulationRun, SimulationSettings
from ..translation import tr

_NOT_OFFERED = ("DENSITY_FIELD", "THICKNESS_FIELD", "ALLOW_NEGATIVE")


class Simulate(EstimatorAlgorithm):
    ID = "simulate"
    SOLID_USE = SolidUse.DOMAINS
    CUTOFFS_MAKE_DOMAINS = False

    def displayName(self) -> str:
        return tr("Conditional simulation")

    def shortHelpString(self) -> str:
        return tr(
            "Draws many equally likely deposits that pass through the samples and are as variable as the rock. It "
            "gives their mean, variance, percentiles and probabilities, and the tonnes, grade and metal of each.\n\n"
            "Use it to see how sure the tonnes are. For the grades of whole blocks, set 3 points per block edge. It "
            "assumes one histogram in each domain, so give solids or known domains where the rocks differ."
        )

    def define(self) -> list[Any]:
        definitions = {definition.name(): definition for definition in super().define()}
        definitions["SEED"].setHelp(tr("The same seed gives the same realisations, and the same folds or hold-out."))
        return [definition for name, definition in definitions.items() if name not in _NOT_OFFERED]

    def method_parameters(self) -> list[Any]:
        return [
            *sample_parameters(),
            *dense_secondary_parameters(),
            domain_field_parameter(
                tr("Each domain gets its own histogram and model. The domain of each block must be known too.")
            ),
            *advanced(unlogged_parameter(), domain_settings_parameter()),
            *known_domain_parameters(),
            model_parameter(
                tr("It describes the normal scores, or their residuals from a secondary. Its sill is scaled to suit.")
            ),
            number(
                "REALISATIONS",
                tr("Number of realisations"),
                tr("More realisations give steadier percentiles. The first ones stay the same if you ask for more."),
                50,
                minimum=1,
                maximum=MAX_REALISATIONS,
                whole=True,
            ),
            cutoffs_parameter(
                tr("They are for the probabilities and the tonnes. If it is empty, round numbers are used for tonnes.")
            ),
            grade_unit_parameter(),
            *mass_parameters(),
            *advanced(
                domain_densities_parameter(),
                flag(
                    "KNOWN_HISTOGRAM",
                    tr("Take the histogram as exact"),
                    tr(
                        "This is the textbook method. It leaves out the uncertainty of the mean grade, so the range of "
                        "the metal is too narrow."
                    ),
                ),
            ),
        ]

    def raster_outputs(self) -> list[Any]:
        return [
            raster_output(
                "OUTPUT",
                tr("Mean"),
                tr("The mean of the realisations. A 3D model has a band for each bench, top first."),
            ),
            raster_output(
                "OUTPUT_VARIANCE", tr("Variance"), tr("The variance of the realisations, in the grade's unit squared.")
            ),
            raster_output(
                "OUTPUT_PROBABILITY",
                tr("Probabilities"),
                tr("The share of the realisations that is above each cutoff."),
            ),
            raster_output("OUTPUT_QUANTILES", tr("Percentiles"), tr("P10, P50 and P90 of the grade of each block.")),
            raster_output(
                "OUTPUT_REALISATIONS",
                tr("Realisations"),
                tr("Every realisation. The points output then gets them too, as the fields sim_1, sim_2 and so on."),
                by_default=False,
            ),
            vector_output(
                "OUTPUT_TONNAGE",
                tr("Tonnes of each realisation"),
                tr("The fraction, the tonnes, the grade and the metal at or above each cutoff."),
                TABLE,
            ),
        ]

    def estimator(self, call: Call, shared: dict[str, Any]) -> Estimator:
        if call.has("DOMAIN_FIELD") and not domains_are_known(call):
            raise OreKrigeError(
                tr(
                    "A simulation needs to know the domain of each block. Give `solids` that have the names of the "
                    "categories, `domain_raster` or `target_domain_field`; or clear `domain_field`."
                )
            )
        return ConditionalSimulation(
            realisations=call.integer("REALISATIONS"),
            seed=call.integer("SEED"),
            cutoffs=call.numbers("CUTOFFS"),
            keep_realisations=call.has("OUTPUT_REALISATIONS"),
            known_histogram=call.flag("KNOWN_HISTOGRAM"),
            known_domains=domains_are_known(call),
            domain_settings=domain_settings(call, shared["search"]),
            **shared,
        )

    def start_run(self, call: Call) -> EstimatorRun:
        settings = SimulationSettings(
            realisations=call.integer("REALISATIONS"),
            cutoffs=call.numbers("CUTOFFS"),
            masses=mass_settings(call),
            grade_unit=chosen_grade_unit(call),
            realisation_file=call.planned_file("OUTPUT_REALISATIONS"),
            writes_points=call.has("OUTPUT_POINTS"),
            tonnage=call.output("OUTPUT_TONNAGE"),
            wants_report=call.has("OUTPUT_REPORT"),
            has_point_support=call.integer("DISCRETISATION") == 1,
        )
        return SimulationRun(settings, call.log)
