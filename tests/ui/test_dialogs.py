"""What Processing's dialogs start with and remember, and their headings."""

import numpy as np
import pytest
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.gui import QgsProcessingGui, QgsProcessingModelerParameterWidget
from qgis.PyQt.QtWidgets import QAction, QLabel

from orekrige.algorithms.framework.parameters.order import section_titles
from orekrige.ui.ellipsoid.field import EllipsoidField
from orekrige.ui.input_wrappers import HEADING
from orekrige.ui.model_field import ModelField
from orekrige.ui.suggestions import remember_layer, suggested_layer
from orekrige.ui.widget_factory import WidgetFactory, register_factory
from support.dialogs import algorithm, dialog_for
from support.layers import TEMPORARY, point_layer, write_tif
from support.sections import inversion_layer
from support.widgets import pick

POINTS = np.random.default_rng(0).uniform(0, 100, (30, 3))
ONES = np.arange(30.0)


@pytest.fixture
def add(project):
    def add_points(name, **fields):
        layer = point_layer(POINTS, fid=np.arange(30), **fields)
        layer.setName(name)
        project.addMapLayer(layer, False)
        project.layerTreeRoot().insertLayer(0, layer)
        return layer

    return add_points


@pytest.fixture
def composites(add):
    layer = add("Composites", hole=np.arange(30) // 3, pb=ONES, len_pb=ONES, zn=ONES, len_zn=ONES)
    add("Blocks", estimate=ONES, variance=ONES)
    add("A collar", hole=np.arange(30), x=ONES, y=ONES, z=ONES, length=ONES)
    return layer


def values(dialog, *names):
    return [dialog.mainWidget().wrappers[name].parameterValue() or None for name in names]


def choose(dialog, name, text):
    pick(dialog.mainWidget().wrappers[name].wrappedWidget(), text)


def test_a_dialog_starts_from_the_composites_their_grade_and_their_holes(composites, window):
    assert values(dialog_for("ordinarykriging", window), "INPUT", "FIELD", "HOLE_FIELD") == [
        composites.id(),
        "pb",
        "hole",
    ]
    batch = BatchAlgorithmDialog(algorithm("ordinarykriging"), window)
    assert [batch.mainWidget().valueForParameter(0, name) for name in ("INPUT", "FIELD")] == [composites.id(), "pb"]


def test_sections_start_with_the_holes_but_other_optional_samples_stay_empty(project, composites, window):
    traces, _ = (
        project.addMapLayer(QgsVectorLayer(uri, "lines", "memory"))
        for uri in ("LineStringZ?field=hole", "LineStringZ?field=road")
    )
    assert values(dialog_for("drawsections", window), "SAMPLES", "TRACES") == [composites.id(), traces.id()]
    assert values(dialog_for("gradetonnage", window), "SAMPLES") == [None]
    cells, sections = project.addMapLayer(inversion_layer()), algorithm("drawsections")
    assert suggested_layer(sections.parameterDefinition("SAMPLES"), [cells, composites], cells) is composites


def test_no_dialog_starts_from_fid_or_from_a_layer_of_the_wrong_kind(plugin, project, add, window, tmp_path):
    add("Blocks", estimate=ONES, variance=ONES)
    project.addMapLayer(QgsRasterLayer(write_tif(tmp_path / "ground.tif", np.ones((3, 3)), 0, 100, 30), "Ground"))
    for kind in ("Polygon", "None"):
        project.addMapLayer(QgsVectorLayer(f"{kind}?field=fid:integer", "Lease", "memory"))
    # The other estimators have the same required inputs as these two.
    alike = {one.name() for one in plugin.provider.algorithms() if one.groupId() in ("estimate", "domains")}
    for one in plugin.provider.algorithms():
        if one.name() in alike - {"cokriging", "hardboundarykriging"}:
            continue
        kinds = ("source", "vector", "raster", "layer", "field")
        names = [parameter.name() for parameter in one.parameterDefinitions() if parameter.type() in kinds]
        assert not any(values(dialog_for(one.name(), window), *names)), one.name()


def test_a_grade_is_not_guessed_among_several_and_is_never_fid(add, window):
    add("Soils", id=ONES, x=ONES, cu=ONES, au=ONES)
    add("Chips", id=ONES, x=ONES, ag=ONES)
    dialog = dialog_for("describe", window)
    assert values(dialog, "FIELD") == ["ag"]
    choose(dialog, "INPUT", "Soils")
    assert values(dialog, "FIELD") == [None]


def test_the_last_layer_and_field_serve_the_next_dialog_but_never_a_script(composites, add, window, run):
    soils = add("Soils", cu=ONES, zn=ONES)
    dialog = dialog_for("describe", window)
    choose(dialog, "FIELD", "zn")
    assert values(dialog_for("ordinarykriging", window), "INPUT", "FIELD") == [composites.id(), "zn"]
    choose(dialog, "INPUT", "Soils")
    assert values(dialog_for("variogram", window), "INPUT", "FIELD", "HOLE_FIELD") == [soils.id(), "zn", None]
    assert values(dialog_for("swathplot", window), "SAMPLES") == [soils.id()]
    assert values(dialog_for("describe", window, INPUT=composites.id(), FIELD="pb"), "FIELD") == ["pb"]

    with pytest.raises(QgsProcessingException):
        run("describe", INPUT=composites)


def test_a_layer_that_is_selected_or_loaded_later_comes_before_the_last_one(composites, add):
    describe, soils, blocks = algorithm("describe"), add("Soils", cu=ONES), add("Blocks", estimate=ONES)
    parameter, offered = describe.parameterDefinition("INPUT"), [composites, soils, blocks]
    remember_layer(parameter, soils, offered, composites)
    assert suggested_layer(parameter, offered, composites) is soils
    assert suggested_layer(parameter, offered, blocks) is soils
    remember_layer(parameter, soils, offered, blocks)
    assert suggested_layer(parameter, offered, composites) is composites
    newer = add("Composites", zn=ONES, len_zn=ONES)
    assert suggested_layer(parameter, [*offered, newer], blocks) is newer


def test_block_models_tables_and_solids_are_recognised(project, composites, window, run):
    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_VARIANCE"), TEMPORARY)
    made = run("ordinarykriging", INPUT=composites, FIELD="zn", MODEL="1 spherical(50)", CELL_SIZE=50, **outputs)
    _, estimate = (project.addMapLayer(QgsRasterLayer(made[name], name)) for name in ("OUTPUT_VARIANCE", "OUTPUT"))
    _, assays, surveys, solids = (
        project.addMapLayer(QgsVectorLayer(uri, "table", "memory"))
        for uri in (
            "None?field=BHID&field=FROM&field=TO&field=rock",
            "None?field=BHID&field=FROM&field=TO&field=CU:double",
            "None?field=BHID&field=AT&field=AZ&field=DIP",
            "MultiPolygonZ",
        )
    )
    for name in ("sliceblockmodel", "classifyresource"):
        assert values(dialog_for(name, window), "INPUT") == [estimate.id()]
    assert values(dialog_for("flagsamples", window), "SOLIDS") == [solids.id()]
    collars = project.mapLayersByName("A collar")[0]
    tables = values(dialog_for("compositedrillholes", window), "COLLARS", "SURVEYS", "INTERVALS")
    assert tables == [collars.id(), surveys.id(), assays.id()]


@pytest.mark.parametrize(
    ("algorithm_id", "firsts"),
    [
        ("ordinarykriging", {"INPUT": "Samples", "CELL_SIZE": "Grid", "SEARCH": "Search", "FOLDS": "Validation"}),
        ("resourceestimate", {"COLLARS": "Drillholes", "SEARCH": "Search", "CUTOFF": "Tonnes", "ROTATION": "Grid"}),
    ],
)
def test_the_sections_of_a_dialog_have_headings(project, window, algorithm_id, firsts):
    dialog = dialog_for(algorithm_id, window)
    wrappers = dialog.mainWidget().wrappers
    for name, title in firsts.items():
        label = wrappers[name].wrappedLabel()
        (heading,) = (
            one
            for one in label.parentWidget().children()
            if isinstance(one, QLabel) and one.objectName() == HEADING and title in one.text()
        )
        layout = label.parentWidget().layout()
        assert layout.indexOf(heading) == layout.indexOf(label) - 1


def test_the_settings_of_a_method_stand_under_model(plugin):
    mixed = algorithm("mixedcokriging")
    titles = section_titles(mixed.parameterDefinitions())
    assert {titles[name] for name in ("MODEL", "VARIANT", "MEANS", "INDEPENDENT", "CONDITION")} == {"Model"}


def test_the_factory_for_qgis_4_4_makes_the_widgets_and_is_named_only_while_it_is_there(composites, window):
    """No QGIS here loses the old way, so this drives the factory as far as the running version can."""
    factory, kinds = WidgetFactory(), QgsProcessingGui.WidgetType
    remove = register_factory(factory)
    try:
        kriging = QgsApplication.processingRegistry().createAlgorithmById("orekrige:ordinarykriging")
        context, model = QgsProcessingContext(), QgsProcessingModelAlgorithm()
        for name, field, text in (("MODEL", ModelField, "1 spherical(9)"), ("SEARCH", EllipsoidField, "9, 3; 40")):
            parameter = kriging.parameterDefinition(name)
            assert parameter.metadata()["widget_wrapper"]["widget_type"] == factory.parameterType()
            for kind in (kinds.Standard, kinds.Batch):
                wrapper = factory.createWidgetWrapper(parameter, kind)
                widget = wrapper.createWrappedWidget(context)
                wrapper.setParameterValue(text, context)
                assert wrapper.parameterValue() == widget.findChild(field).line.text() == text
        for name in ("INPUT", "FIELD", "MODEL", "SEARCH"):
            widget = factory.createModelerWidgetWrapper(model, "step", kriging.parameterDefinition(name), context)
            assert isinstance(widget, QgsProcessingModelerParameterWidget)
            assert any("radii" in action.toolTip() for action in widget.findChildren(QAction)) == (name == "SEARCH")
    finally:
        remove()
    kriging = algorithm("ordinarykriging")
    assert "widget_type" not in kriging.parameterDefinition("MODEL").metadata()["widget_wrapper"]


def test_the_sulphide_factor_starts_from_inverted_cells_and_never_from_composites(composites, project, window):
    assert values(dialog := dialog_for("sulphidefactor", window), "INPUT") == [None]
    assert len(dialog.findChildren(QLabel, HEADING)) > 3
    cells = project.addMapLayer(inversion_layer())
    assert values(dialog_for("sulphidefactor", window), "INPUT") == [cells.id()]
