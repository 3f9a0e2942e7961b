"""A synthetic copper porphyry whose true grade and rock are known at every point."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from .demo_survey import LINE_LENGTH, SurveyLine, invert_line
from .drillholes.compositing import Lithology, Overlay
from .drillholes.cutting import cut_regularly
from .drillholes.depths import Intervals, starts_group
from .drillholes.desurvey import Paths, directions
from .geology.solids.mesh import Edges, Mesh, distinct_rows
from .geology.solids.repair import repaired
from .geology.solids.solid import Solid
from .runtime.cancellation import row_batches
from .runtime.log import Log

CRS = "EPSG:32719"
ROCKS = ("andesite", "diorite", "porphyry")
"""The host rock, the late barren intrusion, and the ore-bearing stock between them."""
ANDESITE, DIORITE, PORPHYRY = range(3)
CENTRE = np.array([450_000.0, 7_400_000.0, 3_000.0])
SURVEYED = 360.0
"""The geophysics and the rasters reach this far from the centre, in metres."""
DRILLED = 260.0
BOTTOM = 2_680.0
SAMPLE_LENGTH, COMPOSITE_LENGTH = 2.0, 6.0
_FACETS = 26
"""The number of facets along each edge of the box that the solids fill."""

Columns = dict[str, np.ndarray]


class _RandomField:
    """A sum of waves with unit variance and a Matérn covariance that has faded at about `ranges`."""

    def __init__(
        self, generator: np.random.Generator, ranges: tuple[float, float, float], smoothness: float, waves: int
    ) -> None:
        spread = np.sqrt(generator.chisquare(2 * smoothness, (waves, 1)) / (2 * smoothness))
        self._frequencies = 2.7 * generator.normal(size=(waves, 3)) / spread / ranges
        self._phases = generator.uniform(0, 2 * np.pi, waves)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        values = np.empty(len(points))
        for rows in row_batches(len(points), 2_000):
            values[rows] = np.cos((points[rows] - CENTRE) @ self._frequencies.T + self._phases).sum(axis=1)
        return values * np.sqrt(2 / len(self._phases))


@dataclass(eq=False)
class Drilling:
    """The tables as a geologist would hold them, and their composites at `points`."""

    collars: Columns
    surveys: Columns
    assays: Columns
    lithology: Columns
    composites: Columns
    points: np.ndarray


class Deposit:
    """Nested, leaning domes: diorite inside porphyry inside andesite.

    Copper (%) steps down at the diorite, which cut the ore after it formed: a hard contact. It fades without a break
    from the porphyry into the andesite: a soft one. Points are (n, 3) arrays in the coordinates of `CRS`.
    """

    def __init__(self, seed: int = 1) -> None:
        self._seed = seed
        generator = np.random.default_rng([seed, 0])
        self._relief = _RandomField(generator, (600, 600, 600), 4, 24)
        self._shape = _RandomField(generator, (260, 260, 300), 4, 24)
        self._intrusion = _RandomField(generator, (170, 170, 200), 4, 24)
        self._veining = _RandomField(generator, (130, 130, 170), 0.5, 200)
        self._veinlets = _RandomField(generator, (5, 5, 5), 2, 48)
        self._pyrite = _RandomField(generator, (200, 200, 200), 2, 48)
        self._porosity = _RandomField(generator, (150, 150, 100), 2, 48)

    def surface(self, points: np.ndarray) -> np.ndarray:
        """The elevation of the ground above points, which need only x and y."""
        level = np.column_stack([points[:, :2], np.full(len(points), CENTRE[2])])
        return CENTRE[2] + 0.04 * (level[:, 1] - CENTRE[1]) + 9 * self._relief(level)

    def rock(self, points: np.ndarray) -> np.ndarray:
        """The rock at each point, as an index into `ROCKS`."""
        return self._geology(points)[0]

    def copper(self, points: np.ndarray) -> np.ndarray:
        return self._bulk_copper(points) * _lognormal(self._veinlets(points), 0.25)

    def geophysics(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Chargeability (ms) and resistivity (ohm m). They see the sulphides of some 40 m of rock, pyrite included."""
        stencil = 15.0 * np.array([(0, 0, 0), *product((-1, 1), repeat=3)])
        copper = np.mean([self._bulk_copper(points + offset) for offset in stencil], axis=0)
        sulphides = (copper + 0.05) * _lognormal(self._pyrite(points), 0.2)
        return 24 * sulphides**0.55, 130 * sulphides**-0.45 * _lognormal(self._porosity(points), 0.12)

    def survey(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points of a 3D survey, with chargeability and resistivity as measured there."""
        points = self._ground(SURVEYED - 40, 40.0, 20.0, BOTTOM - 60)
        chargeability, resistivity = self.geophysics(points)
        errors = _lognormal(np.random.default_rng([self._seed, 1]).normal(size=(2, len(points))), 0.05)
        return points, np.round(chargeability * errors[0], 2), np.round(resistivity * errors[1], 1)

    def lines(self) -> list[SurveyLine]:
        """Seven inverted lines from west to east, 100 m apart. The first is in the south."""
        generator = np.random.default_rng([self._seed, 3])
        starts = CENTRE[:2] + [(-LINE_LENGTH / 2, north) for north in range(-300, 301, 100)]
        return [
            invert_line(f"line_{number}", start, self.surface, self.geophysics, generator)
            for number, start in enumerate(starts, start=1)
        ]

    def maps(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Chargeability and resistivity as seen from the surface: their means over the upper 300 m."""
        ground = self.surface(points)
        levels = [self.geophysics(np.column_stack([points[:, :2], ground - depth])) for depth in range(30, 300, 60)]
        chargeability, resistivity = np.exp(np.mean(np.log(levels), axis=0))
        return chargeability, resistivity

    def truth_points(self) -> np.ndarray:
        """The centres of 20 x 20 x 10 m blocks in the drilled ground."""
        return self._ground(DRILLED, 20.0, 10.0, BOTTOM)

    def solids(self) -> list[Solid]:
        """A solid for each of `ROCKS`. Together they fill the drilled ground, up to the surface.

        Lines fan out from the middle of the floor to the roof and the walls. Each passes through the rocks in turn.
        """
        cover = _roof_and_walls(_FACETS)
        plan = CENTRE[:2] + DRILLED * cover.vertices[:, :2]
        ends = np.c_[plan, BOTTOM + cover.vertices[:, 2] * (self.surface(plan) - BOTTOM)]
        hub = np.array([*CENTRE[:2], BOTTOM])
        inner, solids, count = np.tile(hub, (len(ends), 1)), {}, len(ends)
        first, second = Edges(cover).rim(np.zeros(len(cover), dtype=bool)).T
        floor = np.r_[np.c_[second, first, first + count], np.c_[second, first + count, second + count]]
        triangles = np.r_[cover.triangles, cover.triangles[:, ::-1] + count, floor]
        outward = (DIORITE, PORPHYRY, ANDESITE)
        for passed, rock in enumerate(outward, start=1):
            outer = self._way_out(outward[:passed], hub, ends)
            solids[rock], inner = repaired(ROCKS[rock], Mesh(np.r_[outer, inner], triangles), Log()), outer
        return [solids[rock] for rock in range(len(ROCKS))]

    def _way_out(self, rocks: tuple[int, ...], start: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Where the lines from `start` leave some rocks, by bisection; or their `ends`, if they never do."""
        inside, outside = np.tile(start, (len(ends), 1)), ends
        for _ in range(14):
            middle = (inside + outside) / 2
            is_in = np.isin(self.rock(middle), rocks)[:, None]
            inside, outside = np.where(is_in, middle, inside), np.where(is_in, outside, middle)
        return outside

    def drill(self, sparse: bool = False) -> Drilling:
        """Drill 49 holes about 80 m apart, half of them inclined, and assay them with a 10% error.

        If `sparse`, drill nine holes about 170 m apart: as few as Asghari and others had.
        """
        generator = np.random.default_rng([self._seed, 2])
        collars, lengths, hole, depth, azimuth, dip = self._plan_holes(generator, sparse)
        paths = Paths(collars, hole, depth, directions(azimuth, dip))
        spans = Intervals(np.arange(len(collars)), np.zeros(len(collars)), lengths)
        samples = cut_regularly(spans, SAMPLE_LENGTH)
        centres = paths.locate(samples.hole, samples.middle)
        copper = np.round(self.copper(centres) * _lognormal(generator.normal(size=len(samples)), 0.1), 3)

        rock = self.rock(centres)
        tops = starts_group(samples.hole) | starts_group(rock)
        units = Intervals(samples.hole[tops], samples.start[tops], samples.end[np.roll(tops, -1)])
        composites = cut_regularly(spans, COMPOSITE_LENGTH)
        grade, assayed = Overlay(samples, composites).average(copper)
        majority = Lithology(units, rock[tops], list(ROCKS)).majority(composites)

        names, rocks = np.array([f"DH{number + 1:02}" for number in spans.hole]), np.array(ROCKS)

        def table(intervals: Intervals, **columns: np.ndarray) -> Columns:
            return {"hole": names[intervals.hole], "from": intervals.start, "to": intervals.end, **columns}

        return Drilling(
            collars={"hole": names, **dict(zip("xyz", collars.T)), "length": lengths},
            surveys={"hole": names[hole], "depth": depth, "azimuth": azimuth, "dip": dip},
            assays=table(samples, cu=copper),
            lithology=table(units, rock=rocks[rock[tops]]),
            composites=table(composites, cu=grade, len_cu=assayed, rock=rocks[majority]),
            points=paths.locate(composites.hole, composites.middle),
        )

    def _plan_holes(self, generator: np.random.Generator, sparse: bool) -> tuple[np.ndarray, ...]:
        """Collars and lengths, then each station's hole, depth, azimuth and dip."""
        mesh = np.array(list(product(np.linspace(-170, 170, 3) if sparse else np.linspace(-240, 240, 7), repeat=2)))
        inclined = np.arange(len(mesh)) % 2 == 1
        bearing = np.where(mesh[:, 0] > 0, 270, 90) + generator.normal(0, 12, len(mesh))
        plunge = np.where(inclined, generator.uniform(-72, -60, len(mesh)), -90)
        # An inclined hole is collared back from its place in the mesh, so as to pass through it on the way down.
        position = CENTRE[:2] + mesh + generator.normal(0, 9, mesh.shape) - 130 * directions(bearing, plunge)[:, :2]
        collars = np.round(np.column_stack([position, self.surface(position)]), 2)
        lengths = (collars[:, 2] - BOTTOM + generator.uniform(0, 40, len(mesh))) / np.sin(np.radians(-plunge))
        lengths = np.ceil(lengths / COMPOSITE_LENGTH) * COMPOSITE_LENGTH
        stations = cut_regularly(Intervals(np.arange(len(mesh)), np.zeros(len(mesh)), lengths), 50.0)
        hole, depth = stations.hole, stations.start
        swing, lift = generator.normal(0.01, 0.01, len(mesh)), generator.uniform(0.002, 0.015, len(mesh))
        azimuth = np.round(bearing[hole] + swing[hole] * depth, 1) % 360
        return collars, lengths, hole, depth, azimuth, np.round(plunge[hole] + lift[hole] * depth, 1)

    def _geology(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rock, and a distance from the heart of the stock that is 1 at its edge."""
        east, north, up = (points - CENTRE - (0, 0, -330)).T
        radius = np.linalg.norm([(east - 0.15 * up + 20) / 275, north / 305, up / 330], axis=0)
        radius = radius + 0.06 * self._shape(points)
        # The bound keeps a shell of porphyry between the diorite and the andesite.
        diorite = radius + 0.07 * np.tanh(self._intrusion(points)) < 0.58
        return np.where(diorite, DIORITE, np.where(radius < 1, PORPHYRY, ANDESITE)), radius

    def _bulk_copper(self, points: np.ndarray) -> np.ndarray:
        rock, radius = self._geology(points)
        mean = np.where(rock == DIORITE, 0.12, 0.1 + 0.45 * (1 - np.tanh((radius - 1) / 0.35)))
        return mean * _lognormal(self._veining(points), 0.4)

    def _ground(self, reach: float, cell: float, height: float, bottom: float) -> np.ndarray:
        """The centres of the blocks that lie below the surface."""
        across = np.arange(-reach + cell / 2, reach, cell)
        levels = np.arange(bottom + height / 2, CENTRE[2] + 100, height)
        z, y, x = np.meshgrid(levels[::-1], CENTRE[1] + across[::-1], CENTRE[0] + across, indexing="ij")
        points = np.column_stack([x.ravel(), y.ravel(), z.ravel()])
        return points[points[:, 2] < self.surface(points)]


def _roof_and_walls(facets: int) -> Mesh:
    """The mesh of the roof and walls of the box from -1 to 1 in x and y, and from 0 to 1 in z."""
    cells = np.array(list(product(range(facets), repeat=2)))[:, None]
    u, v = (cells + np.array([(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)])).reshape(-1, 2).T
    near, far = np.zeros_like(u), np.full_like(u, facets)
    sides = [(u, v, far), (u, near, v), (far, u, v), (facets - u, far, v), (near, facets - u, v)]
    corners = np.concatenate([np.column_stack(side) for side in sides])
    first, numbers = distinct_rows(corners)
    return Mesh(corners[first] / facets * (2, 2, 1) - (1, 1, 0), numbers.reshape(-1, 3))


def _lognormal(scores: np.ndarray, deviation: float) -> np.ndarray:
    """Lognormal factors with a mean of one, made from normal scores."""
    return np.exp(deviation * scores - deviation**2 / 2)
