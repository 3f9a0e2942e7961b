"""The parameters of a resource: the grades of its statement, and the simulated panels that classify it."""

from __future__ import annotations

import re
from typing import Any

from ....core.resources.grades import GradeSettings
from ....core.resources.panels import PanelRule, PanelSettings
from ....core.runtime.log import OreKrigeError
from ...translation import tr
from ..call import Call
from .definitions import advanced, made_optional, number, raster_parameter, text
from .masses import proportions_parameter


def grade_parameters() -> list[Any]:
    """The parameters GRADE_UNITS, CUTOFF and EQUIVALENT, and then the advanced ones."""
    return [
        text(
            "GRADE_UNITS",
            tr("Units of the grades"),
            tr(
                "One unit for each grade, in the same order: %, ppm, g/t, ppb or oz/ton. If it is empty, the units are "
                "read from the names of the grades, such as Au_gpt or Zn_pct."
            ),
        ),
        number(
            "CUTOFF",
            tr("Cutoff"),
            tr(
                "Rock at or above this grade is counted. It applies to the first grade, or to the equivalent grade if "
                "you give factors."
            ),
            0,
        ),
        text(
            "EQUIVALENT",
            tr("Factors of an equivalent grade"),
            tr(
                "One factor for each grade, in the same order. For copper in % and gold in g/t, the factors 1, 0.7 "
                "apply the cutoff to copper + 0.7 × gold. The factors 0, 1 apply it to the second grade. Include "
                "prices and recoveries in the factors."
            ),
        ),
        *advanced(
            text(
                "FIELDS",
                tr("Grade fields"),
                tr(
                    "For one model that holds several grades: their names, such as cu, au. If it is empty, the "
                    "estimate is used."
                ),
            ),
            text(
                "GRADE_NAMES",
                tr("Names of the grades"),
                tr(
                    "The names to show in the headings, in the same order, such as Cu, Au. If it is empty, the names "
                    "of the estimated fields are used."
                ),
            ),
        ),
    ]


def grade_settings(call: Call) -> GradeSettings:
    units = call.text("GRADE_UNITS").lower().replace(",", " ").replace(";", " ").split()
    return GradeSettings(
        _names(call.text("FIELDS")), _names(call.text("GRADE_NAMES")), units, call.numbers("EQUIVALENT")
    )


def _names(typed: str) -> list[str]:
    return [name.strip() for name in re.split("[,;]", typed) if name.strip()]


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
