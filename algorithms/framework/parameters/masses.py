"""The parameters that say what a block weighs, and others that can vary from block to block."""

from __future__ import annotations

import re
from typing import Any

from ....core.resources.masses import MassSettings, PropertySettings
from ....core.resources.weighing import WeighingSettings
from ....core.runtime.log import OreKrigeError
from ...translation import tr
from ..call import Call
from .definitions import advanced, choice, number, raster_parameter, text

_METRES = (None, 1.0, 0.3048)
_GRADE_UNITS = ("%", "ppm", "g/t", None, "ppb", "oz/ton")
"""The units to choose from, where None is automatic. Saved Processing models store a position in this list."""
_NAME_AND_NUMBER = re.compile(r"([^=;]+)=\s*(\d+(?:[.,]\d+)?)\s*(?:[;,]|$)")


def mass_parameters() -> list[Any]:
    """The parameters DENSITY and THICKNESS, and then the advanced ones."""
    units = [tr("From the CRS"), tr("Metres"), tr("Feet")]
    return [
        number(
            "DENSITY",
            tr("Density (t/m³)"),
            tr(
                "The dry bulk density in tonnes per cubic metre, also for a model in feet. To convert a tonnage "
                "factor, divide 32.04 by the cubic feet per short ton. If it is empty, 2.7 is used, with a warning."
            ),
        ),
        number(
            "THICKNESS",
            tr("Thickness of a 2D model"),
            tr("The thickness in map units. A 2D model gives no tonnes without it."),
        ),
        *property_parameters("DENSITY", tr("Density field"), tr("Density raster"), tr("A density for each block.")),
        *property_parameters(
            "THICKNESS", tr("Thickness field"), tr("Thickness raster"), tr("A thickness for each cell of a 2D model.")
        ),
        *advanced(
            choice(
                "LENGTH_UNIT",
                tr("Unit of length"),
                tr(
                    "The unit of the coordinates, the bench heights and the thickness. Set it for a local grid that "
                    "has no coordinate system (CRS)."
                ),
                units,
            )
        ),
    ]


def grade_unit_parameter() -> Any:
    return choice(
        "GRADE_UNIT",
        tr("Unit of grade"),
        tr(
            "It is needed to calculate the metal. Automatic reads it from the name of the grade, such as "
            "Ag_ppm, Au_gpt or Zn_pct, and otherwise uses %. The unit oz/ton is troy ounces per short ton."
        ),
        [unit or tr("Automatic") for unit in _GRADE_UNITS],
        _GRADE_UNITS.index(None),
    )


def chosen_grade_unit(call: Call) -> str | None:
    """The chosen unit of grade, or None for automatic."""
    return _GRADE_UNITS[call.choice("GRADE_UNIT")]


def proportions_parameter() -> Any:
    return raster_parameter(
        "PROPORTIONS",
        tr("Proportions"),
        tr(
            "The raster of proportions from the estimate: the fraction of each block that is inside each solid and "
            "below the ground. Block points already hold their proportions."
        ),
    )


def domain_densities_parameter() -> Any:
    return text(
        "DOMAIN_DENSITIES",
        tr("Densities by domain"),
        tr("A density in t/m³ for each solid or domain, by its name, such as oxide=2.4; fresh=2.8."),
    )


def property_parameters(name: str, field_title: str, raster_title: str, help_text: str) -> list[Any]:
    """The advanced parameters `name`_FIELD and `name`_RASTER."""
    return advanced(
        text(f"{name}_FIELD", field_title, help_text + " " + tr("Type the name of a field or column of the model.")),
        raster_parameter(f"{name}_RASTER", raster_title, help_text + " " + tr("It is read at each block's centre.")),
    )


def mass_settings(call: Call) -> MassSettings:
    return MassSettings(
        density=call.size("DENSITY"),
        densities=property_settings(call, "DENSITY"),
        thickness=call.size("THICKNESS"),
        thicknesses=property_settings(call, "THICKNESS"),
        metres_per_unit=_METRES[call.choice("LENGTH_UNIT")],
        domain_densities=_domain_densities(call.text("DOMAIN_DENSITIES")),
    )


def weighing_settings(call: Call) -> WeighingSettings:
    return WeighingSettings(mass_settings(call), property_settings(call, "DOMAIN"), call.raster_model("PROPORTIONS"))


def _domain_densities(typed: str) -> dict[str, float]:
    pairs = [
        (" ".join(name.split()), float(value.replace(",", "."))) for name, value in _NAME_AND_NUMBER.findall(typed)
    ]
    is_repeated = len({name.lower() for name, _ in pairs}) < len(pairs)
    if _NAME_AND_NUMBER.sub("", typed).strip() or is_repeated or not all(density > 0 for _, density in pairs):
        raise OreKrigeError(tr("`domain_densities` must give each domain one density, as in oxide=2.4; fresh=2.8."))
    return dict(pairs)


def property_settings(call: Call, name: str) -> PropertySettings:
    field_name, raster_name = f"{name}_FIELD", f"{name}_RASTER"
    return PropertySettings(
        call.field(field_name), f"`{field_name}`", call.raster_model(raster_name), f"`{raster_name}`"
    )
