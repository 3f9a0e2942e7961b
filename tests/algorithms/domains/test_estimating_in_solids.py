"""Estimates inside solids, through Processing. The solids are boxes, whose proportions are products of lengths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import QgsProcessingException

from orekrige import core
from support import oracle
from support.layers import TEMPORARY, point_layer, raster_of, shape_layer, solid_layer, table_of, write_tif
from support.meshes import box, vein, volume_of
from support.workbooks import write_workbook

RANDOM = np.random.default_rng(5)
POINTS = RANDOM.random((400, 3)) * (80, 60, 40)
# The layer's order is not that of the alphabet, which the domains follow.
BOXES = {"vein": ((33, 4, 2), (45, 56, 38)), "host": ((8, 4, 2), (33, 56, 38))}
INSIDE = {name: ((low < POINTS) & (high > POINTS)).all(axis=1) for name, (low, high) in BOXES.items()}
GRADES = RANDOM.lognormal(2.0 * INSIDE["vein"], 0.4)
ROCKS = np.select(list(INSIDE.values()), list(INSIDE), "waste")
MODEL = "0.2 nugget + 0.8 spherical(40)"
CENTRES = np.stack(np.meshgrid(np.arange(35, 0, -10), np.arange(55, 0, -10), np.arange(5, 50, 10), indexing="ij"))
CENTRES = CENTRES.reshape(3, -1).T[:, ::-1].astype(float)
RASTERS = dict.fromkeys(("OUTPUT", "OUTPUT_PROPORTION"), TEMPORARY)


def shares(low, high):
    return (np.minimum(CENTRES + 5, high) - np.maximum(CENTRES - 5, low)).clip(0).prod(axis=1) / 1000


SHARES = np.array([shares(*corners) for corners in BOXES.values()])


@pytest.fixture
def given():
    solids = solid_layer([(name, box(*corners)) for name, corners in BOXES.items()])
    samples = point_layer(POINTS, cu=GRADES, rock=ROCKS)
    return {"INPUT": samples, "FIELD": "cu", "SOLIDS": solids, "CELL_SIZE": 10, "CELL_HEIGHT": 10, "MODEL": MODEL}


def columns_of(path):
    return raster_of(path).reshape(-1, len(CENTRES))


def kriged(rows, **settings):
    estimator = core.OrdinaryKriging(**{"model": MODEL, **settings}).fit(core.Samples(POINTS[rows], GRADES[rows]))
    return estimator.predict(core.Targets(CENTRES, block_size=(10, 10, 10), discretisation=2))


def table(tmp_path, text):
    (tmp_path / "domains.csv").write_text(text)
    return str(tmp_path / "domains.csv")


@pytest.mark.parametrize("logged", [False, True])
def test_each_part_keeps_its_grade_under_its_own_settings(run, given, tmp_path, logged):
    rows = (
        'Domain,Model,Search,azimuth,cap,max_samples\nvein,"1 nugget + 9 spherical(50, 20, 30)","90, 40, 60",20,9,8\n'
    )
    outputs = dict.fromkeys(("OUTPUT_PARTS", "OUTPUT_VARIANCE", "OUTPUT_POINTS", "OUTPUT_REPORT"), TEMPORARY)
    given.update(DOMAIN_SETTINGS=table(tmp_path, rows), DOMAIN_FIELD="rock" if logged else None, DISCRETISATION=2)
    results = run("hardboundarykriging", **given, **RASTERS, **outputs, VALIDATION=3)
    search = core.Search(8, ellipsoid=core.Ellipsoid([90, 40, 60], [20]))
    of_vein = {"model": "1 nugget + 9 spherical(50, 20, 30; 20)", "search": search, "cap": 9}
    parts = kriged(INSIDE["vein"], **of_vein), kriged(INSIDE["host"])
    grades, variances = (np.array([part[name] for part in parts]) for name in ("estimate", "variance"))
    weights = SHARES / SHARES.sum(axis=0)
    assert_allclose(columns_of(results["OUTPUT_PROPORTION"]), SHARES, atol=1e-9)
    assert_allclose(columns_of(results["OUTPUT_PARTS"]), np.where(SHARES > 0, grades, np.nan), rtol=1e-8)
    assert_allclose(columns_of(results["OUTPUT"])[0], np.sum(weights * grades, axis=0), rtol=1e-8)
    assert_allclose(columns_of(results["OUTPUT_VARIANCE"])[0], np.sum(weights**2 * variances, axis=0), rtol=1e-8)
    points = table_of(results["OUTPUT_POINTS"])
    assert np.nansum(points["proportion_1"] * points["grade_1"]) == pytest.approx(SHARES[0] @ grades[0])
    assert results["OUTPUT_POINTS"].attributeAlias(results["OUTPUT_POINTS"].fields().indexOf("grade_2")) == "host"
    assert gdal.Open(results["OUTPUT"]).GetMetadata()["OREKRIGE_PARTIAL_BLOCKS"] == "1"
    assert "Estimated 120 of 120" in results.log and "block's centre" not in results.log


@pytest.mark.parametrize(
    ("cells", "angles"),
    [("20,,", (20, -65, 10)), (",-30,", (245, -30, 10)), (",,0", (245, -65, 0)), (",,", (245, -65, 10))],
)
def test_an_empty_cell_keeps_the_runs_setting(run, given, tmp_path, cells, angles):
    model = "0.2 nugget + 0.8 spherical(60, 30, 10; {}, {}, {})"
    rows = f"domain,azimuth,dip,rake,model,search,cap,max_samples,min_samples\nvein,{cells},,,,,2\n"
    given.update(MODEL=model.format(245, -65, 10), SEARCH="200, 120, 80; 245, -65, 10", CAP=9, MAX_SAMPLES=8)
    given.update(DOMAIN_SETTINGS=table(tmp_path, rows), DISCRETISATION=2, OUTPUT_PARTS=TEMPORARY)
    found = columns_of(run("hardboundarykriging", **given)["OUTPUT_PARTS"])[0]
    search = core.Search(8, 2, core.Ellipsoid([200, 120, 80], angles))
    expected = kriged(INSIDE["vein"], model=model.format(*angles), search=search, cap=9)["estimate"]
    assert_allclose(found, np.where(SHARES[0] > 0, expected, np.nan), rtol=1e-8)


def test_ordinary_kriging_only_stays_inside_and_a_mask_and_reach_still_hold(run, given):
    results = run("ordinarykriging", **given, **RASTERS, DISCRETISATION=2)
    assert_allclose(columns_of(results["OUTPUT"])[0], kriged(slice(None))["estimate"], rtol=1e-8)
    mask = shape_layer("Polygon", ["Polygon((0 0, 50 0, 50 30, 0 30, 0 0))"])
    results = run("ordinarykriging", **given, **RASTERS, MASK=mask, REACH=4)
    in_mask = CENTRES[:, 1] < 30
    in_reach = np.linalg.norm(CENTRES[:, None] - POINTS, axis=2).min(axis=1) <= 4
    assert_array_equal(np.isfinite(columns_of(results["OUTPUT"])[0]), in_mask & in_reach)
    assert_allclose(columns_of(results["OUTPUT_PROPORTION"]), SHARES * in_mask, atol=1e-9)
    assert f"Estimated {np.sum(in_mask & in_reach)} of 120" in results.log


@pytest.mark.parametrize("names", [["vein"], ["vein", "host"]])
@pytest.mark.parametrize(
    "method", ["hardboundarykriging", "domainweightedkriging", "mixedcokriging", "indicatorcokriging"]
)
def test_the_domain_methods_need_nothing_but_solids(run, given, method, names):
    given.update(SOLIDS=solid_layer([(name, box(*BOXES[name])) for name in names]), MODEL=None)
    results = run(method, **given, OUTPUT_POINTS=TEMPORARY, VALIDATION=1)
    points = table_of(results["OUTPUT_POINTS"])
    assert points["proportion_1"].sum() == pytest.approx(SHARES[0].sum())
    if method != "indicatorcokriging":
        only_vein = points["xyz"][:, 0] == 45
        assert points["estimate"][only_vein].mean() == pytest.approx(GRADES[INSIDE["vein"]].mean(), rel=0.15)
        assert set(points["domain"][only_vein]) == {"vein"} and results["R"] is not None


def test_nearest_neighbour_and_passes_by_domain(run, given, tmp_path):
    results = run("nearestneighbour", **given, OUTPUT_PARTS=TEMPORARY)
    distances = np.linalg.norm(CENTRES[:, None] - POINTS, axis=2)
    nearest = [GRADES[rows][distances[:, rows].argmin(axis=1)] for rows in INSIDE.values()]
    assert_allclose(columns_of(results["OUTPUT_PARTS"]), np.where(SHARES > 0, nearest, np.nan))
    settings = table(tmp_path, 'domain,search,passes\nvein,8,"1, 9"\n')
    points = table_of(
        run("hardboundarykriging", **given, DOMAIN_SETTINGS=settings, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"]
    )
    is_far = np.linalg.norm(points["xyz"][:, None] - POINTS[INSIDE["vein"]], axis=2).min(axis=1) > 8
    assert_array_equal(points["pass"], 1 + (is_far & (points["domain"] == "vein")))


def test_a_check_model_takes_each_domains_top_cut_and_search(run, given, tmp_path):
    rows = f'domain,model,search,azimuth,cap,min_samples,max_samples\nvein,{MODEL},"90, 40, 60",20,9,1,3\n'
    given.update(DOMAIN_SETTINGS=table(tmp_path, rows), MIN_SAMPLES=5, OUTPUT_PARTS=TEMPORARY)
    found = columns_of(run("inversedistance", **given)["OUTPUT_PARTS"])
    domains = [("vein", 9, {"most": 3, "ranges": [90, 40, 60], "angles": [20]}), ("host", np.inf, {"most": 32})]
    for grades, share, (name, cap, search) in zip(found, SHARES, domains):
        points, values = POINTS[INSIDE[name]], GRADES[INSIDE[name]].clip(max=cap)
        expected = [oracle.inverse_distance(points, values, centre, 2, **search) for centre in CENTRES]
        assert_allclose(grades, np.where(share > 0, expected, np.nan))


def test_the_statement_sums_the_parts(run, given):
    model = run("hardboundarykriging", **given, **RASTERS, OUTPUT_PARTS=TEMPORARY)
    given = {"INPUT": [model["OUTPUT_PARTS"]], "PROPORTIONS": model["OUTPUT_PROPORTION"], "DENSITY": 2}
    stated = table_of(run("resourcestatement", **given, OUTPUT=TEMPORARY)["OUTPUT"])
    vein_row = list(stated["domain"]).index("vein")
    assert stated["tonnes"][vein_row] == pytest.approx(2 * 12 * 52 * 36)
    grades = np.nan_to_num(columns_of(model["OUTPUT_PARTS"])[0])
    assert stated["cu"][vein_row] == pytest.approx(np.average(grades, weights=SHARES[0]))


@pytest.mark.parametrize("algorithm", ["resourcestatement", "gradetonnage"])
@pytest.mark.parametrize("other", ["(none)", "domain (all)"])
def test_a_solid_named_like_the_total_does_not_replace_it(run, given, algorithm, other):
    given["SOLIDS"] = solid_layer([(name, box(*corners)) for name, corners in zip(("(all)", other), BOXES.values())])
    model = run("hardboundarykriging", **given, **RASTERS)
    summed = {"INPUT": [model["OUTPUT"]], "PROPORTIONS": model["OUTPUT_PROPORTION"], "DENSITY": 1, "CUTOFFS": "0"}
    stated = table_of(run(algorithm, **summed, OUTPUT=TEMPORARY)["OUTPUT"])
    widths = {"(all)": 37, "domain (all)": 12, f"domain {other}": 25}
    assert len(stated["domain"]) == 3
    assert dict(zip(stated["domain"], stated["tonnes"] / (52 * 36))) == pytest.approx(widths)


@pytest.mark.parametrize("rotation", [0, 35])
def test_the_grid_covers_a_thin_vein_and_its_proportions_add_up(run, given, rotation):
    mesh = vein(80, 30, (40, 30, 20), (150, 70, 1))
    given.update(SOLIDS=solid_layer([("vein", mesh)]), ROTATION=rotation)
    results = run("ordinarykriging", **given, **RASTERS)
    proportions = raster_of(results["OUTPUT_PROPORTION"])
    assert proportions.sum() * 1000 == pytest.approx(volume_of(mesh), rel=1e-6)
    assert_array_equal(np.isfinite(raster_of(results["OUTPUT"])), proportions > 0)


@pytest.mark.parametrize("kind", ["TOPOGRAPHY", "TOPOGRAPHY_SURFACE"])
def test_the_ground_cuts_blocks_only_when_proportions_are_in_use(run, given, tmp_path, kind):
    cube = box((0, 0, 0), (50, 60, 23))
    given[kind] = solid_layer([("ground", cube.take(cube.spans(2)[0] == 23))])
    if kind == "TOPOGRAPHY":
        given[kind] = write_tif(tmp_path / "ground.tif", np.full((6, 5), 23.0), 0, 60, 10)
    expected = [shares(low, (*high[:2], 23)) for low, high in BOXES.values()]
    assert_allclose(columns_of(run("ordinarykriging", **given, **RASTERS)["OUTPUT_PROPORTION"]), expected, atol=1e-9)
    given.update(SOLIDS=None, EXTENT="0,50,0,60")
    results = run("ordinarykriging", **given, **RASTERS)
    assert_allclose(columns_of(results["OUTPUT_PROPORTION"])[0], shares((0, 0, 0), (50, 60, 23)), atol=1e-9)
    assert_array_equal(np.isfinite(columns_of(results["OUTPUT"])[0]), CENTRES[:, 2] < 30)
    assert gdal.Open(results["OUTPUT"]).GetMetadata()["OREKRIGE_PARTIAL_BLOCKS"] == "1"
    whole = run("ordinarykriging", **given, OUTPUT=TEMPORARY)["OUTPUT"]
    assert_array_equal(np.isfinite(columns_of(whole)[0]), CENTRES[:, 2] < 23)
    assert "OREKRIGE_PARTIAL_BLOCKS" not in gdal.Open(whole).GetMetadata()
    assert "does not cover" in run("ordinarykriging", **{**given, "EXTENT": "0,70,0,60"}, **RASTERS).warnings


def test_target_points_and_true_points_take_their_solids_domain(run, given):
    places = np.array([(34, 30, 20), (32, 30, 20), (60, 30, 20.0)])
    points = point_layer(places, cu=[7.0, 1.0, 1.0])
    results = run("hardboundarykriging", **given, TARGETS=points, TRUTH=points, OUTPUT_POINTS=TEMPORARY)
    found = table_of(results["OUTPUT_POINTS"])
    expected = [
        core.OrdinaryKriging(model=MODEL).fit(core.Samples(POINTS[rows], GRADES[rows])).predict(places)["estimate"][row]
        for row, rows in enumerate(INSIDE.values())
    ]
    assert_allclose(found["estimate"], [*expected, np.nan])
    assert_array_equal(np.c_[found["proportion_1"], found["proportion_2"]], [[1, 0], [0, 1], [0, 0]])
    assert results["ME"] == pytest.approx(np.mean(expected) - 4)


def test_what_is_lost_is_told(run, given):
    meshes = [
        ("vein", box((30, 4, 2), (45, 56, 38))),
        ("host", box(*BOXES["host"])),
        ("dyke", box((45, 4, 2), (49, 56, 38))),
    ]
    given.update(SOLIDS=solid_layer(meshes), DOMAIN_FIELD="rock")
    results = run("hardboundarykriging", **given, **RASTERS, Z_MAX=20)
    for told in ("by a volume of 2,808", "50.0% of 'vein' lies outside", "No sample has the category 'dyke'"):
        assert told in results.warnings
    assert "12 locations have no estimate: a part of the block" in results.log
    given["SOLIDS"] = solid_layer([("pit", box(*BOXES["host"]))])
    results = run("hardboundarykriging", **given, **RASTERS)
    assert "only limit the estimate" in results.warnings and np.isfinite(raster_of(results["OUTPUT"])).all()


@pytest.mark.parametrize(
    ("name", "encoding", "text"),
    [
        ("a.csv", "utf-8", 'domain,cap,search\nvein,"7,5","90, 40, 60; 20, -10, 5"\nhost,,\n'),
        ("a.csv", "cp1252", 'Paramètres;;\n\nDomain;Cap;Search\nvein;7,5;"90, 40, 60; 20, -10, 5"\nhost\n'),
        ("a.txt", "utf-16", "# domain, cap\ndomain\tcap\tsearch\nvein\t7.5\t90, 40, 60; 20, -10, 5\nhost\tNA\t-\n"),
        ("a.settings", "utf-8-sig", "cap|domain|search\r\n7.5|vein|90, 40, 60; 20, -10, 5"),
        (
            "a.xlsx",
            None,
            [["Settings"], ["domain", "cap", "search"], ["vein", 7.5, "90, 40, 60; 20, -10, 5"], ["host"]],
        ),
    ],
)
def test_the_settings_are_read_as_any_table_is(run, given, tmp_path, name, encoding, text):
    if encoding:
        (tmp_path / name).write_bytes(text.encode(encoding))
    else:
        write_workbook(tmp_path / name, Collars=[["hole", "x", "y"], ["A", 1, 2]], Domains=text)
    given.update(DOMAIN_SETTINGS=str(tmp_path / name), DISCRETISATION=2, OUTPUT_PARTS=TEMPORARY)
    found = columns_of(run("hardboundarykriging", **given)["OUTPUT_PARTS"])
    search = core.Search(ellipsoid=core.Ellipsoid([90, 40, 60], [20, -10, 5]))
    expected = [kriged(INSIDE["vein"], search=search, cap=7.5)["estimate"], kriged(INSIDE["host"])["estimate"]]
    assert_allclose(found, np.where(SHARES > 0, expected, np.nan), rtol=1e-8)


def test_ranges_without_angles_lie_as_the_runs_do(run, given, tmp_path):
    rows = 'domain,model,search,azimuth,dip\nvein,"1 spherical(50, 20, 30)","90, 40, 60",20,\n'
    given.update(MODEL="1 spherical(60, 30, 10; 245, -65)", SEARCH="200, 120, 80; 245, -40", DISCRETISATION=2)
    results = run("hardboundarykriging", **given, DOMAIN_SETTINGS=table(tmp_path, rows), OUTPUT_PARTS=TEMPORARY)
    search = core.Search(ellipsoid=core.Ellipsoid([90, 40, 60], [20, -40]))
    expected = kriged(INSIDE["vein"], model="1 spherical(50, 20, 30; 20, -65)", search=search)["estimate"]
    assert_allclose(columns_of(results["OUTPUT_PARTS"])[0], np.where(SHARES[0] > 0, expected, np.nan), rtol=1e-8)
    assert "ranges without angles" in results.warnings


@pytest.mark.parametrize("name", ["Upper", "Total", "Line 1", "limit"])
def test_a_domain_may_have_any_name(run, given, tmp_path, name):
    given.update(SOLIDS=solid_layer([(name, box(*BOXES["vein"]))]), OUTPUT=TEMPORARY)
    results = run("nearestneighbour", **given, DOMAIN_SETTINGS=table(tmp_path, f"domain,cap,dip\n{name},5,\n"))
    assert np.nanmax(raster_of(results["OUTPUT"])) == 5


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("name,cap\nvein,3", "no column 'domain'"),
        ("domain,topcut\nvein,3", "not settings: 'topcut'"),
        ("domain,cap\nvein,3\nvein,4", "repeats"),
        ("domain,cap\nVein,3", "names 'Vein'"),
        ("domain,cap\nvein,high", "In the row of 'vein'.*'high' cannot be the cap"),
        ("domain,min_samples\nvein,99", "In the row of 'vein'.*MIN_SAMPLES"),
        ("domain,cap\nvein,1,5", "Row 2 of 'domains.csv' has 3 cells"),
        ("domain,cap,dip\nvein,1,5,", "has 4 cells"),
        ("domain,passes\nvein,1, 2, 8", "quotation marks"),
        ("domain;passes\nvein;1, 2,5", "decimal comma"),
        ("domain;cap\nvein;1,500", "could be 1500 or 1.5"),
        ("domain,cap,Cap\nvein,3,4", "not settings"),
        ("domain,cap\nvein,-99", "top cut of -99 would give every sample"),
        ("domain,cap\nvein,0", "top cut of 0 would give every sample"),
        ("domain,cap\nvein,<5", "cannot be the cap"),
        ("domain,cap\nvein,none", "cannot be the cap"),
        ("domain,dip\nvein,-99", "from -90 to 90"),
        ("domain,azimuth\nvein,999", "from -360 to 360"),
        ("domain,max_samples\nvein,2.5", "whole number"),
        ("domain,restrict_above,restrict_distance\nvein,-99,5", "below every sample"),
    ],
)
def test_a_bad_table(run, given, tmp_path, rows, cause):
    with pytest.raises(QgsProcessingException, match=cause):
        run("hardboundarykriging", **given, **RASTERS, DOMAIN_SETTINGS=table(tmp_path, rows))


def test_bad_combinations(run, given, tmp_path):
    ground = write_tif(tmp_path / "ground.tif", np.ones((2, 2)), 0, 60, 10)
    for changes, cause in (
        ({"DIMENSIONS": 1}, "SOLIDS can be used only in a 3D run"),
        ({"TOPOGRAPHY": ground, "TOPOGRAPHY_SURFACE": given["SOLIDS"]}, "not both"),
        ({"SOLIDS": solid_layer([("far", box((900, 900, 0), (950, 950, 9)))])}, "No sample is inside SOLIDS"),
    ):
        with pytest.raises(QgsProcessingException, match=cause):
            run("ordinarykriging", **{**given, **changes}, **RASTERS)


def veins(count):
    """Veins 3 wide, 5 apart. The four samples of vein k have a mean of k + 1."""
    solids = solid_layer([(f"vein {k}", box((5 * k, 0, 0), (5 * k + 3, 20, 10))) for k in range(count)])
    points = [(5 * k + 1.5, y, z) for k in range(count) for y in (5, 15) for z in (3, 7)]
    grades = np.arange(1, count + 1)[:, None] + [-0.1, 0.1, 0.1, -0.1]
    samples = point_layer(points, cu=grades.ravel())
    return {"INPUT": samples, "FIELD": "cu", "SOLIDS": solids, "CELL_SIZE": 10, "CELL_HEIGHT": 10}


def test_a_deposit_of_100_veins(run, tmp_path):
    given, files = veins(100), {"OUTPUT_MODEL": str(tmp_path / "model.json"), "OUTPUT_REPORT": str(tmp_path / "a.html")}
    model = run("hardboundarykriging", **given, **RASTERS, **files, OUTPUT_PARTS=TEMPORARY)
    summed = {"INPUT": [model["OUTPUT_PARTS"]], "PROPORTIONS": model["OUTPUT_PROPORTION"], "DENSITY": 2}
    stated = table_of(run("resourcestatement", **summed, OUTPUT=TEMPORARY)["OUTPUT"])
    assert_allclose(stated["tonnes"], [1200] * 100 + [120_000])
    grades = {"(all)": 50.5, **{f"vein {k}": k + 1 for k in range(100)}}
    assert dict(zip(stated["domain"], stated["cu"])) == pytest.approx(grades, abs=0.1)
    assert "cu in vein 99: " in (tmp_path / "a.html").read_text(encoding="utf-8")
    again = run("hardboundarykriging", **given, MODEL=files["OUTPUT_MODEL"], OUTPUT=TEMPORARY)
    assert_allclose(raster_of(again["OUTPUT"]), raster_of(model["OUTPUT"]))
    run(
        "drawsections", INPUT=model["OUTPUT"], SOLIDS=given["SOLIDS"], ELEVATIONS="5", OUTPUT_FOLDER=str(tmp_path / "a")
    )
    assert len(list((tmp_path / "a").glob("*.png"))) == 1


def test_the_limits_on_the_number_of_solids(run, tmp_path):
    blocks = run("nearestneighbour", **veins(150), OUTPUT_POINTS=str(tmp_path / "blocks.gpkg"))["OUTPUT_POINTS"]
    stated = table_of(run("gradetonnage", INPUT=[blocks], DENSITY=2, CUTOFFS="0", OUTPUT=TEMPORARY)["OUTPUT"])
    assert_allclose(stated["tonnes"], [180_000] + [1200] * 150)
    assert set(stated["domain"][1:]) == {f"vein {k}" for k in range(150)}
    assert stated["grade"][0] == pytest.approx(75.5, abs=0.1)
    with pytest.raises(QgsProcessingException, match=r"30 categories; the limit is 20.*Hard-boundary kriging takes"):
        run("domainweightedkriging", **veins(30), OUTPUT=TEMPORARY)
    samples = core.Samples(POINTS, GRADES, categories=np.arange(len(POINTS)) % 151)
    with pytest.raises(core.OreKrigeError, match="151 domains; the limit is 150"):
        core.HardBoundaryKriging(known_domains=True).fit(samples)


def test_the_demos_metal_inside_its_solids(run):
    demo = run("demodata", **dict.fromkeys(("COMPOSITES", "SOLIDS", "TRUTH"), TEMPORARY))
    given = {"INPUT": demo["COMPOSITES"], "FIELD": "cu", "SOLIDS": demo["SOLIDS"], "CELL_SIZE": 40, "CELL_HEIGHT": 20}
    model = "0.01 nugget + 0.03 exponential(150)"
    results = run("hardboundarykriging", **given, MODEL=model, OUTPUT_PARTS=TEMPORARY, **RASTERS)
    metal = np.nan_to_num(raster_of(results["OUTPUT_PARTS"]) * raster_of(results["OUTPUT_PROPORTION"]))
    truth = table_of(demo["TRUTH"])
    assert metal.sum() * 8 == pytest.approx(truth["cu"].sum(), rel=0.05)
    assert metal.reshape(3, -1)[2].sum() * 8 == pytest.approx(truth["cu"][truth["rock"] == "porphyry"].sum(), rel=0.05)
