"""Grouping the targets again, once the search has shown which data each one uses.

The search needs groups that are compact in space. The solver needs groups whose members use the same data, and between
drillholes that is not the same thing. Two blocks side by side can use different holes, while blocks far apart use the
same piece of one hole. So each target is placed at the centroid of its data, and the groups are made compact there.

The grouping changes the time that the solver takes, and never its answer.
"""

from __future__ import annotations

import numpy as np

from ..runtime.cancellation import checkpoint
from ..runtime.groups import compact_groups
from .neighbours import LARGEST_GROUP, Neighbourhoods, used_by_members
from .ragged import RaggedLists
from .ranking import count_true

_ENTRIES = 4_000_000
"""The most entries of the table of targets by data that are held at once."""
_MEMBER_BITS = (LARGEST_GROUP - 1).bit_length()


def regrouped(members: np.ndarray, found: Neighbourhoods, points: np.ndarray) -> tuple[np.ndarray, Neighbourhoods]:
    """Regroup (groups, targets) `compact_groups` into as many of the same size. `points` is (data, dimensions)."""
    count, size = members.shape
    # A run of groups whose length is a power of two is a compact box, and halves evenly into groups again.
    step = min(2 ** (_ENTRIES // (size * found.samples.shape[1]) // 2).bit_length(), count)
    order, data, users = np.empty_like(members), RaggedLists(count), RaggedLists(count)
    for start in range(0, count, step):
        checkpoint()
        rows = np.arange(start, start + step)
        lists, centroids = _of_each_target(Neighbourhoods(*(array[rows] for array in found)), points)
        alike = compact_groups(centroids, size)
        order[rows] = alike + start * size
        lengths, shared, bits = _of_each_group(lists.take(alike, axis=0), len(points))
        data.put(rows, lengths, shared)
        users.put(rows, lengths, bits)
    return members.take(order), Neighbourhoods.from_lists(data, users, found.counts.take(order))


def _of_each_target(found: Neighbourhoods, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (targets, most data) data used, padded with `len(points)`; and their (targets, dimensions) centroids."""
    is_used = used_by_members(found.users, found.counts.shape[1])
    counts = found.counts.reshape(-1, 1)
    sums = is_used.astype(points.dtype) @ points.take(found.samples, axis=0)
    # 32-bit numbers sort several times faster.
    key_type = np.int32 if len(points) << _MEMBER_BITS < 2**31 else np.int64
    lists = np.full((len(counts), max(counts.max(), 1)), len(points), dtype=key_type)
    offered = np.broadcast_to(found.samples.astype(key_type)[:, None], is_used.shape)
    lists[np.arange(lists.shape[1]) < counts] = offered[is_used]
    return lists, sums.reshape(len(counts), -1) / np.maximum(counts, 1).astype(points.dtype)


def _of_each_group(lists: np.ndarray, padding: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How many data each group of (groups, targets, data) lists uses; and those data and their users, end to end.

    A key has the datum in its high bits and the member in its low ones, so sorting brings a datum's users together.
    """
    count, size, _ = lists.shape
    keys = (lists << _MEMBER_BITS | np.arange(size, dtype=lists.dtype)[:, None]).reshape(count, -1)
    keys.sort(axis=1)
    data = keys >> _MEMBER_BITS
    is_first = np.ones(keys.shape, dtype=bool)
    is_first[:, 1:] = data[:, 1:] != data[:, :-1]
    firsts = np.flatnonzero(is_first)
    users = np.bitwise_or.reduceat(np.uint32(1) << (keys & LARGEST_GROUP - 1).astype(np.uint32).ravel(), firsts)
    distinct = data.take(firsts).astype(int)
    is_real = distinct != padding
    return count_true(is_first) - (data[:, -1] == padding), distinct[is_real], users[is_real]
