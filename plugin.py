"""What QGIS loads: registers the Processing provider and, in the desktop, the menu."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog
from qgis.PyQt.QtCore import QCoreApplication


class OreKrigePlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Any = None

    def initProcessing(self) -> None:
        if self.provider is not None:
            return
        if find_spec("scipy") is None:
            self._ask_for_scipy()
            return
        from .algorithms.provider import OreKrigeProvider

        self.provider = OreKrigeProvider()
        QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None

    def _ask_for_scipy(self) -> None:
        message = QCoreApplication.translate(
            "OreKrige",
            "OreKrige needs scipy, which this QGIS lacks. On Windows add python3-scipy with the OSGeo4W installer; "
            "on Linux install the python3-scipy package; elsewhere install scipy into QGIS's Python. "
            "Then restart QGIS.",
        )
        QgsMessageLog.logMessage(message, "OreKrige", Qgis.MessageLevel.Critical)
        if self.iface is not None:
            self.iface.messageBar().pushCritical("OreKrige", message)
