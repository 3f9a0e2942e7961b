"""The correlations of grades, from those of their normal scores."""

import numpy as np
import pytest
from scipy.special import ndtri

from orekrige.core.gaussian.anamorphosis import Anamorphosis
from orekrige.core.gaussian.hermite import grade_correlations

GAUSSIAN = ndtri((np.arange(20_000) + 0.5) / 20_000)


def test_lognormal_grades_follow_the_closed_form():
    correlations = np.array([-0.3, 0.0, 0.2, 0.6, 0.9, 1.0, np.nan])
    found = grade_correlations(Anamorphosis(np.exp(0.8 * GAUSSIAN)), correlations)
    np.testing.assert_allclose(found, np.expm1(0.64 * correlations) / np.expm1(0.64), atol=1e-3)


def test_two_values_have_the_correlations_of_their_scores():
    correlations = np.array([0.0, 0.3, 0.95, 0.99, 1.0])
    found = grade_correlations(Anamorphosis(5.0 * (GAUSSIAN > 1)), correlations)
    np.testing.assert_allclose(found, correlations, atol=1e-9)


@pytest.mark.parametrize("gaussian", [0.3, 0.8, 0.995])
def test_grades_with_many_zeros_and_a_large_step_match_simulated_pairs(gaussian):
    tails, noise = np.random.default_rng(0).normal(size=(2, 400_000))
    ends = np.array([tails, gaussian * tails + np.sqrt(1 - gaussian**2) * noise])
    grades = np.where(ends > 0.5, 0.2 * ends + 3 * (ends > 1.5), 0.0).round(2)
    anamorphosis = Anamorphosis(grades.ravel())
    found = grade_correlations(anamorphosis, np.corrcoef(anamorphosis.scores_of(grades))[0, 1])
    assert found == pytest.approx(np.corrcoef(grades)[0, 1], abs=0.005)
