"""The run that every estimator shares: read, fit, validate, estimate tile by tile, write, review."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import Any

from ...core.block_models.coverage import plan_coverage
from ...core.estimators.base import Estimator
from ...core.estimators.predicting import predict_tile
from ...core.estimators.trials import check_block_variances
from ...core.models.files import model_json
from ...core.models.model import Model, main_shape
from ...core.runtime.log import Log
from ...core.runtime.progress import Progress
from ...core.runtime.tiling import run_tiles
from ..pages.estimate import Outcome, show_estimate
from ..pages.inputs import show_inputs
from ..pages.page import Page, open_page
from ..pages.verdicts import log_score
from ..reading.crs import length_unit
from ..reading.sample_solids import SolidUse, with_solids
from ..reading.samples import SampleLayer, read_samples
from ..reading.target_input import compare_with_logging
from ..translation import tr
from ..writing.destination_choice import plan_destination
from ..writing.destinations import Destination, Preview
from .base import Algorithm
from .call import Call
from .cluster import check_cluster, workers_for
from .parameters.definitions import report_output, vector_output
from .parameters.estimate_outputs import estimate_outputs, grade_outputs, proportion_output, quality_output
from .parameters.grid import grid_parameters
from .parameters.limits import limit_parameters
from .parameters.model import model_outputs, publish_model
from .parameters.samples import location_parameters, sample_settings, weight_parameters
from .parameters.search import estimator_arguments, search_parameters
from .parameters.solids import solid_settings, solid_use
from .parameters.targets import target_parameters, target_settings
from .parameters.validation import error_outputs, error_results, validation_parameters, validation_settings
from .reviewing import informing_samples, review_estimates
from .validating import Validator


class EstimatorRun:
    """The steps of a run that a method may do in its own way."""

    def plan(self, layer: SampleLayer, destination: Destination | None) -> None:
        """Before the fit: refuse what could not be finished."""

    def estimate(
        self,
        estimator: Estimator,
        destination: Destination,
        estimate_only: bool,
        scheduler: str,
        log: Log,
        progress: Progress,
    ) -> Preview | None:
        return _estimate(estimator, destination, estimate_only, scheduler, log, progress)

    def show(self, page: Page, outcome: Outcome) -> None:
        show_estimate(page, *outcome)


class EstimatorAlgorithm(Algorithm):
    """Subclasses give their own inputs, their rasters and the core's estimator."""

    TARGETS_CARRY_SECONDARIES = True
    USES_VARIOGRAM = True

    def method_parameters(self) -> list[Any]:
        """From INPUT to MODEL, and any advanced ones of the method."""
        raise NotImplementedError

    def raster_outputs(self) -> list[Any]:
        return grade_outputs()

    def estimator(self, call: Call, shared: dict[str, Any]) -> Estimator:
        """`shared` are the arguments that all estimators take."""
        raise NotImplementedError

    def start_run(self, call: Call) -> EstimatorRun:
        return EstimatorRun()

    def define(self) -> list[Any]:
        return [
            *self.method_parameters(),
            *grid_parameters(),
            *validation_parameters(
                tr("None"), tr("Leaves samples out and estimates them from the others, to measure the error.")
            ),
            *location_parameters(),
            *weight_parameters(),
            *search_parameters(),
            *limit_parameters(),
            *target_parameters(),
            *self.raster_outputs(),
            quality_output(),
            proportion_output(),
            vector_output(
                "OUTPUT_POINTS",
                tr("Points"),
                tr("The centres of the blocks, or the target points, with every result as a field."),
                by_default=False,
            ),
            vector_output(
                "OUTPUT_VALIDATION",
                tr("Validated samples"),
                tr(
                    "Each validated sample with its estimate and its error. If no cross-validation is chosen, 'Leave "
                    "one out' is used."
                ),
                by_default=False,
            ),
            report_output(tr("{} report").format(self.displayName().split(" (")[0])),
            *(model_outputs() if self.USES_VARIOGRAM else ()),
            *error_outputs(self._raster_names()),
        ]

    def check_settings(self, call: Call) -> None:
        self.estimator(call, estimator_arguments(call))
        for name in ("CELL_SIZE", "CELL_HEIGHT"):
            call.size(name)

    def execute(self, call: Call) -> None:
        estimator = self.estimator(call, estimator_arguments(call))
        sampling, outputs = sample_settings(call), estimate_outputs(call)
        solids, use = solid_settings(call), solid_use(call)
        targets = target_settings(call, with_secondary_fields=self.TARGETS_CARRY_SECONDARIES)
        validating = validation_settings(call, with_secondary_fields=self.TARGETS_CARRY_SECONDARIES)
        validated_output, report = call.output("OUTPUT_VALIDATION"), call.report()
        scheduler, log = call.text("SCHEDULER"), call.log
        run = self.start_run(call)
        check_cluster(scheduler)

        layer = read_samples(sampling, log, call.context)
        if solids is not None:
            layer = with_solids(layer, solids, use, log)
            if use is SolidUse.DOMAINS and layer.solid_domains is None:
                # No solid is named like a category, so the domains must be estimated after all.
                estimator = self.estimator(call.without("SOLIDS"), estimator_arguments(call))
                validating = replace(validating, domains_are_known=False)
        validator = Validator(validating, layer, log)
        destination = plan_destination(targets, outputs, layer, log)
        run.plan(layer, destination)
        compare_with_logging(targets.domain_raster, layer, log)
        call.progress(0.03)

        call.stage(tr("Fitting the model to the samples"))
        estimator.fit(layer.samples, log)
        provenance = call.provenance()
        if (model := estimator.state.model) is not None:
            publish_model(call, model)
            provenance.update(MODEL=model_json(model), MODEL_TEXT=str(model))
            if targets.discretisation > 1:
                _warn_of_pure_nugget(model, log)
                if not call.has("MODEL"):
                    check_block_variances(estimator.state, log)
            may_be_limited = targets.limits.has_search_radius or call.has("DOMAIN_SETTINGS")
            if not may_be_limited and len((shape := main_shape(model)).ranges) > 1:
                log.info(
                    tr("The search has no distance limit. It has the shape of the variogram's ellipsoid ({}).").format(
                        shape
                    )
                )
        if destination is not None:
            informing, unit = informing_samples(estimator.state).coordinates, length_unit(layer.frame.crs)
            coverage = plan_coverage(
                targets.limits.reach,
                informing,
                destination.grid,
                destination.grid_is_given or targets.limits.has_search_radius,
                unit,
                log,
            )
            destination.open(estimator.columns, coverage, provenance, estimator.state.predictor.keeps_parts)
        call.progress(0.1)

        score = None
        call.results.update((output.name(), None) for output in error_outputs(self._raster_names()))
        if validator.is_wanted:
            call.stage(tr("Validating"))
            validation = validator.validate(estimator, layer.samples, call.progress_between(0.1, 0.3))
            score = validator.score(validation, estimator)
            log_score(score, log, call.echo)
            call.results.update(error_results(score))
            if validated_output is not None:
                validator.write(validated_output, validation, estimator)

        preview = reconciliation = None
        if destination is not None:
            call.stage(tr("Estimating and writing the results"))
            progress = call.progress_between(0.3 if validator.is_wanted else 0.1, 0.97)
            preview = run.estimate(estimator, destination, outputs.wants_only_estimates, scheduler, log, progress)
            reconciliation = review_estimates(destination, coverage, estimator.state, log)
        if report is not None:
            with open_page(report, f"{self.displayName()}: {layer.samples.name}") as page:
                show_inputs(page, layer, estimator.state.samples, validating.cutoffs, validating.truth_source)
                run.show(page, Outcome(layer, estimator.state, score, preview, reconciliation))
        call.progress(1.0)

    def _raster_names(self) -> list[str]:
        return [output.name() for output in self.raster_outputs()]


def _warn_of_pure_nugget(model: Model, log: Log) -> None:
    """Sparse samples often fit one, and a block averages all of it out."""
    flat = model.nugget.diagonal() >= 0.999 * model.sill.diagonal()
    if names := [f"'{name}'" for name, is_flat in zip(model.variables, flat) if is_flat]:
        log.warn(
            tr(
                "The model of {} is all nugget. A nugget averages out inside a block, so the blocks look far more "
                "certain than they are. In `model`, give a range shorter than the sample spacing, or set "
                "`discretisation` to 1."
            ).format(", ".join(names))
        )


def _estimate(
    estimator: Estimator, destination: Destination, estimate_only: bool, scheduler: str, log: Log, progress: Progress
) -> Preview | None:
    with workers_for(estimator.state, scheduler, log) as workers:
        tiles = ((key, (workers.state, targets, None, estimate_only)) for key, targets in destination.tiles())
        with closing(run_tiles(predict_tile, tiles, workers.executor, workers.in_flight)) as predictions:
            for key, prediction in predictions:
                destination.write(key, prediction)
                progress(destination.done / destination.count)
    destination.tally.report(destination.count, log)
    return destination.close()
