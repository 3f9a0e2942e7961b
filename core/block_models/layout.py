"""The grid of a run: from its settings, or else from another grid, or else round numbers that fit the samples."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arithmetic import positive, round_number, turned
from ..runtime.log import Log, OreKrigeError
from ..samples import warn_if_apart
from .grid import MAX_CELLS, Grid, cells_across, grid_at

_FEWEST_LEVELS, _MOST_LEVELS = 8, 100
_AUTOMATIC_CELLS = {2: 60_000, 3: 150_000}


class Rectangle(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @property
    def spans(self) -> tuple[float, float]:
        return self.east - self.west, self.north - self.south


@dataclass(frozen=True)
class GridSettings:
    """The user's settings of a grid. Whatever is None is chosen to suit the samples."""

    cell_size: float | None = None
    cell_height: float | None = None
    z_min: float | None = None
    z_max: float | None = None
    rotation: float | None = None
    extent: Rectangle | None = None


class Template(NamedTuple):
    """Another grid, which a new one follows where the settings are silent."""

    grid: Grid
    outline: np.ndarray
    """The edge of the grid, as a polygon in the samples' coordinates."""
    is_in_same_crs: bool = True


def lay_out_grid(
    settings: GridSettings, coordinates: np.ndarray, template: Template | None, unit: str, log: Log
) -> Grid:
    """A grid for some points. `unit` is what messages call their unit of length."""
    grid = _plan(settings, coordinates, template)
    choices = f"`extent`={grid.x_min:.12g},{grid.x_max:.12g},{grid.y_min:.12g},{grid.y_max:.12g}"
    choices += f"; `cell_size`={grid.cell_x:.12g}"
    if grid.rotation:
        choices += f"; `rotation`={grid.rotation:.12g}"
    if coordinates.shape[1] == 3:
        grid = _with_levels(settings, grid, coordinates[:, 2], template.grid if template else None, log)
        choices += f"; `z_min`={grid.z_min:.12g}; `z_max`={grid.z_max:.12g}; `cell_height`={grid.cell_height:.12g}"
    if grid.cell_count > MAX_CELLS:
        raise OreKrigeError(
            f"The grid is too large: {grid.describe()} ({grid.cell_count * 8e-9:,.0f} GB for each raster); the limit "
            f"is {MAX_CELLS:,}. Raise `cell_size` (now {grid.cell_x:g} {unit}), or use a smaller `extent`."
        )
    log.info(f"The grid has {grid.describe()}. These settings give the same grid: {choices}")
    warn_if_apart(coordinates, grid.outline, "The grid", log)
    return grid


def stored_angle(degrees: float) -> float:
    """Put an angle in the range in which a raster stores it: above -180 and up to 180."""
    return round(180.0 - (180.0 - degrees) % 360, 11)


def _plan(settings: GridSettings, coordinates: np.ndarray, template: Template | None) -> Grid:
    cell, box, rotation = positive(settings.cell_size, "`cell_size`"), settings.extent, settings.rotation
    if rotation is None:
        # An extent alone is a rectangle on the map, as QGIS shows it.
        rotation = template.grid.rotation if template and template.is_in_same_crs and box is None else 0.0
    if template is not None:
        cells = template.grid
        is_alike = template.is_in_same_crs and stored_angle(rotation) == stored_angle(cells.rotation)
        if cell is None and is_alike and (box is None or not rotation):
            return _cells_over(cells, box)
        x, y = (template.outline - template.outline[0]).T
        area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
        cell = cell or round_number(np.sqrt(area / (cells.rows * cells.columns)))
    if rotation % 360:
        return _rotated_plan(rotation, cell, box, None if template is None else template.outline, coordinates)
    if box is None and template is not None:
        box = Rectangle(*template.outline.min(axis=0).tolist(), *template.outline.max(axis=0).tolist())
    spans = np.ptp(coordinates, axis=0)
    if box is not None:
        spans[:2] = box.spans
    cell = cell or automatic_cell_size(spans)
    if box is None:
        (west, east), (south, north) = (snap_outwards(axis.min(), axis.max(), cell) for axis in coordinates.T[:2])
        box = Rectangle(west, south, east, north)
    columns, rows = (cells_across(span, cell) for span in box.spans)
    return Grid(box.west, box.north, cell, cell, columns, rows)


def _rotated_plan(
    rotation: float, cell: float | None, box: Rectangle | None, outline: np.ndarray | None, samples: np.ndarray
) -> Grid:
    """A rotated 2D grid: the `box` turned about its south-west corner, or else around `outline` or the samples."""
    places = turned(samples, -rotation)
    low, spans = places.min(axis=0)[:2], np.ptp(places, axis=0)
    if box is not None:
        spans[:2] = box.spans
    elif outline is not None:
        low, spans[:2] = turned(outline, -rotation).min(axis=0), np.ptp(turned(outline, -rotation), axis=0)
    cell = cell or automatic_cell_size(spans)
    if box is None and outline is None:
        low, high = np.transpose([snap_outwards(axis.min(), axis.max(), cell) for axis in places.T[:2]])
        spans[:2] = high - low
    corner = turned(low, rotation) if box is None else np.array([box.west, box.south])
    counts = [cells_across(span, cell) for span in spans[:2]]
    return grid_at(corner, np.full(2, float(cell)), counts, stored_angle(rotation))


def _cells_over(raster: Grid, box: Rectangle | None) -> Grid:
    """The raster's own cells, over `box` if there is one."""
    if box is None:
        return replace(raster, z_max=0.0, cell_height=None, levels=1)
    left = raster.x_min + np.floor((box.west - raster.x_min) / raster.cell_x + 1e-6) * raster.cell_x
    top = raster.y_max - np.floor((raster.y_max - box.north) / raster.cell_y + 1e-6) * raster.cell_y
    columns, rows = (cells_across(box.east - left, raster.cell_x), cells_across(top - box.south, raster.cell_y))
    return Grid(left, top, raster.cell_x, raster.cell_y, columns, rows)


def _with_levels(settings: GridSettings, plan: Grid, elevations: np.ndarray, template: Grid | None, log: Log) -> Grid:
    height, bottom, top = positive(settings.cell_height, "`cell_height`"), settings.z_min, settings.z_max
    if template is not None and template.cell_height is not None:
        height, low, high = height or template.cell_height, template.z_min, template.z_max
    else:
        span = np.ptp(elevations) or plan.cell_x
        thinnest, thickest = round_number(span / _MOST_LEVELS), round_number(span / _FEWEST_LEVELS)
        height = height or float(np.clip(plan.cell_x, thinnest, thickest))
        low, high = snap_outwards(elevations.min(), elevations.max(), height)
    if top is None and bottom is not None:
        top = bottom + cells_across(high - bottom, height) * height
    bottom, top = low if bottom is None else bottom, high if top is None else top
    if top <= bottom:
        raise OreKrigeError(f"`z_max` ({top:g}) must be above `z_min` ({bottom:g}). Both are elevations.")
    if top < elevations.min() or bottom > elevations.max():
        log.warn("The block model lies wholly above or below the samples. Check `z_min` and `z_max`.")
    return replace(plan, z_max=top, cell_height=height, levels=cells_across(top - bottom, height))


def automatic_cell_size(spans: np.ndarray) -> float:
    """A round size that gives a detailed block model of a box in a few seconds."""
    longest = float(np.max(spans)) or 1.0
    # A thin or flat box must not drive the size to zero.
    volume = np.prod(np.maximum(spans, longest / 20))
    return round_number((volume / _AUTOMATIC_CELLS[len(spans)]) ** (1 / len(spans)))


def snap_outwards(low: float, high: float, cell: float) -> tuple[float, float]:
    """The multiples of `cell` that enclose an interval, at least one cell apart."""
    first = math.floor(low / cell)
    return first * cell, max(math.ceil(high / cell), first + 1) * cell
