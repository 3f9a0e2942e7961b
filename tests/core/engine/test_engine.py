"""The tuned search and solver against the plain oracle."""

import json

import numpy as np
import pytest

from orekrige import core
from orekrige.core.engine import ranking
from orekrige.core.runtime import machine
from orekrige.core.runtime.groups import compact_groups
from support import oracle

MODELS = {
    2: [
        {"type": "nugget", "sill": 0.2},
        {"type": "spherical", "sill": 1.0, "ranges": [45, 20], "angles": [30]},
        {"type": "cubic", "sill": 0.5, "ranges": [90]},
    ],
    3: [
        {"type": "nugget", "sill": 0.1},
        {"type": "exponential", "sill": 1.0, "ranges": [70, 40, 20], "angles": [35, -25, 40]},
        {"type": "gaussian", "sill": 0.3, "ranges": [35, 20, 10], "angles": [35, -25, 40]},
    ],
}
SEARCHES = [
    {"most": 0},
    {"most": 1},
    {"most": 20},
    {"most": 70},
    {"most": 12, "radius": 0.4},
    {"most": 0, "radius": 0.5},
    {"most": 16, "per_hole": 3},
    {"most": 200, "per_hole": 2},
    {"most": 20, "per_sector": 3},
    {"most": 14, "per_hole": 4, "per_sector": 2},
    {"most": 24, "per_hole": 4, "per_sector": 3, "radius": 0.8},
]


def job(dimensions, dense):
    """Dense targets make large groups that share neighbours; sparse ones are solved nearly alone."""
    random = np.random.default_rng(dimensions)
    if dimensions == 3:
        points, holes = oracle.drillholes(random)
    else:
        points, holes = random.random((300, 2)) * 100, random.integers(15, size=300)
    axes = [np.linspace(-5, 105, 90 if dimensions == 2 else 30)] * 2 + [np.linspace(-5, 55, 14)]
    targets = oracle.lattice(*axes[:dimensions])
    return points, holes, random.normal(size=len(points)), targets if dense else targets[::53]


def checked_rows(targets):
    return np.random.default_rng(0).choice(len(targets), 70, replace=False)


def assert_agrees(prediction, rows, expected):
    for name, column in zip(("estimate", "variance", "samples", "slope"), expected):
        np.testing.assert_allclose(prediction[name][rows], column, rtol=0, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("rules", SEARCHES, ids=str)
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.usefixtures("unfaded")
def test_every_search_agrees_with_the_oracle(dimensions, rules, dense):
    points, holes, values, targets = job(dimensions, dense)
    main, rules = MODELS[dimensions][1], dict(rules)
    radius = rules.pop("radius", None)
    ranges = np.array(main["ranges"]) * (radius or 1e9)
    ellipsoid = radius and core.Ellipsoid(ranges, main["angles"])
    search = core.Search(rules["most"], 1, ellipsoid, rules.get("per_hole", 0), rules.get("per_sector", 0))
    estimator = core.OrdinaryKriging(model=json.dumps(MODELS[dimensions]), search=search)
    prediction = estimator.fit(core.Samples(points, values, holes=holes)).predict(targets)

    rows = checked_rows(targets)
    rules.update(ranges=ranges, angles=main["angles"], holes=holes)
    assert_agrees(prediction, rows, oracle.krige(MODELS[dimensions], points, values, targets[rows], **rules))


@pytest.mark.parametrize("most", [0, 20])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_simple_drift_and_block_kriging_agree_with_the_oracle(dimensions, most):
    points, _, values, targets = job(dimensions, True)
    model, rows = MODELS[dimensions], checked_rows(targets)
    given = {"model": json.dumps(model), "search": core.Search(most)}
    rules = {"most": most, "ranges": np.array(model[1]["ranges"]) * 1e9, "angles": model[1]["angles"]}

    simple = core.SimpleKriging(mean=0.3, **given).fit(core.Samples(points, values)).predict(targets)
    assert_agrees(simple, rows, oracle.krige(model, points, values, targets[rows], means=[0.3], **rules))

    def drifts(at):
        return np.c_[np.sin(at.sum(axis=1)), 1e6 + 50 * np.cos(at[:, -1])]

    drift = core.ExternalDriftKriging(**given).fit(core.Samples(points, values, drifts(points)))
    centred = {"drifts": drifts(points) - (0, 1e6), "at_targets": drifts(targets[rows]) - (0, 1e6)}
    expected = oracle.krige(model, points, values, targets[rows], **centred, **rules)
    assert_agrees(drift.predict(core.Targets(targets, drifts(targets))), rows, expected)

    size = (8, 8, 4)[:dimensions]
    offsets = oracle.lattice(*(np.array([-1, 0, 1]) * edge / 3 for edge in size))
    blocks = core.OrdinaryKriging(**given).fit(core.Samples(points, values))
    prediction = blocks.predict(core.Targets(targets, block_size=size, discretisation=3))
    expected = oracle.krige(model, points, values, targets[rows], offsets=offsets, **rules)
    assert_agrees(prediction, rows, expected)
    block_variance = oracle.covariance(model, offsets, offsets, nugget=False).mean()
    np.testing.assert_allclose(prediction["efficiency"][rows], 1 - expected[1] / block_variance, atol=1e-9)


@pytest.mark.parametrize("block", [False, True])
@pytest.mark.parametrize("means", [(), (0.5, -1.0, 20.0)])
@pytest.mark.parametrize("most", [0, 14])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_heterotopic_cokriging_agrees_with_the_oracle(dimensions, most, means, block):
    points, _, _, targets = job(dimensions, True)
    random, scales = np.random.default_rng(5), np.array([1.0, 3.0, 40.0])
    factors = random.normal(size=(2, 3, 3)) * scales[:, None]
    sills = [((factor @ factor.T + (factor @ factor.T).T) / 2).tolist() for factor in factors]
    model = [{"type": "nugget", "sill": sills[0]}, {"type": "spherical", "sill": sills[1], "ranges": [60]}]
    values = random.normal(size=(len(points), 3)) * scales
    values[::3, 0] = values[::3, 2] = values[1::5, 1] = np.nan
    targets = targets[: 2500 if most else 300]
    estimator = core.Cokriging(model=json.dumps(model), search=core.Search(most), means=means)
    estimator.fit(core.Samples(points, values[:, 0], values[:, 1:]))
    prediction = estimator.predict(core.Targets(targets, block_size=[4] * dimensions, discretisation=1 + block))
    rows, offsets = checked_rows(targets)[:25], oracle.lattice(*[[-1, 1]] * dimensions) if block else None
    expected = oracle.krige(model, points, values, targets[rows], means or None, offsets=offsets, most=most)
    assert_agrees(prediction, rows, expected)


@pytest.mark.parametrize("variant", ["simple", "intrinsic", "ordinary"])
@pytest.mark.parametrize("correlation", [0.7, -0.6])
def test_collocated_cokriging_is_cokriging_with_the_secondary_at_the_target(variant, correlation):
    random = np.random.default_rng(3)
    points, targets = random.random((40, 2)) * 100, random.random((6, 2)) * 100
    values, secondary, at_targets = random.normal(size=40), random.normal(size=40), random.normal(size=6)
    model = [{"type": "nugget", "sill": 0.3}, {"type": "spherical", "sill": 0.7, "ranges": [50]}]
    estimator = core.CollocatedCokriging(
        variant=variant,
        model=json.dumps([{**part, "sill": 4 * part["sill"]} for part in model]),
        search=core.Search(0),
        correlation=correlation,
        mean=5.0,
        secondary_mean=100.0,
        secondary_variance=9.0,
    ).fit(core.Samples(points, 5 + 2 * values, 100 + 3 * secondary))
    prediction = estimator.predict(core.Targets(targets, 100 + 3 * at_targets))

    rho, sign = abs(correlation), np.sign(correlation)
    joint = [{**part, "sill": part["sill"] * np.array([[1, rho], [rho, 1]])} for part in model]
    for number, target in enumerate(targets):
        extra = 40 if variant == "intrinsic" else 0
        places = np.vstack([points, points[:extra], target])
        data = np.r_[values, sign * secondary[:extra], sign * at_targets[number]]
        labels = np.r_[np.zeros(40, int), np.ones(extra + 1, int)]
        system = oracle.covariance(joint, places, places, labels, labels)
        right = oracle.covariance(joint, places, target[None], labels)[:, 0]
        if variant == "ordinary":
            system = np.block([[system, np.ones((41, 1))], [np.ones(41), 0]])
            right, data = np.r_[right, 1], np.r_[data, 0]
        weights = np.linalg.solve(system, right)
        assert prediction["estimate"][number] == pytest.approx(5 + 2 * weights @ data, abs=1e-10)
        assert prediction["variance"][number] == pytest.approx(4 * (1 - weights @ right), abs=1e-10)


@pytest.mark.parametrize("vector_sort", [True, False])
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.usefixtures("unfaded")
def test_random_searches_of_bent_holes_leaving_samples_out_agree_with_the_oracle(seed, vector_sort, monkeypatch):
    monkeypatch.setattr(ranking, "has_vector_sort", lambda: vector_sort)
    random = np.random.default_rng(seed)
    points, holes = oracle.drillholes(random, 14, 60)
    points[:, 0] += 6 * np.sin(points[:, 2] / 9 + holes)
    values, model = random.normal(size=len(points)), [{"type": "exponential", "sill": 1, "ranges": [60]}]
    most, per_hole, per_sector = int(random.integers(4, 40)), int(random.integers(0, 5)), int(random.integers(0, 3))
    search = core.Search(most, 1, core.Ellipsoid([70]) if seed % 2 else None, per_hole, per_sector)
    samples = core.Samples(points, values, holes=holes)
    estimator = core.OrdinaryKriging(model=json.dumps(model), search=search).fit(samples)
    rules = {"most": most, "ranges": [70 if seed % 2 else 1e9], "per_hole": per_hole, "per_sector": per_sector}
    for scheme, labels in (("leave one out", np.arange(len(points))), ("leave a hole out", holes)):
        prediction = core.cross_validate(estimator, samples, scheme).prediction
        for row in random.choice(len(points), 6):
            kept = labels != labels[row]
            assert_agrees(
                prediction,
                [row],
                oracle.krige(model, points[kept], values[kept], points[[row]], holes=holes[kept], **rules),
            )


def test_an_unfilled_sector_stops_at_its_stated_pool():
    random = np.random.default_rng(1)
    points = np.vstack([random.random((1500, 2)), [[-50, -50]]])
    samples, target = core.Samples(points, random.normal(size=1501)), np.array([[-0.1, -0.1]])
    counts = [
        core.OrdinaryKriging(model="1 exponential(1)", search=core.Search(8, 1, ellipsoid, 0, 2))
        .fit(samples)
        .predict(target)["samples"][0]
        for ellipsoid in (None, core.Ellipsoid([500]))
    ]
    assert counts == [2, 3]


@pytest.mark.parametrize("most", [0, 8])
def test_a_singular_neighbourhood_is_solved_without_its_redundant_datum(most):
    random = np.random.default_rng(2)
    points, values = random.random((30, 2)) * 100, random.normal(size=30)
    targets = oracle.lattice(np.linspace(0, 100, 40), np.linspace(0, 100, 40))
    twice = core.Cokriging(model="[[1, 2], [2, 4]] spherical(60)", search=core.Search(most), means=[0, 0])
    prediction = twice.fit(core.Samples(points, values, 2 * values)).predict(targets)
    alone = core.SimpleKriging(model="1 spherical(60)", search=core.Search(most), mean=0)
    expected = alone.fit(core.Samples(points, values)).predict(targets)
    np.testing.assert_allclose(prediction["estimate"], expected["estimate"], atol=1e-8)
    assert list(prediction.tally.corrected.values()) == [len(targets)]


def test_samples_a_hair_apart_keep_full_precision():
    points = np.array([[0, 0], [1e-5, 0], [700, 10], [300, 900], [1000, 1000]]) + np.array([5e5, 7e6])
    model = [{"type": "nugget", "sill": 0.01}, {"type": "exponential", "sill": 1, "ranges": [500]}]
    values, targets = np.arange(5.0), points[:1] + np.array([[0, 2e-5], [0, 0], [400, 400]])
    estimator = core.OrdinaryKriging(model=json.dumps(model), search=core.Search(4)).fit(core.Samples(points, values))
    assert_agrees(estimator.predict(targets), slice(None), oracle.krige(model, points, values, targets, most=4))


@pytest.mark.parametrize("count", [1, 2, 7, 100, 1001])
def test_groups_cover_every_point(count):
    groups = compact_groups(np.random.default_rng(count).random((count, 3)), 8)
    assert groups.shape[1] <= 8
    assert set(groups.ravel()) == set(range(count))


def test_the_blas_setting_is_put_back(request):
    get_threads, set_threads = machine.openblas_controls()
    usual = get_threads()
    request.addfinalizer(lambda: set_threads(usual))
    set_threads(2)  # the tests run with one
    with machine.single_threaded_blas():
        with machine.single_threaded_blas():
            assert get_threads() == 1
        assert get_threads() == 1
    assert get_threads() == 2


def test_the_targets_of_a_large_search_may_be_solved_a_few_at_a_time(monkeypatch):
    monkeypatch.setattr("orekrige.core.engine.elimination._LAPACK_FROM", 1)
    monkeypatch.setattr("orekrige.core.engine.elimination._MOST_IN_STEP_2", 3_000)
    points, _, values, targets = job(3, True)
    model, targets = MODELS[3], targets[:300]
    estimator = core.OrdinaryKriging(model=json.dumps(model), search=core.Search(20))
    prediction, rows = estimator.fit(core.Samples(points, values)).predict(targets), checked_rows(targets)
    rules = {"most": 20, "ranges": np.array(model[1]["ranges"]) * 1e9, "angles": model[1]["angles"]}
    assert_agrees(prediction, rows, oracle.krige(model, points, values, targets[rows], **rules))
