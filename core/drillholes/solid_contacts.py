"""Where holes pass into and out of solids."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geology.solids.mesh import Mesh, vector_areas
from ..geology.solids.rays import candidates
from ..geology.solids.solid import Solid, solid_codes, why_apart
from ..runtime.log import Log, OreKrigeError
from ..samples import UNKNOWN
from .compositing import Lithology, Overlay
from .cutting import bisected, cut_evenly, split
from .database import Database
from .depths import SAME_DEPTH, Intervals, places, starts_group
from .desurvey import Paths

_STEP = 1.0
"""The length of hole that is taken as straight to find the faces that it meets. It bends by under a millimetre."""
_MOST_STEPS = 2_000_000
_NEAR_EDGE = 1e-6
"""How far outside a triangle a crossing may lie, as a share of its size, so that no hole slips between two."""


def solid_runs(database: Database, solids: Sequence[Solid], sliver: float, log: Log) -> Lithology:
    """The holes, divided by the first solid that holds each part. The code is `UNKNOWN` outside all of them.

    A piece of an assay that is shorter than `sliver` is no run of its own: it goes with the assayed core beside it.
    """
    paths, spans = database.paths, database.spans()
    steps = cut_evenly(spans, max(_STEP, spans.length.sum() / _MOST_STEPS))
    tops, bottoms = paths.locate(steps.hole, steps.start), paths.locate(steps.hole, steps.end)
    met = np.unique(np.concatenate([_crossings(solid.mesh, paths, steps, tops, bottoms) for solid in solids]))
    # The faces only propose cuts. What lies between two cuts is decided as for any sample.
    pieces = split(spans, met[np.abs(np.diff(met, prepend=-1)) > SAME_DEPTH])
    codes = solid_codes(solids, paths.locate(pieces.hole, pieces.middle))[0]
    if (codes == UNKNOWN).all():
        raise OreKrigeError(f"No sampled hole passes through `solids`. {why_apart(solids, np.r_[tops, bottoms])}")
    return _without_slivers(database, _merged(pieces, codes, [solid.name for solid in solids]), sliver, log)


def _crossings(mesh: Mesh, paths: Paths, steps: Intervals, tops: np.ndarray, bottoms: np.ndarray) -> np.ndarray:
    """The places where the `steps`, which run from `tops` to `bottoms`, meet the faces of a mesh."""
    (low, high), least, most = mesh.bounds, np.minimum(tops, bottoms), np.maximum(tops, bottoms)
    near = np.flatnonzero(((most >= low) & (least <= high)).all(axis=1))
    margin = (most - least)[near, :2].max(initial=0) / 2 + SAME_DEPTH
    found = [(np.empty(0, dtype=int), np.empty((0, 3)), np.empty((0, 3)))]
    for rows, triangles in candidates(mesh, (least + most)[near, :2] / 2, margin):
        step, corners = near[rows], mesh.vertices[mesh.triangles[triangles]]
        normals = vector_areas(corners)
        before, after = (np.sum((ends[step] - corners[:, 0]) * normals, axis=1) for ends in (tops, bottoms))
        crosses = np.sign(before) != np.sign(after)
        step, corners, normals, before, after = (each[crosses] for each in (step, corners, normals, before, after))
        around = corners - (tops[step] + (before / (before - after))[:, None] * (bottoms[step] - tops[step]))[:, None]
        shares = np.sum(np.cross(around, np.roll(around, 1, axis=1)) * normals[:, None], axis=2)
        hits = (shares / shares.sum(axis=1, keepdims=True) >= -_NEAR_EDGE).all(axis=1)
        found.append((step[hits], corners[hits, 0], (normals * np.sign(after - before)[:, None])[hits]))
    step, origins, onward = map(np.concatenate, zip(*found))
    crossed = steps.take(step)
    return bisected(crossed, lambda depth: np.sum((paths.locate(crossed.hole, depth) - origins) * onward, axis=1) >= 0)


def _merged(pieces: Intervals, codes: np.ndarray, names: list[str]) -> Lithology:
    first = starts_group(pieces.hole) | starts_group(codes)
    runs = Intervals(pieces.hole[first], pieces.start[first], pieces.end[np.roll(first, -1)])
    return Lithology(runs, codes[first], names)


def _without_slivers(database: Database, runs: Lithology, sliver: float, log: Log) -> Lithology:
    assays = database.intervals.take(database.sampled())
    edges = _starts(runs.intervals)
    if not database.options.unassayed_as_zero:
        edges = np.r_[edges, Lithology(assays, np.zeros(len(assays), dtype=int), [""]).contacts()]
    pieces = split(database.spans(), edges)
    codes = codes_at(runs, pieces)
    sample_length, assayed = Overlay(assays, pieces).average(assays.length)
    counts = (assayed > 0) | database.options.unassayed_as_zero
    # A narrow vein that was sampled by itself is no sliver.
    is_sliver = counts & (pieces.length < sliver) & ~(pieces.length >= sample_length / 2)
    stretch, rows = np.cumsum(starts_group(pieces.hole) | starts_group(counts)), np.arange(len(pieces))
    above = np.maximum.accumulate(np.where(is_sliver, 0, rows))
    below = np.minimum.accumulate(np.where(is_sliver, rows[-1], rows)[::-1])[::-1]
    moved = codes
    for other in (below, above):
        moved = np.where((stretch[other] == stretch) & ~is_sliver[other], codes[other], moved)
    if (changed := moved != codes).any():
        log.info(
            f"The solids cut off {changed.sum():,} slivers shorter than {sliver:.3g}, with a length of "
            f"{pieces.length[changed].sum():.3g} in all. Each goes with the core beside it."
        )
    return _merged(pieces, moved, runs.names)


def _starts(intervals: Intervals) -> np.ndarray:
    return places(intervals.hole, intervals.start)


def codes_at(runs: Lithology, pieces: Intervals) -> np.ndarray:
    """The code of the run that holds the middle of each piece."""
    return runs.codes[np.searchsorted(_starts(runs.intervals), places(pieces.hole, pieces.middle), side="right") - 1]


def with_solid_contacts(logged: np.ndarray, runs: Lithology, sliver: float) -> np.ndarray:
    """The contacts of the solids, and the `logged` ones that are more than a `sliver` away from those."""
    contacts = _starts(runs.intervals)[~starts_group(runs.intervals.hole)]
    first, last = (np.searchsorted(contacts, logged + 1j * shift) for shift in (-sliver, sliver))
    return np.r_[contacts, logged[first == last]]


def tell_solids(names: list[str], codes: np.ndarray, assayed: np.ndarray, kept: np.ndarray, log: Log) -> None:
    """Count each solid's composites, given the `assayed` length of each. A thin solid can lose all of them."""
    counts, whole, lost = (
        np.bincount(codes[codes != UNKNOWN], weights[codes != UNKNOWN], len(names))
        for weights in (kept, assayed, assayed * ~kept)
    )
    summary = ", ".join(f"{name} ({count:,.0f})" for name, count in zip(names, counts))
    log.info(f"Composites in each solid: {summary}. {kept.sum() - counts.sum():,.0f} are outside.")
    with log.gathered() as each:
        for name, length, share in zip(names, whole, lost / np.where(whole > 0, whole, 1)):
            if length == 0:
                each.warn(f"No composite is in '{name}'. It misses the assays, or lies within an earlier solid.")
            elif share > 0.1:
                each.warn(
                    f"{share:.0%} of the assayed length in '{name}' is left out, in pieces too short for "
                    "`min_coverage`. To keep it, set `short_pieces=join`, or use shorter composites."
                )
