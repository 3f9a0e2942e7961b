"""Domains' grades weighted by their probabilities."""

from __future__ import annotations

from typing import Any

from ...core import DomainWeightedKriging
from ...core.estimators.base import Estimator
from ...core.geology.sites import SolidUse
from ..framework.call import Call
from ..framework.estimator import EstimatorAlgorithm
from ..framework.parameters.definitions import advanced, text
from ..framework.parameters.domains import domain_parameters
from ..framework.parameters.estimate_outputs import grade_outputs, probability_outputs
from ..framework.parameters.model import model_parameter
from ..framework.parameters.samples import sample_parameters
from ..framework.parameters.solids import solids_are_domains
from ..translation import tr


class DomainWeightedKrigingAlgorithm(EstimatorAlgorithm):
    ID = "domainweightedkriging"
    SOLID_USE = SolidUse.DOMAINS

    def displayName(self) -> str:
        return tr("Domain-weighted kriging")

    def shortHelpString(self) -> str:
        return tr(
            "For every block, estimates the grade that it would have in each domain. These grades are then weighted by "
            "the probability that the block is in each domain.\n\nUse it instead of grade shells or uncertain "
            "wireframes. It respects the domains without making false sharp contacts, and its variance includes the "
            "uncertainty of the contact. The output 'Points' also has the estimate for each domain."
        )

    def method_parameters(self) -> list[Any]:
        return [
            *sample_parameters(),
            *domain_parameters(),
            model_parameter(
                tr("Give one model for all the grades together, or sill matrices with a row for each domain.")
            ),
            *advanced(
                text(
                    "INDICATOR_MODEL",
                    tr("Variogram model of the domain indicators"),
                    tr(
                        "The same kind of model as for indicator cokriging. If it is empty, it is fitted, or it takes "
                        "the shape of the grade's model."
                    ),
                )
            ),
        ]

    def raster_outputs(self) -> list[Any]:
        return [*grade_outputs(), *probability_outputs()]

    def estimator(self, call: Call, shared: dict[str, Any]) -> Estimator:
        return DomainWeightedKriging(
            cutoffs=call.numbers("CUTOFFS"),
            indicator_model=call.text("INDICATOR_MODEL") or None,
            each_domain=any(map(call.has, ("OUTPUT_POINTS", "TARGETS", "OUTPUT_VALIDATION"))),
            known_domains=solids_are_domains(call),
            **shared,
        )
