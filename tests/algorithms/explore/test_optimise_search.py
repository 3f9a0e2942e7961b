"""Kriging neighbourhood analysis through Processing, and the estimators' pointer to it."""

import numpy as np
import processing
import pytest
from qgis.core import (
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
)

from support import meshes, oracle
from support.layers import TEMPORARY, point_layer, raster_of, solid_layer, table_of
from support.reports import Report
from support.running import run_algorithm

SETTINGS = ("MAX_SAMPLES", "MAX_PER_HOLE", "MAX_PER_SECTOR", "SEARCH")
STRUCTURES = [{"type": "nugget", "sill": 0.1}, {"type": "spherical", "sill": 0.9, "ranges": [25]}]
POINTER = "Optimise the search"


@pytest.fixture(scope="module")
def holes(plugin, tmp_path_factory):
    """Short composites in holes that are about a range apart, so that 32 samples are too few."""
    random = np.random.default_rng(2)
    points, names = oracle.drillholes(random, holes=30, length=25, side=110)
    layer = point_layer(points, cu=5 + oracle.simulate(STRUCTURES, points, random), hole=names)
    path = str(tmp_path_factory.mktemp("holes") / "holes.gpkg")
    processing.run("native:savefeatures", {"INPUT": layer, "OUTPUT": path})
    given = {"INPUT": path, "FIELD": "cu", "HOLE_FIELD": "hole", "CELL_SIZE": 10, "CELL_HEIGHT": 10}
    given["MODEL"] = "0.1 nugget + 0.9 spherical(25)"
    return given, run_algorithm("optimisesearch", **given, OUTPUT=TEMPORARY, OUTPUT_REPORT=TEMPORARY)


def surface_samples():
    random = np.random.default_rng(5)
    points = random.uniform(0, 50, (40, 2))
    return {"INPUT": point_layer(points, cu=5 + oracle.simulate(STRUCTURES, points, random)), "FIELD": "cu"}


def rmse_and_slope(validated):
    table = table_of(validated)
    estimate, true = table["estimate"], table["observed"]
    return np.sqrt(np.mean((estimate - true) ** 2)), np.polyfit(estimate, true, 1)[0]


def test_the_advice_beats_the_default_in_an_estimator_and_fills_the_same_blocks(run, holes):
    given, advice = holes
    wanted = {**given, "VALIDATION": 2, "OUTPUT_VALIDATION": TEMPORARY, "OUTPUT": TEMPORARY}
    default = run("ordinarykriging", **wanted)
    advised = run("ordinarykriging", **wanted, **{name: advice[name] for name in SETTINGS})
    (rmse, slope), (old_rmse, old_slope) = (rmse_and_slope(one["OUTPUT_VALIDATION"]) for one in (advised, default))
    assert rmse < old_rmse
    assert abs(slope - 1) < abs(old_slope - 1)
    np.testing.assert_array_equal(*(np.isnan(raster_of(one["OUTPUT"])) for one in (advised, default)))

    trials = table_of(advice["OUTPUT"])
    (row,) = np.flatnonzero(trials["advised"])
    assert [trials[name.lower()][row] for name in SETTINGS[:3]] == [advice[name] for name in SETTINGS[:3]]
    assert (trials["rmse"][row], trials["true_slope"][row]) == pytest.approx((rmse, slope))
    assert trials["mean"][row] == pytest.approx(np.nanmean(raster_of(advised["OUTPUT"])), rel=1e-3)
    assert f"differs by {round(trials['metal_difference'][row], 1) + 0:+.1f}%" in advised.log
    assert {"samples", "per hole", "per sector", "radius", "block size"} <= set(trials["stage"])
    sizes = trials["stage"] == "block size"
    assert trials["cell_size"][sizes].tolist() == [2.5, 5, 10, 20]
    assert len(set(trials["efficiency"][sizes])) == 4


def test_the_report_leads_with_the_advice_and_shows_the_smoothing(holes):
    advice = holes[1]
    report = Report(advice["OUTPUT_REPORT"])
    assert "incomplete" not in advice.warnings
    assert report.tags.count("img") == 2
    assert report.row("Maximum samples") == [str(advice["MAX_SAMPLES"])]
    leads = [f"Use {advice['MAX_SAMPLES']} samples", "The cost is more smoothing", "grade-tonnage curve", "Block size"]
    assert sorted(leads, key=report.text.index) == leads


def test_the_advice_feeds_an_estimator_in_a_model(run, holes):
    given, advice = holes
    model, source = QgsProcessingModelAlgorithm(), QgsProcessingModelChildParameterSource
    study, kriging = (
        QgsProcessingModelChildAlgorithm(f"orekrige:{id}") for id in ("optimisesearch", "ordinarykriging")
    )
    for step, name in ((study, "study"), (kriging, "kriging")):
        step.setChildId(name)
        for parameter, value in given.items():
            step.addParameterSources(parameter, [source.fromStaticValue(value)])
    for parameter, output in {**dict(zip(SETTINGS, SETTINGS)), "MODEL": "MODEL_TEXT"}.items():
        kriging.addParameterSources(parameter, [source.fromChildOutput("study", output)])
    output = QgsProcessingModelOutput("grades")
    output.setChildId("kriging")
    output.setChildOutputName("OUTPUT")
    kriging.setModelOutputs({"grades": output})
    model.addChildAlgorithm(study)
    model.addChildAlgorithm(kriging)
    model.updateDestinationParameters()
    for name in SETTINGS:
        wanted = kriging.algorithm().parameterDefinition(name)
        assert study.algorithm().outputDefinition(name).type() == f"output{wanted.type().capitalize()}"
    (destination,) = model.destinationParameterDefinitions()
    grades = processing.run(model, {destination.name(): TEMPORARY})[destination.name()]
    direct = run("ordinarykriging", **given, **{name: advice[name] for name in SETTINGS}, OUTPUT=TEMPORARY)["OUTPUT"]
    np.testing.assert_allclose(raster_of(grades), raster_of(direct))


def test_unnamed_holes_are_left_out_too_but_get_no_limit(run, holes):
    given, named = holes
    advice = run("optimisesearch", **{**given, "HOLE_FIELD": None}, OUTPUT=TEMPORARY)
    trials = table_of(advice["OUTPUT"])
    assert not trials["max_per_hole"].any()
    assert "Set HOLE_FIELD" in advice.warnings
    # Holes that cross are taken for one, which raises the error. Samples left out alone would lower it.
    assert trials["rmse"].min() > table_of(named["OUTPUT"])["rmse"].min()


def test_the_radius_reaches_every_block_of_a_solid_that_passes_the_drilling(run, holes):
    given = {**holes[0], "SOLIDS": solid_layer([("ore", meshes.box((20, 20, 10), (190, 90, 40)))])}
    advice = run("optimisesearch", **given, OUTPUT=TEMPORARY)
    trials, (x, y, z) = table_of(advice["OUTPUT"]), table_of(given["INPUT"])["xyz"].T
    assert set(trials["held_out"]) == {np.sum((x > 20) & (y > 20) & (y < 90) & (z > 10) & (z < 40))}
    (at_range,) = np.flatnonzero(trials["search"] == "25")
    assert trials["estimated"][at_range] < 0.8
    assert float(advice["SEARCH"]) > 190 - x.max()
    for method in ("ordinarykriging", "hardboundarykriging"):
        grades = raster_of(run(method, **given, SEARCH=advice["SEARCH"], OUTPUT=TEMPORARY)["OUTPUT"])
        assert np.count_nonzero(~np.isnan(grades)) == 17 * 7 * 3


def test_a_layer_and_a_field_are_enough_for_a_few_surface_samples(run):
    given = surface_samples()
    advice = run("optimisesearch", **given, OUTPUT=TEMPORARY)
    assert table_of(advice["OUTPUT"])["max_samples"].max() == 48
    assert advice["MAX_PER_HOLE"] == 0
    default = run("ordinarykriging", **given, VALIDATION=1)
    advised = run("ordinarykriging", **given, VALIDATION=1, **{name: advice[name] for name in SETTINGS})
    assert advised["RMSE"] <= default["RMSE"] * (1 + 1e-9)


def test_a_solid_whose_samples_have_one_grade_is_refused(run):
    points = np.random.default_rng(0).uniform(0, 50, (100, 3))
    layer, waste = point_layer(points, cu=np.maximum(points[:, 0], 25)), meshes.box((0, 0, 0), (25, 50, 50))
    with pytest.raises(QgsProcessingException, match="one grade"):
        run("optimisesearch", INPUT=layer, FIELD="cu", SOLIDS=solid_layer([("waste", waste)]), CELL_SIZE=5)


def test_a_low_slope_points_here_unless_it_may_be_chance_or_no_search_would_help(run, holes):
    given = {**holes[0], "VALIDATION": 2}
    small = run("ordinarykriging", **given, MAX_SAMPLES=8, OUTPUT_REPORT=TEMPORARY)
    assert POINTER in small.warnings
    assert POINTER in Report(small["OUTPUT_REPORT"]).text
    assert POINTER not in run("ordinarykriging", **{**given, "VALIDATION": 1}).log
    limited = run("ordinarykriging", **given, MAX_SAMPLES=8, MAX_PER_HOLE=7).warnings
    assert "high estimates are too high" in limited
    assert POINTER not in limited
    assert POINTER not in run("nearestneighbour", **given).log
    assert POINTER not in run("ordinarykriging", **given, MAX_SAMPLES=128).log
    few = run("ordinarykriging", **surface_samples(), MODEL=given["MODEL"], OUTPUT_VALIDATION=TEMPORARY)
    assert rmse_and_slope(few["OUTPUT_VALIDATION"])[1] < 0.85
    assert POINTER not in few.log
