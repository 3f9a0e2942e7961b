"""The modeller's window: it turns changes into jobs, and loads, saves and hands back the variogram model."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialog,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.about import icon_path
from ...algorithms.translation import labelled, tr
from ...core.models.files import model_json, read_model, write_model
from ...core.models.model import Model
from ...core.runtime.log import Log, OreKrigeError
from ...core.variography import editing
from ...core.variography.fitting import FitOptions
from ...core.variography.variables import VariableSet
from ..manual import open_manual
from .editor import Editor, button
from .fit_controls import FitControls
from .forms import Form, purpose
from .inputs import Inputs
from .jobs import Job, LoadedSamples, suited
from .lags import LagControls

_PAUSE = 300
"""The milliseconds without a change before computing starts."""
_running: set[Job] = set()
"""The running jobs. Python must hold a task until it ends, even if its window has closed."""
_open: set[Modeller] = set()
"""The open windows. A parent that QGIS made keeps one on the screen, but does not keep its Python half alive."""


class Modeller(QDialog):
    """The window. With `hands_back`, a button emits `handed` with the variogram model and the changed inputs."""

    handed = pyqtSignal(object, object)

    def __init__(self, form: Form, parent: QWidget | None = None, *, hands_back: bool = False) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Variogram modeller"))
        self.setWindowIcon(QIcon(icon_path("modeller")))
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self._form, self._hands_back = form, hands_back
        self._data: LoadedSamples | None = None
        self._job: Job | None = None
        self._angles: Sequence[float] = ()
        self._keeps_model = False
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._start)

        self.inputs, self.lags, self.editor = Inputs(form), LagControls(), Editor()
        self.status, self.progress = QLabel(), QProgressBar()
        self.lags.measure.setCurrentIndex(max(self.lags.measure.findData(form.measure), 0))
        self.fitting = FitControls()
        self.cancel = button(tr("Cancel"), tr("Stops the calculation."), self._cancel)
        self.load = button(tr("Load…"), tr("Reads a model file."), self._ask_to_load)
        self.save = button(tr("Save…"), tr("Writes a model file, which any estimator can use."), self._ask_to_save)
        self.copy = button(tr("Copy"), tr("Copies the model, so that you can paste it into a dialog."), self._copy)
        self.use = button(tr("Use this model"), tr("Puts the model into the estimator's dialog."), self._hand_back)
        self.help = button(tr("Help"), tr("Opens the manual."), lambda: open_manual("modeller"))
        self._lay_out()
        self.use.setVisible(hands_back)

        self._parameters = self.inputs.parameters()
        # The models that were left, by domain and with the newest first.
        self._earlier = {self._domain(): [form.model] if form.model else []}
        self.inputs.changed.connect(self._forget_samples)
        self.lags.changed.connect(self._schedule)
        self.lags.turned.connect(self._turn)
        self.fitting.asked.connect(self._fit)
        self.editor.board.map.pointed.connect(self._point)
        self.editor.edited.connect(self._follow_edit)
        self._schedule()

    @property
    def is_busy(self) -> bool:
        return self._job is not None or self._timer.isActive()

    def model(self) -> Model:
        """The variogram model as the estimator needs it, with what it was fitted for."""
        if self._data is None or self.editor.model is None:
            raise OreKrigeError(tr("There is no model yet. Choose the samples and a field."))
        model, modelled = editing.longest_first(editing.without_empty(self.editor.model)), self._data.modelled
        if self._form.all_indicators and model.size < len(modelled.names):
            grades = int(modelled.variables is VariableSet.WITH_INDICATORS)
            return editing.with_last_indicator(model, modelled.names, len(modelled.names) - grades)
        return model

    def load_from(self, path: str) -> None:
        if (data := self._data) is not None:
            log, before = Log(), self.editor.model
            self.editor.apply(lambda _: suited(read_model(path), data.modelled, log))
            if self.editor.model is not before:
                self._tell(tr("Loaded the model."), log.warnings)

    def save_to(self, path: str) -> None:
        try:
            write_model(self.model(), path)
        except OSError as error:
            self._tell("", [tr("Cannot write '{}': {}. Choose another folder.").format(path, error.strerror)])
        else:
            self._tell(tr("Saved the model of {}.").format(self._purpose()))

    def done(self, result: int) -> None:
        self._stop()
        super().done(result)

    def keyPressEvent(self, event: Any) -> None:
        """Ignore Escape. It leaves a cell, and one press too many must not throw the variogram model away."""
        if event.key() != Qt.Key.Key_Escape:
            super().keyPressEvent(event)

    def _domain(self) -> tuple[str, ...]:
        """The field and the name of the chosen domain; nothing if all the samples are used."""
        name = self._parameters["DOMAIN_NAME"]
        return (self._parameters["DOMAIN_FIELD"], name) if name else ()

    def _suits_dialog(self) -> bool:
        """Whether the dialog can take the model. An estimator would use that of one domain for all its samples."""
        return not (self._domain() and "DOMAIN_NAME" in self._form.unused)

    def _purpose(self) -> str:
        words = purpose(self.model())
        return tr("{} in {}").format(words, self._domain()[1]) if self._domain() else words

    def _forget_samples(self) -> None:
        if self.inputs.parameters() == self._parameters:
            return
        if self.editor.model is not None:
            self._earlier.setdefault(self._domain(), []).insert(0, self.editor.model)
        self._parameters = self.inputs.parameters()
        self._data = None
        self.editor.clear()
        self._schedule()

    def _schedule(self) -> None:
        self._stop()
        self._timer.start(_PAUSE)
        self._enable()

    def _fit(self, along_axes: bool) -> None:
        try:
            self._start(self.fitting.options(self.editor.model, self.lags.lag_settings(), along_axes))
        except OreKrigeError as error:
            self._tell("", [str(error)])

    def _start(self, options: FitOptions | None = None) -> None:
        """Start a job. With `options` the samples are read again and the variogram model is fitted afresh."""
        self._stop()
        parameters = self.inputs.parameters()
        needs_field = parameters["VARIABLES"] != VariableSet.INDICATORS or not parameters["DOMAIN_FIELD"]
        if not parameters["INPUT"] or (needs_field and not parameters["FIELD"]):
            self._tell(tr("Choose the samples and the grade field."))
            self._enable()
            return
        data, model = (self._data, self.editor.model) if options is None else (None, None)
        earlier = self._earlier.get(self._domain(), []) if options is None else []
        job = self._job = Job(
            self.inputs.algorithm,
            parameters,
            self.inputs.context,
            self.lags.lag_settings(),
            data,
            model,
            list(earlier),
            options or FitOptions(measure=self.lags.lag_settings().measure),
            options is not None and self.fitting.nugget_from_holes.isChecked(),
        )
        if data is None and (layer := self.inputs.layer()) is not None:
            job.setDependentLayers([layer])
        self._keeps_model = model is not None
        _running.add(job)
        job.progressChanged.connect(self._show_progress)
        for ended in (job.taskCompleted, job.taskTerminated):
            ended.connect(self._finish)
            ended.connect(lambda: _running.discard(job))
        self.progress.setValue(0)
        self._enable()
        QgsApplication.taskManager().addTask(job)

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(round(percent))

    def _stop(self) -> None:
        self._timer.stop()
        job, self._job = self._job, None
        if job is not None:
            job.taskCompleted.disconnect(self._finish)
            job.taskTerminated.disconnect(self._finish)
            job.cancel()

    def _cancel(self) -> None:
        self._stop()
        self._tell(tr("Cancelled. To continue, change a setting or press Fit automatically."))
        self._enable()

    def _finish(self) -> None:
        job, self._job = self._job, None
        if job is None:
            return
        if job.domains is not None:
            self.inputs.show_domains(job.domains)
        if job.error:
            self._tell("", [job.error])
        elif job.data is None or job.views is None or job.model is None:
            self._cancel()
        else:
            # The model may have been dragged while the lags were computed.
            model = self.editor.model if self._keeps_model and self.editor.model else job.model
            self._data, self._angles = job.data, job.views.lag_settings.angles
            self.lags.show_used(job.views.lag_settings, bool(job.views.down_hole))
            self.fitting.show_used(bool(job.views.down_hole) and len(job.data.modelled.names) == 1)
            self.editor.show_views(job.data, job.views, model)
            self._tell(" ".join([self._summary(job.data), *job.log.notes]), [*job.data.log.warnings, *job.log.warnings])
            self.status.setToolTip("\n".join(job.data.log.notes))
        self._enable()

    def _point(self, angles: Sequence[float]) -> None:
        self.lags.orientation.set_angles(angles)
        self._turn()

    def _turn(self) -> None:
        angles = self._angles = self.lags.lag_settings().angles[: len(self._angles)]
        self.editor.apply(lambda model: editing.turned(model, angles))
        self._schedule()

    def _follow_edit(self, warning: str) -> None:
        if self._data is None or self.editor.model is None:
            return
        if not warning and editing.longest_first(self.editor.model) is not self.editor.model:
            warning = tr(
                "The ranges are not in order, from major (longest) to minor (shortest). The axes will be renamed when "
                "you use or save the model."
            )
        self._tell("" if warning else self._summary(self._data), [warning] if warning else self._data.log.warnings)
        angles = editing.main_angles(self.editor.model, self._data.modelled.samples.dimensions)
        if angles and [round(angle, 1) for angle in angles] != [round(angle, 1) for angle in self._angles]:
            self._angles = angles
            self.lags.orientation.set_angles(angles)
            self._schedule()

    def _summary(self, data: LoadedSamples) -> str:
        samples = data.modelled.samples
        summary = tr("{:,} samples in {}D: {}. Drag the squares to shape the model.")
        if self._hands_back and not self._suits_dialog():
            summary += " " + tr("To use it for this domain, save it and name the file in the settings by domain.")
        return summary.format(len(samples), samples.dimensions, self._purpose())

    def _tell(self, note: str, warnings: Sequence[str] = ()) -> None:
        lines = [f"<b>{escape(labelled(warning))}</b>" for warning in warnings]
        self.status.setText("<br>".join([escape(labelled(note)), *lines] if note else lines))

    def _enable(self) -> None:
        for widget in (self.progress, self.cancel):
            widget.setVisible(self._job is not None)
        for widget in (self.load, self.save, self.copy):
            widget.setEnabled(self.editor.model is not None)
        self.use.setEnabled(self.editor.model is not None and self._suits_dialog())

    def _ask_to_load(self) -> None:
        if path := QFileDialog.getOpenFileName(self, tr("Load a model"), "", tr("Model files (*.json *.txt)"))[0]:
            self.load_from(path)

    def _ask_to_save(self) -> None:
        dialog = QFileDialog(self, tr("Save the model"), "", tr("Model files (*.json)"))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("json")
        if dialog.exec():
            self.save_to(dialog.selectedFiles()[0])

    def _copy(self) -> None:
        QApplication.clipboard().setText(model_json(self.model()))
        self._tell(tr("The model was copied. Paste it into the variogram model of an estimator."))

    def _hand_back(self) -> None:
        self.handed.emit(self.model(), self.inputs.changes())
        self.accept()

    def _lay_out(self) -> None:
        panel, side = QWidget(), QScrollArea()
        column = QVBoxLayout(panel)
        column.setContentsMargins(0, 0, 6, 0)
        for widget in (self.inputs, self.lags):
            column.addWidget(widget)
        column.addStretch(1)
        side.setWidget(panel)
        side.setWidgetResizable(True)
        side.setFrameShape(QFrame.Shape.NoFrame)
        side.setFixedWidth(20 * self.fontMetrics().height())
        self.status.setWordWrap(True)
        self.status.setTextFormat(Qt.TextFormat.RichText)
        # Room for two lines, so that a warning does not move the plots under a dragging hand.
        self.status.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 4)
        self.progress.setMaximumWidth(120)

        body, foot, whole = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        left = QVBoxLayout()
        for widget in (side, self.fitting):
            left.addWidget(widget)
        body.addLayout(left)
        body.addWidget(self.editor, 1)
        foot.addWidget(self.status, 1)
        close = button(tr("Close"), "", self.reject)
        for widget in (self.progress, self.cancel, self.load, self.save, self.copy, self.use, close, self.help):
            foot.addWidget(widget)
        whole.addLayout(body, 1)
        whole.addLayout(foot)
        self.resize(1240, 740)


def open_modeller(form: Form, parent: QWidget | None, *, hands_back: bool = False) -> Modeller:
    modeller = Modeller(form, parent, hands_back=hands_back)
    modeller.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    _open.add(modeller)
    modeller.destroyed.connect(lambda: _open.discard(modeller))
    modeller.show()
    return modeller


def close_modellers() -> None:
    for modeller in list(_open):
        modeller.reject()
    for job in list(_running):
        job.waitForFinished()
