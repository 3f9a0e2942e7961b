"""A statement's warnings: its own, those of its inputs, and why it lies outside its range."""

import re
from itertools import takewhile

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orekrige.algorithms.pages import page
from orekrige.core import Grid, Log
from orekrige.core.resources.classifying import CLASS_COLUMN
from orekrige.core.simulation.summaries import realisation_columns
from support.block_rasters import write_columns, write_grades, write_parts, write_proportions
from support.layers import TEMPORARY, point_layer, solid_layer, table_of
from support.meshes import box
from support.reports import boxes

RANDOM = np.random.default_rng(0)
PLACES = np.indices((6, 6, 5)).reshape(3, -1).T * 20.0 + 1
GRADES = RANDOM.lognormal(0, 0.3, len(PLACES))
JOB = {"FIELD": "cu", "HOLE_FIELD": "hole", "MODEL": "0.1 spherical(60)", "CELL_SIZE": 20, "CELL_HEIGHT": 20}
GRID = Grid(0, 200, 10, 10, 20, 20, 10, 5, 2)
SHAPE = (2, 20, 20)


def holes(lacking=0):
    return point_layer(PLACES, cu=np.r_[[np.nan] * lacking, GRADES[lacking:]], hole=np.arange(len(PLACES)) // 5)


def state(run, model, **more):
    given = {"INPUT": model if isinstance(model, list) else [model], "DENSITY": 2, "OUTPUT": TEMPORARY, **more}
    return run("resourcestatement", **given)


@pytest.mark.parametrize(
    ("stakes", "order"),
    [((0.01, 0.3, 0, 0.12), "0.3 0.12 found 0.01 0"), ((0.01, 0.02), "found 0.02 0.01"), ((0,), "found 0")],
)
def test_a_report_starts_with_its_serious_warnings_only(plugin, tmp_path, stakes, order):
    log = Log()
    for stake in stakes * 2:
        log.weigh(str(stake), stake) if stake else log.remark("0")
    with page.open_page(page.Report(tmp_path / "page.html", log, ""), "") as opened:
        opened.conclude("found")
        opened.conclude(str(stakes[0]))
    assert [text for _, text in boxes(tmp_path / "page.html")] == order.split()


@pytest.mark.parametrize("name", ["cu.tif", "cu.gpkg", "cu.shp", "memory:"])
def test_a_statement_repeats_the_warnings_of_its_model_even_the_last(run, tmp_path, name):
    output, path = "OUTPUT" if "tif" in name else "OUTPUT_POINTS", name if ":" in name else str(tmp_path / name)
    made = run("simplekriging", INPUT=holes(20), **{**JOB, "MODEL": "1 spherical(5)"}, MEAN=3, **{output: path})
    results = state(run, made[output], OUTPUT_REPORT=TEMPORARY)
    told = [line for line in made.warnings.splitlines() if "cannot keep the names" not in line]
    assert any("Reconciliation" in line for line in told)
    assert sorted(re.findall("The run that made '.*?' warned: (.*)", results.warnings)) == sorted(told)
    texts = [text for _, text in boxes(results["OUTPUT_REPORT"])]
    places = [next(n for n, text in enumerate(texts) if words in text) for words in ("Reconc", "cutoff is", "left out")]
    assert places == sorted(places)


def test_a_warning_of_two_inputs_is_told_once_and_goes_when_it_is_mended(run, tmp_path):
    grades, classes = str(tmp_path / "cu.tif"), str(tmp_path / "classes.tif")
    for lacking, expected in (
        (20, "The runs that made 'cu' and 'classes' warned: 20 of 180 samples were left out: no value of 'cu'."),
        (5, ""),
        (0, ""),
    ):
        run("ordinarykriging", INPUT=holes(lacking), **JOB, OUTPUT=grades)
        run("classifyresource", INPUT=grades, SAMPLES=holes(lacking), OUTPUT=classes)
        assert state(run, grades, CLASSES=classes).warnings == expected


def test_the_density_that_a_simulation_assumed_is_not_held_against_the_statement(run):
    made = run("simulate", INPUT=holes(), **JOB, REALISATIONS=2, OUTPUT=TEMPORARY, OUTPUT_TONNAGE=TEMPORARY)
    assert "No density" in made.warnings
    assert "density" not in state(run, made["OUTPUT"]).warnings


def test_the_warnings_of_an_estimate_are_not_about_the_other_fields_of_its_targets(run):
    targets = point_layer(PLACES + 3, au=GRADES)
    made = run("ordinarykriging", INPUT=holes(20), **JOB, TARGETS=targets, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"]
    assert "left out" in state(run, made, BLOCK_SIZE="20, 20, 20").warnings
    assert "left out" not in state(run, made, BLOCK_SIZE="20, 20, 20", FIELDS="au").warnings


def test_a_hundred_veins_give_few_warnings(run):
    veins = solid_layer([(f"vein {x}", box((x + 0.6, 0, 0), (x + 1.4, 120, 80))) for x in range(100)])
    given = {**JOB, "SOLIDS": veins, "EXTENT": "0,120,0,100", "OUTPUT": TEMPORARY}
    warnings = run("hardboundarykriging", INPUT=holes(), **given).warnings
    assert len(warnings.splitlines()) <= 5
    assert re.search(r"No sample is inside 'vein 1'.* has 94 more", warnings)
    assert re.search(r"16.7% of 'vein \d+' lies outside the grid.* has 99 more", warnings)


def test_waste_is_not_counted_among_the_blocks_that_lack_a_metal(run, tmp_path):
    copper = np.where(np.arange(800) < 100, 1.0, 0.1)
    models = [write_grades(tmp_path / "cu.tif", GRID, copper, VARIABLE="Cu_pct"), None]
    for assayed, expected in ((100, []), (80, [("20", "20.0%")])):
        gold = np.where(np.arange(800) < assayed, 1.0, np.nan)
        models[1] = write_grades(tmp_path / f"{assayed}.tif", GRID, gold, VARIABLE="Au_gpt")
        results = state(run, models, CUTOFF=0.5)
        assert re.findall(r"(\d+) blocks .*Au_gpt.*\((.*) of them", results.warnings) == expected
        assert "700 blocks below the cutoff lack Au_gpt" in results.log
        assert "700" not in results.warnings
    assert "700 blocks below the cutoff lack" in state(run, models, CUTOFF=0.15, EQUIVALENT="1, 1").warnings


def realisations(path, values):
    return write_columns(path, GRID, dict(zip(realisation_columns(len(values)), values)))


@pytest.mark.parametrize("cause", ["Even with no cutoff", "smoother", "vary more", "not simulated", "between its P10"])
def test_the_true_cause_is_named_when_a_statement_lies_outside_its_range(run, tmp_path, cause):
    def drawn(spread, *count):
        return RANDOM.lognormal(-(spread**2) / 2, spread, (*count, *SHAPE))

    estimate = {"smoother": drawn(0.2), "vary more": drawn(1.0)}.get(cause, drawn(0.5))
    simulated = drawn(0.5, 30) * estimate.mean() * (0.8 if "cutoff" in cause else 1)
    if cause in ("not simulated", "between its P10"):
        simulated = estimate * np.linspace(0.9, 1.1, 30)[:, None, None, None]
        simulated[:, 0] *= np.nan if cause == "not simulated" else 1
    given = {"REALISATIONS": realisations(tmp_path / "all.tif", simulated), "OUTPUT_REPORT": TEMPORARY}
    results = state(run, write_grades(tmp_path / "cu.tif", GRID, estimate), CUTOFF=1.3, **given)
    assert re.findall("Even with no cutoff|smoother|vary more|not simulated|between its P10", results.log) == [cause]
    leading = takewhile(lambda found: found[0] == "warning", boxes(results["OUTPUT_REPORT"]))
    assert any(cause in text for _, text in leading) == ("P10" not in cause)
    if "cutoff" in cause:
        assert f"{estimate.mean():.4g} in the estimate and {simulated.mean():.4g} in the simulation" in results.warnings


def test_undiluted_figures_get_an_undiluted_range(run, tmp_path):
    factors, ones = np.linspace(0.9, 1.1, 21), np.ones(SHAPE)
    given = {
        "PROPORTIONS": write_proportions(tmp_path / "shares.tif", GRID, {"vein": 0.1 * ones, "halo": 0.9 * ones}),
        "REALISATIONS": realisations(tmp_path / "all.tif", 0.68 * factors[:, None, None, None] * ones),
    }
    parts = write_parts(tmp_path / "cu.tif", GRID, {"vein": 5 * ones, "halo": 0.2 * ones})
    results = state(run, parts, CUTOFF=1, OUTPUT_RANGE=TEMPORARY, **given)
    table = table_of(results["OUTPUT_RANGE"])
    assert table["domain"].tolist() == ["halo", "vein", "(all)"]
    assert_allclose(table["tonnes_p50"], [0, 80_000, 80_000])
    assert_allclose(table["grade_p10"][1], 5 * np.percentile(factors, 10, method="hazen"))
    assert "range" not in results.warnings


def test_a_simulation_with_another_top_cut_and_no_solids_is_named(run):
    solids = solid_layer([("ore", box((0, 0, 0), (110, 110, 90)))])
    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_PARTS", "OUTPUT_PROPORTION"), TEMPORARY)
    made = run("hardboundarykriging", INPUT=holes(), **JOB, SOLIDS=solids, CAP=0.9, **outputs)
    grid = {**JOB, "CELL_SIZE": None, "CELL_HEIGHT": None, "GRID_FROM": made["OUTPUT"], "DISCRETISATION": 2}
    simulated = run("simulate", INPUT=holes(), **grid, REALISATIONS=20, OUTPUT_REALISATIONS=TEMPORARY)
    given = {"PROPORTIONS": made["OUTPUT_PROPORTION"], "REALISATIONS": simulated["OUTPUT_REALISATIONS"]}
    warnings = state(run, made["OUTPUT_PARTS"], **given).warnings
    assert "the top cut (0.9 in the estimate, none in the simulation) and in the domains" in warnings
    assert "was simulated without solids" in warnings


def test_an_older_raster_still_warns_of_the_blocks_beyond_its_drilling(run, tmp_path):
    record = '{"blocks": 0.6, "metal": 0.4}'
    model = write_grades(tmp_path / "cu.tif", GRID, np.ones(SHAPE), BEYOND_DRILLING=record)
    classes = write_columns(tmp_path / "classes.tif", GRID, {CLASS_COLUMN: np.where(np.arange(800) % 2, 2, np.nan)})
    for given in ({}, {"CLASSES": classes}):
        results = state(run, model, **given)
        assert results.warnings.count("with 40% of the metal, lie beyond the drilling") == 1
        assert ("At least 20% of it lies beyond the drilling" in results.warnings) == bool(given)


def test_a_second_metal_that_fills_the_grid_casts_no_doubt_on_drilled_rock(run):
    grid = {**JOB, "EXTENT": "-200,300,-200,300", "OUTPUT": TEMPORARY}
    drilled = run("ordinarykriging", INPUT=holes(), **grid, REACH=16)["OUTPUT"]
    gold = point_layer(PLACES, au=GRADES, hole=np.arange(len(PLACES)) // 5)
    whole = run("simplekriging", INPUT=gold, **{**grid, "FIELD": "au"}, REACH=0, MEAN=2)["OUTPUT"]
    for models, is_doubted in (([drilled, whole], False), ([whole], True)):
        results = state(run, models, GRADE_UNITS=", ".join("%" * len(models)), OUTPUT_REPORT=TEMPORARY)
        leading = list(takewhile(lambda found: found[0] == "warning", boxes(results["OUTPUT_REPORT"])))
        assert len(leading) == 2 * is_doubted
        assert results.warnings.count("The stated rock is only 6% of the blocks") == 2 * (not is_doubted)


def test_the_stated_rock_is_measured_where_points_or_a_check_model_allow(run, tmp_path):
    grid = {**JOB, "EXTENT": "-200,300,-200,300", "REACH": 0, "OUTPUT_POINTS": TEMPORARY}
    blocks = run("simplekriging", INPUT=holes(), **grid, MEAN=2)["OUTPUT_POINTS"]
    check = run("nearestneighbour", INPUT=holes(), **{**grid, "MODEL": None})["OUTPUT_POINTS"]
    assert "beyond the drilling" in state(run, blocks).warnings
    for layer in (blocks, check):
        layer.setSubsetString("undrilled = 0")
    results = state(run, blocks, CHECK_MODELS=[check])
    assert "0% of the stated rock lies beyond the drilling" in results.log
    assert "beyond the drilling" not in results.warnings
    difference = table_of(blocks)["estimate"].mean() / table_of(check)["estimate"].mean() - 1
    assert f"differs by {difference:+.1%} from its check model" in results.warnings
