"""The report of a simulation: its range of tonnes, its maps, and the checks of its realisations."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from ...core.estimators.state import FittedState
from ...core.resources.ranges import percentile, percentiles_of_known
from ...core.samples import Targets
from ...core.simulation.checks import VariogramCheck, accuracy, point_realisations, variogram_checks
from ...core.simulation.simulator import keeping, simulator_of
from ...core.variography.likelihood import FEWEST_SAMPLES
from ..reading.crs import length_unit
from ..translation import tr
from ..writing.estimate_sinks import PREVIEWED_REALISATIONS
from . import charts
from .estimate import Outcome
from .inputs import show_search
from .maps import show_maps
from .page import Page
from .reconciliation import show_reconciliation
from .simulated_tonnes import SimulatedTonnes
from .validation import show_validation
from .variograms import direction_title

_MOST_DOMAINS = 6
_MOST_HISTOGRAMS = 12
_FEWEST_TARGETS = 30


def show_simulation(page: Page, outcome: Outcome, tonnes: SimulatedTonnes | None, some_targets: Targets | None) -> None:
    layer, fit, score, preview, reconciliation = outcome
    unit, count = length_unit(layer.frame.crs), simulator_of(fit).count
    message = tr("There are {:,} realisations. Each passes through the samples, and all are equally likely.")
    page.paragraph(message.format(count))
    if tonnes is not None:
        tonnes.show(page)
    _show_limits(page, fit)
    show_maps(page, preview, keeping(fit, min(count, PREVIEWED_REALISATIONS)).columns, fit.samples, unit)
    if some_targets is not None:
        _show_histograms(page, fit, some_targets)
    _show_variograms(page, fit, unit)
    _show_accuracy(page, fit)
    if score is not None:
        show_validation(page, score, fit.samples.name)
    if reconciliation is not None:
        show_reconciliation(page, reconciliation, layer.settings.cap is not None)
    show_search(page, fit.search, True)


def _show_limits(page: Page, fit: FittedState) -> None:
    plan = simulator_of(fit).plan
    page.heading(tr("Uncertainty that is not included"))
    limits = {
        tr("The variogram"): tr("Every realisation has the same model, though the samples allow others."),
        tr("The histogram"): (
            tr("That of the samples is taken as exact.")
            if plan.known_histogram
            else tr("Chance differences from the samples' histogram are included. A bias in the drilling is not.")
        )
        + " "
        + tr("No grade is above the highest sample or the top cut."),
        tr("The domains"): (
            tr("There are none: one histogram holds everywhere, and sharp contacts are blurred.")
            if plan.domains is None
            else tr("Their boundaries, and so their tonnes, are taken as exact.")
        ),
        tr("The shapes"): tr(
            "The richest grades are less connected in the realisations than in real veins and shoots."
        ),
        tr("The data"): tr("Assays, locations and densities are taken as free of bias."),
        tr("Mining"): tr("Blocks are selected on their true grades, with no dilution beyond their edges."),
    }
    page.facts(limits)
    page.paragraph(tr("So the true uncertainty is larger than the spread of the realisations."))


def _show_histograms(page: Page, fit: FittedState, targets: Targets) -> None:
    simulator, shares = simulator_of(fit), ndtr(np.linspace(-2.5, 2.5, 41))
    domains, panels = simulator.plan.domains, {}
    for position, population in enumerate(simulator.plan.populations):
        inside = targets if domains is None else targets.take(targets.categories == domains.present[position])
        if len(inside) >= _FEWEST_TARGETS and len(grades := point_realisations(fit, inside)) >= _FEWEST_TARGETS:
            panels[population.label or fit.samples.name] = (population.scores.data.anamorphosis, grades)
    if not panels:
        return

    largest = sorted(panels, key=lambda title: -len(panels[title][1]))[:_MOST_HISTOGRAMS]
    drawn = {title: panel for title, panel in panels.items() if title in largest}

    def draw(figure: Any) -> None:
        all_axes = charts.panels(figure, len(drawn))
        for axes, (title, (histogram, grades)) in zip(all_axes, drawn.items()):
            quantiles = np.quantile(grades, shares, axis=0)
            charts.band(axes, 100 * shares, percentiles_of_known(quantiles), tr("Realisations, P10 to P90"))
            of_samples = histogram.values_of(np.linspace(-2.5, 2.5, len(shares)))
            axes.plot(100 * shares, of_samples, color="black", ls="--", lw=1.2, label=tr("Declustered samples"))
            charts.label(axes, tr("Share below the grade (%)"), fit.samples.name, title if domains else "")
        charts.legend(all_axes[0], "upper left")

    rows = []
    for title, (histogram, grades) in panels.items():
        means = (percentile(grades.mean(axis=0), percent) for percent in (10, 90))
        rows.append((title, histogram.mean, *means, histogram.variance**0.5, grades.std(0).mean()))
    headings = ["", tr("Histogram's mean"), tr("Realisations' mean, P10"), tr("P90"), tr("Samples' std. dev.")]
    page.heading(tr("Histograms"))
    caption = tr(
        "The realisations are taken at the centres of {:,} blocks chosen at random, so that they have the samples' "
        "support. They follow the samples only if the blocks cover the same ground, so the means here do not test the "
        "metal. The reconciliation does that."
    ).format(sum(len(grades) for _, grades in panels.values()))
    if len(drawn) < len(panels):
        caption += " " + tr("Only the {} largest domains are drawn.").format(len(drawn))
    numbers = dict(zip([*headings, tr("Realisations' std. dev.")], zip(*rows)))
    page.chart(caption, draw, numbers, charts.panels_height(len(drawn)))


def _show_variograms(page: Page, fit: FittedState, unit: str) -> None:
    page.heading(tr("Variograms"))
    largest_first = sorted(simulator_of(fit).populations, key=lambda one: -len(one.population.rows))
    for rank, conditioned in enumerate(largest_first):
        population = conditioned.population
        what = tr("the normal scores of {}").format(fit.samples.name)
        if population.scores.uses_secondary:
            what = tr("the part of {} that the secondary does not explain").format(what)
        what = tr("{} in {}").format(what, population.label) if population.label else what
        page.paragraph(tr("The model of {}:").format(what))
        page.code(str(population.model).replace(" + ", "\n+ "))
        if rank >= _MOST_DOMAINS or len(population.rows) < FEWEST_SAMPLES:
            continue
        checks, dimensions = variogram_checks(conditioned), fit.samples.dimensions
        numbers = {
            tr("Direction"): [direction_title(check.samples, dimensions) for check in checks for _ in check.distances],
            tr("Distance ({})").format(unit): np.concatenate([check.distances for check in checks]),
            tr("Model"): np.concatenate([check.model for check in checks]),
            tr("Mean of the realisations"): np.concatenate([check.realisations.mean(axis=1) for check in checks]),
        }
        caption = tr("The realisations pass through the samples, so they should lie between those and the model.")
        if any(check.samples.direction is None for check in checks):
            caption += " " + tr("Down the holes, the model and the realisations are taken vertically.")
        columns = 2 if len(checks) == 4 else 3
        draw = partial(_draw_variograms, checks, columns, dimensions, unit)
        page.chart(caption, draw, numbers, charts.panels_height(len(checks), columns))


def _draw_variograms(checks: list[VariogramCheck], columns: int, dimensions: int, unit: str, figure: Any) -> None:
    all_axes = charts.panels(figure, len(checks), columns)
    for axes, check in zip(all_axes, checks):
        charts.band(axes, check.distances, percentiles_of_known(check.realisations), tr("Realisations, P10 to P90"))
        curve = check.samples
        axes.plot(check.distances, check.model, color=charts.COLOURS[1], lw=1.3, label=tr("Model"))
        many = curve.pairs >= _FEWEST_TARGETS
        axes.plot(curve.distances[many], curve.values[many], "o", color="black", ms=3, label=tr("Samples"))
        charts.label(axes, tr("Distance ({})").format(unit), tr("Variogram"), direction_title(curve, dimensions))
    top = max(axes.get_ylim()[1] for axes in all_axes)
    for axes, check in zip(all_axes, checks):
        axes.set(xlim=(0, check.distances[-1]), ylim=(0, top))
    charts.legend(all_axes[0], "lower right")


def _show_accuracy(page: Page, fit: FittedState) -> None:
    page.heading(tr("Accuracy of the intervals"))
    if len(fit.samples) < FEWEST_SAMPLES or (found := accuracy(fit)) is None:
        page.paragraph(tr("Too few samples could be simulated from the others to check the intervals."))
        return
    stated, held = 100 * found.stated, 100 * found.found
    without = tr("its whole hole") if found.by_hole else tr("itself")
    message = tr("Each of {:,} samples was simulated without {}. P10 to P90 holds {:.0f}% of them, declustered.")
    page.paragraph(message.format(found.samples, without, np.interp(80, stated, held)))
    titles = tr("Width of the central interval (%)"), tr("Samples inside it (%)")

    def draw(figure: Any) -> None:
        (axes,) = charts.panels(figure, 1)
        axes.plot([0, 100], [0, 100], color=charts.GREY, ls="--", lw=0.8)
        axes.plot(stated, held, ms=4, lw=1, **charts.series(0))
        axes.set(xlim=(0, 100), ylim=(0, 100), aspect="equal")
        charts.label(axes, *titles)

    caption = tr("Points below the diagonal show intervals that are too narrow, and points above it too wide.")
    page.chart(caption, draw, {titles[0]: stated[1::2], titles[1]: held[1::2].round(1)}, 3.6)
