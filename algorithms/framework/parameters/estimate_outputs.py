"""The outputs of an estimator."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessing, QgsProcessingOutputLayerDefinition

from ....core.prediction import ColumnRole
from ...translation import tr
from ...writing.estimate_sinks import EstimateOutputs
from ..call import Call
from .definitions import raster_output

_RASTER_ROLES = {
    "OUTPUT": ColumnRole.ESTIMATE,
    "OUTPUT_VARIANCE": ColumnRole.VARIANCE,
    "OUTPUT_STANDARD_ERROR": ColumnRole.STANDARD_ERROR,
    "OUTPUT_PROPORTION": ColumnRole.PROPORTION,
    "OUTPUT_PARTS": ColumnRole.PART_GRADE,
    "OUTPUT_PROBABILITY": ColumnRole.PROBABILITY,
    "OUTPUT_DOMAIN": ColumnRole.DOMAIN,
    "OUTPUT_DOUBT": ColumnRole.DOUBT,
    "OUTPUT_ORE": ColumnRole.ORE,
    "OUTPUT_RECOVERY": ColumnRole.RECOVERY,
    "OUTPUT_QUALITY": ColumnRole.QUALITY,
    "OUTPUT_QUANTILES": ColumnRole.QUANTILE,
    "OUTPUT_REALISATIONS": ColumnRole.REALISATION,
}


def estimate_output() -> Any:
    return raster_output(
        "OUTPUT", tr("Estimate"), tr("The estimated grade. A 3D model has a band for each bench, from the top down.")
    )


def grade_outputs() -> list[Any]:
    return [
        estimate_output(),
        raster_output(
            "OUTPUT_VARIANCE",
            tr("Variance"),
            tr("The kriging variance, in the units of the grade squared. It is high where the samples are far away."),
        ),
        raster_output(
            "OUTPUT_STANDARD_ERROR",
            tr("Standard error"),
            tr(
                "The likely size of the error, in the units of the grade. Unlike the variance, it allows for the local "
                "grade, and is scaled to the errors that cross-validation finds."
            ),
            by_default=False,
        ),
    ]


def quality_output() -> Any:
    return raster_output(
        "OUTPUT_QUALITY",
        tr("Quality"),
        tr(
            "For each block: the distance to the nearest sample, the search pass, and the number of holes and samples "
            "used. Most kriging methods add the slope of regression and the kriging efficiency. The points get these "
            "fields too."
        ),
        by_default=False,
    )


def domain_output() -> Any:
    return raster_output(
        "OUTPUT_DOMAIN",
        tr("Domain"),
        tr("The known or most probable domain of each block, with the names of the domains."),
    )


def proportion_output() -> Any:
    return raster_output(
        "OUTPUT_PROPORTION",
        tr("Proportions"),
        tr(
            "The fraction of each block that is inside each solid and below the ground. You need it to count the "
            "tonnes inside solids."
        ),
        by_default=False,
    )


def parts_output() -> Any:
    return raster_output(
        "OUTPUT_PARTS",
        tr("Grades of the parts"),
        tr(
            "The grade of the part of each block that is inside each solid. The bands are in the same order as the "
            "proportions."
        ),
        by_default=False,
    )


def probability_outputs() -> list[Any]:
    return [
        domain_output(),
        raster_output(
            "OUTPUT_PROBABILITY",
            tr("Probabilities"),
            tr("The probability of each domain. There is a band for each domain and bench."),
        ),
        raster_output(
            "OUTPUT_DOUBT",
            tr("Doubt"),
            tr(
                "How uncertain the domain is: 0 where one domain is certain, and 1 where all are equally likely. High "
                "values show where more drilling would help."
            ),
            by_default=False,
        ),
    ]


def estimate_outputs(call: Call) -> EstimateOutputs:
    rasters = {role: output for name, role in _RASTER_ROLES.items() if (output := call.output(name))}
    if rasters and call.has("TARGETS"):
        # Estimates at points cannot go into the rasters that were asked for, and must not be lost.
        temporary = QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, call.context.project())
        call.set_default("OUTPUT_POINTS", temporary)
    return EstimateOutputs(rasters, call.output("OUTPUT_POINTS"), call.has("OUTPUT_REPORT"), call.has("OUTPUT_TONNAGE"))
