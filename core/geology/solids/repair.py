"""Repairing the triangles of a file to make a solid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import cKDTree

from ...runtime.cancellation import checkpoint
from ...runtime.groups import connected
from ...runtime.log import Log, OreKrigeError
from .mesh import Edges, Mesh, distinct_rows, joined, place_text
from .orienting import orientation
from .rays import askew, crossings, spread_over
from .solid import Solid

FEWEST_TRIANGLES = 4
"""The fewest triangles that can enclose anything. Fewer are loose faces."""

_FEW_LINES, _MANY_LINES = 10_000, 100_000
_NOTABLE_OVERLAP = 1e-3
_FLAT = 1e-9
"""The volume that is only rounding, as a share of the area times the size."""
_WELDING_DISTANCE = 1e-5
"""The distance within which vertices are welded, as a share of the mesh's size: a centimetre in a kilometre."""
_POINTS_PER_BATCH = 100_000
# The largest hole that is closed, and the most for all together, as shares of the area of the mesh.
_SMALL_HOLE = 0.02
_ALL_SMALL_HOLES = 0.1

_MOST_MEASURED = 100
_LINES = 4_000


def repaired(name: str, given: Mesh, log: Log) -> Solid:
    """Weld a mesh, turn its faces outward and close its small holes. The log tells all that was changed."""
    if not np.isfinite(given.vertices).all():
        raise OreKrigeError(f"Some vertices of '{name}' have a missing or infinite coordinate. Export it again.")
    mesh, moved = welded(given)
    if len(mesh) == 0:
        raise OreKrigeError(f"No face of '{name}' has three different corners. Remove it, or export it again.")
    mesh = without_repeats(mesh)
    edges = Edges(mesh)
    flipped, cavities = orientation(mesh, edges)
    changes = {
        "vertices were welded to a very close neighbour": moved,
        "triangles were dropped because they had no area or were repeated": len(given) - len(mesh),
    }
    mesh, rim, openings = mesh.flipped(flipped), edges.rim(flipped), np.empty((0, 3))
    if len(rim):
        mesh, openings = _close_holes(name, Holes(mesh, rim), log)
    if len(rim) and len(openings) == 0:
        # Only now can a body that had a hole be told from a cavity.
        edges = Edges(mesh)
        again = orientation(mesh, edges)
        if len(edges.rim(again.flipped)) == 0:
            mesh, cavities = mesh.flipped(again.flipped), again.cavities
            flipped = flipped != again.flipped[: len(flipped)]
    if len(openings) == 0:
        changes["triangles were turned to face outward"] = int(flipped.sum())
        changes["shells lie wholly inside others and are taken as cavities"] = cavities
    if told := [f"{count:,} {change}" for change, count in changes.items() if count]:
        log.info(f"In '{name}', {'; '.join(told)}.")
    return Solid(name, mesh, openings) if len(openings) else _measured(name, mesh, log)


def _close_holes(name: str, holes: Holes, log: Log) -> tuple[Mesh, np.ndarray]:
    order = np.argsort(-holes.shares)
    small, large = order[holes.is_small[order]], order[~holes.is_small[order]]
    if len(small):
        log.weigh(
            f"'{name}' had {len(small):,} small {'hole' if len(small) == 1 else 'holes'}, now closed: "
            f"{100 * holes.shares[small].sum():.2g}% of its area, with the largest at "
            f"{place_text(holes.places[small[0]])}.",
            float(holes.shares[small].sum()),
        )
    return holes.with_small_ones_closed(), holes.places[large]


def _measured(name: str, mesh: Mesh, log: Log) -> Solid:
    volume = float(mesh.cone_volumes().sum())
    if volume <= _FLAT * mesh.areas().sum() * mesh.size:
        # A sheet with a front and a back has no open edge, but no inside either.
        return Solid(name, mesh, mesh.vertices[:1])
    share = _share_counted_once(mesh, _FEW_LINES)
    if abs(share - 1) > _NOTABLE_OVERLAP:
        share = _share_counted_once(mesh, _MANY_LINES)
        log.warn(
            f"'{name}' passes through itself, or its bodies overlap, in about {abs(1 / share - 1):.1%} of its volume. "
            "Rock that is enclosed twice is counted once."
        )
    overlaps = abs(share - 1) > 1e-9
    return Solid(name, mesh, np.empty((0, 3)), volume * share if overlaps else volume, overlaps)


def _share_counted_once(mesh: Mesh, lines: int) -> float:
    """The volume inside, over the volume that counts each place as often as it is enclosed."""
    mesh = askew(mesh)
    met = crossings(mesh, spread_over(mesh, lines))
    order = np.lexsort((-met.elevation, met.line))
    # The steps of each line add up to zero, so one running sum serves all the lines.
    windings, lengths = np.cumsum(met.step[order])[:-1], -np.diff(met.elevation[order])
    total = np.sum(lengths * windings)
    return float(np.sum(lengths * (windings > 0)) / total) if total > 0 else 1.0


def united(name: str, meshes: Sequence[Mesh], log: Log) -> Solid:
    """One solid from several meshes: all that is inside any of them or, if some are open, what they enclose."""
    if len(meshes) > 1 and min(map(len, meshes)) >= FEWEST_TRIANGLES:
        notes = Log()
        bodies = [repaired(name, mesh, notes) for mesh in meshes]
        if all(body.is_closed for body in bodies):
            log.extend(notes)
            return _measured(name, joined([body.mesh for body in bodies]), log)
    return repaired(name, joined(meshes), log)


def solids_of_file(meshes: Mapping[str, Mesh], file_name: str, log: Log) -> list[Solid]:
    """A solid for each named mesh. Open ones that close each other, such as a roof and a floor, become one."""
    notes = {name: Log() for name in meshes}
    solids = [repaired(name, mesh, notes[name]) for name, mesh in meshes.items()]
    sheets = [solid.name for solid in solids if not solid.is_closed]
    if len(sheets) > 1:
        name, joining = sheets[0] if file_name in set(meshes) - set(sheets) else file_name, Log()
        whole = repaired(name, joined([meshes[sheet] for sheet in sheets]), joining)
        if whole.is_closed:
            joining.warn(f"{len(sheets):,} open parts together enclose a volume. They are joined as '{name}'.")
            solids = [whole if solid.name == sheets[0] else solid for solid in solids if solid.name not in sheets[1:]]
            notes[name] = joining
    with log.gathered() as each:
        for solid in solids:
            each.extend(notes[solid.name])
    return solids


def welded(mesh: Mesh) -> tuple[Mesh, int]:
    """Merge equal vertices, and very close ones on open edges. Also returns how many of the close ones moved."""
    first, numbers = distinct_rows(mesh.vertices)
    mesh = _without_collapsed(Mesh(mesh.vertices[first], numbers[mesh.triangles]))
    loose = _on_open_edges(mesh)
    if len(loose) == 0:
        return mesh, 0
    groups = connected(len(loose), *_close_pairs(mesh.vertices[loose], _WELDING_DISTANCE * mesh.size))
    leaders = np.unique(groups, return_index=True)[1]
    numbers = np.arange(len(mesh.vertices))
    numbers[loose] = loose[leaders[groups]]
    return _without_collapsed(Mesh(mesh.vertices, numbers[mesh.triangles])), len(loose) - len(leaders)


def _on_open_edges(mesh: Mesh) -> np.ndarray:
    edges = Edges(mesh)
    return np.unique(edges.ends[edges.uses % 2 == 1])


def _close_pairs(points: np.ndarray, distance: float) -> np.ndarray:
    """The (2, n) rows of each point and of its nearest neighbours within a distance."""
    tree, pairs = cKDTree(points), []
    for start in range(0, len(points), _POINTS_PER_BATCH):
        checkpoint()
        distances, nearest = tree.query(points[start : start + _POINTS_PER_BATCH], 8, distance_upper_bound=distance)
        rows, ranks = np.nonzero(np.isfinite(distances) & (distances > 0))
        pairs.append(np.array([start + rows, nearest[rows, ranks]], dtype=np.int32))
    return np.hstack(pairs)


def _without_collapsed(mesh: Mesh) -> Mesh:
    return mesh.take((mesh.triangles != np.roll(mesh.triangles, 1, axis=1)).all(axis=1)).compact()


def without_repeats(mesh: Mesh) -> Mesh:
    """Keep a repeated face once. Drop a wall that two bodies both have, since it is inside the solid."""
    first, numbers = distinct_rows(np.sort(mesh.triangles, axis=1))
    if len(first) == len(mesh):
        return mesh
    first = np.sort(first)
    is_paired, mesh = (np.bincount(numbers) % 2 == 0)[numbers[first]], mesh.take(first)
    edges = Edges(mesh)
    paired = np.flatnonzero(is_paired)
    sides, owners = edges.of_side[paired].ravel(), np.repeat(np.arange(len(paired)), 3)
    # A sheet of paired faces is a wall if it makes a third face at the edges where it meets the rest.
    within = edges.uses[sides] == 2
    sheets = connected(len(paired) + len(edges.uses), owners[within], len(paired) + sides[within])[: len(paired)]
    single_uses = np.bincount(edges.of_side[~is_paired].ravel(), minlength=len(edges.uses))[sides]
    is_third = (edges.uses[sides] == 3) & (single_uses == 2)
    is_needed = (single_uses % 2 == 1) | (edges.uses[sides] == 1)
    is_wall = np.bincount(sheets[owners], is_third * 1.0 - is_needed) > 0
    return mesh.take(np.delete(np.arange(len(mesh)), paired[is_wall[sheets]])).compact()


class Holes:
    """The holes of a mesh: connected runs of open edges. Each has a lid, a fan of triangles from its middle."""

    def __init__(self, mesh: Mesh, rim: np.ndarray) -> None:
        """Find the holes from `rim`, the (n, 2) starts and ends of the open edges."""
        self._mesh = mesh
        groups = connected(len(mesh.vertices), rim[:, 0], rim[:, 1])[rim[:, 0]]
        _, first, self._hole_of, sides = np.unique(groups, return_index=True, return_inverse=True, return_counts=True)
        starts = mesh.vertices[rim[:, 0]]
        self.places = starts[first]
        """A point on the rim of each hole."""
        # Summed as offsets, a hole that lies in a level or upright plane keeps its middle exactly in that plane.
        offsets = starts - self.places[self._hole_of]
        middles = self.places + np.column_stack([np.bincount(self._hole_of, axis) / sides for axis in offsets.T])
        fans = np.c_[rim[:, ::-1], len(mesh.vertices) + self._hole_of]
        self._lids = Mesh(np.vstack([mesh.vertices, middles]), fans)
        area = mesh.areas().sum() or np.inf
        self.shares = np.bincount(self._hole_of, self._lids.areas()) / area
        """The area of each hole over that of the mesh."""
        for hole in np.argsort(-self.shares)[:_MOST_MEASURED]:
            if self.shares[hole] > _ALL_SMALL_HOLES / _MOST_MEASURED and sides[hole] > 3:
                uncovered = _net_area(self._lids.take(self._hole_of == hole).compact())
                self.shares[hole] = min(self.shares[hole], uncovered / area)
        # There is only one way to put back a single triangle, so it may be larger.
        self.is_small = self.shares <= np.where(sides == 3, _ALL_SMALL_HOLES, _SMALL_HOLE)
        if self.shares[self.is_small].sum() > _ALL_SMALL_HOLES or np.isinf(area):
            self.is_small[:] = False

    def with_small_ones_closed(self) -> Mesh:
        lids = self._lids.triangles[self.is_small[self._hole_of]]
        return Mesh(self._lids.vertices, np.vstack([self._mesh.triangles, lids])).compact()


def _net_area(lid: Mesh) -> float:
    """The area of a lid without the triangles that cancel. A fan over a long, bent crack covers nothing."""
    shadows = []
    for turn in range(3):
        seen = Mesh(np.roll(lid.vertices, turn, axis=1), lid.triangles)
        met = crossings(seen, spread_over(seen, _LINES))
        covered = np.abs(np.bincount(met.line, met.step)).sum() / _LINES
        shadows.append(covered * np.ptp(seen.vertices[:, :2], axis=0).prod())
    return float(np.linalg.norm(shadows))
