"""The surfaces of Open Mining Format files, version 1."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...runtime.log import Log, OreKrigeError
from ...tables.omf_file import OmfObject, read_omf_project
from . import mesh as limits
from .file_parts import checked_mesh
from .mesh import Mesh, check_triangle_count, check_vertex_count


def read_omf_surfaces(path: Path, log: Log) -> list[tuple[str, Mesh]]:
    """The name and the mesh of each surface. Names may repeat."""
    project = read_omf_project(path)
    if not re.fullmatch("|m|met(re|er)s?", unit := project.text("units"), re.IGNORECASE):
        log.warn(f"'{path.name}' gives its lengths in '{unit}', and they are not converted. Check `crs` and `scale`.")
    surfaces, others, triangles = [], [], 0
    for element in project.children("elements"):
        if element.kind != "SurfaceElement":
            others.append(f"'{element.name}'")
            continue
        geometry = element.child("geometry")
        is_grid = geometry.kind == "SurfaceGridGeometry"
        vertices, corners = _grid(geometry, element.name, log) if is_grid else _triangles(geometry)
        triangles += len(corners)
        check_triangle_count(triangles, path.name)
        vertices = vertices + (project.origin + geometry.origin)
        surfaces.append((element.name, checked_mesh(vertices, corners.ravel(), np.full(len(corners), 3), path.name)))
    if others and not surfaces:
        raise OreKrigeError(
            f"'{path.name}' has no surface, only points, lines or block models: {', '.join(others[:10])}. Export it "
            "again with its wireframes. For a block model, use 'Import block model'."
        )
    if others:
        log.info(f"{len(others):,} elements of '{path.name}' are not surfaces and were left out: {', '.join(others)}.")
    return surfaces


def _triangles(geometry: OmfObject) -> tuple[np.ndarray, np.ndarray]:
    """The vertices, and the three of each triangle."""
    corners = geometry.array("triangles", limits.MAX_TRIANGLES, 3)
    check_triangle_count(len(corners), geometry.path.name)
    vertices = geometry.array("vertices", 3 * limits.MAX_TRIANGLES, 3)
    check_vertex_count(len(vertices), geometry.path.name)
    return vertices.astype(float), corners


def _grid(geometry: OmfObject, name: str, log: Log) -> tuple[np.ndarray, np.ndarray]:
    """The nodes of a grid, with u changing fastest, and two triangles for each cell. Heights are along u × v."""
    u, v = (np.append(0, np.cumsum(geometry.numbers(key))) for key in ("tensor_u", "tensor_v"))
    check_triangle_count(2 * (len(u) - 1) * (len(v) - 1), geometry.path.name)
    count = len(u) * len(v)
    heights = geometry.array("offset_w", count) if geometry.has("offset_w") else np.zeros(count)
    if len(heights) != count:
        raise geometry.damaged(f"the grid '{name}' does not have a height for each of its {count:,} nodes")
    axis_u, axis_v = geometry.vector("axis_u", (1, 0, 0)), geometry.vector("axis_v", (0, 1, 0))
    axes = np.array([axis_u, axis_v, np.cross(axis_u, axis_v)])
    if not axes[2].any():
        raise geometry.damaged(f"the axes of the grid '{name}' are parallel")
    is_known = np.isfinite(heights)
    local = np.column_stack([np.tile(u, len(v)), np.repeat(v, len(u)), np.where(is_known, heights, 0)])
    cells = np.arange(count).reshape(len(v), len(u))[:-1, :-1].reshape(-1, 1, 1)
    corners = (cells + np.array([(0, 1, len(u) + 1), (0, len(u) + 1, len(u))])).reshape(-1, 3)
    if not is_known.all():
        log.warn(f"{np.sum(~is_known):,} nodes of the grid '{name}' have no height. Their faces were left out.")
    return local @ (axes / np.linalg.norm(axes, axis=1, keepdims=True)), corners[is_known[corners].all(axis=1)]
