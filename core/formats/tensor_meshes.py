"""Meshes whose cells change in width from one row, column or layer to the next, as those of inversions do."""

from __future__ import annotations

import numpy as np

from ..block_models.grid import cells_across

_SAME_WITHIN = 0.01
"""The share by which the gaps between rounded centres may differ and still be equal."""


def core_width(widths: np.ndarray) -> float:
    """The smallest width that is repeated along an axis. Padding has each of its widths twice, once on each side."""
    distinct, counts = np.unique(widths, return_counts=True)
    return float(distinct[np.argmax(counts > 2)])


def covering_cells(
    low: np.ndarray, high: np.ndarray, face: np.ndarray, cell: np.ndarray, slack: float = 1e-6
) -> tuple[np.ndarray, list[int]]:
    """The lowest corner and the numbers of the cells that cover a box, if one cell has a corner at `face`.

    The box may stand out by `slack` of a cell.
    """
    corner = face + np.floor((low - face) / cell + slack) * cell
    return corner, list(map(cells_across, high - corner - slack * cell, cell))


def widths_around(centres: np.ndarray) -> np.ndarray | None:
    """The widths of cells that touch one another and have these rising centres, or None if there are no such cells.

    Two neighbouring widths add up to twice the gap between their centres, so the first width settles all the others.
    """
    gaps = np.diff(centres)
    signs = (-1.0) ** np.arange(len(centres))
    # Each width is its base plus its sign times the first width.
    base = -signs * np.r_[0, np.cumsum(2 * gaps * signs[:-1])]
    is_even = np.abs(np.diff(gaps)) < _SAME_WITHIN * gaps[1:]
    if is_even.any():
        core = int(np.argmin(np.where(is_even, gaps[1:], np.inf))) + 1
        first = (gaps[core] - base[core]) * signs[core]
    elif len(gaps) > 1 and abs(np.sign(np.diff(gaps)).sum()) == len(gaps) - 1:
        first = _first_of_growing_widths(centres, base, signs)
    else:
        return None
    widths = (base + signs * first).round(9)
    return widths if (widths > 0.1 * gaps.min()).all() else None


def _first_of_growing_widths(centres: np.ndarray, base: np.ndarray, signs: np.ndarray) -> float:
    """The first width that makes every cell wider than the last, and puts the thin end at a round place.

    Layers start at the ground or at a round elevation. Without such a place it is the middle of the possible range.
    """
    growth = np.sign(centres[-1] - centres[-2] - (centres[1] - centres[0]))
    # Each pair of neighbours is equally wide at one first width, which bounds the range from one side.
    equal_at = np.diff(base) / (2 * signs[:-1])
    is_upper = growth * signs[:-1] > 0
    lowest, highest = equal_at[~is_upper].max(), equal_at[is_upper].min()
    middle, end = (lowest + highest) / 2, 0 if growth > 0 else -1
    face = centres[end] - growth * (base[end] + signs[end] * middle) / 2
    for digits in range(3):
        first = middle + 2 * growth * signs[end] * (face - round(face, digits))
        if lowest <= first <= highest:
            return float(first)
    return float(middle)
