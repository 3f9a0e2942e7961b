"""Making the variogram model of many indicators one whose cokriging splits into small systems.

Min/max autocorrelation factors (Desbarats and Dimitrakopoulos, 2000) are combinations of the variables that are
uncorrelated at one short lag and at the total sill. At other lags they are nearly so. Dropping what is left of their
cross sills keeps the total sill matrix, and leaves each factor its own sill on every structure.
`engine.factors` then kriges the factors one by one.

On Tom's twelve rock types this changes the Brier score by under 1%. Editing or rounding such a model correlates the
factors again, and so loses the speed.
"""

from __future__ import annotations

import numpy as np

from ..models.correlograms import CORRELOGRAMS
from ..models.model import Model, with_sills

_SHORT_LAG = 0.3
"""The short lag, as a share of the shortest range. The structures differ well there."""


def with_uncorrelated_factors(model: Model) -> Model:
    """The variogram model with uncorrelated factors. It needs structures of one shape, and a regular total sill."""
    lag = _SHORT_LAG * min((term.ellipsoid.major for term in model.structures if term.ellipsoid), default=0.0)
    correlations = [
        CORRELOGRAMS[term.kind](np.array([lag / term.ellipsoid.major]), 1.0)[0] if term.ellipsoid else 0.0
        for term in model.structures
    ]
    root = np.linalg.cholesky(model.sill)
    whitening = np.linalg.inv(root)
    sills = whitening @ np.array([term.sill for term in model.structures]) @ whitening.T
    factors = np.linalg.eigh(np.tensordot(correlations, sills, 1))[1]
    direct, loadings = np.einsum("if,sij,jf->sf", factors, sills, factors).clip(0), root @ factors
    rebuilt = (loadings * direct[:, None]) @ loadings.T
    return with_sills(model, list((rebuilt + rebuilt.swapaxes(1, 2)) / 2))
