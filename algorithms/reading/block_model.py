"""A block model that is stored in a layer, and so has a coordinate system."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext

from ...core.block_models.grid import Grid
from ...core.block_models.model import BlockModel, BlockModelSettings
from ...core.runtime.log import Log, OreKrigeError
from ...core.samples import Samples
from ..translation import tr
from .crs import Frame, metres_in, metres_per_unit


class LayerModel(BlockModel):
    """What rasters and block points have in common."""

    crs: QgsCoordinateReferenceSystem
    context: QgsProcessingContext
    unit = ""
    """The unit of the sizes and elevations, if the model states it apart from its CRS."""

    def set_crs(self, crs: QgsCoordinateReferenceSystem, context: QgsProcessingContext) -> None:
        self.crs, self.is_in_degrees, self.context = crs, crs.isGeographic(), context

    def frame(self) -> Frame:
        """The frame for reading other layers in the block model's coordinates."""
        return Frame(self.crs, self.crs, self.log, self.context)

    def check_not_reprojected(self) -> None:
        """Refuse a model whose blocks have lost their true volumes in another tool."""

    def metres_per_unit(self, chosen: float | None, are_tonnes: bool) -> float:
        log = self.log
        is_projected = self.crs.isValid() and not self.crs.isGeographic()
        if self.crs.isGeographic() and self.grid is not None and chosen is None:
            message = tr("The cells of '{}' are in degrees. Reproject it to a projected CRS, or set its real CRS.")
            raise OreKrigeError(message.format(self.title))
        metres = metres_per_unit(self.crs) if is_projected else metres_in(self.unit or "m")
        if not are_tonnes:
            return metres
        # Block points have sizes in one unit, which the user can give. A warped raster has two: in plan and in height.
        if chosen is None or self.grid is not None:
            self.check_not_reprojected()
        if self.crs.authid() == "EPSG:3857":
            log.warn(
                tr(
                    "Web Mercator makes areas too large, and so the tonnes too. Estimate in a CRS with true "
                    "distances, such as UTM."
                )
            )
        if chosen is None and not is_projected and not self.unit:
            log.warn(tr("'{}' has no projected CRS, so metres are assumed. Set `length_unit`.").format(self.title))
        # The survey foot and the international foot are both feet.
        if chosen is not None and abs(chosen / metres - 1) > 1e-4:
            if is_projected:
                log.warn(tr("`length_unit` is used instead of the unit of the CRS of '{}'.").format(self.title))
            metres = chosen
        log.info(tr("For the tonnes of '{}', one map unit is taken to be {:.8g} m.").format(self.title, metres))
        return metres


class PlannedModel(LayerModel):
    """A block model that is not written yet, with just enough to weigh its blocks."""

    def __init__(self, samples: Samples, frame: Frame, grid: Grid | None, has_sizes: bool) -> None:
        super().__init__(BlockModelSettings(), frame.log if has_sizes else Log())
        self.title, self.dimensions, self.columns = samples.name, samples.dimensions, {}
        self._frame, self.grid, self.has_sizes = frame, grid, has_sizes
        self.set_crs(frame.crs, frame.context)

    def frame(self) -> Frame:
        return self._frame
