"""Units of grade: the one that the user chose, or the one in the grade's name."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..block_models.model import BlockModel
from ..runtime.log import Log, OreKrigeError
from ..tables.headers import names_a_precious_metal, unit_in_name

METAL_PER_GRADE = {"%": 1e-2, "ppm": 1e-6, "g/t": 1e-6, "ppb": 1e-9, "oz/ton": 31.1034768 / 907_184.74}
"""Tonnes of metal in a tonne of rock at a grade of one. The last is troy ounces per short ton."""
IN_OUNCES = ("g/t", "oz/ton")
"""The units of metals that are sold by the troy ounce."""

TROY_OUNCES_PER_TONNE = 1e6 / 31.1034768


def check_known_units(units: Sequence[str], label: str) -> None:
    if unknown := [unit for unit in units if unit not in METAL_PER_GRADE]:
        raise OreKrigeError(
            f"In {label}, '{unknown[0]}' is not a known unit. Use one of: {', '.join(METAL_PER_GRADE)}."
        )


def common_unit(chosen: str | None, names: Sequence[str], log: Log) -> str:
    """The one grade unit of several block models, from a name for each. If no name has a unit, it is per cent."""
    named = {name: unit for name in names if (unit := unit_in_name(name)) is not None}
    if chosen is not None:
        check_known_units([chosen], "`grade_unit`")
        for name, unit in named.items():
            if METAL_PER_GRADE[unit] != METAL_PER_GRADE[chosen]:
                message = "The name '{}' suggests {}, but `grade_unit` is {}. The metal is calculated for {}."
                log.weigh(message.format(name, unit, chosen, chosen), 1)
        return chosen
    if len({METAL_PER_GRADE[unit] for unit in named.values()}) > 1:
        listed = ", ".join(f"'{name}' in {unit}" for name, unit in named.items())
        raise OreKrigeError(f"The models are in different units: {listed}. Run each model separately.")
    if not named:
        tell = log.warn if any(map(names_a_precious_metal, names)) else log.info
        tell("The grade's name has no unit, so it is taken to be in %. If it is not, set `grade_unit`.")
        return "%"
    name, unit = next(iter(named.items()))
    log.info(f"The grades are in {unit}, as the name '{name}' shows.")
    for unnamed in dict.fromkeys(name for name in names if name not in named):
        log.warn(f"The name '{unnamed}' has no unit. It is taken to be in {unit} too.")
    return unit


def grade_name(model: BlockModel, column: str, sample_field: str) -> str:
    """The most telling name of what a block model holds. OreKrige's block points call any grade 'estimate'."""
    names = [name for name in (model.variable, column, sample_field, model.title) if name not in ("", "estimate")]
    return next((name for name in names if unit_in_name(name)), names[0] if names else column)


def unit_of_metal(chosen: str, names: Sequence[str], log: Log) -> str:
    """The unit of one of several metals, from its `names`, the most telling first. `chosen` may be empty."""
    name, unit = next(((name, unit) for name in names if (unit := unit_in_name(name))), (names[0], None))
    if chosen and unit and METAL_PER_GRADE[unit] != METAL_PER_GRADE[chosen]:
        message = "The name '{}' suggests {}, but `grade_units` gives {}. The metal is calculated for {}."
        log.weigh(message.format(name, unit, chosen, chosen), 1)
    if chosen or unit:
        log.info(f"'{names[0]}' is in {chosen or unit}.")
        return chosen or str(unit)
    # Beside copper in per cent, gold with no unit in its name is not in per cent too.
    unit, tell = ("g/t", log.warn) if names_a_precious_metal(name) else ("%", log.info)
    tell(f"The name '{name}' has no unit, so it is taken to be in {unit}. If it is not, set `grade_units`.")
    return unit


def warn_if_above_100_percent(unit: str, grades: Iterable[np.ndarray], log: Log) -> None:
    if unit == "%" and any((some > 100).any() for some in grades):
        log.weigh(
            "Some grades are above 100%. If they are in ppm or g/t, the metal is 10,000 times too high. Set "
            "`grade_unit` to their true unit.",
            1,
        )
