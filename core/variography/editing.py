"""Changing a variogram model by hand. Every edit gives a new one whose sill matrices are positive semi-definite."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arithmetic import significant
from ..models.correlograms import NUGGET
from ..models.ellipsoid import Ellipsoid
from ..models.model import Model, Structure, main_shape, with_sills
from ..runtime.log import OreKrigeError
from .experimental import VariogramCurve
from .fitting import indicator_completion, rounded_sill

Pair = tuple[int, int]
"""The variables of a direct or a cross variogram."""

_ALONG_AXIS = np.cos(np.radians(1.0))


class Edit(NamedTuple):
    model: Model
    limited: bool = False
    """Whether a cross sill stopped short of what was asked, at the most that the direct sills allow."""


class Handle(NamedTuple):
    """Where a structure shows on a curve: at its range, on top of the sills before it."""

    structure: int
    distance: float
    height: float


def with_nugget(model: Model) -> Model:
    """The variogram model with a nugget to edit. A missing one is added with a sill of zero."""
    if any(term.kind == NUGGET for term in model.structures):
        return model
    return replace(model, structures=[Structure(NUGGET, np.zeros_like(model.sill)), *model.structures])


def without_empty(model: Model) -> Model:
    return replace(model, structures=[term for term in model.structures if term.sill.any()])


def with_last_indicator(model: Model, names: Sequence[str], indicators: int) -> Model:
    """The variogram model with the indicator that was left out. Indicators sum to one, which gives its sills."""
    completion = indicator_completion(len(names), indicators)
    sills = [completion @ term.sill @ completion.T for term in model.structures]
    return with_sills(model, [_symmetric(sill) for sill in sills], variables=names)


def _symmetric(sill: np.ndarray) -> np.ndarray:
    """The matrix made exactly symmetric and with no negative diagonal, which rounding errors could cause."""
    return (sill + sill.T) / 2 - np.diag(np.diag(sill).clip(max=0))


def add_structure(model: Model) -> Model:
    """Split the longest structure in two, which leaves the total sill as it is."""
    shaped = [term for term in model.structures if term.ellipsoid is not None]
    longest = max(shaped, key=lambda term: term.ellipsoid.major if term.ellipsoid else 0, default=model.structures[0])
    shape, half = longest.ellipsoid or Ellipsoid([50]), longest.sill / 2
    terms = [replace(term, sill=half) if term is longest else term for term in model.structures]
    return replace(model, structures=[*terms, Structure("spherical", half, shape.with_major(2 * shape.major))])


def remove_structure(model: Model, index: int) -> Model:
    """Remove a structure, and add its sill to the last of the others."""
    terms = list(model.structures)
    removed = terms.pop(index)
    if not any(term.ellipsoid for term in terms):
        raise OreKrigeError("The model needs one structure with a range. For pure nugget, set its sill to 0.")
    terms[-1] = replace(terms[-1], sill=rounded_sill(terms[-1].sill + removed.sill))
    return replace(model, structures=terms)


def change_structure(model: Model, index: int, **changes: Any) -> Model:
    terms = list(model.structures)
    terms[index] = replace(terms[index], **changes)
    return replace(model, structures=terms)


def shape_numbers(shape: Ellipsoid, dimensions: int) -> list[float]:
    """Every range and then every angle, with defaults for those that the ellipsoid omits."""
    angles = [*shape.angles, 0.0, 0.0, 0.0][: 2 * dimensions - 3]
    return [*np.broadcast_to(shape.ranges, dimensions).tolist(), *angles]


def set_shape_number(
    model: Model, index: int, position: int, number: float, dimensions: int, angles: Sequence[float]
) -> Model:
    """Set one of `shape_numbers`. A sphere that becomes an ellipsoid takes `angles`."""
    numbers = shape_numbers(_oriented(model.structures[index], dimensions, angles), dimensions)
    numbers[position] = number
    return change_structure(model, index, ellipsoid=Ellipsoid(numbers[:dimensions], numbers[dimensions:]))


def _oriented(term: Structure, dimensions: int, angles: Sequence[float]) -> Ellipsoid:
    shape = term.ellipsoid or Ellipsoid([1])
    return shape if len(shape.ranges) > 1 else Ellipsoid([shape.major] * dimensions, angles)


def main_angles(model: Model, dimensions: int) -> list[float] | None:
    """The angles of the main structure, or of any structure that has some."""
    shapes = [main_shape(model), *(term.ellipsoid for term in model.structures if term.ellipsoid)]
    return next((shape_numbers(shape, dimensions)[dimensions:] for shape in shapes if len(shape.ranges) > 1), None)


def overall_shape(model: Model) -> Ellipsoid | None:
    """The axes of the main structure, with the longest range of any structure along each. None for pure nugget."""
    shapes = [term.ellipsoid for term in model.structures if term.ellipsoid and term.sill.any()]
    dimensions = max((len(shape.ranges) for shape in shapes), default=0)
    if dimensions < 2:
        return max(shapes, key=lambda shape: shape.major, default=None)
    if any(len(shape.ranges) not in (1, dimensions) for shape in shapes):
        return None
    axes = Ellipsoid([1] * dimensions, main_angles(model, dimensions) or ())
    ranges = [max(range_along(shape, axis) for shape in shapes) for axis in axes.rotation(dimensions)]
    return Ellipsoid([significant(length, 4) for length in ranges], axes.angles)


def turned(model: Model, angles: Sequence[float]) -> Model:
    """The variogram model with these angles for every anisotropic structure."""
    for index, term in enumerate(model.structures):
        if term.ellipsoid and len(term.ellipsoid.ranges) > 1:
            model = change_structure(model, index, ellipsoid=Ellipsoid(term.ellipsoid.ranges, angles))
    return model


def longest_first(model: Model) -> Model:
    """The same variogram model, with the axes of its main structure named from the longest down.

    The structures that share those axes are renamed with it, and any others are sorted on their own.
    """
    shapes = [main_shape(model), *(term.ellipsoid for term in model.structures if term.ellipsoid)]
    shapes = [shape for shape in shapes if len(shape.ranges) > 1]
    for index, term in enumerate(model.structures):
        if term.ellipsoid and len(term.ellipsoid.ranges) > 1:
            leader = next(shape for shape in shapes if _has_same_axes(shape, term.ellipsoid))
            if (shape := term.ellipsoid.reordered(leader.axes_by_length)) is not term.ellipsoid:
                model = change_structure(model, index, ellipsoid=shape)
    return model


def _has_same_axes(first: Ellipsoid, second: Ellipsoid) -> bool:
    return (*first.angles, 0, 0, 0)[:3] == (*second.angles, 0, 0, 0)[:3]


def with_nugget_of(model: Model, variable: int, nugget: float) -> Model:
    """The variogram model with another nugget. The other sills change by one factor, to keep the total sill."""
    pair = (variable, variable)
    rest, structured = model.sill[pair] - nugget, model.sill[pair] - model.nugget[pair]
    if rest <= 0:
        raise OreKrigeError(f"A nugget of {nugget:g} is not below the total sill. Raise the sill of a structure first.")
    shaped = [index for index, term in enumerate(model.structures) if term.ellipsoid is not None]
    sills = dict.fromkeys(range(len(model.structures)), 0.0)
    sills[next(index for index in sills if index not in shaped)] = nugget
    for index in shaped:
        share = model.structures[index].sill[pair] / structured if structured > 0 else 1 / len(shaped)
        sills[index] = significant(rest * share, 4)
    return set_sills(model, pair, sills).model


def set_sills(model: Model, pair: Pair, sills: dict[int, float]) -> Edit:
    """Set one entry of some structures' matrices. A direct sill takes its cross sills along, keeping correlations."""
    matrices, limited = [term.sill for term in model.structures], False
    for index, sill in sills.items():
        if pair[0] == pair[1]:
            matrices[index] = _with_direct(matrices[index], pair[0], sill)
        else:
            matrices[index] = _with_cross(matrices[index], pair, sill)
            limited |= bool(matrices[index][pair] != sill)
    return Edit(with_sills(model, matrices), limited)


def _is_positive(sill: np.ndarray) -> bool:
    deviations = np.sqrt(np.diag(sill))
    if sill[deviations == 0].any():
        return False
    deviations = np.where(deviations > 0, deviations, 1.0)
    return bool(np.linalg.eigvalsh(sill / np.outer(deviations, deviations))[0] > -1e-13)


def _with_direct(matrix: np.ndarray, variable: int, sill: float) -> np.ndarray:
    before, changed = matrix[variable, variable], matrix.copy()
    row = matrix[variable] * (np.sqrt(max(sill, 0.0) / before) if before else 0.0)
    for digits in (4, 6, 9, 17):
        changed[variable] = changed[:, variable] = [significant(entry, digits) for entry in row]
        changed[variable, variable] = sill
        if sill < 0 or _is_positive(changed):
            break
    return changed


def _with_cross(matrix: np.ndarray, pair: Pair, sill: float) -> np.ndarray:
    def having(entry: float) -> np.ndarray:
        changed = matrix.copy()
        changed[pair] = changed[pair[::-1]] = entry
        return changed

    if _is_positive(having(sill)):
        return having(sill)
    # The admissible entries are one interval, which holds the present entry.
    good, bad = matrix[pair], sill
    for _ in range(40):
        middle = significant((good + bad) / 2, 4)
        good, bad = (middle, bad) if _is_positive(having(middle)) else (good, middle)
    return having(good)


def range_along(shape: Ellipsoid, axis: np.ndarray) -> float:
    return shape.major / float(np.linalg.norm(axis @ shape.stretch(len(axis))))


def _axis_of(curve: VariogramCurve, dimensions: int) -> np.ndarray | None:
    return curve.direction.axis(dimensions) if curve.direction and curve.direction.azimuth is not None else None


def handles(model: Model, curve: VariogramCurve, dimensions: int) -> list[Handle]:
    """The handles on a curve, from the bottom up. A covariance has no nugget, and its longest structure is lowest."""
    axis, placed = _axis_of(curve, dimensions), []
    for index, term in enumerate(model.structures):
        if (shape := term.ellipsoid) is None:
            placed.append((0.0, index))
        else:
            distance = float(np.exp(np.log(shape.ranges).mean())) if axis is None else range_along(shape, axis)
            placed.append((distance, index))
    placed.sort()
    if curve.measure == "covariance":
        placed = [(distance, index) for distance, index in placed[::-1] if distance]
    heights = np.cumsum([model.structures[index].sill[curve.first, curve.second] for _, index in placed])
    return [Handle(index, distance, float(height)) for (distance, index), height in zip(placed, heights)]


def dragged(model: Model, curve: VariogramCurve, to: Handle, dimensions: int, angles: Sequence[float]) -> Edit:
    """Move one handle and leave the others where they are. `angles` are the axes that a sphere is stretched along."""
    pair, stack = (curve.first, curve.second), handles(model, curve, dimensions)
    position = [handle.structure for handle in stack].index(to.structure)
    start, term = stack[position], model.structures[to.structure]
    if term.ellipsoid is not None and to.distance != start.distance:
        shape = _stretched(term, _axis_of(curve, dimensions), to.distance / start.distance, dimensions, angles)
        model = change_structure(model, to.structure, ellipsoid=shape)
    if to.height == start.height:
        return Edit(model)

    decimals = 3 - int(np.floor(np.log10(np.sqrt(np.diag(model.sill)[list(pair)].prod()))))
    above = [handle.structure for handle in stack[position + 1 : position + 2]]
    sills = [float(model.structures[index].sill[pair]) for index in (to.structure, *above)]
    rise = round(sills[0] + to.height - start.height, decimals) - sills[0]
    if pair[0] == pair[1]:
        allowed = min(max(rise, -sills[0]), sills[1] if above else np.inf)
    else:
        allowed = _with_cross(term.sill, pair, sills[0] + rise)[pair] - sills[0]
    moved = [significant(sill, 10) for sill in (sills[0] + allowed, sills[-1] - allowed)]
    edit = set_sills(model, pair, dict(zip((to.structure, *above), moved)))
    return Edit(edit.model, edit.limited or (pair[0] != pair[1] and not np.isclose(allowed, rise, atol=0)))


def _stretched(
    term: Structure, axis: np.ndarray | None, factor: float, dimensions: int, angles: Sequence[float]
) -> Ellipsoid:
    """The ellipsoid stretched along `axis` if that is one of its axes, and otherwise in every direction."""
    shape = term.ellipsoid if axis is None and term.ellipsoid else _oriented(term, dimensions, angles)
    along = np.zeros(len(shape.ranges), bool) if axis is None else abs(shape.rotation(dimensions) @ axis) > _ALONG_AXIS
    moved = along if along.any() else ~along
    ranges = [significant(length * factor, 3) if moves else length for length, moves in zip(shape.ranges, moved)]
    return Ellipsoid(ranges, shape.angles)
