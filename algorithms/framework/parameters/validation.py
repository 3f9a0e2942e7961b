"""The parameters and number outputs of validation."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsRasterLayer

from ....core.runtime.log import OreKrigeError
from ....core.validation.schemes import LEAVE_ONE_OUT, SCHEMES
from ....core.validation.scoring import ValidationScore
from ...reading.features import Source
from ...reading.target_input import PointSettings
from ...translation import tr
from ..call import Call
from .definitions import advanced, choice, field, number, source
from .domains import domains_are_known
from .targets import point_settings


@dataclass(frozen=True)
class ValidationSettings:
    scheme: str | None
    """The way in which samples are held out, or None if they are not."""
    folds: int
    holdout: float
    """The share of the samples that a random hold-out takes."""
    seed: int
    truth: PointSettings | None
    """Points with true values, to validate on instead."""
    truth_field: str
    """The field of the true values. It is empty if it is named like the samples' field."""
    cutoffs: Sequence[float]
    domains_are_known: bool
    domain_raster: QgsRasterLayer | None
    secondary_fields: Sequence[str]
    """The samples' secondary fields that the true points must have too."""

    @property
    def truth_source(self) -> Source | None:
        return None if self.truth is None else self.truth.source


def validation_parameters(default_title: str, default_help: str) -> list[Any]:
    """The parameter VALIDATION, whose first option the algorithm describes, and then the advanced ones."""
    return [
        choice(
            "VALIDATION",
            tr("Cross-validation"),
            default_help
            + " "
            + tr(
                "For drillholes, choose 'Leave a hole out' or 'K-fold'. 'Leave one out' makes every method look too "
                "good, because each sample has close neighbours in its own hole. 'K-fold' and 'Random hold-out' fit "
                "the variogram again without the samples that are left out. The other two keep it."
            ),
            [default_title, tr("Leave one out"), tr("Leave a hole out"), tr("K-fold"), tr("Random hold-out")],
        ),
        *advanced(
            number(
                "FOLDS",
                tr("Number of folds"),
                tr(
                    "For 'K-fold': the number of groups that are left out in turn. A group is made of whole holes or, "
                    "without holes, of areas."
                ),
                5,
                minimum=2,
                whole=True,
            ),
            number(
                "HOLDOUT",
                tr("Samples to leave out (%)"),
                tr("For 'Random hold-out': the percentage of the samples that are left out and then estimated."),
                20,
                minimum=0,
                maximum=99,
            ),
            number(
                "SEED",
                tr("Random seed"),
                tr("The same seed always leaves out the same samples."),
                0,
                minimum=0,
                whole=True,
            ),
            source(
                "TRUTH",
                tr("Check samples with true grades"),
                tr(
                    "Points that are not used in the estimate, such as blast holes. The estimate is compared with "
                    "them, instead of by cross-validation."
                ),
                optional=True,
            ),
            field(
                "TRUTH_FIELD",
                tr("Grade field of the check samples"),
                tr("It is needed only if its name differs from the grade field of the samples."),
                "TRUTH",
            ),
            field(
                "TRUTH_Z_FIELD",
                tr("Elevation field of the check samples"),
                tr("It is needed only if the check samples have no Z."),
                "TRUTH",
            ),
        ),
    ]


def validation_settings(call: Call, *, with_secondary_fields: bool) -> ValidationSettings:
    scheme, truth = (None, *SCHEMES)[call.choice("VALIDATION")], point_settings(call, "TRUTH", "TRUTH_Z_FIELD")
    if scheme is not None and truth is not None:
        raise OreKrigeError(tr("Validate with `truth` or with `validation`, not both. Clear one of them."))
    if scheme is None and truth is None and call.has("OUTPUT_VALIDATION"):
        scheme = LEAVE_ONE_OUT
    holdout = call.number("HOLDOUT") or 0.0
    return ValidationSettings(
        scheme=scheme,
        folds=call.integer("FOLDS"),
        # Under 1% is of no use, so such a number is meant as a share of 1.
        holdout=holdout if holdout < 1 else holdout / 100,
        seed=call.integer("SEED"),
        truth=truth,
        truth_field=call.field("TRUTH_FIELD"),
        cutoffs=call.numbers("CUTOFFS"),
        domains_are_known=domains_are_known(call),
        domain_raster=call.raster("DOMAIN_RASTER"),
        secondary_fields=call.fields("SECONDARY_FIELDS") if with_secondary_fields else (),
    )


def error_outputs(rasters: Collection[str]) -> list[Any]:
    """The measures of an estimator that has these raster outputs."""
    titles = {
        "ME": tr("Mean error (estimate minus truth)"),
        "MAE": tr("Mean absolute error"),
        "RMSE": tr("Root mean squared error"),
        "R": tr("Correlation of estimate and truth"),
    }
    if "OUTPUT_DOMAIN" in rasters:
        titles["ACCURACY"] = tr("Fraction of samples with the correct domain")
    if "OUTPUT_PROBABILITY" in rasters:
        titles["BRIER"] = tr("Brier score, averaged over the domains or cutoffs")
    return [QgsProcessingOutputNumber(name, title) for name, title in titles.items()]


def error_results(score: ValidationScore) -> dict[str, float | None]:
    """The values of `error_outputs` that the score has."""
    measures = dict(zip(("ME", "MAE", "RMSE", "R"), score.grade.errors[1:])) if score.grade else {}
    if score.confusion:
        measures["ACCURACY"] = score.confusion.accuracy
    if score.probability:
        measures["BRIER"] = score.probability.brier
    return {name: None if math.isnan(value) else float(value) for name, value in measures.items()}
