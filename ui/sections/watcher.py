"""Noticing that the viewer's layers have changed."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any, Callable

from qgis.PyQt import sip

_DATA = ("dataChanged", "dataSourceChanged", "crsChanged", "subsetStringChanged", "layerModified", "afterRollBack")
_LOOKS = ("rendererChanged", "styleChanged", "nameChanged")


class LayerWatcher:
    def __init__(self, on_new_data: Callable[[str], None], on_new_looks: Callable[[str], None]) -> None:
        """Take the functions to call on a change. Both are given the layer's id."""
        self._slots = {**dict.fromkeys(_DATA, on_new_data), **dict.fromkeys(_LOOKS, on_new_looks)}
        self._connected: dict[str, tuple[Any, list[tuple[str, Any]]]] = {}

    def add(self, layers: Iterable[Any]) -> None:
        """Watch these layers from now on, because what was read from them is kept."""
        for layer in layers:
            if layer.id() not in self._connected or self._connected[layer.id()][0] is not layer:
                slots = [
                    (name, partial(slot, layer.id())) for name, slot in self._slots.items() if hasattr(layer, name)
                ]
                for name, slot in slots:
                    getattr(layer, name).connect(slot)
                self._connected[layer.id()] = layer, slots

    def release(self) -> None:
        for layer, slots in self._connected.values():
            for name, slot in () if sip.isdeleted(layer) else slots:
                getattr(layer, name).disconnect(slot)
        self._connected = {}
