"""Finding blocks that share ground, whose tonnes would be counted twice."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arithmetic import turned
from ..runtime.cancellation import checkpoint
from .blocks import Blocks

_MOST_AT_ONCE, _BATCH = 2_000_000, 50_000
_NEIGHBOURS = 6
_ROUNDING = 0.1
"""The overlap that is allowed, as a share of the smaller block's edge. Centres are often stored with few decimals."""
_FEWEST_TO_SHOW_A_ROTATION = 8


class OverlapCheck:
    """Looks for overlaps, tile by tile. To save memory, blocks over two million rows apart are not compared."""

    def __init__(self) -> None:
        self._tiles: list[tuple[np.ndarray, np.ndarray]] = []
        self._held, self._rotation = 0, 0.0
        self._found: np.ndarray | None = None

    def add(self, blocks: Blocks) -> None:
        if blocks.sizes is None or self._found is not None:
            return
        # Cells of a map may lie at several elevations, as the seams of a deposit do. Only equal elevations overlap.
        flat = np.full((len(blocks.sizes), blocks.centres.shape[1] - blocks.sizes.shape[1]), 1e-3)
        self._rotation = blocks.rotation
        self._tiles.append((np.nan_to_num(turned(blocks.centres, -blocks.rotation)), np.c_[blocks.sizes, flat]))
        self._held += len(blocks.sizes)
        if self._held >= _MOST_AT_ONCE:
            self.pair()

    def pair(self) -> np.ndarray | None:
        """The centres of two blocks that overlap, if any do."""
        if self._held > 1 and self._found is None:
            self._found = _overlapping_pair(*map(np.concatenate, zip(*self._tiles)))
        self._tiles, self._held = [], 0
        return None if self._found is None else turned(self._found, self._rotation)


def plan_spacing(blocks: Blocks) -> float:
    """The usual distance in plan from a block to the next, over its shorter edge. It is 1 where blocks touch."""
    places, rows = np.unique(blocks.centres[:, :2], axis=0, return_index=True)
    if blocks.sizes is None or len(places) < 2:
        return 1.0
    ratios = cKDTree(places).query(places, [2])[0][:, 0] / blocks.sizes[rows, :2].min(axis=1)
    low, usual, high = np.quantile(ratios, [0.25, 0.5, 0.75])
    # Scattered points have no usual distance.
    return float(usual) if high - low < 0.02 * usual else np.nan


def _overlapping_pair(centres: np.ndarray, sizes: np.ndarray) -> np.ndarray | None:
    """Find two blocks that overlap. Each is compared with its nearest few, which include a parent's sub-blocks."""
    is_uniform = not np.ptp(sizes, axis=0).any()
    scaled = centres / sizes.max(axis=0)
    tree, count = cKDTree(scaled, balanced_tree=False), min(2 if is_uniform else _NEIGHBOURS + 1, len(centres))

    def search(angle: float) -> np.ndarray | None:
        turn = np.eye(centres.shape[1])
        turn[:2, :2] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        for start in range(0, len(centres), _BATCH):
            checkpoint()
            rows = np.arange(start, min(start + _BATCH, len(centres)))[:, None]
            others = tree.query(scaled[rows[:, 0]], count, p=np.inf)[1]
            shared = (sizes[rows] + sizes[others]) / 2 - np.abs((centres[others] - centres[rows]) @ turn)
            overlap = (shared > _ROUNDING * np.minimum(sizes[rows], sizes[others])).all(axis=2) & (others != rows)
            if overlap.any():
                first, second = np.argwhere(overlap)[0]
                return centres[[rows[first, 0], others[first, second]]]
        return None

    found = search(0.0)
    if found is None or (angle := _rotation(centres, sizes)) is None:
        return found
    # The blocks of a rotated model seem to overlap until they are turned too. Either edge may be the one along X.
    return None if any(search(trial) is None for trial in (angle, angle + np.pi / 2)) else found


def _rotation(centres: np.ndarray, sizes: np.ndarray) -> float | None:
    """The angle, in radians from X, along which most blocks have their nearest neighbour of the same size in plan."""
    places = np.c_[centres[:, :2], 1e3 * centres[:, 2:], 1e3 * sizes]
    some = slice(None, None, len(centres) // 2_000 + 1)
    steps = places[cKDTree(places, balanced_tree=False).query(places[some], [2])[1][:, 0]] - places[some]
    steps = steps[(np.abs(steps[:, 2:]) < 1).all(axis=1) & steps[:, :2].any(axis=1)]
    if len(steps) < _FEWEST_TO_SHOW_A_ROTATION:
        return None
    # Four times the angle is the same along all four directions of a grid.
    mean = np.exp(4j * np.arctan2(steps[:, 1], steps[:, 0])).mean()
    return float(np.angle(mean) / 4) if abs(mean) > 0.5 else None
