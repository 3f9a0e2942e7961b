import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orekrige.core.runtime.log import Log, OreKrigeError
from orekrige.core.tables.negatives import Negatives
from orekrige.core.tables.numbers import parse_number_list, read_labels, read_numbers

NAN = np.nan


def read(cells, **options):
    log = Log()
    return read_numbers(cells, "cu", log, **options), log


@pytest.mark.parametrize(
    ("cells", "expected", "told"),
    [
        (
            ["0.5", " 1.25 ", 2, 3.5, None, "", "1e-3", "1.5D+2", "+.5"],
            [0.5, 1.25, 2, 3.5, NAN, NAN, 1e-3, 150, 0.5],
            "",
        ),
        (["1.234", " 2.500", "１．５"], [1.234, 2.5, 1.5], ""),
        (["−0.5", "'2", '="3.5"'], [-0.5, 2, 3.5], ""),
        (["0,5", "1,234", "2"], [0.5, 1.234, 2], "2 values are written with a decimal comma"),
        (["0.5", "0,5", "1.234", "1,234"], [0.5, 0.5, 1.234, 1.234], "2 values are written with a decimal comma"),
        (["<0.01", "< 0,02", "≤1", "3"], [0.005, 0.01, 0.5, 3], "3 values are below a detection limit"),
        ([">10", "1"], [10, 1], "1 value is above an upper limit"),
        (["NS", "n/a", "N.A.", "-", "I/S", "1"], [NAN] * 5 + [1], "5 values are marked as missing"),
        (["1,234.5", "2,000,000"], [1234.5, 2e6], "2 values are written with thousands separators"),
        (["1.234,5", "1\u202f234,5", "1'234,5"], [1234.5] * 3, "3 values are written with thousands separators"),
        (["1 234", "5"], [1234, 5], "1 value is written with thousands separators"),
        (["0.5%", "1.5 %"], [0.5, 1.5], "followed by '%'"),
        (["-99", "-999.0", -9999, "0"], [NAN, NAN, NAN, 0], "3 values are a code for missing"),
    ],
)
def test_lab_conventions_are_read_and_counted(cells, expected, told):
    values, log = read(cells)
    assert_array_equal(values, expected)
    assert told in " ".join(log.notes) if told else not log.notes
    assert not log.warnings


@pytest.mark.parametrize(
    ("cells", "expected", "warning"),
    [
        (["BDL", "#DIV/0!", "1"], [NAN, NAN, 1], "2 values are text with no number"),
        (["812.5", "1,234"], [812.5, 1234], "'1,234' is read as 1234"),
        (["812,5", "1.234"], [812.5, 1234], "'1.234' is read as 1234"),
        (np.array([np.inf, 1]), [NAN, 1], "1 value is infinite"),
        (np.array([-99, -3.0, 4]), [-99, -3, 4], "kept as measured"),
    ],
)
def test_doubtful_readings_are_warned_of(cells, expected, warning):
    values, log = read(cells)
    assert_array_equal(values, expected)
    assert warning in " ".join(log.warnings)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["5", "1,234"], "'1,234' in data row 2, which could be 1234 or 1.234"),
        (["0.5", "1,234"], "could be"),
        (["0,5", "1.234"], "could be"),
        (["1,000.5", "0,5", "1,234"], "could be"),
        (["1", "0.5.2"], "'0.5.2', first in data row 2"),
        (["1", "1_000"], "cannot be read"),
        (["1", "2024-03-01"], "cannot be read"),
        (["1", "1 2"], "cannot be read"),
        (["0.5", "500 ppm"], "same unit"),
        (["0.5%", "500 ppm"], "same unit"),
        (["granite", "NS"], "no numbers"),
    ],
)
def test_ambiguous_text_is_refused(cells, message):
    with pytest.raises(OreKrigeError, match=message):
        read(cells)


def test_a_stated_decimal_mark_settles_ambiguity():
    assert read(["1,234"], decimal_mark=",")[0] == 1.234
    assert read(["1,234"], decimal_mark=".")[0] == 1234


def test_given_codes_replace_the_usual_ones_and_hold_in_signed_columns():
    cells = np.array([-99, -3, 9999, -999.0])
    assert_array_equal(read(cells, missing_codes=[9999, -999])[0], [-99, -3, NAN, NAN])
    assert_array_equal(read([-99, -5555, 5], missing_codes=())[0], [-99, -5555, 5])
    assert_array_equal(cells, [-99, -3, 9999, -999])


@pytest.mark.parametrize(
    ("negatives", "expected"),
    [(Negatives.AUTOMATIC, 0.01), (Negatives.BELOW_DETECTION, 0.01), (Negatives.MISSING, NAN)],
)
def test_negative_assays(negatives, expected):
    assert_array_equal(read([-0.02, -999, 1], negatives=negatives)[0], [expected, NAN, 1])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([-99999, -0.02, 1], [NAN, 0.01, 1]),
        ([200, -5555, 300, 25000], [200, NAN, 300, 25000]),
        ([200, -5000, 300, 25000, -5], [200, NAN, 300, 25000, 2.5]),
        ([0.2, -9, 0.3, 45, -0.01], [0.2, NAN, 0.3, 45, 0.005]),
        ([41000, -7777, 52000, -100], [41000, NAN, 52000, 50]),
        ([-0.01, -5555], [0.005, NAN]),
        # The limit of an older method, above most of the newer grades.
        ([0.01, -0.1, 0.02, 0.02, 3], [0.01, 0.05, 0.02, 0.02, 3]),
    ],
)
def test_an_unlisted_code_among_assays_is_not_a_detection_limit(cells, expected):
    values, log = read(cells, negatives=Negatives.AUTOMATIC)
    assert_array_equal(values, expected)
    assert log.warnings


@pytest.mark.parametrize("code", [-5555, -99999, -8888, -9997, -999.25, -99.99, -32768, -1e30, -3.4028235e38])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("lowest", [1, -(2**-7)])
def test_unlisted_codes_are_missing_in_any_column(code, precision, lowest):
    values, log = read(np.array([lowest, code, 2], dtype=precision))
    assert_array_equal(values, [lowest, NAN, 2])
    assert "a code for missing" in log.warnings[0]


@pytest.mark.parametrize("cells", [[1.2, -1234.5, 1.9], [1.2, -1, 1.9, -1], [-30, 20, -5555]])
def test_a_negative_that_may_be_a_code_is_kept_with_a_warning(cells):
    values, log = read(cells)
    assert_array_equal(values, cells)
    assert "`missing_codes`" in log.warnings[0]


def test_a_wide_signed_variable_passes_through_numbers_that_look_like_codes():
    magnetics = np.arange(-6000.0, -1000)
    values, log = read(magnetics)
    assert_array_equal(values, magnetics)
    assert not log.warnings


def test_a_signed_variable_in_an_assay_table_is_left_alone():
    signed = np.random.default_rng(0).normal(size=50)
    values, log = read(signed, negatives=Negatives.AUTOMATIC)
    assert_array_equal(values, signed)
    assert "kept as they are" in log.warnings[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", []),
        ("0.2, 0.5", [0.2, 0.5]),
        ("0.2,0.5,1", [0.2, 0.5, 1]),
        ("0,2; 0,5", [0.2, 0.5]),
        ("0,2 1,5", [0.2, 1.5]),
        ("0,2, 1,5", [0.2, 1.5]),
        ("0,5", [0.5]),
        ("1,5;", [1.5]),
        ("1,2,3", [1, 2, 3]),
        ("250,600", [250, 600]),
        ("-99,-999", [-99, -999]),
        ("[1e21; 2.5]", [1e21, 2.5]),
    ],
)
def test_number_lists(text, expected):
    assert parse_number_list(text, "`cutoffs`") == expected


@pytest.mark.parametrize(
    "text", ["1,5", "1,000", "500, 1,000", "0.2; 0,5", "0.2; 1,5", "0,2,0,5", "high", "1e999", "5%"]
)
def test_doubtful_number_lists_are_refused(text):
    with pytest.raises(OreKrigeError, match="`cutoffs`"):
        parse_number_list(text, "`cutoffs`")


def test_labels_match_across_types_and_sort_as_numbers():
    codes, names = read_labels([12, 12.0, " 12", "12.0", "3", None, "", NAN, "007", 7])
    assert names == ["3", "007", "12"]
    assert codes.tolist() == [2, 2, 2, 2, 0, -1, -1, -1, 1, 1]


def test_different_texts_stay_different_labels():
    assert read_labels(["1.1", "1.10", "07", "7", "1E3", "1000"])[1] == ["07", "1.1", "1.10", "1000", "1E3", "7"]
    assert read_labels(np.array([2.0, NAN, 1.0]))[0].tolist() == [1, -1, 0]


@pytest.mark.parametrize(
    ("grades", "negatives", "expected"),
    [
        ([30, 45, 50, 55, 60], [-42.54], np.nan),
        ([30, 45, 50, 55, 60], [-42.54, -42.54], np.nan),
        ([30, 45, 50, 55, 60], [-42], np.nan),
        ([30, 45, 50, 55, 60], [-40], np.nan),
        ([30, 45, 50, 55, 60], [-21.7], np.nan),
        ([0.1, 0.4, 0.9, 1.3, 2], [-0.54], np.nan),
        ([30, 45, 50, 55, 60], [-25], 12.5),
        ([3, 45, 50, 55, 60], [-10], 5),
        ([3, 45, 50, 55, 60], [-40, -40], 20),
        ([0.1, 0.4, 0.9, 1.3, 2], [-0.0343], 0.01715),
        ([0.1, 0.4, 0.9, 1.3, 2], [-0.171, -0.171], 0.0855),
        ([0.001, 0.4, 0.9, 1.3, 2], [np.float32(-0.01)], 0.005),
    ],
)
def test_a_grade_with_the_wrong_sign_is_missing_and_a_limit_is_halved(grades, negatives, expected):
    log = Log()
    values = read_numbers(np.array([*grades, *negatives]), "fe", log, negatives=Negatives.AUTOMATIC)
    np.testing.assert_allclose(values, [*grades, *[expected] * len(negatives)], rtol=1e-7)
    assert ("wrong sign" in log.warnings[0]) == np.isnan(expected)
