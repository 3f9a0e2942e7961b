"""OreKrige: ore grade estimation for QGIS. Free software under the GPL, version 2 or later."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. The import waits until here so that `orekrige.core` works without QGIS."""
    from .plugin import OreKrigePlugin

    return OreKrigePlugin(iface)
