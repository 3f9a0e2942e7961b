"""Statistics and top cuts of the grades, to look at before estimating them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString

from ...core.preparation.declustering import weights_of
from ...core.preparation.grade_profiles import Categories, GradeProfile, profile_grade
from ...core.preparation.merging import keep
from ...core.preparation.raw_assays import Balance, CompositeFields, RawAssays, tell_balances
from ...core.runtime.log import Log, OreKrigeError
from ...core.samples import UNKNOWN
from ...core.tables.negatives import Negatives
from ...core.tables.numbers import read_labels
from ...core.tables.table import Table
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import (
    TABLE,
    advanced,
    field,
    made_optional,
    report_output,
    source,
    text,
    vector_output,
)
from ..framework.parameters.domains import domain_field_parameter
from ..framework.parameters.drillholes import column_name_parameters
from ..framework.parameters.samples import (
    location_parameters,
    sample_parameters,
    sample_settings,
    secondary_fields_parameter,
    secondary_parameter,
    weight_parameters,
)
from ..framework.parameters.tables import file_parameters, negatives_parameter, table_source, text_format
from ..pages import description as shown
from ..pages import top_cuts as shown_cuts
from ..pages.inputs import show_inputs, weighting_title
from ..pages.page import open_page
from ..reading.crs import length_unit
from ..reading.samples import SampleLayer, read_samples
from ..reading.tables import read_table
from ..translation import tr
from ..writing.vector_output import write_table

_MOST_CATEGORIES = 500
_ASSAY_COLUMNS = ("INTERVAL_HOLE_FIELD", "FROM_FIELD", "TO_FIELD")


class Describe(Algorithm):
    ID = "describe"

    def displayName(self) -> str:
        return tr("Describe samples")

    def shortHelpString(self) -> str:
        return tr(
            "Gives a first look at one or more grades: raw and declustered statistics, a histogram, a log-probability "
            "plot and trends. For each grade and domain it proposes a top cut where one is needed, and gives the metal "
            "that it removes.\n\nAdd the assay table to check that compositing kept the metal. Add category fields to "
            "see which best explains the grade. Add secondary variables to see how closely they follow the grade."
        )

    def define(self) -> list[Any]:
        assay_negatives = negatives_parameter(Negatives.AUTOMATIC)
        assay_negatives.setDescription(tr("Negative values in the assays"))
        return [
            *sample_parameters(),
            field(
                "OTHER_FIELDS",
                tr("Other grade fields"),
                tr("More grades to describe in the same way. A top cut that you give applies only to the first grade."),
                several=True,
            ),
            *location_parameters(),
            *weight_parameters(),
            domain_field_parameter(
                tr("A logged category, such as the rock type. Each category gets its own statistics and top cut.")
            ),
            source(
                "INTERVALS",
                tr("Assays"),
                tr(
                    "The table that the composites were made from: the hole ID, the depths from and to, and the same "
                    "grade fields. Its statistics are shown beside those of the composites."
                ),
                TABLE,
                optional=True,
            ),
            field(
                "CATEGORY_FIELDS",
                tr("Other category fields"),
                tr(
                    "Other categories, such as alteration or weathering. The fields are ranked by how much of the "
                    "variance of the grade they explain."
                ),
                several=True,
            ),
            secondary_parameter(tr("Maps or block models to correlate with the grade.")),
            *advanced(
                secondary_fields_parameter(tr("Other assays or measurements to correlate with the grade.")),
                text(
                    "CAPS",
                    tr("Top cuts to compare"),
                    tr("A list of grades, such as 2, 3, 5. If it is empty, percentiles from 90 to 99.9 are compared."),
                ),
                *(parameter for parameter in column_name_parameters() if parameter.name() in _ASSAY_COLUMNS),
                *map(made_optional, (assay_negatives, *file_parameters())),
            ),
            vector_output(
                "OUTPUT",
                tr("Statistics"),
                tr("The raw and the declustered statistics of each grade, for all the samples and for each category."),
                TABLE,
            ),
            vector_output(
                "OUTPUT_TOP_CUTS",
                tr("Top cuts"),
                tr("The top cut of each grade and domain, with its reason and the samples, holes and metal it cuts."),
                TABLE,
            ),
            vector_output(
                "OUTPUT_ASSAYS",
                tr("Assays and composites"),
                tr("The statistics of the assays and of the composites, weighted by length. It needs the assay table."),
                TABLE,
                by_default=False,
            ),
            report_output(tr("Sample statistics report")),
            QgsProcessingOutputNumber("MEAN", tr("Raw mean")),
            QgsProcessingOutputNumber("DECLUSTERED_MEAN", tr("Declustered mean")),
            QgsProcessingOutputNumber("TOP_CUT", tr("Top cut proposed for the first grade, if there are no domains")),
            QgsProcessingOutputString("BEST_CATEGORY", tr("Category field that best explains the grade")),
        ]

    def execute(self, call: Call) -> None:
        settings = sample_settings(call)
        names = list(dict.fromkeys([settings.grade_field, *call.fields("OTHER_FIELDS")]))
        fields = list(dict.fromkeys(filter(None, [settings.domain_field, *call.fields("CATEGORY_FIELDS")])))
        if call.has("OUTPUT_ASSAYS") and not call.has("INTERVALS"):
            call.log.info(tr("`output_assays` is not written, because `intervals` is empty."))
        outputs = [call.output(name) for name in ("OUTPUT", "OUTPUT_TOP_CUTS")]
        assay_output, report = call.output("OUTPUT_ASSAYS") if call.has("INTERVALS") else None, call.report()

        placing = CompositeFields.among(settings.source.features.fields().names(), names, settings.hole_field)
        wanted = placing.names if call.has("INTERVALS") else filter(None, [placing.hole])
        layer = read_samples(settings, call.log, call.context, [*names[1:], *fields, *wanted])
        table = Table(settings.source.label, {key: cells[layer.rows] for key, cells in layer.features.columns.items()})
        values = {names[0]: layer.samples.values}
        for name in names[1:]:
            values[name] = layer.features.numbers(name, settings.missing_codes, call.log)[layer.rows]
        categories = _categories(layer, table, fields, call.log)

        call.stage(tr("Calculating the statistics"))
        grades = _grades(call, layer, values, categories, _hole_names(table, placing.hole))
        balances = _balances(call, layer, table, placing, values, categories) if call.has("INTERVALS") else {}
        first, weighting = grades[0], weighting_title(settings)
        proposed = None if settings.domain_field in categories else first.domains[0].advice.proposed
        call.results.update(
            MEAN=first.overall["raw"].mean,
            DECLUSTERED_MEAN=first.overall["weighted"].mean,
            TOP_CUT=None if proposed is None else proposed.cap,
            BEST_CATEGORY=first.groupings[0].field if first.groupings and first.groupings[0].explained > 0 else None,
        )
        cuts = {grade.samples.name: grade.domains for grade in grades}
        for grade in grades:
            shown.echo_grade(grade, weighting, call.echo)
        write_table(outputs[0], shown.statistics_table(grades))
        write_table(outputs[1], shown_cuts.top_cut_table(cuts))
        write_table(assay_output, shown.assay_table(balances))
        call.progress(0.5)

        if report is not None:
            with open_page(report, f"{self.displayName()}: {', '.join(names)}") as page:
                show_inputs(page, layer, first.samples)
                shown_cuts.show_overview(page, cuts, weighting)
                shown.show_assays(page, balances)
                for grade in grades:
                    shown.show_grade(page, grade, weighting, length_unit(layer.frame.crs))
                if kept := [balance.verdict(name) for name, balance in balances.items() if not balance.is_off]:
                    page.conclude(" ".join(kept))


def _categories(layer: SampleLayer, table: Table, fields: list[str], log: Log) -> dict[str, Categories]:
    """The category fields that can be used. The domain field is read as the estimators read it."""
    found = {}
    for name in fields:
        codes, labels = read_labels(table.columns[name])
        if name == layer.settings.domain_field:
            codes, labels = np.asarray(layer.samples.categories), list(layer.samples.category_names)
        if not 0 < len(labels) <= _MOST_CATEGORIES:
            message = tr("'{}' is not used as a category field: it has {:,} different values, and must have 1 to {}.")
            log.warn(message.format(name, len(labels), _MOST_CATEGORIES))
            continue
        found[name] = codes, labels
        if unlogged := np.count_nonzero(codes == UNKNOWN):
            log.info(tr("{:,} samples have no '{}', and are left out of its categories.").format(unlogged, name))
    return found


def _hole_names(table: Table, field_name: str) -> np.ndarray | None:
    if not field_name:
        return None
    codes, names = read_labels(table.columns[field_name])
    return np.array([*names, "?"], dtype=object)[codes]


def _grades(
    call: Call,
    layer: SampleLayer,
    values: dict[str, np.ndarray],
    categories: dict[str, Categories],
    holes: np.ndarray | None,
) -> list[GradeProfile]:
    settings, log = layer.settings, call.log
    grades: list[GradeProfile] = []
    # Declustering is slow, and most grades were assayed in the same samples.
    weights_by_rows: dict[bytes, np.ndarray] = {}
    for name, column in values.items():
        if not (valued := np.isfinite(column)).any():
            raise OreKrigeError(tr("'{}' has no numbers. Check the field, and any selection or filter.").format(name))
        uncut = replace(layer.samples, values=column, name=name)
        uncut = uncut.take(keep(valued, tr("no value of '{}'").format(name), log))
        if (key := valued.tobytes()) not in weights_by_rows:
            weights_by_rows[key] = weights_of(uncut, settings.decluster, log)
        cap, caps = (None, []) if grades else (settings.cap, call.numbers("CAPS"))
        own = {field_name: (codes[valued], labels) for field_name, (codes, labels) in categories.items()}
        named, weights = None if holes is None else holes[valued], weights_by_rows[key]
        grades.append(profile_grade(uncut, weights, own, settings.domain_field, named, cap, caps, log))
        call.progress(0.4 * len(grades) / len(values))
    return grades


def _balances(
    call: Call,
    layer: SampleLayer,
    composites: Table,
    placing: CompositeFields,
    values: dict[str, np.ndarray],
    categories: dict[str, Categories],
) -> dict[str, Balance]:
    table = read_table(table_source(call, "INTERVALS"), text_format(call), call.log)[0]
    chosen = {name.lower(): call.field(name) for name in _ASSAY_COLUMNS}
    conventions = {"missing_codes": layer.settings.missing_codes, "negatives": Negatives(call.choice("NEGATIVES"))}
    assays = RawAssays(table, chosen, composites, placing, call.log, **conventions)
    domains = categories.get(layer.settings.domain_field)
    balances = {name: assays.balance(name, values[name], domains) for name in assays.assayed(list(values))}
    tell_balances(balances, call.log)
    return balances
