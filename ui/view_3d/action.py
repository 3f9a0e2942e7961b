"""The action that shows the blocks above a cutoff in 3D."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import Qgis, QgsProject, QgsRectangle, QgsVector3D
from qgis.PyQt.QtWidgets import QInputDialog

from ...algorithms.reading.crs import real_crs
from ...algorithms.sections.scene import Scene
from ...algorithms.styles.renderers import short_number
from ...algorithms.translation import tr
from ...core.runtime.log import Log, OreKrigeError
from ...core.sections.cuts import Shell, shell_of
from ..extras import busy
from ..sections.companions import Choices, companions, is_model, project_layers
from ..sections.reader import SceneReader

VIEW_NAME = "OreKrige 3D"
_MARK = "orekrige/3d"


def show_in_3d(iface: Any, viewed: Choices | None) -> None:
    """Show the active block model in 3D. `viewed` has the layers of the section viewer, if that is open."""
    model = iface.activeLayer()
    if not is_model(model):
        model = (viewed and viewed.model) or next(iter(project_layers(is_model)), None)
    if model is None:
        raise OreKrigeError(tr("The project has no 3D block model. Estimate or import one first."))
    reader = SceneReader()
    with busy():
        scene = reader.read(viewed if viewed is not None and viewed.model is model else companions(model))
    for warning in reader.warnings:
        iface.messageBar().pushWarning("OreKrige", warning)
    if (limits := _ask(iface.mainWindow(), scene)) is None:
        return
    with busy():
        shell = blocks_between(scene, *limits[1:])
        layers = add_layers(iface.mapCanvas(), scene, shell, limits[0], real_crs(model.crs()))
        told = tr("{:,} blocks are in the group '{}'.").format(shell.block_count, VIEW_NAME)
        advice = _open_view(iface, layers, shell, reader)
    iface.setActiveLayer(model)
    iface.messageBar().pushMessage("OreKrige", f"{told} {advice}".strip(), Qgis.MessageLevel.Info, 0 if advice else 10)


def _ask(parent: Any, scene: Scene) -> tuple[str, float, float] | None:
    """Ask which blocks to show. Returns a title and the lowest and highest value, or None if cancelled."""
    blocks, title = scene.blocks, tr("Show Blocks in 3D")
    if codes := {name: code for code, name in blocks.categories.items()}:
        name, is_chosen = QInputDialog.getItem(parent, title, tr("Show the blocks of:"), list(codes), 0, False)
        return (name, codes[name], codes[name]) if is_chosen else None
    usual = blocks.usual_cutoff
    decimals = int(np.clip(3 - np.floor(np.log10(abs(usual) or 1)), 0, 12))
    question = tr("Show the blocks of '{}' where {} is at least:").format(blocks.title, blocks.name)
    cutoff, is_chosen = QInputDialog.getDouble(parent, title, question, usual, -1e12, 1e12, decimals)
    return (f"{blocks.name} ≥ {short_number(cutoff, 6)}", cutoff, np.inf) if is_chosen else None


def blocks_between(scene: Scene, low: float, high: float) -> Shell:
    grid = scene.blocks.grid
    levels = (np.where((values >= low) & (values <= high), values, np.nan) for values in scene.blocks.levels())
    shell = shell_of(grid, levels)
    if shell.block_count == 0:
        raise OreKrigeError(tr("No block has such a value. Choose a lower cutoff, or another category."))
    return shell


def add_layers(canvas: Any, scene: Scene, shell: Shell, title: str, crs: Any) -> list[Any]:
    """Add the 3D layers to the project, in place of those of the last time."""
    try:
        from .layers import scene_layers
    except ImportError as error:
        raise OreKrigeError(tr("This QGIS was built without its 3D view ({}).").format(error)) from error
    layers, project = scene_layers(scene, shell, title, crs), QgsProject.instance()
    # A 3D view follows the map's layers, and crashes QGIS if one is deleted while it is still loading it. The view
    # deletes its loaders when the event loop next runs, so the layers are queued for deletion after those.
    canvas.setLayers([layer for layer in canvas.layers() if not layer.customProperty(_MARK)])
    for layer in project.mapLayers().values():
        if layer.customProperty(_MARK):
            project.takeMapLayer(layer).deleteLater()
    root = project.layerTreeRoot()
    group = root.findGroup(VIEW_NAME) or root.insertGroup(0, VIEW_NAME)
    group.setItemVisibilityChecked(True)
    for layer in layers:
        layer.setCustomProperty(_MARK, 1)
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(layer is layers[-1])
    return layers


def _open_view(iface: Any, layers: list[Any], shell: Shell, reader: SceneReader) -> str:
    """Open the 3D view. Returns an empty text, or advice on how to open it if that was not possible."""
    project, crs = QgsProject.instance(), layers[-1].crs()
    if not project.crs().isValid() or project.crs().isGeographic():
        return tr(
            "A 3D view needs a project with a projected CRS. Set one under Project > Properties > CRS; any will do "
            "for a local grid. Then choose this action again."
        )
    if not hasattr(iface, "createNewMapCanvas3D"):
        path = tr("View > 3D Map Views") if Qgis.QGIS_VERSION_INT >= 32400 else tr("View")
        return tr("Choose {} > New 3D Map View, and zoom out until they appear.").format(path)
    canvas = next((canvas for canvas in iface.mapCanvases3D() if canvas.property(_MARK)), None)
    canvas = canvas or iface.createNewMapCanvas3D(VIEW_NAME)
    if canvas is None:
        return tr("Open them from View > 3D Map Views.")
    canvas.setProperty(_MARK, True)
    corners = shell.corners.reshape(-1, 3)
    box = np.quantile(corners, [0.03, 0.97], axis=0)
    if crs.isValid() and crs != project.crs():
        box = reader.frame(project.crs(), Log()).points_from(box, crs)
    size, settings = float(np.linalg.norm(np.ptp(box, axis=0))), canvas.mapSettings()
    settings.setLayers(layers)
    # A flat terrain at elevation 0 would hide a deposit below sea level.
    settings.setTerrainRenderingEnabled(False)
    whole = QgsRectangle()
    for layer in layers:
        whole.combineExtentWith(iface.mapCanvas().mapSettings().layerExtentToOutputExtent(layer, layer.extent()))
    settings.setExtent(whole.buffered(0.05 * size))
    middle = settings.mapToWorldCoordinates(QgsVector3D(*box.mean(axis=0).tolist()))
    canvas.cameraController().setLookingAtPoint(middle, 1.3 * size, 65, 30)
    return ""
