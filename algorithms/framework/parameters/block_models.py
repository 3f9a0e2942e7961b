"""The parameters of block models that are read as input."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterMapLayer, QgsProcessingParameterMultipleLayers

from ....core.block_models.model import BlockModelSettings
from ....core.runtime.log import OreKrigeError
from ...translation import tr
from ..call import Call
from .definitions import explained, text
from .tables import missing_codes


def models_parameter(title: str, help_text: str) -> Any:
    kind = QgsProcessing.SourceType.TypeMapLayer
    return explained(QgsProcessingParameterMultipleLayers("INPUT", title, kind), help_text)


def model_3d_parameter() -> Any:
    help_text = tr("Any 3D raster from OreKrige, or block points of one size.")
    return explained(QgsProcessingParameterMapLayer("INPUT", tr("Block model")), help_text)


def column_parameter(help_text: str) -> Any:
    return text("FIELD", tr("Grade field or column"), help_text)


def block_size_parameter() -> Any:
    return text(
        "BLOCK_SIZE",
        tr("Block size of the points"),
        tr(
            "It is needed only for block points that have no size fields, such as size_x, dx or XINC. Give the sizes "
            "in X, Y and Z in map units, such as 20, 20, 10."
        ),
    )


def block_model_settings(call: Call) -> BlockModelSettings:
    return BlockModelSettings(call.field("FIELD"), call.numbers("BLOCK_SIZE"), missing_codes(call))


def model_layers(call: Call) -> list[Any]:
    if not (layers := call.layers("INPUT")):
        raise OreKrigeError(tr("`input` is empty. Choose a block model."))
    return layers
