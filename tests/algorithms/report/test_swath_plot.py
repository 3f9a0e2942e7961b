from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException

from support.layers import TEMPORARY, point_layer, table_of, write_tif
from support.models import SHAPE, centres, grade_at, known_model


def means(table, axis, source):
    return table["mean"][(table["axis"] == axis) & (table["source"] == source)]


def test_slices_of_rasters_points_and_samples(run, tmp_path):
    model, samples = known_model(run, tmp_path)
    models = [model["OUTPUT"], model["OUTPUT_POINTS"]]
    results = run("swathplot", INPUT=models, SAMPLES=samples, OUTPUT=TEMPORARY, OUTPUT_REPORT=TEMPORARY)
    table, grades = table_of(results["OUTPUT"]), grade_at(centres()).reshape(SHAPE)
    for source in ("cu", "blocks", "samples"):
        assert_allclose(means(table, "X", source), grades.mean(axis=(0, 1)))
        assert_allclose(means(table, "Y", source), grades.mean(axis=(0, 2))[::-1])
        assert_allclose(means(table, "Z", source), grades.mean(axis=(1, 2))[::-1])
    assert set(table["from"][table["axis"] == "Z"]) == {100, 105, 110}
    assert Path(results["OUTPUT_REPORT"]).read_text().count("<img") == 3
    assert not results.warnings


def test_weights_width_and_samples_outside(run, tmp_path):
    path = write_tif(tmp_path / "map.tif", np.array([[1.0, 2, 3, 6]]), 0, 10, 10)
    columns = {"<b>Cu</b>": [1.0, 5, 99], "w": [3.0, 1, 1]}
    settings = {"SAMPLE_FIELD": "<b>Cu</b>", "WEIGHT_FIELD": "w", "SWATH_WIDTH": 20, "OUTPUT_REPORT": TEMPORARY}
    samples = point_layer([[1, 5], [15, 5], [15, 50]], **columns)
    results = run("swathplot", INPUT=path, SAMPLES=samples, OUTPUT=TEMPORARY, **settings)
    table = table_of(results["OUTPUT"])
    assert_allclose(means(table, "X", "map"), [1.5, 4.5])
    assert_allclose(means(table, "X", "samples"), [3, np.nan])
    assert_allclose(means(table, "X", "samples, declustered"), [2, np.nan])
    # The first two samples share the ground at x = 8, and the third is nearest to none of it.
    assert_allclose(means(table, "X", "samples, nearest neighbour"), [(8 * 1 + 12 * 5) / 20, 5], rtol=0.002)
    assert "1 of 3 samples lie outside" in results.log
    assert "<b>Cu" not in Path(results["OUTPUT_REPORT"]).read_text()
    with pytest.raises(QgsProcessingException, match="No sample lies within"):
        run("swathplot", INPUT=path, SAMPLES=point_layer([[900, 5]], cu=[1.0]), SAMPLE_FIELD="cu", OUTPUT=TEMPORARY)
