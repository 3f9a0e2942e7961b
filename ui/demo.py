"""The demo deposit as a styled project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterContourRenderer,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer

from ..algorithms.about import version
from ..algorithms.styles.open_layers import style_layer, style_points
from ..algorithms.translation import tr

_RASTERS = ("CHARGEABILITY", "RESISTIVITY", "TOPOGRAPHY")
_COLOURED_BY = {"COMPOSITES": "cu", "GEOPHYSICS": "chargeability", "TRUTH": "cu"}
_VISIBLE = ("COLLARS", "COMPOSITES", "TOPOGRAPHY")


def _groups() -> dict[str, tuple[str, ...]]:
    """The demo's outputs by legend group, from the top. A run's results arrive between the first two groups."""
    return {
        "": ("COLLARS", "COMPOSITES"),
        tr("Drillhole tables"): ("SURVEYS", "ASSAYS", "LITHOLOGY"),
        tr("Surveys and truth"): ("SOLIDS", "LINES", "GEOPHYSICS", "TRUTH", *_RASTERS),
    }


def demo_files() -> dict[str, Path]:
    """The files of the demo. They are in the user's profile, so that a saved project finds them again."""
    folder = Path(QgsApplication.qgisSettingsDirPath()) / "orekrige-demo" / version()
    names = [name for group in _groups().values() for name in group]
    return {name: folder / f"{name.lower()}.{'tif' if name in _RASTERS else 'gpkg'}" for name in names}


def add_demo_layers(project: QgsProject) -> QgsVectorLayer:
    """Add the demo's layers to a project, and return the composites."""
    files, layers = demo_files(), {}
    algorithm = QgsApplication.processingRegistry().algorithmById("orekrige:demodata")
    for title, names in _groups().items():
        group = project.layerTreeRoot().addGroup(title) if title else project.layerTreeRoot()
        for name in names:
            kind = QgsRasterLayer if name in _RASTERS else QgsVectorLayer
            layer = layers[name] = kind(str(files[name]), algorithm.parameterDefinition(name).description())
            if layer.isValid():
                _style(name, layer)
            project.addMapLayer(layer, False)
            node = group.addLayer(layer)
            node.setItemVisibilityChecked(name in _VISIBLE or not layer.isSpatial())
            node.setExpanded(name == "COMPOSITES")
    project.setTitle(tr("OreKrige demo deposit"))
    project.setCrs(layers["COMPOSITES"].crs())
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(layers["TOPOGRAPHY"].extent(), project.crs()))
    return layers["COMPOSITES"]


def _style(name: str, layer: Any) -> None:
    if name in _COLOURED_BY:
        style_points(layer, _COLOURED_BY[name])
    elif name == "COLLARS":
        look = {"name": "triangle", "color": "white", "outline_color": "black", "size": "2.8"}
        layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(look)))
    elif name == "LINES":
        layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple({"color": "black", "width": "0.5"})))
    elif name == "TOPOGRAPHY":
        contours = QgsRasterContourRenderer(layer.dataProvider())
        contours.setContourInterval(5)
        contours.setDownscale(16)
        contours.setContourSymbol(QgsLineSymbol.createSimple({"color": "#b9ad9b", "width": "0.2"}))
        layer.setRenderer(contours)
    elif name in _RASTERS:
        style_layer(layer)


class Demo:
    def __init__(self, iface: Any) -> None:
        self._iface, self._context, self._feedback = iface, QgsProcessingContext(), QgsProcessingFeedback()
        self.task: QgsProcessingAlgRunnerTask | None = None

    def open(self) -> None:
        files = demo_files()
        if all(path.is_file() for path in files.values()):
            self._show()
        elif self.task is None:
            self._feedback = QgsProcessingFeedback()
            try:
                files["COLLARS"].parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                self._fail(str(error))
                return
            algorithm = QgsApplication.processingRegistry().algorithmById("orekrige:demodata")
            outputs = {name: str(path) for name, path in {**files, "LINE_FILES": files["LINES"].parent}.items()}
            self.task = QgsProcessingAlgRunnerTask(algorithm, outputs, self._context, self._feedback)
            self.task.executed.connect(self._written)
            QgsApplication.taskManager().addTask(self.task)

    def cancel(self) -> None:
        task, self.task = self.task, None
        if task is not None:
            task.executed.disconnect(self._written)
            task.cancel()
            task.waitForFinished()

    def _written(self, successful: bool) -> None:
        self.task = None
        if successful:
            # QGIS refuses to close a project while it counts a task as running.
            QTimer.singleShot(0, self._show)
        elif not self._feedback.isCanceled():
            self._fail(self._feedback.textLog().strip().rpartition("\n")[2])

    def _fail(self, reason: str) -> None:
        message = tr("The demo could not be written ({}). Run 'Demo deposit' from the toolbox instead.")
        self._iface.messageBar().pushCritical("OreKrige", message.format(reason))

    def _show(self) -> None:
        # QGIS asks about unsaved work, and answers False if the user would rather keep the project open.
        if self._iface.newProject(True) is False:
            return
        project, canvas = QgsProject.instance(), self._iface.mapCanvas()
        self._iface.setActiveLayer(add_demo_layers(project))
        # QGIS zooms to the first layer of a project a moment after it is added.
        extent = project.viewSettings().defaultViewExtent()
        QTimer.singleShot(0, lambda: (canvas.setExtent(extent), canvas.refresh()))
        hint = tr("Next: Plugins > OreKrige > Estimate > Ordinary kriging, and press Run.")
        self._iface.messageBar().pushMessage("OreKrige", hint, Qgis.MessageLevel.Info, 20)
