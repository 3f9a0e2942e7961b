"""The ready models on the demo deposit's tables, judged by its true grades and rocks."""

import csv
import runpy
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingException
from scipy.spatial import cKDTree

from orekrige.algorithms.workflows.ready_models import model_files
from orekrige.core.demo_deposit import BOTTOM, CENTRE, CRS, DRILLED, ROCKS, Deposit
from support.layers import TEMPORARY, centres_of, point_layer, raster_of, table_of
from support.running import run_algorithm

GRADE, ROCK = "Copper (%)", "Unit logged"
CELL, HEIGHT, DENSITY = 30, 30, 2.6
DEPOSIT = Deposit(1)


@pytest.fixture(scope="module")
def demo(plugin, tmp_path_factory):
    """The tables as CSV files, with the grade and the rock under other names than the demo's."""
    folder, drilling, files = tmp_path_factory.mktemp("tables"), DEPOSIT.drill(), {}
    tables = (drilling.collars, drilling.surveys, drilling.assays, drilling.lithology)
    for name, table in zip(("COLLARS", "SURVEYS", "INTERVALS", "LITHOLOGY"), tables):
        files[name] = str(folder / f"{name}.csv")
        with open(files[name], "w", newline="") as file:
            header = [{"cu": GRADE, "rock": ROCK}.get(column, column) for column in table]
            csv.writer(file).writerows([header, *zip(*table.values())])
    return {**files, **run_algorithm("demodata", GEOPHYSICS=TEMPORARY, TOPOGRAPHY=TEMPORARY, SOLIDS=TEMPORARY)}


def algorithm(name):
    return QgsApplication.processingRegistry().algorithmById(f"orekrige:{name}")


def run_model(name, demo, **settings):
    """The results by their titles."""
    outputs = [output.name() for output in algorithm(name).destinationParameterDefinitions()]
    inputs = {key: value for key, value in demo.items() if algorithm(name).parameterDefinition(key)}
    inputs.update({"FIELD": GRADE, **settings}, CRS=CRS, LENGTH=12, CELL_SIZE=CELL, CELL_HEIGHT=HEIGHT)
    results = run_algorithm(name, **inputs, **dict.fromkeys(outputs, TEMPORARY))
    assert all(results[output] for output in outputs)
    return {output.partition(":")[2]: results[output] for output in outputs}


def blocks_of(path):
    """The centres and values of the estimated blocks, in the first column."""
    dataset, plan = gdal.Open(path), centres_of(path)
    elevations = [float(dataset.GetRasterBand(n + 1).GetMetadataItem("ELEVATION")) for n in range(dataset.RasterCount)]
    levels = list(dict.fromkeys(elevations))
    values = raster_of(path).reshape(-1, len(levels) * len(plan))[0]
    centres = np.c_[np.tile(plan, (len(levels), 1)), np.repeat(levels, len(plan))]
    return centres[~np.isnan(values)], values[~np.isnan(values)]


def is_drilled(centres):
    return (np.abs(centres[:, :2] - CENTRE[:2]) < DRILLED).all(axis=1) & (centres[:, 2] > BOTTOM)


def error_of(path):
    """The RMSE in the drilled ground, as a fraction of the true grades' deviation."""
    centres, estimates = blocks_of(path)
    drilled = is_drilled(centres)
    true = DEPOSIT.copper(centres[drilled])
    assert (centres[:, 2] <= DEPOSIT.surface(centres) + 1).all()
    return np.sqrt(np.mean((estimates[drilled] - true) ** 2)) / true.std()


def ranks(results):
    table = table_of(results["Ranking"])
    return dict(zip(table["method"], table["rank"]))


@pytest.mark.parametrize("path", model_files(), ids=lambda path: path.stem)
def test_each_is_listed_valid_explained_and_drawn_without_overlaps(plugin, path):
    model = algorithm(path.stem)
    assert (model.group(), model.validate(), len(model_files())) == ("Ready models", (True, []), 5)
    assert all(model.parameterDefinition(name).help() for name in model.parameterComponents())
    assert "right-click" in model.shortHelpString()
    boxes = [*model.parameterComponents().values(), *model.childAlgorithms().values()]
    boxes += [output for child in model.childAlgorithms().values() for output in child.modelOutputs().values()]
    places = np.array([(box.position().x(), box.position().y()) for box in boxes])
    assert (np.abs(places[:, None] - places) < (260, 35)).all(axis=2).sum() == len(boxes)


def test_the_files_are_what_the_script_writes(plugin, monkeypatch):
    scripts = Path(__file__).resolve().parents[3] / "scripts"
    monkeypatch.syspath_prepend(scripts)
    written = runpy.run_path(str(scripts / "ready_models.py"))["files"]()
    assert [path.name for path in model_files()] == sorted(written)
    stale = [path.name for path in model_files() if path.read_text(encoding="utf-8") != written[path.name]]
    assert stale == [], "run scripts/ready-models"


def test_geophysics_improves_the_estimate(demo):
    fields = {"CHARGEABILITY_FIELD": "chargeability", "RESISTIVITY_FIELD": "resistivity"}
    results = run_model("sulphidefactorstudy", demo, **fields)
    titles = ("ordinary kriging", "external drift", "collocated cokriging")
    ordinary, drift, collocated = (error_of(results[f"Grade by {title}"]) for title in titles)
    assert max(drift, collocated) < ordinary < 0.8
    ranked = ranks(results)
    assert max(ranked["externaldriftkriging"], ranked["collocatedcokriging"]) < ranked["ordinarykriging"]


def test_the_study_runs_from_raw_files_to_three_grades_of_the_same_blocks(demo, tmp_path):
    names = ("COLLARS", "SURVEYS", "ASSAYS", "LINES", "CHARGEABILITY", "RESISTIVITY", "TOPOGRAPHY")
    raw = run_algorithm("demodata", DRILLING=1, LINE_FILES=str(tmp_path), **dict.fromkeys(names, TEMPORARY))
    raw.update(INTERVALS=raw["ASSAYS"], INVERSIONS=sorted(map(str, tmp_path.glob("*.xyz"))))
    results = run_model("sulphidefactorstudy", raw, FIELD="cu")
    grades = [results[f"Grade by {title}"] for title in ("ordinary kriging", "external drift", "collocated cokriging")]
    assert max(map(error_of, grades[1:])) < error_of(grades[0])
    assert len({np.isnan(raster_of(grade)).tobytes() for grade in grades}) == 1
    assert raster_of(results["Sulphide factor"]).size == 2 * raster_of(grades[1]).size
    assert {"ordinarykriging", "externaldriftkriging", "collocatedcokriging"} <= set(ranks(results))

    lines, cells = DEPOSIT.lines(), table_of(results["Survey cells"])
    distances, rows = cKDTree(cells["xyz"]).query(np.concatenate([line.points for line in lines]))
    assert distances.max() < 0.5
    assert cells["chargeability"][rows].tolist() == np.concatenate([line.chargeability for line in lines]).tolist()
    assert set(cells["ip_unit"]) == {"ms"}


def test_the_study_takes_points_with_no_z_at_every_depth(demo):
    plan = CENTRE[:2] + np.mgrid[-300:301:40, -300:301:40].reshape(2, -1).T
    stations = point_layer(plan, CRS, **dict(zip(("ip", "rho"), DEPOSIT.maps(plan))))
    results = run_model(
        "sulphidefactorstudy", demo, GEOPHYSICS=stations, CHARGEABILITY_FIELD="ip", RESISTIVITY_FIELD="rho"
    )
    assert error_of(results["Grade by collocated cokriging"]) < 0.8
    assert algorithm("sulphidefactorstudy").childAlgorithm("inversion").isActive()


def test_the_study_asks_for_a_survey_before_its_first_step(demo):
    with pytest.raises(QgsProcessingException, match="There is no survey"):
        run_model("sulphidefactorstudy", demo, GEOPHYSICS=None)


def test_weighted_domains_beat_hard_boundaries(demo):
    results = run_model("weightedagainsthard", demo, CUTOFFS="0.3, 0.6", DENSITY=DENSITY)
    assert error_of(results["Grade by weighted domains"]) < error_of(results["Grade within hard boundaries"]) < 0.9
    assert ranks(results)["domainweightedkriging"] < ranks(results)["hardboundarykriging"]
    table, blocks = table_of(results["Grade-tonnage table"]), blocks_of(results["Grade by weighted domains"])[1]
    assert len(set(table["model"])) == 3
    assert table["tonnes"][0] == pytest.approx(len(blocks) * CELL**2 * HEIGHT * DENSITY)


def test_rock_types_and_contacts_come_out_as_they_are(demo):
    results = run_model("gradewithrocktypes", demo, DOMAIN_FIELD=ROCK)
    centres, codes = blocks_of(results["Rock type"])
    is_right = np.array(sorted(ROCKS))[codes.astype(int) - 1] == np.array(ROCKS)[DEPOSIT.rock(centres)]
    assert is_right[is_drilled(centres)].mean() > 0.9
    assert error_of(results["Grade"]) < 0.8
    for title in ("Sample contacts", "Model contacts"):
        table = table_of(results[title])
        readings = {
            frozenset(pair): reading
            for *pair, reading in zip(*(table[key] for key in ("domain_a", "domain_b", "reading")))
        }
        assert [readings[frozenset((rock, "porphyry"))] for rock in ("diorite", "andesite")] == ["hard", "soft"]


def test_probabilities_and_recoveries_match_the_true_blocks(demo):
    results = run_model("probabilityofore", demo, CUTOFFS="0.3, 0.6", DENSITY=DENSITY)
    centres, chances = blocks_of(results["Probability of ore"])
    offsets = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * (CELL / 2, CELL / 2, HEIGHT / 2)
    true = np.mean([DEPOSIT.copper(centres + offset) for offset in offsets], axis=0)
    assert np.mean((chances - (true > 0.3)) ** 2) < 0.5 * np.var(true > 0.3)
    table, tonnes = table_of(results["Grade-tonnage table"]), CELL**2 * HEIGHT * DENSITY
    for row, cutoff in enumerate((0.3, 0.6)):
        assert table["cutoff"][row] == cutoff
        assert table["tonnes"][row] == pytest.approx(tonnes * np.sum(true > cutoff), rel=0.15)
        assert table["grade"][row] == pytest.approx(true[true > cutoff].mean(), rel=0.1)


def test_the_resource_estimate_holds_the_true_metal_of_the_solids(demo):
    results = run_model("resourceestimate", demo, DENSITY=DENSITY, SPACINGS="40, 70, 120", ROTATION=20)
    table, places = table_of(results["Statement table"]), DEPOSIT.truth_points()
    assert {"indicated", "inferred"} <= set(table["class"])
    metal, rocks = DEPOSIT.copper(places) / 100 * 20 * 20 * 10 * DENSITY, np.array(ROCKS)[DEPOSIT.rock(places)]
    for domain, true in (("(all)", metal), ("porphyry", metal[rocks == "porphyry"])):
        rows = (table["domain"] == domain) & (table["class"] != "measured + indicated")
        assert table["tonnes"][rows].sum() == pytest.approx(len(true) * 20 * 20 * 10 * DENSITY, rel=0.01)
        assert table[next(name for name in table if name.endswith("_metal"))][rows].sum() == pytest.approx(
            true.sum(), rel=0.05
        )
    page = Path(results["Statement report"]).read_text(encoding="utf-8")
    assert "Undiluted" in page and "Check against nearest neighbour" in page and "suggests a bias" not in page


def test_the_resource_estimate_uses_the_numbers_of_samples_that_it_is_given(demo):
    search = {"SEARCH": "90", "MIN_SAMPLES": 5, "MAX_SAMPLES": 9}
    results = run_model("resourceestimate", demo, DENSITY=DENSITY, **search)
    levels = len(raster_of(results["Grade"]))
    samples = raster_of(results["Quality"])[3 * levels : 4 * levels]
    used = samples[~np.isnan(raster_of(results["Grade"]))]
    assert (used.min(), used.max()) == (5, 9)
