import numpy as np
import pytest
from numpy.testing import assert_allclose

from orekrige.core.block_models.grid import Grid
from orekrige.core.resources.classes import MEASURED
from orekrige.core.resources.panels import PanelRule


@pytest.mark.parametrize("cells_per_slab", [1, 70, 10_000])
def test_a_panels_precision_is_that_of_its_blocks_added_up_by_hand(monkeypatch, cells_per_slab):
    monkeypatch.setattr("orekrige.core.block_models.grid._CELLS_PER_SLAB", cells_per_slab)
    grid, random = Grid(0, 60, 10, 10, 7, 6, 25, 5, 5), np.random.default_rng(0)
    grades, weights = random.lognormal(size=(8, 5, 6, 7)), random.random((5, 6, 7))
    found = PanelRule((50, 30, 15), (), 15, 90).precisions(grid, grades, weights)[MEASURED]
    padded = np.pad(grades * weights, [(0, 0), (1, 1), (1, 1), (2, 2)])
    metal = np.lib.stride_tricks.sliding_window_view(padded, (1, 3, 3, 5)).sum(axis=(4, 5, 6, 7))
    assert_allclose(found, 164.48536 * metal.std(axis=0, ddof=1) / metal.mean(axis=0), rtol=1e-6)
