"""Measured, indicated and inferred blocks, proposed from the drilling."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterRasterLayer

from ...core.arithmetic import significant
from ...core.block_models.classes import CLASS_NAMES, UNCLASSIFIED, Criteria, remove_spots
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.block_models import block_model_settings
from ..framework.parameters.definitions import (
    advanced,
    explained,
    field,
    number,
    raster_output,
    raster_parameter,
    report_output,
    source,
    text,
)
from ..framework.parameters.missing_values import missing_values_parameter
from ..framework.parameters.panels import panel_parameters, panel_settings
from ..framework.parameters.samples import model_sample_settings, samples_elevation_parameter
from ..pages.classes import Proposal, who_decides, write_class_report
from ..reading.classifying import CLASS_COLUMN, SPACING_COLUMN, Classifier, cells_of
from ..reading.crs import length_unit
from ..reading.drill_pattern import read_drill_pattern
from ..reading.model_layers import open_raster_model
from ..reading.panel_precisions import PanelPrecisions
from ..translation import tr
from ..writing.raster_output import RasterWriter

_USUAL_SPACINGS = (25, 50, 100)


class ClassifyResource(Algorithm):
    ID = "classifyresource"

    def displayName(self) -> str:
        return tr("Classify resource")

    def shortHelpString(self) -> str:
        return tr(
            "Proposes a class for each estimated block: 1 measured, 2 indicated or 3 inferred. It uses the drill "
            "spacing and, if you wish, the search pass, the slope of regression, and the precision of simulated "
            "panels. Small isolated patches are removed.\n\nThe right spacings depend on the deposit. A Competent "
            "Person or Qualified Person must decide."
        )

    def define(self) -> list[Any]:
        return [
            explained(
                QgsProcessingParameterRasterLayer("INPUT", tr("Block model")),
                tr("An estimate raster, 2D or 3D. Only its blocks that have a value are classified."),
            ),
            source("SAMPLES", tr("Samples"), tr("The samples or composites that the model was estimated from.")),
            field(
                "HOLE_FIELD",
                tr("Drillhole field"),
                tr(
                    "The field that holds the name of the hole. If it is empty, the field 'hole' is used. Surface "
                    "samples do not need it."
                ),
                "SAMPLES",
            ),
            text(
                "SPACINGS",
                tr("Maximum drill spacings (measured, indicated, inferred)"),
                tr(
                    "The widest drill spacing for each class, in map units (feet for a model in feet). Give 0 for a "
                    "class that no block may have."
                ),
                ", ".join(map(str, _USUAL_SPACINGS)),
                optional=False,
            ),
            *advanced(
                raster_parameter(
                    "QUALITY",
                    tr("Quality raster"),
                    tr(
                        "The output 'Quality' of the estimate, which has the search pass and the slope of regression "
                        "of each block."
                    ),
                ),
                text(
                    "LAST_PASSES",
                    tr("Last search pass of each class"),
                    tr("The last search pass that is allowed for measured, indicated and inferred, such as 1, 2, 3."),
                ),
                text(
                    "LEAST_SLOPES",
                    tr("Minimum slope of regression of each class"),
                    tr(
                        "The lowest slope that is allowed for measured, indicated and inferred, such as 0.8, 0.5, 0. A "
                        "value of 0 means no limit."
                    ),
                ),
                number(
                    "SMALLEST_PATCH",
                    tr("Minimum size of a patch (blocks)"),
                    tr(
                        "A smaller isolated patch of one class is removed. 1 keeps every patch. If it is empty, the "
                        "size is one square of the drill pattern of the class, three benches deep."
                    ),
                    minimum=1,
                    whole=True,
                ),
                field(
                    "SAMPLE_FIELD",
                    tr("Grade field of the samples"),
                    tr(
                        "Samples with no grade are not counted. If it is empty, the field that the model was estimated "
                        "from is used."
                    ),
                    "SAMPLES",
                ),
                samples_elevation_parameter(),
                missing_values_parameter(),
            ),
            *panel_parameters(),
            raster_output(
                "OUTPUT", tr("Resource classes"), tr("1 measured, 2 indicated, 3 inferred. Other blocks have no value.")
            ),
            raster_output(
                "OUTPUT_SPACING",
                tr("Drill spacing"),
                tr("The drill spacing at each estimated block, in map units."),
                by_default=False,
            ),
            raster_output(
                "OUTPUT_PRECISION",
                tr("Precision of the panels"),
                tr("The precision in percent at each block, for each size of panel. It needs realisations."),
                by_default=False,
            ),
            report_output(tr("Classification report")),
        ]

    def check_settings(self, call: Call) -> None:
        _criteria(call)

    def execute(self, call: Call) -> None:
        layer, settings, sampling = call.raster("INPUT"), block_model_settings(call), model_sample_settings(call)
        criteria = _criteria(call)
        quality, smallest, log = call.raster("QUALITY"), call.integer("SMALLEST_PATCH"), call.log
        class_output, spacing_output, report = call.output("OUTPUT"), call.output("OUTPUT_SPACING"), call.report()
        panelling, precision_output = panel_settings(call), call.output("OUTPUT_PRECISION")

        model = open_raster_model(layer, settings, log, call.context)
        if model.crs.isGeographic():
            raise OreKrigeError(tr("'{}' is in degrees. Reproject it to a CRS in metres or feet.").format(model.title))
        grid, unit, classifier = model.grid, length_unit(model.crs), Classifier(model, criteria, quality, log)
        spacing, samples = read_drill_pattern(sampling, model, log)
        start = 0.0 if panelling is None else 0.5
        panels = (
            None if panelling is None else PanelPrecisions(model, panelling, log, call.progress_between(0.0, start))
        )
        class_writer, spacing_writer = (
            None if output is None else RasterWriter(output, grid, [column], model.crs, call.provenance())
            for output, column in ((class_output, CLASS_COLUMN), (spacing_output, SPACING_COLUMN))
        )
        call.stage(tr("Classifying the blocks"))
        done = 0
        for window, spacings in classifier.classify(spacing):
            if spacing_writer is not None:
                spacing_writer.write(window, {SPACING_COLUMN.name: spacings})
            done += spacings.size
            call.progress(start + (0.8 - start) * done / grid.cell_count)
        if panels is not None:
            log.info(tr("The panels lowered the class of {:,} blocks.").format(classifier.limit(panels.best_classes)))
            if precision_output is not None:
                writer = RasterWriter(precision_output, grid, panels.columns, model.crs, call.provenance())
                for window in grid.windows():
                    writer.write(window, {name: cells[cells_of(window)] for name, cells in panels.values.items()})
                    call.progress(0.8)
        if not any(before := classifier.counts()):
            raise OreKrigeError(tr("'{}' has no estimated block. Choose the estimate.").format(model.title))

        patches = [smallest] * UNCLASSIFIED if smallest else criteria.smallest_patches(grid)
        lowered, raised = remove_spots(classifier.classes, classifier.best_allowed, patches)
        message = tr(
            "The smallest patch is {:,} blocks for measured, {:,} for indicated and {:,} for inferred. Removing "
            "smaller patches lowered {:,} blocks and raised {:,} to another class."
        )
        log.info(message.format(*patches, lowered, raised))
        if class_writer is not None:
            for window in grid.windows():
                classes = classifier.classes[cells_of(window)]
                class_writer.write(window, {CLASS_COLUMN.name: np.where(classes < UNCLASSIFIED, classes, np.nan)})
                call.progress(0.9)
        counts, percentiles = classifier.counts(), classifier.spacings.quantiles(np.linspace(0, 1, 101).tolist())
        _review(criteria, counts, percentiles, unit, log)
        if report is not None:
            proposal = Proposal(grid, classifier.classes, criteria, before, counts, percentiles, samples)
            write_class_report(report, proposal, unit, () if panels is None else panels.findings)


def _criteria(call: Call) -> Criteria:
    return Criteria(call.numbers("SPACINGS"), call.numbers("LAST_PASSES"), call.numbers("LEAST_SLOPES"))


def _review(criteria: Criteria, counts: Sequence[int], percentiles: np.ndarray, unit: str, log: Log) -> None:
    log.info(tr("Blocks: {}.").format(", ".join(f"{count:,} {name}" for count, name in zip(counts, CLASS_NAMES))))
    usual = tr("The drill spacing is below {:,g} {unit} in a tenth of the blocks, and below {:,g} {unit} in half.")
    usual = usual.format(significant(percentiles[10], 3), significant(percentiles[50], 3), unit=unit)
    if counts[UNCLASSIFIED] > sum(counts) / 2:
        message = tr(
            "{:.0%} of the estimated blocks have no class. {} Check that `spacings` suit the deposit, and "
            "that the samples are in the model's CRS."
        )
        log.warn(message.format(counts[UNCLASSIFIED] / sum(counts), usual))
    else:
        log.info(usual)
    if unit == "ft" and tuple(criteria.spacings) == _USUAL_SPACINGS:
        log.warn(tr("The model is in feet, and so are `spacings`. For 25, 50 and 100 m, give 82, 164, 328."))
    log.info(who_decides())
