"""The parameters of tables, and those that say which of their numbers are not measurements."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ....core.runtime.log import OreKrigeError
from ....core.tables.negatives import MISSING_CODES, Negatives
from ....core.tables.numbers import parse_number_list
from ...reading.crs import real_crs
from ...reading.tables import TableSource, TextFormat, file_behind, is_altered, table_file
from ...translation import tr
from ..call import Call
from .definitions import choice, text


def missing_values_parameter() -> Any:
    return text(
        "MISSING_VALUES",
        tr("Codes for a missing value"),
        tr(
            "Numbers that mean 'not measured', such as -1, 9999. They apply to every column of values. If it is empty, "
            "-99, -999, -5555 and similar codes are read as missing, but only in a column that has no other negative "
            "values. Type none to read every number as a measurement."
        ),
    )


def missing_codes(call: Call) -> Sequence[float]:
    """The codes for `read_numbers`. Do not copy them: it tells the usual codes from a typed list by identity."""
    typed = call.text("MISSING_VALUES")
    if not typed:
        return MISSING_CODES
    return () if typed.lower() == "none" else parse_number_list(typed, "`missing_values`")


def negatives_parameter(default: Negatives) -> Any:
    return choice(
        "NEGATIVES",
        tr("Negative values"),
        tr(
            "Laboratories often write -0.01 for 'below a detection limit of 0.01'. This can be read as half the limit, "
            "0.005. Automatic does that, unless a column has so many different negative values that they must be real."
        ),
        [tr("Automatic"), tr("Below detection: half their size"), tr("Missing"), tr("Keep as they are")],
        int(default),
    )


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
