"""No output replaces an input, another output, or anything else that the user did not name."""

import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import processing
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)

from orekrige.algorithms.writing.table_updates import TableUpdate
from support.layers import TEMPORARY, table_of, write_tif
from support.running import Feedback


def as_table(file, name):
    """What 'Save to GeoPackage' gives."""
    return f"ogr:dbname='{file}' table=\"{name}\" (geom)"


def after_path(file, name):
    return f"{file}|layername={name}"


def counts_in(file):
    dataset = ogr.Open(str(file))
    return {layer.GetName(): layer.GetFeatureCount() for layer in dataset}


def dump(file):
    with closing(sqlite3.connect(file)) as database:
        return list(database.iterdump())


def refused(run, message, algorithm="ordinarykriging", **parameters):
    feedback = Feedback()
    with pytest.raises(QgsProcessingException, match=message):
        run(algorithm, feedback, **parameters)
    assert feedback.stages == []


@pytest.fixture
def project(plugin):
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture(params=["gpkg", "sqlite"])
def database(request, job, tmp_path):
    """A user's file with the tables `samples` and `leases`."""
    file, first = tmp_path / f"project.{request.param}", tmp_path / "first.gpkg"
    processing.run("native:savefeatures", {"INPUT": job["INPUT"], "OUTPUT": str(first)})
    gdal.VectorTranslate(str(file), str(first), layerName="samples", format=request.param)
    gdal.VectorTranslate(str(file), str(first), layerName="leases", accessMode="update")
    return file


@pytest.mark.parametrize("naming", [as_table, after_path])
def test_a_table_is_added_and_replaced_beside_the_others(run, job, database, naming):
    job["INPUT"] = after_path(database, "samples")
    for field, height, count in (("low", 25, 64), ("high", 50, 32)):
        job.update(FIELD=field, CELL_HEIGHT=height)
        result = run("ordinarykriging", **job, OUTPUT_POINTS=naming(database, "blocks"))["OUTPUT_POINTS"]
        assert counts_in(database) == {"samples": 40, "leases": 40, "blocks": count}
    assert result == after_path(database, "blocks")
    assert table_of(result)["estimate"].min() > 11
    assert sorted(path.name for path in database.parent.iterdir()) == ["first.gpkg", database.name]


def test_a_plain_path_keeps_the_files_other_tables_and_is_read_back_by_that_path(run, job, database):
    for _ in range(2):
        results = run("ordinarykriging", **job, OUTPUT_POINTS=str(database))
        assert counts_in(database) == {"samples": 40, "leases": 40, "project": 64}
    assert results["OUTPUT_POINTS"] == after_path(database, "project")
    assert "holds other tables, and they are kept" in results.warnings
    summed = run("gradetonnage", INPUT=[str(database)], CUTOFFS="0", DENSITY=2, OUTPUT=TEMPORARY)
    assert table_of(summed["OUTPUT"])["tonnes"] == pytest.approx([2e6])
    assert "INPUT is read from 'project'" in summed.warnings


def test_a_raster_in_a_geopackage_survives_and_cannot_be_replaced_by_a_table(run, job, tmp_path):
    file = tmp_path / "maps.gpkg"
    survey = write_tif(tmp_path / "sf.tif", np.ones((4, 4)), 0, 100, 25, cell_type=gdal.GDT_Float32)
    gdal.Translate(str(file), survey, creationOptions=["RASTER_TABLE=survey"])
    gdal.Translate(str(tmp_path / "site.gpkg"), survey)
    refused(run, "is not a vector layer", **job, OUTPUT_POINTS=str(tmp_path / "site.gpkg"))
    run("ordinarykriging", **job, OUTPUT_POINTS=str(file))
    refused(run, "is not a vector layer", **job, OUTPUT_POINTS=as_table(file, "survey"))
    assert gdal.Open(f"GPKG:{file}:survey").ReadAsArray().sum() == 16
    assert counts_in(file) == {"maps": 64}


@pytest.mark.parametrize("name", ["model.v2.gpkg", "My-Model.sqlite"])
def test_a_file_of_our_own_is_replaced_whole_whatever_its_name(run, job, tmp_path, name):
    for _ in range(2):
        assert run("ordinarykriging", **job, OUTPUT_POINTS=str(tmp_path / name))["OUTPUT_POINTS"].endswith(name)
    assert list(counts_in(tmp_path / name).values()) == [64]


def test_two_tables_go_into_one_new_file(run, job, tmp_path):
    file = tmp_path / "new" / "all.gpkg"
    run("ordinarykriging", **job, OUTPUT_POINTS=str(file), OUTPUT_VALIDATION=as_table(file, "validated"))
    assert counts_in(file) == {"all": 64, "validated": 40}


def test_an_inputs_table_is_refused_however_the_two_are_named(run, job, database, project):
    before, table = dump(database), after_path(database, "samples")
    loaded = project.addMapLayer(QgsVectorLayer(table, "mine"))
    for samples in (table, str(database), loaded, loaded.id(), "mine", QgsProcessingFeatureSourceDefinition(table)):
        for output in (as_table(database, "samples"), after_path(database, "SAMPLES")):
            refused(run, "is the table of INPUT", **{**job, "INPUT": samples}, OUTPUT_POINTS=output)
    assert dump(database) == before


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (as_table("{}/a.gpkg", "t"), as_table("{}/a.gpkg", "t")),
        (as_table("{}/a.gpkg", "t"), after_path("{}/x/../a.gpkg", "T")),
        ("{}/a.gpkg", as_table("{}/a.gpkg", "a")),
        ("{}/Cu.shp", "{}/cu.shp"),
        ("{}/é.csv", "{}/e\u0301.csv"),
    ],
)
def test_two_outputs_of_one_name_are_refused(run, job, tmp_path, one, other):
    refused(run, "Two outputs", **job, OUTPUT_POINTS=one.format(tmp_path), OUTPUT_VALIDATION=other.format(tmp_path))
    assert list(tmp_path.iterdir()) == []


def test_rasters_that_differ_only_in_capitals_are_refused(run, job, tmp_path):
    refused(run, "macOS", **job, OUTPUT=str(tmp_path / "Cu.tif"), OUTPUT_VARIANCE=str(tmp_path / "cu.tif"))


def test_only_the_table_that_is_being_edited_is_refused(run, job, database, project):
    layer = project.addMapLayer(QgsVectorLayer(after_path(database, "leases"), "leases"))
    layer.startEditing()
    layer.deleteFeature(1)
    refused(run, "'leases' is being edited", **job, OUTPUT_POINTS=as_table(database, "leases"))
    run("ordinarykriging", **job, OUTPUT_POINTS=as_table(database, "blocks"))
    assert layer.commitChanges()
    assert counts_in(database) == {"samples": 40, "leases": 39, "blocks": 64}


@pytest.mark.parametrize("ending", ["cancelled", "failed"])
def test_if_the_second_table_is_not_written_nor_is_the_first(run, job, database, tmp_path, monkeypatch, ending):
    outputs = {"OUTPUT_POINTS": as_table(database, "blocks"), "OUTPUT_VALIDATION": as_table(database, "validated")}
    outputs["OUTPUT"] = str(tmp_path / "map.tif")
    run("ordinarykriging", **job, **outputs)
    before, raster = dump(database), (tmp_path / "map.tif").read_bytes()
    feedback, put, done = Feedback(), TableUpdate.put, []

    def put_only_one(update, staged, table):
        if done:
            feedback.cancel() if ending == "cancelled" else staged.write_text("damaged")
        put(update, staged, table)
        done.append(table)

    monkeypatch.setattr(TableUpdate, "put", put_only_one)
    with pytest.raises(QgsProcessingException, match="Cancelled" if ending == "cancelled" else "Cannot write in"):
        run("ordinarykriging", feedback, **{**job, "FIELD": "high"}, **outputs)
    assert len(done) == 1
    assert (dump(database), (tmp_path / "map.tif").read_bytes()) == (before, raster)


def test_a_table_is_loaded_when_asked_and_its_neighbours_stay_valid(job, database, project):
    from processing.gui.Postprocessing import handleAlgorithmResults

    neighbour, context = project.addMapLayer(QgsVectorLayer(after_path(database, "leases"))), QgsProcessingContext()
    context.setProject(project)
    output = QgsProcessingOutputLayerDefinition(as_table(database, "blocks"), project)
    for height, count in ((25, 64), (50, 32)):
        given = {**job, "CELL_HEIGHT": height, "OUTPUT_POINTS": output}
        processing.run("orekrige:ordinarykriging", given, handleAlgorithmResults, Feedback(), context)
        (layer,) = (layer for layer in project.mapLayers().values() if layer is not neighbour)
        assert layer.featureCount() == len(table_of(layer)["estimate"]) == count
        assert layer.name() == "low, ordinary kriging, points"
    assert len(table_of(neighbour)["low"]) == 40


def test_what_an_input_reads_through_another_file_is_an_input_too(run, job, tmp_path):
    ground = write_tif(tmp_path / "ground.tif", np.full((4, 4), 90.0), 0, 100, 25)
    gdal.BuildVRT(str(tmp_path / "ground.vrt"), [ground]).FlushCache()
    refused(run, "is the file of TOPOGRAPHY", **job, TOPOGRAPHY=str(tmp_path / "ground.vrt"), OUTPUT=ground)
    model = run("ordinarykriging", **job, OUTPUT_MODEL=str(tmp_path / "model.json"))["OUTPUT_MODEL"]
    refused(run, "is the file of MODEL", **{**job, "MODEL": model}, OUTPUT_REPORT=model)
    (table := tmp_path / "samples.csv").write_text("x,y,low\n1,2,3\n")
    as_points = f"delimitedtext://{table.as_uri()}?xField=x&yField=y"
    refused(run, "is the file of INPUT", **{**job, "INPUT": as_points}, OUTPUT_POINTS=str(table))


def test_other_sheets_and_files_of_the_same_stem_are_not_replaced(run, job, tmp_path, database):
    gdal.VectorTranslate(str(tmp_path / "book.xlsx"), str(database))
    refused(run, "has 2 sheets or layers", **job, OUTPUT_VALIDATION=str(tmp_path / "book.xlsx"))
    refused(run, "has 2 sheets or layers", **job, OUTPUT_REPORT=str(database))
    (tmp_path / "zinc.dat").write_text("a GSLIB file")
    refused(run, "would replace .*zinc.dat", **job, OUTPUT_VALIDATION=str(tmp_path / "zinc.tab"))


@pytest.mark.parametrize(
    ("name", "destination", "message"),
    [
        ("OUTPUT_POINTS", "a.shp|layername=b", "neither a file nor a table"),
        ("OUTPUT", "a.gpkg|layername=b", "written as a file, not as a table"),
        *(("OUTPUT_POINTS", f"a.{ending}", "not a vector format") for ending in ("dxf", "json", "gpx", "mif")),
    ],
)
def test_a_destination_that_cannot_hold_the_result_is_refused(run, job, tmp_path, name, destination, message):
    refused(run, message, **job, **{name: str(tmp_path / destination)})
    assert list(tmp_path.iterdir()) == []


def test_a_folder_of_images_holds_only_the_last_runs_and_what_is_the_users(run, job, tmp_path):
    given = {"INPUT": run("ordinarykriging", **job, OUTPUT=TEMPORARY)["OUTPUT"], "OUTPUT_FOLDER": str(tmp_path)}
    (tmp_path / "section_450.png").write_text("mine")
    run("drawsections", **given, ELEVATIONS="20, 40, 60")
    with pytest.raises(QgsProcessingException, match="outside the model"):
        run("drawsections", **given, ELEVATIONS="800")
    assert len(list(tmp_path.iterdir())) == 4
    run("drawsections", **given, ELEVATIONS="80")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["section_001.png", "section_450.png"]
    given["OUTPUT_FOLDER"] = str(tmp_path / "section_450.png")
    refused(run, "Cannot write in", "drawsections", **given)
    given["OUTPUT_FOLDER"] = given["OUTPUT"] = str(tmp_path / "both.pdf")
    refused(run, "both an output file and a folder", "drawsections", **given)


def test_a_table_replaces_every_part_of_a_shapefile(run, job, tmp_path):
    results = run("ordinarykriging", **job, OUTPUT=TEMPORARY, OUTPUT_POINTS=str(tmp_path / "cu.shp"))
    run("gradetonnage", INPUT=[results["OUTPUT"]], OUTPUT=str(tmp_path / "cu.shp"))
    assert {path.suffix for path in tmp_path.iterdir()} & {".shp", ".shx", ".dbf", ".json"} == {".dbf"}


STAGE_AND_WAIT = """
import sys
from pathlib import Path
import conftest
from orekrige.algorithms.writing.staging import Staging
staging = Staging(None)
staging.path_for(sys.argv[1]).write_text("half written")
print("staged", flush=True)
sys.stdin.read()
"""


def test_the_folder_of_a_killed_run_is_cleared_and_that_of_a_running_one_is_not(run, job, tmp_path, request):
    job["OUTPUT"], tests = str(tmp_path / "map.tif"), request.config.rootpath / "tests"
    command = [sys.executable, "-c", STAGE_AND_WAIT, str(tmp_path / "other.tif")]
    with subprocess.Popen(command, cwd=tests, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as other:
        assert other.stdout.readline() == "staged\n"
        run("ordinarykriging", **job)
        assert len(list(tmp_path.glob(".orekrige-*/other.tif"))) == 1
        other.kill()
    run("ordinarykriging", **job)
    assert list(tmp_path.glob(".orekrige-*")) == []


def test_a_folder_with_no_lock_goes_after_a_day_unless_it_holds_old_files(run, job, tmp_path):
    recent, old, interrupted = (tmp_path / f".orekrige-0000000{number}" for number in range(3))
    for folder in (recent, old, interrupted / ".replaced"):
        folder.mkdir(parents=True)
    (interrupted / ".replaced" / "signed.tif").write_text("the only copy")
    for path in (old, interrupted, *interrupted.rglob("*")):
        os.utime(path, (time.time() - 1e6,) * 2)
    results = run("ordinarykriging", **job, OUTPUT=str(tmp_path / "map.tif"))
    assert sorted(tmp_path.glob(".orekrige-*")) == [recent, interrupted]
    assert f"The old files are in '{interrupted / '.replaced'}'" in results.warnings
