from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qgis.core import QgsProcessingException, QgsRasterLayer

from orekrige.core.block_models.grid import Grid
from orekrige.core.prediction import Column, ColumnRole
from support.block_rasters import FEET, METRES, write_columns, write_grades
from support.layers import TEMPORARY, centres_of, point_layer, raster_of, write_tif
from support.reports import Report

GRID = Grid(0, 100, 5, 5, 100, 20, 20, 10, 2)
COLLARS = np.array([(x, y) for x in (0, 20, 40, 60, 80) for y in range(0, 101, 20)], dtype=float)
COLLARS = np.r_[COLLARS, [(x, y) for x in (120, 160, 200) for y in (10, 50, 90)], [(280, 10), (280, 90)]]


def drilling(crs=METRES, **columns):
    points = np.c_[COLLARS.repeat(5, axis=0), np.tile(np.arange(0, 21, 5), len(COLLARS))]
    return point_layer(points, crs, **{"hole": np.arange(len(COLLARS)).repeat(5), **columns})


def spacing_at(plan, collars=COLLARS):
    return np.sqrt(2) * np.sort(np.linalg.norm(plan[:, None] - collars, axis=2))[:, :3].mean(axis=1)


def classes_at(plan):
    return np.array([1, 2, 3, np.nan])[np.searchsorted([25.0001, 50.0001, 100.0001], spacing_at(plan))]


@pytest.fixture
def model(plugin, tmp_path):
    return write_grades(tmp_path / "cu.tif", GRID, np.r_[np.nan, np.ones(GRID.cell_count - 1)], VARIABLE="cu")


def classify(run, model, samples=None, **settings):
    outputs = {"OUTPUT": TEMPORARY, "OUTPUT_SPACING": TEMPORARY}
    results = run("classifyresource", INPUT=model, SAMPLES=samples or drilling(), **outputs, **settings)
    classes, spacings = (raster_of(results[name]) for name in outputs)
    return classes.reshape(len(classes), -1), spacings.reshape(len(classes), -1), results


def test_classes_follow_the_spacing_and_are_named(run, model):
    classes, spacings, results = classify(run, model, SMALLEST_PATCH=1, OUTPUT_REPORT=TEMPORARY)
    assert_allclose(spacings[1], spacing_at(centres_of(model)))
    assert_array_equal(classes[1], classes_at(centres_of(model)))
    assert np.isnan([classes[0, 0], spacings[0, 0]]).all()
    layer, report = QgsRasterLayer(results["OUTPUT"]), Report(results["OUTPUT_REPORT"])
    legend = [(entry.value, entry.label) for entry in layer.renderer().classes()]
    assert legend == [(1, "measured"), (2, "indicated"), (3, "inferred")]
    assert report.row("Indicated")[:3] == ["50", f"{(classes == 2).sum():,}", f"{(classes == 2).sum():,}"]
    assert report.tags.count("img") == 2
    assert all("Competent or Qualified Person decides" in text for text in (results.log, report.text))
    assert not results.warnings


def test_a_spot_of_measured_blocks_is_removed(run, model):
    twins = np.array([(x, y, z) for x, y in [(245, 50), (270, 36), (270, 64)] for z in (0, 10, 20)])
    plan, names = centres_of(model), np.arange(3).repeat(3)
    kept, cleaned = (classify(run, model, point_layer(twins, hole=names), SMALLEST_PATCH=n)[0] for n in (1, None))
    assert (kept == 1).sum() == 2 * (spacing_at(plan, twins[::3, :2]) <= 25).sum() > 0
    assert_array_equal(cleaned, np.where(kept == 1, 2, kept))


def test_pass_and_slope_lower_a_class(run, model, tmp_path):
    y = np.tile(centres_of(model)[:, 1], 2)
    quality = {"slope": np.where(y < 20, 0.3, 0.9), "pass": np.where(y > 70, 2, 1)}
    columns = {Column(name, name, ColumnRole.DETAIL): values for name, values in quality.items()}
    settings = {"LAST_PASSES": "1, 2, 2", "LEAST_SLOPES": "0.8, 0.5, 0", "SMALLEST_PATCH": 1}
    classes = classify(run, model, QUALITY=write_columns(tmp_path / "q.tif", GRID, columns), **settings)[0]
    best = np.select([y < 20, y > 70], [3, 2], 1).reshape(2, -1)
    assert_array_equal(classes[1], np.maximum(classes_at(centres_of(model)), best[1]))
    with pytest.raises(QgsProcessingException, match="not on one grid"):
        classify(run, model, QUALITY=write_columns(tmp_path / "r.tif", replace(GRID, x_min=5), columns), **settings)
    with pytest.raises(QgsProcessingException, match="In QUALITY, give the quality raster"):
        classify(run, model, **settings)


def test_holes_that_were_not_assayed_do_not_count(run, model):
    assayed = COLLARS[:, 0] != 40
    _, spacings, results = classify(run, model, drilling(cu=np.where(assayed, 1, np.nan).repeat(5)))
    assert_allclose(spacings[1], spacing_at(centres_of(model), COLLARS[assayed]))
    assert "30 of 205 samples were left out: no value of 'cu'" in results.warnings


def test_a_map_in_feet_of_samples_without_holes(run, tmp_path):
    path = write_tif(tmp_path / "map.tif", np.ones((20, 100)), 0, 100, 5, 2222)
    samples = point_layer(COLLARS.repeat(2, axis=0), FEET)
    classes, _, results = classify(run, path, samples, SMALLEST_PATCH=1, OUTPUT_REPORT=TEMPORARY)
    assert_array_equal(classes[0], classes_at(centres_of(path)))
    assert results.warnings == "The model is in feet, and so are SPACINGS. For 25, 50 and 100 m, give 82, 164, 328."


def test_doubtful_drilling(run, model):
    assert "of the estimated blocks have no class" in classify(run, model, SPACINGS="5, 10, 20")[2].warnings
    assert "No two samples have the same 'hole'" in classify(run, model, drilling(hole=np.arange(205)))[2].warnings
    with pytest.raises(QgsProcessingException, match="Name the samples' holes in HOLE_FIELD"):
        classify(run, model, point_layer(np.eye(3)))
    with pytest.raises(QgsProcessingException, match="no elevations"):
        classify(run, model, point_layer(COLLARS))


def test_an_absurd_spacing_is_refused_and_a_very_wide_one_is_no_limit(run, model):
    with pytest.raises(QgsProcessingException, match=r"SPACINGS: 1e\+300 is too large; the limit is 1e\+15"):
        classify(run, model, SPACINGS="25, 50, 1e300")
    classes = classify(run, model, SPACINGS="25, 50, 1e15", SMALLEST_PATCH=1)[0]
    assert_array_equal(classes[1], np.nan_to_num(classes_at(centres_of(model)), nan=3))
