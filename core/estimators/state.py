"""What a fitted estimator is: its state, and the predictor that estimates from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..engine.neighbours import LeaveOut
from ..engine.search import Search
from ..models.model import Model
from ..prediction import Column, ColumnRole, Tally
from ..preparation.prepared import PreparedSamples
from ..runtime.log import Log
from ..samples import Samples, Targets
from ..variography.bigaussian import BigaussianCheck
from .standard_error import ErrorScale

ESTIMATE = Column("estimate", "estimate", ColumnRole.ESTIMATE)
VARIANCE = Column("variance", "variance", ColumnRole.VARIANCE)
STANDARD_ERROR = Column("standard_error", "standard error", ColumnRole.STANDARD_ERROR)
WITHIN = Column("var_within", "variance within the domains", ColumnRole.DETAIL)
SAMPLES = Column("samples", "samples used", ColumnRole.COUNT)
SLOPE = Column("slope", "slope of regression", ColumnRole.DETAIL)
EFFICIENCY = Column("efficiency", "kriging efficiency", ColumnRole.DETAIL)


@dataclass
class Request:
    """One tile of work for an estimator."""

    targets: Targets
    tally: Tally
    leave_out: LeaveOut | None = None
    estimate_only: bool = False
    """Whether nothing but the estimate will be read."""
    wants_quality: bool = False
    """Whether the columns must include what the search found, as `usage_columns` gives it."""

    def take(self, rows: np.ndarray) -> Request:
        return replace(self, targets=self.targets.take(rows), leave_out=self.leave_out and self.leave_out.take(rows))


class Predictor:
    """Estimates tiles of targets. It holds all that was inferred from the values: means, histograms and slopes."""

    uses_statistics = True
    """Whether an estimate depends on any value outside its neighbourhood."""
    needs_categories = False
    """Whether the targets must carry their categories."""
    keeps_parts = False
    """Whether each part of a block that contacts cut is estimated by itself, as a target of that category."""
    values_per_sample = 1
    """How many values it holds at each sample, which tells how many copies of it fit in memory."""

    def searches(self) -> Mapping[int, Search]:
        """The search of each category, if the domains do not all use the estimator's search."""
        return {}

    def estimable(self, request: Request) -> np.ndarray:
        """Which targets bring what the method needs; the rest are counted in the tally."""
        return np.ones(len(request.targets), dtype=bool)

    def predict(self, request: Request) -> dict[str, np.ndarray]:
        """The columns for one tile."""
        raise NotImplementedError


PredictorFactory = Callable[[PreparedSamples, Log], Predictor]
"""What makes a predictor: usually its class with the kriging system filled in. It must pickle, to reach a cluster."""


@dataclass(frozen=True, eq=False)
class FittedState:
    """All that an estimator settled on in `fit`. Prediction, validation and reports use this and nothing else."""

    data: PreparedSamples
    model: Model | None
    """The variogram model; None for a method that uses none."""
    modelled: np.ndarray
    """What `model` describes, a column per variable: values, scores, residuals or indicators."""
    search: Search
    allow_negative: bool
    columns: Sequence[Column]
    predictor: Predictor
    make_predictor: PredictorFactory
    wants_quality: bool = False
    bigaussian: BigaussianCheck | None = None
    polynomials: int = 0
    """The number of terms of the Hermite series; 0 for a method that sums none."""
    error_scale: ErrorScale | None = None
    """What gives the standard error, if that is among the columns."""
    variances_are_off: bool = False
    """Whether cross-validation found the variances too large or too small."""
    secondary_finding: str = ""
    """Whether the secondaries were worth using, if that was tested."""

    @property
    def samples(self) -> Samples:
        """The usable samples, capped and merged."""
        return self.data.samples

    @property
    def weights(self) -> np.ndarray:
        return self.data.weights

    def without(self, held_out: np.ndarray) -> FittedState:
        """A copy whose means, histograms and slopes ignore some `samples`. Variogram, search and system are reused."""
        data = self.data.without(held_out)
        return replace(self, data=data, predictor=self.make_predictor(data, Log()))
