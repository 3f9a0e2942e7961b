"""The sulphide factor: of rasters, of points, or of lines and a map together in 3D."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.block_models.drilled_volume import drilled_volume
from ...core.block_models.grid import Grid
from ...core.block_models.proportions import Ground
from ...core.geophysics.sulphide_model import FACTOR, RELIABILITY, Readings, SulphideModel
from ...core.preparation.secondaries import sulphide_factor
from ...core.runtime.log import Log, OreKrigeError
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import (
    raster_output,
    vector_output,
)
from ..framework.parameters.grid import grid_settings
from ..framework.parameters.sulphide_survey import survey_parameters, survey_units
from ..framework.parameters.tables import missing_codes
from ..reading.crs import Frame, check_same_unit, stated_unit
from ..reading.features import read_features
from ..reading.grid_input import read_grid
from ..reading.limits import LimitSettings, read_limits
from ..reading.raster_input import RasterInput, open_raster
from ..reading.sulphide_survey import (
    SurveyPoints,
    Units,
    check_single_columns,
    raster_outline,
    read_survey_map,
    read_survey_points,
    survey_fields,
    tell_unit,
)
from ..translation import tr
from ..writing.outputs import Output
from ..writing.point_output import write_beside
from ..writing.raster_output import RasterWriter

_ONLY_FOR_3D = ("MAP_DEPTH", "MAP_POINTS", "TOPOGRAPHY", "SAMPLES", "CELL_SIZE", "CELL_HEIGHT", "EXTENT", "GRID_FROM")


class SulphideFactor(Algorithm):
    ID = "sulphidefactor"

    def displayName(self) -> str:
        return tr("Sulphide factor")

    def shortHelpString(self) -> str:
        return tr(
            "Combines an induced-polarisation survey into one measure of sulphide content: 2000 × chargeability / (6.6 "
            "× resistivity). Use it as the secondary variable in external drift kriging or collocated "
            "cokriging.\n\nGive the points of 'Import inversion', a map, or both, and ask for the 3D sulphide factor. "
            "It also holds a reliability, by which the estimators ignore the survey where it has not seen the rock. "
            "The other two outputs only apply the formula to each cell or point."
        )

    def define(self) -> list[Any]:
        return [
            *survey_parameters(),
            raster_output(
                "OUTPUT_BLOCKS",
                tr("3D sulphide factor"),
                tr("A block model with the columns 'sf' and 'reliability', from the survey points and the map."),
                by_default=False,
            ),
            raster_output(
                "OUTPUT",
                tr("Sulphide factor"),
                tr("The factor on the grid of the chargeability raster. It is written only if you give rasters."),
            ),
            vector_output(
                "OUTPUT_POINTS", tr("Sulphide factor at points"), tr("The survey points with a new field, 'sf'.")
            ),
        ]

    def execute(self, call: Call) -> None:
        rasters = [one for name in ("CHARGEABILITY", "RESISTIVITY") if (one := open_raster(call.raster(name)))]
        units = survey_units(call)
        model, raster, point_output = map(call.output, ("OUTPUT_BLOCKS", "OUTPUT", "OUTPUT_POINTS"))
        has_map = bool(rasters) or call.has("MAP_POINTS")
        points = _points(call, "INPUT", "", units, has_map) if model or point_output else None
        if points and point_output:
            _at_points(points, point_output, call.log)
        if len(rasters) == 2 and raster:
            _on_grid(call, rasters, units, raster)
        if model:
            _in_three_dimensions(call, points, rasters, units, model)
        elif unused := [f"`{name}`" for name in _ONLY_FOR_3D if call.has(name)]:
            message = tr("Only `output_blocks` uses {}, and it was not asked for. Give it a destination.")
            call.log.remark(message.format(", ".join(unused)))
        if not call.results:
            raise OreKrigeError(
                tr(
                    "For rasters, give `chargeability`, `resistivity` and `output`. For points, give `input`, both of "
                    "its fields and `output_points`."
                )
            )


def _points(call: Call, name: str, prefix: str, units: Units, has_map: bool) -> SurveyPoints | None:
    if (layer := call.source(name)) is None:
        return None
    names = [f"{prefix}CHARGEABILITY_FIELD", f"{prefix}RESISTIVITY_FIELD"]
    if all(fields := survey_fields(layer, list(map(call.field, names)))):
        return read_survey_points(layer, fields, missing_codes(call), units, call.log, has_map=has_map)
    if call.has("OUTPUT_BLOCKS"):
        raise OreKrigeError(tr("Choose the fields of `{}` in `{}` and `{}`.").format(name, *names))
    return None


def _at_points(points: SurveyPoints, output: Output, log: Log) -> None:
    factor = sulphide_factor(points.readings.chargeability, points.readings.resistivity)
    _tell(_counts(factor, points.readings.resistivity), log)
    if len(points.units) > 1:
        log.warn(_mixed_units(points.units))
    tell_unit(", ".join(points.units), log)
    write_beside(output, points.features, [FACTOR], np.arange(len(factor)), {FACTOR.name: factor})


def _on_grid(call: Call, rasters: Sequence[RasterInput], units: Units, output: Output) -> None:
    chargeability, resistivity = rasters
    grid, crs = chargeability.grid, chargeability.crs
    chargeability.check_fits_grid()
    check_single_columns(*rasters)
    resistivity.in_frame(Frame(crs, crs, call.log, output.context))
    writer = RasterWriter(output, grid, [FACTOR], crs, call.provenance())
    counts, some = np.zeros(4, dtype=int), []
    for window in grid.windows():
        values = np.array([chargeability.read(window).ravel(), resistivity.at(grid.centres(window))])
        charges, ohms = units.converted(*values)
        factor = sulphide_factor(charges, ohms)
        writer.write(window, {FACTOR.name: factor})
        counts += _counts(factor, ohms)
        some.append(values[:, :: grid.cell_count // 100_000 + 1].copy())
        call.progress(counts[0] / grid.cell_count)
    _tell(counts, call.log)
    tell_unit(units.check(list(np.hstack(some)), [raster.name for raster in rasters], call.log), call.log)


def _in_three_dimensions(
    call: Call, points: SurveyPoints | None, rasters: Sequence[RasterInput], units: Units, output: Output
) -> None:
    log, map_depth = call.log, call.size("MAP_DEPTH")
    lines, stations = _lines_and_stations(points, _points(call, "MAP_POINTS", "MAP_", units, False), len(rasters))
    holes = read_features(layer, [], True) if (layer := call.source("SAMPLES")) else None
    surveys = [one for one in (lines, stations) if one]
    layers = [holes] if holes else [one.features for one in surveys]
    places, crs = (layers[0].points, layers[0].crs) if layers else (rasters[0].grid.outline, rasters[0].crs)
    frame = Frame.of(places, crs, log, call.context)
    rasters = [raster.in_frame(frame) for raster in rasters]
    limits = LimitSettings(None, call.raster("TOPOGRAPHY"), None, False, None)
    ground = read_limits(limits, frame, 3, log).ground

    cells = _in_frame(lines, frame, 3) if lines else None
    survey_map = _in_frame(stations, frame, 2) if stations else None
    if holes:
        covered = _drilled_ground(frame.points_from(holes.points, frame.declared))
    elif cells:
        covered = cells.points[np.isfinite(cells.points).all(axis=1)]
    else:
        plan = survey_map.points if survey_map else raster_outline(rasters[0], frame)
        covered = _under_the_map(call, plan[np.isfinite(plan).all(axis=1)], ground, map_depth)
    grid = read_grid(grid_settings(call), frame, covered, None, log)
    unit = "".join(surveys[0].units) if surveys else ""
    if rasters:
        near = np.r_[grid.outline, cells.points[:, :2]] if cells else grid.outline
        survey_map, map_unit = read_survey_map(rasters, frame, near[np.isfinite(near).all(axis=1)], units, log)
        unit = unit if lines else map_unit

    call.stage(tr("Kriging the sulphide factor"))
    model = SulphideModel(cells, survey_map, map_depth, ground, log)
    if not (cells or map_depth) and grid.dimensions == 3:
        log.warn(tr("The map is used at every depth. Give `map_depth`, so that it counts only where it can see."))
    tell_unit(unit, log)
    _write_model(call, model, grid, RasterWriter(output, grid, [FACTOR, RELIABILITY], frame.crs, call.provenance()))


def _lines_and_stations(
    points: SurveyPoints | None, stations: SurveyPoints | None, rasters: int
) -> tuple[SurveyPoints | None, SurveyPoints | None]:
    """The survey's cells in 3D, and the stations of its map. Points on one surface are stations."""
    if rasters == 1:
        raise OreKrigeError(tr("A map needs both `chargeability` and `resistivity`. Give the other, or clear both."))
    if not (points or stations or rasters):
        raise OreKrigeError(tr("There is no survey. Give `input`, or a map as `chargeability` and `resistivity`."))
    for one in (points, stations):
        if one and len(one.units) > 1:
            raise OreKrigeError(_mixed_units(one.units))
    if stations and stations.is_3d:
        message = tr("The stations of the map lie at several depths, so they are a 3D survey. Give them as `input`.")
        raise OreKrigeError(message)
    is_map = points is not None and not points.is_3d
    if is_map + bool(stations) + bool(rasters) > 1:
        cause = tr("The points of `input` have no Z or lie on one surface, so they are a map. ") * is_map
        raise OreKrigeError(cause + tr("Give only one map: two rasters, or one layer of points."))
    return (None, points) if is_map else (points, stations)


def _mixed_units(units: Sequence[str]) -> str:
    return tr(
        "The lines have their chargeability in different units ({}), and no exact conversion exists. Select the lines "
        "of one unit. A factor for each unit can then be a secondary of its own."
    ).format(", ".join(units))


def _in_frame(survey: SurveyPoints, frame: Frame, dimensions: int) -> Readings:
    features = survey.features
    if not np.isfinite(features.points[:, :dimensions]).all(axis=1).any():
        message = tr("{} has no point with a location. Check any selection or filter on it.")
        raise OreKrigeError(message.format(features.source.label))
    if dimensions == 3:
        title = features.source.features.sourceName()
        check_same_unit(stated_unit(features.source.features, title), features.crs, title)
    crs = frame.source_crs(features.crs, features.source.label, has_elevations=dimensions == 3)
    return replace(survey.readings, points=frame.points_from(features.points, crs)[:, :dimensions])


def _drilled_ground(samples: np.ndarray) -> np.ndarray:
    """Points whose bounds hold the samples and the margin that the estimators give them."""
    samples = samples[np.isfinite(samples).all(axis=1)]
    if not len(samples):
        raise OreKrigeError(tr("`samples` has no points with a Z. Give the composites, or leave it empty."))
    steps = drilled_volume(samples).margin * np.r_[np.eye(3), -np.eye(3)]
    return np.concatenate([samples + step for step in steps])


def _under_the_map(call: Call, plan: np.ndarray, ground: Ground | None, map_depth: float | None) -> np.ndarray:
    """Points that span the rock under a map which has no lines, or the map's own if nothing gives elevations."""
    top, bottom = call.number("Z_MAX"), call.number("Z_MIN")
    surface = np.full(1, np.nan) if ground is None else ground(np.r_[plan, (plan + plan.mean(axis=0)) / 2])
    if np.isfinite(surface).any() and map_depth:
        top, bottom = np.nanmax(surface), np.nanmin(surface) - 2 * map_depth
    elif (template := open_raster(call.raster("GRID_FROM"))) and template.grid.dimensions == 3:
        top, bottom = template.grid.z_max, template.grid.z_min
    if top is None or bottom is None:
        if map_depth or top is not None or bottom is not None or call.has("CELL_HEIGHT"):
            raise OreKrigeError(
                tr("A map has no elevations. Give `map_depth` and `topography`, or `samples`, or `z_min` and `z_max`.")
            )
        call.log.info(tr("The survey is only a map, and has no `map_depth`. So the factor is a map too."))
        return plan
    return np.r_[np.c_[plan, np.full(len(plan), top)], np.c_[plan, np.full(len(plan), bottom)]]


def _write_model(call: Call, model: SulphideModel, grid: Grid, writer: RasterWriter) -> None:
    done, blocks, seen, best = 0, 0, 0, 0.0
    for window, cells in model.tiles(grid):
        writer.write(window, cells)
        reliability = cells[RELIABILITY.name][np.isfinite(cells[RELIABILITY.name])]
        done, blocks = done + len(cells[FACTOR.name]), blocks + len(reliability)
        seen, best = seen + np.count_nonzero(reliability >= 0.25), reliability.max(initial=best)
        call.progress(done / grid.cell_count)
    if not blocks:
        raise OreKrigeError(tr("The whole grid is above `topography`. Check `z_min`, `z_max` and the elevations."))
    message = tr("{:,} blocks have a sulphide factor, and {:.0%} of them have a reliability of 0.25 or more.")
    call.log.info(message.format(blocks, seen / blocks))
    if best < 0.1:
        call.log.warn(tr("The survey has seen none of the grid. Check the CRS and the elevations of the survey."))


def _counts(factor: np.ndarray, resistivity: np.ndarray) -> np.ndarray:
    return np.array([len(factor), *map(np.count_nonzero, (~np.isnan(factor), resistivity <= 0, factor < 0))])


def _tell(counts: np.ndarray, log: Log) -> None:
    total, valued, impossible, negative = counts.tolist()
    if valued == 0:
        raise OreKrigeError(
            tr("No place has both a chargeability and a resistivity above zero. Check their overlap and CRS.")
        )
    log.info(tr("{:,} of {:,} locations have a sulphide factor.").format(valued, total))
    if impossible:
        log.warn(tr("{:,} locations have a resistivity of zero or less, and so no value.").format(impossible))
    if negative:
        message = tr(
            "{:,} locations have a negative chargeability, and so a negative factor. Check for noise or a nodata code."
        )
        log.warn(message.format(negative))
