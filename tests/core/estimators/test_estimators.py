"""Preparing samples, transforms and corrections, and what is refused."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

from orekrige import core
from orekrige.core.gaussian.anamorphosis import Anamorphosis
from orekrige.core.preparation.holes import infer_holes, lie_along_holes
from support import oracle

MODEL = "0.1 nugget + 0.9 spherical(40)"
FIELD = [{"type": "nugget", "sill": 0.1}, {"type": "spherical", "sill": 0.9, "ranges": [40]}]


@pytest.fixture
def samples():
    random = np.random.default_rng(0)
    points = random.random((120, 2)) * 100
    scores = oracle.simulate(FIELD, points, random)
    return core.Samples(points, np.exp(scores), scores + random.normal(size=120), name="cu")


def test_duplicates_are_averaged_and_missing_values_counted(samples):
    points = np.vstack([samples.coordinates, samples.coordinates[:2] + 1e-13, [[5, 5]]])
    values, log = np.r_[samples.values, samples.values[:2] + 2, np.nan], core.Log()
    estimator = core.OrdinaryKriging(model=MODEL).fit(core.Samples(points, values), log)
    np.testing.assert_allclose(estimator.predict(points[:2])["estimate"], samples.values[:2] + 1)
    assert any("1 of 123 samples were left out" in note for note in log.notes)
    assert "4 samples share 2 locations" in log.warnings[0]


def test_the_cap_cuts_samples_before_anything_else(samples):
    log = core.Log()
    found = core.OrdinaryKriging(cap=2).fit(samples, log).predict(samples.coordinates + 1)
    cut = replace(samples, values=np.minimum(samples.values, 2))
    np.testing.assert_array_equal(
        found["estimate"], core.OrdinaryKriging().fit(cut).predict(cut.coordinates + 1)["estimate"]
    )
    assert f"cut {np.sum(samples.values > 2)} samples" in log.notes[0]


def test_negative_estimates_become_the_smallest_value_unless_allowed_or_signed():
    points, target = np.c_[[0.0, 1, 2, 3], np.zeros(4)], np.array([[-0.5, 0]])
    given = {"model": "0.001 nugget + 1 gaussian(9)"}
    grades = core.Samples(points, [0.1, 5, 9, 12])
    corrected = core.OrdinaryKriging(**given).fit(grades).predict(target)
    assert (corrected["estimate"][0], sum(corrected.tally.corrected.values())) == (0.1, 1)
    assert core.OrdinaryKriging(allow_negative=True, **given).fit(grades).predict(target)["estimate"][0] < -1
    assert core.OrdinaryKriging(**given).fit(core.Samples(points, [-0.1, 5, 9, 12])).predict(target)["estimate"][0] < -1


def test_the_back_transform_is_the_lognormal_expectation():
    scores = ndtri((np.arange(200_000) + 0.5) / 200_000)
    means, variances = np.array([-1.0, 0.0, 0.8]), np.array([0.05, 1.0, 0.4])
    for within in (0.0, 0.2):
        expected = np.exp(0.5 * means + 0.125 * (variances + within))
        found, spread = Anamorphosis(np.exp(0.5 * scores)).moments(means, variances, within)
        np.testing.assert_allclose(found, expected, rtol=3e-4)
        np.testing.assert_allclose(spread, expected**2 * np.expm1(0.25 * variances), rtol=6e-3)


def test_far_from_the_samples_scores_give_the_declustered_histogram(samples):
    weights = core.decluster(samples.coordinates).weights
    mean = np.average(samples.values, weights=weights)
    far = core.SimpleKriging(model=MODEL, transform="normal scores").fit(samples).predict(np.array([[1e4, 0]]))
    assert far["estimate"][0] == pytest.approx(mean, rel=1e-4)
    assert far["variance"][0] == pytest.approx(np.average((samples.values - mean) ** 2, weights=weights), rel=1e-4)


def test_a_block_on_scores_is_the_mean_of_its_points(samples):
    estimator = core.SimpleKriging(model="1 spherical(40)", transform="normal scores", search=core.Search(0)).fit(
        samples
    )
    blocks = core.Targets(oracle.lattice(*[range(10, 91, 8)] * 2), block_size=(6, 6), discretisation=5)
    points = np.mean([estimator.predict(blocks.coordinates + o)["estimate"] for o in blocks.block_offsets()], axis=0)
    # The discrete Gaussian model does not see the gradient within each block, so it is right on average only.
    ratios = estimator.predict(blocks)["estimate"] / points
    assert ratios.mean() == pytest.approx(1, abs=0.005)
    assert ratios.std() < 0.025


def test_declustering_undoes_infill_and_leaves_even_sampling_alone():
    coarse, infill = oracle.lattice(*[range(5, 200, 10)] * 2), oracle.lattice(*[np.arange(41.5, 80, 2)] * 2)
    points = np.vstack([coarse, infill])
    is_rich = ((points > 40) & (points < 80)).all(axis=1)
    assert is_rich.mean() > 0.5
    # The rich ground is 4% of the area; cells that straddle its edge add up to half a cell all round. The
    # cells lie along the main axis of the samples, which is the diagonal, so that is half of a cell's diagonal.
    assert 0.04 < np.average(is_rich, weights=core.decluster(points).weights) < (54 / 200) ** 2
    assert np.average(coarse[:, 0], weights=core.decluster(coarse).weights) == pytest.approx(100, abs=0.5)


def test_declustering_does_not_treat_two_prospects_as_two_cells():
    points = np.vstack([oracle.lattice(*[range(30)] * 2), oracle.lattice(*[range(10)] * 2) + 5000])
    assert np.average(points[:, 0] > 1000, weights=core.decluster(points).weights) == pytest.approx(0.1, abs=0.02)


def test_a_drift_that_is_constant_nearby_is_dropped_and_counted(samples):
    east, targets = samples.coordinates[:, 0] > 50, np.array([[5.0, 50], [50, 50], [95, 50]])
    given = {"model": MODEL, "search": core.Search(8)}
    drift = core.ExternalDriftKriging(**given).fit(
        replace(samples, secondaries=np.c_[east, 3 * east], secondary_names=())
    )
    found = drift.predict(core.Targets(targets, [[0, 0], [0, 0], [1, 3]]))
    plain = core.OrdinaryKriging(**given).fit(samples).predict(targets)
    np.testing.assert_allclose(found["estimate"][::2], plain["estimate"][::2])
    assert abs(found["estimate"][1] - plain["estimate"][1]) > 1e-3
    assert list(found.tally.corrected.values()) == [3]


def test_the_overall_slope_is_regression_plus_kriged_residuals(samples):
    slope = np.polyfit(samples.secondaries[:, 0], samples.values, 1)[0]
    targets, given = (
        core.Targets(samples.coordinates + 3, samples.secondaries[::-1]),
        {"model": MODEL, "allow_negative": True},
    )
    residuals = core.OrdinaryKriging(**given).fit(
        replace(samples, values=samples.values - slope * samples.secondaries[:, 0])
    )
    expected = residuals.predict(targets)["estimate"] + slope * targets.secondaries[:, 0]
    found = core.ExternalDriftKriging(slope="overall", **given).fit(samples).predict(targets)
    np.testing.assert_allclose(found["estimate"], expected)


def test_several_secondaries_merge_into_their_regression(samples):
    two = np.c_[samples.secondaries, np.log(samples.values) - np.sin(np.arange(120))]
    merged = two @ np.linalg.lstsq(np.c_[two, np.ones(120)], samples.values, rcond=None)[0][:2]
    found = [
        core.CollocatedCokriging(model=MODEL, decluster=False)
        .fit(core.Samples(samples.coordinates, samples.values, secondaries))
        .predict(core.Targets(samples.coordinates + 3, secondaries[::-1]))["estimate"]
        for secondaries in (two, merged)
    ]
    np.testing.assert_allclose(*found)


def test_a_secondary_known_only_at_rich_samples_keeps_its_true_mean_and_correlation():
    random = np.random.default_rng(1)
    values = random.normal(size=20_000)
    secondary, log = np.where(values > 0, 10 + 0.8 * values + 0.6 * random.normal(size=20_000), np.nan), core.Log()
    core.CollocatedCokriging(model=MODEL).fit(core.Samples(random.random((20_000, 2)), values, secondary), log)
    told = dict(re.findall(r"(`\w+`)=(\S+)\.$", "\n".join(log.notes), re.MULTILINE))
    assert float(told["`secondary_mean`"]) == pytest.approx(10, abs=0.04)
    assert float(told["`correlation`"]) == pytest.approx(0.8, abs=0.02)


def test_targets_without_a_secondary_or_enough_samples_have_no_estimate(samples):
    search = core.Search(8, 3, core.Ellipsoid([30]))
    targets = core.Targets([[50, 50], [50, 50], [500, 50]], [1, np.nan, 1])
    found = core.ExternalDriftKriging(model=MODEL, search=search).fit(samples).predict(targets)
    assert np.isnan(found["estimate"]).tolist() == np.isnan(found["variance"]).tolist() == [False, True, True]
    assert list(found.tally.missing.values()) == [1, 1]


@pytest.mark.parametrize(
    ("estimator", "change", "message"),
    [
        (core.OrdinaryKriging(), lambda s: s.take(slice(5)), "Too few samples to fit"),
        (core.OrdinaryKriging(model=MODEL), lambda s: s.take(slice(1)), "Too few samples"),
        (core.OrdinaryKriging(model=MODEL), lambda s: replace(s, coordinates=0 * s.coordinates), "Too few samples"),
        (core.OrdinaryKriging(), lambda s: replace(s, values=np.ones(120)), "'cu' is constant"),
        (core.DisjunctiveKriging(), lambda s: replace(s, values=np.zeros(120)), "'cu' is constant"),
        (core.OrdinaryKriging(model="1 cubic(3, 2, 1)"), lambda s: s, "used in 2D"),
        (core.OrdinaryKriging(search=core.Search(max_per_hole=2)), lambda s: s, "`holes`"),
        (core.OrdinaryKriging(model="900 cubic(3)", transform="normal scores"), lambda s: s, "variance of 1"),
        (core.SimpleKriging(mean=2, transform="normal scores"), lambda s: s, "`mean` is in the units of the grade"),
        (core.SimpleKriging(), lambda s: replace(s, weights=-np.ones(120)), "`weights`"),
        (core.ExternalDriftKriging(), lambda s: replace(s, secondaries=None), "needs a secondary"),
        (
            core.ExternalDriftKriging(),
            lambda s: replace(s, secondaries=np.full(120, np.nan)),
            "has a value at too few samples",
        ),
        (core.ExternalDriftKriging(), lambda s: replace(s, secondaries=np.ones(120)), "is constant"),
        (core.ExternalDriftKriging(), lambda s: replace(s, secondaries=s.values), "exactly"),
        (
            core.CollocatedCokriging(),
            lambda s: replace(s, secondaries=np.full(120, np.nan)),
            "has a value at too few samples",
        ),
        (core.CollocatedCokriging(), lambda s: replace(s, secondaries=np.ones(120)), "no correlation"),
        (core.Cokriging(means=[1]), lambda s: s, "one for each"),
    ],
)
def test_bad_input_names_the_cause(samples, estimator, change, message):
    with pytest.raises(core.OreKrigeError, match=message):
        estimator.fit(change(samples))


@pytest.mark.parametrize(
    ("most", "message"),
    [(0, "16,000 sample values in each estimate; the limit is 15,000"), (3000, "3,000 or more sample values")],
)
def test_oversized_systems_are_refused_at_once(most, message):
    random = np.random.default_rng(0)
    with pytest.raises(core.OreKrigeError, match=message):
        core.OrdinaryKriging(model=MODEL, search=core.Search(most)).fit(
            core.Samples(random.random((16_000, 2)), random.random(16_000))
        )


def test_a_radius_that_takes_in_too_many_samples_is_refused():
    points = np.random.default_rng(0).random((30_000, 2))
    estimator = core.OrdinaryKriging(model=MODEL, search=core.Search(0, ellipsoid=core.Ellipsoid([5])))
    with pytest.raises(core.OreKrigeError, match="the limit in a moving neighbourhood is 1,000"):
        estimator.fit(core.Samples(points, points[:, 0])).predict(points[:50])


def test_too_many_values_to_cokrige_are_refused(monkeypatch):
    monkeypatch.setattr("orekrige.core.engine.selection.MAX_COKRIGED_VALUES", 79)
    points = np.random.default_rng(0).random((40, 2))
    with pytest.raises(core.OreKrigeError, match="80 sample values; the limit is 79"):
        core.Cokriging(model="[[1, 0.5], [0.5, 1]] spherical(1)").fit(core.Samples(points, points[:, 0], points[:, 1:]))


def test_holes_are_told_from_a_surface():
    random = np.random.default_rng(0)
    points, holes = oracle.drillholes(random, side=1000)
    plan = random.random((500, 2)) * 1000
    flat_holes = oracle.lattice(range(0, 100, 2), range(0, 200, 50), range(0, 90, 30))
    assert lie_along_holes(points)
    assert lie_along_holes(flat_holes)
    assert lie_along_holes(random.random((300, 3)) * (200, 150, 80))
    assert not lie_along_holes(np.c_[plan, 100 * np.sin(plan[:, 0] / 150) + random.normal(size=500)])
    assert len(set(zip(infer_holes(points), holes))) == len(set(infer_holes(points))) == 12
