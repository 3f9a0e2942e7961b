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
from .measures import BACK_TRANSFORMED, CORRELOGRAM, ScaledMeasure, pair_statistics

_MOST_PROBES = 50_000
_FEWEST_TRIPLES, _LEAST_SHARE_IN_LINE = 100, 0.3


class PairMeasure:
    """A measure of one variable over any pairs, in the units of the variogram. A `measure` of None is the blend."""

    def __init__(self, measure: str | None, values: np.ndarray, *, in_holes: bool = False) -> None:
        names = [CORRELOGRAM, BACK_TRANSFORMED] if measure is None else [measure]
        self._scaled = {name: ScaledMeasure(name, values) for name in names if name != "variogram"}
        self._values, self._in_holes = values, in_holes

    def means(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """What one lag's pairs say: a row for the plain variogram, and one for each measure."""
        steps = self._values[first] - self._values[second]
        if (is_missing := np.isnan(steps)).any():
            first, second, steps = first[~is_missing], second[~is_missing], steps[~is_missing]
        means = np.zeros((1 + len(self._scaled), 5))
        if steps.any():
            means[0, 0] = steps @ steps / (2 * len(steps))
            for row, (name, scaled) in zip(means[1:], self._scaled.items()):
                statistics = pair_statistics(name, scaled.paired[first], scaled.paired[second], None)
                row[: len(statistics)] = [terms.mean() for terms in statistics]
        return means

    def variogram(self, lags: Sequence[np.ndarray]) -> np.ndarray:
        """The value at each lag, from its `means`."""
        (plain, *_), *others = np.stack(lags, axis=-1)
        found = [scaled.as_variogram(means) for scaled, means in zip(self._scaled.values(), others)]
        found = [np.where(np.isnan(values), plain, values) for values in found]
        if len(found) == 2:
            return np.asarray(found[1] + (found[0] if self._in_holes else np.median([plain, *found], axis=0))) / 2
        return np.asarray(found[0] if found else plain)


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
