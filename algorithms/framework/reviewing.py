"""The checks of a finished estimate: how much of it the drilling supports, and whether it keeps the metal."""

from __future__ import annotations

import numpy as np

from ...core.block_models.coverage import BeyondDrilling, Coverage, extrapolation_warning
from ...core.estimators.state import ESTIMATE, FittedState
from ...core.runtime.log import Log
from ...core.samples import Samples
from ...core.validation.reconciliation import Reconciliation, reconcile
from ..pages.reconciliation import log_reconciliation
from ..writing.destinations import Destination


def informing_samples(fit: FittedState) -> Samples:
    """Those with a grade, if a grade is estimated. Core that was only logged, or assayed for others, supports none."""
    return fit.samples.take(~np.isnan(fit.samples.values)) if ESTIMATE in fit.columns else fit.samples


def review_estimates(destination: Destination, coverage: Coverage, fit: FittedState, log: Log) -> Reconciliation | None:
    """Tell the log, and the outputs, what the checks find. None if no grade was estimated in sampled ground."""
    targets, grades = destination.some_estimates()
    if len(targets) == 0:
        return None
    is_drilled = coverage.drilled.covers(targets.coordinates)
    if coverage.may_pass_the_drilling:
        has_metal = fit.data.value_range[0] >= 0 and grades.sum() > 0
        metal = float(np.clip(grades[~is_drilled].sum() / grades.sum(), 0, 1)) if has_metal else None
        shares = BeyondDrilling(float(np.mean(~is_drilled)), metal)
        destination.record(shares.as_provenance())
        if shares.is_material:
            log.warn(extrapolation_warning(shares))
        else:
            log.info(shares.describe())
    if ESTIMATE not in fit.columns or not is_drilled.any():
        return None
    reconciliation = reconcile(targets.take(is_drilled), grades[is_drilled], informing_samples(fit))
    log_reconciliation(reconciliation, log)
    return reconciliation
