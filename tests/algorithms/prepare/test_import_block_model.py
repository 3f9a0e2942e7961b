"""Block models and inversions from other software, against the values that were written."""

import discretize
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import QgsProcessingException

from support.layers import TEMPORARY, point_layer, raster_of, table_of, write_tif
from support.rotation import axes_of, cells_of

CORNER, SIZE = np.array([500_000.0, 7_000_000.0, 100.0]), np.array([10.0, 20.0, 5.0])
# X fastest, then Y, then Z rising, as in a GSLIB grid.
LOCAL = (np.indices((3, 5, 12)).reshape(3, -1).T[:, ::-1] + 0.5) * SIZE
PADDED = [[(25, 3, -1.5), (25, 6), (25, 3, 1.5)], [(20, 2, -2), (20, 5), (20, 2, 2)], [(10, 3, -3), (10, 4)]]


def grade_at(local):
    return local @ (1, 0.01, 0.0001)


@pytest.fixture
def load(run, tmp_path):
    def load(text, name="model.csv", **settings):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return run("importblockmodel", INPUT=str(tmp_path / name), **{"OUTPUT": TEMPORARY, **settings})

    return load


def csv(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in np.column_stack(columns).tolist())]) + "\n"


def assert_grades(path, azimuth, count, atol=1e-6):
    values, local = raster_of(path).ravel(), (cells_of(path) - CORNER) @ axes_of(azimuth).T
    assert np.count_nonzero(~np.isnan(values)) == count
    assert_allclose(values[~np.isnan(values)], grade_at(local)[~np.isnan(values)], rtol=0, atol=atol)


@pytest.mark.parametrize(
    "header",
    [
        "XC,YC,ZC,XINC,YINC,ZINC",
        "centroid_x,centroid_y,centroid_z,dim_x,dim_y,dim_z",
        "X,Y,Z,dX,dY,dZ",
        "EAST,NORTH,RL,_EAST,_NORTH,_RL",
        "X,Y,Z,size(X),size(Y),size(Z)",
        "xcentre,ycentre,zcentre,xlength,ylength,zlength",
    ],
)
def test_the_usual_column_names(load, header):
    found = load(csv(f"{header},cu", CORNER + LOCAL, np.tile(SIZE, (180, 1)), grade_at(LOCAL)), CRS="EPSG:32633")
    assert_grades(found["OUTPUT"], 0, 180)
    assert not found.warnings


@pytest.mark.parametrize("azimuth", [0, 30, 45, -17.25, 70, 90])
@pytest.mark.parametrize("has_sizes", [True, False])
def test_rotation_and_size_are_found_from_sparse_shuffled_and_rounded_rows(load, azimuth, has_sizes):
    local = np.random.default_rng(0).permutation(LOCAL)[:120]
    columns = [(CORNER + local @ axes_of(azimuth)).round(2), grade_at(local), np.tile(SIZE, (120, 1))]
    found = load(csv("x,y,z,cu" + ",dx,dy,dz" * has_sizes, *columns[: 2 + has_sizes]))
    assert_grades(found["OUTPUT"], azimuth, 120, atol=0.01)
    assert raster_of(found["OUTPUT"]).size == 180


def test_square_blocks_on_a_diagonal_are_not_taken_for_a_finer_straight_grid(load):
    local = LOCAL * (2, 1, 1)
    found = load(csv("x,y,z,cu", CORNER + local @ axes_of(45), grade_at(local)))
    assert "BLOCK_SIZE=20, 20, 5" in found.log
    assert_grades(found["OUTPUT"], 45, 180)


SUB_BLOCKS = np.array(
    [
        # Centre, size, grade and density: a whole parent, one in three parts, and one that is a quarter full.
        (5, 5, 5, 10, 10, 10, 1, 2),
        (12.5, 5, 5, 5, 10, 10, 2, 2),
        (17.5, 5, 2, 5, 10, 4, 4, 4),
        (17.5, 5, 7, 5, 10, 6, 6, 3),
        (22.5, 2.5, 5, 5, 5, 10, 8, 2),
    ]
)


@pytest.mark.parametrize("azimuth", [0, 25])
def test_sub_blocks_are_averaged_into_their_parents_and_kept_as_points(load, run, azimuth):
    centres = CORNER + SUB_BLOCKS[:, :3] @ axes_of(azimuth)
    text = csv("x,y,z,dx,dy,dz,cu,sg,rock", centres, SUB_BLOCKS[:, 3:], ["ox", "ox", "fresh", "ox", "fresh"])
    found = load(text, **dict.fromkeys(("OUTPUT_DOMAIN", "OUTPUT_PROPORTION", "OUTPUT_POINTS"), TEMPORARY))
    assert_allclose(raster_of(found["OUTPUT"])[:, 0], [[1, 3.6, 8], [2, 2.7, 2]])
    assert_allclose(raster_of(found["OUTPUT_PROPORTION"]).ravel(), [1, 1, 0.25])
    assert_array_equal(raster_of(found["OUTPUT_DOMAIN"]).ravel(), [2, 2, 1])
    assert "33.3% more volume" in found.warnings
    assert_allclose(raster_of(load(text, DENSITY_FIELD="SG")["OUTPUT"])[0, 0], [1, 10.6 / 2.7, 8])
    assert_allclose(table_of(found["OUTPUT_POINTS"])["xyz"], centres, rtol=0, atol=1e-6)
    settings = {"FIELD": "cu", "DENSITY_FIELD": "sg", "CUTOFFS": "0", "OUTPUT": TEMPORARY}
    table = table_of(run("gradetonnage", INPUT=[found["OUTPUT_POINTS"]], **settings)["OUTPUT"])
    assert_allclose([table["tonnes"][0], table["metal"][0]], [5200, 166])


def test_a_rotated_sub_blocked_model_keeps_its_metal(load):
    parents = LOCAL[LOCAL[:, 0] < 60]
    parts = (
        LOCAL[LOCAL[:, 0] > 60][:, None] + (np.indices((3, 2, 1)).reshape(3, -1).T + 0.5) * SIZE / (3, 2, 1) - SIZE / 2
    ).reshape(-1, 3)
    local, sizes = np.r_[parents, parts], np.r_[np.tile(SIZE, (90, 1)), np.tile(SIZE / (3, 2, 1), (540, 1))]
    found = load(csv("x,y,z,dx,dy,dz,cu", (CORNER + local @ axes_of(62)).round(3), sizes.round(3), grade_at(local)))
    assert_grades(found["OUTPUT"], 62, 180, atol=0.002)
    assert not found.warnings


@pytest.mark.parametrize("ending", ["csv", "dat"])
@pytest.mark.parametrize("azimuth", [0, 130])
def test_our_own_exports_come_back_the_same(load, run, tmp_path, ending, azimuth):
    rocks = np.where(LOCAL[1:, 0] < 40, "oxide cap", "fresh")
    text = csv("x,y,z,cu,rock", CORNER + LOCAL[1:] @ axes_of(azimuth), grade_at(LOCAL[1:]) - 50, rocks)
    outputs = {"OUTPUT": TEMPORARY, "OUTPUT_DOMAIN": TEMPORARY}
    first = load(text, ROTATION=azimuth, **outputs)
    path = run("exportblockmodel", INPUT=[first[name] for name in outputs], OUTPUT=str(tmp_path / f"out.{ending}"))
    second = run("importblockmodel", INPUT=path["OUTPUT"], **outputs)
    for name in outputs:
        assert_array_equal(raster_of(second[name]), raster_of(first[name]))
        assert_allclose(cells_of(second[name]), cells_of(first[name]), rtol=0, atol=1e-6)
    assert gdal.Info(second["OUTPUT_DOMAIN"], format="json")["bands"][0]["categories"] == ["", "fresh", "oxide cap"]


DEFINITION = "12 500005 10  5 7000010 20  3 102.5 5"
VALUES = "".join(f"{value}\n" for value in [-999, *grade_at(LOCAL)[1:]])


@pytest.mark.parametrize(
    ("header", "settings"),
    [
        ("KT3D\n1 12 5 3 500005 7000010 102.5 10 20 5 1", {}),
        ("KT3D\n1", {"GRID_DEFINITION": DEFINITION}),
        ("grid (12x5x3)\n1", {"GRID_DEFINITION": DEFINITION}),
    ],
)
def test_gslib_grids_without_coordinates(load, header, settings):
    assert_grades(load(f"{header}\nEstimate\n{VALUES}", "kt3d.out", **settings)["OUTPUT"], 0, 179)


def test_gslib_realisations_become_columns(load):
    cells = raster_of(
        load("SGSIM\n1 2 1 1\nvalue\n1\n2\n3\n4\n", "sgsim.out", GRID_DEFINITION="2 5 10 1 5 10")["OUTPUT"]
    )
    assert_array_equal(cells, [[[1, 2]], [[3, 4]]])


def test_1500_gslib_realisations(load):
    text = "SGSIM\n1 2 1 1\nvalue\n" + "".join(f"{value}\n" for value in range(3000))
    assert_array_equal(raster_of(load(text, GRID_DEFINITION="2 5 10 1 5 10")["OUTPUT"]).ravel(), range(3000))


REGULAR = csv("x,y,z,cu", LOCAL, grade_at(LOCAL))
SCATTERED = csv("x,y,z,cu", np.random.default_rng(0).uniform(0, 100, (50, 4)).round(1))


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (REGULAR + "5.0,10.0,2.5,9\n", {}, "repeat the centre.*rows 1 and 181"),
        (REGULAR + "125.0,10", {}, "cut off"),
        (REGULAR, {"BLOCK_SIZE": "20, 20, 5"}, "one grid of 20 × 20 × 5"),
        (REGULAR, {"ROTATION": 10}, "rotation of 10"),
        (REGULAR, {"FIELDS": "au"}, "no column 'au'"),
        (REGULAR, {"CRS": "EPSG:4326"}, "in degrees"),
        (REGULAR, {"CELL_SIZE": 0.01}, "limit is 100,000,000"),
        (REGULAR, {"CELL_SIZE": 0.03}, "25,000,000 cells"),
        (REGULAR, {"EXTENT": "900,1000,900,1000"}, "No block with a value lies in the grid"),
        (SCATTERED, {}, "do not form a grid"),
        (csv("x,y,z,cu", SUB_BLOCKS[:, [0, 1, 2, 6]]), {}, "sub-blocked model needs"),
        (csv("x,y,z,dx,dy,dz,cu,sg", np.r_[SUB_BLOCKS, [(15, 5, 5, 10, 10, 10, 1, 2)]]), {}, "overlap"),
        ("XC,YC,ZC,cu,X0,ANGLE1\n5,5,5,1,1000,30\n", {}, "rotated Datamine"),
        (f"KT3D\n1\nEstimate\n{VALUES}", {}, "Give GRID_DEFINITION"),
        (f"KT3D\n1\nEstimate\n{VALUES[:400]}", {"GRID_DEFINITION": DEFINITION}, "rows, but its grid is 12 × 5 × 3"),
        (f"KT3D\n1 5 12 3\nEstimate\n{VALUES}", {"GRID_DEFINITION": DEFINITION}, "declares 5 × 12 × 3"),
        (VALUES, {}, "give its mesh in MESH"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_tables_are_refused_with_the_cause(load, text, settings, message):
    with pytest.raises(QgsProcessingException, match=message):
        load(text, **settings)


@pytest.fixture
def inversion(tmp_path):
    """A padded mesh, and a function that writes a model on it with air above a sloping ground."""
    mesh = discretize.TensorMesh(PADDED, origin=CORNER - (178.125, 120, 390))
    mesh.write_UBC(str(tmp_path / "mesh.msh"))

    def write(name, field, air):
        mesh.write_model_UBC(str(tmp_path / name), np.where(is_air(mesh.cell_centers), air, field(mesh.cell_centers)))
        return {"INPUT": str(tmp_path / name), "MESH": str(tmp_path / "mesh.msh"), "OUTPUT": TEMPORARY}

    return mesh, write


def is_air(points):
    return points[:, 2] > 140 - 0.1 * (points[:, 0] - CORNER[0])


def ohms_at(points):
    return 2000 + (points - CORNER) @ (1, 2, 3)


def charge_at(points):
    return 20 + 10 * np.sin((points - CORNER) @ (0.02, 0.03, 0.05))


@pytest.mark.parametrize("air", [1e-8, 1e8, -100, -1, -1e30, -99999, np.nan])
def test_a_ubc_model_gives_its_core_without_the_air(run, inversion, air):
    found = run("importblockmodel", **inversion[1]("res.mod", ohms_at, air))
    cells, centres = raster_of(found["OUTPUT"]), cells_of(found["OUTPUT"])
    assert cells.shape == (4, 5, 6)
    assert_allclose(centres.min(axis=0), CORNER + np.array([12.5, 10, 5]), rtol=0, atol=1e-6)
    assert_allclose(cells.ravel(), np.where(is_air(centres), np.nan, ohms_at(centres)))


def test_padding_is_in_the_points_and_on_request_in_the_raster(run, inversion):
    mesh, write = inversion
    found = run(
        "importblockmodel", **write("res.mod", ohms_at, -1e30), KEEP_PADDING=True, FIELDS="res", OUTPUT_POINTS=TEMPORARY
    )
    points, ground = table_of(found["OUTPUT_POINTS"]), ~is_air(mesh.cell_centers)
    assert_allclose(points["res"], ohms_at(points["xyz"]))
    assert_allclose(np.sum(points["size_x"] * points["size_y"] * points["size_z"]), mesh.cell_volumes[ground].sum())
    centres, cells = cells_of(found["OUTPUT"]), raster_of(found["OUTPUT"]).ravel()
    deep = np.argmin(np.linalg.norm(centres - mesh.cell_centers[0], axis=1))
    assert_allclose(cells[deep], ohms_at(mesh.cell_centers[:1]))


def test_an_octree_mesh(run, tmp_path):
    mesh = discretize.TreeMesh([[(10, 16)], [(20, 16)], [(5, 8)]], origin=CORNER, diagonal_balance=False)
    mesh.refine_ball([CORNER + np.array([50, 100, 30])], [25], [-1])
    values = np.random.default_rng(0).uniform(1, 2, mesh.n_cells)
    mesh.write_UBC(str(tmp_path / "tree.msh"), {str(tmp_path / "tree.mod"): values})
    files = {"INPUT": str(tmp_path / "tree.mod"), "MESH": str(tmp_path / "tree.msh")}
    path = run("importblockmodel", **files, KEEP_PADDING=True, OUTPUT=TEMPORARY)["OUTPUT"]
    assert raster_of(path).shape == (8, 16, 16)
    assert_allclose(raster_of(path).ravel(), values[mesh.point2index(cells_of(path))])


def test_a_mesh_with_repeats_and_comments_and_an_unusual_air_value(load, tmp_path):
    (tmp_path / "mesh").write_text("! by hand\n2 2 2\n0 0 10 ! top\n2*10\n5 5\n2*2.0D0\n")
    settings = {"name": "model.den", "MESH": str(tmp_path / "mesh")}
    assert "top layer holds 7" in load("7\n1\n7\n2\n7\n3\n7\n4\n", **settings).warnings
    cells = raster_of(load("7\n1\n7\n2\n7\n3\n7\n4\n", **settings, MISSING_VALUES="7")["OUTPUT"])
    assert_array_equal(cells, [np.full((2, 2), np.nan), [[3, 4], [1, 2]]])


def test_bad_ubc_files_are_refused_with_the_cause(run, inversion, tmp_path):
    files = inversion[1]("res.mod", ohms_at, -1e30)
    texts = {name: (tmp_path / files[name]).read_text() for name in ("INPUT", "MESH")}
    for name, text, message in [
        ("INPUT", texts["INPUT"][:2000], "values, but the mesh has 756 cells"),
        ("INPUT", texts["INPUT"] * 2, "1,512 values"),
        ("INPUT", texts["INPUT"].replace(".", ","), "not a number"),
        ("INPUT", "-100\n" * 756, "Every cell"),
        ("MESH", texts["MESH"][:-30], "may be cut off"),
        ("MESH", texts["INPUT"], "not a 3D UBC mesh"),
        ("MESH", "9000 9000 900\n0 0 0\n9000*1\n9000*1\n900*1\n", "limit is 20,000,000"),
    ]:
        (tmp_path / "bad").write_text(text)
        with pytest.raises(QgsProcessingException, match=message):
            run("importblockmodel", **{**files, name: str(tmp_path / "bad")})


def test_resampling_to_another_grid(run, inversion, tmp_path):
    files = inversion[1]("res.mod", ohms_at, -1e30)
    template = write_tif(tmp_path / "grid.tif", np.ones((2, 3)), CORNER[0], CORNER[1] + 100, 50)
    path = run("importblockmodel", **files, GRID_FROM=template, CELL_HEIGHT=20, Z_MAX=120)["OUTPUT"]
    assert raster_of(path).shape == (1, 2, 3)
    assert "32633" in gdal.Open(path).GetProjection()
    # The two rows take 20, 20 and 10 m of cells whose centres are 10, 30 and 50 m from the edge.
    centres = cells_of(path) + np.outer(np.repeat([-1, 1], 3), (0, 1, 0))
    assert_allclose(raster_of(path).ravel(), ohms_at(centres))


def test_an_inversion_feeds_the_sulphide_factor_and_then_serves_as_the_secondary(run, inversion):
    write = inversion[1]
    ohms = run("importblockmodel", **write("dc.con", lambda points: 1 / ohms_at(points), 1e-8), RECIPROCAL=True)
    charge = run("importblockmodel", **write("ip.chg", charge_at, -1e30))
    factor = run("sulphidefactor", CHARGEABILITY=charge["OUTPUT"], RESISTIVITY=ohms["OUTPUT"], OUTPUT=TEMPORARY)[
        "OUTPUT"
    ]
    centres = cells_of(factor)
    truth = np.where(is_air(centres), np.nan, 2000 * charge_at(centres) / (6.6 * ohms_at(centres)))
    assert_allclose(raster_of(factor).ravel(), truth)
    rows = np.flatnonzero(~np.isnan(truth))[::4]
    samples = point_layer(centres[rows], crs="", cu=0.2 + 0.5 * truth[rows])
    settings = {"FIELD": "cu", "MODEL": "1 spherical(80)", "DRIFT_SLOPE": 1, "OUTPUT": TEMPORARY}
    found = run("externaldriftkriging", INPUT=samples, SECONDARY=factor, **settings)["OUTPUT"]
    assert_allclose(raster_of(found).ravel(), 0.2 + 0.5 * truth, rtol=1e-6)
