"""Kriging in a moving neighbourhood: each target is estimated from the data near it.

Nearby targets use nearly the same data. `grouping` finds such groups, this module sorts them into batches that fit in
memory, and `elimination` solves each batch.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy

import numpy as np

from .covariance import Covariance, Support
from .data import Data, Products
from .elimination import solve_batch
from .grouping import Groups
from .layers import Layers, Powers
from .many_columns import krige_groups
from .restriction import Restriction
from .selection import Selection

# Numbers held at once: enough that threads seldom wait for the interpreter, and few enough for the processor's cache.
_TARGET_BATCH = 1_600_000
_COMPLEMENTS = 6_000_000


class MovingSolver:
    """Solves moving neighbourhoods. The layers are the powers of the `covariance`, unless others are given."""

    def __init__(self, data: Data, covariance: Covariance, layers: Layers | None = None) -> None:
        self._data, self._covariance, self._layers = data, covariance, layers or Powers(covariance)

    def with_columns(self, columns: np.ndarray) -> MovingSolver:
        """The same solver, for other (layers, data, columns) right-hand sides."""
        loaded = copy(self)
        loaded._data = self._data._replace(columns=columns)
        return loaded

    def products(
        self, selection: Selection, support: Support, restriction: Restriction | None, variance: bool
    ) -> Products:
        """The products of each target. `variance` is ignored, because here it costs nothing extra."""
        layers, _, columns = self._data.columns.shape
        sides, count = len(support.variables) + columns, selection.points.shape[1]
        result = Products(np.empty((layers, sides, sides, count)), selection.usage, np.zeros(count, dtype=bool))
        points, restricted = selection.points, restriction.column_count if restriction else 0
        for groups in selection.groups:
            parts = selection.fading.split(groups, points) if selection.fading else (groups,)
            for part, fading in zip(parts, (None, selection.fading)):
                if fading and len(part.members) and result.faded is None:
                    result = result._replace(faded=np.zeros(result.gram.shape))
                for batch, common in self._batches(part, support, restricted):
                    solve_batch(self._data, self._layers, batch, common, points, support, restriction, fading, result)
        return result

    def simple_estimates(self, selection: Selection, offsets: np.ndarray | None) -> np.ndarray:
        shape = (selection.points.shape[1], 1 if offsets is None else len(offsets), self._data.columns.shape[2])
        estimates = np.zeros(shape)
        for groups in selection.groups:
            krige_groups(self._data, self._covariance, groups, selection.points, offsets, estimates)
        return estimates

    def _batches(self, groups: Groups, support: Support, restricted: int) -> Iterator[tuple[Groups, int]]:
        """Batches of similar groups, and how many common data to eliminate in each.

        All the matrices of a batch are padded to the size of its largest, so similar sizes waste the least.
        """
        layers, _, columns = self._data.columns.shape
        size, estimated = groups.members.shape[1], len(support.variables)
        most_data = groups.counts.max(axis=1)
        # Eliminating only a few data first costs more than it saves.
        commons = np.where(groups.common * 5 < most_data, 0, groups.common)
        order = np.lexsort((groups.union, commons))
        while len(order):
            common = commons[order[0]]
            ahead = order[: _TARGET_BATCH // (size * (most_data[order[0]] - common + estimated + columns) ** 2) + 1]
            target_order = np.maximum.accumulate(most_data[ahead]) - common + estimated + columns
            group_order = (
                np.maximum.accumulate(groups.union[ahead]) - common + size * (estimated + restricted) + columns
            )
            # Several layers are made from a few matrices of all the group's data, which are kept meanwhile.
            held = group_order**2 + (layers > 1) * 3 * (group_order + common) ** 2
            load = np.maximum(size * target_order**2 / _TARGET_BATCH, held / _COMPLEMENTS)
            batch, order = np.split(order, [max(np.count_nonzero(load * np.arange(1, len(load) + 1) <= 1), 1)])
            yield groups.take(batch[np.argsort(groups.union[batch], kind="stable")]), int(common)
