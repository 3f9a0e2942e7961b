"""Wireframes and the ground, and the lines that they leave on a section."""

from __future__ import annotations

from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core.block_models.grid import fractional_cells
from ...core.block_models.proportions import Ground
from ...core.geology.solids.mesh import Mesh, joined
from ...core.geology.solids.outlines import outlines
from ...core.geology.solids.rays import highest_elevations
from ...core.sections.planes import Bench, Plane, Section
from ..reading.crs import Frame
from ..reading.features import Source
from ..reading.raster_input import RasterInput, is_ground_code
from ..reading.solids import SolidSettings, named_meshes, read_surface

_PROFILE_POINTS, _LATTICE_POINTS = 500, 200
_SKY = 1e6


class Outline(NamedTuple):
    """Where one leg of a section cuts one wireframe. The lines run on beyond the leg's limits."""

    name: str
    lines: list[np.ndarray]
    start: float
    end: float


def read_wireframes(settings: SolidSettings, frame: Frame) -> dict[str, Mesh]:
    """Read wireframes as they are stored. Unlike solids for an estimate they may be open, as a fault or a pit is."""
    return {name: joined(meshes) for name, meshes in named_meshes(settings, frame).items()}


def cut_wireframes(wireframes: dict[str, Mesh], plane: Plane) -> list[Outline]:
    found = defaultdict(list)
    for leg in plane.legs:
        for name, mesh in wireframes.items():
            lines = outlines(leg.flatten(mesh.vertices), mesh.triangles)
            found[name].append(Outline(name, lines, leg.start, leg.end))
    return [outline for of_legs in found.values() for outline in of_legs]


def read_ground(raster: Any, surface: Source | None, frame: Frame) -> Ground | None:
    if surface is not None:
        return partial(highest_elevations, read_surface(surface, frame))
    if raster is None:
        return None
    return partial(_between_cells, raster, frame, RasterInput(raster).in_frame(frame).crs)


def _between_cells(layer: Any, frame: Frame, crs: Any, places: np.ndarray) -> np.ndarray:
    """The ground's elevations, interpolated between cell centres so that a slope is not drawn as stairs."""
    raster, places = RasterInput(layer), frame.points_to(places, crs)

    def elevations_at(points: np.ndarray) -> np.ndarray:
        return np.where(is_ground_code(values := raster.at(points)), np.nan, values)

    nearest, grid = elevations_at(places), raster.grid
    if not raster.fits_grid:
        return nearest
    cells = fractional_cells(grid, places) - 0.5
    corners = np.floor(cells) + np.array([(0, 0), (0, 1), (1, 0), (1, 1)])[:, None]
    centres = (corners[..., ::-1] + 0.5) * (grid.cell_x, -grid.cell_y) + (grid.x_min, grid.y_max)
    heights = elevations_at(grid.to_map(centres.reshape(-1, 2))).reshape(4, -1)
    return np.sum(np.where(np.isnan(heights), nearest, heights) * (1 - np.abs(corners - cells)).prod(axis=2), axis=0)


class GroundCut(NamedTuple):
    lines: list[np.ndarray]
    air: list[np.ndarray]
    """Rings round what is above the ground."""


class GroundLines:
    """Cuts the ground. On benches it is known only within `box`: the (2, 2) lowest and highest corner in plan."""

    def __init__(self, ground: Ground, box: np.ndarray) -> None:
        self._ground, self._box = ground, box
        self._lattice: Mesh | None = None

    def cut(self, plane: Plane) -> GroundCut:
        return self._contour(plane) if isinstance(plane, Bench) else self._profile(plane)

    def _profile(self, section: Section) -> GroundCut:
        across = np.union1d(np.linspace(0, section.distances[-1], _PROFILE_POINTS), section.distances)
        points = np.c_[across, self._ground(section.locate(np.c_[across, across])[:, :2])]
        runs = np.split(points, np.flatnonzero(np.diff(np.isnan(points[:, 1]))) + 1)
        lines = [run for run in runs if not np.isnan(run[0, 1])]
        return GroundCut(lines, [np.r_[line, [(line[-1, 0], _SKY), (line[0, 0], _SKY)], line[:1]] for line in lines])

    def _contour(self, bench: Bench) -> GroundCut:
        self._lattice = self._lattice or self._make_lattice()
        vertices, triangles = self._lattice.vertices - (0, 0, bench.elevation), self._lattice.triangles
        is_unknown = np.isnan(vertices[:, 2])
        lines = outlines(vertices, triangles[~is_unknown[triangles].any(axis=1)])
        # Where the ground is not known it counts as high, which closes every ring.
        vertices[is_unknown, 2] = _SKY
        return GroundCut(lines, outlines(vertices, triangles))

    def _make_lattice(self) -> Mesh:
        count, (low, high) = _LATTICE_POINTS, self._box
        places = low + np.stack(np.meshgrid(*[np.linspace(-0.05, 1.05, count)] * 2), axis=-1) * (high - low)
        heights = np.full((count, count), np.nan)
        heights[1:-1, 1:-1] = self._ground(places[1:-1, 1:-1].reshape(-1, 2)).reshape(count - 2, count - 2)
        corners = np.arange(count**2).reshape(count, count)[:-1, :-1].reshape(-1, 1, 1)
        triangles = corners + np.array([(0, 1, count + 1), (0, count + 1, count)])
        return Mesh(np.c_[places.reshape(-1, 2), heights.ravel()], triangles.reshape(-1, 3))
