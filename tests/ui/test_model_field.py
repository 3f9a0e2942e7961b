"""The MODEL widget in Processing's own dialogs."""

import inspect
import sys

import numpy as np
import pytest
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
)
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QComboBox

from orekrige.core.models.files import read_model
from orekrige.core.models.model import Transform
from orekrige.ui.model_field import ModelField
from orekrige.ui.modeller.table import SILL
from orekrige.ui.modeller.window import Modeller
from support.dialogs import algorithm, dialog_for, inputs_of
from support.layers import TEMPORARY, centres_of, point_layer, write_tif
from support.widgets import pick, settle, type_in_cell


def open_beside(field):
    field.modeller.click()
    return settle(field.findChild(Modeller))


@pytest.mark.parametrize(
    ("name", "given", "variables", "transform"),
    [
        ("ordinarykriging", {}, 1, Transform.NONE),
        ("simplekriging", {"TRANSFORM": 2, "CAP": 15}, 1, Transform.NORMAL_SCORES),
        ("externaldriftkriging", {"SECONDARY": None}, 1, Transform.NONE),
        ("externaldriftkriging", {"SECONDARY": None, "TRANSFORM": 2}, 1, Transform.NORMAL_SCORES),
        ("collocatedcokriging", {"SECONDARY": None}, 1, Transform.NONE),
        ("cokriging", {"SECONDARY_FIELDS": ["au"]}, 2, Transform.NONE),
        ("disjunctivekriging", {"CUTOFFS": "5"}, 1, Transform.NORMAL_SCORES),
        ("simulate", {"REALISATIONS": 2}, 1, Transform.NORMAL_SCORES),
        ("indicatorcokriging", {"DOMAIN_FIELD": "rock"}, 2, Transform.NONE),
        ("indicatorcokriging", {"DOMAIN_FIELD": "rock", "INDEPENDENT": True}, 3, Transform.NONE),
        ("indicatorcokriging", {"CUTOFFS": "4, 8"}, 1, Transform.NONE),
        ("mixedcokriging", {"DOMAIN_FIELD": "rock"}, 3, Transform.NONE),
        ("mixedcokriging", {"DOMAIN_FIELD": "rock", "INDEPENDENT": True}, 4, Transform.NONE),
        ("domainweightedkriging", {"CUTOFFS": "4, 8"}, 3, Transform.NONE),
        ("hardboundarykriging", {"DOMAIN_FIELD": "rock"}, 3, Transform.NONE),
        ("variogram", {"SECONDARY_FIELDS": ["au"]}, 2, Transform.NONE),
    ],
)
def test_every_estimator_uses_the_model_that_is_handed_back(
    samples, window, run, tmp_path, name, given, variables, transform
):
    if "SECONDARY" in given:
        path = write_tif(tmp_path / "trend.tif", np.zeros((10, 10)), 500_000, 5_001_000, 100)
        trend = centres_of(path)[:, 0].reshape(10, 10) - 500_000
        given = {**given, "SECONDARY": [write_tif(path, trend, 500_000, 5_001_000, 100)]}
    dialog = dialog_for(name, window, INPUT=samples.id(), FIELD="cu", CELL_SIZE=200, **given)
    modeller = open_beside(dialog.findChild(ModelField))
    type_in_cell(modeller.editor.table, 0, SILL, "0.321")
    shaped = modeller.model()
    modeller.use.click()

    used = read_model(run(name, **inputs_of(dialog), OUTPUT_MODEL=TEMPORARY)["OUTPUT_MODEL"])
    assert (used.size, used.transform, len(used.drifts)) == (variables, transform, name == "externaldriftkriging")
    scale = shaped.sill[0, 0] if name in ("disjunctivekriging", "simulate") else 1
    assert used.nugget[0, 0] == pytest.approx(0.321 / scale)
    assert [part.label for part in used.structures] == [part.label for part in shaped.structures]


def test_what_is_changed_in_the_modeller_goes_back_with_the_model(samples, window):
    dialog = dialog_for("ordinarykriging", window, INPUT=samples.id(), FIELD="au", TRANSFORM=1)
    field = dialog.findChild(ModelField)
    modeller = open_beside(field)
    pick(modeller.inputs.wrappers["FIELD"].wrappedWidget(), "cu")
    modeller.inputs.scores.setChecked(True)
    settle(modeller).use.click()
    assert (inputs_of(dialog)["FIELD"], inputs_of(dialog)["TRANSFORM"]) == ("cu", 2)
    assert field.caption.text().startswith("This model is for normal scores of cu.")


def test_a_model_that_is_handed_back_reads_as_text_and_keeps_what_it_is_for(samples, window):
    typed = "0.2 nugget + 0.8 cubic(300, 100; 340)"
    dialog = dialog_for("ordinarykriging", window, INPUT=samples.id(), FIELD="cu", TRANSFORM=2, MODEL=typed)
    field = dialog.findChild(ModelField)
    open_beside(field).use.click()
    assert field.line.text() == typed
    assert field.caption.text().endswith(
        "nugget is 20% of the sill. Ranges 300 × 100. The major axis has azimuth 340°."
    )

    field.line.setSelection(typed.index("300"), 3)
    QTest.keyClicks(field.line, "450")
    edited = read_model(inputs_of(dialog)["MODEL"])
    assert (str(edited), edited.variables) == (typed.replace("300", "450"), ("cu",))
    assert edited.transform is Transform.NORMAL_SCORES

    # As the history gives it back.
    again = dialog_for("ordinarykriging", window, **inputs_of(dialog))
    assert again.findChild(ModelField).line.text() == str(edited)
    assert inputs_of(again)["MODEL"] == inputs_of(dialog)["MODEL"]
    again.findChild(ModelField).unlock.trigger()
    assert inputs_of(again)["MODEL"] == str(edited)

    field.line.selectAll()
    field.line.insert("5 spherical(200)")
    assert inputs_of(dialog)["MODEL"] == "5 spherical(200)"


def test_the_modeller_starts_from_a_typed_model(samples, window):
    typed = "2 nugget + 8 cubic(300, 100; 10)"
    dialog = dialog_for("hardboundarykriging", window, INPUT=samples.id(), FIELD="cu", DOMAIN_FIELD="rock", MODEL=typed)
    modeller = open_beside(dialog.findChild(ModelField))
    assert str(modeller.model()) == typed
    modeller.reject()
    assert inputs_of(dialog)["MODEL"] == typed


def test_the_model_of_one_domain_is_not_handed_to_an_estimator_of_all(samples, window):
    given = {"FIELD": "cu", "DOMAIN_FIELD": "rock", "MODEL": "2 nugget + 8 spherical(300)"}
    dialog = dialog_for("hardboundarykriging", window, INPUT=samples.id(), **given)
    modeller = open_beside(dialog.findChild(ModelField))
    assert modeller.use.isEnabled()
    modeller.inputs.domain.setCurrentIndex(1)
    assert not settle(modeller).use.isEnabled()
    assert "settings by domain" in modeller.status.text()
    modeller.reject()


def test_the_variogram_dialog_gives_its_domain_and_measure_and_takes_the_domain_back(samples, window):
    given = {"FIELD": "cu", "DOMAIN_FIELD": "rock", "DOMAIN_NAME": "skarn", "MEASURE": 5}
    dialog = dialog_for("variogram", window, INPUT=samples.id(), **given)
    modeller = open_beside(dialog.findChild(ModelField))
    assert modeller.inputs.domain.currentText().startswith("skarn (")
    assert modeller.editor.board.overall.curve.measure == "pairwise relative"
    modeller.inputs.domain.setCurrentIndex(1)
    settle(modeller).use.click()
    assert inputs_of(dialog)["DOMAIN_NAME"] == "basalt"


def test_each_row_of_a_batch_has_its_own_model(samples, window):
    dialog = BatchAlgorithmDialog(algorithm("ordinarykriging"), window)
    panel = dialog.mainWidget()
    panel.addRow()
    for row, field in enumerate(("cu", "au")):
        for name, value in (("INPUT", samples.id()), ("FIELD", field)):
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, QgsProcessingContext())
    open_beside(panel.wrappers[1][panel.parameter_to_column["MODEL"]].wrappedWidget().findChild(ModelField)).use.click()
    assert panel.valueForParameter(0, "MODEL") == ""
    assert read_model(panel.valueForParameter(1, "MODEL")).variables == ("au",)


def test_a_batch_skips_the_outputs_that_are_left_blank(samples, window, run, tmp_path):
    dialog = BatchAlgorithmDialog(algorithm("ordinarykriging"), window)
    panel, path = dialog.mainWidget(), str(tmp_path / "grade.tif")
    for name, value in (("INPUT", samples.id()), ("FIELD", "cu"), ("CELL_SIZE", 100)):
        panel.wrappers[0][panel.parameter_to_column[name]].setParameterValue(value, QgsProcessingContext())
    panel.tblParameters.cellWidget(1, panel.parameter_to_column["OUTPUT"]).setValue(path)
    takes_context = "context" in inspect.signature(panel.parametersForRow).parameters  # in newer versions of QGIS
    parameters, _ = panel.parametersForRow(0, *([QgsProcessingContext()] if takes_context else []))
    results = run("ordinarykriging", **parameters)
    assert {name: value for name, value in results.items() if name.startswith("OUTPUT")} == {"OUTPUT": path}


def test_the_model_builder_offers_earlier_files_and_texts(window):
    model, earlier = QgsProcessingModelAlgorithm(), QgsProcessingModelChildAlgorithm("orekrige:variogram")
    earlier.setChildId("variogram")
    model.addChildAlgorithm(earlier)
    dialog = ModelerParametersDialog(algorithm("ordinarykriging"), model)
    widget = dialog.widget.widget.wrappers["MODEL"]
    offered = [box.itemData(index) for box in widget.findChildren(QComboBox) for index in range(box.count())]
    assert ["variogram", "OUTPUT_MODEL"] in offered
    assert ["variogram", "MODEL_TEXT"] in offered
    widget.setWidgetValue(QgsProcessingModelChildParameterSource.fromStaticValue("1 spherical(50)"))
    assert dialog.createAlgorithm().parameterSources()["MODEL"][0].staticValue() == "1 spherical(50)"


def test_the_row_number_as_a_grade_is_warned_of(run):
    points = np.random.default_rng(0).uniform(0, 100, (20, 2))
    results = run("variogram", INPUT=point_layer(points, fid=np.arange(20)), FIELD="fid", MODEL="1 spherical(50)")
    assert "only numbers the rows" in results.warnings


def test_the_dialog_still_takes_a_model_if_our_widget_is_lost(window, monkeypatch):
    monkeypatch.setitem(sys.modules, "orekrige.ui.model_field", None)
    dialog = dialog_for("ordinarykriging", window, MODEL="1 spherical(9)")
    assert dialog.findChild(ModelField) is None
    assert dialog.mainWidget().wrappers["MODEL"].parameterValue() == "1 spherical(9)"
