"""The parameters that classify blocks by simulated panels."""

from __future__ import annotations

from typing import Any

from ....core.resources.panels import PanelRule, PanelSettings
from ....core.runtime.errors import OreKrigeError
from ...translation import tr
from ..call import Call
from .definitions import advanced, made_optional, number, raster_parameter, text
from .masses import proportions_parameter


def realisations_parameter(help_text: str) -> Any:
    return raster_parameter(
        "REALISATIONS",
        tr("Realisations"),
        f"{tr('The realisations of a conditional simulation on the same grid.')} {help_text}",
    )


def panel_parameters() -> list[Any]:
    edges = tr("Give its edges along the grid's X, Y and Z, in map units, such as 100, 100, 30.")
    return advanced(
        realisations_parameter(tr("A block must then also lie in a panel whose grade is known well enough.")),
        text("MEASURED_PANEL", tr("Panel for measured"), tr("It is usually three months of production.") + f" {edges}"),
        text("INDICATED_PANEL", tr("Panel for indicated"), tr("It is usually one year of production.") + f" {edges}"),
        made_optional(
            number(
                "PRECISION", tr("Precision (%)"), tr("The grade of a panel may differ from its mean by this much."), 15
            )
        ),
        made_optional(
            number(
                "CONFIDENCE",
                tr("Confidence (%)"),
                tr("The grade must be within the precision with this probability."),
                90,
            )
        ),
        proportions_parameter(),
    )


def panel_settings(call: Call) -> PanelSettings | None:
    measured, indicated = call.numbers("MEASURED_PANEL"), call.numbers("INDICATED_PANEL")
    if (realisations := call.raster_model("REALISATIONS")) is not None:
        rule = PanelRule(measured, indicated, call.number("PRECISION") or 0.0, call.number("CONFIDENCE") or 0.0)
        return PanelSettings(realisations, call.raster_model("PROPORTIONS"), rule)
    if measured or indicated:
        raise OreKrigeError(tr("Panels need `realisations`. Give those that 'Conditional simulation' wrote."))
    return None
