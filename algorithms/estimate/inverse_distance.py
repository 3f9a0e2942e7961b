"""Inverse distance weighting."""

from __future__ import annotations

from typing import Any

from ...core import InverseDistance
from ...core.estimators.base import Estimator
from ..framework.call import Call
from ..framework.check_model import CheckModelAlgorithm
from ..framework.parameters.definitions import number
from ..translation import tr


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
