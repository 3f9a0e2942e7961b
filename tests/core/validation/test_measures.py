"""The measures against hand-worked answers, and the paired test against scipy and simulation."""

import numpy as np
import pytest
from scipy import stats

from orekrige.core import OrdinaryKriging, Samples, cross_validate
from orekrige.core.estimators.significance import independent_groups, paired_gain
from orekrige.core.preparation.description import (
    explained_variance,
    histogram,
    histogram_edges,
    quantiles,
    top_cuts,
    trend,
)
from orekrige.core.validation.baseline import Baseline
from orekrige.core.validation.measures import confusion, measure_errors, reliability, selections
from orekrige.core.validation.scoring import score_grades
from support import rich_pipes

NAN = np.nan
TRUE, ESTIMATED = np.array([0, 2, 4, 10, NAN, 7]), np.array([1, 1, 5, 9, 3, NAN])


def test_errors_by_hand():
    # The errors are 1, -1, 1, -1. Centred sums: true² 56, estimated² 44, product 48.
    errors = measure_errors(TRUE, ESTIMATED, np.array([2, 4, 0, 1, 1, 1.0]))
    relative, absolute = (-0.5 + 0.25 - 0.1) / 3, (0.5 + 0.25 + 0.1) / 3
    expected = (4, 0, 1, 1, 48 / np.sqrt(56 * 44), relative, absolute, 48 / 44, 1.75 / 3, np.sqrt(44 / 56))
    assert tuple(errors) == pytest.approx(expected)


def test_undefined_measures_are_nan():
    constant = measure_errors(np.array([0.0, 0.0]), np.array([1.0, 1.0]))
    assert constant[:4] == (2, 1, 1, 1)
    assert np.isnan(constant[4:]).all()
    assert measure_errors(np.array([NAN]), np.array([1.0])).compared == 0


def test_grades_above_cutoffs_by_hand():
    low, high = selections(TRUE, ESTIMATED, [2, 10])
    assert tuple(low) == pytest.approx((2, 0.5, 7, 7, 0.75, 16 / 3))
    assert tuple(high) == pytest.approx((10, 0, NAN, NAN, 0.25, 10), nan_ok=True)


def test_confusion_by_hand():
    # -1 was not logged and does not count; -2 is a rock that no sample has, and is always missed.
    found = confusion(np.array([0, 0, 0, 1, 1, -1, -2, 1]), np.array([0, 0, 1, 1, 0, 0, 0, NAN]), 3)
    assert found.counts.tolist() == [[2, 1, 0], [1, 1, 0], [0, 0, 0], [1, 0, 0]]
    assert found.accuracy == 0.5
    np.testing.assert_allclose(found.precision, [0.5, 0.5, NAN])
    np.testing.assert_allclose(found.recall, [2 / 3, 0.5, NAN])


def test_brier_and_reliability_by_hand():
    found = reliability(np.array([1, 0, 1, 0, NAN]), np.array([1.0, 0.9, 0.25, 0.0, 0.5]))
    assert found.brier == pytest.approx((0.81 + 0.5625) / 4)
    assert found.counts.tolist() == [1, 0, 1, 0, 0, 0, 0, 0, 0, 2]
    assert (found.forecast[9], found.observed[9], found.observed[2]) == pytest.approx((0.95, 0.5, 1))


def test_paired_gain_is_the_t_test_of_equal_groups():
    losses, rival = np.random.default_rng(0).random((2, 12, 5))
    means = (rival - losses).mean(axis=1)
    gain = paired_gain(losses.ravel(), rival.ravel(), np.repeat(np.arange(12), 5))
    assert tuple(gain) == pytest.approx((means.mean(), stats.t.ppf(0.975, 11) * stats.sem(means), 12))


def test_luck_that_a_whole_hole_shares_is_not_skill():
    random, holes = np.random.default_rng(0), np.repeat(np.arange(10), 50)
    trials = [random.normal(size=10)[holes] + 0.1 * random.normal(size=500) for _ in range(400)]
    by_hole, by_sample = (
        np.mean([paired_gain(np.zeros(500), gains, groups).is_clear for gains in trials])
        for groups in (holes, np.arange(500))
    )
    assert by_hole < 0.05 < 0.3 < by_sample


def validated(samples, model):
    """The score with holes left out, and whether the plain t-test alone finds skill."""
    estimator = OrdinaryKriging(model=model).fit(samples)
    validation = cross_validate(estimator, samples, "leave a hole out")
    baseline = Baseline(validation, estimator, samples, "leave a hole out")
    true, estimated = validation.samples.values, validation.prediction["estimate"]
    losses = ((guess - true) ** 2 for guess in (estimated, baseline.means(samples.values)))
    return score_grades(true, estimated, None, baseline, ()), baseline.judge(*losses, test=paired_gain).is_clear


def test_a_large_gain_is_skill_although_one_rich_pipe_holds_most_of_it():
    scores, plain = zip(
        *(validated(rich_pipes.rich_pipes(seed, composites=6)[0], rich_pipes.MODEL) for seed in range(8))
    )
    large = [one for one in scores if one.errors.root_mean_squared_error < 0.8 * one.of_mean.root_mean_squared_error]
    assert sum(plain) + 2 <= len(large) == sum(one.skill.is_clear for one in large)


def test_skewed_noise_is_not_skill():
    random, holes, claims = np.random.default_rng(0), np.repeat(np.arange(20), 3), 0
    for _ in range(80):
        points = np.c_[random.uniform(0, 300, (20, 2))[holes], np.tile([0, 3, 6], 20)]
        grades = np.exp(1.4 * random.normal(size=20)[holes] + 0.5 * random.normal(size=60))
        claims += validated(Samples(points, grades, holes=holes), "0.5 nugget + 0.5 spherical(80)")[0].skill.is_clear
    assert claims <= 2


def test_two_holes_prove_nothing():
    assert not paired_gain(np.zeros(100), np.ones(100), np.arange(100) % 2).is_clear


def test_many_holes_are_grouped_but_never_split():
    holes = np.repeat(np.arange(500), 4)
    coordinates = np.random.default_rng(0).random((500, 3))[holes] + np.random.default_rng(1).random((2000, 3)) / 9
    groups = independent_groups(coordinates, holes)
    assert 32 <= len(np.unique(groups)) <= 64
    assert (np.ptp(groups.reshape(500, 4), axis=1) == 0).all()


@pytest.mark.parametrize("scheme", ["leave one out", "leave a hole out", "k-fold", "hold-out"])
def test_the_baseline_is_the_mean_of_the_training_part(scheme):
    random = np.random.default_rng(0)
    samples = Samples(random.random((60, 2)), random.random(60), holes=np.arange(60) // 5)
    samples.values[7], samples.coordinates[1] = NAN, samples.coordinates[0]
    estimator = OrdinaryKriging(model="1 spherical(0.5)").fit(samples)
    validation = cross_validate(estimator, samples, scheme)
    baseline = Baseline(validation, estimator, samples, scheme)
    expected = [
        np.nanmean(np.delete(samples.values, validation.rows[validation.folds == fold])) for fold in validation.folds
    ]
    np.testing.assert_allclose(baseline.means(baseline.training.values), expected)


def test_whole_weights_act_as_repeats():
    values, weights = np.array([5.0, 1, 3, 9]), np.array([2.0, 1, 2, 1])
    assert quantiles(values, weights, [0, 0.25, 0.5, 1]).tolist() == [1, 3, 4, 9]
    (cut,) = top_cuts(values, weights, [4])
    assert cut[:4] == pytest.approx((4, 2, 7 / 26, 19 / 6))


def test_explained_variance_is_the_adjusted_r_squared():
    values, codes = np.array([1.0, 2, 3, 5, 6, 7]), np.array([0, 0, 0, 4, 4, 4])
    assert explained_variance(values, np.ones(6), codes) == pytest.approx(1 - (4 / 4) / (28 / 5))
    assert np.isnan(explained_variance(values, np.ones(6), np.arange(6)))


def test_an_outlier_neither_flattens_the_histogram_nor_falls_off_it():
    values = np.r_[np.linspace(0, 1, 999), 1000]
    edges = histogram_edges(values)
    assert edges[-1] < 1.01
    assert histogram(values, edges)[-1] == np.mean(values >= edges[-2])


def test_trend_by_hand():
    found = trend(np.arange(20.0), np.arange(20.0), np.r_[10.0, np.ones(19)])
    assert found.samples.tolist() == [10, 10]
    assert found.means == pytest.approx([45 / 19, 14.5])
