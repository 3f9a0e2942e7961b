"""The manual's samples run, its links lead somewhere, and its reference is the provider's."""

import gc
import pickle
import re
import runpy
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from orekrige import core
from orekrige.core.demo_deposit import Deposit
from support.layers import TEMPORARY, point_layer, table_of
from support.meshes import write_obj

ROOT = Path(__file__).resolve().parents[1]
PAGES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}


def samples_in(language):
    return [sample for text in PAGES.values() for sample in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)]


NEW_ESTIMATOR = [sample for sample in samples_in("python") if "RatioKriging" in sample]
(WHOLE_JOB,) = (sample for sample in samples_in("python") if "core.resource_statement" in sample)
SCRIPTS = [sample for sample in samples_in("python") if sample not in (*NEW_ESTIMATOR, WHOLE_JOB)]
WITHOUT_QGIS = """
import sys
sys.modules.update(qgis=None, osgeo=None, PyQt5=None)
{}
import pickle
pickle.dump(statement, open("statement.pickle", "wb"))
"""


def write_inversion(run):
    """A UBC mesh of 4 × 4 × 4 cells with two models, and a sample in each cell."""
    random = np.random.default_rng(0)
    Path("mesh.msh").write_text("4 4 4\n0 0 40\n4*10\n4*10\n4*10\n")
    for name in ("dc.con", "ip.chg"):
        np.savetxt(name, random.uniform(0.01, 0.1, 64))
    table = np.c_[np.indices((4, 4, 4)).reshape(3, -1).T * 10 + 4, random.random(64), np.arange(64) // 4]
    np.savetxt("composites.csv", table, delimiter=",", header="x,y,z,cu,hole", comments="")
    run("importtable", INPUT="composites.csv", CRS="EPSG:32719", OUTPUT="composites.gpkg")


@pytest.mark.parametrize("sample", SCRIPTS, ids=lambda sample: sample[:30])
def test_python_samples_run(run, sample, tmp_path, monkeypatch, capsys):
    import processing

    monkeypatch.chdir(tmp_path)
    if "collar.csv" in sample:
        run("demodata", COLLARS="collar.csv", SURVEYS="survey.csv", ASSAYS="assay.csv")
    if '"INPUT": "composites.gpkg"' in sample:
        write_inversion(run)
    before, names = set(tmp_path.iterdir()), {"processing": processing}
    exec(sample, names)
    # A layer with a relative path saves its statistics when it goes, in whichever folder is current then.
    names.clear()
    gc.collect()
    assert capsys.readouterr().out or set(tmp_path.iterdir()) > before


def test_the_script_with_no_qgis_gives_the_statement_of_the_ready_model(plugin, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = run("demodata", COLLARS="collar.csv", SURVEYS="survey.csv", ASSAYS="assay.csv")
    solids = write_obj(tmp_path / "solids.obj", [(solid.name, solid.mesh) for solid in Deposit().solids()])
    (tmp_path / "orekrige").symlink_to(ROOT)
    subprocess.run([sys.executable, "-c", WITHOUT_QGIS.format(WHOLE_JOB)], check=True)
    found = pickle.loads((tmp_path / "statement.pickle").read_bytes())

    given = {"COLLARS": tables["COLLARS"], "SURVEYS": tables["SURVEYS"], "INTERVALS": tables["ASSAYS"], "FIELD": "cu"}
    given.update(SOLIDS=run("importwireframes", INPUT=solids, OUTPUT=TEMPORARY)["OUTPUT"], LENGTH=10)
    given.update(MAX_SAMPLES=24, MAX_PER_HOLE=6, CELL_SIZE=25, CELL_HEIGHT=25, SPACINGS="50, 100, 200")
    outputs = plugin.provider.algorithm("resourceestimate").destinationParameterDefinitions()
    given.update({one.name(): TEMPORARY for one in outputs if one.type() != "fileDestination"}, CUTOFF=0.3, DENSITY=2.7)
    expected = table_of(run("resourceestimate", **given)["statement:Statement table"])
    assert len(WHOLE_JOB.splitlines()) <= 20
    assert list(found) == list(expected)
    assert list(zip(found["domain"], found["class"])) == list(zip(expected["domain"], expected["class"]))
    assert found["tonnes"].max() > 1e6
    for name in ("tonnes", "cu", "cu_metal"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-9)


def test_the_two_files_of_a_new_estimator_make_a_whole_algorithm(plugin, tmp_path, monkeypatch):
    import processing

    assert [len(sample.splitlines()) <= 30 for sample in NEW_ESTIMATOR] == [True, True]
    for name, sample in zip(("core.estimators.ratio", "algorithms.estimate.ratio_kriging"), NEW_ESTIMATOR):
        module = ModuleType(f"orekrige.{name}")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(sample, vars(module))
    points = np.random.default_rng(0).random((60, 2)) * 100
    secondary = 1 + points[:, 1]
    layer = point_layer(points, cu=(1 + points[:, 0] / 100) * secondary, sf=secondary)
    given = {"INPUT": layer, "FIELD": "cu", "SECONDARY_FIELDS": ["sf"], "VALIDATION": 1}
    given.update(TARGETS=point_layer([[50, 50]], sf=[10.0]), OUTPUT_POINTS=TEMPORARY)
    report = tmp_path / "report.html"
    found = processing.run(module.RatioKrigingAlgorithm().create(), {**given, "OUTPUT_REPORT": str(report)})
    assert table_of(found["OUTPUT_POINTS"])["estimate"][0] == pytest.approx(15, abs=0.1)
    assert found["R"] > 0.99
    assert "Ratio kriging" in report.read_text(encoding="utf-8")


def test_model_samples_are_read():
    (texts,) = (sample for sample in samples_in("text") if "nugget" in sample)
    assert [str(core.read_model(line)) for line in texts.splitlines()] == texts.splitlines()
    assert [core.read_model(sample).drifts for sample in samples_in("json")] == [("sf",)]


def test_the_reference_is_up_to_date(plugin):
    reference = runpy.run_path(str(ROOT / "scripts" / "reference.py"))["reference"]()
    assert PAGES[ROOT / "docs" / "reference.md"] == reference, "run scripts/reference"


def test_the_reference_names_every_parameter_of_every_algorithm(plugin):
    _, shared, *entries = PAGES[ROOT / "docs" / "reference.md"].split("\n## ")
    of_estimators = re.search("Every estimator takes.*", shared)[0]
    for entry in entries:
        name = re.search(r"`(\w+)`, in ", entry)[1]
        text = entry + (of_estimators if "[every estimator]" in entry else "")
        algorithm = plugin.provider.algorithm(name)
        expected = {one.name() for one in (*algorithm.parameterDefinitions(), *algorithm.outputDefinitions())}
        assert set(re.findall(r"`([A-Z_]+)`", text)) == expected, name
    assert len(entries) >= 30


def test_settings_are_named_by_the_labels_that_the_dialogs_show(plugin):
    labels = {
        (parameter.description().partition(" (")[0], parameter.name())
        for algorithm in plugin.provider.algorithms()
        for parameter in algorithm.parameterDefinitions()
    }
    text = " ".join(" ".join(PAGES.values()).split())
    named = set(re.findall(r"\*\*([^*]+)\*\* \(`([A-Z_]+)`\)", text))
    assert len(named) > 30
    assert named - labels == set()


def test_links_lead_somewhere():
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            target = (path.parent / file).resolve() if file else path
            assert target.is_file(), f"{path.name}: {file}"
            headings = re.findall(r"^#+ (.*)", PAGES.get(target, ""), re.MULTILINE)
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings
            ]


def test_every_public_name_of_the_core_is_in_the_manual():
    assert [name for name in core.__all__ if f"`{name}`" not in PAGES[ROOT / "docs" / "scripting.md"]] == []
