from qgis.core import QgsApplication


def test_provider_is_registered(plugin):
    assert QgsApplication.processingRegistry().providerById("orekrige").name() == "OreKrige"
