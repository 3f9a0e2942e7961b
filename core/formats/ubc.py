"""The tensor and octree meshes of the UBC Geophysical Inversion Facility's programs, and their model files."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ..block_models.blocks import Blocks
from ..block_models.grid import Grid, grid_at
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from ..tables.negatives import MISSING_CODES
from ..tables.numbers import read_numbers
from .imported import MAX_VALUES, ImportedModel, check_size
from .tensor_meshes import core_width, covering_cells

MAX_MESH_CELLS, MAX_MESH_VALUES = 20_000_000, 60_000_000
_AIR_VALUES = (1e-8, 1e8, -1.0, -100.0, -99999.0)
_BEYOND_MEASUREMENT = 1e20
_OCTREE_CORE = 4
"""The widest cell of an octree's core, in widths of its finest cell. Wider cells are padding."""
_CHARACTERS_AT_ONCE = 1_000_000
_LINE = re.compile(r"^[ \t]*[^\s!][^!\n]*", re.MULTILINE)
"""A line that holds anything but a comment, up to its comment."""


class UbcMesh(NamedTuple):
    """A mesh, with a row for each cell, in the order of a model file."""

    centres: np.ndarray
    sizes: np.ndarray
    cell: np.ndarray
    """The three edges of a cell of the core."""
    in_core: np.ndarray


def read_mesh(text: str, name: str) -> UbcMesh:
    first = list(islice(_LINE.finditer(text), 6))
    lines = [line[0] for line in first]
    if len(lines) < 3 or [len(line.split()) for line in lines[:2]] != [3, 3]:
        raise OreKrigeError(
            f"'{name}' is not a 3D UBC mesh, which starts with three numbers of cells and then the three coordinates "
            "of its top south-west corner. Give the mesh as `mesh`, and the model as `input`."
        )
    counts, corner = ubc_numbers(" ".join(lines[:2]), name).reshape(2, 3)
    if not (np.isfinite([counts, corner]).all() and (counts >= 1).all() and (counts % 1 == 0).all()):
        raise OreKrigeError(f"'{name}' does not start with three numbers of cells. Check that `mesh` is the mesh file.")
    words = [len(line.split()) for line in lines[2:5]]
    # A tensor mesh of 3 × 1 × 4 cells starts like an octree, but ends there.
    if words == [3, 1, 4] and "*" not in "".join(lines[2:5]) and (counts.sum() != 8 or len(lines) > 5):
        check_size(name, int(min(ubc_numbers(lines[3], name)[0], 1e18)), 1, MAX_MESH_CELLS)
        return _octree(ubc_numbers(text, name)[6:], corner, name)
    check_size(name, int(min(counts.prod(), 1e18)), 1, MAX_MESH_CELLS)
    return _tensor(" ".join(_LINE.findall(text, first[1].end())).split(), counts.astype(int), corner, name)


def _tensor(words: list[str], counts: np.ndarray, corner: np.ndarray, name: str) -> UbcMesh:
    """Read a tensor mesh. Widths are given east, north and down, and `20*25` is twenty of 25."""
    runs = [word.rpartition("*") for word in words]
    repeats = ubc_numbers(" ".join(run[0] or "1" for run in runs), name)
    sizes = ubc_numbers(" ".join(run[2] or "0" for run in runs), name)
    is_usable = (repeats >= 1) & (repeats % 1 == 0) & (sizes > 0) & (sizes < np.inf)
    if repeats.sum() != counts.sum() or not is_usable.all():
        raise OreKrigeError(
            f"'{name}' declares {' × '.join(map(str, counts))} cells, which need {counts.sum():,} widths above zero, "
            f"but it has {repeats[sizes > 0].sum():,.0f}. It may be cut off: copy or export it again."
        )
    widths = np.split(np.repeat(sizes, repeats.astype(int)), np.cumsum(counts)[:2])
    middles = [start + sign * (np.cumsum(axis) - axis / 2) for start, sign, axis in zip(corner, (1, 1, -1), widths)]
    cell = np.array([core_width(axis) for axis in widths])
    # Layers often thicken all the way down, and count as core until they are thicker than a cell is wide.
    cores = [np.flatnonzero(axis <= 1.01 * limit) for axis, limit in zip(widths, (*cell[:2], cell.max()))]
    spans = [(np.arange(count) >= core[0]) & (np.arange(count) <= core[-1]) for count, core in zip(counts, cores)]

    def by_cell(axes: Sequence[np.ndarray]) -> np.ndarray:
        """Values by axis as a row for each cell. A model file runs down each column, then east, then north."""
        north, east, down = np.meshgrid(axes[1], axes[0], axes[2], indexing="ij", copy=False)
        return np.stack([east, north, down], axis=-1).reshape(-1, 3)

    return UbcMesh(by_cell(middles), by_cell(widths), cell, by_cell(spans).all(axis=1))


def _octree(numbers: np.ndarray, corner: np.ndarray, name: str) -> UbcMesh:
    """Read an octree. A cell has the indices of its top south-west corner, from 1, and its width, in smallest cells."""
    unit, count, numbers = numbers[:3], numbers[3], numbers[4:]
    if len(numbers) != 4 * count or not (numbers >= 1).all() or not (unit > 0).all():
        raise OreKrigeError(
            f"'{name}' declares an octree of {count:,.0f} cells, but does not list four numbers above zero for each: "
            f"it has {len(numbers) // 4:,} rows. It may be cut off: copy or export it again."
        )
    indices, widths = np.hsplit(numbers.reshape(-1, 4), [3])
    centres = corner + (indices - 1 + widths / 2) * unit * (1, 1, -1)
    return UbcMesh(centres, widths * unit, widths.min() * unit, widths.ravel() <= _OCTREE_CORE * widths.min())


def read_ubc_model(
    mesh: UbcMesh,
    pieces: Iterable[str],
    name: str,
    column: str,
    missing_codes: Sequence[float],
    keep_padding: bool,
    log: Log,
) -> ImportedModel:
    """Read a block model from its text, in pieces of any length. Air has no value.

    Several values on each line become `column_1`, `column_2` and so on.
    """
    count, start, end = len(mesh.centres), "", ""

    def keeping_both_ends() -> Iterator[str]:
        nonlocal start, end
        for piece in pieces:
            start, end = start + piece[: _CHARACTERS_AT_ONCE - len(start)], piece or end
            yield piece

    numbers, first = _streamed_numbers(keeping_both_ends(), name, MAX_MESH_VALUES), _LINE.search(start)
    on_first_line = len(first[0][:10_000].split()) if first else 1
    width = on_first_line if len(numbers) == count * on_first_line else 1
    if len(numbers) != count * width:
        raise OreKrigeError(
            f"'{name}' has {len(numbers):,} values, but the mesh has {count:,} cells. Choose the `mesh` that this "
            "model was made on, and check that neither file is cut off."
        )
    if not end[-1].isspace():
        log.warn(f"'{name}' does not end with a line break. Check that its last value, {numbers[-1]:g}, is whole.")
    tops = mesh.centres[:, 2] + mesh.sizes[:, 2] / 2
    on_top = tops > tops.max() - 1e-3 * mesh.cell[2]
    cells = {}
    for number, values in enumerate(numbers.reshape(count, width).T, 1):
        checkpoint()
        title = column if width == 1 else f"{column}_{number}"
        values[:] = read_numbers(
            _without_air(values, on_top, missing_codes, log), title, log, missing_codes=missing_codes
        )
        cells[title] = values
    if all(np.isnan(values).all() for values in cells.values()):
        raise OreKrigeError(f"Every cell of '{name}' is air or has no value. Check the file, and `missing_codes`.")
    grid = _grid_of(mesh, keep_padding)
    log.info(
        f"The mesh has {count:,} cells, and the cells of its core measure "
        f"{' × '.join(f'{edge:g}' for edge in mesh.cell)}."
    )
    if not (keep_padding or mesh.in_core.all()):
        log.info(
            f"{np.count_nonzero(~mesh.in_core):,} larger cells are padding, and the mesh's own grid covers only the "
            "core. Set `keep_padding` to cover them too."
        )
    return ImportedModel(Blocks(mesh.centres, mesh.sizes, cells), {}, grid)


def _without_air(values: np.ndarray, on_top: np.ndarray, codes: Sequence[float], log: Log) -> np.ndarray:
    """Empty the air. Unless codes are given, air is a usual code in the top layer, and the lowest or highest value."""
    finite = values[np.isfinite(values)]
    if codes is MISSING_CODES:
        extremes = sorted({finite.min(), finite.max()}) if len(finite) else []
        usual = [v for v in extremes if abs(v) >= _BEYOND_MEASUREMENT or np.isclose(v, _AIR_VALUES, 1e-6, 0).any()]
        air, cure = [value for value in usual if value in values[on_top]], " If that is wrong, set `missing_codes`."
    else:
        air, cure = list(codes), ""
    for code in air:
        # Single precision stores 1e-8 as 9.99999994e-9.
        if (coded := np.isclose(values, code, 1e-6, 0)).any():
            values = np.where(coded, np.nan, values)
            tell = log.warn if cure and code == -1 else log.info
            tell(f"{np.count_nonzero(coded):,} cells hold {code:g}, and are taken as air with no value.{cure}")
    top, counts = np.unique(values[on_top & np.isfinite(values)], return_counts=True)
    if cure and counts.max(initial=0) > max(np.count_nonzero(on_top) / 2, 1):
        log.warn(
            f"Most of the top layer holds {top[counts.argmax()]:.9g}, which is kept as a value. If it stands for air, "
            "give it in `missing_codes`."
        )
    return values


def _grid_of(mesh: UbcMesh, keep_padding: bool) -> Grid:
    """The grid that covers a mesh with the cells of its core."""
    kept, limits = mesh.in_core | keep_padding, []
    for centres, sizes, cell in zip(mesh.centres.T, mesh.sizes.T, mesh.cell):
        checkpoint()
        lows = centres - sizes / 2
        limits.append((lows[kept].min(), (lows + sizes)[kept].max(), lows[np.argmin(np.abs(sizes - cell))]))
    low, high, face = np.transpose(limits)
    corner, counts = covering_cells(low, high, face, mesh.cell)
    return grid_at(corner.round(7), mesh.cell, counts)


def ubc_numbers(text: str, name: str) -> np.ndarray:
    starts = range(0, len(text), _CHARACTERS_AT_ONCE)
    return _streamed_numbers((text[start : start + _CHARACTERS_AT_ONCE] for start in starts), name, MAX_VALUES)


def _streamed_numbers(pieces: Iterable[str], name: str, most: int) -> np.ndarray:
    """Every number of a text, but for those in its comments."""
    stored, unfinished = bytearray(), ""
    for piece in chain(pieces, ["\n"]):
        checkpoint()
        # The mark is kept, because the comment may go on in the next piece. So may the last number.
        text = re.sub(r"!.*", "!", unfinished + piece)
        cut = max(map(text.rfind, " \t\n")) + 1
        finished, unfinished = text[:cut].replace("!", " "), text[cut:][:_CHARACTERS_AT_ONCE]
        try:
            stored += np.array(list(map(float, _with_usual_exponents(finished).split()))).tobytes()
        except ValueError as error:
            raise OreKrigeError(
                f"'{name}' holds {str(error).partition(': ')[2][:40]}, which is not a number. A UBC file has only "
                "numbers, with decimal points and between spaces. Leave `mesh` empty for a CSV or GSLIB file."
            ) from error
        if len(stored) > 8 * most:
            raise OreKrigeError(f"'{name}' has more than {most:,} values, which is the limit. Cut out a part.")
    return np.frombuffer(stored)


def _with_usual_exponents(text: str) -> str:
    """The text with an E for each D that Fortran writes in the exponent of a double-precision number."""
    return re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", text) if "d" in text or "D" in text else text
