"""What the block tables of mine software say about themselves is used or checked."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qgis.core import QgsProcessingException

from support.layers import TEMPORARY, raster_of, table_of
from support.rotation import axes_of, cells_of

CORNER, SIZE = np.array([500_000.0, 7_000_000.0, 100.0]), np.array([10.0, 20.0, 5.0])
LOCAL = (np.indices((4, 3, 2)).reshape(3, -1).T + 0.5) * SIZE
SIZES, GRADES = np.tile(SIZE, (24, 1)), np.arange(1.0, 25)
OUTPUTS = dict.fromkeys(("OUTPUT", "OUTPUT_POINTS"), TEMPORARY)


@pytest.fixture
def load(run, tmp_path):
    """Imports a text or a file. The result also has the table of its `points`."""

    def load(source, **settings):
        if isinstance(source, str):
            (tmp_path / "model.csv").write_text(source, encoding="utf-8")
            source = tmp_path / "model.csv"
        found = run("importblockmodel", INPUT=str(source), **OUTPUTS, **settings)
        found.points = table_of(found["OUTPUT_POINTS"])
        found.volumes = found.points["size_x"] * found.points["size_y"] * found.points["size_z"]
        return found

    return load


@pytest.fixture
def files(shared):
    return shared / "faults" / "files"


def rows(*columns, constants=""):
    return "".join(",".join(map(str, row)) + constants + "\n" for row in np.column_stack(columns).tolist())


def assert_placed(found, azimuth, field="AU"):
    """The points and the raster's cells are the blocks of LOCAL, with their grades."""
    assert_allclose(found.points["xyz"], CORNER + LOCAL @ axes_of(azimuth), rtol=0, atol=1e-3)
    assert_array_equal(found.points[field], GRADES)
    assert_allclose(found.volumes, 1000)
    order = np.argsort(raster_of(found["OUTPUT"]).ravel())
    assert_allclose(cells_of(found["OUTPUT"])[order], found.points["xyz"], rtol=0, atol=1e-3)


def tonnes_and_metal(run, layers, field, **settings):
    result = run("gradetonnage", INPUT=layers, FIELD=field, CUTOFFS="0", DENSITY=2.5, OUTPUT=TEMPORARY, **settings)
    table = table_of(result["OUTPUT"])
    return table["tonnes"][0], table["metal"][0]


@pytest.mark.parametrize("named", [{}, {"X_FIELD": "XC", "Y_FIELD": "YC", "Z_FIELD": "ZC"}])
def test_a_rotated_datamine_model_is_put_on_the_map(load, files, named):
    found = load(files / "datamine_rotated.csv", **named)
    assert_allclose(found.points["xyz"][0], (500006.83, 7000001.83, 102.5), rtol=0, atol=0.005)
    assert set(found.points["grid_angle"]) == {30}
    assert not found.warnings


def test_the_origin_of_a_datamine_model_is_no_coordinate(load, files):
    found = load(files / "datamine.csv")
    assert_array_equal(found.points["xyz"][:, :2], [(1005, 2005), (1015, 2005), (1005, 2015), (1015, 2015)])
    assert_array_equal(raster_of(found["OUTPUT"]), [[[3, 4], [1, 2]]])
    assert not found.warnings


DATAMINE = "XC,YC,ZC,XINC,YINC,ZINC,AU,XMORIG,YMORIG,ZMORIG,X0,Y0,Z0,ANGLE1,ANGLE2,ANGLE3,ROTAXIS1,ROTAXIS2,ROTAXIS3\n"


@pytest.mark.parametrize(
    ("centres", "local_origin", "turns", "azimuth"),
    [
        (LOCAL, "0,0,0", "-40,0,0,3,1,3", -40),
        (LOCAL, "0,0,0", "90,0,0,3,1,3", 90),
        (LOCAL, "0,0,0", "0,0,0,3,1,3", 0),
        (LOCAL, "0,0,0", "100,0,25,3,1,3", 125),
        (LOCAL, "0,0,0", "0,30,15,1,3,0", 30),
        (LOCAL + np.array([1000, 2000, 50]), "1000,2000,50", "30,0,0,3,-,-", 30),
        (CORNER + LOCAL @ axes_of(30), "0,0,0", "30,0,0,3,0,0", 30),
    ],
)
def test_datamine_origins_and_angles(load, centres, local_origin, turns, azimuth):
    found = load(DATAMINE + rows(centres, SIZES, GRADES, constants=f",{local_origin},500000,7000000,100,{turns}"))
    assert_placed(found, azimuth)
    assert not found.warnings


def test_a_stated_origin_places_parents_that_are_all_split(load):
    """The first parent has only its eastern half, and no block is 10 wide from the origin."""
    text = "XC,YC,ZC,XINC,YINC,ZINC,AU,XMORIG,YMORIG,ZMORIG\n" + rows(
        [(7.5, 5, 5, 5, 10, 10, 1), (15, 5, 5, 10, 10, 10, 2)], constants=",0,0,0"
    )
    assert_array_equal(cells_of(load(text)["OUTPUT"]), [(5, 5, 5), (15, 5, 5)])
    assert "do not fit the origin" in load(text.replace(",0,0,0", ",8,0,0")).warnings


@pytest.mark.parametrize(("axis", "constant"), [("X", "X_ORIGIN"), ("XC", "Easting"), ("centroid_x", "X")])
def test_a_constant_is_no_coordinate(load, axis, constant):
    text = f"{axis},Y,Z,AU,{constant}\n" + rows(CORNER + LOCAL, GRADES, constants=",500000")
    assert_placed(load(text, FIELDS="AU"), 0)


def test_vulcan_defaults_are_no_grades_and_its_descriptions_no_rocks(load, files):
    found = load(files / "vulcan.csv", OUTPUT_PROPORTION=TEMPORARY)
    assert_array_equal(raster_of(found["OUTPUT"]), np.full((1, 2, 2), 12))
    assert_array_equal(raster_of(found["OUTPUT_PROPORTION"]), [[[1, 1], [1, 0.5]]])
    assert set(found.points["rock"]) == {"ox"}


def test_vulcan_and_micromine_tables_that_were_edited(load, files):
    lines = (files / "vulcan.csv").read_text().splitlines()
    backwards = load("".join(",".join(line.split(",")[::-1]) + "\n" for line in lines))
    assert (np.nanmin(backwards.points["au"]), set(backwards.points["rock"])) == (12, {"ox"})
    lines = (files / "micromine.csv").read_text().splitlines()
    assert load("".join(f"{line},note\n" for line in lines)).volumes.sum() == 2000


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_a_default_that_could_be_a_value_is_kept_with_a_warning(load, delimiter):
    text = (
        "centroid_x,centroid_y,centroid_z,dim_x,dim_y,dim_z,volume,au,sg,zone\n"
        "Variable descriptions:,,,,,,,gold,density,zone\n"
        "Variable types:,,,,,,,float,float,name\n"
        "Variable defaults:,,,,,,,-9.9,2.7,none\n"
        "5,5,5,10,10,10,1000,-9.8999996,2.7,none\n"
        "15,5,5,10,10,10,1000,3,2.9,10\n"
    )
    found = load(text.replace(",", delimiter))
    assert_array_equal([found.points["au"], found.points["sg"]], [[np.nan, 3], [2.7, 2.9]])
    assert_array_equal(found.points["zone"], [np.nan, 10])
    assert "'sg': 1 blocks hold the file's default, 2.7" in found.warnings


def test_the_origin_row_of_micromine_is_no_block(load, files):
    found = load(files / "micromine.csv")
    assert (found.volumes.sum(), set(found.points["AU"])) == (2000, {2})
    assert not found.warnings


MICROMINE = "EAST,NORTH,RL,_EAST,_NORTH,_RL,AU\n"


@pytest.mark.parametrize("types", ["R,R,R,F,F,F,N\n", "REAL,REAL,REAL,FLOAT,FLOAT,FLOAT,NUMERIC\n", ""])
@pytest.mark.parametrize(("position", "shift"), [("0", -0.5), ("1", 0), ("Centre", 0), ("2", 0.5)])
def test_micromine_positions(load, types, position, shift):
    origin = f"500000,10,7000000,20,100,5,{position}\n"
    assert_placed(load(MICROMINE + types + origin + rows(CORNER + LOCAL + shift * SIZE, SIZES, GRADES)), 0)


@pytest.mark.parametrize("corner", [CORNER, np.zeros(3)])
def test_the_first_block_of_a_plain_micromine_table_is_no_origin(load, corner):
    assert len(load(MICROMINE + rows(corner + LOCAL, SIZES, GRADES)).volumes) == 24


@pytest.mark.parametrize("stated", [25, -25])
def test_the_rotation_row_of_micromine(load, stated):
    start = f"{MICROMINE}R,R,R,R,R,R,R\n500000,10,7000000,20,100,5,1\n{stated},0,0,500000,7000000,100\n"
    assert_placed(load(start + rows(CORNER + LOCAL @ axes_of(25), SIZES, GRADES)), 25)
    with pytest.raises(QgsProcessingException, match="do not lie that way"):
        load(start + rows(CORNER + LOCAL, SIZES, GRADES))


LEAPFROG = (
    "# model.csv\n#   azimuth: 70 degrees (rotate clockwise around the Z axis when looking down)\n"
    "#   dip: 0 degrees\n#   block size: 10 20 5\n#   minimum corner: 500000 7000000 100\nId,X,Y,Z,AU\n"
)


@pytest.mark.parametrize("size", ["10 20 5", "10, 20, 5", "10,20,5", "10,0 20,0 5,0"])
def test_the_comments_of_leapfrog_give_the_size_of_scattered_blocks(load, size):
    kept = [0, 4, 12, 16]
    blocks = rows(kept, CORNER + LOCAL[kept] @ axes_of(70), GRADES[kept])
    found = load(LEAPFROG.replace("10 20 5", size) + blocks)
    assert (found.volumes.sum(), set(found.points["grid_angle"])) == (4000, {70})
    assert not found.warnings


def test_the_faces_of_the_blocks_give_their_sizes(load):
    faces = np.array([(0, 10, 0, 10, 0, 10), (10, 20, 0, 10, 0, 4), (10, 20, 0, 10, 4, 10)])
    centres = (faces[:, ::2] + faces[:, 1::2]) / 2
    found = load("x,y,z,xmin,xmax,ymin,ymax,zmin,zmax,au\n" + rows(centres, faces, [1, 2, 7]))
    assert_array_equal(found.volumes, [1000, 400, 600])
    assert_allclose(raster_of(found["OUTPUT"]), [[[1, 5]]])


def test_thickening_layers_are_read_as_from_a_ubc_mesh(load, run, files, tmp_path):
    found = load(files / "thickening_layers.xyz", FIELDS="Resistivity")
    assert_array_equal(found.points["size_z"], np.repeat([4, 5, 6, 8], 4))
    (tmp_path / "mesh").write_text("2 2 4\n0 0 0\n2*5\n2*5\n4 5 6 8\n")
    (tmp_path / "values").write_text(("100\n" * 4 + "101\n" * 4) * 2)
    mesh = run(
        "importblockmodel", INPUT=str(tmp_path / "values"), MESH=str(tmp_path / "mesh"), KEEP_PADDING=True, **OUTPUTS
    )
    assert_allclose(raster_of(found["OUTPUT"]), raster_of(mesh["OUTPUT"]))
    assert_allclose(cells_of(found["OUTPUT"]), cells_of(mesh["OUTPUT"]))


def test_a_padded_mesh_as_centres(load):
    widths = [np.array([40.0, 20, 10, 10, 10, 20, 40]), np.array([15.0, 10, 10, 10, 15]), np.array([9.0, 6, 4, 4, 4])]
    middles = [np.cumsum(axis) - axis / 2 for axis in widths]
    centres, sizes = (np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3) for axes in (middles, widths))
    found = load("x,y,z,res\n" + rows(CORNER + centres, np.ones(len(centres))))
    assert_allclose(found.volumes, sizes.prod(axis=1))
    assert "unevenly spaced" in found.warnings


SPLIT_BENCH = np.array(
    [
        (x, y, z, volume)
        for x in range(5, 60, 10)
        for y in range(5, 60, 10)
        for z, volume in ((7.5, 1500), (22.5, 1500), (32.5, 500), (37.5, 500), (42.5, 500))
    ]
)


@pytest.mark.parametrize("name", ["volume", "VOLUME", "Block Vol (m3)"])
def test_sub_blocks_take_their_heights_from_their_volumes(load, run, name):
    found = load(f"x,y,z,{name},cu\n" + rows(SPLIT_BENCH, constants=",1"))
    for output in OUTPUTS:
        assert_allclose(tonnes_and_metal(run, [found[output]], "cu"), (405_000, 4050))


def test_a_guess_that_the_tonnes_contradict_is_doubted(load):
    tonnes = 2.5 * SPLIT_BENCH[:, 3]
    found = load("x,y,z,tonnes,density\n" + rows(SPLIT_BENCH[:, :3], tonnes, constants=",2.5"))
    assert "'tonnes' adds up to 405,000" in found.warnings
    assert not load("x,y,z,tonnes,density\n" + rows(LOCAL, constants=",2500,2.5")).warnings


def test_a_guess_that_leaves_gaps_is_doubted(load):
    assert "gaps through the whole model along Z" in load("x,y,z,cu\n" + rows(SPLIT_BENCH)).warnings


@pytest.mark.parametrize("parts", [3, 5])
def test_parents_among_an_odd_number_of_sub_blocks_are_doubted(load, parts):
    """Every centre lies on the grid of the sub-blocks, and every line of that grid has blocks."""
    split = LOCAL[:, 0] < 20
    offsets = np.outer(np.arange(parts) - parts // 2, (0, 0, SIZE[2] / parts))
    centres = np.r_[LOCAL[~split], (LOCAL[split, None] + offsets).reshape(-1, 3)]
    assert "12 blocks stand alone" in load("x,y,z,cu\n" + rows(centres, constants=",1")).warnings


@pytest.mark.parametrize("sizes", [True, False])
def test_volumes_of_parts_of_blocks_are_reported(load, sizes):
    volumes = np.r_[400, np.full(23, 1000)]
    text = "x,y,z,volume,cu" + ",dx,dy,dz" * sizes + "\n" + rows(LOCAL, volumes, GRADES, constants=",10,20,5" * sizes)
    assert "adds up to 23,400, and the blocks to 24,000" in load(text).warnings


@pytest.mark.parametrize("name", ["proportion", "Proportion", "PROPORTION", "PROPORTION_1"])
def test_proportions_in_any_letter_case(load, run, name):
    text = f"X,Y,Z,DX,DY,DZ,CU,{name}\n" + rows(LOCAL, SIZES, constants=",1,0.4")
    found = load(text, FIELDS="cu", OUTPUT_PROPORTION=TEMPORARY)
    assert_allclose(tonnes_and_metal(run, [found["OUTPUT_POINTS"]], "CU"), (24_000, 240))
    assert_allclose(
        tonnes_and_metal(run, [found["OUTPUT"]], "CU", PROPORTIONS=found["OUTPUT_PROPORTION"]), (24_000, 240)
    )


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (DATAMINE + rows(LOCAL, SIZES, GRADES, constants=",0,0,0,9,9,9,30,20,0,3,1,3"), {}, "tilted by 20°"),
        (DATAMINE + rows(LOCAL, SIZES, GRADES, constants=",0,0,0,9,9,9,30,0,0,3,1,3"), {"ROTATION": 5}, "states a rot"),
        (LEAPFROG.replace("dip: 0", "dip: 35") + rows(GRADES, LOCAL, GRADES), {}, "tilted by 35°"),
        (
            "x,y,z,volume,cu\n" + rows(LOCAL, 3 * SIZES.prod(axis=1), GRADES),
            {},
            "24,000, but its volumes add up to 72,",
        ),
    ],
    ids=["Datamine dips", "two rotations", "Leapfrog dips", "volumes"],
)
def test_contradictions_and_tilts_are_refused(load, text, settings, message):
    with pytest.raises(QgsProcessingException, match=message):
        load(text, **settings)


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        ("model.dm", b"\0\1\2" * 700, "is a Datamine file.*as CSV"),
        ("model.bmf", b"TBMS2.0\0" * 9, "is a Vulcan block model.*as CSV"),
        ("model.mdl", b"\0\1\2" * 700, "is a Surpac block model.*as CSV"),
        ("model.omf", b"PK\3\4" * 9, "is an OMF 2 file.*as OMF 1"),
        ("model.geoh5", b"\x89HDF\r\n", "Geoscience ANALYST"),
    ],
    ids=lambda value: value if str(value).startswith("model.") else "",
)
def test_formats_that_are_not_read_are_named(load, tmp_path, name, start, message):
    (tmp_path / name).write_bytes(start)
    with pytest.raises(QgsProcessingException, match=message):
        load(tmp_path / name)
