"""A ready model is checked as a whole before its first step, and gives all its outputs or none."""

from pathlib import Path

import numpy as np
import processing
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)

from support.layers import solid_layer, table_of
from support.locks import lock_open_files
from support.meshes import box
from support.running import Feedback
from support.widgets import wait_until

FILES = {
    "flag:Composites": "composites.gpkg",
    "kriging:Grade": "grade.tif",
    "kriging:Grades of the parts": "parts.tif",
    "kriging:Proportions": "proportions.tif",
    "nearest:Nearest-neighbour grades": "nearest.tif",
    "classify:Classes": "classes.tif",
    "statement:Statement table": "statement.csv",
}
TONNES = 100**3 * 2.5


@pytest.fixture
def job(plugin, tmp_path):
    random, holes = (
        np.random.default_rng(0),
        [(f"H{i}{j}", 10 + 27 * i, 10 + 27 * j) for i in range(4) for j in range(4)],
    )
    (tmp_path / "collars.csv").write_text("hole,x,y,z\n" + "".join(f"{name},{x},{y},100\n" for name, x, y in holes))
    rows = (
        f"{hole[0]},{top},{top + 10},{random.lognormal(0, 0.5):.3f}\n" for hole in holes for top in range(0, 100, 10)
    )
    (tmp_path / "assays.csv").write_text("hole,from,to,cu\n" + "".join(rows))
    solids = solid_layer([("vein", box((0, 0, 0), (30, 100, 100))), ("halo", box((30, 0, 0), (100, 100, 100)))])
    processing.run("native:savefeatures", {"INPUT": solids, "OUTPUT": str(tmp_path / "solids.gpkg")})
    inputs = {"COLLARS": "collars.csv", "INTERVALS": "assays.csv", "SOLIDS": "solids.gpkg"}
    settings = {"FIELD": "cu", "CRS": "EPSG:32633", "CELL_SIZE": 25, "CELL_HEIGHT": 25, "DENSITY": 2.5}
    return {**settings, **{name: str(tmp_path / file) for name, file in {**inputs, **FILES}.items()}}


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def total_tonnes(source):
    table = table_of(source)
    return (
        table["tonnes"][(table["domain"] == "(all)") & (table["class"] != "measured + indicated")].astype(float).sum()
    )


class CancelAt(Feedback):
    """Cancels when the model has reached a share of its progress."""

    def __init__(self, percent):
        super().__init__()
        self.progressChanged.connect(lambda progress: progress >= percent and self.cancel())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"statement:Statement table": "{}/assays.csv"}, "is the file of INTERVALS"),
        ({"statement:Statement table": "{}/solids.gpkg"}, "is the file of SOLIDS"),
        ({"nearest:Nearest-neighbour grades": "{}/parts.tif"}, "Two outputs"),
        ({"classify:Classes": "{}/classes.png"}, "written as a GeoTIFF"),
        ({"SPACINGS": "100, 50, 25"}, "three increasing distances"),
        ({"DENSITY": -1}, "DENSITY"),
        ({"SEARCH": "far"}, "SEARCH"),
    ],
)
def test_what_a_late_step_would_refuse_or_destroy_is_refused_before_the_first(run, job, tmp_path, change, message):
    before, feedback = contents(tmp_path), Feedback()
    change = {name: value.format(tmp_path) if isinstance(value, str) else value for name, value in change.items()}
    with pytest.raises(QgsProcessingException, match=message):
        run("resourceestimate", feedback, **{**job, **change})
    assert feedback.stages == []
    assert contents(tmp_path) == before


def test_cancelled_or_failed_at_any_step_it_leaves_every_output_old(run, job, tmp_path, monkeypatch):
    run("resourceestimate", **job)
    before = contents(tmp_path)
    for percent in (20, 45, 75, 100):
        with pytest.raises(QgsProcessingException, match=r"Cancelled\. No output was written"):
            run("resourceestimate", CancelAt(percent), **job, CAP=1.2)
        assert contents(tmp_path) == before
    monkeypatch.setattr("orekrige.algorithms.resources.resource_statement.write_table", lambda *_, **__: 1 / 0)
    with pytest.raises(QgsProcessingException):
        run("resourceestimate", **job, CAP=1.2)
    assert contents(tmp_path) == before


def test_nothing_that_it_gives_names_a_staged_file_and_none_is_held_open(run, job, tmp_path, monkeypatch):
    lock_open_files(monkeypatch)
    results = run("resourceestimate", **job)
    assert {name: results[name] for name in FILES} == {name: job[name] for name in FILES}
    assert ".orekrige-" not in str(results["CHILD_RESULTS"])
    assert job["flag:Composites"] in gdal.Open(job["kriging:Grade"]).GetMetadataItem("OREKRIGE_COMMAND")
    assert not list(tmp_path.glob(".orekrige-*"))
    assert total_tonnes(job["statement:Statement table"]) == pytest.approx(TONNES)


@pytest.mark.parametrize("address", ["{}|layername={}", "spatialite://dbname='{}' table=\"{}\" (geom)"])
def test_a_table_can_feed_the_next_step(run, job, tmp_path, address):
    file = tmp_path / "study.sqlite"
    ogr.GetDriverByName("SQLite").CreateDataSource(str(file), ["SPATIALITE=YES"]).Release()
    results = run("resourceestimate", **{**job, "flag:Composites": address.format(file, "composites")})
    assert total_tonnes(results["statement:Statement table"]) == pytest.approx(TONNES)
    dataset = ogr.Open(str(file))
    assert dataset.GetLayerByName("composites").GetFeatureCount() == 160
    assert str(file) in results["flag:Composites"]


@pytest.mark.parametrize("ending", ["shp", "csv", "kml"])
def test_the_format_of_a_steps_output_does_not_matter_to_the_next(run, job, tmp_path, ending):
    assays, saved = tmp_path / "assays.csv", tmp_path / f"composites.{ending}"
    assays.write_text(assays.read_text().replace("cu", "Cu_total_pct"))
    results = run("resourceestimate", **{**job, "FIELD": "Cu_total_pct", "flag:Composites": str(saved)})
    assert total_tonnes(results["statement:Statement table"]) == pytest.approx(TONNES)
    assert QgsVectorLayer(results["flag:Composites"]).featureCount() == 160


def test_as_a_task_of_the_dialog_it_loads_its_layers_from_their_final_places(job):
    from processing.gui.Postprocessing import handleAlgorithmResults

    project, context, feedback, endings = QgsProject(), QgsProcessingContext(), Feedback(), []
    context.setProject(project)
    given = {**job, **{name: QgsProcessingOutputLayerDefinition(job[name], project) for name in FILES}}
    algorithm = QgsApplication.processingRegistry().algorithmById("orekrige:resourceestimate")
    if algorithm.flags() & type(algorithm).Flag.FlagNoThreading:
        processing.run(algorithm, given, handleAlgorithmResults, feedback, context)
    else:
        task = QgsProcessingAlgRunnerTask(algorithm, given, context, feedback)
        task.executed.connect(lambda succeeded, results: endings.append((succeeded, results)))
        QgsApplication.taskManager().addTask(task)
        wait_until(lambda: endings)
        assert endings[0][0]
        handleAlgorithmResults(algorithm, context, feedback)
    loaded = {Path(layer.source().split("|")[0]) for layer in project.mapLayers().values() if layer.isValid()}
    assert loaded == {Path(job[name]) for name in FILES}
