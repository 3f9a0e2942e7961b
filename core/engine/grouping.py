"""Putting nearby targets into groups, and finding which data the members of each group have in common.

The more they share, the faster the solver is. In the benchmarks' 2D job, 32 targets have 24 of their 32 samples in
common. In the 3D job 8 targets have 19, and those midway between holes next to none. That is why 3D is slower.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..models.ellipsoid import Ellipsoid
from ..runtime.cancellation import row_batches
from ..runtime.groups import compact_groups
from ..runtime.log import OreKrigeError
from .data import Data
from .neighbours import (
    LARGEST_GROUP,
    MAX_NEIGHBOURS,
    LeaveOut,
    NeighbourFinder,
    Neighbourhoods,
    exact_squares,
    spreads_along_holes,
    used_by_members,
)
from .ranking import count_true
from .regrouping import regrouped
from .search import Search

TABLE_SIZE = 250_000
"""The pairs of a target and a datum that fit in the processor's cache."""
_GROUP_RADIUS = 0.25
"""The largest radius of a group, as a share of a neighbourhood's. A wider group has too few data in common."""
_REGROUP_FROM = 4
"""Regrouping pays where the solving costs at least this many times as much as that of one variable."""


class Groups(NamedTuple):
    """Groups of targets with their data."""

    members: np.ndarray
    """The (groups, targets) indices of the targets."""
    data: np.ndarray
    """The (groups, width) indices of the data that every member uses, then of those that some use, then padding."""
    users: np.ndarray
    """The (groups, width) users of each datum: bit t is set when member t uses it."""
    common: np.ndarray
    """How many data every member uses, for each group."""
    union: np.ndarray
    """How many data any member uses, but at least 1, for each group."""
    counts: np.ndarray
    """How many data each member uses, shaped (groups, targets)."""

    def take(self, rows: np.ndarray | slice) -> Groups:
        return Groups(*(array[rows] for array in self))

    def pieces(self) -> Iterator[tuple[slice, Groups]]:
        """The rows of a few groups at a time, and those groups with no more padding than they need."""
        count, size = self.members.shape
        for rows in row_batches(count, max(TABLE_SIZE // (size * int(self.union.max(initial=1))), 1)):
            yield rows, self.take(rows).trimmed()

    def trimmed(self) -> Groups:
        width = self.union.max(initial=1)
        return self._replace(data=self.data[:, :width], users=self.users[:, :width])

    def is_used(self) -> np.ndarray:
        """Whether each member uses each datum, shaped (groups, members, width)."""
        return used_by_members(self.users, self.members.shape[1])

    def spread_padding(self, points: np.ndarray, distance: float) -> None:
        """Move apart the copies of a datum that pad a group, which spares them the slow treatment of close points.

        `points` are the (dimensions, groups, width) places of the data, and are changed.
        """
        places = np.arange(points.shape[2])
        points[0] += (places >= self.union[:, None]) * (places * distance / len(places))


class GroupSearch:
    """The search of every variable. `shape` is the ellipsoid that measures nearness, and `holes` is per sample."""

    def __init__(
        self, data: Data, search: Search, shape: Ellipsoid, holes: np.ndarray | None, tolerance: float, layers: int = 1
    ) -> None:
        self._origin, self._stretch = data.points.min(axis=1), shape.stretch(len(data.points))
        self._points, stretched = data.points, self._stretched(data.points.T)
        is_costly = layers * (data.variables.max() + 1) ** 2 >= _REGROUP_FROM
        self._places = stretched.astype(np.float32) if is_costly else None
        # Each variable is searched separately, but variables measured at the same places share one search.
        self._searches: list[tuple[int, np.ndarray, NeighbourFinder]] = []
        for variable in range(data.variables.max() + 1):
            rows = np.flatnonzero(data.variables == variable)
            samples = data.samples[rows]
            finder = next((found for _, seen, found in self._searches if np.array_equal(seen, samples)), None)
            if finder is None:
                sample_holes = None if holes is None else holes[samples]
                finder = NeighbourFinder(stretched[rows], search, sample_holes, tolerance)
            self._searches.append((int(rows[0]), samples, finder))
        # With a limit per hole, targets at different depths use different samples. So groups are made thin along the
        # holes, by stretching that axis before grouping.
        self._axis_weights = None
        if search.max_per_hole and holes is not None:
            spreads = spreads_along_holes(data.points.T, holes[data.samples]).sum(axis=1)
            self._axis_weights = np.where(spreads == spreads.max(), 8.0, 1.0)
        if search.max_samples:
            _check_size(sum(finder.most for *_, finder in self._searches))

    def find(self, points: np.ndarray, leave_out: LeaveOut | None) -> tuple[Groups, np.ndarray]:
        """The groups of (targets, dimensions) points, and (variables, targets) how many data each target uses."""
        stretched = self._stretched(points)
        reach = min(finder.typical_reach(stretched) for *_, finder in self._searches)
        if self._axis_weights is None:
            members = compact_groups(stretched, LARGEST_GROUP, _GROUP_RADIUS * reach)
        else:
            members = compact_groups(points * self._axis_weights, LARGEST_GROUP // 2, _GROUP_RADIUS * reach)
        found = {}
        for _, samples, finder in self._searches:
            if finder not in found:
                labels = leave_out and LeaveOut(leave_out.sample_labels[samples], leave_out.target_labels[members])
                found[finder] = finder.find(stretched.take(members, axis=0), labels)
        counts = np.empty((len(self._searches), len(points)), dtype=int)
        counts[:, members] = [found[finder].counts for *_, finder in self._searches]
        totals = counts.sum(axis=0)
        _check_size(totals.max())

        joined = Neighbourhoods(
            np.hstack([found[finder].samples + first for first, _, finder in self._searches]),
            np.hstack([found[finder].users for *_, finder in self._searches]),
            totals[members],
        )
        if self._places is not None and members.shape[1] > 2:
            members, joined = regrouped(members, joined, self._places)
        return _common_first(members, joined), counts

    def furthest(self, points: np.ndarray, leave_out: LeaveOut | None = None) -> np.ndarray:
        """The distance from (targets, dimensions) points to the furthest datum that each uses; NaN if it uses none."""
        distances = np.empty(len(points))
        for _, groups in self.find(points, leave_out)[0].pieces():
            targets, data = (
                np.tensordot(self._stretch.T, places - self._origin[:, None, None], 1)
                for places in (points.T[:, groups.members], self._points[:, groups.data])
            )
            squares = np.where(groups.is_used(), exact_squares(targets, data), np.nan)
            distances[groups.members] = np.sqrt(np.fmax.reduce(squares, axis=2))
        return distances

    def _stretched(self, points: np.ndarray) -> np.ndarray:
        """The points in coordinates where the search ellipsoid is a sphere.

        A matrix product may round a point differently according to its row, so the terms are added one by one.
        """
        axes = np.ascontiguousarray(points.T) - self._origin[:, None]
        return np.add.reduce([weights[:, None] * axis for weights, axis in zip(self._stretch, axes)]).T.copy()


def _common_first(members: np.ndarray, found: Neighbourhoods) -> Groups:
    is_common, is_unused = found.users == 2 ** members.shape[1] - 1, found.users == 0
    order = np.argsort(is_unused.view(np.int8) - is_common.view(np.int8), axis=1, kind="stable")
    order += np.arange(0, order.size, order.shape[1])[:, None]
    union = np.maximum(count_true(~is_unused), 1)
    samples, users = found.samples.take(order), found.users.take(order)
    return Groups(members, samples, users, count_true(is_common), union, found.counts)


def _check_size(neighbours: int) -> None:
    if neighbours > MAX_NEIGHBOURS:
        raise OreKrigeError(
            f"The search would use {neighbours:,} or more sample values in one estimate; the limit in a moving "
            f"neighbourhood is {MAX_NEIGHBOURS:,}. Lower `max_samples`. To use all the samples, set it to 0 and set "
            "no other limit on the search."
        )
