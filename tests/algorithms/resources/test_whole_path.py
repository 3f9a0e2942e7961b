"""Solids, a rotated grid, passes and the ground together, from each estimator to the tonnes.

Two boxes lie askew to both the map and the grid, and a level ground cuts them, so their volumes are known exactly.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException

from orekrige.core.geology.solids.mesh import Mesh
from support.layers import TEMPORARY, point_layer, raster_of, solid_layer, table_of, write_tif
from support.meshes import FAR, box
from support.rotation import axes_of, cells_of
from support.running import run_algorithm

GROUND, DENSITY = 27, 2.5
BOXES = {"vein": ((33, 4, 2), (40, 56, 38)), "host": ((8, 4, 2), (33, 56, 38))}
VOLUMES = {"vein": 7 * 52 * 25, "host": 25 * 52 * 25}
RANDOM = np.random.default_rng(3)
PLACES = np.array([(x, y, z) for x in range(2, 50, 4) for y in range(6, 60, 12) for z in range(3, 27, 5)], dtype=float)
ROCKS = np.select(
    [(PLACES[:, 0] > 33) & (PLACES[:, 0] < 40), (PLACES[:, 0] > 8) & (PLACES[:, 0] < 33)], list(BOXES), ""
)
GRADES = np.select([ROCKS == "vein", ROCKS == "host"], [6.0, 1.0], 0.1) * RANDOM.lognormal(0, 0.15, len(PLACES))
SEARCH = {"SEARCH": "6", "PASSES": "1, 2, 12", "MIN_HOLES": 2, "HOLE_FIELD": "hole", "MAX_SAMPLES": 12}
MODEL = "0.2 nugget + 0.8 spherical(30)"
METHODS = {
    **dict.fromkeys(("ordinarykriging", "simplekriging", "hardboundarykriging"), ("MODEL",)),
    **dict.fromkeys(("externaldriftkriging", "collocatedcokriging"), ("SECONDARY",)),
    **dict.fromkeys(("disjunctivekriging", "domainweightedkriging", "mixedcokriging"), ()),
    **dict.fromkeys(("nearestneighbour", "inversedistance"), ()),
    "cokriging": ("SECONDARY_FIELDS",),
}


def on_map(places):
    return places @ axes_of(-20) + FAR


def solids(*names):
    meshes = {name: box(*BOXES[name]) for name in names}
    return solid_layer([(name, Mesh(on_map(mesh.vertices), mesh.triangles)) for name, mesh in meshes.items()])


def outputs(*names):
    return {f"OUTPUT_{name}".rstrip("_"): TEMPORARY for name in names}


@pytest.fixture(scope="module")
def given(plugin):
    holes = np.array([f"{x} {y}" for x, y, _ in PLACES])
    samples = point_layer(on_map(PLACES), cu=GRADES, au=2 * GRADES + RANDOM.random(len(GRADES)), hole=holes)
    return {"INPUT": samples, "FIELD": "cu", "SOLIDS": solids(*BOXES), **SEARCH}


@pytest.fixture(scope="module")
def grounds(plugin, tmp_path_factory):
    path, corner = tmp_path_factory.mktemp("ground") / "ground.tif", (FAR[0] - 100, FAR[1] + 150)
    cube = box(FAR - 200, FAR + np.array([200, 200, GROUND]))
    return [
        {"TOPOGRAPHY": write_tif(path, np.full((25, 25), FAR[2] + GROUND), *corner, 10)},
        {"TOPOGRAPHY_SURFACE": solid_layer([("ground", cube.take(cube.spans(2)[0] > FAR[2]))])},
    ]


@pytest.fixture(scope="module")
def copper(given, grounds):
    grid = {"ROTATION": 35, "CELL_SIZE": 10, "CELL_HEIGHT": 10, "MODEL": MODEL}
    wanted = outputs("", "PARTS", "PROPORTION", "QUALITY", "POINTS")
    return run_algorithm("hardboundarykriging", **given, **grounds[0], **grid, **wanted)


@pytest.fixture(scope="module")
def gold(given, grounds, copper):
    given = {**given, "FIELD": "au", "GRID_FROM": copper["OUTPUT"]}
    return run_algorithm("inversedistance", **given, **grounds[1], **outputs("", "PARTS", "PROPORTION"))


def metal_of(grades, proportions):
    """Tonnes of it in each solid, summed here and not by the plugin."""
    shares = raster_of(proportions).reshape(len(BOXES), -1)
    return np.nansum(raster_of(grades).reshape(-1, shares.shape[1]) * shares, axis=1) * 1000 * DENSITY / 100


def tonnage(run, model, **settings):
    found = run("gradetonnage", INPUT=[model], CUTOFFS="-99", DENSITY=DENSITY, LENGTH_UNIT=1, **outputs(""), **settings)
    return table_of(found["OUTPUT"]), found.warnings


@pytest.mark.parametrize("method", METHODS)
def test_every_estimator_gives_the_tonnes_of_the_solids_below_ground(run, given, grounds, copper, gold, method):
    extras = {"MODEL": MODEL, "SECONDARY": [gold["OUTPUT"]], "SECONDARY_FIELDS": ["au"]}
    settings = {**given, **grounds[list(METHODS).index(method) % 2], **{name: extras[name] for name in METHODS[method]}}
    if "SECONDARY" not in settings:
        settings.update(ROTATION=35, CELL_SIZE=10, CELL_HEIGHT=10)
    model = run(method, **settings, **outputs("", "PROPORTION", "QUALITY", "POINTS"))
    assert_allclose(cells_of(model["OUTPUT"]), cells_of(copper["OUTPUT"]), rtol=0, atol=1e-6)
    assert len(set(table_of(model["OUTPUT_POINTS"])["pass"])) > 1
    rasters = tonnage(run, model["OUTPUT"], PROPORTIONS=model["OUTPUT_PROPORTION"])[0]
    for table in (rasters, tonnage(run, model["OUTPUT_POINTS"], FIELD="estimate")[0]):
        rows = [list(table["domain"]).index(name) for name in BOXES]
        assert_allclose(table["tonnes"][rows], [DENSITY * volume for volume in VOLUMES.values()], rtol=0.005)
        assert_allclose(table["metal"][rows], metal_of(model["OUTPUT"], model["OUTPUT_PROPORTION"]))


def test_two_metals_are_classified_and_stated_by_their_parts(run, given, copper, gold):
    limits = {"SPACINGS": "9, 12, 99", "QUALITY": copper["OUTPUT_QUALITY"], "LAST_PASSES": "1, 2, 3"}
    classes = run("classifyresource", INPUT=copper["OUTPUT_PARTS"], SAMPLES=given["INPUT"], **limits, **outputs(""))
    models = {"INPUT": [copper["OUTPUT_PARTS"], gold["OUTPUT_PARTS"]], "PROPORTIONS": copper["OUTPUT_PROPORTION"]}
    found = run(
        "resourcestatement", **models, CLASSES=classes["OUTPUT"], GRADE_UNITS="%, %", DENSITY=DENSITY, **outputs("")
    )
    table = table_of(found["OUTPUT"])
    assert "unclassified" not in table["class"]
    # Both estimates have warned of their search, and the statement finds nothing more.
    assert found.warnings.count("\n") == 0 and found.warnings.startswith("The runs that made")
    for position, name in enumerate(BOXES):
        rows = (table["domain"] == name) & (table["class"] != "measured + indicated")
        assert table["tonnes"][rows].sum() == pytest.approx(DENSITY * VOLUMES[name], rel=0.005)
        assert table["cu_metal"][rows].sum() == pytest.approx(
            DENSITY * VOLUMES[name] * GRADES[name == ROCKS].mean() / 100, rel=0.02
        )
        expected = metal_of(gold["OUTPUT_PARTS"], gold["OUTPUT_PROPORTION"])[position]
        assert table["au_metal"][rows].sum() == pytest.approx(expected)


@pytest.mark.parametrize("names", [("vein", "host"), ("vein",)])
def test_swaths_compare_the_parts_of_blocks_with_the_samples_in_the_same_solids(run, given, copper, names):
    settings = {"SAMPLES": given["INPUT"], "SAMPLE_FIELD": "cu", "SOLIDS": solids(*names), "SWATH_HEIGHT": 99}
    metal = metal_of(copper["OUTPUT_PARTS"], copper["OUTPUT_PROPORTION"])[: len(names)].sum()
    volume = raster_of(copper["OUTPUT_PROPORTION"]).reshape(2, -1)[: len(names)].sum() * 1000
    for model in (
        {"INPUT": [copper["OUTPUT_PARTS"]], "PROPORTIONS": copper["OUTPUT_PROPORTION"]},
        {"INPUT": [copper["OUTPUT_POINTS"]], "FIELD": "grade"},
    ):
        table = table_of(run("swathplot", **model, **settings, DECLUSTER=False, **outputs(""))["OUTPUT"])
        expected = [100 * metal / DENSITY / volume, GRADES[np.isin(ROCKS, names)].mean()]
        assert_allclose(table["mean"][table["axis"] == "Z"][:2], expected)
    assert "counted whole" in run("swathplot", INPUT=[copper["OUTPUT"]], **settings, **outputs("")).warnings


def test_a_bench_keeps_its_proportions(run, copper):
    grades, shares = (
        run("sliceblockmodel", INPUT=copper[name], ELEVATION=FAR[2] + 25, **outputs(""))["OUTPUT"]
        for name in ("OUTPUT", "OUTPUT_PROPORTION")
    )
    assert "counted whole" in tonnage(run, grades, THICKNESS=10)[1]
    table = tonnage(run, grades, THICKNESS=10, PROPORTIONS=shares)[0]
    assert table["tonnes"][0] == pytest.approx(DENSITY * 32 * 52 * 7, rel=0.005)


@pytest.mark.parametrize("ending", ["csv", "dat"])
@pytest.mark.parametrize("grid", [{}, {"CELL_SIZE": 25, "CELL_HEIGHT": 20}])
def test_export_and_import_keep_the_metal_of_each_solid(run, copper, gold, tmp_path, ending, grid):
    path = str(tmp_path / f"model.{ending}")
    rasters = [copper["OUTPUT"], copper["OUTPUT_PARTS"], gold["OUTPUT_PARTS"], copper["OUTPUT_PROPORTION"]]
    assert "count them whole" in run("exportblockmodel", INPUT=rasters[:3], OUTPUT=path).warnings
    written = run("exportblockmodel", INPUT=rasters, OUTPUT=path)["BLOCKS"]
    assert ending == "dat" or written == np.isfinite(raster_of(copper["OUTPUT"])).sum()
    metal = [metal_of(model["OUTPUT_PARTS"], copper["OUTPUT_PROPORTION"]) for model in (copper, gold)]

    for model in run("importblockmodel", INPUT=path, **grid, **outputs("", "POINTS")).values():
        grades = {"FIELDS": "cu_grade, au_grade", "GRADE_UNITS": "%, %", "DENSITY": DENSITY}
        table = table_of(run("resourcestatement", INPUT=[model], **grades, **outputs(""))["OUTPUT"])
        rows = [list(table["domain"]).index(name) for name in BOXES]
        assert_allclose([table["cu_metal"][rows], table["au_metal"][rows]], metal)

    alone = run("importblockmodel", INPUT=path, FIELDS="cu_estimate", **grid, **outputs("", "PROPORTION"))
    assert "counted whole" in tonnage(run, alone["OUTPUT"])[1]
    table = tonnage(run, alone["OUTPUT"], PROPORTIONS=alone["OUTPUT_PROPORTION"])[0]
    assert table["metal"][0] == pytest.approx(metal[0].sum())


def test_an_imported_raster_gives_its_own_densities_and_is_no_density_raster(run, tmp_path):
    (tmp_path / "model.csv").write_text("x,y,z,dx,dy,dz,cu,sg\n5,5,5,10,10,10,1,2\n15,5,5,10,10,10,2,3\n")
    model = run("importblockmodel", INPUT=str(tmp_path / "model.csv"), **outputs(""))["OUTPUT"]
    table = tonnage(run, model, FIELD="cu", DENSITY_FIELD="sg")[0]
    assert_allclose([table["tonnes"][0], table["metal"][0]], [5000, 80])
    with pytest.raises(QgsProcessingException, match=r"several columns \(cu, sg\), but DENSITY_RASTER must have one"):
        tonnage(run, model, FIELD="cu", DENSITY_RASTER=model)


def test_points_refuse_the_proportions_of_another_grid(run, copper):
    sizes = {f"size_{axis}": [10.0] for axis in "xyz"}
    centre = table_of(copper["OUTPUT_POINTS"])["xyz"][:1]
    assert tonnage(run, point_layer(centre, estimate=[1.0], **sizes), PROPORTIONS=copper["OUTPUT_PROPORTION"])
    with pytest.raises(QgsProcessingException, match="not on the grid of"):
        tonnage(run, point_layer(centre + 3, estimate=[1.0], **sizes), PROPORTIONS=copper["OUTPUT_PROPORTION"])
