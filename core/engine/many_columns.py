"""Simple kriging of many columns of values at once, as conditioning a simulation needs.

`elimination` gives the product of every pair of right-hand sides, so its cost grows with the square of the columns.
Here the weights are found once and then applied to all the columns. The groups of targets share their work in the same
way: with the data split into common (c) and separate (s) ones, and the target's covariances x,

    ws = S⁻¹ (xs − Csc Ccc⁻¹ xc)        wc = Ccc⁻¹ (xc − Ccs ws)        S = Css − Csc Ccc⁻¹ Ccs.

Each point of a block gets its own weights, on the samples that were found for the block's centre.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..runtime.cancellation import row_batches
from .cholesky import diagonal_of, whitening
from .covariance import Covariance
from .data import Data
from .grouping import Groups
from .neighbours import used_by_members

_CHUNK = 400_000
"""Numbers held at once; few enough for the processor's cache."""
_MOST_COVARIANCES = 2_000_000
_NOISE = 1e-6
"""The rounding noise that the columns are taken to have, as a share of the sill, so that no system is singular."""


def krige_groups(
    data: Data, covariance: Covariance, groups: Groups, points: np.ndarray, offsets: np.ndarray | None, out: np.ndarray
) -> None:
    """Fill in the groups' rows of (targets, points of a target, columns) `out`. `points` is (dimensions, targets)."""
    for chunk in _chunks(groups, *out.shape[1:]):
        indices, centres = chunk.data[:, : chunk.union.max()], points[:, chunk.members]
        columns = data.columns[0].take(indices, axis=0)
        for piece, some_offsets in offsets_in_pieces(offsets, chunk.members.size * indices.shape[1]):
            weights = _weights(covariance, chunk, data.points.take(indices, axis=1), centres, some_offsets)
            out[chunk.members, piece] = (weights @ columns).reshape(*chunk.members.shape, -1, out.shape[2])


def offsets_in_pieces(
    offsets: np.ndarray | None, covariances_per_point: int
) -> Iterator[tuple[slice, np.ndarray | None]]:
    """The points of a block, a few at a time, so that a fine block with a large search still fits in memory."""
    step = max(_MOST_COVARIANCES // covariances_per_point, 1)
    for piece in row_batches(1 if offsets is None else len(offsets), step):
        yield piece, None if offsets is None else offsets[piece]


def point_covariances(
    covariance: Covariance, centres: np.ndarray, offsets: np.ndarray | None, places: np.ndarray
) -> np.ndarray:
    """The (batch, targets × points, data) covariances for (dimensions, batch, count) places. Blocks lack a nugget."""
    if offsets is not None:
        centres = (centres[..., None] + offsets.T[:, None, None]).reshape(*centres.shape[:2], -1)
    has_nugget = offsets is None
    return covariance.between(centres, _first_variable(centres), places, _first_variable(places), nugget=has_nugget)


def _first_variable(points: np.ndarray) -> np.ndarray:
    return np.zeros(points.shape[1:], dtype=int)


def _chunks(groups: Groups, points: int, columns: int) -> Iterator[Groups]:
    """Chunks of similar groups, since all the matrices of a chunk are padded to the size of its largest."""
    size, order = groups.members.shape[1], np.lexsort((groups.union, groups.common))
    union, separate = groups.union[order], (groups.counts.max(axis=1) - groups.common)[order]
    loads = np.cumsum(union**2 + size * (separate**2 + points * (union + columns)))
    for rows in np.split(order, np.flatnonzero(np.diff(loads // _CHUNK)) + 1):
        if len(rows):
            yield groups.take(rows)


def _weights(
    covariance: Covariance, groups: Groups, places: np.ndarray, centres: np.ndarray, offsets: np.ndarray | None
) -> np.ndarray:
    """The (groups, members × points, data) weights, from (dimensions, groups, count) places of data and members."""
    common = int(groups.common.min())
    groups.spread_padding(places, covariance.range)
    variables = _first_variable(places)
    among = covariance.between(places, variables, places, variables, square=True)
    diagonal_of(among)[:] += _NOISE
    sides = point_covariances(covariance, centres, offsets, places)
    if common == 0:
        return _separate_weights(groups, 0, among, sides)

    inverse = whitening(among[:, :common, :common])[0]
    others, targets = among[:, common:, :common] @ inverse, sides[..., :common] @ inverse
    complement = among[:, common:, common:] - others @ others.swapaxes(1, 2)
    separate = _separate_weights(groups, common, complement, sides[..., common:] - targets @ others.swapaxes(1, 2))
    return np.concatenate([(targets - separate @ others) @ inverse.swapaxes(1, 2), separate], axis=2)


def _separate_weights(groups: Groups, common: int, complement: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Solve each member's rows of its group's complement. The result is like `sides`, with 0 for data not used."""
    (count, size), width = groups.members.shape, complement.shape[1]
    most = int(groups.counts.max()) - common
    if most == 0:
        return np.zeros(sides.shape)
    uses = used_by_members(groups.users[:, common : common + width], size)
    # A member with fewer data than the rest takes some that it does not use, and its system then ignores them.
    rows = np.argsort(~uses, axis=2, kind="stable")[..., :most]
    is_used = np.arange(most) < (groups.counts - common)[..., None]
    starts = (rows + np.arange(count)[:, None, None] * width) * width
    systems = complement.take(starts[..., None] + rows[..., None, :], mode="wrap")
    points = sides.shape[1] // size
    positions = rows[..., None] + width * np.arange(count * size * points).reshape(count, size, 1, points)
    used_sides = sides.take(positions)
    if not is_used.all():
        systems = np.where(is_used[..., None] & is_used[..., None, :], systems, np.eye(most))
        used_sides *= is_used[..., None]
    weights = np.zeros(sides.shape)
    weights.put(positions, np.linalg.solve(systems, used_sides))
    return weights
