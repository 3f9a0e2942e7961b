"""Fading far samples, so that they do not set a local mean.

Beyond the range, ordinary kriging gives a sample 600 m away as much say in the mean as one 60 m away. A search that
reaches from a lone barren hole to a rich cluster would then wrap that hole in ore. So a sample fades once it is

- beyond its reach. That is the range. If the search is spread over holes, it is kept within a few times the spacing of
  the holes around it, so that sparse holes have a say over more ground than clustered ones.
- and further away than the target's nearest sample, by more than the search would reach among its own neighbours. So
  no target loses its estimate, and a short range does not turn kriging into nearest neighbour.

Both spacings are those of all the samples, even if a validation leaves some out.

A far sample is kriged as if it had an error of measurement (Chilès and Delfiner, Geostatistics: Modeling Spatial
Uncertainty, chapter 3). The error's variance N rises smoothly from nothing, so that no seam shows. The errors are not
real, so with weights w, `solve` takes w' N w off the variance again.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..models.correlograms import CORRELOGRAMS
from ..models.model import Model, main_shape, standardised
from ..preparation.holes import holes_of
from ..runtime.groups import tree_of
from ..samples import Samples
from .data import Data
from .grouping import Groups, GroupSearch
from .neighbours import exact_squares
from .ranking import count_true
from .search import Search

_FAR_RANGES = 1.5
"""No sample within this many ranges fades at all, so that ordinary drilling gets the textbook's answer."""
_GONE_AT_REACHES, _GONE_AT_NEAREST = 2.0, 1.3
"""A sample has no weight left at these multiples of the two distances from which it fades."""
_STEEPNESS = 4
"""Many far samples average out their errors, so each error must soon be large."""
_MOST_NOISE = 1e12
_HALF_RANGE_CORRELATION = 0.3125
"""The correlation of a spherical structure at half its range."""
_SPACING_HOLES, _HOLE_SPACINGS = 3, 3.0
"""A hole reaches three times as far as the third nearest other hole."""
_LONGEST_RANGE = 6.0
"""The longest range that counts, in such spacings. A longer one is usually a trend between clusters of holes."""
_SPACING_SAMPLES, _SAMPLE_SPACINGS = 16, 2.0
"""The search may reach twice as far from a sample as its 16th neighbour, in proportion for a larger search."""


class Fading:
    """How much each datum fades for each target. Distances follow the model's main anisotropy."""

    def __init__(self, samples: Samples, data: Data, model: Model, search: Search, tolerance: float) -> None:
        self._samples, self._data, self._search, self._tolerance = samples, data, search, tolerance
        self._model, self._shape = model, main_shape(model)
        self._stretch = self._shape.stretch(len(data.points))
        self._is_spread = bool(search.max_per_hole or search.max_per_sector)

    @cached_property
    def can_act(self) -> bool:
        """Whether the samples and the search extend far enough for any datum to fade."""
        extent = float(np.linalg.norm(np.ptp(self._places, axis=1)))
        if ellipsoid := self._search.each_pass()[-1].ellipsoid:
            relative = np.linalg.solve(ellipsoid.stretch(len(self._stretch)), self._stretch)
            extent = min(extent, ellipsoid.major * float(np.linalg.norm(relative, 2)))
        return extent > self._reaches[0].min() * (1 + 1e-9)

    def split(self, groups: Groups, points: np.ndarray) -> tuple[Groups, Groups]:
        """The groups in which nothing fades, and the others. In those, no datum that fades counts as common."""
        fades = np.zeros(groups.data.shape, dtype=bool)
        doubtful = np.flatnonzero(self._may_fade(groups, points))
        for rows, some in groups.take(doubtful).pieces():
            fades[doubtful[rows], : some.data.shape[1]] = self.noise(some, points).any(axis=1)
        is_faded = fades.any(axis=1)
        faded = groups.take(is_faded)
        is_common = (np.arange(fades.shape[1]) < faded.common[:, None]) & ~fades[is_faded]
        order = np.argsort(~is_common, axis=1, kind="stable")
        data, users = (np.take_along_axis(table, order, axis=1) for table in (faded.data, faded.users))
        plain = groups.take(~is_faded) if is_faded.any() else groups
        return plain, faded._replace(data=data, users=users, common=count_true(is_common))

    def noise(self, groups: Groups, points: np.ndarray) -> np.ndarray:
        """The (groups, members, width) variances of the errors, in sills, for (dimensions, targets) points."""
        distances = np.sqrt(exact_squares(self._stretched(points[:, groups.members]), self._places[:, groups.data]))
        is_used, variables = groups.is_used(), self._data.variables[groups.data][:, None]
        # Each variable has a mean of its own, so its nearest sample never fades.
        nearest = np.zeros(distances.shape)
        for variable in range(self._data.variables[-1] + 1):
            is_of = is_used & (variables == variable)
            np.copyto(nearest, distances.min(axis=2, keepdims=True, where=is_of, initial=np.inf), where=is_of)
        distances *= is_used
        starts, ends = self._reaches[:, groups.data][:, :, None]
        beside_nearest = nearest + self._spacings_of(groups.data, distances > np.maximum(nearest, starts))
        starts, ends = np.maximum(starts, beside_nearest), np.maximum(ends, _GONE_AT_NEAREST * beside_nearest)
        progress = np.clip((distances - starts) / (ends - starts + 1e-300), 0, 1)
        return 1 / np.maximum((1 - progress) ** _STEEPNESS, 1 / _MOST_NOISE) - 1

    def covariances(self, noise: np.ndarray, data: np.ndarray) -> np.ndarray:
        """The (targets, count, count) covariances of the errors of (targets, count) data with variances `noise`.

        The errors at one sample are correlated as its variables are. So the weights do not depend on which indicator
        is left out, or on whether the system is split into factors.
        """
        if self._data.variables[-1] == 0:
            return noise[..., None] * np.eye(noise.shape[1])
        samples, variables, sizes = self._data.samples[data], self._data.variables[data], np.sqrt(noise)
        products = sizes[..., None] * sizes[:, None] * (samples[..., None] == samples[:, None])
        return products * standardised(self._model).sill[variables[..., None], variables[:, None]]

    def _may_fade(self, groups: Groups, points: np.ndarray) -> np.ndarray:
        """A quick test from each group's centre. A step away from it changes any distance by at most that step."""
        targets = self._stretched(points).take(groups.members, axis=1)
        centres = targets.mean(axis=2, keepdims=True)
        radii = np.sqrt(exact_squares(centres, targets).max(axis=2, keepdims=True))
        data, users = groups.trimmed()[1:3]
        distances = np.sqrt(exact_squares(centres, self._places.take(data, axis=1)))
        nearest = np.maximum(distances.min(axis=2, keepdims=True) - radii, 0)
        furthest = (distances + radii) * (users[:, None] > 0)
        is_beyond = furthest > self._reaches[0].take(data)[:, None]
        return (is_beyond & (furthest > nearest + self._spacings_of(data, is_beyond))).any(axis=(1, 2))

    def _spacings_of(self, data: np.ndarray, is_needed: np.ndarray) -> np.ndarray:
        """The (groups, 1, width) spacings of the samples around the data. Each is measured when it is first needed."""
        known, wanted = self._spacings, data[is_needed.any(axis=1)]
        wanted = np.unique(wanted[np.isnan(known[wanted])])
        search = self._search
        limits = (search.max_samples, search.max_per_hole, search.max_per_sector * 2 ** len(self._stretch))
        count = min((limit for limit in limits if limit), default=Search.max_samples)
        for variable in np.unique(self._data.variables[wanted]):
            rows, tree = wanted[self._data.variables[wanted] == variable], self._trees[variable]
            spacings = tree.query(self._places[:, rows].T, [min(count + 1, _SPACING_SAMPLES + 1, tree.n)])[0][:, 0]
            # Along a hole, a search of twice as many samples reaches twice as far.
            known[rows] = spacings * _SAMPLE_SPACINGS * max(count / _SPACING_SAMPLES, 1)
        return np.fmax(known[data], self._tolerance)[:, None]

    @cached_property
    def _reaches(self) -> np.ndarray:
        """The (2, data) distances at which each datum starts to fade and is gone, if other samples are near."""
        spacings = self._hole_spacings()
        ranges = np.minimum(self._range, np.where(spacings > 0, _LONGEST_RANGE * spacings, np.inf))
        reaches = np.maximum(_HOLE_SPACINGS * spacings, ranges)
        return np.array([np.maximum(reaches, _FAR_RANGES * ranges), _GONE_AT_REACHES * reaches])

    def _hole_spacings(self) -> np.ndarray:
        """The spacing of the holes at the middle of each datum's hole; 0 unless the search is spread over holes."""
        spacings = np.zeros(len(self._data.samples))
        if not self._is_spread or (holes := holes_of(self._samples)) is None:
            return spacings
        for variable in range(self._data.variables[-1] + 1):
            data = self._data.of_variable(variable)
            hole_of = np.unique(holes[data.samples], return_inverse=True)[1]
            middles = np.column_stack([np.bincount(hole_of, axis) / np.bincount(hole_of) for axis in data.points])
            finder = GroupSearch(data, Search(_SPACING_HOLES + 1, max_per_hole=1), self._shape, holes, self._tolerance)
            spacings[self._data.variables == variable] = finder.furthest(middles)[hole_of]
        return spacings

    @cached_property
    def _trees(self) -> list[cKDTree]:
        variables = self._data.variables
        return [tree_of(self._places[:, variables == variable].T) for variable in range(variables[-1] + 1)]

    def _stretched(self, points: np.ndarray) -> np.ndarray:
        return np.tensordot(self._stretch.T, (points.T - self._data.points[:, 0]).T, 1)

    @cached_property
    def _places(self) -> np.ndarray:
        return self._stretched(self._data.points)

    @cached_property
    def _spacings(self) -> np.ndarray:
        return np.full(len(self._data.samples), np.nan)

    @cached_property
    def _range(self) -> float:
        return working_range(self._model, len(self._stretch))


def working_range(model: Model, dimensions: int) -> float:
    """The range of the one spherical structure that would lose its correlation as fast as the model's structures.

    So a long structure with a small sill adds little. It is along the major axis of `main_shape`, and 0 for a nugget.
    """
    volume, terms = abs(np.linalg.det(main_shape(model).stretch(dimensions))), []
    for term in standardised(model).structures:
        if term.ellipsoid is not None and term.sill.any():
            # A structure of another shape counts as one of the main shape with the same volume.
            size = (volume / abs(np.linalg.det(term.ellipsoid.stretch(dimensions)))) ** (1 / dimensions)
            terms.append((CORRELOGRAMS[term.kind], np.trace(term.sill), size * term.ellipsoid.major))
    if not terms:
        return 0.0
    ranges = [length for *_, length in terms]
    lags = np.geomspace(min(ranges) / 4, max(ranges), 200)
    lost = sum(sill - correlogram(lags / length, sill) for correlogram, sill, length in terms)
    return 2 * float(np.interp((1 - _HALF_RANGE_CORRELATION) * sum(sill for _, sill, _ in terms), lost, lags))
