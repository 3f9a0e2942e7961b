"""The plots and the map of one pair of variables, on one scale."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QVBoxLayout, QWidget

from ...algorithms.pages.variograms import explanation_of, quantity_title
from ...algorithms.translation import tr
from ...core.models.model import Model
from ...core.variography.editing import Pair
from ...core.variography.experimental import VariogramCurve
from ...core.variography.views import Views
from ..ellipsoid.words import axis_names
from .jobs import LoadedSamples
from .plot import Plot
from .variogram_map import VariogramMap


class Board(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.axes, self.overall, self.down_hole, self.map = [Plot(), Plot(), Plot()], Plot(), Plot(), VariogramMap()
        self.plots = [*self.axes, self.overall, self.down_hole]
        self.quantity, self._grid = QLabel(), QGridLayout()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.quantity)
        column.addLayout(self._grid, 1)
        self._grid.setSpacing(3)
        self.clear()

    def clear(self) -> None:
        for plot in self.plots:
            plot.curve, plot.title = None, ""
        self.map.sectors, self.map.title = (), ""
        self.quantity.clear()
        self.show_model(None)
        self._arrange([self.overall])

    def show_views(self, data: LoadedSamples, views: Views, pair: Pair, model: Model) -> None:
        def of_pair(curves: list[VariogramCurve]) -> VariogramCurve:
            return next(curve for curve in curves if (curve.first, curve.second) == pair)

        dimensions = data.modelled.samples.dimensions
        shown = [
            (plot, _direction_title(name, curves[0], dimensions), of_pair(curves))
            for plot, name, curves in zip(self.axes, axis_names(dimensions), views.axes)
        ]
        shown.append((self.overall, tr("All directions"), of_pair(views.overall)))
        if views.down_hole:
            shown.append((self.down_hole, tr("Down the holes"), of_pair(views.down_hole)))
        centred = data.modelled.values[:, pair] - np.nanmean(data.modelled.values[:, pair], axis=0)
        products = centred.prod(axis=1)
        variance = 0.0 if np.isnan(products).all() else float(np.nanmean(products))
        limits = _limits([curve for _, _, curve in shown], model, variance)
        for plot, title, curve in shown:
            plot.show_curve(title, curve, dimensions, data.unit, variance, limits)
        measure = of_pair(views.overall).measure
        self.quantity.setText(tr("Vertical axes and map: {}").format(quantity_title(measure)))
        self.quantity.setToolTip(f"<p>{explanation_of(measure) or self.quantity.text()}</p>")
        self.map.show_sectors([of_pair(curves) for curves in views.sectors], views.lag_settings, dimensions)
        self._arrange([*(plot for plot, _, _ in shown), self.map])
        self.show_model(model)

    def show_model(self, model: Model | None) -> None:
        for plot in self.plots:
            plot.show_model(model)
        self.map.show_model(model)

    def _arrange(self, shown: list[QWidget]) -> None:
        columns = 3 if len(shown) > 4 else 2
        for widget in (*self.plots, self.map):
            self._grid.removeWidget(widget)
            if widget in shown:
                self._grid.addWidget(widget, *divmod(shown.index(widget), columns))
            else:
                widget.setParent(self)
            widget.setVisible(widget in shown)


def _direction_title(name: str, curve: VariogramCurve, dimensions: int) -> str:
    azimuth, dip = (curve.direction.azimuth, curve.direction.dip) if curve.direction else (0, 0)
    if dimensions == 2:
        return tr("{}: azimuth {:.0f}°").format(name, azimuth)
    if abs(dip) == 90:
        return tr("{}: vertical").format(name)
    return tr("{}: azimuth {:.0f}°, dip {:.0f}°").format(name, azimuth, dip)


def _limits(curves: list[VariogramCurve], model: Model, variance: float) -> tuple[float, float]:
    """The plots' vertical limits. They hold the variogram model and the lags, except those with very few pairs."""
    pair = curves[0].first, curves[0].second
    sills = np.array([one.sill[pair] for one in model.structures])
    sure = [curve.values[(curve.pairs > 0.01 * curve.pairs.max()) & ~np.isnan(curve.values)] for curve in curves]
    heights = np.concatenate([*sure, [0.0, variance, sills.clip(0).sum(), sills.clip(max=0).sum()]])
    margin = 0.0 if pair[0] == pair[1] else 0.05 * float(np.sqrt(np.diag(model.sill)[list(pair)].prod()))
    return 1.15 * float(heights.min()) - margin, 1.15 * float(heights.max()) + margin
