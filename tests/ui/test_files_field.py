"""The widget for several files."""

from qgis.PyQt.QtWidgets import QFileDialog, QToolButton

from support.dialogs import dialog_for, inputs_of
from support.inversions import END, export, line_layer
from support.layers import TEMPORARY


def test_a_dialog_keeps_the_files_of_an_earlier_run_and_adds_those_that_are_chosen(
    window, project, run, tmp_path, monkeypatch
):
    paths = [tmp_path / name for name in ("L1.xyz", "L2.xyz")]
    for path in paths:
        path.write_text(export())
    lines = project.addMapLayer(line_layer(dict.fromkeys(["L1", "L2"], ((0, 0), (END, 0)))))
    dialog = dialog_for("importinversion", window, INPUT=[str(paths[0])], LINES=lines)
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(paths[1])], ""))
    dialog.mainWidget().wrappers["INPUT"].wrappedWidget().findChildren(QToolButton)[-1].click()
    given = inputs_of(dialog)
    assert (given["INPUT"], given["MESH"]) == (list(map(str, paths)), None)
    assert run("importinversion", **given, OUTPUT=TEMPORARY)["OUTPUT"].featureCount() == 224
