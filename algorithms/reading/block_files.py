"""The file of a block model from other software, and what its columns hold."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.block_models.blocks import PROPORTION_FIELD
from ...core.block_models.model import role_of_field
from ...core.formats.block_tables import TableSettings, blocks_of_sheet, read_block_table
from ...core.formats.imported import ImportedModel
from ...core.formats.omf_models import read_omf_model
from ...core.formats.ubc import read_mesh, read_ubc_model
from ...core.formats.vtk import is_vtk, read_vtk_model
from ...core.prediction import Column, ColumnRole
from ...core.runtime.cancellation import interruptible_with_log
from ...core.runtime.log import Log, OreKrigeError
from ...core.tables.decoding import file_pieces
from ...core.tables.foreign_formats import refuse_foreign_format
from ...core.tables.omf_file import is_omf
from ...core.tables.text import read_text
from ..translation import tr
from .crs import length_unit
from .point_record import RECORD_ENDING, PointRecord, read_record_beside
from .tables import TextFormat, read_file
from .workbooks import WORKBOOK_SUFFIXES

_MOST_CLASSES = 1_000
_RESULT = re.compile(r"estimate|(grade|sim)_\d+|q\d\d")
"""The names that OreKrige gives to the columns of a grade."""
_LAYER_ENDING = re.compile(r"\.(gpkg|shp|dbf|geojson[ls]?|json|gml|kml|fgb|sqlite|mif|tiff?)", re.IGNORECASE)


@dataclass(frozen=True)
class BlockFile:
    """A file, and the settings that only some formats have."""

    path: Path
    encoding: str
    mesh: Path | None
    keep_padding: bool
    element: str
    x_fastest: bool


def read_block_file(file: BlockFile, settings: TableSettings, log: Log) -> ImportedModel:
    def read(notes: Log) -> ImportedModel:
        found = _read(file, settings, notes)
        found.take_codes_as_categories(settings.domain_field)
        return found

    model = interruptible_with_log(read, log)
    proportions = [name for name in model.blocks.cells if PROPORTION_FIELD.fullmatch(name)]
    if proportions and not model.proportions:
        message = tr(
            "{} must hold fractions from 0 to 1, so the blocks are counted whole. If they are percentages, divide them "
            "by 100."
        )
        log.warn(message.format(", ".join(proportions)))
    return model


def _read(file: BlockFile, settings: TableSettings, log: Log) -> ImportedModel:
    path, mesh = file.path, file.mesh
    refuse_foreign_format(path)
    if _LAYER_ENDING.fullmatch(path.suffix):
        message = tr(
            "'{}' is a layer, not a file of another program. Open it in QGIS: the other algorithms take block points "
            "and rasters as they are. To put block points on a grid, write them as CSV with 'Export block model' first."
        )
        raise OreKrigeError(message.format(path.name))
    if mesh is None and is_omf(path):
        return read_omf_model(path, file.element, file.x_fastest, settings, log)
    if file.element or file.x_fastest:
        raise OreKrigeError(tr("`element` and `x_fastest` are for OMF files. Leave them unset for this one."))
    if mesh is None and is_vtk(path):
        return read_vtk_model(path, settings, log)
    if mesh is None and path.suffix.lower() in WORKBOOK_SUFFIXES:
        return blocks_of_sheet(read_file(path, "", TextFormat(settings.decimal_mark, ""), log), settings, log)
    if mesh is None:
        return read_block_table(path, file.encoding, settings, log)
    if settings.rotation or settings.block_size or settings.grid_definition or settings.domain_field:
        raise OreKrigeError(
            tr(
                "`rotation`, `block_size`, `grid_definition` and `domain_field` are for tables. When `mesh` is set, "
                "leave them empty."
            )
        )
    cells = read_mesh(read_text(mesh, log, file.encoding), mesh.name)
    column = settings.fields[0] if settings.fields else path.stem
    with closing(file_pieces(path, log, file.encoding)) as pieces:
        return read_ubc_model(cells, pieces, path.name, column, settings.missing_codes, file.keep_padding, log)


def check_length_unit(model: ImportedModel, crs: QgsCoordinateReferenceSystem, log: Log) -> None:
    """Refuse a CRS that is not in the file's unit. Without a CRS, tonnes take lengths to be in metres."""
    if model.length_unit and crs.isValid() and model.length_unit != length_unit(crs):
        message = tr(
            "The file gives its lengths in {0}, but `crs` is in {1}, so the tonnes would be wrong. Give a CRS in {0}, "
            "or none. If the blocks were reprojected, use them as they were before: reprojecting does not convert "
            "their sizes and elevations."
        )
        raise OreKrigeError(message.format(model.length_unit, length_unit(crs)))
    if model.length_unit == "ft" and not crs.isValid():
        log.warn(
            tr(
                "The file gives its lengths in feet, but a raster with no CRS is taken to be in metres. Give a `crs` "
                "in feet, or set the unit of length when you add up the model."
            )
        )


def take_reciprocal(model: ImportedModel, log: Log) -> None:
    names = [name for name in model.blocks.cells if name not in model.labels]
    if len(names) != 1:
        raise OreKrigeError(tr("`reciprocal` is for one column of numbers. Name the conductivity alone in `fields`."))
    values = model.blocks.cells[names[0]]
    if (values < 0).any():
        message = tr(
            "'{}' has negative values, so it is not a conductivity. Convert a logarithm first, or set `missing_values`."
        )
        raise OreKrigeError(message.format(names[0]))
    if zeros := np.count_nonzero(values == 0):
        log.warn(tr("{:,} blocks hold zero, which has no reciprocal, so they have no value.").format(zeros))
    model.blocks.cells[names[0]] = 1 / np.where(values > 0, values, np.nan)


def names_of(model: ImportedModel, path: Path, log: Log) -> PointRecord:
    """The names of the grade and the solids, from the record beside a file of ours, or else from the file itself."""
    record = read_record_beside(path)
    record = replace(record, variable=record.variable or model.variable)
    if "estimate" in model.blocks.cells and not record.variable and not Path(f"{path}{RECORD_ENDING}").is_file():
        message = tr(
            "'{}' does not say which grade 'estimate' is, so its metal will be worked out for a grade in %. If it is "
            "in another unit, set that unit when you add up the model."
        )
        log.warn(message.format(path.name))
    return record


def imported_columns(model: ImportedModel, record: PointRecord) -> list[Column]:
    labels = {name: model.labels.get(name, ()) for name in model.blocks.cells}
    return [
        Column(name, record.aliases.get(name, name), ColumnRole.DOMAIN if texts else role_of_field(name), texts)
        for name, texts in labels.items()
    ]


def raster_variable(numbers: Sequence[Column], record: PointRecord) -> str:
    """The name of the grade in a raster of these columns, or an empty text if they may hold several grades."""
    if record.variable and numbers and _RESULT.fullmatch(numbers[0].name):
        return record.variable
    return numbers[0].name if len(numbers) == 1 else ""


def number_columns(columns: Sequence[Column], settings: TableSettings) -> list[Column]:
    """The columns for the raster of values. Proportions are always read, but go there only if they are wanted."""
    asked = {column.name for field in settings.fields for column in _named(columns, field)}
    return [
        column
        for column in columns
        if not column.labels and (not asked or column.name in asked or not PROPORTION_FIELD.fullmatch(column.name))
    ]


def _named(columns: Sequence[Column], name: str) -> list[Column]:
    return [column for column in columns if column.name.casefold().split() == name.casefold().split()][:1]


def domain_column(columns: Sequence[Column], settings: TableSettings, log: Log) -> list[Column]:
    """The column for the domain raster, in a list that is empty if there is none."""
    categories = [column for column in columns if 0 < len(column.labels) <= _MOST_CLASSES]
    for column in columns:
        if len(column.labels) > _MOST_CLASSES:
            log.info(tr("'{}' has too many different texts for a raster. The points keep it.").format(column.name))
    if len(categories) > 1 and not settings.domain_field:
        log.info(tr("The domain is '{}'. Choose another column in `domain_field`.").format(categories[0].name))
    return _named(categories, settings.domain_field) if settings.domain_field else categories[:1]


def density_column(numbers: Sequence[Column], settings: TableSettings) -> str:
    if not (found := _named(numbers, settings.density_field)) and settings.density_field:
        message = tr("`density_field` must be a column of numbers, and '{}' is not.")
        raise OreKrigeError(message.format(settings.density_field))
    return found[0].name if found else ""
