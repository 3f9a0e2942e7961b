"""Short ways to define parameters. Each takes its help text, so that none goes without."""

from __future__ import annotations

from collections.abc import Container, Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...translation import tr

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLE = QgsProcessing.SourceType.TypeVector


def explained(parameter: Any, help_text: str) -> Any:
    parameter.setHelp(help_text)
    return parameter


def advanced(*parameters: Any) -> list[Any]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return list(parameters)


def advanced_except(plain: Container[str], *parameters: Any) -> list[Any]:
    """Mark the parameters as advanced, except those that are named in `plain`."""
    advanced(*(parameter for parameter in parameters if parameter.name() not in plain))
    return list(parameters)


def made_optional(parameter: Any) -> Any:
    """Mark a parameter with a default as optional, so that adding it leaves saved Processing models valid."""
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional)
    return parameter


def source(name: str, title: str, help_text: str, kind: Any = POINTS, *, optional: bool = False) -> Any:
    return explained(QgsProcessingParameterFeatureSource(name, title, [kind], optional=optional), help_text)


def field(
    name: str, title: str, help_text: str, parent: str = "INPUT", *, optional: bool = True, several: bool = False
) -> Any:
    """A field of a layer. Any type is offered, since numbers often arrive as text."""
    return explained(
        QgsProcessingParameterField(
            name, title, parentLayerParameterName=parent, allowMultiple=several, optional=optional
        ),
        help_text,
    )


def number(
    name: str,
    title: str,
    help_text: str,
    default: float | None = None,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    whole: bool = False,
) -> Any:
    """A number, which is optional if it has no default."""
    kinds = QgsProcessingParameterNumber.Type
    parameter = QgsProcessingParameterNumber(
        name, title, kinds.Integer if whole else kinds.Double, default, optional=default is None
    )
    if minimum is not None:
        parameter.setMinimum(minimum)
    if maximum is not None:
        parameter.setMaximum(maximum)
    return explained(parameter, help_text)


def text(name: str, title: str, help_text: str, default: str | None = None, *, optional: bool = True) -> Any:
    return explained(QgsProcessingParameterString(name, title, default, optional=optional), help_text)


def flag(name: str, title: str, help_text: str, default: bool = False) -> Any:
    return explained(QgsProcessingParameterBoolean(name, title, default), help_text)


def choice(
    name: str, title: str, help_text: str, options: Sequence[str], default: int = 0, *, optional: bool = False
) -> Any:
    """A list of options. Saved Processing models store an option's position, so add new ones at the end.

    A choice that is added to a released algorithm must be optional, or QGIS calls the saved models invalid.
    """
    parameter = QgsProcessingParameterEnum(name, title, list(options), defaultValue=default, optional=optional)
    return explained(parameter, help_text)


def vector_output(name: str, title: str, help_text: str, kind: Any = POINTS, *, by_default: bool = True) -> Any:
    return explained(
        QgsProcessingParameterFeatureSink(name, title, kind, optional=True, createByDefault=by_default), help_text
    )


def raster_output(name: str, title: str, help_text: str, *, by_default: bool = True) -> Any:
    return explained(
        QgsProcessingParameterRasterDestination(name, title, optional=True, createByDefault=by_default), help_text
    )


def file_output(name: str, title: str, help_text: str, file_filter: str, *, by_default: bool = True) -> Any:
    return explained(
        QgsProcessingParameterFileDestination(name, title, file_filter, optional=True, createByDefault=by_default),
        help_text,
    )


def report_output(title: str, *, by_default: bool = True) -> Any:
    """The HTML report, which the Results Viewer lists under `title`."""
    return file_output(
        "OUTPUT_REPORT",
        title,
        tr("One HTML file with the figures and charts. It opens without the internet, and it can be printed."),
        tr("HTML files (*.html)"),
        by_default=by_default,
    )


def raster_parameter(name: str, title: str, help_text: str) -> Any:
    """An optional raster input."""
    return explained(QgsProcessingParameterRasterLayer(name, title, optional=True), help_text)


def crs_parameter(help_text: str) -> Any:
    return explained(QgsProcessingParameterCrs("CRS", tr("Coordinate system"), optional=True), help_text)
