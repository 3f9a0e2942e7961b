"""The measures of continuity, and how three of them are put in the units of the variogram.

Where grades are skewed and close pairs lie in rich ground, the plain variogram is too high at short lags. The
correlogram, the pairwise relative variogram and the variogram of normal scores do not depend on how rich a lag's pairs
are. Each is scaled so that unrelated samples give the variance. A model that follows one is then a model of the
variogram, and gives kriging variances in the units of the grade.
"""

from __future__ import annotations

import numpy as np

from ..arithmetic import ratio
from ..gaussian.anamorphosis import Anamorphosis
from ..gaussian.hermite import grade_correlations
from ..runtime.log import OreKrigeError

CORRELOGRAM, PAIRWISE, BACK_TRANSFORMED = SCALED = ("correlogram", "pairwise relative", "back-transformed")
MEASURES = ("variogram", "madogram", "rodogram", "covariance", *SCALED)
LIKE_VARIOGRAM = ("variogram", *SCALED)
"""The measures that a model can be fitted to."""
BLENDED = "blended variogram"
"""What the automatic model follows; see `blend`."""

_MOST_CLASSES = 1_500


class ScaledMeasure:
    """A `SCALED` or the `BLENDED` measure of one variable, whose `values` are NaN where not measured."""

    def __init__(self, measure: str, values: np.ndarray, *, in_holes: bool = False) -> None:
        known = values[~np.isnan(values)]
        self._measure, self._variance = measure, float(known.var())
        self._in_holes = in_holes
        self.scale = self._variance
        """What the measure is multiplied by."""
        self.paired = values - known.mean()
        """The numbers to pair, one for each of `values`. The blend has two rows: the values and their scores."""
        if measure == PAIRWISE:
            check_not_negative(known)
            self.paired, self.scale = values, self._variance / (_unrelated_pairwise(known) or 1.0)
        elif measure == BACK_TRANSFORMED:
            self._anamorphosis = Anamorphosis(known)
            scores = self._anamorphosis.scores_of(values)
            # Ties leave the scores with a variance under 1.
            self.paired, self.scale = (scores - np.nanmean(scores)) / (np.nanstd(scores) or 1.0), 1.0
        elif measure == BLENDED:
            self._of_scores = ScaledMeasure(BACK_TRANSFORMED, values)
            self.paired, self.scale = np.array([self.paired, self._of_scores.paired]), 1.0

    def as_variogram(self, means: np.ndarray) -> np.ndarray:
        """The measure in the units of the variogram, from the mean of each of `pair_statistics` in each lag."""
        if self._measure == CORRELOGRAM:
            return self.scale * (1 - _correlations(*means))
        if self._measure == PAIRWISE:
            return self.scale * means[0] / 2
        if self._measure == BLENDED:
            correlogram = self._variance * (1 - _correlations(*means[:3]))
            return blend(means[0] / 2, correlogram, self._of_scores.as_variogram(means[3:]), self._in_holes)
        return self._variance * (1 - grade_correlations(self._anamorphosis, 1 - means[0] / 2))


def blend(plain: np.ndarray, correlogram: np.ndarray, back_transformed: np.ndarray, in_holes: bool) -> np.ndarray:
    """The mean of the back-transform and the correlogram. Without holes, the median of all three replaces that."""
    other = np.where(np.isnan(correlogram), plain, correlogram)
    # With two populations, as in a lens and its waste, normal scores magnify the waste's small differences.
    back_transformed = np.minimum(back_transformed, np.maximum(plain, other))
    if not in_holes:
        other = np.median([plain, other, back_transformed], axis=0)
    return np.asarray(other + back_transformed) / 2


def check_not_negative(values: np.ndarray) -> None:
    if negative := np.count_nonzero(values < 0):
        raise OreKrigeError(
            f"The pairwise relative variogram cannot use values below zero, and there are {negative:,}. Normal scores "
            "and residuals always have some. Choose the correlogram in `measure`. If the values are codes for missing "
            "assays, list them in `missing_codes`."
        )


def pair_statistics(measure: str, tails: np.ndarray, heads: np.ndarray, signs: np.ndarray | None) -> list[np.ndarray]:
    """What a measure of one variable averages over the pairs of a lag.

    `signs` is -1 where a pair points against the direction. With no `signs`, each sample is both a head and a tail.
    """
    if measure == PAIRWISE:
        return [_relative_squares(tails, heads)]
    if measure == BLENDED:
        return [*pair_statistics(CORRELOGRAM, tails[0], heads[0], None), (heads[1] - tails[1]) ** 2]
    steps = heads - tails
    if measure in ("madogram", "rodogram"):
        return [np.abs(steps) if measure == "madogram" else np.sqrt(np.abs(steps))]
    if measure != CORRELOGRAM:
        return [np.square(steps, out=steps)]
    totals = heads + tails
    oriented = [] if signs is None else [signs * steps, signs * steps * totals]
    return [np.square(steps, out=steps), totals, totals**2, *oriented]


def _correlations(
    step_squares: np.ndarray,
    totals: np.ndarray,
    total_squares: np.ndarray,
    steps: np.ndarray | float = 0.0,
    products: np.ndarray | float = 0.0,
) -> np.ndarray:
    """The correlation of heads with tails, from moments of their sums and differences. NaN if either is constant."""
    of_steps, of_totals = step_squares - steps**2, total_squares - totals**2
    # These are four times the variances of the heads and of the tails, and then of their covariance.
    heads, tails = (of_totals + of_steps + sign * 2 * (products - steps * totals) for sign in (1, -1))
    varies = np.minimum(heads, tails) > 1e-11 * (step_squares + total_squares)
    return (of_totals - of_steps) / np.sqrt(np.where(varies, heads * tails, np.nan))


def _relative_squares(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """The squared difference over the squared mean of each pair.

    Two zeros are alike, as two assays at a detection limit are. Leaving them out would make barren ground look erratic.
    """
    return np.asarray((2 * (heads - tails) / np.maximum(heads + tails, 1e-300)) ** 2)


def _unrelated_pairwise(values: np.ndarray) -> float:
    """The pairwise relative variogram of two values drawn at random. Close values are grouped if there are many."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) > _MOST_CLASSES:
        classes = np.ceil(np.arange(len(levels)) * (_MOST_CLASSES / len(levels))).astype(int)
        sums, counts = np.bincount(classes, levels * counts), np.bincount(classes, counts)
        levels = ratio(sums, counts)
    shares = counts / counts.sum()
    return float(shares @ _relative_squares(levels[:, None], levels) @ shares / 2)
