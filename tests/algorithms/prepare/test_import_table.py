import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer, QgsWkbTypes

from orekrige.algorithms.reading.features import is_null
from support.layers import table_of
from support.workbooks import write_workbook


@pytest.fixture
def load(run, tmp_path):
    def load(text, encoding="utf-8", **parameters):
        path = tmp_path / "muestras año 1.csv"
        path.write_text(text, encoding=encoding)
        return run("importtable", **{"INPUT": str(path), "OUTPUT": "TEMPORARY_OUTPUT", **parameters})

    return load


def column(layer, name):
    return [None if is_null(feature[name]) else feature[name] for feature in layer.getFeatures()]


def places(layer):
    return [feature.geometry().asWkt(3).replace("Point Z", "PointZ") for feature in layer.getFeatures()]


def test_a_laboratory_export(load, tmp_path):
    text = (
        "Informe 17\n\nMuestra;Este;Norte;Cota;Cu;Roca\n;m;m;m;%;\n"
        "007;10,5;20;3;<0,01;andésita\n008;11;21;-4;>10;toba\n009;;22;5;1;toba\n010;13;23;6;-999;\n"
    )
    results = load(text, "utf-16", CRS="EPSG:32719", OUTPUT=str(tmp_path / "salida ñ.gpkg"))
    layer = QgsVectorLayer(results["OUTPUT"])
    assert layer.crs().authid() == "EPSG:32719"
    assert places(layer) == ["PointZ (10.5 20 3)", "PointZ (11 21 -4)", "PointZ (13 23 6)"]
    assert column(layer, "Cu") == [0.005, 10, None]
    assert column(layer, "Muestra") == ["007", "008", "010"]
    assert column(layer, "Roca") == ["andésita", "toba", None]
    assert "1 of 4 rows have no coordinates" in results.warnings


def test_a_workbook(run, tmp_path):
    rows = [["Assays"], [], ["X", "Y", "Cu"], [1.125, 7400000.123, 1.234], [3, 4, "<0,02"], [5, 6], [7, 8, 1e-5]]
    path = write_workbook(tmp_path / "lab ü.xlsx", Notes=[["x", "y"], [9, 9]], Assays=rows)
    layer = run("importtable", INPUT=path, SHEET="assays", OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert places(layer)[0] == "Point (1.125 7400000.123)"
    assert column(layer, "Cu") == [1.234, 0.01, None, 1e-5]
    assert "several sheets (Notes, Assays)" in run("importtable", INPUT=path, OUTPUT="TEMPORARY_OUTPUT").warnings
    with pytest.raises(QgsProcessingException, match="It has: Notes, Assays"):
        run("importtable", INPUT=path, SHEET="Collars", OUTPUT="TEMPORARY_OUTPUT")


def test_a_workbook_of_typed_numbers_behind_a_cover_sheet(run, tmp_path):
    rows = [["x", "y", "Zn"], ["1,5", "2", "1.022"], ["3", "4", "640"]]
    path = write_workbook(tmp_path / "typed.xlsx", Cover=[["Report", "North block"]], Data=rows)
    results = run("importtable", INPUT=path, OUTPUT="TEMPORARY_OUTPUT")
    assert column(results["OUTPUT"], "Zn") == [1022, 640]
    assert "'1.022' is read as 1022" in results.warnings


def test_gslib(load):
    layer = load("Title\n3\nx\ny\ngrade\n1 2 0.5\n3 4 -999\n")["OUTPUT"]
    assert (places(layer), column(layer, "grade")) == (["Point (1 2)", "Point (3 4)"], [0.5, None])


def test_degrees_are_used_when_alone_or_asked_for(load):
    assert load("Lat,Long\n-23,-69\n")["OUTPUT"].crs().authid() == "EPSG:4326"
    assert "not as degrees" in load("x,y\n-69.01,-23.02\n-69.02,-23.03\n").warnings
    both = "x,y,lat,lon\n500,600,-23,-69\n"
    assert places(load(both)["OUTPUT"]) == ["Point (500 600)"]
    assert places(load(both, CRS="EPSG:4326")["OUTPUT"]) == ["Point (-69 -23)"]


def test_signed_values_are_kept_unless_told(load):
    text = "x,y,v\n1,2,-0.02\n3,4,9999\n"
    assert column(load(text)["OUTPUT"], "v") == [-0.02, 9999]
    assert column(load(text, NEGATIVES=1, MISSING_VALUES="9999")["OUTPUT"], "v") == [0.01, None]
    assert column(load("x,y,v\n1,2,-99\n", MISSING_VALUES="none")["OUTPUT"], "v") == [-99]


def test_an_ambiguous_column_stays_text_until_the_mark_is_stated(load):
    results = load("x;y;v\n1;2;1,234\n")
    assert column(results["OUTPUT"], "v") == ["1,234"]
    assert "could be 1234 or 1.234" in results.warnings
    assert column(load("x;y;v\n1;2;1,234\n", DECIMAL_MARK=2)["OUTPUT"], "v") == [1.234]


def test_a_missing_elevation_is_not_invented(load):
    results = load("x,y,z\n1,2,3\n4,5,\n")
    assert places(results["OUTPUT"]) == ["Point (1 2)", "Point (4 5)"]
    assert "1 rows have no elevation" in results.warnings


def test_a_table_without_points(load):
    layer = load("hole,cu\n12,1\n", TABLE_ONLY=True)["OUTPUT"]
    assert (layer.wkbType(), column(layer, "hole")) == (QgsWkbTypes.Type.NoGeometry, ["12"])


@pytest.mark.parametrize(
    ("text", "parameters", "message"),
    [
        ("p,q\n1,2\n", {}, "Name it in X_FIELD. Its columns are: p, q"),
        ("x,y\n1,2\n", {"Y_FIELD": "north"}, "no column 'north'"),
        ("x,y\n450000,2\n", {"CRS": "EPSG:4326"}, "beyond any longitude"),
        ("x,y\n1,2\n", {"CRS": "EPSG:0"}, "is unknown"),
        ("x,y\n1,2\n", {"ENCODING": "klingon"}, "is unknown"),
        ("x,y\n1,2\n", {"INPUT": "absent.csv"}, "Check the path"),
        ("x,y\n1,2\n", {"INPUT": "absent.xlsx"}, "Cannot open"),
    ],
)
def test_refusals_leave_an_existing_output_alone(load, tmp_path, text, parameters, message):
    output = tmp_path / "kept.gpkg"
    output.write_text("before")
    with pytest.raises(QgsProcessingException, match=message):
        load(text, OUTPUT=str(output), **parameters)
    assert output.read_text() == "before"


@pytest.mark.parametrize("cells", [(1, 2), (7, 7), ("A1", "A2")])
def test_a_column_named_fid_is_kept_in_a_geopackage(run, tmp_path, cells):
    path = tmp_path / "samples.csv"
    path.write_text("fid,x,y,cu\n{},500,600,1.5\n{},510,600,2.5\n".format(*cells))
    table = table_of(run("importtable", INPUT=str(path), OUTPUT=str(tmp_path / "samples.gpkg"))["OUTPUT"])
    assert (tuple(table["fid"]), tuple(table["cu"])) == (cells, (1.5, 2.5))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("geosoft.xyz", {"Chg": [5, np.nan, 7, 8], "line": ["Line 100", "Line 100", "Line 200", "Line 200"]}),
        ("hash_header.txt", {"res": [120, 130, 140]}),
        ("soundings.csv", {"10m": [11, 21, 31], "80m": [14, 24, 34]}),
        ("vulcan.csv", {"au": [12, 12, 12, np.nan, 12]}),
    ],
)
def test_exports_of_other_software(run, shared, name, expected):
    found = table_of(run("importtable", INPUT=str(shared / "faults" / "files" / name), OUTPUT="memory:")["OUTPUT"])
    np.testing.assert_equal({column: list(found[column]) for column in expected}, expected)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("prepare.import_table._MAX_CELLS", "more than 1 cells,"),
        ("prepare.import_table._MAX_TEXT_CELLS", "more than 1 cells of text"),
        ("reading.workbooks.MAX_UNPACKED_BYTES", "limit for a workbook"),
    ],
)
def test_the_limits_are_named(run, tmp_path, monkeypatch, limit, message):
    path = write_workbook(tmp_path / "a.xlsx", A=[["x", "y", "rock"], [1, 2, "tuff"], [3, 4, "vein"]])
    monkeypatch.setattr(f"orekrige.algorithms.{limit}", 1)
    with pytest.raises(QgsProcessingException, match=message):
        run("importtable", INPUT=path, OUTPUT="memory:")
