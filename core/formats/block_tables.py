"""Block models from CSV and GSLIB files: regular, rotated or sub-blocked, with or without their empty blocks."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from ..block_models.blocks import (
    AXIS_WORDS,
    PROPORTION_FIELD,
    ROTATION_FIELD,
    UNIT_FIELD,
    VARIABLE_FIELD,
    plain_name,
    size_columns,
    unshortened,
)
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from ..tables import roles
from ..tables.column_types import text_column, typed_column
from ..tables.columns import Columns
from ..tables.decoding import file_pieces
from ..tables.negatives import MISSING_CODES, Negatives, looks_like_code
from ..tables.notation import is_blank, is_number
from ..tables.numbers import as_inert_text, read_labels, read_numbers
from ..tables.table import Table, distinct
from ..tables.text import gslib_names, parse_pieces
from .exports import GSLIB_MISSING
from .gslib_grids import GslibHeader, defined_grid, grid_blocks, read_header, with_category_names
from .imported import ArrayColumn, ImportedModel, check_size
from .lattice import fit_lattice
from .stated_layouts import StatedLayout, constant_in
from .stated_sizes import check_stated_tonnes, stated_volumes, volumes_agree, with_sizes_of_faces

_WORLD = [rf"({axis})_?world|world_?({axis})" for axis in AXIS_WORDS]
_PROTOTYPE = re.compile(r"n[xyz]|[xyz]morig|[xyz]0|angle[123]|rotaxis[123]")
"""Datamine's columns that describe the whole model."""
_LAYOUT = re.compile(rf"{_PROTOTYPE.pattern}|ijk|i[xyz]|f?id|[xyz]_?(c|cent(re|er))")
"""Columns that only say where a block is."""
_START = 1_000_000


@dataclass(frozen=True)
class TableSettings:
    """The user's settings for a table of blocks. Whatever is empty or None is worked out from the file."""

    coordinate_fields: Mapping[str, str]
    """The columns of coordinates, by setting: `x_field`, `y_field` and `z_field`."""
    fields: Sequence[str]
    domain_field: str
    density_field: str
    block_size: Sequence[float]
    rotation: float | None
    grid_definition: Sequence[float]
    missing_codes: Sequence[float]
    decimal_mark: str


def read_block_table(path: Path, encoding: str, settings: TableSettings, log: Log) -> ImportedModel:
    stated = StatedLayout(path.name, log)
    table, header = _table_of(path, encoding, stated, settings, log)
    name, table.decimal_mark = table.name, settings.decimal_mark
    table = with_sizes_of_faces(table, log)
    chosen = dict(zip(settings.coordinate_fields, _named_like(table, _WORLD)))
    chosen.update((setting, field) for setting, field in settings.coordinate_fields.items() if field)
    if header and settings.rotation is None:
        settings = replace(settings, rotation=header.rotation)
    definition = settings.grid_definition or (header.definition if header else ())

    columns = Columns(_without_shapes(table), chosen, Log())
    if (header or definition) and not (columns.find("x_field", roles.X) and columns.find("y_field", roles.Y)):
        if not definition:
            raise OreKrigeError(
                f"'{name}' has no coordinates and does not say where its grid is. Give `grid_definition`."
            )
        grid = defined_grid(definition, _rotation(table, None, settings) or 0.0)
        if header and header.counts and list(header.counts) != [grid.columns, grid.rows, grid.levels]:
            raise OreKrigeError(
                f"'{name}' declares {' × '.join(map(str, header.counts))} blocks, but `grid_definition` gives "
                f"{grid.describe()}. Correct it."
            )
        cells, labels = _values(table, list(columns.table.columns), slice(None), stated, settings, log)
        blocks = grid_blocks(grid, cells, name)
        labels = {new: labels[old] for old in labels for new in blocks.cells if old in (new, new.rpartition("_")[0])}
        return ImportedModel(blocks, labels, grid, length_unit=header.length_unit if header else "")

    if header and header.definition and len(table) < np.prod(header.counts):
        raise OreKrigeError(
            f"'{name}' declares {np.prod(header.counts):,} blocks but has {len(table):,} rows. If it is cut off, copy "
            "it again. If rows were removed on purpose, remove the grid from its header too."
        )
    model = _blocks_of_table(table, chosen, stated, settings, log)
    return replace(model, length_unit=header.length_unit) if header and header.length_unit else model


def blocks_of_sheet(table: Table, settings: TableSettings, log: Log) -> ImportedModel:
    """The blocks in a sheet of a workbook, which has a row for each."""
    chosen = {setting: field for setting, field in settings.coordinate_fields.items() if field}
    return _blocks_of_table(with_sizes_of_faces(table, log), chosen, StatedLayout(table.name, log), settings, log)


def blocks_of_arrays(
    name: str, centres: np.ndarray, columns: Mapping[str, ArrayColumn], settings: TableSettings, log: Log
) -> ImportedModel:
    """Read the (n, 3) points of a binary file as if they were the rows of a table."""
    # The points of a map have no height, and lie at an elevation of zero.
    axes = "xy" if len(size_columns(list(columns))) < 3 and not centres[:, 2].any() else "xyz"
    coordinates = distinct([*columns, *axes])[len(columns) :]
    cells = dict(zip(coordinates, centres.T))
    stated = StatedLayout(name, log)
    for column, (values, labels) in columns.items():
        if labels:
            stated.categories.add(column)
            values = np.array([*labels, None], dtype=object)[np.nan_to_num(values, nan=-1).astype(np.int64)]
        cells[column] = values
    chosen = {f"{axis}_field": column for axis, column in zip(axes, coordinates)}
    return _blocks_of_table(Table(name, cells), chosen, stated, settings, log)


def refuse_second_grid(name: str, settings: TableSettings) -> None:
    if settings.rotation is not None or settings.block_size or settings.grid_definition:
        raise OreKrigeError(f"'{name}' has its own grid. Leave `rotation`, `block_size` and `grid_definition` empty.")


def _blocks_of_table(
    table: Table, chosen: Mapping[str, str], stated: StatedLayout, settings: TableSettings, log: Log
) -> ImportedModel:
    """Read a table with a row for each block. `chosen` has the known columns of coordinates, by setting."""
    if settings.grid_definition:
        log.warn(f"'{table.name}' has coordinates, so `grid_definition` is not used.")
    check_size(table.name, len(table), 1)
    described = list(_without_shapes(table).columns)
    columns = Columns(_possible_coordinates(table, described, chosen), chosen, log)
    volume_name, volumes = stated_volumes(table)
    centres, sizes, rows = _geometry(columns, table, stated, volumes, settings, log)
    volumes = volumes[rows] if volumes is not None and centres.shape[1] == 3 else None

    centres, layout = stated.place(table, centres, sizes)
    layout = layout._replace(rotation=_rotation(table, layout.rotation, settings), volumes=volumes)
    blocks, grid, rounding = fit_lattice(centres, sizes, layout, log)
    if sizes is None and volumes is None and grid.dimensions == 3:
        check_stated_tonnes(table, rows, blocks.measures, log)
    del centres, sizes
    _refuse_repeats(blocks.centres, rows, table.name)
    located = list(columns.found.values())[: grid.dimensions]
    if volumes is not None and volumes_agree(volumes, blocks.measures, volume_name, log):
        located.append(volume_name)
    others = [column for column in described if column not in located]
    cells, labels = _values(table, others, rows, stated, settings, log)
    unit = _length_unit(table, [*columns.found.values(), *_size_names(table)])
    variables = [
        name for column in _named_like(table, [VARIABLE_FIELD]) for name in read_labels(table.columns[column])[1]
    ]
    variable = variables[0] if len(variables) == 1 else ""
    return ImportedModel(blocks._replace(cells=cells), labels, grid, rounding, unit, variable)


def _length_unit(table: Table, lengths: Sequence[str]) -> str:
    """The unit in the table's column for it, or else in the headers of its lengths."""
    stated = {unit.lower() for name in _named_like(table, [UNIT_FIELD]) for unit in read_labels(table.columns[name])[1]}
    if len(stated := stated & {"m", "ft"}) > 1:
        raise OreKrigeError(
            f"'{table.name}' mixes rows in metres with rows in feet, as its column {UNIT_FIELD} shows. Import them "
            "separately."
        )
    return next(iter(stated), "ft" if any(roles.is_in_feet(table, column) for column in lengths) else "")


def _table_of(
    path: Path, encoding: str, stated: StatedLayout, settings: TableSettings, log: Log
) -> tuple[Table, GslibHeader | None]:
    start = end = ""

    def keeping_the_end(pieces: Iterable[str]) -> Iterator[str]:
        nonlocal end
        for piece in pieces:
            end = (end + piece)[-10_000:]
            yield piece

    with closing(file_pieces(path, log, encoding)) as pieces:
        while len(start) < _START and (piece := next(pieces, None)) is not None:
            start += piece
        if re.match(r"([ \t]*[-+.\deE]+[ \t]*\n){4}", start[:400]) and not settings.grid_definition:
            raise OreKrigeError(f"'{path.name}' is a list of values, as a UBC model is. Also give its mesh in `mesh`.")
        table = parse_pieces(keeping_the_end(chain([stated.read_start(start)], pieces)), path.name, log)
    if not end.endswith("\n"):
        before, last = end.rpartition("\n")[::2]
        is_short = any(last.count(mark) < before.rpartition("\n")[2].count(mark) for mark in "\t;|,")
        if is_short and list(table.columns.values())[-1][-1] == "":
            raise OreKrigeError(
                f"'{path.name}' ends in the middle of a row, so it is cut off. Copy or export it again."
            )
    table.columns = dict(zip(unshortened(_unguarded(list(table.columns))), table.columns.values()))
    if not gslib_names(io.StringIO(start)):
        return table, None
    table, stated.categories = with_category_names(table)
    stated.is_gslib = True
    return table, read_header(*start.split("\n", 2)[:2])


def _unguarded(texts: Sequence[str]) -> list[str]:
    """The texts without the apostrophe that an export puts before a formula, unless that would make two alike."""
    taken = set(texts)
    return [text[1:] if as_inert_text(text[1:]) == text and text[1:] not in taken else text for text in texts]


def _with_only(table: Table, names: Sequence[str]) -> Table:
    return Table(table.name, {name: table.columns[name] for name in names}, {}, table.decimal_mark)


def _without_shapes(table: Table) -> Table:
    """The table without the sizes of the blocks, their unit and their rotation."""
    shapes = [*_size_names(table), *_named_like(table, [ROTATION_FIELD]), *_named_like(table, [UNIT_FIELD])]
    shapes += _named_like(table, [VARIABLE_FIELD])
    return _with_only(table, [column for column in table.columns if column not in shapes])


def _possible_coordinates(table: Table, names: Sequence[str], chosen: Mapping[str, str]) -> Table:
    """The table without the columns that are named like a coordinate but give the origin of the model.

    Such a column is the same in every row. That counts against it only if another column for the axis is not.
    """
    named = {table.named(field) for field in chosen.values()}
    origins = {name for name in names if _PROTOTYPE.fullmatch(plain_name(name))}
    for role in (roles.X, roles.Y, roles.Z):
        rivals = [name for name in names if name not in origins and roles.has_role(name, role)]
        if len(rivals) > 1:
            constant = [name for name in rivals if _is_constant(table.columns[name])]
            origins.update(constant if len(constant) < len(rivals) else [])
    return _with_only(table, list(dict.fromkeys([*(name for name in names if name not in origins), *sorted(named)])))


def _is_constant(cells: Sequence[object]) -> bool:
    first = cells[0]
    return all(cell == first for cell in cells)


def _named_like(table: Table, patterns: Sequence[str]) -> list[str]:
    """The column for each pattern in turn, as far as there is one."""
    found = []
    for pattern in patterns:
        names = [column for column in table.columns if re.fullmatch(pattern, plain_name(column))]
        if len(names) > 1:
            raise OreKrigeError(
                f"In '{table.name}', '{names[0]}' and '{names[1]}' mean the same. Remove or rename one."
            )
        if not names:
            break
        found += names
    return found


def _size_names(table: Table) -> list[str]:
    names = size_columns(list(table.columns))
    # On a map ZINC is the metal, even beside the increments of X and Y.
    is_map = not any(roles.has_role(column, roles.Z) for column in table.columns)
    return [name for name in names if not (is_map and name.lower() == "zinc")]


def _rotation(table: Table, stated: float | None, settings: TableSettings) -> float | None:
    """The rotation that the user or the file gives. They must agree."""
    if not np.isnan(angle := constant_in(table, ROTATION_FIELD)):
        stated = angle
    if stated is None or settings.rotation is None:
        return settings.rotation if stated is None else stated
    if abs((stated - settings.rotation + 180) % 360 - 180) > 0.01:
        raise OreKrigeError(
            f"'{table.name}' states a rotation of {stated:g}°, but `rotation` is {settings.rotation:g}°. Leave "
            "`rotation` empty."
        )
    return stated


def _geometry(
    columns: Columns, table: Table, stated: StatedLayout, volumes: np.ndarray | None, settings: TableSettings, log: Log
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    """The centres, the sizes if they are known, and the rows that have them."""
    size_names, block_size = _size_names(table), list(settings.block_size)
    if block_size and (len(block_size) not in (2, 3) or min(block_size) <= 0):
        raise OreKrigeError("`block_size` must be two or three lengths above zero, as in 20, 20, 10.")
    if block_size and len(size_names) >= len(block_size):
        log.warn(f"'{table.name}' has its own block sizes, so `block_size` is not used.")
    if stated.parent is not None and not (block_size or len(size_names) == 3):
        block_size = stated.parent.tolist()
        log.info(f"The header gives the size of the blocks: {' × '.join(f'{edge:g}' for edge in block_size)}.")
    edges = [table.numbers(column, log, missing_codes=()) for column in size_names]
    edges += [np.full(len(table), float(edge)) for edge in block_size[len(edges) :]]
    axes = [columns.need("x_field", roles.X), columns.need("y_field", roles.Y)]
    elevation = columns.need("z_field", roles.Z) if len(edges) == 3 else columns.find("z_field", roles.Z)
    centres = np.column_stack([columns.coordinate(column) for column in [*axes, *filter(None, [elevation])]])
    columns.tell()
    if size_names:
        log.info(f"The sizes of the blocks are in {', '.join(size_names)}.")
    if elevation and len(edges) < 3:
        levels = np.unique(centres[~np.isnan(centres[:, 2]), 2])
        is_bench = len(levels) == 1 and not edges and volumes is not None and np.ptp(volumes) == 0
        if not is_bench and (len(levels) < 2 or (edges and len(np.unique(centres[:, :2] @ (1, 1j))) == len(centres))):
            log.warn(
                f"The blocks have no height, so the model is read as 2D, and '{elevation}' as one of its columns. For "
                "a 3D model, give three lengths in `block_size`."
            )
            centres = centres[:, :2]
        elif edges:
            raise OreKrigeError(f"The blocks of '{table.name}' have no height. Give three lengths in `block_size`.")
    sizes = np.column_stack(edges) if edges else None
    usable = np.isfinite(centres).all(axis=1) & (True if sizes is None else (sizes > 0).all(axis=1))
    if not usable.any():
        raise OreKrigeError(f"No row of '{table.name}' has a whole location and size. Check its columns.")
    if not usable.all():
        log.warn(
            f"{np.count_nonzero(~usable):,} of {len(usable):,} rows have no location or size, and are left out. The "
            f"first is data row {np.argmin(usable) + 1}."
        )
        centres, sizes = centres[usable], None if sizes is None else sizes[usable]
    return centres, sizes, np.flatnonzero(usable)


def _refuse_repeats(centres: np.ndarray, rows: np.ndarray, name: str) -> None:
    order = np.lexsort(centres.T)
    repeated = np.flatnonzero((np.diff(centres[order], axis=0) == 0).all(axis=1))
    if len(repeated):
        first, second = rows[order[repeated[0] : repeated[0] + 2]] + 1
        raise OreKrigeError(
            f"{len(repeated):,} rows of '{name}' repeat the centre of another block, as data rows {first} and {second} "
            "do. Keep one row for each block, or name the column of elevations in `z_field`."
        )


def wanted_columns(table: Table, candidates: Sequence[str], settings: TableSettings, log: Log) -> list[str]:
    """The columns that the user named, or else all the `candidates` that hold values."""
    names = [table.named(field) for field in settings.fields]
    if not names:
        names = [column for column in candidates if not _LAYOUT.fullmatch(plain_name(column))]
        if skipped := [column for column in candidates if column not in names]:
            log.info(f"These columns only locate the blocks, and are left out: {', '.join(skipped)}.")
    names += [table.named(field) for field in (settings.domain_field, settings.density_field) if field]
    # Without its proportions, a block model would count its cut blocks whole.
    names += filter(PROPORTION_FIELD.fullmatch, candidates)
    if not names:
        raise OreKrigeError(f"'{table.name}' has no column of values. {table.listing()}")
    return list(dict.fromkeys(names))


def _values(
    table: Table,
    candidates: Sequence[str],
    rows: np.ndarray | slice,
    stated: StatedLayout,
    settings: TableSettings,
    log: Log,
) -> tuple[dict[str, np.ndarray], dict[str, tuple[str, ...]]]:
    """The chosen columns as numbers in the rows that are blocks, and the labels of those that are categories."""
    names = wanted_columns(table, candidates, settings, log)
    check_size(table.name, len(table), len(names))
    cells, labels = {}, {}
    for name in names:
        checkpoint()
        if name in stated.categories:
            values = text_column(table.columns[name])[rows]
        else:
            values = typed_column(table, name, log, settings.missing_codes, Negatives.KEEP)[rows]
        if stated.is_gslib and settings.missing_codes is MISSING_CODES and (coded := values == GSLIB_MISSING).any():
            log.info(f"'{name}': {np.count_nonzero(coded):,} values are {GSLIB_MISSING}, GSLIB's code for missing.")
            values[coded] = np.nan
        if name in stated.defaults and len(settings.missing_codes):
            _remove_default(values, name, stated.defaults[name], log)
        if values.dtype == object:
            codes, texts = read_labels(values)
            values, labels[name] = np.where(codes < 0, np.nan, codes), tuple(_unguarded(texts))
        cells[name] = values
    return cells, {name: texts for name, texts in labels.items() if texts}


def _remove_default(values: np.ndarray, name: str, default: str, log: Log) -> None:
    """Empty the blocks that hold their column's default, unless it could be a real value, as a density of 2.7 is."""
    if values.dtype == object:
        is_code, held = is_blank(default) or default.lower() in ("unknown", "undefined"), values == default
        is_code |= is_number(default) and default.startswith("-")
    elif is_number(default):
        number = read_numbers([default], name, Log(), missing_codes=())[0]
        is_code = number < 0 or (number > 100 and looks_like_code(np.array([-number]))[0])
        # Single precision stores -9.9 as -9.8999996.
        held = np.isclose(values, number, 1e-6, 0)
    else:
        return
    summary = f"'{name}': {np.count_nonzero(held):,} blocks hold the file's default, {default}"
    if is_code and held.any():
        values[held] = None if values.dtype == object else np.nan
        log.info(f"{summary}, and have no value.")
    elif held.any() and values.dtype != object:
        log.warn(f"{summary}, which is kept as a value. If it means 'not estimated', list it in `missing_codes`.")
