"""Writing block models in version 1 of the Open Mining Format."""

from __future__ import annotations

import colorsys
import json
import uuid
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from datetime import datetime, timezone
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from ..arithmetic import turned
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log
from ..tables.omf_file import HEADER, SIGNATURE, VERSION
from ..tables.table import distinct
from .exports import Export, block_shapes, origin_and_spacing, spooled
from .grid import Grid

_CELLS_AT_ONCE = 2_000_000


def write_omf(path: Path, export: Export, log: Log) -> int:
    """A volume for a grid, and otherwise points that carry their sizes. No value is NaN, or -1 for a category."""
    grid, count = export.grid, 0
    with ExitStack() as stack:
        # Each array is stored whole, so they wait on the output's own disk.
        vertices = stack.enter_context(TemporaryFile(dir=path.parent))
        spools: list[IO[bytes]] = []
        for blocks in export.tiles:
            shapes = block_shapes(blocks) if grid is None else {}
            columns, names = [*export.numbers(blocks).values(), *shapes.values()], [*export.names, *shapes]
            spools = spools or [stack.enter_context(TemporaryFile(dir=path.parent)) for _ in columns]
            for spool, cells in zip(spools, columns):
                spool.write(cells.astype("<f8").tobytes())
            if grid is None:
                centres = np.pad(blocks.centres, ((0, 0), (0, 3 - blocks.centres.shape[1])))
                vertices.write(np.nan_to_num(centres).astype("<f8").tobytes())
            count += len(blocks.centres)

        project = _Project(stack.enter_context(path.open("wb")))
        data = []
        for name, title, spool in zip(names, distinct(names), spools):
            parts = _in_order(spool) if grid is None else _upward_first(spool, grid)
            data.append(project.data(title, "vertices" if grid is None else "cells", parts, export.codes.get(name)))
        element = {"name": export.title, "description": "", "data": data, "color": [128, 128, 128]}
        if grid is None:
            log.info("The blocks are written as points with their sizes. Export rasters to get a volume.")
            places = project.array("Vector3Array", _in_order(vertices))
            geometry = project.add("PointSetGeometry", origin=[0.0, 0.0, 0.0], vertices=places)
            model = project.add("PointSetElement", **element, geometry=geometry, subtype="point", textures=[])
        else:
            geometry = project.add("VolumeGridGeometry", **_volume(grid))
            model = project.add("VolumeElement", **element, geometry=geometry, subtype="volume")
        project.finish(export.title, model)
    return count


class _Project:
    """Each method writes an object, and returns its id."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._now = file, datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")
        self._objects: dict[str, dict[str, Any]] = {}
        file.write(bytes(HEADER.size))

    def add(self, kind: str, **properties: Any) -> str:
        key = str(uuid.uuid4())
        self._objects[key] = {"__class__": kind, "date_created": self._now, "date_modified": self._now, **properties}
        return key

    def array(self, kind: str, parts: Iterable[np.ndarray], number_type: str = "<f8") -> str:
        start, compressor = self._file.tell(), zlib.compressobj(1)
        for part in parts:
            checkpoint()
            self._file.write(compressor.compress(part.astype(number_type).tobytes()))
        self._file.write(compressor.flush())
        return self.add(kind, array={"start": start, "length": self._file.tell() - start, "dtype": number_type})

    def data(self, name: str, location: str, parts: Iterable[np.ndarray], codes: Mapping[str, int] | None) -> str:
        shared = {"name": name, "description": "", "location": location}
        if not codes:
            return self.add("ScalarData", **shared, array=self.array("ScalarArray", parts))
        labels = sorted(codes, key=codes.__getitem__)
        positions = (np.where(np.isnan(part), -1, np.searchsorted(sorted(codes.values()), part)) for part in parts)
        # Steps of the golden ratio round the colour wheel keep any number of categories apart.
        colours = [colorsys.hsv_to_rgb(0.618 * number % 1, 0.6, 0.9) for number in range(len(labels))]
        tables = {"StringArray": labels, "ColorArray": [[round(255 * part) for part in rgb] for rgb in colours]}
        legends = [
            self.add("Legend", name=name, description="", values=self.add(kind, array=entries))
            for kind, entries in tables.items()
        ]
        return self.add("MappedData", **shared, array=self.array("ScalarArray", positions, "<i8"), legends=legends)

    def finish(self, title: str, element: str) -> None:
        blank = dict.fromkeys(("description", "author", "revision", "units"), "")
        key = self.add("Project", name=title, **blank, elements=[element], origin=[0.0, 0.0, 0.0])
        start = self._file.tell()
        self._file.write(json.dumps(self._objects).encode())
        self._file.seek(0)
        self._file.write(HEADER.pack(SIGNATURE, VERSION, uuid.UUID(key).bytes, start))


def _volume(grid: Grid) -> dict[str, Any]:
    origin, spacing = origin_and_spacing(grid)
    volume = {"origin": list(map(float, origin))}
    counts = (grid.columns, grid.rows, grid.levels)
    for axis, direction, size, count in zip("uvw", turned(np.eye(3), grid.rotation), spacing, counts):
        volume[f"axis_{axis}"], volume[f"tensor_{axis}"] = direction.tolist(), [float(size)] * count
    return volume


def _in_order(spool: IO[bytes]) -> Iterator[np.ndarray]:
    return (np.frombuffer(chunk, "<f8") for chunk in spooled(spool))


def _upward_first(spool: IO[bytes], grid: Grid) -> Iterator[np.ndarray]:
    """From X fastest, as the cells arrive, to the format's order: Z fastest, then Y, then X."""
    step = max(_CELLS_AT_ONCE // (grid.rows * grid.levels), 1)
    for start in range(0, grid.columns, step):
        count = min(step, grid.columns - start)
        slab = np.empty((grid.levels * grid.rows, count))
        for row, cells in enumerate(slab):
            spool.seek(8 * (row * grid.columns + start))
            cells[:] = np.frombuffer(spool.read(8 * count), "<f8")
        yield slab.reshape(grid.levels, grid.rows, count).T
