"""The parameters of domains and of cutoffs."""

from __future__ import annotations

from typing import Any

from ....core.engine.search import Search
from ....core.estimators.domain_settings import DomainSettings
from ...reading.domain_table import read_domain_table
from ...translation import tr
from ..call import Call
from .definitions import TABLE, advanced, choice, field, raster_parameter, source, text
from .solids import solids_are_domains
from .tables import table_source


def domain_field_parameter(help_text: str, *, optional: bool = True) -> Any:
    return field("DOMAIN_FIELD", tr("Domain field"), help_text, optional=optional)


def unlogged_parameter() -> Any:
    return choice(
        "UNLOGGED",
        tr("Samples with no domain"),
        tr(
            "If only the mineralised units were logged, make these samples a domain: they are the waste. That domain "
            "then also holds the target points and check samples that have no domain, and the empty cells of a raster "
            "of known domains."
        ),
        [tr("Leave them out"), tr("Make them a domain")],
        optional=True,
    )


def cutoffs_parameter(help_text: str, *, optional: bool = True) -> Any:
    return text(
        "CUTOFFS",
        tr("Cutoffs"),
        help_text + " " + tr("Write them as 0.2, 0.5 or, with decimal commas, as 0,2; 0,5."),
        optional=optional,
    )


def domain_parameters() -> list[Any]:
    return [
        domain_field_parameter(
            tr(
                "The logged rock type or another category, as text or as codes. The domains come from this field, from "
                "cutoffs or from solids."
            )
        ),
        unlogged_parameter(),
        cutoffs_parameter(
            tr("The grades that separate the domains. A grade that equals a cutoff belongs to the higher domain.")
        ),
    ]


def known_domain_parameters() -> list[Any]:
    return advanced(
        raster_parameter(
            "DOMAIN_RASTER",
            tr("Raster of known domains"),
            tr(
                "A geological map or block model that has the same codes as the domain field, or a domain raster from "
                "OreKrige."
            ),
        ),
        field(
            "TARGET_DOMAIN_FIELD",
            tr("Domain field of the target points"),
            tr("The field that holds the known domain of each target point."),
            "TARGETS",
        ),
    )


def domain_settings_parameter() -> Any:
    return source(
        "DOMAIN_SETTINGS",
        tr("Settings by domain"),
        tr(
            "A table with a row for each known domain that needs its own settings. It has the column domain, and any "
            "of these columns: model, azimuth, dip, rake, cap (the top cut), search, passes, max_samples, min_samples, "
            "max_per_hole, max_per_sector, min_holes, restrict_above and restrict_distance."
        ),
        TABLE,
        optional=True,
    )


def domain_settings(call: Call, search: Search) -> dict[str, DomainSettings] | None:
    if not call.has("DOMAIN_SETTINGS"):
        return None
    return read_domain_table(table_source(call, "DOMAIN_SETTINGS"), search, call.text("MODEL"), call.log)


def domains_are_known(call: Call) -> bool:
    """Whether each target's domain is given and need not be estimated."""
    are_given = call.has("TARGET_DOMAIN_FIELD") or call.has("DOMAIN_RASTER") or solids_are_domains(call)
    return are_given or call.flag("DOMAINS_KNOWN")
