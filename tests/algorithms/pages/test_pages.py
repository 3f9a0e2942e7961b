"""The HTML reports, and the measures that a validated run logs."""

import sys

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from orekrige.core import read_model
from orekrige.core.models.summary import variable_models
from orekrige.core.runtime.cancellation import Cancelled
from support.layers import TEMPORARY, csv_layer, point_layer, raster_of, table_of, write_tif
from support.reports import Report

MODEL = "0.1 nugget + 1 spherical(60)"
FAULTS = ("incomplete", "could not be drawn")


def survey(name="cu", rocks=("east", "west"), solid=False):
    """Scattered points, or 25 vertical holes."""
    random = np.random.default_rng(0)
    points = random.uniform(0, 100, (200, 2))
    if solid:
        points = np.c_[np.repeat(points[:25], 8, axis=0), np.tile(np.arange(8) * 4.0, 25)]
    grades = np.exp(np.sin(points[:, 0] / 20) + np.cos(points[:, 1] / 25) / 2 + random.normal(0, 0.15, 200))
    rock = np.array(rocks)[(points[:, 0] + random.normal(0, 8, 200) < 50).astype(int)]
    columns = {name: grades, "au": grades + random.normal(0, 0.5, 200), "rock": rock, "hole": np.arange(200) // 8}
    return point_layer(points, **columns)


def checked(results):
    assert not any(fault in results.warnings for fault in FAULTS), results.warnings
    page = Report(results["OUTPUT_REPORT"])
    assert len(page.links) == page.tags.count("figure") > 0
    assert all(link.startswith("data:image/png;base64,") for link in page.links)
    assert not {"script", "link", "iframe", "object"} & set(page.tags)
    assert "url(" not in page.source and "@import" not in page.source
    return page


@pytest.mark.parametrize(
    ("algorithm", "more", "expected"),
    [
        ("ordinarykriging", {"TRANSFORM": 2}, "normal scores of cu"),
        ("simplekriging", {}, "MEAN="),
        ("externaldriftkriging", {"SECONDARY": True}, "minus the drift"),
        ("collocatedcokriging", {"SECONDARY": True}, "CORRELATION="),
        ("cokriging", {"SECONDARY_FIELDS": ["au"]}, "cu × au"),
        ("disjunctivekriging", {"CUTOFFS": "1, 2"}, "Hermite polynomials"),
        ("disjunctivekriging", {"METHOD": 1}, "Bi-Gaussian check"),
        ("indicatorcokriging", {"DOMAIN_FIELD": "rock", "FIELD": None}, "Correct when estimated (%)"),
        ("indicatorcokriging", {"CUTOFFS": "1, 2"}, "As below 1"),
        ("mixedcokriging", {"DOMAIN_FIELD": "rock"}, "Brier score"),
        ("domainweightedkriging", {"DOMAIN_FIELD": "rock"}, "cu in east"),
        ("hardboundarykriging", {"CUTOFFS": "1"}, "The estimated domain is the true one at"),
    ],
)
def test_every_estimator_reports(run, tmp_path, algorithm, more, expected):
    if "SECONDARY" in more:
        # The map must know what kriging does not, or else it is dropped.
        cells = np.tile(np.sin(np.arange(-10, 110) / 20), (120, 1))
        for feature in survey().getFeatures():
            place = feature.geometry().asPoint()
            cells[int(110 - place.y()), int(place.x() + 10)] = feature["au"] / 4 + np.log(feature["cu"])
        more = {"SECONDARY": [write_tif(tmp_path / "map.tif", cells, -10, 110, 1)]}
    parameters = {"INPUT": survey(), "FIELD": "cu", "CELL_SIZE": 5, "VALIDATION": 1, **more}
    results = run(algorithm, OUTPUT_REPORT=TEMPORARY, **parameters)
    page = checked(results)
    for words in (expected, "Plan.", "Leave one out.", "Search", f'processing.run("orekrige:{algorithm}"'):
        assert words in page.text
    if algorithm == "hardboundarykriging":
        lines = variable_models(read_model(results["MODEL_TEXT"]))
        assert len(lines) > 1 and all(line.partition(": ")[2] in page.text for line in lines)
    else:
        assert results["MODEL_TEXT"].replace(" + ", "\n+ ") in page.text
    assert (results["RMSE"] is None) == (algorithm == "indicatorcokriging")


def test_a_block_model_has_a_plan_a_section_and_down_hole_variograms(run):
    parameters = {"FIELD": "cu", "HOLE_FIELD": "hole", "MODEL": MODEL, "CELL_SIZE": 10, "CELL_HEIGHT": 4}
    results = run("ordinarykriging", INPUT=survey(solid=True), OUTPUT=TEMPORARY, OUTPUT_REPORT=TEMPORARY, **parameters)
    page = checked(results)
    for words in ("Plan at elevation", "Section ", "down the holes", "This run was not validated", "VALIDATION"):
        assert words in page.text
    assert float(page.row("Estimates")[1]) == pytest.approx(np.nanmean(raster_of(results["OUTPUT"])), rel=1e-3)


@pytest.mark.parametrize("solid", [False, True])
@pytest.mark.parametrize("count", [1, 30])
def test_target_points_are_mapped(run, solid, count):
    targets = point_layer(np.random.default_rng(1).uniform(0, 30, (count, 2 + solid)))
    parameters = {"FIELD": "cu", "MODEL": MODEL, "TARGETS": targets, "OUTPUT_REPORT": TEMPORARY}
    assert checked(run("ordinarykriging", INPUT=survey(solid=solid), **parameters)).row("estimate of cu")[0] == str(
        count
    )


def test_rows_left_out_are_in_the_report(run):
    points = np.r_[np.random.default_rng(0).uniform(0, 100, (30, 2)), [[np.nan, np.nan]]]
    layer = point_layer(points, cu=np.r_[np.nan, np.nan, np.arange(29.0)])
    page = checked(run("ordinarykriging", INPUT=layer, FIELD="cu", MODEL=MODEL, CELL_SIZE=10, OUTPUT_REPORT=TEMPORARY))
    assert (page.row("Rows read"), page.row("Samples used")) == (["31"], ["28"])
    assert "2 of 30 samples were left out: no value of 'cu'" in page.text
    assert "1 rows of INPUT have no location" in page.text


@pytest.mark.parametrize(
    ("algorithm", "more"),
    [
        ("mixedcokriging", {"VALIDATION": 1, "CELL_SIZE": 10}),
        ("variogram", {}),
        ("describe", {}),
        ("compareestimators", {"VALIDATION": 1}),
    ],
)
@pytest.mark.parametrize("name", ["<b>Cu</b>", r"$\cu_{$"])
def test_names_show_as_typed(run, algorithm, more, name):
    rocks = ("<script>x</script>", r"_$\frac$")
    layer = survey(name, rocks)
    page = checked(run(algorithm, INPUT=layer, FIELD=name, DOMAIN_FIELD="rock", OUTPUT_REPORT=TEMPORARY, **more))
    assert page.row("Grade field") == [name]
    assert "b" not in page.tags


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"HOLE_FIELD": "hole", "AZIMUTHS": "0, 90"}, "azimuth 90°, dip 0°"),
        ({"HOLE_FIELD": "hole", "SECONDARY_FIELDS": ["au"]}, "Down the holes."),
        ({"FIT": False, "MEASURE": 1}, "madogram"),
        ({"CUTOFFS": "0.5, 0.8, 1.2, 2"}, "cross variograms are not drawn"),
    ],
)
def test_the_variogram_report(run, more, expected):
    results = run("variogram", INPUT=survey(solid=True), FIELD="cu", OUTPUT=TEMPORARY, OUTPUT_REPORT=TEMPORARY, **more)
    page, table = checked(results), table_of(results["OUTPUT"])
    assert expected in page.text
    assert f"{table['gamma'][0]:.4g}" in page.text


def test_without_matplotlib_the_tables_remain(run, monkeypatch):
    for module in ["matplotlib", *(name for name in sys.modules if name.startswith("matplotlib."))]:
        monkeypatch.setitem(sys.modules, module, None)
    parameters = {"FIELD": "cu", "MODEL": MODEL, "CELL_SIZE": 10, "VALIDATION": 1, "OUTPUT_REPORT": TEMPORARY}
    results = run("ordinarykriging", INPUT=survey(), **parameters)
    page = Report(results["OUTPUT_REPORT"])
    assert "img" not in page.tags
    assert results.warnings.count("matplotlib is not installed") == page.text.count("matplotlib is not installed") == 1
    assert page.row("Estimate")[3] == f"{results['RMSE']:.4g}"
    assert "Experimental" in page.text


@pytest.mark.parametrize(("part", "fault"), [("maps._cells", FAULTS[1]), ("estimate.review_curves", FAULTS[0])])
def test_a_fault_in_the_report_loses_no_result(run, monkeypatch, tmp_path, part, fault):
    monkeypatch.setattr(f"orekrige.algorithms.pages.{part}", lambda *_: 1 / 0)
    outputs = {"OUTPUT": str(tmp_path / "cu.tif"), "OUTPUT_REPORT": str(tmp_path / "cu.html")}
    results = run("ordinarykriging", INPUT=survey(), FIELD="cu", MODEL=MODEL, CELL_SIZE=10, **outputs)
    assert np.isfinite(raster_of(outputs["OUTPUT"])).all()
    assert fault in results.warnings
    assert fault in Report(outputs["OUTPUT_REPORT"]).text


def test_cancelling_during_the_report_writes_nothing(run, monkeypatch, tmp_path):
    def cancel(*_):
        raise Cancelled

    monkeypatch.setattr("orekrige.algorithms.pages.maps._cells", cancel)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("ordinarykriging", INPUT=survey(), FIELD="cu", MODEL=MODEL, OUTPUT_REPORT=str(tmp_path / "cu.html"))
    assert not list(tmp_path.iterdir())


def test_measures_by_hand_on_true_values(run):
    # Under a pure nugget every estimate is the mean, 3, with a variance of 2 (1 + 1/4).
    samples = point_layer([[0, 0], [9, 0], [0, 9], [9, 9]], cu=[1.0, 2, 3, 6])
    truth = point_layer([[1, 1], [5, 5], [7, 2], [3, 3]], cu=[1.0, 2, 6, np.nan])
    results = run("ordinarykriging", INPUT=samples, FIELD="cu", MODEL="2 nugget", TRUTH=truth)
    assert [results[name] for name in ("ME", "MAE", "RMSE")] == pytest.approx([0, 2, np.sqrt(14 / 3)])
    assert results["R"] is None
    assert "3 of 4 points could be compared" in results.log
    assert "compared: mean error 0, mean absolute error 2, RMSE 2.16, spread 0." in results.log
    assert "does no better than the mean" in results.warnings


def test_accuracy_is_of_the_most_probable_domain_not_the_known_one(run):
    layer = survey()
    known = {"TARGETS": layer, "TARGET_DOMAIN_FIELD": "rock"}
    results = run("mixedcokriging", INPUT=layer, FIELD="cu", DOMAIN_FIELD="rock", OUTPUT_VALIDATION=TEMPORARY, **known)
    table = table_of(results["OUTPUT_VALIDATION"])
    is_east = table["rock"] == "east"
    assert results["ACCURACY"] == pytest.approx(np.mean((table["p_1"] >= 0.5) == is_east))
    assert results["ACCURACY"] < 0.99
    assert results["BRIER"] == pytest.approx(np.mean((table["p_1"] - is_east) ** 2))

    hard = run("hardboundarykriging", INPUT=layer, FIELD="cu", DOMAIN_FIELD="rock", VALIDATION=1, **known)
    assert hard["ACCURACY"] is None


def test_the_brier_score_of_cutoffs(run):
    results = run("disjunctivekriging", INPUT=survey(), FIELD="cu", CUTOFFS="2, 1", OUTPUT_VALIDATION=TEMPORARY)
    table = table_of(results["OUTPUT_VALIDATION"])
    briers = [np.mean((table[name] - (table["cu"] > cutoff)) ** 2) for name, cutoff in (("p_1", 1), ("p_2", 2))]
    assert results["BRIER"] == pytest.approx(np.mean(briers))
    assert "The probability map does better than the overall proportions" in results.log


def test_the_samples_themselves_as_truth_show_no_skill(run):
    layer = survey()
    results = run("ordinarykriging", INPUT=layer, FIELD="cu", MODEL=MODEL, TRUTH=layer)
    assert results["RMSE"] == pytest.approx(0, abs=1e-9)
    assert "not clearly better than the mean away from the samples" in results.warnings


def test_a_validation_that_estimates_nothing_says_so(run):
    parameters = {"FIELD": "cu", "MODEL": MODEL, "SEARCH": "0.001", "VALIDATION": 1, "CELL_SIZE": 10}
    results = run("ordinarykriging", INPUT=survey(), OUTPUT_REPORT=TEMPORARY, **parameters)
    assert results["RMSE"] is None
    assert "Nothing could be validated" in checked(results).text


@pytest.mark.parametrize("scheme", [0, 1, 3, 4])
def test_no_skill_is_claimed_for_jura_cadmium(run, shared, scheme):
    samples, truth = (
        csv_layer(shared / f"data/jura/jura_{name}.csv", "Xloc", "Yloc") for name in ("prediction", "validation")
    )
    how = {"VALIDATION": scheme} if scheme else {"TRUTH": truth}
    results = run("ordinarykriging", INPUT=samples, FIELD="Cd", CELL_SIZE=0.2, OUTPUT_REPORT=TEMPORARY, **how)
    text = checked(results).text
    assert "does better than" not in text + results.log
    verdicts = {0: "does no better than the mean", 1: "not clearly better than the mean away from the samples"}
    assert verdicts.get(scheme, "may do no better than the mean") in text
