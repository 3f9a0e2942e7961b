"""The run that every estimator shares: read, fit, validate, estimate tile by tile, write, review."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, cast

from ...core.block_models.estimating import Review, TileWork, run_plan
from ...core.block_models.plan import BlockPlan, GridPlan, PointPlan
from ...core.estimators.base import Estimator
from ...core.estimators.state import FittedState
from ...core.estimators.trials import check_block_variances
from ...core.geology.sites import SolidUse, add_solids
from ...core.models.files import model_json
from ...core.models.model import Model, main_shape
from ...core.prediction import Column, ColumnRole
from ...core.runtime.log import Log
from ..pages.estimate import Outcome, show_estimate
from ..pages.inputs import show_inputs
from ..pages.page import Page, open_page
from ..pages.verdicts import log_score
from ..reading.samples import SampleLayer, read_samples
from ..reading.solids import read_solid_layer
from ..reading.target_input import TargetInput, TargetSettings, compare_with_logging
from ..translation import tr
from ..writing.estimate_sinks import EstimateOutputs, GridSink, PointSink, check_outputs
from .base import Algorithm
from .call import Call
from .cluster import check_cluster, workers_for
from .parameters.definitions import report_output, vector_output
from .parameters.estimate_outputs import estimate_outputs, grade_outputs, proportion_output, quality_output
from .parameters.grid import grid_parameters
from .parameters.model import model_outputs, publish_model
from .parameters.samples import location_parameters, sample_settings, weight_parameters
from .parameters.search import estimator_arguments, search_parameters
from .parameters.solids import solid_settings, solid_use
from .parameters.targets import limit_parameters, target_parameters, target_settings
from .parameters.validation import error_outputs, error_results, validation_parameters, validation_settings
from .validating import Validator


class EstimatorRun:
    """The steps of a run that a method may do in its own way."""

    drawn_realisations: Sequence[Column] = ()
    provenance: Mapping[str, str] = MappingProxyType({})

    def check(self, layer: SampleLayer, plan: BlockPlan) -> None:
        """Before the fit, refuse what could not be finished."""

    def work(self, fit: FittedState, estimate_only: bool) -> TileWork:
        return TileWork(fit, estimate_only=estimate_only)

    def finish(self) -> None:
        """Write any outputs that only this method has, after the last tile."""

    def show(self, page: Page, outcome: Outcome) -> None:
        show_estimate(page, outcome)


class EstimatorAlgorithm(Algorithm):
    """The base of the estimating algorithms. Each gives its inputs, its rasters and the core's estimator."""

    TARGETS_CARRY_SECONDARIES = True
    USES_VARIOGRAM = True
    SOLID_USE = SolidUse.LIMIT
    """The most that the method can use solids for."""
    CUTOFFS_MAKE_DOMAINS = True

    def method_parameters(self) -> list[Any]:
        """The method's parameters from INPUT to MODEL, and any advanced ones."""
        raise NotImplementedError

    def raster_outputs(self) -> list[Any]:
        return grade_outputs()

    def estimator(self, call: Call, shared: dict[str, Any]) -> Estimator:
        """Build the core's estimator. `shared` holds the arguments that all estimators take."""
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
        sampling, outputs, solids = sample_settings(call), estimate_outputs(call), solid_settings(call)
        targeting = target_settings(call, with_secondary_fields=self.TARGETS_CARRY_SECONDARIES)
        validated_output, report, log = call.output("OUTPUT_VALIDATION"), call.report(), call.log
        run = self.start_run(call)
        check_cluster(scheduler := call.text("SCHEDULER"))

        layer = read_samples(sampling, log, call.context)
        method_call = call
        if solids is not None:
            found, use = read_solid_layer(solids, layer.frame), solid_use(call)
            add_solids(layer, found, use, log, outside_is_domain=sampling.unlogged_is_domain)
            if use is SolidUse.DOMAINS and layer.solid_domains is None:
                # No solid is named like a category, so the domains must be estimated after all.
                method_call = call.without("SOLIDS")
        estimator = self.estimator(method_call, estimator_arguments(call))
        validating = validation_settings(method_call, with_secondary_fields=self.TARGETS_CARRY_SECONDARIES)
        validator, targets = Validator(validating, layer, log), _read_targets(targeting, outputs, layer, log)
        if targets is not None:
            run.check(layer, targets.plan)
        compare_with_logging(targeting.domain_raster, layer, log)
        call.progress(0.03)

        call.stage(tr("Fitting the model to the samples"))
        fit = estimator.fit(layer.samples, log).state
        provenance = {**call.provenance(), **run.provenance, **_review_model(call, fit, targeting)}
        sink = None
        if targets is not None:
            targets.prepare(fit)
            sink = _open_sink(outputs, targets, layer, provenance, run, log)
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
        if targets is not None and sink is not None:
            call.stage(tr("Estimating and writing the results"))
            progress = call.progress_between(0.3 if validator.is_wanted else 0.1, 0.97)
            work, review = run.work(fit, outputs.wants_only_estimates), Review(targets.plan, fit)
            with workers_for(work.shared, scheduler, log) as workers:
                run_plan(work, targets.plan, [sink, review], workers, progress)
            run.finish()
            preview, reconciliation = sink.close(review.finish(log)), review.mean
        if report is not None:
            with open_page(report, f"{self.displayName()}: {layer.samples.name}") as page:
                show_inputs(page, layer, fit.samples, validating.cutoffs, validating.truth_source)
                run.show(page, Outcome(layer, fit, score, preview, reconciliation))
        call.progress(1.0)

    def _raster_names(self) -> list[str]:
        return [output.name() for output in self.raster_outputs()]


def _read_targets(
    settings: TargetSettings, outputs: EstimateOutputs, layer: SampleLayer, log: Log
) -> TargetInput | None:
    """The targets, or None if no output needs estimates."""
    # A report draws maps if it can, but does not insist on them.
    can_map = settings.points is not None or not (settings.secondary_fields or settings.domain_field)
    if not (outputs.rasters or outputs.points or outputs.sums_tonnes or (outputs.wants_preview and can_map)):
        return None
    wants_proportions = ColumnRole.PROPORTION in outputs.rasters
    targets = TargetInput(settings, layer, log, wants_proportions=wants_proportions, sums_tonnes=outputs.sums_tonnes)
    check_outputs(outputs, targets.plan, log)
    return targets


def _open_sink(
    outputs: EstimateOutputs,
    targets: TargetInput,
    layer: SampleLayer,
    provenance: Mapping[str, str],
    run: EstimatorRun,
    log: Log,
) -> GridSink | PointSink:
    if (points := targets.points) is not None:
        return PointSink(outputs.points, cast(PointPlan, targets.plan), points.features, points.rows, layer.frame.crs)
    return GridSink(outputs, cast(GridPlan, targets.plan), layer, provenance, run.drawn_realisations, log)


def _review_model(call: Call, fit: FittedState, targets: TargetSettings) -> dict[str, str]:
    """Publish and check the variogram model, if there is one. Returns what the results record of it."""
    if (model := fit.model) is None:
        return {}
    publish_model(call, model)
    if targets.discretisation > 1:
        _warn_of_pure_nugget(model, call.log)
        if not call.has("MODEL"):
            check_block_variances(fit, call.log)
    may_be_limited = targets.limits.has_search_radius or call.has("DOMAIN_SETTINGS")
    if not may_be_limited and len((shape := main_shape(model)).ranges) > 1:
        message = tr("The search has no distance limit. It has the shape of the variogram's ellipsoid ({}).")
        call.log.info(message.format(shape))
    return {"MODEL": model_json(model), "MODEL_TEXT": str(model)}


def _warn_of_pure_nugget(model: Model, log: Log) -> None:
    """Warn of a variogram model that is all nugget. Sparse samples often fit one, and a block averages it out."""
    flat = model.nugget.diagonal() >= 0.999 * model.sill.diagonal()
    if names := [f"'{name}'" for name, is_flat in zip(model.variables, flat) if is_flat]:
        message = tr(
            "The model of {} is all nugget. A nugget averages out inside a block, so the blocks look far more "
            "certain than they are. In `model`, give a range shorter than the sample spacing, or set "
            "`discretisation` to 1."
        )
        log.warn(message.format(", ".join(names)))
