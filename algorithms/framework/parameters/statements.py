"""The parameters that say which grades a resource statement has, and what its cutoff applies to."""

from __future__ import annotations

import re
from typing import Any

from ....core.resources.grades import GradeSettings
from ...translation import tr
from ..call import Call
from .definitions import advanced, number, text


def grade_parameters() -> list[Any]:
    """GRADE_UNITS, CUTOFF and EQUIVALENT, then the advanced ones."""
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
