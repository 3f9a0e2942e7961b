"""One run of an algorithm: its parameter values, log, progress and results."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsRectangle,
    QgsReferencedRectangle,
)

from ...core.arithmetic import check_ordinary, positive
from ...core.runtime.cancellation import checkpoint
from ...core.runtime.log import Log, OreKrigeError, Progress, reworded
from ...core.runtime.settings import RunSettings
from ...core.tables.numbers import parse_number_list
from ..about import version
from ..pages.page import Report
from ..reading.features import Source, is_null
from ..reading.gdal_errors import GdalMessages
from ..reading.raster_model import RasterModel, raster_values
from ..translation import labelled, tr
from ..writing.locations import Location, Storage, stored_at, vector_destination
from ..writing.outputs import Output
from ..writing.staging import Staging

_READERS = {
    "number": "Double",
    "boolean": "Boolean",
    "enum": "Enum",
    "string": "String",
    "field": "String",
    "file": "File",
}
"""The ending of the name of QGIS's method that reads each type of parameter."""
_ADDRESS = re.compile(r"^\w{2,}:|\|")
"""The signs that tell a database's address, or a table in a file, from a plain path."""


class FeedbackLog(Log):
    """A log that also shows in Processing."""

    def __init__(self, feedback: QgsProcessingFeedback, algorithm: QgsProcessingAlgorithm) -> None:
        super().__init__()
        self._feedback, self._algorithm = feedback, algorithm

    def info(self, message: str) -> None:
        super().info(message := labelled(message, self._algorithm))
        self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        if (text := labelled(message, self._algorithm)) not in self.warnings:
            self._feedback.pushWarning(text)
        super().warn(reworded(message, text))


class Call:
    """One run, which gives parameters by name. One that is empty, or that the algorithm lacks, is None or empty.

    All that is not a layer or an output is read from QGIS once, into `settings`.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        staging: Staging | None = None,
    ) -> None:
        """Read the settings. A step of a ready model is given the `staging` of the whole ready model."""
        self.algorithm = algorithm
        # QGIS would read one of numpy's numbers, which scripts often pass, as zero.
        self.parameters = {name: one.item() if isinstance(one, np.generic) else one for name, one in parameters.items()}
        self.context = context
        self.feedback = feedback
        self.log = FeedbackLog(feedback, algorithm)
        self.gdal_messages = GdalMessages(self.log)
        self.project = context.project() or QgsProject.instance()
        self.staging = staging or Staging(self.project)
        self._locations: dict[str, Location] = {}
        self.results: dict[str, Any] = {}
        self.settings = RunSettings(algorithm.id())
        self._settle(definition.name() for definition in algorithm.parameterDefinitions())

    def change(self, name: str, given: Any) -> None:
        """Give a parameter another value. The command that repeats the run then has it too."""
        self.parameters = {**self.parameters, name: given}
        self._settle([name])

    def has(self, name: str) -> bool:
        """Whether the parameter has a value, given or by default."""
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return False
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition) and value.sink.staticValue() == "":
            # This is how a batch gives an output that was left blank.
            return False
        if is_null(value):
            value = definition.defaultValue()
        return not (is_null(value) or (isinstance(value, (str, list)) and not value))

    def text(self, name: str) -> str:
        return self.field(name).strip()

    def number(self, name: str) -> float | None:
        number = self.settings.values.get(name)
        return None if number is None else check_ordinary(float(number), f"`{name}`")

    def size(self, name: str) -> float | None:
        """A number that must be above zero if it is given."""
        return positive(self.number(name), f"`{name}`")

    def numbers(self, name: str) -> list[float]:
        """A list of numbers that was typed as text."""
        typed = parse_number_list(self.text(name), f"`{name}`") if self.text(name) else []
        return [check_ordinary(number, f"`{name}`") for number in typed]

    def integer(self, name: str) -> int:
        number = check_ordinary(self.settings.values.get(name, 0), f"`{name}`", largest=2**31 - 1)
        return math.floor(number + 0.5)

    def flag(self, name: str) -> bool:
        return bool(self.settings.values.get(name))

    def choice(self, name: str) -> int:
        return int(self.settings.values.get(name, 0))

    def field(self, name: str) -> str:
        """The name of a field or a file, exactly as spelled."""
        return str(self.settings.values.get(name, ""))

    def fields(self, name: str) -> list[str]:
        return list(self.settings.values.get(name, ()))

    def source(self, name: str) -> Source | None:
        if not self.has(name):
            return None
        features = self._read("Source", name, None)
        if features is None:
            raise OreKrigeError(self.algorithm.invalidSourceError(self.parameters, name))
        may_be_subset = isinstance(self.parameters[name], QgsProcessingFeatureSourceDefinition)
        return Source(f"`{name}`", features, None if may_be_subset else self._read("VectorLayer", name, None))

    def required_source(self, name: str) -> Source:
        if (source := self.source(name)) is None:
            raise OreKrigeError(tr("`{}` is empty. Choose a layer.").format(name))
        return source

    def raster(self, name: str) -> QgsRasterLayer | None:
        layer = self._read("RasterLayer", name, None)
        if layer is None and self.has(name):
            raise OreKrigeError(self.algorithm.invalidRasterError(self.parameters, name))
        return layer

    def raster_model(self, name: str) -> RasterModel | None:
        """A raster that gives values to the blocks of a block model."""
        return None if (layer := self.raster(name)) is None else raster_values(layer, self.log, self.context)

    def layer(self, name: str) -> QgsMapLayer | None:
        """A layer of any kind."""
        return self._read("Layer", name, None)

    def layers(self, name: str, *, only_rasters: bool = False) -> list[Any]:
        if not self.has(name):
            return []
        kind, words = (QgsRasterLayer, tr("a raster")) if only_rasters else (QgsMapLayer, tr("a layer"))
        # QGIS leaves out, without a word, whatever it cannot open.
        layers = [layer for layer in self._read("LayerList", name, []) if isinstance(layer, kind)]
        given = self.parameters[name]
        if len(layers) < (len(given) if isinstance(given, list) else 1):
            message = tr("Not every entry of `{}` could be opened as {}. Check the paths.")
            raise OreKrigeError(message.format(name, words))
        return layers

    def destination(self, name: str) -> str:
        """An output's path or address. Unlike reading it as a layer output, this does not queue it for loading."""
        given = str(self.unwrapped(self.parameters.get(name)))
        return given if given.startswith("memory:") or _ADDRESS.search(given) else self._read("FileOutput", name, "")

    def location(self, name: str) -> Location:
        """Where an output that was asked for goes. It is decided once, so that what is written is what was checked."""
        if name not in self._locations:
            self._locations[name] = self._locate(name)
        return self._locations[name]

    def planned_file(self, name: str) -> Path | None:
        """Where an output will be, or None when it was not asked for. Nothing is created or queued for loading."""
        return Path(self._read("FileOutput", name, "")) if self.has(name) else None

    def file_output(self, name: str) -> Path | None:
        """Where to write a file output, or None when it was not asked for. It moves into place if the run succeeds."""
        if not (destination := self._read("FileOutput", name, "")):
            return None
        self._set_result(name, destination, staged := self.staging.path_for(destination))
        return staged

    def folder_output(self, name: str, files: str) -> Path | None:
        """An output folder, or None if not asked for. Old files like `files` go, and each new one must be staged."""
        if not (destination := self._read("FileOutput", name, "")):
            return None
        self.results[name] = destination
        # An earlier run numbered its files from 1, with no gap. Any other is the user's own.
        for number, file in enumerate(sorted(Path(destination).glob(files)), start=1):
            if int(file.stem.rpartition("_")[2]) == number:
                self.staging.remove(file)
        return Path(destination)

    def output(self, name: str) -> Output | None:
        """A raster or vector output, or None when it was not asked for."""
        if not self.has(name):
            return None
        description = str(self.algorithm.parameterDefinition(name).description())
        return Output(
            label=f"`{name}`",
            default_name=description,
            title=self._title(name, description),
            variable=self.field("FIELD"),
            settings=self._recorded_settings(),
            location=self.location(name),
            claim_file=partial(self._claim, name),
            open_sink=partial(self._open_sink, name),
            set_result=partial(self._set_result, name),
            staging=self.staging,
            context=self.context,
            log=self.log,
        )

    def report(self) -> Report | None:
        path = self.file_output("OUTPUT_REPORT")
        return None if path is None else Report(path, self.log, self.command(), self.algorithm, self.stage)

    def set_default(self, name: str, value: Any) -> None:
        """Give a value to a parameter that has none."""
        if not self.has(name):
            self.change(name, value)

    def without(self, name: str) -> Call:
        """The same run, as if one parameter were empty."""
        other = copy(self)
        other.change(name, None)
        return other

    def provenance(self) -> dict[str, str]:
        """What a raster records of the run that wrote it."""
        return {"VERSION": version(), "COMMAND": self.command()}

    def command(self) -> str:
        """The `processing.run` call that repeats this run, less any database passwords."""
        return self._for_the_record(self.algorithm.asPythonCommand(self.parameters, self.context))

    def stage(self, text: str) -> None:
        """Say, beside the progress bar, what the run does from now on."""
        self.gdal_messages.tell()
        self.feedback.setProgressText(text)

    def progress(self, share: float) -> None:
        """Move the progress bar, and stop here if the user has cancelled."""
        self.feedback.setProgress(100 * share)
        checkpoint()

    def progress_between(self, start: float, end: float) -> Progress:
        """A progress function for a step that fills the bar from `start` to `end`."""
        return lambda done: self.progress(start + (end - start) * done)

    def echo(self, line: str) -> None:
        """Show a line in Processing's log, but not in the report."""
        self.feedback.pushInfo(labelled(line, self.algorithm))

    def unwrapped(self, given: Any) -> Any:
        """The layer, or the text, inside a source's or an output's definition."""
        if isinstance(given, QgsProcessingFeatureSourceDefinition):
            given = given.source
        elif isinstance(given, QgsProcessingOutputLayerDefinition):
            given = given.sink
        return given.valueAsString(self.context.expressionContext())[0] if hasattr(given, "valueAsString") else given

    def plain(self, given: Any) -> Any:
        """A parameter's value with any expression worked out, and with a loaded layer for its name or id."""
        if isinstance(given, QgsProcessingFeatureSourceDefinition):
            given = given.source
        if isinstance(given, QgsProperty):
            given = given.value(self.context.expressionContext())[0]
        layer = QgsProcessingUtils.mapLayerFromString(given, self.context, False) if isinstance(given, str) else None
        return given if layer is None else layer

    def _settle(self, names: Iterable[str]) -> None:
        """Read parameters into `settings`."""
        values = dict(self.settings.values)
        for name in names:
            values.pop(name, None)
            if self.has(name) and not (definition := self.algorithm.parameterDefinition(name)).isDestination():
                values[name] = self._value_of(definition)
        self.settings = replace(self.settings, values=values)

    def _value_of(self, definition: Any) -> Any:
        name, kind = definition.name(), definition.type()
        if kind in _READERS:
            several = "Strings" if hasattr(self.algorithm, "parameterAsStrings") else "Fields"
            return self._read(several if kind == "field" and definition.allowMultiple() else _READERS[kind], name, None)
        given = self.parameters.get(name, definition.defaultValue())
        return list(map(self._as_text, given)) if isinstance(given, list) else self._as_text(given)

    def _as_text(self, given: Any) -> str:
        """A layer, a coordinate system or an extent, in a form that Processing takes again."""
        if isinstance(given := self.plain(given), QgsMapLayer):
            return str(given.source())
        if isinstance(given, QgsCoordinateReferenceSystem):
            return str(given.authid() or given.toWkt())
        if isinstance(given, QgsRectangle):
            crs = f" [{self._as_text(given.crs())}]" if isinstance(given, QgsReferencedRectangle) else ""
            return f"{given.xMinimum()!r},{given.xMaximum()!r},{given.yMinimum()!r},{given.yMaximum()!r}{crs}"
        return str(given)

    def _recorded_settings(self) -> RunSettings:
        def recorded(value: Any) -> Any:
            if isinstance(value, tuple):
                return list(map(recorded, value))
            return self._for_the_record(value) if isinstance(value, str) else value

        return replace(self.settings, values={name: recorded(value) for name, value in self.settings.values.items()})

    def _for_the_record(self, text: str) -> str:
        """The text with no database password, and with the final place of each file that is still staged."""
        for staged, final in self.staging.final_locations.items():
            text = text.replace(Path(staged).as_posix(), final.replace("\\", "/")).replace(staged, final)
        return re.sub(r" ?password=(\\'.*?\\'|'.*?'|[^ '\"]+)", "", text)

    def _title(self, name: str, description: str) -> str:
        """The name for an output's layer. If the run has no variable, it is the output's description."""
        variable = self.field("FIELD") or self.field("DOMAIN_FIELD")
        if not variable:
            return description
        phrases = [self.algorithm.displayName().split(" (")[0], *([] if name == "OUTPUT" else [description])]
        return ", ".join([variable, *(phrase[:1].lower() + phrase[1:] for phrase in phrases)])

    def _locate(self, name: str) -> Location:
        given = self.parameters.get(name)
        text = str(self.unwrapped(given))
        if text == QgsProcessing.TEMPORARY_OUTPUT or text.startswith("memory:"):
            return Location(Storage.TEMPORARY_LAYER)
        if self.algorithm.parameterDefinition(name).type() != "sink":
            if _ADDRESS.search(text):
                raise OreKrigeError(tr("`{}` is written as a file, not as a table. Give a plain path.").format(name))
            return Location(Storage.FILE, Path(self.destination(name)))
        if isinstance(given, QgsProcessingOutputLayerDefinition) and given.useRemapping():
            stored = stored_at(self.plain(text))
            return replace(stored[0], storage=Storage.APPENDED) if stored else Location(Storage.APPENDED)
        return vector_destination(self.destination(name))

    def _claim(self, name: str) -> str:
        """The source of a finished file or table. The layer is queued for loading, if the user asked for that."""
        location, given = self.location(name), self.parameters.get(name)
        if location.storage is not Storage.TABLE and not _ADDRESS.search(str(self.unwrapped(given))):
            return self._read("OutputLayer", name, "")
        if isinstance(given, QgsProcessingOutputLayerDefinition) and given.destinationProject is not None:
            title = given.destinationName or self.algorithm.parameterDefinition(name).description()
            hint = QgsProcessingUtils.LayerHint.Vector
            details = QgsProcessingContext.LayerDetails(title, given.destinationProject, name, hint)
            self.context.addLayerToLoadOnCompletion(str(location), details)
        return str(location)

    def _set_result(self, name: str, final: str, staged: Path | None) -> None:
        self.results[name] = self.staging.result(final, staged)

    def _open_sink(self, name: str, fields: Any, geometry_type: Any, crs: Any, flags: Any) -> tuple[Any, str]:
        sink, location = self.algorithm.parameterAsSink(
            self.parameters, name, self.context, fields, geometry_type, crs, flags
        )
        if sink is None:
            raise OreKrigeError(self.algorithm.invalidSinkError(self.parameters, name))
        return sink, location

    def _read(self, kind: str, name: str, otherwise: Any) -> Any:
        if not self.has(name):
            return otherwise
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)
