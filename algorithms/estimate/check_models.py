"""The check models: nearest neighbour and inverse distance."""

from __future__ import annotations

from typing import Any

from ...core import InverseDistance, NearestNeighbour
from ...core.engine.search import Search
from ...core.estimators.base import Estimator
from ...core.geology.sites import SolidUse
from ...core.runtime.log import OreKrigeError
from ..framework.call import Call
from ..framework.estimator import EstimatorAlgorithm
from ..framework.parameters.definitions import advanced, number
from ..framework.parameters.domains import (
    domain_field_parameter,
    domain_settings,
    domain_settings_parameter,
    domains_are_known,
    known_domain_parameters,
    unlogged_parameter,
)
from ..framework.parameters.estimate_outputs import estimate_output, parts_output
from ..framework.parameters.samples import sample_parameters
from ..translation import tr


class CheckModelAlgorithm(EstimatorAlgorithm):
    """An estimator with no variogram and no variance, which may keep within known domains."""

    USES_VARIOGRAM = False
    SOLID_USE = SolidUse.DOMAINS

    def method_parameters(self) -> list[Any]:
        domain_help = tr(
            "Each block then uses only the samples of its own domain. The domains of the blocks must be known, from "
            "solids or from a raster."
        )
        return [
            *sample_parameters(),
            *advanced(domain_field_parameter(domain_help), unlogged_parameter(), domain_settings_parameter()),
            *known_domain_parameters(),
        ]

    def raster_outputs(self) -> list[Any]:
        return [estimate_output(), parts_output()]

    def domain_arguments(self, call: Call, search: Search) -> dict[str, Any]:
        if call.has("DOMAIN_FIELD") and not domains_are_known(call):
            raise OreKrigeError(
                tr(
                    "This method does not estimate domains, so `domain_field` needs the domain of each location. Set "
                    "`solids`, `domain_raster` or `target_domain_field`, or clear `domain_field`."
                )
            )
        return {"known_domains": domains_are_known(call), "domain_settings": domain_settings(call, search)}


class NearestNeighbourAlgorithm(CheckModelAlgorithm):
    ID = "nearestneighbour"

    def displayName(self) -> str:
        return tr("Nearest neighbour")

    def shortHelpString(self) -> str:
        return tr(
            "Gives each block the grade of its nearest sample. The mean of this model is a declustered mean of the "
            "samples, so technical reports use it to check a kriged model. With no cutoff, the two means should agree "
            "within about 5%.\n\nUse the same grid, search, top cut and domains as for the kriged model. Use "
            "composites that are about as long as a bench is high. It does not smooth at all, so its grade above a "
            "cutoff is too high. If you give a search ellipsoid, distances are scaled by its shape."
        )

    def estimator(self, call: Call, shared: dict[str, Any]) -> Estimator:
        return NearestNeighbour(**self.domain_arguments(call, shared["search"]), **shared)


class InverseDistanceAlgorithm(CheckModelAlgorithm):
    ID = "inversedistance"

    def displayName(self) -> str:
        return tr("Inverse distance")

    def shortHelpString(self) -> str:
        return tr(
            "Estimates a grade as a weighted mean of the samples that the search finds. The weight is 1 divided by a "
            "power of the distance. Technical reports show it beside the kriged model as a check. It is also useful "
            "when no variogram can be fitted.\n\nIt gives no variance and does not decluster, so limit the samples per "
            "hole or per octant. If you give a search ellipsoid, distances are scaled by its shape."
        )

    def method_parameters(self) -> list[Any]:
        help_text = tr("A higher power gives the nearest samples more weight and smooths less. 2 and 3 are usual.")
        return [*super().method_parameters(), number("POWER", tr("Power of the distance"), help_text, 2, minimum=0)]

    def estimator(self, call: Call, shared: dict[str, Any]) -> Estimator:
        return InverseDistance(
            power=call.number("POWER") or 0.0, **self.domain_arguments(call, shared["search"]), **shared
        )
