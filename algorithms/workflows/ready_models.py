"""The model files in this folder, as entries of the toolbox."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingModelAlgorithm

from ..framework.input_files import check_with_files
from ..framework.parameters.widgets import name_widgets
from ..pages.manual import manual_url
from ..translation import tr


def model_files() -> list[Path]:
    return sorted(Path(__file__).parent.glob("*.model3"))


class ReadyModel(QgsProcessingModelAlgorithm):
    """Its id is its file's name, where QGIS would use its title."""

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

    def editable_copy(self) -> QgsProcessingModelAlgorithm:
        """With no file of its own, so that saving asks for one."""
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(self._path))
        model.setName(tr("{} (copy)").format(self.displayName()))
        return model
