"""What every algorithm shares: identity, help, and turning errors and cancelling into clean endings."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback
from qgis.PyQt.QtGui import QIcon

from ..about import icon_path
from ..pages.manual import algorithm_help_url
from ..translation import tr
from .call import Call
from .guard import guarded_run, model_staging
from .input_files import check_with_files, open_paths
from .parameters.order import in_job_order
from .parameters.widgets import name_widgets


def group_titles() -> dict[str, str]:
    """Toolbox groups by id. The id is also the group's folder and its icon."""
    return {
        "prepare": tr("Prepare"),
        "explore": tr("Explore"),
        "estimate": tr("Estimate"),
        "domains": tr("Domains"),
        "resources": tr("Resources"),
        "report": tr("Report"),
    }


class Algorithm(QgsProcessingAlgorithm):
    """The base of all algorithms. They set `ID` and write `displayName`, `shortHelpString`, `define` and `execute`."""

    ID = ""
    FOLDER_FILES = ""
    """The pattern of the files that it writes in an output folder."""

    def define(self) -> list[Any]:
        """The parameter and output definitions. `parameters.order` puts an estimator's inputs in the job's order."""
        raise NotImplementedError

    def execute(self, call: Call) -> None:
        """Do the work, and put the outputs in `call.results`."""
        raise NotImplementedError

    def check_settings(self, call: Call) -> None:
        """Refuse bad settings without the layers, so that a ready model can do so before its first step."""

    def name(self) -> str:
        return self.ID

    def groupId(self) -> str:
        return type(self).__module__.split(".")[-2]

    def group(self) -> str:
        return group_titles()[self.groupId()]

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(self.groupId())

    def helpUrl(self) -> str:
        return algorithm_help_url(self.ID, self.displayName())

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        definitions = self.define()
        parameters = [definition for definition in definitions if hasattr(definition, "defaultValue")]
        name_widgets(parameters)
        for parameter in in_job_order(parameters):
            self.addParameter(parameter)
        for output in definitions:
            if not hasattr(output, "defaultValue"):
                self.addOutput(output)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> Any:
        return check_with_files(super().checkParameterValues, self, parameters, context)

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        call = Call(self, parameters, context, feedback or QgsProcessingFeedback(), model_staging(context))
        with guarded_run(call, self.FOLDER_FILES):
            open_paths(call)
            call.stage(tr("Reading the inputs"))
            self.execute(call)
        return call.results
