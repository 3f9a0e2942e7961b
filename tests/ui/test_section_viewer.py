"""The viewer is driven by mouse and key, and what it draws is read back from its pixels."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import (
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsMapRendererSequentialJob,
    QgsPointXY,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.gui import QgsMapCanvas, QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QInputDialog, QMainWindow

from orekrige.algorithms.reading.raster_input import RasterInput
from orekrige.algorithms.sections.axes import _marks
from orekrige.algorithms.styles.open_layers import style_points
from orekrige.core.block_models.grid import Grid
from orekrige.core.geology.solids.mesh import Mesh
from orekrige.core.geology.solids.rays import winding_numbers
from orekrige.core.prediction import Column, ColumnRole
from orekrige.ui.benches import BenchBar
from orekrige.ui.sections.dock import SectionDock
from orekrige.ui.sections.readings import other_results
from orekrige.ui.view_3d.action import VIEW_NAME, show_in_3d
from support.block_rasters import FEET, METRES, write_columns, write_grades, write_proportions
from support.layers import point_layer, shape_layer, solid_layer, write_tif
from support.meshes import box
from support.sections import (
    CORNER,
    GRADES,
    HOLE_GRADES,
    colour_at,
    grid_of,
    hole_layer,
    inversion_layer,
    model_layer,
    on_map,
    pixel_of,
    shade,
)
from support.widgets import mouse


class Window(QMainWindow):
    """A real map and message bar under the names of QGIS's interface. The whole desktop is in test_desktop.py."""

    currentLayerChanged = pyqtSignal(object)

    def __init__(self):
        super().__init__()
        self.canvas, self.bar, self.active = QgsMapCanvas(), QgsMessageBar(self), None
        self.mainWindow, self.mapCanvas, self.messageBar = lambda: self, lambda: self.canvas, lambda: self.bar
        self.activeLayer = lambda: self.active
        self.addTabifiedDockWidget = lambda area, dock, *_: self.addDockWidget(area, dock)
        self.setCentralWidget(self.canvas)
        self.resize(1_600, 800)
        self.show()

    def setActiveLayer(self, layer):
        self.active = layer
        self.currentLayerChanged.emit(layer)

    def told(self):
        return " ".join(item.text() for item in self.bar.items())


@pytest.fixture
def window(project):
    window = Window()
    window.canvas.setDestinationCrs(QgsCoordinateReferenceSystem(METRES))
    yield window
    sip.delete(window)


@pytest.fixture
def open_viewer(window, project):
    docks = []

    def open_on(*layers):
        for layer in layers:
            project.addMapLayer(layer)
        window.active = layers[0]
        docks.append(SectionDock(window))
        docks[0].reveal()
        QTest.qWait(1)
        return docks[0]

    yield open_on
    assert "does not work" not in window.told()
    docks[0].remove()


def draw_line(dock, window, *vertices):
    """Click on the map, at a scale that puts each vertex within a centimetre."""
    dock.controls.draw.trigger()
    for number, vertex in enumerate(vertices, 1):
        size = 1e-7 if window.canvas.mapSettings().destinationCrs().isGeographic() else 1e-2
        window.canvas.setExtent(QgsRectangle(*(vertex - 100 * size), *(vertex + 100 * size)))
        pixel = window.canvas.getCoordinateTransform().transform(QgsPointXY(*vertex)).toQPointF().toPoint()
        keys = Qt.KeyboardModifier.NoModifier if number == len(vertices) else Qt.KeyboardModifier.ShiftModifier
        QTest.mouseClick(window.canvas.viewport(), Qt.MouseButton.LeftButton, keys, pixel)


def drawn(dock, places):
    image, sheet = dock.view.grab().toImage(), dock.view.sheet()
    return np.array([colour_at(image, sheet, *place) for place in places])


def point_at(dock, across, up):
    mouse(dock.view, QEvent.Type.MouseMove, pixel_of(dock.view.sheet(), across, up))
    return dock.reading.text()


def choose(dock, name, text):
    box = dock.layers.boxes[name]
    box.setCurrentText(text)
    box.activated.emit(box.currentIndex())


def check_row(dock, layer, row, start=10):
    """Near two corners of each block, clear of its written value. The line starts `start` before the grid."""
    for across, up in ((1.5, 1.5), (18.5, 8.5)):
        cells = [cell for cell in np.ndindex(5, 6) if not np.isnan(GRADES[cell[0], row, cell[1]])]
        found = drawn(dock, [(start + 20 * column + across, 100 - 10 * level - up) for level, column in cells])
        assert_allclose(found, [shade(layer, GRADES[level, row, column]) for level, column in cells], atol=2)


@pytest.mark.parametrize("rotation", [0, 30])
def test_blocks_and_samples_are_drawn_in_their_true_places_and_the_layers_colours(
    open_viewer, window, tmp_path, rotation
):
    model = model_layer(tmp_path, rotation)
    dock = open_viewer(model, hole_layer(rotation))
    draw_line(dock, window, on_map(-10, 75, rotation), on_map(130, 75, rotation))
    dock.controls.corridor.setValue(12)
    on_hole = [(30 + 0.6 * depth, 100 - 0.8 * depth) for depth in (1.5, 8.5, 11.5, 18.5, 21.5, 28.5, 31.5, 38.5)]
    assert_allclose(drawn(dock, on_hole), [shade(model, grade) for grade in HOLE_GRADES.repeat(2)], atol=2)
    assert "Sample: cu = 6. Hole DH1, from 20 to 30. It is 5.0 m behind." in point_at(dock, 45, 80)
    east, north = on_map(70, 75, rotation)
    assert (
        f"cu = {GRADES[2, 1, 3]:.4g}. Its centre is at {round(east, 1):,.12g} E, {round(north, 1):,.12g} N"
        in point_at(dock, 83, 72)
    )
    assert "no value" in point_at(dock, 97, 87)
    assert drawn(dock, [(97, 87)]).min() > 220

    dock.controls.corridor.setValue(8)
    assert "Sample" not in point_at(dock, 45, 80)
    check_row(dock, model, 1)
    dock.controls.step.setValue(30)
    for key, row in ((Qt.Key.Key_PageUp, 0), (Qt.Key.Key_PageDown, 1), (Qt.Key.Key_Down, 2)):
        QTest.keyClick(dock.view, key)
        check_row(dock, model, row)


@pytest.mark.parametrize("rotation", [0, 30])
def test_a_bench_has_its_blocks_and_samples_in_place_and_the_map_follows(open_viewer, tmp_path, rotation):
    model = model_layer(tmp_path, rotation)
    dock = open_viewer(model, hole_layer(rotation))
    dock.controls.plan.trigger()
    dock.controls.bench.setCurrentText("65")
    QTest.keyClick(dock.view, Qt.Key.Key_PageUp)
    assert model.renderer().usesBands() == [3]
    places = [on_map(20 * column + 3, 93 - 30 * row, rotation) for row, column in np.ndindex(4, 6)]
    assert_allclose(drawn(dock, places), [shade(model, grade) for grade in GRADES[2].ravel()], atol=2)
    # Between elevations 80 and 70 the hole runs from 35 to 42.5 along X, and its last sample starts at 38.
    samples = [on_map(x, 80, rotation) for x in (36.5, 41)]
    assert_allclose(drawn(dock, samples), [shade(model, grade) for grade in HOLE_GRADES[2:]], atol=2)


def test_the_axis_of_a_line_drawn_westward_counts_eastings_down(open_viewer, window, tmp_path):
    dock = open_viewer(model_layer(tmp_path))
    draw_line(dock, window, on_map(-10, 75, 0), on_map(130, 75, 0))
    dock.controls.turn.trigger()
    sheet = dock.view.sheet()
    across, up = _marks(sheet.picture, sheet.plot)
    assert len(across) > 1 < len(up)
    for pixel, text in across:
        assert pixel == pytest.approx(pixel_of(sheet, 500_130 - float(text.replace(",", "")), 0).x(), abs=1)
    for pixel, text in up:
        assert pixel == pytest.approx(pixel_of(sheet, 0, float(text)).y(), abs=1)


def test_the_map_and_the_samples_may_each_have_another_crs(open_viewer, window, project, tmp_path):
    def moved(point, crs):
        systems = map(QgsCoordinateReferenceSystem, (METRES, crs))
        found = QgsCoordinateTransform(*systems, project).transform(QgsPointXY(*point))
        return np.array([found.x(), found.y()])

    model, samples = (
        model_layer(tmp_path),
        point_layer([(*moved(on_map(45, 76, 0), "EPSG:32634"), 62)], "EPSG:32634", cu=[9.9]),
    )
    dock = open_viewer(model, samples)
    choose(dock, "samples", "points")
    window.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    draw_line(dock, window, *(moved(on_map(x, 75, 0), "EPSG:4326") for x in (-10, 130)))
    assert_allclose(drawn(dock, [(55, 62)]), [shade(model, 9.9)], atol=2)
    check_row(dock, model, 1)


def test_a_bent_line_and_a_selected_one_in_feet(open_viewer, window, project, tmp_path):
    model = model_layer(tmp_path, crs=FEET)
    window.canvas.setDestinationCrs(model.crs())
    dock = open_viewer(model)
    draw_line(dock, window, on_map(0, 15, 0), on_map(50, 15, 0), on_map(50, 120, 0))
    assert_allclose(
        drawn(dock, [(38, 92), (128, 92)]), [shade(model, GRADES[0, 3, 1]), shade(model, GRADES[0, 0, 2])], atol=2
    )
    assert dock.controls.corridor.text().endswith(" ft")
    dock.controls.selected.trigger()
    assert "Select one line" in window.told()
    window.active = project.addMapLayer(shape_layer("LineString", ["LineString(499990 7000045, 500130 7000045)"], FEET))
    window.active.selectAll()
    dock.controls.selected.trigger()
    check_row(dock, model, 2)


def test_new_colours_on_the_map_reach_the_section(open_viewer, window, tmp_path):
    model = model_layer(tmp_path)
    dock = open_viewer(model)
    draw_line(dock, window, on_map(-10, 45, 0), on_map(130, 45, 0))
    ramp, item = model.renderer().shader().rasterShaderFunction(), QgsColorRampShader.ColorRampItem
    ramp.setColorRampType(QgsColorRampShader.Type.Discrete)
    ramp.setColorRampItemList([item(3, QColor("blue"), "low"), item(np.inf, QColor("red"), "ore")])
    model.rendererChanged.emit()
    QTest.qWait(120)
    check_row(dock, model, 2)


def test_only_the_same_quantity_shares_the_models_colours(open_viewer, tmp_path):
    columns = {Column("variance", "variance", ColumnRole.VARIANCE): GRADES.ravel()}
    variance = QgsRasterLayer(write_columns(tmp_path / "v.tif", grid_of(0), columns, VARIABLE="cu"), "variance")
    dock = open_viewer(model_layer(tmp_path), variance, hole_layer())
    for name, text, field, is_shared in (
        ("model", "blocks", "cu", True),
        ("sample_field", "pb", "pb", False),
        ("sample_field", "rock", "rock", False),
        ("model", "variance", "cu", False),
    ):
        choose(dock, name, text)
        scene = dock.view.picture.scene
        assert (scene.holes.column.name, scene.hole_colours[0] is scene.palette) == (field, is_shared)


def test_rock_types_have_one_colour_in_blocks_and_holes(open_viewer, window, tmp_path):
    column, codes = Column("domain", "domain", ColumnRole.DOMAIN, ("0x", "a", "b")), np.arange(120) % 3
    model = QgsRasterLayer(write_columns(tmp_path / "rock.tif", grid_of(0), {column: codes}, VARIABLE="cu"))
    dock = open_viewer(model, hole_layer())
    draw_line(dock, window, on_map(-10, 80, 0), on_map(130, 80, 0))
    colours = {one.label: one.color.getRgb()[:3] for one in model.renderer().classes()}
    assert_allclose(drawn(dock, [(33, 96), (39, 88), (100, 55), (120, 55)]), [colours[name] for name in "abab"], atol=2)
    assert "domain = b" in point_at(dock, 120, 55)


def test_block_points_are_drawn_in_their_classes(open_viewer, window, project):
    sizes = {name: np.full(120, edge) for name, edge in (("size_x", 20.0), ("size_y", 30.0), ("size_z", 10.0))}
    grid = grid_of(30)
    model = point_layer(grid.centres(grid.whole), estimate=GRADES.ravel(), **sizes, grid_angle=np.full(120, 30.0))
    style_points(model, "estimate")
    dock = open_viewer(model)
    draw_line(dock, window, on_map(0, 45, 30), on_map(120, 45, 30))
    classes = [(one.upperValue(), one.symbol().color().getRgb()[:3]) for one in model.renderer().ranges()]
    expected = [next(colour for limit, colour in classes if grade <= limit) for grade in GRADES[3, 2]]
    assert_allclose(drawn(dock, [(20 * column + 2, 68) for column in range(6)]), expected, atol=2)
    # These points do not say which grade they hold, so a guess must not borrow their colours.
    project.addMapLayer(point_layer([(*on_map(9, 45, 30), 70)], hole=["A"], ag=[50.0], len_ag=[2.0], zn=[5.0]))
    for field, is_shared in (("As the model", False), ("zn", True)):
        dock.refresh()
        choose(dock, "sample_field", field)
        scene = dock.view.picture.scene
        assert (scene.hole_colours[0] is scene.palette) == is_shared


def test_of_partial_blocks_only_the_part_in_the_solid_and_below_ground_is_in_full_colour(open_viewer, window, tmp_path):
    model, ore = model_layer(tmp_path, PARTIAL_BLOCKS="1"), box((*CORNER, 40), (500_047, 7_000_120, 110))
    # The ground rises by 1 in 4 to the east, from 84 at the grid's edge.
    heights = np.tile(84 + (np.arange(20) * 10 - 45) / 4, (20, 1))
    ground = QgsRasterLayer(write_tif(tmp_path / "z.tif", heights, 499_950, 7_000_150, 10), "topography")
    shares = QgsRasterLayer(write_proportions(tmp_path / "p.tif", grid_of(0), {"ore": np.full(120, 0.35)}), "shares")
    dock = open_viewer(model, ground, shares, solid_layer([("ore", ore)]))
    choose(dock, "solids", "solids")
    draw_line(dock, window, on_map(0, 45, 0), on_map(120, 45, 0))
    full = np.array([shade(model, GRADES[3, 2, 2]), shade(model, GRADES[1, 2, 0])])
    assert_allclose(drawn(dock, [(45, 68), (3, 83.7)]), full, atol=2)
    assert_allclose(drawn(dock, [(49, 68), (3, 86)]), 0.75 * 255 + 0.25 * full, atol=3)
    assert_allclose(drawn(dock, [(47, 68), (90, 106.5)]), [(232, 48, 30), (122, 74, 30)], atol=70)
    assert "shares, ore: 0.35" in other_results(dock.view.picture, np.array([45.0, 68]))
    dock.controls.plan.trigger()
    dock.controls.bench.setCurrentText("85")
    assert_allclose(drawn(dock, [on_map(6, 33, 0), on_map(2, 33, 0)]), [full[1], 0.75 * 255 + 0.25 * full[1]], atol=3)


def test_a_step_reads_only_the_tiles_on_the_line(open_viewer, window, tmp_path, monkeypatch):
    grid = Grid(*(CORNER + np.array([0, 640])), 1, 1, 640, 640, 100, 10, 2)
    dock = open_viewer(QgsRasterLayer(write_grades(tmp_path / "large.tif", grid, np.ones(grid.cell_count))))
    draw_line(dock, window, CORNER, CORNER + 640)
    read, sizes = RasterInput.read_stack, []
    monkeypatch.setattr(RasterInput, "read_stack", lambda *given: sizes.append(np.prod(given[1].shape)) or read(*given))
    QTest.keyClick(dock.view, Qt.Key.Key_PageUp)
    assert 0 < sum(sizes) < grid.cell_count / 8


def test_a_layer_that_cannot_be_drawn_is_named_and_one_that_is_removed_is_let_go(open_viewer, project, tmp_path):
    model, samples = model_layer(tmp_path), hole_layer()
    dock = open_viewer(model, samples)
    samples.setSubsetString("cu > 99")
    QTest.qWait(120)
    assert "has no point with a location" in dock.warning.text()
    assert dock.view.picture.scene.holes is None
    project.removeMapLayer(model)
    QTest.keyClick(dock.view, Qt.Key.Key_PageUp)
    QTest.qWait(120)
    assert dock.view.picture is None
    assert "3D block model" in dock.view.message


def test_a_second_run_to_the_same_file_is_shown_and_no_file_is_held_open(open_viewer, run, tmp_path):
    model, samples = model_layer(tmp_path), hole_layer()

    def handles():
        return sum(link.resolve() == Path(model.source()) for link in Path("/proc/self/fd").iterdir())

    before, dock = handles(), open_viewer(model, samples)
    QTest.keyClick(dock.view, Qt.Key.Key_PageUp)
    assert handles() == before
    run("inversedistance", INPUT=samples, FIELD="pb", DIMENSIONS=2, CELL_SIZE=4, CELL_HEIGHT=8, OUTPUT=model.source())
    QTest.qWait(120)
    scene = dock.view.picture.scene
    assert (scene.blocks.grid.cell_size, scene.blocks.name, scene.holes.column.name) == ((4, 4, 8), "pb", "pb")


def test_zooming_keeps_the_place_and_saving_gives_what_is_shown(open_viewer, window, tmp_path):
    model = model_layer(tmp_path)
    dock = open_viewer(model)
    draw_line(dock, window, on_map(-10, 45, 0), on_map(130, 45, 0))
    for _ in range(3):
        QTest.keyClick(dock.view, Qt.Key.Key_Plus)
    view = dock.view.sheet().plot.view
    assert_allclose([view.left, view.right], 70 + np.array([-70, 70]) / 1.3**3, atol=0.1)
    dock.save(tmp_path / "section.png")
    dock.save(tmp_path / "section.pdf")
    pixel = pixel_of(dock.view.sheet((1_020, 700)), 72, 78) * (300 / 96)
    found = QImage(str(tmp_path / "section.png")).pixelColor(pixel).getRgb()[:3]
    assert_allclose(found, shade(model, GRADES[2, 2, 3]), atol=2)
    assert (tmp_path / "section.pdf").read_bytes().startswith(b"%PDF")
    QTest.keyClick(dock.view, Qt.Key.Key_Home)
    check_row(dock, model, 2)


def test_the_bench_toolbar_limits_the_samples_on_the_map_and_never_touches_their_layer(window, project, tmp_path):
    model, samples = project.addMapLayer(model_layer(tmp_path)), project.addMapLayer(hole_layer())
    style_points(samples, "cu")
    window.canvas.setLayers([samples])
    window.canvas.setExtent(QgsRectangle(500_015, 7_000_070, 500_050, 7_000_090))

    def on_the_map():
        job = QgsMapRendererSequentialJob(window.canvas.mapSettings())
        job.start()
        job.waitForFinished()
        places = [
            window.canvas.getCoordinateTransform().transform(one.geometry().asPoint()) for one in samples.getFeatures()
        ]
        return [job.renderedImage().pixelColor(place.toQPointF().toPoint()).name() for place in places]

    def state():
        return samples.subsetString(), samples.featureCount(), samples.renderer().dump()

    bar, before, colours = BenchBar(window), state(), on_the_map()
    window.addToolBar(bar)
    window.setActiveLayer(model)
    bar.bench.setCurrentIndex(1)
    bar.limit.trigger()
    # The samples are at elevations 96, 88, 80 and 72.
    assert on_the_map() == ["#ffffff", colours[1], "#ffffff", "#ffffff"]
    bar.down.trigger()
    assert on_the_map() == ["#ffffff", "#ffffff", *colours[2:]]
    assert state() == before
    bar.limit.trigger()
    assert on_the_map() == colours
    bar.limit.trigger()
    bar.remove()
    assert on_the_map() == colours
    assert "#ffffff" not in colours


def test_the_3d_layers_hold_the_blocks_above_the_cutoff_in_place(window, project, tmp_path, monkeypatch):
    window.active = project.addMapLayer(model_layer(tmp_path, 30))
    project.addMapLayer(hole_layer(30))
    project.setCrs(window.active.crs())
    for cutoff in (2.0, 7.0):
        monkeypatch.setattr(QInputDialog, "getDouble", lambda *_, cutoff=cutoff: (cutoff, True))
        show_in_3d(window, None)
    holes, blocks = (node.layer() for node in project.layerTreeRoot().findGroup(VIEW_NAME).findLayers())
    assert (holes.name(), blocks.name(), len(project.mapLayers())) == ("Holes: cu", "cu ≥ 7", 4)
    assert blocks.renderer3D().type() == holes.renderer3D().type() == "rulebased"
    points = [(one.x(), one.y(), one.z()) for feature in blocks.getFeatures() for one in feature.geometry().vertices()]
    mesh = Mesh.of_corners(np.reshape(points, (-1, 4, 3))[:, :3])
    centres = [(*on_map(20 * x + 9, 106 - 30 * y, 30), 95 - 10 * z) for z, y, x in np.ndindex(GRADES.shape)]
    assert ((winding_numbers(mesh, np.array(centres)) > 0) == (GRADES.ravel() >= 7)).all()
    assert "New 3D Map View" in window.told()


BLUE, RED = (0x31, 0x36, 0x95), (0xA5, 0x00, 0x26)


def test_an_inversion_needs_no_block_model_and_is_stepped_through_line_by_line(open_viewer):
    dock = open_viewer(inversion_layer())
    line = dock.controls.line
    assert [line.itemText(number) for number in range(line.count())] == ["L80", "L900", "L1000"]
    line.setCurrentText("L900")
    line.activated.emit(line.currentIndex())
    # On a logarithmic scale 100 is a third of the way from 10 to 10,000, which is between two light blues.
    found = drawn(dock, [(52, 110.4 - depth) for depth in (-1, 1, 8, 39, 41)])
    assert_allclose(found[1:4], [BLUE, (153, 202, 225), RED], atol=1)
    assert (np.ptp(found[[0, 4]], axis=1) == 0).all()
    assert "Cell: resistivity (Ω·m) = 100 (L900, at 55 m, 8 m deep)." in point_at(dock, 52, 102)
    choose(dock, "inversion_field", "chargeability")
    assert_allclose(drawn(dock, [(3, 90), (97, 90)]), [BLUE, RED])
    for _ in range(2):
        QTest.keyClick(dock.view, Qt.Key.Key_PageUp)
    # The last line was surveyed from the east, but west stays at the left.
    assert line.currentText() == "L1000"
    assert "chargeability (ms) = 10 (L1000, at 95 m" in point_at(dock, 3, 90)
    for _ in range(2):
        QTest.keyClick(dock.view, Qt.Key.Key_PageDown)
    assert len(dock.plane.vertices) == 3
    across = np.arange(1, dock.plane.distances[-1] - 1, 0.2)
    assert (np.ptp(drawn(dock, np.c_[across, np.full(len(across), 91)]), axis=1) > 20).mean() > 0.99


def test_a_chosen_inversion_fills_the_section_and_the_blocks_are_outlined(open_viewer, window, tmp_path):
    model = model_layer(tmp_path)
    dock = open_viewer(model, hole_layer(), inversion_layer())
    assert dock.view.picture.scene.inversion is None
    choose(dock, "inversion", "IP")
    assert dock.controls.line.currentText() == "L900"
    assert f"= 10,000 (L900, at 65 m, 32 m deep). Block: cu = {GRADES[1, 1, 3]:.4g}." in point_at(dock, 62, 85)
    draw_line(dock, window, on_map(0, 75, 0), on_map(120, 75, 0))
    assert dock.controls.line.currentIndex() == -1
    is_rich = GRADES[:, 1] >= round(np.nanquantile(GRADES, 0.75), 1)
    faces = [(20 * column + 20, 95.0 - 10 * level) for level in (3, 4) for column in range(5)]
    red, green, _ = drawn(dock, faces).T
    assert (green > red + 40).tolist() == (is_rich[3:, 1:] != is_rich[3:, :-1]).ravel().tolist() != [False] * 10
    dock.controls.corridor.setValue(2)
    check_row(dock, model, 1, start=0)
