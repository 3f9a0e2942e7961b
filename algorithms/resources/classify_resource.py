"""Measured, indicated and inferred blocks, proposed from the drilling."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterRasterLayer

from ...core.resources.classes import UNCLASSIFIED, Criteria
from ...core.resources.classifying import CLASS_COLUMN, SPACING_COLUMN, USUAL_SPACINGS, Classifier
from ...core.resources.panels import PanelPrecisions
from ...core.runtime.log import OreKrigeError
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
from ..framework.parameters.resources import panel_parameters, panel_settings
from ..framework.parameters.samples import model_sample_settings, samples_elevation_parameter
from ..framework.parameters.tables import missing_values_parameter
from ..pages.classes import write_class_report
from ..reading.crs import length_unit
from ..reading.model_samples import read_drill_pattern
from ..reading.raster_model import open_raster_model
from ..translation import tr
from ..writing.raster_output import RasterWriter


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
                ", ".join(map(str, USUAL_SPACINGS)),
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
        quality, smallest, log = call.raster_model("QUALITY"), call.integer("SMALLEST_PATCH"), call.log
        class_output, spacing_output, report = call.output("OUTPUT"), call.output("OUTPUT_SPACING"), call.report()
        panelling, precision_output = panel_settings(call), call.output("OUTPUT_PRECISION")

        model = open_raster_model(layer, settings, log, call.context)
        if model.crs.isGeographic():
            raise OreKrigeError(tr("'{}' is in degrees. Reproject it to a CRS in metres or feet.").format(model.title))
        grid, unit, classifier = model.grid, length_unit(model.crs), Classifier(model, criteria, quality, log)
        spacing, samples = read_drill_pattern(sampling, model, log)
        start, panels = 0.0, None
        if panelling is not None:
            start, panels = 0.5, PanelPrecisions(model, panelling, log, call.progress_between(0.0, 0.5))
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
                    writer.write(window, {name: cells[window.cells] for name, cells in panels.values.items()})
                    call.progress(0.8)
        proposal = classifier.finish(smallest, samples, unit)
        if class_writer is not None:
            for window in grid.windows():
                classes = classifier.classes[window.cells]
                class_writer.write(window, {CLASS_COLUMN.name: np.where(classes < UNCLASSIFIED, classes, np.nan)})
                call.progress(0.9)
        if report is not None:
            write_class_report(report, proposal, unit, () if panels is None else panels.findings)


def _criteria(call: Call) -> Criteria:
    return Criteria(call.numbers("SPACINGS"), call.numbers("LAST_PASSES"), call.numbers("LEAST_SLOPES"))
