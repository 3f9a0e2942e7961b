"""The parameters of the layers that are drawn with a block model."""

from __future__ import annotations

from typing import Any

from ...sections.holes import HoleSettings
from ...sections.layers import SceneSettings
from ...translation import tr
from ..call import Call
from .definitions import LINES, POLYGONS, advanced, field, raster_parameter, source
from .samples import samples_elevation_parameter
from .solids import ground_surface_parameter, solid_settings
from .tables import missing_codes
from .widgets import suggested


def scene_parameters() -> list[Any]:
    return [
        suggested(source("SAMPLES", tr("Samples"), tr("Points in 3D, such as composites."), optional=True)),
        field(
            "SAMPLE_FIELD",
            tr("Grade field of the samples"),
            tr("A grade or a rock type. If it is empty, the field that the model was estimated from is used."),
            "SAMPLES",
        ),
        suggested(
            source(
                "TRACES",
                tr("Hole traces"),
                tr(
                    "3D lines from 'Composite drillholes'. Without them a hole is drawn from its first sample to its "
                    "last."
                ),
                LINES,
                optional=True,
            )
        ),
        source(
            "SOLIDS",
            tr("Solids and other wireframes"),
            tr("Their outlines are drawn. They may be open, such as a fault or a pit."),
            POLYGONS,
            optional=True,
        ),
        raster_parameter("TOPOGRAPHY", tr("Topography as a raster"), tr("A raster of ground elevations.")),
        ground_surface_parameter(),
        source(
            "INVERSION",
            tr("Inversion"),
            tr(
                "Cells from 'Import inversion'. They are drawn behind the holes, and the blocks are then only "
                "outlined. Unless you place the sections yourself, there is one along each survey line."
            ),
            optional=True,
        ),
        field(
            "INVERSION_FIELD",
            tr("Property of the inversion"),
            tr("Such as resistivity, chargeability or sf. If it is empty, the first that has values is drawn."),
            "INVERSION",
        ),
        *advanced(
            field("HOLE_FIELD", tr("Drillhole field"), tr("If it is empty, it is found by its name."), "SAMPLES"),
            samples_elevation_parameter(),
            field(
                "SOLID_FIELD",
                tr("Name field of the solids"),
                tr("If it is empty, the field 'name' is used if the layer has it."),
                "SOLIDS",
            ),
        ),
    ]


def scene_settings(call: Call) -> SceneSettings:
    samples = call.source("SAMPLES")
    value_field, hole_field, z_field = map(call.field, ("SAMPLE_FIELD", "HOLE_FIELD", "Z_FIELD"))
    return SceneSettings(
        None if samples is None else HoleSettings(samples, value_field, hole_field, z_field, missing_codes(call)),
        call.source("TRACES"),
        solid_settings(call),
        call.raster("TOPOGRAPHY"),
        call.source("TOPOGRAPHY_SURFACE"),
        call.source("INVERSION"),
        call.field("INVERSION_FIELD"),
    )
