"""Contact profiles as tables and charts."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.geology.contacts import FIT_LAGS, Contact, ContactType
from ..translation import tr
from .amounts import to_digits
from .charts import label, literal, series
from .page import Report, open_page

_MOST_CHARTS, _MOST_NAMED = 20, 8


def profile_table(contact: Contact) -> dict[str, Any]:
    """The profile as columns, in order across the contact. Distances on the first side are negative."""

    def across(rows: np.ndarray) -> np.ndarray:
        return np.r_[rows[0, ::-1], rows[1]][np.r_[contact.counts[0, ::-1], contact.counts[1]] > 0]

    means, margins = across(contact.means), across(contact.margins)
    return {
        "contact": " / ".join(contact.domains),
        "domain": across(np.broadcast_to(np.array(contact.domains)[:, None], contact.counts.shape)),
        "distance": across(contact.distances * [[-1], [1]]),
        "count": across(contact.counts),
        "mean": means,
        "low": means - margins,
        "high": means + margins,
    }


def contact_row(contact: Contact) -> dict[str, Any]:
    return {
        "contact": " / ".join(contact.domains),
        "domain_a": contact.domains[0],
        "domain_b": contact.domains[1],
        "reading": contact.reading.value,
        "step": contact.step,
        "step_low": contact.step - contact.step_margin,
        "step_high": contact.step + contact.step_margin,
        "least_step": contact.least_step,
        "grade_a": contact.lines[0, 0],
        "grade_b": contact.lines[1, 0],
        "contrast": contact.contrast,
        "count_a": contact.near_counts[0],
        "count_b": contact.near_counts[1],
        "crossings": contact.crossings,
        "groups": contact.groups,
        "soft_distance": contact.soft_distance,
    }


def write_contact_report(report: Report, contacts: Sequence[Contact], lag: float, variable: str, unit: str) -> None:
    readings = {
        ContactType.HARD: (tr("hard"), tr("The grade changes suddenly here. Estimate each side from its own samples.")),
        ContactType.HARD_WITH_GRADIENT: (
            tr("hard, with a gradient"),
            tr(
                "The grade changes suddenly here, and also changes gradually with the distance from the contact. "
                "Estimate each side from its own samples, and keep the search short in the direction across the "
                "contact."
            ),
        ),
        ContactType.SOFT: (tr("soft"), tr("The grade has no important step here.")),
        ContactType.TOO_FEW: (
            tr("too few data"),
            tr("There are too few samples to show whether the grade has a step. Decide from the geology."),
        ),
    }
    with open_page(report, tr("Contact analysis of {}").format(variable)) as page:
        for reading, (title, advice) in readings.items():
            if names := [" / ".join(contact.domains) for contact in contacts if contact.reading is reading]:
                sharing = _sharing_advice(contacts, unit) if reading is ContactType.SOFT else ""
                page.conclude(f"{title.capitalize()}: {_listed(names)}. {advice} {sharing}".strip())
        message = tr(
            "On each side of a contact, a line is fitted to the grades within {:.4g} {}. The step is the "
            "difference between the two lines at the contact, from the first domain to the second. A contact is "
            "hard when its step is clearly not zero, and is larger than the smallest important step. An important "
            "step is large compared with the scatter of the grades. It is also at least half of the difference "
            "between the two sides, unless it remains when curves are fitted instead of lines. Low and High are "
            "95% confidence limits, found by leaving out whole holes or parts of the contact."
        )
        page.paragraph(message.format(FIT_LAGS * lag, unit))
        rows = [contact_row(contact) for contact in contacts]
        headings = {
            "contact": tr("Contact"),
            "reading": tr("Type"),
            "step": tr("Step"),
            "step_low": tr("Low"),
            "step_high": tr("High"),
            "least_step": tr("Smallest important step"),
            "soft_distance": tr("Share samples within ({})").format(unit),
            "crossings": tr("Crossings"),
            "groups": tr("Holes or parts of the contact"),
        }
        for row, contact in zip(rows, contacts):
            row["reading"] = readings[contact.reading][0]
        page.table({heading: [row[name] for row in rows] for name, heading in headings.items()})
        columns = {
            "domain": tr("Domain"),
            "distance": tr("Distance ({})").format(unit),
            "count": tr("Points"),
            "mean": tr("Mean {}").format(variable),
            "low": tr("Low"),
            "high": tr("High"),
        }
        for row, contact in zip(rows[:_MOST_CHARTS], contacts):
            page.heading(f"{row['contact']}: {row['reading']}")
            page.paragraph(f"{readings[contact.reading][1]} {sharing_at(contact, unit)}".strip())
            profile = profile_table(contact)
            page.chart(
                tr("Mean grade in steps of {:.4g} {}, with 95% intervals and the fitted lines.").format(lag, unit),
                partial(_draw, contact, lag, variable, unit),
                {heading: profile[name] for name, heading in columns.items()},
                4.0,
            )
        if len(contacts) > _MOST_CHARTS:
            page.paragraph(tr("The profiles of the shorter contacts are in the output table only."))


def sharing_at(contact: Contact, unit: str) -> str:
    """How far samples may be shared across a soft contact, and why no further. It is empty for any other contact."""
    if contact.reading is not ContactType.SOFT:
        return ""
    if not contact.soft_distance:
        advice = tr("The grade changes so quickly that the two sides should not share samples.")
    else:
        advice = tr("The two sides can share samples within {:g} {}, and no further.")
    advice, beyond = advice.format(contact.soft_distance, unit), contact.counts[:, contact.shared_lags :]
    if not beyond[:, :1].sum(axis=1).all():
        return advice + " " + tr("The profile ends there, so it does not show whether the grades stay alike.")
    means = np.nansum(contact.means[:, contact.shared_lags :] * beyond, axis=1) / beyond.sum(axis=1)
    further = tr("Further from the contact, the mean grade is {} in {} and {} in {}.")
    first, second = contact.domains
    return f"{advice} {further.format(to_digits(means[0]), first, to_digits(means[1]), second)}"


def _sharing_advice(contacts: Sequence[Contact], unit: str) -> str:
    """What to type in hard-boundary kriging, whose one distance holds at every contact."""
    distances = [contact.soft_distance for contact in contacts if contact.reading is ContactType.SOFT]
    if not any(distances):
        return tr("But it changes so quickly that the sides should not share samples. Leave `soft_distance` at 0.")
    least = min(filter(None, distances))
    advice = tr("Samples can be shared within {:g} {} of the other side.").format(least, unit)
    if len(set(distances)) > 1:
        advice = tr("The table gives the distance within which samples can be shared across each contact.")
    if any(contact.soft_distance == 0 for contact in contacts):
        setting = tr(
            "In 'Hard-boundary kriging', `soft_distance`={:g} would also open the contacts where samples should not be "
            "shared. So use it only in a run without those contacts, and otherwise leave it at 0."
        )
    else:
        setting = tr("In 'Hard-boundary kriging', set `soft_distance`={:g}. It holds at every contact.")
    return f"{advice} {setting.format(least)}"


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + (tr("; and {} more").format(more) if more > 0 else "")


def _draw(contact: Contact, lag: float, variable: str, unit: str, figure: Any) -> None:
    axes, support = figure.subplots(2, 1, sharex=True, gridspec_kw={"height_ratios": (4, 1)})
    for side, sign in enumerate((-1, 1)):
        look, held = series(side), contact.counts[side] > 0
        distances, (level, slope) = sign * contact.distances[side, held], contact.lines[side]
        axes.plot(distances, contact.means[side, held], linestyle="", **look)
        axes.set_title(literal(contact.domains[side]), loc=("left", "right")[side], color=look["color"], fontsize=10)
        reach = np.array([0, min(FIT_LAGS * lag, np.abs(distances).max(initial=0))])
        axes.plot(sign * reach, level + slope * reach, color=look["color"])
        # The intervals of thinly sampled distances may run off the chart instead of flattening it.
        limits = axes.dataLim.frozen()
        margins = np.nan_to_num(contact.margins[side, held]) * np.array([[-1], [1]])
        axes.vlines(distances, *(contact.means[side, held] + margins), color=look["color"], linewidth=0.8)
        axes.dataLim.set(limits)
        middles = sign * lag * (np.flatnonzero(held) + 0.5)
        support.bar(middles, contact.counts[side, held], 0.7 * lag, color=look["color"], alpha=0.5)
    axes.margins(y=0.3)
    if not (contact.means < 0).any():
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
    for panel in (axes, support):
        panel.axvline(0, color="black", linewidth=0.8)
    label(axes, "", tr("Mean {}").format(variable))
    label(support, tr("Distance from the contact ({})").format(unit), tr("Points"))
