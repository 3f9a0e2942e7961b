import pytest
from qgis.core import QgsApplication

from orekrige.algorithms.provider import algorithm_classes


@pytest.mark.parametrize("algorithm_id", [own.ID for own in algorithm_classes()])
def test_every_algorithm_has_help_throughout_and_a_short_dialog(plugin, algorithm_id):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"orekrige:{algorithm_id}")
    parameters = algorithm.parameterDefinitions()
    assert len(algorithm.shortHelpString()) > 100
    assert [own.name() for own in parameters if len(own.help()) < 15] == []
    shown = [own for own in parameters if not own.isDestination() and not own.flags() & type(own).Flag.FlagAdvanced]
    assert len(shown) <= 8
