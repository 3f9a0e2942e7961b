"""The samples as estimators and variograms use them, with the statistics that are drawn from all of them."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np

from ..gaussian.anamorphosis import Anamorphosis
from ..runtime.log import Log, OreKrigeError
from ..samples import Samples
from .declustering import weights_of
from .merging import capped, merged
from .ties import TieBreaker


class PreparedSamples:
    """Usable, capped and merged samples.

    Every mean, histogram and slope is drawn from the `counted` samples alone. Validation uses that: `without` gives the
    same samples with some of them kept out of the statistics.
    """

    def __init__(self, samples: Samples, place_of_row: np.ndarray, decluster: bool) -> None:
        self.samples = samples
        self.place_of_row = place_of_row
        """The position in `samples` of each row that was given, or -1 if it could not be used."""
        self.decluster = decluster
        self.counted = np.ones(len(samples), dtype=bool)
        self.log = Log()
        """A log of how the samples were weighted, once anything has needed the weights."""
        self._whole: PreparedSamples | None = None
        self._tie_breaker = TieBreaker(samples.coordinates)

    def without(self, held_out: np.ndarray) -> PreparedSamples:
        """The same samples, with those in the mask `held_out` kept out of the statistics."""
        subset = PreparedSamples(self.samples, self.place_of_row, self.decluster)
        subset.counted, subset._whole, subset._tie_breaker = self.counted & ~held_out, self, self._tie_breaker
        return subset

    def take(self, wanted: np.ndarray) -> PreparedSamples:
        """Only the samples in a mask, with statistics of their own."""
        if wanted.all():
            return self
        places = np.r_[np.where(wanted, np.cumsum(wanted) - 1, -1), -1]
        return PreparedSamples(self.samples.take(wanted), places[self.place_of_row], self.decluster)

    def with_secondaries(self, columns: Sequence[int]) -> PreparedSamples:
        """The same samples and statistics, with only some of the secondaries."""
        _ = self.weights
        fewer = copy(self)
        fewer.samples = self.samples.with_secondaries(columns)
        return fewer

    @cached_property
    def weights(self) -> np.ndarray:
        """Given or declustering weights; zero where not counted. They are found on first use, since that is slow."""
        if self._whole is not None:
            return self._whole.weights * self.counted
        return weights_of(self.samples, self.decluster, self.log)

    @cached_property
    def anamorphosis(self) -> Anamorphosis:
        return Anamorphosis(self.samples.values, self.weights)

    @cached_property
    def scores(self) -> np.ndarray:
        """The normal score of every sample, counted or not."""
        return self._tie_breaker.scores(self.samples.values, self.weights, self.anamorphosis)

    def cut_scores(self, grade: float) -> np.ndarray:
        """The `scores`, with those of the samples above a grade cut to the score of that grade."""
        limit = self.anamorphosis.scores_of(np.array(grade))
        return np.where(self.samples.values > grade, np.minimum(self.scores, limit), self.scores)

    @cached_property
    def value_range(self) -> tuple[float, float]:
        """The lowest and the highest value."""
        values = self.samples.values[self.counted]
        return float(np.fmin.reduce(values, initial=np.nan)), float(np.fmax.reduce(values, initial=np.nan))

    def means(self, columns: np.ndarray, *, weighted: bool = True, otherwise: float = 0.0) -> np.ndarray:
        """The mean of each of (samples, variables) `columns`, without NaN; `otherwise` if no sample is counted."""
        weights = self.weights if weighted else self.counted.astype(float)
        totals = weights @ ~np.isnan(columns)
        sums = weights @ np.nan_to_num(columns)
        return np.divide(sums, totals, out=np.full(len(totals), otherwise), where=totals > 0)


def prepare(samples: Samples, usable: np.ndarray, cap: float | None, decluster: bool, log: Log) -> PreparedSamples:
    if np.count_nonzero(usable) < 2:
        raise OreKrigeError(
            f"Too few samples: {np.count_nonzero(usable)} of {len(samples):,} can be used for '{samples.name}'. "
            "Check the fields, and any selection or filter on the layer."
        )
    distinct, places = merged(capped(samples.take(usable), cap, log), log)
    place_of_row = np.full(len(samples), -1)
    place_of_row[usable] = places
    return PreparedSamples(distinct, place_of_row, decluster)
