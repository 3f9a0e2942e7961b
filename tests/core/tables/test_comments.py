import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orekrige.core.runtime.log import Log, OreKrigeError
from support.tables import parse_table

ROWS = "500 700 12\n525 700 13\n500 800 14\n"
CSV = ROWS.replace(" ", ",")
GEOSOFT = (
    "/ XYZ EXPORT [01/02/2024]\n/ DATABASE [.\\survey.gdb]\n/\n/   X   Y   Res   Chg\n/==== ==== ==== ====\n/\n"
    "//Flight 3\n//Date 2024/01/02\nLine  100\n500 700 12 5\n525 700 13 *\n"
    "Tie 100\n500 800 14 7\nBase 2\n1 2 3 -1.0e32\n"
)


def parse(text):
    log = Log()
    return parse_table(text.encode(), "t", log), log


def numbers(table):
    return np.transpose([table.numbers(name, Log()) for name in table.columns if name != "line"])


@pytest.mark.parametrize(
    "text",
    [
        f"# x y res\n{ROWS}",
        f"#x y res\n{ROWS}",
        f"#x,y,res\n{CSV}",
        f"# x, y, res\n{ROWS}",
        f"# x y res\n{CSV}",
        f"#\tx\ty\tres\n{ROWS}".replace(" ", "\t"),
        f"% x y res\n{ROWS}",
        f"! x y res\n{ROWS}",
        f"; exported\n;\n; x y res\n{ROWS}",
        f"* x y res\n{ROWS}",
        f"' exported\n' x,y,res\n{CSV}",
        f"// x y res\n{ROWS}",
        f"# Columns: x y res\n{ROWS}",
        f'# made by hand\n# a 5" core, 1, 2, 3\n# x y res\n# levelled in May\n{ROWS}# the end\n',
        f"# x y res\n# m m ohm.m\n# ----- ----- -----\n{ROWS}",
        f"# made by hand\nx y res\n{ROWS}",
        f"# x is east and y is north\nx,y,res\n{CSV}",
        f"x y res\n=== === ===\n{ROWS}".replace("13\n", "13\n# the next day\n"),
        f"# x y res\n{ROWS}".replace("13\n", "13\n# x y res\n"),
        "# a long note\n" * 200 + f"# x y res\n{ROWS}",
        f"# survey,,\n# x,y,res\n{CSV}",
    ],
)
def test_comments_are_passed_over_and_may_hold_the_header(text):
    table, log = parse(text)
    assert list(table.columns) == ["x", "y", "res"]
    assert numbers(table).tolist() == [[500, 700, 12], [525, 700, 13], [500, 800, 14]]
    assert not log.warnings


@pytest.mark.parametrize("mark", ["", "# "])
def test_units_in_brackets_stay_with_their_names(mark):
    assert list(parse(f"{mark}X (m) Y (m) Res [ohm m]\n{ROWS}")[0].columns) == ["X (m)", "Y (m)", "Res [ohm m]"]


@pytest.mark.parametrize(
    "text", [GEOSOFT, GEOSOFT.replace("500 700 12 5\n525 700 13 *", "500\t700\t12\t5\n525 700 13 *")]
)
def test_geosoft_rows_keep_their_line_and_dummies_are_missing(text):
    table, log = parse(text)
    assert list(table.columns) == ["X", "Y", "Res", "Chg", "line"]
    assert table.columns["line"] == ["Line 100", "Line 100", "Tie 100", "Base 2"]
    assert_array_equal(table.numbers("Chg", log), [5, np.nan, 7, np.nan])


def test_lines_in_a_csv_file_are_kept_and_a_column_of_that_name_is_not_replaced():
    table, _ = parse("x,y,line\nLine 10,,\n1,2,a\nLine,20\n3,4,b\n")
    assert table.columns == {"x": ["1", "3"], "y": ["2", "4"], "line": ["a", "b"], "line_2": ["Line 10", "Line 20"]}
    assert parse("name,value\nLine,1\nTie,2\n")[0].columns["name"] == ["Line", "Tie"]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("#,x,y\n1,2,3\n2,3,4\n", {"#": ["1", "2"]}),
        ("; x; y\n; 2; 3\n1; 3; 4\n", {"column_1": ["", "1"]}),
        ("* 2 3\n1 3 4\n", {"column_1": ["*", "1"]}),
        ("%Cu,x,y\n1,2,3\n2,3,4\n", {"%Cu": ["1", "2"]}),
        ("hole,x,y\n#1,2,3\n#2,3,4\nA3,4,5\n", {"hole": ["#1", "#2", "A3"]}),
        ("hole,x,y\n# 1,2,3\n# 2,3,4\n", {"hole": ["# 1", "# 2"]}),
        ("# hole,x,y\n#1,2,3\n#2,3,4\nA3,4,5\n", {"hole": ["#1", "#2", "A3"]}),
        ("# note\ncu,x,y\n#N/A,2,3\n1,3,4\n", {"cu": ["#N/A", "1"]}),
    ],
)
def test_a_mark_that_is_part_of_the_data_loses_no_row(text, first):
    assert dict(list(parse(text)[0].columns.items())[:1]) == first


def test_a_row_that_is_commented_out_is_counted():
    table, log = parse(f"# x y res\n{ROWS}#600 900 99\n")
    assert len(table) == 3
    assert "1 row(s) of numbers that start with a comment mark, left out. The first is row 5" in log.warnings[0]


def test_a_second_table_is_not_joined_to_the_first():
    with pytest.raises(OreKrigeError, match="Row 5 of 't' starts a second table"):
        parse(f"/ X Depth Res\n{ROWS}/ X Elevation Res\n{ROWS}")


@pytest.mark.parametrize(
    "line",
    [
        "# NODATA = 9999",
        "/ Dummy value: 9999.0",
        "No data,9999,",
        "! missing is 9.999e3",
        "# Missing values are coded as 9999.",
        "# grid 10 20\n# unit: ppm; null value: 9999 (not sampled)",
        "# nodata: -99, 9999",
    ],
)
def test_a_declared_code_is_missing(line):
    table, _ = parse(f"{line}\nx,y,res\n1,2,9999\n3,4,-5\n5,9999.00,6\n")
    assert_array_equal(numbers(table), [[1, 2, np.nan], [3, 4, -5], [5, np.nan, 6]])


def test_a_declared_code_that_could_be_a_depth_is_only_warned_of():
    table, log = parse("# nodata: 0\nx,y,res\n0,2,0\n")
    assert numbers(table).tolist() == [[0, 2, 0]] and "`missing_codes`" in log.warnings[0]


@pytest.mark.parametrize(
    "header",
    [
        "name,X,Y,10m,20m,40m,80m",
        "name,X,Y,10,20,40,80",
        "name,East,North,2019,2020,2021,2022",
        "name,p,q,10 m,20 m,5%,30ft",
        "name,1m,2m,10m,20m,40m,80m",
    ],
)
@pytest.mark.parametrize("title", ["", "Soundings\nEasting,500000,Northing,7000000\n"])
def test_names_may_be_numbers(header, title):
    table, _ = parse(f"{title}{header}\nA,500,700,11,12,13,14\nB,600,700,21,22,23,24\n")
    assert list(table.columns) == header.split(",") and table.columns["name"] == ["A", "B"]


def test_numbers_that_all_have_a_unit_are_data():
    assert len(parse("A,10m,20m\nB,11m,21m\n")[0]) == 2


@pytest.mark.parametrize("title", ["# missing: 120 samples", "# missing from DDH-120", "# nodata = 120,5"])
def test_other_numbers_in_a_title_are_not_codes(title):
    assert numbers(parse(f"{title}\nx,y,res\n1,120,-120\n")[0]).tolist() == [[1, 120, -120]]


def test_lines_may_be_abbreviated():
    assert parse("/ X Y Mag\nL100\n1 2 3\n2 3 4\nT200\n4 5 6\n")[0].columns["line"] == ["L100", "L100", "T200"]


def test_vulcans_negative_defaults_are_missing_in_their_own_columns():
    described = "Variable descriptions:,,gold,\nVariable types:,,float,float\nVariable defaults:,,-9.0,2.7"
    table, _ = parse(f"x,y,au,sg\n{described}\n1,-9,-9,2.7\n2,3,12,3\n")
    assert_array_equal(numbers(table), [[1, -9, np.nan, 2.7], [2, 3, 12, 3]])
