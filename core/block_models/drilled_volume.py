"""The drilled volume: the ground between neighbouring holes, and a margin of about half their spacing.

It is found from the samples' places alone, so it needs no hole names and no variogram.

1. The samples are thinned to nodes, a few for each hole spacing. The Delaunay triangulation links neighbouring nodes.
2. A link crosses open ground if no other node lies in the ball that has the link as its diameter (a Gabriel link).
   A node's gap is its longest such link: the diagonal of a square pattern, or the distance between two sections.
3. A link is drilled ground if it is at most twice the median gap. A longer one is too, if it belongs to a pattern of
   many holes with gaps of that size. So wide drilling around close drilling is filled, and a stray hole is not joined.
4. The volume is a ball around each sample and balls along each drilled link.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from ..preparation.declustering import cell_keys
from ..runtime.cancellation import checkpoint, interruptible
from ..runtime.groups import connected
from .grid import Grid, Window

_CLUMP = 4
"""Cells are first tested in clumps of this many along each axis."""
_FIRST_NODES = 1_500
_MOST_NODES = {2: 2_000, 3: 60_000}
"""The most nodes, in 2D and in 3D. With more the triangulation is slow, so the closest drilling gets a somewhat wider
margin. A map is never cut to its sampled area, so a rough outline will do there."""
_NODES_PER_GAP = 3
_OPEN = 0.95
"""The share of its ball's radius that an open link must have free. It is below 1, as holes are never quite in line."""
_MARGIN = 0.42
"""The margin, as a share of the gap. It is 0.4 of the spacing along a single section, and 0.6 of that of a square
pattern."""
_FEWEST_HOLES_IN_A_PATTERN = 8
_SHORT_HOLE = 1 / 8
"""The length of a short hole, as a share of a pattern's longest link. A hole that was sampled for less counts as half a
hole: short intercepts of scout holes lie far apart on all sides of a deposit, and eight of them can look like a pattern
by chance."""
_PATTERN_SPREAD = 1.5
"""How many times longer a pattern's longest link may be than the gaps of its holes."""


class Reach:
    """All the ground within any of some balls: (balls, dimensions) `centres`, with one radius or a radius for each."""

    def __init__(self, centres: np.ndarray, radii: np.ndarray | float) -> None:
        radii = np.broadcast_to(radii, len(centres))
        # A search must look as far as the largest ball in its tree, so each tree takes balls of much the same size.
        octaves = np.floor(np.log2(radii))
        groups = [_Balls(centres[octaves == octave], radii[octaves == octave]) for octave in np.unique(octaves)]
        self._groups = groups[::-1]

    def covers(self, points: np.ndarray) -> np.ndarray:
        covered = np.zeros(len(points), dtype=bool)
        for group in self._groups:
            covered[~covered] = np.isfinite(group.depths(points[~covered]))
        return covered

    def covers_cells(self, grid: Grid, window: Window) -> np.ndarray:
        """Whether each cell's centre is covered. It is faster than `covers`, as it settles whole clumps at once."""
        shape, size = window.shape, np.array(grid.cell_size)
        first = grid.to_grid_frame(grid.centres(Window(*(run[:1] for run in window))))[0]
        steps = size * (1, -1, -1)[: grid.dimensions]

        def places(indices: np.ndarray) -> np.ndarray:
            """The map coordinates of (3, n) levels, rows and columns in the window."""
            return grid.to_map(first + indices[::-1][: grid.dimensions].T * steps)

        clumps = [-(-count // _CLUMP) for count in shape]
        middles = places(np.indices(clumps).reshape(3, -1) * _CLUMP + (_CLUMP - 1) / 2)
        slack = float(np.linalg.norm(size)) * (_CLUMP - 1) / 2
        depths = np.array([group.depths(middles, slack) for group in self._groups])
        covered = np.zeros(shape, dtype=bool).ravel()
        if not np.isfinite(depths).any():
            return covered
        clump_of = np.arange(len(middles)).reshape(clumps)[np.ix_(*(np.arange(count) // _CLUMP for count in shape))]
        covered = (depths >= slack).any(axis=0)[clump_of.ravel()]
        for group, is_near in zip(self._groups, np.isfinite(depths)):
            cells = np.flatnonzero(is_near[clump_of.ravel()] & ~covered)
            covered[cells] = np.isfinite(group.depths(places(np.array(np.unravel_index(cells, shape)))))
        return covered


class _Balls:
    """Balls of different radii r in one search tree.

    With R the largest radius, each centre is lifted by √(R² − r²) along an extra axis. A point that is not lifted is
    then within R of the lifted centre exactly when it is within r of the true one.
    """

    def __init__(self, centres: np.ndarray, radii: np.ndarray) -> None:
        self._centres, self._radii, self._largest = centres, radii, float(radii.max())
        # As a difference of squares, rounding could make it negative for the largest ball.
        heights = np.sqrt((self._largest - radii) * (self._largest + radii))
        self._tree = cKDTree(np.c_[centres, heights], balanced_tree=False)

    def depths(self, points: np.ndarray, slack: float = 0.0) -> np.ndarray:
        """How far each point is inside one of the balls. It is -inf if no ball is within `slack` of the point."""
        checkpoint()
        # The bound excludes its own value, and a point on a ball's surface is covered.
        bound = (self._largest + slack) * (1 + 1e-9)
        balls = self._tree.query(np.c_[points, np.zeros(len(points))], distance_upper_bound=bound)[1]
        found, depths = balls < len(self._radii), np.full(len(points), -np.inf)
        depths[found] = self._radii[balls[found]] - np.linalg.norm(points[found] - self._centres[balls[found]], axis=1)
        return depths


class DrilledVolume(NamedTuple):
    reach: Reach
    margin: float
    """The median margin around the holes."""


class _Network(NamedTuple):
    nodes: np.ndarray
    """The coordinates of the nodes, as (nodes, dimensions)."""
    tree: cKDTree
    ends: np.ndarray
    """The two ends of each link, as (2, links) positions in `nodes`."""
    lengths: np.ndarray
    clearances: np.ndarray
    """The distance from the middle of each link to the nearest node."""
    gaps: np.ndarray
    """The gap of each node: its longest link across open ground."""


def drilled_volume(coordinates: np.ndarray, grid: Grid | None = None) -> DrilledVolume:
    """The drilled volume of some samples. A cell of `grid` that holds a sample is covered, however large it is."""
    if not np.ptp(coordinates, axis=0).any():
        return DrilledVolume(Reach(coordinates[:1] if grid is None else grid.centres_at(coordinates), 1e-6), 1e-6)
    network, cell = _network_of(coordinates)
    usual = float(np.median(network.gaps))
    patterns = _pattern_limits(network, usual)
    # A gap that is not drilled ground must not widen the margin: that keeps the halo of a stray hole small.
    margins = _MARGIN * np.minimum(network.gaps, np.maximum(usual, patterns / _PATTERN_SPREAD))
    drilled = network.lengths <= np.maximum(2 * usual, patterns[network.ends].max(axis=0))

    # The nodes alone would cut the margin short at the ends of the holes.
    samples = _thinned(coordinates, cell / 3)
    balls = [(samples, margins[network.tree.query(samples)[1]]), *_balls_along(network, drilled, margins)]
    if grid is not None:
        sampled = grid.centres_at(coordinates)
        balls.append((sampled, np.full(len(sampled), min(np.median(margins), min(grid.cell_size) / 4))))
    return DrilledVolume(Reach(*map(np.concatenate, zip(*balls))), float(np.median(margins)))


def _balls_along(network: _Network, links: np.ndarray, margins: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Centres and radii of balls along the links. They reach nearly to the closest hole, to fill the corners."""
    ends, lengths, clearances = network.ends[:, links], network.lengths[links], network.clearances[links]
    radii = 2 * _MARGIN * clearances
    needed = radii + clearances > margins[ends].min(axis=0)
    yield network.nodes[ends[:, needed]].mean(axis=0), radii[needed]
    # Where wide drilling meets close drilling, smaller balls lead from the middle of a link to the narrow margin.
    for share in (1 / 4, 1 / 8, 1 / 16, 1 / 32):
        for near, far in (ends, ends[::-1]):
            needed = share * lengths > margins[near]
            centres = (1 - share) * network.nodes[near[needed]] + share * network.nodes[far[needed]]
            yield centres, 2 * _MARGIN * np.maximum(network.tree.query(centres)[0], margins[near[needed]] / 2)


def _network_of(coordinates: np.ndarray) -> tuple[_Network, float]:
    """A network with nodes close enough to show the gaps between holes, and the cell size that thinned them."""
    cell = float(np.ptp(coordinates, axis=0).max()) / 8
    finest, some = cell * 1e-5, coordinates[:: len(coordinates) // (20 * _FIRST_NODES) + 1]
    while cell > finest and len(_thinned(some, cell)) < min(_FIRST_NODES, 0.9 * len(some)):
        cell /= 1.5
    network = _linked(_thinned(coordinates, cell), cell)
    while cell > (wanted := float(np.median(network.gaps)) / _NODES_PER_GAP):
        nodes = _thinned(coordinates, 0.8 * wanted)
        if not len(network.nodes) < len(nodes) <= _MOST_NODES[nodes.shape[1]]:
            break
        cell = 0.8 * wanted
        network = _linked(nodes, cell)
    return network, cell


def _thinned(coordinates: np.ndarray, cell: float) -> np.ndarray:
    """The mean place of the samples in each occupied cell, which does not depend on their order."""
    checkpoint()
    origin = coordinates.min(axis=0)
    keys = cell_keys(np.floor((coordinates - origin) / cell))
    _, cell_of, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return origin + np.column_stack([np.bincount(cell_of, axis) / counts for axis in (coordinates - origin).T])


def _linked(nodes: np.ndarray, cell: float) -> _Network:
    count, dimensions = nodes.shape
    if count <= dimensions + 1:
        ends = np.array(np.triu_indices(count, 1))
    else:
        # Points on a lattice, a plane or a line have no single triangulation until they are shaken a little.
        shaken = (nodes - nodes.mean(axis=0)) / cell + np.random.default_rng(0).uniform(-0.02, 0.02, nodes.shape)
        starts, neighbours = interruptible(lambda: Delaunay(shaken).vertex_neighbor_vertices)
        ends = np.array([np.repeat(np.arange(count), np.diff(starts)), neighbours])
        ends = ends[:, ends[0] < ends[1]]
    checkpoint()
    tree, (first, second) = cKDTree(nodes), nodes[ends]
    lengths, clearances = np.linalg.norm(second - first, axis=1), tree.query((first + second) / 2)[0]
    is_open, gaps = clearances >= _OPEN * lengths / 2, tree.query(nodes, [2])[0][:, 0]
    for end in ends:
        np.maximum.at(gaps, end[is_open], lengths[is_open])
    return _Network(nodes, tree, ends, lengths, clearances, gaps)


def _pattern_limits(network: _Network, usual: float) -> np.ndarray:
    """The longest link of the widest pattern that each node is in, or 0 if none is wider than the `usual` gap."""
    longest, limit = np.zeros(len(network.nodes)), 2 * usual
    while (limit := limit * 1.2) < _PATTERN_SPREAD * network.gaps.max():
        checkpoint()
        # At this scale a hole with its twin, or a whole patch of close drilling, counts as one hole.
        holes = _groups(network, network.lengths <= max(limit / 8, usual))
        wide_shares = np.bincount(holes, network.gaps > limit / _PATTERN_SPREAD) / np.bincount(holes)
        is_wide = wide_shares[holes] > 0.5
        patterns = _groups(network, is_wide[network.ends].all(axis=0) & (network.lengths <= limit))
        first_of_hole = np.unique(holes, return_index=True)[1]
        evidence = np.where(_lengths_of(network.nodes, holes) < _SHORT_HOLE * limit, 0.5, 1.0)
        hole_counts = np.bincount(patterns[first_of_hole], evidence, minlength=len(longest))
        longest[is_wide & (hole_counts[patterns] >= _FEWEST_HOLES_IN_A_PATTERN)] = limit
    return longest


def _lengths_of(nodes: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """The length of each hole, as the diagonal of the box around its nodes."""
    order = np.argsort(holes)
    starts = np.flatnonzero(np.diff(holes[order], prepend=-1))
    return np.linalg.norm(np.maximum.reduceat(nodes[order], starts) - np.minimum.reduceat(nodes[order], starts), axis=1)


def _groups(network: _Network, links: np.ndarray) -> np.ndarray:
    """A label for each node, shared by those that the chosen links connect."""
    return connected(len(network.nodes), *network.ends[:, links])
