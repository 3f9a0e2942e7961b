"""The dock that ties together the layers, the line on the map and the picture."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsProject, QgsRasterLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QCursor
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog, QLabel, QSizePolicy, QToolTip, QVBoxLayout, QWidget

from ...algorithms.sections.layers import read_lines
from ...algorithms.sections.scene import Picture, Scene
from ...algorithms.sections.sheet import PAGE, Sheet, png_bytes, write_pdf
from ...algorithms.styles.open_layers import show_band
from ...algorithms.translation import labelled, tr
from ...core.block_models.grid import level_at
from ...core.runtime.log import Log, OreKrigeError
from ...core.sections.planes import Bench, Plane, Section, project
from ...core.sections.series import richest_bench
from ..extras import busy, telling_errors
from .controls import Controls
from .layer_form import LayerForm
from .on_map import LineTool, SectionMarks
from .reader import LayerWatcher, SceneReader
from .readings import block_reading, other_results, sample_reading
from .view import SectionView


class SectionDock(QDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("OreKrige Sections"), iface.mainWindow())
        self.setObjectName("OreKrigeSections")
        self._iface, self._canvas, self._reader, self._timer = iface, iface.mapCanvas(), SceneReader(), QTimer(self)
        self._scene: Scene | None = None
        self._section: Section | None = None
        self._bench: Bench | None = None
        self._crs, self._earlier_tool = QgsCoordinateReferenceSystem(), None
        self._lines: list[Section] = []
        """The section along each survey line."""
        self._is_in_sight = False
        self._watcher = LayerWatcher(self._forget, self._refresh_soon)
        self.controls, self.layers, self.view = Controls(), LayerForm(), SectionView()
        self.tool, self.marks = LineTool(self._canvas), SectionMarks(self._canvas)
        self.warning, self.reading = QLabel(), QLabel()
        self._lay_out()
        self._connect()
        # As a tab, or the Results Viewer would take half of its height.
        iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self, [], True)
        iface.mainWindow().resizeDocks([self], [iface.mainWindow().width() // 2], Qt.Orientation.Horizontal)

    def _lay_out(self) -> None:
        self.setWidget(QWidget())
        column = QVBoxLayout(self.widget())
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        for widget in (self.controls, self.layers, self.warning, self.view, self.reading):
            column.addWidget(widget)
        for label in (self.warning, self.reading):
            label.setTextFormat(Qt.TextFormat.PlainText)
        self.warning.setWordWrap(True)
        self.warning.setStyleSheet("background: #fdf3ec; color: #1a1a1a; padding: 3px")
        # A longer reading must not move the picture under the pointer.
        self.reading.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.reading.setFixedHeight(2 * self.reading.fontMetrics().height() + 4)
        self.reading.setIndent(4)

    def _connect(self) -> None:
        controls, project = self.controls, QgsProject.instance()
        self._timer.setSingleShot(True)
        self.tool.setAction(controls.draw)
        plain: list[tuple[Any, Callable[[], object]]] = [
            (self._timer.timeout, self.refresh),
            (self.layers.changed, self.refresh),
            (controls.draw.triggered, self._start_line),
            (controls.automatic.triggered, self._show_automatic),
            (controls.selected.triggered, self._show_selected),
            (controls.plan.triggered, self._switch),
            (controls.forward.triggered, lambda: self.step(1)),
            (controls.back.triggered, lambda: self.step(-1)),
            (controls.turn.triggered, self._turn),
            (controls.fit.triggered, self.view.fit),
            (controls.save.triggered, self._ask_to_save),
            (controls.bench.currentIndexChanged, lambda: self._show_level(controls.bench.currentIndex())),
            (controls.line.activated, lambda: self._show_line(controls.line.currentIndex())),
            (controls.corridor.valueChanged, self._widen),
            (controls.exaggeration.valueChanged, self._exaggerate),
        ]
        for signal, slot in plain:
            signal.connect(self._guarded(lambda *_, slot=slot: slot()))
        self.view.stepped.connect(self._guarded(self.step))
        self.view.pointed.connect(self._guarded(self._read))
        self.view.clicked.connect(self._guarded(self._read_more))
        self.tool.finished.connect(self._guarded(self._end_line))
        controls.layers.toggled.connect(self.layers.setVisible)
        self.visibilityChanged.connect(self._follow_visibility)
        project.layersAdded.connect(self._refresh_soon)
        project.layersRemoved.connect(self._drop)
        self._canvas.destinationCrsChanged.connect(self._refresh_soon)

    def reveal(self) -> None:
        self.layers.prefer(self._iface.activeLayer())
        self.show()
        self.raise_()
        self.refresh()
        self.view.setFocus()

    def remove(self) -> None:
        project = QgsProject.instance()
        project.layersAdded.disconnect(self._refresh_soon)
        project.layersRemoved.disconnect(self._drop)
        self._canvas.destinationCrsChanged.disconnect(self._refresh_soon)
        self.visibilityChanged.disconnect(self._follow_visibility)
        self._timer.stop()
        self._watcher.release()
        self.view.blockSignals(True)
        self.tool.remove()
        self.marks.remove()
        self._iface.removeDockWidget(self)
        self.setParent(None)
        self.deleteLater()

    @property
    def plane(self) -> Plane | None:
        return self._bench or self._section

    def refresh(self) -> None:
        """Follow the project. Only the layers that have changed are read again."""
        self._timer.stop()
        self.layers.fill()
        choices, earlier, self._scene = self.layers.choices(), self._scene, None
        self._watcher.add(choices.layers)
        try:
            if choices.model is None and choices.inversion is None:
                raise OreKrigeError(tr("Estimate or import a 3D block model or an inversion, to see it here."))
            with busy():
                self._show_scene(self._reader.read(choices), earlier, self._reader.crs)
        except OreKrigeError as error:
            self._scene, self._reader.warnings = None, []
            self.view.show_message(labelled(error))
            self.marks.show(None, self._crs)
        self.controls.setEnabled(self._scene is not None)
        self.warning.setText(" ".join(self._reader.warnings))
        self.warning.setVisible(bool(self._reader.warnings))
        self._read(None)

    def _show_scene(self, scene: Scene, earlier: Scene | None, crs: QgsCoordinateReferenceSystem) -> None:
        grid, (low, high), is_elsewhere = scene.blocks.grid, scene.plan_box, crs != self._crs
        self._scene, self._crs = scene, crs
        self.controls.show_model(grid, scene.unit)
        self.controls.plan.setEnabled(scene.has_blocks)
        self._bench = self._bench if scene.has_blocks else None
        names, self._lines = [line.name for line in self._lines], scene.survey_sections(0)
        self.controls.show_lines([line.name for line in self._lines])
        is_new = earlier is None or earlier.blocks.grid != grid
        if self._section is not None and is_new:
            # The line stays for another model of the same deposit, so that the two can be compared.
            vertices = self._section.vertices
            is_elsewhere |= bool(((vertices.min(axis=0) > high) | (vertices.max(axis=0) < low)).any())
        if self._section is None or is_elsewhere:
            self._show_automatic()
        elif self._bench is not None:
            self._show_plane(self._bench_of_map(scene, None if is_new else self._bench), keep_view=not is_new)
        else:
            self._show_plane(self._section, keep_view=True)
        if self._lines and (is_elsewhere or not names) and self._line_number() < 0:
            # An inversion that has just been chosen is shown at once, on the line with the most metal beside it.
            corridor, points = self.controls.corridor.value(), np.stack([scene.metal.points] * 2, axis=1)
            near = (project(replace(line, corridor=corridor), points).rows for line in self._lines)
            self._show_line(int(np.argmax([scene.metal.amounts[rows].sum() for rows in near])))

    def _line_number(self) -> int:
        """The position of the survey line that the section is on, whichever way it faces, or -1."""
        for number, line in enumerate(self._lines if self._section and not self._bench else ()):
            if self._section is not None and self._section.name == line.name:
                ways = (line.vertices, line.vertices[::-1])
                return number if any(np.array_equal(self._section.vertices, way) for way in ways) else -1
        return -1

    def _show_line(self, number: int, *, keep_facing: bool = False) -> None:
        if self._section is not None and 0 <= number < len(self._lines):
            line = self._lines[number]
            # Lines are often surveyed there and back, but the deposit must not flip at each step.
            is_opposed = keep_facing and np.cos(np.radians(line.azimuth - self._section.azimuth)) < -0.5
            vertices = line.vertices[::-1] if is_opposed else line.vertices
            self._show_plane(Section(vertices, max(line.corridor, self._section.corridor), line.name))
            self.view.setFocus()

    def _show_plane(self, plane: Plane, *, keep_view: bool = False) -> None:
        if self._scene is None:
            return
        self._bench, self._section = (plane, self._section) if isinstance(plane, Bench) else (None, plane)
        self.view.show_picture(Picture(self._scene, plane), keep_view=keep_view)
        level = None if self._bench is None else level_at(self._scene.blocks.grid, self._bench.elevation)
        self.controls.show_plane(level, plane.corridor, self._line_number())
        self.marks.show(None if self._bench else self._section, self._crs)
        self._read(None)

    def step(self, count: int) -> None:
        """Move the section away from the reader, or the bench upward, by `count` steps. On a survey, change line."""
        if self._bench is not None:
            self._show_level(self.controls.bench.currentIndex() - count)
        elif (number := self._line_number()) >= 0:
            self._show_line(number + count, keep_facing=True)
        elif self._section is not None:
            self._show_plane(self._section.moved(count * self.controls.step.value()), keep_view=True)

    def _show_level(self, level: int) -> None:
        if self._scene is None or self._bench is None or not 0 <= level < self._scene.blocks.grid.levels:
            return
        grid, layer = self._scene.blocks.grid, self.layers.choices().model
        self._show_plane(replace(self._bench, elevation=grid.elevation(level)), keep_view=True)
        if band := _shown_band(layer):
            show_band(layer, band - (band - 1) % grid.levels + level)
            # The dock has just set the map's band, so it need not refresh because of that change.
            self._timer.stop()

    def _bench_of_map(self, scene: Scene, earlier: Bench | None) -> Bench:
        grid, band = scene.blocks.grid, _shown_band(self.layers.choices().model)
        bench = earlier or richest_bench(grid, scene.metal)
        return replace(bench, elevation=grid.elevation((band - 1) % grid.levels)) if band else bench

    def _switch(self) -> None:
        if self._scene is not None and self._section is not None:
            self._show_plane(self._section if self._bench else self._bench_of_map(self._scene, None))
            self.view.setFocus()

    def _show_automatic(self) -> None:
        if self._scene is not None:
            series = self._scene.series(Log())
            self.controls.step.setValue(series.spacing)
            self._show_plane(series.sections[series.richest])

    def _show_selected(self) -> None:
        layer = self._iface.activeLayer()
        if not hasattr(layer, "selectedFeatureIds") or layer.selectedFeatureCount() != 1:
            raise OreKrigeError(tr("Select one line in the active layer first."))
        if self._scene is not None and self._section is not None:
            selected = layer.materialize(QgsFeatureRequest(layer.selectedFeatureIds()))
            source, frame = self._reader.source(selected), self._reader.frame(self._crs, Log())
            section = read_lines(source, "", frame, self._section.corridor, self._scene.blocks.grid.cell_x / 20)[0]
            self._show_plane(section if source.has_field("name") else replace(section, name=""))

    def _start_line(self) -> None:
        if self._canvas.mapTool() is self.tool:
            self._end_line(None)
            return
        self._earlier_tool = self._canvas.mapTool()
        self._canvas.setMapTool(self.tool)
        self._canvas.setFocus()
        self.reading.setText(self.controls.draw.toolTip())

    def _end_line(self, vertices: np.ndarray | None) -> None:
        self._canvas.unsetMapTool(self.tool)
        if self._earlier_tool is not None and not sip.isdeleted(self._earlier_tool):
            self._canvas.setMapTool(self._earlier_tool)
        if vertices is not None and self._section is not None:
            frame = self._reader.frame(self._crs, Log())
            vertices = frame.points_from(vertices, frame.source_crs(self._canvas.mapSettings().destinationCrs(), ""))
            self._show_plane(Section.along(vertices, self._section.corridor))
            self.activateWindow()
            self.view.setFocus()

    def _turn(self) -> None:
        if self._section is not None:
            self._show_plane(replace(self._section, vertices=self._section.vertices[::-1]))

    def _widen(self) -> None:
        if (plane := self.plane) is not None:
            self._show_plane(replace(plane, corridor=self.controls.corridor.value()), keep_view=True)

    def _exaggerate(self) -> None:
        self.view.exaggeration = self.controls.exaggeration.value()
        self.view.update()

    def _read(self, place: np.ndarray | None) -> None:
        if place is None or (sheet := self.view.sheet()) is None:
            hint = tr("Page Up and Page Down step. The wheel zooms. Point at a block or a sample to read it.")
            self.reading.setText(hint if self.view.picture else "")
            self.marks.point(None, self._crs)
            return
        picture = sheet.picture
        self.reading.setText(f"{block_reading(picture, place)}\n{sample_reading(picture, sheet.plot, place)}")
        self.marks.point(picture.plane.locate(place[None])[0], self._crs)

    def _read_more(self, place: np.ndarray | None) -> None:
        if place is not None and self.view.picture is not None:
            QToolTip.showText(QCursor.pos(), other_results(self.view.picture, place), self.view)

    def _ask_to_save(self) -> None:
        if (path := ask_for_path(self)) is not None:
            self.save(path)
            self._iface.messageBar().pushSuccess("OreKrige", tr("The section is saved as {}").format(path))

    def save(self, path: Path) -> None:
        """Save what the dock shows, on a page of its own."""
        if (sheet := self.view.sheet(PAGE)) is not None:
            with busy():
                save_sheet(sheet, path)

    def _forget(self, layer_id: str, *_: Any) -> None:
        self._reader.forget(layer_id)
        self._refresh_soon()

    def _drop(self, layer_ids: list[str]) -> None:
        """Forget removed layers. The scene may read from one of them, so it goes at once."""
        self._scene = None
        for layer_id in layer_ids:
            self._forget(layer_id)

    def _refresh_soon(self, *_: Any) -> None:
        if self._is_in_sight:
            self._timer.start(50)

    def _follow_visibility(self, is_visible: bool) -> None:
        self._is_in_sight = is_visible
        if is_visible:
            self._refresh_soon()
        else:
            self._canvas.unsetMapTool(self.tool)
            self.marks.show(None, self._crs)

    def _guarded(self, slot: Callable[..., object]) -> Callable[..., None]:
        def guarded(*arguments: Any) -> None:
            with telling_errors(tr("Section viewer"), self._iface.messageBar()):
                slot(*arguments)

        return guarded


def _shown_band(layer: Any) -> int:
    """The band that a layer shows, or 0 unless it is a raster that shows one band."""
    bands = layer.renderer().usesBands() if isinstance(layer, QgsRasterLayer) and layer.renderer() else []
    return max(bands[0], 0) if len(bands) == 1 else 0


def ask_for_path(parent: QWidget) -> Path | None:
    kinds = {tr("PNG image (*.png)"): ".png", tr("PDF file (*.pdf)"): ".pdf"}
    name, kind = QFileDialog.getSaveFileName(parent, tr("Save the Section"), "", ";;".join(kinds))
    if name and Path(name).suffix.lower() not in kinds.values():
        name += kinds.get(kind, ".png")
        # The dialog asked about replacing only the name as it was typed.
        if Path(name).exists():
            raise OreKrigeError(tr("'{}' exists. To replace it, choose it by its whole name.").format(name))
    return Path(name) if name else None


def save_sheet(sheet: Sheet, path: Path) -> None:
    """Save a sheet as PDF or PNG, as the ending of the path says."""
    try:
        if path.suffix.lower() == ".pdf":
            write_pdf(path, [sheet], sheet.picture.title)
        else:
            path.write_bytes(png_bytes(sheet))
    except OSError as error:
        raise OreKrigeError(tr("Cannot write '{}': {}. Choose another file.").format(path, error.strerror)) from error
