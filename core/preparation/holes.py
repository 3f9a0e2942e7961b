"""Recognising drillholes from the samples' locations alone."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..runtime.cancellation import checkpoint
from ..runtime.groups import connected, nearest_others, tree_of
from ..samples import Samples

_MOST_PROBES = 2_000
# The longest links between samples, as multiples of the usual sample length.
_LONGEST_STEP, _LONGEST_IN_LINE = 3.0, 6.0
# Cosines of about 10 and 3 degrees.
_IN_LINE, _STRAIGHT_AHEAD = 0.985, 0.9985
_ENDS_TRIED = 16


def lie_along_holes(coordinates: np.ndarray) -> bool:
    """Whether most 3D points have their nearest neighbour steeply above or below, as no ground surface allows.

    Flat holes count too when there are several levels of them: lines of samples, at elevations that nearby lines
    do not share.
    """
    if len(coordinates) < 4:
        return False
    probes = coordinates[:: len(coordinates) // _MOST_PROBES + 1]
    nearest = tree_of(coordinates).query(probes, min(8, len(coordinates)))[1]
    steps = coordinates[nearest[:, 1:]] - probes[:, None]
    lengths = np.linalg.norm(steps, axis=2)
    is_steep = np.abs(steps[..., 2]) > 0.7 * lengths
    if np.mean(is_steep[:, :6].any(axis=1)) > 0.5:
        return True
    # Otherwise the test is whether the samples overlie each other, which samples on a surface never do.
    in_plan = tree_of(coordinates[:, :2]).query(probes[:, :2], min(8, len(coordinates)))[1]
    steps = coordinates[in_plan] - probes[:, None]
    overlie = np.abs(steps[..., 2]) > 3 * np.linalg.norm(steps[..., :2], axis=2)
    return bool(np.mean(overlie.any(axis=1)) > 0.25)


def infer_holes(coordinates: np.ndarray) -> np.ndarray:
    """A label for each chain of samples.

    A sample is linked to its two nearest if they are about a sample's length away, or somewhat further but in line with
    it. Chains that continue each other across unsampled core are then joined.
    """
    distances, nearest = nearest_others(coordinates, 2)
    usual = np.median(distances[:, 0])
    reach = np.where(_is_in_line(coordinates, coordinates[nearest]), _LONGEST_IN_LINE, _LONGEST_STEP) * usual
    checkpoint()
    rows, columns = np.nonzero(distances <= reach[:, None])
    links = np.c_[rows, nearest[rows, columns]]
    links = np.vstack([links, _links_across_gaps(coordinates, links)])
    checkpoint()
    return connected(len(coordinates), *links.T)


def sampled_lengths(coordinates: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """About how much core each sample stands for: the step to the next in its hole, unless that spans a gap."""
    far = 1 + 2 * float(np.linalg.norm(np.ptp(coordinates, axis=0)))
    apart = np.c_[coordinates - coordinates.mean(axis=0), np.unique(holes, return_inverse=True)[1] * far]
    distances, nearest = nearest_others(apart, 2)
    steps = distances[:, 0]
    if not (steps < far).any():
        return np.ones(len(coordinates))
    usual = np.median(steps[steps < far])
    # Long samples come in evenly spaced runs. A lone sample far from the others is one of the usual length.
    is_even = (distances[:, 1] <= 1.5 * steps) & (distances[:, 1] < far)
    in_run = is_even | (is_even[nearest[:, 0]] & (steps <= 1.5 * steps[nearest[:, 0]]))
    return np.where(in_run, np.minimum(steps, _LONGEST_IN_LINE * usual), np.minimum(steps, usual))


def lie_in_lines(coordinates: np.ndarray) -> bool:
    """Whether most samples are in line with their two nearest, as along holes and unlike a scatter of points."""
    if len(coordinates) < 4:
        return False
    probes = coordinates[:: len(coordinates) // _MOST_PROBES + 1]
    nearest = tree_of(coordinates).query(probes, [2, 3])[1]
    return bool(_is_in_line(probes, coordinates[nearest]).mean() > 0.4)


def _is_in_line(points: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Whether each point is in line with its two neighbours, which are shaped (points, 2, dimensions)."""
    first, second = _unit(neighbours - points[:, None]).swapaxes(0, 1)
    return np.abs(np.sum(first * second, axis=1)) > _IN_LINE


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(1e-300)


def _links_across_gaps(coordinates: np.ndarray, links: np.ndarray) -> np.ndarray:
    """The (links, 2) rows that join the end of a chain to the ends of others that lie straight ahead of it."""
    pull = np.zeros(coordinates.shape)
    checkpoint()
    np.add.at(pull, links[:, 0], _unit(coordinates[links[:, 0]] - coordinates[links[:, 1]]))
    checkpoint()
    # Inside a chain the two links cancel. At its end they point outwards, and a lone sample has none.
    is_end = np.linalg.norm(pull, axis=1) > 0.9
    ends = np.flatnonzero(is_end | (np.bincount(links[:, 0], minlength=len(coordinates)) == 0))
    if len(ends) < 2:
        return links[:0]
    others = ends[cKDTree(coordinates[ends]).query(coordinates[ends], min(_ENDS_TRIED, len(ends)))[1]]
    towards = _unit(coordinates[others] - coordinates[ends, None])
    is_ahead = np.einsum("eki,ei->ek", towards, _unit(pull[ends])) > _STRAIGHT_AHEAD
    is_facing = (np.einsum("eki,eki->ek", towards, _unit(pull[others])) < -_IN_LINE) | ~is_end[others]
    rows, columns = np.nonzero(is_end[ends, None] & is_ahead & is_facing)
    return np.c_[ends[rows], others[rows, columns]]


def holes_of(samples: Samples) -> np.ndarray | None:
    """The samples' holes, named or evident from their locations."""
    points = samples.coordinates
    if samples.holes is None and samples.dimensions == 3 and (lie_along_holes(points) or lie_in_lines(points)):
        holes = infer_holes(points)
        # The points of a lattice also overlie each other, but they chain into one mass.
        return holes if np.bincount(holes).max() <= len(holes) / 2 else None
    return samples.holes
