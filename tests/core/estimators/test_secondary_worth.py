"""With an automatic model, a secondary counts only as far as it helps, and only where its survey has been."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from orekrige import core
from orekrige.core.models.files import model_json
from support.fields import at, field, middle_cells, random_cells
from support.reference import read_csv, rmse

SIDE = 240
CENTRES = middle_cells(SIDE, 6)
METHODS = pytest.mark.parametrize("method", [core.ExternalDriftKriging, core.CollocatedCokriging])


def deposit(seed, useful, useless):
    """Samples, targets and their true grades. The useless maps share the grade's trend, and nothing else."""
    random = np.random.default_rng(seed)
    trend, local = np.linspace(-1, 1, SIDE)[:, None], field(random, SIDE, 40, 0.1)
    grades, cells = np.exp(0.5 * (local + trend)), random_cells(random, SIDE, 200)
    maps = [trend + 0.3 * field(random, SIDE, 40) for _ in range(useless)]
    maps += [gaussian_filter(local, 2) + 0.4 * field(random, SIDE, 30)] * useful
    names = [*(f"map {number}" for number in range(useless)), *["survey"] * useful]
    known, wanted = (np.column_stack([at(one, places) for one in maps]) for places in (cells, CENTRES))
    samples = core.Samples(cells, at(grades, cells), known, secondary_names=names)
    return samples, core.Targets(CENTRES, wanted), at(grades, CENTRES)


def ordinary(samples, targets):
    return core.OrdinaryKriging().fit(samples).predict(targets)


@METHODS
def test_maps_that_share_only_a_trend_do_no_harm(method):
    errors = []
    for seed in range(5):
        samples, targets, truth = deposit(seed, 0, 6)
        fitted = method().fit(samples)
        errors.append([rmse(one["estimate"], truth) for one in (fitted.predict(targets), ordinary(samples, targets))])
        assert np.corrcoef(samples.values, samples.secondaries[:, 0])[0, 1] > 0.2
    assert np.divide(*np.mean(errors, axis=0)) < 1.01


@METHODS
def test_the_one_useful_map_is_kept_and_named_with_its_gain(method):
    samples, targets, truth = deposit(0, 1, 4)
    fitted = method().fit(samples, log := core.Log())
    assert [name for name, weight in fitted.fitted_model.secondary_weights if weight] == ["survey"]
    assert (finding := fitted.state.secondary_finding).startswith("The secondary 'survey' was worth using")
    assert any(map(finding.startswith, log.notes))
    assert "chance: 'map 0', 'map 1', 'map 2', 'map 3'." in finding
    assert rmse(fitted.predict(targets)["estimate"], truth) < 0.9 * rmse(ordinary(samples, targets)["estimate"], truth)


@METHODS
def test_a_dropped_secondary_gives_ordinary_kriging_in_the_same_blocks(method):
    samples, targets, _ = deposit(1, 0, 3)
    targets.secondaries[:5, 1] = samples.secondaries[:9, 1] = np.nan
    found = method().fit(samples, log := core.Log()).predict(targets)
    assert any("not worth using" in warning for warning in log.warnings)
    assert not any("left out" in text for text in log.warnings + log.notes)
    assert np.isnan(found["estimate"][:5]).all()
    np.testing.assert_allclose(found["estimate"][5:], ordinary(samples, targets)["estimate"][5:])


def test_only_the_samples_that_lack_a_kept_drift_are_left_out():
    samples, _, _ = deposit(0, 1, 2)
    samples.secondaries[:9, 0] = samples.secondaries[-4:, 2] = np.nan
    fitted = core.ExternalDriftKriging().fit(samples, log := core.Log())
    assert any(text.startswith("4 of 200 samples were left out") for text in log.warnings)
    validation = core.cross_validate(fitted, samples)
    np.testing.assert_array_equal(validation.rows, np.arange(196))
    assert np.corrcoef(validation.prediction["estimate"][9:], samples.values[9:196])[0, 1] > 0.7


@METHODS
@pytest.mark.parametrize(("seed", "useful"), [(0, 1), (1, 0)])
def test_the_saved_model_of_a_run_repeats_it(method, seed, useful):
    samples, targets, _ = deposit(seed, useful, 3)
    first = method().fit(samples)
    again = method(model=model_json(first.fitted_model)).fit(samples)
    for name, column in first.predict(targets).columns.items():
        np.testing.assert_allclose(again.predict(targets)[name], column, rtol=1e-9)


@METHODS
@pytest.mark.parametrize("given", [{}, {"model": "0.05 nugget + 0.3 spherical(40)"}], ids=["automatic", "typed"])
def test_the_estimate_fades_into_ordinary_kriging_with_the_reliability(method, given):
    samples, targets, _ = deposit(0, 1, 0)
    fitted, plain = method(**given).fit(replace(samples, reliability=np.ones(200))), ordinary(samples, targets)
    none, half, full = (fitted.predict(replace(targets, reliability=np.full(len(targets), r))) for r in (0, 0.5, 1))
    for name in ("estimate", "variance"):
        np.testing.assert_allclose(none[name], plain[name])
        np.testing.assert_allclose(full[name], method(**given).fit(samples).predict(targets)[name])
    is_free = full["estimate"] > samples.values.min()
    np.testing.assert_allclose(half["estimate"][is_free], (full["estimate"] + none["estimate"])[is_free] / 2)
    assert rmse(full["estimate"], none["estimate"]) > 0.1


def test_the_background_of_a_survey_adds_no_metal_where_the_survey_is_good():
    samples, targets, _ = deposit(0, 1, 0)
    is_seen = samples.coordinates[:, :1] < SIDE / 2
    metal = []
    for background in (0, -3):
        partly = replace(samples, secondaries=np.where(is_seen, samples.secondaries, background), reliability=is_seen)
        fitted = core.CollocatedCokriging(model="0.05 nugget + 0.3 spherical(40)").fit(partly)
        metal.append(fitted.predict(targets)["estimate"].mean())
    assert metal[1] == pytest.approx(metal[0], rel=0.001)


@METHODS
def test_a_second_secondary_does_not_stop_the_fading(method):
    samples, targets, _ = deposit(0, 1, 1)
    fitted = method(model="0.05 nugget + 0.3 spherical(40)").fit(replace(samples, reliability=np.ones((200, 2))))
    found = fitted.predict(replace(targets, reliability=np.tile([1, 0], (len(targets), 1))))
    np.testing.assert_allclose(found["estimate"], ordinary(samples, targets)["estimate"])


@pytest.mark.parametrize(("method", "most"), [(core.ExternalDriftKriging, 76), (core.CollocatedCokriging, 101)])
def test_walker_lake_keeps_its_metal(shared, method, most):
    holes, truth = (read_csv(shared / f"data/walker/walker_{name}.csv") for name in ("samples", "exhaustive"))
    secondary = np.zeros((261, 301))
    secondary[truth["X"].astype(int), truth["Y"].astype(int)] = truth["U"]
    places = np.c_[holes["X"], holes["Y"]]
    samples = core.Samples(places, holes["V"], secondary[tuple(places.T.astype(int))])
    found = method().fit(samples).predict(core.Targets(np.c_[truth["X"], truth["Y"]], truth["U"]))["estimate"]
    assert found.mean() == pytest.approx(truth["V"].mean(), rel=0.04)
    assert rmse(found, truth["V"]) < most
