"""Reading the block models of an OMF 1 file: volumes, and points that carry the sizes of their blocks."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np

from ..arithmetic import turned
from ..block_models.blocks import ROTATION_FIELD, plain_name, size_columns
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from ..tables.numbers import read_labels, read_numbers
from ..tables.omf_file import OmfObject, read_omf_project
from ..tables.table import Table, distinct
from .block_tables import TableSettings, blocks_of_arrays, refuse_second_grid, wanted_columns
from .imported import MAX_BLOCKS, ArrayColumn, ImportedModel, check_size, mesh_model

_READABLE = ("ScalarData", "MappedData", "StringData")
_UNITS = {"m": "m|met(re|er)s?", "ft": "(us[ _-]?)?(survey )?(ft|feet|foot)([ _-]?us)?"}
_LEVEL_WITHIN, _SQUARE_WITHIN = 1e-5, 1e-3
"""How far the axes may be from level and from square, in radians, since they may have been rounded."""
_FEWEST_NEIGHBOURS = 50
_CELLS_COMPARED, _COLUMNS_COMPARED = 1_000_000, 20


def read_omf_model(path: Path, wanted: str, x_fastest: bool, settings: TableSettings, log: Log) -> ImportedModel:
    """The element named `wanted`, or else the file's only block model."""
    project = read_omf_project(path)
    element = _chosen_element(project, wanted, log)
    origin = project.origin + element.child("geometry").origin
    if element.kind == "VolumeElement":
        model = _read_volume(element, origin, x_fastest, settings, log)
    else:
        model = _read_points(element, origin, settings, log)
    unit = project.text("units").lower()
    model.length_unit = next((known for known, spelling in _UNITS.items() if re.fullmatch(spelling, unit)), "")
    if unit and not model.length_unit:
        log.warn(f"'{path.name}' gives its lengths in '{unit}', and they are not converted. Check `crs`.")
    return model


def _chosen_element(project: OmfObject, wanted: str, log: Log) -> OmfObject:
    name = project.path.name
    found = [one for one in project.children("elements") if one.kind in ("VolumeElement", "PointSetElement")]
    elements = dict(zip(distinct(one.name or "unnamed" for one in found), found))
    if wanted:
        titles = [title for title in elements if title.casefold().split() == wanted.casefold().split()]
    else:
        titles = [title for title, one in elements.items() if one.kind == "VolumeElement" or _has_sizes(one)]
    if len(titles) == 1:
        log.info(f"The element '{titles[0]}' of '{name}' is read.")
        return elements[titles[0]]
    listed = ", ".join(f"'{title}'" for title in list(titles or elements)[:60])
    if titles:
        raise OreKrigeError(f"'{name}' has {len(titles)} block models: {listed}. Name one in `element`.")
    lacks = f"'{name}' has no block model{f' called {wanted!r}' if wanted else ''}."
    if elements:
        raise OreKrigeError(f"{lacks} In `element`, name a volume or a set of block centres: {listed}.")
    raise OreKrigeError(f"{lacks} To read its surfaces, use 'Import wireframes'.")


def _has_sizes(element: OmfObject) -> bool:
    return bool(size_columns([data.name for data in element.children("data")]))


def _readable_data(element: OmfObject, location: str, log: Log) -> dict[str, OmfObject]:
    """The numbers and categories that the element has for each block, by name."""
    every = element.children("data")
    named = dict(zip(distinct(data.name or "unnamed" for data in every), every))
    kept = {name: data for name, data in named.items() if data.kind in _READABLE and data.text("location") == location}
    if others := [name for name in named if name not in kept]:
        log.warn(
            "Vectors, colours, dates and values at the corners of blocks cannot be read. These columns are left out: "
            f"{', '.join(others)}."
        )
    if not kept:
        raise OreKrigeError(f"'{element.name}' has no number or category for its blocks. Export it with its columns.")
    return kept


def _column(data: OmfObject, count: int) -> ArrayColumn:
    labels = None
    if data.kind == "StringData":
        values, labels = read_labels(data.child("array").entries("array"))
    else:
        values = data.array("array", count)
    if len(values) != count:
        raise data.damaged(f"there is not one value for each of the {count:,} blocks")
    if data.kind == "MappedData":
        values, labels = _through_legend(data, np.nan_to_num(values, nan=-1).astype(np.int64).clip(min=-1))
    if labels is None:
        return values.astype(float, copy=False), ()
    return np.where(values < 0, np.nan, values), tuple(labels)


def _through_legend(data: OmfObject, positions: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The codes and labels from a legend of names, or else of numbers. With only colours, positions are the labels."""
    legends = {legend.child("values").kind: legend for legend in data.children("legends")[::-1]}
    if "StringArray" in legends:
        codes, labels = read_labels(legends["StringArray"].child("values").entries("array"))
    elif "ScalarArray" in legends:
        codes, labels = read_labels(legends["ScalarArray"].array("values", len(positions) + 100_000))
    else:
        return read_labels(np.where(positions < 0, np.nan, positions))
    if positions.max() >= len(codes):
        raise data.damaged("a category is not in the legend")
    return np.r_[codes, -1][positions], labels


def _read_points(element: OmfObject, origin: np.ndarray, settings: TableSettings, log: Log) -> ImportedModel:
    """Read an element of points as if they were the rows of a table."""
    centres, data = element.child("geometry").array("vertices", MAX_BLOCKS, 3), _readable_data(element, "vertices", log)
    if not len(centres):
        raise element.damaged("there are no points")
    shapes = [*size_columns(list(data)), *(name for name in data if plain_name(name) == ROTATION_FIELD)]
    names = wanted_columns(Table(element.name, dict.fromkeys(data, ())), list(data), settings, log)
    check_size(element.name, len(centres), len(set(names) - set(shapes)))
    columns = {name: _column(data[name], len(centres)) for name in dict.fromkeys([*shapes, *names])}
    return blocks_of_arrays(element.name, centres + origin, columns, settings, log)


def _read_volume(
    element: OmfObject, origin: np.ndarray, x_fastest: bool, settings: TableSettings, log: Log
) -> ImportedModel:
    refuse_second_grid(element.name, settings)
    geometry, data = element.child("geometry"), _readable_data(element, "cells", log)
    tensors = [geometry.numbers(f"tensor_{axis}") for axis in "uvw"]
    if min(widths.min() for widths in tensors) <= 0:
        raise element.damaged("a width of a block is not above zero")
    shape = tuple(map(len, tensors))
    names = wanted_columns(Table(element.name, dict.fromkeys(data, ())), list(data), settings, log)
    check_size(element.name, math.prod(shape), len(names))
    order, directions, rotation = _level_axes(element)
    # From here on the axes are the grid's own: they are right-handed, start at the lowest corner, and Z is up.
    steps = tuple(slice(None, None, direction) for direction in directions)
    widths = [tensors[axis][step] for axis, step in zip(order, steps)]
    corner = origin + turned(np.minimum(directions, 0) * np.array([axis.sum() for axis in widths]), rotation)

    cubes: dict[str, ArrayColumn] = {}
    scrambled = []
    for name in names:
        checkpoint()
        values, labels = _column(data[name], math.prod(shape))
        if not labels:
            values = read_numbers(values, name, log, missing_codes=settings.missing_codes)
        z_first, x_first = values.reshape(shape), values.reshape(shape, order="F")
        as_read, other = (x_first, z_first) if x_fastest else (z_first, x_first)
        if len(cubes) < _COLUMNS_COMPARED and _roughness(other) < min(_roughness(as_read) / 2, 0.4):
            scrambled.append(name)
        cubes[name] = as_read.transpose(order)[steps], labels
    _tell_of_order(element.name, x_fastest, scrambled, log)
    return mesh_model(corner, widths, rotation, cubes)


def _level_axes(element: OmfObject) -> tuple[list[int], list[int], float]:
    """Which of the file's axes are the grid's X, Y and Z, whether each runs forward or back, and the rotation."""
    axes = np.array([element.child("geometry").vector(f"axis_{axis}", unit) for axis, unit in zip("uvw", np.eye(3))])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True).clip(1e-100)
    if np.abs(axes @ axes.T - np.eye(3)).max() > _SQUARE_WITHIN:
        raise element.damaged("the axes are not at right angles")
    up = int(np.argmax(np.abs(axes[:, 2])))
    if (tilt := np.hypot(*axes[up, :2])) > _LEVEL_WITHIN:
        raise OreKrigeError(
            f"'{element.name}' is tilted by {np.degrees(np.arcsin(tilt)):.3g}°, and only a rotation about the vertical "
            "can be read. Regularise it to a model with level benches, and export that."
        )
    first, second = (axis for axis in range(3) if axis != up)
    choices = [(first, second, 1, 1)]
    if np.cross(axes[first], axes[second])[2] < 0:
        choices = [(first, second, 1, -1), (first, second, -1, 1), (second, first, 1, 1)]
    azimuths = [round(math.degrees(math.atan2(*(sign * axes[y, :2]))), 11) + 0.0 for _, y, _, sign in choices]
    best = int(np.argmin(np.abs(azimuths)))
    x, y, *directions = choices[best]
    return [x, y, up], [*directions, 1 if axes[up, 2] > 0 else -1], azimuths[best]


def _roughness(cube: np.ndarray) -> float:
    """The variogram at one block over the variance, along the roughest axis. It is NaN with too few values."""
    edge = max(round((_CELLS_COMPARED / cube.size) ** (1 / 3) * max(cube.shape)), 1)
    piece = cube[tuple(slice(max((length - edge) // 2, 0), (length + edge) // 2 + 1) for length in cube.shape)]
    squares = [np.diff(piece, axis=axis) ** 2 for axis in range(3) if piece.shape[axis] > 1]
    if min((np.count_nonzero(~np.isnan(square)) for square in squares), default=0) < _FEWEST_NEIGHBOURS:
        return np.nan
    variance = np.nanvar(piece)
    return float(max(map(np.nanmean, squares)) / (2 * variance)) if variance > 0 else np.nan


def _tell_of_order(title: str, x_fastest: bool, scrambled: list[str], log: Log) -> None:
    """Report the order in which the cells were read. OMF 1 does not record it, and programs differ."""
    used, other = ("X", "Z") if x_fastest else ("Z", "X")
    if scrambled:
        log.warn(
            f"The blocks of '{title}' are probably in the wrong places: '{scrambled[0]}' is far more continuous if the "
            f"file is read with {other} fastest. Turn `x_fastest` {'off' if x_fastest else 'on'}, and compare the two."
        )
    else:
        log.info(f"The cells are read with {used} fastest. If the model looks scrambled, change `x_fastest`.")
