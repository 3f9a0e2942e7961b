"""Drawing for reports. Only Figure objects are used: pyplot and rcParams are global, and this runs in a worker."""

from __future__ import annotations

import io
import threading
from typing import Any, Callable

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
GREY = "#666666"
RAMP = "viridis"
WIDTH = 8.6
"""Of a chart, in inches."""

_MARKERS = "os^Dv<>PX"
_DOTS_PER_INCH = 150
# Fonts are shared between figures, and two algorithms can run at once.
_DRAWING = threading.Lock()

Draw = Callable[[Any], None]
"""Fills the matplotlib Figure that it is given."""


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
        canvas.print_png(image, metadata={"Software": None})
    return image.getvalue()


def literal(text: str) -> str:
    """Text that matplotlib shows as typed: dollars would start a formula, and an underscore hide a legend entry."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def series(index: int) -> dict[str, str]:
    """The colour and marker of a chart's nth series. Markers differ too, for printing in grey."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def panels(figure: Any, count: int, columns: int = 3) -> list[Any]:
    """So many axes, in rows. `panels_height` gives a figure's height for them."""
    columns = min(columns, count)
    return [figure.add_subplot(-(-count // columns), columns, number + 1) for number in range(count)]


def panels_height(count: int, columns: int = 3) -> float:
    return 3.8 if count <= min(columns, 2) else 2.9 * -(-count // columns)


def label(axes: Any, x: str, y: str, title: str = "") -> None:
    """Name the axes, with any text, and give them the look that all charts share."""
    axes.set_xlabel(literal(x), fontsize=9)
    axes.set_ylabel(literal(y), fontsize=9)
    axes.set_title(literal(title), fontsize=10)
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


def legend(axes: Any, place: str = "best") -> None:
    """Of what was drawn with `label=literal(...)`."""
    axes.legend(loc=place, fontsize=8, framealpha=0.85, edgecolor="#dddddd")
