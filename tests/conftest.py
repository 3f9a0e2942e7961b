"""Makes the checkout importable as `orekrige`, whatever its folder is called, and loads the plugin into QGIS."""

import gc
import hashlib
import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

_spec = importlib.util.spec_from_file_location("orekrige", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)])
sys.modules["orekrige"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["orekrige"])


def pytest_collection_modifyitems(items):
    """Tests that start whole programs come first. Last, one would keep a worker busy while the others are idle."""
    items.sort(key=lambda item: item.path.name not in ("test_desktop.py", "test_installing.py"))


@pytest.fixture(scope="session", autouse=True)
def orderly_shutdown(request):
    """Layers go before QGIS does, because destroying one afterwards crashes the interpreter.

    Dropping references is not enough: QGIS never lets go of the traceback of a failed run, which holds its layers.
    """
    if not request.config.pluginmanager.hasplugin("pytest_qgis"):
        yield
        return
    request.getfixturevalue("qgis_app")
    yield
    from qgis.core import QgsMapLayer, QgsProcessingContext
    from qgis.PyQt import sip

    gc.collect()
    for leftover in gc.get_objects():
        is_layer_or_holder = issubclass(type(leftover), (QgsMapLayer, QgsProcessingContext))
        if is_layer_or_holder and not sip.isdeleted(leftover) and sip.ispyowned(leftover):
            sip.delete(leftover)


@pytest.fixture(scope="session", autouse=True)
def shared_anisotropy():
    """Many tests fit the same large deposits. The search for their anisotropy is slow, and is done once for each."""
    from orekrige.core.variography import fitting

    find, found = fitting.find_anisotropy, {}

    def remembered(coordinates, values):
        key = hashlib.sha256(coordinates.tobytes() + values.tobytes()).digest(), coordinates.shape
        if key not in found:
            found[key] = find(coordinates, values)
        return found[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitting, "find_anisotropy", remembered)
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and reference results beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "reference" / "cases.json").is_file():
        reason = "needs the public data and reference results in ../shared"
        if os.environ.get("OREKRIGE_REQUIRE_SHARED"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def plugin(qgis_app, qgis_processing):
    # Processing loads results with no interface, but not with the partial one of pytest-qgis.
    importlib.import_module("processing.gui.Postprocessing").iface = None
    loaded = sys.modules["orekrige"].classFactory(None)
    loaded.initProcessing()
    yield loaded
    loaded.unload()


@pytest.fixture
def run(plugin):
    """run("ordinarykriging", INPUT=...) goes through `processing.run`. The result's `.log` is what the user read."""
    from support.running import run_algorithm

    return run_algorithm


@pytest.fixture
def unfaded(monkeypatch):
    """No far sample fades, so that a search without an ellipsoid can be checked against the textbook's solver."""
    monkeypatch.setattr("orekrige.core.engine.fading.Fading.can_act", False)
