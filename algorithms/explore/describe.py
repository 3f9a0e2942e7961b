"""Statistics of a grade, to look at before estimating it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString

from ...core.preparation.declustering import weights_of
from ...core.preparation.description import Summary, correlation, explained_variance, ranks, summarise, top_cuts
from ...core.preparation.merging import capped, keep
from ...core.preparation.secondaries import secondaries_of
from ...core.runtime.cancellation import checkpoint
from ...core.runtime.log import Log, OreKrigeError
from ...core.samples import UNKNOWN, Samples
from ...core.tables.numbers import read_labels
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import TABLE, advanced, field, report_output, text, vector_output
from ..framework.parameters.domains import domain_field_parameter
from ..framework.parameters.samples import (
    location_parameters,
    sample_parameters,
    sample_settings,
    secondary_fields_parameter,
    secondary_parameter,
    weight_parameters,
)
from ..pages import description as shown
from ..pages.inputs import show_inputs, summary_columns, weighting_title
from ..pages.page import Page, open_page
from ..pages.verdicts import echo_rows
from ..reading.crs import length_unit
from ..reading.samples import read_samples
from ..translation import tr
from ..writing.vector_output import write_table

_MOST_CATEGORIES = 500
_SUMMARY_FIELDS = ("count", "mean", "std", "cv", "min", "p05", "p25", "median", "p75", "p95", "max")


@dataclass
class _Grouping:
    """The statistics of the grade in the categories of one field."""

    field: str
    explained: float
    summaries: dict[str, dict[str, Summary]]
    """The statistics by weighting, and then by category."""


class Describe(Algorithm):
    ID = "describe"

    def displayName(self) -> str:
        return tr("Describe samples")

    def shortHelpString(self) -> str:
        return tr(
            "Gives a first look at a grade: raw and declustered statistics, a histogram, a log-probability plot and "
            "trends. It also shows how much metal each possible top cut would remove.\n\nAdd category fields to get "
            "box plots, and to see which field best explains the grade. Add secondary variables to see how closely "
            "they follow the grade."
        )

    def define(self) -> list[Any]:
        return [
            *sample_parameters(),
            *location_parameters(),
            *weight_parameters(),
            domain_field_parameter(
                tr("A logged category, such as the rock type. The statistics are also given for each category.")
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
            secondary_fields_parameter(tr("Other assays or measurements to correlate with the grade.")),
            *advanced(
                text(
                    "CAPS",
                    tr("Top cuts to compare"),
                    tr("A list of grades, such as 2, 3, 5. If it is empty, percentiles from 90 to 99.9 are compared."),
                )
            ),
            vector_output(
                "OUTPUT",
                tr("Statistics"),
                tr("The raw and the declustered statistics, for all the samples and for each category."),
                TABLE,
            ),
            report_output(tr("Sample statistics report")),
            QgsProcessingOutputNumber("MEAN", tr("Raw mean")),
            QgsProcessingOutputNumber("DECLUSTERED_MEAN", tr("Declustered mean")),
            QgsProcessingOutputString("BEST_CATEGORY", tr("Category field that best explains the grade")),
        ]

    def execute(self, call: Call) -> None:
        fields = list(dict.fromkeys(filter(None, [call.field("DOMAIN_FIELD"), *call.fields("CATEGORY_FIELDS")])))
        settings, caps = sample_settings(call), call.numbers("CAPS")
        output, report = call.output("OUTPUT"), call.report()

        layer = read_samples(settings, call.log, call.context, fields)
        name = layer.samples.name
        valued = keep(np.isfinite(layer.samples.values), tr("no value of '{}'").format(name), call.log)
        if not valued.any():
            raise OreKrigeError(tr("'{}' has no numbers. Check the field, and any selection or filter.").format(name))
        call.stage(tr("Calculating the statistics"))
        uncut = layer.samples.take(valued)
        samples, weights = capped(uncut, settings.cap, call.log), weights_of(uncut, settings.decluster, call.log)
        weightings = {"raw": np.ones(len(samples)), "weighted": weights}
        titles = [tr("raw"), weighting_title(settings)]
        overall = {key: summarise(samples.values, weighting) for key, weighting in weightings.items()}
        statistics = {name: titles, **summary_columns(list(overall.values()))}
        call.progress(0.3)

        cells = {name: layer.features.columns[name][layer.rows[valued]] for name in fields}
        found = (_group(name, cells[name], samples.values, weightings, call.log) for name in fields)
        groupings = [grouping for grouping in found if grouping is not None]
        groupings.sort(key=lambda grouping: -np.nan_to_num(grouping.explained, nan=-1))
        correlations, cuts = _correlations(samples, weights), top_cuts(uncut.values, weights, caps)
        for table in (statistics, _explained(groupings), correlations, shown.top_cut_columns(cuts)):
            echo_rows(table, call.echo)
        call.results.update(
            MEAN=overall["raw"].mean,
            DECLUSTERED_MEAN=overall["weighted"].mean,
            BEST_CATEGORY=groupings[0].field if groupings and groupings[0].explained > 0 else None,
        )
        write_table(output, _table(overall, groupings))
        call.progress(0.5)

        if report is not None:
            with open_page(report, f"{self.displayName()}: {name}") as page:
                page.conclude(shown.description_conclusion(name, overall["raw"], overall["weighted"], titles[1]))
                show_inputs(page, layer, samples)
                page.heading(tr("Statistics"))
                page.table(statistics)
                shown.show_distribution(page, samples, dict(zip(titles, weightings.values())))
                page.paragraph(tr("All the figures below are {}.").format(titles[1]))
                _show_groupings(page, groupings, name)
                if correlations:
                    shown.show_secondaries(page, samples, correlations)
                shown.show_trends(page, samples, weights, length_unit(layer.frame.crs))
                if cuts:
                    shown.show_top_cuts(page, cuts, name)


def _group(
    name: str, cells: np.ndarray, values: np.ndarray, weightings: dict[str, np.ndarray], log: Log
) -> _Grouping | None:
    codes, labels = read_labels(cells)
    if not 0 < len(labels) <= _MOST_CATEGORIES:
        message = tr("'{}' is not used as a category field: it has {:,} different values, and must have 1 to {}.")
        log.warn(message.format(name, len(labels), _MOST_CATEGORIES))
        return None
    logged = codes != UNKNOWN
    if not logged.all():
        log.warn(tr("{:,} samples have no '{}', and are left out of its figures.").format((~logged).sum(), name))
    summaries: dict[str, dict[str, Summary]] = {key: {} for key in weightings}
    for code, label in enumerate(labels):
        checkpoint()
        rows = np.flatnonzero(codes == code)
        for key, weights in weightings.items():
            summaries[key][label] = summarise(values[rows], weights[rows])
    return _Grouping(name, explained_variance(values[logged], weightings["weighted"][logged], codes[logged]), summaries)


def _explained(groupings: list[_Grouping]) -> dict[str, Any]:
    return {
        tr("Field"): [grouping.field for grouping in groupings],
        tr("Categories"): [len(grouping.summaries["raw"]) for grouping in groupings],
        tr("Variance explained (%)"): [100 * grouping.explained for grouping in groupings],
    }


def _show_groupings(page: Page, groupings: list[_Grouping], name: str) -> None:
    if groupings:
        if (best := groupings[0]).explained > 0:
            text = tr("The field '{}' explains {:.0%} of the variance of {}.")
            page.conclude(text.format(best.field, best.explained, name))
        page.heading(tr("Categories"))
        page.paragraph(
            tr(
                "The table shows how much of the grade's variance each field explains. The part that random "
                "categories would also explain is subtracted. A field that explains much is a good choice for domains."
            )
        )
        page.table(_explained(groupings))
    for grouping in groupings:
        shown.show_boxes(page, grouping.field, grouping.summaries["weighted"], name)


def _correlations(samples: Samples, weights: np.ndarray) -> dict[str, Any]:
    rows = []
    for index, name in enumerate(samples.secondary_names):
        checkpoint()
        secondary = secondaries_of(samples)[:, index]
        known = ~np.isnan(secondary)
        pair, pair_weights = [samples.values[known], secondary[known]], weights[known]
        ranked = [ranks(values, pair_weights) for values in pair] if known.any() else pair
        linear = correlation(pair[0], pair[1], pair_weights)
        rows.append((name, len(pair_weights), linear, correlation(ranked[0], ranked[1], pair_weights)))
    return dict(zip([tr("Secondary"), tr("Pairs"), tr("Correlation"), tr("Rank correlation")], zip(*rows)))


def _table(overall: dict[str, Summary], groupings: list[_Grouping]) -> dict[str, Any]:
    rows = [("", "", key, *summary, np.nan) for key, summary in overall.items()]
    for grouping in groupings:
        for key, summaries in grouping.summaries.items():
            explained = grouping.explained if key == "weighted" else np.nan
            rows += [(grouping.field, label, key, *summary, explained) for label, summary in summaries.items()]
    return dict(zip(("field", "category", "weighting", *_SUMMARY_FIELDS, "explained"), zip(*rows)))
