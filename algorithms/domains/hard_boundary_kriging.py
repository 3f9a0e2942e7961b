"""Kriging within hard boundaries."""

from __future__ import annotations

from typing import Any

from ...core import HardBoundaryKriging
from ...core.estimators.base import Estimator
from ...core.geology.sites import SolidUse
from ..framework.call import Call
from ..framework.estimator import EstimatorAlgorithm
from ..framework.parameters.definitions import advanced, number
from ..framework.parameters.domains import (
    domain_parameters,
    domain_settings,
    domain_settings_parameter,
    domains_are_known,
    known_domain_parameters,
)
from ..framework.parameters.estimate_outputs import domain_output, grade_outputs, parts_output
from ..framework.parameters.model import model_parameter
from ..framework.parameters.samples import sample_parameters
from ..translation import tr


class HardBoundaryKrigingAlgorithm(EstimatorAlgorithm):
    ID = "hardboundarykriging"
    SOLID_USE = SolidUse.DOMAINS

    def displayName(self) -> str:
        return tr("Hard-boundary kriging")

    def shortHelpString(self) -> str:
        return tr(
            "Puts each block in one domain, and kriges it from the samples of that domain only.\n\nUse it when the "
            "contacts are sharp and well known, and give the domains as solids or as a raster. With solids, a block "
            "that is cut by a contact keeps the grade of each part.\n\nIf the boundaries must be estimated, especially "
            "between grade classes, the result is usually worse than with no domains, and its variance is too small. "
            "Use domain-weighted kriging then."
        )

    def method_parameters(self) -> list[Any]:
        return [
            *sample_parameters(),
            *domain_parameters(),
            model_parameter(tr("Give one model for all the domains, or sill matrices with a row for each domain.")),
            *known_domain_parameters(),
            *advanced(
                number(
                    "SOFT_DISTANCE",
                    tr("Soft-boundary distance"),
                    tr(
                        "Each domain also uses the samples of other domains that are within this distance of its own "
                        "samples. 0 keeps the boundaries hard."
                    ),
                    0,
                    minimum=0,
                ),
                domain_settings_parameter(),
            ),
        ]

    def raster_outputs(self) -> list[Any]:
        return [*grade_outputs(), domain_output(), parts_output()]

    def estimator(self, call: Call, shared: dict[str, Any]) -> Estimator:
        return HardBoundaryKriging(
            cutoffs=call.numbers("CUTOFFS"),
            known_domains=domains_are_known(call),
            soft_distance=call.number("SOFT_DISTANCE") or 0.0,
            domain_settings=domain_settings(call, shared["search"]),
            **shared,
        )
