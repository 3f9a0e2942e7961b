"""What surrounds every run: a check of its outputs before any work, and a clean ending whatever happens."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from traceback import walk_tb

from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingException, QgsProcessingUtils
from qgis.PyQt import sip

from ...core.runtime.cancellation import Cancelled, cancel_when, checkpoint
from ...core.runtime.log import OreKrigeError
from ..translation import labelled, tr
from ..writing.locations import Location, Storage, stored_at
from ..writing.output_checks import check_destinations, check_raster_format
from ..writing.staging import Staging
from ..writing.vector_formats import vector_driver
from .call import Call

_INPUT_TYPES = ("source", "vector", "raster", "layer", "multilayer", "file", "extent", "string")
"""The types of parameter that may name a file to read. A variogram model is typed as text, but may be a path."""

_model_stagings: dict[int, Staging] = {}
"""The staging of each running ready model, by the address of its context, which is all that its steps are given."""


def model_staging(context: QgsProcessingContext) -> Staging | None:
    """The staging of the ready model that is running in this context, if one is."""
    return _model_stagings.get(sip.unwrapinstance(context))


@contextmanager
def shared_with_steps(call: Call) -> Iterator[None]:
    """Have the steps of a ready model hold their outputs back until all of them have succeeded."""
    _model_stagings[key := sip.unwrapinstance(call.context)] = call.staging
    try:
        yield
    finally:
        del _model_stagings[key]


@contextmanager
def guarded_run(call: Call, folder_files: str = "") -> Iterator[None]:
    """Check the outputs, and publish all of them if the block succeeds, or else none.

    `folder_files` is the pattern of the files that the run writes in an output folder.
    """
    # QGIS gives this scope only to the steps of a Processing model. One that the user built publishes step by step.
    is_step = call.context.expressionContext().indexOfScope("algorithm_inputs") >= 0
    try:
        with call.gdal_messages, cancel_when(call.feedback.isCanceled), call.staging:
            if not call.staging.is_in_step:
                _check_outputs(call, folder_files)
            yield
            checkpoint()
    except Cancelled:
        if is_step and model_staging(call.context) is None:
            message = tr("Cancelled. This step wrote no output, but earlier steps of the model may have.")
        else:
            message = tr("Cancelled. No output was written.")
    except OreKrigeError as error:
        message = labelled(error, call.algorithm)
    except OSError as error:
        message = tr("A file could not be read or written: {}. Check that its disk is connected and not full.")
        message = message.format(error)
    except MemoryError as error:
        message = memory_advice(error)
    else:
        return
    raise QgsProcessingException(message)


def _check_outputs(call: Call, folder_files: str) -> None:
    outputs: list[Location] = []
    for definition in call.algorithm.destinationParameterDefinitions():
        name, kind = definition.name(), definition.type()
        if not call.has(name) or (location := call.location(name)).storage is Storage.TEMPORARY_LAYER:
            continue
        if location.file is not None and kind == "folderDestination":
            outputs += _files_in(location.file, folder_files)
            continue
        outputs.append(location)
        if location.file is not None and kind == "rasterDestination":
            check_raster_format(f"`{name}`", location.file)
        elif location.file is not None and kind == "sink" and location.storage is Storage.FILE:
            vector_driver(location.file)
        elif location.storage is Storage.TABLE and str(location.file) == call.destination(name):
            message = tr("'{}' holds other tables, and they are kept. `{}` is its table '{}'.")
            call.log.remark(message.format(location.file, name, location.table))
    check_destinations(outputs, list(_inputs(call)), call.project, call.log)


def _files_in(folder: Path, pattern: str) -> list[Location]:
    """The files that will be replaced or removed. In a new folder, one that will be written stands for them."""
    files = sorted(folder.glob(pattern)) if folder.is_dir() else []
    return [Location(Storage.FILE, file) for file in files or [folder / pattern.replace("[0-9]", "0")]]


def _inputs(call: Call) -> Iterator[tuple[str, Location]]:
    for definition in call.algorithm.parameterDefinitions():
        given = call.parameters.get(definition.name()) if definition.type() in _INPUT_TYPES else None
        for entry in given if isinstance(given, list) else [given]:
            entry = entry if definition.type() == "string" else call.plain(entry)
            if isinstance(entry, str) and definition.type() != "string" and "://" in entry:
                # Only the layer's provider knows which file or table such an address means.
                entry = QgsProcessingUtils.mapLayerFromString(entry, call.context) or entry
            if isinstance(entry, (str, QgsMapLayer)):
                yield from ((f"`{definition.name()}`", location) for location in stored_at(entry))


def memory_advice(error: MemoryError) -> str:
    """What to do about a lack of memory, chosen by the modules that were running when it was raised."""
    running = [frame.f_globals.get("__name__", "") for frame, _ in walk_tb(error.__traceback__)]
    for modules, cure in _cures():
        if any(f".{module}." in f"{name}." for module in modules for name in running):
            return tr("This computer ran out of memory. {} Closing other programs may also help.").format(cure)
    return tr("This computer ran out of memory. Close other programs, or use a part of the input.")


def _cures() -> list[tuple[tuple[str, ...], str]]:
    """Modules or packages, each with its cure. The first that was running counts, so the most specific come first."""
    return [
        (("core.tables", "reading.tables", "reading.workbooks"), tr("Remove unused columns, or split the table.")),
        (("core.geology.solids", "reading.solids"), tr("Use fewer solids, or simplify them to fewer triangles.")),
        (("core.drillholes",), tr("Use longer composites, fewer grade fields, or a part of the holes.")),
        (
            ("core.preparation", "core.variography", "reading.samples"),
            tr("Use longer composites, or a part of the samples."),
        ),
        (("resources.panels",), tr("Simulate larger blocks, or a smaller extent.")),
        (("core.simulation",), tr("Use fewer realisations, or fewer points along each block edge.")),
        (("core.engine",), tr("Use fewer samples in each estimate, or fewer variables or domains.")),
        (("core.estimators", "core.validation"), tr("Use a part of the samples, or fewer variables or domains.")),
        (
            ("core.block_models", "core.formats", "core.resources", "algorithms.writing"),
            tr("Use larger blocks, or a smaller extent."),
        ),
    ]
