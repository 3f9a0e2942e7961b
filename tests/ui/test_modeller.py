import numpy as np
import pytest
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QEvent, QPointF
from qgis.PyQt.QtWidgets import QApplication

from orekrige.core.models.ellipsoid import PlaneOrientation
from orekrige.core.models.files import read_model
from orekrige.core.models.model import Transform, main_shape
from orekrige.core.variography.variables import VariableSet
from orekrige.core.variography.views import Plane
from orekrige.ui.modeller.table import FIRST_RANGE, KIND, SILL
from support.layers import TEMPORARY, point_layer, table_of
from support.widgets import drag, mouse, pick, settle, type_in, type_in_cell, wait_until

CROSS = {"VARIABLES": VariableSet.WITH_SECONDARIES, "SECONDARY_FIELDS": ["au"]}


def with_model(modeller, text):
    modeller.load_from(text)
    return settle(modeller)


def picture(widget):
    return widget.grab().toImage()


def test_fit_and_curves_are_those_of_the_variogram_algorithm(modeller_on, samples, run):
    modeller = modeller_on(samples)
    curve = modeller.editor.board.axes[0].curve
    results = run("variogram", INPUT=samples, FIELD="cu", OUTPUT=TEMPORARY)
    table = table_of(results["OUTPUT"])
    along = table["azimuth"] == curve.direction.azimuth
    assert str(modeller.model()) == results["MODEL_TEXT"]
    assert abs(curve.direction.azimuth - 60) < 15
    np.testing.assert_array_equal(curve.pairs, table["pairs"][along])
    np.testing.assert_allclose(curve.as_plain().values, table["gamma"][along])


@pytest.mark.parametrize(
    ("title", "choice"), [("Correlogram", 4), ("Pairwise relative", 5), ("Back-transformed from normal scores", 6)]
)
def test_each_measure_is_shown_and_fitted_as_in_the_variogram_algorithm(modeller_on, samples, run, title, choice):
    modeller = modeller_on(samples)
    modeller.lags.measure.setCurrentText(title)
    settle(modeller).fitting.automatic.click()
    board = settle(modeller).editor.board
    results = run("variogram", INPUT=samples, FIELD="cu", MEASURE=choice, OUTPUT=TEMPORARY)
    table = table_of(results["OUTPUT"])
    assert str(modeller.model()) == results["MODEL_TEXT"]
    np.testing.assert_allclose(board.overall.curve.values, table["scaled"][table["direction"] == "all"])
    assert title.split()[0].lower() in board.quantity.text().lower()
    assert {curve.measure for curve in board.map.sectors} == set(table["measure"])


def test_a_measure_that_does_not_suit_the_samples_is_refused_with_the_reason(modeller_on, samples):
    modeller = modeller_on(samples, FIELD="au")
    modeller.lags.measure.setCurrentText("Pairwise relative")
    assert "cannot use values below zero" in settle(modeller).status.text()


def test_each_domain_is_listed_and_keeps_its_own_model(modeller_on, samples, run):
    modeller = modeller_on(samples, DOMAIN_FIELD="rock")
    chooser, of_all, rocks = modeller.inputs.domain, str(modeller.model()), table_of(samples)["rock"]
    listed = [f"{rock} ({np.sum(rocks == rock)})" for rock in ("basalt", "granite", "skarn")]
    assert [chooser.itemText(index) for index in range(chooser.count())] == ["All domains", *listed]

    chooser.setCurrentText(listed[2])
    fitted = run("variogram", INPUT=samples, FIELD="cu", DOMAIN_FIELD="rock", DOMAIN_NAME="skarn")["MODEL_TEXT"]
    assert str(settle(modeller).model()) == fitted != of_all
    assert "cu in skarn" in modeller.status.text()
    with_model(modeller, "2 nugget + 8 spherical(300)")
    chooser.setCurrentIndex(0)
    assert str(settle(modeller).model()) == of_all
    chooser.setCurrentIndex(3)
    assert str(settle(modeller).model()) == "2 nugget + 8 spherical(300)"

    pick(modeller.inputs.wrappers["DOMAIN_FIELD"].wrappedWidget(), "au")
    assert str(settle(modeller).model()) == of_all
    assert chooser.currentText() == "All domains"


def test_lag_controls_change_the_curves_and_keep_the_model(modeller_on, samples):
    modeller = modeller_on(samples)
    model = str(modeller.model())
    modeller.lags.width_box.setValue(50)
    modeller.lags.count.setValue(6)
    curve = settle(modeller).editor.board.overall.curve
    points = table_of(samples)["xyz"][:, :2]
    distances = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(len(points), 1)]
    np.testing.assert_array_equal(curve.pairs, np.histogram(distances, np.arange(7) * 50)[0])
    assert str(modeller.model()) == model


def test_dragging_redraws_at_once_and_can_be_undone(modeller_on, samples):
    modeller = with_model(modeller_on(samples), "2 nugget + 8 spherical(300, 100; 60)")
    plot, other = modeller.editor.board.axes[0], modeller.editor.board.overall
    before, end = picture(other), plot.place(200, 7)
    drag(plot, plot.place(300, 10), end, release=False)
    assert str(modeller.model()) == "2 nugget + 5 spherical(200, 100; 60)"
    assert modeller.editor.table.item(1, FIRST_RANGE).text() == "200"
    assert picture(other) != before
    mouse(plot, QEvent.Type.MouseButtonRelease, end)

    drag(plot, plot.place(0, 2), plot.place(0, 3.5))
    assert str(modeller.model()) == "3.5 nugget + 3.5 spherical(200, 100; 60)"
    for _ in range(2):
        modeller.editor.undo.click()
    assert str(modeller.model()) == "2 nugget + 8 spherical(300, 100; 60)"


def test_table_edits_structures(modeller_on, samples):
    modeller = with_model(modeller_on(samples), "8 spherical(300)")
    editor = modeller.editor
    type_in_cell(editor.table, 0, SILL, "1,5")
    editor.add.click()
    editor.table.cellWidget(2, KIND).setCurrentText("cubic")
    type_in_cell(editor.table, 2, FIRST_RANGE + 1, "250")
    type_in_cell(editor.table, 2, FIRST_RANGE + 2, "35")
    assert str(settle(modeller).model()) == "1.5 nugget + 4 spherical(300) + 4 cubic(600, 250; 35)"
    assert editor.board.axes[0].curve.direction.azimuth == pytest.approx(35)
    editor.table.setCurrentCell(1, SILL)
    editor.remove.click()
    assert str(modeller.model()) == "1.5 nugget + 8 cubic(600, 250; 35)"


@pytest.mark.parametrize(
    ("column", "text", "reason"),
    [
        (SILL, "-1", "negative"),
        (SILL, "high", "Cannot read"),
        (SILL, "nan", "Cannot read"),
        (FIRST_RANGE, "1,200", "Cannot read"),
        (FIRST_RANGE, "0", "above zero"),
    ],
)
def test_a_bad_cell_is_refused_with_the_reason(modeller_on, samples, column, text, reason):
    modeller = with_model(modeller_on(samples), "2 nugget + 8 spherical(300)")
    type_in_cell(modeller.editor.table, 1, column, text)
    assert reason in modeller.status.text()
    assert str(modeller.model()) == "2 nugget + 8 spherical(300)"
    assert modeller.editor.table.item(1, column).text() in ("8", "300")


def test_the_map_is_darkest_along_the_strike(modeller_on, project):
    points = np.random.default_rng(0).uniform(0, 1000, (600, 2))
    across = points @ [np.cos(np.pi / 3), -np.sin(np.pi / 3)]
    modeller = modeller_on(project.addMapLayer(point_layer(points, cu=across)))
    chart = modeller.editor.board.map
    chart.show_model(None)
    image, azimuths = picture(chart), np.arange(0, 180, 15)
    places = [chart.centre() + QPointF(np.sin(turn), -np.cos(turn)) * 70 for turn in np.radians(azimuths)]
    assert azimuths[np.argmin([image.pixelColor(place.toPoint()).green() for place in places])] == 60


def test_a_click_on_the_map_turns_the_model_and_the_plots(modeller_on, samples):
    modeller = with_model(modeller_on(samples), "2 nugget + 8 spherical(300, 100; 60)")
    board = modeller.editor.board
    mouse(board.map, QEvent.Type.MouseButtonPress, board.map.centre() + QPointF(30, 30))
    assert main_shape(settle(modeller).model()).angles == (135,)
    assert [plot.curve.direction.azimuth for plot in board.axes[:2]] == [135, 45]


def test_a_cross_sill_stops_at_its_bound_and_says_so(modeller_on, samples):
    modeller = with_model(modeller_on(samples, **CROSS), "[[1, 0], [0, 1]] nugget + [[9, 1], [1, 1]] spherical(300)")
    modeller.editor.pair.setCurrentText("cu × au")
    type_in_cell(modeller.editor.table, 1, SILL, "5")
    assert modeller.model().structures[1].sill.tolist() == [[9, 3], [3, 1]]
    assert "positive semi-definite" in modeller.status.text()


def test_a_saved_model_keeps_its_purpose(modeller_on, samples, tmp_path):
    scores, path = modeller_on(samples, TRANSFORM=2), str(tmp_path / "modèle.json")
    scores.save_to(path)
    scores.copy.click()
    for saved in (read_model(path), read_model(QApplication.clipboard().text())):
        assert (str(saved), saved.transform) == (str(scores.model()), Transform.NORMAL_SCORES)
    assert np.mean(scores.editor.board.overall.curve.values[-5:]) == pytest.approx(1, abs=0.25)

    raw = modeller_on(samples)
    fitted = str(raw.model())
    raw.load_from(path)
    assert "fitted to normal scores" in raw.status.text()
    raw.load_from("1 spherical(300, 200, 100)")
    assert "3 ranges" in raw.status.text()
    assert str(raw.model()) == fitted
    raw.save_to(str(tmp_path / "absent" / "model.json"))
    assert "Choose another folder" in raw.status.text()


def test_another_field_never_shows_the_old_model_and_coming_back_restores_it(modeller_on, samples):
    modeller = with_model(modeller_on(samples), "2 nugget + 8 spherical(300)")
    field = modeller.inputs.wrappers["FIELD"].wrappedWidget()
    pick(field, "au")
    assert not modeller.save.isEnabled()
    assert settle(modeller).model().variables == ("au",)
    pick(field, "rock")
    assert "rock" in settle(modeller).status.text()
    assert not modeller.save.isEnabled()
    pick(field, "cu")
    assert str(settle(modeller).model()) == "2 nugget + 8 spherical(300)"


def test_automatic_fit_takes_its_options(modeller_on, samples):
    modeller = with_model(modeller_on(samples), "2 nugget + 8 cubic(300, 100; 10)")
    modeller.fitting.isotropic.setChecked(True)
    modeller.fitting.same_kinds.setChecked(True)
    modeller.fitting.automatic.click()
    last = settle(modeller).model().structures[-1]
    assert (last.kind, len(last.ellipsoid.ranges)) == ("cubic", 1)


def test_cancelling_keeps_the_model_and_closing_ends_the_task(modeller_on, samples):
    modeller = with_model(modeller_on(samples), "2 nugget + 8 cubic(300)")
    modeller.fitting.automatic.click()
    modeller.cancel.click()
    assert "Cancelled" in settle(modeller).status.text()
    assert str(modeller.model()) == "2 nugget + 8 cubic(300)"
    modeller.fitting.automatic.click()
    modeller.reject()
    wait_until(lambda: not QgsApplication.taskManager().countActiveTasks())
    assert str(modeller.model()) == "2 nugget + 8 cubic(300)"


def test_holes_get_three_axes_and_a_down_hole_variogram(modeller_on, project):
    random = np.random.default_rng(0)
    holes, depths = np.divmod(np.arange(20 * 15), 15)
    points = np.c_[random.uniform(0, 300, (20, 2))[holes], -4.0 * depths]
    grades = np.sin(points / (60, 40, 12)).sum(axis=1) + random.normal(0, 0.3, len(points))
    modeller = modeller_on(project.addMapLayer(point_layer(points, cu=grades, hole=holes)))
    board = modeller.editor.board
    assert all(plot.isVisible() for plot in board.plots)
    assert board.down_hole.curve.pairs[0] == 20 * 14
    assert board.down_hole.curve.plain[0] == pytest.approx(np.mean(np.diff(grades.reshape(20, 15)) ** 2) / 2)

    with_model(modeller, "0.1 nugget + 1 spherical(90, 60, 30; 30, -20, 10)")
    modeller.lags.plane.setCurrentIndex(1)
    settle(modeller)
    mouse(board.map, QEvent.Type.MouseButtonPress, board.map.centre() + QPointF(20, 20))
    assert main_shape(settle(modeller).model()).angles == (30, -45, 10)


@pytest.fixture
def steep_lens(project):
    """Holes drilled at 60° to the north-east, through grades layered at 65° towards 245°. The nugget is 0.2."""
    random = np.random.default_rng(1)
    holes, steps = np.divmod(np.arange(40 * 20), 20)
    points = random.uniform(0, 150, (40, 3))[holes] + np.outer(2.0 * steps, [0.4532, 0.2113, -0.8660])
    strike, down_dip, normal = [0.4226, -0.9063, 0], [-0.3830, -0.1786, -0.9063], [-0.8214, -0.3830, 0.4226]
    scaled = points @ np.transpose([strike, down_dip, normal]) / (200, 80, 20)
    distances = np.linalg.norm(scaled[:, None] - scaled, axis=2).clip(max=1)
    covariances = 1 - 1.5 * distances + 0.5 * distances**3 + 0.2 * np.eye(len(points))
    grades = 10 + np.linalg.cholesky(covariances) @ random.normal(size=len(points))
    return project.addMapLayer(point_layer(points, cu=grades, hole=holes))


def test_a_steep_lens_is_fitted_along_the_plane_that_is_typed(modeller_on, steep_lens):
    modeller = with_model(modeller_on(steep_lens), "1 spherical(50)")
    boxes = modeller.lags.orientation
    for box, angle in zip(boxes.plane, (65, 245, 3)):
        type_in(box, angle)
    modeller.fitting.nugget_from_holes.setChecked(True)
    settle(modeller).fitting.along_axes.click()
    model = settle(modeller).model()
    major, semi_major, minor = main_shape(model).ranges
    assert [box.value() for box in boxes.plane] == [65, 245, 3]
    assert PlaneOrientation.from_angles(main_shape(model).angles) == pytest.approx((65, 245, 3), abs=0.1)
    assert major > 1.3 * semi_major > 3 * minor
    assert 14 < minor < 30
    assert model.nugget[0, 0] == pytest.approx(0.2, abs=0.07)

    curve = modeller.editor.board.down_hole.curve
    (near, far), (low, high) = curve.distances[:2], curve.values[:2]
    assert (near, far) == pytest.approx((2, 4), abs=0.001)
    assert model.nugget[0, 0] == pytest.approx(2 * low - high, abs=0.001)
    with_model(modeller, "0.6 nugget + 0.2 spherical(30) + 0.6 spherical(90)").editor.nugget.click()
    rest = 1.4 - model.nugget[0, 0]
    sills = [part.sill[0, 0] for part in modeller.model().structures]
    assert sills == pytest.approx([model.nugget[0, 0], rest / 4, 3 * rest / 4], abs=0.001)


def test_clicks_on_the_maps_of_a_lens_set_its_dip_and_its_pitch(modeller_on, steep_lens):
    modeller = with_model(modeller_on(steep_lens), "1 spherical(200, 80, 20; 155, 0, 65)")
    chart = modeller.editor.board.map
    for plane, click, expected in (
        (Plane.OF_LENS, QPointF(30, 30), [65, 245, 45]),
        (Plane.ACROSS_STRIKE, QPointF(30, 30), [45, 245, 45]),
        (Plane.ACROSS_STRIKE, QPointF(-30, 30), [45, 65, 135]),
    ):
        modeller.lags.plane.setCurrentIndex(plane)
        settle(modeller)
        mouse(chart, QEvent.Type.MouseButtonPress, chart.centre() + click)
        assert [box.value() for box in settle(modeller).lags.orientation.plane] == expected


def test_an_azimuth_keeps_its_name_in_the_title_and_in_a_fit_along_it(modeller_on, samples):
    modeller = with_model(modeller_on(samples), "2 nugget + 8 spherical(300, 100; 340)")
    assert modeller.editor.board.axes[0].title == "Major: azimuth 340°"
    type_in(modeller.lags.orientation.angles[0], 242.5)
    settle(modeller).fitting.along_axes.click()
    shape = main_shape(settle(modeller).model())
    assert shape.angles == (242.5,)
    assert 2 < shape.ranges[0] / shape.ranges[1] < 5

    type_in(modeller.lags.orientation.angles[0], 330)
    settle(modeller).fitting.along_axes.click()
    assert main_shape(settle(modeller).model()).angles == (60,)
    assert "renamed" in modeller.status.text()


def test_the_major_range_is_the_longest_after_loading_dragging_and_typing(modeller_on, samples):
    modeller = with_model(modeller_on(samples), "2 nugget + 8 spherical(100, 200; 150)")
    assert str(modeller.editor.model) == "2 nugget + 8 spherical(200, 100; 60)"
    minor = modeller.editor.board.axes[1]
    drag(minor, minor.place(100, 10), minor.place(300, 10))
    assert str(settle(modeller).editor.model) == "2 nugget + 8 spherical(300, 200; 150)"
    assert modeller.editor.board.axes[0].title == "Major: azimuth 150°"
    modeller.editor.undo.click()
    assert str(settle(modeller).editor.model) == "2 nugget + 8 spherical(200, 100; 60)"

    # The columns stay as they are while typing, or the second number would go to the wrong axis.
    type_in_cell(modeller.editor.table, 1, FIRST_RANGE, "50")
    assert "not in order" in modeller.status.text()
    assert str(modeller.model()) == "2 nugget + 8 spherical(100, 50; 150)"
    type_in_cell(modeller.editor.table, 1, FIRST_RANGE + 1, "30")
    assert str(modeller.model()) == "2 nugget + 8 spherical(50, 30; 60)"
