"""The forms that inversion files take: versions, units, 3D grids and UBC models."""

import re

import numpy as np
import pytest

from orekrige.core.geophysics.importing import SurveyFiles
from orekrige.core.geophysics.inversions import ImportSettings
from orekrige.core.geophysics.survey_lines import SurveyLine
from orekrige.core.geophysics.units import ChargeabilityUnit, ResistivityUnit
from orekrige.core.runtime.log import Log, OreKrigeError

X, DEPTH = (grid.ravel() for grid in np.meshgrid([15.0, 25, 35, 45], [2.0, 7, 14]))
OHMS, CHARGE = 1000 + 10 * X + DEPTH, X / 10 + DEPTH
TRUE = np.c_[0.6 * X, 0.8 * X, 500 - DEPTH, OHMS, CHARGE]


def level(points):
    return np.full(len(points), 500.0)


def line(name="L1", length=60.0):
    return SurveyLine(name, np.array([(0, 0, np.nan), (0.6 * length, 0.8 * length, np.nan)]))


def rows(*columns):
    return "".join("".join(f"{cell:16.6f}" for cell in row) + "\n" for row in zip(*columns))


@pytest.fixture
def read(tmp_path):
    def go(files, lines=None, topography=level, **settings):
        files, log = files if isinstance(files, dict) else {"L1.xyz": files}, Log()
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        survey = SurveyFiles([tmp_path / name for name in files])
        cells = survey.cells([line()] if lines is None else lines, topography, ImportSettings(**settings), log)
        cells["all"] = np.c_[cells["points"], cells["resistivity"], cells["chargeability"]]
        return cells, "\n".join(log.warnings)

    return go


TITLE = "/Name of survey line is Höhe GPS layer\n/Number of blocks is 12\n/The I.P. is given with units in msec\n"
PLAIN = TITLE + "/ X Depth Resistivity Conductivity I.P.\n" + rows(X, -DEPTH, OHMS, 1 / OHMS, CHARGE)
FORMS = {
    "plain": PLAIN,
    "depths above zero": PLAIN.replace("-", " "),
    "depths named Z": PLAIN.replace("-", " ").replace("Depth", "Z"),
    "depths named elevation": PLAIN.replace("Depth", "Elevation"),
    "decimal commas": re.sub(r"(?<=\d)\.", ",", PLAIN),
    "semicolons": re.sub(r"(?<=\d) +(?=[-\d])", ";", re.sub(r"(?<=\d)\.", ",", PLAIN)),
    "commas": re.sub(r"(?<=\d) +(?=[-\d])", ",", PLAIN),
    "thousands": re.sub(r" 1(\d\d\d)\.", r" 1,\1.", PLAIN),
    "a remark among the rows": re.sub(r"(?m)^(?= +15.000000 +-7)", "/ Checked from here\n", PLAIN),
    "joined numbers": re.sub(r" +-", "-", PLAIN),
    "Windows": PLAIN.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "UTF-16": PLAIN.encode("utf-16"),
    "bare units": PLAIN.replace("X Depth Resistivity Conductivity", "X m Depth m Resistivity ohm.m Conductivity S/m"),
    "resolution": TITLE + "/X Depth Resistivity I.P. Reso. Reso. Index\n" + rows(X, DEPTH, OHMS, CHARGE, X, X),
    "another order": "IP_ms,Z,X,Cond (mS/m)\n" + rows(CHARGE, -DEPTH, X, 1000 / OHMS),
    "a logarithm": TITLE + "/X Depth log10 Res (ohm.m) I.P.\n" + rows(X, DEPTH, np.log10(OHMS), CHARGE),
    "ground at zero": PLAIN + "/At each electrode.\n/X-Location Elevation\n" + rows([0, 30, 60], [0, 0, 0]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_an_export_gives_the_same_cells(read, form):
    cells, warnings = read(FORMS[form])
    np.testing.assert_allclose(cells["all"], TRUE, rtol=1e-5)
    assert (set(cells["ip_unit"]), warnings) == ({"ms"}, "")


def test_the_depth_is_below_the_ground_where_the_program_has_flattened_the_deep_layers(read):
    z = np.where(DEPTH == 14, 486, 500 + X / 10 - DEPTH)
    text = PLAIN + "/X is horizontal, and not the surface distance.\n/X Elevation Resistivity\n" + rows(X, z, OHMS)
    cells, _ = read(text, topography=None)
    assert cells["depth"] == pytest.approx(500 + X / 10 - z) and cells["chargeability"] == pytest.approx(CHARGE)


def test_the_two_ends_of_a_line_show_that_it_is_drawn_backwards_on_a_slope(read):
    text = PLAIN + "/X Elevation Resistivity\n" + rows(X, 510 + X / 2 - DEPTH, OHMS)
    ends = np.array([(0, 0, 510), (36, 48, 540.0)])
    assert read(text, [SurveyLine("L1", ends)], None)[1] == ""
    assert "runs the other way" in read(text, [SurveyLine("L1", ends[::-1])], None)[1]


def test_units_are_stated_or_given_and_never_guessed(read):
    bare = "/X Depth Resistivity I.P.\n" + rows(X, DEPTH, OHMS, CHARGE / 1000)
    cells, warnings = read(bare)
    assert cells["chargeability"] == pytest.approx(CHARGE / 1000) and set(cells["ip_unit"]) == {""}
    assert "does not state the unit" in warnings and "If it is a fraction" in warnings
    cells, warnings = read(bare, chargeability_unit=ChargeabilityUnit.FRACTION)
    assert (cells["chargeability"], set(cells["ip_unit"]), warnings) == (pytest.approx(CHARGE), {"mV/V"}, "")
    cells, warnings = read(PLAIN, chargeability_unit=ChargeabilityUnit.MRAD, resistivity_unit=ResistivityUnit.S_PER_M)
    assert cells["all"] == pytest.approx(TRUE) and "states its chargeability in ms, but it is read as mrad" in warnings
    cells, warnings = read(PLAIN.replace("with units in msec", "in terms of Percent Frequency Effect"))
    assert np.isnan(cells["chargeability"]).all() and "not a chargeability" in warnings


def test_numbers_that_did_not_fit_their_column(read):
    text = "/X Depth Resistivity Conductivity\n" + rows(X, DEPTH, OHMS, 1 / OHMS)
    text = text.replace("1152.000000        0.000868", "0.00 250.0").replace("1252.000000        0.000799", "**** 0.0")
    cells, warnings = read(text)
    np.testing.assert_allclose(cells["resistivity"], [0.004, np.nan, *OHMS[2:]])
    assert "1 of the 12 cells of line 'L1' have no resistivity" in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN[: PLAIN.rindex("\n", 0, -1)], "declares 12 cells, but it lists 11"),
        (PLAIN[:-20], "Line 16 of 'L1.xyz' should have 5 numbers"),
        ("X Depth Resistivity\n5 1 80\n#REF! 1 90\n25 1 70\n", "Line 3 of 'L1.xyz' should have 3 numbers"),
        ("X,Depth,Resistivity\nabout 5,1,80\n15,1,90\n25,1,70\n", "Line 2 of 'L1.xyz' should have 3 numbers"),
        (PLAIN.replace("-2.0", "2.0"), "both above and below zero"),
        ("/X Depth Resistivity\n" + rows(X, 500 - DEPTH, OHMS), "name that column Elevation"),
        (PLAIN.replace("Resistivity Conductivity", "log Resistivity Other"), "base or unit is not stated"),
        ("Line 1\n5.0\n3\n2\n0\n0\n0 5 1 80\n5 5 1 90\n", r"data \(.dat\)"),
        ("4 4 4\n0 0 40\n4*10\n4*10\n4*10\n", "no table of model cells"),
    ],
)
def test_a_bad_export_is_refused_with_its_cause(read, text, message):
    with pytest.raises(OreKrigeError, match=message):
        read(text)


GRID = np.stack(np.meshgrid([2.0, 7], [5.0, 15, 25], [5.0, 15, 25, 35], indexing="ij")[::-1], -1).reshape(-1, 3)
ON_MAP = GRID[:, :2] @ [(0.6, 0.8), (-0.8, 0.6)]


def test_a_local_3d_grid_has_the_line_as_its_x_axis(read):
    header, layers = "/X Y Depth Resistivity\n", [rows(*layer.T, layer[:, 0] + 50) for layer in np.split(GRID, 2)]
    for text in (header + "".join(layers), f"/Layer 1\n{header}{layers[0]}/Layer 2\n{layers[1]}"):
        cells, warnings = read(text)
        assert cells["all"][:, :4] == pytest.approx(np.c_[ON_MAP, 500 - GRID[:, 2], GRID[:, 0] + 50])
        assert (set(cells["width"]), warnings) == ({10}, "")
    with pytest.raises(OreKrigeError, match="that line is bent"):
        read(text, [SurveyLine("L1", np.array([(0, 0, 0), (20, 0, 0), (20, 20, 0.0)]))])
    assert "give its X axis" in read(text, [])[1]


def test_map_coordinates_need_no_line(read):
    true = np.c_[np.add(ON_MAP, (500_000, 4_000_000)), 300 + GRID[:, 0] / 5 - GRID[:, 2], GRID[:, 0] + 50]
    at_grid = SurveyLine("L1", np.array([(500_000, 4_000_000, np.nan), (500_024, 4_000_032, np.nan)]))
    for lines in ([], [at_grid]):
        cells, warnings = read("/X Y Elevation Resistivity\n" + rows(*true.T), lines, None)
        assert (cells["all"][:, :4], warnings) == (pytest.approx(true, abs=1e-5), "")
    with_gps = PLAIN + "/The true or GPS coordinates.\n/X Y Elevation Resistivity\n" + rows(*(TRUE[:, :4] + 9).T)
    cells, _ = read(with_gps, [], None)
    assert cells["points"] == pytest.approx(TRUE[:, :3] + 9) and cells["distance"] == pytest.approx(X)
    assert read(with_gps)[0]["all"] == pytest.approx(TRUE)


# The core is 8 × 6 cells of 25 × 10, from -100 to 100. Two columns on each side and two rows below are padding.
MESH = "5\n-300 -150 1\n-100 1\n100 8\n150 1\n300 1\n\n3\n0 60 6\n90 1\n180 1\n"
MIDDLES, DOWN = np.meshgrid([-225, -125, *np.arange(-87.5, 100, 25), 125, 225], [*range(5, 60, 10), 75, 135])
IN_CORE = (np.abs(MIDDLES) < 100) & (DOWN < 60)
SIEMENS, ETA = 1 / (500 + MIDDLES + DOWN), 0.02 + DOWN / 1000 + MIDDLES / 1e5


def valley(along):
    return 640 - np.interp(along, [-100, 0, 100], [0, 32, 0])


def ubc(values):
    return "12 8\n" + "".join(" ".join(f"{cell:.9E}" for cell in row) + "\n" for row in values.reshape(-1, 6))


def ubc_cells(kept, z):
    along = MIDDLES[kept] + 100
    return np.c_[0.6 * along, 0.8 * along, z[kept], 1 / SIEMENS[kept], 1000 * ETA[kept]]


@pytest.mark.parametrize("ground", ["raster", "file", "mesh"])
def test_a_ubc_model_keeps_its_rectangular_core_without_the_air(read, ground):
    is_air = valley(MIDDLES) < 640 - DOWN
    files = {
        "L1.con": ubc(np.where(is_air, 2e-11, SIEMENS)),
        "L1.chg": ubc(np.where(is_air, -1e30, ETA)),
        "m.msh": MESH,
    }
    if ground == "file":
        files["topo.dat"] = "3 640\n-100 640\n0 608\n100 640\n"
    elif ground == "mesh":
        files["m.msh"] = MESH.replace("0 60 6\n90 1\n180", "-640 -580 6\n-550 1\n-460")
    topography = (lambda points: valley(points[:, 0] / 0.6 - 100)) if ground == "raster" else None
    cells, warnings = read(files, [line(length=200)], topography, chargeability_unit=ChargeabilityUnit.FRACTION)
    # The stairs of air give the top of the mesh only to within a part of a cell, which is 10 high.
    true = ubc_cells(IN_CORE & ~is_air, 640 - DOWN)
    np.testing.assert_allclose(cells["all"], true, rtol=0, atol=2.5 if ground == "raster" else 1e-5)
    assert np.ptp(cells["points"][:, 2] - true[:, 2]) < 1e-6 and cells["all"][:, 3:] == pytest.approx(true[:, 3:])
    assert (set(cells["width"]), set(cells["height"]), warnings) == ({25}, {10}, "")


def test_ubc_lines_in_folders_each_have_their_own_mesh_and_are_hung_below_the_ground(read):
    files = {"L1/dcinv2d.con": ubc(SIEMENS), "L1/ipinv2d_08.chg": ubc(ETA * 1000), "L1/dcinv2d.msh": MESH}
    files |= {"L2/model.res": ubc(1 / SIEMENS), "L2/mesh.txt": MESH.replace("0 60 6", "0 30 6")}
    cells, _ = read(files, [line(length=200), line("L2", 200)])
    assert cells["all"][cells["line"] == "L1"] == pytest.approx(ubc_cells(IN_CORE, 500 - DOWN))
    assert cells["all"][cells["line"] == "L2", :4] == pytest.approx(ubc_cells(IN_CORE, 500 - DOWN / 2)[:, :4])


def test_a_ubc_core_may_reach_beyond_the_electrodes(read):
    cells, warnings = read({"L1.con": ubc(SIEMENS), "L1.msh": MESH}, [line(length=150)])
    assert (cells["distance"], warnings) == (pytest.approx(MIDDLES[IN_CORE] + 75), "")
    # This core begins before station 0 and ends with the line. Its padding has two equal rows.
    mesh = "5\n-230 -80 1\n-30 1\n170 8\n220 1\n370 1\n2\n0 60 6\n260 2\n"
    cells, warnings = read({"L1.con": ubc(SIEMENS), "L1.msh": mesh}, [line(length=170)])
    assert (cells["distance"], warnings) == (pytest.approx(MIDDLES[IN_CORE] + 70), "")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"L1.con": ubc(SIEMENS)}, "needs its mesh"),
        (
            {"L1.con": ubc(SIEMENS), "a.msh": MESH.replace("100 8", "100 9")},
            "12 × 8 cells, but the mesh 'a.msh' has 13",
        ),
        ({"L1.con": ubc(SIEMENS), "a.msh": MESH, "b.msh": MESH}, "Several meshes fit"),
        ({"L1.con": ubc(SIEMENS)[:-16], "a.msh": MESH}, "it has 95 values"),
        ({"L1.con": ubc(SIEMENS), "a.msh": MESH[:-6]}, "not a whole UBC 2D mesh"),
        ({"L1.con": ubc(np.log(SIEMENS)), "a.msh": MESH}, "impossible as S/m"),
        ({"L1.mod": ubc(SIEMENS), "a.msh": MESH}, "does not say what it holds"),
        ({"a.msh": "4 4 4\n0 0 40\n4*10\n4*10\n4*10\n"}, "Import block model"),
        ({"a.msh": MESH}, "has no model"),
    ],
)
def test_bad_ubc_files_are_refused_with_their_cause(read, files, message):
    with pytest.raises(OreKrigeError, match=message):
        read(files, [line(length=200)])
