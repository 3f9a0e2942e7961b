"""The whole search of one problem: its passes in turn, and what they found for each target.

It can do without a variogram, so kriging and the check models use the same samples.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..models.ellipsoid import SPHERE
from ..models.model import Model, main_shape
from ..preparation.merging import same_place_tolerance
from ..runtime.cancellation import checkpoint
from ..runtime.log import OreKrigeError
from ..samples import Samples
from .data import Data, Usage
from .fading import Fading
from .grouping import TABLE_SIZE, Groups, GroupSearch
from .neighbours import LeaveOut
from .ranking import count_true
from .restriction import Restriction
from .search import Search

MAX_COKRIGED_VALUES = 6_000_000
"""Samples times variables. A run needs about 300 bytes for each."""


class Far(Enum):
    """What becomes of the samples that are far beyond the range."""

    KEEP = "keep"  # for a method with no local mean
    AS_SEARCHED = "as searched"  # they fade, unless the user chose them with an ellipsoid or by taking all the samples
    FADE = "fade"


class UsageTable(NamedTuple):
    """Which data some targets use."""

    targets: np.ndarray
    """The (groups, members) indices of the targets."""
    data: np.ndarray
    """The (groups, width) indices of the data."""
    is_used: np.ndarray
    """Whether each member uses each datum, shaped (groups, members, width)."""


@dataclass
class Selection:
    """The data of some targets.

    A target is in the groups of every pass up to its own, and perhaps twice in one. So whatever is computed from the
    groups or the tables must be stored in their order, and never added up.
    """

    points: np.ndarray
    """The (dimensions, targets) coordinates of the targets."""
    leave_out: LeaveOut | None
    usage: Usage
    groups: list[Groups]
    """The groups of each pass. The list is empty when every target uses all the data."""
    fading: Fading | None = None
    """What fades the far data, if they are to be faded."""


class Selector:
    """Searches the samples of each variable. `measured` is (samples, variables).

    The `model`'s anisotropy measures nearness when the search has no ellipsoid. The first variable decides whether a
    pass succeeds. `layers` is how many systems will be solved on each neighbourhood.
    """

    def __init__(
        self, samples: Samples, measured: np.ndarray, search: Search, model: Model | None, layers: int = 1
    ) -> None:
        for setting, is_set, off in (("max_per_hole", search.max_per_hole, 0), ("min_holes", search.min_holes > 1, 1)):
            if is_set and samples.holes is None:
                raise OreKrigeError(
                    f"`{setting}` needs the name of each sample's hole. Set `holes`, or set `{setting}` to {off}."
                )
        if (count := np.count_nonzero(measured)) > MAX_COKRIGED_VALUES:
            raise OreKrigeError(
                f"The run would hold {count:,} sample values; the limit is {MAX_COKRIGED_VALUES:,}. Use longer "
                "composites, fewer variables, or group the minor domains."
            )
        self._search, self._passes = search, search.each_pass()
        variables, rows = np.nonzero(measured.T)
        self.data = data = Data(samples.coordinates[rows].T.copy(), variables, rows, np.empty((1, len(rows), 0)))
        self._totals = np.bincount(variables)
        self._holes = None if samples.holes is None else samples.holes[rows]
        checkpoint()
        self.tolerance = same_place_tolerance(samples.coordinates)
        is_limited = search.ellipsoid or search.max_per_hole or search.max_per_sector
        self.is_moving = bool(is_limited or 0 < search.max_samples < self._totals.max())
        self._shape = SPHERE if model is None else main_shape(model)
        self._fading = None if model is None else Fading(samples, data, model, search, self.tolerance)
        self._searches = [
            GroupSearch(data, rules, rules.ellipsoid or self._shape, samples.holes, self.tolerance, layers)
            for rules in (self._passes if self.is_moving else ())
        ]

    def select(
        self,
        points: np.ndarray,
        leave_out: LeaveOut | None,
        describe: bool = False,
        passes: np.ndarray | None = None,
        far: Far = Far.KEEP,
    ) -> Selection:
        """Find the data of (targets, dimensions) points. With `describe` the usage has its holes and distances.

        Given (targets,) `passes` are used whatever they find. A target that fails every pass keeps the data of the
        last, since an estimator may need this system only as a guide to another.
        """
        usage = Usage.empty(len(self._totals), len(points))
        selection = Selection(points.T.copy(), leave_out, usage, [])
        needs_holes = self._holes is not None and (describe or self._search.min_holes > 1)
        pending = np.arange(len(points))
        for number, rules in enumerate(self._passes, start=1):
            if self.is_moving:
                self._search_pass(self._searches[number - 1], points, pending, selection, needs_holes)
            else:
                self._count_all(selection, needs_holes)
            if passes is None:
                succeeds = (usage.counts[0] >= rules.min_samples) & ~(usage.holes < rules.min_holes)
            else:
                succeeds = passes == number
            usage.passes[pending[succeeds[pending]]] = number
            pending = pending[~succeeds[pending]]
            if len(pending) == 0:
                break
            if number < len(self._passes):
                # A group whose members all go on to the next pass need not be solved.
                groups = selection.groups[-1]
                selection.groups[-1] = groups.take(succeeds[groups.members].any(axis=1))
        if self._search.has_passes:
            usage.counts[:, pending] = 0
        if describe:
            usage.distances[:] = self._nearest_search.furthest(points, leave_out)
        if far is not Far.KEEP:
            self._treat_far_samples(selection, far)
        return selection

    def restriction(self, cut_columns: np.ndarray) -> Restriction | None:
        """The search's restriction of high grades, if it has one, for (layers, data, restricted) cut values."""
        distance = self._search.restrict_distance
        return None if distance is None else Restriction(distance + self.tolerance, cut_columns)

    def is_restricted(self, selection: Selection, restriction: Restriction, is_high: np.ndarray) -> np.ndarray:
        """Whether each target uses one of the (data,) that are high from beyond the restriction's distance."""
        is_restricted = np.zeros(selection.points.shape[1], dtype=bool)
        for targets, data, is_used in self.tables(selection):
            is_far = restriction.is_far(selection.points[:, targets], self.data.points[:, data])
            is_restricted[targets] = (is_used & is_far & is_high[data][:, None]).any(axis=2)
        return is_restricted

    def tables(self, selection: Selection) -> Iterator[UsageTable]:
        """The selection in pieces that fit in the processor's cache."""
        for groups in selection.groups:
            for _, some in groups.pieces():
                yield UsageTable(some.members, some.data, some.is_used())
        if self.is_moving:
            return
        count, leave_out = selection.points.shape[1], selection.leave_out
        data = np.arange(len(self.data.samples))
        step = max(TABLE_SIZE // len(data), 1)
        for start in range(0, count, step):
            checkpoint()
            targets = np.arange(start, min(start + step, count))
            is_used = np.ones((len(targets), len(data)), dtype=bool)
            if leave_out is not None:
                is_used = leave_out.target_labels[targets, None] != leave_out.sample_labels[self.data.samples]
            yield UsageTable(targets[None], data[None], is_used[None])

    def _treat_far_samples(self, selection: Selection, far: Far) -> None:
        """Have the far samples faded, or else note in the usage how the user could get rid of them."""
        is_few = not self.is_moving and self._totals.max() <= Search.max_samples
        if is_few or self._fading is None or not self._fading.can_act:
            return
        if far is Far.AS_SEARCHED and self._search.ellipsoid:
            selection.usage.far_cures.add("make `search` smaller, or clear it")
        elif far is Far.AS_SEARCHED and not self.is_moving:
            selection.usage.far_cures.add(f"set `max_samples` to {Search.max_samples}")
        else:
            selection.fading = self._fading
            if not self.is_moving:
                selection.groups.append(self._default_search.find(selection.points.T, selection.leave_out)[0])

    def _search_pass(
        self, search: GroupSearch, points: np.ndarray, rows: np.ndarray, selection: Selection, needs_holes: bool
    ) -> None:
        """Add the groups of the targets in `rows` to the selection, and count what they use."""
        leave_out = selection.leave_out and selection.leave_out.take(rows)
        groups, selection.usage.counts[:, rows] = search.find(points.take(rows, axis=0), leave_out)
        selection.groups.append(groups := groups._replace(members=rows.take(groups.members)))
        if needs_holes and self._holes is not None:
            users = groups.users * (groups.data < self._totals[0])
            selection.usage.holes[groups.members] = _count_holes(self._holes[groups.data], users, groups.members)

    def _count_all(self, selection: Selection, needs_holes: bool) -> None:
        """Count the data and the holes of targets that use all the samples but those left out."""
        usage, leave_out = selection.usage, selection.leave_out
        usage.counts[:] = self._totals[:, None]
        if leave_out is not None:
            labels = leave_out.sample_labels[self.data.samples]
            for variable, counts in enumerate(usage.counts):
                counts -= _occurrences(leave_out.target_labels, labels[self.data.variables == variable])
        if not needs_holes or self._holes is None:
            return
        _, firsts, holes = np.unique(self._holes[: self._totals[0]], return_index=True, return_inverse=True)
        usage.holes[:] = len(firsts)
        if leave_out is not None:
            # A hole is lost only if all its samples have the target's label.
            has_one_label = np.bincount(holes, labels[: len(holes)] != labels[firsts][holes]) == 0
            usage.holes[:] -= _occurrences(leave_out.target_labels, labels[firsts[has_one_label]])

    @cached_property
    def _nearest_search(self) -> GroupSearch:
        """The search for the first variable's nearest sample in a straight line, whatever the other rules are."""
        return GroupSearch(self.data.of_variable(0), Search(max_samples=1), SPHERE, None, self.tolerance)

    @cached_property
    def _default_search(self) -> GroupSearch:
        return GroupSearch(self.data, Search(), self._shape, None, self.tolerance)


def _count_holes(holes: np.ndarray, users: np.ndarray, members: np.ndarray) -> np.ndarray:
    """How many holes each of the (groups, members) uses, from the hole and users of the (groups, width) data."""
    order = np.argsort(holes, axis=1)
    holes, users = np.take_along_axis(holes, order, axis=1), np.take_along_axis(users, order, axis=1)
    starts = np.flatnonzero(np.c_[np.ones(len(holes), dtype=bool), holes[:, 1:] != holes[:, :-1]])
    users_of_holes = np.zeros(users.shape, dtype=np.uint32)
    users_of_holes.put(starts, np.bitwise_or.reduceat(users.ravel(), starts))
    return np.column_stack([count_true(users_of_holes & np.uint32(1 << bit) > 0) for bit in range(members.shape[1])])


def _occurrences(wanted: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """How often each wanted label is among the `labels`."""
    ordered = np.sort(labels)
    return np.searchsorted(ordered, wanted, side="right") - np.searchsorted(ordered, wanted)
