"""A run's settings are one value, which its results keep."""

import ast
import json
from pathlib import Path

import numpy as np
import processing
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle, QgsReferencedRectangle, QgsVectorLayer

from orekrige.algorithms.reading.point_record import read_record
from orekrige.algorithms.reading.raster_format import read_description, recorded_settings
from orekrige.core.runtime.settings import RunSettings
from support.layers import TEMPORARY, point_layer, raster_of, solid_layer
from support.meshes import box

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def results(run, tmp_path):
    random = np.random.default_rng(0)
    samples = point_layer(random.uniform(0, 100, (60, 3)), cu=random.lognormal(size=60))
    given = {"INPUT": samples, "SOLIDS": solid_layer([("vein", box((0, 0, 0), (100, 100, 100)))])}
    for name, layer in given.items():
        given[name] = processing.run("native:savefeatures", {"INPUT": layer, "OUTPUT": str(tmp_path / f"{name}.gpkg")})[
            "OUTPUT"
        ]
    extent = QgsReferencedRectangle(QgsRectangle(0, 0, 100, 75), QgsCoordinateReferenceSystem("EPSG:32633"))
    given.update(FIELD="cu", MODEL="1 spherical(50)", CELL_SIZE=np.float64(25), CELL_HEIGHT=25, EXTENT=extent)
    return run("hardboundarykriging", **given, OUTPUT_PARTS=TEMPORARY, OUTPUT_POINTS=str(tmp_path / "blocks.gpkg"))


def test_the_recorded_settings_repeat_the_run(run, results):
    text = gdal.Open(results["OUTPUT_PARTS"]).GetMetadataItem("OREKRIGE_SETTINGS")
    settings = RunSettings.from_json(text)
    assert (settings.algorithm, settings.values["MAX_SAMPLES"]) == ("orekrige:hardboundarykriging", 32)
    assert settings.as_json() == text == read_record(QgsVectorLayer(results["OUTPUT_POINTS"])).settings
    again = run("hardboundarykriging", **json.loads(text)["values"], OUTPUT_PARTS=TEMPORARY)
    np.testing.assert_array_equal(raster_of(again["OUTPUT_PARTS"]), raster_of(results["OUTPUT_PARTS"]))
    with pytest.raises(TypeError):
        settings.values["CAP"] = 1


def test_a_column_knows_its_variable_and_domain_in_an_older_raster_too(results):
    dataset = gdal.Open(results["OUTPUT_PARTS"], gdal.GA_Update)
    (column,) = read_description(dataset)[1]
    (entry,) = json.loads(dataset.GetMetadataItem("OREKRIGE_COLUMNS"))
    del entry["variable"], entry["domain"]
    dataset.SetMetadataItem("OREKRIGE_COLUMNS", json.dumps([entry]))
    (older,) = read_description(dataset)[1]
    assert (column.variable, column.domain) == (older.variable, older.domain) == ("cu", "vein")


def test_the_layers_of_an_older_raster_are_found_in_its_command():
    command = (
        "processing.run('orekrige:ordinarykriging', {'INPUT':'C:/a b.gpkg','CELL_SIZE':5,'SOLIDS':Source('s.gpkg')})"
    )
    assert recorded_settings({"COMMAND": command}).values == {"INPUT": "C:/a b.gpkg", "SOLIDS": "s.gpkg"}


def test_no_code_asks_a_run_for_a_parameter_that_does_not_exist(plugin):
    """Shared readers ask for parameters that only some algorithms have, so a mistyped name would read as empty."""
    known = {one.name() for algorithm in plugin.provider.algorithms() for one in algorithm.parameterDefinitions()}
    asked = {
        argument.value
        for path in (*ROOT.glob("algorithms/**/*.py"), *ROOT.glob("ui/**/*.py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func).startswith("call.")
        for argument in node.args[:1]
        if isinstance(argument, ast.Constant) and str(argument.value).isupper()
    }
    assert len(asked) > 100
    assert asked - known == set()
