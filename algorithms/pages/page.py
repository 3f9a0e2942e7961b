"""One self-contained HTML file that opens offline and prints. All text is escaped here."""

from __future__ import annotations

import math
from base64 import b64encode
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from html import escape
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Callable

from ...core.runtime.cancellation import Cancelled, checkpoint
from ...core.runtime.log import SERIOUS_STAKE, Log, OreKrigeError, ranked, stake_of
from ..about import version
from ..translation import labelled, tr
from .charts import Draw, render

Table = Mapping[str, Iterable[Any]]
"""Columns under their headings. None and NaN show as a dash."""


class Rounded(str):
    """A number that is already written out. It is aligned as numbers are."""


_UNFOLDED_ROWS = 12
_PAGE_LETTERS = 104
"""The number of digits that fit across the page in a table, on screen and on A4 paper."""
_CELL_MARGIN, _LONGEST_WORD = 2, 30
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 54rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; margin-bottom: 0 }
h2 { font-size: 1.2rem; margin-top: 2rem; border-bottom: 1px solid #ccc; break-after: avoid }
.made, figcaption, summary { color: #555; font-size: .87rem }
.warning { border-left: 4px solid #d55e00; background: #fdf3ec; padding: .4rem .7rem; margin: .5rem 0 }
.conclusion { border-left: 4px solid #0072b2; background: #edf5fa; padding: .4rem .7rem; margin: .5rem 0 }
.wide { overflow-x: auto } .long { overflow-wrap: anywhere }
table { border-collapse: collapse; margin: .6rem 0; font-size: .85rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .55rem; border-bottom: 1px solid #e2e2e2; text-align: left; vertical-align: top }
thead th { border-bottom: 1px solid #777; vertical-align: bottom }
.number { text-align: right } td.number { white-space: nowrap } .total { font-weight: 600 }
figure { margin: 1.2rem 0 .2rem }
figure, tr, .warning, .conclusion { break-inside: avoid } h2 + p { break-after: avoid }
img { max-width: 100% }
summary { cursor: pointer }
pre { white-space: pre-wrap; overflow-wrap: anywhere; background: #f5f5f5; padding: .6rem; font-size: .8rem }
@page { margin: 16mm }
@media print { body { margin: 0; max-width: none; font-size: 10pt } details:not([open]) { display: none }
  .wide { overflow: visible } table { font-size: 8pt } img { max-height: 215mm } }
"""


@dataclass(frozen=True)
class Report:
    """A report that the user asked for."""

    path: Path
    log: Log
    """The run's log, which the page repeats."""
    command: str
    """The Python call that repeats the run."""
    algorithm: Any = None
    """The algorithm that runs. Settings are named by its labels."""
    stage: Callable[[str], None] | None = None
    """A function that is told when the writing starts."""


@contextmanager
def open_page(report: Report, title: str) -> Iterator[Page]:
    """The report's page, written on leaving. A fault in filling it is a warning, and loses no result.

    It starts with the run's warnings and its conclusions. The log's notes and the Python call come last.
    """
    if report.stage is not None:
        report.stage(tr("Writing the report"))
    page = Page(report)
    try:
        yield page
    except Cancelled:
        raise
    except Exception as error:
        report.log.remark(tr("The report is incomplete; the other outputs are not affected. Cause: {!r}").format(error))
    try:
        report.path.write_text(page.html(title), encoding="utf-8", errors="replace")
    except OSError as error:
        raise OreKrigeError(tr("Cannot write the report: {}. Choose another file.").format(error.strerror)) from error


class Page:
    """A page being filled with plain text and numbers, in the order of reading. Prose may name settings."""

    def __init__(self, report: Report) -> None:
        self._log, self._command, self._algorithm = report.log, report.command, report.algorithm
        self._conclusions: list[str] = []
        self._body: list[str] = []
        self._lacks_charts = False

    def conclude(self, text: str) -> None:
        """A main finding. It goes to the top of the page, wherever it is found."""
        self._conclusions.append(labelled(text, self._algorithm))

    def heading(self, text: str) -> None:
        self._body.append(_tag("h2", text))

    def paragraph(self, text: str) -> None:
        self._body.append(_tag("p", labelled(text, self._algorithm)))

    def warning(self, text: str) -> None:
        """A caution at this place in the page. Those of the log are at the top already."""
        self._body.append(_tag("p", labelled(text, self._algorithm), "warning"))

    def code(self, text: str) -> None:
        self._body.append(_tag("pre", text))

    def facts(self, facts: Mapping[str, Any]) -> None:
        """A row for each name and its value."""
        texts = {name: labelled(cell_text(value), self._algorithm) for name, value in facts.items()}
        rows = (f"<tr>{_tag('th', name)}{_tag('td', text)}</tr>" for name, text in texts.items())
        self._body.append(f"<table>{''.join(rows)}</table>")

    def table(self, table: Table, totals: Container[int] = ()) -> None:
        """Add a table. The rows at the positions `totals` are bold."""
        self._body.append(_table(table, totals)[0])

    def chart(self, caption: str, draw: Draw, numbers: Table | None, height: float = 3.8) -> None:
        """A chart `height` inches high, over the table of its `numbers`. A long table is folded, and not printed."""
        self.picture(caption, lambda: render(draw, height), numbers)

    def picture(self, caption: str, make: Callable[[], bytes | None], numbers: Table | None) -> None:
        """Add any PNG image over the table of its `numbers`, in the same way as `chart`."""
        checkpoint()
        image = None
        try:
            image = make()
            if image is None and not self._lacks_charts:
                self._lacks_charts = True
                self._log.remark(
                    tr("Charts are missing from the report because matplotlib is not installed. The tables are there.")
                )
        except Cancelled:
            raise
        except Exception as error:
            self._log.remark(tr("A chart could not be drawn: {} Cause: {!r}").format(caption, error))
        picture = ""
        if image is not None:
            picture = f'<img alt="{escape(caption)}" src="data:image/png;base64,{b64encode(image).decode()}">'
        self._body.append(f"<figure>{picture}{_tag('figcaption', caption)}</figure>")
        if numbers:
            table, rows = _table(numbers)
            state = " open" if image is None or rows <= _UNFOLDED_ROWS else ""
            self._body.append(f"<details{state}>{_tag('summary', tr('The numbers'))}{table}</details>")

    def html(self, title: str) -> str:
        made = tr("OreKrige {}, {}").format(version(), f"{datetime.now():%Y-%m-%d %H:%M}")
        notes = "".join(_tag("li", note) for note in dict.fromkeys(self._log.notes))
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html><head><meta charset="utf-8">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f"{_tag('title', title)}<style>{STYLE}</style></head><body>",
                _tag("h1", title),
                _tag("p", made, "made"),
                *self._findings(),
                *self._body,
                _tag("h2", tr("Log: what was read, left out and chosen")) + f"<ul>{notes}</ul>" if notes else "",
                _tag("h2", tr("To repeat this run")),
                _tag("pre", self._command),
                "</body></html>\n",
            ]
        )

    def _findings(self) -> list[str]:
        """The serious warnings, then the conclusions, and then the lesser warnings."""
        warnings = ranked(self._log.warnings)
        leading = sum(stake_of(warning) >= SERIOUS_STAKE for warning in warnings)
        conclusions = [text for text in self._conclusions if text not in warnings]
        texts = [*warnings[:leading], *conclusions, *warnings[leading:]]
        return [_tag("p", text, "warning" if text in warnings else "conclusion") for text in texts]


def cell_text(value: Any) -> str:
    """The text of a cell. Numbers have four significant digits, and large ones are written in full."""
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        number = float(value)
        return "–" if math.isnan(number) else f"{number:,.0f}" if 999.95 <= abs(number) < 1e15 else f"{number + 0:.4g}"
    return "–" if value is None else str(value)


def _tag(name: str, text: str, style: str = "") -> str:
    opening = f'{name} class="{style}"' if style else name
    return f"<{opening}>{escape(text)}</{name}>"


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) and not isinstance(cell, Rounded)


def _table(table: Table, totals: Container[int] = ()) -> tuple[str, int]:
    """A table's HTML and number of rows. One that is too wide is cut into several, each with the first column."""
    columns = [_Column(heading, list(cells)) for heading, cells in table.items()]
    pieces = [columns[:1]]
    for column in columns[1:]:
        if len(pieces[-1]) > 1 and sum(other.width for other in (*pieces[-1], column)) > _PAGE_LETTERS:
            pieces.append(columns[:1])
        pieces[-1].append(column)
    rows = min((len(column.texts) for column in columns), default=0)
    return "\n".join(_table_piece(piece, totals) for piece in pieces), rows


class _Column:
    def __init__(self, heading: str, cells: list[Any]) -> None:
        self.heading, self.texts = heading, [cell_text(cell) for cell in cells]
        self.style = "" if any(map(_is_text, cells)) else "number"
        longest = max((len(word) for text in (heading, *self.texts) for word in text.split()), default=0)
        if longest > _LONGEST_WORD:
            self.style = "long"
        # Text wraps between words, so a column needs only the room of its longest word.
        self.width = min(longest, _LONGEST_WORD) + _CELL_MARGIN


def _table_piece(columns: list[_Column], totals: Container[int]) -> str:
    head = "".join(_tag("th", column.heading, column.style) for column in columns)
    cells = ([_tag("td", text, column.style) for text in column.texts] for column in columns)
    body = "\n".join(
        ('<tr class="total">' if position in totals else "<tr>") + "".join(row) + "</tr>"
        for position, row in enumerate(zip(*cells))
    )
    return f'<div class="wide"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
