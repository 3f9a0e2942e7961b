import numpy as np
import pytest
from qgis.core import QgsProcessingException
from scipy import stats

from support.layers import TEMPORARY, csv_layer, point_layer, table_of
from support.reports import Report


def describe(run, layer, field="cu", **parameters):
    results = run("describe", INPUT=layer, FIELD=field, OUTPUT=TEMPORARY, OUTPUT_REPORT=TEMPORARY, **parameters)
    assert "Cause:" not in results.warnings
    return results, table_of(results["OUTPUT"]), Report(results["OUTPUT_REPORT"])


def line(count):
    return np.c_[np.arange(count), np.zeros(count)]


def test_statistics_and_top_cuts_by_hand(run):
    layer = point_layer(line(5), cu=[1, 2, np.nan, 3, 10], w=[3.0, 1, 1, 1, 1], rock=["a", "a", "c", "b", ""])
    results, table, page = describe(run, layer, WEIGHT_FIELD="w", DOMAIN_FIELD="rock", CAPS="4")
    assert (results["MEAN"], results["DECLUSTERED_MEAN"]) == pytest.approx((4, 3))
    assert table["weighting"].tolist() == ["raw", "weighted", "raw", "raw", "weighted", "weighted"]
    assert table["count"].tolist() == [4, 4, 2, 1, 2, 1]
    assert table["mean"] == pytest.approx([4, 3, 1.5, 3, 1.25, 3])
    assert table["std"][:2] == pytest.approx(np.sqrt([50 / 4, 62 / 6]))
    assert table["median"][:2].tolist() == [2.5, 1.5]
    assert page.row("4")[:3] == ["1", "33.33", "2"]
    assert "1 of 5 samples were left out" in page.text
    assert "1 samples have no 'rock'" in page.text


def test_a_cap_changes_the_statistics_but_not_the_candidates(run):
    results, _, page = describe(run, point_layer(line(4), cu=[1.0, 2, 3, 10]), CAP=6, CAPS="8", DECLUSTER=False)
    assert results["MEAN"] == 3
    assert page.row("8")[:2] == ["1", "12.5"]


def test_the_controlling_field_beats_one_with_many_random_categories(run):
    random = np.random.default_rng(0)
    rock, batch = random.integers(2, size=400), random.integers(200, size=400)
    layer = point_layer(random.random((400, 3)), cu=rock + random.normal(0, 0.7, 400), rock=rock, batch=batch)
    results, _, page = describe(run, layer, CATEGORY_FIELDS=["batch", "rock"], DIMENSIONS=2)
    assert results["BEST_CATEGORY"] == "rock"
    assert "the largest 20" in page.text
    assert "Elevation (m)" in page.text


def test_correlations_match_scipy(run):
    random = np.random.default_rng(0)
    grades = random.lognormal(size=50).round(1)
    gold = np.r_[np.nan, (np.log(grades[1:] + 1) + random.normal(0, 0.3, 49))]
    layer = point_layer(random.random((50, 2)), cu=grades, au=gold, none=np.full(50, np.nan))
    _, _, page = describe(run, layer, SECONDARY_FIELDS=["au", "none"], DECLUSTER=False)
    expected = [f"{measure(grades[1:], gold[1:])[0]:.4g}" for measure in (stats.pearsonr, stats.spearmanr)]
    assert page.row("au") == ["49", *expected]
    assert page.row("none") == ["0", "–", "–"]


def test_declustering_walker_lake_comes_near_the_true_mean(run, shared):
    results, _, page = describe(run, csv_layer(shared / "data/walker/walker_samples.csv", "X", "Y"), "V")
    assert results["MEAN"] == pytest.approx(435.3, abs=0.05)
    assert results["DECLUSTERED_MEAN"] == pytest.approx(278, rel=0.06)
    assert "The 22 zeros" in page.text


@pytest.mark.parametrize("grades", [[2.0], [0.0] * 6, [5.0] * 6, [-3.0, -1, 0, 2]])
def test_awkward_grades_are_described(run, grades):
    results, _, _ = describe(
        run, point_layer(line(len(grades)), cu=grades, rock=["a"] * len(grades)), DOMAIN_FIELD="rock"
    )
    assert results["MEAN"] == np.mean(grades)
    assert results["BEST_CATEGORY"] is None


def test_a_field_without_numbers_is_refused(run):
    with pytest.raises(QgsProcessingException, match="no numbers"):
        describe(run, point_layer(line(3), cu=np.full(3, np.nan)))


def cuts_of(run, layer, field="cu", **parameters):
    results = run("describe", INPUT=layer, FIELD=field, OUTPUT_TOP_CUTS=TEMPORARY, **parameters)
    return results, table_of(results["OUTPUT_TOP_CUTS"])


def vein_and_halo():
    """A hundred samples of each, in holes of ten. Only the vein's gold has outliers, and they weigh half as much."""
    even = np.linspace(0.1, 4.9, 98)
    au, weights = np.r_[even, 45, 85, even / 10, 0.2, 0.3], np.r_[np.ones(98), 0.5, 0.5, np.ones(100)]
    au[[5, 98]], weights[[5, 98]] = au[[98, 5]], weights[[98, 5]]
    rock, hole = ["vein"] * 100 + ["halo"] * 100, [f"H{row // 10}" for row in range(200)]
    return point_layer(line(200), au=au, fe=np.r_[np.nan, np.linspace(55, 65, 199)], rock=rock, hole=hole, w=weights)


def test_each_metal_and_domain_gets_its_own_top_cut(run):
    given = {"OTHER_FIELDS": ["fe", "au"], "DOMAIN_FIELD": "rock", "HOLE_FIELD": "hole", "WEIGHT_FIELD": "w"}
    results, cuts = cuts_of(run, vein_and_halo(), "au", **given, OUTPUT=TEMPORARY, OUTPUT_REPORT=TEMPORARY)
    assert list(zip(cuts["grade"], cuts["domain"])) == [("au", "halo"), ("au", "vein"), ("fe", "halo"), ("fe", "vein")]
    np.testing.assert_equal(cuts["top_cut"], [np.nan, 5, np.nan, np.nan])
    assert (cuts["samples_cut"].tolist(), cuts["holes"][1]) == ([0, 2, 0, 0], "H9, H0")
    assert cuts["metal_lost"] == pytest.approx([0, 60 / (245 + 65), 0, 0])
    assert cuts["count"].tolist() == [100, 100, 100, 99]
    assert results["TOP_CUT"] is None
    table, text = table_of(results["OUTPUT"]), Report(results["OUTPUT_REPORT"]).text
    assert table["mean"][table["grade"] == "fe"][0] == pytest.approx(60)
    assert f"5 in vein. Using them cuts 2 samples in 2 holes, and removes {60 / (310 + 25):.1%}" in text
    assert "No top cut is proposed for fe" in text
    assert "Cause:" not in results.warnings


def test_a_top_cut_that_is_set_is_judged_and_touches_no_other_metal(run):
    given = {"OTHER_FIELDS": ["fe"], "DECLUSTER": False, "OUTPUT_REPORT": TEMPORARY}
    results, cuts = cuts_of(run, vein_and_halo(), "au", CAP=6, **given)
    np.testing.assert_equal([cuts["top_cut"], cuts["proposed"]], [[6, np.nan], [5, np.nan]])
    assert cuts["samples_cut"].tolist() == [2, 0]
    text = Report(results["OUTPUT_REPORT"]).text
    assert "The top cut of 6 is reasonable" in text
    assert "is proposed for au" not in text
    assert "To use it" not in text


ASSAYS = """Assays of 2024

BHID;From;To;CU;note
A;0;4;9;assayed again below
A;0;1;1,0;
A;1;4;3,0;
A;4;4,5;20;too short
B;0;2;<0,2;
B;2;4;-99;
C;0;2;2;no collar
"""


def test_assays_beside_composites_by_hand(run, tmp_path):
    (assays := tmp_path / "assays.csv").write_text(ASSAYS)
    columns = {"hole": ["A", "A", "b"], "from": [0.0, 2, 0], "to": [2.0, 4, 2], "rock": ["ore", "ore", "waste"]}
    layer = point_layer(line(3), cu=[2, 3, 0.1], other=[1.0, 2, 3], **columns)
    given = {"INTERVALS": str(assays), "DOMAIN_FIELD": "rock", "OUTPUT_ASSAYS": TEMPORARY, "CAP": 2.5}
    results, _, page = describe(run, layer, OTHER_FIELDS=["other"], **given)
    table = table_of(results["OUTPUT_ASSAYS"])
    assert table["samples"].tolist() == ["assays", "composites"] * 3
    assert table["count"].tolist() == [5, 3, 2, 2, 1, 1]
    assert table["length"].tolist() == [8.5, 6, 4, 4, 2, 2]
    assert table["metal"] == pytest.approx([24.2, 10.2, 10, 10, 0.2, 0.2])
    assert table["max"].tolist() == [20, 3, 3, 3, 0.1, 0.1]
    assert table["cv"][2:4] == pytest.approx([np.sqrt(0.75) / 2.5, 0.2])
    assert "hold 42.1% of the metal in the assays, and 16.5% is in holes that have no composite" in results.warnings
    assert "has no column 'other'" in results.warnings
    assert page.row("cu")[0] == "ore"

    bare = describe(run, point_layer(line(3), cu=[2, 3, 0.1]), INTERVALS=str(assays))[2]
    assert "metal cannot be compared" in bare.text
    for other, cause in (({"cu": [1.0], "hole": ["Z"]}, "No hole of the samples"), ({"zn": [1.0]}, "no column 'zn'")):
        with pytest.raises(QgsProcessingException, match=cause):
            describe(run, point_layer(line(1), **other), next(iter(other)), INTERVALS=str(assays))


def test_tom_keeps_all_its_metal_when_short_pieces_are_joined(run, shared):
    files = {"COLLARS": "collar", "INTERVALS": "assay", "LITHOLOGY": "interp"}
    tables = {key: str(shared / "data" / "tom" / f"{name}.csv") for key, name in files.items()}
    layer = run("compositedrillholes", **tables, LENGTH=2, SHORT_PIECES=1, OUTPUT=TEMPORARY)["OUTPUT"]
    given = {"OTHER_FIELDS": ["Pb_pct", "Ag_ppm"], "DOMAIN_FIELD": "code", "DECLUSTER": False}
    results, cuts = cuts_of(run, layer, "Zn_pct", INTERVALS=tables["INTERVALS"], OUTPUT_ASSAYS=TEMPORARY, **given)
    kept = table_of(results["OUTPUT_ASSAYS"])["metal_kept"]
    assert kept[~np.isnan(kept)] == pytest.approx([1, 1, 1])
    by_name = dict(zip(zip(cuts["grade"], cuts["domain"]), cuts["top_cut"]))
    # The grey facies has even zinc, and two silver composites of about 100 ppm above a tail that ends near 20.
    assert np.isnan(by_name["Zn_pct", "TSGF"])
    assert 10 <= by_name["Ag_ppm", "TSGF"] <= 30
