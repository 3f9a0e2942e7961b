"""The parameters that say where to estimate, and what limits that."""

from __future__ import annotations

from typing import Any

from ...reading.limits import LimitSettings
from ...reading.target_input import PointSettings, TargetSettings
from ...translation import tr
from ..call import Call
from .definitions import POLYGONS, advanced_except, field, number, raster_parameter, source, text
from .grid import grid_settings
from .solids import ground_surface_parameter, solid_parameters


def target_parameters() -> list[Any]:
    return advanced_except(
        {"DISCRETISATION"},
        source(
            "TARGETS",
            tr("Target points (instead of a grid)"),
            tr("Estimates at these points instead of on a grid. The results are then in the output 'Points'."),
            optional=True,
        ),
        field(
            "TARGET_Z_FIELD",
            tr("Elevation field of the target points"),
            tr("It is needed only if the target points have no Z."),
            "TARGETS",
        ),
        number(
            "DISCRETISATION",
            tr("Discretisation (points along each block edge)"),
            tr(
                "With 1, the grade is estimated at the centre of each block (point kriging). With 3 or 4, the mean "
                "grade of the whole block is estimated (block kriging)."
            ),
            1,
            minimum=1,
            maximum=12,
            whole=True,
        ),
        text(
            "SCHEDULER",
            tr("Address of a Dask cluster"),
            tr(
                "To compute on several computers, give the address of a Dask scheduler on a network that you trust, "
                "such as tcp://host:8786. Leave it empty to use this computer."
            ),
        ),
    )


def target_settings(call: Call, *, with_secondary_fields: bool) -> TargetSettings:
    return TargetSettings(
        grid=grid_settings(call),
        limits=limit_settings(call),
        points=point_settings(call, "TARGETS", "TARGET_Z_FIELD"),
        discretisation=call.integer("DISCRETISATION"),
        domain_field=call.field("TARGET_DOMAIN_FIELD"),
        domain_raster=call.raster("DOMAIN_RASTER"),
        secondary_fields=call.fields("SECONDARY_FIELDS") if with_secondary_fields else (),
    )


def point_settings(call: Call, name: str, z_name: str) -> PointSettings | None:
    points = call.source(name)
    return None if points is None else PointSettings(points, call.field(z_name), z_name)


def limit_parameters() -> list[Any]:
    return advanced_except(
        {"SOLIDS", "TOPOGRAPHY", "TOPOGRAPHY_SURFACE", "MASK", "REACH"},
        number(
            "REACH",
            tr("Maximum distance from the samples"),
            tr(
                "Only blocks within this distance of a sample are estimated. 0 means no limit. If it is empty, a 3D "
                "model covers the drilled volume: the ground between neighbouring holes, and a margin of about half "
                "their spacing. There is no such automatic limit in 2D, or if you give solids, an extent, a secondary "
                "raster's grid or a search ellipsoid."
            ),
            minimum=0,
        ),
        source(
            "MASK",
            tr("Boundary polygons (mask)"),
            tr("Polygons such as a lease or an ore outline. A block is estimated only if its centre is inside one."),
            POLYGONS,
            optional=True,
        ),
        raster_parameter(
            "TOPOGRAPHY",
            tr("Topography as a raster"),
            tr(
                "A raster of ground elevations. A block is estimated only if its centre is below the ground. If you "
                "give solids or ask for the proportions, a block that is partly below the ground is estimated too."
            ),
        ),
        ground_surface_parameter(),
        *solid_parameters(
            tr(
                "Every block that is at least partly inside a solid is estimated. A method that uses domains takes the "
                "solids as its known domains. If there is no domain field, each sample belongs to the solid that holds "
                "it."
            ),
            optional=True,
        ),
    )


def limit_settings(call: Call) -> LimitSettings:
    return LimitSettings(
        call.source("MASK"),
        call.raster("TOPOGRAPHY"),
        call.number("REACH"),
        call.has("SEARCH"),
        call.source("TOPOGRAPHY_SURFACE"),
    )
