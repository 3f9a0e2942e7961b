"""Kriging neighbourhood analysis."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString

from ...core import OrdinaryKriging
from ...core.block_models.trial_blocks import blocks_in_solids, drilled_blocks
from ...core.geology.sites import SolidUse, add_solids
from ...core.geology.solids.solid import solid_codes
from ...core.models.model import main_shape
from ...core.runtime.log import Log
from ...core.samples import UNKNOWN, Targets
from ...core.validation.search_advice import advise_search
from ...core.validation.search_trials import SearchTester
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import TABLE, advanced, number, report_output, vector_output
from ..framework.parameters.grid import grid_parameters, grid_settings
from ..framework.parameters.model import model_outputs, model_parameter, publish_model
from ..framework.parameters.samples import location_parameters, sample_parameters, sample_settings, weight_parameters
from ..framework.parameters.solids import solid_parameters, solid_settings
from ..pages.inputs import show_inputs
from ..pages.page import open_page
from ..pages.search_advice import show_advice
from ..pages.search_conclusion import log_advice, trial_table
from ..reading.crs import length_unit
from ..reading.grid_input import read_grid
from ..reading.samples import SampleLayer, read_samples
from ..reading.solids import read_solid_layer
from ..translation import tr
from ..writing.vector_output import write_table

_FEWEST_JUDGED = 30


class OptimiseSearch(Algorithm):
    ID = "optimisesearch"

    def displayName(self) -> str:
        return tr("Optimise the search (kriging neighbourhood analysis)")

    def shortHelpString(self) -> str:
        return tr(
            "Tries numbers of samples, limits per hole and per sector, radii and block sizes with ordinary kriging, "
            "and advises the smallest search that is near the best. It judges each search by its errors with holes "
            "left out, and shows the slope of regression, the kriging efficiency, the negative weights and the "
            "smoothing in a sample of blocks. A search that takes the metal further from the nearest-neighbour mean of "
            "the samples is never advised.\n\nA layer and a field are enough. Give the drillhole field too, so that "
            "limits per hole can be tried. In the model builder, the four advised values can be the inputs of any "
            "estimator."
        )

    def define(self) -> list[Any]:
        return [
            *sample_parameters(),
            model_parameter(),
            *(one for one in grid_parameters() if one.name() in ("CELL_SIZE", "CELL_HEIGHT", "ROTATION")),
            *advanced(
                number(
                    "DISCRETISATION",
                    tr("Discretisation (points along each block edge)"),
                    tr("A block is represented by this many points along each edge."),
                    3,
                    minimum=2,
                    maximum=12,
                    whole=True,
                )
            ),
            *solid_parameters(tr("The searches are then judged by the blocks and samples inside them."), optional=True),
            *location_parameters(),
            *weight_parameters(),
            vector_output(
                "OUTPUT",
                tr("Trials"),
                tr(
                    "A row for each search that was tried. The fields slope, efficiency, negative_weights and spread "
                    "are what the model predicts for blocks, and close_efficiency is for the tenth of them that lie "
                    "closest to a sample. The fields rmse, mean_error and true_slope are measured with holes left out. "
                    "The score is the change in RMSE in percent, plus 1 for each 0.1 that true_slope is away from 1. "
                    "Lower is better, and an objection rules a search out. The field mean is that of the blocks, and "
                    "metal_difference is how far it is from the nearest-neighbour mean, in percent."
                ),
                TABLE,
            ),
            report_output(tr("Search report")),
            *model_outputs(),
            QgsProcessingOutputNumber("MAX_SAMPLES", tr("Advised maximum samples")),
            QgsProcessingOutputNumber("MAX_PER_HOLE", tr("Advised maximum samples per hole")),
            QgsProcessingOutputNumber("MAX_PER_SECTOR", tr("Advised maximum samples per quadrant or octant")),
            QgsProcessingOutputString("SEARCH", tr("Advised search ellipsoid (empty for no limit)")),
        ]

    def execute(self, call: Call) -> None:
        sampling, solids, gridding = sample_settings(call), solid_settings(call), grid_settings(call)
        estimator = OrdinaryKriging(model=call.text("MODEL") or None, cap=sampling.cap, decluster=sampling.decluster)
        discretisation = call.integer("DISCRETISATION")
        output, report, log = call.output("OUTPUT"), call.report(), call.log

        layer = read_samples(sampling, log, call.context)
        if solids is not None:
            add_solids(layer, read_solid_layer(solids, layer.frame), SolidUse.LIMIT, log)
        grid = read_grid(gridding, layer.frame, layer.covered, None, log)
        call.stage(tr("Fitting the model to the samples"))
        model = estimator.fit(layer.samples, log).fitted_model
        publish_model(call, model)
        call.progress(0.1)

        places, shape = estimator.state.samples.coordinates, main_shape(model)
        if layer.solids:
            ground = blocks_in_solids(places, grid, shape, layer.solids)
        else:
            ground = drilled_blocks(places, grid, shape)
        blocks = Targets(
            ground.centres, block_size=grid.cell_size, discretisation=discretisation, rotation=grid.rotation
        )
        tester = SearchTester(estimator, layer.samples, blocks, _judged_samples(layer, log), layer.solids)
        # Without a radius, a 3D run with no solids keeps to the drilled volume. Other runs have no such limit to lose.
        wants_radius = grid.dimensions == 2 or bool(layer.solids)
        call.stage(tr("Trying searches"))
        advice = advise_search(tester, ground.shortest_radius, wants_radius, call.progress_between(0.15, 0.95))

        search = advice.advised.search
        call.results.update(
            MAX_SAMPLES=search.max_samples,
            MAX_PER_HOLE=search.max_per_hole,
            MAX_PER_SECTOR=search.max_per_sector,
            SEARCH=str(search.ellipsoid or ""),
        )
        log_advice(advice, tester, wants_radius, sampling.cap is not None, log, call.echo)
        write_table(output, trial_table(advice))
        if report is not None:
            with open_page(report, tr("Kriging neighbourhood analysis: {}").format(layer.samples.name)) as page:
                show_advice(page, advice, tester, wants_radius, length_unit(layer.frame.crs))
                show_inputs(page, layer, estimator.state.samples)
        call.progress(1.0)


def _judged_samples(layer: SampleLayer, log: Log) -> np.ndarray:
    """Which samples a search is judged at: those inside any solids, since nothing is estimated outside them."""
    samples = layer.samples
    if layer.solids:
        is_inside = (solid_codes(layer.solids, samples.coordinates)[0] != UNKNOWN) & ~np.isnan(samples.values)
        if np.count_nonzero(is_inside) >= _FEWEST_JUDGED:
            log.info(tr("The errors are measured at the samples inside `solids`."))
            return is_inside
        log.warn(tr("Too few samples are inside `solids` to judge a search, so the errors are those of all samples."))
    return np.ones(len(samples), dtype=bool)
