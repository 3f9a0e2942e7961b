"""Reading the viewer's layers, and noticing that they have changed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import fields
from functools import partial
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt import sip

from ...algorithms.reading.crs import Frame, length_unit
from ...algorithms.reading.features import Source
from ...algorithms.reading.raster_model import open_model
from ...algorithms.reading.solids import SolidSettings
from ...algorithms.sections.blocks import open_column
from ...algorithms.sections.holes import HoleSettings, read_holes, read_traces
from ...algorithms.sections.inversion import inversion_frame, read_inversion
from ...algorithms.sections.layers import block_palette
from ...algorithms.sections.scene import Scene
from ...algorithms.sections.surfaces import read_ground, read_wireframes
from ...algorithms.styles.palettes import shown_column
from ...algorithms.translation import labelled
from ...core.block_models.model import BlockModelSettings
from ...core.runtime.log import Log, OreKrigeError
from ...core.tables.negatives import MISSING_CODES
from .companions import Choices

_DATA = ("dataChanged", "dataSourceChanged", "crsChanged", "subsetStringChanged", "layerModified", "afterRollBack")
_LOOKS = ("rendererChanged", "styleChanged", "nameChanged")


class SceneReader:
    def __init__(self) -> None:
        self._context = QgsProcessingContext()
        self._cache: dict[str, tuple[tuple[Any, ...], Any, list[str]]] = {}
        self._scene: Scene | None = None
        self.crs = QgsCoordinateReferenceSystem()
        """The CRS of the last scene."""
        self.warnings: list[str] = []
        """The warnings about the last scene. A layer that cannot be read is left out, and named here."""

    def forget(self, layer_id: str) -> None:
        self._cache = {name: entry for name, entry in self._cache.items() if layer_id not in entry[0]}

    def source(self, layer: Any) -> Source:
        return Source(f"'{layer.name()}'", QgsProcessingFeatureSource(layer, self._context), layer)

    def frame(self, crs: Any, log: Log) -> Frame:
        return Frame(crs, crs, log, self._context)

    def read(self, choices: Choices) -> Scene:
        """Read the scene. It is the same object as last time if nothing has changed."""
        layer, self.warnings = choices.model, []
        self._context.setTransformContext(QgsProject.instance().transformContext())
        if layer is None:
            model, crs = None, inversion_frame(self.source(choices.inversion), Log(), self._context).crs
        else:
            model = open_model(layer, BlockModelSettings("", (), MISSING_CODES), Log(), self._context)
            crs = model.crs
        self.crs, needed = crs, choices.inversion if layer is None else layer

        def cached(name: str, other: Any, read: Callable[[Frame], Any], *key: Any) -> Any:
            if other is None:
                return None
            if name not in self._cache or self._cache[name][0] != (other.id(), crs, *key):
                log, found = Log(), None
                try:
                    found = read(self.frame(crs, log))
                except OreKrigeError as error:
                    if other is needed:
                        raise
                    log.warn(str(error))
                self._cache[name] = (other.id(), crs, *key), found, list(log.warnings)
            self.warnings += map(labelled, self._cache[name][2])
            return self._cache[name][1]

        def holes(frame: Frame) -> Any:
            return read_holes(HoleSettings(self.source(choices.samples), choices.sample_field), blocks, frame)

        def solids(frame: Frame) -> Any:
            return read_wireframes(SolidSettings(self.source(choices.solids), ""), frame)

        def ground(frame: Frame) -> Any:
            if isinstance(choices.ground, QgsRasterLayer):
                return read_ground(choices.ground, None, frame)
            return read_ground(None, self.source(choices.ground), frame)

        def cells(frame: Frame) -> Any:
            return read_inversion(self.source(choices.inversion), choices.inversion_field, frame)

        inversion = cached("inversion", choices.inversion, cells, choices.inversion_field, layer is None)
        if model is None:
            blocks = inversion.empty_blocks
        else:
            column = shown_column(layer, model)
            blocks = cached("blocks", layer, lambda _: open_column(layer, model), column, layer.name())
        scene = Scene(
            blocks,
            block_palette(layer, model, blocks),
            length_unit(crs),
            cached("holes", choices.samples, holes, choices.sample_field, blocks.column, blocks.variable),
            cached("traces", choices.traces, lambda frame: read_traces(self.source(choices.traces), frame)),
            cached("solids", choices.solids, solids) or {},
            cached("ground", choices.ground, ground),
            inversion,
        )
        names = [one.name for one in fields(scene)]
        if self._scene is None or any(getattr(scene, name) != getattr(self._scene, name) for name in names):
            self._scene = scene
        return self._scene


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
