"""Writing block models in version 1 of the Open Mining Format."""

from __future__ import annotations

import colorsys
import json
import uuid
import zlib
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timezone
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from ..arithmetic import turned
from ..block_models.grid import Grid
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log
from ..tables.omf_file import HEADER, SIGNATURE, VERSION
from ..tables.table import distinct
from .exports import Export, Spool, block_shapes, origin_and_spacing

_CELLS_AT_ONCE = 2_000_000


def write_omf(path: Path, export: Export, log: Log) -> int:
    """Write a volume for a grid, or else points with their sizes. No value is NaN, or -1 for a category."""
    grid = export.grid
    # Each array is stored whole, so they wait on the output's own disk.
    with TemporaryFile(dir=path.parent) as first, TemporaryFile(dir=path.parent) as second, path.open("wb") as file:
        vertices, cells = Spool(first), Spool(second)
        for blocks in export.tiles:
            columns = list(export.numbers(blocks).items())
            if grid is None:
                # The sizes come first, so that they keep their names if a column has one of those too.
                columns = [*block_shapes(blocks).items(), *columns]
                centres = np.pad(blocks.centres, ((0, 0), (0, 3 - blocks.centres.shape[1])))
                vertices.add(centres.size, [np.nan_to_num(centres)])
            arrays = (values if grid is None else values.reshape(-1, grid.columns).T for _, values in columns)
            cells.add(len(blocks.centres), arrays)

        project, names, data = _Project(file), [name for name, _ in columns], []
        for position, (name, title) in enumerate(zip(names, distinct(names))):
            batches = cells.column(position) if grid is None else _upward_first(cells, position, grid)
            data.append(project.data(title, "vertices" if grid is None else "cells", batches, export.codes.get(name)))
        element = {"name": export.title, "description": "", "data": data, "color": [128, 128, 128]}
        if grid is None:
            log.info("The blocks are written as points with their sizes. Export rasters to get a volume.")
            places = project.array("Vector3Array", vertices.column(0))
            geometry = project.add("PointSetGeometry", origin=[0.0, 0.0, 0.0], vertices=places)
            model = project.add("PointSetElement", **element, geometry=geometry, subtype="point", textures=[])
        else:
            geometry = project.add("VolumeGridGeometry", **_volume(grid))
            model = project.add("VolumeElement", **element, geometry=geometry, subtype="volume")
        project.finish(export.title, model, export.length_unit)
    return sum(cells.counts)


class _Project:
    """An OMF project that is being written. Each method writes an object, and returns its id."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._now = file, datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")
        self._objects: dict[str, dict[str, Any]] = {}
        file.write(bytes(HEADER.size))

    def add(self, kind: str, **properties: Any) -> str:
        key = str(uuid.uuid4())
        self._objects[key] = {"__class__": kind, "date_created": self._now, "date_modified": self._now, **properties}
        return key

    def array(self, kind: str, batches: Iterable[np.ndarray], number_type: str = "<f8") -> str:
        start, compressor = self._file.tell(), zlib.compressobj(1)
        for batch in batches:
            checkpoint()
            self._file.write(compressor.compress(batch.astype(number_type).tobytes()))
        self._file.write(compressor.flush())
        return self.add(kind, array={"start": start, "length": self._file.tell() - start, "dtype": number_type})

    def data(self, name: str, location: str, batches: Iterable[np.ndarray], codes: Mapping[str, int] | None) -> str:
        shared = {"name": name, "description": "", "location": location}
        if not codes:
            return self.add("ScalarData", **shared, array=self.array("ScalarArray", batches))
        labels = sorted(codes, key=codes.__getitem__)
        positions = (np.where(np.isnan(batch), -1, np.searchsorted(sorted(codes.values()), batch)) for batch in batches)
        # Steps of the golden ratio round the colour wheel keep any number of categories apart.
        colours = [colorsys.hsv_to_rgb(0.618 * number % 1, 0.6, 0.9) for number in range(len(labels))]
        tables = {"StringArray": labels, "ColorArray": [[round(255 * value) for value in rgb] for rgb in colours]}
        legends = [
            self.add("Legend", name=name, description="", values=self.add(kind, array=entries))
            for kind, entries in tables.items()
        ]
        return self.add("MappedData", **shared, array=self.array("ScalarArray", positions, "<i8"), legends=legends)

    def finish(self, title: str, element: str, length_unit: str) -> None:
        blank = dict.fromkeys(("description", "author", "revision"), "")
        key = self.add("Project", name=title, **blank, units=length_unit, elements=[element], origin=[0.0, 0.0, 0.0])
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


def _upward_first(spool: Spool, column: int, grid: Grid) -> Iterator[np.ndarray]:
    """A column in the format's order: Z fastest, then Y, then X. Each tile was stored with Y fastest, then X."""
    step = max(_CELLS_AT_ONCE // (grid.rows * grid.levels), 1)
    tile_rows = [count // grid.columns for count in spool.counts]
    for start in range(0, grid.columns, step):
        width = min(step, grid.columns - start)
        pieces = [spool.read(tile, column, start * rows, width * rows) for tile, rows in enumerate(tile_rows)]
        slab = np.hstack([piece.reshape(width, -1) for piece in pieces])
        yield slab.reshape(width, grid.levels, grid.rows).transpose(0, 2, 1)
