"""A short list of candidates for a search by quadrants or octants.

A sector's nearest samples can be far away, so a ball that is sure to hold them all holds a thousand others too. Here
each sector gets a list of its own, which is narrowed from large boxes to groups to single targets, as in `candidates`.

A sample is surely in a sector if it is there for every point of a box, and possibly in it if it is for some point. If
enough sure samples lie within d of the box's centre, and its corners are r from the centre, then no target in the box
needs a possible sample beyond d + 2 r.

This does not allow for a limit per hole or for leaving samples out.
"""

from __future__ import annotations

from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from .candidates import CHILDREN, TIE_BREAK, Boxes, CandidateFinder, Losses
from .ragged import RaggedLists
from .ranking import EXCLUDED, bound_of_nearest, count_true, within

_DOUBT = 1e-6
"""The largest relative change that rounding to single precision can make to a distance."""
_PILES_PER_SAMPLE = 2


class SectorLists(NamedTuple):
    """The candidates of a search by sectors. The pool is a target's nearest samples, from which its sectors choose."""

    lists: RaggedLists
    """The candidates of each group, in the order of the samples."""
    inner: np.ndarray
    """The (groups, targets) distances within which samples are surely in the pool."""
    outer: np.ndarray
    """The (groups, targets) distances beyond which samples are surely not in the pool."""
    doubtful_pools: Callable[[], RaggedLists]
    """Finds all the samples of the pools, for the groups in which a target may want a sample between the two."""


class SectorCandidates:
    def __init__(self, candidates: CandidateFinder, dimensions: int, per_sector: int, tolerance: float) -> None:
        self._candidates, self._per_sector, self._tolerance = candidates, per_sector, tolerance
        self._signs = 2.0 * np.indices((2,) * dimensions).reshape(dimensions, -1) - 1
        """The side of each axis on which each sector lies, shaped (dimensions, sectors)."""

    def find(self, groups: np.ndarray, levels: list[Boxes], wanted: np.ndarray, pool: int) -> SectorLists:
        """The lists of the `wanted` (groups, targets, dimensions) points, which need at least two `levels` of boxes."""
        finder, sectors, (boxes, parents) = self._candidates, self._signs.shape[1], levels[:2]
        pools = finder.find(levels[1:], wanted.reshape(-1, CHILDREN).any(axis=1), pool, Losses())

        # A list's number is that of its box times the number of sectors, plus its sector.
        of_parents, reaches = RaggedLists(len(parents.radii) * sectors), np.full(len(groups), np.inf)
        for rows, candidates in pools.chunks(CHILDREN, finder.padding):
            children = rows[:, None] * CHILDREN + np.arange(CHILDREN)
            squares, _, rounding = finder.squares_from(boxes.centres[children], candidates)
            reaches[children] = np.sqrt(bound_of_nearest(squares, pool) + rounding)
            kept, _ = self._narrow(parents.take(rows[:, None]), candidates, self._signs[:, None], np.inf)
            of_parents.put_kept(rows[:, None] * sectors + np.arange(sectors), candidates, kept)

        of_groups = RaggedLists(len(groups) * sectors)
        for rows, candidates in of_parents.chunks(CHILDREN, finder.padding):
            children, sector = rows[:, None] // sectors * CHILDREN + np.arange(CHILDREN), rows[:, None] % sectors
            kept, _ = self._narrow(boxes.take(children), candidates, self._signs[:, sector], reaches[children])
            kept[~wanted[children]] = False
            of_groups.put_kept(children * sectors + sector, candidates, kept)

        # Moving a point by some distance changes the radius of its pool by no more than that.
        shifts = np.linalg.norm(groups - boxes.centres[:, None], axis=2) * (1 + 100 * TIE_BREAK) + self._tolerance
        slack = _DOUBT * (reaches + 2 * parents.radii.repeat(CHILDREN))[:, None].clip(max=EXCLUDED) + shifts
        inner, outer = (reaches[:, None] - slack).clip(0), reaches[:, None] + slack
        of_targets, reaches_edge = RaggedLists(len(groups) * sectors), np.zeros(len(groups), dtype=bool)
        for rows, candidates in of_groups.chunks(groups.shape[1], finder.padding):
            group, sector = np.divmod(rows, sectors)
            points = Boxes(groups[group], np.zeros((1, 1, groups.shape[2])), np.zeros((1, 1)))
            kept, squares = self._narrow(points, candidates, self._signs[:, sector[:, None]], outer[group])
            farthest = np.sqrt((squares.T * kept.T).max(axis=0).T, dtype=float)
            reaches_edge[group[(farthest >= inner[group]).any(axis=1)]] = True
            of_targets.put_kept(rows[:, None], candidates, kept.any(axis=1, keepdims=True))
        lists = self._joined(of_targets, len(groups))
        return SectorLists(lists, inner, outer, partial(self._whole_pools, pools, boxes, reaches, reaches_edge))

    def _whole_pools(
        self, of_parents: RaggedLists, boxes: Boxes, reaches: np.ndarray, wanted: np.ndarray
    ) -> RaggedLists:
        """List for each `wanted` group samples that include the pool of each target."""
        finder, lists = self._candidates, RaggedLists(len(wanted))
        for rows, candidates in of_parents.chunks(CHILDREN, finder.padding, wanted.reshape(-1, CHILDREN).any(axis=1)):
            children = rows[:, None] * CHILDREN + np.arange(CHILDREN)
            squares, _, rounding = finder.squares_from(boxes.centres[children], candidates)
            kept = within(squares, finder.bound(reaches[children], boxes.radii[children]) ** 2 + rounding)
            kept[~wanted[children]] = False
            lists.put_kept(children, candidates, kept)
        return lists

    def _narrow(
        self, boxes: Boxes, candidates: np.ndarray, signs: np.ndarray, reaches: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Which candidates each child could need in its sector, shaped (rows, children, candidates); and the squares.

        The children are several `boxes` or several sectors. `signs` is (dimensions, rows, children), and `reaches`
        (rows, children) are the radii of the pools at the centres.

        The lists are short, so the work is done with the rows last, where numpy's inner loops are long. Single
        precision is enough for a bound.
        """
        centres = (boxes.centres - boxes.centres[:, :1]).T
        samples = self._candidates.coordinates(candidates.T) - boxes.centres[:, 0].T[:, None]
        rounding = _DOUBT * np.abs(centres).sum(axis=0)
        # Mirrored by the signs, every sector is the one in which all coordinates are greater.
        signs = _single(signs.swapaxes(1, 2))[:, None]
        lags = _single(samples)[:, :, None] * signs - _single(centres)[:, None] * signs
        squares = np.einsum("d...,d...->...", lags, lags)
        margins = _single(boxes.half_sides.T * (1 + _DOUBT) + 2 * self._tolerance + rounding)[:, None]
        of_sure = squares + (lags < margins).any(axis=0) * np.float32(EXCLUDED)
        nearest = np.sqrt(_bound_of_smallest(of_sure, self._per_sector), dtype=float) * (1 + _DOUBT) + rounding
        needed = self._candidates.bound(np.minimum(nearest, np.transpose(reaches)), boxes.radii.T)
        limits = _single(np.minimum((needed * (1 + _DOUBT) + rounding) ** 2, EXCLUDED / 2))
        return ((squares <= limits) & (lags >= -margins).all(axis=0)).T, squares.T

    def _joined(self, by_sector: RaggedLists, groups: int) -> RaggedLists:
        """One list for each group, with every sample once."""
        padding, lists = self._candidates.padding, RaggedLists(groups)
        table = by_sector.padded(np.arange(len(by_sector.lengths)), padding).astype(np.int32).reshape(groups, -1)
        table.sort(axis=1)
        is_new = np.diff(table, axis=1, append=padding) > 0
        lists.put(np.arange(groups), count_true(is_new), table[is_new].astype(int))
        return lists


def _single(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, dtype=np.float32)


def _bound_of_smallest(squares: np.ndarray, count: int) -> np.ndarray:
    """A bound that is at least the `count`th smallest square along the first axis, and is usually just that.

    The squares are dealt into piles, and only the smallest of each pile is ranked. The nearest samples tend to follow
    each other along a hole, so they seldom share a pile.
    """
    piles = min(_PILES_PER_SAMPLE * count, len(squares))
    if piles < count:
        return np.full(squares.shape[1:], EXCLUDED)
    rounds, rest = divmod(len(squares), piles)
    smallest = squares[: rounds * piles].reshape(rounds, piles, *squares.shape[1:]).min(axis=0)
    np.minimum(smallest[:rest], squares[rounds * piles :], out=smallest[:rest])
    return bound_of_nearest(np.moveaxis(smallest, 0, -1), count)
