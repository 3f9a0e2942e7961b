"""The 2D meshes, models and topography files of the UBC Geophysical Inversion Facility's DCIP2D.

A mesh lists segments along the line and then downward, each with its end and its number of cells. A model has its two
numbers of cells, and then its rows from the top down. A topography file has its number of points and the elevation of
the top of the mesh, and then the distance and the elevation of each point.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..formats.tensor_meshes import core_width
from ..formats.ubc import ubc_numbers
from ..runtime.log import Log, OreKrigeError
from ..tables.headers import words_of
from ..tables.negatives import MISSING_CODES
from .inversions import ImportSettings, Inversion, standard_chargeability
from .units import ResistivityUnit, checked_resistivity, stated_chargeability_unit

PROPERTY_WORDS = {
    "chargeability": "chg|charg|charge|chargeability|ip|ipinv|eta",
    "conductivity": "con|cond|conductivity|sigma|dcinv",
    "resistivity": "res|resistivity|rho",
}
"""The endings of files, and the words in their names, that say what a model holds."""
_MOST_CELLS = 5_000_000
_AIR_CHARGEABILITIES = (-1.0, -10.0, -100.0, *MISSING_CODES)
_COMMENT = re.compile(r"!.*")


class UbcMesh2D(NamedTuple):
    path: Path
    x_edges: np.ndarray
    z_edges: np.ndarray
    """They are positive downward."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.z_edges) - 1, len(self.x_edges) - 1


class UbcModel2D(NamedTuple):
    path: Path
    values: np.ndarray
    """A row for each layer, from the top down."""


class UbcGround(NamedTuple):
    path: Path
    top: float
    points: np.ndarray


def read_ubc_file(text: str, path: Path) -> UbcMesh2D | UbcModel2D | UbcGround | None:
    """The mesh, model or topography in a file, or None if it starts like none of them."""
    start = [line.split() for line in _COMMENT.sub("", text[:20_000]).split("\n") if line.strip()][:2]
    if len(start) < 2 or not start[0][0].isdecimal() or re.search(r"[^-+.,\deEdDnNaA]", "".join(start[0] + start[1])):
        return None
    counts = [len(words) for words in start]
    if counts == [3, 3] and path.suffix.lower() != ".xyz":
        raise OreKrigeError(f"'{path.name}' is a 3D UBC mesh. Read it and its model with 'Import block model'.")
    if counts != [1, 3] and counts[0] != 2:
        return None
    text = _COMMENT.sub("", text)
    numbers = ubc_numbers(text.replace(",", " " if "." in text else "."), path.name)
    if counts[0] == 1:
        x_edges, rest = _edges(numbers, path)
        return UbcMesh2D(path, x_edges, _edges(rest, path)[0])
    (columns, rows), values = numbers[:2], numbers[2:]
    is_profile = counts[1] == 2 and len(values) == 2 * columns > 2 and (np.diff(values[::2]) > 0).all()
    if is_profile and np.isfinite(numbers).all() and (rows != 2 or not _property_of(path)):
        return UbcGround(path, float(rows), values.reshape(-1, 2))
    if len(values) != columns * rows or rows % 1:
        raise OreKrigeError(
            f"'{path.name}' declares {columns:g} × {rows:g} cells, but it has {len(values):,} values. It may be cut "
            "off: copy or export it again."
        )
    return UbcModel2D(path, values.reshape(int(rows), int(columns)))


def _edges(numbers: np.ndarray, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The edges of the cells along one axis, and the numbers that follow its segments."""
    count = int(numbers[0]) if len(numbers) > 3 and 1 <= numbers[0] <= len(numbers) else 0
    segments, rest = numbers[2 : 2 + 2 * count], numbers[2 + 2 * count :]
    ends, cells = np.r_[numbers[1:2], segments[::2]], segments[1::2]
    is_whole = count and len(cells) == count and np.isfinite(ends).all() and np.isfinite(cells).all()
    if not (is_whole and (np.diff(ends) > 0).all() and (cells >= 1).all() and not (cells % 1).any()):
        raise OreKrigeError(
            f"'{path.name}' is not a whole UBC 2D mesh. For each axis it needs the number of segments, and then their "
            "ends in rising order, each with its number of cells. Copy or export it again."
        )
    if cells.sum() > _MOST_CELLS:
        raise OreKrigeError(f"'{path.name}' has more than {_MOST_CELLS:,} cells along one axis. Check that file.")
    return np.interp(np.arange(cells.sum() + 1), np.r_[0, np.cumsum(cells)], ends), rest


def _property_of(path: Path) -> str:
    for words in ([path.suffix[1:].lower()], words_of(path.stem)):
        named = [name for name, known in PROPERTY_WORDS.items() if any(re.fullmatch(known, word) for word in words)]
        if len(named) == 1:
            return named[0]
    return ""


def ubc_inversion(
    models: Sequence[UbcModel2D], mesh: UbcMesh2D, ground: UbcGround | None, settings: ImportSettings, log: Log
) -> Inversion:
    """The rock in the core of a mesh, with the properties of the one or two models of a line."""
    (x, widths), (z, heights) = (((edges[1:] + edges[:-1]) / 2, np.diff(edges)) for edges in mesh[1:])
    by_property = _by_property(models)
    name, is_air = models[0].path.name, np.zeros(mesh.shape, dtype=bool)
    resistivity, chargeability = np.full((2, *mesh.shape), np.nan)
    if electric := by_property.get("resistivity"):
        is_ohms = _property_of(electric.path) == "resistivity"
        unit = settings.resistivity_unit or (ResistivityUnit.OHM_M if is_ohms else ResistivityUnit.S_PER_M)
        # The bottom row is all rock, so it shows first whether the unit is possible.
        typical = np.median(checked_resistivity(electric.values[-1], unit, f"'{electric.path.name}'", Log()))
        ohms = unit.to_ohm_m(electric.values)
        is_void = ~(ohms > 0) | (ohms > np.fmin(0.99e8, 1e6 * typical)) | np.isin(electric.values, MISSING_CODES)
        is_air |= np.logical_and.accumulate(is_void)
        resistivity = np.where(is_air, np.nan, electric.values)
        resistivity = checked_resistivity(resistivity, unit, f"'{electric.path.name}'", log)
        log.info(f"'{electric.path.name}' is read as {unit.value}, on the mesh '{mesh.path.name}'.")
    ip_unit = ""
    if polarised := by_property.get("chargeability"):
        is_void = ~(np.abs(polarised.values) < 1e20) | np.isin(polarised.values, _AIR_CHARGEABILITIES)
        is_air |= np.logical_and.accumulate(is_void)
        chargeability = np.where(is_air | is_void, np.nan, polarised.values)
        stated = stated_chargeability_unit(polarised.path.stem)
        chargeability, ip_unit = standard_chargeability(chargeability, stated, settings, polarised.path.name, log)

    # The top of a mesh is at the elevation that its topography file gives. Some programs write minus that in the mesh.
    top = -mesh.z_edges[0] if ground is None else ground.top
    first_rock = is_air.sum(axis=0)
    surface = top - (mesh.z_edges[first_rock] - mesh.z_edges[0])
    steps = heights[np.minimum(first_rock, len(heights) - 1)] * is_air.any()
    if ground is not None:
        surface, steps = np.minimum(np.interp(x, *ground.points.T), top), np.zeros(len(x))
        log.info(f"'{ground.path.name}' gives the ground of '{name}', and puts the top of its mesh at {top:,.7g}.")
    depths = surface - (top - (z - mesh.z_edges[0]))[:, None]
    is_air |= depths <= 0
    in_core = _core(widths, heights, is_air)
    rows, columns = np.nonzero(in_core & ~is_air)
    if not len(rows):
        raise OreKrigeError(f"'{name}' has only air in the core of its mesh. Check `resistivity_unit`, and the file.")
    log.info(
        f"'{name}' has {len(rows):,} cells of rock, down to {depths[rows, columns].max():,.4g} below the ground. "
        f"{is_air.sum():,} cells of air and {np.sum(~in_core & ~is_air):,} of padding are left out."
    )
    has_datum = ground is not None or top > 0
    return Inversion(
        name,
        x[columns],
        depths[rows, columns],
        widths[columns],
        heights[rows],
        resistivity[rows, columns],
        chargeability[rows, columns],
        ip_unit,
        ground=surface[columns] if has_datum or is_air.any() else None,
        has_datum=has_datum,
        first_elevation=float(surface[columns.min()]),
        steps=steps[columns],
        may_overhang=True,
    )


def _by_property(models: Sequence[UbcModel2D]) -> dict[str, UbcModel2D]:
    """The model of the resistivity, in any unit, and that of the chargeability."""
    found: dict[str, UbcModel2D] = {}
    for model in models:
        name = _property_of(model.path).replace("conductivity", "resistivity")
        if not name:
            raise OreKrigeError(
                f"The name of '{model.path.name}' does not say what it holds. End it with .con for conductivity, .res "
                "for resistivity or .chg for chargeability."
            )
        if (other := found.setdefault(name, model)) is not model:
            raise OreKrigeError(
                f"'{other.path.name}' and '{model.path.name}' both give the {name} of one line. Keep one in `input`."
            )
    return found


def _core(widths: np.ndarray, heights: np.ndarray, is_air: np.ndarray) -> np.ndarray:
    """Which cells are not padding. Padding grows outward, and the data say almost nothing about it."""
    width = core_width(widths)
    narrow = np.flatnonzero(widths <= 1.2 * width)
    columns, air_rows = np.arange(len(widths)), is_air[:, narrow].sum(axis=0).max()
    is_even = (heights[1:] < 1.02 * heights[:-1]) & (heights[1:] <= 3 * max(width, heights[0]))
    last_even = int(np.max(np.flatnonzero(is_even) + 1, initial=0))
    # Where layers thicken all the way down, no change marks the padding, so thicker ones are accepted.
    limit = 1.01 * max(heights[last_even], width if last_even > 1 else 2 * width)
    rows = np.arange(len(heights))
    is_kept = (rows <= max(last_even, air_rows)) | (heights <= limit)
    return is_kept[:, None] & (columns >= narrow[0]) & (columns <= narrow[-1])
