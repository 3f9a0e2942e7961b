"""Drawing for reports. Only Figure objects are used: pyplot and rcParams are global, and this runs in a worker."""

from __future__ import annotations

import io
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Callable

import numpy as np

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
GREY = "#666666"
RAMP = "viridis"
WIDTH = 8.6
"""The width of a chart, in inches."""

_MARKERS = "os^Dv<>PX"
_DOTS_PER_INCH = 150
_LETTERS_PER_INCH = 14
_MOST_POINTS = 5_000
# Fonts are shared between figures, and two algorithms can run at once.
_DRAWING = threading.Lock()

Draw = Callable[[Any], None]
"""A function that fills the matplotlib Figure that it is given."""


def render(draw: Draw, height: float) -> bytes | None:
    """The chart as a PNG image, or None without matplotlib."""
    try:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
    except ImportError:
        return None
    with _DRAWING:
        figure = Figure(figsize=(WIDTH, height), dpi=_DOTS_PER_INCH, facecolor="white", constrained_layout=True)
        canvas = FigureCanvasAgg(figure)
        draw(figure)
        image = io.BytesIO()
        canvas.print_png(image)
    return image.getvalue()


def literal(text: str) -> str:
    """Text that matplotlib shows as typed: dollars would start a formula, and an underscore hide a legend entry."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def series(index: int) -> dict[str, str]:
    """The colour and marker of a chart's nth series. Markers differ too, for printing in grey."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def panels(figure: Any, count: int, columns: int = 3) -> list[Any]:
    """Add `count` axes to a figure, in rows. `panels_height` gives the figure's height for them."""
    columns = min(columns, count)
    return [figure.add_subplot(-(-count // columns), columns, number + 1) for number in range(count)]


def panels_height(count: int, columns: int = 3) -> float:
    return 3.8 if count <= min(columns, 2) else 2.9 * min(3 / columns, 1) * -(-count // columns)


def columns_for(count: int) -> int:
    """The number of panels in a row. Many panels are set closer, so that they fit on one page."""
    return 3 if count <= 9 else 4


def label(axes: Any, x: str, y: str, title: str = "") -> None:
    """Name the axes, with any text, and give them the look that all charts share."""
    width, height = axes.get_position().size * axes.figure.get_size_inches() * _LETTERS_PER_INCH
    axes.set_xlabel(literal(textwrap.fill(x, max(int(width), 24))), fontsize=9)
    axes.set_ylabel(literal(textwrap.fill(y, max(int(height), 24))), fontsize=9)
    axes.set_title(literal(textwrap.fill(title, max(int(width), 24))), fontsize=10)
    axes.tick_params(labelsize=8)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        # Coordinates are written in full, not as offsets from a million.
        if hasattr(formatter := axis.get_major_formatter(), "set_useOffset"):
            formatter.set_useOffset(False)
            formatter.set_powerlimits((-5, 9))


def from_zero(axes: Any) -> None:
    """Start the vertical scale at zero, unless something was drawn below it."""
    axes.update_datalim([(0, 0)], updatex=False)
    axes.autoscale_view()
    axes.set_ylim(bottom=min(axes.dataLim.y0, 0))


@contextmanager
def second_axis(axes: Any) -> Iterator[Any]:
    """Another scale, on the right, as for grade beside tonnes. The legend of `axes` goes above both."""
    yield (right := axes.twinx())
    right.grid(False)
    right.spines["right"].set_visible(True)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, fontsize=8, frameon=False)


def some_rows(count: int, most: int = _MOST_POINTS) -> np.ndarray:
    """The rows to draw: all of them, or as many as a chart can show, chosen at random."""
    return np.arange(count) if count <= most else np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def scatter(axes: Any, x: np.ndarray, y: np.ndarray) -> None:
    rows = some_rows(len(x))
    size, opacity = (10, 0.6) if len(rows) < 1_000 else (4, 0.3)
    axes.scatter(x[rows], y[rows], s=size, alpha=opacity, color=COLOURS[0], linewidths=0)


def steps(axes: Any, edges: np.ndarray, shares: np.ndarray, name: str, filled: bool = False) -> None:
    """A histogram in percent: a grey body to compare with, or an outline over it."""
    x, y = np.repeat(edges, 2), np.r_[0, np.repeat(100 * shares, 2), 0]
    if filled:
        axes.fill(x, y, color="#c9c9c9", lw=0, label=literal(name))
    else:
        axes.plot(x, y, color=COLOURS[0], lw=1.4, label=literal(name))


def band(axes: Any, x: np.ndarray, ranges: np.ndarray, name: str, middle_name: str | None = None) -> None:
    """Draw a shaded band. `ranges` has a row each for its low edge, its middle and its high edge."""
    low, middle, high = ranges
    axes.fill_between(x, low, high, color=COLOURS[0], alpha=0.25, lw=0, label=name)
    axes.plot(x, middle, color=COLOURS[0], lw=1.2, label=middle_name)


def legend(axes: Any, place: str = "best") -> None:
    """Add a legend of what was drawn with `label=literal(...)`."""
    axes.legend(loc=place, fontsize=8, framealpha=0.85, edgecolor="#dddddd")
