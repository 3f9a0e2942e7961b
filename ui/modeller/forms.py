"""The form of variogram model that each estimator needs, and the modeller's first inputs from its dialog."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ...algorithms.framework.call import Call
from ...algorithms.framework.parameters.samples import chosen_dimensions
from ...algorithms.framework.parameters.variograms import chosen_variables, fitted_measure
from ...algorithms.translation import tr
from ...core.models.model import Model, Transform
from ...core.variography.variables import VariableSet

RAW, SCORES = 1, 2
"""The positions of the options of TRANSFORM."""
_THREE_DIMENSIONS = 2

_VARIABLES = {
    "externaldriftkriging": (VariableSet.RESIDUALS,),
    "cokriging": (VariableSet.WITH_SECONDARIES,),
    "indicatorcokriging": (VariableSet.INDICATORS, VariableSet.VALUES),
    "mixedcokriging": (VariableSet.WITH_INDICATORS,),
    "domainweightedkriging": (VariableSet.BY_DOMAIN, VariableSet.VALUES),
    "hardboundarykriging": (VariableSet.BY_DOMAIN, VariableSet.VALUES),
    "variogram": tuple(VariableSet),
}


class Form(NamedTuple):
    """What may be modelled, and what to start from."""

    parameters: dict[str, Any]
    variables: tuple[VariableSet, ...] = tuple(VariableSet)
    transform_is_fixed: bool = False
    all_indicators: bool = False
    """Whether the last indicator is modelled too, as kriging each indicator alone needs."""
    model: Model | None = None
    unused: frozenset[str] = frozenset()
    """Inputs that the estimator does not have."""
    active_layer: Any = None
    measure: str | None = None


def form_for(algorithm: Any, parameters: dict[str, Any], model: Model | None) -> Form:
    call = Call(algorithm, parameters, QgsProcessingContext(), QgsProcessingFeedback())
    offered = _VARIABLES.get(algorithm.name(), (VariableSet.VALUES,))
    if algorithm.name() == "simulate" and (call.has("SECONDARY") or call.has("SECONDARY_FIELDS")):
        offered = (VariableSet.RESIDUALS,)
    is_fixed = algorithm.parameterDefinition("TRANSFORM") is None
    as_scores = algorithm.name() in ("disjunctivekriging", "simulate") or (
        not is_fixed and model is not None and model.transform is Transform.NORMAL_SCORES
    )
    start = {
        **parameters,
        "VARIABLES": _first_variables(call, offered, model),
        "TRANSFORM": call.choice("TRANSFORM") or (SCORES if as_scores else RAW),
    }
    if chosen_dimensions(call) == 3:
        start["DIMENSIONS"] = _THREE_DIMENSIONS
    inputs = ("SECONDARY", "CUTOFFS", "DOMAIN_NAME")
    unused = frozenset(name for name in inputs if algorithm.parameterDefinition(name) is None)
    return Form(start, offered, is_fixed, call.flag("INDEPENDENT"), model, unused, measure=fitted_measure(call))


def _first_variables(call: Call, offered: tuple[VariableSet, ...], model: Model | None) -> VariableSet:
    if len(offered) == len(VariableSet):
        return chosen_variables(call) if call.has("FIELD") or call.has("DOMAIN_FIELD") else VariableSet.VALUES
    if VariableSet.VALUES in offered and call.has("FIELD") and not call.flag("INDEPENDENT"):
        is_of_grade = model is not None and model.size == 1 and model.variables in ((), (call.field("FIELD"),))
        # Left to itself, indicator cokriging gives grade classes the shape of the grade.
        if is_of_grade or (model is None and offered[0] is VariableSet.INDICATORS and call.has("CUTOFFS")):
            return VariableSet.VALUES
    return offered[0]


def purpose(model: Model) -> str:
    """What a variogram model was fitted for, in words."""
    words = ", ".join(model.variables)
    if model.transform is Transform.NORMAL_SCORES:
        words = tr("normal scores of {}").format(words)
    return tr("residuals of {} from {}").format(words, ", ".join(model.drifts)) if model.drifts else words
