"""Everything that sections of a deposit show, and the picture of one of them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.block_models.proportions import Ground
from ...core.geology.solids.mesh import Mesh
from ...core.geology.solids.outlines import is_ring
from ...core.prediction import ColumnRole
from ...core.runtime.log import Log
from ...core.sections.cuts import SectionCut, cut_through
from ...core.sections.inversions import InversionCut
from ...core.sections.planes import Bench, Plane, Section, project
from ...core.sections.series import Metal, Series, azimuth_across_strike, parallel_sections
from ..styles.palettes import Palette
from .blocks import ModelColumn
from .holes import Holes, Traces, colour_holes
from .inversion import Inversion
from .surfaces import GroundCut, GroundLines, Outline, cut_wireframes


class View(NamedTuple):
    """The rectangle of a section that is shown."""

    left: float
    right: float
    bottom: float
    top: float

    def joined(self, other: View) -> View:
        return View(*(choose(pair) for choose, pair in zip((min, max, min, max), zip(self, other))))


@dataclass(eq=False)
class Scene:
    """The blocks, holes, solids, ground and inversion, all in the block model's coordinates. `unit` is for labels."""

    blocks: ModelColumn
    palette: Palette
    unit: str
    holes: Holes | None = None
    given_traces: Traces | None = None
    wireframes: dict[str, Mesh] = field(default_factory=dict)
    ground: Ground | None = None
    inversion: Inversion | None = None

    @property
    def has_blocks(self) -> bool:
        return self.inversion is None or self.blocks is not self.inversion.empty_blocks

    @property
    def traces(self) -> Traces:
        return self.given_traces or (self.holes.traces if self.holes else Traces())

    @cached_property
    def hole_colours(self) -> tuple[Palette, np.ndarray]:
        """The samples' palette, and the colour of each."""
        if self.holes is None:
            return self.palette, np.empty(0, dtype=np.uint32)
        return colour_holes(self.holes, self.blocks, self.palette)

    @cached_property
    def plan_box(self) -> np.ndarray:
        """The (2, 2) lowest and highest corner of the blocks in plan, without any that lie round a stray hole."""
        centres = self.blocks.overview[0]
        centres = centres[Metal.of(centres, None).main_body(), :2]
        margin = 0.03 * np.ptp(centres, axis=0).max() + max(self.blocks.grid.cell_size[:2])
        return np.array([centres.min(axis=0) - margin, centres.max(axis=0) + margin])

    @cached_property
    def ground_lines(self) -> GroundLines | None:
        return None if self.ground is None else GroundLines(self.ground, self.plan_box)

    @cached_property
    def metal(self) -> Metal:
        """Where the metal is, judged from the samples inside the block model, or else from its blocks."""
        if (holes := self.holes) is not None:
            centres = holes.ends.mean(axis=1)
            inside = ((centres[:, :2] >= self.plan_box[0]) & (centres[:, :2] <= self.plan_box[1])).all(axis=1)
            if inside.any():
                return Metal.of(centres[inside], None if holes.column.labels else holes.values[inside]).declustered()
        centres, values = self.blocks.overview
        is_rich = self.blocks.holds_grades or self.blocks.column.role is ColumnRole.PROBABILITY
        return Metal.of(centres, values if is_rich else None)

    def series(
        self, log: Log, azimuth: float | None = None, spacing: float | None = None, corridor: float | None = None
    ) -> Series:
        """Parallel sections. Whatever is not given is chosen."""
        if azimuth is None:
            steps = np.diff(self.holes.ends if self.holes else self.traces.ends, axis=1)[:, 0]
            azimuth = azimuth_across_strike(self.blocks.grid, self.metal, steps, log)
        centres, hole_spacing = self.blocks.overview[0], self.holes.spacing if self.holes else 0.0
        return parallel_sections(self.blocks.grid, self.metal, azimuth, centres, hole_spacing, spacing, corridor)

    def survey_sections(self, corridor: float) -> list[Section]:
        """A section along each line of the inversion."""
        return [self.inversion.section(name, corridor) for name in self.inversion.lines] if self.inversion else []


class Picture:
    """What lies on one plane. Only the blocks that it cuts are read."""

    def __init__(self, scene: Scene, plane: Plane) -> None:
        self.scene, self.plane = scene, plane
        self.cut = cut_through(scene.blocks.grid, plane)
        self.values = scene.blocks.values(self.cut.numbers).ravel()
        """The value in each cell of the cut."""
        self.samples = project(plane, scene.holes.ends if scene.holes else np.empty((0, 2, 3)))
        self.traces = project(plane, scene.traces.ends)
        self.outlines = cut_wireframes(scene.wireframes, plane)
        self.ground = scene.ground_lines.cut(plane) if scene.ground_lines else GroundCut([], [])
        self.inverted = InversionCut(scene.inversion.surveys if scene.inversion else [], plane)

    @property
    def inversion(self) -> Inversion | None:
        """The inversion, if this plane shows any of it. Two fills cannot be read, so the blocks are then outlined."""
        return self.scene.inversion if self.inverted.shown else None

    @property
    def is_empty(self) -> bool:
        return self.inversion is None and bool(np.isnan(self.values).all())

    @property
    def title(self) -> str:
        titles = [self.scene.blocks.title] * self.scene.has_blocks
        return "; ".join([self.inversion.title, *titles]) if self.inversion else self.scene.blocks.title

    @cached_property
    def block_outline(self) -> np.ndarray:
        """The (n, 2, 2) lines on an inversion: round the blocks that reach the usual cutoff, or between categories."""
        if self.inversion is None or not isinstance(self.cut, SectionCut):
            return np.empty((0, 2, 2))
        if self.scene.blocks.column.labels:
            return self.cut.outline(np.nan_to_num(self.values, nan=-1), -1)
        return self.cut.outline(self.values >= self.scene.blocks.usual_cutoff, False)

    @cached_property
    def colours(self) -> np.ndarray:
        """The colour of each cell of the cut, followed by the colour for no cell."""
        return self.scene.palette.of(np.r_[self.values, np.nan])

    @property
    def limiting_solids(self) -> list[Outline]:
        """The outlines outside which blocks do not count. There are none if blocks are whole, or an outline is open."""
        column, outlines = self.scene.blocks.column, self.outlines
        if column.role is ColumnRole.PART_GRADE:
            outlines = [outline for outline in outlines if outline.name == column.alias]
        are_closed = all(is_ring(line) for outline in outlines for line in outline.lines)
        return outlines if self.scene.blocks.is_partial and are_closed else []

    def whole_view(self) -> View:
        if isinstance(self.plane, Bench):
            return View(*self.scene.plan_box.T.ravel().tolist())
        length, grid = float(self.plane.distances[-1]), self.scene.blocks.grid
        middles, sizes = self.cut.boxes(np.flatnonzero(~np.isnan(self.values)))
        corners = [middles - sizes / 2, middles + sizes / 2, self.inverted.corners]
        corners += [found.ends[..., :2].reshape(-1, 2) for found in (self.samples, self.traces)]
        places = np.concatenate(corners)
        places = places if len(places) else np.array([(0, grid.z_min), (length, grid.z_max)])
        # A mountain beside the deposit must not make it small on the page.
        first, last = places[:, 0].min(), places[:, 0].max()
        ground = [line[(line[:, 0] >= first) & (line[:, 0] <= last)] for line in self.ground.lines]
        elevations = np.concatenate([places, *ground])[:, 1]
        low, high = elevations.min(), elevations.max()
        # The names of the holes stand above their collars.
        margin = 0.02 * max(length, high - low)
        return View(0.0, length, float(low - margin), float(high + 3 * margin))
