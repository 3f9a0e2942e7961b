"""Showing a run's estimate. QGIS stacks the rasters of a run in no set order, so the variance could cover it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer

from ..algorithms.writing.loaded_layers import announcer
from ..core.prediction import ColumnRole
from .own_rasters import own_raster
from .sections.companions import companions

_PAUSE = 300
"""The milliseconds after which no more layers of one run are expected."""


class Arrivals:
    def __init__(self, iface: Any) -> None:
        self._iface, self._timer = iface, QTimer()
        self._arrived: list[str] = []
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._show_main)
        # Opening a project does not send this signal, so what the user saved stays as it is.
        QgsProject.instance().legendLayersAdded.connect(self._note)
        # A second run may add a variance above an estimate that was loaded already.
        announcer().renewed.connect(self._note)

    def detach(self) -> None:
        self._timer.stop()
        QgsProject.instance().legendLayersAdded.disconnect(self._note)
        announcer().renewed.disconnect(self._note)

    def _note(self, layers: list[Any]) -> None:
        self._arrived += [layer.id() for layer in layers]
        self._timer.start(_PAUSE)

    def _show_main(self) -> None:
        tree, arrived, self._arrived = QgsProject.instance().layerTreeRoot(), self._arrived, []
        nodes = [node for node in tree.findLayers() if node.layerId() in arrived]
        roles = [(node, raster.columns[0].role) for node in nodes if (raster := own_raster(node.layer()))]
        main = [node for wanted in (ColumnRole.ESTIMATE, ColumnRole.DOMAIN) for node, role in roles if role is wanted]
        if main:
            _raise_samples(main[0])
        if main and len(roles) > 1:
            for node, _ in roles:
                node.setItemVisibilityChecked(node is main[0])
                node.setExpanded(False)
            main[0].setExpanded(True)
            self._iface.setActiveLayer(main[0].layer())


def _raise_samples(estimate: Any) -> None:
    """Put the samples just above an estimate that would cover them."""
    samples, group = companions(estimate.layer()).samples, estimate.parent()
    node = None if samples is None else group.findLayer(samples)
    if node is not None and node.parent() is group and group.children().index(node) > group.children().index(estimate):
        group.insertChildNode(group.children().index(estimate), node.clone())
        group.removeChildNode(node)
