"""A run to a file that the project has loaded."""

import errno
import os

import numpy as np
import processing
import pytest
from numpy.testing import assert_allclose
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from orekrige.algorithms.writing import loaded_layers
from support.layers import raster_of, table_of
from support.locks import lock_open_files
from support.running import Feedback
from support.widgets import wait_until

SECOND = {"FIELD": "high", "EXTENT": "0,100,0,50", "CELL_HEIGHT": 50}


@pytest.fixture
def project(plugin):
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture(params=["Linux", "Windows"])
def system(request, monkeypatch):
    if request.param == "Windows":
        lock_open_files(monkeypatch)


def run_and_load(project, algorithm, parameters, **files):
    """As the dialog does it."""
    from processing.gui.Postprocessing import handleAlgorithmResults

    context, feedback = QgsProcessingContext(), Feedback()
    context.setProject(project)
    outputs = {name: QgsProcessingOutputLayerDefinition(str(file), project) for name, file in files.items()}
    processing.run(f"orekrige:{algorithm}", {**parameters, **outputs}, handleAlgorithmResults, feedback, context)
    # The corners of the job's grid are far from its few samples, and the run rightly says so.
    assert [warning for warning in feedback.warnings if "beyond the drilling" not in warning] == []


def shown_cells(layer):
    """As QGIS reads them for the map."""
    blocks = (
        layer.dataProvider().block(band + 1, layer.extent(), layer.width(), layer.height())
        for band in range(layer.bandCount())
    )
    return np.reshape([np.frombuffer(bytes(block.data())) for block in blocks], (-1, layer.height(), layer.width()))


def assert_shows_second_run(layer):
    cells = raster_of(layer.source())
    assert cells.shape == (2, 2, 4)
    assert cells.min() > 11
    np.testing.assert_array_equal(shown_cells(layer), cells)
    assert layer.extent().toString(0) == "0,0 : 100,50"
    assert layer.crs().authid() == "EPSG:32633"
    assert "elevation 25" in layer.bandName(2)
    renderer = layer.renderer()
    assert renderer.usesBands() == [2]
    assert_allclose([renderer.classificationMin(), renderer.classificationMax()], np.quantile(cells, [0.02, 0.98]))


@pytest.mark.parametrize("loaded_again", [True, False])
def test_a_raster_shows_the_new_model(run, job, project, system, tmp_path, loaded_again):
    run_and_load(project, "ordinarykriging", job, OUTPUT=tmp_path / "map.tif")
    (layer,) = project.mapLayers().values()
    assert shown_cells(layer).max() < 2
    if loaded_again:
        run_and_load(project, "ordinarykriging", {**job, **SECOND}, OUTPUT=tmp_path / "map.tif")
    else:
        run("ordinarykriging", **{**job, **SECOND}, OUTPUT=str(tmp_path / "map.tif"))
    assert list(project.mapLayers().values()) == [layer]
    assert_shows_second_run(layer)
    assert "low" not in layer.name()


@pytest.mark.parametrize("main_thread_waits", [False, True])
def test_so_it_does_after_a_run_in_a_worker_thread(run, job, project, tmp_path, monkeypatch, main_thread_waits):
    job["OUTPUT"] = str(tmp_path / "map.tif")
    layer = project.addMapLayer(QgsRasterLayer(run("ordinarykriging", **job)["OUTPUT"], "mine"))
    if main_thread_waits:
        monkeypatch.setattr(loaded_layers, "_PATIENCE_SECONDS", 0.05)
    else:
        lock_open_files(monkeypatch)
    context, feedback, endings = QgsProcessingContext(), Feedback(), []
    algorithm = QgsApplication.processingRegistry().algorithmById("orekrige:ordinarykriging")
    task = QgsProcessingAlgRunnerTask(algorithm, {**job, **SECOND}, context, feedback)
    task.executed.connect(lambda succeeded, _: endings.append(succeeded))
    QgsApplication.taskManager().addTask(task)
    if main_thread_waits:
        wait_until(lambda: feedback.progress() > 0)
        task.waitForFinished(0)
    wait_until(lambda: endings)
    assert endings == [True]
    assert_shows_second_run(layer)
    assert layer.name() == "mine"


def test_the_old_layer_leaves_neither_its_statistics_nor_its_class_names_beside_the_new_file(job, project, tmp_path):
    file, job = tmp_path / "domains.tif", {**job, "MODEL": "0.05 nugget + 0.2 spherical(60)", "INDEPENDENT": True}
    run_and_load(project, "indicatorcokriging", {**job, "DOMAIN_FIELD": "rock"}, OUTPUT_DOMAIN=file)
    (layer,) = project.mapLayers().values()
    layer.dataProvider().bandStatistics(1)
    run_and_load(project, "indicatorcokriging", {**job, "DOMAIN_FIELD": "zone"}, OUTPUT_DOMAIN=file)
    assert [entry.label for entry in layer.renderer().classes()] == ["oxide", "sulphide"]
    project.clear()
    dataset = gdal.Open(str(file))
    dataset.GetGeoTransform()  # GDAL 3.6 reads the names beside the file only after this
    assert dataset.GetRasterBand(1).GetCategoryNames() == ["", "oxide", "sulphide"]


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_points_show_the_new_model(run, job, project, system, tmp_path, suffix):
    file, scores = tmp_path / f"points.{suffix}", {**job, "MODEL": "0.2 nugget + 0.8 spherical(60)"}
    run_and_load(project, "disjunctivekriging", {**scores, "CUTOFFS": "1.4, 1.6"}, OUTPUT_POINTS=file)
    (layer,) = project.mapLayers().values()
    twin = project.addMapLayer(QgsVectorLayer(str(file), "twin"))
    assert len(table_of(layer)["p_2"]) == len(table_of(twin)["p_2"]) == 64
    run_and_load(project, "disjunctivekriging", {**scores, **SECOND, "CUTOFFS": "11.5"}, OUTPUT_POINTS=file)
    for shown in (layer, twin):
        table = table_of(shown)
        assert len(table["estimate"]) == shown.featureCount() == 16
        assert table["estimate"].min() > 11
        assert "p_2" not in table
        assert shown.fields().field("p_1").alias() == "probability above 11.5"
        assert shown.renderer().ranges()[0].lowerValue() > 11
        assert shown.extent().yMaximum() == 37.5


def test_layers_on_a_local_grid_gain_no_crs(run, job, project, tmp_path):
    files = {"OUTPUT": str(tmp_path / "map.tif"), "OUTPUT_POINTS": str(tmp_path / "points.shp")}
    run("ordinarykriging", **job, **files)
    layers = project.addMapLayers([QgsRasterLayer(files["OUTPUT"]), QgsVectorLayer(files["OUTPUT_POINTS"])])
    job["INPUT"].setCrs(QgsCoordinateReferenceSystem())
    run("ordinarykriging", **job, **files)
    assert [layer.crs().isValid() for layer in layers] == [False, False]


def test_a_table_of_a_geopackage_shows_the_new_model(run, job, project, tmp_path):
    table = f"ogr:dbname='{tmp_path / 'all.gpkg'}' table=\"blocks\" (geom)"
    layer = project.addMapLayer(QgsVectorLayer(run("ordinarykriging", **job, OUTPUT_POINTS=table)["OUTPUT_POINTS"]))
    assert len(table_of(layer)["estimate"]) == layer.featureCount() == 64
    run("ordinarykriging", **{**job, **SECOND}, OUTPUT_POINTS=table)
    assert len(table_of(layer)["estimate"]) == layer.featureCount() == 16
    assert layer.renderer().ranges()[0].lowerValue() > 11


def test_after_a_failure_the_layers_are_as_the_user_left_them(run, job, project, tmp_path, monkeypatch):
    files = {"OUTPUT": str(tmp_path / "map.tif"), "OUTPUT_POINTS": str(tmp_path / "points.gpkg")}
    run("ordinarykriging", **job, **files)
    raster, points = project.addMapLayers([QgsRasterLayer(files["OUTPUT"]), QgsVectorLayer(files["OUTPUT_POINTS"])])
    raster.renderer().setOpacity(0.5)
    raster.setCrs(QgsCoordinateReferenceSystem("EPSG:32733"))
    points.setSubsetString("fid <= 5")
    points.setFieldAlias(1, "mine")

    def state():
        return (
            shown_cells(raster).tolist(),
            raster.crs().authid(),
            (raster.renderer().opacity(), raster.renderer().usesBands()),
            table_of(points)["estimate"].tolist(),
            (points.attributeAlias(1), [entry.label() for entry in points.renderer().ranges()]),
        )

    before, replace = state(), os.replace

    def replace_but_not_the_points(source, destination):
        if ".orekrige-" in source.parent.name and source.name == "points.gpkg":
            raise OSError(errno.EIO, "Input/output error")
        replace(source, destination)

    monkeypatch.setattr(os, "replace", replace_but_not_the_points)
    with pytest.raises(QgsProcessingException, match="No output was changed"):
        run("ordinarykriging", **{**job, **SECOND}, **files)
    assert state() == before


def test_a_lock_that_qgis_cannot_release_is_refused_at_once_by_the_layers_name(
    run, job, project, tmp_path, monkeypatch
):
    job["OUTPUT"] = str(tmp_path / "map.tif")
    layer = project.addMapLayer(QgsRasterLayer(run("ordinarykriging", **job)["OUTPUT"], "my model"))
    lock_open_files(monkeypatch)
    held_elsewhere, feedback = layer.clone(), Feedback()
    with pytest.raises(QgsProcessingException, match=r"is locked.* Remove 'my model' from the project"):
        run("ordinarykriging", feedback, **{**job, **SECOND})
    assert feedback.progress() == 0
    np.testing.assert_array_equal(shown_cells(layer), shown_cells(held_elsewhere))


def test_a_layer_that_is_being_edited_is_not_replaced(run, job, project, tmp_path):
    job["OUTPUT_POINTS"] = str(tmp_path / "points.gpkg")
    layer = project.addMapLayer(QgsVectorLayer(run("ordinarykriging", **job)["OUTPUT_POINTS"], "blocks"))
    layer.startEditing()
    layer.deleteFeature(1)
    with pytest.raises(QgsProcessingException, match="'blocks' is being edited"):
        run("ordinarykriging", **job)
    assert layer.isModified()
