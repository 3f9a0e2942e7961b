import pytest

from orekrige.core.runtime.log import Log, OreKrigeError
from support.tables import parse_table

RESULTS = "S1,0.5,12/S2,1.5,30"
METHODS, UNITS, LIMITS = "Method,FA50,ME-ICP41", "Units,ppm,%", "Lower limit,0.02,0.01/Upper limit,100,50"
STATUTORY = (
    "H0002,Version,4/H0102,Project name, North East 1 2 3/H0203,Number_of_data_records,2/H0531,Projection_zone,51/"
    "H1000,Sample_id,Easting,Northing,Au/H1001,,metres,metres,ppm/H1002,,,,FA50/H1003,,,,0.01/H1004,,1,1,0.01/"
    "D,S1,400050,6700000,0.1/D,S2,400060,6700010,0.2/EOF"
)


def parse(rows, delimiter=","):
    """Rows are separated by slashes."""
    log = Log()
    return parse_table(rows.replace("/", "\n").replace(",", delimiter).encode(), "t", log), log


@pytest.mark.parametrize(
    "rows",
    [
        f"Sample,Au,Cu/{METHODS}/{UNITS}/{LIMITS}/{RESULTS}",
        f"Certificate 17/Client,Acme/{METHODS}/{UNITS}/{LIMITS}/Sample,Au,Cu/{RESULTS}",
        f"{METHODS}/Sample,Au,Cu/{UNITS}/LOD,0.02,0.01/{RESULTS}",
        f"{METHODS}/Analyte,Au,Cu/{UNITS}/MDL,0.02,0.01/Sample,,/{RESULTS}",
        f"Analyte Symbol,Au,Cu/Unit Symbol,ppm,%/Detection Limit,5,1/Analysis Method,FA-AA,1E3/{RESULTS}",
        f",Au-AA23,ME-ICP41/SAMPLE,Au,Cu/DESCRIPTION,ppm,%/{RESULTS}",
        f"Sample,Au,Cu/,FA50,ICP/,ppm,%/,0.02,0.01/{RESULTS}",
        f"ELEMENTS,Au,Cu/UNITS,ppm,%/DETECTION,1,1/Digest,FA,4A/COMMENTS: job 17/SAMPLE NUMBERS/{RESULTS}",
        f"Muestra,Au,Cu/Método,301,302/Unidad,ppm,%/Límite de detección,0.02,0.01/Límite superior,9,9/{RESULTS}",
        f"Sample,Au,Cu/Checked by,JB,JB/{UNITS}/Det. Lim. (ppm),<0.02,<0.01/Max,100,50/{RESULTS}",
        f"Sample,Au,Cu/{METHODS}/Decimals,2,1/{UNITS}/Sensitivity,1,1/{RESULTS}",
        f"Sample,Au,Cu/Detection limit lower bound,1,1/DL_Upper,5,5/{UNITS}/{RESULTS}",
        f"Sample,Au,Cu/{UNITS}/{RESULTS}/{LIMITS}",
        f"Sample,Au,Cu/{METHODS}/{UNITS}/LOR,1,1/S1,0.5,12/Sample,Au,Cu/{METHODS}/{UNITS}/LOR,2,2/S2,1.5,30",
    ],
)
def test_a_certificate_gives_its_results_only(rows):
    table, _ = parse(rows)
    assert list(table.columns.values()) == [["S1", "S2"], ["0.5", "1.5"], ["12", "30"]]
    assert (table.units["Au"], table.units["Cu"]) == ("ppm", "%")


@pytest.mark.parametrize("rows", ["Site,Au,Cu/,ppm,%/Hill,1,2/Creek,3,4", "Site,X,Y,Au/,m,m,ppm/Hill,1,2,3/S2,4,5,6"])
def test_a_sample_named_by_a_plain_word_is_kept_under_a_row_of_units(rows):
    assert parse(rows)[0].columns["Site"][0] == "Hill"


def test_labels_are_found_when_the_samples_names_do_not_come_first():
    table, _ = parse("Row,Au,Sample/1,FA50,Method/2,0.02,Lower limit/3,0.5,S1")
    assert table.columns == {"Row": ["3"], "Au": ["0.5"], "Sample": ["S1"]}


def test_limits_under_the_grades_of_drillholes():
    table, log = parse("Hole,From,To,Au/,,Method,FA50/,,Lower limit,0.02/A,0,1,0.5")
    assert table.columns == {"Hole": ["A"], "From": ["0"], "To": ["1"], "Au": ["0.5"]}
    assert "Lower limit, 0.02" in " ".join(log.notes)


@pytest.mark.parametrize(
    "rows",
    [
        "Rock,X,Y,Au/DL,1,2,0.5/SH,3,4,0.6",
        "Rock,Au,Cu/DL,1,2/DL,3,4",
        "Sample,Au,Cu/S1,BDL,NS/S2,3,4",
        "Sample,Au,Cu/,1,2/S2,3,4",
        "Method,Au,Cu/FA,1,2/AR,3,4",
        "Client,Acme/Laboratory,Job,Au/ALS,1,2/SGS,3,4",
        "Unit,Au,Cu/tuff,1,2/Lower,3,4",
        "Hole,From,To,Au/H1000,0,1,2/D,0,1,4",
        "Site,X,Y,Au/City limit,1,2,0.5/S2,3,4,0.6",
        "Sample,Au,Note/1001,10,over limit/1002,3,ok",
    ],
)
def test_samples_that_resemble_a_header_block_are_kept(rows):
    table, _ = parse(rows)
    assert [list(table.columns), *map(list, zip(*table.columns.values()))] == [
        row.split(",") for row in rows.split("/")[-3:]
    ]


@pytest.mark.parametrize("delimiter", ["\t", ","])
@pytest.mark.parametrize(
    "rows",
    [
        STATUTORY,
        STATUTORY[STATUTORY.index("H1000") :],
        "H0300,File/" * 120 + STATUTORY,
        f"/{STATUTORY}".replace("/", "/,"),
    ],
)
def test_australian_statutory_text_gives_its_d_rows(rows, delimiter):
    table, log = parse(rows, delimiter)
    assert list(table.columns) == ["Sample_id", "Easting", "Northing", "Au"]
    assert list(zip(*table.columns.values())) == [
        ("S1", "400050", "6700000", "0.1"),
        ("S2", "400060", "6700010", "0.2"),
    ]
    assert table.units["Au"] == "ppm"
    assert not log.warnings


def test_rows_missing_from_statutory_text_are_told():
    warnings = " ".join(parse(STATUTORY.replace("D,S2", "S2"))[1].warnings)
    assert "1 row(s) that do not start with D" in warnings
    assert "has 2 rows of data, but it has 1" in warnings


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (f"{STATUTORY}/{STATUTORY.replace('Au', 'Cu')}", "starts a second table"),
        (f"Sample,Au,Cu/{UNITS}/{RESULTS}/Units,ppb,%/{RESULTS}", "Row 5 of 't' gives other units"),
    ],
)
def test_a_second_table_in_other_terms_is_refused(rows, message):
    with pytest.raises(OreKrigeError, match=message):
        parse(rows)
