"""Every estimate compares its mean with that of the samples over the same ground."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import cKDTree

from orekrige.core.prediction import Tally
from orekrige.core.runtime.log import Log
from support import meshes
from support.drilling import pattern
from support.layers import TEMPORARY, point_layer, raster_of, shape_layer, solid_layer, table_of
from support.reports import Report

RANDOM = np.random.default_rng(0)
POINTS = RANDOM.uniform(0, 1000, (300, 2))
GRADES = (1 + POINTS[:, 0] / 250) * RANDOM.lognormal(0, 0.3, 300)
SETTINGS = {"FIELD": "cu", "MODEL": "0.3 nugget + 0.7 spherical(200)", "MAX_SAMPLES": 12, "CELL_SIZE": 25}


def means_in(text):
    return [float(mean) for mean in re.search(r"the mean of .*? is ([\d.]+) and the .*? is ([\d.]+\d)", text).groups()]


def test_the_means_are_of_the_masked_ground_and_after_the_top_cut(run):
    mask = shape_layer("Polygon", ["POLYGON((600 100, 900 100, 900 900, 600 900, 600 100))"])
    outputs = {"OUTPUT": TEMPORARY, "OUTPUT_REPORT": TEMPORARY}
    found = run("ordinarykriging", INPUT=point_layer(POINTS, cu=GRADES), MASK=mask, CAP=4, **SETTINGS, **outputs)
    nearest = cKDTree(POINTS).query(RANDOM.uniform((600, 100), (900, 900), (100_000, 2)))[1]
    model_mean, sample_mean = means_in(found.log)
    assert model_mean == pytest.approx(np.nanmean(raster_of(found["OUTPUT"])), rel=1e-3)
    assert sample_mean == pytest.approx(np.minimum(GRADES, 4)[nearest].mean(), rel=5e-3)
    assert "Reconciliation" not in found.warnings
    assert "<h2>Reconciliation</h2>" in Path(found["OUTPUT_REPORT"]).read_text(encoding="utf-8")


def test_a_wrong_mean_that_loses_metal_is_warned_of(run):
    given = {**SETTINGS, "MODEL": "0.5 nugget + 0.5 spherical(100)", "MEAN": 1.5, "OUTPUT": TEMPORARY}
    found = run("simplekriging", INPUT=point_layer(POINTS, cu=GRADES), **given)
    assert re.search(r"differs by -\d\d\.\d%, which is more than the tolerance", found.warnings)


def test_a_few_target_points_are_compared_but_not_judged(run):
    targets = point_layer(POINTS[:5] + 1)
    found = run(
        "simplekriging",
        INPUT=point_layer(POINTS, cu=GRADES),
        TARGETS=targets,
        MEAN=0,
        OUTPUT_POINTS=TEMPORARY,
        **SETTINGS,
    )
    assert means_in(found.log)[1] == pytest.approx(GRADES[:5].mean(), rel=1e-3)
    assert "too few samples to say whether this is a bias" in found.log
    assert not found.warnings


def test_ore_that_is_carried_past_the_assayed_core_is_called_out(run):
    """Each hole is assayed through a flat lens and for one sample into the waste on either side."""
    samples = pattern(50, (7, 7), length=24, step=2)
    grades = np.where(np.abs(samples[:, 2] + 12) < 10, RANDOM.uniform(4, 6, len(samples)), 0.1)
    given = {**SETTINGS, "Z_MIN": -50, "Z_MAX": 30, "CELL_HEIGHT": 10, "OUTPUT": TEMPORARY}
    warned = run("ordinarykriging", INPUT=point_layer(samples, cu=grades), **given).warnings
    assert "UNASSAYED set to zero" in warned
    assert "a short REACH" in warned
    # The same holes, with the cures already tried.
    warned = run("ordinarykriging", INPUT=point_layer(samples, cu=grades * (grades > 1)), **given, REACH=45).warnings
    warned = warned[warned.index("ends of the assayed intervals") :]
    assert "UNASSAYED" not in warned
    assert "REACH" not in warned


def figures_in(text):
    return re.search(r"is (\S+) and the nearest-neighbour mean of the samples is (.*?±\d+%)", text).groups()


@pytest.mark.parametrize(
    ("method", "settings"),
    [("ordinarykriging", {"CAP": 4, "CELL_SIZE": 5, "ROTATION": 30}), ("simulate", {"CAP": 4, "REALISATIONS": 2})],
)
def test_the_swath_plot_repeats_the_figures_of_the_run(run, method, settings):
    samples, outputs = point_layer(POINTS, cu=GRADES), dict.fromkeys(("OUTPUT", "OUTPUT_REPORT"), TEMPORARY)
    found = run(method, INPUT=samples, **{**SETTINGS, **settings}, **outputs)
    swaths = run("swathplot", INPUT=[found["OUTPUT"]], SAMPLES=samples, **outputs)
    reports = [Report(one["OUTPUT_REPORT"]) for one in (found, swaths)]
    assert figures_in(reports[0].text) == figures_in(reports[1].text)
    if method == "ordinarykriging":
        means = [float(reports[0].row(name)[1]) for name in ("Estimates", "Nearest neighbour (the reference)")]
        assert means == means_in(swaths.log)
        assert "Declustered" not in [row[0] for row in reports[0].rows if row]
    uncut = run("swathplot", INPUT=[found["OUTPUT"]], SAMPLES=samples, CAP=99, OUTPUT=TEMPORARY)
    assert means_in(uncut.log)[1] > 1.05 * means_in(swaths.log)[1]
    assert "its own report differs" in uncut.log


@pytest.mark.parametrize("method", ["ordinarykriging", "hardboundarykriging"])
def test_a_solid_is_compared_with_the_samples_inside_it_in_both_reports(run, method):
    points = pattern(20, (6, 6), length=40, step=2)
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, len(points))
    samples = point_layer(points, cu=np.where((points[:, 2] < -14.5) & (points[:, 2] > -22.5), 5, 1) + noise)
    vein = solid_layer([("vein", meshes.box((-5, -5, -22.5), (105, 105, -14.5)))])
    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_PROPORTION"), TEMPORARY)
    found = run(method, INPUT=samples, SOLIDS=vein, **{**SETTINGS, "CELL_HEIGHT": 10}, **outputs)
    assert means_in(found.log)[1] == pytest.approx(5, abs=0.02)
    assert ("mixes ore with waste" in found.warnings) == (method == "ordinarykriging")
    given = {"INPUT": [found["OUTPUT"]], "PROPORTIONS": found["OUTPUT_PROPORTION"], "SAMPLES": samples}
    for solids in (vein, None):
        swaths = run("swathplot", **given, SOLIDS=solids, OUTPUT=TEMPORARY)
        assert figures_in(swaths.log) == figures_in(found.log)
        assert ("samples, nearest neighbour" in table_of(swaths["OUTPUT"])["source"]) == (solids is not None)


@pytest.mark.parametrize("name", ["memory:", "blocks.gpkg", "blocks.shp"])
def test_block_points_keep_the_reconciliation_of_their_domains(run, tmp_path, name):
    points = pattern(20, (6, 6), length=40, step=2)
    grades = np.where(abs(points[:, 2] + 18.5) < 4, 5, 0.2) * np.random.default_rng(0).lognormal(0, 0.3, len(points))
    samples, vein = point_layer(points, cu=grades), meshes.box((-5, -5, -22.5), (105, 105, -14.5))
    (cuts := tmp_path / "cuts.csv").write_text("domain,cap\nvein,5\n")
    given = {**SETTINGS, "CELL_HEIGHT": 20, "SOLIDS": solid_layer([("vein", vein)]), "DOMAIN_SETTINGS": str(cuts)}
    path = name if ":" in name else str(tmp_path / name)
    found = run("hardboundarykriging", INPUT=samples, **given, OUTPUT_POINTS=path)
    plot = {"INPUT": [found["OUTPUT_POINTS"]], "SAMPLES": samples, "OUTPUT": TEMPORARY}
    for solids in (None, given["SOLIDS"]):
        swaths = run("swathplot", **plot, SOLIDS=solids)
        assert figures_in(swaths.log) == figures_in(found.log)
        assert not swaths.warnings
    assert "may be false" in run("swathplot", **plot, CAP=99).warnings


def test_tom_has_one_verdict_and_a_larger_search_is_judged_no_more_kindly(run, shared):
    names = {"COLLARS": "collar", "SURVEYS": "survey", "INTERVALS": "assay"}
    tables = {parameter: str(shared / f"data/tom/{name}.csv") for parameter, name in names.items()}
    holes = run("compositedrillholes", **tables, FIELDS="Zn_pct", LENGTH=2, OUTPUT=TEMPORARY)["OUTPUT"]
    given = {"INPUT": holes, "FIELD": "Zn_pct", "HOLE_FIELD": "hole", "CELL_SIZE": 30, "CELL_HEIGHT": 30}
    given["MODEL"] = "5 nugget + 15 spherical(60)"
    verdicts = []
    for search in ({}, {"MAX_SAMPLES": 96, "MAX_PER_HOLE": 16}):
        found = run("ordinarykriging", **given, **search, OUTPUT=TEMPORARY)
        swaths = run("swathplot", INPUT=[found["OUTPUT"]], SAMPLES=holes, OUTPUT=TEMPORARY)
        assert figures_in(swaths.warnings) == figures_in(found.warnings)
        assert ("limited by MAX_PER_HOLE, so" in found.warnings) == bool(search)
        verdicts.append(re.search(r"differs by (\S+)%, which is more than the tolerance of (\S+)", found.warnings))
    assert float(verdicts[0][1]) + 5 < float(verdicts[1][1])
    assert verdicts[0][2] == verdicts[1][2]


def test_percentages_are_of_the_targets_that_were_estimated():
    log = Log()
    Tally(Counter(far=900), Counter(raised=25)).report(1_000, log)
    assert "At 25 locations (25.0% of those estimated), raised." in log.notes
