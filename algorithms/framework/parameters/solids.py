"""The parameters that give a layer of solids."""

from __future__ import annotations

from typing import Any

from ....core.geology.sites import SolidUse
from ...reading.solids import SolidSettings
from ...translation import tr
from ..call import Call
from .definitions import POLYGONS, field, source


def solid_parameters(help_text: str, *, optional: bool) -> list[Any]:
    """The parameters SOLIDS and SOLID_FIELD."""
    shared = tr(
        "Closed wireframes, such as those from 'Import wireframes'. Where two overlap, the first in the layer is used."
    )
    return [
        source(
            "SOLIDS", tr("Solids (closed wireframes)"), f"{shared} {help_text}".strip(), POLYGONS, optional=optional
        ),
        field(
            "SOLID_FIELD",
            tr("Name field of the solids"),
            tr(
                "Features with the same name form one solid. If it is empty, the field 'name' is used if the layer has "
                "it."
            ),
            "SOLIDS",
        ),
    ]


def ground_surface_parameter() -> Any:
    help_text = tr("The ground as a triangulated surface, from 'Import wireframes'. Use it instead of a raster.")
    return source("TOPOGRAPHY_SURFACE", tr("Topography as a wireframe"), help_text, POLYGONS, optional=True)


def solid_settings(call: Call) -> SolidSettings | None:
    solids = call.source("SOLIDS")
    return None if solids is None else SolidSettings(solids, call.field("SOLID_FIELD"))


def solid_use(call: Call) -> SolidUse:
    """What the run uses its solids for. They give no domains if those are grade classes, or are given otherwise."""
    if not call.has("SOLIDS") or (call.has("CUTOFFS") and call.algorithm.CUTOFFS_MAKE_DOMAINS):
        return SolidUse.LIMIT
    use: SolidUse = call.algorithm.SOLID_USE
    are_given_otherwise = call.has("DOMAIN_RASTER") or call.has("TARGET_DOMAIN_FIELD")
    return SolidUse.CATEGORIES if use is SolidUse.DOMAINS and are_given_otherwise else use


def solids_are_domains(call: Call) -> bool:
    return solid_use(call) is SolidUse.DOMAINS
