"""Every estimator that the inputs allow, validated alike and ranked."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingOutputString

from ...core.runtime.log import OreKrigeError
from ...core.validation.comparison import MEAN, rank
from ..domains.domain_weighted_kriging import DomainWeightedKrigingAlgorithm
from ..domains.hard_boundary_kriging import HardBoundaryKrigingAlgorithm
from ..domains.mixed_cokriging import MixedCokrigingAlgorithm
from ..estimate.cokriging import CokrigingAlgorithm
from ..estimate.collocated_cokriging import CollocatedCokrigingAlgorithm
from ..estimate.disjunctive_kriging import DisjunctiveKrigingAlgorithm
from ..estimate.external_drift_kriging import ExternalDriftKrigingAlgorithm
from ..estimate.inverse_distance import InverseDistanceAlgorithm
from ..estimate.nearest_neighbour import NearestNeighbourAlgorithm
from ..estimate.ordinary_kriging import OrdinaryKrigingAlgorithm
from ..estimate.simple_kriging import SimpleKrigingAlgorithm
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.comparing import (
    automatic_scheme,
    candidates_for,
    ranking_table,
    review_coverage,
    show_methods,
    validate_all,
)
from ..framework.parameters.definitions import TABLE, advanced, flag, made_optional, report_output, vector_output
from ..framework.parameters.domains import cutoffs_parameter, domain_field_parameter, unlogged_parameter
from ..framework.parameters.samples import (
    location_parameters,
    sample_parameters,
    sample_settings,
    secondary_fields_parameter,
    secondary_parameter,
    weight_parameters,
)
from ..framework.parameters.search import estimator_arguments, search_parameters
from ..framework.parameters.validation import validation_parameters, validation_settings
from ..framework.validating import Validator
from ..pages.comparison import conclusion, ranking_lines, show_ranking, survey_conclusion
from ..pages.inputs import show_inputs, show_search
from ..pages.page import open_page
from ..reading.samples import read_samples
from ..translation import tr
from ..writing.vector_output import write_table

_ALGORITHMS = (
    OrdinaryKrigingAlgorithm,
    SimpleKrigingAlgorithm,
    DisjunctiveKrigingAlgorithm,
    ExternalDriftKrigingAlgorithm,
    CollocatedCokrigingAlgorithm,
    CokrigingAlgorithm,
    MixedCokrigingAlgorithm,
    DomainWeightedKrigingAlgorithm,
    HardBoundaryKrigingAlgorithm,
    NearestNeighbourAlgorithm,
    InverseDistanceAlgorithm,
)


class CompareEstimators(Algorithm):
    ID = "compareestimators"

    def displayName(self) -> str:
        return tr("Compare estimators")

    def shortHelpString(self) -> str:
        return tr(
            "Cross-validates every method that your inputs allow, on the same samples, and ranks them. The mean of the "
            "samples is ranked too. The report says which differences are larger than chance. If none is, keep the "
            "simpler method.\n\nOrdinary, simple and disjunctive kriging always run. Secondary rasters add external "
            "drift kriging and collocated cokriging. Secondary fields add cokriging. A domain field or cutoffs add the "
            "domain methods. Each method fits its own variogram. Nearest neighbour and inverse distance squared run "
            "too, as checks."
        )

    def define(self) -> list[Any]:
        return [
            *sample_parameters(),
            secondary_parameter(
                tr("Variables that are known everywhere, such as a map or block model of the sulphide factor.")
            ),
            secondary_fields_parameter(
                tr("Other assays of the samples. An empty cell means that the variable was not sampled.")
            ),
            domain_field_parameter(tr("The logged rock type or other category.")),
            unlogged_parameter(),
            cutoffs_parameter(
                tr(
                    "The methods are also compared above each of these grades. If there is no domain field, they "
                    "separate the domains too."
                )
            ),
            *validation_parameters(
                tr("Automatic"),
                tr("Automatic leaves out each drillhole in turn. With no drillhole field it uses 'K-fold'."),
            ),
            *advanced(
                flag(
                    "FIELDS_KNOWN",
                    tr("The secondary fields are known at every block"),
                    tr(
                        "Lets external drift kriging and collocated cokriging use these fields at each sample that is "
                        "left out. This is right for geophysics. It is wrong for other assays, because an undrilled "
                        "block has none."
                    ),
                ),
                flag(
                    "DOMAINS_KNOWN",
                    tr("The domain of every block is known"),
                    tr(
                        "Gives mixed cokriging and hard-boundary kriging the true domain of each sample that is left "
                        "out, as a perfect geological model would."
                    ),
                ),
                made_optional(
                    flag(
                        "CHECK_MODELS",
                        tr("Include nearest neighbour and inverse distance"),
                        tr("Ranks these two check models too. Turn it off to rank only the kriging methods."),
                        True,
                    )
                ),
            ),
            *location_parameters(),
            *weight_parameters(),
            *search_parameters(),
            vector_output(
                "OUTPUT",
                tr("Ranking"),
                tr(
                    "A row for each method and for the mean, best first. The field msse is the variance ratio. The "
                    "fields beats_mean and is_behind are 1 if a method is clearly better than the mean, or clearly "
                    "worse than the first. The relative errors mre and mare mislead where grades are near zero."
                ),
                TABLE,
            ),
            report_output(tr("Comparison report")),
            QgsProcessingOutputString("BEST", tr("Algorithm with the lowest RMSE, or 'mean'")),
        ]

    def execute(self, call: Call) -> None:
        if call.flag("DOMAINS_KNOWN") and not call.has("DOMAIN_FIELD"):
            raise OreKrigeError(tr("`domains_known` needs `domain_field`. Set the field, or turn the option off."))
        sampling, shared = sample_settings(call), estimator_arguments(call)
        validating = validation_settings(call, with_secondary_fields=call.flag("FIELDS_KNOWN"))
        with_check_models = call.flag("CHECK_MODELS")
        output, report, log = call.output("OUTPUT"), call.report(), call.log

        layer = read_samples(sampling, log, call.context)
        if validating.scheme is None and validating.truth is None:
            validating = replace(validating, scheme=automatic_scheme(layer.samples, log))
        validator = Validator(validating, layer, log)
        candidates = candidates_for(layer, shared, validating, with_check_models)
        titles = {algorithm.ID: algorithm().displayName() for algorithm in _ALGORITHMS if algorithm.ID in candidates}
        titles[MEAN] = tr("Mean of the samples")

        def announce(method: str) -> None:
            call.stage(tr("Fitting and validating: {}").format(titles[method]))

        validations = validate_all(validator, candidates, log, call.progress_between(0, 0.9), announce)
        first, validation = next(iter(validations.items()))
        baseline = validator.baseline(validation, candidates[first].estimator, candidates[first].samples)
        ranking = rank(validations, baseline, validating.cutoffs)
        review_coverage(ranking, candidates, titles, log)
        design = tr("{} Every method is judged on the same {:,} points.").format(
            validation.method, ranking.standings[0].errors.compared
        )
        verdict = conclusion(ranking, titles, baseline.gap)
        log.info(tr("Validation: {}").format(design))
        for line in ranking_lines(ranking, titles):
            call.echo(line)
        verdict.tell(log)
        if of_survey := survey_conclusion(ranking, titles):
            log.info(of_survey)
        call.results["BEST"] = ranking.standings[0].method
        write_table(output, ranking_table(ranking, candidates, titles))

        if report is not None:
            with open_page(report, f"{self.displayName()}: {layer.samples.name}") as page:
                page.heading(tr("Ranking"))
                for text in filter(None, (verdict.text, of_survey)):
                    page.conclude(text)
                page.paragraph(design)
                show_ranking(page, ranking, titles, layer.samples.name)
                show_methods(page, candidates, titles)
                show_inputs(page, layer, baseline.training, validating.cutoffs, validating.truth_source)
                show_search(page, shared["search"])
        call.progress(1.0)
