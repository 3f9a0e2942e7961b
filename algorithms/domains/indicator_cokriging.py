"""Indicator cokriging."""

from __future__ import annotations

from typing import Any

from ...core import IndicatorCokriging
from ...core.estimators.base import Estimator
from ...core.geology.sites import SolidUse
from ..framework.call import Call
from ..framework.estimator import EstimatorAlgorithm
from ..framework.parameters.definitions import advanced
from ..framework.parameters.domains import domain_parameters
from ..framework.parameters.estimate_outputs import probability_outputs
from ..framework.parameters.model import independent_parameter, model_parameter, variant_argument, variant_parameter
from ..framework.parameters.samples import sample_parameters
from ..translation import tr


class IndicatorCokrigingAlgorithm(EstimatorAlgorithm):
    ID = "indicatorcokriging"
    SOLID_USE = SolidUse.CATEGORIES

    def displayName(self) -> str:
        return tr("Indicator cokriging")

    def shortHelpString(self) -> str:
        return tr(
            "Maps domains from logged categories or from grade cutoffs. It gives the probability of each domain, the "
            "most probable domain, and how uncertain that is.\n\nUse it instead of drawing contacts by hand, or to see "
            "how uncertain your drawn contacts are. The grade field is needed only with cutoffs."
        )

    def method_parameters(self) -> list[Any]:
        return [
            *sample_parameters(field_optional=True),
            *domain_parameters(),
            model_parameter(
                tr(
                    "Give sill matrices with a row for every domain except the last, or one model whose shape is used "
                    "for all the domains."
                )
            ),
            *advanced(variant_parameter(tr("Automatic chooses ordinary.")), independent_parameter()),
        ]

    def raster_outputs(self) -> list[Any]:
        return probability_outputs()

    def estimator(self, call: Call, shared: dict[str, Any]) -> Estimator:
        return IndicatorCokriging(
            cutoffs=call.numbers("CUTOFFS"), independent=call.flag("INDEPENDENT"), **variant_argument(call), **shared
        )
