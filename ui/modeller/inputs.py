"""The choice of samples, with the same widgets and parameters as the Variogram algorithm."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.gui import (
    QgsCollapsibleGroupBoxBasic,
    QgsProcessingContextGenerator,
    QgsProcessingGui,
    QgsProcessingParameterWidgetContext,
)
from qgis.PyQt.QtCore import QSignalBlocker, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLabel, QVBoxLayout, QWidget

from ...algorithms.explore.variogram import Variogram
from ...algorithms.framework.parameters.variograms import variables_titles
from ...algorithms.framework.parameters.widgets import widget_kind
from ...algorithms.translation import tr
from ...core.geology.domains import MAX_SEPARATE_DOMAINS
from ...core.variography.variables import WITH_DOMAINS, VariableSet
from ..input_wrappers import FieldWrapper, LayerWrapper
from ..wrappers import project_context, qgis_wrapper
from .forms import RAW, SCORES, Form

_USED_BY = {
    "SECONDARY": (VariableSet.RESIDUALS, VariableSet.WITH_SECONDARIES),
    "SECONDARY_FIELDS": (VariableSet.RESIDUALS, VariableSet.WITH_SECONDARIES),
    "CUTOFFS": WITH_DOMAINS,
}
_FURTHER = ("HOLE_FIELD", "Z_FIELD", "DIMENSIONS", "CAP", "WEIGHT_FIELD", "DECLUSTER", "MISSING_VALUES")


def narrow(widget: QWidget) -> QWidget:
    """Keep long entries from widening the side panel."""
    for box in [widget, *widget.findChildren(QComboBox)]:
        if isinstance(box, QComboBox):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMinimumContentsLength(8)
    return widget


class _Contexts(QgsProcessingContextGenerator):
    """The source of the context in which the field widgets find the layer."""

    def __init__(self) -> None:
        super().__init__()
        self._context = project_context()

    def processingContext(self) -> QgsProcessingContext:
        return self._context


class Inputs(QWidget):
    changed = pyqtSignal()

    def __init__(self, form: Form) -> None:
        super().__init__()
        self.algorithm, self._contexts, self._form = Variogram().create(), _Contexts(), form
        self.context = self._contexts.processingContext()
        self.wrappers: dict[str, Any] = {}
        self._labels: dict[str, QLabel] = {}

        self.variables, self.scores = QComboBox(), QCheckBox(tr("Normal scores"))
        for variables in form.variables:
            self.variables.addItem(variables_titles()[variables], int(variables))
        self.scores.setToolTip(
            tr("Reduces the effect of a few very high grades. Disjunctive kriging needs a model of the normal scores.")
        )
        self.domain, self._domain_label = QComboBox(), QLabel(tr("Domain"))
        self.domain.setToolTip(tr("Uses only one domain. The list gives the number of samples in each."))
        self.domain.addItem(tr("All domains"), "")
        if name := str(form.parameters.get("DOMAIN_NAME") or "").strip():
            self.domain.addItem(name, name)
            self.domain.setCurrentIndex(1)
        self._lay_out()
        for wrapper in self.wrappers.values():
            wrapper.postInitialize(list(self.wrappers.values()))
        for name, wrapper in self.wrappers.items():
            # The suggested holes are kept even if the dialog has none, because the down-hole plot needs them.
            if name in form.parameters and (name != "HOLE_FIELD" or form.parameters[name]):
                wrapper.setParameterValue(form.parameters[name], self.context)
        self.variables.setCurrentIndex(max(self.variables.findData(int(form.parameters.get("VARIABLES", 0))), 0))
        self.scores.setChecked(form.parameters.get("TRANSFORM") == SCORES)
        self._show_relevant()
        self._first = self.parameters()

        self.variables.currentIndexChanged.connect(self._show_relevant)
        self._domain_source = self._source_of_domains()
        for name in ("INPUT", "DOMAIN_FIELD"):
            self.wrappers[name].widgetValueHasChanged.connect(self._forget_domains)
        signals = [wrapper.widgetValueHasChanged for wrapper in self.wrappers.values()]
        for signal in (
            *signals,
            self.variables.currentIndexChanged,
            self.domain.currentIndexChanged,
            self.scores.toggled,
        ):
            signal.connect(self.changed)

    def parameters(self) -> dict[str, Any]:
        """The values of the parameters that matter for the chosen variables."""
        values = {name: wrapper.parameterValue() for name, wrapper in self.wrappers.items() if self._is_used(name)}
        as_scores = self.scores.isChecked() and self.variables.currentData() <= VariableSet.RESIDUALS
        values["DOMAIN_NAME"] = self.domain.currentData() if self._can_choose_domain() else ""
        return {**values, "VARIABLES": self.variables.currentData(), "TRANSFORM": SCORES if as_scores else RAW}

    def changes(self) -> dict[str, Any]:
        """The changed inputs, which an estimator's dialog must take over for the variogram model to suit it."""
        now = self.parameters()
        if now["VARIABLES"] not in WITH_DOMAINS and not now["DOMAIN_NAME"]:
            # The field only lists the domains here. In an estimator it would change the estimate.
            now = {name: value for name, value in now.items() if name not in ("DOMAIN_FIELD", "UNLOGGED")}
        if _source_key(now["INPUT"]) == _source_key(self._first["INPUT"]):
            now = {name: value for name, value in now.items() if name != "INPUT" and value != self._first.get(name)}
        return now

    def layer(self) -> QgsVectorLayer | None:
        return QgsProcessingUtils.mapLayerFromString(_source_key(self.parameters()["INPUT"])[0] or "", self.context)

    def show_domains(self, counts: dict[str, int]) -> None:
        """List the domains with their numbers of samples. Of very many, only the largest are listed."""
        chosen, largest = self.domain.currentData(), sorted(counts, key=counts.__getitem__)[-MAX_SEPARATE_DOMAINS:]
        with QSignalBlocker(self.domain):
            while self.domain.count() > 1:
                self.domain.removeItem(1)
            for name, count in counts.items():
                if name in largest:
                    self.domain.addItem(f"{name} ({count:,})", name)
            if self.domain.findData(chosen) < 0:
                self.domain.addItem(chosen, chosen)
            self.domain.setCurrentIndex(self.domain.findData(chosen))

    def _source_of_domains(self) -> tuple[Any, ...]:
        return _source_key(self.wrappers["INPUT"].parameterValue()), self.wrappers["DOMAIN_FIELD"].parameterValue()

    def _forget_domains(self) -> None:
        if self._source_of_domains() != self._domain_source:
            self._domain_source = self._source_of_domains()
            self.domain.setCurrentIndex(0)
            self.show_domains({})
            self._show_relevant()

    def _can_choose_domain(self) -> bool:
        return self.variables.currentData() not in WITH_DOMAINS and bool(self.wrappers["DOMAIN_FIELD"].parameterValue())

    def _is_used(self, name: str) -> bool:
        if name == "UNLOGGED":
            return self.variables.currentData() in WITH_DOMAINS or self._can_choose_domain()
        return name not in self._form.unused and self.variables.currentData() in _USED_BY.get(name, tuple(VariableSet))

    def _lay_out(self) -> None:
        further = QgsCollapsibleGroupBoxBasic(tr("More about the samples"))
        main, layout = QFormLayout(), QVBoxLayout(self)
        for name in ("INPUT", "FIELD"):
            self._add(name, main)
        main.addRow(tr("Variables"), narrow(self.variables))
        main.addRow("", self.scores)
        self._add("DOMAIN_FIELD", main)
        main.addRow(self._domain_label, narrow(self.domain))
        for name in ("UNLOGGED", *_USED_BY):
            self._add(name, main)
        rows = QFormLayout(further)
        for name in _FURTHER:
            self._add(name, rows)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(main)
        layout.addWidget(further)
        further.setCollapsed(True)

    def _add(self, name: str, rows: QFormLayout) -> None:
        definition = self.algorithm.parameterDefinition(name)
        kind = QgsProcessingGui.WidgetType.Standard
        create = {"layer": LayerWrapper, "field": FieldWrapper}.get(widget_kind(definition) or "", qgis_wrapper)
        wrapper = self.wrappers[name] = create(definition, kind)
        surroundings = QgsProcessingParameterWidgetContext()
        surroundings.setProject(QgsProject.instance())
        surroundings.setActiveLayer(self._form.active_layer)
        wrapper.setWidgetContext(surroundings)
        wrapper.registerProcessingContextGenerator(self._contexts)
        widget = narrow(wrapper.createWrappedWidget(self.context))
        self._labels[name] = QLabel("" if definition.type() == "boolean" else definition.description())
        if name == "INPUT":
            rows.addRow(self._labels[name])
            rows.addRow(widget)
        else:
            rows.addRow(self._labels[name], widget)

    def _show_relevant(self) -> None:
        for widget in (self._domain_label, self.domain):
            widget.setVisible(self._can_choose_domain())
        for name in ("UNLOGGED", *_USED_BY):
            self._labels[name].setVisible(self._is_used(name))
            self.wrappers[name].wrappedWidget().setVisible(self._is_used(name))
        self.scores.setEnabled(
            not self._form.transform_is_fixed and self.variables.currentData() <= VariableSet.RESIDUALS
        )


def _source_key(value: Any) -> tuple[Any, ...]:
    """A layer's id or path, and then any options on it."""
    if hasattr(value, "selectedFeaturesOnly"):
        return value.source.staticValue(), value.selectedFeaturesOnly, value.featureLimit
    return (value.id() if hasattr(value, "id") else value,)
