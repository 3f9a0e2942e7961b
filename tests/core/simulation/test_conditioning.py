"""Conditional realisations against simple kriging, against exact block means, and against known truths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

from orekrige import core
from orekrige.core.engine.neighbours import LeaveOut
from orekrige.core.engine.system import System
from orekrige.core.simulation.checks import accuracy, check_discretisation
from support import calibration, oracle
from support.calibration import realisations_of

MODEL = "0.2 nugget + 0.8 spherical(60, 40, 20; 30, -20, 10)"
STRUCTURES = [
    {"type": "nugget", "sill": 0.2},
    {"type": "spherical", "sill": 0.8, "ranges": (60, 40, 20), "angles": (30, -20, 10)},
]
SHAPE = {"ranges": (60_000, 40_000, 20_000), "angles": (30, -20, 10)}


@pytest.fixture(scope="module")
def scores():
    """Samples whose values are their own normal scores."""
    random = np.random.default_rng(0)
    points, holes = oracle.drillholes(random, holes=16)
    ranks = oracle.simulate(STRUCTURES, points, random).argsort().argsort()
    return core.Samples(points, ndtri((ranks + 0.5) / len(ranks)), holes=holes)


def simulation(**settings):
    return core.ConditionalSimulation(**{"model": MODEL, "keep_realisations": True, "decluster": False, **settings})


def inside(count, seed=1):
    return np.random.default_rng(seed).uniform(0, 1, (count, 3)) * (100, 100, 50)


@pytest.mark.parametrize("leaves_holes_out", [False, True])
@pytest.mark.parametrize("most, per_hole, radius", [(12, 0, 0), (0, 0, 0), (16, 4, 0), (20, 0, 14)])
def test_many_columns_are_kriged_as_the_plain_solver_does(scores, most, per_hole, radius, leaves_holes_out):
    search = core.Search(most, max_per_hole=per_hole, ellipsoid=core.Ellipsoid([radius]) if radius else None)
    rules = {"most": most, "per_hole": per_hole, **({"ranges": (radius,)} if radius else SHAPE)}
    columns, targets = np.c_[scores.values, np.cos(scores.values)], inside(150) * 0.3 + 30
    system = System(scores, core.read_model(MODEL), search).with_columns(columns[None, :, None])
    labels = np.arange(len(targets)) % 2 + 5
    leave_out = LeaveOut(scores.holes, labels) if leaves_holes_out else None
    offsets = core.Targets(targets, block_size=(6, 4, 2), discretisation=2, rotation=25).block_offsets()
    for block in (None, offsets):
        found = system.simple_estimates(targets, block, leave_out)[0].mean(axis=1)
        for row in range(0, len(targets), 15):
            used = (scores.holes != labels[row]) | (not leaves_holes_out)
            given = (STRUCTURES, scores.coordinates[used], columns[used, 1], targets[[row]], [0])
            expected = oracle.krige(*given, offsets=block, holes=scores.holes[used], **rules)[0, 0]
            assert found[row, 1] == pytest.approx(np.nan_to_num(expected), abs=1e-5)


@pytest.mark.parametrize("most", [12, 0])
def test_the_points_of_a_block_may_be_kriged_a_few_at_a_time(scores, most, monkeypatch):
    columns, targets = np.c_[scores.values, np.cos(scores.values)], inside(20)
    system = System(scores, core.read_model(MODEL), core.Search(most)).with_columns(columns[None, :, None])
    offsets = core.Targets(targets, block_size=(6, 4, 2), discretisation=3).block_offsets()
    at_once = system.simple_estimates(targets, offsets)[0]
    monkeypatch.setattr("orekrige.core.engine.many_columns._MOST_COVARIANCES", 2_000)
    assert system.simple_estimates(targets, offsets)[0] == pytest.approx(at_once, abs=1e-9)


@pytest.mark.parametrize("known_histogram", [True, False])
def test_the_mean_and_variance_converge_to_those_of_simple_kriging(scores, known_histogram):
    targets = inside(120)
    found = simulation(realisations=1000, known_histogram=known_histogram).fit(scores).predict(targets)
    estimate, variance, *_ = oracle.krige(STRUCTURES, scores.coordinates, scores.values, targets, [0], most=32, **SHAPE)
    # With 1,000 realisations, chance alone gives 0.032 standard deviations and 4.5% of a variance.
    assert np.sqrt(np.mean((found["estimate"] - estimate) ** 2 / variance)) < 0.045
    assert np.mean(found["variance"] / variance) == pytest.approx(1, abs=0.02 if known_histogram else 0.04)
    assert np.std(found["variance"] / variance) < 0.06


def test_realisations_pass_through_the_samples_even_tied_ones_and_come_close_beside_them(scores):
    samples = replace(scores, values=np.exp(scores.values).clip(0.7).round(2))
    fitted = simulation(model="1 spherical(50)", realisations=30).fit(samples)
    found = fitted.predict(samples.coordinates)
    np.testing.assert_array_equal(realisations_of(found).T, np.tile(samples.values, (30, 1)))
    np.testing.assert_array_equal([found["estimate"], found["variance"]], [samples.values, 0 * samples.values])
    beside = realisations_of(fitted.predict(samples.coordinates + 1e-3))
    assert np.quantile(np.abs(beside / samples.values[:, None] - 1), 0.95) < 0.04


def test_blocks_average_grades_and_not_scores_and_the_nugget_averages_out_whatever_the_discretisation(scores):
    samples = replace(scores, values=np.exp(scores.values))
    fitted = simulation(model="0.6 nugget + 0.4 spherical(60)", known_histogram=True).fit(samples)
    blocks = core.Targets(inside(8), block_size=(12, 6, 4), discretisation=2, rotation=40)
    points = (blocks.coordinates[:, None] + replace(blocks, discretisation=9).block_offsets()).reshape(-1, 3)
    of_points = realisations_of(fitted.predict(points)).reshape(8, -1, 50).mean(axis=1)
    found = realisations_of(fitted.predict(blocks))
    assert found.mean() == pytest.approx(of_points.mean(), rel=0.02)
    # Eight draws of this nugget would put a block out by 30%.
    assert np.std(np.log(found / of_points)) < 0.1


def test_too_few_points_for_a_short_structure_are_warned_of(scores):
    blocks, logs = core.Targets(inside(1), block_size=(20, 20, 10), discretisation=2), []
    for model in ("0.7 spherical(6) + 0.3 spherical(90)", "0.7 nugget + 0.3 spherical(90)"):
        logs.append(core.Log())
        check_discretisation(simulation(model=model, realisations=1).fit(scores).state, blocks, logs[-1])
    assert [len(log.warnings) for log in logs] == [1, 0]


@pytest.mark.parametrize("discretisation", [1, 2])
def test_a_realisation_depends_on_its_seed_and_number_alone(scores, discretisation):
    samples = replace(scores, values=np.exp(scores.values), secondaries=scores.values + scores.coordinates[:, 0] / 50)
    centres = oracle.lattice(*[np.arange(5, 50, 5)] * 3)
    targets = core.Targets(centres, centres[:, 0] / 30, block_size=(5, 5, 5), discretisation=discretisation)
    whole = realisations_of(simulation(realisations=40).fit(samples).predict(targets))
    fewer = simulation(realisations=26).fit(samples)
    for rows in (slice(7, 8), slice(None, None, -5), slice(200, 500)):
        np.testing.assert_array_equal(realisations_of(fewer.predict(targets.take(rows))), whole[rows, :26])
    np.testing.assert_array_equal(simulation(realisations=1).fit(samples).predict(targets)["sim_1"], whole[:, 0])
    other = realisations_of(simulation(realisations=2, seed=1).fit(samples).predict(targets))
    assert np.mean(other == whole[:, :2]) < 0.05


def test_the_summaries_are_those_of_the_realisations(scores):
    found = simulation(cutoffs=[0.5, -1]).fit(scores).predict(inside(50))
    grades = realisations_of(found)
    expected = {"estimate": grades.mean(axis=1), "variance": grades.var(axis=1, ddof=1)}
    expected.update({f"q{share}": np.percentile(grades, share, axis=1, method="hazen") for share in (10, 50, 90)})
    expected.update(p_1=np.mean(grades > -1, axis=1), p_2=np.mean(grades > 0.5, axis=1))
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, atol=1e-12)


def test_each_domain_has_its_own_histogram_and_model_and_a_cut_block_mixes_them(scores):
    is_ore = scores.coordinates[:, 0] > 50
    values = np.where(is_ore, 10 + np.exp(scores.values), scores.values / 10)
    samples = replace(scores, values=values, categories=is_ore, category_names=["waste", "ore", "dyke"])
    own = {"waste": core.DomainSettings(model="1 nugget"), "ore": core.DomainSettings(cap=13)}
    fitted = simulation(known_domains=True, domain_settings=own, realisations=20).fit(samples)
    assert str(fitted.fitted_model).startswith("[[1, 0], [0, 0]] nugget + [[0, 0], [0, 0.2]] nugget")
    blocks = core.Targets(inside(60), block_size=(5, 5, 5), discretisation=2)
    waste, ore, dyke = (realisations_of(fitted.predict(replace(blocks, categories=[code] * 60))) for code in range(3))
    assert np.abs(waste).max() < 0.1 < 10 < ore.min() < ore.max() <= 13
    assert np.isnan(dyke).all()
    mixed = fitted.predict(replace(blocks, proportions=np.tile([0.1, 0.3, 0], (60, 1))))
    np.testing.assert_allclose(realisations_of(mixed), 0.25 * waste + 0.75 * ore)


def test_domains_with_one_value_or_one_sample_are_simulated_too(scores):
    codes = np.where(np.arange(len(scores)) == 0, 2, scores.holes < 3)
    samples = replace(scores, values=np.where(codes == 1, 0.01, np.exp(scores.values)), categories=codes)
    fitted = simulation(model=None, known_domains=True, realisations=5).fit(samples, core.Log())
    found = realisations_of(fitted.predict(core.Targets(inside(3), None, [0, 1, 2], (5, 5, 5), 2)))
    assert np.ptp(found[0]) > 0
    np.testing.assert_allclose(found[1:].T, [[0.01, samples.values[0]]] * 5)
    assert 0.7 < accuracy(fitted.state).found[15] < 0.9


def test_holes_that_are_left_out_show_a_model_that_is_too_sure(scores):
    right, too_sure = (accuracy(simulation(model=model).fit(scores).state) for model in (MODEL, "1 spherical(900)"))
    assert right.by_hole
    errors = []
    for hole in np.unique(scores.holes):
        held, kept = (scores.take((scores.holes == hole) == is_held) for is_held in (True, False))
        estimate, variance, *_ = oracle.krige(
            STRUCTURES, kept.coordinates, kept.values, held.coordinates, [0], most=32, **SHAPE
        )
        errors.extend((estimate - held.values) / np.sqrt(variance))
    of_kriging = np.mean(np.abs(errors) < ndtri(0.5 + right.stated[:, None] / 2), axis=1)
    np.testing.assert_allclose(right.found, of_kriging, atol=0.04)
    assert too_sure.found[15] < 0.4


def test_the_range_of_the_metal_includes_the_doubt_over_the_histogram():
    """With a pure nugget, the true mean differs from that of the samples by their standard error."""
    random = np.random.default_rng(2)
    samples = core.Samples(random.uniform(0, 100, (200, 2)), random.lognormal(0, 0.7, 200))
    block = core.Targets([[50, 50]], block_size=(100, 100), discretisation=2)
    doubted, exact = (
        simulation(model="1 nugget", realisations=2000, known_histogram=known).fit(samples).predict(block)
        for known in (False, True)
    )
    assert doubted["estimate"][0] == pytest.approx(samples.values.mean(), rel=0.007)
    assert doubted["variance"][0] == pytest.approx(samples.values.var() / 200, rel=0.2)
    assert exact["variance"][0] == 0


def test_the_intervals_hold_the_truth_of_seeded_deposits_and_the_metal_is_kept():
    model = "0.2 nugget + 0.8 spherical(30)"
    outcomes = [calibration.outcome(calibration.plan(seed), model=model, seed=seed) for seed in range(30)]
    blocks, metal, ratio = (np.mean(column) for column in zip(*outcomes))
    assert 0.74 < blocks < 0.84
    assert metal >= 0.75
    assert ratio == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"realisations": 0}, "`realisations` must be"),
        ({"seed": -1}, "`seed` must be"),
        ({"known_domains": True}, "the domain of each sample"),
        ({"search": core.Search(restrict_above=1, restrict_distance=5)}, "cannot restrict high grades"),
        ({"model": "1 power(1.5)"}, "power"),
    ],
)
def test_what_cannot_be_simulated_is_refused(scores, settings, message):
    with pytest.raises(core.OreKrigeError, match=message):
        simulation(**settings).fit(scores)


def test_a_model_of_the_grades_is_refused_and_a_typed_sill_is_rescaled_with_a_warning(scores):
    with pytest.raises(core.OreKrigeError, match="fitted to raw values"):
        simulation(model=core.OrdinaryKriging(model=MODEL).fit(scores).fitted_model).fit(scores)
    log = core.Log()
    assert (
        str(simulation(model="3 nugget + 9 cubic(50)").fit(scores, log).fitted_model) == "0.25 nugget + 0.75 cubic(50)"
    )
    assert "rescaled to 1" in log.warnings[0]
