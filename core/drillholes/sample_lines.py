"""The stretch of hole that each sample stands for, worked out from the samples' centres."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class SampleLines(NamedTuple):
    ends: np.ndarray
    """The (samples, 2, 3) ends. A sample that is alone in its hole has no direction, so both ends are its centre."""
    links: np.ndarray
    """The (n, 2) rows of the samples that follow each other in a hole."""


def sample_lines(centres: np.ndarray, holes: np.ndarray, depths: np.ndarray | None = None) -> SampleLines:
    """Work out each sample's stretch of hole.

    `holes` count from zero, with -1 for none. `depths` are (samples, 2), from and to, in any unit.

    Without depths a sample is as long as the step to its nearest neighbour, and no longer than the usual step.
    """
    along = _along_main_axis(centres, holes) if depths is None else depths.mean(axis=1)
    order = np.lexsort((along, holes))
    links = np.c_[order[:-1], order[1:]]
    steps = centres[links[:, 1]] - centres[links[:, 0]]
    distances = np.linalg.norm(steps, axis=1)
    usable = (holes[links[:, 0]] == holes[links[:, 1]]) & (holes[links[:, 0]] >= 0) & (distances > 0)
    links, steps, distances = links[usable], steps[usable], distances[usable]
    if len(links) == 0:
        return SampleLines(np.stack([centres, centres], axis=1), links)

    directions, nearest = np.zeros(centres.shape), np.full(len(centres), np.median(distances))
    for rows in links.T:
        # The nearer neighbour tells more of the direction in a curved hole.
        directions[rows] += steps / distances[:, None] ** 2
        nearest[rows] = np.minimum(nearest[rows], distances)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True).clip(1e-300)
    lengths, drilled = nearest, along[links[:, 1]] - along[links[:, 0]]
    if depths is not None and (drilled > 0).any():
        # Depths may be in feet where the coordinates are in metres.
        lengths = np.ptp(depths, axis=1) * np.median(distances[drilled > 0] / drilled[drilled > 0])
    halves = directions * lengths[:, None] / 2
    return SampleLines(np.stack([centres - halves, centres + halves], axis=1), links)


def _along_main_axis(centres: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """Each sample's coordinate on the axis that its hole runs most along."""
    counts = np.bincount(holes + 1).clip(1)
    offsets = [axis - (np.bincount(holes + 1, axis) / counts)[holes + 1] for axis in centres.T]
    main = np.argmax([np.bincount(holes + 1, offset**2) for offset in offsets], axis=0)
    return -centres[np.arange(len(centres)), main[holes + 1]]
