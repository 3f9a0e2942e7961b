"""The shared elimination: solving the kriging systems of a group of nearby targets together.

Each target needs x' C⁻¹ y for some right-hand sides x and y. Split its data into those common to the whole group (c)
and its separate ones (s). With the Schur complement S = Css − Csc Ccc⁻¹ Ccs, and u = xs − Csc Ccc⁻¹ xc, and v likewise
for y,

    x' C⁻¹ y = xc' Ccc⁻¹ yc + u' S⁻¹ v.

Step 1 factors Ccc once for the group, and computes S, u, v and the first term for all the members at once. In step 2
each target takes its rows of the result and factors only its small S. This is block Gaussian elimination, so it is
exact (Golub and Van Loan, Matrix Computations). docs/architecture.md has a worked example.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable, NamedTuple

import numpy as np

from ..runtime.cancellation import checkpoint, row_batches
from .cholesky import diagonal_of, eliminate, outer_products, whiten_bordered, whitening
from .covariance import Support
from .data import Data, Products
from .fading import Fading
from .grouping import Groups
from .layers import Layers
from .neighbours import used_by_members
from .restriction import Restriction

_GROUP_CHUNK = 800_000
"""Covariances computed at once: enough that threads seldom wait for the interpreter, and few enough for the cache."""
_LAPACK_FROM = 56
"""The number of separate data from which a LAPACK call for each target is faster than `eliminate`."""
_MOST_IN_STEP_2 = 4_000_000
"""The most numbers in the targets' own systems at once. With a very large search, even one group has more."""


class _Chunk(NamedTuple):
    """Some groups of a batch, whose matrices have one size."""

    data: np.ndarray
    """The (groups, union) indices of the groups' data."""
    matrices: Iterator[np.ndarray]
    """The (groups, rows, union) covariances of each layer, with spare rows at the end for the data's columns."""
    is_far: np.ndarray
    """Which data are restricted for which targets."""


def solve_batch(
    data: Data,
    layers: Layers,
    batch: Groups,
    common: int,
    points: np.ndarray,
    support: Support,
    restriction: Restriction | None,
    fading: Fading | None,
    result: Products,
) -> None:
    """Fill in `result` for groups that each have at least `common` common data and are sorted by `union`.

    `points` is (dimensions, targets). No common datum may be one that `fading` fades.
    """
    columns, (count, size) = data.columns.shape[2], batch.members.shape
    estimated, restricted = len(support.variables), restriction.column_count if restriction else 0

    # A complement has rows for the group's other data, its targets, the data's columns, and one row of zeros that
    # pads small neighbourhoods. A restricted column has a row for each target. All the complements lie end to end in
    # one array.
    step = max(_GROUP_CHUNK // (int(batch.union[-1]) * (int(batch.union[-1]) + size * estimated)), 1)
    others = batch.union[np.minimum(np.arange(count) // step * step + step, count) - 1] - common
    orders = others + size * (estimated + restricted) + columns - restricted + 1
    starts = np.r_[0, np.cumsum(orders**2)]
    complements = np.empty(starts[-1])
    pieces = [slice(first, min(first + step, count)) for first in range(0, count, step)]
    chunks = [_chunk(data, layers, batch.take(piece), points, support, restriction) for piece in pieces]

    rows, is_padding = _rows_of_targets(batch, common, others, estimated, columns, restricted)
    offsets = rows * np.repeat(orders, size) + np.repeat(starts[:-1], size)
    targets, singular = batch.members.ravel(), np.zeros((count, size), dtype=bool)
    noisy = fading and _noise_of_separate(fading, batch, points, common + rows[: len(is_padding)], is_padding)
    for layer, gram in enumerate(result.gram):
        for piece, chunk in zip(pieces, chunks):
            checkpoint()
            matrix = _with_columns(next(chunk.matrices), chunk, data, layer, restriction)
            complement = complements[starts[piece.start] : starts[piece.stop]]
            singular[piece] |= _eliminate_common(matrix, common, complement)[:, None]
        checkpoint()
        if noisy:
            gram[..., targets], faded, left_out = _eliminate_faded(complements, offsets, rows, is_padding, noisy)
        else:
            gram[..., targets], left_out = _eliminate_separate(complements, offsets, rows, is_padding)
        if result.faded is not None:
            result.faded[layer][..., targets] = faded if noisy else 0.0
        singular |= left_out.reshape(count, size)
    result.singular[targets] = singular.ravel()


def _chunk(
    data: Data, layers: Layers, groups: Groups, targets: np.ndarray, support: Support, restriction: Restriction | None
) -> _Chunk:
    checkpoint()
    count, _, columns = data.columns.shape
    union = groups.union[-1]
    indices = np.ascontiguousarray(groups.data[:, :union])
    points, variables = data.points.take(indices, axis=1), data.variables.take(indices)
    centres, restricted = targets.take(groups.members, axis=1), restriction.column_count if restriction else 0
    is_far = restriction.is_far(centres, points) if restriction else np.empty(0)
    groups.spread_padding(points, layers.range)
    spare_rows = centres.shape[2] * restricted + columns - restricted + 1
    return _Chunk(indices, layers.stacked(count, points, variables, centres, support, spare_rows), is_far)


def _with_columns(
    matrix: np.ndarray, chunk: _Chunk, data: Data, layer: int, restriction: Restriction | None
) -> np.ndarray:
    """The matrix with its spare rows filled in: each target's restricted columns, the other columns, and zeros."""
    restricted = restriction.column_count if restriction else 0
    shared_rows = data.columns.shape[2] - restricted + 1
    if restriction:
        of_targets = restriction.columns_of_targets(data.columns, layer, chunk.data, chunk.is_far)
        of_targets = of_targets.reshape(len(matrix), -1, matrix.shape[2])
        matrix[:, -of_targets.shape[1] - shared_rows : -shared_rows] = of_targets
    matrix[:, -shared_rows:-1] = data.columns[layer].take(chunk.data, axis=0)[..., restricted:].swapaxes(1, 2)
    matrix[:, -1] = 0.0
    return matrix


def _eliminate_common(matrix: np.ndarray, common: int, out: np.ndarray) -> np.ndarray:
    """Step 1: write the Schur complements of (groups, rows, union) matrices to `out`. Returns which are singular."""
    count, order, union = matrix.shape
    complement = out.reshape(count, order - common, -1)
    if common == 0:
        complement[..., :union], complement[..., union:] = matrix, 0.0
        return np.zeros(count, dtype=bool)
    inverse, singular = whitening(matrix[:, :common, :common])
    whitened = matrix[:, common:, :common] @ inverse
    np.matmul(-whitened, whitened.swapaxes(1, 2), out=complement)
    complement[..., : union - common] += matrix[:, common:, common:]
    return singular


def _rows_of_targets(
    batch: Groups, common: int, others: np.ndarray, estimated: int, columns: int, restricted: int
) -> tuple[np.ndarray, np.ndarray]:
    """The (rows, targets) rows of its group's complement that each target needs: separate data, then its sides.

    Also returns (separate data, targets) which of them are padding.
    """
    count, size = batch.members.shape
    separate = int(batch.counts.max()) - common
    width, lacking = int(others[-1]), separate + common - batch.counts
    uses = used_by_members(batch.users[:, common : common + width], size)
    if lacking.any():
        uses = np.concatenate([uses, np.arange(lacking.max()) < lacking[..., None]], axis=2)
    rows = np.empty((separate + estimated + columns, count * size), dtype=np.intp)
    rows[:separate] = (
        np.flatnonzero(uses).reshape(count * size, separate) - uses.shape[2] * np.arange(count * size)[:, None]
    ).T
    first_target = np.repeat(others, size)
    first_shared = first_target + size * (estimated + restricted)
    is_padding = rows[:separate] >= width
    np.copyto(rows[:separate], first_shared + columns - restricted, where=is_padding)
    member, sides = np.tile(np.arange(size), count), rows[separate:]
    sides[:estimated] = first_target + member * estimated + np.arange(estimated)[:, None]
    first_restricted = first_target + size * estimated + member * restricted
    sides[estimated : estimated + restricted] = first_restricted + np.arange(restricted)[:, None]
    sides[estimated + restricted :] = first_shared + np.arange(columns - restricted)[:, None]
    return rows, is_padding


def _eliminate_separate(
    complements: np.ndarray, offsets: np.ndarray, rows: np.ndarray, is_padding: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Step 2: the (sides, sides, targets) products, and which targets are singular.

    Entry (i, j) of a target's system is at `offsets[i] + rows[j]` in `complements`. Padding gets 1 on the diagonal and
    0 elsewhere, so it adds nothing.
    """
    separate = len(is_padding)
    if separate < _LAPACK_FROM:
        # Only the lower triangle is needed, but for the corner of the sides. It is gathered a row at a time.
        systems = np.empty((len(rows), *rows.shape))
        for row, offset in enumerate(offsets):
            width = row + 1 if row < separate else len(rows)
            complements.take(rows[:width] + offset, mode="wrap", out=systems[row, :width])
        np.einsum("iib->ib", systems)[:separate] += is_padding
        whitened, left_out = eliminate(systems, separate)
        return outer_products(whitened) - systems[separate:, separate:], left_out.any(axis=0)
    if rows.shape[1] > 1 and rows.size * len(rows) > _MOST_IN_STEP_2:
        halves = zip(*(np.array_split(table, 2, axis=1) for table in (offsets, rows, is_padding)))
        products, flags = zip(*(_eliminate_separate(complements, *half) for half in halves))
        return np.concatenate(products, axis=2), np.concatenate(flags)
    checkpoint()
    systems = complements.take(offsets.T.copy()[:, :, None] + rows.T.copy()[:, None], mode="wrap")
    diagonal_of(systems)[:, :separate] += is_padding.T
    from_common = systems[:, separate:, separate:].copy()
    whitened, singular = whiten_bordered(systems, separate)
    return np.einsum("bik,bjk->ijb", whitened, whitened) - np.moveaxis(from_common, 0, -1), singular


def _noise_of_separate(
    fading: Fading, batch: Groups, points: np.ndarray, places: np.ndarray, is_padding: np.ndarray
) -> Callable[[slice], np.ndarray]:
    """A function that gives the covariances of the errors of some targets' separate data.

    `places` are the (separate data, targets) columns of those data in `batch.data`.
    """
    places = np.where(is_padding, 0, places).T.reshape(*batch.members.shape, -1)
    noise = np.take_along_axis(fading.noise(batch.trimmed(), points), places, axis=2).reshape(-1, len(is_padding))
    data = np.take_along_axis(batch.data[:, None], places, axis=2).reshape(noise.shape)
    noise[is_padding.T] = 0.0
    return lambda targets: fading.covariances(noise[targets], data[targets])


def _eliminate_faded(
    complements: np.ndarray,
    offsets: np.ndarray,
    rows: np.ndarray,
    is_padding: np.ndarray,
    noise_of: Callable[[slice], np.ndarray],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Step 2 with errors on the separate data: `Products.gram`, `Products.faded`, and which targets are singular."""
    separate, count = is_padding.shape
    gram, faded = np.empty((2, count, len(rows) - separate, len(rows) - separate))
    singular = np.empty(count, dtype=bool)
    for some in row_batches(count, max(_GROUP_CHUNK // (4 * len(rows) ** 2), 1)):
        systems = complements.take(offsets.T[some, :, None] + rows.T[some, None], mode="wrap")
        noise = noise_of(some)
        among = systems[:, :separate, :separate] + noise
        diagonal_of(among)[:] += is_padding.T[some]
        inverse, singular[some] = whitening(among)
        whitened = systems[:, separate:, :separate] @ inverse
        weights = inverse @ whitened.swapaxes(1, 2)
        gram[some] = whitened @ whitened.swapaxes(1, 2) - systems[:, separate:, separate:]
        faded[some] = weights.swapaxes(1, 2) @ noise @ weights
    return np.moveaxis(gram, 0, -1), np.moveaxis(faded, 0, -1), singular
