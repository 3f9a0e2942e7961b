"""The parameters that say which numbers are not measurements: codes for a missing value, and negative grades."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ....core.tables.negatives import MISSING_CODES, Negatives
from ....core.tables.numbers import parse_number_list
from ...translation import tr
from ..call import Call
from .definitions import choice, text


def missing_values_parameter() -> Any:
    return text(
        "MISSING_VALUES",
        tr("Codes for a missing value"),
        tr(
            "Numbers that mean 'not measured', such as -1, 9999. They apply to every column of values. If it is empty, "
            "-99, -999, -5555 and similar codes are read as missing, but only in a column that has no other negative "
            "values. Type none to read every number as a measurement."
        ),
    )


def missing_codes(call: Call) -> Sequence[float]:
    """The codes for `read_numbers`. Do not copy them: it tells the usual codes from a typed list by identity."""
    typed = call.text("MISSING_VALUES")
    if not typed:
        return MISSING_CODES
    return () if typed.lower() == "none" else parse_number_list(typed, "`missing_values`")


def negatives_parameter(default: Negatives) -> Any:
    return choice(
        "NEGATIVES",
        tr("Negative values"),
        tr(
            "Laboratories often write -0.01 for 'below a detection limit of 0.01'. This can be read as half the limit, "
            "0.005. Automatic does that, unless a column has so many different negative values that they must be real."
        ),
        [tr("Automatic"), tr("Below detection: half their size"), tr("Missing"), tr("Keep as they are")],
        int(default),
    )
