"""A layer that the user asked for, as the writers see it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureSink, QgsFields, QgsProcessingContext

from ...core.runtime.log import Log
from ...core.runtime.settings import RunSettings
from .locations import Location
from .staging import Staging


@dataclass(frozen=True)
class Output:
    """A layer to write. Nothing is created, or queued for loading, until `claim_file` or `open_sink` is called."""

    label: str
    """The name of the output in messages."""
    default_name: str
    """The layer's name if neither the user nor a writer gives one."""
    title: str
    """The name that a writer gives the layer, as in 'cu, ordinary kriging, variance'."""
    variable: str
    """The field that the run works on, if there is one."""
    settings: RunSettings
    """The settings of the run, which a block model records."""
    location: Location
    claim_file: Callable[[], str]
    """Gives the source of the finished file or table."""
    open_sink: Callable[[QgsFields, Any, QgsCoordinateReferenceSystem, Any], tuple[QgsFeatureSink, str]]
    """Opens an output that is not staged.

    It takes fields, geometry type, CRS and flags, and gives sink and location.
    """
    set_result: Callable[[str, Path | None], None]
    """Tells the caller where the layer will be found, and in which staged file it is until then."""
    staging: Staging
    context: QgsProcessingContext
    log: Log
