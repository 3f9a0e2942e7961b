"""Finding the faces that look the wrong way. The order of the vertices in a file is not trusted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arithmetic import expanded
from ...runtime.groups import connected
from .mesh import Edges, Mesh, vector_areas
from .rays import askew, crossings

_PROBES_PER_SHEET = 64
_MOST_PROBES = 500_000
"""The most probes that fit in memory. Each meets every body above it, so among thousands the small bodies get fewer."""
_TOUCHING = 1e-8
"""The distance within which faces lie in one another, as a share of the mesh's size."""


class Orientation(NamedTuple):
    flipped: np.ndarray
    """Which triangles must be turned over to look out of the solid."""
    cavities: int


def orientation(mesh: Mesh, edges: Edges) -> Orientation:
    """Find the faces to flip. Neighbours are made to agree, which gives sheets, and each sheet is turned whole.

    A closed sheet looks outward, unless it lies wholly inside an odd number of others: then it is a cavity. An open
    sheet looks to the side from which a line leaves through an even number of faces.
    """
    sheet_of, flipped = _sheets(edges)
    mesh = askew(mesh.flipped(flipped))
    is_closed = _closed_sheets(edges, sheet_of, flipped)
    is_inside_out = np.bincount(sheet_of, mesh.cone_volumes()) < 0
    if len(is_closed) == 1:
        return Orientation(flipped != is_inside_out[0], 0)
    probes = _Probes(mesh, sheet_of)
    is_cavity = is_closed & (probes.depths(is_closed) % 2 == 1)
    turned = np.where(is_closed, is_inside_out != is_cavity, probes.look_inward())
    return Orientation(flipped != turned[sheet_of], int(is_cavity.sum()))


def _sheets(edges: Edges) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's sheet, and whether it must be flipped to agree with it. Sheets end where they branch."""
    count, of_side = len(edges.of_side), edges.of_side.ravel()
    sides = np.flatnonzero(edges.uses[of_side] == 2)
    one, other = sides[np.argsort(of_side[sides])].reshape(-1, 2).T
    disagree = edges.is_forward.ravel()[one] == edges.is_forward.ravel()[other]
    # Every triangle is listed twice: as it is, and flipped. Each is linked to the neighbours that agree with it.
    one, other = one // 3, other // 3
    groups = connected(2 * count, np.r_[one, one + count], np.r_[other + count * disagree, other + count * ~disagree])
    as_given, turned = groups[:count], groups[count:]
    return np.unique(np.minimum(as_given, turned), return_inverse=True)[1], turned < as_given


def _closed_sheets(edges: Edges, sheet_of: np.ndarray, flipped: np.ndarray) -> np.ndarray:
    triangles, sides = np.nonzero(edges.uses[edges.of_side] != 2)
    keys = sheet_of[triangles] * len(edges.uses) + edges.of_side[triangles, sides]
    keys, numbers = np.unique(keys, return_inverse=True)
    net = np.bincount(numbers, np.where(edges.is_forward[triangles, sides] != flipped[triangles], 1, -1))
    return ~np.isin(np.arange(sheet_of.max() + 1), keys[net != 0] // len(edges.uses))


class _Probes:
    """Vertical lines from points that are spread over each sheet, and what they meet."""

    def __init__(self, mesh: Mesh, sheet_of: np.ndarray) -> None:
        order, sizes = np.argsort(sheet_of, kind="stable"), np.bincount(sheet_of)
        starts = np.cumsum(sizes) - sizes
        self._counts = np.minimum(sizes, _PROBES_PER_SHEET)
        if self._counts.sum() > _MOST_PROBES:
            self._counts = np.minimum(self._counts, np.ceil(sizes * (_MOST_PROBES / len(mesh))).astype(int))
        self._sheet, ranks = expanded(0, self._counts)
        triangles = order[starts[self._sheet] + ranks * sizes[self._sheet] // self._counts[self._sheet]]
        corners = mesh.vertices[mesh.triangles[triangles]]
        points = np.einsum("k,tkd->td", [0.31, 0.33, 0.36], corners)
        self._upward_areas, self._tolerance = vector_areas(corners)[:, 2], _TOUCHING * mesh.size
        spans = [mesh.spans(axis) for axis in range(3)]
        self._low = np.column_stack([np.minimum.reduceat(low[order], starts) for low, _ in spans])
        self._high = np.column_stack([np.maximum.reduceat(high[order], starts) for _, high in spans])

        met = crossings(mesh, points[:, :2])
        heights = met.elevation - points[met.line, 2]
        kept = (met.triangle != triangles[met.line]) & (heights >= -self._tolerance)
        self._line, self._met_sheet = met.line[kept], sheet_of[met.triangle[kept]]
        self._touches = heights[kept] <= self._tolerance

    def look_inward(self) -> np.ndarray:
        """Whether each sheet looks inward, by a vote of its probes. Of two that touch, the later is taken as above."""
        is_above = ~self._touches | (self._met_sheet > self._sheet[self._line])
        is_covered = np.bincount(self._line, is_above, len(self._sheet)) % 2 == 1
        return np.bincount(self._sheet, np.where(is_covered, -1, 1) * self._upward_areas) < 0

    def depths(self, is_closed: np.ndarray) -> np.ndarray:
        """How many shells lie around the whole of each sheet. The open sheets together count as one shell."""
        count = len(is_closed)
        foreign = self._met_sheet != self._sheet[self._line]
        shells = np.where(is_closed[self._met_sheet], self._met_sheet, count)[foreign]
        meetings, numbers = np.unique(self._line[foreign] * (count + 1) + shells, return_inverse=True)
        touches = np.bincount(numbers, self._touches[foreign]) > 0
        is_inside = (np.bincount(numbers) % 2 == 1) & ~touches
        lines, shells = np.divmod(meetings, count + 1)
        pairs, numbers = np.unique(self._sheet[lines] * (count + 1) + shells, return_inverse=True)
        inner, outer = np.divmod(pairs, count + 1)
        low, high = np.vstack([self._low, [-np.inf] * 3]), np.vstack([self._high, [np.inf] * 3])
        fits = (np.minimum(low[inner] - low[outer], high[outer] - high[inner]) >= -self._tolerance).all(axis=1)
        never_outside = np.bincount(numbers, is_inside | touches) == self._counts[inner]
        return np.bincount(inner[fits & never_outside & (np.bincount(numbers, is_inside) > 0)], minlength=count)
