"""The tonnes, grade and metal of each realisation: as a table, and as a band beside the kriged curve."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.resources.masses import Masses
from ...core.resources.ranges import PERCENTILES, percentiles_of_known
from ...core.resources.tonnage import Listing
from ...core.resources.units import IN_OUNCES, warn_if_above_100_percent
from ...core.runtime.log import Log
from ...core.simulation.tiles import Tonnages
from ...core.tables.table import stacked
from ..translation import tr
from . import charts
from .amounts import amount, to_digits
from .page import Page
from .tonnage import column_scales, tonnage_headings

_MOST_TOLD, _MOST_ROWS = 6, 10
_MOST_GAP = 0.1


class SimulatedTonnes(NamedTuple):
    simulated: Tonnages
    kriged: Tonnages | None
    listed: np.ndarray
    """The cutoffs of the table. The charts have more."""
    masses: Masses
    unit: str

    def headings(self) -> dict[str, str]:
        return {"realisation": tr("Realisation"), **tonnage_headings(self.unit)}

    def table(self) -> dict[str, np.ndarray]:
        """A row for each realisation and cutoff."""
        tables = self._tables(self.simulated.at(self.listed))
        return stacked([{"realisation": number, **table} for number, table in enumerate(tables, start=1)])

    def tell(self, log: Log) -> None:
        if not self.simulated.total:
            return
        warn_if_above_100_percent(self.unit, [self.simulated.grade], log)
        name = self._measures()[-1] if self.masses.are_tonnes else "fraction"
        ranges, (heading, size) = self._percentiles(self.simulated.at(self.listed))[name], self._scales()[name]
        for cutoff, figures in list(zip(self.listed, ranges.T / size))[:: -(-len(self.listed) // _MOST_TOLD)]:
            message = tr("{} at a cutoff of {:g}: P10 {}, P50 {}, P90 {}.")
            log.info(message.format(heading, cutoff, *map(to_digits, figures)))
        if self.kriged is not None and self.kriged.total and self.simulated.cutoffs[0] >= 0:
            means, kriged = self.simulated.grade[0], self.kriged.grade[0, 0]
            message = tr("The mean grade of the realisations is {:.4g}, and that of ordinary kriging is {:.4g}.")
            message = message.format(means.mean(), kriged)
            if abs(means.mean() - kriged) <= _MOST_GAP * kriged:
                log.info(message)
                return
            advice = tr(
                "Away from the samples a simulation returns to their declustered histogram, and kriging to the nearest "
                "grades. So they differ most where the drilling is wide, or where a few samples hold much of the metal."
            )
            log.weigh(f"{message} {advice}", means.mean() / kriged - 1 if kriged else 1)

    def show(self, page: Page) -> None:
        page.heading(tr("The range of tonnes, grade and metal"))
        if not self.simulated.total:
            page.paragraph(tr("No block has both a grade and a mass."))
            return
        page.conclude(self._conclusion())
        page.paragraph(
            tr(
                "Each realisation is added up by itself. A block counts when its whole grade is at or above the "
                "cutoff, with the part of it that is inside any solids and below ground. One realisation in ten is "
                "below P10, and one in ten is above P90. Each column is ranked by itself, so the P10 of the metal is "
                "not that of the tonnes times that of the grade."
            )
        )
        if self.masses.are_tonnes:
            facts = {tr("Blocks"): self.masses.describe_blocks(), tr("Density"): self.masses.describe_density()}
            page.facts({**facts, tr("Rock simulated"): amount(self.simulated.total)})
        caption = tr("The band is P10 to P90 of the realisations.")
        if self.kriged is not None:
            caption += " " + tr(
                "Kriging is smoother than the rock, so its curve is usually outside the band at high cutoffs."
            )
        page.chart(caption, self._draw, None, 3.2 if self.masses.are_tonnes else 3.6)
        shown, headings = self.listed[:: -(-len(self.listed) // _MOST_ROWS)], self.headings()
        ranges = self._percentiles(self.simulated.at(shown))
        kriged = self.kriged and self._tables(self.kriged.at(shown))[0]
        for name, (heading, size) in self._scales().items():
            columns = {f"{heading}, P{percent}": row for percent, row in zip(PERCENTILES, ranges[name])}
            columns.update({tr("Kriged"): kriged[name]} if kriged else {})
            rounded = {title: [to_digits(cell / size) for cell in column] for title, column in columns.items()}
            page.table({headings["cutoff"]: shown, **rounded})

    def _conclusion(self) -> str:
        """The range of the ore and its grade in words, at the middle cutoff of the table."""
        middle = len(self.listed) // 2
        ranges = self._percentiles(self.simulated.at(self.listed))
        low, high = ({name: figures[row, middle] for name, figures in ranges.items()} for row in (0, -1))
        rock = (amount(one["tonnes"]) if self.masses.are_tonnes else f"{one['fraction']:.0%}" for one in (low, high))
        text = tr(
            "At a cutoff of {:g} {}, the ore is between {} and {}, and its grade is between {} and {} (P10 to P90)."
        )
        return text.format(self.listed[middle], self.unit, *rock, to_digits(low["grade"]), to_digits(high["grade"]))

    def _measures(self) -> list[str]:
        if not self.masses.are_tonnes:
            return ["fraction", "grade"]
        return ["tonnes", "grade", "ounces" if self.unit in IN_OUNCES else "metal"]

    def _scales(self) -> dict[str, tuple[str, float]]:
        """The heading and the divisor of each measure, as in a grade-tonnage report."""
        scales = column_scales([Listing("", "", self.simulated.curve(0), self.masses.are_tonnes, False)], self.unit)
        return {name: scales[name] for name in self._measures()}

    def _tables(self, tonnages: Tonnages) -> list[dict[str, Any]]:
        # With no block at all, the fractions are undefined.
        tonnages = tonnages._replace(total=tonnages.total or np.nan)
        curves = map(tonnages.curve, range(tonnages.mass.shape[1]))
        tables = [Listing("", "", curve, self.masses.are_tonnes, False).table(self.unit) for curve in curves]
        return [{name: cells for name, cells in table.items() if name not in ("model", "domain")} for table in tables]

    def _percentiles(self, tonnages: Tonnages) -> dict[str, np.ndarray]:
        """An array of shape (percentiles, cutoffs) for each measure."""
        tables = self._tables(tonnages)
        return {name: percentiles_of_known(np.column_stack([one[name] for one in tables])) for name in self._measures()}

    def _draw(self, figure: Any) -> None:
        ranges, cutoffs, headings = self._percentiles(self.simulated), self.simulated.cutoffs, self.headings()
        all_axes = charts.panels(figure, len(ranges))
        for axes, (name, (heading, size)) in zip(all_axes, self._scales().items()):
            charts.band(axes, cutoffs, ranges[name] / size, tr("P10 to P90"), tr("P50"))
            if self.kriged is not None:
                kriged = self._tables(self.kriged)[0][name] / size
                axes.plot(cutoffs, kriged, color=charts.COLOURS[1], ls="--", lw=1.3, label=tr("Kriged"))
            charts.label(axes, headings["cutoff"], heading)
            if name != "grade":
                axes.set_ylim(bottom=0)
                axes.yaxis.set_major_formatter("{x:,.10g}")
        charts.legend(all_axes[0], "upper right")
