"""The files of a survey and its lines, to one table of cells in 3D."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar, Union

import numpy as np
from scipy.spatial import cKDTree

from ..block_models.proportions import Ground
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from ..tables.text import read_text
from .dcip2d import UbcGround, UbcMesh2D, UbcModel2D, read_ubc_file, ubc_inversion
from .inversions import ImportSettings, Inversion
from .placing import placed
from .res2dinv import XyzExport
from .survey_lines import SurveyLine, is_same_name, line_named

Cells = dict[str, np.ndarray]
_Model = Union[XyzExport, UbcModel2D]
_Companion = TypeVar("_Companion", UbcMesh2D, UbcGround)
_MOST_LISTED = 8
_FAR_FROM_ORIGIN = 10_000
"""A grid that lies farther than this from its origin is in map coordinates."""


class SurveyFiles:
    """The models of a survey, and the meshes and topography files that go with them."""

    def __init__(self, paths: Sequence[Path], mesh_paths: Sequence[Path] = ()) -> None:
        self._models: dict[Path, _Model] = {}
        self._meshes: list[UbcMesh2D] = []
        self._grounds: list[UbcGround] = []
        for path in dict.fromkeys([*paths, *mesh_paths]):
            # Only a title can have letters beyond ASCII, so a doubt about the encoding changes no number.
            text = read_text(path, Log())
            found = read_ubc_file(text, path)
            if isinstance(found, UbcMesh2D):
                self._meshes.append(found)
            elif isinstance(found, UbcGround):
                self._grounds.append(found)
            elif path in mesh_paths:
                raise OreKrigeError(
                    f"'{path.name}' is not a UBC 2D mesh. Give meshes as `mesh`, and models as `input`."
                )
            else:
                self._models[path] = found or XyzExport(text, path.name)
        if not self._models:
            raise OreKrigeError("`input` has no model. Choose XYZ exports of Res2DInv or Res3DInv, or UBC 2D models.")

    def lines_named(self, names: Sequence[str]) -> dict[Path, str]:
        """The name of the line of each file that has one."""
        found = {
            path: line_named(path, model.stated_name if isinstance(model, XyzExport) else "", names)
            for path, model in self._models.items()
        }
        return {path: name for path, name in found.items() if name is not None}

    def cells(
        self,
        lines: Sequence[SurveyLine],
        topography: Ground | None,
        settings: ImportSettings,
        log: Log,
        *,
        by_name_only: bool = False,
    ) -> Cells:
        """The columns of all the cells, with their coordinates under `points`.

        A lone model goes on a lone line whatever their names, unless `by_name_only`.
        """
        by_name = {line.name: line for line in lines}
        line_of = self.lines_named(list(by_name))
        if len(lines) == 1 and not line_of and not by_name_only and self._is_one_model():
            line, first = lines[0], next(iter(self._models))
            if line.name:
                log.warn(f"'{first.name}' is put on the only line, '{line.name}', though their names differ. Check it.")
            lines = [line := replace(line, name=line.name or first.stem)]
            by_name, line_of = {line.name: line}, dict.fromkeys(self._models, line.name)
        line_at = {path: by_name[name] for path, name in line_of.items()}
        mapped = {
            path: model
            for path, model in self._models.items()
            if isinstance(model, XyzExport) and _is_on_map(model, line_at.get(path), bool(lines), log)
        }
        self._tell_unmatched(line_of, list(mapped), list(by_name), log)
        parts = []
        with log.gathered(max) as each:
            for line in lines:
                paths = [path for path, name in line_of.items() if name == line.name and path not in mapped]
                if paths:
                    found = [placed(one, line, topography, settings, each) for one in self._read(paths, settings, each)]
                    parts.append(_finished(_joined(found, paths, line, each), line.name, each))
            for path, export in mapped.items():
                each.info(f"'{path.name}' is in map coordinates, so it needs no line.")
                model = export.inversion(settings, each, on_map=True)
                cells = placed(model, None, topography, settings, each)
                if not export.is_3d and len((along := export.inversion(settings, Log())).x) == len(model.x):
                    cells.update(distance=along.x - (along.electrodes or (0,))[0], width=along.widths)
                parts.append(_finished(cells, line_of.get(path) or path.stem, each))
        cells = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        if len(units := sorted(set(cells["ip_unit"].tolist()) - {""})) > 1:
            log.warn(
                f"The lines have their chargeability in {' and '.join(units)}, which cannot be converted into one "
                "another. Do not estimate from them together: select the lines of one unit by the field ip_unit."
            )
        return cells

    def _is_one_model(self) -> bool:
        """Whether there is one file, or two that seem to hold the two properties of one line."""
        first, *others = self._models
        are_ubc = all(isinstance(model, UbcModel2D) for model in self._models.values())
        return not others or (len(others) == 1 and (are_ubc or is_same_name(first, others[0])))

    def _tell_unmatched(self, line_of: dict[Path, str], mapped: list[Path], names: list[str], log: Log) -> None:
        lost = [path.name for path in self._models if path not in line_of and path not in mapped]
        if lost and not names:
            raise OreKrigeError(
                f"'{lost[0]}' has only local coordinates. Give `lines`: its survey line, or the X axis of its grid."
            )
        cure = "Give a line the name of its file, without the ending, and check `line_field`."
        told = f"No line has the name of {_listed(lost)}. The lines are named {_listed(names)}."
        if len(lost) == len(self._models):
            raise OreKrigeError(f"{told} {cure}")
        if lost:
            log.warn(f"{len(lost):,} of {len(self._models):,} files are left out. {told} {cure}")
        if unused := [name for name in names if name not in line_of.values()]:
            log.warn(
                f"{len(unused):,} of {len(names):,} lines have no matching file, and so no cells: {_listed(unused)}. "
                "Add their files to `input`, and give each file the name of its line."
            )

    def _read(self, paths: list[Path], settings: ImportSettings, log: Log) -> list[Inversion]:
        """The models of one line. Two UBC models become one, because either may show where the air is."""
        checkpoint()
        files = [self._models[path] for path in paths]
        models = [file.inversion(settings, log) for file in files if isinstance(file, XyzExport)]
        by_mesh: dict[Path, tuple[UbcMesh2D, list[UbcModel2D]]] = {}
        for file in files:
            if isinstance(file, UbcModel2D):
                mesh = self._mesh_of(file)
                by_mesh.setdefault(mesh.path, (mesh, []))[1].append(file)
        for mesh, on_mesh in by_mesh.values():
            ground = _companion(on_mesh[0].path, self._grounds, is_shared=self._is_one_model())
            models.append(ubc_inversion(on_mesh, mesh, ground, settings, log))
        return models

    def _mesh_of(self, model: UbcModel2D) -> UbcMesh2D:
        (rows, columns), name = model.values.shape, model.path.name
        if not self._meshes:
            raise OreKrigeError(f"'{name}' is a UBC 2D model, which needs its mesh. Give that as `mesh`.")
        fitting = [mesh for mesh in self._meshes if mesh.shape == (rows, columns)]
        if not fitting:
            other = self._meshes[0]
            raise OreKrigeError(
                f"'{name}' has {columns} × {rows} cells, but the mesh '{other.path.name}' has {other.shape[1]} × "
                f"{other.shape[0]}. Give the mesh of this model as `mesh`."
            )
        if (mesh := _companion(model.path, fitting, is_shared=True)) is None:
            raise OreKrigeError(
                f"Several meshes fit '{name}'. Give its mesh the same name, or keep each line in a folder of its own."
            )
        return mesh


def _companion(path: Path, files: Sequence[_Companion], *, is_shared: bool) -> _Companion | None:
    """The mesh or topography of a model: the one with its name, or else the only one in its folder, or in all."""
    named = [file for file in files if is_same_name(file.path, path)]
    beside = [file for file in files if file.path.parent == path.parent]
    # A file that has the number of another line in its name is not for all the lines of its folder.
    unnumbered = [file for file in beside if not re.search(r"\d(?!d)", file.path.stem.lower())]
    choices = ([file for file in named if file.path.parent == path.parent], named, unnumbered, list(files) * is_shared)
    return next((found[0] for found in choices if len(found) == 1), None)


def _is_on_map(export: XyzExport, line: SurveyLine | None, has_lines: bool, log: Log) -> bool:
    """Whether a file is placed by its own coordinates. A line comes first, unless the grid already lies at it."""
    if export.states_map_coordinates and (line is None or export.is_3d):
        return True
    if not export.is_3d:
        return False
    middle, size = export.extent
    from_origin = float(np.hypot(*middle))
    is_far = from_origin > _FAR_FROM_ORIGIN + size
    if line is None:
        if not (is_far or has_lines):
            log.warn(
                f"The coordinates of '{export.name}' are small, and are taken as those of the map. If its grid is a "
                "local one, give its X axis as `lines`."
            )
        return is_far or not has_lines
    is_at_line = np.hypot(*(line.at(np.array([line.length / 2]))[0] - middle)) < size + line.length / 2
    if is_far and not is_at_line:
        log.warn(f"'{export.name}' seems to be in map coordinates, but lies far from line '{line.name}'. Check `crs`.")
    return is_far or bool(is_at_line and from_origin > 2 * (size + line.length))


def _joined(parts: list[Cells], paths: list[Path], line: SurveyLine, log: Log) -> Cells:
    """The cells of one line. Those with chargeability take the resistivity of the other file's cell at their place."""
    if len(parts) == 1:
        return parts[0]
    electric, polarised = sorted(parts, key=lambda cells: bool(np.isfinite(cells["chargeability"]).any()))[:2]
    names = _listed([path.name for path in paths])
    if len(parts) > 2 or np.isfinite(electric["chargeability"]).any() or np.isnan(polarised["chargeability"]).all():
        raise OreKrigeError(
            f"{names} give the same property for line '{line.name}'. Keep one in `input`, or give each its own line."
        )
    holder, is_held = _cells_at(polarised["points"], electric)
    is_apart = ~_cells_at(electric["points"], polarised)[1]
    log.info(
        f"{names} are joined. {is_held.sum():,} of the {len(holder):,} cells with chargeability take their resistivity "
        f"from the other file, which adds {is_apart.sum():,} cells."
    )
    joined = {**polarised, "resistivity": np.where(is_held, electric["resistivity"][holder], polarised["resistivity"])}
    return {name: np.concatenate([column, electric[name][is_apart]]) for name, column in joined.items()}


def _cells_at(points: np.ndarray, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """The nearest cell to each point, and whether the point is in it."""
    stretch = (1, 1, np.median(cells["width"]) / (np.median(cells["height"]) or 1))
    nearest = cKDTree(cells["points"] * stretch).query(points * stretch)[1]
    east, north, up = np.abs(points - cells["points"][nearest]).T
    # The margin is for a point on the edge between two cells.
    return nearest, (np.hypot(east, north) <= 0.55 * cells["width"][nearest]) & (up <= 0.55 * cells["height"][nearest])


def _finished(cells: Cells, name: str, log: Log) -> Cells:
    """The cells with the name of their line, and with no resistivity that is impossible."""
    ohms = cells["resistivity"]
    is_unusable = ~(ohms > 0) & np.isfinite(ohms).any()
    has_gap = np.isnan(cells["chargeability"]) & np.isfinite(cells["chargeability"]).any()
    for lacking, what in ((is_unusable, "resistivity above zero"), (has_gap, "chargeability")):
        if lacking.any():
            message = f"{lacking.sum():,} of the {len(ohms):,} cells of line '{name}' have no {what}. It is NULL there."
            log.weigh(message, float(lacking.mean()))
    return {"line": np.full(len(ohms), name), **cells, "resistivity": np.where(is_unusable, np.nan, ohms)}


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f"'{name}'" for name in names[:_MOST_LISTED]) + "…" * (len(names) > _MOST_LISTED)
