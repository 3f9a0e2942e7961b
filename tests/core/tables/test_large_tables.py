import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orekrige.core.runtime.cancellation import Cancelled, cancel_when
from orekrige.core.runtime.log import Log, OreKrigeError
from orekrige.core.tables import decoding, packed, rows, text
from orekrige.core.tables.column_types import typed_column
from orekrige.core.tables.negatives import MISSING_CODES, Negatives
from orekrige.core.tables.numbers import read_labels
from orekrige.core.tables.text import read_text_table
from support.tables import parse_table


@pytest.fixture
def small_batches(monkeypatch):
    """A small file is then read as a large one is."""
    monkeypatch.setattr(decoding, "PIECE", 1_001)
    monkeypatch.setattr(text, "_FIRST_CHARACTERS", 2_000)
    monkeypatch.setattr(rows, "_CELLS_AT_ONCE", 2_000)
    monkeypatch.setattr(packed, "_BATCH", 300)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_table_is_the_same_when_read_in_pieces(small_batches, encoding):
    lines = [f"{row};1,{row % 1000:03};{'' if row < 2_500 else row};é{row % 3}" for row in range(3_000)]
    lines[2_900] = '2900;<0,02;NS;"two\r\nlines"'
    log = Log()
    table = parse_table("\r\n".join(["Title", "x;cu;au;rock", *lines, "Total;1;2;"]).encode(encoding), "t", log)
    assert isinstance(table.columns["x"], packed.PackedColumn)
    typed = {name: typed_column(table, name, log, MISSING_CODES, Negatives.KEEP) for name in table.columns}
    row = np.arange(3_000)
    assert_array_equal(typed["x"], row)
    assert_array_equal(typed["cu"], np.where(row == 2_900, 0.01, (1_000 + row % 1_000) / 1_000))
    assert_array_equal(typed["au"], np.where((row < 2_500) | (row == 2_900), np.nan, row))
    codes, names = read_labels(table.columns["rock"])
    assert names == ["two lines", "é0", "é1", "é2"] and typed["rock"][-1] == "é2"
    assert_array_equal(codes, np.where(row == 2_900, 0, 1 + row % 3))


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("1,0.5.2", "first in data row 3001"),
        ("1,2,3", "Row 3002 of 't' has 3 cells"),
        ('1,"2\n3,4', "Row 3002 .* quot"),
    ],
)
def test_a_fault_far_down_is_located(small_batches, last, message):
    with pytest.raises(OreKrigeError, match=message):
        parse_table(("x,cu\n" + "1,2\n" * 3_000 + last).encode(), "t", Log()).numbers("cu", Log())


def test_a_packed_column_reads_like_a_list(small_batches):
    cells, column = [str(row) for row in range(1_000)] + [0.5, ""], packed.PackedColumn()
    for start in range(0, len(cells), 70):
        column.extend(cells[start : start + 70])
    assert list(column) == cells and column.index("999") == 999
    assert [column[row] for row in (0, 69, 70, -1, -2)] == ["0", "69", "70", "", 0.5]
    for part in (slice(3, None), slice(None, 5), slice(None, None, -3)):
        assert list(column[part]) == cells[part]


def test_columns_that_are_not_used_take_less_memory_than_their_text(small_batches, tmp_path):
    path = tmp_path / "wide.csv"
    np.savetxt(path, np.random.default_rng(0).random((20_000, 10)), "%.12f", ",", header="a,b,c,d,e,f,g,h,i,j")
    read_text_table(path, Log())  # Regular expressions are compiled on first use.
    tracemalloc.start()
    try:
        values = read_text_table(path, Log()).numbers("c", Log())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(values) == 20_000 and peak < 1.5 * path.stat().st_size


@pytest.mark.parametrize("line", ["1,2\n", "\n", "# a comment\n"])
def test_reading_can_be_cancelled_at_every_piece(small_batches, line):
    data, checks = ("\ufeffx,y\n1,2\n" + line * 50_000).encode(), []
    with cancel_when(lambda: checks.append(1)):
        table = parse_table(data, "t", Log())
    assert len(checks) > len(data) / decoding.PIECE
    with cancel_when(lambda: True), pytest.raises(Cancelled):
        table.numbers("x", Log())


def test_the_limits_are_named(small_batches, monkeypatch):
    monkeypatch.setattr(rows, "MAX_ROWS", 3_000)
    assert len(parse_table(b"x,y\n" + b"1,2\n" * 3_000, "t", Log())) == 3_000
    for data, message in (
        (b"x,y\n" + b"1,2\n" * 3_001, "more than 3,000 rows"),
        ((b"1," * 5_001 + b"\n") * 2, "more than 5,000 columns"),
        (b"1," * 1_100_000, "a line of more than"),
    ):
        with pytest.raises(OreKrigeError, match=message):
            parse_table(data, "t", Log())
