"""One guard for every destination. Before any work it refuses an output that would fail, or would lose data."""

from __future__ import annotations

import stat
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsProject, QgsVectorLayer

from ...core.runtime.log import Log, OreKrigeError
from ..reading.gdal_errors import none_on_failure, noting_failures
from ..reading.geopackages import holds_tables, layer_names, open_for_update, own_table, tables_in
from ..translation import tr
from .loaded_layers import layers_on, place_of, while_closed
from .locations import Location, Storage, stored_at
from .presentation import has_users_style
from .publishing import files_of, move
from .staging import clear_abandoned_folders, make_staging_folder, unwritable

_FORMATS_WITH_LAYERS = (".xlsx", ".ods", ".kml", ".gml")
"""The formats with several sheets or layers, where one cannot be replaced without writing the others again."""


def check_destinations(
    outputs: Sequence[Location], inputs: Sequence[tuple[str, Location]], project: QgsProject, log: Log
) -> None:
    """Refuse outputs that would fail or lose data. `inputs` has all that the run reads, with parameter labels."""
    files = [output.file for output in outputs if output.file is not None]
    for file in files:
        check_writable(file)
    for one, other in combinations(outputs, 2):
        _refuse_sharing(one, other)
    for output in outputs:
        _refuse_inputs(output, inputs)
        _refuse_unsaved_edits(output, project)
        if output.file is not None and output.storage is Storage.TABLE:
            _refuse_unfit_container(output.file, output.table)
        elif output.file is not None and output.storage is Storage.FILE:
            _refuse_other_contents(output.file)
            _refuse_locked(output.file, project)
    for folder in {file.absolute().parent for file in files}:
        clear_abandoned_folders(folder, log)


def check_raster_format(label: str, file: Path) -> None:
    if file.suffix.lower() not in (".tif", ".tiff"):
        raise OreKrigeError(tr("{} is written as a GeoTIFF. End the name '{}' with .tif.").format(label, file.name))


def check_writable(file: Path) -> None:
    """Refuse a file that cannot be written. The check leaves nothing behind, not even a new folder for the file."""
    try:
        if file.is_dir():
            raise OreKrigeError(tr("The output '{}' is a folder. Give a file name.").format(file))
        make_staging_folder(next(folder for folder in file.absolute().parents if folder.exists())).rmdir()
    except StopIteration:
        raise OreKrigeError(tr("There is no disk for '{}'. Connect it, or choose another.").format(file)) from None
    except OSError as error:
        raise unwritable(file.parent, error) from error
    if file.exists() and not file.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH):
        raise OreKrigeError(tr("'{}' is read-only. Allow writing to it, or choose another file.").format(file))


def _refuse_sharing(one: Location, other: Location) -> None:
    for file, inner in ((one.file, other.file), (other.file, one.file)):
        if file is not None and inner is not None and Path(place_of(file)) in Path(place_of(inner)).parents:
            raise OreKrigeError(tr("'{}' is both an output file and a folder for outputs. Rename one.").format(file))
    # A new GeoPackage that is given by its path has one table of its own name, and room for more.
    if Storage.TABLE in (one.storage, other.storage):
        one, other = (
            Location(end.storage, end.file, own_table(end.file)) if end.file and not end.table else end
            for end in (one, other)
        )
    if one.is_named_like(other):
        message = tr("Two outputs are both named '{}'. Give each its own file or table.")
        capitals = " " + tr("On Windows and macOS, capitals do not make a name different.")
        differ_in_case = str(one) != str(other) and str(one).casefold() == str(other).casefold()
        raise OreKrigeError(message.format(other) + capitals * differ_in_case)


def _refuse_inputs(output: Location, inputs: Sequence[tuple[str, Location]]) -> None:
    for label, source in inputs:
        if output.holds(source):
            message = (
                tr("The output '{}' is the table of {}, and would change it. Choose another name.")
                if output.table
                else tr("The output '{}' is the file of {}, and would replace everything in it. Choose another file.")
            )
            raise OreKrigeError(message.format(output, label))


def _refuse_unsaved_edits(output: Location, project: QgsProject) -> None:
    for layer in project.mapLayers().values():
        if isinstance(layer, QgsVectorLayer) and layer.isEditable() and any(map(output.holds, stored_at(layer)[:1])):
            message = tr("The layer '{}' is being edited, and the run would replace its data. Stop editing it first.")
            raise OreKrigeError(message.format(layer.name()))


def _refuse_unfit_container(file: Path, table: str) -> None:
    if (tables := tables_in(file)) is None:
        message = tr("'{}' is not a GeoPackage or an SQLite database, so it cannot take a table. Choose another file.")
        raise OreKrigeError(message.format(file))
    if not tables:
        return
    with noting_failures():
        dataset = open_for_update(file)
    if dataset is None:
        raise OreKrigeError(tr("'{}' cannot be changed. Close it in any other program.").format(file))
    layers = {name.casefold() for name in layer_names(dataset)}
    if table.casefold() in {name.casefold() for name in tables} - layers:
        message = tr("'{}' in '{}' is not a vector layer, and is not replaced. Give the table another name.")
        raise OreKrigeError(message.format(table, file))


def _refuse_other_contents(file: Path) -> None:
    """Refuse to replace a file if that would delete more than the one layer that the user named."""
    count = len(tables_in(file) or ()) if holds_tables(file) else 0
    if file.suffix.lower() in _FORMATS_WITH_LAYERS and file.is_file():
        with noting_failures():
            count = len(layer_names(none_on_failure(gdal.OpenEx, str(file), gdal.OF_VECTOR)))
    if count > 1:
        message = tr("'{}' has {} sheets or layers, and all of them would be lost. Choose another file.")
        raise OreKrigeError(message.format(file, count))
    if count == 1 and holds_tables(file):
        _refuse_unfit_container(file, (tables_in(file) or [""])[0])
    # A .dat file without the other files of a MapInfo table is somebody's data.
    files = [path for path in files_of(file) if path.exists()]
    if file.suffix.lower() == ".tab" and files and {path.suffix for path in files} <= {".dat", ".map"}:
        message = tr("'{}' is written as several files, and one of them would replace '{}'. Choose another name.")
        raise OreKrigeError(message.format(file.name, files[0]))


def _refuse_locked(file: Path, project: QgsProject) -> None:
    """Refuse a locked file. A lock that only QGIS holds does no harm, if its layers can let go of the file."""
    files = [path for path in files_of(file) if path.is_file()]
    style = file.with_suffix(".qml")
    if style.is_file() and not has_users_style(file):
        files.append(style)
    layers = layers_on(files, project)

    def try_each() -> None:
        # Moving a file onto itself changes nothing, but Windows refuses it just when it would refuse a real move.
        for path in filter(Path.exists, files):
            move(path, path)

    try:
        try:
            try_each()
        except OSError:
            if not layers:
                raise
            while_closed(layers, try_each)
    except OSError as error:
        names = ", ".join(f"'{layer.name()}'" for layer in layers)
        cure = tr("Remove {} from the project, close").format(names) if layers else tr("Close")
        raise OreKrigeError(
            tr("'{}' is locked: {}. {} the file in any other program, or choose another file.").format(
                error.filename or files[0], error.strerror, cure
            )
        ) from error
