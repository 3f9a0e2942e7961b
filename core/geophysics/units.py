"""The units of chargeability and resistivity, and the conversions between them that are exact.

Milliseconds, mV/V and milliradians are three different measurements. Their ratios depend on the instrument's timing and
on the rock, so none of them is ever converted into another.

Processing models store a unit by its position in these lists, so add new ones at the end.
"""

from __future__ import annotations

import re
from enum import Enum

import numpy as np

from ..runtime.log import Log, OreKrigeError

FOOT = 0.3048


class ChargeabilityUnit(Enum):
    """A unit of chargeability. Its value is its name in messages and in the field `ip_unit`."""

    MS = "ms"
    MV_PER_V = "mV/V"
    MRAD = "mrad"
    FRACTION = "V/V"
    PERCENT = "%"

    @property
    def standard(self) -> ChargeabilityUnit:
        """The unit that `to_standard` gives: ms, mV/V or mrad."""
        return ChargeabilityUnit.MV_PER_V if self.value in ("V/V", "%") else self

    def to_standard(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values, dtype=float) * {"V/V": 1000.0, "%": 10.0}.get(self.value, 1.0)


class ResistivityUnit(Enum):
    """A way to write resistivity. Its value is its name in messages."""

    OHM_M = "ohm m"
    S_PER_M = "S/m"
    MS_PER_M = "mS/m"
    LOG10_OHM_M = "log10 of ohm m"
    LN_OHM_M = "ln of ohm m"
    LOG10_S_PER_M = "log10 of S/m"
    LN_S_PER_M = "ln of S/m"
    OHM_FT = "ohm ft"

    @property
    def is_logarithm(self) -> bool:
        return self.value.startswith(("log10", "ln"))

    def to_ohm_m(self, values: np.ndarray) -> np.ndarray:
        """The resistivities in ohm metres. A conductivity of zero has none, and a negative value stays negative."""
        values = np.asarray(values, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            if self.is_logarithm:
                values = 10.0**values if self.value.startswith("log10") else np.exp(values)
            if self.value.endswith("S/m"):
                values = (1000.0 if self is ResistivityUnit.MS_PER_M else 1.0) / values
        ohms = values * FOOT if self is ResistivityUnit.OHM_FT else values
        return np.where(np.isinf(ohms), np.nan, ohms)


_CHARGEABILITY_WORDS = {
    ChargeabilityUnit.MV_PER_V: r"mv ?(/|per)? ?v|millivolts? ?(/|per) ?volt",
    ChargeabilityUnit.MS: r"ms(?! ?(/|per)? ?m\b)|msecs?|millisec(ond)?s?",
    ChargeabilityUnit.MRAD: r"mrads?|milli ?rad(ian)?s?",
    ChargeabilityUnit.FRACTION: r"v ?(/|per) ?v|fraction",
}


def stated_chargeability_unit(text: str) -> ChargeabilityUnit | None:
    """The unit that a header or a sentence names, such as 'IP_mV/V'. None if it names none, or several.

    A per cent sign does not count, because it usually marks the frequency effect, which is another measurement.
    """
    named = [unit for unit, words in _CHARGEABILITY_WORDS.items() if _has_word(words, text)]
    return named[0] if len(named) == 1 else None


def stated_resistivity_unit(text: str) -> ResistivityUnit | None:
    """The unit that a header names in full. None for 'conductivity' with no unit, or 'log' with no base."""
    is_millisiemens, is_siemens = (_has_word(rf"{prefix}s ?(/|per)? ?m", text) for prefix in ("m", ""))
    is_metric, is_feet = (_has_word(rf"(ohms?|ω)[ .·*-]?({length})", text) for length in ("m|met(re|er)s?", "ft|feet"))
    base = "log10 of " if re.search(r"log_?10", text.lower()) else "ln of " if _has_word("ln", text) else ""
    if base and not (is_millisiemens or is_feet) and is_siemens != is_metric:
        return ResistivityUnit(base + ("S/m" if is_siemens else "ohm m"))
    named = {"mS/m": is_millisiemens, "S/m": is_siemens, "ohm m": is_metric, "ohm ft": is_feet}
    if base or "log" in text.lower() or sum(named.values()) != 1:
        return None
    return ResistivityUnit(max(named, key=named.__getitem__))


def _has_word(pattern: str, text: str) -> bool:
    return re.search(rf"(?<![a-z])({pattern})(?![a-z])", text.lower().replace("_", " ")) is not None


def checked_chargeability(values: np.ndarray, unit: ChargeabilityUnit | None, what: str, log: Log) -> np.ndarray:
    """The values in the standard form of `unit`, or as they are if it is unknown. `what` names them in messages."""
    known = values[np.isfinite(values)]
    high = float(np.percentile(known, 95)) if len(known) else np.nan
    # No rock gives back more voltage than it was given, or lags by more than a quarter of a cycle.
    limit = {"V/V": 1.0, "%": 100.0, "mV/V": 1000.0, "mrad": 500 * np.pi}.get(unit.value if unit else "", np.inf)
    if unit is not None and high > limit:
        raise OreKrigeError(
            f"The chargeability of {what} reaches {known.max():,.4g}, which is impossible in {unit.value}. Give its "
            "real unit as `chargeability_unit`."
        )
    if 0 < high < 0.5 and (unit is None or unit is unit.standard):
        taken = f"very low for {unit.value}" if unit else "left as it is"
        log.warn(
            f"The chargeability of {what} is nearly all below {high:.2g}, and is {taken}. If it is a fraction, "
            "choose V/V as `chargeability_unit`."
        )
    return values if unit is None else unit.to_standard(values)


def checked_resistivity(values: np.ndarray, unit: ResistivityUnit, what: str, log: Log) -> np.ndarray:
    """The values in ohm metres, as `to_ohm_m` gives them. `what` names them in messages."""
    ohms, known = unit.to_ohm_m(values), values[np.isfinite(values)]
    if not len(known):
        return ohms
    middle = float(np.median(known))
    typical = float(unit.to_ohm_m(np.array(middle)))
    cure = "give its real unit as `resistivity_unit`."
    # Massive sulphides reach 0.0001 ohm m, and dry granite or ice some millions.
    if not 1e-5 < typical < 1e9:
        raise OreKrigeError(
            f"The resistivity of {what} is typically {middle:,.4g}, which is impossible as {unit.value}. If it is a "
            f"logarithm or a conductivity, {cure}"
        )
    if unit is ResistivityUnit.OHM_M and np.percentile(known, 99) < 6:
        log.warn(
            f"The resistivity of {what} is typically {middle:.3g} ohm m, which is as low as salt water. If it is a "
            f"logarithm or a conductivity, {cure}"
        )
    elif unit is not ResistivityUnit.OHM_M and not 0.3 < typical < 1e6:
        log.warn(
            f"Read as {unit.value}, the resistivity of {what} is typically {typical:,.3g} ohm m, which is rare in "
            f"rock. If that is wrong, {cure}"
        )
    return ohms
