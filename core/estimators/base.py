"""What every estimator shares: its settings, and the steps of fitting and predicting."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from os import PathLike
from typing import TypeVar

import numpy as np

from ..engine.search import Search
from ..geology.sites import SolidUse
from ..models.files import read_model
from ..models.model import Model
from ..prediction import Column, Prediction
from ..preparation.prepared import PreparedSamples, prepare
from ..runtime.log import Log, OreKrigeError
from ..runtime.machine import keep_freed_memory, single_threaded_blas
from ..samples import Samples, Targets
from ..variography.variables import WITH_DOMAINS, VariableSet, usable_rows
from .predicting import predict_in_tiles
from .quality import SEARCH_COLUMNS, needs_quality, review_search
from .state import FittedState, PredictorFactory
from .trials import with_checked_errors

_Fitted = TypeVar("_Fitted", bound="Estimator")


class Estimator:
    """The base of every estimator. Give the settings to the constructor, `fit` on samples, then `predict`.

    `model` is a variogram model, its text or a path; without one it is fitted. `cap` is a top cut. `decluster` weights
    means and histograms by cells when the samples bring no weights. Unless `allow_negative`, a negative estimate of a
    non-negative variable becomes the smallest sample value. `quality` adds the columns `distance`, `holes` and `pass`,
    as does a search with passes, a fewest holes or a restriction. `standard_error` adds a column of that name: the
    error of a kriged grade, which allows for the local grade and costs a short cross-validation. After `fit`,
    `fitted_model` is the model in use and `columns` describes what `predict` gives.
    """

    _VARIABLES = VariableSet.VALUES
    """What the method models, which decides the samples that it can use."""
    _CAN_RESTRICT = False
    """Whether the method can restrict high grades. Only it knows how a cut changes what it kriges."""
    _known = False
    """Whether the targets carry their domains."""
    _cutoffs: Sequence[float] = ()

    def __init__(
        self,
        *,
        model: Model | str | PathLike[str] | None = None,
        search: Search | None = None,
        cap: float | None = None,
        decluster: bool = True,
        allow_negative: bool = False,
        quality: bool = False,
        standard_error: bool = False,
    ) -> None:
        self._model = read_model(model) if model else None
        self._search = search or Search()
        self._cap, self._decluster, self._allow_negative = cap, decluster, allow_negative
        if self._search.restrict_above is not None and not self._CAN_RESTRICT:
            raise OreKrigeError("This method cannot restrict high grades. Clear `restrict_above`, or use `cap`.")
        self._wants_quality = quality or needs_quality(self._search)
        self._wants_error = standard_error
        self._state: FittedState | None = None

    def fit(self: _Fitted, samples: Samples, log: Log | None = None) -> _Fitted:
        """Infer whatever was not given. The log tells each choice, and every sample dropped or merged."""
        has_reader, log = log is not None, log or Log()
        keep_freed_memory()
        data = self._prepared(samples, log)
        with single_threaded_blas():
            self._state = self._fit(data, log)
        data = self._state.data
        review_search(self._search, data.samples, self._wants_quality, log)
        self._check(log if has_reader else None)
        log.extend(data.log)
        return self

    def predict(self, targets: Targets | np.ndarray, executor: Executor | None = None) -> Prediction:
        """Estimate at targets, or at bare coordinates. Tiles run on threads unless an `executor` is given."""
        targets = targets if isinstance(targets, Targets) else Targets(targets)
        return predict_in_tiles(self.state, targets, None, executor)

    @property
    def state(self) -> FittedState:
        """All that `fit` settled, for OreKrige's own validation and reports. It may change in later releases."""
        if self._state is None:
            raise OreKrigeError("Fit the estimator first: call fit() before predict() or validation.")
        return self._state

    @property
    def solid_use(self) -> SolidUse:
        """What the method uses solids for. Like `state`, it is for OreKrige's own use."""
        if self._known:
            return SolidUse.DOMAINS
        return SolidUse.CATEGORIES if self._VARIABLES in WITH_DOMAINS and not len(self._cutoffs) else SolidUse.LIMIT

    @property
    def fitted_model(self) -> Model:
        if self.state.model is None:
            raise OreKrigeError("This method uses no variogram, so it has no fitted model.")
        return self.state.model

    @property
    def columns(self) -> Sequence[Column]:
        return self.state.columns

    def _prepared(self, samples: Samples, log: Log) -> PreparedSamples:
        return prepare(samples, self._usable(samples, log), self._cap, self._decluster, log)

    def _usable(self, samples: Samples, log: Log) -> np.ndarray:
        """Which rows the estimator can learn from."""
        return usable_rows(samples, self._VARIABLES, log)

    def _fit(self, data: PreparedSamples, log: Log) -> FittedState:
        """Settle the variogram model and the other choices, and return `_fitted(...)`."""
        raise NotImplementedError

    def _check(self, log: Log | None) -> None:
        """Compare the uncertainty with the errors at the samples, if a reader or the standard error needs that."""
        if self._wants_error or (log is not None and self._model is None):
            self._state = with_checked_errors(self.state, self._wants_error, self._model is None, log)

    def _fitted(
        self,
        data: PreparedSamples,
        model: Model | None,
        modelled: np.ndarray,
        columns: Sequence[Column],
        make_predictor: PredictorFactory,
        log: Log,
    ) -> FittedState:
        predictor, quality = make_predictor(data, log), self._wants_quality
        columns = [*columns, *SEARCH_COLUMNS] if quality else columns
        return FittedState(
            data, model, modelled, self._search, self._allow_negative, columns, predictor, make_predictor, quality
        )
