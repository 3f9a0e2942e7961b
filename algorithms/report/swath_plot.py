"""Block models against the samples, slice by slice."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Callable

import numpy as np

from ...core.arithmetic import turned
from ...core.block_models.blocks import Box
from ...core.block_models.model import BlockModel
from ...core.geology.solids.solid import flag_samples
from ...core.preparation.declustering import weights_of
from ...core.resources.parts import ModelProportions
from ...core.resources.swaths import SwathBlocks, Swaths, swath_edges
from ...core.runtime.log import Log, OreKrigeError
from ...core.tables.table import stacked
from ...core.validation.reconciliation import EstimatedGround, Reconciliation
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
from ..pages.swaths import SwathFindings, write_swath_report
from ..reading.block_model import LayerModel
from ..reading.crs import Frame, length_unit
from ..reading.model_samples import read_model_samples
from ..reading.raster_format import recorded_settings
from ..reading.raster_model import read_models
from ..reading.solids import read_solid_layer
from ..translation import tr
from ..writing.vector_output import write_table

_SAME_REFERENCE = 0.01
_DOMAIN_SETTINGS = ("SOLIDS", "DOMAIN_RASTER", "TARGET_DOMAIN_FIELD", "DOMAIN_SETTINGS")


class SwathPlot(Algorithm):
    ID = "swathplot"

    def displayName(self) -> str:
        return tr("Swath plot")

    def shortHelpString(self) -> str:
        return tr(
            "Compares the mean grade of one or more block models with that of the samples, in slices (swaths) along X, "
            "Y and Z.\n\nThe reference is the nearest-neighbour mean of the samples over the same blocks, as in an "
            "estimator's report. A good model follows it, but is smoother. If it stays above or below it over several "
            "well-sampled swaths, it is biased there. Unless you give a top cut, that of the first model is used."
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
        if sampling.cap is None and (cap := _recorded_cap(first)) is not None:
            sampling = replace(sampling, cap=cap)
            log.info(tr("The samples get the top cut that '{}' was estimated with.").format(first.title))
        all_samples = read_model_samples(sampling, first, log, frame)
        if solids:
            all_samples = replace(all_samples, categories=flag_samples(solids, all_samples.coordinates, log))
        samples = tiles[0].samples_within(all_samples, box, log)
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
        grounds = [tiled.ground(all_samples) for tiled in tiles]
        found = {tiled.model.title: _judged(tiled, ground, sampling.cap, log) for tiled, ground in zip(tiles, grounds)}
        advice = [_advice(tiled.model, one, bool(solids)) for tiled, one in zip(tiles, found.values())]
        texts = [one.tell(log, f"'{title}'", words) for (title, one), words in zip(found.items(), advice)]
        reference = _reference_swaths(grounds[0], found[first.title], edges, first.rotation, log)
        if first.rotation:
            message = tr(
                "'{}' is rotated by {:g}°. X and Y are distances along its axes, measured from its first estimated "
                "blocks."
            )
            log.info(message.format(first.title, first.rotation))
            edges[:2] = [(along - along[0]).round(6) for along in edges[:2]]
        name = tr("samples, nearest neighbour")
        references = {} if reference is None else {name + " " * (name in modelled): reference}
        write_table(output, _table({**modelled, **sampled, **references}, edges))
        if report is not None:
            findings = SwathFindings(modelled, sampled, references, found, texts, sampling.cap is not None)
            write_swath_report(report, findings, samples.name, length_unit(frame.crs), first.rotation)


def _recorded_cap(model: BlockModel) -> float | None:
    cap = recorded_settings(model.provenance).values.get("CAP")
    return float(cap) if model.variable and isinstance(cap, (int, float)) else None


def _judged(tiled: SwathBlocks, ground: EstimatedGround, cap: float | None, log: Log) -> Reconciliation:
    """The reconciliation of a model. Only its own run knew its domains and their top cuts, so that finding stands."""
    found, model = ground.reconcile(), tiled.model
    if cap != _recorded_cap(model):
        if Reconciliation.from_provenance(model.provenance):
            message = tr("'{}' was not estimated with the top cut that is used here, so its own report differs.")
            log.info(message.format(model.title))
        return found
    return (bool(_domain_settings(model)) and tiled.recorded(found)) or found


def _domain_settings(model: BlockModel) -> set[str]:
    return set(filter(recorded_settings(model.provenance).values.get, _DOMAIN_SETTINGS))


def _advice(model: BlockModel, found: Reconciliation, has_solids: bool) -> str:
    """A caution, if the reference lacks the domains of the model's run, as it does for a selection of its blocks."""
    unknown = _domain_settings(model) - ({"SOLIDS"} if has_solids else set())
    if not unknown or found == Reconciliation.from_provenance(model.provenance):
        return ""
    return tr(
        "This difference may be false: the model was made with solids or domains, and the reference here does not "
        "follow them or their top cuts."
    ) + (tr(" Give them in `solids`.") if "SOLIDS" in unknown else "")


def _reference_swaths(
    ground: EstimatedGround, found: Reconciliation, edges: list[np.ndarray], rotation: float, log: Log
) -> Swaths | None:
    """The nearest-neighbour mean in each slice, or None if it is not the reference that the model is judged by."""
    places, swaths = ground.places, Swaths(edges)
    grades = ground.samples.values[places.nearest]
    swaths.add(turned(places.coordinates, -rotation), grades, places.weights)
    if abs(swaths.mean - found.sample_mean) <= _SAME_REFERENCE * found.scale:
        return swaths
    log.info(
        tr(
            "The reference is taken from the run that made the model. It is not drawn, because the domains or the top "
            "cuts of that run are not known here."
        )
    )
    return None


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
