"""Run by the real QGIS desktop with --code. It uses the installed plugin and writes down what it saw."""

import faulthandler
import gc
import json
import os
import shutil
import sys
import traceback
from functools import partial
from importlib import import_module
from pathlib import Path

import processing
from processing.gui.ProviderActions import ProviderContextMenuActions
from qgis import utils
from qgis.core import Qgis, QgsApplication, QgsPointXY, QgsProcessingFeedback, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt, QTimer, QUrl
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QInputDialog, QMenu, QMessageBox, QToolBar

FOLDER = os.environ["TOUR_PLUGIN"]
iface, project, seen = utils.iface, QgsProject.instance(), {"errors": [], "warnings": []}


def wait_until(condition):
    for _ in range(6_000):
        if condition():
            return
        QTest.qWait(20)
    raise TimeoutError("What was waited for never happened.")


def footprint():
    QTest.qWait(50)
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return {
        "menu": [action.text() for action in iface.pluginMenu().actions()],
        "menus": [menu.title() for menu in iface.mainWindow().findChildren(QMenu) if "OreKrige" in menu.title()],
        "toolbars": sorted(bar.objectName() for bar in iface.mainWindow().findChildren(QToolBar) if bar.windowTitle()),
        "widgets": sorted(kind.__name__ for kind in map(type, QApplication.allWidgets()) if FOLDER in kind.__module__),
        "providers": sorted(provider.id() for provider in QgsApplication.processingRegistry().providers()),
        "context actions": len(ProviderContextMenuActions.actions),
        "modules": sorted(name for name in sys.modules if name.startswith(FOLDER)),
        "docks": sorted(dock.objectName() for dock in iface.mainWindow().findChildren(QDockWidget, "OreKrigeSections")),
        "map items": len(iface.mapCanvas().scene().items()),
        "map styles": list(iface.mapCanvas().layerStyleOverrides()),
        "tasks": QgsApplication.taskManager().countActiveTasks(),
    }


def start():
    utils.loadPlugin(FOLDER)
    utils.startPlugin(FOLDER)
    return utils.plugins[FOLDER].desktop


def choose(menu, *titles):
    for title in titles:
        action = next(action for action in menu.actions() if action.text().startswith(title))
        menu = action.menu()
    action.trigger()


def when_asked(kind, reply):
    """Give the next question of that kind to `reply`."""
    question = QApplication.activeModalWidget()
    if isinstance(question, kind):
        reply(question)
    else:
        QTimer.singleShot(20, lambda: when_asked(kind, reply))


def decline(box):
    box.button(QMessageBox.StandardButton.Cancel).click()
    seen["questions"] = seen.get("questions", 0) + 1


def window(kind):
    return next(item for item in QApplication.topLevelWidgets() if type(item).__name__ == kind and item.isVisible())


def names():
    return sorted(layer.name() for layer in project.mapLayers().values() if layer.isValid())


def open_demo():
    project.addMapLayer(QgsVectorLayer("Point?crs=EPSG:4326", "my work", "memory"))
    when_asked(QMessageBox, decline)
    choose(iface.pluginMenu(), "OreKrige", "Open the Demo")
    wait_until(lambda: seen.get("questions"))
    seen["after declining"] = names()
    project.clear()
    choose(iface.pluginMenu(), "OreKrige", "Open the Demo")
    QTest.qWait(100)
    layer = iface.activeLayer()
    seen["demo"] = {"layers": names(), "active": layer.name(), "coloured by": layer.renderer().classAttribute()}
    seen["demo in view"] = iface.mapCanvas().extent().contains(layer.extent())
    return layer


def step_benches(bar, composites):
    seen["bar before"] = bar.isVisible()
    grid = {"CELL_SIZE": 100, "CELL_HEIGHT": 100, "Z_MIN": 2700, "Z_MAX": 3000}
    grades = {"INPUT": composites, "FIELD": "cu", "CUTOFFS": "0.3, 0.6", "MODEL": "0.2 nugget + 0.8 spherical(200)"}
    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_VARIANCE", "OUTPUT_PROBABILITY"), "TEMPORARY_OUTPUT")
    run_and_load("disjunctivekriging", {**grades, **grid, **outputs})

    def shown():
        return [layer.name() for layer in project.layerTreeRoot().checkedLayers() if "kriging" in layer.name()]

    wait_until(lambda: len(shown()) < 3)
    seen["results"] = {"shown": shown(), "active": iface.activeLayer().name()}
    blocks = next(layer for layer in project.mapLayers().values() if "probabilities" in layer.name().lower())
    iface.setActiveLayer(blocks)
    bar.bench.setCurrentIndex(0)
    seen["benches"] = []
    for step in (bar.down.trigger, lambda: bar.column.setCurrentIndex(1), bar.up.trigger, bar.up.trigger):
        step()
        seen["benches"].append([bar.column.currentText(), bar.bench.currentText(), *blocks.renderer().usesBands()])
    seen["bar after"] = bar.isVisible()
    project.removeMapLayer(blocks)
    iface.setActiveLayer(project.mapLayersByName("Assays")[0])
    seen["bar without blocks"] = bar.down.isEnabled()


def view_sections(desktop):
    """The viewer is left open, with its line tool in hand, for unloading to clear away."""
    iface.setActiveLayer(project.mapLayersByName("cu, disjunctive kriging")[0])
    choose(iface.pluginMenu(), "OreKrige", "Section Viewer")
    dock, canvas = desktop.sections, iface.mapCanvas()
    seen["section layers"] = {name: box.currentText() for name, box in dock.layers.boxes.items()}
    dock.controls.draw.trigger()
    for x in (449_800, 450_200):
        pixel = canvas.getCoordinateTransform().transform(QgsPointXY(x, 7_400_000)).toQPointF().toPoint()
        QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=pixel)
    QTest.keyClick(dock.view, Qt.Key.Key_PageUp)
    dock.view.grab()
    seen["section"] = (dock.plane.vertices - (0, dock.controls.step.value())).tolist()
    seen["map pixel"] = canvas.mapUnitsPerPixel()
    desktop.benches.limit.trigger()
    dock.controls.draw.trigger()


def give_cutoff(cutoff, question):
    question.setDoubleValue(cutoff)
    question.accept()


def view_in_3d():
    """The second time replaces the layers of a view that is still loading them."""
    seen["3d"] = []
    for cutoff in (0.3, 0.5):
        iface.setActiveLayer(project.mapLayersByName("cu, disjunctive kriging")[0])
        when_asked(QInputDialog, partial(give_cutoff, cutoff))
        choose(iface.pluginMenu(), "OreKrige", "Show Blocks in 3D")
        told = iface.messageBar().currentItem().text()
        QTest.qWait(500)
        views = iface.mapCanvases3D() if hasattr(iface, "mapCanvases3D") else None
        seen["3d"].append(
            {
                "group": [node.name() for node in project.layerTreeRoot().findGroup("OreKrige 3D").children()],
                "views": views and [[layer.name() for layer in view.mapSettings().layers()] for view in views],
                "told": told,
            }
        )


def take_picture():
    """For a person to look at, if TOUR_PICTURE names a file."""
    if picture := os.environ.get("TOUR_PICTURE"):
        iface.mainWindow().resize(1360, 860)
        iface.mainWindow().findChild(QDockWidget, "Browser").hide()
        QTest.qWait(5_000)
        iface.mainWindow().grab().save(picture)


def run_twice(bar, composites):
    """The second run has fewer benches, higher up, and a variance too."""
    files = {name: str(Path.home() / f"{name}.tif") for name in ("OUTPUT", "OUTPUT_VARIANCE")}
    given = {"INPUT": composites, "FIELD": "cu", "MODEL": "0.04 nugget + 0.1 spherical(200)", "CELL_SIZE": 40}
    first = {"CELL_HEIGHT": 100, "Z_MIN": 2600, "Z_MAX": 3000, "OUTPUT": files["OUTPUT"]}
    iface.setActiveLayer(composites)
    run_and_load("ordinarykriging", {**given, **first})
    (layer,) = (layer for layer in project.mapLayers().values() if layer.source() == files["OUTPUT"])
    iface.setActiveLayer(layer)
    QTest.qWait(500)
    second = {"CELL_HEIGHT": 20, "Z_MIN": 2800, "Z_MAX": 2860, **files}
    run_and_load("ordinarykriging", {**given, **second})
    (variance,) = (layer for layer in project.mapLayers().values() if layer.source() == files["OUTPUT_VARIANCE"])
    tree = project.layerTreeRoot()
    wait_until(lambda: not tree.findLayer(variance).isVisible())
    legend = iface.layerTreeView().layerTreeModel().layerLegendNodes(tree.findLayer(layer))
    seen["second run"] = {
        "shown and active": tree.findLayer(layer).isVisible() and iface.activeLayer() is layer,
        "benches": [bar.bench.itemText(index) for index in range(bar.bench.count())],
        "toolbar": bar.bench.currentText(),
        "map": layer.bandName(layer.renderer().usesBands()[0]),
        "legend": [node.data(Qt.ItemDataRole.DisplayRole) for node in legend],
    }
    take_picture()

    # As a run in another program would.
    shutil.copy(project.mapLayersByName("cu, disjunctive kriging")[0].source(), f"{layer.source()}.new")
    os.replace(f"{layer.source()}.new", layer.source())
    iface.setActiveLayer(variance)
    iface.setActiveLayer(layer)
    seen["toolbar of a replaced file"] = bar.column.currentText()
    project.removeMapLayer(layer)


def lose_each_extra(plugin):
    """What is left of the desktop when one module cannot be imported, as after a change in QGIS."""
    seen["without"] = {}
    ours = ("demo", "modeller.window", "benches", "sections.dock", "view_3d.action", "arrivals", "widget_factory")
    ours = (f"{FOLDER}.ui.{name}" for name in ours)
    for module in (*ours, "processing.gui.ContextAction", "processing.gui.ProviderActions"):
        plugin.desktop.remove()
        working, sys.modules[module], logged_before = import_module(module), None, len(seen["warnings"])
        plugin.desktop = type(plugin.desktop)(iface)
        sys.modules[module] = working
        (menu,) = (action.menu() for action in iface.pluginMenu().actions() if action.text() == "OreKrige")
        seen["without"][module.replace(FOLDER, "")] = {
            "menu": [action.text() for action in menu.actions() if action.text()],
            "context actions": footprint()["context actions"],
            "told": seen["warnings"][logged_before:],
        }
        del seen["warnings"][logged_before:]


def run_and_load(algorithm, parameters):
    """What a run itself warns of is about the data, and stays out of QGIS's log."""
    processing.runAndLoadResults(f"orekrige:{algorithm}", parameters, QgsProcessingFeedback(False))


def note_warning(message, tag, level):
    if level in (Qgis.MessageLevel.Warning, Qgis.MessageLevel.Critical):
        seen["warnings"].append(f"{tag}: {message}")


def read_dialog():
    dialog = window("AlgorithmDialog")
    seen["model widget"] = type(dialog.mainWidget().wrappers["MODEL"]).__module__
    seen["offered"] = [dialog.createProcessingParameters()[name] for name in ("FIELD", "HOLE_FIELD")]
    seen["help"] = Path(QUrl(dialog.algorithm().helpUrl()).toLocalFile()).read_text(encoding="utf-8")
    dialog.close()


def tour():
    seen["before"] = footprint()
    desktop = start()
    seen["loaded"] = footprint()
    composites = open_demo()
    QTimer.singleShot(0, read_dialog)
    choose(iface.pluginMenu(), "OreKrige", "Estimate", "Ordinary kriging")
    step_benches(desktop.benches, composites)
    run_twice(desktop.benches, composites)
    view_sections(desktop)

    choose(iface.pluginMenu(), "OreKrige", "Ready models", "Edit a Copy", "Probability")
    builder = window("ModelerDialog")
    seen["copy"] = [builder.model().name(), builder.model().sourceFilePath(), builder.model().validate()[0]]
    builder.close()

    choose(iface.pluginMenu(), "OreKrige", "Variogram Modeller")
    gc.collect()
    modeller = window("Modeller")
    wait_until(lambda: not modeller.is_busy)
    seen["modelled"] = modeller.model().variables
    seen["in use"] = footprint()
    modeller.fitting.automatic.click()
    utils.unloadPlugin(FOLDER)
    seen["unloaded"] = footprint()
    start()
    seen["reloaded"] = footprint()
    lose_each_extra(utils.plugins[FOLDER])
    utils.unloadPlugin(FOLDER)
    seen["unloaded again"] = footprint()
    iface.setActiveLayer(project.mapLayersByName("Topography")[0])
    # Last, because a 3D view stays open after the plugin is unloaded.
    start()
    view_in_3d()


def main():
    # If the tour crashes, or hangs on a question of QGIS, these tell where.
    faulthandler.dump_traceback_later(400, exit=True, file=sys.__stderr__)
    faulthandler.enable(sys.__stderr__)
    sys.excepthook = lambda *error: seen["errors"].append("".join(traceback.format_exception(*error)))
    QgsApplication.messageLog().messageReceived.connect(note_warning)
    try:
        tour()
    except Exception:
        seen["errors"].append(traceback.format_exc())
    Path(os.environ["TOUR_RESULT"]).write_text(json.dumps(seen, default=str), encoding="utf-8")
    # Closing the window would ask about the project.
    os._exit(0)


QTimer.singleShot(0, main)
