"""Experimental variograms on regular lags: omnidirectional, directional and down-hole."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ..arithmetic import ratio
from ..engine.covariance import squared_distances
from ..models.ellipsoid import Ellipsoid
from ..preparation.ordering import shuffled
from ..runtime.cancellation import checkpoint
from ..runtime.log import OreKrigeError
from ..runtime.tiling import compact_pieces, run_tiles
from .lags import measured_apart
from .measures import BLENDED, CORRELOGRAM, SCALED, ScaledMeasure, pair_statistics
from .steady import PairMeasure, nugget_down_holes

MOST_PAIRED = 20_000
"""The most samples that are paired. A random choice of this many gives millions of pairs in a lag."""
MAX_LAGS = 500

_SAMPLES_PER_PIECE = 160
_PAIRS_PER_CHUNK = 120_000
_BIN_COPIES = 4
_MOST_HOLE_AXES = 150


@dataclass(frozen=True)
class Direction:
    """Pairs within `tolerance` degrees of an axis and, if set, within `bandwidth` of it. No azimuth takes all pairs."""

    azimuth: float | None = None
    dip: float = 0.0
    tolerance: float = 22.5
    bandwidth: float | None = None

    @classmethod
    def along(cls, axis: np.ndarray, tolerance: float = 22.5, bandwidth: float | None = None) -> Direction:
        """The direction of a unit vector in 2D or 3D."""
        east, north, up = np.r_[axis, 0.0][:3] * (-1 if len(axis) == 3 and axis[2] > 1e-9 else 1)
        azimuth = round(float(np.degrees(np.arctan2(east, north))), 6) % (360 if abs(up) > 1e-9 else 180)
        return cls(azimuth, round(float(np.degrees(np.arcsin(max(up, -1.0)))), 6) + 0.0, tolerance, bandwidth)

    def axis(self, dimensions: int) -> np.ndarray:
        angles = [self.azimuth or 0.0, self.dip if dimensions == 3 else 0.0]
        return Ellipsoid([1, 1, 1], angles).rotation(3)[0, :dimensions]


class VariogramCurve(NamedTuple):
    """One measure of two variables (or of one with itself) by lag. Empty lags hold NaN."""

    direction: Direction | None
    """The direction of the pairs, or None for down the holes."""
    first: int
    second: int
    measure: str
    edges: np.ndarray
    """The edges of the lags. A lag takes the pairs with one edge < distance <= the next."""
    pairs: np.ndarray
    distances: np.ndarray
    values: np.ndarray
    """The measure. One of `SCALED` is in the units of the variogram."""
    hole_axes: np.ndarray | None = None
    """Unit vectors along an even sample of the pairs, one a row, for a curve down the holes."""
    scale: float = 1.0
    """What the measure was multiplied by."""
    plain: np.ndarray | None = None
    """The variogram of the same pairs, if the measure is `BLENDED`."""

    def unscaled(self, heights: np.ndarray) -> np.ndarray:
        """Heights like `values`, as the measure is usually defined. For the correlogram they become correlations."""
        return 1 - heights / self.scale if self.measure == CORRELOGRAM else heights / self.scale

    def as_plain(self) -> VariogramCurve:
        """The plain variogram behind a blended one. Any other curve stays as it is."""
        return self if self.plain is None else self._replace(measure="variogram", values=self.plain, plain=None)


def experimental_curves(
    coordinates: np.ndarray,
    values: np.ndarray,
    lag: float,
    lags: int,
    directions: Sequence[Direction] = (Direction(),),
    measure: str = "variogram",
    most_samples: int = MOST_PAIRED,
) -> list[VariogramCurve]:
    """The experimental curves of `values`, which has a column per variable and NaN where not measured.

    Variables never measured together get a cross-covariance; madograms and rodograms have no cross form, and a
    `SCALED` measure has the cross variogram. Of each variable `most_samples` are drawn at random.
    """
    kept = np.arange(len(coordinates))
    if len(coordinates) > most_samples:
        # Drawn for each variable, so that a rarely measured one keeps its samples.
        order = shuffled(coordinates)
        kept = np.unique(np.concatenate([order[~np.isnan(column[order])][:most_samples] for column in values.T]))
    pieces = compact_pieces(coordinates[kept], _SAMPLES_PER_PIECE)
    rows, ends = kept[np.concatenate(pieces)], np.cumsum([len(piece) for piece in pieces])
    pair_sums = _PairSums(coordinates, values, rows, lag, lags, directions, measure)
    tiles = ((None, (int(end - len(piece)), int(end))) for piece, end in zip(pieces, ends))
    return pair_sums.curves(sum(sums for _, sums in run_tiles(pair_sums.from_piece, tiles)), directions)


def down_hole_curves(
    coordinates: np.ndarray,
    values: np.ndarray,
    holes: np.ndarray,
    lag: float,
    lags: int,
    measure: str = "variogram",
    rows: np.ndarray | slice = slice(None),
) -> list[VariogramCurve]:
    """The experimental curves of the pairs within each hole, which show the nugget best. Only `rows` are paired."""
    pair_sums = _PairSums(coordinates, values, rows, lag, lags, [Direction()], measure)
    coordinates, holes = coordinates[rows], holes[rows]
    total, steps = pair_sums.zeros(), []
    for first, second in _pairs_in_holes(coordinates, holes, lag * lags):
        total += pair_sums.from_pairs(first, second)
        steps.append(coordinates[_thinned(first)] - coordinates[_thinned(second)])
    vectors = _thinned(np.concatenate(steps))
    vectors = vectors[vectors.any(axis=1)]
    axes = vectors / np.linalg.norm(vectors, axis=1, keepdims=True) if len(vectors) else None
    return [curve._replace(hole_axes=axes) for curve in pair_sums.curves(total, [None])]


def _thinned(rows: np.ndarray) -> np.ndarray:
    return rows[:: len(rows) // _MOST_HOLE_AXES + 1]


def _pairs_in_holes(
    coordinates: np.ndarray, holes: np.ndarray, reach: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    # A fourth coordinate sets the holes further apart than any lag.
    separated = np.c_[coordinates - coordinates.min(axis=0), np.unique(holes, return_inverse=True)[1] * 2.0 * reach]
    order = np.argsort(holes, kind="stable")
    cuts = np.searchsorted(holes[order], holes[order][::2_000])
    for rows in np.split(order, np.unique(cuts)[1:]):
        checkpoint()
        pairs = cKDTree(separated[rows]).query_pairs(reach * (1 + 1e-9), output_type="ndarray")
        yield rows[pairs[:, 0]], rows[pairs[:, 1]]


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The distances from each of `first` to each of `second`. They are precise only if `second` lie close together."""
    squares = squared_distances(*((points - second[0]).T[:, None] for points in (first, second)))[0]
    return np.sqrt(np.abs(squares, out=squares), out=squares)


def _binned(bins: np.ndarray, columns: list[np.ndarray], count: int) -> np.ndarray:
    """The sum of each column in each bin.

    A sparse row sums its duplicates as `bincount` would, but lets other threads run. Neighbouring pairs go
    to separate copies of the bins, so that no addition waits for the one before.
    """
    slots = (bins + np.arange(bins.shape[-1], dtype=bins.dtype) % _BIN_COPIES * count).ravel()
    ends = np.array([0, len(slots)], dtype=slots.dtype)
    row, sums = csr_matrix((columns[0].ravel(), slots, ends), shape=(1, _BIN_COPIES * count)), []
    for column in columns:
        row.data = np.broadcast_to(column, bins.shape).ravel()
        sums.append(row.toarray().reshape(_BIN_COPIES, count).sum(axis=0))
    return np.array(sums)


def _is_fitted_in_holes(coordinates: np.ndarray, values: np.ndarray) -> bool:
    """Whether the automatic fit finds drillholes, which change its blend."""
    return values.shape[1] == 1 and nugget_down_holes(coordinates, PairMeasure("variogram", values[:, 0])) is not None


def _with_blended_crosses(curves: Sequence[VariogramCurve]) -> Iterator[VariogramCurve]:
    """The curves of one direction. Cross variograms follow the blend, so that each lag keeps its correlation."""
    factors = {one.first: np.sqrt(ratio(one.values, one.plain)) for one in curves if one.plain is not None}
    for curve in curves:
        if factors and curve.measure == "variogram":
            factor = np.nan_to_num(factors[curve.first] * factors[curve.second])
            curve = curve._replace(measure=BLENDED, values=curve.values * factor, plain=curve.values)
        yield curve


class _PairSums:
    """Sums over pairs, shaped (directions, pairs of variables, 7, lags + 2): count, distance and five statistics.

    The first and last lags collect the pairs that do not count. Only `rows` are paired, but all the values scale a
    measure.
    """

    def __init__(
        self,
        coordinates: np.ndarray,
        values: np.ndarray,
        rows: np.ndarray | slice,
        lag: float,
        lags: int,
        directions: Sequence[Direction],
        measure: str,
    ) -> None:
        if not (lag > 0 and 1 <= lags <= MAX_LAGS):
            raise OreKrigeError(f"The lag width must be above zero, and the number of lags from 1 to {MAX_LAGS}.")
        in_holes = measure == BLENDED and _is_fitted_in_holes(coordinates, values)
        is_scaled = measure in (*SCALED, BLENDED)
        self._scaled = [ScaledMeasure(measure, column, in_holes=in_holes) for column in values.T if is_scaled]
        self._paired = [scaled.paired[..., rows] for scaled in self._scaled]
        coordinates, values = coordinates[rows], values[rows]
        self._points, self._lag, self._lags = (coordinates - coordinates.mean(axis=0)) / lag, lag, lags
        self._values, self._directions = np.ascontiguousarray((values - np.nanmean(values, axis=0)).T), directions
        self._index_type = np.int32 if np.ptp(self._points) < 1e8 else np.int64
        self._is_complete = not np.isnan(values).any()
        apart, self._terms = measured_apart(values), []
        for first, second in combinations_with_replacement(range(values.shape[1]), 2):
            if first == second:
                self._terms.append((first, second, measure))
            elif measure not in ("madogram", "rodogram"):
                is_covariance = apart[first, second] or measure == "covariance"
                self._terms.append((first, second, "covariance" if is_covariance else "variogram"))

    def zeros(self) -> np.ndarray:
        return np.zeros((len(self._directions), len(self._terms), 7, self._lags + 2))

    def from_piece(self, start: int, end: int) -> np.ndarray:
        """The sums over the pairs within one compact piece of the samples, and between it and all later samples."""
        rows, points = np.arange(start, end), self._points
        total = self._sums(rows[:, None], rows, np.triu(_distances(points[start:end], points[start:end]), 1))
        low, high = points[start:end].min(axis=0), points[start:end].max(axis=0)
        gaps = np.abs(points[end:] - (low + high) / 2) - (high - low) / 2
        gaps *= gaps > 0
        later = end + np.flatnonzero(np.einsum("ik,ik->i", gaps, gaps) <= self._lags**2 + 1e-6)
        step = _PAIRS_PER_CHUNK // len(rows)
        for others in (later[offset : offset + step] for offset in range(0, len(later), step)):
            checkpoint()
            total += self._sums(others[:, None], rows, _distances(points[others], points[start:end]))
        return total

    def from_pairs(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return self._sums(first, second, np.linalg.norm(self._points[first] - self._points[second], axis=1))

    def _sums(self, first: np.ndarray, second: np.ndarray, distances: np.ndarray) -> np.ndarray:
        """The sums over pairs, given as index arrays that broadcast to the shape of `distances`, which are in lags."""
        total = self.zeros()
        # A distance that equals an edge but for rounding belongs to the lag below it.
        bins = np.minimum((distances + (1 - 1e-9)).astype(self._index_type), self._index_type(self._lags + 1))
        for sums, direction in zip(total, self._directions):
            pairs = [first, second, distances, bins]
            if direction.azimuth is not None:
                positions = self._points[first] @ (axis := direction.axis(self._points.shape[1]))
                ahead = self._points[second] @ axis - positions
                along = np.abs(ahead)
                inside = (along >= distances * (np.cos(np.radians(direction.tolerance)) - 1e-12)) & (bins <= self._lags)
                if direction.bandwidth:
                    inside &= distances**2 - along**2 <= (direction.bandwidth / self._lag) ** 2
                pairs = [np.broadcast_to(array, inside.shape)[inside] for array in pairs]
                # At 90° a pair can lie across the direction, and then neither sample is its head.
                if self._terms[0][2] == CORRELOGRAM and direction.tolerance < 90:
                    pairs.append(np.sign(ahead[inside]))
            for term, term_sums in zip(self._terms, sums):
                self._add_term(term_sums, term, *pairs)
        return total

    def _add_term(
        self,
        sums: np.ndarray,
        term: tuple[int, int, str],
        first: np.ndarray,
        second: np.ndarray,
        distances: np.ndarray,
        bins: np.ndarray,
        signs: np.ndarray | None = None,
    ) -> None:
        one, other, measure = self._values[term[0]], self._values[term[1]], term[2]
        if measure == "covariance":
            ends = [(first, second), (second, first)]
            batches = [[one[tail] * other[head], one[tail], other[head]] for tail, head in ends]
        elif term[0] == term[1]:
            one = self._paired[term[0]] if self._paired else one
            batches = [pair_statistics(measure, one.take(first, axis=-1), one.take(second, axis=-1), signs)]
        else:
            batches = [[(one[first] - one[second]) * (other[first] - other[second])]]
        for statistics in batches:
            counted = bins if self._is_complete else np.where(np.isnan(statistics[0]), 0, bins)
            columns = [np.ones(bins.shape), distances, *statistics]
            sums[: len(columns)] += _binned(counted, columns, self._lags + 2)

    def curves(self, total: np.ndarray, directions: Sequence[Direction | None]) -> list[VariogramCurve]:
        by_term = [
            self._curves_of(term, total[:, index, :, 1:-1], directions) for index, term in enumerate(self._terms)
        ]
        return [curve for of_direction in zip(*by_term) for curve in _with_blended_crosses(of_direction)]

    def _curves_of(
        self, term: tuple[int, int, str], sums: np.ndarray, directions: Sequence[Direction | None]
    ) -> list[VariogramCurve]:
        """The curve of one pair of variables in each direction, from its (directions, 7, lags) sums."""
        first, second, measure = term
        counts, means = sums[:, 0], ratio(sums[:, 1:], sums[:, :1]).swapaxes(0, 1)
        distances, statistics = means[0] * self._lag, means[1:]
        values = halves = statistics[0] / 2
        scale, edges = 1.0, np.arange(self._lags + 1) * self._lag
        if measure == "covariance":
            values, counts = statistics[0] - statistics[1] * statistics[2], counts // (2 if first == second else 1)
        elif self._scaled and first == second:
            values, scale = self._scaled[first].as_variogram(statistics), self._scaled[first].scale
        plain = halves if measure == BLENDED else [None] * len(directions)
        return [
            VariogramCurve(direction, *term, edges, pairs, apart, heights, scale=scale, plain=variogram)
            for direction, pairs, apart, heights, variogram in zip(
                directions, counts.astype(int), distances, values, plain
            )
        ]
