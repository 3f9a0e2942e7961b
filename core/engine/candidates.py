"""Selecting, for each group of targets, a short list of samples that surely holds all their neighbours.

Asking a k-d tree about every target is slow, so it is asked only about large boxes of targets. Each box gives its
candidates to eight smaller boxes. Each keeps those that any point inside it could need, and so on down to the groups.

The bound is the triangle inequality. If a box's centre has enough samples within a distance d, and its corners are r
from the centre, then any target in the box has enough within d + r. Those all lie within d + 2 r of the centre.

A spare candidate costs only time, but a lost one changes an estimate. So every comparison here has a margin.
"""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

import numpy as np

from ..runtime.cancellation import checkpoint
from ..runtime.groups import tree_of
from .covariance import squared_distances
from .quotas import over_hole_quota, over_hole_quota_in_box
from .ragged import RaggedLists
from .ranking import EXCLUDED, bound_of_nearest, count_true, within

TIE_BREAK = 1e-9
"""The largest relative change that the rule for ties makes to a squared distance."""

CHILDREN = 8
"""The number of smaller boxes in a box."""
_HIGHEST_RANK = 2_048
_ROUNDING = 1e-13
"""The error of `squared_distances` is below this share of the result plus the point's square from the origin."""


class Losses(NamedTuple):
    """The most samples that a validation's leaving out can take from one target."""

    offered: int = 0
    """The loss among all the samples that the holes offer."""
    in_hole: int = 0
    """The loss among the samples of one hole that is not left out whole."""


class Boxes(NamedTuple):
    """Boxes along the axes. Each run of eight is one box of the level above."""

    centres: np.ndarray
    """The (boxes, dimensions) centre of each box."""
    half_sides: np.ndarray
    """The (boxes, dimensions) half lengths of each box's sides."""
    radii: np.ndarray
    """The distance from each box's centre to its corners."""

    @classmethod
    def between(cls, low: np.ndarray, high: np.ndarray) -> Boxes:
        return cls((low + high) / 2, (high - low) / 2, np.linalg.norm(high - low, axis=-1) / 2)

    def parents(self) -> Boxes:
        centres, half_sides = (array.reshape(-1, CHILDREN, array.shape[1]).swapaxes(0, 1).copy() for array in self[:2])
        return self.between((centres - half_sides).min(axis=0), (centres + half_sides).max(axis=0))

    def query_cost(self, reach: float) -> float:
        """About how many samples a box fetches from the tree, as a multiple of one neighbourhood of that reach."""
        return float(1 + 2 * np.median(self.radii) / max(reach, 1e-30)) ** self.centres.shape[1]

    def take(self, rows: np.ndarray) -> Boxes:
        return Boxes(*(array.take(rows, axis=0) for array in self))


class CandidateFinder:
    """Finds candidates among (samples, dimensions) points. With a limit `per_hole`, they are in order along holes."""

    def __init__(
        self, points: np.ndarray, radius: float, holes: np.ndarray | None, per_hole: int, tolerance: float
    ) -> None:
        self._radius, self._per_hole, self._tolerance = radius, per_hole, tolerance
        self._tree = tree_of(points)
        # Lists are padded with an extra sample, which lies very far away and is in no hole.
        self.padding = len(points)
        self._axes = np.c_[points.T, np.full(points.shape[1], np.sqrt(EXCLUDED))].copy()
        self.holes = None if holes is None else np.r_[holes, -1]

    def typical_reach(self, targets: np.ndarray, count: int) -> float:
        """About how far a neighbourhood of `count` samples extends from (targets, dimensions) points."""
        return float(np.median(self._distances_to(targets[:: len(targets) // 16 + 1], self._rank_for(count))))

    def nested_boxes(self, groups: np.ndarray, count: int) -> list[Boxes]:
        """A box around each of the (groups, targets, dimensions) groups, then levels of ever larger boxes."""
        by_target = groups.swapaxes(0, 1).copy()
        levels = [Boxes.between(by_target.min(axis=0), by_target.max(axis=0))]
        reach = self.typical_reach(levels[0].centres, count)
        # Add a level while one query for a box costs much less than eight queries for its smaller boxes.
        while len(levels[-1].radii) >= CHILDREN:
            parents = levels[-1].parents()
            if parents.query_cost(reach) > 0.6 * CHILDREN * levels[-1].query_cost(reach):
                break
            levels.append(parents)
        return levels

    def losses(self, labels: np.ndarray) -> Losses:
        """The losses of targets that each leave out the samples of one of the (samples,) `labels`."""
        labels = np.unique(labels, return_inverse=True)[1]
        if self.holes is None:
            return Losses(int(np.bincount(labels).max()))
        hole_sizes = np.bincount(self.holes[:-1])
        pairs, sizes = np.unique(labels.astype(np.int64) * len(hole_sizes) + self.holes[:-1], return_counts=True)
        label_of, hole_of = np.divmod(pairs, len(hole_sizes))
        offered = np.bincount(label_of, np.minimum(sizes, self._per_hole)).max()
        return Losses(int(offered), int(sizes[sizes < hole_sizes[hole_of]].max(initial=0)))

    def find(self, levels: list[Boxes], wanted: np.ndarray, count: int, losses: Losses) -> RaggedLists:
        """List for each `wanted` group samples that include the `count` nearest that the holes offer to each target.

        Each list is in the order of the samples.
        """
        count, per_hole = count + losses.offered, self._per_hole + losses.in_hole
        lists = self._fetch(levels[-1], wanted.reshape(len(levels[-1].radii), -1).any(axis=1), count, per_hole)
        for boxes in levels[-2::-1]:
            parents, lists = lists, RaggedLists(len(boxes.radii))
            is_wanted = wanted.reshape(len(boxes.radii), -1).any(axis=1)
            for rows, candidates in parents.chunks(CHILDREN, self.padding):
                children = rows[:, None] * CHILDREN + np.arange(CHILDREN)
                kept, _ = self._narrow(boxes.take(children), candidates, count, per_hole)
                kept[~is_wanted[children]] = False
                lists.put_kept(children, candidates, kept)
        return lists

    def coordinates(self, candidates: np.ndarray) -> np.ndarray:
        """The (dimensions, groups, candidates) coordinates of (groups, candidates) samples."""
        return self._axes.take(candidates, axis=1)

    def squares_from(self, centres: np.ndarray, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Squared distances from (parents, children, dimensions) centres to their (parents, candidates) samples.

        Also returns the samples, measured from each parent's first centre, and the rounding of each child's squares.
        `squared_distances` is accurate only near the origin, which is why it is moved there.
        """
        centres, samples = centres.transpose(2, 0, 1), self.coordinates(candidates)
        samples -= centres[..., :1]
        centres = centres - centres[..., :1]
        return squared_distances(centres, samples), samples, _ROUNDING * np.einsum("kpb,kpb->pb", centres, centres)

    def bound(self, reaches: np.ndarray, box_radii: np.ndarray) -> np.ndarray:
        """The bound d + 2 r, or less where the search's radius cuts d + r, with a margin for ties and rounding."""
        return (np.minimum(reaches + box_radii, self._radius) + box_radii) * (1 + 100 * TIE_BREAK) + self._tolerance

    def _rank_for(self, count: int) -> int:
        """About how many of the nearest samples it takes to find `count` that the holes offer."""
        return min(count * (1 if self.holes is None else 8), self.padding, _HIGHEST_RANK)

    def _distances_to(self, points: np.ndarray, rank: int) -> np.ndarray:
        """The distance from each point to its `rank`th nearest sample, but at most the search's radius."""
        return np.minimum(self._tree.query(points, [rank], distance_upper_bound=self._radius)[0][:, 0], self._radius)

    def _fetch(self, boxes: Boxes, wanted: np.ndarray, count: int, per_hole: int) -> RaggedLists:
        """Ask the tree for a ball about each box, and widen it until it holds all that the box could need."""
        lists, pending, radii = RaggedLists(len(wanted)), np.flatnonzero(wanted), np.zeros(len(wanted))
        rank = self._rank_for(count)
        radii[pending] = self.bound(self._distances_to(boxes.centres[pending], rank), boxes.radii[pending])
        while len(pending):
            found, too_small = RaggedLists(len(wanted)), []
            for rows in np.array_split(pending, len(pending) // 256 + 1):
                checkpoint()
                balls = self._tree.query_ball_point(boxes.centres[rows], radii[rows], return_sorted=True)
                lengths = np.fromiter(map(len, balls), int, len(balls))
                found.put(rows, lengths, np.fromiter(chain.from_iterable(balls), int, lengths.sum()))
            if self.holes is None and rank >= min(count, self.padding):
                return found
            for rows, candidates in found.chunks(1, self.padding):
                kept, needed = self._narrow(boxes.take(rows[:, None]), candidates, count, per_hole)
                kept, needed = kept[:, 0], needed[:, 0]
                is_enough = (needed <= radii[rows] * (1 + 10 * TIE_BREAK)) | (found.lengths[rows] == self.padding)
                kept &= is_enough[:, None]
                lists.put(rows, count_true(kept), candidates[kept])
                radii[rows] = np.minimum(needed, 1.5 * radii[rows])
                too_small += rows[~is_enough].tolist()
            pending = np.array(too_small, dtype=int)
        return lists

    def _narrow(self, boxes: Boxes, candidates: np.ndarray, count: int, per_hole: int) -> tuple[np.ndarray, np.ndarray]:
        """Which of its parent's candidates each of the (parents, children) boxes could need; and each box's bound."""
        squares, samples, rounding = self.squares_from(boxes.centres, candidates)
        offered = squares
        holes = None if self.holes is None else self.holes.take(candidates)
        if holes is not None:
            offered = np.where(over_hole_quota(squares, holes, self._per_hole), EXCLUDED, squares)
        needed = self.bound(np.sqrt(bound_of_nearest(offered, count) + rounding), boxes.radii)
        kept = within(squares, needed**2 + rounding)
        if holes is not None:
            doubt = 10 * TIE_BREAK * squares
            doubt += (10 * TIE_BREAK * boxes.radii**2 + 2 * rounding)[..., None]
            kept &= ~over_hole_quota_in_box(
                squares, samples, holes, boxes.half_sides + self._tolerance, per_hole, doubt
            )
        return kept, needed
