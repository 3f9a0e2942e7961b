"""A toolbar that steps through the benches and columns of the active layer."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsRasterLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSignalBlocker
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QComboBox, QToolBar

from ..algorithms.about import icon_path
from ..algorithms.styles.open_layers import show_band
from ..algorithms.translation import labelled, tr
from ..core.runtime.log import OreKrigeError
from .bench_samples import BenchSamples
from .own_rasters import own_raster


class BenchBar(QToolBar):
    """The toolbar. It appears with the first raster of OreKrige's that has several bands."""

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("OreKrige Benches"), iface.mainWindow())
        self.setObjectName("OreKrigeBenches")
        self._iface, self._has_appeared = iface, False
        self._layer: QgsRasterLayer | None = None
        self.column, self.bench = QComboBox(), QComboBox()
        self.addWidget(self.column)
        self.up = self.addAction(QIcon(icon_path("up")), tr("Bench Above"))
        self.addWidget(self.bench)
        self.down = self.addAction(QIcon(icon_path("down")), tr("Bench Below"))
        self._samples = BenchSamples(iface.mapCanvas())
        self.limit = self.addAction(QIcon(icon_path("samples")), tr("Show Only the Samples of This Bench"))
        self.limit.setCheckable(True)
        self.limit.setToolTip(tr("Show only the samples of this bench on the map. Estimates still use them all."))
        self.limit.toggled.connect(self._limit_samples)
        self.visibilityChanged.connect(self._limit_samples)
        self.column.setToolTip(tr("What the active layer shows"))
        self.bench.setToolTip(tr("The elevation of the middle of the bench"))
        for box in (self.column, self.bench):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            box.currentIndexChanged.connect(self._show_chosen)
        self.up.triggered.connect(lambda: self._step(-1))
        self.down.triggered.connect(lambda: self._step(1))
        iface.currentLayerChanged.connect(self.follow)

    def reveal(self) -> None:
        self._has_appeared = True
        self.show()
        if self._layer is None:
            self._iface.messageBar().pushInfo(
                "OreKrige", tr("Click a block model in the Layers panel to step through it.")
            )

    def remove(self) -> None:
        self._iface.currentLayerChanged.disconnect(self.follow)
        self._release()
        self.visibilityChanged.disconnect(self._limit_samples)
        self._samples.detach()
        self._iface.mainWindow().removeToolBar(self)
        self.setParent(None)
        self.deleteLater()

    def follow(self, layer: Any) -> None:
        self._release()
        columns, benches = _titles(layer)
        for box, titles in ((self.column, columns or [tr("No block model")]), (self.bench, benches or ["–"])):
            box.clear()
            box.addItems(titles)
            box.setEnabled(len(titles) > 1)
        if columns:
            self._layer = layer
            layer.rendererChanged.connect(self._read_band)
            layer.dataSourceChanged.connect(self._follow_again)
        if not self._has_appeared:
            self._has_appeared = len(columns) > 1 or len(benches) > 1
            self.setVisible(self._has_appeared)
        self._read_band()

    def _follow_again(self) -> None:
        self.follow(self._layer)

    def _step(self, levels: int) -> None:
        if 0 <= (level := self.bench.currentIndex() + levels) < self.bench.count():
            self.bench.setCurrentIndex(level)

    def _release(self) -> None:
        if self._layer is not None and not sip.isdeleted(self._layer):
            self._layer.rendererChanged.disconnect(self._read_band)
            self._layer.dataSourceChanged.disconnect(self._follow_again)
        self._layer = None

    def _shown_band(self) -> int:
        renderer = None if self._layer is None or sip.isdeleted(self._layer) else self._layer.renderer()
        return max([1, *renderer.usesBands()[:1]]) if renderer else 0

    def _read_band(self) -> None:
        """Set the boxes to the band that the map shows, however it came to be shown."""
        column, level = divmod(max(self._shown_band() - 1, 0), self.bench.count())
        for box, index in ((self.column, column), (self.bench, level)):
            with QSignalBlocker(box):
                box.setCurrentIndex(index)
        self.up.setEnabled(level > 0)
        self.down.setEnabled(level < self.bench.count() - 1)
        self._limit_samples()

    def _limit_samples(self) -> None:
        """Limit the samples to the bench, but only while the pressed button is visible to say so."""
        raster = own_raster(self._layer) if self._shown_band() else None
        self.limit.setEnabled(raster is not None and raster.grid.cell_height is not None)
        if raster is None or not (self.limit.isEnabled() and self.limit.isChecked() and not self.isHidden()):
            self._samples.show_all()
            return
        middle, half = raster.grid.elevation(self.bench.currentIndex()), raster.grid.cell_size[2] / 2
        self._samples.show_between(middle - half, middle + half, raster.provenance.get("VARIABLE", ""))

    def _show_chosen(self) -> None:
        if self._shown_band():
            try:
                show_band(self._layer, self.column.currentIndex() * self.bench.count() + self.bench.currentIndex() + 1)
            except OreKrigeError as error:
                self._iface.messageBar().pushWarning("OreKrige", labelled(error))
            self._read_band()


def _titles(layer: Any) -> tuple[list[str], list[str]]:
    """The titles of a layer's columns and of its benches."""
    if (raster := own_raster(layer)) is None:
        return [], []
    grid = raster.grid
    levels = range(grid.levels if grid.cell_height else 0)
    benches = [tr("Elevation {:.10g}").format(grid.elevation(level)) for level in levels]
    return [column.alias for column in raster.columns], benches
