"""Checking inputs that are given as paths, before QGIS refuses them without a cause."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingUtils, QgsVectorLayer

from ...core.runtime.errors import OreKrigeError
from ...core.tables.foreign_formats import refuse_foreign_format
from ..reading.tables import table_file
from .parameters.definitions import TABLE

_LAYER_TYPES = ("source", "vector", "raster", "layer", "multilayer")


def check_with_files(
    check: Callable[[dict[str, Any], QgsProcessingContext], Any],
    algorithm: QgsProcessingAlgorithm,
    parameters: Mapping[str, Any],
    context: QgsProcessingContext,
) -> Any:
    """QGIS's own `check` of the parameters, with two changes.

    A file that neither QGIS nor OreKrige reads is refused with the name of its format. Any other file passes as a
    table, since the table reader takes files that QGIS cannot open, such as UTF-16 text.
    """
    stand_ins = {}
    for definition in algorithm.parameterDefinitions():
        given = parameters.get(definition.name()) if definition.type() in _LAYER_TYPES else None
        for entry in given if isinstance(given, list) else [given]:
            if refusal := _refusal(entry, context):
                return False, f"{definition.description()}: {refusal}"
        takes_table = definition.type() == "source" and definition.dataTypes() == [TABLE]
        if takes_table and (table_file(given) or (isinstance(given, str) and os.path.isfile(given))):
            stand_ins[definition.name()] = QgsVectorLayer("None", "", "memory")
    return check({**parameters, **stand_ins}, context)


def _refusal(entry: Any, context: QgsProcessingContext) -> str:
    if isinstance(entry, str) and os.path.isfile(entry):
        try:
            refuse_foreign_format(Path(entry))
        except OreKrigeError as error:
            # GDAL reads a few of these formats, such as Surfer's grids.
            if QgsProcessingUtils.mapLayerFromString(entry, context) is None:
                return str(error)
    return ""
