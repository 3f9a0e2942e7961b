"""Real geophysics through Processing, and a secondary that carries its reliability."""

import numpy as np
import pytest

from orekrige.core import Grid
from orekrige.core.geophysics.sulphide_model import FACTOR, RELIABILITY
from support import meshes
from support.block_rasters import write_columns
from support.layers import TEMPORARY, point_layer, raster_of, solid_layer, table_of
from support.reports import boxes

METHODS = ("externaldriftkriging", "collocatedcokriging")


@pytest.mark.parametrize("element", ["Cu", "La"])
def test_seven_weak_grids_do_not_spoil_lapland(run, shared, element):
    folder = shared / "data" / "lapland"
    given = {"INPUT": str(folder / "till.gpkg"), "FIELD": f"{element}_ppm_511", "VALIDATION": 3}
    plain = run("ordinarykriging", **given)["RMSE"]
    for method in METHODS:
        found = run(method, **given, SECONDARY=sorted(map(str, folder.glob("*.tif"))), OUTPUT_REPORT=TEMPORARY)
        assert found["RMSE"] < 1.01 * plain
        assert sum(text.startswith("The secondar") for _, text in boxes(found["OUTPUT_REPORT"])) == 1


@pytest.mark.parametrize("method", METHODS)
def test_beyond_the_survey_the_blocks_points_and_validation_are_those_of_ordinary_kriging(run, tmp_path, method):
    random, grid = np.random.default_rng(0), Grid(0, 200, 5, 5, 40, 40)
    centres = grid.centres(grid.whole)
    is_seen, factor = centres[:, 0] < 100, random.lognormal(0, 0.4, len(centres))
    grades = factor * (2 + np.sin(centres[:, 1] / 30)) * random.lognormal(0, 0.05, len(centres))
    survey = write_columns(tmp_path / "sf.tif", grid, {FACTOR: np.where(is_seen, factor, 1), RELIABILITY: is_seen})
    rows = random.permutation(len(centres))[:200]
    given = {"INPUT": point_layer(centres[rows], cu=grades[rows]), "FIELD": "cu", "VALIDATION": 1}
    on_grid = {"GRID_FROM": survey, "OUTPUT": TEMPORARY, "OUTPUT_VALIDATION": TEMPORARY}
    plain, found = run("ordinarykriging", **given, **on_grid), run(method, **given, **on_grid, SECONDARY=[survey])
    assert "several variables" not in found.warnings
    without, blocks = (raster_of(one["OUTPUT"]).ravel() for one in (plain, found))
    np.testing.assert_allclose(blocks[~is_seen], without[~is_seen])
    assert np.std((blocks - grades)[is_seen]) < 0.7 * np.std((without - grades)[is_seen])
    validated = (table_of(one["OUTPUT_VALIDATION"])["estimate"][~is_seen[rows]] for one in (plain, found))
    np.testing.assert_allclose(*validated)
    points = run(method, **given, SECONDARY=[survey], TARGETS=point_layer(centres), OUTPUT_POINTS=TEMPORARY)
    np.testing.assert_allclose(table_of(points["OUTPUT_POINTS"])["estimate"], blocks)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("has_reliability", [True, False])
def test_rock_below_a_secondary_is_estimated_or_else_warned_of(run, tmp_path, method, has_reliability):
    random, grid = np.random.default_rng(0), Grid(0, 100, 10, 10, 10, 10, 0, 10, 10)
    centres, factor = grid.centres(grid.whole), random.lognormal(0, 0.4, 1000)
    columns = {FACTOR: factor[:500], **({RELIABILITY: np.ones(500)} if has_reliability else {})}
    survey = write_columns(tmp_path / "sf.tif", Grid(0, 100, 10, 10, 10, 10, 0, 10, 5), columns)
    rows = random.permutation(1000)[:200]
    given = {"INPUT": point_layer(centres[rows], cu=(factor * random.lognormal(0, 0.1, 1000))[rows]), "FIELD": "cu"}
    given.update(GRID_FROM=write_columns(tmp_path / "grid.tif", grid, {FACTOR: factor}), OUTPUT=TEMPORARY)
    given.update(SOLIDS=solid_layer([("ore", meshes.box((0, 0, -100), (100, 100, 0)))]))
    found = run(method, **given, SECONDARY=[survey])
    assert ("50.0% of the locations inside the solids have no estimate" in found.warnings) != has_reliability
    if has_reliability:
        assert "left out" not in found.log
        plain = run("ordinarykriging", **given)
        np.testing.assert_allclose(raster_of(found["OUTPUT"])[5:], raster_of(plain["OUTPUT"])[5:])
    compared = run("compareestimators", INPUT=given["INPUT"], FIELD="cu", SECONDARY=[survey], OUTPUT_REPORT=TEMPORARY)
    assert any(text.startswith("The secondary was worth using") for _, text in boxes(compared["OUTPUT_REPORT"]))
