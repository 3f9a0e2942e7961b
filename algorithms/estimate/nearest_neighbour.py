"""The nearest-neighbour model."""

from __future__ import annotations

from typing import Any

from ...core import NearestNeighbour
from ...core.estimators.base import Estimator
from ..framework.call import Call
from ..framework.check_model import CheckModelAlgorithm
from ..translation import tr


class NearestNeighbourAlgorithm(CheckModelAlgorithm):
    ID = "nearestneighbour"

    def displayName(self) -> str:
        return tr("Nearest neighbour")

    def shortHelpString(self) -> str:
        return tr(
            "Gives each block the grade of its nearest sample. The mean of this model is a declustered mean of the "
            "samples, so technical reports use it to check a kriged model. With no cutoff, the two means should agree "
            "within 5%, or within up to 10% if the samples are few or erratic.\n\nUse the same grid, search, top cut "
            "and domains as for the kriged model. Use composites that are about as long as a bench is high. It does "
            "not smooth at all, so its grade above a cutoff is too high. If you give a search ellipsoid, distances are "
            "scaled by its shape."
        )

    def estimator(self, call: Call, shared: dict[str, Any]) -> Estimator:
        return NearestNeighbour(**self.domain_arguments(call, shared["search"]), **shared)
