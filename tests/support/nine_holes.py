"""The demo deposit with the paper's nine holes, estimated with and without its survey, beside the true blocks."""

from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from orekrige import core
from orekrige.core.demo_deposit import BOTTOM, CENTRE, DRILLED, SURVEYED, Deposit
from orekrige.core.geophysics.sulphide_model import Readings, SulphideModel

ALL_LINES, TWO_LINES = slice(None), slice(2, 5, 2)
NEAR = 50.0
"""A block is near if a cell of a line is within this distance. The others are beside the lines, or below them."""


class NineHoles:
    def __init__(self, seed, cell=20.0, height=10.0):
        self.deposit = Deposit(seed)
        drilling = self.deposit.drill(sparse=True)
        self.samples = core.Samples(drilling.points, drilling.composites["cu"], holes=drilling.composites["hole"])
        # The grid is wide enough for the inclined holes. Only the drilled ground is judged.
        across, levels = round(640 / cell), round(440 / height)
        self.grid = core.Grid(CENTRE[0] - 320, CENTRE[1] + 320, cell, cell, across, across, 3_060, height, levels)
        centres = self.grid.centres(self.grid.whole)
        is_drilled = (np.abs(centres[:, :2] - CENTRE[:2]) < DRILLED).all(axis=1) & (centres[:, 2] > BOTTOM)
        self._judged = is_drilled & (centres[:, 2] < self.deposit.surface(centres))
        self.centres = centres[self._judged]
        offsets = np.array(list(product((-0.25, 0.25), repeat=3))) * self.grid.cell_size
        self.true = np.mean([self.deposit.copper(self.centres + offset) for offset in offsets], axis=0)
        self.ordinary = self._estimate(core.OrdinaryKriging())

    @cached_property
    def _lines(self):
        return self.deposit.lines()

    @cached_property
    def _map(self):
        stations = CENTRE[:2] + np.mgrid[-SURVEYED : SURVEYED + 1 : 20, -300:301:100].reshape(2, -1).T
        errors = np.random.default_rng(0).lognormal(0, 0.05, (2, len(stations)))
        return Readings(stations, *(errors * self.deposit.maps(stations)))

    def with_survey(self, lines, has_map):
        """The grades by external drift and by collocated cokriging, and which blocks are near a line."""
        names = ("points", "chargeability", "resistivity", "depth")
        cells = Readings(*(np.concatenate([getattr(line, name) for line in self._lines[lines]]) for name in names))
        factor = SulphideModel(cells, self._map if has_map else None, ground=self.deposit.surface).on_grid(self.grid)
        methods = (core.ExternalDriftKriging(), core.CollocatedCokriging())
        return *(self._estimate(method, factor) for method in methods), cKDTree(cells.points).query(self.centres)[
            0
        ] <= NEAR

    def _estimate(self, method, *factor):
        model = core.estimate_blocks(method, self.samples, self.grid, secondaries=factor, reach=0, log=core.Log())
        return model["estimate"].ravel()[self._judged]
