"""Starts QGIS without a window and loads the plugin from this checkout, for the benchmarks and scripts."""

from __future__ import annotations

import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
_keep_alive: list[Any] = []


def import_checkout() -> Any:
    """Import the checkout as `orekrige`, whatever its folder is called."""
    if "orekrige" not in sys.modules:
        spec = importlib.util.spec_from_file_location(
            "orekrige", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
        )
        sys.modules["orekrige"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["orekrige"])
    return sys.modules["orekrige"]


def start_qgis() -> None:
    """After this, `import processing` and `processing.run("orekrige:...")` work."""
    from qgis.core import QgsApplication

    if _keep_alive:
        return
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QgsApplication([], False)
    application.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = import_checkout().classFactory(None)
    plugin.initProcessing()
    _keep_alive.extend([application, plugin])
