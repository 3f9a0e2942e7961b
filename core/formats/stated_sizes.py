"""What the columns of a table say about the sizes of its blocks, other than their edges: faces, volumes and tonnes."""

from __future__ import annotations

import re

import numpy as np

from ..block_models.blocks import plain_name, size_columns
from ..runtime.log import Log
from ..tables import roles
from ..tables.table import Table
from .lattice import SAME_VOLUME

_FACE_WORDS = (("min", "max"), ("lower", "upper"), ("from", "to"))
_VOLUME = r"((block|cell)_?)?vol(ume)?(_?(m|ft)3)?"
_TONNES = r"(block_?)?(tonnes|tonnage|mass)(_t)?"
_DENSITY = r"(bulk_?)?(density|dens)(_t_m3)?|sg"


def with_sizes_of_faces(table: Table, log: Log) -> Table:
    """The table with sizes in place of columns such as `xmin` and `xmax`, and with centres if it had none."""
    if size_columns(list(table.columns)):
        return table
    for words in _FACE_WORDS:
        pairs = [[_numbers_named(table, f"{axis}_?{word}|{word}_?{axis}") for word in words] for axis in "xyz"]
        pairs = pairs if all(pairs[2]) else pairs[:2]
        if not all(map(all, pairs)):
            continue
        faces = [[table.numbers(name, Log(), missing_codes=()) for name in pair] for pair in pairs]
        if all((low == low[0]).all() for low, _ in faces):
            continue  # These are the limits of the whole model.
        names = [name for pair in pairs for name in pair]
        columns = {name: cells for name, cells in table.columns.items() if name not in names}
        for axis, role, (low, high) in zip("xyz", (roles.X, roles.Y, roles.Z), faces):
            if not any(roles.has_role(name, role) for name in columns):
                columns[axis] = (low + high) / 2
            columns[f"size_{axis}"] = np.abs(high - low).round(7)
        log.info(f"The faces of the blocks are in {', '.join(names)}, and give their sizes.")
        return Table(table.name, columns, table.units, table.decimal_mark)
    return table


def stated_volumes(table: Table) -> tuple[str, np.ndarray | None]:
    """The column that gives the volumes of the blocks, and those volumes, if there is one."""
    column = _numbers_named(table, _VOLUME)
    volumes = table.numbers(column, Log()) if column else np.empty(0)
    return (column, volumes) if (volumes > 0).any() else ("", None)


def volumes_agree(volumes: np.ndarray, measures: np.ndarray, column: str, log: Log) -> bool:
    """Whether the stated volumes are those of the blocks. If they are not, the user is warned."""
    differ = np.abs(volumes / measures - 1) > SAME_VOLUME
    if differ.any():
        known = ~np.isnan(volumes)
        log.warn(
            f"In {np.count_nonzero(differ):,} blocks, '{column}' is not the volume that the sizes give. It adds up to "
            f"{volumes[known].sum():,.0f}, and the blocks to {measures[known].sum():,.0f}. Tonnes come from the sizes. "
            "If only a part of each block counts, give that fraction in a column called proportion."
        )
    return not differ.any()


def check_stated_tonnes(table: Table, rows: np.ndarray, measures: np.ndarray, log: Log) -> None:
    """Warn if the blocks in these rows, at their densities, do not weigh what the table says."""
    names = [_numbers_named(table, pattern) for pattern in (_TONNES, _DENSITY)]
    if not all(names):
        return
    tonnes, densities = (table.numbers(name, Log())[rows] for name in names)
    known = (tonnes > 0) & (densities > 0)
    stated, implied = tonnes[known].sum(), measures[known] @ densities[known]
    if abs(stated - implied) > SAME_VOLUME * implied:
        log.warn(
            f"'{names[0]}' adds up to {stated:,.0f}, but the guessed sizes and '{names[1]}' give {implied:,.0f}. If "
            "the model is sub-blocked, the volumes are wrong: export it again with the size of each block."
        )


def _numbers_named(table: Table, pattern: str) -> str:
    """The first column of numbers whose plain name matches, or else an empty text."""
    names = (name for name in table.columns if re.fullmatch(pattern, plain_name(name)))
    return next((name for name in names if table.share_of_numbers(name) > 0.5), "")
