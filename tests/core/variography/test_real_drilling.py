"""The automatic model and the standard error, on skewed and clustered drilling."""

from functools import cache

import numpy as np
import pytest

from orekrige import core
from orekrige.core.models.model import main_shape
from orekrige.core.variography.experimental import down_hole_curves
from orekrige.core.variography.fitting import FitOptions, fit_structures
from orekrige.core.variography.measures import LIKE_VARIOGRAM
from orekrige.core.variography.tempering import tempered
from support import deposits, oracle
from support.reference import read_csv, rmse

DRILLING = {
    "tom": ("", "Zn_pct", 2, None),
    "babbitt": ("_BABBITT", "CU", 10, None),
    "gold": ("", "AU_AVG_GT", 3, 30),
}


@cache
def left_out(data, name):
    """The true grades after any top cut, and what kriging gives for them without their own holes."""
    suffix, grade, length, cap = DRILLING[name]
    collars, surveys, assays = (data / name / f"{table}{suffix}.csv" for table in ("collar", "survey", "assay"))
    samples = core.composite(collars, assays, grade, surveys=surveys, length=length, log=core.Log())
    kriging = core.OrdinaryKriging(cap=cap, standard_error=True).fit(samples)
    validation = core.cross_validate(kriging, samples, "leave a hole out")
    return validation.samples.values.clip(max=cap or np.inf), validation.prediction


@pytest.mark.parametrize(("name", "most"), [("tom", 4.245), ("babbitt", 0.351), ("gold", 2.26)])
def test_the_model_predicts_its_own_slope_and_its_own_errors(shared, name, most):
    true, found = left_out(shared / "data", name)
    assert rmse(found["estimate"], true) <= most
    assert found["slope"].mean() == pytest.approx(np.polyfit(found["estimate"], true, 1)[0], abs=0.25)
    squares = ((found["estimate"] - true) / found["standard_error"]) ** 2
    for third in np.array_split(np.argsort(found["estimate"]), 3):
        assert 0.5 < squares[third].mean() < 2


def test_binghams_next_benches(shared):
    holes, blocks = (
        read_csv(shared / "data" / "bingham" / f"{name}_tagged.csv") for name in ("blastholes", "blocks_to_estimate")
    )
    samples = core.Samples(np.c_[holes["EAST"], holes["NORTH"], holes["RL"]], holes["PL_CU"])
    estimates = core.OrdinaryKriging().fit(samples).predict(np.c_[blocks["X"], blocks["Y"], blocks["Z"]])["estimate"]
    assert rmse(estimates, blocks["cu_bh_nn"]) <= 0.113
    assert estimates.mean() == pytest.approx(blocks["cu_bh_nn"].mean(), rel=0.02)


@cache
def rich_pipes():
    """Three rich pipes in poor rock. Two holes in three are in a pipe."""
    random = np.random.default_rng(0)
    pipes, veins = np.array([[-300, 0], [200, 250], [150, -300]]), deposits.Field(random, (60, 60, 60))
    collars = np.r_[random.uniform(-600, 600, (25, 2)), np.repeat(pipes, 17, axis=0) + random.normal(0, 35, (51, 2))]
    points = np.c_[np.repeat(collars, 30, axis=0), np.tile(-5.0 * np.arange(30), len(collars))]
    levels = np.where(np.linalg.norm(points[:, None, :2] - pipes, axis=2).min(axis=1) < 80, 1.0, 0.1)
    grades = levels * np.exp(0.6 * veins(points) + 0.4 * random.normal(size=len(points)))
    return core.Samples(points, grades, holes=np.arange(len(points)) // 30)


def test_close_pairs_in_rich_ground_hide_neither_the_nugget_nor_the_long_range():
    samples = rich_pipes()
    model = core.OrdinaryKriging().fit(samples).fitted_model
    (curve,) = down_hole_curves(samples.coordinates, samples.values[:, None], samples.holes, 5, 2)
    assert model.nugget[0, 0] == pytest.approx(2 * curve.values[0] - curve.values[1], rel=0.25)
    assert model.nugget[0, 0] < curve.values[0]
    # The plain variogram is already above the variance at this distance.
    plain = fit_structures(samples.coordinates, samples.values, core.Log(), FitOptions(measure="variogram"))
    assert model.variogram([40, 0, 0]) < 0.9 * samples.values.var() < plain.variogram([40, 0, 0])


def test_the_standard_error_follows_the_grade_where_the_variance_does_not():
    samples, log = rich_pipes(), core.Log()
    kriging = core.OrdinaryKriging(standard_error=True).fit(samples, log)
    found = core.cross_validate(kriging, samples, "leave a hole out").prediction
    squares = (found["estimate"] - samples.values) ** 2
    thirds = np.array_split(np.argsort(found["estimate"]), 3)
    assert squares[thirds[0]].sum() < 0.2 * found["variance"][thirds[0]].sum()
    for third in thirds:
        assert 0.5 < squares[third].sum() / np.sum(found["standard_error"][third] ** 2) < 2
    (verdict,) = [line for line in log.notes + log.warnings if "variances" in line]
    assert verdict.startswith("The variances are too large")
    np.testing.assert_array_equal(
        kriging.predict(samples.coordinates + 3)["variance"],
        core.OrdinaryKriging().fit(samples).predict(samples.coordinates + 3)["variance"],
    )


def test_a_gaussian_field_with_its_true_model_keeps_the_root_of_its_variance():
    random = np.random.default_rng(1)
    points = random.random((900, 2)) * 200
    truth = [{"type": "nugget", "sill": 0.2}, {"type": "spherical", "sill": 0.8, "ranges": [40]}]
    samples = core.Samples(points, oracle.simulate(truth, points, random))
    found = core.OrdinaryKriging(model="0.2 nugget + 0.8 spherical(40)", standard_error=True).fit(samples)
    found = found.predict(np.r_[points[:1], random.random((50, 2)) * 200])
    np.testing.assert_allclose(found["standard_error"], np.sqrt(found["variance"]), rtol=0.07)


def test_too_few_samples_give_the_root_of_the_variance_and_say_so():
    samples, log = core.Samples([(0, 0), (10, 0), (0, 10)], [1.0, 2.0, 9.0]), core.Log()
    found = core.OrdinaryKriging(model="4 spherical(30)", standard_error=True).fit(samples, log).predict([(4, 4)])
    assert found["standard_error"] ** 2 == pytest.approx(found["variance"])
    assert "only the root of the kriging variance" in " ".join(log.notes)


@pytest.mark.parametrize("measure", LIKE_VARIOGRAM)
def test_every_measure_finds_the_variogram_of_a_mildly_lognormal_field(measure):
    random = np.random.default_rng(2)
    points, truth = random.random((1500, 2)) * 400, [{"type": "spherical", "sill": 0.09, "ranges": [30]}]
    grades = np.exp(oracle.simulate(truth, points, random))
    model = fit_structures(points, grades, core.Log(), FitOptions(measure=measure))
    lags = np.array([[6, 0], [15, 0], [50, 0]])
    expected = np.exp(0.09) * (np.exp(0.09) - np.exp(oracle.covariance(truth, lags, np.zeros((1, 2)))[:, 0]))
    np.testing.assert_allclose(model.variogram(lags), expected, rtol=0.15)


@pytest.mark.parametrize("method", [core.OrdinaryKriging, core.ExternalDriftKriging, core.SimpleKriging])
@pytest.mark.parametrize("layout", ["lens", "regular"])
def test_the_automatic_model_is_the_same_in_any_frame(method, layout):
    deposit = deposits.lens(0, blocks=50)
    points, grades, secondary = deposit.points, deposit.samples.values, deposit.samples.secondaries
    if layout == "regular":
        points = oracle.lattice(range(-70, 80, 20), range(-70, 80, 20), range(-20, 21, 4)).astype(float)
        grades, secondary = deposit.grade(points, np.zeros(len(points))), deposit.geophysics(points)[:, None]
    turn, rows = core.Ellipsoid([1, 1, 1], [53]).rotation(3), np.random.default_rng(0).permutation(len(points))

    def moved(places):
        return places @ turn / 0.3048 + (6e5, 7e6, 900)

    settings = {"search": core.Search(max_samples=0)}
    first = method(**settings).fit(core.Samples(points, grades, secondary))
    second = method(**settings).fit(core.Samples(moved(points)[rows], 1e4 * grades[rows], secondary[rows]))
    here = first.predict(core.Targets(deposit.centres, deposit.targets.secondaries))["estimate"]
    there = second.predict(core.Targets(moved(deposit.centres), deposit.targets.secondaries))["estimate"] / 1e4
    # Ranges are rounded to three digits, in either unit.
    np.testing.assert_allclose(there, here, atol=0.01 * here.std())


@pytest.mark.parametrize(("true_ratio", "kept"), [(1, False), (8, True)])
def test_an_anisotropy_is_weakened_only_if_it_is_too_strong(true_ratio, kept):
    random = np.random.default_rng(3)
    points, _ = oracle.drillholes(random, 60, 30, 150)
    truth = [{"type": "spherical", "sill": 1, "ranges": [25 * true_ratio, 25, 25]}]
    order = random.permutation(len(points))
    model = core.read_model("0.01 nugget + 1 spherical(200, 25, 25)")
    found = tempered(model, points[order], oracle.simulate(truth, points, random)[order])
    assert main_shape(found).ranges == pytest.approx((25 * 8 ** (1 if kept else 0.6), 25, 25), rel=0.05)
