"""Block models against the samples, slice by slice."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

import numpy as np

from ...core.arithmetic import turned
from ...core.block_models.blocks import Box
from ...core.preparation.declustering import weights_of
from ...core.resources.parts import ModelProportions
from ...core.resources.swaths import SwathBlocks, Swaths, swath_edges
from ...core.runtime.log import OreKrigeError
from ...core.tables.table import stacked
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.block_models import (
    block_model_settings,
    block_size_parameter,
    column_parameter,
    model_layers,
    models_parameter,
)
from ..framework.parameters.definitions import TABLE, advanced, number, report_output, vector_output
from ..framework.parameters.masses import proportions_parameter
from ..framework.parameters.samples import model_sample_parameters, model_sample_settings
from ..framework.parameters.solids import solid_parameters, solid_settings
from ..framework.parameters.tables import missing_values_parameter
from ..pages.swaths import write_swath_report
from ..reading.block_model import LayerModel
from ..reading.crs import Frame, length_unit
from ..reading.model_samples import read_model_samples
from ..reading.raster_model import read_models
from ..reading.solids import read_solid_layer
from ..translation import tr
from ..writing.vector_output import write_table


class SwathPlot(Algorithm):
    ID = "swathplot"

    def displayName(self) -> str:
        return tr("Swath plot")

    def shortHelpString(self) -> str:
        return tr(
            "Compares the mean grade of one or more block models with that of the samples, in slices (swaths) along X, "
            "Y and Z.\n\nA good model follows the declustered samples, but is smoother. If it stays above or below "
            "them over several well-sampled swaths, it is biased there."
        )

    def define(self) -> list[Any]:
        return [
            models_parameter(
                tr("Block models"),
                tr("Rasters of estimates or of the grades of parts, or block points; all 2D or all 3D."),
            ),
            *model_sample_parameters(
                tr("The samples or composites that the models were estimated from."), optional=False
            ),
            proportions_parameter(),
            number(
                "SWATH_WIDTH",
                tr("Swath width"),
                tr(
                    "The width of the swaths along X and Y, in map units. If it is empty, it is about the drill "
                    "spacing, in whole blocks."
                ),
            ),
            *advanced(
                number(
                    "SWATH_HEIGHT",
                    tr("Swath height"),
                    tr("The height of the swaths along Z. If it is empty, a whole number of benches is chosen."),
                ),
                *solid_parameters(
                    tr(
                        "Only the samples inside are used. Select one solid to plot only its samples and its parts of "
                        "the blocks."
                    ),
                    optional=True,
                ),
                column_parameter(tr("The grade field of block points. If it is empty, the field 'estimate' is used.")),
                block_size_parameter(),
                missing_values_parameter(),
            ),
            vector_output("OUTPUT", tr("Swath table"), tr("A row for each axis, source and slice."), TABLE),
            report_output(tr("Swath report")),
        ]

    def execute(self, call: Call) -> None:
        layers, settings, sampling = model_layers(call), block_model_settings(call), model_sample_settings(call)
        width, height = call.size("SWATH_WIDTH"), call.size("SWATH_HEIGHT")
        proportions, limits = call.raster_model("PROPORTIONS"), solid_settings(call)
        output, report, log = call.output("OUTPUT"), call.report(), call.log

        models = read_models(layers, settings, log, call.context)
        first = models[0]
        if any(model.dimensions != first.dimensions for model in models):
            raise OreKrigeError(
                tr("Some models are 2D and some 3D. Compare the 2D and the 3D models in separate runs.")
            )
        frame = Frame.of(next(first.tiles([])).centres, first.crs, log, call.context)
        if limits is not None and first.dimensions == 2:
            raise OreKrigeError(tr("`solids` can be used only with 3D models. Leave it empty."))
        solids = [] if limits is None else read_solid_layer(limits, frame)
        tiles = [
            SwathBlocks(model, ModelProportions(model, proportions, log), solids, _into(frame, model), first.rotation)
            for model in models
        ]
        box = Box(first.dimensions)
        for blocks in (blocks for tiled in tiles for blocks in tiled):
            box.add(blocks)
        if empty := [tiled.model.title for tiled in tiles if tiled.estimated == 0]:
            raise OreKrigeError(tr("'{}' has no estimates. Check `field`.").format(empty[0]))
        samples = tiles[0].samples_within(read_model_samples(sampling, first, log, frame), box, solids, log)
        call.stage(tr("Calculating the swaths"))
        edges = swath_edges(box, (width, width, height), samples.coordinates)
        log.info(tr("The size of the swaths is {}.").format(" × ".join(f"{axis[1] - axis[0]:.6g}" for axis in edges)))

        modelled = {tiled.model.title: Swaths(edges) for tiled in tiles}
        for position, (tiled, swaths) in enumerate(zip(tiles, modelled.values())):
            call.progress(0.4 + 0.4 * position / len(tiles))
            for blocks in tiled:
                swaths.add(blocks.centres, blocks.cells["grade"], blocks.cells["volume"])
            message = tr("'{}': {:,} of {:,} blocks have an estimate.")
            log.info(message.format(tiled.model.title, tiled.estimated, tiled.model.count))

        weightings = {tr("samples"): np.ones(len(samples))}
        if sampling.decluster or samples.weights is not None:
            weightings[tr("samples, declustered")] = weights_of(samples, True, log)
        sampled = {name + " " * (name in modelled): Swaths(edges) for name in weightings}
        for swaths, weights in zip(sampled.values(), weightings.values()):
            swaths.add(turned(samples.coordinates, -first.rotation), samples.values, weights)
        if first.rotation:
            message = tr(
                "'{}' is rotated by {:g}°. X and Y are distances along its axes, measured from its first estimated "
                "blocks."
            )
            log.info(message.format(first.title, first.rotation))
            edges[:2] = [(along - along[0]).round(6) for along in edges[:2]]
        write_table(output, _table({**modelled, **sampled}, edges))
        if report is not None:
            write_swath_report(report, modelled, sampled, samples.name, length_unit(frame.crs), first.rotation)


def _into(frame: Frame, model: LayerModel) -> Callable[[np.ndarray], np.ndarray]:
    crs = frame.source_crs(model.crs, f"'{model.title}'", has_elevations=model.dimensions == 3)
    return partial(frame.points_from, crs=crs)


def _table(sources: dict[str, Swaths], edges: list[np.ndarray]) -> dict[str, np.ndarray]:
    tables = [
        {
            "axis": "XYZ"[axis],
            "source": name,
            "from": along[:-1],
            "to": along[1:],
            "count": swaths.counts(axis),
            "mean": swaths.means(axis),
        }
        for axis, along in enumerate(edges)
        for name, swaths in sources.items()
    ]
    return stacked(tables)
