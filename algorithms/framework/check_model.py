"""What the algorithms of the check models share."""

from __future__ import annotations

from typing import Any

from ...core.engine.search import Search
from ...core.geology.sites import SolidUse
from ...core.runtime.log import OreKrigeError
from ..translation import tr
from .call import Call
from .estimator import EstimatorAlgorithm
from .parameters.definitions import advanced
from .parameters.domains import (
    domain_field_parameter,
    domain_settings,
    domain_settings_parameter,
    domains_are_known,
    known_domain_parameters,
    unlogged_parameter,
)
from .parameters.estimate_outputs import estimate_output, parts_output
from .parameters.samples import sample_parameters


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
