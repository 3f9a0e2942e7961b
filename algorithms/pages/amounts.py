"""Figures as a manager reads them: three significant digits, and tonnes in kt or Mt."""

from __future__ import annotations

import math

from ...core.arithmetic import significant
from .page import Rounded

_MULTIPLES = ((1e6, "M"), (1e3, "k"), (1.0, ""))


def to_digits(value: float, digits: int = 3) -> Rounded:
    """A number to so many significant figures, with the zeros that show them, and never with an exponent."""
    if not math.isfinite(value) or value == 0:
        return Rounded("0" if value == 0 else "–")
    value = significant(value, digits)
    return Rounded(f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}")


def multiple_for(largest: float) -> tuple[float, str]:
    """The divisor and the prefix of its unit: thousands or millions, if the largest amount has at least ten of them."""
    return next((entry for entry in _MULTIPLES if largest >= 10 * entry[0]), _MULTIPLES[-1])


def amount(value: float, unit: str = "t", digits: int = 3) -> str:
    """An amount with its unit, as in '1.25 Mt'."""
    size, prefix = multiple_for(10 * significant(value, digits))
    return f"{to_digits(value / size, digits)} {prefix}{unit}"
