"""Grade-tonnage tables and curves."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.resources.tonnage import Listing
from ..translation import tr
from .amounts import amount, multiple_for, to_digits
from .charts import from_zero, label, literal, second_axis, series
from .page import Report, open_page

_MOST_CHARTS = 21


def tonnage_headings(unit: str) -> dict[str, str]:
    return {
        "cutoff": tr("Cutoff ({})").format(unit),
        "fraction": tr("Fraction of the tonnage"),
        "tonnes": tr("Rock (t)"),
        "grade": tr("Mean grade ({})").format(unit),
        "metal": tr("Metal (t)"),
        "ounces": tr("Metal (troy oz)"),
    }


def write_tonnage_report(report: Report, listings: Sequence[Listing], unit: str) -> None:
    sources, domains = (list(dict.fromkeys(names)) for names in zip(*(listing[:2] for listing in listings)))
    with open_page(report, tr("Grade and tonnage")) as page:
        for listing in listings:
            if listing.domain == domains[0] and not listing.is_samples:
                page.conclude(_conclusion(listing, unit))
        for number, domain in enumerate(domains):
            of_domain = [listing for listing in listings if listing.domain == domain]
            page.heading(tr("Domain {}").format(domain) if number else tr("The whole model"))
            scales = column_scales(of_domain, unit)
            if number < _MOST_CHARTS:
                # The whole block model also gets the curves that compare it with the samples, and the metal.
                extras = [name for name in scales if name in ("fraction", "metal", "ounces")][:2]
                extras = extras if number == 0 and "tonnes" in scales else []
                caption = tr("The rock at or above each cutoff (solid, left axis) and its grade (dashed, right axis).")
                page.chart(caption, partial(_draw, of_domain, sources, unit, extras), None, 6.2 if extras else 3.6)
            for listing in of_domain:
                table = listing.table(unit)
                total = tr("{}: {} in all").format(listing.model, amount(listing.curve.total))
                page.paragraph(total if listing.are_tonnes else listing.model)
                shown = {name: scales[name] for name in (scales if listing.are_tonnes else ("fraction", "grade"))}
                figures = {heading: map(to_digits, table[name] / size) for name, (heading, size) in shown.items()}
                page.table({tonnage_headings(unit)["cutoff"]: table["cutoff"], **figures})
        page.heading(tr("How to read the figures"))
        page.paragraph(
            tr(
                "A block counts when its grade is at or above the cutoff. It counts whole, or by its proportions if "
                "it has any. With recoveries, only the expected part of each block counts. Tonnes are metric. The "
                "share is that of all the estimated rock, or of the rock in the domain. Figures are rounded to three "
                "digits; the output table has them in full."
            )
        )
        if any(listing.is_samples for listing in listings):
            page.paragraph(
                tr(
                    "Samples are much smaller than blocks, so their curve shows higher grades than mining can select. "
                    "At the lowest cutoff the grades should agree, if the samples and the model cover the same ground."
                )
            )


def _conclusion(listing: Listing, unit: str) -> str:
    """A listing in words, at the lowest cutoff and at the one that keeps nearest to half of the rock."""
    table, sentences = listing.table(unit), [f"{listing.model}:"]
    for row in sorted({0, int(np.argmin(np.abs(np.nan_to_num(table["fraction"]) - 0.5)))}):
        cutoff = _with_unit(f"{table['cutoff'][row]:g}", unit)
        grade = _with_unit(to_digits(table["grade"][row]), unit)
        if not table["fraction"][row] > 0:
            sentences.append(tr("No rock reaches a cutoff of {}.").format(cutoff))
        elif listing.are_tonnes:
            metal = amount(table["ounces"][row], "oz") if "ounces" in table else amount(table["metal"][row])
            text = tr("At a cutoff of {} there are {} at {}, with {} of metal.")
            sentences.append(text.format(cutoff, amount(table["tonnes"][row]), grade, metal))
        else:
            text = tr("At a cutoff of {}, {:.0%} of the rock remains, at {}.")
            sentences.append(text.format(cutoff, table["fraction"][row], grade))
    return " ".join(sentences)


def _with_unit(grade: str, unit: str) -> str:
    return f"{grade}%" if unit == "%" else f"{grade} {unit}"


def column_scales(listings: Sequence[Listing], unit: str) -> dict[str, tuple[str, float]]:
    """The heading and the divisor of each column. All the block models share them within one domain."""
    tables = [listing.table(unit) for listing in listings if listing.are_tonnes]

    def scale(name: str, heading: str) -> dict[str, tuple[str, float]]:
        if not tables or name not in tables[0]:
            return {}
        size, prefix = multiple_for(max(np.nan_to_num(table[name]).max() for table in tables))
        return {name: (heading.format(prefix), size)}

    return {
        "fraction": (tr("Share of the rock (%)"), 0.01),
        **scale("tonnes", tr("Rock ({}t)")),
        "grade": (tonnage_headings(unit)["grade"], 1.0),
        **scale("ounces", tr("Metal ({}oz, troy)")),
        **scale("metal", tr("Metal ({}t)")),
    }


def _draw(listings: Sequence[Listing], sources: Sequence[str], unit: str, extras: Sequence[str], figure: Any) -> None:
    scales, cutoff = column_scales(listings, unit), tonnage_headings(unit)["cutoff"]

    def plot(axes: Any, name: str, line: str) -> None:
        heading, size = scales[name]
        for listing in listings:
            table = listing.table(unit)
            look = {"color": "black"} if listing.is_samples else series(sources.index(listing.model))
            fill = {"mfc": "white"} if name == "grade" else {}
            axes.plot(table["cutoff"], table[name] / size, ls=line, ms=4, label=literal(listing.model), **look, **fill)
        label(axes, cutoff, heading)
        from_zero(axes)
        axes.yaxis.set_major_formatter("{x:,.10g}")

    places = figure.add_gridspec(2, 2, height_ratios=(3, 2)) if extras else figure.add_gridspec(1, 1)
    rock = figure.add_subplot(places[0, :])
    plot(rock, "tonnes" if "tonnes" in scales else "fraction", "-")
    with second_axis(rock) as grades:
        plot(grades, "grade", "--")
    for column, name in enumerate(extras):
        plot(figure.add_subplot(places[1, column]), name, "-")
