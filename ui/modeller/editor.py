"""The variogram model being shaped: the plots and the table, kept in step, with undo."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import Callable

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QSplitter, QVBoxLayout, QWidget

from ...algorithms.translation import tr
from ...core.arithmetic import significant
from ...core.models.model import Model
from ...core.runtime.log import OreKrigeError
from ...core.variography import display, editing
from ...core.variography.editing import Edit, Handle, Pair
from ...core.variography.experimental import VariogramCurve
from ...core.variography.views import Views
from .board import Board
from .jobs import LoadedSamples, axes_renamed
from .table import FIRST_RANGE, KIND, SILL, StructureTable


def button(title: str, hint: str, action: Callable[[], object]) -> QPushButton:
    """A button that is never the dialog's default, because Enter belongs to the cell or box being typed in."""
    made = QPushButton(title)
    made.setAutoDefault(False)
    made.setToolTip(hint)
    made.clicked.connect(lambda: action())
    return made


class Editor(QSplitter):
    edited = pyqtSignal(str)
    """The signal of a change, with a warning or an empty text."""

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self.model: Model | None = None
        self._shown: tuple[LoadedSamples, Views] | None = None
        self._history: list[Model] = []
        self._pairs: list[Pair] = []
        self.board, self.table, self.pair, self.total = Board(), StructureTable(), QComboBox(), QLabel()
        self.add = button(tr("Add a structure"), tr("Splits the longest structure in two."), self._add)
        self.remove = button(tr("Remove"), tr("Removes the selected structure, or else the last one."), self._remove)
        self.undo = button(tr("Undo"), tr("Undoes the last change to the model."), self._undo)
        hint = tr("Sets the nugget from the first two lags of the down-hole variogram. The total sill does not change.")
        self.nugget = button(tr("Nugget from the holes"), hint, self._take_nugget)
        self.undo.setShortcut(QKeySequence(QKeySequence.StandardKey.Undo))
        self.pair.setToolTip(tr("The variable, or the pair of variables, that the plots and the sills show."))
        self.pair.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self._lay_out()
        self.pair.currentIndexChanged.connect(self._redraw)
        self.table.typed.connect(self._type)
        for plot in self.board.plots:
            plot.grasped.connect(self._remember)
            plot.moved.connect(self._drag)
            plot.released.connect(self._release)
        self.clear()

    def clear(self) -> None:
        self.model, self._shown, self._history = None, None, []
        self.board.clear()
        self.table.setRowCount(0)
        self.total.clear()
        self.pair.hide()
        self.nugget.hide()
        self.setEnabled(False)

    def show_views(self, data: LoadedSamples, views: Views, model: Model) -> None:
        if self.model is None or self.model.variables != model.variables or self._frame()[0] != len(views.axes):
            self.clear()
            names = list(model.variables)
            self._pairs = [*((index, index) for index in range(model.size)), *combinations(range(model.size), 2)]
            self.pair.clear()
            self.pair.addItems([" × ".join(dict.fromkeys(names[index] for index in pair)) for pair in self._pairs])
            self.pair.setVisible(model.size > 1)
        if model is not self.model:
            self._remember()
        self._shown, self.model = (data, views), model
        self.setEnabled(True)
        self._redraw()

    def apply(self, change: Callable[[Model], Model | Edit]) -> None:
        """Make a change as one step to undo. One that is refused leaves the variogram model as it was, and says why."""
        if self.model is not None:
            self._remember()
            if not self._change(self.model, change):
                self._history.pop()
            self._redraw()

    def _change(self, model: Model, change: Callable[[Model], Model | Edit]) -> bool:
        try:
            changed = change(model)
        except OreKrigeError as error:
            self.edited.emit(str(error))
            return False
        self.model, limited = changed if isinstance(changed, Edit) else Edit(changed)
        warning = tr(
            "The cross sill cannot be larger, because the correlation would be impossible (the sill matrix must be "
            "positive semi-definite). First raise the sills of the two variables in this structure."
        )
        self.edited.emit(warning if limited else "")
        return True

    def _frame(self) -> tuple[int, Sequence[float]]:
        """The dimensions, and the angles of the plotted axes."""
        if self._shown is None:
            return 2, ()
        return self._shown[0].modelled.samples.dimensions, self._shown[1].lag_settings.angles

    def _remember(self) -> None:
        if self.model is not None:
            self._history.append(self.model)

    def _undo(self) -> None:
        if self._history:
            self._change(self._history.pop(), lambda model: model)
            self._redraw()

    def _add(self) -> None:
        self.apply(editing.add_structure)

    def _remove(self) -> None:
        row = self.table.currentRow()
        self.apply(lambda model: editing.remove_structure(model, row if model.structures[row].ellipsoid else -1))

    def _down_hole_nugget(self) -> float | None:
        curve = self.board.down_hole.curve if self._shown and self._shown[1].down_hole else None
        return None if curve is None else display.down_hole_nugget(curve)

    def _take_nugget(self) -> None:
        if (nugget := self._down_hole_nugget()) is not None:
            self.apply(lambda model: editing.with_nugget_of(model, self._pairs[self.pair.currentIndex()][0], nugget))

    def _release(self) -> None:
        """End a drag. A range that was dragged past the major one takes its name, within the same step to undo."""
        if self.model is not None and editing.longest_first(self.model) is not self.model:
            self._change(self.model, editing.longest_first)
            self.edited.emit(axes_renamed())
        self._redraw()

    def _drag(self, curve: VariogramCurve, handle: Handle) -> None:
        # Each move starts again from the model as it was grasped, so that nothing is lost on the way.
        if self._history:
            self._change(self._history[-1], lambda model: editing.dragged(model, curve, handle, *self._frame()))
            self._show_model()

    def _type(self, row: int, column: int, text: str) -> None:
        def change(model: Model) -> Model | Edit:
            if column == KIND:
                return editing.change_structure(model, row, kind=text)
            if column == SILL:
                return editing.set_sills(model, self._pairs[self.pair.currentIndex()], {row: _number(text)})
            return editing.set_shape_number(model, row, column - FIRST_RANGE, _number(text), *self._frame())

        self.apply(change)

    def _redraw(self) -> None:
        if self._shown is not None and self.model is not None:
            self.board.show_views(*self._shown, self._pairs[self.pair.currentIndex()], self.model)
            self._show_model()

    def _show_model(self) -> None:
        if self._shown is not None and self.model is not None:
            pair, (dimensions, angles) = self._pairs[self.pair.currentIndex()], self._frame()
            self.board.show_model(self.model)
            self.table.show_model(self.model, pair, dimensions, self._shown[0].unit, angles)
            total = tr("Total sill {:g}").format(significant(self.model.sill[pair], 4))
            if self.board.overall.curve and self.board.overall.curve.measure == "covariance":
                total += " " + tr("(these two were never measured together, so the plots show covariances)")
            self.total.setText(total)
            self.nugget.setVisible(self._down_hole_nugget() is not None)
            self.undo.setEnabled(bool(self._history))

    def _lay_out(self) -> None:
        row, below = QHBoxLayout(), QWidget()
        row.addWidget(self.pair)
        row.addWidget(self.total, 1)
        for widget in (self.nugget, self.add, self.remove, self.undo):
            row.addWidget(widget)
        column = QVBoxLayout(below)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(row)
        column.addWidget(self.table)
        self.addWidget(self.board)
        self.addWidget(below)
        self.setChildrenCollapsible(False)
        self.setStretchFactor(0, 1)
        self.setSizes([520, 170])


def _number(text: str) -> float:
    """Read a typed number. A comma is a decimal mark, but is refused if it could also mark thousands."""
    whole, comma, decimals = text.strip().partition(",")
    try:
        number = float(f"{whole}.{decimals}" if comma else whole)
    except ValueError:
        number = float("nan")
    if not abs(number) < 1e100 or (len(decimals) == 3 and whole.strip("-0")):
        raise OreKrigeError(tr("Cannot read '{}'. Type a number such as 1200 or 0.35.").format(text))
    return number
