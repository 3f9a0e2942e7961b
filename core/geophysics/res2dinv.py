"""The model in an XYZ export of Res2DInv or Res3DInv.

A file gives the same cells several times. The table of depths has X along the ground. The table of elevations has X
horizontal, unless its comment says otherwise. An elevation is not the ground less the depth, because the program may
flatten the deeper layers. So the table of elevations is the best, and a cell's true depth is worked out from it.
"""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..runtime.log import Log, OreKrigeError
from ..tables.headers import words_of
from ..tables.negatives import MISSING_CODES
from .inversions import ImportSettings, Inversion, continued, standard_chargeability
from .units import (
    FOOT,
    ChargeabilityUnit,
    ResistivityUnit,
    checked_resistivity,
    stated_chargeability_unit,
    stated_resistivity_unit,
)
from .xyz_tables import XyzTable, split_tables

_MAP_COORDINATES = r"\bgps\b|global coord|true or|\butm\b"


class XyzExport:
    """One file. `stated_name` is the name that it gives to its line."""

    def __init__(self, text: str, name: str) -> None:
        self.name, self._tables = name, split_tables(text, name)
        self._comments = "\n".join(line for table in self._tables for line in table.comments)
        self.stated_name = self._stated(r"name of (?:the )?survey(?: line| grid)?(?: is|:) *(.*)").strip()
        cells = [table for table in self._tables if table.has_cells]
        if not cells:
            raise OreKrigeError(
                f"'{name}' has no table of model cells, which starts with a header such as 'X Depth Resistivity'. In "
                "Res2DInv or Res3DInv, save the inverted model in XYZ format: their data (.dat) and inversion (.inv) "
                "files are not read. A UBC 2D model starts with its two numbers of cells."
            )
        count = int(self._stated(r"number of (?:model )?blocks(?: is|:| =) *(\d{1,12})") or len(cells[0].rows))
        self._cells = [table for table in cells if len(table.rows) >= count]
        self._cut_off = [table for table in cells if len(table.rows) < count]
        if not self._cells:
            raise OreKrigeError(
                f"'{name}' declares {count:,} cells, but it lists {len(cells[0].rows):,}. It may be cut off: copy or "
                "export it again."
            )

    @property
    def is_3d(self) -> bool:
        return all("y" in table.headers for table in self._cells)

    @property
    def states_map_coordinates(self) -> bool:
        return any(map(_is_on_map, self._cells))

    @property
    def extent(self) -> tuple[np.ndarray, float]:
        """The middle of the cells in plan, and the diagonal of the box round them."""
        plan = _plan(self._cells[0])
        return (plan.min(axis=0) + plan.max(axis=0)) / 2, float(np.linalg.norm(np.ptp(plan, axis=0)))

    def inversion(self, settings: ImportSettings, log: Log, *, on_map: bool = False) -> Inversion:
        """Read the model. With `on_map`, a table of map coordinates is preferred to one of local coordinates."""
        tables = [table for table in self._cells if _is_on_map(table) == on_map] or self._cells
        tables = [table for table in tables if ("y" in table.headers) == (on_map or self.is_3d)] or tables
        flat = next((table for table in tables if _has_depths(table)), None)
        raised = sorted((table for table in tables if not _has_depths(table)), key=lambda table: table.is_along_ground)
        table = raised[0] if raised else flat or tables[0]
        if flat is not None and len(flat.rows) != len(table.rows):
            flat = None
        for short in self._cut_off[:1]:
            log.warn(f"Table {short.number} of '{self.name}' is cut off, and is not used. Copy or export it again.")

        model = self._geometry(table, flat)
        if not raised:
            reason = "no table has elevations"
        elif table.is_along_ground:
            reason = "it has elevations, and no table has horizontal distances"
        else:
            reason = f"it has {'map coordinates' if _is_on_map(table) else 'horizontal distances'} and elevations"
        columns = ", ".join(header for _, header in table.headers.values())
        log.info(
            f"'{self.name}' has {len(model.x):,} cells. They are read from table {table.number} of "
            f"{len(self._tables)} ({columns}; from line {table.line_numbers[0]:,}), because {reason}."
        )
        # Some versions leave a property out of the later tables.
        twins = [table, *(other for other in self._cells if len(other.rows) == len(table.rows))]
        chargeability, ip_unit = self._chargeability(twins, settings, log)
        resistivity = self._resistivity(twins, settings, log)
        return replace(model, resistivity=resistivity, chargeability=chargeability, ip_unit=ip_unit)

    def _stated(self, pattern: str) -> str:
        found = re.search(pattern, self._comments, re.IGNORECASE)
        return found[1] if found else ""

    def _geometry(self, table: XyzTable, flat: XyzTable | None) -> Inversion:
        """The places and sizes of the cells. `flat` is the table of the same cells without topography."""
        x, y = table.column("x"), table.column("y") if "y" in table.headers else None
        z, plan = table.column(table.vertical), _plan(flat or table)
        depths = _depths_below_top(plan, z) if flat is None else _depths(flat)
        widths, heights = self._sizes(plan, depths, flat)
        ground = None if table is flat else _ground_above(plan, depths, z)
        along_ground, electrodes = y is None and (table is flat or table.is_along_ground), None

        profile = None if y is not None else self._profile()
        if profile is None and along_ground and ground is not None:
            stations, first = np.unique(x, return_index=True)
            profile = _both_distances(stations, ground[first], along_ground=True) if len(first) > 1 else None
        elif profile is not None and any(one.has_ground and one.says("electrode") for one in self._tables):
            electrodes = float(profile[0, 1]), float(profile[-1, 1])
        if profile is not None:
            taped, level, elevations = profile.T
            x = continued(x, taped, level) if along_ground else x
            on_tape = continued(x, level, taped)
            widths = continued(on_tape + widths / 2, taped, level) - continued(on_tape - widths / 2, taped, level)
            # Ground that is at zero all along is how a survey without topography is written.
            if elevations.any():
                ground, along_ground = np.interp(x, level, elevations), False
        if ground is not None and table is not flat:
            # The program may smooth the ground, and so lift a top cell above the surveyed one.
            ground = np.where(ground > z, ground, z + depths)
            depths = ground - z
        nothing = np.full(len(x), np.nan)
        model = Inversion(self.name, x, depths, widths, heights, nothing, nothing, y=y, ground=ground)
        if profile is not None:
            model = replace(model, profile=profile[:, 1:], first_elevation=float(profile[0, 2]))
        elif ground is not None:
            model = replace(model, first_elevation=float(ground[np.argmin(x)]))
        stated = self._stated(r"(?:distances?|coordinates|lengths?) (?:is |are )?in (\w+)")
        unit = FOOT if {"ft", "feet"} & set(words_of(f"{table.headers['x'][1]} {stated}")) else None
        return replace(model, along_ground=along_ground, electrodes=electrodes, unit=unit)

    def _profile(self) -> np.ndarray | None:
        """The distance along the ground, the horizontal distance and the elevation of each point of the ground."""
        tables = [table for table in self._tables if table.has_ground]
        for table in sorted(tables, key=lambda table: not table.says("electrode")):
            stations, first = np.unique(table.column("x"), return_index=True)
            if len(stations) > 1:
                return _both_distances(stations, table.column(table.vertical)[first], table.is_along_ground)
        return None

    def _sizes(self, plan: np.ndarray, depths: np.ndarray, flat: XyzTable | None) -> tuple[np.ndarray, np.ndarray]:
        """The widths and heights before topography: from the table of corners, or else from the cells' spacing."""
        for table in self._tables:
            if table.says(r"no topography.*corner") and len(table.rows) == len(depths) and plan.shape[1] == 1:
                x, z = table.numbers[:, 1:9:2], table.numbers[:, 2:9:2]
                if np.allclose(x.mean(axis=1), plan[:, 0], atol=0.1) and np.isfinite(z).all():
                    return np.ptp(x, axis=1), np.ptp(z, axis=1)
        layers = depths if flat is not None else np.zeros(len(depths))
        if plan.shape[1] == 1:
            widths = _spacings(plan[:, 0], layers)
        else:
            # On a map the rows of a grid need not run east, so X alone does not give their spacing.
            columns = np.unique(plan, axis=0)
            widths = cKDTree(columns).query(plan, k=2)[0][:, 1]
        heights = _spacings(depths, np.zeros(len(depths)) if flat is not None else _columns(plan))
        heights = np.where(np.isfinite(heights), heights, 2 * depths)
        return np.where(np.isfinite(widths), widths, heights), heights

    def _resistivity(self, tables: list[XyzTable], settings: ImportSettings, log: Log) -> np.ndarray:
        choices = [(table, role) for role in ("resistivity", "conductivity") for table in tables]
        table, role = next((choice for choice in choices if choice[1] in choice[0].headers), (tables[0], ""))
        if not role:
            return np.full(len(table.rows), np.nan)
        values, header = _without_codes(table.column(role)), table.headers[role][1]
        unit = settings.resistivity_unit or stated_resistivity_unit(header)
        if role == "resistivity" and "conductivity" in table.headers and unit is not ResistivityUnit.OHM_FT:
            siemens = table.column("conductivity")
            if np.mean(np.abs(values * siemens - 1) < 0.05) > 0.5:
                # The two columns prove the unit. Two decimals are too few for the resistivity of massive sulphides.
                unit = stated_resistivity_unit(header) or ResistivityUnit.OHM_M
                values = np.where((siemens > 1) | np.isnan(values), ResistivityUnit.S_PER_M.to_ohm_m(siemens), values)
        if unit is None and re.match("log|ln", header.lower()):
            raise OreKrigeError(
                f"'{header}' of '{self.name}' is a logarithm, but its base or unit is not stated. Choose it as "
                "`resistivity_unit`."
            )
        unit = unit or (ResistivityUnit.OHM_M if role == "resistivity" else ResistivityUnit.S_PER_M)
        if unit is not ResistivityUnit.OHM_M:
            log.info(f"'{header}' of '{self.name}' is read as {unit.value}, and converted to ohm m.")
        return checked_resistivity(values, unit, f"'{self.name}'", log)

    def _chargeability(self, tables: list[XyzTable], settings: ImportSettings, log: Log) -> tuple[np.ndarray, str]:
        table = next((table for table in tables if "ip" in table.headers), None)
        sentence = self._stated(r"(?m)^(.*\b(?:i\.p\.|ip|chargeability).*\b(?:terms of|units?)\b.*)")
        other = re.search(r"frequency effect|\bpfe\b|metal factor", sentence, re.IGNORECASE)
        if table is not None and other and settings.chargeability_unit is None:
            log.warn(
                f"The IP of '{self.name}' is given as '{other[0]}', which is not a chargeability, so it is left out. "
                "Invert the chargeability instead. If it is one after all, give `chargeability_unit`."
            )
            table = None
        elif table is None and tables[0].says(r"\b(i\.p\.|ip\b|chargeability)"):
            log.warn(f"'{self.name}' mentions IP, but no column of it is found. If it has one, name that column I.P.")
        if table is None:
            return np.full(len(tables[0].rows), np.nan), ""
        stated = stated_chargeability_unit(f"{table.headers['ip'][1]} {sentence}")
        if stated is None and re.search(r"chargeability.*(%|per ?cent)", sentence.lower()):
            stated = ChargeabilityUnit.PERCENT
        return standard_chargeability(_without_codes(table.column("ip")), stated, settings, self.name, log)


def _is_on_map(table: XyzTable) -> bool:
    return "y" in table.headers and table.says(_MAP_COORDINATES)


def _has_depths(table: XyzTable) -> bool:
    """Whether a table is without topography. Whatever its header says, its first level is then half a layer down."""
    if table.vertical == "depth":
        return True
    z = table.column(table.vertical)
    levels = np.unique(np.abs(z))
    is_below_zero = (z < 0).all() or (table.vertical == "z" and (z > 0).all() and not table.says("topograph"))
    is_layered = len(levels) <= np.bincount(_columns(_plan(table))).max()
    return bool(is_below_zero and is_layered and len(levels) > 1 and levels[0] <= levels[1] - levels[0])


def _depths(table: XyzTable) -> np.ndarray:
    depths = table.column(table.vertical)
    if depths.min() < 0 < depths.max():
        raise OreKrigeError(
            f"The depths in table {table.number} of '{table.file}' are both above and below zero. If they are "
            "elevations, name that column Elevation."
        )
    if (top := np.abs(depths).min()) > 5 * _spacings(depths, _columns(_plan(table))).max():
        raise OreKrigeError(
            f"The depths in table {table.number} of '{table.file}' start at {top:,.7g}, far below the ground. If they "
            "are elevations, name that column Elevation."
        )
    return np.abs(depths)


def _plan(table: XyzTable) -> np.ndarray:
    return np.column_stack([table.column(role) for role in ("x", "y") if role in table.headers])


def _columns(plan: np.ndarray) -> np.ndarray:
    """A number for each cell, which those that lie above one another share."""
    return np.unique(plan, axis=0, return_inverse=True)[1].ravel()


def _tops(plan: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """The index of the top cell in the column of each cell."""
    columns = _columns(plan)
    order = np.lexsort((depths, columns))
    return order[np.unique(columns[order], return_index=True)[1]][columns]


def _ground_above(plan: np.ndarray, depths: np.ndarray, elevations: np.ndarray) -> np.ndarray:
    return (elevations + depths)[_tops(plan, depths)]


def _depths_below_top(plan: np.ndarray, elevations: np.ndarray) -> np.ndarray:
    """Depths from elevations alone. The ground is taken to be half a cell above the top cell."""
    tops, heights = _tops(plan, -elevations), _spacings(elevations, _columns(plan))
    return elevations[tops] - elevations + np.nan_to_num(heights[tops]) / 2


def _spacings(places: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The mean distance from each place to its two neighbours in its group. One that is alone gets the median."""
    distinct, inverse = np.unique(np.column_stack([groups, places]), axis=0, return_inverse=True)
    gaps = np.where(np.diff(distinct[:, 0]) == 0, np.diff(distinct[:, 1]), np.nan)
    before, after = np.r_[np.nan, gaps], np.r_[gaps, np.nan]
    spacings = (np.fmin(before, after) + np.fmax(before, after)) / 2
    if np.isfinite(spacings).any():
        spacings[np.isnan(spacings)] = np.nanmedian(spacings)
    return spacings[inverse.ravel()]


def _both_distances(stations: np.ndarray, elevations: np.ndarray, along_ground: bool) -> np.ndarray:
    steps, rises = np.diff(stations), np.diff(elevations)
    # A cliff keeps a little width, so that its two ends stay in order.
    others = np.sqrt(np.maximum(steps**2 - rises**2, 1e-6 * steps**2)) if along_ground else np.hypot(steps, rises)
    converted = stations[0] + np.r_[0, np.cumsum(others)]
    return np.column_stack([stations, converted, elevations] if along_ground else [converted, stations, elevations])


def _without_codes(values: np.ndarray) -> np.ndarray:
    return np.where(np.isin(values, MISSING_CODES) | (np.abs(values) > 1e20), np.nan, values)
