"""The report of an estimator's run."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.block_models.estimating import MeanReview
from ...core.estimators.state import ESTIMATE, FittedState
from ...core.gaussian import hermite
from ...core.gaussian.anamorphosis import Anamorphosis
from ...core.geology.domains import MAX_DOMAINS
from ...core.models.model import Model, select_variables
from ...core.models.summary import variable_models
from ...core.preparation.description import summarise
from ...core.validation.scoring import ValidationScore
from ...core.variography.bigaussian import BigaussianCheck
from ...core.variography.display import review_curves
from ..reading.crs import length_unit
from ..reading.samples import SampleLayer, SampleSettings
from ..translation import tr
from ..writing.estimate_sinks import Preview
from . import charts
from .inputs import show_search, summary_columns, weighting_title
from .maps import show_maps
from .page import Page
from .reconciliation import show_reconciliation
from .validation import show_validation
from .variograms import show_variograms, variable_titles

_MOST_DOMAINS_DRAWN = 6


class Outcome(NamedTuple):
    """What a run has found, for its report."""

    layer: SampleLayer
    fit: FittedState
    score: ValidationScore | None
    preview: Preview | None
    reconciliation: MeanReview | None


def show_estimate(page: Page, outcome: Outcome) -> None:
    layer, fit, score, preview, reconciliation = outcome
    unit = length_unit(layer.frame.crs)
    _show_statistics(page, layer.settings, fit, reconciliation)
    if reconciliation is not None:
        show_reconciliation(page, reconciliation, layer.settings.cap is not None)
    if fit.secondary_finding:
        page.conclude(fit.secondary_finding)
    show_maps(page, preview, fit.columns, fit.samples, unit)
    show_validation(page, score, fit.samples.name)
    if fit.model is not None:
        _show_model(page, fit, fit.model, unit)
    if fit.bigaussian is not None:
        show_anamorphosis(page, fit)
        show_bigaussian(page, fit.bigaussian, unit)
    show_search(page, fit.search, fit.model is not None)


def _show_statistics(page: Page, settings: SampleSettings, fit: FittedState, review: MeanReview | None) -> None:
    known = ~np.isnan(fit.samples.values)
    if not known.any():
        return
    values = fit.samples.values[known]
    rows = {tr("Samples used"): summarise(values, np.ones(len(values)))}
    # Beside the reference, a mean that is declustered by cells would read as a second verdict on the model.
    if review is None or settings.weight_field:
        rows[weighting_title(settings).capitalize()] = summarise(values, fit.weights[known])
    if review is not None:
        found, places = review.found, review.ground.places
        nearest = summarise(review.ground.samples.values[places.nearest], places.weights)
        rows[tr("Nearest neighbour (the reference)")] = nearest._replace(samples=found.samples)
        rows[tr("Estimates")] = review.ground.summary()
    page.table({fit.samples.name: list(rows), **summary_columns(list(rows.values()))})


def _show_model(page: Page, fit: FittedState, model: Model, unit: str) -> None:
    modelled = fit.modelled
    if model.size > MAX_DOMAINS + 1:
        page.heading(tr("The model of each domain"))
        page.code("\n".join(variable_models(model)))
        page.paragraph(tr("Variograms are drawn for the {} domains with the most samples.").format(_MOST_DOMAINS_DRAWN))
        largest = np.argsort(np.isnan(modelled).sum(axis=0), kind="stable")[:_MOST_DOMAINS_DRAWN].tolist()
        model, modelled = select_variables(model, largest), modelled[:, largest]
        model = replace(model, structures=[one for one in model.structures if one.sill.any()])
    curves, drawn = review_curves(fit.samples, modelled, model)
    names = model.variables or [tr("variable {}").format(number + 1) for number in range(model.size)]
    titles = variable_titles(names, model.transform, model.drifts)
    show_variograms(page, curves, titles, model, fit.samples.dimensions, unit)
    if drawn:
        message = tr("The curves across the deposit are calculated from {:,} samples chosen at random.")
        page.paragraph(message.format(drawn))
    if model.size == 1 and ESTIMATE not in fit.columns:
        page.paragraph(tr("The indicators use only the shape of this model. Its sill does not affect them."))


def show_anamorphosis(page: Page, fit: FittedState) -> None:
    anamorphosis = Anamorphosis(fit.samples.values, fit.weights)
    low, high = anamorphosis.scores_of(anamorphosis.values[[0, -1]])
    scores = np.linspace(low, high, 301)
    curves = {tr("Samples"): anamorphosis.values_of(scores)}
    caption = tr("The anamorphosis turns normal scores into grades. This method takes it directly from the samples.")
    if fit.polynomials:
        series = hermite.coefficients(anamorphosis, fit.polynomials) @ hermite.polynomials(scores, fit.polynomials)
        curves[tr("{} Hermite polynomials").format(fit.polynomials)] = series
        caption = tr(
            "The anamorphosis turns normal scores into grades. The curve of the polynomials should follow that of the "
            "samples."
        )

    def draw(figure: Any) -> None:
        (axes,) = charts.panels(figure, 1)
        for colour, style, (title, values) in zip(charts.COLOURS, ("-", "--"), curves.items()):
            axes.plot(scores, values, color=colour, ls=style, label=title)
        charts.label(axes, tr("Normal score"), fit.samples.name)
        charts.legend(axes, "upper left")

    page.heading(tr("Anamorphosis"))
    numbers = {title: curve[::15] for title, curve in {tr("Normal score"): scores, **curves}.items()}
    page.chart(caption, draw, numbers, 3.2)


def show_bigaussian(page: Page, check: BigaussianCheck, unit: str) -> None:
    distance = tr("Distance ({})").format(unit)
    curves = {tr("Madogram of the scores"): check.madogram, tr("Expected if bi-Gaussian"): check.expected}

    def draw(figure: Any) -> None:
        (axes,) = charts.panels(figure, 1)
        for index, (title, values) in enumerate(curves.items()):
            axes.plot(check.distances, values, ms=4, lw=1, label=title, **charts.series(index))
        axes.set_ylim(bottom=0)
        charts.label(axes, distance, tr("Madogram of the scores"))
        charts.legend(axes, "lower right")

    page.heading(tr("Bi-Gaussian check"))
    ratio = tr("At short distances the madogram is {:.2f} times the value that the method assumes.").format(check.ratio)
    if check.holds:
        page.paragraph(f"{tr('The check is passed.')} {ratio}")
    else:
        page.warning(f"{tr('The check is failed, so the probabilities are less reliable.')} {ratio}")
    caption = tr("The method assumes that pairs of normal scores are jointly Gaussian. If so, the two curves agree.")
    page.chart(caption, draw, {distance: check.distances, tr("Pairs"): check.pairs.astype(int), **curves}, 3.2)
