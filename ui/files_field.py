"""A line of text for several files. QGIS's own widget forgets any that is not a layer when a run is opened again."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext
from qgis.PyQt.QtWidgets import QFileDialog, QToolButton

from ..algorithms.framework.input_files import listed_paths
from ..algorithms.translation import tr
from .wrappers import TextField, TextWrapper, project_context

_LONGEST_TEXT = 10_000_000


class FilesWrapper(TextWrapper):
    def create_field(self, has_caption: bool) -> TextField:
        button = QToolButton()
        button.setText("…")
        button.setToolTip(tr("Choose one or more files"))
        button.clicked.connect(self._choose)
        field = TextField(has_caption, tr("Paths, with semicolons between them"), [button])
        field.line.setMaxLength(_LONGEST_TEXT)
        field.line.textChanged.connect(self._count)
        return field

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        self._text_field.set_value(";".join(listed_paths(value, context)))

    def widgetValue(self) -> Any:
        return self._paths() or None

    def _paths(self) -> list[str]:
        return listed_paths(self._text_field.value(), project_context())

    def _choose(self) -> None:
        """Add to the files, since those of a survey are often in several folders."""
        paths = self._paths()
        folder = str(Path(paths[-1]).parent) if paths else ""
        chosen, _ = QFileDialog.getOpenFileNames(self._text_field, self.parameterDefinition().description(), folder)
        self._text_field.set_value(";".join(dict.fromkeys([*paths, *chosen])))

    def _count(self) -> None:
        count = len(self._paths())
        self._text_field.show_caption(tr("{:,} files").format(count) if count > 1 else "")
