"""The parameters of tables that come as text files, workbooks or layers."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ....core.runtime.errors import OreKrigeError
from ...reading.crs import real_crs
from ...reading.tables import TableSource, TextFormat, file_behind, is_altered, table_file
from ...translation import tr
from ..call import Call
from .definitions import choice, text


def file_parameters() -> list[Any]:
    """The parameters for what `read_file` cannot always tell by itself."""
    return [
        choice(
            "DECIMAL_MARK",
            tr("Decimal mark"),
            tr("It is needed only if the table does not show whether the comma in 1,234 marks decimals or thousands."),
            [tr("Automatic"), tr("Point (1.5)"), tr("Comma (1,5)")],
        ),
        text(
            "ENCODING",
            tr("Text encoding"),
            tr(
                "Give an encoding, such as cp1251 or gbk, only if letters look wrong. Unicode and Western European "
                "files do not need it."
            ),
        ),
    ]


def text_format(call: Call) -> TextFormat:
    return TextFormat(("", ".", ",")[call.choice("DECIMAL_MARK")], call.text("ENCODING"))


def table_source(call: Call, name: str) -> TableSource:
    """Where a table comes from. A text file or workbook is read again, since QGIS takes a title for the header."""
    given = call.parameters.get(name)
    is_subset = isinstance(given, QgsProcessingFeatureSourceDefinition) and (
        given.selectedFeaturesOnly or given.featureLimit >= 0 or bool(getattr(given, "filterExpression", ""))
    )
    given = call.unwrapped(given)
    file = table_file(given)
    layer = given if isinstance(given, QgsVectorLayer) else None
    if isinstance(given, str) and (file is None or is_subset):
        layer = QgsProcessingUtils.mapLayerFromString(given, call.context)
    if isinstance(layer, QgsVectorLayer):
        file = None if layer.isSpatial() else file_behind(layer)
        is_subset = is_subset or bool(layer.subsetString()) or is_altered(layer)
    elif layer is None and file is None and isinstance(given, str) and os.path.isfile(given):
        file = Path(given), ""  # The reader takes text with any ending, and names the formats that it does not read.
    if file is not None and not is_subset:
        return TableSource(file, None)
    if not call.has(name):
        raise OreKrigeError(tr("`{}` is empty. Choose a table.").format(name))
    return TableSource(file, call.source(name))


def given_crs(call: Call) -> QgsCoordinateReferenceSystem:
    """The value of the parameter CRS. It is invalid if that is empty."""
    if not call.has("CRS"):
        return QgsCoordinateReferenceSystem()
    crs = real_crs(call.algorithm.parameterAsCrs(call.parameters, "CRS", call.context))
    typed = call.parameters["CRS"]
    if not crs.isValid() and isinstance(typed, str) and typed != "ProjectCrs":
        raise OreKrigeError(tr("CRS '{}' is unknown. Give a code such as EPSG:32719, or leave it empty.").format(typed))
    return crs
