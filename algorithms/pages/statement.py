"""A resource statement as a page to print: rounded, with its cutoff, density and basis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from ...core.resources.classes import CLASS_NAMES, INFERRED, UNCLASSIFIED
from ...core.resources.classifying import WHO_DECIDES
from ...core.resources.grades import Quantity, StatementColumns
from ...core.resources.ranges import PERCENTILES, Ranges
from ...core.resources.statement import Findings
from ...core.resources.statement_sums import MEASURED_AND_INDICATED, Comparison, Line
from ...core.resources.tonnage import WHOLE
from ...core.resources.units import IN_OUNCES, TROY_OUNCES_PER_TONNE
from ..translation import tr
from .amounts import amount, multiple_for, to_digits
from .charts import from_zero, label, panels, second_axis, series
from .page import Page, Report, Rounded, Table, open_page

_ROUGH_CLASSES = (CLASS_NAMES[INFERRED], CLASS_NAMES[UNCLASSIFIED])


def write_statement_report(report: Report, findings: Findings) -> None:
    columns, lines = findings.columns, findings.statement.lines(findings.cutoff)
    if len(findings.statement.domains) == 1:
        lines = [line for line in lines if line.domain == lines[0].domain]
    resource = [line for line in lines if line.resource_class != CLASS_NAMES[UNCLASSIFIED]]
    others = [line for line in lines if line.resource_class == CLASS_NAMES[UNCLASSIFIED]]
    cutoff = f"{findings.cutoff:g} {columns.cutoff_unit} {columns.cutoff_name}".replace(" %", "%").replace("  ", " ")
    with open_page(report, tr("Mineral resource statement") if resource else tr("Unclassified inventory")) as page:
        page.conclude(_conclusion(resource or others, columns, cutoff))
        if resource:
            page.heading(tr("The resource at a cutoff of {}").format(cutoff))
            _show_lines(page, resource, columns)
        if others:
            page.heading(tr("Unclassified rock at a cutoff of {}").format(cutoff))
            page.paragraph(tr("This rock is estimated but has no class. It is not a mineral resource."))
            _show_lines(page, others, columns)
        page.heading(tr("Basis of the figures"))
        page.facts({tr("Cutoff"): tr("At or above {}").format(cutoff), **findings.terms})
        page.paragraph(
            tr(
                "Tonnes are metric, and ounces are troy. Figures are rounded to show that they are estimates, so "
                "totals may not add up. Inferred resources are too uncertain to be added to measured and indicated "
                "ones. Mineral resources are not reserves: they have not been shown to be economic."
            )
        )
        if resource:
            page.paragraph(WHO_DECIDES)
        if findings.ranges is not None:
            _show_ranges(page, findings.ranges, lines)
        _show_sensitivity(page, findings)
        _show_checks(page, findings.checks, columns)


def _scaled(quantity: Quantity) -> tuple[str, float]:
    """The heading of a quantity's column, and the divisor of its figures."""
    size, prefix = multiple_for(0.0 if quantity.is_grade else max(quantity.values))
    return quantity.heading(prefix), size


def _digits(line: Line, quantity: Quantity, value: float) -> int:
    """The significant figures to show: three, or two for inferred rock and for grades below one."""
    return 2 if line.resource_class in _ROUGH_CLASSES or (quantity.is_grade and value < 1) else 3


def _conclusion(lines: Sequence[Line], columns: StatementColumns, cutoff: str) -> str:
    """The totals, rounded as in the table."""
    sentences = []
    for line in (line for line in lines if line.domain == lines[-1].domain and _is_total(line) and line.tonnes):
        rock, *others = columns.quantities([line])
        grades = [
            f"{to_digits(value, _digits(line, grade, value))} {grade.unit} {grade.title}".replace(" %", "%")
            for grade in others
            if grade.is_grade
            for value in grade.values
        ]
        tonnes = amount(line.tonnes, digits=_digits(line, rock, line.tonnes))
        sentences.append(tr("{}: {} at {}.").format(line.resource_class.capitalize(), tonnes, ", ".join(grades)))
    return " ".join([tr("The cutoff is {}.").format(cutoff), *(sentences or [tr("No rock reaches it.")])])


def _figures(lines: Sequence[Line], columns: StatementColumns) -> dict[str, list[Rounded]]:
    table = {}
    for quantity in columns.quantities(lines):
        if quantity.is_printed:
            heading, size = _scaled(quantity)
            table[heading] = [
                to_digits(value / size, _digits(line, quantity, value)) for line, value in zip(lines, quantity.values)
            ]
    return table


def _once(names: Sequence[str]) -> list[str]:
    """The names, with repeats in the rows below left blank."""
    return [name if name != above else "" for name, above in zip(names, ["", *names])]


def _domain_column(domains: Sequence[str]) -> dict[str, list[str]]:
    titles = [tr("All domains") if domain == WHOLE else domain for domain in domains]
    return {} if set(domains) == {WHOLE} else {tr("Domain"): _once(titles)}


def _show_lines(page: Page, lines: Sequence[Line], columns: StatementColumns) -> None:
    totals = [row for row, line in enumerate(lines) if line.domain == lines[-1].domain and _is_total(line)]
    classes = {tr("Class"): [line.resource_class.capitalize() for line in lines]}
    page.table({**_domain_column([line.domain for line in lines]), **classes, **_figures(lines, columns)}, totals)


def _is_total(line: Line) -> bool:
    return line.resource_class in (MEASURED_AND_INDICATED, *_ROUGH_CLASSES)


def _show_ranges(page: Page, ranges: Ranges, lines: Sequence[Line]) -> None:
    listed = {(line.domain, line.resource_class) for line in lines}
    rows = [row for row, key in enumerate(zip(ranges.domains, ranges.classes)) if key in listed]
    if not rows:
        return
    page.heading(tr("The range in {:,} simulated deposits").format(ranges.realisations))
    page.paragraph(
        tr(
            "Each cell gives P10, P50 and P90: one realisation in ten is below the first, and one in ten is above the "
            "last. They do not include the uncertainty of the solids, the variogram and the density."
        )
    )
    if ranges.are_undiluted:
        page.paragraph(
            tr(
                "The range is undiluted, as the statement is. Where solids share a block, its simulated metal is "
                "divided among them in the same ratio as its estimated metal."
            )
        )
    table: dict[str, Any] = _domain_column([ranges.domains[row] for row in rows])
    table[tr("Class")] = [ranges.classes[row].capitalize() for row in rows]
    for quantity in range_quantities(ranges):
        if quantity.is_printed:
            heading, size = _scaled(quantity._replace(values=quantity.values[-1, rows]))
            cells = (" / ".join(to_digits(value / size, 3) for value in quantity.values[:, row]) for row in rows)
            table[heading] = list(map(Rounded, cells))
    page.table(table)


def _show_sensitivity(page: Page, findings: Findings) -> None:
    statement, columns = findings.statement, findings.columns
    by_class: dict[str, list[Line]] = {}
    if len(statement.cutoffs) < 2:
        return
    for line in (line for cutoff in statement.cutoffs for line in statement.lines(cutoff)):
        if line.domain == WHOLE and _is_total(line):
            by_class.setdefault(line.resource_class, []).append(line)
    if len(by_class) > 1:
        by_class.pop(CLASS_NAMES[UNCLASSIFIED], None)
    lines = [line for of_class in by_class.values() for line in of_class]
    page.heading(tr("Sensitivity to the cutoff"))
    page.paragraph(
        tr(
            "The stated cutoff is in bold. The other rows are for comparison, and are not part of the resource "
            "statement."
        )
    )
    table: Table = {
        tr("Class"): _once([line.resource_class.capitalize() for line in lines]),
        columns.cutoff_heading: [line.cutoff for line in lines],
        **_figures(lines, columns),
    }
    page.table(table, [row for row, line in enumerate(lines) if line.cutoff == findings.cutoff])
    caption = tr(
        "The rock at or above each cutoff (solid, left axis) and its grade (dashed, right axis). The dotted line is "
        "the stated cutoff."
    )
    page.chart(caption, partial(_draw_sensitivity, by_class, findings), None, 3.4)


def _draw_sensitivity(by_class: Mapping[str, Sequence[Line]], findings: Findings, figure: Any) -> None:
    columns, cutoffs = findings.columns, findings.statement.cutoffs
    together = columns.quantities([line for lines in by_class.values() for line in lines])
    shown = [quantity for quantity in together if quantity.field in ("tonnes", columns.cutoff_field)]

    def plot(axes: Any, quantity: Quantity, **look: Any) -> None:
        heading, size = _scaled(quantity)
        for number, (name, values) in enumerate(zip(by_class, quantity.values.reshape(len(by_class), -1))):
            axes.plot(cutoffs, values / size, markersize=4, label=name, **series(number), **look)
        label(axes, columns.cutoff_heading, heading)
        from_zero(axes)

    (rock,) = panels(figure, 1)
    plot(rock, shown[0])
    rock.axvline(findings.cutoff, color="black", linestyle=":", lw=0.8)
    with second_axis(rock) as grades:
        plot(grades, shown[1], ls="--", mfc="white")


def _show_checks(page: Page, checks: Mapping[str, Sequence[Comparison]], columns: StatementColumns) -> None:
    page.heading(tr("Check against nearest neighbour"))
    rows = [(name, comparison) for name, comparisons in checks.items() for comparison in comparisons]
    if not rows:
        page.paragraph(tr("No check was made. Give a nearest-neighbour model of each grade as `check_models`."))
        return
    message = tr(
        "These are mean grades of the same rock, with no cutoff. A nearest-neighbour model is not smoothed, so "
        "its mean represents the declustered samples. The overall mean of a good estimate is within 5% to 10% "
        "of it. The means are over the classified rock, if there is any. "
        "A small domain or class can differ more by chance."
    )
    page.paragraph(message)
    if len({one.domain for _, one in rows} - {WHOLE}) == 1:
        rows = [(name, one) for name, one in rows if one.domain != WHOLE]
    table: Table = {
        tr("Grade"): _once([columns.grade_heading(name) for name, _ in rows]),
        **_domain_column([one.domain for _, one in rows]),
        tr("Class"): [tr("All") if one.resource_class == WHOLE else one.resource_class.capitalize() for _, one in rows],
        tr("Estimate"): [to_digits(one.estimate, 3) for _, one in rows],
        tr("Check model"): [to_digits(one.check, 3) for _, one in rows],
        tr("Difference (%)"): [Rounded(f"{one.difference:+.1f}".replace("+nan", "–")) for _, one in rows],
    }
    last_of_each = {name: row for row, (name, _) in enumerate(rows)}
    page.table(table, list(last_of_each.values()))


def range_quantities(ranges: Ranges) -> list[Quantity]:
    """The simulated quantities, each with values of shape (percentiles, lines)."""
    name, unit = ranges.grade.name, ranges.grade.unit
    title, in_ounces = tr("Contained {}").format(name), unit in IN_OUNCES
    return [
        Quantity("tonnes", tr("Rock"), "t", ranges.tonnes),
        Quantity("grade", name, unit, ranges.grades, is_grade=True),
        Quantity("metal", title, "t", ranges.metal, is_printed=not in_ounces),
        *([Quantity("ounces", title, "oz", ranges.metal * TROY_OUNCES_PER_TONNE)] if in_ounces else []),
    ]


def range_table(ranges: Ranges) -> tuple[dict[str, Any], dict[str, str]]:
    """The columns of the range table at full precision, and their aliases."""
    table: dict[str, Any] = {"domain": ranges.domains, "class": ranges.classes}
    aliases = {}
    for quantity in range_quantities(ranges):
        for percent, values in zip(PERCENTILES, quantity.values):
            table[f"{quantity.field}_p{percent}"] = values
            aliases[f"{quantity.field}_p{percent}"] = f"{quantity.heading()}, P{percent}"
    return table, aliases
