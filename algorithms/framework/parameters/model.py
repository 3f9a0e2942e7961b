"""The parameters of the variogram model, and of the form of kriging that uses it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputString

from ....core.models.files import write_model
from ....core.models.model import Model, Transform
from ....core.models.summary import is_readable_in_full, model_lines
from ...translation import tr
from ..call import Call
from .definitions import advanced, choice, file_output, flag, number, text


def model_parameter(help_text: str = "") -> Any:
    return text(
        "MODEL",
        tr("Variogram model"),
        tr(
            "Leave it empty to fit a model automatically. Or make one in the modeller, choose a model file, or type "
            "the partial sills and practical ranges: 0.1 nugget + 0.9 spherical(150, 70, 30; 35, -25, 40). The numbers "
            "after the semicolon are azimuth, dip and rake."
        )
        + (f" {help_text}" if help_text else ""),
    )


def model_outputs(*, by_default: bool = False) -> list[Any]:
    return [
        file_output(
            "OUTPUT_MODEL",
            tr("Model file"),
            tr("The variogram model, with the variables that it was fitted for. You can use it in a later run."),
            tr("Model files (*.json)"),
            by_default=by_default,
        ),
        QgsProcessingOutputString("MODEL_TEXT", tr("Model text")),
    ]


def transform_parameter(automatic: str) -> Any:
    help_text = tr(
        "Normal scores reduce the effect of a few very high grades. The result is transformed back to a mean grade, "
        "not a median. Automatic uses the transform that the variogram model was fitted for, and none for a typed "
        "model."
    )
    options = [tr("Automatic"), tr("None"), tr("Normal scores")]
    return advanced(choice("TRANSFORM", tr("Transform of the grades"), f"{help_text} {automatic}", options))[0]


def chosen_transform(call: Call) -> Transform | None:
    return (None, *Transform)[call.choice("TRANSFORM")]


def mean_parameter() -> Any:
    return number(
        "MEAN",
        tr("Mean grade"),
        tr("The known mean grade. If it is empty, the declustered mean of the samples is used."),
    )


def variant_parameter(automatic: str) -> Any:
    help_text = tr(
        "Simple cokriging uses one mean everywhere. Ordinary cokriging lets the mean change from place to place."
    )
    return choice(
        "VARIANT", tr("Type of cokriging"), f"{help_text} {automatic}", [tr("Automatic"), tr("Simple"), tr("Ordinary")]
    )


def variant_argument(call: Call) -> dict[str, str]:
    """The core's `variant` argument, or nothing if its default is wanted."""
    return ({}, {"variant": "simple"}, {"variant": "ordinary"})[call.choice("VARIANT")]


def independent_parameter() -> Any:
    return flag(
        "INDEPENDENT",
        tr("Krige each variable separately"),
        tr("Ignores the cross variograms. Use it to see how much cokriging improves the result."),
    )


def publish_model(call: Call, model: Model) -> None:
    for line in model_lines(model, tr("The variogram"), "`model`"):
        call.log.info(line)
    if not is_readable_in_full(model) and not call.has("MODEL"):
        call.log.info(tr("To use this variogram again, save it with `output_model` and give that file as `model`."))
    if model.secondary_weights and not call.has("MODEL"):
        message = tr(
            "If you type that text as `model`, every secondary is used in full. To keep the weights of this run, save "
            "the model with `output_model` and give that file."
        )
        call.log.info(message)
    call.results["MODEL_TEXT"] = str(model)
    if path := call.file_output("OUTPUT_MODEL"):
        write_model(model, path)
