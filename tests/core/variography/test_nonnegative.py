"""Least squares without negative unknowns, against exact fractions and the conditions for a minimum."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from orekrige import core
from orekrige.core.variography.sills import nonnegative_least_squares


def exact_answer(basis, target):
    """In fractions: the solution on the first set of columns that meets the Karush-Kuhn-Tucker conditions."""
    basis, target = (np.vectorize(Fraction, otypes=[object])(array) for array in (basis, target))
    count = basis.shape[1]
    for used in (list(used) for size in range(count + 1) for used in combinations(range(count), size)):
        rows = basis[:, used].T @ np.c_[basis[:, used], target]
        for pivot in range(len(used)):
            if rows[pivot, pivot] == 0:
                break
            row = rows[pivot] / rows[pivot, pivot]
            rows = rows - np.outer(rows[:, pivot], row)
            rows[pivot] = row
        else:
            unknowns = np.zeros(count, dtype=object)
            unknowns[used] = rows[:, -1]
            residual = target - basis @ unknowns
            if (unknowns >= 0).all() and (basis.T @ residual <= 0).all():
                return unknowns.astype(float), float(residual @ residual)
    raise AssertionError("Every such problem has an answer.")


def variogram_problem(random, lags, unknowns):
    distances = np.sort(random.uniform(0.02, 1, lags))
    basis = np.c_[np.ones(lags), 1 - np.exp(-3 * distances[:, None] / random.uniform(0.1, 3, unknowns - 1))]
    return basis, basis @ random.uniform(-0.3, 1, unknowns) + random.normal(0, 0.05, lags)


@pytest.mark.parametrize("unknowns", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("kind", ["any signs", "variogram", "fixed sill"])
def test_the_answer_is_the_exact_one(kind, unknowns):
    random = np.random.default_rng(unknowns)
    for _ in range(15):
        basis, target = variogram_problem(random, 10, unknowns)
        if kind == "any signs":
            basis, target = random.normal(size=basis.shape), random.normal(size=10)
        elif kind == "fixed sill":
            basis, target = np.vstack([basis, np.full(unknowns, 1e4)]), np.r_[target, 1e4]
        (found, misfit), (expected, least) = nonnegative_least_squares(basis, target), exact_answer(basis, target)
        assert found == pytest.approx(expected, abs=1e-8)
        assert misfit == pytest.approx(least, rel=1e-8)


@pytest.mark.parametrize("kind", ["equal columns", "like the nugget", "zero column", "few lags", "perfect fit"])
def test_a_problem_with_many_answers_gets_one_of_the_best(kind):
    random = np.random.default_rng(0)
    for _ in range(30):
        basis, target = variogram_problem(random, random.integers(1, 4) if kind == "few lags" else 10, 4)
        basis[:, 2] = {"like the nugget": 1.0, "zero column": 0.0, "few lags": basis[:, 2]}.get(kind, basis[:, 1])
        if kind == "perfect fit":
            target = basis[:, 1].copy()
        found, misfit = nonnegative_least_squares(basis, target)
        least = pytest.approx(exact_answer(basis, target)[1], abs=1e-12)
        assert found.min() >= 0
        assert misfit == least
        assert np.sum((basis @ found - target) ** 2) == least


def test_the_fit_that_scipy_1_13_could_not_finish():
    random = np.random.default_rng(92)
    places = random.uniform(0, 1000, (random.integers(30, 200), 2))
    trend = np.sin(places[:, 0] / random.uniform(30, 400))
    grades = np.exp(trend + random.uniform(0.1, 1.5) * random.normal(size=len(places)))
    fitted = core.OrdinaryKriging().fit(core.Samples(places, grades), core.Log()).fitted_model
    # The grades are a weak trend under much noise.
    assert fitted.sill[0, 0] == pytest.approx(grades.var(), rel=0.15)
    assert 0.5 < fitted.nugget[0, 0] / fitted.sill[0, 0] < 0.95
