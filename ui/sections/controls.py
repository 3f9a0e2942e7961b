"""The viewer's buttons and numbers."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSignalBlocker, QSize, Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QComboBox, QDoubleSpinBox, QHBoxLayout, QLabel, QToolBar, QVBoxLayout, QWidget

from ...algorithms.about import icon_path
from ...algorithms.translation import tr
from ...core.block_models.grid import Grid


class Controls(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._bar, themed = QToolBar(), QgsApplication.getThemeIcon
        self._bar.setIconSize(QSize(18, 18))
        self.draw = self._action(
            themed("/mActionCaptureLine.svg"),
            tr("Draw Line"),
            tr("Click both ends of a section on the map, its left end first. Hold Shift to add a bend."),
            named=True,
        )
        self.automatic = self._action(
            QIcon(icon_path("sections")),
            tr("Across Strike"),
            tr("The section across the strike that passes through the richest drilling"),
            named=True,
        )
        self.plan = self._action(QIcon(icon_path("benches")), tr("Bench"), tr("A plan of one bench"), named=True)
        self.selected = self._action(
            themed("/mIconSelected.svg"),
            tr("Selected Line"),
            tr("The section under the line selected in the active layer"),
        )
        self.line = QComboBox()
        self.line.setToolTip(tr("Put the section on a line of the inversion, and step from line to line"))
        self.line.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.line.setMinimumContentsLength(6)
        self._line_actions = [self._bar.addWidget(widget) for widget in (QLabel(f" {tr('Survey line')} "), self.line)]
        self._bar.addSeparator()
        self.forward = self._action(
            QIcon(icon_path("up")), tr("Next"), tr("The next section, or the bench above (Page Up)")
        )
        self.back = self._action(
            QIcon(icon_path("down")), tr("Previous"), tr("The previous section, or the bench below (Page Down)")
        )
        self.turn = self._action(themed("/mActionReverseLine.svg"), tr("Turn Round"), tr("Look from the other side"))
        self.fit = self._action(themed("/mActionZoomFullExtent.svg"), tr("Fit"), tr("Show the whole section (Home)"))
        self._bar.addSeparator()
        self.save = self._action(themed("/mActionFileSave.svg"), tr("Save"), tr("Save the picture as PNG or PDF"))
        self.layers = self._action(
            themed("/mActionAddGroup.svg"), tr("Layers"), tr("Show or hide the choice of layers")
        )
        for action in (self.draw, self.plan, self.layers):
            action.setCheckable(True)
        self.layers.setChecked(True)

        self.bench, self._labels, row = QComboBox(), dict[QWidget, QLabel](), QHBoxLayout()
        self.step = _number(0.01, tr("The distance from one section to the next"))
        self.corridor = _number(0.01, tr("Holes are drawn within half of this on each side"))
        self.exaggeration = _number(0.1, tr("Use more than 1 for a thin, flat deposit"))
        self.exaggeration.setRange(0.1, 100)
        self.exaggeration.setValue(1)
        self.bench.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        for title, widget in (
            (tr("Elevation"), self.bench),
            (tr("Step"), self.step),
            (tr("Corridor"), self.corridor),
            (tr("Exaggeration"), self.exaggeration),
        ):
            self._labels[widget] = QLabel(title)
            self._labels[widget].setMargin(4)
            row.addWidget(self._labels[widget])
            row.addWidget(widget)
        row.addStretch(1)
        row.setContentsMargins(0, 0, 0, 0)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self._bar)
        column.addLayout(row)
        self.show_lines([])
        self.show_plane(None, 1.0)

    def show_model(self, grid: Grid, unit: str) -> None:
        with QSignalBlocker(self.bench):
            self.bench.clear()
            self.bench.addItems([f"{grid.elevation(level):.10g}" for level in range(grid.levels)])
        for box in (self.step, self.corridor):
            box.setSuffix(f" {unit}" if len(unit) < 5 else "")

    def show_lines(self, names: list[str]) -> None:
        self.line.clear()
        self.line.addItems(names)
        for action in self._line_actions:
            action.setVisible(bool(names))

    def show_plane(self, level: int | None, corridor: float, line: int = -1) -> None:
        """Show the controls that suit a plane. `level` is None for a vertical section, and `line` is -1 off a line."""
        self.line.setCurrentIndex(line)
        self.step.setEnabled(line < 0)
        is_bench = level is not None
        self.plan.setChecked(is_bench)
        self.turn.setEnabled(not is_bench)
        for widget in (self.bench, self.step, self.exaggeration):
            for shown in (widget, self._labels[widget]):
                shown.setVisible(is_bench == (widget is self.bench))
        with QSignalBlocker(self.bench), QSignalBlocker(self.corridor):
            self.bench.setCurrentIndex(level or 0)
            self.corridor.setValue(corridor)

    def _action(self, icon: QIcon, title: str, help_text: str, *, named: bool = False) -> Any:
        action = self._bar.addAction(icon, title)
        action.setToolTip(help_text)
        if named:
            self._bar.widgetForAction(action).setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        return action


def _number(least: float, help_text: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setRange(least, 99_999)
    box.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
    box.setKeyboardTracking(False)
    box.setToolTip(help_text)
    return box
