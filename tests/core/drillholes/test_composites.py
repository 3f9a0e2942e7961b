import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orekrige.core.drillholes.composites import Compositing, ShortPieces
from orekrige.core.drillholes.database import Database, ImportOptions
from orekrige.core.drillholes.intervals import Overlaps
from orekrige.core.drillholes.surveys import Dips
from orekrige.core.runtime.log import Log, OreKrigeError, stake_of
from orekrige.core.tables.columns import Columns
from support.tables import parse_table


class Composited:
    """Tables are written with spaces between rows."""

    def __init__(
        self, assays, surveys="A,0,0,-90 A,1,0,-90", collars="A,0,0,100", lithology=None, import_options=None, **options
    ):
        self.log = Log()
        columns = Columns(self.table("hole,x,y,z,azimuth,dip", collars), {}, self.log)
        points = np.column_stack([columns.coordinate(axis) for axis in "xyz"])
        tables = [
            self.table("hole,depth,azimuth,dip", surveys),
            self.table("hole,from,to,cu", assays),
            self.table("hole,from,to,Lith", lithology),
        ]
        database = Database(columns, points, *tables, import_options or ImportOptions(), self.log)
        self.columns, self.points = Compositing(**options).apply(database, self.log)
        database.tell_problems(self.log)
        found = database.problems.columns()
        self.problems = list(zip(found["hole"], np.nan_to_num(found["from"], nan=-1), found["problem"]))

    def table(self, header, rows):
        return rows and parse_table("\n".join([header, *rows.split()]).encode(), "table", self.log)

    def check(self, *expected):
        rows = np.column_stack([self.columns[name] for name in ("from", "to", "cu", "len_cu")])
        assert_allclose(rows, expected, rtol=0, atol=1e-9)


def test_grades_are_weighted_by_length():
    result = Composited("A,1,4,2 A,0,1,5 A,4,5,8", length=2)
    result.check([0, 2, 3.5, 2], [2, 4, 2, 2], [4, 5, 8, 1])
    assert_allclose(result.points[:, 2], [99, 97, 95.5])
    assert not result.problems


def test_the_default_length_is_that_of_the_usual_assayed_sample():
    result = Composited("A,0,9, A,9,18, A,18,27, A,27,28.5,1 A,28.5,30,2 A,30,31,3")
    result.check([27, 28.5, 1, 1.5], [28.5, 30, 2, 1.5], [30, 31, 3, 1])


def test_decimal_lengths_leave_no_slivers():
    assert Composited("A,0,0.3,1 A,0.3,0.6, A,0.6,0.9,2", length=0.1, min_coverage=0).columns[
        "cu"
    ].tolist() == pytest.approx([1, 1, 1, 2, 2, 2])


def test_unassayed_core_is_missing_unless_zero_is_chosen():
    assays = "A,0,2,4 A,2,4,NS A,7,8,6"
    result = Composited(assays, length=4)
    result.check([0, 4, 4, 2])
    assert result.problems == [("A", 4, "gap"), ("A", 4, "too little assayed for `min_coverage`")]
    assert "33.3% of that length and 42.9% of its metal" in " ".join(result.log.warnings)
    Composited(assays, length=4, min_coverage=0).check([0, 4, 4, 2], [4, 8, 6, 1])
    Composited(assays, length=4, import_options=ImportOptions(unassayed_as_zero=True)).check(
        [0, 4, 2, 4], [4, 8, 1.5, 4]
    )


def test_partial_overlaps_are_averaged_and_counted_once():
    result = Composited("A,0,3,1 A,2,4,3 A,0,4,", length=4)
    result.check([0, 4, 1.75, 4])
    assert result.problems == [("A", 0, "overlap"), ("A", 2, "overlap")]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (Overlaps.RESPLITS, [0.1, 9.5, 2.5, 0.3]),
        (Overlaps.AVERAGE, [1.3, 6, 2.5, 3.1 / 3]),
        (Overlaps.ORIGINAL, [2.5] * 4),
    ],
)
def test_resplits_with_one_unassayed_and_one_duplicated(rule, expected):
    assays = "A,0,1,0.1 A,0,4,2.5 A,1,2,9.5 A,2,3,NS A,3,4,0.2 A,3,4,0.4"
    assert_allclose(Composited(assays, length=1, import_options=ImportOptions(overlaps=rule)).columns["cu"], expected)


@pytest.mark.parametrize("rule", [Overlaps.RESPLITS, Overlaps.ORIGINAL])
def test_any_overlaps_agree_with_a_metre_by_metre_count(rule):
    generator = np.random.default_rng(0)
    tops = generator.integers(0, 80, 120)
    rows = list(zip(tops.tolist(), (tops + generator.integers(1, 6, 120)).tolist(), generator.random(120).tolist()))

    def gives_way(row, other):
        outer, inner = (row, other) if rule == Overlaps.RESPLITS else (other, row)
        return row[:2] != other[:2] and outer[0] <= inner[0] and inner[1] <= outer[1]

    expected = []
    for depth in range(90):
        if here := [row for row in rows if row[0] <= depth < row[1]]:
            expected.append(np.mean([row[2] for row in here if not any(gives_way(row, other) for other in here)]))
    assays = " ".join(f"A,{top},{end},{grade}" for top, end, grade in rows)
    assert_allclose(Composited(assays, length=1, import_options=ImportOptions(overlaps=rule)).columns["cu"], expected)


@pytest.mark.parametrize(
    ("assays", "expected"),
    [
        ("A,0,4,1 A,4,4.5,10", [[0, 2, 1, 2], [2, 4.5, 2.8, 2.5]]),
        ("A,1.5,2,10 A,2,4,1", [[1.5, 4, 2.8, 2.5]]),
        # A vein that the regular cut divides; and one far from other assays, which stays where it is.
        ("A,0,1.6, A,1.6,2.4,10 A,2.4,9, A,9,9.2,30 A,9.2,20,", [[1.6, 2.4, 10, 0.8], [9, 9.2, 30, 0.2]]),
        ("A,0,2,1 A,3.5,4,10 A,4,6,5", [[0, 2, 1, 2], [3.5, 6, 6, 2.5]]),
        ("A,0,2,1 A,2.5,2.75,10 A,3.75,4,10 A,4,6,5", [[0, 2, 1, 2], [2.5, 6, 6, 2.5]]),
        ("A,0,2,1 A,3.5,4,10", [[0, 2, 1, 2], [3.5, 4, 10, 0.5]]),
    ],
)
def test_short_pieces_join_their_nearer_neighbour(assays, expected):
    Composited(assays, length=2, short_pieces=ShortPieces.JOIN).check(*expected)


def test_short_pieces_cross_no_contact_and_no_hole():
    result = Composited(
        "A,0,2,1 A,2,2.5,20 A,2.5,5,2 B,5,5.5,7",
        collars="A,0,0,100 B,0,0,100",
        lithology="A,0,2,tuff A,2,2.5,vein A,2.5,5,tuff",
        length=2,
        break_at_contacts=True,
        short_pieces=ShortPieces.JOIN,
    )
    result.check([0, 2, 1, 2], [2, 2.5, 20, 0.5], [2.5, 5, 2, 2.5], [5, 5.5, 7, 0.5])
    assert "2 composites have less assayed length than `min_coverage` asks for, and are kept" in " ".join(
        result.log.warnings
    )


def test_faulty_intervals_are_listed_and_left_out():
    result = Composited("A,0,2,1 A,6,4,9 A,7,7,9 A,8,,9 A,-2,0,9 B,0,2,9 ,3,4,9", length=2)
    result.check([0, 2, 1, 2])
    assert result.problems == [
        ("", 3, "no hole id"),
        ("A", -2, "negative depth"),
        ("A", 6, "reversed interval"),
        ("A", 7, "zero length"),
        ("A", 8, "missing depth"),
        ("B", 0, "unknown hole (no usable collar)"),
    ]


def test_faulty_collars_are_listed():
    result = Composited("A,0,2,1", collars="A,0,0,100 A,5,0,100 B,0,,100 C,0,0,0")
    assert result.points.tolist() == [[0, 0, 99]]
    assert result.problems == [
        ("A", -1, "repeated hole with other coordinates"),
        ("B", -1, "missing coordinate"),
        ("C", -1, "hole without intervals"),
    ]


def test_ids_match_across_spellings_but_different_holes_stay_apart():
    result = Composited("7,0,2,1 12.0,0,2,2 dh1,0,2,3 01,0,2,4", None, "007,1,0,0 12,2,0,0 DH1,3,0,0 01,4,0,0 1,5,0,0")
    assert dict(zip(result.columns["hole"], result.points[:, 0])) == {"007": 1, "12": 2, "DH1": 3, "01": 4}
    assert result.columns["cu"].tolist() == result.points[:, 0].tolist()


@pytest.mark.parametrize(
    ("surveys", "problem"),
    [
        ("A,0,90,-30", (0, "single station")),
        ("A,15,90,-30 A,20,90,-30", (15, "first station below the collar")),
        ("A,0,90,-30 A,5,90,-30 A,90000,0,-90", (90000, "station far past the end of the hole")),
        ("A,0,90,-30 A,5,-999,-50 A,20,90,-30", (5, "missing or impossible azimuth or dip")),
        ("A,0,90,-30 A,0,10,-50 A,20,90,-30", (0, "repeated station at one depth")),
        ("A,0,90,-30 A,5,270,30 A,20,90,-30", (5, "station points back against the rest of the hole")),
    ],
)
def test_survey_faults_are_listed_and_do_not_bend_the_hole(surveys, problem):
    result = Composited("A,0,20,1", surveys)
    assert_allclose(result.points, [[10 * np.sqrt(0.75), 0, 95]], atol=1e-9)
    assert result.problems == [("A", *problem)]


def test_without_a_survey_a_hole_follows_its_collar_or_is_vertical():
    result = Composited("A,0,20,1 B,0,20,1", None, "A,0,0,100,180,30 B,0,0,100,,")
    assert_allclose(result.points, [[0, -10 * np.sqrt(0.75), 95], [0, 0, 90]], atol=1e-9)
    assert result.problems == [("A", 0, "no survey"), ("B", 0, "no survey")]


@pytest.mark.parametrize(
    ("collar_dip", "survey_dip", "warned"), [(-60, -48, False), (60, 48, False), (60, -48, True), (-60, 48, True)]
)
def test_the_collars_direction_is_a_station_at_depth_zero(collar_dip, survey_dip, warned):
    result = Composited("A,0,200,1", f"A,200,90,{survey_dip}", f"A,0,0,100,90,{collar_dip}")
    start, middle, radius = np.radians(60), np.radians(54), 200 / np.radians(12)
    east, down = radius * (np.sin(start) - np.sin(middle)), radius * (np.cos(middle) - np.cos(start))
    assert_allclose(result.points, [[east, 0, 100 - down]], atol=1e-9)
    assert ("opposite sign" in " ".join(result.log.warnings)) == warned


@pytest.mark.parametrize(
    ("survey", "collar", "problem"),
    [
        ("A,0,90,-30", "10,-80", None),
        ("A,9,90,-30", "0,0", "contradicts"),
        ("A,9,90,-30", "270,-30", "contradicts"),
        ("A,9,90,-30", ",-60", None),
    ],
)
def test_a_survey_outranks_the_collar_table(survey, collar, problem):
    result = Composited("A,0,20,1", f"{survey} B,5,0,-90", f"A,0,0,100,{collar} B,0,0,0,,")
    assert_allclose(result.points, [[10 * np.sqrt(0.75), 0, 95]], atol=1e-9)
    assert ("contradicts" in str(result.problems)) == bool(problem)


@pytest.mark.parametrize(
    ("surveys", "collar", "problem"),
    [
        (None, ",-60", "dip without a usable azimuth"),
        (None, "-999,-60", "dip without a usable azimuth"),
        ("A,0,,-60 B,0,0,-90", ",", "dip without a usable azimuth"),
        (None, "45,", "azimuth without a usable dip"),
        (None, "0,-160", "impossible dip"),
    ],
)
def test_half_a_direction_is_not_called_no_survey(surveys, collar, problem):
    problems = Composited("A,0,20,1", surveys, f"A,0,0,100,{collar} B,0,0,0,0,-90").problems
    assert ("A", 0, problem) in problems
    assert ("A", 0, "no survey") not in problems


def test_all_holes_point_down_whatever_their_signs():
    tables = "A,0,20,1 B,0,20,1 C,0,20,1", "A,0,0,30 A,9,0,-30 B,0,0,30", "A,0,0,100,, B,0,0,100,, C,0,0,100,0,-30"
    assert_allclose(Composited(*tables, import_options=ImportOptions(dips=Dips.ALL_DOWN)).points[:, 2], [95, 95, 95])
    assert "`dips=all down`" in " ".join(Composited(*tables).log.warnings)


def test_the_sign_of_dips_is_detected_or_told_and_never_a_toss_up():
    result = Composited("A,0,20,1", "A,0,0,30")
    assert result.points[0, 2] == pytest.approx(95)
    assert "positive downward" in " ".join(result.log.notes)
    assert Composited("A,0,20,1", "A,0,0,30", import_options=ImportOptions(dips=Dips.NEGATIVE_DOWN)).points[
        0, 2
    ] == pytest.approx(105)
    with pytest.raises(OreKrigeError, match="`dips=negative down`"):
        Composited("A,0,20,1", "A,0,0,30 B,0,0,-30", "A,0,0,0 B,0,0,0")


def test_the_majority_category_adds_up_its_pieces():
    result = Composited("A,0,30,1", lithology="A,0,3,tuff A,3,7,dyke A,7,10,tuff A,10,15,skarn A,15,20,dyke", length=10)
    assert result.columns["Lith"].tolist() == ["tuff", "skarn", None]


def test_composites_restart_at_contacts():
    result = Composited(
        "A,0,3,1 A,3,9,5", lithology="A,0,1,tuff A,1,3,tuff A,3,9,vein", length=4, break_at_contacts=True
    )
    result.check([0, 3, 1, 3], [3, 7, 5, 4], [7, 9, 5, 2])
    assert result.columns["Lith"].tolist() == ["tuff", "vein", "vein"]


def test_benches():
    Composited("A,0,10,1 A,10,36,3", "A,0,0,-30", bench_height=10, bench_elevation=2).check(
        [0, 16, 1.75, 16], [16, 36, 3, 20]
    )


def test_benches_on_an_arc_end_at_their_floors():
    result = Composited("A,0,100,1", f"A,0,0,-90 A,{50 * np.pi},0,0", bench_height=10, min_coverage=0)
    assert_allclose(100 * np.sin(result.columns["from"] / 100), np.arange(0, 90, 10), atol=1e-8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": 100}, "Lower `min_coverage`"),
        ({"length": 0}, "`length` must be"),
        ({"assays": "A,0,1e9,1", "length": 1}, "1,000,000,000 pieces"),
        ({"assays": "B,0,2,1"}, "first id is 'B'"),
        ({"assays": "A,2,0,1"}, "deeper than"),
        ({"surveys": "A,0,-60,270"}, "Check the survey's columns"),
        ({"break_at_contacts": True}, "give a table in `lithology`"),
        ({"length": 2, "bench_height": 2}, "Leave one"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(OreKrigeError, match=message):
        Composited(**{"assays": "A,0,2,1", **options})


@pytest.mark.parametrize("options", [{"length": 3.7}, {"length": 2, "break_at_contacts": True}, {"bench_height": 5}])
@pytest.mark.parametrize("keeping", [{"min_coverage": 0}, {"min_coverage": 0.9, "short_pieces": ShortPieces.JOIN}])
def test_metal_is_conserved_in_any_row_order(options, keeping):
    generator = np.random.default_rng(0)
    depths = np.cumsum(generator.uniform(0.1, 4, 300)).tolist()
    rows = [(top, end, generator.lognormal()) for top, end in zip(depths, depths[1:]) if generator.random() < 0.8]
    assays = " ".join(f"A,{top},{end},{grade}" for top, end, grade in generator.permutation(rows).tolist())
    lithology = " ".join(f"A,{top},{top + 7},{generator.integers(3)}" for top in range(0, 500, 9))
    columns = Composited(assays, "A,0,10,-70 A,400,60,-10", lithology=lithology, **keeping, **options).columns
    assert columns["cu"] @ columns["len_cu"] == pytest.approx(sum((end - top) * cu for top, end, cu in rows), rel=1e-12)
    assert (columns["from"][1:] >= columns["to"][:-1]).all()


def test_random_tables_give_sound_composites_or_a_clear_error():
    chance, made = random.Random(0), 0
    numbers = ["0", "0", "1", "2.5", "10", "45", "90", "-90", "-60", "-999", "", "90000"]

    def rows(width):
        count = chance.randint(1, 6)
        return " ".join(
            ",".join([chance.choice(["A", "A", "B", ""]), *chance.choices(numbers, k=width)]) for _ in range(count)
        )

    for _ in range(1_500):
        size = {chance.choice(["length", "bench_height"]): 200}
        keeping = chance.choice([{"min_coverage": 0}, {"short_pieces": ShortPieces.JOIN}])
        options = {**size, **keeping, "break_at_contacts": chance.random() < 0.3}
        try:
            result = Composited(
                rows(3), chance.choice([None, rows(3)]), rows(5), chance.choice([None, rows(3)]), **options
            )
        except OreKrigeError:
            continue
        assert np.isfinite(result.points).all()
        assert (result.columns["len_cu"] <= result.columns["to"] - result.columns["from"] + 1e-9).all()
        made += 1
    assert made > 60


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("database.MAX_TABLE_ROWS", 2, "has 3 rows, and the limit is 2"),
        ("database.MAX_GRADES", 2, "3 assays with 1 grades each"),
        ("database.MAX_GRADES", 3, "6 composites with 1 grades each"),
        ("compositing._MAX_OVERLAPS", 2, "overlap one another more than 2 times"),
    ],
)
def test_the_limits_are_named(monkeypatch, limit, value, message):
    monkeypatch.setattr(f"orekrige.core.drillholes.{limit}", value)
    with pytest.raises(OreKrigeError, match=message):
        Composited("A,0,6,1 A,0,5,2 A,1,6,3", length=1)


@pytest.mark.parametrize(("grade", "stakes"), [(1, []), (100, [200 / 1199])])
def test_an_overlap_and_a_sharp_turn_are_weighed_by_the_metal_that_they_touch(grade, stakes):
    for assays, surveys, problem in (
        (f"A,0,999,1 A,999,1000,{grade} A,999,1000,{grade}", "A,0,0,-90", "overlap"),
        (f"A,0,999,1 B,0,2,{grade}", "A,0,0,-90 B,0,0,-90 B,1,0,-60", "turn of"),
    ):
        log = Composited(assays, surveys, "A,0,0,100 B,9,0,100", length=1).log
        assert_allclose([stake_of(warning) for warning in log.warnings if problem in warning], stakes)
        assert any(problem in note for note in log.notes) != bool(stakes)
