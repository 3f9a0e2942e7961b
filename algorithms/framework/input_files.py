"""Inputs that are given as paths, which QGIS would refuse without a cause or open without a word."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorLayer,
)

from ...core.runtime.log import OreKrigeError
from ...core.tables.foreign_formats import refuse_foreign_format
from ..reading.features import is_null
from ..reading.geopackages import table_meant_by
from ..reading.tables import table_file
from ..translation import tr
from .call import Call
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
    _open_rasters(algorithm, parameters, context)
    # QGIS does not take numpy's numbers for numbers.
    stand_ins = {name: value.item() for name, value in parameters.items() if isinstance(value, np.generic)}
    for definition in algorithm.parameterDefinitions():
        given = parameters.get(definition.name()) if definition.type() in _LAYER_TYPES else None
        for entry in given if isinstance(given, list) else [given]:
            if refusal := _refusal(entry, context):
                return False, f"{definition.description()}: {refusal}"
        takes_table = definition.type() == "source" and definition.dataTypes() == [TABLE]
        if takes_table and (table_file(given) or (isinstance(given, str) and os.path.isfile(given))):
            stand_ins[definition.name()] = QgsVectorLayer("None", "", "memory")
    return check({**parameters, **stand_ins}, context)


def open_paths(call: Call) -> None:
    """Say which table is read of a file that has several. QGIS would take the first without a word."""
    _open_rasters(call.algorithm, call.parameters, call.context)

    def with_table(name: str, entry: Any) -> Any:
        if not isinstance(entry, str) or (meant := table_meant_by(entry)) is None:
            return entry
        table, tables = meant
        message = tr("'{}' holds the tables {}. `{}` is read from '{}'. To choose another, end the path with {}.")
        other = next(other for other in tables if other != table)
        call.log.warn(message.format(entry, ", ".join(tables), name, table, f"|layername={other}"))
        return f"{entry}|layername={table}"

    for definition in call.algorithm.parameterDefinitions():
        name = definition.name()
        if definition.type() in ("source", "layer", "multilayer") and (given := call.parameters.get(name)) is not None:
            named = [with_table(name, one) for one in given] if isinstance(given, list) else with_table(name, given)
            call.change(name, named)


def listed_paths(given: Any, context: QgsProcessingContext) -> list[str]:
    """The files of a parameter. A model may nest lists of them, and a batch joins them with semicolons."""
    if isinstance(given, QgsProperty):
        given = given.value(context.expressionContext())[0]
    if isinstance(given, (list, tuple)):
        return [path for entry in given for path in listed_paths(entry, context)]
    text = "" if is_null(given) else given.source() if isinstance(given, QgsMapLayer) else str(given)
    return [text] if os.path.exists(text) else list(filter(None, map(str.strip, text.split(";"))))


def _open_rasters(
    algorithm: QgsProcessingAlgorithm, parameters: Mapping[str, Any], context: QgsProcessingContext
) -> None:
    """Open the GeoTIFFs among the inputs. QGIS would first try each as a vector file, and log that it cannot."""
    for definition in algorithm.parameterDefinitions():
        given = parameters.get(definition.name()) if definition.type() in ("layer", "multilayer") else None
        for entry in given if isinstance(given, list) else [given]:
            if isinstance(entry, str) and entry.lower().endswith((".tif", ".tiff")):
                QgsProcessingUtils.mapLayerFromString(entry, context, True, QgsProcessingUtils.LayerHint.Raster)


def _refusal(entry: Any, context: QgsProcessingContext) -> str:
    if isinstance(entry, str) and os.path.isfile(entry):
        try:
            refuse_foreign_format(Path(entry))
        except OreKrigeError as error:
            # GDAL reads a few of these formats, such as Surfer's grids.
            if QgsProcessingUtils.mapLayerFromString(entry, context) is None:
                return str(error)
    return ""
