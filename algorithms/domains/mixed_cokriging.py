"""Cokriging of a grade with its rock types."""

from __future__ import annotations

from typing import Any

from ...core import MixedCokriging
from ...core.estimators.base import Estimator
from ...core.geology.sites import SolidUse
from ..framework.call import Call
from ..framework.estimator import EstimatorAlgorithm
from ..framework.parameters.definitions import advanced, flag, text
from ..framework.parameters.domains import domain_field_parameter, known_domain_parameters, unlogged_parameter
from ..framework.parameters.estimate_outputs import grade_outputs, probability_outputs
from ..framework.parameters.model import independent_parameter, model_parameter, variant_argument, variant_parameter
from ..framework.parameters.samples import sample_parameters
from ..framework.parameters.solids import solids_are_domains
from ..translation import tr


class MixedCokrigingAlgorithm(EstimatorAlgorithm):
    ID = "mixedcokriging"
    SOLID_USE = SolidUse.DOMAINS

    def displayName(self) -> str:
        return tr("Mixed cokriging (grade and rock type)")

    def shortHelpString(self) -> str:
        return tr(
            "Estimates the grade and the rock type together, so that each helps to estimate the other.\n\nUse it when "
            "the rock type controls the grade, and some contacts are hard while others are soft. The estimated grade "
            "changes gradually across all contacts, unless the rock types of the blocks are known or you allow steps "
            "at contacts. The grade then steps at the hard contacts only. Check the contacts with 'Contact analysis'."
        )

    def method_parameters(self) -> list[Any]:
        return [
            *sample_parameters(),
            domain_field_parameter(tr("The logged rock type, as text or as codes. Give this field or solids.")),
            unlogged_parameter(),
            flag(
                "CONDITION",
                tr("Allow steps in grade at contacts"),
                tr(
                    "Uses the most probable rock type of each block as data. A known rock type is always used. With a "
                    "fitted model, the grade then steps only at contacts that the samples do not show to be soft. "
                    "Sharper contacts make the estimate a little less accurate where the rock type is uncertain."
                ),
            ),
            model_parameter(
                tr("Here each sill is a matrix, with a row for the grade and then for every rock type except the last.")
            ),
            *known_domain_parameters(),
            *advanced(
                variant_parameter(tr("Automatic chooses simple.")),
                text("MEANS", tr("Known means"), tr("The mean grade, and then the proportion of each rock type.")),
                independent_parameter(),
            ),
        ]

    def raster_outputs(self) -> list[Any]:
        return [*grade_outputs(), *probability_outputs()]

    def estimator(self, call: Call, shared: dict[str, Any]) -> Estimator:
        return MixedCokriging(
            means=call.numbers("MEANS"),
            condition=call.flag("CONDITION"),
            independent=call.flag("INDEPENDENT"),
            known_domains=solids_are_domains(call),
            **variant_argument(call),
            **shared,
        )
