"""An estimator's grids, targets and outputs, and how it ends on bad input or when cancelled."""

import json
import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer

from orekrige.core import read_model
from support import oracle
from support.layers import TEMPORARY, centres_of, point_layer, raster_of, shape_layer, table_of, write_tif
from support.running import Feedback

MODEL = "0.1 nugget + 0.9 spherical(40)"
FIELD = [{"type": "nugget", "sill": 0.1}, {"type": "spherical", "sill": 0.9, "ranges": [40]}]
RANDOM = np.random.default_rng(0)
POINTS = RANDOM.random((150, 2)) * 100
VALUES = 5 + oracle.simulate(FIELD, POINTS, RANDOM)
HOLE_POINTS, HOLES = oracle.drillholes(RANDOM)
HOLE_VALUES = 5 + oracle.simulate(FIELD, HOLE_POINTS, RANDOM)


@pytest.fixture
def flat(plugin):
    return {"INPUT": point_layer(POINTS, cu=VALUES), "FIELD": "cu", "MODEL": MODEL}


@pytest.fixture
def solid(plugin):
    layer = point_layer(HOLE_POINTS, cu=HOLE_VALUES, hole=HOLES)
    grid = {"EXTENT": "0,100,0,90", "CELL_SIZE": 10, "Z_MIN": 0, "Z_MAX": 50, "CELL_HEIGHT": 5}
    return {"INPUT": layer, "FIELD": "cu", "MODEL": MODEL, **grid}


def test_a_rasters_cells_hold_the_estimates_at_their_centres(run, flat):
    found = run(
        "ordinarykriging", **flat, EXTENT="0,100,10,90", CELL_SIZE=0.5, OUTPUT=TEMPORARY, OUTPUT_VARIANCE=TEMPORARY
    )
    assert raster_of(found["OUTPUT"]).shape == (1, 160, 200)
    expected = oracle.krige(FIELD, POINTS, VALUES, centres_of(found["OUTPUT"])[::331], most=32)
    np.testing.assert_allclose(raster_of(found["OUTPUT"]).ravel()[::331], expected[0], atol=1e-10)
    np.testing.assert_allclose(raster_of(found["OUTPUT_VARIANCE"]).ravel()[::331], expected[1], atol=1e-10)
    metadata = gdal.Open(found["OUTPUT"]).GetMetadata()
    assert metadata["OREKRIGE_MODEL_TEXT"] == found["MODEL_TEXT"] == MODEL
    assert "'CELL_SIZE':0.5" in metadata["OREKRIGE_COMMAND"]


def test_all_samples_without_the_variance_give_the_same_estimate(run, flat):
    found = run("ordinarykriging", **flat, MAX_SAMPLES=0, CELL_SIZE=20, OUTPUT=TEMPORARY)["OUTPUT"]
    np.testing.assert_allclose(raster_of(found).ravel(), oracle.krige(FIELD, POINTS, VALUES, centres_of(found))[0])


def test_a_block_model_has_a_band_per_level_from_the_top_and_points_with_their_size(run, solid):
    found = run("ordinarykriging", **solid, DISCRETISATION=2, OUTPUT=TEMPORARY, OUTPUT_POINTS=TEMPORARY)
    blocks, points, dataset = raster_of(found["OUTPUT"]), table_of(found["OUTPUT_POINTS"]), gdal.Open(found["OUTPUT"])
    assert blocks.shape == (10, 9, 10)
    assert dataset.GetRasterBand(2).GetMetadataItem("ELEVATION") == "42.5"
    assert "42.5" in dataset.GetRasterBand(2).GetDescription()
    x, y, z = points["xyz"].T
    np.testing.assert_array_equal(
        blocks[((50 - z) // 5).astype(int), ((90 - y) // 10).astype(int), (x // 10).astype(int)], points["estimate"]
    )
    offsets = oracle.lattice([-2.5, 2.5], [-2.5, 2.5], [-1.25, 1.25])
    expected = oracle.krige(FIELD, HOLE_POINTS, HOLE_VALUES, points["xyz"][::40], offsets=offsets, most=32)
    np.testing.assert_allclose([points[name][::40] for name in ("estimate", "variance", "samples", "slope")], expected)
    assert [set(points[f"size_{axis}"]) for axis in "xyz"] == [{10}, {10}, {5}]


def test_the_logged_choices_repeat_the_run_when_typed_back(run, solid):
    given = {"INPUT": solid["INPUT"], "FIELD": "cu", "OUTPUT": TEMPORARY, "CELL_SIZE": 7, "REACH": 0}
    first = run("simplekriging", **given)
    told = dict(re.findall(r"\b([A-Z_]+)=([^\s;]*\d)", first.log), MODEL=first["MODEL_TEXT"])
    told.update(re.findall(r"set ([A-Z_]+) to '.*' \((\d) in a script\)", first.log))
    assert {"EXTENT", "CELL_HEIGHT", "Z_MIN", "Z_MAX", "MEAN", "DIMENSIONS"} <= set(told)
    np.testing.assert_allclose(
        raster_of(run("simplekriging", **{**given, **told})["OUTPUT"]), raster_of(first["OUTPUT"])
    )


def test_dimensions_follow_how_the_samples_lie(run, flat, solid):
    def levels(layer, **more):
        return len(
            raster_of(
                run("ordinarykriging", INPUT=layer, FIELD="cu", MODEL=MODEL, CELL_SIZE=20, OUTPUT=TEMPORARY, **more)[
                    "OUTPUT"
                ]
            )
        )

    hillside = point_layer(np.c_[POINTS, 0.3 * POINTS[:, 0]], cu=VALUES)
    assert levels(hillside) == levels(solid["INPUT"], DIMENSIONS=1) == 1
    assert levels(hillside, CELL_HEIGHT=10) == 3
    assert levels(solid["INPUT"]) > 5
    assert levels(point_layer(POINTS, cu=VALUES, rl=0.3 * POINTS[:, 0]), Z_FIELD="rl") > 5
    with pytest.raises(QgsProcessingException, match="no elevations"):
        levels(flat["INPUT"], DIMENSIONS=2)


def test_a_mask_and_topography_limit_grids_and_targets_alike(run, solid, tmp_path):
    ground = write_tif(tmp_path / "ground.tif", np.array([[21.0, 39.0]]), 0, 70, 50)
    limits = {"MASK": shape_layer("Polygon", ["POLYGON((0 0, 101 0, 0 101, 0 0))"]), "TOPOGRAPHY": ground}
    whole = run("ordinarykriging", **solid, OUTPUT=TEMPORARY, OUTPUT_POINTS=TEMPORARY)
    x, y, z = table_of(whole["OUTPUT_POINTS"])["xyz"].T
    wanted = (x + y < 101) & (y > 20) & (y < 70) & (z < np.where(x < 50, 21, 39))
    found = run("ordinarykriging", **solid, **limits, OUTPUT=TEMPORARY, OUTPUT_POINTS=TEMPORARY)
    assert np.isfinite(raster_of(found["OUTPUT"])).sum() == found["OUTPUT_POINTS"].featureCount() == wanted.sum()
    assert np.nanmax(np.abs(raster_of(found["OUTPUT"]) - raster_of(whole["OUTPUT"]))) < 1e-10
    assert f"{np.sum(x + y > 101)} locations have no estimate: outside MASK" in found.log
    at_targets = run("ordinarykriging", **solid, **limits, TARGETS=point_layer(np.c_[x, y, z]), OUTPUT_POINTS=TEMPORARY)
    np.testing.assert_array_equal(~np.isnan(table_of(at_targets["OUTPUT_POINTS"])["estimate"]), wanted)


def test_a_block_model_as_secondary_is_read_level_by_level_and_lends_its_grid(run, solid):
    survey = oracle.lattice(*[range(-30, 131, 20)] * 2, range(-5, 60, 10))
    grid = {**solid, "EXTENT": "-30,130,-30,130", "Z_MIN": -5, "Z_MAX": 55}
    secondary = run(
        "ordinarykriging", **{**grid, "INPUT": point_layer(survey, cu=survey @ (0.1, 0, 1))}, OUTPUT=TEMPORARY
    )
    cells = raster_of(secondary["OUTPUT"])
    under = cells[tuple((((55, 130, -30) - HOLE_POINTS[:, ::-1]) // (5, 10, -10)).astype(int).T)]
    layer = point_layer(HOLE_POINTS, cu=3 + 2 * under)
    found = run(
        "externaldriftkriging",
        INPUT=layer,
        FIELD="cu",
        MODEL=MODEL,
        SECONDARY=[secondary["OUTPUT"]],
        OUTPUT=TEMPORARY,
        ALLOW_NEGATIVE=True,
    )
    np.testing.assert_allclose(raster_of(found["OUTPUT"]), 3 + 2 * cells, atol=1e-8)


def test_a_model_file_carries_its_transform_and_is_refused_elsewhere(run, flat, tmp_path):
    secondary = write_tif(tmp_path / "sf.tif", np.add.outer(np.arange(20.0), np.sin(np.arange(20))), 0, 100, 5)
    given = {"INPUT": flat["INPUT"], "FIELD": "cu", "SECONDARY": [secondary], "OUTPUT": TEMPORARY}
    model = run("variogram", **given, TRANSFORM=2, OUTPUT_MODEL=str(tmp_path / "model.json"))["OUTPUT_MODEL"]
    assert json.loads((tmp_path / "model.json").read_text())["drifts"] == ["sf"]
    with_file = run("externaldriftkriging", **given, MODEL=model, DRIFT_SLOPE=1)
    typed = run("externaldriftkriging", **given, MODEL=str(read_model(model)), TRANSFORM=2)
    np.testing.assert_array_equal(raster_of(with_file["OUTPUT"]), raster_of(typed["OUTPUT"]))
    with pytest.raises(QgsProcessingException, match="fitted to residuals from the drift sf"):
        run("ordinarykriging", **given, MODEL=model)


@pytest.mark.parametrize(
    ("algorithm", "fields"),
    [
        ("cokriging", {"FIELD": "cu", "SECONDARY_FIELDS": ["au"]}),
        ("indicatorcokriging", {"DOMAIN_FIELD": "rock"}),
        ("mixedcokriging", {"FIELD": "cu", "DOMAIN_FIELD": "rock"}),
        ("domainweightedkriging", {"FIELD": "cu", "DOMAIN_FIELD": "rock", "VARIABLES": 6}),
    ],
)
def test_variogram_fits_the_model_that_the_estimator_would(run, algorithm, fields):
    layer = point_layer(
        POINTS, cu=VALUES, au=np.where(VALUES > 4, VALUES**2, np.nan), rock=(POINTS[:, 0] // 40).astype(int)
    )
    fitted = run("variogram", INPUT=layer, **fields, OUTPUT_MODEL=TEMPORARY, OUTPUT=TEMPORARY)
    assert run(algorithm, INPUT=layer, **fields)["MODEL_TEXT"] == fitted["MODEL_TEXT"]
    assert run(algorithm, INPUT=layer, **fields, MODEL=fitted["OUTPUT_MODEL"])["MODEL_TEXT"] == fitted["MODEL_TEXT"]


def test_variogram_adds_down_hole_curves_and_obeys_its_fit_options(run, solid):
    given = {"INPUT": solid["INPUT"], "FIELD": "cu", "HOLE_FIELD": "hole", "OUTPUT": TEMPORARY}
    found = run("variogram", **given, STRUCTURES="exponential", ISOTROPIC=True, AZIMUTHS="0", DIPS="0, -90")
    assert re.fullmatch(r"(\S+ nugget \+ )?\S+ exponential\([\d.]+\)", found["MODEL_TEXT"])
    table = table_of(found["OUTPUT"])
    assert list(table["direction"][::15]) == ["all", "directional", "directional", "down-hole"]
    assert table["gamma"][45] == pytest.approx(np.mean(np.diff(HOLE_VALUES.reshape(12, 25)) ** 2) / 2, rel=0.25)


@pytest.mark.parametrize("names", [["granite", "=skarn", "Åre"], [30, 0, 7]])
def test_domains_keep_their_names_or_codes_and_can_be_fed_back(run, names):
    layer = point_layer(POINTS, cu=VALUES, rock=np.array(names)[(POINTS[:, 0] // 34).astype(int)])
    given = {"INPUT": layer, "FIELD": "cu", "DOMAIN_FIELD": "rock", "MODEL": MODEL, "OUTPUT_POINTS": TEMPORARY}
    domains = run("indicatorcokriging", **given, CELL_SIZE=10, OUTPUT_DOMAIN=TEMPORARY, OUTPUT_PROBABILITY=TEMPORARY)
    table, ordered = table_of(domains["OUTPUT_POINTS"]), sorted(names)
    assert list(table["domain"][[0, 4, 9]]) == names
    assert domains["OUTPUT_POINTS"].fields().field("p_1").alias() == f"probability of {ordered[0]}"
    np.testing.assert_array_equal(raster_of(domains["OUTPUT_PROBABILITY"])[2].ravel(), table["p_3"])
    dataset = gdal.Open(domains["OUTPUT_DOMAIN"])
    dataset.GetGeoTransform()  # GDAL 3.6 reads the names beside the file only after this
    assert dataset.GetRasterBand(1).GetCategoryNames()[dataset.ReadAsArray()[0, 0]] == str(names[0])

    by_raster = table_of(run("hardboundarykriging", **given, DOMAIN_RASTER=domains["OUTPUT_DOMAIN"])["OUTPUT_POINTS"])
    targets = point_layer(table["xyz"][:, :2], known=table["domain"].astype(str))
    by_field = table_of(
        run("hardboundarykriging", **given, TARGETS=targets, TARGET_DOMAIN_FIELD="known")["OUTPUT_POINTS"]
    )
    np.testing.assert_array_equal(by_raster["domain"], table["domain"])
    np.testing.assert_allclose(by_raster["estimate"], by_field["estimate"])


def test_probability_bands_run_through_the_levels_of_each_cutoff(run, solid):
    outputs = dict.fromkeys(["OUTPUT_PROBABILITY", "OUTPUT_ORE", "OUTPUT_POINTS"], TEMPORARY)
    found = run("disjunctivekriging", **solid, CUTOFFS="5,5; 4,5", DISCRETISATION=2, **outputs)
    chances, table = raster_of(found["OUTPUT_PROBABILITY"]).reshape(2, -1), table_of(found["OUTPUT_POINTS"])
    np.testing.assert_array_equal(chances, [table["p_1"], table["p_2"]])
    np.testing.assert_array_equal(raster_of(found["OUTPUT_ORE"]).ravel(), table["p_1"] >= 0.5)
    assert found["OUTPUT_POINTS"].fields().field("p_1").alias() == "probability above 4.5"
    assert np.nanmin(table["grade_2"]) >= 5.5 - 1e-9


def test_targets_with_only_a_raster_asked_for_still_get_their_points(run, flat, tmp_path):
    found = run("ordinarykriging", **flat, TARGETS=point_layer(POINTS[:3]), OUTPUT=str(tmp_path / "map.tif"))
    np.testing.assert_allclose(table_of(found["OUTPUT_POINTS"])["estimate"], VALUES[:3])
    assert not list(tmp_path.iterdir())


def test_a_layer_of_true_values_gives_the_errors(run, flat):
    places = POINTS[:40] + 2
    errors = oracle.krige(FIELD, POINTS, VALUES, places, most=32)[0] - VALUES[:40]
    found = run("ordinarykriging", **flat, TRUTH=point_layer(places, true=VALUES[:40]), TRUTH_FIELD="true")
    expected = [errors.mean(), np.abs(errors).mean(), np.sqrt(np.mean(errors**2))]
    assert [found[name] for name in ("ME", "MAE", "RMSE")] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"MODEL": "1 spherical"}, "needs a range"),
        ({"SEARCH": "wide"}, "SEARCH: Cannot read"),
        ({"FIELD": "zn"}, "no field 'zn'. Its fields are: cu"),
        ({"CELL_SIZE": 1e-4}, r"too large: .* cells .* Raise CELL_SIZE"),
        ({"CELL_SIZE": 1e-12}, "Use larger cells"),
        ({"CELL_SIZE": 0}, "CELL_SIZE must be above zero"),
        ({"CELL_SIZE": 0.01, "OUTPUT_POINTS": TEMPORARY}, "limit is 50,000,000"),
        ({"MIN_SAMPLES": 40}, "MIN_SAMPLES is 40, which is above the 32 of MAX_SAMPLES"),
        ({"VALIDATION": 2}, "needs HOLE_FIELD"),
        ({"CAP": -3}, "would give every sample that value"),
        ({"OUTPUT_VARIANCE": "variance.png"}, "GeoTIFF"),
    ],
    ids=str,
)
def test_bad_input_gets_a_message_and_leaves_files_as_they_were(run, flat, tmp_path, change, message):
    (tmp_path / "map.tif").write_text("before")
    with pytest.raises(QgsProcessingException, match=message) as raised:
        run("ordinarykriging", **{**flat, **change}, OUTPUT=str(tmp_path / "map.tif"))
    assert "Traceback" not in str(raised.value)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("map.tif", "before")]


def test_a_secondary_that_misses_the_samples_is_named(run, flat, tmp_path):
    elsewhere = write_tif(tmp_path / "far.tif", np.eye(5), 5000, 5000, 10)
    with pytest.raises(QgsProcessingException, match=r"has a value at too few samples: .* 'far' at 0"):
        run("collocatedcokriging", **flat, SECONDARY=[elsewhere], OUTPUT=TEMPORARY)


def test_a_grid_too_large_for_the_disk_is_refused(run, flat, tmp_path, monkeypatch):
    import shutil

    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=500_000_000))
    with pytest.raises(QgsProcessingException, match=r"needs 0.8 GB, .* has 0.5 GB free"):
        run("ordinarykriging", **flat, CELL_SIZE=0.01, OUTPUT=str(tmp_path / "map.tif"))
    assert not list(tmp_path.iterdir())


def test_cancelling_midway_leaves_files_as_they_were(run, flat, tmp_path):
    outputs = {
        "OUTPUT": tmp_path / "map.tif",
        "OUTPUT_POINTS": tmp_path / "points.gpkg",
        "OUTPUT_MODEL": tmp_path / "m.json",
    }
    for path in outputs.values():
        path.write_text("before")
    feedback = Feedback()
    feedback.progressChanged.connect(lambda percent: percent > 12 and feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("ordinarykriging", feedback, **flat, CELL_SIZE=0.1, **{name: str(path) for name, path in outputs.items()})
    assert feedback.progress() < 20
    assert [path.read_text() for path in tmp_path.iterdir()] == ["before"] * 3


def test_another_table_of_a_geopackage_is_left_alone(run, flat, tmp_path):
    for table in ("first", "second"):
        destination = f"ogr:dbname='{tmp_path / 'all.gpkg'}' table=\"{table}\" (geom)"
        run("ordinarykriging", **flat, CELL_SIZE=25, OUTPUT_POINTS=destination)
    assert [
        QgsVectorLayer(f"{tmp_path / 'all.gpkg'}|layername={table}").featureCount() for table in ("first", "second")
    ] == [16, 16]


@pytest.mark.parametrize(
    ("deviation", "model", "transform", "warns"),
    [
        (1, "0.1 nugget + 0.9 spherical(40)", 0, False),
        (1, "0.1 nugget + 900 spherical(80000)", 0, False),
        (100, "0.1 nugget + 0.9 spherical(40)", 2, False),
        (100, "0.1 nugget + 0.9 spherical(40)", 0, True),
        (0.01, "0.1 nugget + 0.9 spherical(40)", 0, True),
    ],
)
def test_a_model_out_of_scale_with_the_samples_gets_a_warning(run, deviation, model, transform, warns):
    random = np.random.default_rng(0)
    layer = point_layer(random.random((50, 2)) * 100, cu=deviation * random.normal(5, 1, 50))
    found = run("ordinarykriging", INPUT=layer, FIELD="cu", MODEL=model, TRANSFORM=transform)
    assert ("kriging variances are too large or too small" in found.warnings) == warns
    assert ("not transformed, because the variogram model was typed" in found.log) == (transform == 0)


@pytest.mark.parametrize(
    ("model", "discretisation", "warns"),
    [("1 nugget", 3, True), ("1 nugget", 1, False), ("0.5 nugget + 0.5 spherical(40)", 3, False)],
)
def test_blocks_under_a_pure_nugget_get_a_warning(run, model, discretisation, warns):
    random = np.random.default_rng(0)
    layer = point_layer(random.random((50, 2)) * 100, cu=random.normal(5, 1, 50))
    given = {"MODEL": model, "DISCRETISATION": discretisation, "CELL_SIZE": 20, "OUTPUT": TEMPORARY}
    assert ("all nugget" in run("simplekriging", INPUT=layer, FIELD="cu", **given).warnings) == warns


@pytest.mark.parametrize(("noise", "discretisation", "warns"), [(1.5, 2, True), (1.5, 1, False), (0.2, 2, False)])
def test_block_variances_are_doubted_where_neighbours_differ_much(run, noise, discretisation, warns):
    random = np.random.default_rng(0)
    points = random.random((150, 2)) * 100
    layer = point_layer(points, cu=9 + np.sin(points[:, 0] / 15) + random.normal(0, noise, 150))
    found = run(
        "ordinarykriging", INPUT=layer, FIELD="cu", DISCRETISATION=discretisation, CELL_SIZE=20, OUTPUT=TEMPORARY
    )
    assert ("check the nugget before you use the errors" in found.warnings) == warns


@pytest.mark.parametrize(("codes", "agreement"), [([1, 2], "100%"), ([2, 1], "0%"), ([7, 8], "0%")])
def test_a_domain_raster_is_compared_with_the_logging(run, tmp_path, codes, agreement):
    points = np.random.default_rng(0).random((50, 2)) * 100
    layer = point_layer(points, cu=points[:, 1], rock=np.where(points[:, 0] < 50, 1, 2))
    geology = write_tif(tmp_path / "geology.tif", np.array([codes, codes], dtype=float), 0, 100, 50)
    given = {"FIELD": "cu", "DOMAIN_FIELD": "rock", "DOMAIN_RASTER": geology, "MODEL": "800 spherical(40)"}
    found = run("hardboundarykriging", INPUT=layer, VALIDATION=1, **given)
    assert f"agrees with the logged domain at {agreement} of the 50 samples" in found.log
    assert ("Check that its codes" in found.warnings) == (agreement == "0%")
