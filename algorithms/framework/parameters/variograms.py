"""The parameters of experimental variograms: which variables, and which pairs of samples."""

from __future__ import annotations

from ....core.models.correlograms import CORRELOGRAMS
from ....core.models.ellipsoid import SPHERE
from ....core.models.model import Model, Transform
from ....core.runtime.log import OreKrigeError
from ....core.variography.experimental import MEASURES
from ....core.variography.fitting import FitOptions
from ....core.variography.variables import VariableSet
from ...reading.samples import VariableSettings
from ...translation import tr
from ..call import Call
from ..variogram_curves import CurveSettings
from .model import chosen_transform
from .samples import sample_settings


def variables_titles() -> list[str]:
    """The options of VARIABLES: automatic, and then those of `VariableSet` in order."""
    return [
        tr("Automatic"),
        tr("The grade"),
        tr("Residuals from the secondaries (external drift)"),
        tr("The grade with the secondaries (cokriging)"),
        tr("Domain indicators (indicator cokriging)"),
        tr("The grade with domain indicators (mixed cokriging)"),
        tr("The grade within each domain (domain-weighted kriging)"),
    ]


def chosen_variables(call: Call) -> VariableSet:
    if call.choice("VARIABLES"):
        return VariableSet(call.choice("VARIABLES"))
    if call.has("DOMAIN_FIELD") or call.has("CUTOFFS"):
        with_grade = call.has("DOMAIN_FIELD") and call.has("FIELD")
        return VariableSet.WITH_INDICATORS if with_grade else VariableSet.INDICATORS
    if not call.has("FIELD"):
        raise OreKrigeError(tr("Set `field`. For the variograms of indicators, set `domain_field`."))
    if call.has("SECONDARY"):
        return VariableSet.RESIDUALS
    return VariableSet.WITH_SECONDARIES if call.has("SECONDARY_FIELDS") else VariableSet.VALUES


def fit_options(call: Call) -> FitOptions:
    kinds = call.text("STRUCTURES").lower().replace(",", " ").replace("+", " ").replace("nugget", " ").split()
    if len(kinds) > 3 or not set(kinds) <= set(CORRELOGRAMS):
        raise OreKrigeError(tr("`structures` takes up to three of: {}.").format(", ".join(CORRELOGRAMS)))
    lag = call.size("LAG")
    return FitOptions(kinds, SPHERE if call.flag("ISOTROPIC") else None, lag and lag * call.integer("LAGS"))


def variable_settings(call: Call, model: Model | None = None) -> VariableSettings:
    """The variables to model. Unless a transform is chosen, it is that of the variogram model."""
    transform = chosen_transform(call) or (model and model.transform) or Transform.NONE
    return VariableSettings(sample_settings(call), chosen_variables(call), transform, call.numbers("CUTOFFS"))


def curve_settings(call: Call) -> CurveSettings:
    return CurveSettings(
        lag=call.size("LAG"),
        lags=call.integer("LAGS"),
        measure=MEASURES[call.choice("MEASURE")],
        azimuths=call.numbers("AZIMUTHS"),
        dips=call.numbers("DIPS"),
        tolerance=call.number("TOLERANCE") or 0.0,
        bandwidth=call.size("BANDWIDTH"),
    )
