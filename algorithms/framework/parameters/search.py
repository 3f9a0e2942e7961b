"""The parameters of the search, and the other arguments that every estimator of the core takes."""

from __future__ import annotations

from typing import Any

from ....core.engine.search import Search, parse_passes
from ....core.models.ellipsoid import Ellipsoid
from ....core.runtime.log import OreKrigeError
from ...translation import tr
from ..call import Call
from .definitions import advanced_except, flag, made_optional, number, text


def search_parameters() -> list[Any]:
    def count(name: str, title: str, help_text: str, default: int, minimum: int = 0) -> Any:
        return number(name, title, help_text, default, minimum=minimum, whole=True)

    return advanced_except(
        {"SEARCH", "PASSES", "MIN_SAMPLES", "MAX_SAMPLES", "MAX_PER_HOLE"},
        count(
            "MAX_SAMPLES",
            tr("Maximum samples"),
            tr(
                "The largest number of samples, of each variable, that one estimate uses. The nearest are taken. 0 "
                "uses all the samples."
            ),
            32,
        ),
        count(
            "MIN_SAMPLES",
            tr("Minimum samples"),
            tr("A block is not estimated if the search finds fewer samples than this."),
            1,
            1,
        ),
        text(
            "SEARCH",
            tr("Search ellipsoid"),
            tr(
                "Only samples inside this ellipsoid are used. As text it is the radii, a semicolon, and then azimuth, "
                "dip and rake: 300, 150, 40; 35, -25, 0. An ellipse in 2D is 300, 150; 35, and a sphere is 200. If it "
                "is empty, the search has no distance limit and has the shape of the variogram model."
            ),
        ),
        count(
            "MAX_PER_HOLE",
            tr("Maximum samples per hole"),
            tr("Makes each estimate use several holes. It needs the drillhole field. 0 means no limit."),
            0,
        ),
        count(
            "MAX_PER_SECTOR",
            tr("Maximum samples per quadrant or octant"),
            tr(
                "Makes each estimate use samples from several sides: quadrants in 2D, and octants in 3D. 0 means no "
                "limit."
            ),
            0,
        ),
        text(
            "PASSES",
            tr("Search passes"),
            tr(
                "Factors for the size of the search ellipsoid, such as 1, 2, 4. Each is tried in turn, until one finds "
                "enough samples and holes. To give a pass its own minimum of samples, write it after a colon: 1:8, "
                "2:4, 4:1."
            ),
        ),
        made_optional(
            count(
                "MIN_HOLES",
                tr("Minimum holes"),
                tr("A search pass fails if its samples come from fewer holes than this."),
                1,
                1,
            )
        ),
        number(
            "RESTRICT_ABOVE",
            tr("High-grade restriction: grade"),
            tr(
                "For blocks beyond the distance of the restriction, grades above this value are cut to it. Nearer "
                "blocks use the full grade."
            ),
        ),
        number(
            "RESTRICT_DISTANCE",
            tr("High-grade restriction: distance"),
            tr(
                "A high grade is used in full up to this distance. It is measured in a straight line from the sample "
                "to the centre of the block."
            ),
            minimum=0,
        ),
        flag(
            "ALLOW_NEGATIVE",
            tr("Allow negative estimates"),
            tr(
                "If this is off, a negative estimate of a grade is replaced by the lowest sample grade. The log counts "
                "these blocks."
            ),
        ),
    )


def estimator_arguments(call: Call) -> dict[str, Any]:
    """The arguments that every estimator of the core takes."""
    try:
        ellipsoid = Ellipsoid.parse(call.text("SEARCH")) if call.text("SEARCH") else None
    except OreKrigeError as error:
        raise OreKrigeError(f"SEARCH: {error}") from None
    search = Search(
        max_samples=call.integer("MAX_SAMPLES"),
        min_samples=call.integer("MIN_SAMPLES"),
        ellipsoid=ellipsoid,
        max_per_hole=call.integer("MAX_PER_HOLE"),
        max_per_sector=call.integer("MAX_PER_SECTOR"),
        passes=parse_passes(call.text("PASSES")),
        min_holes=call.integer("MIN_HOLES"),
        restrict_above=call.number("RESTRICT_ABOVE"),
        restrict_distance=call.number("RESTRICT_DISTANCE"),
    )
    return {
        "model": call.text("MODEL") or None,
        "search": search,
        "cap": call.number("CAP"),
        "decluster": call.flag("DECLUSTER"),
        "allow_negative": call.flag("ALLOW_NEGATIVE"),
        "quality": call.has("OUTPUT_QUALITY"),
        "standard_error": any(map(call.has, ("OUTPUT_STANDARD_ERROR", "OUTPUT_POINTS", "OUTPUT_VALIDATION"))),
    }
