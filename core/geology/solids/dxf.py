"""AutoCAD DXF drawings: the faces of model space, by layer, with every block put where it is inserted."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...runtime.cancellation import checkpoint
from ...runtime.log import Log, OreKrigeError
from .dxf_entities import LAYER, NAME, Entities
from .dxf_faces import read_faces
from .file_parts import cut_off
from .mesh import Mesh, check_triangle_count, joined

_MODEL = -1
"""The space of the entities that are in no block. The space of any other entity is the number of its BLOCK entity."""
_DEEPEST_NESTING = 100
_EXTERNAL_BLOCK = 4
_STRUCTURE = ("SECTION", "ENDSEC", "BLOCK", "ENDBLK", "VERTEX", "SEQEND", "ATTRIB", "ATTDEF", "VIEWPORT", "EOF")
_UNREAD_BODY = re.compile(r"3DSOLID|BODY|REGION|\w*SURFACE\w*|ACAD_PROXY_ENTITY")
_FEET = ("2", "21")
"""The values of $INSUNITS. Inches and millimetres are defaults that say nothing about a drawing."""


def read_dxf(data: bytes, file_name: str, log: Log) -> dict[str, Mesh]:
    """A mesh for each layer. That of layer 0 has no name."""
    entities = Entities(data, file_name)
    drawing = _Drawing(entities, log)
    layers = drawing.meshes(_MODEL)
    drawing.report_left_out(has_faces=bool(layers))
    if entities.variable("$INSUNITS") in _FEET:
        log.info(f"'{file_name}' states that it is in feet. To get metres, set `scale`=0.3048.")
    return layers


class _Insert(NamedTuple):
    """A block that is placed once, or in columns and rows."""

    block: str
    point: np.ndarray
    scales: np.ndarray
    angle: float
    normal: np.ndarray
    counts: tuple[int, int]
    spacings: np.ndarray

    def placed(self, mesh: Mesh, base: np.ndarray) -> Mesh:
        """Place a block: scale it about its `base`, then repeat, turn and move it in the plane that has `normal`."""
        cos, sin = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        offsets = np.indices((*self.counts, 1)).reshape(3, -1, 1).transpose(1, 2, 0) * np.append(self.spacings, 0)
        vertices = ((mesh.vertices - base) * self.scales + offsets).reshape(-1, 3) @ turn + self.point
        triangles = mesh.triangles + len(mesh.vertices) * np.arange(len(offsets))[:, None, None]
        return Mesh(vertices @ _plane_axes(self.normal), triangles.reshape(-1, 3))


def _plane_axes(normal: np.ndarray) -> np.ndarray:
    """The x, y and z axes of a plane, as rows, by the 'arbitrary axis algorithm' of the DXF Reference."""
    z = normal / np.linalg.norm(normal) if normal.any() else np.array([0.0, 0.0, 1.0])
    x = np.cross((0, 1, 0) if (np.abs(z[:2]) < 1 / 64).all() else (0, 0, 1), z)
    x /= np.linalg.norm(x)
    return np.array([x, np.cross(z, x), z])


def _read_inserts(entities: Entities, rows: np.ndarray) -> Iterator[_Insert]:
    spacings = np.column_stack([entities.numbers(rows, code) for code in (44, 45)])
    counts = np.column_stack([entities.whole_numbers(rows, code, 1) for code in (70, 71)])
    return map(
        _Insert,
        entities.texts(rows, NAME),
        entities.points(rows, 10),
        np.column_stack([entities.numbers(rows, code, 1) for code in (41, 42, 43)]),
        entities.numbers(rows, 50),
        entities.points(rows, 210, (0, 0, 1)),
        map(tuple, np.where(spacings == 0, 1, counts.clip(min=1)).tolist()),
        spacings,
    )


class _Drawing:
    """The model space and the blocks of a file."""

    def __init__(self, entities: Entities, log: Log) -> None:
        self._entities, self._file_name, self._log = entities, entities.file_name, log
        rows = np.flatnonzero(entities.are("BLOCK"))
        self._blocks = {name.casefold(): row for name, row in zip(entities.texts(rows, NAME), rows.tolist())}
        self._bases = dict(zip(rows.tolist(), entities.points(rows, 10)))
        self._external = set(rows[entities.whole_numbers(rows, 70) & _EXTERNAL_BLOCK > 0].tolist())
        self._spaces, is_drawn = self._find_spaces()
        on_paper = np.zeros(len(is_drawn), dtype=bool)
        on_paper[is_drawn] = entities.numbers(np.flatnonzero(is_drawn), 67) == 1
        on_paper &= self._spaces == _MODEL
        self._paper_bodies = np.count_nonzero(on_paper & entities.are("3DFACE", "POLYLINE", "MESH", "INSERT"))
        self._is_unused = is_drawn & ~on_paper
        self._contents = self._read_contents(is_drawn & ~on_paper)
        self._finished: dict[int, dict[str, Mesh]] = {}
        self._missing_files: set[str] = set()

    def meshes(self, space: int, depth: int = 0) -> dict[str, Mesh]:
        """The mesh of each layer of a space. What a block has on layer 0 goes to the layer that it is inserted on."""
        if depth > _DEEPEST_NESTING:
            raise cut_off(self._file_name, "a block is inserted into itself")
        if space in self._finished:
            return self._finished[space]
        layers, triangles = defaultdict(list), 0
        for layer, content in self._contents[space]:
            checkpoint()
            if isinstance(content, Mesh):
                triangles += len(content)
                layers[layer].append(content)
                continue
            block = self._block_named(content.block)
            for inner_layer, mesh in self.meshes(block, depth + 1).items():
                triangles += len(mesh) * content.counts[0] * content.counts[1]
                check_triangle_count(triangles, self._file_name)
                layers[inner_layer or layer].append(content.placed(mesh, self._bases[block]))
        self._finished[space] = {layer: joined(meshes) for layer, meshes in layers.items()}
        return self._finished[space]

    def report_left_out(self, *, has_faces: bool) -> None:
        """Report the entities that gave no faces in the spaces that were read."""
        entities, name, log = self._entities, self._file_name, self._log
        counts = np.bincount(entities.kinds[self._is_unused & np.isin(self._spaces, list(self._finished))])
        kinds = Counter({kind: int(count) for kind, count in zip(entities.kind_names, counts) if count})
        bodies = {kind: kinds.pop(kind) for kind in list(kinds) if _UNREAD_BODY.fullmatch(kind)}
        losses = []
        if bodies:
            listed = ", ".join(f"{kind} ({count:,})" for kind, count in bodies.items())
            losses.append(
                f"'{name}' has bodies of a kind that cannot be read: {listed}. Export them as 3D faces or meshes, or "
                "as OBJ."
            )
        if self._missing_files:
            losses.append(
                f"'{name}' refers to other drawings, which are not read: {', '.join(sorted(self._missing_files))}. "
                "Bind them to it, or import each one."
            )
        if self._paper_bodies:
            losses.append(
                f"{self._paper_bodies:,} faces, lines or blocks of '{name}' are on a sheet for printing (paper space) "
                "and were left out. Move them to the model if they are part of it."
            )
        if losses and not has_faces:
            raise OreKrigeError(" ".join(losses))
        for loss in losses:
            log.warn(loss)
        if kinds:
            log.warn(
                f"{sum(kinds.values()):,} lines, points, texts or fills in '{name}' are not faces and were left out."
            )

    def _find_spaces(self) -> tuple[np.ndarray, np.ndarray]:
        """The space of each entity, and whether it is something that is drawn."""
        entities = self._entities

        def latest(*kinds: str) -> np.ndarray:
            return np.maximum.accumulate(np.where(entities.are(*kinds), np.arange(len(entities.kinds)), -1))

        sections = np.flatnonzero(entities.are("SECTION"))
        drawn = [name.upper() in ("ENTITIES", "BLOCKS") for name in entities.texts(sections, NAME)]
        is_drawn = np.isin(latest("SECTION"), sections[np.array(drawn, dtype=bool)]) & ~entities.are(*_STRUCTURE)
        spaces = latest("BLOCK", "ENDBLK", "SECTION")
        blocks = [row for name, row in self._blocks.items() if name not in ("*model_space", "$model_space")]
        if len(self._blocks) < len(self._bases):
            # An earlier block of a repeated name is never inserted, and is no part of the model either.
            blocks += set(self._bases) - set(self._blocks.values())
        return np.where(np.isin(spaces, blocks), spaces, _MODEL), is_drawn

    def _read_contents(self, is_wanted: np.ndarray) -> dict[int, list[tuple[str, Mesh | _Insert]]]:
        """The meshes and the inserts of each space, with their layers, in the file's order."""
        entities = self._entities
        faces = read_faces(entities, is_wanted, self._log)
        layers = entities.whole_numbers(faces.entities, LAYER)
        groups = self._spaces[faces.entities] * (layers.max(initial=0) + 1) + layers
        found: dict[int, Mesh | _Insert] = dict(faces.meshes(groups, self._file_name))
        inserts = np.flatnonzero(is_wanted & entities.are("INSERT"))
        found.update(zip(inserts.tolist(), _read_inserts(entities, inserts)))
        self._is_unused[faces.entities] = self._is_unused[inserts] = False
        rows, contents = np.array(sorted(found), dtype=int), defaultdict(list)
        for row, layer in zip(rows.tolist(), entities.texts(rows, LAYER)):
            contents[int(self._spaces[row])].append(("" if layer == "0" else layer, found[row]))
        return contents

    def _block_named(self, name: str) -> int:
        block = self._blocks.get(name.casefold())
        if block is None:
            raise OreKrigeError(
                f"'{self._file_name}' inserts the block '{name}', but does not hold it. Export the whole drawing "
                "again, or explode its blocks first."
            )
        if block in self._external:
            self._missing_files.add(name)
        return block
