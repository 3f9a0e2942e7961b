"""Makes the checkout importable as `orekrige`, whatever its folder is called, and loads the plugin into QGIS."""

import gc
import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

_spec = importlib.util.spec_from_file_location("orekrige", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)])
sys.modules["orekrige"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["orekrige"])


_STATUS = pytest.StashKey[int]()


def pytest_sessionfinish(session, exitstatus):
    session.config.stash[_STATUS] = int(exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    """Leave with pytest's own verdict, but without freeing what tests still hold.

    pytest-qgis has shut QGIS down by now, and destroying a layer after that crashes the interpreter.
    """
    if "qgis.core" in sys.modules and _STATUS in config.stash:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(config.stash[_STATUS])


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
    loaded = sys.modules["orekrige"].classFactory(None)
    loaded.initProcessing()
    yield loaded
    # What is already garbage goes while QGIS is still there.
    gc.collect()
    loaded.unload()


@pytest.fixture
def run(plugin):
    """run("ordinarykriging", INPUT=...) goes through `processing.run`. The result's `.log` is what the user read."""
    from support.running import run_algorithm

    return run_algorithm
