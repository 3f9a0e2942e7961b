"""The volume that a block shares with a cell, against QGIS's own intersection of their outlines."""

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY

from orekrige.core.block_models.blocks import Blocks
from orekrige.core.block_models.grid import Grid
from orekrige.core.formats import resampling
from support.rotation import axes_of


def outline(centre, size, azimuth):
    corners = centre[:2] + (np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * size[:2] / 2) @ axes_of(azimuth)[:2, :2]
    return QgsGeometry.fromPolygonXY([[QgsPointXY(*corner) for corner in corners.tolist()]])


@pytest.mark.parametrize("azimuth", [20, 110, 20.01, 0, 65, -133])
def test_shares_are_exact_at_any_angle(monkeypatch, azimuth):
    monkeypatch.setattr(resampling, "_PAIRS_AT_ONCE", 7)
    random, grid = np.random.default_rng(0), Grid(0, 24, 10, 8, 4, 3, 10, 5, 2, rotation=20)
    blocks = Blocks(random.uniform(-5, (40, 20, 12), (10, 3)), random.uniform(2, 25, (10, 3)), {}, azimuth)
    found, expected = np.zeros((2, 10, 24))
    for part in resampling.overlaps_with(grid, blocks):
        found[part.blocks, part.cells] += part.shares
    for (block, cell), _ in np.ndenumerate(expected):
        centre, size, middle = blocks.centres[block], blocks.sizes[block], grid.centres(grid.whole)[cell]
        area = outline(centre, size, azimuth).intersection(outline(middle, np.array([10, 8]), 20)).area()
        height = min(centre[2] + size[2] / 2, middle[2] + 2.5) - max(centre[2] - size[2] / 2, middle[2] - 2.5)
        expected[block, cell] = area * max(height, 0) / 400
    assert expected.sum() > 5
    np.testing.assert_allclose(found, expected, atol=1e-7)
