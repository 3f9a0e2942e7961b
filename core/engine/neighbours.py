"""The neighbour search: which samples each target uses.

The rules are those of `Search`. Distances are taken in coordinates where the search ellipsoid is a sphere. Targets
come in compact groups. `candidates` gives each group a short list of samples, and the rules are then applied to a table
of squared distances shaped (groups, targets, candidates).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .candidates import TIE_BREAK, Boxes, CandidateFinder, Losses
from .quotas import over_hole_quota, within_sector_quota
from .ragged import RaggedLists
from .ranking import EXCLUDED, count_true, nearest
from .search import Search
from .sectors import SectorCandidates

MAX_NEIGHBOURS = 1_000
LARGEST_GROUP = 32
"""The most targets in a group. The users of a sample are kept in a 32-bit number, with one bit for each."""


class Neighbourhoods(NamedTuple):
    """The samples that any target of a group uses, for each group."""

    samples: np.ndarray
    """The (groups, width) indices of the samples."""
    users: np.ndarray
    """The (groups, width) users of each sample: bit t is set when the group's target t uses it."""
    counts: np.ndarray
    """How many samples each target uses, shaped (groups, targets)."""

    @classmethod
    def from_lists(cls, samples: RaggedLists, users: RaggedLists, counts: np.ndarray) -> Neighbourhoods:
        every_group = np.arange(len(counts))
        table, bits = samples.padded(every_group, 0), users.padded(every_group, 0)
        # Padding with a sample of the group keeps all the points of its matrices close together.
        return cls(np.where(bits == 0, table[:, :1], table), bits, counts)


def member_bits(size: int) -> np.ndarray:
    """The bit that stands for each target of a group, among a sample's users."""
    return np.uint32(1) << np.arange(size, dtype=np.uint32)


def used_by_members(users: np.ndarray, size: int) -> np.ndarray:
    """Which samples each target uses, shaped (groups, targets, width), from the (groups, width) `users`."""
    # The narrowest type that holds the bits is the fastest.
    narrow = np.min_scalar_type(2**size - 1)
    return (users.astype(narrow)[:, None] & member_bits(size).astype(narrow)[:, None]) > 0


class LeaveOut(NamedTuple):
    """The labels of a validation. A target may not use the samples that have the same label as it has."""

    sample_labels: np.ndarray
    target_labels: np.ndarray

    def take(self, targets: np.ndarray) -> LeaveOut:
        return self._replace(target_labels=self.target_labels[targets])


class NeighbourFinder:
    """Searches one variable's (samples, dimensions) points. `most` is the most samples that a target can get."""

    def __init__(self, points: np.ndarray, search: Search, holes: np.ndarray | None, tolerance: float) -> None:
        self._search, self._tolerance = search, tolerance
        self._radius = min(search.ellipsoid.major * (1 + TIE_BREAK) if search.ellipsoid else np.inf, np.sqrt(EXCLUDED))
        order, hole_numbers, self._offered = np.arange(len(points)), None, len(points)
        if search.max_per_hole and holes is not None:
            hole_numbers = np.unique(holes, return_inverse=True)[1]
            order = _order_along_holes(points, hole_numbers)
            hole_numbers = hole_numbers[order]
            self._offered = int(np.minimum(np.bincount(hole_numbers), search.max_per_hole).sum())
        self._candidates = CandidateFinder(points[order], self._radius, hole_numbers, search.max_per_hole, tolerance)
        self._sectors = None
        if search.max_per_sector and hole_numbers is None:
            self._sectors = SectorCandidates(self._candidates, points.shape[1], search.max_per_sector, tolerance)
        self._original_rows = np.r_[order, 0]
        self._tie_factors = tie_factors(self._original_rows)
        # Without `max_samples`, one more than the limit is enough to show that a radius holds too many samples.
        limits = (self._offered, search.max_samples or MAX_NEIGHBOURS + 1, search.max_per_sector * 2 ** points.shape[1])
        self.most = min(limit for limit in limits if limit)

    def typical_reach(self, targets: np.ndarray) -> float:
        """About how far a neighbourhood extends from (targets, dimensions) points."""
        return self._candidates.typical_reach(targets, self.most)

    def find(self, groups: np.ndarray, leave_out: LeaveOut | None) -> Neighbourhoods:
        """Search for (groups, targets, dimensions) points from `compact_groups`. Labels are (groups, targets)."""
        losses, padding = Losses(), self._candidates.padding
        if leave_out is not None:
            leave_out = leave_out._replace(sample_labels=leave_out.sample_labels[self._original_rows])
            losses = self._candidates.losses(leave_out.sample_labels[:-1])

        samples, users = RaggedLists(len(groups)), RaggedLists(len(groups))
        counts = np.zeros(groups.shape[:2], dtype=int)
        bits = member_bits(groups.shape[1])
        wanted = np.ones(len(groups), dtype=bool)
        levels, sectors = self._plan(groups, leave_out)
        for pool in self._pools(self._sector_pool() if sectors else 3 * self.most):
            if sectors:
                lists, limits = self._sector_lists(sectors, groups, levels, wanted, pool)
            else:
                lists = self._candidates.find(levels, wanted, pool, losses)
                limits = np.full(groups.shape[:2], self._radius**2)
            wanted = np.zeros(len(groups), dtype=bool)
            for rows, candidates in lists.chunks(groups.shape[1], padding):
                labels = leave_out and leave_out.take(rows)
                used, is_pool_full = self._choose(groups[rows], candidates, labels, pool, limits[rows])
                counts[rows] = found = count_true(used)
                wanted[rows] = (is_pool_full & (found < self.most)).any(axis=1)
                user_bits = np.einsum("gtk,t->gk", used, bits)
                is_used = user_bits > 0
                samples.put(rows, count_true(is_used), self._original_rows.take(candidates[is_used]))
                users.put(rows, count_true(is_used), user_bits[is_used])
            if not wanted.any():
                break
        return Neighbourhoods.from_lists(samples, users, counts)

    def _plan(self, groups: np.ndarray, leave_out: LeaveOut | None) -> tuple[list[Boxes], SectorCandidates | None]:
        """The boxes around the groups; and lists by sector, if the targets are close enough to share a large pool."""
        if self._sectors is not None and leave_out is None:
            levels = self._candidates.nested_boxes(groups, self._sector_pool())
            if len(levels) > 1:
                return levels, self._sectors
        return self._candidates.nested_boxes(groups, self.most), None

    def _sector_pool(self) -> int:
        """How many samples the sectors choose from. With no limit, a sector outside the data would search them all."""
        return min(self._offered, max(self.most, 32) * (32 if self._candidates.holes is None else 2))

    def _pools(self, first: int) -> Iterator[int]:
        """How many of the nearest samples to choose from. With sectors, targets that get too few try a larger pool."""
        if not self._search.max_per_sector:
            yield self.most
            return
        pool, widest = first, self._offered if self._search.ellipsoid else self._sector_pool()
        while pool < widest:
            yield pool
            pool *= 4
        yield widest

    def _sector_lists(
        self, sectors: SectorCandidates, groups: np.ndarray, levels: list[Boxes], wanted: np.ndarray, pool: int
    ) -> tuple[RaggedLists, np.ndarray]:
        """The candidates, and (groups, targets) the square up to which they may be used.

        The lists leave out most of the pool, so its edge must be given as a distance.
        """
        found = sectors.find(groups, levels, wanted, pool)
        if pool >= self._offered:
            return found.lists, np.full(groups.shape[:2], self._radius**2)
        if self._search.ellipsoid:
            # A target that this leaves short tries again, so the exact edge does not matter.
            return found.lists, np.minimum(found.inner, self._radius) ** 2
        limits = found.outer**2
        for rows, candidates in found.doubtful_pools().chunks(groups.shape[1], self._candidates.padding):
            squares = self._squares(groups[rows], candidates)[0]
            squares.partition(pool - 1, axis=2)
            limits[rows] = squares[..., pool - 1]
        return found.lists, limits

    def _squares(self, groups: np.ndarray, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The (groups, targets, candidates) squared distances with ties settled, and the candidates' coordinates."""
        samples = self._candidates.coordinates(candidates)
        squares = exact_squares(groups.transpose(2, 0, 1), samples)
        squares *= self._tie_factors.take(candidates)[:, None]
        return squares, samples

    def _choose(
        self, groups: np.ndarray, candidates: np.ndarray, leave_out: LeaveOut | None, pool: int, limits: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Which (groups, targets, candidates) are used, and whether the pool was full for each target."""
        search, holes = self._search, self._candidates.holes
        targets, (squares, samples) = groups.transpose(2, 0, 1), self._squares(groups, candidates)
        if leave_out is not None:
            is_left_out = leave_out.sample_labels[candidates][:, None] == leave_out.target_labels[..., None]
            np.putmask(squares, is_left_out, EXCLUDED)
        if holes is not None:
            np.putmask(squares, over_hole_quota(squares, holes.take(candidates), search.max_per_hole), EXCLUDED)
        used, pooled = nearest(squares, pool, limits)
        if search.max_per_sector:
            # A sector's number has one bit for each axis, set when the sample is on the positive side.
            sectors = np.zeros(squares.shape, dtype=np.uint8)
            for target_axis, sample_axis in zip(targets, samples):
                sectors += sectors
                sectors += (sample_axis[:, None] >= target_axis[..., None] - self._tolerance).view(np.uint8)
            used = within_sector_quota(squares, sectors, used, search.max_per_sector)
            if self.most < search.max_per_sector * 2 ** len(samples):
                used, _ = nearest(np.where(used, squares, EXCLUDED), self.most)
        return used, (pooled >= pool) | (limits < self._radius**2)


def tie_factors(rows: np.ndarray) -> np.ndarray:
    """A fixed factor for each sample's squared distance, which ranks equal distances.

    It is far above rounding and far below any real difference, so no choice depends on how the targets were grouped.
    """
    return 1 + TIE_BREAK * (rows * 0.6180339887498949 % 1)


def exact_squares(targets: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The (groups, targets, candidates) squared distances between points shaped (dimensions, groups, count).

    `squared_distances` is faster, but its rounding depends on the other points of the group, and could decide a tie.
    """
    squares = samples[0, :, None] - targets[0, ..., None]
    squares *= squares
    lags = np.empty_like(squares)
    for target_axis, sample_axis in zip(targets[1:], samples[1:]):
        np.subtract(sample_axis[:, None], target_axis[..., None], out=lags)
        lags *= lags
        squares += lags
    return squares


def spreads_along_holes(points: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """The (dimensions, holes) sums of squares of the coordinates about each hole's middle."""
    holes = np.unique(holes, return_inverse=True)[1]
    sizes = np.bincount(holes)
    return np.array([np.bincount(holes, (axis - (np.bincount(holes, axis) / sizes)[holes]) ** 2) for axis in points.T])


def _order_along_holes(points: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """The samples hole by hole, in order along the axis on which each hole runs furthest."""
    axes = spreads_along_holes(points, holes).argmax(axis=0)
    return np.lexsort((points[np.arange(len(points)), axes[holes]], holes))
