"""The model files in this folder, as entries of the toolbox."""

from __future__ import annotations

import gc
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildParameterSource,
)

from ...core.runtime.cancellation import checkpoint
from ...core.runtime.log import OreKrigeError
from ..framework.call import Call
from ..framework.guard import guarded_run, shared_with_steps
from ..framework.input_files import check_with_files
from ..framework.parameters.widgets import name_widgets
from ..pages.manual import manual_url
from ..reading.features import feature_batches, is_null
from ..reading.geopackages import holds_tables
from ..styles.open_layers import main_field
from ..translation import labelled, tr
from ..writing.loaded_layers import file_of
from ..writing.locations import Location, Storage
from ..writing.vector_output import VectorWriter

_NOT_STAGED = (Storage.DATABASE, Storage.APPENDED)


def model_files() -> list[Path]:
    return sorted(Path(__file__).parent.glob("*.model3"))


class ReadyModel(QgsProcessingModelAlgorithm):
    """A Processing model that is checked as a whole before its first step, and gives all its outputs or none.

    Its id is its file's name, where QGIS would use its title.
    """

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self.fromFile(str(path))
        name_widgets(self.parameterDefinitions())

    def name(self) -> str:
        return self._path.stem

    def groupId(self) -> str:
        return "models"

    def group(self) -> str:
        return tr("Ready models")

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> Any:
        return check_with_files(super().checkParameterValues, self, parameters, context)

    def helpUrl(self) -> str:
        return manual_url("tutorial#ready-models")

    def createInstance(self) -> ReadyModel:
        return ReadyModel(self._path)

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        call = Call(self, parameters, context, feedback or QgsProcessingFeedback())
        with guarded_run(call), shared_with_steps(call):
            if self.parameterDefinition("INVERSIONS") and not call.has("INVERSIONS"):
                self._leave_out_the_import(call)
            self._check_settings(call)
            outputs = [output.name() for output in self.destinationParameterDefinitions() if call.has(output.name())]
            held = [name for name in outputs if self._must_wait_in_memory(name, call.location(name))]
            try:
                given = {**parameters, **dict.fromkeys(held, "memory:")}
                results = super().processAlgorithm(given, context, call.feedback)
            finally:
                _close_staged_layers(call)
                # QGIS ends a cancelled model as if it had succeeded, or blames the step that was running.
                checkpoint()
            call.results.update(_at_final_locations(results, call.staging.final_locations))
            for name in held:
                _copy_layer(call, name)
        return call.results

    def _leave_out_the_import(self, call: Call) -> None:
        """Start the sulphide-factor study from survey points, since a model file cannot skip a step and go on.

        QGIS makes a new instance for every run, so the change does not last.
        """
        if call.has("LINES"):
            raise OreKrigeError(tr("`lines` are given without their files. Give `inversions` too, or clear the lines."))
        if not (call.has("GEOPHYSICS") or call.has("CHARGEABILITY")):
            raise OreKrigeError(tr("There is no survey. Give `inversions`, the rasters of a map, or `geophysics`."))
        step, link = self.childAlgorithm("secondary"), QgsProcessingModelChildParameterSource
        # `setParameterSources`, which could do this at once, crashes QGIS when it is called from Python.
        step.addParameterSources("INPUT", [link.fromModelParameter("GEOPHYSICS")])
        step.addParameterSources("MAP_POINTS", [link.fromStaticValue(None)])
        for field in ("CHARGEABILITY_FIELD", "RESISTIVITY_FIELD"):
            step.addParameterSources(field, [link.fromModelParameter(field)])
        self.childAlgorithm("inversion").setActive(False)

    def _must_wait_in_memory(self, name: str, location: Location) -> bool:
        """Whether an output is written only after the last step.

        A table in a database cannot be staged. And a later step could not read a layer whole from most formats.
        """
        if location.storage is not Storage.FILE or location.file is None:
            return location.storage in _NOT_STAGED
        definition, steps = self.parameterDefinition(name), self.childAlgorithms()
        sources = (one for step in steps.values() for given in step.parameterSources().values() for one in given)
        step, _, title = name.partition(":")
        made = step, steps[step].modelOutput(title).childOutputName()
        is_read_later = any((source.outputChildId(), source.outputName()) == made for source in sources)
        return is_read_later and definition.type() == "sink" and not holds_tables(location.file)

    def _check_settings(self, call: Call) -> None:
        given = QgsProcessingModelChildParameterSource.fromModelParameter("").source()
        fixed = QgsProcessingModelChildParameterSource.fromStaticValue(0).source()
        for step in self.childAlgorithms().values():
            parameters = {
                name: call.parameters.get(source.parameterName()) if source.source() == given else source.staticValue()
                for name, sources in step.parameterSources().items()
                for source in sources[:1]
                if source.source() in (given, fixed)
            }
            algorithm = step.algorithm()
            try:
                # The step itself will log what it has to say about them.
                algorithm.check_settings(Call(algorithm, parameters, call.context, QgsProcessingFeedback(False)))
            except OreKrigeError as error:
                raise OreKrigeError(labelled(error, algorithm)) from error

    def editable_copy(self) -> QgsProcessingModelAlgorithm:
        """A copy with no file of its own, so that saving asks for one."""
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(self._path))
        model.setName(tr("{} (copy)").format(self.displayName()))
        return model


def _close_staged_layers(call: Call) -> None:
    """Close the staged layers. QGIS keeps each layer that a step has read, and Windows cannot move an open file."""
    store = call.context.temporaryLayerStore()
    staged = {Path(file) for file in call.staging.final_locations}
    for layer in list(store.mapLayers().values()):
        if Path(file_of(layer)) in staged:
            store.removeMapLayer(layer)
    gc.collect()


def _at_final_locations(results: Any, final_locations: dict[str, str]) -> Any:
    """A model's results, and those of its steps within them, with no path of a staged file."""
    if isinstance(results, dict):
        return {name: _at_final_locations(value, final_locations) for name, value in results.items()}
    return final_locations.get(results, results) if isinstance(results, str) else results


def _copy_layer(call: Call, name: str) -> None:
    """Write a step's temporary layer to the destination that the user gave."""
    layer, output = call.context.takeResultLayer(call.results.get(name) or ""), call.output(name)
    if output is not None and layer is not None:
        shown = main_field(layer.fields().names()) if layer.isSpatial() else None
        writer = VectorWriter(output, list(layer.fields()), layer.wkbType(), layer.crs(), shown=shown)
        for batch in feature_batches(QgsProcessingFeatureSource(layer, call.context), QgsFeatureRequest()):
            rows = [[None if is_null(cell) else cell for cell in feature.attributes()] for feature in batch]
            writer.add(rows, [feature.geometry() for feature in batch])
