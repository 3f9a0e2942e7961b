"""Choosing the estimators that some samples allow, and validating them all alike."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Callable

import numpy as np

from ... import core
from ...core.estimators.base import Estimator
from ...core.models.summary import model_lines
from ...core.preparation.holes import holes_of
from ...core.runtime.log import Log, OreKrigeError, Progress
from ...core.samples import Samples
from ...core.validation.comparison import MEAN, Ranking
from ...core.validation.measures import Errors
from ...core.validation.schemes import K_FOLD, LEAVE_A_HOLE_OUT, Validation
from ..pages.page import Page
from ..reading.samples import SampleLayer
from ..translation import labelled, tr
from .parameters.validation import ValidationSettings
from .validating import Validator

_ERROR_FIELDS = ("compared", "me", "mae", "rmse", "r", "mre", "mare", "slope", "msse", "spread")


@dataclass
class Candidate:
    estimator: Estimator
    samples: Samples
    obstacle: str = ""
    """The reason why the method has no rank."""
    log: Log = field(default_factory=Log)


def automatic_scheme(samples: Samples, log: Log) -> str:
    """Choose how to validate. Samples with no hole names are given the holes that their locations show."""
    holes = holes_of(samples)
    has_holes = holes is not None and len(np.unique(holes)) > 1
    if has_holes and samples.holes is None:
        log.info(tr("The holes are recognised from the locations of the samples. It is safer to set `holes`."))
    samples.holes = holes if has_holes else None
    scheme = LEAVE_A_HOLE_OUT if has_holes else K_FOLD
    log.info(tr("The validation method is '{}'. To make this choice yourself, set `scheme={}`.").format(scheme, scheme))
    return scheme


def candidates_for(
    layer: SampleLayer, shared: dict[str, Any], settings: ValidationSettings, with_check_models: bool
) -> dict[str, Candidate]:
    """The methods to compare, by algorithm id. Ordinary kriging is first, since it uses every sample with a grade."""
    samples, rasters, domain_field = layer.samples, len(layer.rasters), layer.settings.domain_field

    candidates = {
        "ordinarykriging": Candidate(core.OrdinaryKriging(**shared), samples),
        "simplekriging": Candidate(core.SimpleKriging(**shared), samples),
        "disjunctivekriging": Candidate(core.DisjunctiveKriging(**shared), samples),
    }
    if samples.secondary_names:
        dense, obstacle = samples.with_secondaries(slice(None if settings.secondary_fields else rasters)), ""
        if not dense.secondary_names:
            obstacle = tr(
                "It needs a secondary that is known at every location. Give a raster in `secondary`. If the secondary "
                "fields are known everywhere, turn on `fields_known`."
            )
        candidates["externaldriftkriging"] = Candidate(core.ExternalDriftKriging(**shared), dense, obstacle)
        candidates["collocatedcokriging"] = Candidate(core.CollocatedCokriging(**shared), dense, obstacle)
    if layer.settings.secondary_fields:
        candidates["cokriging"] = Candidate(core.Cokriging(**shared), samples.with_secondaries(slice(rasters, None)))
    if domain_field:
        candidates["mixedcokriging"] = Candidate(core.MixedCokriging(**shared), samples)
    if domain_field or settings.cutoffs:
        by_domain = {**shared, "cutoffs": [] if domain_field else settings.cutoffs}
        candidates["domainweightedkriging"] = Candidate(core.DomainWeightedKriging(**by_domain), samples)
        hard = core.HardBoundaryKriging(known_domains=settings.domains_are_known, **by_domain)
        candidates["hardboundarykriging"] = Candidate(hard, samples)
    if with_check_models:
        candidates["nearestneighbour"] = Candidate(core.NearestNeighbour(**shared), samples)
        candidates["inversedistance"] = Candidate(core.InverseDistance(**shared), samples)
    return candidates


def validate_all(
    validator: Validator,
    candidates: dict[str, Candidate],
    log: Log,
    progress: Progress,
    announce: Callable[[str], None],
) -> dict[str, Validation]:
    """Fit and validate each method. `announce` is given the id of each as its turn comes."""
    validations: dict[str, Validation] = {}
    for number, (method, candidate) in enumerate(candidates.items()):

        def advance(done: float, before: int = number) -> None:
            progress((before + done) / len(candidates))

        advance(0)
        if not candidate.obstacle:
            announce(method)
            try:
                candidate.estimator.fit(candidate.samples, candidate.log)
                validations[method] = validator.validate(candidate.estimator, candidate.samples, advance)
            except OreKrigeError as error:
                candidate.obstacle = str(error)
    if not validations:
        raise OreKrigeError(candidates["ordinarykriging"].obstacle)
    # What holds for the first method, such as samples without a grade, holds for them all.
    for warning in candidates[next(iter(validations))].log.warnings:
        log.warn(warning)
    return validations


def review_coverage(ranking: Ranking, candidates: dict[str, Candidate], titles: dict[str, str], log: Log) -> None:
    ranked = {standing.method for standing in ranking.standings}
    for method, candidate in candidates.items():
        if method not in ranked:
            candidate.obstacle = candidate.obstacle or tr(
                "It estimated too few of the points that the other methods estimated."
            )
            log.warn(tr("{} is not ranked. {}").format(titles[method], candidate.obstacle))
    if left_out := ranking.candidates - ranking.standings[0].errors.compared:
        fewest = min(ranked - {MEAN}, key=lambda method: (ranking.estimated[method], method))
        message = tr(
            "{:,} of {:,} points are left out for every method, because some methods could not estimate them. {} "
            "estimated {:,}. Check the search, and that any secondaries and domains cover the samples."
        )
        log.warn(message.format(left_out, ranking.candidates, titles[fewest], ranking.estimated[fewest]))


def show_methods(page: Page, candidates: dict[str, Candidate], titles: dict[str, str]) -> None:
    page.heading(tr("Settings of each method, fitted to all the samples"))
    facts = {}
    for method, candidate in candidates.items():
        log, obstacle = candidate.log, candidate.obstacle
        told, notes = [obstacle], log.notes
        if not obstacle:
            model = candidate.estimator.state.model
            lines = (
                [tr("It uses no variogram.")] if model is None else model_lines(model, tr("The variogram"), "`model`")
            )
            # The ranking judges the secondaries, so the fit's own verdict on them would be a second one.
            finding = candidate.estimator.state.secondary_finding
            told, notes = [*lines, *log.warnings], [note for note in notes if not finding.startswith(note)]
        facts[titles[method]] = " ".join(line if line.endswith((".", ":")) else f"{line}." for line in told + notes)
    page.facts(facts)


def ranking_table(ranking: Ranking, candidates: dict[str, Candidate], titles: dict[str, str]) -> dict[str, Any]:
    """The ranking as columns. All numbers are floats, so that a method without a rank can have NULL."""
    rows = []
    for place, standing in enumerate(ranking.standings, start=1):
        beats_mean = float(standing.score.skill.is_clear) if standing.score else np.nan
        figures = (float(place), *standing.errors, beats_mean, float(standing.is_behind))
        rows.append((standing.method, titles[standing.method], *figures, ""))
    for method, candidate in candidates.items():
        if candidate.obstacle:
            rows.append((method, titles[method], np.nan, *Errors(0), np.nan, np.nan, labelled(candidate.obstacle)))
    return dict(zip(("method", "title", "rank", *_ERROR_FIELDS, "beats_mean", "is_behind", "note"), zip(*rows)))
