"""The cells of a geophysical inversion, and those of them that a vertical section shows.

The cells of a survey line hang under it like a curtain. The part of a curtain that is in the corridor is moved squarely
onto the section, as samples are. A 3D inversion is cut, as blocks are, which gives a curtain on the section itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arithmetic import expanded, turned
from ..runtime.cancellation import checkpoint
from .planes import Bench, Plane, Section, project

_STEEP = 1.0 + 1e-6
"""The tangent of the angle to the section beyond which a line crosses it, and no longer runs along it."""
_SLIVER = 0.6
"""A gap between two cells is closed if it is under this share of a cell. A missing cell leaves a wider one."""
_ROUNDING = 0.02
"""The share of a cell by which its stated place may be wrong."""
_UNEVEN = 0.15
"""The share of their height by which the depths of the top cells usually differ, if the ground is stairs."""
_LONGEST = 6
"""The longest side of a cell in a 3D inversion, in widths."""
_LEAD_IN = 0.25
"""A line's section starts at distance 0, unless that adds more than this share to its length."""


class Cells(NamedTuple):
    points: np.ndarray
    """The (n, 3) centres."""
    distances: np.ndarray
    """The horizontal distances along the line. They may be NaN in a 3D inversion."""
    depths: np.ndarray
    widths: np.ndarray
    heights: np.ndarray
    values: np.ndarray

    def at(self, rows: np.ndarray) -> Cells:
        return Cells(*(array[rows] for array in self))


class Curtain:
    """Cells under a line, sorted into stretches. A stretch runs from one edge or centre of a cell to the next."""

    def __init__(self, cells: Cells) -> None:
        self.cells, distances, elevations = cells, cells.distances, cells.points[:, 2]
        limits = distances + np.array([[-0.5], [0.5]]) * cells.widths
        self.knots = _distinct(np.r_[distances, limits.ravel()], _ROUNDING * np.median(cells.widths))
        """The distances at which the stretches start and end."""
        order = np.lexsort((-elevations, distances))
        _, starts, counts = np.unique(distances[order], return_index=True, return_counts=True)
        self._top_rows = order[starts]
        self.ground = self.at_knots(elevations + np.nan_to_num(cells.depths))
        """The elevation of the ground at each knot."""
        self._ground_above = np.interp(distances, self.knots, self.ground)
        self._tilts = np.zeros(len(order))
        """How much of the ground's slope each cell has. Res2DInv flattens the deeper layers."""
        layers = expanded(0, counts)[1]
        for layer in () if self._is_level() else range(counts.max()):
            rows = order[layers == layer]
            rises = np.diff(self._ground_above[rows])
            if len(sloping := np.flatnonzero(np.abs(rises) > _ROUNDING * cells.heights.min())):
                self._tilts[rows] = np.median(np.diff(elevations[rows])[sloping] / rises[sloping]).clip(0, 1)
        first, last = np.searchsorted((self.knots[1:] + self.knots[:-1]) / 2, limits)
        rows, stretches = expanded(first, last - first)
        order = np.lexsort((-elevations[rows], stretches))
        self.rows, self.stretches = rows[order], stretches[order]

    def _is_level(self) -> bool:
        """Whether the mesh is rectangular, with level layers and stairs for the ground."""
        elevations, depths, step = self.cells.points[:, 2], self.cells.depths, _ROUNDING * self.cells.heights.min()
        tops = (depths / self.cells.heights)[self._top_rows]
        if np.isnan(depths).any() or np.median(np.abs(tops - np.median(tops))) > _UNEVEN:
            return True
        # The cells of level layers have few elevations, however the ground lies.
        layers = _distinct(elevations, step)
        are_apart = (np.diff(layers) > self.cells.heights.min() / 2).all()
        return bool(are_apart and len(layers) <= 2 * len(_distinct(depths, step)))

    def at_knots(self, values: np.ndarray) -> np.ndarray:
        """Interpolate a value of the top cells along the line, and extend it beyond the first and the last."""
        distances, values = self.cells.distances[self._top_rows], values[self._top_rows]
        found = np.interp(self.knots, distances, values)
        for end, inner in ((0, 1), (-1, -2)) if len(distances) > 1 else ():
            beyond = ((self.knots - distances[end]) / (distances[end] - distances[inner])).clip(0)
            found += beyond * (values[end] - values[inner])
        return found

    def rows_at(self, stretch: int, ground: float, elevations: np.ndarray) -> np.ndarray:
        """The cell at each elevation, or -1, at a place in a stretch where the ground is so high."""
        rows = self.rows[slice(*np.searchsorted(self.stretches, [stretch, stretch + 1]))]
        middles = self.cells.points[rows, 2] + self._tilts[rows] * (ground - self._ground_above[rows])
        heights = self.cells.heights[rows]
        tops, bottoms = np.minimum.accumulate(middles + heights / 2), middles - heights / 2
        bottoms[:-1][bottoms[:-1] - tops[1:] < _SLIVER * np.minimum(heights[:-1], heights[1:])] = -np.inf
        found = np.searchsorted(-tops, -elevations, side="right") - 1
        return np.where((found >= 0) & (elevations >= bottoms[found]), rows[found], -1)


def _distinct(numbers: np.ndarray, step: float) -> np.ndarray:
    """The sorted numbers, without those that are within `step` of the one before."""
    numbers = np.sort(numbers)
    return numbers[np.r_[True, np.diff(numbers) > step]]


class Panes(NamedTuple):
    """The stretches of a curtain that are on a section."""

    stretches: np.ndarray
    ends: np.ndarray
    """The (n, 2, 3) left and right ends, as across, the ground's elevation, and the distance from the section."""
    cross: np.ndarray
    """Whether each is the column of cells in which a line crosses the section."""


@dataclass(eq=False)
class Survey:
    """One inversion, of a line or of a volume. Its cells all have a place and a size, but some may have no value."""

    name: str
    cells: Cells

    @cached_property
    def width(self) -> float:
        return float(np.median(self.cells.widths))

    @cached_property
    def is_line(self) -> bool:
        """Whether cells that are close along the line are close on the map too."""
        order = np.argsort(self.cells.distances)
        steps = np.linalg.norm(np.diff(self.cells.points[order, :2], axis=0), axis=1)
        along = np.diff(self.cells.distances[order])
        return bool(along.any() and (steps <= 4 * along + self.width / 4).all())

    @cached_property
    def _curtain(self) -> Curtain:
        return Curtain(self.cells)

    @cached_property
    def trace(self) -> np.ndarray:
        """The (n, 2) places of a line on the map, from the first edge of its cells to the last."""
        return np.column_stack([self._curtain.at_knots(axis) for axis in self.cells.points.T[:2]])

    def section(self, vertices: np.ndarray, corridor: float) -> Section:
        """The section along a line. `vertices` are its trace, with the small bends straightened."""
        start, end = self._curtain.knots[[0, -1]]
        if 0 < start <= _LEAD_IN * (end - start):
            ahead = (vertices[1] - vertices[0]) / np.linalg.norm(vertices[1] - vertices[0])
            vertices = np.r_[[vertices[0] - start * ahead], vertices[1:]]
        return Section.along(vertices, max(corridor, 2 * self.width), self.name)

    def on(self, section: Section) -> tuple[Curtain, Panes] | None:
        """What a section shows of this inversion, or None if it cuts no cell of a volume."""
        if self.is_line:
            return self._curtain, self._projected(section)
        if len((cells := self._cut(section)).values) == 0:
            return None
        curtain = Curtain(cells)
        stretches = np.unique(curtain.stretches)
        knots = np.c_[curtain.knots, curtain.ground, np.zeros(len(curtain.knots))]
        return curtain, Panes(stretches, knots[stretches[:, None] + (0, 1)], np.zeros(len(stretches), dtype=bool))

    def _projected(self, section: Section) -> Panes:
        stretches = np.unique(self._curtain.stretches)
        rows, ends = project(section, np.c_[self.trace, self._curtain.ground][stretches[:, None] + (0, 1)])
        runs, _, rises = (ends[:, 1] - ends[:, 0]).T
        ends = np.where(runs[:, None, None] < 0, ends[:, ::-1], ends)
        # A line that crosses steeply would be squeezed into a sliver, so only the column that is cut is drawn.
        is_steep, offsets = np.abs(rises) > _STEEP * np.abs(runs), ends[..., 2]
        reach = _ROUNDING * self.width
        cross = is_steep & (offsets.min(axis=1) <= reach) & (offsets.max(axis=1) > -reach)
        first, second = ends[cross].swapaxes(0, 1)
        places = first + (second - first) * (first[:, 2:] / (first[:, 2:] - second[:, 2:])).clip(0, 1)
        ends[cross] = places[:, None] + np.array([(-0.5, 0, 0), (0.5, 0, 0)]) * self.width
        kept = cross | ~is_steep
        return Panes(stretches[rows[kept]], ends[kept], cross[kept])

    def _meshes(self) -> list[np.ndarray]:
        """The rows of each part of a volume that has its own columns. Res3DInv may halve the top cells."""
        plan, depths = self.cells.points[:, :2], np.nan_to_num(self.cells.depths)
        columns = np.unique(plan[:, 0] + 1j * plan[:, 1], return_inverse=True)[1]
        is_upper = np.bincount(columns, depths < self.cells.heights)[columns] > 0
        if 0 < is_upper.mean() < 1 and depths[is_upper].max() < depths[~is_upper].min():
            return [np.flatnonzero(is_upper), np.flatnonzero(~is_upper)]
        return [np.arange(len(plan))]

    @cached_property
    def _footprints(self) -> tuple[float, np.ndarray]:
        """The azimuth of a volume's mesh, and the (2, n, 2) lowest and highest corners of its cells in that frame.

        One width does not give both sides of a cell, so it reaches halfway to the next row.
        """
        plan, widths = self.cells.points[:, :2], self.cells.widths[:, None]
        meshes = self._meshes()
        usual = np.unique(plan[meshes[0]], axis=0)
        steps = usual[cKDTree(usual).query(usual, [min(2, len(usual))])[1][:, 0]] - usual
        angles = np.arctan2(*steps.T)
        # Where cells are missing, a few nearest neighbours lie diagonally.
        rough = np.angle(np.sum(np.exp(4j * angles))) / 4
        azimuth = float(np.degrees(rough + np.median((angles - rough + np.pi / 4) % (np.pi / 2) - np.pi / 4)))
        centres, sides = turned(plan, -azimuth), np.broadcast_to(widths, (2, len(plan), 2)).copy()
        for rows in meshes:
            for axis in (0, 1):
                lines = _distinct(centres[rows, axis], widths.min() / 10)
                if len(gaps := np.diff(lines)):
                    gaps = np.array([np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]])
                    # A gap that is much wider than the next is a missing row.
                    gaps = np.minimum(gaps, 1.6 * gaps.min(axis=0))
                    sides[:, rows, axis] = gaps[:, np.searchsorted(lines, centres[rows, axis], side="right") - 1]
        sides = np.minimum(sides, _LONGEST * widths) + 1e-4 * self.width
        return azimuth, centres + np.array([-0.5, 0.5])[:, None, None] * sides

    def _cut(self, section: Section) -> Cells:
        """The cells of a volume that a section passes through, with their distances and widths along it."""
        (azimuth, corners), found = self._footprints, []
        for leg in section.legs:
            origin, ahead = turned(np.array([leg.origin[:2], leg.axes[0, :2]]), -azimuth)
            limits = (corners - origin) / np.where(np.abs(ahead) < 1e-12, 1e-12, ahead)
            starts, ends = limits.min(axis=0).max(axis=1).clip(leg.start), limits.max(axis=0).min(axis=1)
            lengths = np.minimum(ends, leg.end) - starts
            cut = self.cells._replace(distances=starts + lengths / 2, widths=lengths)
            found.append(cut.at(np.flatnonzero(lengths > 4 * _ROUNDING * self.width)))
        return Cells(*map(np.concatenate, zip(*found)))


class Shown(NamedTuple):
    """An inversion that a section shows."""

    survey: Survey
    offset: float
    """The greatest distance of its drawn cells from the section."""
    crosses: bool
    """Whether the section shows only the columns in which it is crossed."""


class InversionCut:
    """The cells on a plane. Where several lines are in the corridor, each place shows the nearest. A bench has none."""

    def __init__(self, surveys: Sequence[Survey], plane: Plane) -> None:
        self._curtains: list[tuple[Survey, Curtain]] = []
        found = [(np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty((0, 2, 3)), np.empty(0, dtype=bool))]
        for survey in surveys:
            checkpoint()
            if not isinstance(plane, Bench) and (seen := survey.on(plane)) is not None:
                found.append((np.full(len(seen[1].stretches), len(self._curtains)), *seen[1]))
                self._curtains.append((survey, seen[0]))
        self._owners, self._stretches, self._ends, cross = map(np.concatenate, zip(*found))
        widths = np.array([survey.width for survey, _ in self._curtains])[self._owners]
        is_named = np.array([survey.name == plane.name for survey, _ in self._curtains], dtype=bool)[self._owners]
        # The line that the section is on comes first, and one that only crosses it comes last.
        ranks = np.abs(self._ends[..., 2].mean(axis=1)) - widths * is_named + plane.corridor * cross
        self._edges, self._panes = _nearest(self._ends[..., 0], ranks, _SLIVER * widths)
        drawn = np.unique(self._panes[self._panes >= 0])
        self.shown: list[Shown] = []
        corners, values = [np.empty((0, 2))], [np.empty(0)]
        for owner in np.unique(self._owners[drawn]).tolist():
            (survey, curtain), panes = self._curtains[owner], drawn[self._owners[drawn] == owner]
            cells = curtain.cells.at(np.unique(curtain.rows[np.isin(curtain.stretches, self._stretches[panes])]))
            if len((cells := cells.at(~np.isnan(cells.values))).values):
                offset = float(np.abs(self._ends[panes, :, 2]).max())
                self.shown.append(Shown(survey, offset, bool(cross[panes].all())))
                elevations = cells.points[:, 2] + np.array([[-0.5], [0.5]]) * cells.heights
                corners.append(np.transpose([(one.min(), one.max()) for one in (self._ends[panes, :, 0], elevations)]))
                values.append(cells.values)
        self.corners = np.concatenate(corners)
        """The (n, 2) places on the page of the lowest and the highest corner of each inversion that is shown."""
        self.values = np.concatenate(values)
        """The values of the cells that are shown."""

    def cells_at(self, across: float, up: np.ndarray) -> tuple[Survey, Cells, np.ndarray] | None:
        """The inversion at a place across the page, its cells, and the row of the cell at each elevation, or -1."""
        pane = self._panes[np.searchsorted(self._edges, across, side="right")]
        if pane < 0:
            return None
        (survey, curtain), (places, grounds, _) = self._curtains[self._owners[pane]], self._ends[pane].T
        return survey, curtain.cells, curtain.rows_at(self._stretches[pane], np.interp(across, places, grounds), up)


def _nearest(limits: np.ndarray, ranks: np.ndarray, slivers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted ends of (n, 2) intervals, and the interval of lowest rank before each end and after the last, or -1.

    An interval also takes any gap after it that is narrower than its sliver.
    """
    edges = np.unique(limits)
    first, last = np.searchsorted(edges, limits).T
    rows, places = expanded(first + 1, last - first)
    order = np.argsort(ranks[rows], kind="stable")
    places, best = np.unique(places[order], return_index=True)
    chosen = np.full(len(edges) + 1, -1)
    chosen[places] = rows[order][best]
    gaps = np.flatnonzero((chosen[1:-1] < 0) & (chosen[:-2] >= 0)) + 1
    gaps = gaps[edges[gaps] - edges[gaps - 1] < slivers[chosen[gaps - 1]]]
    chosen[gaps] = chosen[gaps - 1]
    return edges, chosen
