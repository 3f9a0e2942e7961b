"""Block points give the same tonnes from every format and after QGIS has changed them, or else they are refused."""

import json
import shutil

import numpy as np
import processing
import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingException, QgsVectorLayer

from support.layers import TEMPORARY, point_layer, solid_layer, table_of, write_tif
from support.meshes import box

CORNER = np.array([500_000, 5_000_000, 0])
METRES, OTHER_METRES, FEET, DEGREES = "EPSG:32612", "EPSG:32100", "EPSG:2256", "EPSG:4326"
TONNES = {"vein, north": 750_000, "halo é": 1_250_000, "3": 500_000, "(all)": 2_500_000}
REFUSED = {"tab": "would lose the elevations"}


@pytest.fixture
def job(plugin):
    """Three solids fill a cube of 100 m, and the blocks of 20 m are cut by one of their contacts."""
    random, sides = np.random.default_rng(0), [(0, 30), (30, 80), (80, 100)]
    solids = [
        (name, box(np.add(CORNER, (west, 0, 0)), np.add(CORNER, (east, 100, 100))))
        for name, (west, east) in zip(TONNES, sides)
    ]
    return {
        "INPUT": point_layer(CORNER + random.uniform(0, 100, (120, 3)), METRES, Au_gpt=random.lognormal(0, 0.5, 120)),
        "FIELD": "Au_gpt",
        "SOLIDS": solid_layer(solids, METRES),
        "MODEL": "0.05 nugget + 0.3 spherical(80)",
        "CELL_SIZE": 20,
        "CELL_HEIGHT": 20,
    }


def summed(run, model, **more):
    """Tonnes and metal by domain."""
    results = run("gradetonnage", INPUT=[model], CUTOFFS="0", DENSITY=2.5, OUTPUT=TEMPORARY, **more)
    table = table_of(results["OUTPUT"])
    domains = table.get("domain", ["(all)"])
    return dict(zip(domains, table["tonnes"])), dict(zip(domains, table["metal"]))


def reprojected(layer, crs, output=TEMPORARY):
    return processing.run("native:reprojectlayer", {"INPUT": layer, "TARGET_CRS": crs, "OUTPUT": output})["OUTPUT"]


def test_every_format_that_the_dialog_offers_gives_the_same_tonnes_and_metal(run, job, tmp_path):
    _, metal = summed(run, run("hardboundarykriging", **job, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"])
    algorithm = QgsApplication.processingRegistry().algorithmById("orekrige:hardboundarykriging")
    offered = algorithm.parameterDefinition("OUTPUT_POINTS").supportedOutputVectorLayerExtensions()
    assert {"gpkg", "shp", "csv", "geojson"} <= set(offered)
    for ending in offered:
        path = str(tmp_path / f"blocks.{ending}")
        if ending in REFUSED:
            with pytest.raises(QgsProcessingException, match=REFUSED[ending]):
                run("hardboundarykriging", **job, OUTPUT_POINTS=path)
            continue
        run("hardboundarykriging", **job, OUTPUT_POINTS=path)
        if ending in ("csv", "ods", "xlsx"):
            with pytest.raises(QgsProcessingException, match="Import block model"):
                summed(run, path)
            imported = run("importblockmodel", INPUT=path, CRS=METRES, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"]
            assert summed(run, imported) == (pytest.approx(TONNES), pytest.approx(metal)), ending
            continue
        for model in (path, QgsVectorLayer(path, "renamed")):
            assert summed(run, model) == (pytest.approx(TONNES), pytest.approx(metal)), ending


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson", "sqlite"])
def test_a_copy_that_qgis_has_saved_gives_the_same_tonnes_in_each_solid(run, job, tmp_path, ending):
    points = run("hardboundarykriging", **job, OUTPUT_POINTS=str(tmp_path / "blocks.gpkg"))["OUTPUT_POINTS"]
    copy = processing.run("native:savefeatures", {"INPUT": points, "OUTPUT": str(tmp_path / f"copy.{ending}")})
    found, expected = summed(run, copy["OUTPUT"]), summed(run, points)
    for figures, right in zip(found, expected):
        assert sorted(figures.values()) == pytest.approx(sorted(right.values()))


def test_a_shapefile_that_was_moved_without_its_record_keeps_its_tonnes(run, job, tmp_path):
    results = run("hardboundarykriging", **job, OUTPUT_POINTS=str(tmp_path / "blocks.shp"))
    assert "cannot keep the names of 4 fields" in results.warnings
    (tmp_path / "blocks.shp.orekrige.json").unlink()
    assert sorted(summed(run, results["OUTPUT_POINTS"])[0].values()) == pytest.approx(sorted(TONNES.values()))


def test_the_record_of_a_file_that_another_program_has_replaced_is_not_believed(run, job, tmp_path):
    run("hardboundarykriging", **job, OUTPUT_POINTS=str(tmp_path / "blocks.shp"))
    other = run("inversedistance", **{**job, "MODEL": None}, OUTPUT_POINTS=str(tmp_path / "other.shp"))
    shutil.copy(tmp_path / "blocks.shp.orekrige.json", tmp_path / "other.shp.orekrige.json")
    assert "vein, north" not in summed(run, other["OUTPUT_POINTS"])[0]


def test_the_record_of_a_newer_release_is_refused(run, job, tmp_path):
    points = run("hardboundarykriging", **job, OUTPUT_POINTS=str(tmp_path / "blocks.shp"))["OUTPUT_POINTS"]
    record = tmp_path / "blocks.shp.orekrige.json"
    record.write_text(json.dumps({**json.loads(record.read_text()), "version": 2}))
    with pytest.raises(QgsProcessingException, match="newer OreKrige"):
        summed(run, points)


@pytest.mark.parametrize("spelled", [str.upper, str.title])
@pytest.mark.parametrize("method", ["hardboundarykriging", "ordinarykriging"])
def test_letter_case_does_not_matter(run, job, method, spelled):
    points = run(method, **{**job, "CELL_SIZE": 30}, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"]
    columns = table_of(points)
    renamed = point_layer(columns.pop("xyz"), METRES, **{spelled(name): cells for name, cells in columns.items()})
    tonnes, metal = summed(run, renamed)
    assert (tonnes["(all)"], metal["(all)"]) == pytest.approx((TONNES["(all)"], summed(run, points)[1]["(all)"]))


@pytest.mark.parametrize("ending", ["gpkg", "shp"])
def test_recoveries_keep_their_cutoffs_by_path(run, job, tmp_path, ending):
    job.update(SOLIDS=None, MODEL="0.1 nugget + 0.9 spherical(80)", CUTOFFS="0.8, 1.25", DISCRETISATION=2)
    results = run("disjunctivekriging", **job, OUTPUT_POINTS=str(tmp_path / f"blocks.{ending}"))
    table = table_of(run("gradetonnage", INPUT=[results["OUTPUT_POINTS"]], DENSITY=2, OUTPUT=TEMPORARY)["OUTPUT"])
    assert table["cutoff"].tolist() == [0.8, 1.25]
    assert table["tonnes"][1] == pytest.approx(np.nansum(table_of(results["OUTPUT_POINTS"])["p_2"]) * 20**3 * 2)


@pytest.mark.parametrize("crs", [OTHER_METRES, DEGREES])
def test_reprojected_points_keep_their_tonnes_if_their_sizes_still_have_a_unit(run, job, crs):
    points = run("hardboundarykriging", **job, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"]
    assert summed(run, reprojected(points, crs))[0]["(all)"] == pytest.approx(TONNES["(all)"])


@pytest.mark.parametrize("has_unit", [True, False], ids=["this release", "earlier releases"])
def test_points_reprojected_into_feet_are_refused_until_their_unit_is_given(run, job, tmp_path, has_unit):
    points = run("hardboundarykriging", **job, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"]
    if not has_unit:
        points.dataProvider().deleteAttributes([points.fields().indexOf("crs_unit")])
        points.updateFields()
    feet = reprojected(points, FEET, str(tmp_path / "feet.shp"))
    for algorithm, output in (("gradetonnage", TEMPORARY), ("resourcestatement", TEMPORARY)):
        with pytest.raises(QgsProcessingException, match="reprojected"):
            run(algorithm, INPUT=[feet], DENSITY=2.5, OUTPUT=output)
    with pytest.raises(QgsProcessingException, match="reprojected"):
        run("exportblockmodel", INPUT=[feet], OUTPUT=str(tmp_path / "blocks.csv"))
    assert summed(run, feet, LENGTH_UNIT=1)[0]["(all)"] == pytest.approx(TONNES["(all)"])


@pytest.mark.parametrize("crs", [FEET, OTHER_METRES, DEGREES])
def test_a_warped_raster_is_refused(run, job, tmp_path, crs):
    raster = run("ordinarykriging", **{**job, "SOLIDS": None}, REACH=0, OUTPUT=TEMPORARY)["OUTPUT"]
    gdal.Warp(str(tmp_path / "warped.tif"), raster, dstSRS=crs)
    with pytest.raises(QgsProcessingException, match=r"reprojected|in degrees"):
        summed(run, str(tmp_path / "warped.tif"))


def test_a_raster_that_was_only_clipped_or_given_a_crs_keeps_its_tonnes(run, job, tmp_path):
    raster = run("ordinarykriging", **{**job, "SOLIDS": None}, REACH=0, OUTPUT=TEMPORARY)["OUTPUT"]
    gdal.Translate(str(tmp_path / "clipped.tif"), raster, srcWin=(1, 0, 2, 5), outputSRS=OTHER_METRES)
    results = run("gradetonnage", INPUT=[str(tmp_path / "clipped.tif")], CUTOFFS="0", DENSITY=2.5, OUTPUT=TEMPORARY)
    assert table_of(results["OUTPUT"])["tonnes"] == pytest.approx([1_000_000])
    assert "resampled" not in results.warnings


def test_composites_reprojected_into_feet_are_refused_because_their_elevations_are_in_metres(run, tmp_path):
    (tmp_path / "collars.csv").write_text("hole,x,y,z\nA,500000,5000000,100\nB,500030,5000020,100\n")
    (tmp_path / "assays.csv").write_text("hole,from,to,cu\nA,0,40,1\nB,0,40,2\n")
    tables = {"COLLARS": str(tmp_path / "collars.csv"), "INTERVALS": str(tmp_path / "assays.csv")}
    composites = run("compositedrillholes", **tables, CRS=METRES, LENGTH=10, OUTPUT=TEMPORARY)["OUTPUT"]
    grid = {"FIELD": "cu", "CELL_SIZE": 20, "CELL_HEIGHT": 20, "OUTPUT": TEMPORARY}
    run("inversedistance", INPUT=reprojected(composites, OTHER_METRES), **grid)
    with pytest.raises(QgsProcessingException, match="X and Y are in ft, but its elevations and sizes are still in m"):
        run("inversedistance", INPUT=reprojected(composites, FEET), **grid)


def test_a_ground_raster_with_an_undeclared_code_says_that_rock_is_missing(run, job, tmp_path):
    cells = np.full((7, 7), 200.0)
    cells[3, 3] = -9999
    ground = write_tif(tmp_path / "ground.tif", cells, CORNER[0] - 20, CORNER[1] + 120, 20, 32612)
    assert (
        "TOPOGRAPHY has cells of -9999" in run("ordinarykriging", **job, TOPOGRAPHY=ground, OUTPUT=TEMPORARY).warnings
    )


def test_a_ground_raster_in_another_unit_is_warned_of(run, job, tmp_path):
    ground = write_tif(tmp_path / "ground.tif", np.full((7, 7), 200.0), CORNER[0] - 20, CORNER[1] + 120, 20, 32612)
    gdal.Warp(str(tmp_path / "feet.tif"), ground, dstSRS=FEET)
    warnings = run("ordinarykriging", **job, TOPOGRAPHY=str(tmp_path / "feet.tif"), OUTPUT=TEMPORARY).warnings
    assert "'feet' is in ft and the model in m. Elevations are not converted" in warnings


@pytest.mark.parametrize("gone", ["proportion_1", "proportion_3"])
def test_a_copy_in_which_a_proportion_is_renamed_is_warned_of(run, job, gone):
    points = run("hardboundarykriging", **job, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"]
    given = {"INPUT": points, "FIELD": gone, "NEW_NAME": "vein", "OUTPUT": TEMPORARY}
    copy = processing.run("native:renametablefield", given)["OUTPUT"]
    assert f"lacks {gone}, although" in run("gradetonnage", INPUT=[copy], DENSITY=2, OUTPUT=TEMPORARY).warnings


def test_recoveries_are_not_taken_for_the_grades_of_parts(run, job):
    job.update(SOLIDS=None, MODEL="0.1 nugget + 0.9 spherical(80)", CUTOFFS="0.8", DISCRETISATION=2)
    raster = run("disjunctivekriging", **job, OUTPUT_RECOVERY=TEMPORARY)["OUTPUT_RECOVERY"]
    with pytest.raises(QgsProcessingException, match="not grades"):
        run("resourcestatement", INPUT=[raster], DENSITY=2, OUTPUT=TEMPORARY)


def test_an_sqlite_file_keeps_its_crs_and_an_apostrophe_raises_no_warning(run, job, tmp_path):
    for name in ("blocks.sqlite", "O'Brien.gpkg"):
        path = run("hardboundarykriging", **job, OUTPUT_POINTS=str(tmp_path / name))["OUTPUT_POINTS"]
        assert QgsVectorLayer(path).crs().authid() == METRES
        assert "GDAL" not in run("gradetonnage", INPUT=[path], DENSITY=2, OUTPUT=TEMPORARY).warnings


def test_a_large_copy_of_the_samples_gets_its_index_after_it_is_written(run, job, tmp_path, monkeypatch):
    monkeypatch.setattr("orekrige.algorithms.writing.point_output._LARGE", 10)
    layer = QgsVectorLayer(
        run("decluster", INPUT=job["INPUT"], FIELD="Au_gpt", OUTPUT=str(tmp_path / "w.gpkg"))["OUTPUT"]
    )
    assert layer.hasSpatialIndex() == QgsVectorLayer.SpatialIndexPresence.SpatialIndexPresent
    assert len(list(layer.getFeatures(layer.extent().buffered(1)))) == 120


def test_a_header_that_is_a_formula_is_made_inert(run, tmp_path):
    samples = point_layer(np.random.default_rng(0).uniform(0, 9, (12, 2)), cu=np.arange(12.0), **{"=1+1": np.ones(12)})
    run("decluster", INPUT=samples, FIELD="cu", OUTPUT=str(tmp_path / "weights.csv"))
    assert ",'=1+1," in (tmp_path / "weights.csv").read_text(encoding="utf-8-sig").splitlines()[0]


def test_a_warning_of_gdal_reaches_the_log(run, job, tmp_path):
    columns = table_of(job["INPUT"])
    samples = point_layer(columns["xyz"], METRES, Au_gpt=columns["Au_gpt"], remark=["é" * 200] * 120)
    results = run("decluster", INPUT=samples, FIELD="Au_gpt", OUTPUT=str(tmp_path / "weights.shp"))
    assert "GDAL, which reads and writes the files, warns" in results.warnings
    assert "truncated" in results.warnings


@pytest.mark.parametrize("part", ["dbf", "shp"])
def test_a_shapefile_that_was_cut_short_is_not_summed_in_silence(run, job, tmp_path, part):
    points = run("hardboundarykriging", **job, OUTPUT_POINTS=str(tmp_path / "blocks.shp"))["OUTPUT_POINTS"]
    file = tmp_path / f"blocks.{part}"
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(QgsProcessingException, match="damaged"):
        summed(run, points)
