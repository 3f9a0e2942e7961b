"""Choosing sections: across the strike, and through the richest drilling."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arithmetic import round_number, turned
from ..block_models.grid import Grid, fractional_levels
from ..geology.solids.mesh import distinct_rows
from ..runtime.log import Log, OreKrigeError
from .planes import Bench, Section

MAX_SECTIONS = 200

_USUAL_COUNT = 25
_LEFT_OUT = 0.02
"""The share of the metal at each end that may be a stray hole."""
_MARGIN = 0.03
_NEARLY_RICHEST = 0.9
"""The share of the richest corridor's metal that another must hold, to be chosen for lying closer to its holes."""
_SAME_WAY, _ELONGATED, _SNAP_DEGREES = 0.5, 1.3, 10.0


@dataclass(frozen=True, eq=False)
class Metal:
    """Samples or blocks, with the metal in each."""

    points: np.ndarray
    weights: np.ndarray
    """Weights that outline the mineralisation. They grow with the grade, but a few rich samples cannot rule them."""
    amounts: np.ndarray
    """The grades in full, which say where it is richest. In a gold deposit a few samples do hold most of the metal."""

    @classmethod
    def of(cls, points: np.ndarray, grades: np.ndarray | None) -> Metal:
        """Weigh points by their grades, or all alike if there are none. There must be at least one point."""
        alike = np.ones(len(points))
        if grades is None or np.isnan(grades).all():
            return cls(points, alike, alike)
        # The background does not count, and a thick lens counts for more than a few very rich samples.
        low, high = np.nanquantile(grades, [0.25, 0.9])
        weights = np.nan_to_num(grades.clip(low, high) - low)
        amounts = np.nan_to_num(grades - min(low, 0)).clip(0)
        return cls(points, weights if weights.any() else alike, amounts if amounts.any() else alike)

    def span(self, coordinates: np.ndarray) -> np.ndarray:
        """The limits of nearly all the metal, along any coordinate of the points."""
        order = np.argsort(coordinates)
        shares = np.cumsum(self.weights[order]) / self.weights.sum()
        return coordinates[order[np.searchsorted(shares, [_LEFT_OUT, 1 - _LEFT_OUT])]]

    def declustered(self) -> Metal:
        """The same, with less weight in clusters, or a fan of holes in a small lens would outweigh the main one."""
        cell = max(float(np.ptp(self.span(axis))) for axis in self.points.T) / _USUAL_COUNT or 1.0
        cell_of = distinct_rows(self.points // cell)[1]
        return replace(self, weights=self.weights / np.bincount(cell_of)[cell_of])

    def main_body(self) -> np.ndarray:
        """Which points are in or near the metal, in plan."""
        low, high = np.transpose([self.span(axis) for axis in self.points.T[:2]])
        margin = (high - low).max() / 2
        return ((self.points[:, :2] >= low - margin) & (self.points[:, :2] <= high + margin)).all(axis=1)


def azimuth_across_strike(grid: Grid, metal: Metal, hole_steps: np.ndarray, log: Log) -> float:
    """The sections' azimuth, from 0 to 180 degrees. `hole_steps` are (n, 3) vectors along any holes."""
    if (azimuth := _drilling_azimuth(hole_steps)) is not None:
        reason = "along the inclined holes"
    elif (azimuth := _narrowest_azimuth(metal)) is not None:
        reason = "across the long axis of the mineralisation"
    else:
        azimuth, reason = grid.rotation + 90, "along the rows of blocks, since the data show no strike"
    # The axes of the grid, or else of the map, are taken if they are near enough.
    misses = ((azimuth - axis + 45) % 90 - 45 for axis in (grid.rotation, 0))
    azimuth = next((azimuth - miss for miss in misses if abs(miss) <= _SNAP_DEGREES), 5 * round(azimuth / 5))
    azimuth = round(azimuth, 9) % 180
    log.info(f"The sections run {reason}: `azimuth`={azimuth:g}.")
    return azimuth


def _drilling_azimuth(steps: np.ndarray) -> float | None:
    """The azimuth of the holes, which aim across the strike. None if few are inclined, or if they point all ways."""
    plan = steps[:, 1] + 1j * steps[:, 0]
    if not np.abs(plan).sum() > 0.1 * np.linalg.norm(steps, axis=1).sum():
        return None
    # With the angles doubled, holes that face each other agree.
    resultant = np.sum(np.abs(plan) * np.exp(2j * np.angle(plan))) / np.abs(plan).sum()
    return float(np.degrees(np.angle(resultant)) / 2) if abs(resultant) > _SAME_WAY else None


def _narrowest_azimuth(metal: Metal) -> float | None:
    kept = metal.main_body()
    spreads, axes = np.linalg.eigh(np.cov(metal.points[kept, :2].T, aweights=metal.weights[kept], ddof=0))
    return float(np.degrees(np.arctan2(*axes[:, 0]))) if spreads[1] > _ELONGATED**2 * abs(spreads[0]) else None


@dataclass(frozen=True, eq=False)
class Series:
    sections: list[Section]
    """The sections, from the nearest to the furthest, as the reader faces them."""
    spacing: float
    richest: int
    """The position of the section with the most metal beside it."""


def parallel_sections(
    grid: Grid,
    metal: Metal,
    azimuth: float,
    blocks: np.ndarray,
    hole_spacing: float = 0.0,
    spacing: float | None = None,
    corridor: float | None = None,
) -> Series:
    """Parallel sections through the metal, long enough to show the `blocks` there too: any (n, 3) centres.

    The corridors are by default as wide as the spacing, so that every sample is on one section.
    """
    along, away, _ = turned(metal.points, 90 - azimuth).T
    (start, end), (near, far), block = metal.span(along), metal.span(away), max(grid.cell_x, grid.cell_y)
    # Sections much closer than the holes would mostly have none.
    spacing = spacing or max(round_number(max((far - near) / _USUAL_COUNT, 0.7 * hole_spacing, block)), block)
    if (far - near) / spacing > MAX_SECTIONS:
        raise OreKrigeError(
            f"`spacing`={spacing:g} gives {(far - near) / spacing:,.0f} sections; the limit is {MAX_SECTIONS}. "
            "Raise it."
        )
    # A stray hole far from the others must not draw the sections away.
    body = metal.main_body()
    away, amounts = away[body], metal.amounts[body]
    anchor = _richest_place(away, amounts, spacing)
    steps = range(min(round((near - anchor) / spacing), 0), max(round((far - anchor) / spacing), 0) + 1)
    blocks = turned(blocks, 90 - azimuth)
    if len(blocks := blocks[(blocks[:, 1] >= near - spacing) & (blocks[:, 1] <= far + spacing)]):
        reached = blocks[Metal.of(blocks, None).main_body(), 0]
        start, end = min(start, reached.min()), max(end, reached.max())
    margin = _MARGIN * (end - start) + block
    ends = np.floor((start - margin) / block) * block, np.ceil((end + margin) / block) * block
    lines = (np.c_[ends, [anchor + step * spacing] * 2] for step in steps)
    sections = [Section(turned(line, azimuth - 90), corridor or spacing) for line in lines]
    held = _sums_near(away, amounts, anchor + np.array(steps) * spacing, (corridor or spacing) / 2)
    richest = steps.index(0) if held[steps.index(0)] >= held.max() * (1 - 1e-9) else int(held.argmax())
    return Series(sections, spacing, richest)


def _sums_near(coordinates: np.ndarray, amounts: np.ndarray, places: np.ndarray, reach: float) -> np.ndarray:
    """The sum of the amounts within `reach` of each place."""
    order = np.argsort(coordinates)
    ordered, sums = coordinates[order], np.r_[0, np.cumsum(amounts[order])]
    return sums[np.searchsorted(ordered, places + reach, "right")] - sums[np.searchsorted(ordered, places - reach)]


def _richest_place(coordinates: np.ndarray, amounts: np.ndarray, spacing: float) -> float:
    """A round coordinate with about the most metal in its corridor. Of several, it is the closest to that metal."""
    step = round_number(spacing / 10)
    places, place_of = np.unique(np.round(coordinates / step) * step, return_inverse=True)
    sums, scores = np.bincount(place_of.ravel(), amounts), np.zeros(len(places))
    for shift in range(-min(6, len(places) - 1), min(6, len(places) - 1) + 1):
        closeness = 1 - np.abs(np.roll(places, shift) - places) / (spacing / 2)
        scores += np.roll(sums, shift) * closeness.clip(0)
    held = _sums_near(coordinates, amounts, places, spacing / 2)
    return float(places[np.where(held >= _NEARLY_RICHEST * held.max(), scores, -1).argmax()])


def richest_bench(grid: Grid, metal: Metal, corridor: float | None = None) -> Bench:
    levels = fractional_levels(grid, metal.points[:, 2])
    inside = (levels >= 0) & (levels < grid.levels)
    sums = np.bincount(levels[inside].astype(int), metal.amounts[inside], grid.levels)
    level = int(sums.argmax()) if sums.any() else grid.levels // 2
    return Bench(grid.elevation(level), corridor or grid.cell_size[2])
