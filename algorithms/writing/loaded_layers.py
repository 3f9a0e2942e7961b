"""Layers of the project whose files a run replaces.

Such a layer must let go of its file first. On Windows it locks the file. Everywhere it would go on showing the old
values, and when it closed at last, GDAL would write the old statistics and class names beside the new file.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future, wait
from functools import cache
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsDataProvider, QgsMapLayerStyle, QgsProject, QgsProviderRegistry, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QObject, QSignalBlocker, Qt, QThread, pyqtSignal, pyqtSlot

Restyle = Callable[[Any], None]

# A layer cannot be closed, but it can be given a source that needs no file. With a CRS, QGIS does not ask for one.
_EMPTY_POINTS = ("Point?crs=EPSG:4326", "memory")
_EMPTY_RASTER = (
    '<VRTDataset rasterXSize="1" rasterYSize="1"><SRS>EPSG:4326</SRS><GeoTransform>0,1,0,1,0,-1</GeoTransform>'
    '<VRTRasterBand dataType="Byte" band="1"/></VRTDataset>',
    "gdal",
)
_PATIENCE_SECONDS = 10


class _Announcer(QObject):
    renewed = pyqtSignal(list)
    """The signal that is sent on the main thread with the layers that now show a run's new files."""


@cache
def announcer() -> _Announcer:
    return _Announcer()


def file_of(layer: Any) -> str:
    """The path of a layer's file, or an empty text if it has none."""
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return path.split("|")[0] if isinstance(path, str) else ""


def place_of(file: str | Path) -> str:
    """One spelling for each path. A link counts as a place of its own, because replacing it leaves its target."""
    folder, name = os.path.split(os.path.abspath(file))
    return os.path.normcase(os.path.join(os.path.realpath(folder), name))


def layers_on(files: Iterable[str | Path], project: QgsProject) -> list[Any]:
    places = set(map(place_of, files))
    layers = [layer for layer in project.mapLayers().values() if isinstance(layer, (QgsRasterLayer, QgsVectorLayer))]
    return [layer for layer in layers if places & _places_read_by(layer)]


def _places_read_by(layer: Any) -> set[str]:
    """The places that a layer reads: its file, and its table in that file as Processing names one."""
    file = file_of(layer)
    table = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("layerName")
    files = (file, os.path.realpath(file)) if file else ()
    return {place_of(f"{path}{ending}") for path in files for ending in ("", f"|layername={table}")}


def while_closed(
    layers: Sequence[Any], action: Callable[[], None], restyles: Mapping[str, Restyle] | None = None
) -> None:
    """Do the action while the layers have let go of their files. Any thread may call it.

    Give `restyles` if the action replaces the files: it has the new style of each file, by `place_of`. Without it, or
    if the action fails, the layers come back as they were.
    """
    if not layers:
        action()
    elif not ran_on_main_thread(lambda: _close_and_reopen(layers, action, restyles)):
        action()
        post_to_main_thread(lambda: _close_and_reopen(layers, lambda: None, restyles))


def _close_and_reopen(
    layers: Sequence[Any], action: Callable[[], None], restyles: Mapping[str, Restyle] | None
) -> None:
    # The user may have removed a layer since it was found.
    layers = [layer for layer in layers if not sip.isdeleted(layer)]
    closed = [_ClosedLayer(layer) for layer in layers]
    try:
        action()
    except BaseException:
        restyles = None
        raise
    finally:
        for entry in closed:
            entry.reopen(keep_crs=restyles is None)
    if restyles is not None:
        for layer in layers:
            _show_as_new(layer, [restyles[place] for place in _places_read_by(layer) & set(restyles)])
        announcer().renewed.emit(layers)


def _show_as_new(layer: Any, restyles: Sequence[Restyle]) -> None:
    for restyle in restyles if layer.isValid() else ():
        restyle(layer)
    layer.crsChanged.emit()
    if isinstance(layer, QgsVectorLayer):
        layer.updatedFields.emit()
    for signal in (layer.dataSourceChanged, layer.dataChanged, layer.rendererChanged):
        signal.emit()
    layer.triggerRepaint()


class _ClosedLayer:
    """A layer that has let go of its file. Its signals are held back, so QGIS does not react to the empty source."""

    def __init__(self, layer: Any) -> None:
        self._layer, self._source, self._crs = layer, (layer.source(), layer.providerType()), layer.crs()
        self._style = QgsMapLayerStyle()
        self._style.readFromLayer(layer)
        with QSignalBlocker(layer):
            self._set_source(*(_EMPTY_RASTER if isinstance(layer, QgsRasterLayer) else _EMPTY_POINTS))

    def reopen(self, *, keep_crs: bool) -> None:
        with QSignalBlocker(self._layer):
            self._set_source(*self._source)
            self._style.writeToLayer(self._layer)
            if keep_crs:
                self._layer.setCrs(self._crs)

    def _set_source(self, source: str, provider: str) -> None:
        options = QgsDataProvider.ProviderOptions()
        options.transformContext = self._layer.transformContext()
        self._layer.setDataSource(source, self._layer.name(), provider, options)


class _Messenger(QObject):
    posted = pyqtSignal(object)

    @pyqtSlot(object)
    def deliver(self, action: Callable[[], None]) -> None:
        action()


@cache
def _messenger() -> _Messenger:
    messenger = _Messenger()
    messenger.moveToThread(QCoreApplication.instance().thread())
    messenger.posted.connect(messenger.deliver, Qt.ConnectionType.QueuedConnection)
    return messenger


def post_to_main_thread(action: Callable[[], None]) -> None:
    """Have the action run when the main thread is next free, and do not wait for it."""
    _messenger().posted.emit(action)


def ran_on_main_thread(action: Callable[[], None]) -> bool:
    """Run the action on the main thread and wait. False means that it was not run, because that thread was busy.

    A script may be waiting on the main thread for this very run, so to wait without a limit would hang both.
    """
    if QThread.currentThread() == QCoreApplication.instance().thread():
        action()
        return True
    outcome: Future[None] = Future()

    def run_unless_withdrawn() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                action()
            except BaseException as error:
                outcome.set_exception(error)
            else:
                outcome.set_result(None)

    post_to_main_thread(run_unless_withdrawn)
    wait([outcome], _PATIENCE_SECONDS)
    if outcome.cancel():
        return False
    outcome.result()
    return True
