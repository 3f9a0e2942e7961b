"""The top cut of each grade and domain: its table, its reason, and the tail of the grades that shows it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from ...core.preparation.description import summarise
from ...core.preparation.grade_profiles import DomainCut, share_removed
from ...core.preparation.top_cut_advice import FEWEST_SAMPLES
from ...core.tables.table import stacked
from ..translation import tr
from . import charts
from .page import Page, cell_text

_MOST_PANELS, _MOST_NAMED, _MOST_HOLES = 12, 6, 20
_MOST_DOTS = 3_000
_PERCENTS = np.array([50, 75, 90, 95, 99, 99.9, 99.99])
_HIGH_VARIATION = 1.5

Cuts = Mapping[str, Sequence[DomainCut]]
"""The domains of each grade, by the grade's name."""


def top_cut_table(cuts: Cuts) -> dict[str, Any]:
    return stacked([_row(name, domain) for name, domains in cuts.items() for domain in domains])


def _row(name: str, domain: DomainCut) -> dict[str, Any]:
    """The figures of a domain before and after its top cut, which is the given one if there is one."""
    advice, cut, uncut = domain.advice, domain.advice.cut, summarise(domain.values, domain.weights)
    holes = cut.holes if cut else []
    return {
        "grade": name,
        "domain": domain.label,
        "count": uncut.samples,
        "mean": uncut.mean,
        "cv": uncut.variation,
        "max": uncut.maximum,
        "top_cut": float(cut.cap) if cut else np.nan,
        "proposed": advice.proposed.cap if advice.proposed else np.nan,
        "samples_cut": cut.samples_cut if cut else 0,
        "holes_cut": np.nan if holes is None else float(len(holes)),
        "metal_lost": cut.metal_lost if cut else 0.0,
        "cut_mean": cut.mean if cut else uncut.mean,
        "cut_cv": cut.variation if cut else uncut.variation,
        "holes": _listed(holes or [], _MOST_HOLES),
        "reason": advice.reason,
    }


def _listed(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (tr(" and {:,} more").format(len(names) - most) if len(names) > most else "")


def top_cut_conclusion(name: str, domains: Sequence[DomainCut], weighting: str) -> str:
    first, cut_ones = domains[0], [(domain, cut) for domain in domains if (cut := domain.advice.cut)]
    count = sum(cut.samples_cut for _, cut in cut_ones)
    effect = tr("cuts {:,} samples").format(count) if count != 1 else tr("cuts 1 sample")
    if holes := {hole for _, cut in cut_ones for hole in cut.holes or ()}:
        effect += tr(" in {:,} holes").format(len(holes)) if len(holes) > 1 else tr(" in one hole")
    if np.isfinite(removed := share_removed(domains)):
        effect += tr(", and removes {:.1%} of the {} metal").format(removed, weighting)
    if first.advice.given is not None:
        verdict = tr("The section on top cuts judges it in each domain.") if first.label else first.advice.reason
        text = tr("These figures are after your top cut, which {}. {}").format(effect, verdict)
    elif not cut_ones:
        text = tr("No top cut is proposed for {}.").format(name) + ("" if first.label else f" {first.advice.reason}")
    elif first.label:
        caps = _listed([tr("{} in {}").format(cell_text(cut.cap), one.label) for one, cut in cut_ones], _MOST_NAMED)
        text = tr("The proposed top cuts of {} are: {}. Using them {}.").format(name, caps, effect)
    else:
        text = tr("A top cut of {} is proposed for {}. It {}.").format(cell_text(cut_ones[0][1].cap), name, effect)
    rows = [_row(name, domain) for domain in domains if len(domain.values) >= FEWEST_SAMPLES]
    erratic = [row["domain"] for row in rows if row["cut_cv"] > _HIGH_VARIATION]
    if erratic and (first.values >= 0).all():
        where = tr(" in {}").format(_listed(erratic, _MOST_NAMED)) if first.label else ""
        advice = tr("The CV stays high for kriging{}: look for separate domains, or limit the reach of high grades.")
        text += " " + advice.format(where)
    return text


def show_overview(page: Page, cuts: Cuts, weighting: str) -> None:
    page.heading(tr("Grades and top cuts"))
    text = tr(
        "The means, the CVs and the metal are {}. They describe the samples. A block model covers other ground, so its "
        "mean need not equal these: the report of an estimate has the mean to compare it with."
    )
    page.paragraph(text.format(weighting))
    table = top_cut_table(cuts)
    table["metal_lost"] = 100 * table["metal_lost"]
    headings = {
        "grade": tr("Grade"),
        "domain": tr("Domain"),
        "count": tr("Count"),
        "mean": tr("Uncut mean"),
        "cv": tr("CV"),
        "max": tr("Max."),
        "top_cut": tr("Top cut"),
        "samples_cut": tr("Samples cut"),
        "holes_cut": tr("In holes"),
        "metal_lost": tr("Metal lost (%)"),
        "cut_cv": tr("CV after"),
    }
    has_domains = any(table["domain"])
    page.table({heading: table[key] for key, heading in headings.items() if key != "domain" or has_domains})
    if any(domain.advice.proposed and not domain.advice.given for domains in cuts.values() for domain in domains):
        where = tr("the column cap of `domain_settings`") if has_domains else "`cap`"
        page.paragraph(tr("A proposed top cut is not applied. To use it, give it in {} of an estimate.").format(where))


def show_tails(page: Page, name: str, domains: Sequence[DomainCut]) -> None:
    """Give the reason for each domain's top cut, and draw the upper half of its log-probability plot."""
    reasons = {}
    for domain in domains:
        cut, advice = domain.advice.cut, domain.advice
        lead = "" if advice.given else tr("Cut to {}.").format(cell_text(cut.cap)) if cut else tr("No top cut.")
        holes = tr("The cut samples are in: {}.").format(_listed(cut.holes, _MOST_NAMED)) if cut and cut.holes else ""
        reasons[domain.label or name] = " ".join(filter(None, (lead, advice.reason, holes)))
    page.facts(reasons)
    drawable = [one for one in domains if np.sum(one.values > 0) >= FEWEST_SAMPLES and one.values.min() >= 0]
    drawn = sorted(drawable, key=lambda domain: -len(domain.values))[:_MOST_PANELS]
    if not drawn:
        return

    def draw(figure: Any) -> None:
        for axes, domain in zip(charts.panels(figure, len(drawn)), drawn):
            _draw_tail(axes, name, domain)

    caption = tr("The upper half of the log-probability plot, before any top cut and with equal weights.")
    if drawn[0].advice.given:
        caption += " " + tr("The dashed line is your top cut. A solid line is where the grades thin out.")
    elif any(domain.advice.proposed for domain in drawn):
        caption += " " + tr("A vertical line is a proposed top cut.")
    if len(drawn) < len(drawable):
        caption += " " + tr("These are the largest {} domains.").format(len(drawn))
    page.chart(caption, draw, None, charts.panels_height(len(drawn)))


def _draw_tail(axes: Any, name: str, domain: DomainCut) -> None:
    ordered, count = np.sort(domain.values), len(domain.values)
    # Samples are skipped only where the dots overlap, so that the chart shows no false thinning.
    rows = np.unique(count - np.geomspace(1, count // 2, _MOST_DOTS).round().astype(int))
    rows = rows[ordered[rows] > 0]
    scores = ndtri((rows + 0.5) / count)
    axes.plot(ordered[rows], scores, ".", ms=3, color=charts.COLOURS[0])
    for cut, colour, style in ((domain.advice.proposed, charts.COLOURS[1], "-"), (domain.advice.given, "black", "--")):
        if cut is not None and cut.cap > 0:
            axes.axvline(cut.cap, color=colour, ls=style, lw=1)
    charts.label(axes, name, tr("Samples below (%)"), domain.label)
    logarithmic_x(axes)
    percents = _PERCENTS[ndtri(_PERCENTS / 100) <= scores[-1]]
    axes.set_yticks(ndtri(percents / 100))
    axes.set_yticklabels([f"{percent:g}" for percent in percents])


def logarithmic_x(axes: Any) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    # A wide chart has room for three labels in each of four powers of ten.
    has_room = high < low * 1e4 ** (axes.get_position().width / 0.775)
    leads = (1, 2, 5) if has_room or high < 50 * low else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=leads) if high > 6 * low else MaxNLocator(5))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
