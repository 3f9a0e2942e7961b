"""The correlogram, the pairwise relative variogram and the back-transform, against plain loops and closed forms."""

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import rankdata

from orekrige.core.gaussian.anamorphosis import Anamorphosis
from orekrige.core.gaussian.hermite import grade_correlations
from orekrige.core.models.files import read_model
from orekrige.core.runtime.log import OreKrigeError
from orekrige.core.variography.display import default_lag
from orekrige.core.variography.experimental import Direction, down_hole_curves, experimental_curves
from orekrige.core.variography.measures import BLENDED, SCALED
from orekrige.core.variography.steady import PairMeasure

RANDOM = np.random.default_rng(1)
POINTS = RANDOM.uniform(0, 100, (350, 3))
HOLES = np.arange(350) % 7
GRADES = np.exp(POINTS[:, 0] / 40 + RANDOM.normal(size=350)) * (RANDOM.random(350) < POINTS[:, 1] / 60)
"""Skewed, with a trend and many zeros."""


def relative(tails, heads):
    return np.mean([0 if a + b == 0 else (a - b) ** 2 / ((a + b) / 2) ** 2 for a, b in zip(tails, heads)]) / 2


def brute_force(measure, chosen):
    """The measure in five lags of 15, from a mask of the (tail, head) pairs."""
    distances = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
    scores, found = ndtri((rankdata(GRADES) - 0.5) / len(GRADES)), []
    for low in range(0, 75, 15):
        tails, heads = np.nonzero(chosen & (distances > low) & (distances <= low + 15))
        if measure == "correlogram":
            found.append(np.corrcoef(GRADES[tails], GRADES[heads])[0, 1])
        elif measure == "pairwise relative":
            found.append(relative(GRADES[tails], GRADES[heads]))
        else:
            correlation = 1 - np.mean((scores[tails] - scores[heads]) ** 2) / 2 / scores.var()
            found.append(GRADES.var() * (1 - grade_correlations(Anamorphosis(GRADES), correlation)))
    return found


@pytest.mark.parametrize("measure", SCALED)
def test_each_measure_matches_brute_force(measure):
    directions = [Direction(), Direction(90, 0, 30), Direction(0, 0, 90)]
    curves = experimental_curves(POINTS, GRADES[:, None], 15, 5, directions, measure)
    curves += down_hole_curves(POINTS, GRADES[:, None], HOLES, 15, 5, measure)
    steps = POINTS - POINTS[:, None]
    eastward = steps[..., 0] >= np.cos(np.pi / 6) * np.linalg.norm(steps, axis=2)
    for curve, chosen in zip(curves, [True, eastward, True, HOLES[:, None] == HOLES]):
        np.testing.assert_allclose(curve.unscaled(curve.values), brute_force(measure, chosen), rtol=1e-8)


def test_the_blend_is_made_of_the_three_measures_and_keeps_the_correlation_of_each_lag():
    values = np.c_[GRADES, GRADES**0.5 + POINTS[:, 2] / 50]
    blended, plain, correlogram, back = (
        np.array([curve.values for curve in experimental_curves(POINTS, values, 15, 5, measure=measure)])
        for measure in (BLENDED, "variogram", "correlogram", "back-transformed")
    )
    np.testing.assert_allclose(blended[::2], (np.median([plain, correlogram, back], axis=0) + back)[::2] / 2)
    np.testing.assert_allclose(blended[1] ** 2 / blended[0] / blended[2], plain[1] ** 2 / plain[0] / plain[2])
    curves = experimental_curves(POINTS, values, 15, 5, measure=BLENDED)
    np.testing.assert_allclose([curve.as_plain().values for curve in curves], plain)


@pytest.mark.parametrize("measure", SCALED)
def test_unrelated_samples_give_the_variance_of_all_even_if_few_are_paired(measure):
    points = np.random.default_rng(2).uniform(0, 100, (6_000, 2))
    grades = np.random.default_rng(3).lognormal(0, 1.5, 6_000) * (np.arange(6_000) % 3 > 0)
    (curve,) = experimental_curves(points, grades[:, None], 25, 3, measure=measure, most_samples=1_500)
    np.testing.assert_allclose(curve.values, grades.var(), rtol=0.03)


@pytest.mark.parametrize("measure", ["correlogram", "back-transformed"])
def test_lognormal_grades_follow_the_closed_form(measure):
    gaussian = np.random.default_rng(4).normal(size=(20_000, 4))
    for step in range(1, 4):
        gaussian[:, step] = 0.8 * gaussian[:, step - 1] + 0.6 * gaussian[:, step]
    holes, depths = np.divmod(np.arange(gaussian.size), 4)
    grades = np.exp(0.7 * gaussian).reshape(-1, 1)
    (curve,) = down_hole_curves(np.c_[holes * 10.0, depths], grades, holes, 1, 3, measure)
    expected = np.exp(0.49) * (np.exp(0.49) - np.exp(0.49 * 0.8 ** np.arange(1, 4)))
    np.testing.assert_allclose(curve.values, expected, rtol=0.04)


def test_a_lag_of_equal_values_has_no_correlation():
    points, grades = np.c_[[0.0, 1, 2, 3, 50, 60], np.zeros(6)], np.array([0, 0, 0, 0, 1e4, 7.3])
    (curve,) = experimental_curves(points, grades[:, None], 5, 2, measure="correlogram")
    assert curve.pairs[0] == 6
    assert np.isnan(curve.values[0])


@pytest.mark.parametrize("measure", SCALED)
def test_several_variables_keep_their_cross_variogram_and_ignore_gaps(measure):
    values = np.c_[POINTS[:, 2], np.where(HOLES > 1, GRADES, np.nan)]
    _, cross, direct = experimental_curves(POINTS, values, 15, 5, measure=measure)
    (alone,) = experimental_curves(POINTS[HOLES > 1], values[HOLES > 1, 1:], 15, 5, measure=measure)
    np.testing.assert_allclose(direct.values, alone.values)
    np.testing.assert_allclose(cross.values, experimental_curves(POINTS, values, 15, 5)[1].values)
    assert cross.measure == "variogram"


def test_the_pairwise_relative_variogram_refuses_negative_values():
    with pytest.raises(OreKrigeError, match="below zero, and there are 1"):
        experimental_curves(POINTS, np.r_[-1, GRADES[1:]][:, None], 15, 5, measure="pairwise relative")


def test_in_drillholes_the_blend_is_the_one_that_is_fitted():
    holes, depths = np.divmod(np.arange(350), 50)
    points, grades = np.c_[holes * 500.0, holes % 2, depths], np.sort(GRADES) * np.exp(np.sin(np.arange(350) ** 2))
    blended, correlogram, back = (
        down_hole_curves(points, grades[:, None], holes, 1, 1, measure)[0].values
        for measure in (BLENDED, "correlogram", "back-transformed")
    )
    fitted, tails = PairMeasure(None, grades, in_holes=True), np.flatnonzero(depths < 49)
    np.testing.assert_allclose(blended, (correlogram + back) / 2)
    np.testing.assert_allclose(blended, fitted.variogram([fitted.means(tails, tails + 1)]))


def test_a_long_and_weak_structure_does_not_widen_the_lags():
    weak, strong = (read_model(f"{sill} spherical(15) + 1 spherical(900)") for sill in (9, 2))
    assert default_lag(POINTS, weak) == 2
    assert default_lag(POINTS, strong) == default_lag(POINTS) > 4
