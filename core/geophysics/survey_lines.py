"""Survey lines on the map, and which file belongs to which."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..runtime.log import OreKrigeError
from .dcip2d import PROPERTY_WORDS
from .inversions import continued

_OF_CONTENT = "|".join([*PROPERTY_WORDS.values(), "dc|inv|inversion|model|mesh|msh|topo|topography|ms|msec|mrad|mvv"])
_LINE_WORD = re.compile(r"^(line|linea|línea|linha|ligne|linie|l)[\s_]*(?=-?\d)")


@dataclass(frozen=True)
class SurveyLine:
    """A straight or bent line. Distances along it are horizontal, from its first vertex."""

    name: str
    vertices: np.ndarray
    """The x, y and z of each vertex, with NaN for an unknown z."""
    station: float = np.nan
    """The distance that the line's file gives to the first vertex, if it is known."""
    end_station: float = np.nan

    @cached_property
    def _corners(self) -> tuple[np.ndarray, np.ndarray]:
        steps = np.hypot(*np.diff(self.vertices[:, :2], axis=0).T)
        if not (np.isfinite(steps).all() and steps.any()):
            raise OreKrigeError(
                f"Line '{self.name}' is not one unbroken line between two different places. In `lines`, give it all "
                "its coordinates, join its parts, and give no other line its name."
            )
        is_new = np.r_[True, steps > 0]
        return np.r_[0, np.cumsum(steps)][is_new], self.vertices[is_new]

    @property
    def length(self) -> float:
        return float(self._corners[0][-1])

    @property
    def elevations(self) -> np.ndarray:
        """The distance and the elevation of each vertex that has one."""
        distances, vertices = self._corners
        return np.column_stack([distances, vertices[:, 2]])[np.isfinite(vertices[:, 2])]

    def at(self, distances: np.ndarray) -> np.ndarray:
        """The x and y at each distance. Beyond its ends the line goes straight on."""
        known, vertices = self._corners
        return np.column_stack([continued(distances, known, vertices[:, axis]) for axis in (0, 1)])


def line_named(path: Path, stated_name: str, names: Sequence[str]) -> str | None:
    """The line of a file: the one with the file's name, or else with the name that it states, or with its folder's."""
    # A number in a file's name is that of its line, unless DCIP2D put it there to count its iterations.
    folder = "" if re.search(r"\d", re.sub(r"inv[23]d.*", "", path.stem.lower())) else path.parent.name
    for text in filter(None, (path.stem, path.name, stated_name, folder)):
        for form in (str.strip, _plain):
            found = [name for name in names if form(name) == form(text) != ""]
            if len(found) == 1:
                return found[0]
    return None


def is_same_name(first: Path, second: Path) -> bool:
    """Whether two files are named for the same line. If their names say only what they hold, their folders count."""
    name = _plain(first.stem)
    return name == _plain(second.stem) and (name != "" or first.parent == second.parent)


def _plain(name: str) -> str:
    """A name without what differs between the files of one line: 'Line_0100N_ip' and 'L100n' both give '100 n'."""
    words = re.findall(r"^-|[^\W\d_]+|\d+", re.sub(r"inv[23]d", "inv", _LINE_WORD.sub("", name.strip().casefold())))
    return " ".join(word.lstrip("0") or "0" for word in words if not re.fullmatch(_OF_CONTENT, word))
