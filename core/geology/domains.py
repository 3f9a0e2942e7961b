"""Domains from logged categories or grade cutoffs, and probabilities of being in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..prediction import Column, ColumnRole, Tally
from ..runtime.log import Log, OreKrigeError
from ..samples import UNKNOWN, UNSAMPLED, Samples
from ..tables.numbers import read_labels

MAX_DOMAINS = 20
"""The most domains that may inform each other. The work grows with the square of their number, or faster."""
MAX_SEPARATE_DOMAINS = 150
"""The most domains if those of the targets are known, and each is estimated from its own samples."""
MAX_CUTOFFS = 50
_NOTABLE_SHIFT = 0.02
"""The shift in the mean grade, as a share of it, above which leaving samples out is warned of."""


def ordered_cutoffs(cutoffs: Sequence[float], log: Log) -> np.ndarray:
    ordered = np.unique(np.asarray(cutoffs, dtype=float))
    if not np.isfinite(ordered).all() or len(ordered) > MAX_CUTOFFS:
        raise OreKrigeError(f"`cutoffs` must be a list of at most {MAX_CUTOFFS} numbers, as in '0.2, 0.5'.")
    if not np.array_equal(ordered, cutoffs):
        log.info(f"The cutoffs are used once each, in rising order: {', '.join(f'{c:g}' for c in ordered)}.")
    return ordered


@dataclass
class Domains:
    """The domains of the samples.

    `codes` gives each sample's position in `labels`. A domain with no samples keeps its label and its columns.
    """

    labels: Sequence[str]
    codes: np.ndarray
    cutoffs: np.ndarray

    @classmethod
    def of(
        cls,
        samples: Samples,
        cutoffs: Sequence[float],
        log: Log,
        *,
        one_is_enough: bool = False,
        are_separate: bool = False,
    ) -> Domains:
        """The domains from categories or `cutoffs`. A single one is of use only if the targets' domains are known."""
        if bool(len(cutoffs)) == (samples.categories is not None):
            raise OreKrigeError("Give either logged categories in `categories` or grade `cutoffs`, and not both.")
        ordered = ordered_cutoffs(cutoffs, log)
        if samples.categories is not None:
            domains = cls(samples.category_names, samples.categories, ordered)
        else:
            between = [f"{low:g} to {high:g}" for low, high in zip(ordered, ordered[1:])]
            labels = [f"below {ordered[0]:g}", *between, f"{ordered[-1]:g} and above"]
            domains = cls(labels, classify(samples.values, ordered), ordered)
        check_category_count(len(domains.labels), are_separate=are_separate)
        domains._check(1 if one_is_enough else 2, log)
        return domains

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.codes[self.codes != UNKNOWN], minlength=len(self.labels))

    @property
    def present(self) -> np.ndarray:
        """The codes of the domains that have samples."""
        return np.flatnonzero(self.counts)

    @property
    def present_labels(self) -> list[str]:
        return [self.labels[code] for code in self.present]

    def indicators(self) -> np.ndarray:
        """A column per present domain; NaN where the domain was not logged."""
        return np.where(self.codes[:, None] == UNKNOWN, np.nan, self.codes[:, None] == self.present)

    def grades(self, values: np.ndarray) -> np.ndarray:
        """A column per present domain, with the values of its own samples and NaN elsewhere."""
        return np.where(self.codes[:, None] == self.present, values[:, None], np.nan)

    def grade_names(self, name: str) -> list[str]:
        return [f"{name} in {label}" for label in self.present_labels]

    def variances(self, values: np.ndarray) -> np.ndarray:
        """The variance in each present domain. One with a sample or two, or one value, borrows from the others."""
        counts, variances = self.counts[self.present], np.nanvar(self.grades(values), axis=0)
        pooled = counts @ variances / counts.sum() or 1e-6 * values.var()
        return np.maximum(variances, pooled / counts**2)

    def spread(self, rows: np.ndarray, empty: float) -> np.ndarray:
        """Expand a row per present domain to a row per label."""
        spread = np.full((len(self.labels), rows.shape[1]), empty)
        spread[self.present] = rows
        return spread

    def column(self) -> Column:
        return Column("domain", "domain", ColumnRole.DOMAIN, tuple(self.labels))

    def probability_columns(self) -> list[Column]:
        probabilities = [
            Column(f"p_{number}", f"probability of {label}", ColumnRole.PROBABILITY, domain=label)
            for number, label in enumerate(self.labels, start=1)
        ]
        return [self.column(), *probabilities, Column("doubt", "doubt over the domain", ColumnRole.DOUBT)]

    def most_probable(self, probabilities: np.ndarray) -> np.ndarray:
        # Rounded, so that an even chance always goes to the first label.
        return self.present[probabilities.round(10).argmax(axis=0)]

    def probability_values(self, probabilities: np.ndarray) -> dict[str, np.ndarray]:
        """The values of `probability_columns`, from a row per present domain. Doubt is the entropy, scaled to one."""
        entropy = -np.sum(probabilities * np.log(np.maximum(probabilities, 1e-300)), axis=0)
        return {
            "domain": self.most_probable(probabilities),
            **{f"p_{number}": row for number, row in enumerate(self.spread(probabilities, 0.0), start=1)},
            "doubt": np.clip(entropy / np.log(max(len(probabilities), 2)), 0.0, 1.0),
        }

    def _check(self, fewest: int, log: Log) -> None:
        summary = ", ".join(f"{label} ({count:,})" for label, count in zip(self.labels, self.counts))
        if len(self.present) < fewest:
            raise OreKrigeError(
                f"At least two domains must have samples, but the counts are: {summary or 'none'}. Choose cutoffs "
                "inside the range of the grades, or another field in `categories`."
            )
        log.info(f"The domains, in order, with their numbers of samples: {summary}.")
        with log.gathered() as each:
            for label in (label for label, count in zip(self.labels, self.counts) if count == 0):
                each.warn(f"The domain '{label}' has no samples, so its probability is zero everywhere.")
        folded = [label.casefold() for label in self.labels]
        if alike := [f"'{label}'" for label, key in zip(self.labels, folded) if folded.count(key) > 1]:
            log.warn(
                f"Some categories differ only in letter case, and each is a domain of its own: {', '.join(alike)}. "
                "Use one spelling if they are the same rock."
            )


def warn_if_unlogged_differ(samples: Samples, log: Log) -> None:
    """Warn if unlogged samples differ in grade.

    If only ore is logged, the domains fill the waste too, and the metal is far too high.
    """
    valued, is_unlogged = np.isfinite(samples.values), samples.categories == UNKNOWN
    logged, unlogged = samples.values[valued & ~is_unlogged], samples.values[valued & is_unlogged]
    if min(len(logged), len(unlogged)) < 2:
        return
    difference, overall = abs(logged.mean() - unlogged.mean()), samples.values[valued]
    shift = difference * len(unlogged) / len(overall)
    is_beyond_chance = difference > 3 * overall.std() * np.sqrt(1 / len(logged) + 1 / len(unlogged))
    if is_beyond_chance and shift > _NOTABLE_SHIFT * np.abs(overall).mean():
        log.weigh(
            f"The {len(unlogged):,} samples with no category have a very different grade: their mean is "
            f"{unlogged.mean():.3g}, against {logged.mean():.3g} for the others. The rock around them will be "
            "estimated as a logged domain, so the metal will be too "
            f"{'high' if logged.mean() > unlogged.mean() else 'low'}. If they are a rock of their own, such as waste, "
            "make them a domain with `unlogged`.",
            shift / np.abs(overall).mean(),
        )


def check_category_count(count: int, *, are_separate: bool = False) -> None:
    if are_separate and count > MAX_SEPARATE_DOMAINS:
        raise OreKrigeError(
            f"There are {count:,} domains; the limit is {MAX_SEPARATE_DOMAINS}. Give one name to the solids or the "
            "categories that can share their samples, or estimate some of them at a time."
        )
    if not are_separate and count > MAX_DOMAINS:
        raise OreKrigeError(
            f"There are {count:,} categories; the limit is {MAX_DOMAINS}. If the field is a grade, give it as `values` "
            "with `cutoffs`. Otherwise group the categories into fewer domains. Hard-boundary kriging takes up to "
            f"{MAX_SEPARATE_DOMAINS} solids or other known domains."
        )


def classify(values: np.ndarray, cutoffs: np.ndarray) -> np.ndarray:
    """The domain of each value. A value equal to a cutoff belongs to the domain above it."""
    return np.where(np.isnan(values), UNKNOWN, np.searchsorted(cutoffs, values, side="right"))


def as_probabilities(kriged: np.ndarray, proportions: np.ndarray, tally: Tally) -> np.ndarray:
    """Clip a row of kriged indicators per domain to [0, 1] and make them sum to one."""
    clipped = np.clip(kriged, 0.0, 1.0)
    clipped[:, clipped.sum(axis=0) < 1e-12] = proportions[:, None]
    probabilities = clipped / clipped.sum(axis=0)
    changes = np.abs(probabilities - kriged).max(axis=0)
    tally.correct(
        "a probability was below 0 or above 1, so the probabilities were corrected to add up to one",
        changes * (changes > 1e-9),
    )
    return probabilities


def sample_counts(samples: Samples) -> dict[str, int]:
    """The number of samples with a value in each category."""
    valued = np.isfinite(samples.values)
    return {
        name: int(np.count_nonzero(valued & (samples.categories == code)))
        for code, name in enumerate(samples.category_names)
    }


def in_domain(samples: Samples, name: str, log: Log) -> Samples:
    """The samples of one category, as a filter on the layer would give them. They have no categories."""
    if samples.categories is None:
        raise OreKrigeError(f"Set `categories` to the field that has the domain '{name}', or clear `domain_name`.")
    code = category_codes(np.array([name], dtype=object), samples.category_names)[0]
    if code < 0:
        counts = [f"{label} ({count:,})" for label, count in sample_counts(samples).items()]
        listed = ", ".join(counts[:MAX_SEPARATE_DOMAINS]) + (", and more" if counts[MAX_SEPARATE_DOMAINS:] else "")
        raise OreKrigeError(
            f"There is no domain '{name}'. Set `domain_name` to one of these, which are listed with their numbers of "
            f"samples: {listed or 'none'}."
        )
    inside = samples.take(samples.categories == code)
    log.info(f"The domain '{samples.category_names[code]}' has {len(inside):,} of the {len(samples):,} samples.")
    return replace(inside, categories=None, category_names=())


def category_codes(cells: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Cells as positions in the samples' category names, whether either is stored as text or as numbers."""
    codes, labels = read_labels([*names, *cells.tolist()])
    positions = np.full(len(labels) + 1, UNSAMPLED)
    positions[codes[: len(names)]], positions[-1] = np.arange(len(names)), UNKNOWN
    return positions[codes[len(names) :]]
