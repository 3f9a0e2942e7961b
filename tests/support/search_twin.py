"""The neighbour search the plain way: one target at a time, through all the samples, nearest first.

It follows the rules as docs/search.md and the top of core/engine/search.py state them, and shares no code with the
plugin.
"""

from collections import Counter

import numpy as np

from support.oracle import reduced


class PlainSearch:
    """`shape` is the ellipsoid that measures nearness when `search` has none. `measured` marks one variable's rows."""

    def __init__(self, points, holes, search, shape, measured=None):
        self.search, self.shape = search, search.ellipsoid or shape
        self.same_place = 1e-11 * np.ptp(points, axis=0).max() + 4e-15 * np.abs(points).max()
        rows = np.arange(len(points)) if measured is None else np.flatnonzero(measured)
        self.rows = rows[np.lexsort(points[rows].T[::-1])]
        self.points, self.holes = points[self.rows], holes[self.rows]
        self.tie_factors = 1 + 1e-9 * (np.arange(len(rows)) * 0.6180339887498949 % 1)
        self.pool = np.inf
        if search.max_per_sector and search.ellipsoid is None:
            most = min(search.max_samples or np.inf, search.max_per_sector * 2 ** points.shape[1])
            self.pool = max(most, 32) * (2 if search.max_per_hole else 32)

    def neighbours(self, target, left_out=None):
        """The sorted rows that the target uses. `left_out` marks the rows that it may not."""
        search = self.search
        lags = reduced(self.points - target, self.shape.ranges, self.shape.angles) * self.shape.major
        squares = (lags**2).sum(axis=1) * self.tie_factors
        allowed = np.ones(len(lags), dtype=bool) if left_out is None else ~left_out[self.rows]
        if search.ellipsoid:
            allowed &= squares <= (search.ellipsoid.major * (1 + 1e-9)) ** 2
        order = np.argsort(squares, kind="stable")

        chosen, offered, in_hole, in_sector = [], 0, Counter(), Counter()
        for sample in order[allowed[order]]:
            in_hole[self.holes[sample]] += 1
            if 0 < search.max_per_hole < in_hole[self.holes[sample]]:
                continue
            offered += 1
            if offered > self.pool:
                break
            if search.max_per_sector:
                sector = tuple(lags[sample] >= -self.same_place)
                in_sector[sector] += 1
                if in_sector[sector] > search.max_per_sector:
                    continue
            chosen.append(int(self.rows[sample]))
            if len(chosen) == search.max_samples:
                break
        return sorted(chosen)
