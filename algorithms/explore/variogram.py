"""Experimental variograms and their automatic fit."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from ...core.models.files import read_model
from ...core.runtime.tiling import side_by_side
from ...core.variography import display
from ...core.variography.experimental import MAX_LAGS
from ...core.variography.views import shown_measure
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import TABLE, advanced, choice, flag, number, report_output, text, vector_output
from ..framework.parameters.domains import cutoffs_parameter, domain_field_parameter, unlogged_parameter
from ..framework.parameters.model import model_outputs, model_parameter, publish_model, transform_parameter
from ..framework.parameters.samples import (
    location_parameters,
    sample_parameters,
    secondary_fields_parameter,
    secondary_parameter,
    weight_parameters,
)
from ..framework.parameters.variograms import (
    curve_settings,
    fit_options,
    measure_titles,
    variable_settings,
    variables_titles,
)
from ..framework.variogram_curves import all_curves, overall_curves_job
from ..pages.inputs import show_inputs
from ..pages.page import open_page
from ..pages.variograms import curve_table, show_variograms, variable_titles, variogram_conclusion
from ..reading.crs import length_unit
from ..reading.samples import modelled_variables, read_samples
from ..translation import tr
from ..writing.vector_output import write_table


class Variogram(Algorithm):
    ID = "variogram"

    def displayName(self) -> str:
        return tr("Variogram")

    def shortHelpString(self) -> str:
        return tr(
            "Shows how grades differ with distance and direction, and fits a variogram model. The model is anisotropic "
            "only if the samples clearly show it.\n\nThe estimators fit their own model. Use this tool to check that "
            "model, to look along chosen directions and down the holes, or to save one model for several runs. To "
            "shape a model by hand, open the variogram modeller from the OreKrige menu."
        )

    def define(self) -> list[Any]:
        return [
            *sample_parameters(field_optional=True),
            transform_parameter(tr("With no model, it uses no transform.")),
            number(
                "LAG",
                tr("Lag width"),
                tr(
                    "The width of each class of distance. About the usual sample spacing is best. If it is empty, it "
                    "is chosen automatically."
                ),
            ),
            number(
                "LAGS",
                tr("Number of lags"),
                tr("The number of distance classes in each variogram."),
                display.LAGS,
                minimum=1,
                maximum=MAX_LAGS,
                whole=True,
            ),
            text(
                "AZIMUTHS",
                tr("Azimuths"),
                tr(
                    "The directions to show, in degrees clockwise from north, such as 0, 45, 90. If it is empty, the "
                    "axes of the model are shown."
                ),
            ),
            *advanced(
                text(
                    "DIPS",
                    tr("Dips"),
                    tr("For 3D: one dip for all the azimuths, or one for each. A negative dip points down."),
                ),
                number(
                    "TOLERANCE",
                    tr("Angle tolerance"),
                    tr("A pair of samples is used if it is within this many degrees of the direction."),
                    22.5,
                    minimum=0,
                    maximum=90,
                ),
                number(
                    "BANDWIDTH",
                    tr("Bandwidth"),
                    tr("The largest distance that a pair of samples may lie to the side of the direction."),
                ),
                choice(
                    "MEASURE",
                    tr("Type of variogram"),
                    tr(
                        "The last three suit skewed grades and clustered holes, and the model is fitted to the one "
                        "that you choose. The others give the automatic model. A model always has the units of the "
                        "variogram. Madograms and rodograms show the ranges more clearly if there are outliers."
                    ),
                    list(measure_titles().values()),
                ),
                secondary_parameter(tr("The drift variables, for the variogram of the residuals.")),
                secondary_fields_parameter(tr("Other variables, for cross variograms or as drift variables.")),
                domain_field_parameter(
                    tr("A logged category, to choose one domain or for the variograms of its indicators.")
                ),
                text(
                    "DOMAIN_NAME",
                    tr("Only this domain"),
                    tr("A name from the domain field. Only the samples of that domain are used."),
                ),
                unlogged_parameter(),
                cutoffs_parameter(tr("Grades that separate classes, for the variograms of their indicators.")),
                choice(
                    "VARIABLES",
                    tr("Variables to model"),
                    tr(
                        "Automatic models the residuals if you give secondary rasters, and adds cross variograms if "
                        "you give secondary fields. It models indicators if you give cutoffs, or a domain field "
                        "without the name of one domain."
                    ),
                    variables_titles(),
                ),
                flag("FIT", tr("Fit a model"), tr("Turn it off to get only the experimental variograms."), True),
                flag(
                    "ISOTROPIC",
                    tr("Same range in all directions"),
                    tr("Fits an isotropic model, which has the same range in every direction."),
                ),
                text(
                    "STRUCTURES",
                    tr("Structures to fit"),
                    tr(
                        "Up to three structures in addition to the nugget, such as: cubic, spherical. If it is empty, "
                        "they are chosen automatically."
                    ),
                ),
                model_parameter(tr("A model that you give here is shown instead of a fitted one.")),
            ),
            *location_parameters(),
            *weight_parameters(),
            vector_output(
                "OUTPUT",
                tr("Variogram table"),
                tr(
                    "A row for each lag of each curve. The field gamma has the measure, model has what the model gives "
                    "for it, and scaled has the measure as it is drawn."
                ),
                TABLE,
            ),
            report_output(tr("Variogram report")),
            *model_outputs(by_default=True),
        ]

    def execute(self, call: Call) -> None:
        model = read_model(call.text("MODEL")) if call.has("MODEL") else None
        variables, pairing = variable_settings(call, model), curve_settings(call)
        options = fit_options(call) if model is None and call.flag("FIT") else None
        output, report, log = call.output("OUTPUT"), call.report(), call.log

        layer = read_samples(variables.samples, log, call.context)
        modelled = modelled_variables(layer.samples, variables, log)
        # The report must show what an automatic model follows. The table keeps the variogram that was asked for.
        is_review = pairing.measure == "variogram" and (model or options) is not None and report is not None
        pairing = replace(pairing, measure=shown_measure(modelled, None if is_review else pairing.measure))
        call.progress(0.1)
        wants_curves, overall = output is not None or report is not None, None
        if model is not None:
            model = modelled.labelled(model, log)
        elif options is not None:
            call.stage(tr("Fitting the variogram"))
            fit = partial(modelled.fit, log, options)
            # The fit keeps one core busy. Given the lag, the slowest curve need not wait for it.
            if wants_curves and pairing.lag:
                model, overall = side_by_side(fit, overall_curves_job(pairing, modelled, pairing.lag, log))
            else:
                model = fit()
        if model is not None:
            publish_model(call, model)
        call.progress(0.5)
        if wants_curves:
            call.stage(tr("Calculating the experimental variograms"))
            curves, dimensions = all_curves(pairing, modelled, model, overall, log), modelled.samples.dimensions
            listed = [curve.as_plain() for curve in curves] if is_review else curves
            write_table(output, curve_table(listed, modelled.names, model, dimensions))
        if report is not None:
            subject = tr("{0} in {1}") if variables.domain else "{0}"
            title = subject.format(layer.samples.name, variables.domain)
            with open_page(report, f"{self.displayName()}: {title}") as page:
                show_inputs(page, layer, modelled.samples, variables.cutoffs)
                names = [subject.format(name, variables.domain) for name in modelled.names]
                names = variable_titles(names, modelled.transform, modelled.drifts)
                page.conclude(variogram_conclusion(model, names, length_unit(layer.frame.crs)))
                show_variograms(page, curves, names, model, dimensions, length_unit(layer.frame.crs))
