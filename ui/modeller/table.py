"""The variogram model's structures as a table to type in."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import QSignalBlocker, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractItemView, QComboBox, QHeaderView, QTableWidget, QTableWidgetItem

from ...algorithms.translation import tr
from ...core.models.correlograms import CORRELOGRAMS
from ...core.models.model import Model
from ...core.variography.editing import Pair, shape_numbers
from ..ellipsoid.orientation import angle_titles
from ..ellipsoid.words import axis_names

KIND, SILL, FIRST_RANGE = range(3)


class StructureTable(QTableWidget):
    typed = pyqtSignal(int, int, str)
    """The signal of an entry, with the structure, the column and its new text."""

    def __init__(self) -> None:
        super().__init__()
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().hide()
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.itemChanged.connect(lambda item: self.typed.emit(item.row(), item.column(), item.text()))

    def show_model(self, model: Model, pair: Pair, dimensions: int, unit: str, angles: Sequence[float]) -> None:
        """Fill the table. A structure with one range shows the `angles` that it would be stretched along."""
        titles = [tr("Structure"), tr("Partial sill"), *(f"{axis} ({unit})" for axis in axis_names(dimensions))]
        titles += angle_titles()[: len(angles)]
        with QSignalBlocker(self):
            self.setColumnCount(len(titles))
            self.setHorizontalHeaderLabels(titles)
            self.setRowCount(len(model.structures))
            for row, structure in enumerate(model.structures):
                numbers = [structure.sill[pair]]
                if structure.ellipsoid is not None:
                    numbers += shape_numbers(structure.ellipsoid, dimensions)
                    if len(structure.ellipsoid.ranges) == 1:
                        numbers[1 + dimensions :] = angles
                self._show_kind(row, structure.kind)
                for column in range(SILL, len(titles)):
                    self._show_cell(row, column, f"{numbers[column - 1]:.10g}" if column <= len(numbers) else None)

    def _show_cell(self, row: int, column: int, text: str | None) -> None:
        if self.item(row, column) is None:
            self.setItem(row, column, QTableWidgetItem())
        item = self.item(row, column)
        item.setText(text or "")
        item.setFlags(Qt.ItemFlag.ItemIsEnabled if text is None else QTableWidgetItem().flags())

    def _show_kind(self, row: int, kind: str) -> None:
        self._show_cell(row, KIND, None)
        if kind not in CORRELOGRAMS:
            self.removeCellWidget(row, KIND)
            self.item(row, KIND).setText(kind)
            return
        if self.cellWidget(row, KIND) is None:
            box = QComboBox()
            box.addItems(list(CORRELOGRAMS))
            box.currentTextChanged.connect(lambda text: self.typed.emit(row, KIND, text))
            self.setCellWidget(row, KIND, box)
        self.cellWidget(row, KIND).setCurrentText(kind)
