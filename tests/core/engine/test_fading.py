"""Samples far beyond the range: they set no local mean, or else the run says what is at stake."""

import re
from dataclasses import replace

import numpy as np
import pytest

from orekrige import core
from orekrige.core import Ellipsoid, Log, Samples, Search, Targets, read_model
from orekrige.core.engine.fading import working_range
from orekrige.core.engine.system import System
from orekrige.core.engine.weights import ordinary_weights
from orekrige.core.estimators.cokriger import Cokriger, cokriging_system
from orekrige.core.estimators.kriger import Collocated, Kriger
from orekrige.core.estimators.state import Request
from orekrige.core.models.model import Model, Structure
from orekrige.core.prediction import Tally
from support import oracle

MODEL = "0.03 nugget + 0.2 spherical(40, 40, 150)"
LONG = f"{MODEL} + 0.03 spherical(2000, 2000, 7500)"
BY_HOLE = Search(24, max_per_hole=6)
AROUND = np.array([[700.0 + step, 50, -100] for step in (-100, -60, 10, 30, 60, 100)])
BETWEEN = np.c_[np.linspace(250, 550, 31), np.full(31, 50), np.full(31, -20.0)]


def drilling(rich=25, poor=25, length=20, lone_length=20):
    """A cluster of holes in rich breccia, poor holes to its south-west, and a lone poor hole 600 m to its east."""
    random = np.random.default_rng(0)
    collars = np.r_[random.uniform(0, 100, (rich, 2)), random.uniform(-500, 0, (poor, 2)), [[700, 50]]]
    lengths = [length] * (rich + poor) + [lone_length]
    holes = np.repeat(np.arange(len(collars)), lengths)
    points = np.c_[collars[holes], np.concatenate([-10.0 * np.arange(count) for count in lengths])]
    is_breccia = (holes < rich) & (random.random(len(holes)) < 0.9)
    grades = np.where(is_breccia, 1.0, 0.05) * np.exp(0.2 * random.normal(size=len(holes)))
    secondary = random.normal(size=len(holes))
    return Samples(points, grades, secondary, 1 - is_breccia, holes=holes, category_names=("breccia", "host"))


def structures_of(sills):
    nugget, short, long = sills
    shapes = ((short, (40, 40, 150)), (long, (900, 900, 900)))
    return [{"type": "nugget", "sill": nugget}, *({"type": "spherical", "sill": s, "ranges": r} for s, r in shapes)]


def model_of(sills):
    terms = [(term["type"], np.atleast_2d(term["sill"]), term.get("ranges")) for term in structures_of(sills)]
    return Model([Structure(kind, sill, ranges and Ellipsoid(ranges)) for kind, sill, ranges in terms])


ONE = (0.1, 0.8, 0.1)
TWO = ([[0.1, 0.0], [0.0, 0.4]], [[0.8, 0.5], [0.5, 1.0]], [[0.1, -0.05], [-0.05, 0.1]])


def grades_only(samples):
    return replace(samples, secondaries=None, categories=None, category_names=())


@pytest.mark.parametrize("model", [MODEL, LONG, "0.2 nugget"])
@pytest.mark.parametrize("search", [BY_HOLE, Search(32, max_per_sector=4), Search(32, max_per_hole=2), Search()])
def test_a_lone_barren_hole_is_not_wrapped_in_ore(model, search):
    samples = drilling(lone_length=12)
    grades = core.OrdinaryKriging(model=model, search=search).fit(grades_only(samples)).predict(AROUND)
    assert grades["estimate"].max() < 0.12
    assert core.IndicatorCokriging(model=model, search=search).fit(samples).predict(AROUND)["p_1"].max() < 0.1


def test_nor_with_a_fitted_model_whose_range_spans_the_gap():
    samples, beyond = drilling(), AROUND[2:]
    assert core.OrdinaryKriging(search=BY_HOLE).fit(grades_only(samples)).predict(beyond)["estimate"].max() < 0.15
    assert core.IndicatorCokriging(search=BY_HOLE).fit(samples).predict(beyond)["p_1"].max() < 0.15


@pytest.mark.parametrize(
    ("estimator", "settings"),
    [
        (core.OrdinaryKriging, {"model": "0.1 nugget + 0.9 spherical(40, 40, 150)", "transform": "normal scores"}),
        (core.ExternalDriftKriging, {"model": MODEL}),
        (core.CollocatedCokriging, {"model": MODEL, "variant": "ordinary"}),
        (core.Cokriging, {"model": model_of(TWO)}),
        (core.MixedCokriging, {"variant": "ordinary"}),
        (core.DomainWeightedKriging, {"model": MODEL}),
        (core.HardBoundaryKriging, {"model": MODEL}),
    ],
)
def test_nor_by_any_other_method_with_a_local_mean(estimator, settings):
    fitted = estimator(search=BY_HOLE, **settings).fit(drilling())
    for discretisation in (1, 2):
        targets = Targets(AROUND, np.zeros(len(AROUND)), block_size=(10, 10, 10), discretisation=discretisation)
        assert fitted.predict(targets)["estimate"].max() < 0.25


def test_the_grade_falls_from_the_cluster_to_the_lone_hole_without_a_step():
    # With room for every hole, the search itself makes no step.
    fitted = core.OrdinaryKriging(model=MODEL, search=Search(0, max_per_hole=6)).fit(grades_only(drilling(8, 0)))
    line = np.c_[np.arange(150, 650.0), np.full(500, 50), np.full(500, -22.0)]
    estimates = fitted.predict(line)["estimate"]
    assert estimates[0] > 0.6 and estimates[-1] < 0.07
    assert np.abs(np.diff(estimates)).max() < 0.04


def test_new_holes_change_nothing_far_beyond_the_range():
    after = grades_only(drilling())
    before = after.take(after.holes >= 15)
    first, second = (core.OrdinaryKriging(model=MODEL, search=BY_HOLE).fit(s).predict(AROUND) for s in (before, after))
    np.testing.assert_allclose(first["estimate"], second["estimate"], atol=1e-8)


@pytest.mark.parametrize("model", ["1 nugget", "0.1 nugget + 0.9 spherical(0.5)"])
@pytest.mark.parametrize("per_hole", [0, 4])
def test_a_short_range_on_a_regular_pattern_still_averages_the_whole_search(model, per_hole):
    random = np.random.default_rng(1)
    points = oracle.lattice(*[np.arange(8) * 50] * 2, np.arange(20) * 2) + random.normal(0, 0.01, (1280, 3))
    holes = np.unique(points[:, :2].round(), axis=0, return_inverse=True)[1].ravel()
    values, targets = random.random(len(points)), random.uniform((50, 50, 0), (300, 300, 40), (30, 3))
    fitted = core.OrdinaryKriging(model=model, search=Search(24, max_per_hole=per_hole))
    found = fitted.fit(Samples(points, values, holes=holes)).predict(targets)["estimate"]
    means = [values[oracle.neighbours(points - at, 24, holes=holes, per_hole=per_hole)].mean() for at in targets]
    np.testing.assert_allclose(found, means, atol=1e-9)


def test_sparse_samples_beside_a_dense_cluster_are_not_taken_one_at_a_time():
    random = np.random.default_rng(2)
    points = np.r_[random.uniform(0, 50, (900, 2)), oracle.lattice(*[200 + np.arange(10) * 200] * 2)]
    fitted = core.OrdinaryKriging(model="1 nugget").fit(Samples(points, random.random(1000)))
    assert fitted.predict(np.array([[1001.0, 1202]]))["variance"][0] == pytest.approx(1 + 1 / 32)


def test_a_long_structure_with_a_small_sill_adds_little_to_the_range():
    assert working_range(read_model("1 nugget + 2 spherical(90, 30, 10)"), 3) == pytest.approx(90, rel=1e-3)
    assert 150 < working_range(read_model(LONG), 3) / working_range(read_model(MODEL), 3) * 150 < 200


def test_the_frame_the_unit_the_order_and_the_other_targets_change_nothing():
    samples, targets = grades_only(drilling()), np.r_[BETWEEN, BETWEEN + 0.5]
    fitted = core.OrdinaryKriging(model="0.03 nugget + 0.2 spherical(60, 40, 30; 20, 0, 0)", search=BY_HOLE)
    expected = fitted.fit(samples).predict(targets + 0.3)
    alone = [fitted.predict(target[None] + 0.3)["estimate"][0] for target in targets]
    np.testing.assert_allclose(alone, expected["estimate"], atol=1e-9)
    sine, cosine = np.sin(np.radians(37)), np.cos(np.radians(37))
    turn = 3 * np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
    turned = replace(samples, coordinates=samples.coordinates @ turn + 4e6).take(np.arange(len(samples))[::-1])
    fitted = core.OrdinaryKriging(model="0.03 nugget + 0.2 spherical(180, 120, 90; 57, 0, 0)", search=BY_HOLE)
    found = fitted.fit(turned).predict((targets + 0.3) @ turn + 4e6)
    for name in ("estimate", "variance", "slope"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-7)


@pytest.mark.parametrize("case", ["points", "blocks", "drift", "two variables"])
def test_the_variance_and_the_slope_are_those_of_the_weights_used(case):
    samples, sills = drilling(8, 0, 7, 7), TWO if case == "two variables" else ONE
    model, count = model_of(sills), len(samples)
    close = np.r_[BETWEEN, BETWEEN + 0.5, BETWEEN - 0.5]
    targets = Targets(close, block_size=(20, 20, 10), discretisation=2 if case == "blocks" else 1)
    drifts, at_targets = (samples.secondaries, np.full((len(close), 1), 0.3)) if case == "drift" else (None, None)
    # Each set of values is 1 at one datum, so its estimate is that datum's weight.
    ones = np.eye(count * model.size).reshape(model.size, count, -1).swapaxes(0, 1)
    kriger = Kriger(System(samples, model, BY_HOLE), ones, np.zeros(ones.shape[1:]), ordinary=True, drifts=drifts)
    kriged = kriger.krige(Request(targets, Tally()), drifts=at_targets)
    weights = kriged.estimates[:, 0].T
    assert np.abs(weights[:, :56]).sum(axis=1).min() < 1e-9, "the cluster must fade away somewhere"
    np.testing.assert_allclose(weights[:, :count].sum(axis=1), 1)

    structures, offsets = structures_of(sills), targets.block_offsets()
    points, variables = np.tile(samples.coordinates, (model.size, 1)), np.repeat(range(model.size), count)
    among = oracle.covariance(structures, points, points, variables, variables)
    for target, used, variance, slope in zip(close, weights, kriged.variances[0], kriged.slope):
        block, is_point = target + (np.zeros((1, 3)) if offsets is None else offsets), offsets is None
        right = oracle.covariance(structures, points, block, variables, nugget=is_point).mean(axis=1)
        prior = oracle.covariance(structures, block, block, nugget=is_point).mean()
        assert variance == pytest.approx(prior - 2 * used @ right + used @ among @ used, abs=1e-8)
        assert slope == pytest.approx(used @ right / (used @ among @ used), abs=1e-8)
    if case in ("points", "blocks"):
        for used, (rows, studied) in zip(weights, ordinary_weights(samples, model, BY_HOLE, targets)):
            np.testing.assert_allclose(studied, used[rows], atol=1e-8)


def test_so_they_are_with_a_collocated_secondary():
    samples, targets, correlation = drilling(8, 0, 7, 7), BETWEEN[8:22], 0.6
    system, weights = System(samples, model_of(ONE), BY_HOLE), []
    for one in np.eye(len(samples) + 1):
        secondary = Collocated(np.full(len(targets), one[-1]), correlation)
        kriger = Kriger(system, one[:-1, None], 0.0, ordinary=True)
        kriged = kriger.krige(Request(Targets(targets), Tally()), collocated=secondary)
        weights.append(kriged.estimates[0, 0])
    for target, used, variance in zip(targets, np.transpose(weights), kriged.variances[0]):
        points = np.r_[samples.coordinates, [target]]
        among = oracle.covariance(structures_of(ONE), points, points)
        right = among[-1] * np.r_[np.ones(len(samples)), correlation]
        among[-1, :-1] = among[:-1, -1] = correlation * right[:-1]
        assert variance == pytest.approx(1 - 2 * used @ right + used @ among @ used, abs=1e-8)


def test_cokriging_by_factors_fades_as_the_whole_system_does():
    samples, model = drilling(8, 0, 7, 7), model_of((TWO[0], TWO[1], 0.1 * np.array(TWO[1])))
    values, request = np.c_[samples.values, samples.secondaries], Request(Targets(BETWEEN), Tally())
    systems = (cokriging_system(samples, model, BY_HOLE), System(samples, model, BY_HOLE))
    assert not isinstance(systems[0], System)
    split, whole = (Cokriger(s, values, np.zeros(2), ordinary=True, cut_values=values).krige(request) for s in systems)
    np.testing.assert_allclose(split.estimates, whole.estimates, atol=1e-8)
    np.testing.assert_allclose(split.errors, whole.errors, atol=1e-8)


def warnings_of(prediction, count):
    prediction.tally.report(count, log := Log())
    return log.warnings


@pytest.mark.parametrize(
    ("search", "cure"),
    [(replace(BY_HOLE, ellipsoid=Ellipsoid([2000.0])), "make `search` smaller"), (Search(0), "`max_samples` to 32")],
)
def test_a_search_that_asks_for_far_samples_keeps_them_and_is_told_the_metal_at_stake(search, cure):
    samples = drilling(length=10, lone_length=40)
    targets = np.random.default_rng(3).uniform((600, -50, -90), (800, 150, 0), (600, 3))
    found = core.OrdinaryKriging(model=MODEL, search=search).fit(grades_only(samples)).predict(targets)
    rules = {"most": 24, "holes": samples.holes, "per_hole": 6} if search.ellipsoid else {}
    structures = structures_of((0.03, 0.2, 0.0))
    textbook = oracle.krige(structures, samples.coordinates, samples.values, targets[:4], **rules)[0]
    np.testing.assert_allclose(found["estimate"][:4], textbook, atol=1e-9)

    (warning,) = warnings_of(found, len(targets))
    added = 1 - samples.values[samples.holes == 50].mean() / found["estimate"].mean()
    assert float(re.search(r"add about ([\d.]+)%", warning)[1]) == pytest.approx(100 * added, abs=6)
    assert cure in warning and "%" in warning
    chances = core.IndicatorCokriging(model=MODEL, search=search).fit(samples).predict(targets)
    (warning,) = warnings_of(chances, len(targets))
    assert float(re.search(r"put about ([\d.]+)%", warning)[1]) == pytest.approx(100 * chances["p_1"].mean(), abs=6)


@pytest.mark.parametrize("search", [BY_HOLE, replace(BY_HOLE, ellipsoid=Ellipsoid([120.0]))])
def test_no_warning_where_no_far_sample_counts(search):
    found = core.OrdinaryKriging(model=MODEL, search=search).fit(grades_only(drilling())).predict(AROUND)
    assert np.isfinite(found["estimate"]).all() and not warnings_of(found, len(AROUND))
