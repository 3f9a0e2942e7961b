"""Turning samples as given into samples that can be kriged: usable, capped, merged and ordered."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix

from ..arithmetic import ratio
from ..runtime.cancellation import checkpoint
from ..runtime.groups import connected, tree_of
from ..runtime.log import TRIVIAL_STAKE, Log, OreKrigeError
from ..samples import UNKNOWN, Samples


def same_place_tolerance(coordinates: np.ndarray) -> float:
    """Points closer than this differ only by rounding."""
    return float(1e-11 * np.ptp(coordinates, axis=0).max() + 4e-15 * np.abs(coordinates).max())


def check_enough(values: np.ndarray, name: str) -> None:
    """Refuse a variable with too few values, or with nothing to interpolate."""
    known = values[~np.isnan(values)]
    if len(known) < 2:
        raise OreKrigeError(
            f"Too few samples: '{name}' has values at {len(known)} distinct locations. "
            "Check the field, and any selection or filter on the layer."
        )
    if np.ptp(known) <= 1e-12 * np.abs(known).max():
        raise OreKrigeError(
            f"'{name}' is constant ({known[0]:g} at every sample), so there is nothing to estimate. Choose another "
            "field, or raise `cap` if one is set."
        )


def capped(samples: Samples, cap: float | None, log: Log) -> Samples:
    if cap is None:
        return samples
    return replace(samples, values=top_cut(samples.values, cap, log, "A top cut"))


def top_cut(values: np.ndarray, cap: float, log: Log, subject: str) -> np.ndarray:
    """The values, cut to `cap`. `subject` starts the sentence that tells what this removes."""
    cut, total = np.minimum(values, cap), np.nansum(values)
    count = np.count_nonzero(values > cap)
    cuts_all = count > 0 and not (values < cap).any()
    if cuts_all and cap <= 0:
        raise OreKrigeError(
            f"{subject} of {cap:g} would give every sample that value. Give a higher `cap`, or leave it empty."
        )
    loss = f", removing {1 - np.nansum(cut) / total:.2%} of their sum" if total > 0 else ""
    message = f"{subject} of {cap:g} cut {count:,} samples{loss}."
    if cuts_all:
        log.weigh(f"{message} No sample is below it. Check that it has the unit of the grades.", 1)
    else:
        log.info(message)
    return cut


def places_of(coordinates: np.ndarray) -> np.ndarray:
    """Number the distinct locations in coordinate order, which does not depend on the order of the rows."""
    checkpoint()
    order = np.lexsort(coordinates.T[::-1])
    checkpoint()
    ordered = coordinates[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    places = np.empty(len(order), dtype=int)
    places[order] = np.cumsum(is_new) - 1
    tree = tree_of(ordered[is_new])
    pairs = tree.query_pairs(2 * same_place_tolerance(coordinates), output_type="ndarray")
    return connected(tree.n, *pairs.T)[places] if len(pairs) else places


def merged(samples: Samples, log: Log) -> tuple[Samples, np.ndarray]:
    """One sample per location, in coordinate order; and the sample that each row became.

    Values are averaged, weights added, and the commonest category kept.
    """
    places = places_of(samples.coordinates)
    checkpoint()
    sizes = np.bincount(places)
    if len(sizes) == len(samples):
        return samples.take(np.argsort(places)), places
    holes = np.zeros(len(samples)) if samples.holes is None else samples.holes
    order = np.lexsort((samples.values, holes, places))
    first = samples.take(order[np.cumsum(sizes) - sizes])
    weigh_samples(
        f"{sizes[sizes > 1].sum():,} samples share {np.count_nonzero(sizes > 1):,} locations. The duplicates at "
        f"each were averaged, leaving {len(first):,} samples.",
        sizes[places] > 1,
        samples.values,
        log,
    )

    def mean(column: np.ndarray) -> np.ndarray:
        rows = order[~np.isnan(column[order])]
        counts = np.bincount(places[rows], minlength=len(sizes))
        return ratio(np.bincount(places[rows], column[rows], len(sizes)), counts)

    first.values = mean(samples.values)
    if samples.secondaries is not None:
        first.secondaries = np.column_stack([mean(column) for column in samples.secondaries.T])
    if samples.weights is not None:
        first.weights = mean(samples.weights) * sizes
    if samples.categories is not None:
        logged = samples.categories != UNKNOWN
        votes = coo_matrix(
            (np.ones(logged.sum()), (places[logged], samples.categories[logged])),
            shape=(len(sizes), len(samples.category_names) + 1),
        ).tocsr()
        first.categories = np.where(votes.getnnz(axis=1) > 0, np.asarray(votes.argmax(axis=1)).ravel(), UNKNOWN)
        if (disputed := votes.getnnz(axis=1) > 1).any():
            message = "At {:,} locations with duplicates the categories differ, and the most common one was kept."
            weigh_samples(message.format(disputed.sum()), disputed, first.values, log)
    return first, places


def keep(usable: np.ndarray, lack: str, log: Log, grades: np.ndarray | None = None) -> np.ndarray:
    """Count the samples that are not `usable`. Give the `grades` unless those are the samples that have none."""
    if not usable.all():
        message = f"{np.count_nonzero(~usable):,} of {len(usable):,} samples were left out: {lack}."
        if grades is None:
            # No known metal is lost. A sample with no assay leaves a gap only if its neighbour has none either.
            log.weigh(message, float(np.mean(~usable)) ** 2)
        else:
            weigh_samples(message, ~usable, grades, log)
    return usable


def weigh_samples(message: str, chosen: np.ndarray, grades: np.ndarray | None, log: Log) -> None:
    """Tell of the `chosen` samples. The stake is their share of the samples or of the metal, whichever is larger."""
    sizes = np.zeros(len(chosen)) if grades is None else np.where(np.isfinite(grades), np.abs(grades), 0.0)
    share, metal = float(chosen.mean()), float(sizes[chosen].sum() / (sizes.sum() or 1))
    if metal >= max(2 * share, TRIVIAL_STAKE):
        message += f" They hold {metal:.1%} of the sum of the grades."
    log.weigh(message, max(share, metal))
