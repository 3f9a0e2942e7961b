"""Collocated cokriging."""

from __future__ import annotations

from typing import Any

from ...core import CollocatedCokriging
from ...core.estimators.base import Estimator
from ...core.estimators.collocated import VARIANTS
from ..framework.call import Call
from ..framework.estimator import EstimatorAlgorithm
from ..framework.parameters.definitions import advanced, choice, number
from ..framework.parameters.model import chosen_transform, mean_parameter, model_parameter, transform_parameter
from ..framework.parameters.samples import dense_secondary_parameters, sample_parameters
from ..translation import tr


class CollocatedCokrigingAlgorithm(EstimatorAlgorithm):
    ID = "collocatedcokriging"

    def displayName(self) -> str:
        return tr("Collocated cokriging")

    def shortHelpString(self) -> str:
        return tr(
            "Estimates a grade from its samples and from the value of a secondary variable at the block itself. The "
            "stronger their correlation, the more weight the secondary variable gets. Only the variogram of the grade "
            "is needed.\n\nUse it when the secondary variable is known everywhere, but is noisy or follows the grade "
            "only in part. Several secondary variables are combined by regression.\n\nWith an automatic model, a "
            "secondary variable that does not help in cross-validation is dropped or gets less weight. The report says "
            "whether it was worth using."
        )

    def method_parameters(self) -> list[Any]:
        return [
            *sample_parameters(),
            *dense_secondary_parameters(),
            model_parameter(),
            transform_parameter(tr("With no model, it takes the choice that does better in cross-validation.")),
            *advanced(
                choice(
                    "VARIANT",
                    tr("Type of cokriging"),
                    tr(
                        "Simple uses known means. Intrinsic also uses the secondary variable at the samples, which is "
                        "often better. Ordinary lets the mean change from place to place."
                    ),
                    [tr("Simple"), tr("Intrinsic"), tr("Ordinary")],
                ),
                number(
                    "CORRELATION",
                    tr("Correlation"),
                    tr(
                        "The correlation between the grade and the secondary variable. If it is empty, it is "
                        "calculated from the samples."
                    ),
                    minimum=-1,
                    maximum=1,
                ),
                mean_parameter(),
                number(
                    "SECONDARY_MEAN",
                    tr("Mean of the secondary variable"),
                    tr("If it is empty, the declustered mean at the samples is used."),
                ),
                number(
                    "SECONDARY_VARIANCE",
                    tr("Variance of the secondary variable"),
                    tr("If it is empty, the declustered variance at the samples is used."),
                ),
            ),
        ]

    def estimator(self, call: Call, shared: dict[str, Any]) -> Estimator:
        return CollocatedCokriging(
            variant=VARIANTS[call.choice("VARIANT")],
            correlation=call.number("CORRELATION"),
            mean=call.number("MEAN"),
            secondary_mean=call.number("SECONDARY_MEAN"),
            secondary_variance=call.number("SECONDARY_VARIANCE"),
            transform=chosen_transform(call),
            **shared,
        )
