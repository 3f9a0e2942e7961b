"""Contact analysis: grade against the distance to each contact, and whether it steps there.

A line is fitted to each side, weighted towards the contact, and the step is the gap between the two lines where they
reach it. Nearby samples are not independent, so errors come from leaving out whole holes or stretches of the contact.

A gradual but S-shaped change also leaves a gap between two lines. So where most of the change across a contact is a
gradient, the gap counts as a step only if it is still there when a parabola is fitted to each side.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Callable

import numpy as np
from scipy.special import stdtrit

from ..arithmetic import significant
from ..runtime.groups import tree_of
from ..runtime.log import Log, OreKrigeError
from ..samples import Samples
from .crossings import Crossings, PlaceFinder, find_crossings, holes_apart, nearest

FIT_LAGS = 5
"""The number of lags from the contact within which the lines are fitted."""

_PROFILE_LAGS, _MOST_LAGS = 10, 200
_LONGEST_CROSSING = 3
_HALVINGS = 4
_FEWEST_GROUPS, _FEWEST_POINTS = 4, 10


class ContactType(Enum):
    HARD = "hard"
    HARD_WITH_GRADIENT = "hard, with a gradient"
    SOFT = "soft"
    TOO_FEW = "too few data"


@dataclass
class Contact:
    """The grade profile across one contact.

    Arrays have a row for each side. Margins are half of a 95% confidence interval, NaN where there is none.
    """

    domains: tuple[str, str]
    lag: float
    crossings: int
    groups: int
    """The holes, or stretches of the contact, with data near it on both sides."""
    distances: np.ndarray
    """The mean distance in each lag. It has a column per lag, as do `counts`, `means` and `margins`."""
    counts: np.ndarray
    means: np.ndarray
    margins: np.ndarray
    lines: np.ndarray
    """The grade at the contact, and its change per unit of distance away from it."""
    step_margin: float
    contrast: float
    """The mean grade near the contact on the second side, less that on the first."""
    noticeable_step: float
    """The smallest step that stands out from the scatter of the grades."""
    curved_step: float
    """The step between two parabolas instead of two lines. It is NaN for a unit that is too thin to show a curve."""
    curved_margin: float

    @property
    def step(self) -> float:
        return float(self.lines[1, 0] - self.lines[0, 0])

    @property
    def near_counts(self) -> np.ndarray:
        return self.counts[:, :FIT_LAGS].sum(axis=1)

    @property
    def least_step(self) -> float:
        """The smallest step that matters. Unless the parabolas confirm a step, it is at least half of the contrast."""
        if self._keeps_step_when_curved and abs(self.curved_step) > self.curved_margin:
            return self.noticeable_step
        return max(self.noticeable_step, abs(self.contrast) / 2)

    @property
    def reading(self) -> ContactType:
        size = abs(self.step)
        if self.groups < _FEWEST_GROUPS or self.near_counts.min() < _FEWEST_POINTS:
            return ContactType.TOO_FEW
        if size > max(self.least_step, self.step_margin):
            return ContactType.HARD if size > abs(self.contrast) / 2 else ContactType.HARD_WITH_GRADIENT
        is_small = size <= self.least_step and size + self.step_margin <= 2 * self.least_step
        may_be_step = self._keeps_step_when_curved and size - self.step_margin > self.noticeable_step
        return ContactType.SOFT if is_small and not may_be_step else ContactType.TOO_FEW

    @property
    def is_hard(self) -> bool:
        return self.reading in (ContactType.HARD, ContactType.HARD_WITH_GRADIENT)

    @property
    def shared_lags(self) -> int:
        """The number of lags from the contact within which the two sides have about the same grade.

        A contact with no step can still lead from ore to waste. The count stops where the mean grades so far differ
        noticeably between the sides, or one lag clearly departs from the grade at the contact, or a side has no data.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            means = np.cumsum(self.means * self.counts, axis=1) / np.cumsum(self.counts, axis=1)
        departures = np.abs(self.means - self.lines[:, 0].mean()) - np.nan_to_num(self.margins)
        alike = np.maximum(np.abs(means[1] - means[0]), departures.max(axis=0)) <= self.noticeable_step
        return int(np.logical_and.accumulate(alike).sum())

    @property
    def soft_distance(self) -> float:
        """How far a domain may reach for samples across the contact: 0 if not at all, and NaN if that is not known.

        Kriging measures it from the domain's own last sample, which lies half a lag short of the contact.
        """
        if self.reading is ContactType.TOO_FEW:
            return np.nan
        return 0.0 if self.is_hard or not self.shared_lags else significant((self.shared_lags + 0.5) * self.lag, 2)

    @property
    def _keeps_step_when_curved(self) -> bool:
        """Whether the lines show a clear step, of which the parabolas keep more than half."""
        return abs(self.step) > max(self.noticeable_step, self.step_margin) and self.curved_step / self.step > 0.5


class ContactProfiles:
    """Sums the grades by their distance from each contact.

    `add` the points in any number of tiles, then ask for the `contacts`. Each point counts for its nearest contact.

    `lag` is by default the usual distance between neighbours across a contact. With `down_holes` the last coordinate
    of every place is that of `holes_apart`.
    """

    def __init__(
        self, crossings: Crossings, lag: float | None, reach: float | None, log: Log, *, down_holes: bool = False
    ) -> None:
        if len(crossings.lengths) == 0:
            raise OreKrigeError("No two domains touch. Check the domains, and any selection or filter on the layer.")
        self.lag = lag or float(np.median(crossings.lengths))
        self._lags = max(int(np.ceil(reach / self.lag - 1e-6)) if reach else _PROFILE_LAGS, FIT_LAGS)
        if self._lags > _MOST_LAGS:
            raise OreKrigeError(
                f"`max_distance` would need {self._lags:,} distance steps of {self.lag:g}; the limit is {_MOST_LAGS}. "
                "Lower it, or raise `lag`."
            )
        log.info(f"The profiles use `lag`={self.lag:.6g} and `max_distance`={self._lags * self.lag:.6g}.")
        placed = crossings.lengths <= _LONGEST_CROSSING * self.lag * (1 + 1e-6)
        if not placed.any():
            raise OreKrigeError(
                f"The samples on the two sides of a contact are {crossings.lengths.min():.4g} or more apart. Raise "
                "`lag`."
            )
        if not placed.all():
            log.info(
                f"{np.count_nonzero(~placed):,} crossings of a contact are not used, because they lie in gaps longer "
                f"than {_LONGEST_CROSSING} distance steps."
            )
        self._crossings = crossings = crossings.take(placed)
        self._pairs, contact_of = np.unique(crossings.domains, axis=0, return_inverse=True)
        self._contact_of, self._group_of = contact_of.ravel(), np.empty(len(crossings.lengths), dtype=int)
        self._starts = [0]
        for contact in range(len(self._pairs)):
            rows = np.flatnonzero(self._contact_of == contact)
            places = crossings.places[rows]
            labels = places[:, -1] if down_holes else _stretches(places, FIT_LAGS * self.lag)
            self._group_of[rows] = self._starts[-1] + np.unique(labels, return_inverse=True)[1]
            self._starts.append(int(self._group_of[rows].max()) + 1)
        touching = {code: np.flatnonzero((crossings.domains == code).any(axis=1)) for code in np.unique(self._pairs)}
        furthest = self._lags * self.lag * (1 - 2e-9)
        self._finders = {code: (rows, PlaceFinder(crossings.places[rows], furthest)) for code, rows in touching.items()}
        # By group, side and lag: the count, and the sums of grade and of distance.
        self._binned = np.zeros((3, self._starts[-1], 2, self._lags))
        # By group and side, for the lines: the weighted sums of 1, x, x², z, x z and z², for distance x and grade z.
        # The parabolas need those of x³, x⁴ and x² z too.
        self._moments = np.zeros((9, self._starts[-1], 2))
        self._is_signed = False

    def add(self, points: np.ndarray, values: np.ndarray, codes: np.ndarray) -> None:
        """Add some points. Those without a value or a domain are passed over."""
        self._is_signed |= bool((values < 0).any())
        for code, (crossing_rows, finder) in self._finders.items():
            rows = np.flatnonzero((codes == code) & ~np.isnan(values))
            near, distances, found = finder.find(points[rows])
            if len(near) == 0:
                continue
            crossing, lags, grades = crossing_rows[found], distances / self.lag, values[rows[near]]
            slots = 2 * self._group_of[crossing] + (self._crossings.domains[crossing, 1] == code)
            _accumulate(self._binned, slots * self._lags + (lags + 1e-9).astype(int), (1.0, grades, lags), 1.0)
            terms = (1.0, lags, lags**2, grades, lags * grades, grades**2, lags**3, lags**4, lags**2 * grades)
            _accumulate(self._moments, slots, terms, (1 - lags / FIT_LAGS).clip(0))

    def contacts(self, names: Sequence[str]) -> list[Contact]:
        with np.errstate(divide="ignore", invalid="ignore"):
            return [self._contact(number, names) for number in range(len(self._pairs))]

    def _contact(self, number: int, names: Sequence[str]) -> Contact:
        groups = slice(*self._starts[number : number + 2])
        binned, moments = self._binned[:, groups], self._moments[:, groups]
        counts, totals, lags = binned.sum(axis=1)
        level, slope, scatter = _fit_lines(moments.sum(axis=1))
        near_means = totals[:, :FIT_LAGS].sum(axis=1) / counts[:, :FIT_LAGS].sum(axis=1)
        contrast, size = near_means[1] - near_means[0], np.abs(near_means).mean()
        # Where grades are erratic, a step that is small beside their scatter can still be a large share of the grade.
        noticeable = min(np.sqrt(scatter.mean()) / 2, np.inf if self._is_signed else size / 4)
        has_data = moments[0] > 0
        first, second = self._pairs[number]
        return Contact(
            domains=(names[first], names[second]),
            lag=self.lag,
            crossings=int(np.count_nonzero(self._contact_of == number)),
            groups=int(has_data.all(axis=1).sum()),
            distances=self.lag * lags / counts,
            counts=counts.astype(int),
            means=totals / counts,
            margins=_jackknife_margin(binned, binned[0] > 0, lambda sums: sums[1] / sums[0]),
            lines=np.c_[level, slope / self.lag],
            step_margin=float(
                _jackknife_margin(moments, has_data.any(axis=1), lambda sums: np.diff(_fit_lines(sums)[0])[..., 0])
            ),
            contrast=float(contrast),
            noticeable_step=float(max(noticeable, 1e-6 * size)),
            curved_step=float(_curved_step(moments.sum(axis=1))),
            curved_margin=float(_jackknife_margin(moments, has_data.any(axis=1), _curved_step)),
        )


def sample_profiles(
    samples: Samples, lag: float | None, reach: float | None, log: Log, *, are_blocks: bool = False
) -> ContactProfiles:
    """The profiles of distinct samples that all have a category. Distances are down the holes, if there are any."""
    points, codes = samples.coordinates - samples.coordinates.mean(axis=0), np.asarray(samples.categories)
    # No search reaches this far, however many lags it takes.
    far = _MOST_LAGS * max(float(np.linalg.norm(np.ptp(points, axis=0))), lag or 0.0)
    crossings = None
    if samples.holes is not None:
        apart = holes_apart(points, samples.holes, far)
        crossings = find_crossings(apart, codes, far)
    if down_holes := crossings is not None and len(crossings.lengths) > 0:
        log.info("Distances are measured down the holes.")
        points = apart
    else:
        reason = " No hole crosses a contact." if crossings else ""
        log.info(f"Distances are straight lines to the nearest contact.{reason}")
    if crossings is None or not down_holes:
        crossings = find_crossings(points, codes)
        if not (lag or are_blocks) and len(crossings.lengths):
            # Pairs from one line of samples to the next say little of where a contact is.
            spacing = np.median(nearest(tree_of(points), points[:: len(points) // 20_000 + 1], 2)[0])
            lag = float(min(np.median(crossings.lengths), max(2 * spacing, np.quantile(crossings.lengths, 0.1))))
    profiles = ContactProfiles(crossings, lag, reach, log, down_holes=down_holes)
    profiles.add(points, samples.values, codes)
    return profiles


def _accumulate(
    sums: np.ndarray, slots: np.ndarray, terms: Sequence[np.ndarray | float], weights: np.ndarray | float
) -> None:
    for totals, term in zip(sums, terms):
        totals += np.bincount(slots, np.broadcast_to(term * weights, slots.shape), totals.size).reshape(totals.shape)


def _stretches(places: np.ndarray, shortest: float) -> np.ndarray:
    """Label the stretches of a contact, by halving it again and again while they are longer than `shortest`."""
    labels = np.zeros(len(places), dtype=int)
    for halving in range(_HALVINGS):
        for label in np.unique(labels):
            rows = np.flatnonzero(labels == label)
            spans = np.ptp(places[rows], axis=0)
            if spans.max() > shortest:
                along = places[rows, spans.argmax()]
                middle = np.median(along)
                labels[rows[along > middle if middle < along.max() else along == middle]] += 2**halving
    return labels


def _fit_lines(moments: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The level at the contact, the slope per lag and the variance about the line. A thin unit's line is flat."""
    lag, lag_squared, grade, product, grade_squared = moments[1:6] / moments[0]
    spread = lag_squared - lag**2
    slope = np.where(spread > 0.25**2, (product - lag * grade) / spread, 0.0)
    return grade - slope * lag, slope, (grade_squared - grade**2 - slope**2 * spread).clip(0)


def _curved_step(moments: np.ndarray) -> np.ndarray:
    """The gap at the contact between the least-squares parabolas of the two sides, which are the last axis."""
    x, x2, z, xz, _, x3, x4, x2z = moments[1:] / moments[0]
    # A regression of z on x and x², from their variances and covariances.
    var_x, var_x2, cov_x_x2 = x2 - x**2, x4 - x2**2, x3 - x * x2
    cov_x_z, cov_x2_z = xz - x * z, x2z - x2 * z
    determinant = var_x * var_x2 - cov_x_x2**2
    determinant = np.where(determinant > 1e-6, determinant, np.nan)
    slope = (var_x2 * cov_x_z - cov_x_x2 * cov_x2_z) / determinant
    curvature = (var_x * cov_x2_z - cov_x_x2 * cov_x_z) / determinant
    return np.diff(z - slope * x - curvature * x2)[..., 0]


def _jackknife_margin(
    sums: np.ndarray, present: np.ndarray, statistic: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Half the 95% interval of a statistic, by leaving out in turn each group that is `present` (the jackknife).

    The groups are the second axis of `sums`.
    """
    count = present.sum(axis=0)
    without = np.where(present, statistic(sums.sum(axis=1, keepdims=True) - sums), 0.0)
    squares = np.sum(present * (without - without.sum(axis=0) / count) ** 2, axis=0)
    margin = stdtrit(np.maximum(count - 1, 1), 0.975) * np.sqrt(squares * (count - 1) / count)
    return np.where(count > 1, margin, np.nan)
