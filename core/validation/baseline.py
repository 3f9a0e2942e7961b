"""What a validation is judged against: the mean of the training samples, and chance."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..arithmetic import ratio
from ..estimators.base import Estimator
from ..estimators.significance import Gain, independent_groups, skill_gain
from ..preparation.declustering import sparse_spacing
from ..preparation.holes import holes_of
from ..preparation.merging import same_place_tolerance
from ..runtime.cancellation import checkpoint
from ..runtime.groups import tree_of
from ..samples import Samples
from .schemes import K_FOLD, LEAVE_A_HOLE_OUT, LEAVE_ONE_OUT, Validation

# A declustering cell is twice the distance from the remotest places to a sample; a typical place is half as remote.
_TYPICAL_GAP_IN_CELLS = 0.25


class SkillTest(NamedTuple):
    """Whether one set of losses is below another."""

    overall: Gain
    apart: Gain
    """The gain over the validated samples that have no close training sample."""
    close: int
    """How many validated samples have a close training sample."""

    @property
    def is_clear(self) -> bool:
        return self.overall.is_clear and self.apart.is_clear


class Baseline:
    """The baseline of a validation of `estimator` on `samples`. A `scheme` of None is on separate true values.

    A sample whose neighbour stays in the training set is easier to estimate than a typical place is. So a gain counts
    only if it also holds without the samples that lie within `gap` of a training sample. Jura's cadmium shows why.
    Leaving one out, ordinary kriging has an RMSE of 0.73 against the mean's 0.92, but on the separate validation set it
    has 0.73 against 0.69.
    """

    def __init__(self, validation: Validation, estimator: Estimator, samples: Samples, scheme: str | None) -> None:
        folds = np.full(len(samples), -1)
        if scheme is not None:
            folds[validation.rows] = validation.folds
        usable = estimator.state.data.place_of_row >= 0
        self.training, self._held = samples.take(usable), validation.samples
        fold_of = np.unique(np.r_[folds[usable], validation.folds], return_inverse=True)[1]
        self._training_folds, self._held_folds = np.split(fold_of, [len(self.training)])
        self._holes = holes_of(self._held)

        self.gap, self._is_close = 0.0, np.zeros(len(self._held), dtype=bool)
        if samples.holes is None or scheme not in (LEAVE_A_HOLE_OUT, K_FOLD):
            valued = np.isfinite(self.training.values)
            measured = valued if valued.any() else ~valued
            coordinates = self.training.coordinates[measured]
            self.gap = same_place_tolerance(coordinates)
            if scheme is not None:
                self.gap = max(self.gap, _TYPICAL_GAP_IN_CELLS * sparse_spacing(coordinates))
            self._is_close = self._distances(coordinates, self._training_folds[measured], scheme) <= self.gap

    def means(self, column: np.ndarray) -> np.ndarray:
        """The mean of a column of `training` over the samples that each validated sample was estimated from."""
        known, size = ~np.isnan(column), self._held_folds.max(initial=0) + 1
        sums, counts = (np.bincount(self._training_folds[known], terms, size) for terms in (column[known], None))
        return ratio(sums.sum() - sums, counts.sum() - counts)[self._held_folds]

    def judge(
        self, losses: np.ndarray, rival: np.ndarray, claims: int = 1, test: Callable[..., Gain] = skill_gain
    ) -> SkillTest:
        """Test whether `losses` are below the `rival`'s. Both have a loss, or NaN, for each validated sample."""
        both = ~np.isnan(losses) & ~np.isnan(rival)
        losses, rival, is_apart = losses[both], rival[both], ~self._is_close[both]
        # Both tests use these groups. With groups drawn anew, the second could fail by chance and not for its points.
        groups = independent_groups(self._held.coordinates[both], None if self._holes is None else self._holes[both])
        return SkillTest(
            test(losses, rival, groups, claims),
            test(losses[is_apart], rival[is_apart], groups[is_apart], claims),
            int(np.count_nonzero(~is_apart)),
        )

    def _distances(self, coordinates: np.ndarray, folds: np.ndarray, scheme: str | None) -> np.ndarray:
        """The distance from each validated sample to the nearest sample of another fold."""
        held = self._held.coordinates
        if scheme == LEAVE_ONE_OUT:
            places = coordinates[np.unique(folds, return_index=True)[1]]
            return tree_of(places).query(held, [2])[0][:, 0]
        distances = np.empty(len(held))
        for fold in np.unique(self._held_folds):
            checkpoint()
            in_fold = self._held_folds == fold
            distances[in_fold] = tree_of(coordinates[folds != fold]).query(held[in_fold])[0]
        return distances
