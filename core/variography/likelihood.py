"""The likelihood of a variogram model, by Vecchia's approximation.

The likelihood of all samples is the product of the density of each sample given those before it. The approximation
keeps only the nearest of the earlier samples, so each factor is one small kriging system. With kriging error e and
kriging variance s v, where s is the total sill and v comes from the correlogram alone,

    -log L = sum over the predicted samples of (log(s v) + e² / (s v)) / 2 + a constant.

The best sill is s = mean(e² / v), so only the correlogram has to be given. The samples are in random or maximin
order. Early samples then have distant neighbours and late ones have close neighbours, so the model is tested at every
scale, between holes as well as along them.

The errors of one variable are taken to follow Student's t instead. Real grades have a few very large errors, at
contacts and veins. Under the normal law those few would decide the result, which would then change with every new hole.

Source: Vecchia (1988), Estimation and model identification for continuous spatial processes, Journal of the Royal
Statistical Society B 50.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..engine.cholesky import eliminate
from ..runtime.cancellation import checkpoint
from ..runtime.groups import compact_groups, tree_of

_NEIGHBOURS = 14
_MOST_SYSTEMS = 3_000
_SAMPLES_PER_RESTART = 500
_MOST_RESTARTS = 6
_REGIONS = 64
_MOST_SAMPLES = 100_000
_MAXIMIN_SAMPLES, _MAXIMIN_CANDIDATES = 1_000, 5_000
_VARIANCE_OF_MEAN = 3.0
"""A variance, in sills, added to each covariance so that a neighbourhood finds its own mean, as in ordinary kriging."""
_FREEDOM = 6.0
"""The degrees of freedom of Student's t."""

FEWEST_SAMPLES = 2 * _NEIGHBOURS


class LikelihoodTerms(NamedTuple):
    """The likelihood of one correlogram."""

    losses: np.ndarray
    """Minus the log likelihood of each predicted sample."""
    gradient: np.ndarray
    """The (pairs, systems) derivatives of the sum of `losses` by the correlation at each lag."""


class VecchiaLikelihood:
    """The likelihood of `values` (samples, variables) at `coordinates` that are in random or maximin order.

    All variables share one correlogram, and the losses are their mean. There is one kriging system for each predicted
    sample. `lags` (pairs, systems, dimensions) holds the vector between every two samples of each system.

    `balance_scales` gives long distances more weight in a large set, by predicting some samples more than once. That
    suits a choice between models. It must be off for a test, where it would count the same evidence twice.
    """

    def __init__(self, coordinates: np.ndarray, values: np.ndarray, *, balance_scales: bool = False) -> None:
        members = _kriging_systems(coordinates[:_MOST_SAMPLES], _MOST_RESTARTS if balance_scales else 1)
        self._regions = compact_groups(coordinates[members[:, -1]], len(members) // _REGIONS + 1)
        self._first, self._second = np.triu_indices(_NEIGHBOURS + 1, 1)
        located = coordinates.take(members.T, axis=0)
        self.lags = located.take(self._first, axis=0) - located.take(self._second, axis=0)
        self._values = ((values - values.mean(axis=0)) / values.std(axis=0)).T.take(members.T, axis=1)

    def evaluate(self, correlations: np.ndarray, total_sill: float | None = None) -> LikelihoodTerms:
        """The likelihood of the `correlations` (pairs, systems) that a model gives at `lags`.

        `total_sill` is a multiple of the values' variance; by default the best one is used.

        The predicted sample is the last of its system. So in the Cholesky factor L of the system's covariances, the
        last diagonal entry is the root of v, and the last entry of L⁻¹ z is the kriging error divided by that root.
        """
        checkpoint()
        variables, size, count = self._values.shape
        systems = np.empty((size + variables, size, count))
        systems[self._second, self._first] = correlations + _VARIANCE_OF_MEAN
        systems[range(size), range(size)], systems[size:] = 1 + 1e-7 + _VARIANCE_OF_MEAN, self._values
        whitened, _ = eliminate(systems, size)
        factor = systems[:size]
        variances, errors = factor[-1, -1] ** 2, whitened[:, -1] * factor[-1, -1]
        sills = np.mean(errors**2 / variances, axis=1, keepdims=True) + 1e-12 if total_sill is None else total_sill
        misfits = standardised = errors**2 / (variances * sills)
        trust = np.ones(1)
        if variables == 1 and total_sill is None:
            factor_on_sill = _student_scale(standardised)
            sills, standardised = sills * factor_on_sill, standardised / factor_on_sill
            trust = (_FREEDOM + 1) / (_FREEDOM + standardised)
            misfits = (_FREEDOM + 1) * np.log1p(standardised / _FREEDOM)
        losses = 0.5 * np.mean(np.log(variances * sills) + misfits, axis=0)

        by_error = trust * errors / (variances * sills)
        by_variance = np.mean(0.5 * (1 - trust * standardised) / variances, axis=0)
        return LikelihoodTerms(losses, self._gradient(factor, whitened, by_error, by_variance))

    def _gradient(
        self, factor: np.ndarray, whitened: np.ndarray, by_error: np.ndarray, by_variance: np.ndarray
    ) -> np.ndarray:
        """The gradient by the chain rule, from the loss's derivatives by e (variables, systems) and v (systems,).

        Let w be minus the kriging weights and then 1, so that e = w' z and v = w' C w. Let d be the dual kriging
        weights C⁻¹ z of the neighbours and then 0. A change dC in the covariances gives dv = w' dC w and de = -w' dC d.
        `factor` is L (size, size, systems) and `whitened` is L⁻¹ z (variables, size, systems).
        """
        variables, size, count = whitened.shape
        # One back substitution gives both the kriging weights and the dual weights times the derivative by e.
        solved = np.zeros((2, size, count))
        solved[0, :-1] = factor[-1, :-1]
        solved[1, :-1] = np.einsum("vkn,vn->kn", whitened[:, :-1], by_error) / variables
        for step in reversed(range(size - 1)):
            solved[:, step] -= np.einsum("skn,kn->sn", solved[:, step + 1 : -1], factor[step + 1 : -1, step])
            solved[:, step] /= factor[step, step]
        weights = -solved[0]
        weights[-1] = 1.0
        combined = weights * by_variance - solved[1]
        return combined[self._first] * weights[self._second] + combined[self._second] * weights[self._first]

    def ratio_statistic(self, richer: LikelihoodTerms, simpler: LikelihoodTerms, inflation: float = 1.0) -> float:
        """The likelihood-ratio statistic. It is chi-squared if the richer model's extra parameters are not needed.

        The plain statistic R is twice the gain in log likelihood. Grades are not Gaussian and nearby errors are not
        independent, so R can vary more than it should. The variance V of the gain is therefore measured from how it
        differs between regions, and the statistic is R² / V. It is at most R / `inflation`.
        """
        gains = simpler.losses - richer.losses
        ratio = 2 * gains.sum()
        variance = len(self._regions) * gains[self._regions].sum(axis=1).var()
        return float(ratio**2 / max(inflation * ratio, variance)) if ratio > 0 else 0.0


def _student_scale(squares: np.ndarray) -> float:
    """The likeliest squared scale of errors that follow Student's t, by Newton's method. `squares` have a mean of 1."""
    logarithm = 0.0
    for _ in range(30):
        shares = squares / (squares + _FREEDOM * np.exp(logarithm))
        step = np.clip((shares.mean() - 1 / (_FREEDOM + 1)) / (np.mean(shares * (1 - shares)) + 1e-12), -0.7, 0.7)
        logarithm += step
        if abs(step) < 1e-6:
            break
    return float(np.exp(logarithm))


def maximin_order(coordinates: np.ndarray) -> np.ndarray:
    """An order of shuffled samples in which each of the first ones is as far as possible from those before it.

    Their neighbours then lie all around them and in other holes, which makes the approximation better than a random
    order does (Guinness, 2018, Technometrics 60). Late samples gain little, and keep their random order.
    """
    points = coordinates[:_MAXIMIN_CANDIDATES] - coordinates[0]
    axes = np.ascontiguousarray(points.T / np.linalg.norm(points, axis=1).max())
    gaps, chosen = np.full(len(points), np.inf), [0]
    # The samples of a regular grid are at equal distances. This lets the earlier one win, and not a rounding error.
    preference = 1 - 1e-6 * np.arange(len(points))
    for _ in range(min(len(points), _MAXIMIN_SAMPLES) - 1):
        steps = axes - axes[:, chosen[-1], None]
        np.minimum(gaps, np.einsum("kn,kn->n", steps, steps), out=gaps)
        gaps[chosen[-1]] = -1.0
        chosen.append(int((gaps * preference).argmax()))
    return np.r_[chosen, np.delete(np.arange(len(coordinates)), chosen)]


def _kriging_systems(coordinates: np.ndarray, most_restarts: int) -> np.ndarray:
    """Sample numbers (systems, neighbours + 1): the nearest earlier samples, then the predicted sample itself.

    A large set has more systems than are needed at short distances. So the order is cut into stages, each with half as
    many samples again as the last, and no stage gets more than an equal share of the systems. With restarts, an early
    stage that is too short for its share is repeated with samples from further along.
    """
    count = len(coordinates)
    ends = [_NEIGHBOURS]
    while ends[-1] < count:
        ends.append(min(ends[-1] * 3 // 2, count))
    restarts = np.clip(count // _SAMPLES_PER_RESTART, 1, most_restarts)
    available = np.diff(ends) * np.minimum(count // np.array(ends[1:]), restarts)
    shares = np.arange(1, _MOST_SYSTEMS)
    share = shares[np.minimum(available, shares[:, None]).sum(axis=1) <= _MOST_SYSTEMS].max()
    rows = []
    for start, end, wanted in zip(ends, ends[1:], np.minimum(available, share)):
        for run, done in enumerate(range(0, wanted, end - start)):
            predicted = np.arange(start, min(end, start + wanted - done))
            located = coordinates[run * end :][: predicted[-1] + 1]
            tree = tree_of(located)
            nearest = tree.query(located[predicted], min(3 * _NEIGHBOURS, len(located)))[1]
            earlier_first = np.argsort(nearest >= predicted[:, None], axis=1, kind="stable")[:, :_NEIGHBOURS]
            rows.append(run * end + np.c_[np.take_along_axis(nearest, earlier_first, axis=1), predicted])
    members = np.concatenate(rows)
    return members[members[:, -2] < members[:, -1]]
