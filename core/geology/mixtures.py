"""The grade of a target that may lie in several domains.

A point lies in one domain, but we do not know which. A block holds a proportion A of each, and its grade is Σ Aₖ Zₖ.
Kriging the indicators gives the expected proportions P. Their covariance is taken as f (diag P - P P'). At a point
f = 1, which is exact. In a block the domains partly average out, and f is the share of the indicators' kriging
variance that does not:

    f = block kriging variance / (block kriging variance + variance of the points within the block)
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class DomainProportions(NamedTuple):
    """How much of each target is in each domain."""

    expected: np.ndarray
    """The expected (domains, targets) proportions, which sum to one. At a point these are probabilities."""
    scatter: np.ndarray
    """The factor f of the covariance of the proportions, for each target."""

    @classmethod
    def kriged(cls, expected: np.ndarray, variance: np.ndarray, within: float) -> DomainProportions:
        """The proportions from the indicators' kriging `variance`, and their variance `within` a block, if any."""
        return cls(expected, variance / (variance + within) if within > 0 else np.ones(len(variance)))

    @classmethod
    def given_centre(
        cls, expected: np.ndarray, variance: np.ndarray, within: float, centre: np.ndarray, extension: float
    ) -> DomainProportions:
        """The proportions of blocks whose `centre` has known (domains, targets) indicators.

        These measure the block's proportions with an error of variance `extension`. The two estimates are averaged,
        each weighted by the inverse of its variance.
        """
        trust = variance / np.maximum(variance + extension, 1e-300)
        return cls.kriged(expected + trust * (centre - expected), trust * extension, within)


class Mixture(NamedTuple):
    estimate: np.ndarray
    within: np.ndarray
    """The variance that comes from the errors of the domains' own grades."""
    between: np.ndarray
    """The variance that comes from the doubt over the proportions."""


def mix(shares: DomainProportions, grades: np.ndarray, errors: np.ndarray) -> Mixture:
    """Mix (domains, targets) `grades` and their (domains, domains, targets) error covariances.

    Domains that were kriged separately give only their (domains, targets) error variances.
    """
    expected, scatter = shares
    estimate = np.sum(expected * grades, axis=0)
    if errors.ndim == 2:
        variances, of_fixed_shares = errors, np.sum(expected**2 * errors, axis=0)
    else:
        variances = np.einsum("iit->it", errors).clip(0)
        of_fixed_shares = np.einsum("it,ijt,jt->t", expected, errors, expected).clip(0)
    within = scatter * np.sum(expected * variances, axis=0) + (1 - scatter) * of_fixed_shares
    return Mixture(estimate, within, scatter * np.sum(expected * (grades - estimate) ** 2, axis=0))
