"""The neighbour search: one tree query per group of targets, proved complete for each of its members."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..cancellation import checkpoint
from ..search import Search
from .covariance import squared_distances
from .quotas import drop_outranked, keep_nearest, keep_nearest_per_label

LARGEST_GROUP = 32
"""Membership is kept as one bit per target."""

_TIE_BREAK = 1e-9
_CHUNK = 300_000


class Neighbourhoods(NamedTuple):
    """For each group of targets, some samples and who uses them."""

    samples: np.ndarray
    """(groups, width) indices."""
    users: np.ndarray
    """(groups, width); bit t is set when the group's target t uses the sample."""
    counts: np.ndarray
    """(groups, targets) samples used."""


class LeaveOut(NamedTuple):
    """A target may not use the samples that carry its own label."""

    sample_labels: np.ndarray
    target_labels: np.ndarray


class NeighbourFinder:
    """Searches one variable's samples, given in coordinates where the search ellipsoid is a sphere."""

    def __init__(self, points: np.ndarray, search: Search, holes: np.ndarray | None, tolerance: float) -> None:
        self._points, self._search, self._holes, self._tolerance = points, search, holes, tolerance
        self._tree = cKDTree(points, balanced_tree=False)
        self._radius = search.ellipsoid.major * (1 + _TIE_BREAK) if search.ellipsoid else np.inf
        # Equal distances are ranked by a fixed factor per sample, far above rounding and far below any real
        # difference, so that the choice does not depend on how the targets were grouped.
        self._tie_factors = 1 + _TIE_BREAK * (np.arange(len(points)) * 0.6180339887498949 % 1)
        self._sectors = 2 ** points.shape[1]
        limits = [len(points), search.max_samples, search.max_per_sector * self._sectors]
        if search.max_per_hole and holes is not None:
            limits.append(np.minimum(np.unique(holes, return_counts=True)[1], search.max_per_hole).sum())
        self.most = int(min(limit for limit in limits if limit))
        # With no radius to stop it, a sector that lies outside the data would be searched through every sample.
        self._sector_pool = 0 if search.ellipsoid else max(self.most, 32) * (4 if search.max_per_hole else 32)

    def typical_reach(self, targets: np.ndarray) -> float:
        """About how far a neighbourhood extends."""
        pilots = targets[:: len(targets) // 16 + 1]
        rank = min(self.most * (8 if self._search.max_per_hole else 1), len(self._points))
        return min(float(np.median(self._tree.query(pilots, [rank])[0])), self._radius)

    def find(self, groups: np.ndarray, leave_out: LeaveOut | None) -> Neighbourhoods:
        """For (groups, targets, dimensions) points. The labels to leave out are shaped (groups, targets)."""
        count, size = groups.shape[:2]
        pieces: list[tuple[np.ndarray, Neighbourhoods]] = []
        needs = np.zeros(count, dtype=int)
        # A few groups go first, to learn how many candidates usually suffice.
        is_pilot = np.arange(count) % (count // 8 + 1) == 0
        width = min(2 * self.most, 128) + 2
        for pending in (np.flatnonzero(is_pilot), np.flatnonzero(~is_pilot)):
            while len(pending):
                width = min(width, len(self._points))
                unproved = []
                for rows in np.array_split(pending, min(len(pending) * size * width // _CHUNK + 1, len(pending))):
                    checkpoint()
                    labels = leave_out and leave_out._replace(target_labels=leave_out.target_labels[rows])
                    found, needs[rows] = self._choose(groups[rows], labels, width)
                    proved = needs[rows] <= width
                    pieces.append((rows[proved], Neighbourhoods(*(array[proved] for array in found))))
                    unproved.append(rows[~proved])
                pending = np.concatenate(unproved)
                width = width * 3 // 2 + 1
            width = int(1.05 * np.quantile(needs[is_pilot], 0.8)) + 2
        return _joined(pieces, count, size)

    def _choose(self, groups: np.ndarray, leave_out: LeaveOut | None, width: int) -> tuple[Neighbourhoods, np.ndarray]:
        """Choose among the `width` samples nearest each group's centre; and how many of them proved the choice."""
        search = self._search
        axes = np.ascontiguousarray(groups.transpose(1, 0, 2))
        low, high = axes.min(axis=0), axes.max(axis=0)
        centres = (low + high) / 2
        spans, samples = (found.reshape(len(groups), width) for found in self._tree.query(centres, width))
        targets, located = groups - centres[:, None], self._points.take(samples, axis=0) - centres[:, None]
        if search.max_per_hole and self._holes is not None:
            spare = search.max_per_hole + (leave_out is not None)
            kept, hole_ranks = drop_outranked(located, self._holes[samples], (high - low) / 2, spare)
            samples, located = np.take_along_axis(samples, kept, 1), np.take_along_axis(located, kept[..., None], 1)

        squares = squared_distances(targets, located)
        squares *= self._tie_factors[samples][:, None]
        if np.isfinite(self._radius):
            squares[squares > self._radius**2] = np.inf
        if leave_out is not None:
            squares[leave_out.sample_labels[samples][:, None] == leave_out.target_labels[..., None]] = np.inf
        if search.max_per_hole and self._holes is not None:
            keep_nearest_per_label(squares, hole_ranks[:, None], search.max_per_hole)
        reach = np.full(squares.shape[:2], self._radius**2)
        if search.max_per_sector:
            if self._sector_pool:
                pooled, reach = keep_nearest(squares, self._sector_pool)
                squares[~pooled] = np.inf
            keep_nearest_per_label(squares, self._sector_of(targets, located), search.max_per_sector)
        used, last = keep_nearest(squares, self.most)

        # A sample that was not fetched is further from a target than the last fetched, less the target's offset.
        needed = np.sqrt(np.minimum(reach, last).clip(0)) + np.sqrt(np.einsum("gtk,gtk->gt", targets, targets))
        needs = np.count_nonzero(spans <= needed.max(axis=1, keepdims=True) * (1 + _TIE_BREAK), axis=1) + 1
        bits = np.uint32(1) << np.arange(groups.shape[1], dtype=np.uint32)
        users = np.einsum("gtk,t->gk", used, bits)
        counts = np.einsum("gtk->gt", used, dtype=np.int32)
        return Neighbourhoods(samples, users, counts), np.minimum(needs, len(self._points))

    def _sector_of(self, targets: np.ndarray, located: np.ndarray) -> np.ndarray:
        sectors = np.zeros((*targets.shape[:2], located.shape[1]), dtype=np.uint8)
        for axis in range(targets.shape[2]):
            sectors += sectors
            sectors += located[:, None, :, axis] >= targets[..., None, axis] - self._tolerance
        return sectors


def _joined(pieces: list[tuple[np.ndarray, Neighbourhoods]], count: int, size: int) -> Neighbourhoods:
    """One table from pieces of different widths, without the samples that no target uses."""
    width = max(np.count_nonzero(piece.users, axis=1).max(initial=1) for _, piece in pieces)
    joined = Neighbourhoods(
        np.zeros((count, width), dtype=int), np.zeros((count, width), dtype=np.uint32), np.zeros((count, size), int)
    )
    for rows, piece in pieces:
        order = np.argsort(piece.users == 0, axis=1, kind="stable")[:, :width]
        joined.samples[rows, : order.shape[1]] = np.take_along_axis(piece.samples, order, axis=1)
        joined.users[rows, : order.shape[1]] = np.take_along_axis(piece.users, order, axis=1)
        joined.counts[rows] = piece.counts
    return joined
