"""The parameters of experimental variograms: which variables, and which pairs of samples."""

from __future__ import annotations

from ....core.models.correlograms import CORRELOGRAMS
from ....core.models.ellipsoid import SPHERE
from ....core.models.model import Model, Transform
from ....core.runtime.log import OreKrigeError
from ....core.variography.fitting import FitOptions
from ....core.variography.measures import MEASURES, SCALED
from ....core.variography.variables import WITH_DOMAINS, VariableSet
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


def measure_titles() -> dict[str, str]:
    """The options of MEASURE."""
    titles = [tr("Variogram"), tr("Madogram"), tr("Rodogram"), tr("Covariance"), tr("Correlogram")]
    return dict(zip(MEASURES, [*titles, tr("Pairwise relative"), tr("Back-transformed from normal scores")]))


def chosen_variables(call: Call) -> VariableSet:
    if call.choice("VARIABLES"):
        return VariableSet(call.choice("VARIABLES"))
    has_domains = call.has("DOMAIN_FIELD") and not call.text("DOMAIN_NAME")
    if has_domains or call.has("CUTOFFS"):
        with_grade = has_domains and call.has("FIELD")
        return VariableSet.WITH_INDICATORS if with_grade else VariableSet.INDICATORS
    if not call.has("FIELD") and not call.text("DOMAIN_NAME"):
        raise OreKrigeError(tr("Set `field`. For the variograms of indicators, set `domain_field`."))
    if call.has("SECONDARY"):
        return VariableSet.RESIDUALS
    return VariableSet.WITH_SECONDARIES if call.has("SECONDARY_FIELDS") else VariableSet.VALUES


def fit_options(call: Call) -> FitOptions:
    kinds = call.text("STRUCTURES").lower().replace(",", " ").replace("+", " ").replace("nugget", " ").split()
    if len(kinds) > 3 or not set(kinds) <= set(CORRELOGRAMS):
        raise OreKrigeError(tr("`structures` takes up to three of: {}.").format(", ".join(CORRELOGRAMS)))
    lag = call.size("LAG")
    shape, reach = SPHERE if call.flag("ISOTROPIC") else None, lag and lag * call.integer("LAGS")
    return FitOptions(kinds, shape, reach, measure=fitted_measure(call))


def fitted_measure(call: Call) -> str | None:
    """The measure to fit, or None for the model that the estimators would fit."""
    measure = MEASURES[call.choice("MEASURE")]
    return measure if measure in SCALED else None


def variable_settings(call: Call, model: Model | None = None) -> VariableSettings:
    """The variables to model. Unless a transform is chosen, it is that of the variogram model."""
    transform = chosen_transform(call) or (model and model.transform) or Transform.NONE
    variables, cutoffs, domain = chosen_variables(call), call.numbers("CUTOFFS"), call.text("DOMAIN_NAME")
    if domain and not call.has("FIELD"):
        raise OreKrigeError(tr("Set `field` to the grade that is to be modelled in '{}'.").format(domain))
    if domain and variables in WITH_DOMAINS and not cutoffs:
        raise OreKrigeError(tr("These variables need several domains. Clear `domain_name`, or change `variables`."))
    return VariableSettings(sample_settings(call), variables, transform, cutoffs, domain)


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
