"""Experimental variograms with their variogram model, as a table and as charts."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.models.model import Model, Transform, select_variables
from ...core.models.summary import has_cross_sills, is_readable_in_full, variable_models
from ...core.tables.table import stacked
from ...core.variography import display
from ...core.variography.display import MOST_CROSSED, WITH_MODEL
from ...core.variography.experimental import VariogramCurve
from ...core.variography.measures import BACK_TRANSFORMED, BLENDED, CORRELOGRAM, PAIRWISE, SCALED
from ..translation import tr
from . import charts
from .amounts import to_digits
from .page import Page


def curve_table(
    curves: list[VariogramCurve], names: Sequence[str], model: Model | None, dimensions: int
) -> dict[str, np.ndarray]:
    tables = []
    for curve in curves:
        azimuth, dip = (curve.direction.azimuth, curve.direction.dip) if curve.direction else (None, None)
        table: dict[str, Any] = {
            "direction": "down-hole" if curve.direction is None else "all" if azimuth is None else "directional",
            "azimuth": np.nan if azimuth is None else azimuth,
            "dip": np.nan if azimuth is None else dip,
            "variable_1": names[curve.first],
            "variable_2": names[curve.second],
            "measure": curve.measure,
            "lag_from": curve.edges[:-1],
            "lag_to": curve.edges[1:],
            "pairs": curve.pairs,
            "distance": curve.distances,
            "gamma": curve.unscaled(curve.values),
            "model": curve.unscaled(_model_at_lags(model, curve, dimensions)),
            "scaled": curve.values,
        }
        tables.append(table)
    return stacked(tables)


def _model_at_lags(model: Model | None, curve: VariogramCurve, dimensions: int) -> np.ndarray:
    if model is None:
        return np.full(len(curve.pairs), np.nan)
    return display.model_values(model, curve, curve.distances, dimensions)


def quantity_title(measure: str) -> str:
    """What the heights of a curve are."""
    titles = {
        CORRELOGRAM: tr("(1 − correlogram) × variance"),
        PAIRWISE: tr("Pairwise relative, scaled"),
        BACK_TRANSFORMED: tr("Back-transformed variogram"),
    }
    return titles.get(measure, measure.capitalize())


def explanation_of(measure: str) -> str:
    """What the points of a scaled measure are. The other measures need no words."""
    return {
        BLENDED: tr(
            "The points are a blend, mainly of the correlogram and the variogram of normal scores, in the units of the "
            "variogram. An automatic model follows this blend, because the plain variogram of skewed grades is "
            "too high at distances whose pairs lie in rich ground."
        ),
        CORRELOGRAM: tr(
            "The points are one minus the correlogram, times the variance of the samples. Each lag uses the means and "
            "the variances of its own pairs."
        ),
        PAIRWISE: tr(
            "The points are the pairwise relative variogram, which divides the difference of each pair by its mean. It "
            "is scaled so that unrelated samples give the variance. Two zeros count as no difference."
        ),
        BACK_TRANSFORMED: tr(
            "The points are the variogram of the normal scores, transformed back to the units of the grade. This "
            "assumes that pairs of scores are Gaussian."
        ),
    }.get(measure, "")


def variable_titles(names: Sequence[str], transform: Transform | None, drifts: Sequence[str]) -> list[str]:
    """Names that say what was done to the values."""
    titles = [
        tr("normal scores of {}").format(name) if transform is Transform.NORMAL_SCORES else name for name in names
    ]
    return [tr("{}, minus the drift").format(title) if drifts else title for title in titles]


def variogram_conclusion(model: Model | None, names: Sequence[str], unit: str) -> str:
    if model is None:
        return tr("These are experimental variograms only. No model was fitted.")
    first = select_variables(model, [0])
    shapes = [one.ellipsoid for one in first.structures if one.ellipsoid is not None and one.sill[0, 0] > 0]
    if not shapes:
        return tr("The model of {} is all nugget: it has no continuity.").format(names[0])
    ranges = max(shapes, key=lambda shape: shape.major).ranges
    reach = tr("Its longest structure has ranges of {} {}.")
    if len(ranges) == 1:
        reach = tr("Its range is {} {} in all directions.")
    if len(shapes) > 1:
        longest = max(first.structures, key=lambda one: one.ellipsoid.major if one.ellipsoid and one.sill.any() else 0)
        reach += " " + tr("The longest structure has {:.0%} of the sill.").format(longest.sill.sum() / first.sill.sum())
    nugget = tr("In the model of {}, the nugget is {:.0%} of the sill.").format(
        names[0], first.nugget.sum() / first.sill.sum()
    )
    return f"{nugget} {reach.format(' × '.join(to_digits(length) for length in ranges), unit)}"


def show_variograms(
    page: Page, curves: list[VariogramCurve], names: Sequence[str], model: Model | None, dimensions: int, unit: str
) -> None:
    page.heading(tr("Variograms"))
    if model is not None:
        page.paragraph(tr("The model of {}:").format("; ".join(names[: model.size])))
        if is_readable_in_full(model):
            page.code(str(model).replace(" + ", "\n+ "))
        else:
            page.code("\n".join(variable_models(model)))
            if has_cross_sills(model):
                page.paragraph(tr("The cross sills are not shown. The model file has them."))
    if len(names) > MOST_CROSSED:
        page.paragraph(tr("With so many variables, the cross variograms are not drawn."))
        curves = [curve for curve in curves if curve.first == curve.second]
    key = tr("Hollow points have fewer than {} pairs.").format(display.FEW_PAIRS)
    if explanation := explanation_of(curves[0].measure):
        page.paragraph(explanation)
    if len(names) == 1 and curves[0].plain is not None:
        key += " " + tr("Grey crosses are the plain variogram, where it fits on the chart.")
    down_hole_key = ""
    if model is not None and curves[0].measure in WITH_MODEL:
        key += " " + tr("Lines are the model, and the dashed line is its sill.")
        down_hole_key = " " + tr("Down the holes, the model is averaged over the directions of the holes.")
    if len(names) == 1:
        figures = {tr("By direction."): [[curve] for curve in curves]}
    else:
        figures = {
            tr("Across the deposit."): _by_variables([curve for curve in curves if curve.direction is not None]),
            tr("Down the holes."): _by_variables([curve for curve in curves if curve.direction is None]),
        }
    for caption, panels in figures.items():
        if panels:
            shown = [curve for panel in panels for curve in panel]
            columns = 2 if len(panels) == 4 else charts.columns_for(len(panels))
            draw = partial(_draw, panels, columns, names, model, dimensions, unit)
            numbers = _numbers(shown, names, model, dimensions, unit)
            note = down_hole_key if any(curve.direction is None for curve in shown) else ""
            page.chart(f"{caption} {key}{note}", draw, numbers, charts.panels_height(len(panels), columns))


def _by_variables(curves: list[VariogramCurve]) -> list[list[VariogramCurve]]:
    pairs = dict.fromkeys((curve.first, curve.second) for curve in curves)
    return [[curve for curve in curves if (curve.first, curve.second) == pair] for pair in pairs]


def direction_title(curve: VariogramCurve, dimensions: int) -> str:
    if curve.direction is None:
        return tr("down the holes")
    if curve.direction.azimuth is None:
        return tr("all directions")
    title = tr("azimuth {:.0f}°").format(curve.direction.azimuth)
    return title if dimensions == 2 else tr("{}, dip {:.0f}°").format(title, curve.direction.dip)


def _variables_title(curve: VariogramCurve, names: Sequence[str]) -> str:
    return names[curve.first] if curve.first == curve.second else f"{names[curve.first]} × {names[curve.second]}"


def _numbers(
    curves: list[VariogramCurve], names: Sequence[str], model: Model | None, dimensions: int, unit: str
) -> dict[str, Any]:
    lags = [curve for curve in curves for _ in curve.pairs]
    numbers = {
        tr("Variables"): [_variables_title(curve, names) for curve in lags],
        tr("Direction"): [direction_title(curve, dimensions) for curve in lags],
        tr("Distance ({})").format(unit): np.concatenate([curve.distances for curve in curves]),
        tr("Pairs"): np.concatenate([curve.pairs for curve in curves]),
        tr("Measure"): [quantity_title(curve.measure).lower() for curve in lags],
        tr("Experimental"): np.concatenate([curve.values for curve in curves]),
        tr("Model"): np.concatenate([_model_at_lags(model, curve, dimensions) for curve in curves]),
    }
    if all(curve.plain is not None for curve in curves):
        numbers[tr("Plain variogram")] = np.concatenate([curve.as_plain().values for curve in curves])
    return numbers


def _draw(
    panels: list[list[VariogramCurve]],
    columns: int,
    names: Sequence[str],
    model: Model | None,
    dimensions: int,
    unit: str,
    figure: Any,
) -> None:
    all_axes = charts.panels(figure, len(panels), columns)
    for axes, curves in zip(all_axes, panels):
        for index, curve in enumerate(curves):
            style, many = charts.series(index), curve.pairs >= display.FEW_PAIRS
            title = direction_title(curve, dimensions)
            axes.plot(curve.distances[many], curve.values[many], ls="", ms=4, label=title, **style)
            axes.plot(curve.distances[~many], curve.values[~many], ls="", ms=4, mfc="white", **style)
            if model is not None:
                distances = np.linspace(1e-3, 1, 80) ** 2 * curve.edges[-1]
                heights = display.model_values(model, curve, distances, dimensions)
                axes.plot(distances, heights, c=style["color"], lw=1.2)
        first = curves[0]
        if model is not None and first.measure in WITH_MODEL and first.second < model.size:
            axes.axhline(model.sill[first.first, first.second], color=charts.GREY, ls="--", lw=0.8)
        axes.axhline(0, color="black", lw=0.6)
        axes.set_xlim(0, first.edges[-1])
        quantity, title = quantity_title(first.measure), _variables_title(first, names)
        if len(names) == 1:
            quantity = quantity if first.measure in SCALED else tr("{} of {}").format(quantity, title)
            title = direction_title(first, dimensions)
        charts.label(axes, tr("Distance ({})").format(unit), quantity, title)
    if len(panels[0]) > 1:
        charts.legend(all_axes[0])
    if len(names) == 1:
        # One scale, so that the directions can be compared.
        limits = np.array([axes.get_ylim() for axes in all_axes])
        for axes, (curve,) in zip(all_axes, panels):
            axes.set_ylim(limits.min(), limits.max())
            if curve.plain is not None:
                axes.plot(curve.distances, curve.plain, "+", ms=4, mew=0.7, c=charts.GREY, zorder=1)
