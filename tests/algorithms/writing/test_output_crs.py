"""A result has a CRS only if its input has one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsApplication, QgsMapLayer, QgsProcessingException, QgsRasterLayer, QgsVectorLayer

from support.layers import TEMPORARY, point_layer, table_of, write_tif

POINTS = np.random.default_rng(0).uniform(0, 50, (40, 2)).round(2)
GRADES = (2 + np.sin(POINTS[:, 0] / 9) + POINTS[:, 1] / 50).round(3)
MODEL = "0.1 nugget + 0.5 spherical(30)"


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "samples.csv"
    rows = [f"H{number},{x},{y},0,0,1,{grade}" for number, ((x, y), grade) in enumerate(zip(POINTS, GRADES))]
    path.write_text("\n".join(["hole,X,Y,Z,from,to,Cu", *rows]))
    return str(path)


def layers_of(run, algorithm, **parameters):
    """Every layer that the algorithm can write, as temporary outputs."""
    definition = QgsApplication.processingRegistry().algorithmById(f"orekrige:{algorithm}")
    kinds = {output.name(): output.type() for output in definition.destinationParameterDefinitions()}
    names = [name for name, kind in kinds.items() if kind in ("sink", "rasterDestination")]
    results = run(algorithm, **{**dict.fromkeys(names, TEMPORARY), **parameters})
    found = {name: results[name] for name in names if results.get(name) is not None}
    return {name: layer if isinstance(layer, QgsMapLayer) else QgsRasterLayer(layer) for name, layer in found.items()}


def with_crs(layers):
    assert all(layer.isValid() for layer in layers.values())
    return [name for name, layer in layers.items() if layer.crs().isValid()]


@pytest.mark.parametrize("algorithm", ["importtable", "compositedrillholes"])
def test_a_local_grid_is_kriged_alike_through_a_temporary_layer(run, table, algorithm):
    layers = layers_of(run, algorithm, INPUT=table, COLLARS=table, INTERVALS=table)
    assert with_crs(layers) == []
    targets = point_layer([[10, 10], [25, 40]], crs=None, id=[1, 2])
    estimates = [
        run("ordinarykriging", INPUT=samples, FIELD="Cu", MODEL=MODEL, TARGETS=targets, OUTPUT_POINTS=TEMPORARY)
        for samples in (layers["OUTPUT"], point_layer(POINTS, crs=None, Cu=GRADES))
    ]
    assert_allclose(*(table_of(results["OUTPUT_POINTS"])["estimate"] for results in estimates))
    assert not estimates[0]["OUTPUT_POINTS"].crs().isValid()


def test_no_result_of_samples_without_a_crs_has_one(run, tmp_path):
    samples = point_layer(POINTS, crs=None, Cu=GRADES, ms=GRADES + 1)
    given = {"INPUT": samples, "FIELD": "Cu"}
    estimated = layers_of(run, "ordinarykriging", **given, MODEL=MODEL, CELL_SIZE=10, VALIDATION=1)
    assert {"OUTPUT", "OUTPUT_POINTS"} <= set(estimated)
    assert with_crs(estimated) == []
    assert with_crs(layers_of(run, "decluster", **given)) == []
    fields = {"CHARGEABILITY_FIELD": "ms", "RESISTIVITY_FIELD": "Cu"}
    assert with_crs(layers_of(run, "sulphidefactor", INPUT=samples, **fields, OUTPUT=None)) == []
    raster = write_tif(tmp_path / "map.tif", np.arange(1.0, 17).reshape(4, 4), 0, 40, 10, epsg=None)
    rasters = {"CHARGEABILITY": raster, "RESISTIVITY": raster}
    assert with_crs(layers_of(run, "sulphidefactor", **rasters, OUTPUT_POINTS=None)) == []


def test_a_slice_of_a_model_without_a_crs_has_none(run):
    samples = point_layer(np.c_[POINTS, POINTS[::-1, 0]], crs=None, Cu=GRADES)
    model = run(
        "ordinarykriging", INPUT=samples, FIELD="Cu", MODEL=MODEL, CELL_SIZE=10, CELL_HEIGHT=10, OUTPUT=TEMPORARY
    )
    layers = layers_of(run, "sliceblockmodel", INPUT=model["OUTPUT"], ELEVATION=25)
    assert (len(layers), with_crs(layers)) == (2, [])


def test_no_step_from_wireframes_to_classes_adds_a_crs(run, tmp_path):
    (tmp_path / "solid.obj").write_text("v 0 0 0\nv 99 0 0\nv 0 99 0\nv 0 0 99\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n")
    (tmp_path / "blocks.csv").write_text("x,y,z,dx,dy,dz,cu,rock\n5,5,5,10,10,10,1.5,skarn\n")
    samples = point_layer(np.c_[POINTS, POINTS[::-1, 0]], crs=None, Cu=GRADES, hole=np.arange(40) // 4)
    solids = layers_of(run, "importwireframes", INPUT=str(tmp_path / "solid.obj"))
    given = {"INPUT": samples, "SOLIDS": solids["OUTPUT"]}
    model = layers_of(run, "inversedistance", **given, FIELD="Cu", CELL_SIZE=25, CELL_HEIGHT=25, ROTATION=30)
    classes = layers_of(run, "classifyresource", INPUT=model["OUTPUT"], SAMPLES=samples)
    imported = layers_of(run, "importblockmodel", INPUT=str(tmp_path / "blocks.csv"))
    for layers in (solids, layers_of(run, "flagsamples", **given), model, classes, imported):
        assert layers and with_crs(layers) == []


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "gml", "sqlite", "tab"])
def test_a_file_of_a_local_grid_is_read_back_as_one(run, table, tmp_path, suffix):
    # MapInfo's format has no room for elevations.
    flat = tmp_path / "flat.csv"
    flat.write_text("x,y,Cu\n" + "".join(f"{10 * row},{row * row},{row + 1}\n" for row in range(12)))
    given = str(flat) if suffix == "tab" else table
    path = run("importtable", INPUT=given, OUTPUT=str(tmp_path / f"points.{suffix}"))["OUTPUT"]
    layer = QgsVectorLayer(path)
    assert not (layer.crs().authid() or layer.crs().isGeographic())
    assert with_crs(layers_of(run, "decluster", INPUT=layer, FIELD="Cu")) == []


@pytest.mark.parametrize("suffix", ["geojson", "kml"])
def test_a_format_that_is_always_in_degrees_needs_a_crs(run, table, tmp_path, suffix):
    output = tmp_path / f"points.{suffix}"
    with pytest.raises(QgsProcessingException, match="would be read as longitude and latitude"):
        run("importtable", INPUT=table, OUTPUT=str(output))
    assert not output.exists()
    run("importtable", INPUT=table, CRS="EPSG:32633", OUTPUT=str(output))
    assert QgsVectorLayer(str(output)).featureCount() == len(POINTS)
