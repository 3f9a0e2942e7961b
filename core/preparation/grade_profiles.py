"""One grade as a geologist first looks at it: overall, by category, against the secondaries, and with its top cuts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..runtime.cancellation import checkpoint
from ..runtime.log import Log
from ..samples import UNKNOWN, Samples
from .description import Summary, TopCut, correlation, explained_variance, ranks, summarise, top_cuts
from .merging import capped
from .secondaries import secondaries_of
from .top_cut_advice import TopCutAdvice, propose_top_cut

Categories = tuple[np.ndarray, list[str]]
"""The code of each sample, and the labels that the codes stand for."""


@dataclass
class DomainCut:
    """The uncut grades of one domain, and its top cut. The label is empty if there are no domains."""

    label: str
    values: np.ndarray
    weights: np.ndarray
    advice: TopCutAdvice


@dataclass
class Grouping:
    """The statistics of the grade in the categories of one field."""

    field: str
    explained: float
    summaries: dict[str, dict[str, Summary]]
    """The statistics by weighting, and then by category."""


@dataclass
class GradeProfile:
    """All that is found for one grade field."""

    samples: Samples
    """The samples after any top cut."""
    weightings: dict[str, np.ndarray]
    overall: dict[str, Summary]
    groupings: list[Grouping]
    domains: list[DomainCut]
    candidates: list[TopCut]
    correlations: list[tuple[str, int, float, float]]
    """Each secondary's name, its number of pairs, and its linear and rank correlation with the grade."""


def profile_grade(
    uncut: Samples,
    weights: np.ndarray,
    categories: Mapping[str, Categories],
    domain_field: str,
    holes: np.ndarray | None,
    cap: float | None,
    caps: Sequence[float],
    log: Log,
) -> GradeProfile:
    """Describe samples that all have a value. `holes` are their holes' names, and `caps` are top cuts to compare."""
    samples, weightings = capped(uncut, cap, log), {"raw": np.ones(len(uncut)), "weighted": weights}
    groupings = [_group(name, *one, samples.values, weightings) for name, one in categories.items()]
    return GradeProfile(
        samples=samples,
        weightings=weightings,
        overall={key: summarise(samples.values, weighting) for key, weighting in weightings.items()},
        groupings=sorted(groupings, key=lambda grouping: -np.nan_to_num(grouping.explained, nan=-1)),
        domains=_domain_cuts(uncut.values, weights, holes, categories.get(domain_field), cap),
        candidates=top_cuts(uncut.values, weights, caps),
        correlations=_correlations(samples, weights),
    )


def domain_rows(domains: Categories) -> Iterator[tuple[int, str, np.ndarray]]:
    """The code, label and rows of each domain. Samples with no domain come last: often they are the waste."""
    codes, labels = domains
    for code, label in (*enumerate(labels), (UNKNOWN, "(no domain)")):
        checkpoint()
        if len(rows := np.flatnonzero(codes == code)):
            yield code, label, rows


def share_removed(domains: Sequence[DomainCut]) -> float:
    """The share of all the weighted metal that the domains' top cuts remove together."""
    whole = sum(float(domain.weights @ domain.values) for domain in domains)
    cuts = [(domain, cut.cap) for domain in domains if (cut := domain.advice.cut)]
    removed = sum(float(domain.weights @ (domain.values - cap).clip(0)) for domain, cap in cuts)
    return removed / whole if whole > 0 else np.nan


def _domain_cuts(
    values: np.ndarray, weights: np.ndarray, holes: np.ndarray | None, domains: Categories | None, cap: float | None
) -> list[DomainCut]:
    found = []
    for _, label, rows in domain_rows(domains or (np.zeros(len(values), dtype=int), [""])):
        advice = propose_top_cut(values[rows], weights[rows], None if holes is None else holes[rows], cap)
        found.append(DomainCut(label, values[rows], weights[rows], advice))
    return found


def _group(
    name: str, codes: np.ndarray, labels: list[str], values: np.ndarray, weightings: dict[str, np.ndarray]
) -> Grouping:
    summaries: dict[str, dict[str, Summary]] = {key: {} for key in weightings}
    for code, label in enumerate(labels):
        checkpoint()
        if len(rows := np.flatnonzero(codes == code)):
            for key, weights in weightings.items():
                summaries[key][label] = summarise(values[rows], weights[rows])
    if not (logged := codes != UNKNOWN).any():
        return Grouping(name, np.nan, summaries)
    return Grouping(name, explained_variance(values[logged], weightings["weighted"][logged], codes[logged]), summaries)


def _correlations(samples: Samples, weights: np.ndarray) -> list[tuple[str, int, float, float]]:
    rows = []
    for index, name in enumerate(samples.secondary_names):
        checkpoint()
        secondary = secondaries_of(samples)[:, index]
        known = ~np.isnan(secondary)
        pair, pair_weights = [samples.values[known], secondary[known]], weights[known]
        ranked = [ranks(values, pair_weights) for values in pair] if known.any() else pair
        linear = correlation(pair[0], pair[1], pair_weights)
        rows.append((name, len(pair_weights), linear, correlation(ranked[0], ranked[1], pair_weights)))
    return rows
