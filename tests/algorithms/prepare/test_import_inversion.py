"""Res2DInv exports, in their true places."""

import numpy as np
import processing
import pytest
from osgeo import osr
from qgis.core import (
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelParameter,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsVectorLayer,
)

from support.inversions import CHARGE, DEPTH, END, LEVEL, OHMS, TAPED, export, hill, line_layer, table
from support.layers import TEMPORARY, point_layer, shape_layer, table_of, write_tif

START = np.array([500_000.0, 4_000_000.0])


def at(east, north):
    return np.add(START, (east, north))


EAST = [START, at(END, 0)]
TRUE = np.c_[START[0] + LEVEL, np.full(len(LEVEL), START[1]), hill(LEVEL) - DEPTH]


@pytest.fixture
def imported(run, tmp_path):
    """Imports texts by file name, on the line over the hill unless others are given."""

    def go(files, **given):
        files = files if isinstance(files, dict) else {"L1.xyz": files}
        for name, text in files.items():
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        given = {"INPUT": [str(tmp_path / name) for name in files], "LINES": line_layer({"L1": EAST}), **given}
        results = run("importinversion", **given, OUTPUT=TEMPORARY)
        return table_of(results["OUTPUT"]), results

    return go


@pytest.fixture
def ground(tmp_path):
    heights = np.tile(hill(np.arange(-50, 400, 2) + 1.0), (10, 1))
    return write_tif(tmp_path / "ground.tif", heights, START[0] - 50, START[1] + 10, 2)


def assert_true(cells, within=0.001, true=TRUE):
    np.testing.assert_allclose(cells["xyz"], true, rtol=0, atol=within)
    np.testing.assert_allclose(cells["resistivity"], OHMS)
    np.testing.assert_allclose(cells["chargeability"], CHARGE)


@pytest.mark.parametrize("azimuth", [0, 37, 90, 180, 251])
def test_the_real_export_gives_its_342_cells_on_a_line_of_any_direction(run, shared, azimuth):
    path = shared / "data/formats/res2dinv.xyz"
    x, depth, ohms, _, phase = np.loadtxt(path, skiprows=6, max_rows=342).T
    step = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    lines = line_layer({"res2dinv": [START, START + 66 * step]})
    results = run("importinversion", INPUT=str(path), LINES=lines, OUTPUT=TEMPORARY)
    cells = table_of(results["OUTPUT"])
    np.testing.assert_allclose(cells["xyz"], np.c_[START + np.outer(x, step), 519 + depth], rtol=0, atol=0.011)
    assert (cells["resistivity"].tolist(), cells["chargeability"].tolist()) == (ohms.tolist(), phase.tolist())
    # One electrode stands 5 cm above the others.
    np.testing.assert_allclose(np.c_[cells["distance"], cells["depth"]], np.c_[x, -depth], atol=0.03)
    assert cells["width"] == pytest.approx(2, abs=0.01) and cells["height"][[0, -1]] == pytest.approx([0.68, 0.81])
    assert (set(cells["ip_unit"]), set(cells["line"]), results.warnings) == ({"mrad"}, {"res2dinv"}, "")
    assert "table 2 of 10" in results.log and "horizontal distances and elevations" in results.log


@pytest.mark.parametrize(
    ("tables", "within"),
    [
        ("depth elevation ground electrodes data taped", 0.001),
        ("data taped electrodes elevation depth", 0.001),
        ("elevation", 0.001),
        # The rest have the hill only as straight pieces between the electrodes.
        ("depth ground", 0.5),
        ("depth electrodes", 0.5),
        ("depth ground taped", 0.5),
        ("taped", 0.9),
    ],
)
def test_any_set_of_tables_puts_the_cells_under_a_steep_hill(imported, tables, within):
    cells, results = imported(export(tables))
    assert_true(cells, within)
    assert cells["depth"] == pytest.approx(DEPTH, abs=0.5)
    assert results.warnings == ""
    # On the map the cells are narrower on a slope, so that they still meet.
    assert cells["width"][1:27] == pytest.approx((LEVEL[2:28] - LEVEL[:26]) / 2, abs=0.2)
    assert np.abs(TAPED - LEVEL).max() > 25


def test_a_file_without_topography_is_measured_along_the_ground_of_the_raster(imported, ground):
    cells, results = imported(export("depth"), TOPOGRAPHY=ground)
    assert_true(cells, 0.1)
    assert results.warnings == ""
    lines = line_layer({"L1": [START, at(300, 0)]})
    assert "tick HORIZONTAL" in imported(export("depth"), TOPOGRAPHY=ground, LINES=lines)[1].warnings
    cells, results = imported(export("depth"), TOPOGRAPHY=ground, LINES=lines, HORIZONTAL=True)
    assert_true(cells, 0.02, np.c_[START[0] + TAPED, TRUE[:, 1], hill(TAPED) - DEPTH])
    assert results.warnings == ""


def test_the_elevations_of_a_line_stand_for_the_topography(imported):
    slope = line_layer({"L1": [(*START, 100), (*at(0, -240), 280)]})
    true = np.c_[np.full(len(TAPED), START[0]), START[1] - 0.8 * TAPED, 100 + 0.6 * TAPED - DEPTH]
    assert_true(imported(export("depth"), LINES=slope)[0], true=true)
    for lines in (EAST, [(*end, 0) for end in EAST]):
        with pytest.raises(QgsProcessingException, match=r"topography is missing. Give TOPOGRAPHY"):
            imported(export("depth"), LINES=line_layer({"L1": lines}))


def test_a_bent_line_is_followed_round_its_corners(imported):
    corners = [START, at(60, 80), at(60, 80), at(60, 30), at(60 - (END - 150), 30)]
    lines = line_layer({"L1": corners})
    shape = next(lines.getFeatures()).geometry()
    plan = [(point.x(), point.y()) for point in (shape.interpolate(one).asPoint() for one in LEVEL)]
    cells, results = imported(export(), LINES=lines)
    assert_true(cells, true=np.c_[plan, TRUE[:, 2]])
    assert (cells["distance"], results.warnings) == (pytest.approx(LEVEL, abs=1e-3), "")


@pytest.mark.parametrize("first", [20, 1000, -150])
@pytest.mark.parametrize("tables", ["depth elevation electrodes", "depth"])
def test_a_line_as_long_as_the_survey_starts_at_its_first_electrode(imported, ground, first, tables):
    cells, results = imported(export(tables, first=first), TOPOGRAPHY=ground)
    assert_true(cells, 0.1)
    assert results.warnings == ""


def test_a_longer_line_starts_at_zero_or_at_its_start_station(imported):
    cells, results = imported(export(first=100), LINES=line_layer({"L1": [at(-100, 0), EAST[1]]}))
    assert_true(cells)
    assert results.warnings == ""
    longer = {"L1": [at(-40, 0), at(900, 0)]}
    assert "field start_station" in imported(export(first=100), LINES=line_layer(longer))[1].warnings
    cells, results = imported(export(first=100), LINES=line_layer(longer, start_station=60))
    assert_true(cells)
    assert results.warnings == ""


def test_elevations_that_disagree_with_the_ground_are_told_and_moved(imported, ground):
    assert imported(export(), TOPOGRAPHY=ground)[1].warnings == ""
    local = export(datum=100 - hill(0))
    assert "may be local" in imported(local)[1].warnings
    surveyed = line_layer({"L1": [(*EAST[0], hill(0)), (*EAST[1], hill(END))]})
    for given, within in (({"TOPOGRAPHY": ground}, 0.5), ({"LINES": surveyed}, 0.001)):
        cells, results = imported(local, **given)
        assert_true(cells, within)
        assert "may be local" in results.warnings
    assert (
        "runs the other way" in imported(export(), TOPOGRAPHY=ground, LINES=line_layer({"L1": EAST[::-1]}))[1].warnings
    )
    moved = line_layer({"L1": np.add(EAST, (-30, 0))})
    assert "differs in shape" in imported(export(), TOPOGRAPHY=ground, LINES=moved)[1].warnings


def test_a_topography_that_misses_the_line(imported, ground):
    away = line_layer({"L1": np.add(EAST, (0, 500))})
    with pytest.raises(QgsProcessingException, match="TOPOGRAPHY has no elevation above 112 of the 112 cells"):
        imported(export("depth"), TOPOGRAPHY=ground, LINES=away)
    cells, results = imported(export(), TOPOGRAPHY=ground, LINES=away)
    assert_true(cells, true=np.add(TRUE, (0, 500, 0)))
    assert "The ground in the file is used there" in results.warnings and "agrees" not in results.log
    beyond = line_layer({"L1": [at(125, 0), at(425, 0)]})
    cells, results = imported(export("depth"), TOPOGRAPHY=ground, LINES=beyond, HORIZONTAL=True)
    assert cells["xyz"][:, 2].min() == pytest.approx(781, abs=0.01) and "nearest elevation" in results.warnings


def test_feet_in_the_file_or_on_the_map(imported):
    feet = export(scale=1 / 0.3048)
    with pytest.raises(QgsProcessingException, match=r"longer than its line.*feet and metres.*FILE_UNIT"):
        imported(feet)
    assert_true(imported(feet, FILE_UNIT=2)[0])
    assert_true(imported(feet.replace("X  ", "X (ft)  "))[0])
    cells, results = imported(export(), LINES=line_layer({"L1": np.divide(EAST, 0.3048)}, "EPSG:2222"))
    assert_true(cells, 0.01, TRUE / 0.3048)
    assert (set(cells["crs_unit"]), results.warnings) == ({"ft"}, "")


@pytest.mark.parametrize("code", [4326, 3857])
def test_lines_in_degrees_or_web_mercator_keep_true_distances(imported, ground, code):
    systems = [osr.SpatialReference(), osr.SpatialReference()]
    for system, number in zip(systems, (32633, code)):
        system.ImportFromEPSG(number)
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    ends = np.array(osr.CoordinateTransformation(*systems).TransformPoints(np.array(EAST).tolist()))[:, :2]
    lines = line_layer({"L1": ends}, f"EPSG:{code}")
    assert_true(imported(export(), LINES=lines, CRS="EPSG:32633")[0])
    assert_true(imported(export(), LINES=lines, TOPOGRAPHY=ground)[0])
    cells, results = imported(export(), LINES=lines)
    assert np.hypot(*(cells["xyz"] - cells["xyz"][0])[:, :2].T) == pytest.approx(LEVEL - LEVEL[0], abs=0.01)
    assert not results["OUTPUT"].crs().isGeographic() and results.warnings == ""


@pytest.mark.parametrize(
    "text",
    [
        "line,x_start,y_start,x_end,y_end\nL1,{0},{1},{2},{1}",
        "Survey of 2021\nProfile;X1;Y1;X2;Y2\n1;{0};{1};{2};{1}",
        "x0,y0,x1,y1,what\n{0},{1},{2},{1},Hill",
        "Name\tStartEasting_MGA\tStartNorthing_MGA\tEndEasting_MGA\tEndNorthing_MGA\nl1\t{0}\t{1}\t{2}\t{1}",
        "line,xstart,ystart,xend,yend,from_station,to_station\nL1,{2},{1},{0},{1},300,0",
        "line,east,north\nL1,{0},{1}\nL1,500100,{1}\nL1,{2},{1}",
        "line,station,x,y\nL1,300,{2},{1}\nL1,0,{0},{1}",
        'WKT,line\n"LINESTRING ({0} {1},{2} {1})",L1',
    ],
)
def test_a_table_gives_the_ends_or_the_vertices_under_any_usual_headers(imported, tmp_path, text):
    (tmp_path / "lines.csv").write_text(text.format(*START, START[0] + END))
    cells, results = imported(export(), LINES=str(tmp_path / "lines.csv"), CRS="EPSG:32633")
    assert_true(cells)
    assert (results["OUTPUT"].crs().authid(), results.warnings) == ("EPSG:32633", "")


def pegged(tmp_path, stations, header="station"):
    """A table of the line's vertices, from its east end to its west end."""
    rows = [f"L1;{peg};{START[0] + x};{START[1]}" for peg, x in zip(stations.split(";"), (END, 150, 100, 0))]
    (tmp_path / "pegs.csv").write_text("\n".join([f"line;{header};x;y", *rows]))
    return {"LINES": str(tmp_path / "pegs.csv"), "CRS": "EPSG:32633"}


@pytest.mark.parametrize(
    ("stations", "first", "header"),
    [
        ("3+00;1+50;1+00;0+00", 0, "station"),
        ("300E;150 E;100e;BL", 0, "Stn"),
        ("1+50N;0+00;0+50S;1+50S", -150, "station"),
        ("0;150W;200W;300W", -300, "Estación"),
        ("1+300,5;1+150;1+100;1+000,0", 1000, "chainage"),
        ("300;;;0", 0, "distance (m)"),
        ("31;17;12;1", 0, "Station No"),
        ("0;0;0;0", 0, "start_station"),
    ],
)
def test_stations_as_they_are_written_on_pegs_give_the_direction(imported, tmp_path, stations, first, header):
    cells, results = imported(export(first=first), **pegged(tmp_path, stations, header))
    assert_true(cells, true=np.c_[START[0] + END - LEVEL, TRUE[:, 1:]] if header == "start_station" else TRUE)
    assert results.warnings == ""


def test_stations_that_give_no_direction_are_told(imported, tmp_path):
    for stations, words in (("S4;S3;S2;S1", "cannot be read, such as 'S4'"), (";150;;", "have no station")):
        assert words in imported(export(), **pegged(tmp_path, stations))[1].warnings
    cells, results = imported(export(), **pegged(tmp_path, "#REF!;150;100;0"))
    assert_true(cells)
    assert "1 of 4 stations" in results.warnings


def test_the_stations_of_a_drawn_line_may_fall(imported):
    assert_true(imported(export(), LINES=line_layer({"L1": EAST[::-1]}, start_station=300, end_station=0))[0])


def test_stations_that_are_counted_from_elsewhere_are_named_as_the_cause(imported, tmp_path):
    words = "count their stations differently: LINES starts at station"
    with pytest.raises(QgsProcessingException, match=f"{words} 100, and the file runs from 0.0 to .*Give LINES the"):
        imported(export(), **pegged(tmp_path, "400;250;200;100"))
    warnings = imported(export(), **pegged(tmp_path, "320;170;120;20"))[1].warnings
    assert words in warnings and "longer" not in warnings


@pytest.mark.parametrize("tables", ["depth elevation electrodes", "elevation"])
@pytest.mark.parametrize("count", [4, 9])
def test_the_elevations_of_a_line_show_its_direction_as_a_raster_does(imported, tables, count):
    along = np.linspace(0, END, count)
    vertices = np.c_[START[0] + along, np.full(count, START[1]), hill(along)]
    tilted = vertices + np.outer(along - END / 2, (0, 0, 0.2))
    for points, words in ((vertices, ""), (vertices[::-1], "runs the other way"), (tilted, "differs in shape")):
        warnings = imported(export(tables), LINES=line_layer({"L1": points}))[1].warnings
        assert words in warnings and bool(words) == bool(warnings)


def test_other_layers_of_lines(imported, tmp_path):
    whole = f"(500000 4000000, 500100 4000000), (500100 4000000, {500_000 + END} 4000000)"
    for lines in (shape_layer("MultiLineString", [f"MULTILINESTRING({whole})"]), point_layer(EAST, line=["L1"] * 2)):
        cells, results = imported(export(), LINES=lines)
        assert_true(cells)
        assert (set(cells["line"]), results.warnings) == ({"L1"}, "")
    (tmp_path / "lines.csv").write_text("line,a,b\nL1,1,2\n")
    refused = {
        "not one unbroken line": shape_layer("MultiLineString", ["MULTILINESTRING((0 0, 99 0), (150 0, 270 0))"]),
        "has no lines": shape_layer("Polygon", ["POLYGON((0 0, 9 0, 0 9, 0 0))"]),
        "no field with the names": shape_layer("LineString", ["LINESTRING(0 0, 270 0)"] * 2),
        "Name its columns line, x_start": str(tmp_path / "lines.csv"),
        "only local coordinates. Give LINES": None,
    }
    for message, lines in refused.items():
        with pytest.raises(QgsProcessingException, match=message):
            imported(export(), LINES=lines)


def test_many_files_find_their_lines_and_the_rest_are_told(imported):
    lines = line_layer({name: np.add(EAST, (0, 100 * row)) for row, name in enumerate(["1", "10", "Hill", "7"])})
    other = export(unit="mrad").replace("Hill", "Other")
    cells, results = imported(
        {"L10.xyz": other, "line_01.xyz": export(), "a.xyz": export(), "L3.xyz": other}, LINES=lines
    )
    assert sorted(set(zip(cells["line"], cells["xyz"][:, 1] - START[1], cells["ip_unit"]))) == [
        ("1", 0, "mV/V"),
        ("10", 100, "mrad"),
        ("Hill", 200, "mV/V"),
    ]
    for words in ("No line has the name of 'L3.xyz'", "no matching file, and so no cells: '7'", "mV/V and mrad"):
        assert words in results.warnings
    assert "though their names differ" in imported({"L2.xyz": other})[1].warnings
    with pytest.raises(QgsProcessingException, match=r"No line has the name of 'L2.xyz'. The lines are named 'L1'"):
        imported({"L2.xyz": other}, LINE_FIELD="name")
    with pytest.raises(QgsProcessingException, match="give the same property for line 'L1'"):
        imported({"L1.xyz": other, "L1_ip.xyz": other})


def test_a_file_that_does_not_fit_its_line(imported):
    def on_line(length):
        return imported(export(), LINES=line_layer({"L1": [START, at(length, 0)]}))

    with pytest.raises(QgsProcessingException, match=r"longer than its line. Draw the line from the first electrode"):
        on_line(END / 2)
    for length, words in ((END - 15, "continued straight on"), (2 * END, "much shorter"), (END - 3, "")):
        cells, results = on_line(length)
        assert_true(cells)
        assert words in results.warnings and bool(words) == bool(results.warnings)


def test_the_two_properties_may_be_in_two_files(imported):
    ohms = table(["X Elevation Resistivity"], LEVEL, TRUE[:, 2], OHMS)
    charge = table(["X Elevation Chargeability (ms)"], LEVEL[:84], TRUE[:84, 2], CHARGE[:84])
    cells, results = imported({"L1_ip.xyz": charge, "L1_res.xyz": ohms})
    np.testing.assert_allclose(np.c_[cells["xyz"], cells["resistivity"]], np.c_[TRUE, OHMS], rtol=0, atol=1e-3)
    np.testing.assert_allclose(cells["chargeability"], np.where(DEPTH < 19, CHARGE, np.nan))
    assert "28 of the 112 cells of line 'L1' have no chargeability" in results.warnings


def test_input_is_one_path_or_many_from_a_script_or_a_model(run, tmp_path):
    paths = [str(tmp_path / name) for name in ("L1.xyz", "L2.csv", "L3.xyz")]
    for path in paths:
        with open(path, "w") as file:
            file.write(export("elevation"))
    lines = line_layer(dict.fromkeys(["L1", "L2", "L3"], EAST))
    for given, count in ((paths[0], 1), (paths, 3), (";".join(paths[:2]), 2)):
        assert (
            run("importinversion", INPUT=given, LINES=lines, OUTPUT=TEMPORARY)["OUTPUT"].featureCount() == 112 * count
        )
    with pytest.raises(QgsProcessingException, match="INPUT"):
        run("importinversion", INPUT=";".join(paths), LINES=lines, OUTPUT=paths[1])

    model, step = QgsProcessingModelAlgorithm(), QgsProcessingModelChildAlgorithm("orekrige:importinversion")
    several = QgsProcessingParameterMultipleLayers("SEVERAL", "", QgsProcessing.SourceType.TypeFile)
    for parameter in (several, QgsProcessingParameterFile("ONE")):
        model.addModelParameter(parameter, QgsProcessingModelParameter(parameter.name()))
    sources = QgsProcessingModelChildParameterSource
    step.addParameterSources("INPUT", [sources.fromModelParameter(name) for name in ("SEVERAL", "ONE")])
    step.addParameterSources("LINES", [sources.fromStaticValue(lines)])
    step.addParameterSources("OUTPUT", [sources.fromStaticValue(str(tmp_path / "cells.gpkg"))])
    model.addChildAlgorithm(step)
    processing.run(model, {"SEVERAL": paths[:2], "ONE": paths[2]})
    layer = QgsVectorLayer(str(tmp_path / "cells.gpkg"))
    assert (layer.featureCount(), layer.renderer().classAttribute()) == (336, "chargeability")
    assert layer.renderer().orderByEnabled()
