"""Absurdly large or small numbers give a message that names the setting, or a right result."""

import pytest
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterNumber

from orekrige.algorithms.framework.base import Algorithm
from orekrige.algorithms.framework.call import Call
from orekrige.core import OreKrigeError


def call_with(algorithm, **parameters):
    return Call(algorithm, parameters, QgsProcessingContext(), QgsProcessingFeedback())


def test_no_algorithm_can_read_a_number_that_would_overflow(plugin):
    tried = set()
    for algorithm in QgsApplication.processingRegistry().providerById("orekrige").algorithms():
        for definition in algorithm.parameterDefinitions() if isinstance(algorithm, Algorithm) else ():
            if definition.type() == "number":
                name, is_whole = definition.name(), definition.dataType() == QgsProcessingParameterNumber.Type.Integer
                for value in (2**31, "1e300") if is_whole else (1e300, -1e16, 1e-300, "1e300"):
                    call = call_with(algorithm, **{name: value})
                    with pytest.raises(OreKrigeError, match=f"`{name}`: .* is too (large|close to zero); the limit"):
                        (call.integer if is_whole else call.number)(name)
                tried.add(name)
    assert {"SEED", "CELL_SIZE", "DENSITY"} <= tried


def test_large_and_small_numbers_that_can_be_meant_are_read(plugin):
    algorithm = QgsApplication.processingRegistry().algorithmById("orekrige:simulate")
    call = call_with(algorithm, SEED=2**31 - 1, CAP=1e12, ROTATION=6e-17, CUTOFFS="0, 1e-9, -1e9")
    assert (call.integer("SEED"), call.number("CAP"), call.number("ROTATION")) == (2**31 - 1, 1e12, 6e-17)
    assert call.numbers("CUTOFFS") == [0, 1e-9, -1e9]
