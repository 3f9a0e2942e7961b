"""Kriging with external drift."""

from __future__ import annotations

from typing import Any

from ...core import ExternalDriftKriging
from ...core.estimators.base import Estimator
from ...core.estimators.drift import SLOPES
from ..framework.call import Call
from ..framework.estimator import EstimatorAlgorithm
from ..framework.parameters.definitions import advanced, choice
from ..framework.parameters.model import chosen_transform, model_parameter, transform_parameter
from ..framework.parameters.samples import dense_secondary_parameters, sample_parameters
from ..translation import tr


class ExternalDriftKrigingAlgorithm(EstimatorAlgorithm):
    ID = "externaldriftkriging"

    def displayName(self) -> str:
        return tr("External drift kriging")

    def shortHelpString(self) -> str:
        return tr(
            "Estimates a grade whose local mean follows one or more secondary variables (the drift). These must be "
            "known everywhere, such as a map or block model of the sulphide factor.\n\nUse it when the holes are far "
            "apart and the geophysics clearly follows the grade. A block is not estimated if a secondary variable has "
            "no value there.\n\nWith an automatic model, a secondary variable that does not help in cross-validation "
            "is dropped or gets less weight. The report says whether it was worth using."
        )

    def method_parameters(self) -> list[Any]:
        return [
            *sample_parameters(),
            *dense_secondary_parameters(),
            model_parameter(tr("Here the model describes the residuals, which are the grades minus the drift.")),
            transform_parameter(tr("With no model, it takes the choice that does better in cross-validation.")),
            *advanced(
                choice(
                    "DRIFT_SLOPE",
                    tr("Slope of the drift"),
                    tr(
                        "Local is the classical method: it fits the grade to the drift again for each block. Overall "
                        "fits it once, which is more stable if the holes are far apart. Automatic chooses local for a "
                        "typed model. Otherwise it chooses overall if that is clearly better in cross-validation."
                    ),
                    [tr("Automatic"), tr("Local"), tr("Overall")],
                )
            ),
        ]

    def estimator(self, call: Call, shared: dict[str, Any]) -> Estimator:
        return ExternalDriftKriging(
            slope=(None, *SLOPES)[call.choice("DRIFT_SLOPE")], transform=chosen_transform(call), **shared
        )
