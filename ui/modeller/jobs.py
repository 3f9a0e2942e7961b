"""The modeller's computing, off the interface's thread."""

from __future__ import annotations

import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import Qgis, QgsMessageLog, QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback, QgsTask

from ...algorithms.framework.call import Call
from ...algorithms.framework.parameters.variograms import variable_settings
from ...algorithms.reading.crs import length_unit
from ...algorithms.reading.samples import modelled_variables, read_samples
from ...algorithms.translation import tr
from ...core.geology.domains import sample_counts
from ...core.models.checks import made_solvable
from ...core.models.model import Model
from ...core.runtime.cancellation import Cancelled, cancel_when
from ...core.runtime.log import Log, OreKrigeError
from ...core.variography import display, editing
from ...core.variography.fitting import FitOptions
from ...core.variography.variables import ModelledVariables
from ...core.variography.views import LagSettings, Views, compute_views, down_hole_view, shown_measure


@dataclass
class LoadedSamples:
    """The samples as they are modelled, with the log of reading them."""

    modelled: ModelledVariables
    unit: str
    log: Log


def suited(model: Model, modelled: ModelledVariables, log: Log) -> Model:
    """A variogram model made ready to edit. It is refused if it is for other variables or dimensions."""
    for structure in model.structures:
        if structure.ellipsoid is not None:
            structure.ellipsoid.rotation(modelled.samples.dimensions)
    return _longest_first(editing.with_nugget(made_solvable(modelled.labelled(model, log), log)), log)


def axes_renamed() -> str:
    return tr("The axes were renamed so that the major range is the longest. Their directions are the same.")


def _longest_first(model: Model, log: Log) -> Model:
    if (renamed := editing.longest_first(model)) is not model:
        log.warn(axes_renamed())
    return renamed


class Job(QgsTask):
    """Works out whichever of `data` and `model` it is not given, and then `views`. Failing, it sets `error`.

    The model is the first of `earlier` that suits the samples, or else a fitted one.
    """

    def __init__(
        self,
        algorithm: Any,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        lag_settings: LagSettings,
        data: LoadedSamples | None,
        model: Model | None,
        earlier: Sequence[Model],
        options: FitOptions,
        nugget_from_holes: bool,
    ) -> None:
        super().__init__(tr("Computing variograms"), QgsTask.Flag.CanCancel)
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._lag_settings, self._earlier, self._options = lag_settings, earlier, options
        self._nugget_from_holes = nugget_from_holes
        self.data, self.model = data, model
        self.views: Views | None = None
        self.domains: dict[str, int] | None = None
        """The number of samples in each domain, if the layer was read."""
        self.log, self.error = Log(), ""

    def run(self) -> bool:
        try:
            with cancel_when(self.isCanceled):
                self._compute()
        except Cancelled:
            return False
        except (OreKrigeError, QgsProcessingException) as error:
            self.error = str(error)
        except Exception as error:  # one that left a task's thread would take QGIS down
            QgsMessageLog.logMessage(traceback.format_exc(), "OreKrige", Qgis.MessageLevel.Critical)
            self.error = tr(
                "The variograms could not be computed ({!r}). QGIS's log messages have the details."
            ).format(error)
        # QGIS would announce a failure as its own; the modeller shows the reason.
        return True

    def _compute(self) -> None:
        self.data = self.data or self._read()
        modelled, lag_settings = self.data.modelled, self._lag_settings
        # A measure that does not suit the samples is refused before the slow fit.
        shown_measure(modelled, lag_settings.measure)
        self.setProgress(20)
        if self.model is None:
            self.model = self._earlier_model(modelled) or self._fit(modelled)
            angles = editing.main_angles(self.model, modelled.samples.dimensions)
            lag_settings = lag_settings._replace(angles=angles or self._options.angles or (0, 0, 0))
        self.setProgress(60)
        width = display.default_lag(modelled.samples.coordinates, self.model, lag_settings.lags)
        self.views = compute_views(modelled, lag_settings, width)

    def _fit(self, modelled: ModelledVariables) -> Model:
        options = self._options._replace(angles=self._options.angles[: 2 * modelled.samples.dimensions - 3])
        if self._nugget_from_holes and len(modelled.names) == 1:
            _, curves = down_hole_view(modelled, self._lag_settings)
            if curves and (nugget := display.down_hole_nugget(curves[0])) is not None:
                options = options._replace(nugget=nugget)
                self.log.info(tr("The nugget is from the down-hole variogram."))
        model = editing.with_nugget(modelled.fit(self.log, options))
        if not options.angles:
            return editing.longest_first(model)
        # A fit rounds its angles to whole degrees.
        return _longest_first(editing.turned(model, options.angles), self.log)

    def _read(self) -> LoadedSamples:
        # A context belongs to the thread that made it.
        context = QgsProcessingContext()
        context.copyThreadSafeSettings(self._context)
        call = Call(self._algorithm, self._parameters, context, QgsProcessingFeedback())
        settings = variable_settings(call)
        layer = read_samples(settings.samples, call.log, context)
        self.domains = sample_counts(layer.samples)
        modelled = modelled_variables(layer.samples, settings, call.log)
        log = Log()
        log.extend(call.log)
        return LoadedSamples(modelled, length_unit(layer.frame.crs), log)

    def _earlier_model(self, modelled: ModelledVariables) -> Model | None:
        for model in self._earlier:
            try:
                model = suited(model, modelled, self.log)
            except OreKrigeError:
                continue
            self.log.info(tr("The earlier model was kept. It was not fitted again."))
            return model
        if self._earlier:
            self.log.info(tr("The earlier model is for other variables, so a new one was fitted."))
        return None
