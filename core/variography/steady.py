"""The variogram as the automatic fit sees it: freed from the proportional effect, with the nugget from down the holes.

Close pairs lie in rich ground, so the plain variogram of skewed grades is too high at short lags, and a few outliers
make it erratic. Two measures correct that, and each has a fault of its own. The correlogram is too high where all close
pairs are rich, because it ignores that they are alike in being rich. The back-transform of normal scores is the
steadiest, but it gives high grades more continuity than they may have. In drillholes every sample has close pairs, and
the mean of the two is used. Elsewhere the plain variogram replaces the correlogram, as far as it lies between the two.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..runtime.groups import tree_of
from .measures import BLENDED, ScaledMeasure, pair_statistics

_MOST_PROBES = 50_000
_FEWEST_TRIPLES, _LEAST_SHARE_IN_LINE = 100, 0.3


class PairMeasure:
    """A measure of one variable over any pairs, in the units of the variogram. A `measure` of None is the blend."""

    def __init__(self, measure: str | None, values: np.ndarray, *, in_holes: bool = False) -> None:
        self._name, self._values = measure or BLENDED, values
        self._scaled = None if measure == "variogram" else ScaledMeasure(self._name, values, in_holes=in_holes)

    def means(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """What one lag's pairs say: their plain variogram, and then the means of the measure's own statistics."""
        steps = self._values[first] - self._values[second]
        is_known = ~np.isnan(steps)
        statistics = [steps[is_known] ** 2 / 2]
        if self._scaled is not None:
            tails, heads = (self._scaled.paired.take(rows[is_known], axis=-1) for rows in (first, second))
            statistics += pair_statistics(self._name, tails, heads, None)
        return np.array([terms.sum() / max(len(terms), 1) for terms in statistics])

    def variogram(self, lags: Sequence[np.ndarray]) -> np.ndarray:
        """The value at each lag, from its `means`. The plain variogram stands in where the measure has none."""
        means = np.stack(lags, axis=-1)
        found = means[0] if self._scaled is None else self._scaled.as_variogram(means[1:])
        return np.where(np.isnan(found), means[0], found)


def nugget_down_holes(coordinates: np.ndarray, measure: PairMeasure) -> float | None:
    """The line through the first two lags down the holes, at a distance of zero. None if there are no holes.

    The samples are in random order. Both lags come from the same runs of three samples, so they share their outliers.
    """
    if coordinates.shape[1] < 3 or len(coordinates) < _FEWEST_TRIPLES:
        return None
    middles = np.arange(min(len(coordinates), _MOST_PROBES))
    steps, ends = tree_of(coordinates).query(coordinates[middles], [2, 3])
    spans = np.linalg.norm(coordinates[ends[:, 0]] - coordinates[ends[:, 1]], axis=1)
    is_run = (spans > 0.98 * steps.sum(axis=1)) & (steps[:, 1] < 1.45 * np.median(steps[:, 0]))
    if np.count_nonzero(is_run) < max(_FEWEST_TRIPLES, _LEAST_SHARE_IN_LINE * len(middles)):
        return None
    middles, ends = middles[is_run], ends[is_run]
    near, far = measure.variogram([measure.means(np.repeat(middles, 2), ends.ravel()), measure.means(*ends.T)])
    return float(np.clip(2 * near - far, 0.0, near))
