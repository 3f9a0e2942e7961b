"""The measures and the domain of the Variogram algorithm."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from orekrige.core.models.files import read_model
from support.layers import TEMPORARY, point_layer, table_of
from support.reports import Report

RANDOM = np.random.default_rng(5)
POINTS = RANDOM.uniform(0, 300, (300, 2))
DISTANCES = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
GRADES = 4 * np.exp(0.8 * np.linalg.cholesky(np.exp(-DISTANCES / 30)) @ RANDOM.normal(size=300))
ROCKS = np.where(POINTS[:, 0] < 180, "ore", "host")
MODEL = "5 nugget + 15 spherical(100)"


def layer(rows=slice(None)):
    return point_layer(POINTS[rows], zn=GRADES[rows], rock=ROCKS[rows], code=(ROCKS[rows] == "ore") + 1.0)


def relative(tails, heads):
    return np.mean(((tails - heads) / ((tails + heads) / 2)) ** 2) / 2


def test_the_table_has_each_measure_as_it_is_defined_and_as_it_is_drawn(run):
    def first_lag(measure):
        given = {"MODEL": MODEL, "LAG": 20, "MEASURE": measure, "OUTPUT": TEMPORARY}
        table = table_of(run("variogram", INPUT=layer(), FIELD="zn", **given)["OUTPUT"])
        return [table[name][0] for name in ("gamma", "scaled", "model")]

    ends = [GRADES[rows] for rows in np.nonzero((DISTANCES > 0) & (DISTANCES <= 20))]
    correlation, variance, model = np.corrcoef(*ends)[0, 1], GRADES.var(), first_lag(0)[2]
    assert first_lag(4) == pytest.approx([correlation, (1 - correlation) * variance, 1 - model / variance])
    scale = variance / relative(GRADES[:, None], GRADES)
    assert first_lag(5) == pytest.approx([relative(*ends), relative(*ends) * scale, model / scale])


def test_each_measure_gives_its_own_model_in_the_units_of_the_variogram(run):
    texts = [run("variogram", INPUT=layer(), FIELD="zn", MEASURE=measure)["MODEL_TEXT"] for measure in range(7)]
    assert len(set(texts[:4])) == 1
    assert len(set(texts)) == 4
    lags = (POINTS[:, None] - POINTS).reshape(-1, 2)
    for text in texts[3:]:
        assert read_model(text).variogram(lags).mean() == pytest.approx(GRADES.var(), rel=0.1)


def test_the_report_reviews_the_automatic_model_and_the_table_keeps_the_variogram(run):
    given = {"INPUT": layer(), "FIELD": "zn", "OUTPUT": TEMPORARY}
    results, alone = run("variogram", OUTPUT_REPORT=TEMPORARY, **given), table_of(run("variogram", **given)["OUTPUT"])
    table = table_of(results["OUTPUT"])
    assert set(table["measure"]) == {"variogram"}
    for name in ("gamma", "model", "scaled", "pairs"):
        np.testing.assert_allclose(table[name], alone[name])
    kriged = run("ordinarykriging", INPUT=layer(), FIELD="zn", CELL_SIZE=50, OUTPUT_REPORT=TEMPORARY)
    assert kriged["MODEL_TEXT"] == results["MODEL_TEXT"]
    for found in (results, kriged):
        assert "An automatic model follows this blend" in Report(found["OUTPUT_REPORT"]).text


@pytest.mark.parametrize(("field", "name"), [("rock", "ore"), ("code", "2.0")])
def test_a_domain_gives_what_a_filtered_layer_gives(run, field, name):
    given = {"FIELD": "zn", "CAP": 15, "OUTPUT": TEMPORARY}
    chosen = run("variogram", INPUT=layer(), DOMAIN_FIELD=field, DOMAIN_NAME=name, OUTPUT_REPORT=TEMPORARY, **given)
    filtered = run("variogram", INPUT=layer(ROCKS == "ore"), **given)
    assert chosen["MODEL_TEXT"] == filtered["MODEL_TEXT"]
    np.testing.assert_allclose(table_of(chosen["OUTPUT"])["gamma"], table_of(filtered["OUTPUT"])["gamma"])
    assert f"the model of zn in {name}" in Report(chosen["OUTPUT_REPORT"]).text


def test_the_model_of_a_domain_serves_that_domain_and_a_filtered_layer(run, tmp_path):
    path, table = tmp_path / "ore.json", tmp_path / "domains.csv"
    run("variogram", INPUT=layer(), FIELD="zn", DOMAIN_FIELD="rock", DOMAIN_NAME="ore", OUTPUT_MODEL=str(path))
    table.write_text(f"domain,model\nore,{path}\n")
    targets = point_layer(POINTS[ROCKS == "ore"][:20] + 1, rock=np.full(20, "ore"))
    given = {"FIELD": "zn", "TARGETS": targets, "OUTPUT_POINTS": TEMPORARY}
    domains = {"DOMAIN_FIELD": "rock", "TARGET_DOMAIN_FIELD": "rock", "DOMAIN_SETTINGS": str(table)}
    hard = table_of(run("hardboundarykriging", INPUT=layer(), **domains, **given)["OUTPUT_POINTS"])
    alone = table_of(run("ordinarykriging", INPUT=layer(ROCKS == "ore"), MODEL=str(path), **given)["OUTPUT_POINTS"])
    for name in ("estimate", "variance"):
        np.testing.assert_allclose(hard[name], alone[name])
    assert read_model(path).variables == ("zn",)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"DOMAIN_FIELD": "rock", "DOMAIN_NAME": "Ore"}, rf"no domain 'Ore'.*host \({sum(ROCKS == 'host')}\), ore \("),
        ({"DOMAIN_NAME": "ore"}, "to the field that has the domain 'ore'"),
        ({"DOMAIN_FIELD": "rock", "DOMAIN_NAME": "ore", "VARIABLES": 6}, "need several domains"),
        ({"DOMAIN_FIELD": "rock", "DOMAIN_NAME": "ore", "FIELD": None}, "the grade that is to be modelled"),
        ({"MEASURE": 5, "TRANSFORM": 2}, "cannot use values below zero"),
        ({"MEASURE": 6, "TRANSFORM": 2}, "makes its own normal scores"),
    ],
)
def test_a_choice_that_cannot_work_gets_the_cause(run, given, reason):
    with pytest.raises(QgsProcessingException, match=reason):
        run("variogram", **{"INPUT": layer(), "FIELD": "zn", **given})
