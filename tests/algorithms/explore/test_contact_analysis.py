from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException

from support.layers import TEMPORARY, csv_layer, point_layer, table_of, write_tif
from support.reports import Report

TABLES = {"OUTPUT": TEMPORARY, "OUTPUT_CONTACTS": TEMPORARY}


def readings(run, **inputs):
    table = table_of(run("contactanalysis", **inputs, **TABLES)["OUTPUT_CONTACTS"])
    return dict(zip(table["contact"], table["reading"]))


def test_rasters_and_points_give_the_known_profile(run, tmp_path):
    # The contact runs along the seam between two tiles.
    rows, columns = np.indices((140, 140))
    distances = 2.0 * (columns - 127.5)
    grades, codes = 20 + 0.05 * distances + 3 * (distances > 0), np.where(distances > 0, 12.0, 7.0)
    rasters = {
        "GRADE_RASTER": write_tif(tmp_path / "cu.tif", grades, 0, 280, 2),
        "DOMAIN_RASTER": write_tif(tmp_path / "rock.tif", codes, 0, 280, 2),
    }
    points = point_layer(2.0 * np.c_[columns.ravel(), rows.ravel()], estimate=grades.ravel(), domain=codes.ravel())
    for inputs in (rasters, {"INPUT": points}):
        results = run("contactanalysis", **inputs, **TABLES)
        profile, contacts = table_of(results["OUTPUT"]), table_of(results["OUTPUT_CONTACTS"])
        assert_allclose(profile["distance"], np.arange(-19, 20, 2))
        assert_allclose(profile["mean"], grades[0, 118:138])
        assert (profile["count"] == 140).all()
        assert (list(contacts["contact"]), list(contacts["reading"])) == (["7 / 12"], ["hard"])
        assert_allclose([contacts["step"], contacts["crossings"]], [[3], [140]])


@pytest.mark.parametrize("seed", [1, 2])
def test_demo_deposit_in_the_samples_and_in_the_conditioned_model(run, seed):
    composites = run("demodata", SEED=seed, COMPOSITES=TEMPORARY)["COMPOSITES"]
    samples = {"INPUT": composites, "FIELD": "cu", "DOMAIN_FIELD": "rock", "HOLE_FIELD": "hole"}
    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_DOMAIN", "OUTPUT_POINTS"), TEMPORARY)
    model = run("mixedcokriging", CONDITION=True, CELL_SIZE=25, CELL_HEIGHT=20, **samples, **outputs)
    rasters = {"GRADE_RASTER": model["OUTPUT"], "DOMAIN_RASTER": model["OUTPUT_DOMAIN"]}
    for inputs in (samples, rasters, {"INPUT": model["OUTPUT_POINTS"]}):
        found = readings(run, **inputs)
        assert (found["andesite / porphyry"], found["diorite / porphyry"]) == ("soft", "hard")


def test_jura_claims_nothing_of_a_rock_with_three_samples(run, shared):
    layer = csv_layer(shared / "data" / "jura" / "jura_prediction.csv", "Xloc", "Yloc")
    results = run("contactanalysis", INPUT=layer, FIELD="Ni", DOMAIN_FIELD="Rock", OUTPUT_REPORT=TEMPORARY, **TABLES)
    table = table_of(results["OUTPUT_CONTACTS"])
    assert {reading for name, reading in zip(table["contact"], table["reading"]) if "Portlandian" in name} == {
        "too few data"
    }
    assert Path(results["OUTPUT_REPORT"]).read_text().count("<img") == len(table["contact"])
    assert not results.warnings


def test_refusals(run):
    points = point_layer(np.arange(60).reshape(30, 2), cu=np.arange(30.0), rock=["a"] * 30)
    for settings, message in (
        ({}, "Give either points"),
        ({"INPUT": points, "FIELD": "cu"}, "Set DOMAIN_FIELD"),
        ({"INPUT": points, "FIELD": "cu", "DOMAIN_FIELD": "cu"}, "30 categories"),
        ({"INPUT": points, "FIELD": "cu", "DOMAIN_FIELD": "rock"}, "No two domains touch"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            readings(run, **settings)


def drilled(profile):
    """A hundred holes of 2 m samples, with the contact at a depth of 40 m."""
    hole, row = np.divmod(np.arange(100 * 40), 40)
    distances = 2.0 * row - 39
    grades = profile(distances) * np.random.default_rng(1).lognormal(-0.08, 0.4, len(row))
    points = np.c_[hole % 8 * 50, hole // 8 * 50, -2.0 * row - 1]
    layer = point_layer(points, cu=grades, rock=np.where(distances < 0, "pipe", "wall"), hole=hole)
    return {"INPUT": layer, "FIELD": "cu", "DOMAIN_FIELD": "rock", "HOLE_FIELD": "hole"}


def sharing(run, samples):
    results = run("contactanalysis", **samples, **TABLES, OUTPUT_REPORT=TEMPORARY)
    table = table_of(results["OUTPUT_CONTACTS"])
    return table["reading"][0], table["soft_distance"][0], Report(results["OUTPUT_REPORT"]).text


def test_a_gradual_fall_from_ore_to_waste_is_shared_only_near_the_contact(run):
    samples = drilled(lambda distances: np.interp(distances, (-16, 16), (0.9, 0.2)))
    reading, distance, text = sharing(run, samples)
    # The sides' means differ by 0.022 for each metre that is shared, and half the scatter is 0.11.
    assert reading == "soft"
    assert distance in (5, 7)
    assert f"set SOFT_DISTANCE={distance:g}." in text
    assert "The two sides can share samples." not in text
    targets = {"TARGETS": point_layer([[0, 0, -38]], rock=["pipe"]), "TARGET_DOMAIN_FIELD": "rock"}
    kriging = {"MODEL": "1 spherical(50)", "SOFT_DISTANCE": distance, "OUTPUT_POINTS": TEMPORARY}
    report = run("hardboundarykriging", **samples, **targets, **kriging, OUTPUT_REPORT=TEMPORARY)["OUTPUT_REPORT"]
    assert f"'pipe' also uses {100 * (distance // 2):g} nearby samples" in Report(report).text


@pytest.mark.parametrize(
    ("grades", "expected"),
    [
        ((0.5, 0.5, 0.5, 0.5), ("soft", 21)),
        ((0.5, 0.5, 0.5, 0.1), ("soft", 15)),
        ((0.9, 0.9, 0.2, 0.2), ("hard", 0)),
    ],
)
def test_sharing_ends_with_the_profile_or_where_the_grade_changes(run, grades, expected):
    samples = drilled(lambda distances: np.array(grades)[np.digitize(distances, (-14, 0, 14))])
    assert sharing(run, samples)[:2] == expected
