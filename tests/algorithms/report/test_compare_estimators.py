import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.layers import TEMPORARY, csv_layer, point_layer, table_of, write_tif
from support.reports import Report


def compare(run, **parameters):
    results = run("compareestimators", OUTPUT=TEMPORARY, **parameters)
    table = table_of(results["OUTPUT"])
    return results, {method: {name: table[name][row] for name in table} for row, method in enumerate(table["method"])}


@pytest.fixture
def survey():
    random = np.random.default_rng(0)
    points = random.uniform(0, 100, (120, 2))
    grades = 3 + np.sin(points[:, 0] / 15) + random.normal(0, 0.4, 120)
    columns = {"cu": grades, "au": grades + random.normal(0, 0.05, 120), "rock": ["granite"] * 120}
    return points, grades, point_layer(points, **columns)


@pytest.mark.parametrize("on_truth", [False, True])
def test_walker_lake_ranks_external_drift_above_ordinary_kriging(run, shared, on_truth):
    folder, how = shared / "data/walker", {}
    if on_truth:
        nodes = np.loadtxt(folder / "walker_exhaustive.csv", delimiter=",", skiprows=1)[::37]
        how = {"TRUTH": point_layer(nodes[:, :2], "", V=nodes[:, 2])}
    samples = csv_layer(folder / "walker_samples.csv", "X", "Y")
    results, rows = compare(run, INPUT=samples, FIELD="V", SECONDARY=[str(folder / "walker_U.tif")], **how)
    assert rows["externaldriftkriging"]["rank"] < rows["ordinarykriging"]["rank"] < rows["mean"]["rank"]
    assert results["BEST"] == "externaldriftkriging"
    assert rows["ordinarykriging"]["is_behind"] == rows["ordinarykriging"]["beats_mean"] == 1


@pytest.mark.parametrize("scheme", [None, 0, 1])
def test_no_method_is_said_to_have_skill_on_jura_cadmium(run, shared, scheme):
    samples, truth = (
        csv_layer(shared / f"data/jura/jura_{name}.csv", "Xloc", "Yloc") for name in ("prediction", "validation")
    )
    how = {"TRUTH": truth} if scheme is None else {"VALIDATION": scheme}
    results, rows = compare(run, INPUT=samples, FIELD="Cd", SECONDARY_FIELDS=["Zn"], OUTPUT_REPORT=TEMPORARY, **how)
    assert not any(row["beats_mean"] == 1 for row in rows.values())
    # On the true values, ordinary kriging is worse than the mean, and clearly behind disjunctive kriging.
    behind = {method for method, row in rows.items() if row["is_behind"] == 1}
    # The check models pass on the noise of the nearest samples, so they may well be behind.
    assert behind - {"nearestneighbour", "inversedistance"} <= ({"ordinarykriging"} if scheme is None else set())
    assert "No method is clearly better than the mean" in Report(results["OUTPUT_REPORT"]).text
    if scheme is None:
        errors = table_of(samples)["Cd"].mean() - table_of(truth)["Cd"]
        assert rows["mean"]["rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)))


@pytest.mark.parametrize("metal", ["zinc", "lead"])
def test_kriging_is_said_to_have_skill_on_meuse(run, shared, metal):
    _, rows = compare(run, INPUT=csv_layer(shared / "data/meuse/meuse.csv"), FIELD=metal)
    assert rows["ordinarykriging"]["rmse"] < 0.8 * rows["mean"]["rmse"]
    assert rows["ordinarykriging"]["beats_mean"] == 1


def test_each_row_is_what_the_algorithm_gives_alone(run, survey):
    how = {"INPUT": survey[2], "FIELD": "cu", "VALIDATION": 3, "FOLDS": 3, "SEED": 4, "CUTOFFS": "3"}
    results, rows = compare(run, **how)
    assert len(rows) == 8
    for method in set(rows) - {"mean"}:
        alone = run(method, **how)
        for name in ("ME", "MAE", "RMSE", "R"):
            assert rows[method][name.lower()] == pytest.approx(alone[name])
    assert [row["rank"] for row in rows.values()] == [1, 2, 3, 4, 5, 6, 7, 8]
    assert (np.diff([row["rmse"] for row in rows.values()]) >= 0).all()
    assert results["BEST"] == next(iter(rows))
    assert np.isnan(rows["inversedistance"]["msse"])


def test_the_check_models_can_be_left_out(run, survey):
    _, rows = compare(run, INPUT=survey[2], FIELD="cu", VALIDATION=1, CHECK_MODELS=False)
    assert set(rows) == {"ordinarykriging", "simplekriging", "disjunctivekriging", "mean"}


def test_another_assay_is_not_known_at_a_held_out_sample_unless_said(run, survey):
    how = {"INPUT": survey[2], "FIELD": "cu", "SECONDARY_FIELDS": ["au"], "VALIDATION": 1}
    _, rows = compare(run, **how)
    # Gold gives copper to within 0.05, and nothing else comes under the noise of 0.4.
    assert rows["cokriging"]["rmse"] > 0.35
    assert np.isnan(rows["collocatedcokriging"]["rank"])
    assert "FIELDS_KNOWN" in rows["externaldriftkriging"]["note"]
    _, rows = compare(run, FIELDS_KNOWN=True, **how)
    assert rows["externaldriftkriging"]["rmse"] < 0.1 < 0.35 < rows["cokriging"]["rmse"]


def test_all_are_judged_on_the_samples_that_all_can_estimate(run, survey, tmp_path):
    points, grades, layer = survey
    west = write_tif(tmp_path / "west.tif", np.tile(np.sin(np.arange(60) / 15), (100, 1)), 0, 100, 1)
    results, rows = compare(run, INPUT=layer, FIELD="cu", SECONDARY=[west], VALIDATION=1)
    covered = points[:, 0] < 60
    assert {row["compared"] for row in rows.values()} == {covered.sum()}
    assert f"{120 - covered.sum()} of 120 points are left out for every method" in results.warnings
    alone = table_of(run("ordinarykriging", INPUT=layer, FIELD="cu", OUTPUT_VALIDATION=TEMPORARY)["OUTPUT_VALIDATION"])
    assert rows["ordinarykriging"]["mae"] == pytest.approx(np.abs(alone["error"][covered]).mean())
    assert rows["mean"]["mae"] == pytest.approx(np.abs((grades.sum() - grades) / 119 - grades)[covered].mean())


def test_a_method_that_cannot_run_is_listed_with_the_reason(run, survey):
    results, rows = compare(
        run, INPUT=survey[2], FIELD="cu", DOMAIN_FIELD="rock", VALIDATION=1, OUTPUT_REPORT=TEMPORARY
    )
    assert np.isnan(rows["mixedcokriging"]["rank"])
    assert "At least two domains must have samples" in rows["mixedcokriging"]["note"]
    assert "At least two domains must have samples" in Report(results["OUTPUT_REPORT"]).row("Hard-boundary kriging")[0]
    assert rows["ordinarykriging"]["beats_mean"] == 1


def test_known_domains_help_only_when_asked_for(run):
    random = np.random.default_rng(0)
    rock = random.integers(2, size=100)
    layer = point_layer(random.uniform(0, 100, (100, 2)), cu=5 * rock + random.random(100), rock=rock)
    how = {"INPUT": layer, "FIELD": "cu", "DOMAIN_FIELD": "rock", "VALIDATION": 1}
    assert compare(run, **how)[1]["hardboundarykriging"]["rmse"] > 2
    assert compare(run, DOMAINS_KNOWN=True, **how)[1]["hardboundarykriging"]["rmse"] < 0.5


@pytest.mark.parametrize("named", [False, True])
def test_automatic_validation_leaves_whole_holes_out(run, named):
    # Each hole has a grade of its own, which says nothing about the next hole's.
    random, holes = np.random.default_rng(0), np.repeat(np.arange(16), 10)
    points = np.c_[holes % 4 * 50, holes // 4 * 50, np.tile(np.arange(10) * 2.0, 16)]
    layer = point_layer(points, cu=random.uniform(1, 5, 16)[holes] + random.normal(0, 0.05, 160), hole=holes)
    results, rows = compare(run, INPUT=layer, FIELD="cu", HOLE_FIELD="hole" if named else None)
    assert "set VALIDATION to 'Leave a hole out' (2 in a script)" in results.log
    assert rows["ordinarykriging"]["rmse"] > 0.8
    assert "No method is clearly better" in results.warnings

    _, rows = compare(run, INPUT=layer, FIELD="cu", HOLE_FIELD="hole" if named else None, VALIDATION=1)
    assert rows["ordinarykriging"]["rmse"] < 0.2
    assert rows["ordinarykriging"]["beats_mean"] == 0


def test_it_stops_when_no_method_can_run(run, survey):
    with pytest.raises(QgsProcessingException, match="is constant"):
        compare(run, INPUT=point_layer(survey[0], cu=np.ones(120)), FIELD="cu")
    with pytest.raises(QgsProcessingException, match="nothing can be ranked"):
        compare(run, INPUT=survey[2], FIELD="cu", SEARCH="0.001", VALIDATION=1)
