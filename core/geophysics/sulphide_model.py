"""One 3D sulphide factor from inverted lines and a map, and how far it can be trusted.

The work is in logarithms, because the factor is a ratio that spans orders of magnitude.

1. The map is levelled against the lines, and gives a first guess around its depth of investigation.
2. What the lines differ from that guess is kriged, and added. So on a line the inversion counts, and not the map.
3. The reliability is the share of the variance that both explain. Where it is 0, the factor is its geometric mean.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..arithmetic import significant, turned
from ..block_models.grid import Grid, Window
from ..block_models.model import ArrayModel, BlockModel
from ..block_models.proportions import Ground
from ..prediction import Column, ColumnRole
from ..preparation.secondaries import sulphide_factor
from ..runtime.cancellation import checkpoint
from ..runtime.groups import tree_of
from ..runtime.log import Log, OreKrigeError
from .sulphide_field import KrigedField, box_numbers, in_boxes

FACTOR = Column("sf", "sulphide factor", ColumnRole.ESTIMATE)
RELIABILITY = Column("reliability", "reliability of the survey", ColumnRole.QUALITY)

_FEWEST_READINGS = 10
_LEAST_CHARGEABILITY = 0.02
"""The least chargeability that counts, as a share of the median. Below it a logarithm would only magnify noise."""
_UNLEVELLED_MAP = 0.25
"""The reliability of a map that cannot be levelled against the lines."""
_WEAK_CORRELATION = 0.4
_MOST_LEVELLING = 10.0


@dataclass(eq=False)
class Readings:
    """Chargeability and resistivity at the (n, 3) cells of an inversion, or at the (n, 2) stations of a map.

    `depth` is each cell's depth below the ground, if it is known.
    """

    points: np.ndarray
    chargeability: np.ndarray
    resistivity: np.ndarray
    depth: np.ndarray | None = None


class SulphideModel:
    """The sulphide factor anywhere, from the cells of `lines`, a `survey_map`, or both.

    `map_depth` is the map's depth of investigation: half of its signal comes from above that depth. If it is None, the
    lines tell it; and a map with no lines then holds at every depth.
    """

    def __init__(
        self,
        lines: Readings | None,
        survey_map: Readings | None = None,
        map_depth: float | None = None,
        ground: Ground | None = None,
        log: Log | None = None,
    ) -> None:
        log = log or Log()
        if (first := lines or survey_map) is None:
            raise OreKrigeError("There is no survey. Give the cells of inverted lines, a map, or both.")
        self._azimuth, self._ground, self._map_depth = _own_azimuth(first), ground, map_depth
        lines, survey_map = (one and replace(one, points=self._turned(one.points)) for one in (lines, survey_map))
        self._map: KrigedField | None = None
        self._lines: KrigedField | None = None
        self._level, self._slope, self._map_share = 0.0, 1.0, 1.0
        if survey_map is not None:
            self._map = KrigedField(*_logarithms(survey_map, "stations of the map", log)[:2])
            self._level = self._map.mean
        if lines is None:
            if map_depth is not None and ground is None:
                raise OreKrigeError("`map_depth` is measured from the ground. Give `topography` too.")
            return
        points, values, depths = _logarithms(lines, "cells of the survey", log)
        self._lines = KrigedField(points, values)
        self._envelope = _Envelope(points, depths, self._lines.box, self._ground_at, log)
        if self._map is not None:
            boxes = in_boxes(points, self._lines.box, points, values)
            self._level_map(self._map, boxes[:, :3], boxes[:, 3], self._lines.box, log)
            self._lines = KrigedField(points, values - self._from_map(points, self._surface(points))[0])
        self._level = self._lines.mean
        reach, depth, mean = map(_rounded, (self._lines.ranges[0], self._envelope.depth, np.exp(self._level)))
        log.info(
            f"The lines inform the rock up to {reach} map units beside them. They reach a depth of about {depth}. "
            f"Beyond the survey the factor returns to its geometric mean, {mean}, and its reliability to 0."
        )

    def at(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The columns `sf` and `reliability` at (n, 3) points. A map with no depth needs only x and y."""
        points = self._turned(points)
        surface = self._surface(points)
        anomaly, reliability = self._from_map(points, surface)
        if self._lines is not None:
            kriged, explained = self._lines.at(points)
            share = self._envelope.share_of_depth(points, surface)
            # An inversion is smooth, so kriging alone would trust it far below its last cells.
            anomaly = anomaly + kriged * _fall(share, 1.0, 1.3)
            reliability = 1 - (1 - reliability) * (1 - explained * _fall(share, 0.6, 1.3))
        return {FACTOR.name: np.exp(self._level + anomaly), RELIABILITY.name: reliability}

    def tiles(self, grid: Grid) -> Iterator[tuple[Window, dict[str, np.ndarray]]]:
        """The columns in each window of a grid. Only a block that is wholly in the air has no value."""
        for window in grid.windows():
            checkpoint()
            centres = grid.centres(window)
            in_rock = ~self._in_the_air(grid, window, centres)
            cells = {column.name: np.full(len(centres), np.nan) for column in (FACTOR, RELIABILITY)}
            for name, values in self.at(centres[in_rock]).items() if in_rock.any() else ():
                cells[name][in_rock] = values
            yield window, cells

    def on_grid(self, grid: Grid) -> BlockModel:
        """The block model in memory, as `estimate_blocks` takes it among its `secondaries`."""
        arrays = {column.name: np.empty(grid.whole.shape) for column in (FACTOR, RELIABILITY)}
        for window, cells in self.tiles(grid):
            for name, values in cells.items():
                arrays[name][window.cells] = values.reshape(window.shape)
        return ArrayModel(grid, [FACTOR, RELIABILITY], arrays, FACTOR.name)

    def _turned(self, points: np.ndarray) -> np.ndarray:
        return turned(points, -self._azimuth)

    def _ground_at(self, plan: np.ndarray) -> np.ndarray:
        """The topography at points in the survey's own axes, or NaN if there is none."""
        if self._ground is None:
            return np.full(len(plan), np.nan)
        return np.array(self._ground(turned(plan, self._azimuth)), dtype=float)

    def _in_the_air(self, grid: Grid, window: Window, centres: np.ndarray) -> np.ndarray:
        """Which blocks are above the ground at their centre and at every corner. A collar's block keeps its value."""
        if self._ground is None or grid.cell_height is None:
            return np.zeros(len(centres), dtype=bool)
        plan = grid.to_grid_frame(centres[: len(window.rows) * len(window.columns), :2])
        steps = np.array([(0, 0), *product((-0.499, 0.499), repeat=2)]) * (grid.cell_x, grid.cell_y)
        highest = np.fmax.reduce([self._ground(grid.to_map(plan + step)) for step in steps])
        return centres[:, 2] - grid.cell_height / 2 > np.tile(highest, len(window.levels))

    def _surface(self, points: np.ndarray) -> np.ndarray:
        """The elevation of the ground. Where the topography has none, the top of the nearest lines stands in."""
        plan, column = _distinct_in_plan(points)
        surface = self._ground_at(plan)
        if self._lines is not None and (unknown := np.isnan(surface)).any():
            surface[unknown] = self._envelope.top(plan[unknown])
        return surface[column]

    def _from_map(self, points: np.ndarray, surface: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the map adds to the logarithm of the factor, and its reliability."""
        if self._map is None:
            return np.zeros(len(points)), np.zeros(len(points))
        plan, column = _distinct_in_plan(points)
        anomaly, explained = (values[column] for values in self._map.at(plan))
        seen = 1.0 if self._map_depth is None else _seen_by_map(surface - points[:, 2], self._map_depth)
        return self._slope * seen * anomaly, self._map_share * seen**2 * explained

    def _level_map(
        self, survey_map: KrigedField, points: np.ndarray, values: np.ndarray, box: np.ndarray, log: Log
    ) -> None:
        """Regress the lines on the map. A map has apparent values, with less contrast and perhaps another unit."""
        depths, (mapped, explained) = self._surface(points) - points[:, 2], survey_map.at(points[:, :2])
        shared = explained > 0.5
        column = box_numbers(points[shared, :2], box[:2]) if shared.any() else np.zeros(0, dtype=int)
        if column.max(initial=0) < _FEWEST_READINGS:
            self._map_depth, self._map_share = self._map_depth or self._envelope.depth / 2, _UNLEVELLED_MAP
            log.warn(
                "The map and the lines hardly overlap, so the map cannot be levelled against them. It is given the "
                "mean of the lines and little weight. Check the CRS of both."
            )
            return
        depths, mapped, values = depths[shared], mapped[shared], values[shared]
        # Layers, such as weathering, are the same under every station, so they say nothing of the map.
        layer = box_numbers(depths[:, None], box[2:])
        anomalies = values - (np.bincount(layer, values) / np.bincount(layer))[layer]

        def compared(map_depth: float) -> tuple[float, float, np.ndarray]:
            """The correlation and the slope of the lines' columns against the map, and the weight of each box."""
            weights = _seen_by_map(depths, map_depth) + 1e-9
            totals = np.bincount(column, weights)
            columns = [np.bincount(column, weights * one) / totals for one in (mapped, anomalies)]
            (of_map, joint), (_, of_lines) = np.cov(columns, aweights=totals) + 1e-12 * np.eye(2)
            return joint / np.sqrt(of_map * of_lines), joint / of_map, weights

        if self._map_depth is None:
            # Steep bodies look alike at every depth. So the likeliest depths come first, and win unless clearly worse.
            tried = self._envelope.depth * np.array([0.6, 0.5, 0.7, 0.4, 0.8, 0.3, 0.2, 0.1])
            correlations = np.array([compared(depth)[0] for depth in tried])
            self._map_depth = float(tried[np.argmax(correlations >= correlations.max() - 0.03)])
            log.info(f"The map agrees best with the lines at `map_depth`={significant(self._map_depth, 3):g}.")
        correlation, slope, weights = compared(self._map_depth)
        # A line across a flat part of the map could give any slope.
        self._slope = float(np.clip(slope, 0, 3))
        residuals = anomalies - self._slope * mapped
        left, total = (np.cov(one, aweights=weights) + 1e-12 for one in (residuals, anomalies))
        self._map_share = float(np.clip(1 - left / total, 0, 1))
        ratio = np.exp(np.average(values - mapped - survey_map.mean, weights=weights))
        log.info(
            f"Where they overlap, the lines give {_rounded(ratio)} times the factor of the map, with a correlation of "
            f"{correlation:.2f}. The map is levelled by that much, and its contrast is multiplied by {self._slope:.2f}."
        )
        if correlation < _WEAK_CORRELATION:
            log.warn(
                f"The map and the lines disagree: their correlation is {correlation:.2f}, so the map has little or no "
                "weight. Check the CRS and the units of both, which end each line starts at, and `map_depth`."
            )
        elif not 1 / _MOST_LEVELLING < ratio < _MOST_LEVELLING:
            log.warn(
                f"The lines give {_rounded(ratio)} times the factor of the map. Apparent and inverted values seldom "
                "differ so much. Check whether one of them is a conductivity or a logarithm, and give its unit."
            )


class _Envelope:
    """The top and the bottom of the surveyed rock, carried sideways from the nearest columns of cells."""

    def __init__(self, points: np.ndarray, depths: np.ndarray, box: np.ndarray, ground: Ground, log: Log) -> None:
        column = box_numbers(points[:, :2], box[:2])
        plan = in_boxes(points[:, :2], box[:2], points[:, :2])
        self._tree = tree_of(plan)
        tops, floors = np.full(len(plan), -np.inf), np.full(len(plan), np.inf)
        np.maximum.at(tops, column, points[:, 2] + np.nan_to_num(depths))
        np.minimum.at(floors, column, points[:, 2])
        surface = ground(plan)
        # Deep cells are wider than shallow ones, so not every column has one.
        around = self._tree.query(plan, list(range(1, min(5, len(plan)) + 1)))[1]
        self._tops, thickness = tops, (tops - floors)[around].max(axis=1)
        self._floors, self._least = tops - thickness, float(box[2])
        self.depth = max(float(np.quantile(np.fmax(surface, tops) - self._floors, 0.9)), self._least)
        margin = thickness.max() + self._least
        cure = "Check that their Z is an elevation, and not a depth."
        if (in_the_air := np.mean(points[:, 2] > surface[column] + margin / 10)) > 0.05:
            log.warn(f"{in_the_air:.0%} of the survey's cells are above `topography`. {cure}")
        elif np.mean(surface - tops > margin) > 0.5:
            log.warn(f"The survey's cells begin {_rounded(np.nanmedian(surface - tops))} below `topography`. {cure}")

    def top(self, plan: np.ndarray) -> np.ndarray:
        return self._carried(self._tops, plan)

    def share_of_depth(self, points: np.ndarray, surface: np.ndarray) -> np.ndarray:
        """How deep each point is: 0 at the ground, and 1 at the deepest cells around it."""
        plan, column = _distinct_in_plan(points)
        thickness = self._carried(self._tops - self._floors, plan)[column]
        # Away from a line the floor follows the ground, but it is never above the line's own.
        floor = np.minimum(self._carried(self._floors, plan)[column], surface - thickness)
        return 1 + (floor - points[:, 2]) / np.maximum(surface - floor, self._least)

    def _carried(self, values: np.ndarray, plan: np.ndarray) -> np.ndarray:
        distances, nearest = self._tree.query(plan, list(range(1, min(16, len(values)) + 1)))
        weights = 1 / (distances + 1e-6) ** 2
        return np.average(values[nearest], axis=1, weights=weights)


def _own_azimuth(readings: Readings) -> float:
    """The direction from the middle of a survey towards its higher factors.

    Boxes and sectors follow it, so that the result does not depend on the direction of north.
    """
    factors = sulphide_factor(readings.chargeability, readings.resistivity)
    usable = np.isfinite(factors) & np.isfinite(readings.points).all(axis=1)
    if not usable.any():
        return 0.0
    plan, is_high = readings.points[usable, :2], factors[usable] > np.median(factors[usable])
    return float(np.degrees(np.arctan2(*(is_high @ (plan - plan.mean(axis=0))))))


def _logarithms(readings: Readings, what: str, log: Log) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The usable points, the logarithms of their factors, and their depths or NaN."""
    chargeability, resistivity = readings.chargeability, readings.resistivity
    usable = np.isfinite(sulphide_factor(chargeability, resistivity)) & np.isfinite(readings.points).all(axis=1)
    if usable.sum() < _FEWEST_READINGS:
        raise OreKrigeError(
            f"Only {usable.sum()} {what} have a location, a chargeability and a resistivity above zero; "
            f"{_FEWEST_READINGS} are needed. Check that the survey measured both, and check its CRS."
        )
    if not usable.all():
        message = f"{np.sum(~usable):,} of the {len(usable):,} {what} lack a location, a chargeability or a resistivity"
        log.weigh(f"{message} above zero, and were left out.", np.mean(~usable) / 4)
    chargeability = chargeability[usable]
    if not (least := _LEAST_CHARGEABILITY * np.median(chargeability)) > 0:
        raise OreKrigeError(
            f"Most {what} have a chargeability of zero or less. If it is a phase with a negative sign, change the sign."
        )
    if (is_low := chargeability < least).any():
        message = f"{is_low.sum():,} {what} have a chargeability that is negative or near zero. It is taken as"
        log.weigh(f"{message} {least:.3g}.", is_low.mean() / 10)
    values = np.log(sulphide_factor(np.maximum(chargeability, least), resistivity[usable]))
    depths = np.full(len(values), np.nan) if readings.depth is None else readings.depth[usable]
    return readings.points[usable], values, depths


def _distinct_in_plan(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct places in plan, and which is each point's. The blocks of a grid have few."""
    places, column = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    return np.column_stack([places.real, places.imag]), column


def _seen_by_map(depths: np.ndarray, map_depth: float) -> np.ndarray:
    """How well a map shows the rock at each depth: best around its depth of investigation, and not at all far below."""
    share = depths / map_depth
    return np.nan_to_num(_fall(-share, -0.75, 0.75) * _fall(share, 1.0, 2.5))


def _fall(position: np.ndarray, start: float, end: float) -> np.ndarray:
    """A smooth step from 1 at `start` down to 0 at `end`."""
    return (1 + np.cos(np.pi * np.clip((position - start) / (end - start), 0, 1))) / 2


def _rounded(number: float) -> str:
    return f"{significant(number, 3):,.10g}"
