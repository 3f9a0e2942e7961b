"""Putting the cells of an inversion in their true places: along a line, and under the ground."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..block_models.proportions import Ground
from ..runtime.log import Log, OreKrigeError
from .inversions import ImportSettings, Inversion, continued
from .survey_lines import SurveyLine
from .units import FOOT

_EDGE_CELLS = 4
"""How many cells may lie between the edge of a model and the outer electrode."""
_SURVEY_ERROR, _MOST_EXCESS, _LEAST_COVER = 0.02, 0.1, 0.8
"""Shares of a line's length: what a hand-held GPS or a slack cable explains, what is refused, and what is too short."""
_ELEVATION_ERROR = 3.0
"""The metres by which two fair surveys of the ground may differ."""
_MOST_UNCOVERED = 0.1
_LOCAL_DATUMS = (0.0, 100.0, 1000.0)
_BACKWARDS = (
    "The ground in '{}' fits {} much better if line '{}' runs the other way. Check that the line starts at the first "
    "electrode, and reverse it if it does not."
)
_OTHER_SHAPE = "The ground in '{}' differs in shape from {}, by as much as {:,.1f}, so check the place of the line."


def placed(
    model: Inversion, line: SurveyLine | None, topography: Ground | None, settings: ImportSettings, log: Log
) -> dict[str, np.ndarray]:
    """The columns of the placed cells, with their coordinates under `points`. Without a line, they are on the map."""
    if line is None:
        plan, distances = np.c_[model.x, model.y], np.full(len(model.x), np.nan)
    else:
        scale = (settings.file_unit or model.unit or 1.0) / settings.map_unit
        if abs(scale - 1) > 1e-9:
            log.info(f"The lengths of '{model.name}' are multiplied by {scale:.6g}, to give the unit of the map.")
        model = model.scaled(scale)
        line = replace(line, station=line.station * scale, end_station=line.end_station * scale)
        if line.end_station - line.station < line.length / 2:
            log.info(f"The stations of line '{line.name}' are not distances, so they give only its direction.")
            line = replace(line, station=np.nan)
        if model.y is None:
            model = _along_line(model, line, topography, settings, log)
            plan = line.at(model.x)
        else:
            across, model = model.y, replace(model, x=model.x - np.nan_to_num(line.station))
            plan = _beside_axis(model, across, line, log)
        distances = model.x
    ground, depths = _ground(model, plan, line, topography, _ELEVATION_ERROR / settings.map_unit, log)
    return {
        "points": np.column_stack([plan, ground - depths]),
        "resistivity": model.resistivity,
        "chargeability": model.chargeability,
        "ip_unit": np.full(len(plan), model.ip_unit),
        "distance": distances,
        "depth": depths,
        "width": model.widths,
        "height": model.heights,
    }


def _along_line(
    model: Inversion, line: SurveyLine, topography: Ground | None, settings: ImportSettings, log: Log
) -> Inversion:
    """The model with `x` as the horizontal distance from the start of the line."""
    level = taped = np.array([0, line.length])
    if model.along_ground and not settings.horizontal:
        level, taped = _tape(line, topography, model.cell_width / 4)
    length = float(taped[-1])
    start = _start(model, line, length, log) if np.isnan(line.station) else line.station
    first, last = (end - start for end in model.span)
    spread = last + (first if model.electrodes is None and 0 < first <= _EDGE_CELLS * model.cell_width else 0)
    _check_fit(model, line, first, last, spread if np.isnan(line.station) else length, length, log)
    if length - line.length > 1e-3 * length:
        told = (
            f"The distances of '{model.name}' are taken as measured along the ground, where line '{line.name}' is "
            f"{length:,.1f} long. On the map it is {line.length:,.1f} long."
        )
        if length - line.length > max(model.cell_width / 2, 4 * abs(spread - line.length)):
            log.warn(f"{told} That is the length of the survey, so if its stations are horizontal, tick `horizontal`.")
        else:
            log.info(told)
    left, x, right = (continued(model.x - start + side * model.widths, taped, level) for side in (-0.5, 0, 0.5))
    profile = None if model.profile is None else model.profile - (start, 0)
    return replace(model, x=x, widths=right - left, profile=profile, electrodes=None)


def _tape(line: SurveyLine, topography: Ground | None, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Horizontal distances along the line, and the same places as measured along the ground."""
    level, elevations = line.elevations.T
    if topography is not None:
        # Finer steps would add the noise of a detailed raster to the length.
        level = np.linspace(0, line.length, int(np.clip(line.length / step, 1, 100_000)) + 1)
        elevations = topography(line.at(level))
    known = np.isfinite(elevations)
    if known.sum() < 2:
        return np.array([0, line.length]), np.array([0, line.length])
    everywhere = np.union1d(level, [0, line.length])
    rises = np.diff(np.interp(everywhere, level[known], elevations[known]))
    return everywhere, np.r_[0, np.cumsum(np.hypot(np.diff(everywhere), rises))]


def _start(model: Inversion, line: SurveyLine, length: float, log: Log) -> float:
    """The file's distance at the start of the line. That is zero or its first electrode, as the lengths show."""
    (first, last), cell = model.span, model.cell_width
    slack = 0 if model.electrodes else _EDGE_CELLS * cell
    spare, tolerance = length - (last - first), _SURVEY_ERROR * length + cell
    # Where the electrodes are not known, the cells are taken to lie evenly between them.
    electrode = first - (0 if model.electrodes else spare / 2)
    if abs(first) < cell / 2 or (abs(first) <= slack and (abs(electrode) <= cell or electrode < 0 < first)):
        return 0.0
    if model.may_overhang and (abs(electrode) <= cell or (abs(length - last) < cell / 2 and abs(first) < length / 5)):
        return 0.0
    is_its_length = -tolerance - 2 * slack * model.may_overhang <= spare <= tolerance + 2 * slack
    if is_its_length and (first < 0 or abs(spare) < abs(length - last) or not model.electrodes):
        start = 0.0 if abs(electrode) <= cell and not model.electrodes else electrode
        is_sure = abs(spare) <= tolerance + 2 * cell or start == 0
    elif first > 0 and last <= length + tolerance:
        start, is_sure = 0.0, length - last <= tolerance + slack
    else:
        start, is_sure = first, spare < 0  # A file that is too long has its own message.
    told = f"'{model.name}' runs from {first:,.7g} to {last:,.7g}. Line '{line.name}' is taken to start at {start:,.7g}"
    if is_sure:
        log.info(f"{told}, because that fits its length.")
    else:
        log.warn(f"{told}, but its length does not confirm that. Give `lines` a field start_station that says it.")
    return start


def _check_fit(
    model: Inversion, line: SurveyLine, first: float, last: float, spread: float, length: float, log: Log
) -> None:
    """Check that the model, which runs from `first` to `last` along the line, is about as long as the line."""
    excess = max(last - length, -first) - model.may_overhang * _EDGE_CELLS * model.cell_width
    told = f"'{model.name}' runs from {first:,.1f} to {last:,.1f} along line '{line.name}', which is {length:,.1f} long"
    cure = "Draw the line from the first electrode to the last, and check that it is the line of this file."
    cause = "The file is longer than its line"
    if np.isfinite(line.station) and last - first <= (1 + _SURVEY_ERROR) * length:
        cause = (
            f"The file is short enough, but the two count their stations differently: `lines` starts at station "
            f"{line.station:,.7g}, and the file runs from {model.span[0] + 0.0:,.1f} to {model.span[1]:,.1f}"
        )
        cure = "Give `lines` the stations that the file uses. Those with W or S are read as negative."
    elif any(abs((last - first) / length * factor - 1) < 0.15 for factor in (FOOT, 1 / FOOT)):
        cure = f"They differ as feet and metres do, so check `file_unit` and the CRS. Otherwise, d{cure[1:]}"
    if excess > _MOST_EXCESS * length:
        raise OreKrigeError(f"{told}. {cause}. {cure}")
    if excess > _SURVEY_ERROR * length:
        log.warn(f"{told}. {cause}, so the line is continued straight on. {cure}")
    elif spread < _LEAST_COVER * length:
        log.warn(f"{told}. The file is much shorter than its line. {cure}")
    else:
        log.info(f"{told}.")


def _beside_axis(model: Inversion, y: np.ndarray, line: SurveyLine, log: Log) -> np.ndarray:
    """The map coordinates of a local 3D grid, whose X axis is the line."""
    origin, end = line.at(np.array([0, line.length]))
    if (chord := float(np.hypot(*(end - origin)))) < 0.999 * line.length:
        raise OreKrigeError(
            f"'{model.name}' is a 3D grid, so line '{line.name}' is its X axis, but that line is bent. Draw it "
            "straight, from the origin of the grid towards higher X."
        )
    east, north = (end - origin) / chord
    told = f"Line '{line.name}' is the X axis of '{model.name}', with the origin at its start and Y to its left."
    gap = max(model.x.min() - chord, -model.x.max(), y.min(), -y.max())
    if gap > max(np.ptp(model.x), np.ptp(y)):
        log.warn(f"{told} The cells then lie {gap:,.0f} from the line. Check that it starts at X = 0 and Y = 0.")
    else:
        log.info(told)
    return origin + np.outer(model.x, (east, north)) + np.outer(y, (-north, east))


def _ground(
    model: Inversion, plan: np.ndarray, line: SurveyLine | None, topography: Ground | None, error: float, log: Log
) -> tuple[np.ndarray, np.ndarray]:
    """The elevation of the ground above each cell, and the cell's depth."""
    if topography is None:
        return _ground_without_topography(model, line, error, log), model.depths
    ground = topography(plan)
    known = np.isfinite(ground)
    if not known.all():
        told = f"`topography` has no elevation above {np.sum(~known):,} of the {len(plan):,} cells of '{model.name}'."
        cure = "Check the CRS of the lines, or give a topography that covers them."
        if model.ground is not None and (known.any() or model.has_datum):
            log.warn(f"{told} The ground in the file is used there. {cure}")
            if not known.any():
                return model.ground, model.depths
            ground = np.where(known, ground, model.ground + np.median((ground - model.ground)[known]))
        elif np.mean(~known) > _MOST_UNCOVERED:
            raise OreKrigeError(f"{told} {cure}")
        else:
            ground = ground[known][cKDTree(plan[known]).query(plan)[1]]
            log.warn(f"{told} The nearest elevation is used there. {cure}")
    if model.ground is None:
        log.info(f"'{model.name}' has no topography, so its cells are hung below `topography`.")
        return ground, model.depths

    below = model.depths + ground - model.ground
    if model.has_datum and (np.abs(ground - model.ground) <= error).all() and (below > 0).all():
        log.info(f"The ground in '{model.name}' agrees with `topography`, so the cells keep their elevations.")
        return ground, below

    shift = float(np.median(ground - model.ground))
    misfit = ground - model.ground - shift
    # A rectangular mesh stays rectangular, as far as its stairs explain the difference.
    explained = np.clip(misfit, -model.steps / 2, model.steps / 2)
    worst = float(np.percentile(np.abs(misfit - explained), 95))
    kept = "The cells keep their depths, and are hung below `topography`."
    cure = "If the file is right, leave `topography` empty."
    backwards = topography(line.at(line.length - model.x)) - model.ground if line and model.y is None else misfit
    if line and _is_backwards(misfit, backwards, error):
        log.warn(_BACKWARDS.format(model.name, "`topography`", line.name))
    elif worst > max(error, model.cell_width / 2):
        log.warn(f"{_OTHER_SHAPE.format(model.name, '`topography`', worst)} {kept} {cure}")
    elif model.has_datum and abs(shift) > error:
        log.warn(f"{_other_level(model, shift, '`topography`')} {kept} {cure}")
    else:
        log.info(f"The ground in '{model.name}' is close to `topography`. {kept}")
    return ground, np.maximum(model.depths + explained, 0)


def _is_backwards(misfit: np.ndarray, backwards: np.ndarray, error: float) -> bool:
    """Whether the ground differs much less from the file's if the line is reversed."""
    return bool(np.std(misfit) > error / 3 and np.std(backwards) < np.std(misfit) / 3)


def _other_level(model: Inversion, shift: float, other: str) -> str:
    side = "below" if shift > 0 else "above"
    return f"The ground in '{model.name}' is {abs(shift):,.1f} {side} {other}, so its elevations may be local."


def _shift_to_line(model: Inversion, line: SurveyLine, error: float, log: Log) -> float | None:
    """How far the file's ground must be raised to meet its line. None if no vertex near it has an elevation."""
    known = np.unique(np.c_[model.x, model.ground], axis=0) if model.profile is None else model.profile
    distances, elevations = line.elevations.T
    beyond = np.abs(distances - np.clip(distances, known[0, 0], known[-1, 0]))
    if not (is_near := beyond <= _EDGE_CELLS * model.cell_width).any():
        return None
    misfit, backwards = ((elevations - np.interp(at, *known.T))[is_near] for at in (distances, line.length - distances))
    # Beyond the file's ground a slope could explain a difference, and so could the stairs of a mesh.
    slack, shift = (beyond[is_near] + np.max(model.steps)) / 2, float(np.median(misfit))
    misfit, backwards = (one - np.clip(one, -slack, slack) for one in (misfit - shift, backwards - backwards.mean()))
    worst = float(np.percentile(np.abs(misfit), 95))
    is_moved = not model.has_datum or bool(abs(shift) > error + slack.max())
    cure = "It is moved to the line. " * is_moved + "If the file is right, remove the elevations from `lines`."
    if worst > error and _is_backwards(misfit, backwards, error):
        log.warn(_BACKWARDS.format(model.name, "the elevations of `lines`", line.name))
    elif worst > max(error, model.cell_width / 2):
        log.warn(f"{_OTHER_SHAPE.format(model.name, 'its line', worst)} {cure}")
    elif model.has_datum and is_moved:
        log.warn(f"{_other_level(model, shift, 'its line')} {cure}")
    return shift * is_moved


def _ground_without_topography(model: Inversion, line: SurveyLine | None, error: float, log: Log) -> np.ndarray:
    if line is not None and model.y is None:
        if model.ground is None and len(line.elevations) > 1:
            log.info(f"'{model.name}' has no topography, so the ground runs straight between the vertices of its line.")
            return np.interp(model.x, *line.elevations.T)
        if model.ground is not None and (shift := _shift_to_line(model, line, error, log)) is not None:
            return model.ground + shift
    if model.ground is None or not model.has_datum:
        raise OreKrigeError(
            f"'{model.name}' gives depths but no elevations, so the topography is missing. Give `topography`"
            + (", or give `lines` the elevation of each end." if model.y is None else ".")
        )
    if any(abs(model.first_elevation - datum) < 0.01 for datum in _LOCAL_DATUMS) or model.ground.min() <= 0:
        log.warn(
            f"The ground in '{model.name}' starts at {model.first_elevation:,.1f}, so its elevations may be "
            "local. They are used as they are. If they are not those of the drillholes, give `topography`."
        )
    return model.ground
