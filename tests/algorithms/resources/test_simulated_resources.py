"""Classes by simulated panels, and the range of a statement, against plain sums over made-up realisations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qgis.core import QgsProcessingException

from orekrige.core.block_models.grid import Grid
from orekrige.core.resources.classifying import CLASS_COLUMN
from orekrige.core.simulation.summaries import realisation_columns
from support.block_rasters import write_columns, write_grades, write_proportions
from support.layers import TEMPORARY, point_layer, raster_of, table_of
from support.reports import Report

GRID = Grid(0, 30, 10, 10, 12, 3, 10, 5, 2)
RANDOM = np.random.default_rng(0)
GRADES = np.exp(RANDOM.normal(size=(40, 2, 3, 12)) * np.linspace(0.05, 0.9, 12))
"""Less and less sure towards the east."""
SHARES = RANDOM.uniform(0.1, 1, (2, 3, 12))


@pytest.fixture
def given(plugin, tmp_path):
    columns = dict(zip(realisation_columns(len(GRADES)), GRADES))
    return {
        "INPUT": write_grades(tmp_path / "cu.tif", GRID, GRADES.mean(axis=0), VARIABLE="cu"),
        "REALISATIONS": write_columns(tmp_path / "all.tif", GRID, columns, VARIABLE="cu"),
        "PROPORTIONS": write_proportions(tmp_path / "shares.tif", GRID, {"ore": SHARES}),
    }


@pytest.fixture
def drilled(given):
    points = np.indices((13, 4, 3)).reshape(3, -1).T * (10, 10, 5.0)
    return {**given, "SAMPLES": point_layer(points, hole=np.arange(52).repeat(3)), "SMALLEST_PATCH": 1}


def precision(panel):
    centres, size = GRID.centres(GRID.whole), np.array(GRID.cell_size)
    overlaps = (((np.array(panel) + size) / 2 - np.abs(centres[:, None] - centres)) / size).clip(0, 1).prod(axis=2)
    weights = overlaps * SHARES.ravel()
    means = GRADES.reshape(len(GRADES), -1) @ weights.T / weights.sum(axis=1)
    return 164.485 * means.std(axis=0, ddof=1) / means.mean(axis=0)


def test_a_class_needs_its_panel_within_15_percent_at_90_percent_confidence(run, drilled):
    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_PRECISION", "OUTPUT_REPORT"), TEMPORARY)
    results = run("classifyresource", **drilled, MEASURED_PANEL="20, 10, 5", INDICATED_PANEL="50, 30, 15", **outputs)
    small, large = precision((20, 10, 5)), precision((50, 30, 15))
    assert_allclose(raster_of(results["OUTPUT_PRECISION"]).reshape(2, -1), [small, large], rtol=1e-5)
    expected = np.select([large > 15, small > 15], [3, 2], 1)
    assert set(expected) == {1, 2, 3}
    assert_array_equal(raster_of(results["OUTPUT"]).ravel(), expected)
    assert "20 × 10 × 5 must have its grade within ±15% at 90%" in Report(results["OUTPUT_REPORT"]).text


def test_panels_that_cannot_be_judged_are_refused(run, drilled):
    for changes, message in (
        ({}, "need the size of a panel"),
        ({"MEASURED_PANEL": "50, 50"}, "MEASURED_PANEL must be 3 lengths"),
        ({"MEASURED_PANEL": "50, 50, 5", "CONFIDENCE": 0.9}, "are percentages"),
        ({"MEASURED_PANEL": "50, 50, 5", "REALISATIONS": None}, "Panels need REALISATIONS"),
        ({"MEASURED_PANEL": "50, 50, 5", "REALISATIONS": drilled["INPUT"]}, "does not hold two or more"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            run("classifyresource", **{**drilled, **changes}, OUTPUT=TEMPORARY)


def test_the_range_of_a_statement_is_that_of_each_realisation_added_up_by_itself(run, given, tmp_path):
    ranks = np.broadcast_to(np.arange(12) // 4, SHARES.shape)
    given.update(CLASSES=write_columns(tmp_path / "classes.tif", GRID, {CLASS_COLUMN: ranks}), DENSITY=2, CUTOFF=1)
    results = run("resourcestatement", **given, OUTPUT_RANGE=TEMPORARY, OUTPUT_REPORT=TEMPORARY)
    table = table_of(results["OUTPUT_RANGE"])
    for name, members in (("measured", [0]), ("measured + indicated", [0, 1]), ("inferred", [2])):
        masses = 1000 * SHARES * np.isin(ranks, members) * (GRADES >= 1)
        tonnes, content = masses.sum(axis=(1, 2, 3)), (masses * GRADES).sum(axis=(1, 2, 3))
        (row,) = np.flatnonzero((table["class"] == name) & (table["domain"] == "(all)"))
        for field, values in (("tonnes", tonnes), ("grade", content / tonnes), ("metal", content / 100)):
            found = [table[f"{field}_p{percent}"][row] for percent in (10, 50, 90)]
            assert_allclose(found, np.percentile(values, [10, 50, 90], method="hazen"))
    assert " / ".join(f"{metal:.3g}" for metal in found) in Report(results["OUTPUT_REPORT"]).text


def test_realisations_of_another_grade_or_under_an_equivalent_are_refused(run, given, tmp_path):
    gold = write_grades(tmp_path / "au.tif", GRID, SHARES, VARIABLE="au")
    given.update(INPUT=[gold, given["INPUT"]], OUTPUT_RANGE=TEMPORARY)
    with pytest.raises(QgsProcessingException, match="are of cu, but the cutoff is on au"):
        run("resourcestatement", **given)
    with pytest.raises(QgsProcessingException, match="cutoff on an equivalent"):
        run("resourcestatement", **given, EQUIVALENT="0.5, 1")
    assert table_of(run("resourcestatement", **given, EQUIVALENT="0, 1")["OUTPUT_RANGE"])["grade_p50"][0] > 1
