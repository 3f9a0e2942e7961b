"""Rotated grids, from the estimators to everything that reads a model."""

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings, QgsProcessingException, QgsRasterLayer, QgsRectangle
from qgis.PyQt.QtCore import QSize
from scipy.spatial import cKDTree

from orekrige.algorithms.styles.open_layers import show_band
from orekrige.ui.own_rasters import own_raster
from support import oracle
from support.layers import TEMPORARY, point_layer, raster_of, shape_layer, table_of, write_tif
from support.reports import Report
from support.rotation import axes_of, cells_of

CORNER, AXES, SIZE = np.array([500_000.0, 7_000_000.0, 100.0]), axes_of(30), np.array([20, 20, 10])
# Six columns, four rows and three benches, in a raster's order.
LOCAL = np.array([(x, y, z) for z in (25, 15, 5) for y in (70, 50, 30, 10) for x in range(10, 120, 20)], dtype=float)
CENTRES = CORNER + LOCAL @ AXES
SAMPLES = CORNER + np.random.default_rng(0).uniform(0, (120, 80, 30), (40, 3)) @ AXES
GRADES = np.random.default_rng(1).uniform(1, 2, 40)
EXTENT = "500000,500120,7000000,7000080"
GRID = {"EXTENT": EXTENT, "ROTATION": 30, "CELL_SIZE": 20, "CELL_HEIGHT": 10, "Z_MIN": 100, "Z_MAX": 130}
MODEL = "1 spherical(90, 40, 30; 70, 0, 0)"
NO_GRID = dict.fromkeys(GRID)


@pytest.fixture
def estimate(run):
    def estimate(algorithm="ordinarykriging", **more):
        given = {"FIELD": "cu", "MODEL": MODEL, "MAX_SAMPLES": 40, "OUTPUT": TEMPORARY, **GRID, **more}
        return run(algorithm, **{"INPUT": point_layer(SAMPLES, cu=GRADES), **given})

    return estimate


@pytest.fixture
def known(estimate, tmp_path):
    """A sample at every centre. The grade tells the place in the grid, and the two western columns are oxide."""
    layer = point_layer(CENTRES, cu=grade_at(LOCAL), rock=np.where(LOCAL[:, 0] < 40, "oxide", "sulphide"))
    outputs = {name: str(tmp_path / f"{name}.tif") for name in ("OUTPUT", "OUTPUT_DOMAIN")}
    return estimate("hardboundarykriging", INPUT=layer, DOMAIN_FIELD="rock", OUTPUT_POINTS=TEMPORARY, **outputs)


def grade_at(local):
    return local @ (1, 0.01, 0.0001)


def local_of(points):
    return (points - CORNER) @ AXES.T


def test_cells_equal_estimates_at_their_centres(estimate):
    found = estimate(OUTPUT_POINTS=TEMPORARY)
    assert_allclose(cells_of(found["OUTPUT"]), CENTRES, rtol=0, atol=1e-6)
    at_points = estimate(TARGETS=point_layer(CENTRES), OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"]
    assert_allclose(raster_of(found["OUTPUT"]).ravel(), table_of(at_points)["estimate"], rtol=1e-9)
    blocks = table_of(found["OUTPUT_POINTS"])
    assert_allclose(blocks["xyz"], CENTRES, rtol=0, atol=1e-6)
    assert set(blocks["grid_angle"]) == {30}
    assert "ROTATION=30" in found.log


def test_discretisation_turns_with_the_blocks(estimate):
    offsets = (oracle.lattice(*[(-0.25, 0.25)] * 3) * SIZE) @ AXES
    points = point_layer((CENTRES[:, None] + offsets).reshape(-1, 3))
    means = (
        table_of(estimate(TARGETS=points, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"])["estimate"].reshape(-1, 8).mean(1)
    )
    assert_allclose(raster_of(estimate(DISCRETISATION=2)["OUTPUT"]).ravel(), means, rtol=1e-9)
    at_targets = estimate(DISCRETISATION=2, TARGETS=point_layer(CENTRES), OUTPUT_POINTS=TEMPORARY)
    assert_allclose(table_of(at_targets["OUTPUT_POINTS"])["estimate"], means, rtol=1e-9)


@pytest.mark.parametrize("azimuth", [30, 90, 180, 215.5, -60])
def test_with_no_extent_the_grid_fits_the_samples_and_another_run_can_take_it(estimate, run, tmp_path, azimuth):
    first = estimate(EXTENT=None, ROTATION=azimuth)["OUTPUT"]
    cells, samples = (points @ axes_of(azimuth).T for points in (cells_of(first), SAMPLES))
    for margin in (samples.min(0) - cells.min(0), cells.max(0) - samples.max(0)):
        assert (np.abs(margin[:2]) <= 10).all()
    holders = cKDTree(cells / SIZE).query(samples / SIZE, p=np.inf)[1]
    assert not np.isnan(raster_of(first).ravel()[holders]).any()
    second = estimate(**NO_GRID, GRID_FROM=first, INPUT=point_layer(SAMPLES[:15], cu=GRADES[:15]))["OUTPUT"]
    assert_allclose(cells_of(second), cells_of(first), rtol=0, atol=1e-6)
    run("exportblockmodel", INPUT=[first, second], OUTPUT=str(tmp_path / "both.csv"))


def test_a_grid_that_cannot_be_taken_or_joined_is_refused(estimate, run, tmp_path):
    first = estimate()["OUTPUT"]
    with pytest.raises(QgsProcessingException, match=r"GRID_FROM already gives the grid.*CELL_SIZE, ROTATION"):
        estimate(**{**NO_GRID, "CELL_SIZE": 5, "ROTATION": 10}, GRID_FROM=first)
    with pytest.raises(QgsProcessingException, match="another CRS"):
        estimate(**NO_GRID, GRID_FROM=write_tif(tmp_path / "other.tif", np.ones((2, 2)), 0, 0, 10, epsg=32634))
    with pytest.raises(QgsProcessingException, match="not on one grid"):
        run("exportblockmodel", INPUT=[first, estimate(ROTATION=31)["OUTPUT"]], OUTPUT=str(tmp_path / "both.csv"))
    for transform in [(0, 10, 3, 0, 0, -10), (0, 10, 0, 0, 0, 10), (0, 8, -6, 0, -6, 8), (0, -10, 0, 0, 0, -10)]:
        gdal.Open(path := write_tif(tmp_path / "odd.tif", np.ones((2, 2)), 0, 0, 10), gdal.GA_Update).SetGeoTransform(
            transform
        )
        with pytest.raises(QgsProcessingException, match="sheared or upside down"):
            estimate(**NO_GRID, GRID_FROM=path)


def test_masks_topography_and_reach_apply_at_the_centres_on_the_map(estimate, tmp_path):
    mask = shape_layer(
        "Polygon", ["Polygon((500030 6999000, 501000 6999000, 501000 7001000, 500030 7001000, 500030 6999000))"]
    )
    ground = write_tif(tmp_path / "ground.tif", np.array([[112.0], [200.0]]), 499_500, 7_001_020, 1000)
    found = raster_of(estimate(MASK=mask, TOPOGRAPHY=ground, REACH=14)["OUTPUT"]).ravel()
    below = (CENTRES[:, 1] < 7_000_020) | (CENTRES[:, 2] < 112)
    assert_array_equal(~np.isnan(found), (CENTRES[:, 0] > 500_030) & below & (cKDTree(SAMPLES).query(CENTRES)[0] < 14))


def test_a_rotated_secondary_lends_its_grid_and_a_rotated_domain_raster_its_domains(estimate, known):
    drift = point_layer(CENTRES[::3], cu=3 + 2 * grade_at(LOCAL[::3]))
    found = estimate("externaldriftkriging", **NO_GRID, INPUT=drift, SECONDARY=known["OUTPUT"], DRIFT_SLOPE=1)["OUTPUT"]
    assert_allclose(cells_of(found), CENTRES, rtol=0, atol=1e-6)
    assert_allclose(raster_of(found).ravel(), 3 + 2 * grade_at(LOCAL), rtol=1e-6)
    straight = estimate("externaldriftkriging", **{**NO_GRID, "ROTATION": 0}, SECONDARY=known["OUTPUT"])["OUTPUT"]
    assert gdal.Open(straight).GetGeoTransform()[1:3] == (20, 0)


@pytest.mark.parametrize("kind", ["OUTPUT", "OUTPUT_POINTS"])
def test_slices_and_swaths_follow_the_grid(run, known, tmp_path, kind):
    bench = run("sliceblockmodel", INPUT=known[kind], ELEVATION=112, OUTPUT=TEMPORARY)["OUTPUT"]
    assert_allclose(cells_of(bench)[:, :2], CENTRES[24:48, :2], rtol=0, atol=1e-6)
    assert_allclose(raster_of(bench).ravel(), grade_at(LOCAL[24:48]))
    line = shape_layer("LineString", ["LineString(500020 7000003, 500110 7000003)"])
    section = table_of(
        run("sliceblockmodel", INPUT=known[kind], LINE=line, CELL_SIZE=7, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"]
    )
    assert len(section["xyz"]) == 39
    assert_allclose(section["estimate"], grade_at((local_of(section["xyz"]) // SIZE + 0.5) * SIZE))

    samples = point_layer(CENTRES, cu=grade_at(LOCAL))
    outputs = {"OUTPUT": TEMPORARY, "OUTPUT_REPORT": str(tmp_path / "swaths.html")}
    found = run("swathplot", INPUT=[known[kind]], SAMPLES=samples, SAMPLE_FIELD="cu", SWATH_WIDTH=20, **outputs)
    table = table_of(found["OUTPUT"])
    for source in set(table["source"]) - {"samples, declustered"}:
        rows = (table["axis"] == "X") & (table["source"] == source)
        assert_array_equal(table["from"][rows], range(0, 120, 20))
        assert_allclose(table["mean"][rows], np.arange(10, 120, 20) + 0.4015)
    assert "towards azimuth 120°" in Report(found["OUTPUT_REPORT"]).text


def test_tonnage_by_rotated_domain_and_density_rasters(run, known, estimate):
    density = estimate(INPUT=point_layer(CENTRES, cu=2 + LOCAL[:, 0] / 100))["OUTPUT"]
    settings = {"DOMAIN_RASTER": known["OUTPUT_DOMAIN"], "DENSITY_RASTER": density, "CUTOFFS": "0", "OUTPUT": TEMPORARY}
    table = table_of(run("gradetonnage", INPUT=[known["OUTPUT"]], **settings)["OUTPUT"])
    tonnes = dict(zip(table["domain"], table["tonnes"]))
    assert_allclose([tonnes["oxide"], tonnes["sulphide"]], [24 * 4000 * 2.2, 48 * 4000 * 2.8])


@pytest.mark.parametrize("kind", ["OUTPUT", "OUTPUT_POINTS"])
def test_vtk_cells_are_the_rotated_blocks(run, known, tmp_path, kind):
    mesh = meshio.read(run("exportblockmodel", INPUT=[known[kind]], OUTPUT=str(tmp_path / "model.vtk"))["OUTPUT"])
    corners = local_of(mesh.points[mesh.cells[0].data])
    assert_allclose(np.abs(corners - corners.mean(1)[:, None]), np.broadcast_to(SIZE / 2, (72, 8, 3)), atol=1e-6)
    assert_allclose(mesh.cell_data["estimate"][0].ravel(), grade_at(corners.mean(1)))


def test_the_report_draws_a_whole_section_and_bench_of_the_rotated_grid(estimate, tmp_path):
    report = Report(estimate(OUTPUT_REPORT=str(tmp_path / "report.html"))["OUTPUT_REPORT"])
    assert "azimuth 30°" in report.text
    section, bench = (int(row[1]) for row in report.rows if row[:1] == ["Blocks: cu"])
    assert (section % 3, bench) == (0, 24)
    assert section >= 12


def test_qgis_draws_each_cell_in_its_place_and_colour(known):
    layer, settings = QgsRasterLayer(known["OUTPUT_DOMAIN"]), QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(QSize(200, 200))
    settings.setExtent(QgsRectangle(499_970, 6_999_900, 500_170, 7_000_100))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    colours = {entry.label: entry.color.name() for entry in layer.renderer().classes()}
    places = {
        (20, 20): "oxide",
        (20, 60): "oxide",
        (60, 20): "sulphide",
        (100, 60): "sulphide",
        (80, -20): "",
        (-20, 60): "",
    }
    for place, rock in places.items():
        east, north, _ = CORNER + np.array([*place, 0]) @ AXES
        drawn = job.renderedImage().pixelColor(int(east - 499_970), int(7_000_100 - north)).name()
        assert drawn == colours.get(rock, "#ffffff")


def test_contacts_are_measured_across_the_rotated_faces(run, known):
    rasters = {"GRADE_RASTER": known["OUTPUT"], "DOMAIN_RASTER": known["OUTPUT_DOMAIN"]}
    for inputs in (rasters, {"INPUT": known["OUTPUT_POINTS"]}):
        profile = table_of(run("contactanalysis", **inputs, OUTPUT=TEMPORARY)["OUTPUT"])
        filled = profile["count"] > 0
        assert_allclose(profile["distance"][filled], np.arange(-30, 80, 20), atol=1e-6)
        assert_allclose(profile["mean"][filled], np.arange(10, 120, 20) + 0.4015)


def test_the_bench_toolbar_knows_a_rotated_model(known):
    layer = QgsRasterLayer(known["OUTPUT"])
    assert own_raster(layer).grid.levels == 3
    show_band(layer, 3)
    assert layer.renderer().usesBands() == [3]
