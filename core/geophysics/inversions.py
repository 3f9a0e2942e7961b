"""An inverted model in its file's own coordinates, before it is placed on a map."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..runtime.log import Log
from .units import ChargeabilityUnit, ResistivityUnit, checked_chargeability


@dataclass(frozen=True)
class ImportSettings:
    """What the user says of the files. A unit that is None is read from each file."""

    chargeability_unit: ChargeabilityUnit | None = None
    resistivity_unit: ResistivityUnit | None = None
    file_unit: float | None = None
    """The files' unit of length, in metres."""
    map_unit: float = 1.0
    """The map's unit of length, in metres."""
    horizontal: bool = False
    """Whether distances are horizontal in a file that has no topography."""


@dataclass(frozen=True)
class Inversion:
    """The cells of one model. Each array has an entry for each cell, and a missing property is NaN."""

    name: str
    """The name of its file."""
    x: np.ndarray
    depths: np.ndarray
    widths: np.ndarray
    heights: np.ndarray
    resistivity: np.ndarray
    chargeability: np.ndarray
    ip_unit: str = ""
    y: np.ndarray | None = None
    """Only a 3D model has it."""
    ground: np.ndarray | None = None
    """The elevation of the ground above each cell, if the file gives it."""
    profile: np.ndarray | None = None
    """The `x` and the elevation of each surveyed point of the ground, if the file lists them."""
    has_datum: bool = True
    """False if `ground` gives only the shape of the ground, and not its level."""
    first_elevation: float = np.nan
    """The elevation of the ground at the first station, as the file writes it."""
    steps: np.ndarray | float = 0.0
    """The height of the stairs that stand for the ground in a rectangular mesh."""
    along_ground: bool = False
    """Whether `x` is measured along the ground, and has still to be made horizontal."""
    electrodes: tuple[float, float] | None = None
    """The `x` of the first and the last electrode, if the file gives them."""
    may_overhang: bool = False
    """Whether cells may lie beyond the electrodes."""
    unit: float | None = None
    """The unit of length that the file states, in metres."""

    @property
    def span(self) -> tuple[float, float]:
        """The `x` of the outer electrodes, or else of the outer edges of the cells."""
        return self.electrodes or (float(np.min(self.x - self.widths / 2)), float(np.max(self.x + self.widths / 2)))

    @property
    def cell_width(self) -> float:
        return float(np.median(self.widths))

    def scaled(self, factor: float) -> Inversion:
        """The same model with every length multiplied by `factor`."""
        names = ("x", "y", "depths", "widths", "heights", "ground", "profile", "steps")
        lengths = {name: getattr(self, name) * factor for name in names if getattr(self, name) is not None}
        ends = self.electrodes and (self.electrodes[0] * factor, self.electrodes[1] * factor)
        return replace(self, electrodes=ends, **lengths)


def standard_chargeability(
    values: np.ndarray, stated: ChargeabilityUnit | None, settings: ImportSettings, name: str, log: Log
) -> tuple[np.ndarray, str]:
    """The chargeability of a file, and its unit: ms, mV/V, mrad, or an empty text."""
    unit = settings.chargeability_unit or stated
    if stated and unit and unit is not stated:
        log.warn(
            f"'{name}' states its chargeability in {stated.value}, but it is read as {unit.value}, because "
            "`chargeability_unit` says so. If the file is right, leave that setting automatic."
        )
    values = checked_chargeability(values, unit, f"'{name}'", log)
    if unit is None:
        log.warn(f"'{name}' does not state the unit of its chargeability. Give it as `chargeability_unit`.")
        return values, ""
    converted = f" It is converted from {unit.value}." if unit is not unit.standard else ""
    log.info(f"The chargeability of '{name}' is in {unit.standard.value}.{converted}")
    return values, unit.standard.value


def continued(at: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Linear interpolation, which goes on beyond the ends with the slope of the first and the last piece."""
    piece = np.clip(np.searchsorted(known, at) - 1, 0, len(known) - 2)
    return values[piece] + (at - known[piece]) * (np.diff(values) / np.diff(known))[piece]
