"""Units of chargeability and resistivity."""

import numpy as np
import pytest

from orekrige.core.geophysics.units import (
    ChargeabilityUnit,
    ResistivityUnit,
    checked_chargeability,
    checked_resistivity,
    stated_chargeability_unit,
    stated_resistivity_unit,
)
from orekrige.core.runtime.log import Log, OreKrigeError

HUNDRED_OHM_M = [100, 0.01, 10, 2, 4.605170186, -2, -4.605170186, 328.0839895]


@pytest.mark.parametrize(("unit", "value"), zip(ResistivityUnit, HUNDRED_OHM_M))
def test_each_way_to_write_a_resistivity_gives_the_same_ohm_metres_without_a_word(unit, value):
    log = Log()
    assert checked_resistivity(np.array([value]), unit, "'a'", log) == pytest.approx([100])
    assert not log.warnings


def test_only_fractions_and_per_cents_of_chargeability_are_converted():
    converted = [(unit.standard.value, unit.to_standard(np.array([0.5]))[0]) for unit in ChargeabilityUnit]
    assert converted == [("ms", 0.5), ("mV/V", 0.5), ("mrad", 0.5), ("mV/V", 500), ("mV/V", 5)]


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *[("with units in mrad", "mrad"), ("IP_mV/V", "mV/V"), ("M (msec)", "ms"), ("ip_mvv", "mV/V"), ("V/V", "V/V")],
        *[("terms", None), ("mS/m", None), ("PFE %", None), ("ms or mrad", None)],
    ],
)
def test_the_unit_of_chargeability_that_a_text_states(text, unit):
    assert stated_chargeability_unit(text) == (unit and ChargeabilityUnit(unit))


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *[("Res (Ohm.m)", "ohm m"), ("rho Ω·m", "ohm m"), ("cond_mS_m", "mS/m"), ("sigma [S/m]", "S/m")],
        *[("log10_res_ohmm", "log10 of ohm m"), ("ln(S/m)", "ln of S/m"), ("ohm-ft", "ohm ft")],
        *[("conductivity", None), ("log ohm m", None), ("log10 mS/m", None)],
    ],
)
def test_the_unit_of_resistivity_that_a_text_states(text, unit):
    assert stated_resistivity_unit(text) == (unit and ResistivityUnit(unit))


def test_values_that_cannot_be_in_their_unit_are_refused():
    with pytest.raises(OreKrigeError, match="impossible in V/V"):
        checked_chargeability(np.array([5.0, 20]), ChargeabilityUnit.FRACTION, "'a'", Log())
    for values, unit in [([-2.0, -3], ResistivityUnit.OHM_M), ([100.0, 900], ResistivityUnit.LOG10_OHM_M)]:
        with pytest.raises(OreKrigeError, match="impossible as"):
            checked_resistivity(np.array(values), unit, "'a'", Log())


def test_unlikely_values_are_doubted_but_not_changed():
    log = Log()
    assert checked_chargeability(np.array([0.01, 0.05]), None, "'a'", log).tolist() == [0.01, 0.05]
    assert checked_resistivity(np.array([2.0, 3.5]), ResistivityUnit.OHM_M, "'a'", log).tolist() == [2, 3.5]
    checked_resistivity(np.array([200.0, 300]), ResistivityUnit.S_PER_M, "'a'", log)
    assert len(log.warnings) == 3
