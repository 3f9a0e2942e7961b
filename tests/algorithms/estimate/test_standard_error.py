"""The standard error in rasters, points and validated samples."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from support.layers import point_layer, table_of

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture
def job():
    random = np.random.default_rng(0)
    points = random.random((400, 2)) * 100
    grades = np.exp(points[:, 0] / 30 + 0.3 * random.normal(size=400))
    rock = np.where(points[:, 1] < 50, "south", "north")
    return {"INPUT": point_layer(points, cu=grades, rock=rock), "FIELD": "cu", "CELL_SIZE": 5}


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        ("ordinarykriging", {}),
        ("simplekriging", {"MODEL": "5 nugget + 60 spherical(150)"}),
        ("disjunctivekriging", {"CUTOFFS": "5"}),
        ("hardboundarykriging", {"DOMAIN_FIELD": "rock"}),
    ],
)
def test_every_output_has_an_error_that_is_a_share_of_a_lognormal_grade(run, job, algorithm, settings):
    outputs = dict.fromkeys(("OUTPUT_STANDARD_ERROR", "OUTPUT_POINTS", "OUTPUT_VALIDATION"), TEMPORARY)
    found = run(algorithm, **job, **settings, **outputs)
    errors, estimates = (table_of(found["OUTPUT_POINTS"])[name] for name in ("standard_error", "estimate"))
    np.testing.assert_allclose(gdal.Open(found["OUTPUT_STANDARD_ERROR"]).ReadAsArray().ravel(), errors, rtol=1e-6)
    for third in np.array_split(np.argsort(estimates), 3):
        assert np.median(errors[third] / estimates[third]) == pytest.approx(0.33, rel=0.3)
    validated = table_of(found["OUTPUT_VALIDATION"])
    squares = (validated["error"] / validated["standard_error"]) ** 2
    assert squares.mean() == pytest.approx(1, abs=0.15)


def test_the_standard_error_is_not_taken_for_a_grade(run, job):
    found = run("ordinarykriging", **job, OUTPUT_STANDARD_ERROR=TEMPORARY)
    with pytest.raises(QgsProcessingException, match="standard error"):
        run("gradetonnage", INPUT=[found["OUTPUT_STANDARD_ERROR"]], THICKNESS=1, OUTPUT=TEMPORARY)
