"""Whole jobs, from drillhole tables to a block model, with options that a seed chooses.

A job is described once, along the axes of its own grid. A `Statement` writes it down in some frame, unit and order.
To add a feature to the property tests, give it a line in `_options`.
"""

import csv
from dataclasses import dataclass

import numpy as np

from orekrige.core.geology.solids.mesh import Mesh
from support.layers import TEMPORARY, table_of
from support.meshes import vein, volume_of, write_obj
from support.rotation import axes_of

DENSITY = 2.5
CUTOFFS = np.array([0, 0.9, 1.3])
METHODS = (
    "hardboundarykriging",
    "ordinarykriging",
    "externaldriftkriging",
    "hardboundarykriging",
    "inversedistance",
    "simplekriging",
    "collocatedcokriging",
    "hardboundarykriging",
    "nearestneighbour",
    "domainweightedkriging",
    "disjunctivekriging",
)
"""Hard-boundary kriging comes often, because it has the most to store: parts, proportions and settings by domain."""

_SIDE, _DEPTH, _GROUND = 120, 90, 65
_NAMES = ["vein", "Halo zone", "é, 2", "10", "footwall_stockwork"]
_CRS = {1.0: "EPSG:32612", 0.3048: "EPSG:2256"}


@dataclass(frozen=True)
class Statement:
    """One way to write a job down. All of them mean the same rock."""

    shift: tuple = (0.0, 0.0, 0.0)
    turn: float = 0.0
    metres_per_unit: float = 1.0
    is_in_ppm: bool = False
    shuffling: int = 0
    """A seed for the order of the rows and faces. Zero keeps the order."""
    repeating: int = 0
    """A seed for the settings that a table by domain repeats. With zero there is no table."""

    @classmethod
    def of(cls, seed, *changes):
        """With random values for the named changes, or for all."""
        random = np.random.default_rng([seed, 1])
        drawn = {
            "shift": tuple(random.uniform((4e5, 4.9e6, -500), (6e5, 5.1e6, 4000))),
            "turn": random.uniform(5, 355),
            "metres_per_unit": 0.3048,
            "is_in_ppm": True,
            "shuffling": seed + 1,
            "repeating": seed + 1,
        }
        return cls(**{name: drawn[name] for name in changes or drawn})

    @property
    def crs(self):
        return _CRS[self.metres_per_unit]

    @property
    def grade_factor(self):
        return 1e4 if self.is_in_ppm else 1.0

    def length(self, metres):
        return np.asarray(metres, dtype=float) / self.metres_per_unit

    def place(self, points):
        return self.length(np.asarray(points) @ axes_of(self.turn) + self.shift)

    def ellipsoid(self, ranges, angles):
        """The azimuth may come out above 360."""
        return f"{_listed(self.length(ranges))}; {_listed(np.add(angles, (self.turn, 0, 0)))}"

    def in_order(self, rows):
        order = np.random.default_rng(self.shuffling).permutation(len(rows)) if self.shuffling else range(len(rows))
        return [rows[row] for row in order]


def _listed(numbers):
    return ", ".join(map(repr, np.asarray(numbers, dtype=float).tolist()))


class Job:
    def __init__(self, seed):
        self.seed, self.method = seed, METHODS[seed % len(METHODS)]
        random = np.random.default_rng(seed)
        self.cell = (*[float(random.choice([12, 15, 20]))] * 2, float(random.choice([10, 15, 18])))
        places = np.array([(x, y) for x in (15, 45, 75, 105) for y in (15, 45, 75, 105)])
        self._collars = np.c_[places + random.uniform(-8, 8, places.shape), random.uniform(86, 90, len(places))]
        directions = random.uniform((0, -85), (360, -70), (len(places), 1, 2))
        self._surveys = directions + np.cumsum(random.normal(0, 1.5, (len(places), 3, 2)), axis=1)
        self._assays = random.lognormal(0, 0.6, (len(places), _DEPTH // 3, 2))
        self._assays[..., 1] += self._assays[..., 0]
        self._angles = random.uniform((0, -70, -40), (360, -20, 40))
        self.solids = {}
        if self.method in ("hardboundarykriging", "domainweightedkriging") or random.random() < 0.5:
            # Parallel slabs, which the holes cross. They neither touch nor leave the grid.
            dip, strike = random.uniform(5, 25), random.uniform(0, 180)
            normal = np.cross(*vein(dip, strike, np.zeros(3), (1, 1, 1e-9)).vertices[[0, 2]])
            for name, offset in zip(random.permutation(_NAMES)[: random.integers(2, 4)].tolist(), (0, -24, 24)):
                centre = (60, 60, 45) + offset * normal / np.linalg.norm(normal)
                self.solids[name] = vein(dip, strike, centre, (70, 55, 22))
        # A sloping plane that stays within the grid.
        self._ground = None
        if not self.solids and random.random() < 0.7:
            corners = np.array([(-100, -100), (100, -100), (100, 100), (-100, 100)])
            heights = _GROUND + corners @ random.uniform(-0.15, 0.15, 2)
            self._ground = Mesh(np.c_[corners + _SIDE / 2, heights], np.array([(0, 1, 2), (0, 2, 3)]))

    def __repr__(self):
        return f"Job({self.seed}): {self.method}, {self._options(Statement())}"

    @property
    def tonnes(self):
        """The truth: the solids, or else all of the grid that is under the ground."""
        height = _DEPTH if self._ground is None else _GROUND
        return DENSITY * (sum(map(volume_of, self.solids.values())) or _SIDE**2 * height)

    @property
    def has_proportions(self):
        return bool(self.solids) or self._ground is not None

    @property
    def has_parts(self):
        return self.method == "hardboundarykriging"

    @property
    def grade_field(self):
        """The field of the block points that matches `rasters`."""
        return "grade" if self.has_parts else "estimate"

    def estimate(self, run, statement, folder, **outputs):
        """Run the job from its tables. The results are those of the estimator, with its rasters in `folder`."""
        folder.mkdir(exist_ok=True)
        composites = run("compositedrillholes", **self._tables(statement, folder), OUTPUT=TEMPORARY)["OUTPUT"]
        given = {"INPUT": composites, "HOLE_FIELD": "hole", **self._grid(statement)}
        if self.method in ("externaldriftkriging", "collocatedcokriging"):
            given["SECONDARY"] = run("inversedistance", **given, FIELD="S", OUTPUT=str(folder / "s.tif"))["OUTPUT"]
        rasters = ["OUTPUT", *["OUTPUT_PROPORTION"] * self.has_proportions, *["OUTPUT_PARTS"] * self.has_parts]
        given.update({name: str(folder / f"{name.lower()}.tif") for name in rasters}, **self._options(statement))
        if self.has_proportions:
            wireframes = {"INPUT": self._wireframes(statement, folder), "CRS": statement.crs, "OUTPUT": TEMPORARY}
            given["SOLIDS" if self.solids else "TOPOGRAPHY_SURFACE"] = run("importwireframes", **wireframes)["OUTPUT"]
        if statement.repeating and self.has_parts:
            given["DOMAIN_SETTINGS"] = self._settings_table(statement, folder, given)
        return run(self.method, **given, **outputs)

    def rasters(self, results):
        """What gives the tonnes: the grades, and the proportions if blocks are cut."""
        names = ["OUTPUT_PARTS" if self.has_parts else "OUTPUT", *["OUTPUT_PROPORTION"] * self.has_proportions]
        return [results[name] for name in names]

    def sulphide_factor(self, run, statement, folder):
        """The 3D factor on the job's grid, from three lines over a chargeable body. The files are in metres."""
        folder.mkdir(exist_ok=True)
        along, depth = (axis.ravel() for axis in np.meshgrid(np.arange(2.5, _SIDE, 5), np.arange(2, 60, 4)))
        files, ends = [], []
        for north in (22, 61, 97):
            body = np.exp(-(((along - 50) / 30) ** 2) - ((depth - 35) / 25) ** 2 - ((north - 55) / 45) ** 2)
            cells = np.c_[along, -depth, 300 - 200 * body, 5 + 20 * body + np.sin(along / 9 + north)]
            files.append(str(folder / f"L{north}.xyz"))
            np.savetxt(files[-1], cells, "%.4f", header="X Depth Resistivity I.P.", comments="/ ")
            ends.append((f"L{north}", *statement.place([(0, north, _DEPTH), (_SIDE, north, _DEPTH)]).ravel().tolist()))
        header = ("line", *(f"{axis}_{end}" for end in ("start", "end") for axis in "xyz"))
        lines = write_csv(folder / "lines.csv", header, statement.in_order(ends))
        given = {"LINES": lines, "CRS": statement.crs, "FILE_UNIT": 1, "OUTPUT": TEMPORARY}
        cells = run("importinversion", INPUT=statement.in_order(files), **given)["OUTPUT"]
        return run("sulphidefactor", INPUT=cells, **self._grid(statement), OUTPUT_BLOCKS=TEMPORARY)["OUTPUT_BLOCKS"]

    def _options(self, statement):
        random, factor = np.random.default_rng([self.seed, 2]), statement.grade_factor
        options = {"FIELD": "Cu_ppm" if statement.is_in_ppm else "Cu_pct"}

        def sometimes(**settings):
            options.update(settings if random.random() < 0.5 else {})

        is_kriging = self.method not in ("inversedistance", "nearestneighbour")
        if is_kriging:
            sill = 1.0 if self.method == "disjunctivekriging" else 0.3 * factor**2
            shape = random.choice(["spherical", "exponential", "cubic"])
            structure = f"{shape}({statement.ellipsoid((110, 60, 25), self._angles)})"
            options["MODEL"] = f"{0.2 * sill!r} nugget + {0.8 * sill!r} {structure}"
            sometimes(DISCRETISATION=2)
        if self.method != "nearestneighbour":
            options["MAX_SAMPLES"] = int(random.choice([8, 16, 32]))
            sometimes(MAX_PER_HOLE=4)
            sometimes(RESTRICT_ABOVE=1.6 * factor, RESTRICT_DISTANCE=float(statement.length(17)))
        sometimes(SEARCH=statement.ellipsoid((900, 600, 400), self._angles))
        sometimes(CAP=2.0 * factor)
        if self.method == "disjunctivekriging":
            options["CUTOFFS"] = repr(1.2 * factor)
        sometimes(DECLUSTER=False)
        return options

    def _grid(self, statement):
        (west, south, bottom), side = statement.place((0, 0, 0)).tolist(), float(statement.length(_SIDE))
        width, _, height = statement.length(self.cell).tolist()
        return {
            "EXTENT": f"{west!r},{west + side!r},{south!r},{south + side!r}",
            "ROTATION": statement.turn,
            "Z_MIN": bottom,
            "Z_MAX": bottom + float(statement.length(_DEPTH)),
            "CELL_SIZE": width,
            "CELL_HEIGHT": height,
        }

    def _tables(self, statement, folder):
        names, length = [f"DH{number:02}" for number in range(len(self._collars))], statement.length
        collars = [(name, *place) for name, place in zip(names, statement.place(self._collars).tolist())]
        surveys = [
            (name, length(40 * station), azimuth % 360 + statement.turn, dip)
            for name, stations in zip(names, self._surveys)
            for station, (azimuth, dip) in enumerate(stations)
        ]
        assays = [
            (name, length(3 * row), length(3 * row + 3), grade * statement.grade_factor, sulphur)
            for name, rows in zip(names, self._assays)
            for row, (grade, sulphur) in enumerate(rows)
        ]
        grade = "Cu_ppm" if statement.is_in_ppm else "Cu_pct"
        return {
            "COLLARS": write_csv(folder / "collars.csv", ("hole", "x", "y", "z"), statement.in_order(collars)),
            "SURVEYS": write_csv(
                folder / "surveys.csv", ("hole", "depth", "azimuth", "dip"), statement.in_order(surveys)
            ),
            "INTERVALS": write_csv(
                folder / "assays.csv", ("hole", "from", "to", grade, "S"), statement.in_order(assays)
            ),
            "LENGTH": float(length(6)),
            "CRS": statement.crs,
        }

    def _wireframes(self, statement, folder):
        meshes = [
            (name, Mesh(statement.place(mesh.vertices), np.array(statement.in_order(mesh.triangles))))
            for name, mesh in (self.solids or {"ground": self._ground}).items()
        ]
        return write_obj(folder / "solids.obj", meshes)

    def _settings_table(self, statement, folder, given):
        """Each row has one of the angles and some other settings, all as they are in the run."""
        random = np.random.default_rng(statement.repeating)
        angles = dict(zip(("azimuth", "dip", "rake"), np.fmod(np.add(self._angles, (statement.turn, 0, 0)), 360)))
        others = {name.lower(): given[name] for name in ("MODEL", "SEARCH", "CAP", "MAX_SAMPLES") if name in given}
        rows = []
        for name in self.solids:
            filled = {random.choice(list(angles)), *(other for other in others if random.random() < 0.3)}
            rows.append([name, *(cell if column in filled else "" for column, cell in {**angles, **others}.items())])
        return write_csv(folder / "settings.csv", ("domain", *angles, *others), statement.in_order(rows))


def write_csv(path, header, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return str(path)


def totals(run, statement, model, proportions=None, **more):
    """Rows of tonnes and of metal at each of `CUTOFFS`, by Grade-tonnage."""
    cutoffs, unit = _listed(CUTOFFS * statement.grade_factor), int(statement.is_in_ppm)
    given = {"INPUT": [model], "PROPORTIONS": proportions, "CUTOFFS": cutoffs, "GRADE_UNIT": unit, "DENSITY": DENSITY}
    table = table_of(run("gradetonnage", **given, **more, OUTPUT=TEMPORARY)["OUTPUT"])
    is_total = table["domain"] == "(all)"
    return np.array([table["tonnes"][is_total], table["metal"][is_total]])
