import random

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orekrige.core.runtime.log import Log, OreKrigeError
from orekrige.core.tables.column_types import typed_column
from orekrige.core.tables.columns import Columns
from orekrige.core.tables.negatives import MISSING_CODES, Negatives
from orekrige.core.tables.numbers import parse_number_list, read_labels
from support.tables import parse_table

CLEAN = "X,Y,Cu,Rock\n100.5,200.25,1.234,andésite\n110,210.5,,tuff\n120.125,220,0.5,tuff\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)
FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons and decimal commas": EUROPEAN.encode(),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t").encode(),
    "quoted decimal commas": "\n".join('"' + line.replace(";", '","') + '"' for line in EUROPEAN.split()).encode(),
    "declared separator": f"sep=;\n{EUROPEAN}".encode(),
    "aligned with spaces": ("  " + CLEAN.replace(",,", ",NA,").replace(",", "   ")).encode(),
    "spaces after commas": CLEAN.replace(",", " , ").encode(),
    "title": f"Soil survey, north block\nJob,1234\n\n{CLEAN}".encode(),
    "padded title": f"Soil survey;;;\n;;;\n{EUROPEAN}".encode(),
    "units": f"{HEADER}\nm,(m),%,\n{BODY}".encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n \n").encode(),
    "trailing separators": CLEAN.replace("\n", ",,\n").encode(),
    "case and spacing": f" EASTING (m) ,northing_m, CU ,rock\n{BODY}".encode(),
    "repeated header": CLEAN.replace("110,", f"{HEADER}\n110,").encode(),
    "total and note": f"{CLEAN}Total,630.75,1.734,\nExported 2024-03-01\n".encode(),
}
GSLIB = b"Samples, 2024\n3 1 1 1\nXlocation\nYlocation   metres\nCu\n1 2 0.5\n 3  4 -999\n5\t6\t1.0E+21\n7 8 -9966699\n"


def parse(data, **options):
    log = Log()
    return parse_table(data.encode() if isinstance(data, str) else data, "t.csv", log, **options), log


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_values(form):
    table, log = parse(FORMS[form])
    assert len(table.columns) == 4
    points, _ = Columns(table, {}, log).plan_coordinates()
    assert points.tolist() == [[100.5, 200.25], [110, 210.5], [120.125, 220]]
    assert_array_equal(table.numbers(table.named("cu"), log), [1.234, np.nan, 0.5])
    assert read_labels(table.columns[table.named("rock")])[1] == ["andésite", "tuff"]


def test_gslib():
    table, log = parse(GSLIB)
    assert Columns(table, {}, log).plan_coordinates()[0].tolist() == [[1, 2], [3, 4], [5, 6], [7, 8]]
    assert_array_equal(table.numbers("Cu", log), [0.5, np.nan, np.nan, np.nan])


def test_a_code_page_is_warned_of_and_can_be_named():
    data = "x,y,rock\n1,2,гранит\n".encode("cp1251")
    assert "`encoding`" in parse(data)[1].warnings[0]
    assert parse(data, encoding="cp1251")[0].columns["rock"] == ["гранит"]


def test_one_damaged_byte_does_not_garble_the_rest():
    table, log = parse("x,rock\n1,гранит\n2,a".encode() + b"\xe9\n")
    assert table.columns["rock"] == ["гранит", "a\ufffd"]
    assert "1 damaged" in log.warnings[0]


def test_no_row_is_lost_to_a_missing_or_unusual_header():
    assert parse("1,2,3\n4,5,6\n")[0].columns["column_1"] == ["1", "4"]
    assert parse("Report\np,q,r\nA,N,1\nB,S,NS\n")[0].columns["p"] == ["A", "B"]


def test_repeated_names_are_both_kept():
    table, log = parse("x,Cu,cu\n1,2,3\n")
    assert table.columns == {"x": ["1"], "Cu": ["2"], "cu_2": ["3"]}
    assert "more than one" in log.warnings[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "no rows of data"),
        (b"PK\x03\x04\x14\x00\x06", "not a text table"),
        ("x,y,cu\n1,2,0,5\n", "Row 2 of 't.csv' has 4 cells and the header has 3"),
        ("x y cu\n1 2 3\n4 6\n", "Row 3 of 't.csv' has 2 cells"),
        (GSLIB + b"9 10\n", "Row 10 of"),
        ('x,y,note\n1,2,"open\n3,4,shut\n', "Row 2 of 't.csv' opens a quotation mark"),
    ],
)
def test_what_cannot_be_read_is_named(data, message):
    with pytest.raises(OreKrigeError, match=message):
        parse(data)


PIECES = [*"0123456789,;.\t\n\r \"'<>-+eE%|#", "NS", "1e999", "sep=", "\0", "é", "٣", "²", "\ufeff", "9" * 400, "Total"]


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 8)):
        at = chance.randint(0, len(data))
        piece = chance.choice([chance.choice(PIECES).encode(), chance.randbytes(1), b""])
        data[at : at + chance.choice([0, 0, 1, 5, 40])] = piece
    return bytes(data)


@pytest.mark.parametrize("seed", range(4))
def test_damaged_files_give_a_table_or_a_clear_error(seed):
    chance, read = random.Random(seed), 0
    for _ in range(500):
        try:
            table, log = parse(damaged(chance.choice([GSLIB, GSLIB, *FORMS.values()]), chance))
            for name in table.columns:
                assert len(typed_column(table, name, log, MISSING_CODES, Negatives.AUTOMATIC)) == len(table)
                assert len(read_labels(table.columns[name])[0]) == len(table)
            Columns(table, {}, log).plan_coordinates()
        except OreKrigeError:
            continue
        read += 1
    assert 50 < read < 500


def test_any_typed_list_gives_finite_numbers_or_a_clear_error():
    chance, read = random.Random(0), 0
    for _ in range(5_000):
        try:
            numbers = parse_number_list("".join(chance.choices(PIECES, k=chance.randint(1, 6))), "`cutoffs`")
        except OreKrigeError:
            continue
        assert np.isfinite(numbers).all()
        read += 1
    assert read > 100


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", ".")])
def test_random_numbers_survive_each_dialect(delimiter, mark):
    generator = np.random.default_rng(0)
    for _ in range(60):
        shape = generator.integers(2, 7, 2)
        values = np.round(generator.normal(size=shape) * 10.0 ** generator.integers(0, 7), generator.integers(0, 6))
        lines = [list("pqrstu"[: shape[1]]), *([repr(v).replace(".", mark) for v in row] for row in values.tolist())]
        table, log = parse("\n".join(map(delimiter.join, lines)))
        table.decimal_mark = mark
        assert_array_equal(np.transpose([table.numbers(name, log, missing_codes=()) for name in table.columns]), values)
