"""The simulated range of a resource statement, as a table."""

from __future__ import annotations

from typing import Any

from ...core.resources.grades import Quantity
from ...core.resources.ranges import PERCENTILES, Ranges
from ...core.resources.units import IN_OUNCES, TROY_OUNCES_PER_TONNE
from ..translation import tr


def range_quantities(ranges: Ranges) -> list[Quantity]:
    """Their values are (percentiles, lines)."""
    name, unit = ranges.grade.name, ranges.grade.unit
    title, in_ounces = tr("Contained {}").format(name), unit in IN_OUNCES
    return [
        Quantity("tonnes", tr("Rock"), "t", ranges.tonnes),
        Quantity("grade", name, unit, ranges.grades, is_grade=True),
        Quantity("metal", title, "t", ranges.metal, is_printed=not in_ounces),
        *([Quantity("ounces", title, "oz", ranges.metal * TROY_OUNCES_PER_TONNE)] if in_ounces else []),
    ]


def range_table(ranges: Ranges) -> tuple[dict[str, Any], dict[str, str]]:
    """The columns at full precision, and their aliases."""
    table: dict[str, Any] = {"domain": ranges.domains, "class": ranges.classes}
    aliases = {}
    for quantity in range_quantities(ranges):
        for percent, values in zip(PERCENTILES, quantity.values):
            table[f"{quantity.field}_p{percent}"] = values
            aliases[f"{quantity.field}_p{percent}"] = f"{quantity.heading()}, P{percent}"
    return table, aliases
