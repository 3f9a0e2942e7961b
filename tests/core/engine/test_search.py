"""The tuned search chooses exactly the samples that its brute-force twin does."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest

from orekrige import core
from orekrige.core.engine import grouping, quotas, ranking, regrouping, sectors
from orekrige.core.engine.data import Data
from orekrige.core.engine.neighbours import LeaveOut
from orekrige.core.preparation.merging import same_place_tolerance
from support import oracle
from support.drill_patterns import PATTERNS, samples_of
from support.search_twin import PlainSearch

SPHERE = core.Ellipsoid([1])
LEAVING_OUT = ("nothing", "a sample", "a hole", "a slice")
MIXES = list(product([False, True], repeat=4))
"""With and without a radius, anisotropy, a limit per hole and a limit per sector."""


@dataclass
class Case:
    points: np.ndarray
    holes: np.ndarray
    search: core.Search
    targets: np.ndarray
    shape: core.Ellipsoid = SPHERE
    leave_out: LeaveOut = None
    measured: np.ndarray = None

    def __post_init__(self):
        if self.measured is None:
            self.measured = np.ones((1, len(self.points)), dtype=bool)

    def tuned(self, targets, layers=1):
        """(targets, data) which data each of those targets uses."""
        variables, samples = np.nonzero(self.measured)
        data = Data(self.points[samples].T.copy(), variables, samples, None)
        shape, tolerance = self.search.ellipsoid or self.shape, same_place_tolerance(self.points)
        leave_out = self.leave_out and self.leave_out._replace(target_labels=self.leave_out.target_labels[targets])
        search = grouping.GroupSearch(data, self.search, shape, self.holes, tolerance, layers)
        groups, counts = search.find(self.targets[targets], leave_out)
        bits = np.arange(groups.members.shape[1], dtype=np.uint32)[:, None]
        group, member, place = np.nonzero((groups.users[:, None] >> bits) & 1)
        by_member = np.zeros((*groups.members.shape, len(samples)), dtype=bool)
        by_member[group, member, groups.data[group, place]] = True
        used = np.zeros((len(targets), len(samples)), dtype=bool)
        used[groups.members] = by_member
        assert np.array_equal(used[groups.members], by_member), "a target in two groups got two answers"
        assert np.array_equal(used.sum(axis=1), counts.sum(axis=0))
        return used

    def plain(self, targets):
        twins = [PlainSearch(self.points, self.holes, self.search, self.shape, known) for known in self.measured]
        for target in targets:
            left_out = self.leave_out and self.leave_out.sample_labels == self.leave_out.target_labels[target]
            found = [twin.neighbours(self.targets[target], left_out) for twin in twins]
            yield [(variable, sample) for variable, samples in enumerate(found) for sample in samples]

    def check(self, targets=None):
        every_target = np.arange(len(self.targets))
        tuned, targets = self.tuned(every_target), every_target if targets is None else targets
        data = np.argwhere(self.measured)
        for target, expected in zip(targets, self.plain(targets)):
            assert list(map(tuple, data[tuned[target]].tolist())) == expected, (
                f"{self.search} at {self.targets[target]}"
            )


def awkward_targets(random, points, count):
    """At samples, midway between them, on a small fine lattice, on a lattice over them all, and far outside."""
    picked = random.integers(len(points) - 1, size=count)
    side = round(count ** (1 / points.shape[1]))
    fine = points[picked[0]] + oracle.lattice(*[np.arange(side) - side // 2] * points.shape[1]) * random.choice(
        [0.5, 1]
    )
    low, high = points.min(axis=0), points.max(axis=0)
    coarse = oracle.lattice(*np.linspace(low - 10, high + 10, side).T).round()
    midway = [(points[picked] + points[others]) / 2 for others in (picked + 1, random.permutation(picked))]
    return np.vstack([points[picked], *midway, fine, coarse, high + 1000])


def random_case(random, pattern, dimensions, mix, leaving_out, count=40):
    has_radius, is_anisotropic, limits_holes, limits_sectors = mix
    points, holes = samples_of(pattern, random, dimensions)
    shape = SPHERE
    if is_anisotropic:
        angles = random.choice([0, 0, 45, 90, -25, 33], size=2 * dimensions - 3)
        shape = core.Ellipsoid([1, 0.5, random.choice([0.5, 0.1])][:dimensions], angles)
    search = core.Search(
        max_samples=int(random.choice([0, 1, 2, 5, 12, 32, 32, 70])),
        ellipsoid=shape.with_major(random.choice([5, 20, 30, 50, 150])) if has_radius else None,
        max_per_hole=int(random.integers(1, 9)) if limits_holes else 0,
        max_per_sector=int(random.integers(1, 6)) if limits_sectors else 0,
    )
    measured = np.ones((1, len(points)), dtype=bool)
    if random.random() < 0.25:
        measured = np.vstack([random.random(len(points)) < 0.4, measured, holes % 2 == holes[0] % 2])
        measured[:, 0] = True
    if leaving_out == "nothing":
        return Case(points, holes, search, awkward_targets(random, points, count), shape, None, measured)
    # A slice takes a few samples from each of many holes.
    labels = {"a sample": np.arange(len(points)), "a hole": holes, "a slice": points[:, -1] // 7}[leaving_out]
    return Case(points, holes, search, points, shape, LeaveOut(labels, labels), measured)


@pytest.mark.parametrize("leaving_out", LEAVING_OUT)
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_every_mix_of_rules_chooses_the_samples_of_the_twin(pattern, dimensions, leaving_out, monkeypatch):
    random = np.random.default_rng([PATTERNS.index(pattern), dimensions, LEAVING_OUT.index(leaving_out)])
    for mix in MIXES:
        monkeypatch.setattr(ranking, "has_vector_sort", random.choice([lambda: True, lambda: False]))
        case = random_case(random, pattern, dimensions, mix, leaving_out)
        case.check(random.permutation(len(case.targets))[:12])


@pytest.mark.parametrize("pattern", PATTERNS)
def test_the_choice_does_not_depend_on_how_targets_are_grouped(pattern, monkeypatch):
    random = np.random.default_rng(PATTERNS.index(pattern))
    for mix in random.permutation(MIXES)[:8]:
        case = random_case(random, pattern, random.choice([2, 3]), mix, random.choice(LEAVING_OUT))
        order = random.permutation(len(case.targets))
        together = case.tuned(order)
        assert np.array_equal(case.tuned(order[:1]), together[:1])
        assert np.array_equal(case.tuned(order[::7]), together[::7])
        for radius in (0.0, 1e9):
            with monkeypatch.context() as patch:
                patch.setattr(grouping, "_GROUP_RADIUS", radius)
                assert np.array_equal(case.tuned(order), together)
                patch.setattr(regrouping, "_ENTRIES", int(random.choice([1, 20_000, 10**8])))
                assert np.array_equal(case.tuned(order, layers=30), together)


def test_targets_of_a_costly_solve_are_grouped_so_that_they_share_more_samples():
    random = np.random.default_rng(0)
    points = np.c_[random.uniform(0, 300, (20, 2)).repeat(60, axis=0), np.tile(np.arange(60) * 2.5, 20)]
    data = Data(points.T.copy(), np.zeros(len(points), dtype=int), np.arange(len(points)), None)
    targets = oracle.lattice(np.arange(0, 300, 10), np.arange(0, 300, 10), np.arange(30, 110, 10))
    by_place, by_samples = (
        grouping.GroupSearch(data, core.Search(32), SPHERE, None, 1e-9, layers).find(targets, None)[0]
        for layers in (1, 30)
    )
    assert by_samples.members.shape == by_place.members.shape
    assert by_samples.common.mean() > 1.2 * by_place.common.mean()


@pytest.mark.parametrize("per_hole", [0, 1, 3])
@pytest.mark.parametrize("per_sector", [0, 2])
def test_a_fine_grid_over_a_regular_pattern_gets_the_samples_of_the_twin(per_hole, per_sector):
    """Thousands of targets make full groups and several levels of boxes."""
    points = np.unique(oracle.lattice(np.arange(7) * 8, np.arange(7) * 8, np.arange(30) * 2), axis=0)
    targets = oracle.lattice(np.arange(-2, 22), np.arange(20, 36), np.arange(12))
    case = Case(points, np.arange(len(points)) // 30, core.Search(13, 1, None, per_hole, per_sector), targets)
    case.check(np.random.default_rng(0).choice(len(targets), 200))


@pytest.mark.parametrize("radius", [None, 25, 60, 500])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_sectors_of_a_dense_grid_get_the_samples_of_the_twin(dimensions, radius, monkeypatch):
    """Close targets share lists by sector. A gap beside a cluster puts some sectors at the edge of their pool."""
    random, calls, find = np.random.default_rng(dimensions), [], sectors.SectorCandidates.find
    monkeypatch.setattr(sectors.SectorCandidates, "find", lambda *given: calls.append(find(*given)) or calls[-1])
    cluster, beyond = random.uniform(0, 40, (2400, dimensions)), random.uniform(-60, 100, (60, dimensions))
    # Whole numbers put many samples on the planes between sectors, and at equal distances.
    points = np.unique(np.vstack([cluster[:1200].round(), cluster[1200:], beyond]), axis=0)
    targets = oracle.lattice(*[np.arange(-6, 10) if dimensions == 3 else np.arange(-20, 12, 0.5)] * dimensions)
    for shape, most in (
        (SPHERE, 32),
        (core.Ellipsoid([1, 0.5, 0.7][:dimensions], [30, 20, 0][: 2 * dimensions - 3]), 7),
    ):
        search = core.Search(most, 1, radius and shape.with_major(radius), 0, 3)
        Case(points, np.zeros(len(points), dtype=int), search, targets, shape).check(random.choice(len(targets), 150))
    assert any(found.doubtful_pools().lengths.any() for found in calls) or (calls and radius)


@pytest.mark.parametrize(("per_hole", "pool"), [(0, 1024), (1, 64)])
def test_sectors_without_a_radius_choose_among_the_stated_pool(per_hole, pool):
    for nearer, is_reached in ((pool - 1, True), (pool, False)):
        points = np.vstack([[-5000, -5000], np.c_[np.arange(nearer) + 1.0, np.ones(nearer)]])
        case = Case(points, np.arange(len(points)), core.Search(100, 1, None, per_hole, 2), np.zeros((1, 2)))
        case.check()
        assert case.tuned([0])[0, 0] == is_reached


@pytest.mark.parametrize("seed", [0, 5])
@pytest.mark.usefixtures("unfaded")
def test_validation_with_a_limit_per_hole_uses_the_samples_of_the_twin(seed):
    """A bent hole among evenly sampled ones made the tied samples of a hole count as more than its limit."""
    random, depths, turn = np.random.default_rng(seed), np.arange(3.0, 120, 6), np.linspace(0, np.pi, 20)
    straight = [np.c_[np.tile(np.round(random.random(2) * 400), (20, 1)), -depths] for _ in range(12)]
    points = np.vstack([*straight, np.round(np.c_[200 + 60 * np.cos(turn), 200 + 60 * np.sin(turn), -depths], 1)])
    values, holes = random.lognormal(size=len(points)), np.repeat(range(13), 20)
    samples, search = core.Samples(points, values, holes=holes), core.Search(max_per_hole=4)
    estimator = core.OrdinaryKriging(model="1 nugget + 3 spherical(100)", search=search).fit(samples)
    prediction = core.cross_validate(estimator, samples, "leave a hole out").prediction

    assert set(prediction["samples"]) == {32}
    model = [{"type": "nugget", "sill": 1}, {"type": "spherical", "sill": 3, "ranges": [100]}]
    twin = PlainSearch(points, holes, search, SPHERE)
    for row in range(0, len(points), 3):
        used = twin.neighbours(points[row], holes == holes[row])
        expected = oracle.krige(model, points[used], values[used], points[[row]])
        assert [prediction["estimate"][row], prediction["variance"][row]] == pytest.approx(expected[:2, 0], abs=1e-9)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_equal_squares_never_exceed_a_limit(count):
    random = np.random.default_rng(count)
    # The last row's small squares differ by far less than the rounding of its large ones.
    squares = random.integers(4, size=(1, 9, 40)).astype(float)
    squares[0, -1] = np.where(squares[0, -1] < 3, squares[0, -1] * 1e-20, 1e6)
    holes = np.repeat(range(4), 10)

    def ranks(table):
        return table.argsort(axis=-1, kind="stable").argsort(axis=-1)

    np.testing.assert_array_equal(ranking.nearest(squares, count)[0], ranks(squares) < count)
    expected = ranks(squares.reshape(1, 9, 4, 10)).reshape(squares.shape) >= count
    np.testing.assert_array_equal(quotas.over_hole_quota(squares, holes[None], count), expected)
