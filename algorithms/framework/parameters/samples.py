"""The parameters that say where the samples are and how to read them."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers

from ...reading.raster_input import open_raster
from ...reading.samples import SampleSettings
from ...translation import tr
from ..call import Call
from .definitions import advanced, advanced_except, choice, explained, field, flag, number, source
from .tables import missing_codes, missing_values_parameter

_IMPLY_3D = ("Z_FIELD", "CELL_HEIGHT", "TARGET_Z_FIELD", "Z_MIN", "Z_MAX", "SOLIDS", "TOPOGRAPHY_SURFACE")


def sample_parameters(*, field_optional: bool = False) -> list[Any]:
    """The parameters INPUT and FIELD."""
    return [
        source(
            "INPUT", tr("Samples"), tr("A layer of points: surface samples, or drillhole composites of equal length.")
        ),
        field(
            "FIELD",
            tr("Grade field"),
            tr("The field that holds the grade. Numbers that are stored as text, such as <0.01 or 1,5, are read too."),
            optional=field_optional,
        ),
    ]


def location_parameters() -> list[Any]:
    """The parameters Z_FIELD, HOLE_FIELD, DIMENSIONS and MISSING_VALUES."""
    return advanced_except(
        {"HOLE_FIELD"},
        field(
            "Z_FIELD",
            tr("Elevation field"),
            tr(
                "The field that holds each sample's elevation. Choosing one makes the run 3D. Leave it empty to use "
                "the Z of the points."
            ),
        ),
        field(
            "HOLE_FIELD",
            tr("Drillhole field"),
            tr(
                "The field that holds the name of the hole. It is needed to limit the samples per hole, and to "
                "validate by leaving out whole holes."
            ),
        ),
        choice(
            "DIMENSIONS",
            tr("2D or 3D"),
            tr(
                "Automatic chooses 3D if you give an elevation field or a block height, or if the points have Z and "
                "lie along holes. It chooses 2D for surface samples, even if they have an elevation."
            ),
            [tr("Automatic"), tr("2D"), tr("3D")],
        ),
        missing_values_parameter(),
    )


def weight_parameters() -> list[Any]:
    """The parameters WEIGHT_FIELD, DECLUSTER and CAP."""
    return advanced_except(
        {"CAP"},
        field(
            "WEIGHT_FIELD",
            tr("Field of declustering weights"),
            tr("Your own weights for means, histograms and correlations. They are used instead of cell declustering."),
        ),
        flag(
            "DECLUSTER",
            tr("Decluster the samples"),
            tr(
                "Gives less weight to closely spaced samples in means and histograms. Keep it on, because infill holes "
                "are usually drilled in rich ground."
            ),
            True,
        ),
        number(
            "CAP",
            tr("Top cut"),
            tr(
                "Grades above this value are cut to it, so that a few very high samples do not add too much metal. "
                "Leave it empty for no top cut."
            ),
        ),
    )


def secondary_parameter(help_text: str) -> Any:
    rasters = QgsProcessing.SourceType.TypeRaster
    return explained(
        QgsProcessingParameterMultipleLayers("SECONDARY", tr("Rasters of secondary variables"), rasters, optional=True),
        help_text,
    )


def secondary_fields_parameter(help_text: str, *, optional: bool = True) -> Any:
    return field("SECONDARY_FIELDS", tr("Fields of secondary variables"), help_text, optional=optional, several=True)


def dense_secondary_parameters() -> list[Any]:
    everywhere = tr(
        "Variables that are known everywhere and follow the grade, such as the sulphide factor. A 2D map is used at "
        "every depth. A block model from OreKrige is read bench by bench."
    )
    instead = tr(
        "Use these instead of rasters if you estimate at target points. The target points must have fields with the "
        "same names."
    )
    return [secondary_parameter(everywhere), *advanced(secondary_fields_parameter(instead))]


def model_sample_parameters(help_text: str, *, optional: bool) -> list[Any]:
    """The parameters SAMPLES and SAMPLE_FIELD, and then the advanced ones."""
    weighting = advanced(*weight_parameters())
    weighting[0].setParentLayerParameterName("SAMPLES")
    weighting[-1].setDescription(tr("Top cut of the samples"))
    return [
        source("SAMPLES", tr("Samples"), help_text, optional=optional),
        field(
            "SAMPLE_FIELD",
            tr("Grade field of the samples"),
            tr(
                "It must have the same units as the block model. If it is empty, the field that the model was "
                "estimated from is used."
            ),
            "SAMPLES",
        ),
        *advanced(samples_elevation_parameter()),
        *weighting,
    ]


def samples_elevation_parameter() -> Any:
    """The parameter Z_FIELD, for an algorithm whose samples are in SAMPLES."""
    hint = tr("It is needed only if the sample points have no Z.")
    return field("Z_FIELD", tr("Elevation field of the samples"), hint, "SAMPLES")


def sample_settings(call: Call) -> SampleSettings:
    """The settings of the samples in INPUT, from whichever of the shared parameters the algorithm has."""
    return _settings(call, "INPUT", "FIELD", "DOMAIN_FIELD")


def model_sample_settings(call: Call) -> SampleSettings:
    """The settings of the samples in SAMPLES, for an algorithm whose INPUT is a block model."""
    return _settings(call, "SAMPLES", "SAMPLE_FIELD", "SAMPLE_DOMAIN_FIELD")


def chosen_dimensions(call: Call) -> int | None:
    """The number of dimensions that the parameters imply, or None if only the points can tell."""
    template = open_raster(call.raster("GRID_FROM"))
    is_3d = any(map(call.has, _IMPLY_3D)) or (template is not None and template.grid.dimensions == 3)
    return (None, 2, 3)[call.choice("DIMENSIONS")] or (3 if is_3d else None)


def _settings(call: Call, layer_name: str, grade_name: str, domain_name: str) -> SampleSettings:
    return SampleSettings(
        source=call.required_source(layer_name),
        grade_field=call.field(grade_name),
        z_field=call.field("Z_FIELD"),
        hole_field=call.field("HOLE_FIELD"),
        weight_field=call.field("WEIGHT_FIELD"),
        domain_field=call.field(domain_name),
        unlogged_is_domain=call.choice("UNLOGGED") == 1,
        secondary_fields=call.fields("SECONDARY_FIELDS"),
        secondary_rasters=call.layers("SECONDARY", only_rasters=True),
        dimensions=chosen_dimensions(call),
        missing_codes=missing_codes(call),
        cap=call.number("CAP"),
        decluster=call.flag("DECLUSTER"),
    )
