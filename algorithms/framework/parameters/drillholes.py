"""The parameters of drillhole tables and of compositing them."""

from __future__ import annotations

from typing import Any

from ....core.drillholes.composites import Compositing, ShortPieces
from ....core.drillholes.database import ImportOptions
from ....core.drillholes.intervals import Overlaps
from ....core.drillholes.surveys import Dips
from ....core.tables.negatives import Negatives
from ...reading.drillholes import DrillholeSettings
from ...translation import tr
from ..call import Call
from .definitions import TABLE, choice, crs_parameter, field, flag, number, source, text
from .tables import (
    file_parameters,
    given_crs,
    missing_codes,
    missing_values_parameter,
    negatives_parameter,
    table_source,
    text_format,
)

_METRES_PER_DEPTH = (None, 1.0, 0.3048)


def drillhole_parameters() -> list[Any]:
    return [
        source(
            "COLLARS",
            tr("Collars"),
            tr("A table with the hole ID, easting, northing and elevation, or a layer of points."),
            TABLE,
        ),
        source(
            "SURVEYS",
            tr("Surveys"),
            tr(
                "A table with the hole ID, depth, azimuth and dip. A hole with no survey follows the direction in the "
                "collar table, or else it is vertical."
            ),
            TABLE,
            optional=True,
        ),
        source(
            "INTERVALS", tr("Assays"), tr("A table with the hole ID, the depths from and to, and the grades."), TABLE
        ),
        source(
            "LITHOLOGY",
            tr("Lithology"),
            tr(
                "A table with the hole ID, the depths from and to, and a rock type. Each composite gets the rock type "
                "that fills most of its length."
            ),
            TABLE,
            optional=True,
        ),
        field(
            "FIELDS",
            tr("Grade fields"),
            tr("The grades to composite. If it is empty, every column of measurements is used."),
            "INTERVALS",
            several=True,
        ),
        number(
            "LENGTH",
            tr("Composite length"),
            tr(
                "The length along the hole, in the units of the depths. If it is empty, the usual sample length is "
                "used."
            ),
            minimum=0,
        ),
        crs_parameter(
            tr(
                "The coordinate system of the collar table. A collar layer that has its own system is transformed to "
                "this one. Leave it empty for a local grid."
            )
        ),
    ]


def compositing_parameters() -> list[Any]:
    return [
        number(
            "MIN_COVERAGE",
            tr("Minimum assayed fraction of a composite"),
            tr(
                "A composite gets a grade only if at least this fraction of the composite length was assayed. 0 keeps "
                "every assay."
            ),
            0.5,
            minimum=0,
            maximum=1,
        ),
        choice(
            "SHORT_PIECES",
            tr("Composites below that minimum"),
            tr(
                "Join them if narrow veins were sampled in short pieces, so that no metal is lost. A piece that has no "
                "assayed neighbour stays as a short composite."
            ),
            [tr("Leave out"), tr("Join to their neighbour")],
            optional=True,
        ),
        choice(
            "OVERLAPS",
            tr("Samples within a longer sample"),
            tr(
                "A long sample is often assayed again in shorter pieces (re-splits). Choose which assays to use. "
                "Samples that overlap in any other way are averaged."
            ),
            [tr("The re-splits count"), tr("Average"), tr("The longer sample counts")],
            optional=True,
        ),
        choice(
            "UNASSAYED",
            tr("Unassayed core"),
            tr(
                "Choose a zero if core was not assayed because it looked barren. 'Zero' applies to gaps between "
                "samples and to empty grades. 'Zero in the whole hole' also applies above the first sample, below the "
                "last one, and to holes with no sample."
            ),
            [tr("Missing"), tr("Zero"), tr("Zero in the whole hole")],
        ),
        flag(
            "BREAK_AT_CONTACTS",
            tr("Start a new composite at each contact"),
            tr("Starts a new composite wherever the rock type changes, so that no composite mixes two rock types."),
        ),
        number(
            "BENCH_HEIGHT",
            tr("Bench height (for bench composites)"),
            tr("Makes a composite for each horizontal bench of this height, instead of by length along the hole."),
            minimum=0,
        ),
        number(
            "BENCH_ELEVATION",
            tr("Elevation of a bench floor"),
            tr("The elevation of any one bench floor. The other floors follow from it."),
            0,
        ),
    ]


def convention_parameters() -> list[Any]:
    return [
        choice(
            "DIP_CONVENTION",
            tr("Dip of a hole that points down"),
            tr(
                "Automatic assumes that most holes point down. Choose the sign yourself for underground drilling, or "
                "if the table mixes both signs."
            ),
            [tr("Automatic"), tr("A negative dip"), tr("A positive dip"), tr("Either sign: all holes point down")],
        ),
        choice(
            "DEPTH_UNITS",
            tr("Units of depths"),
            tr(
                "The units of the depths along the holes. Elevations are always in the units of the coordinates. With "
                "no coordinate system, those are taken as metres."
            ),
            [tr("Those of the coordinates"), tr("Metres"), tr("Feet")],
        ),
        missing_values_parameter(),
        negatives_parameter(Negatives.AUTOMATIC),
        *file_parameters(),
    ]


def column_name_parameters() -> list[Any]:
    # Names are typed, not picked from a list: QGIS lists the wrong ones for a file with a title above its header.
    help_text = tr("The name of the column. If it is empty, the column is found by its usual names.")
    return [text(name, title, help_text) for name, title in _column_titles().items()]


def drillhole_settings(call: Call) -> DrillholeSettings:
    return DrillholeSettings(
        collars=table_source(call, "COLLARS"),
        surveys=table_source(call, "SURVEYS") if call.has("SURVEYS") else None,
        assays=table_source(call, "INTERVALS"),
        lithology=table_source(call, "LITHOLOGY") if call.has("LITHOLOGY") else None,
        text_format=text_format(call),
        crs=given_crs(call),
        options=ImportOptions(
            columns={name.lower(): call.field(name) for name in _column_titles()},
            grades=list(dict.fromkeys(call.fields("FIELDS"))),
            dips=Dips(call.choice("DIP_CONVENTION")),
            missing_codes=missing_codes(call),
            negatives=Negatives(call.choice("NEGATIVES")),
            unassayed_as_zero=call.choice("UNASSAYED") > 0,
            whole_holes=call.choice("UNASSAYED") == 2,
            overlaps=Overlaps(call.choice("OVERLAPS")),
        ),
        metres_per_depth=_METRES_PER_DEPTH[call.choice("DEPTH_UNITS")],
    )


def compositing_settings(call: Call) -> Compositing:
    return Compositing(
        length=call.number("LENGTH"),
        min_coverage=call.number("MIN_COVERAGE") or 0.0,
        break_at_contacts=call.flag("BREAK_AT_CONTACTS"),
        bench_height=call.number("BENCH_HEIGHT"),
        bench_elevation=call.number("BENCH_ELEVATION") or 0.0,
        short_pieces=ShortPieces(call.choice("SHORT_PIECES")),
    )


def _column_titles() -> dict[str, str]:
    return {
        "COLLAR_HOLE_FIELD": tr("Collars: hole ID"),
        "X_FIELD": tr("Collars: easting"),
        "Y_FIELD": tr("Collars: northing"),
        "Z_FIELD": tr("Collars: elevation"),
        "COLLAR_AZIMUTH_FIELD": tr("Collars: azimuth"),
        "COLLAR_DIP_FIELD": tr("Collars: dip"),
        "SURVEY_HOLE_FIELD": tr("Surveys: hole ID"),
        "DEPTH_FIELD": tr("Surveys: depth"),
        "AZIMUTH_FIELD": tr("Surveys: azimuth"),
        "DIP_FIELD": tr("Surveys: dip"),
        "INTERVAL_HOLE_FIELD": tr("Assays: hole ID"),
        "FROM_FIELD": tr("Assays: from"),
        "TO_FIELD": tr("Assays: to"),
        "LITHOLOGY_HOLE_FIELD": tr("Lithology: hole ID"),
        "LITHOLOGY_FROM_FIELD": tr("Lithology: from"),
        "LITHOLOGY_TO_FIELD": tr("Lithology: to"),
        "CATEGORY_FIELD": tr("Lithology or assays: rock type"),
        "COLLAR_DEPTH_FIELD": tr("Collars: final depth"),
    }
