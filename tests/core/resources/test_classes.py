import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orekrige.core.resources.classes import NOT_ESTIMATED, Criteria, remove_spots
from orekrige.core.resources.drill_spacing import DrillSpacing
from orekrige.core.runtime.log import OreKrigeError


def vertical_holes(spacing, step):
    plan = spacing * np.indices((6, 6)).reshape(2, -1).T
    depths = np.arange(0, 121, step)
    return np.c_[plan.repeat(len(depths), axis=0), np.tile(depths, 36)], np.arange(36).repeat(len(depths))


@pytest.mark.parametrize("step", [1, 15])
def test_a_square_pattern_reads_its_spacing_whatever_the_sample_length(step):
    spacing = DrillSpacing(*vertical_holes(25.0, step))
    readings = spacing.at(np.random.default_rng(0).uniform(0, 120, (3000, 3)))
    assert 0.9 * 25 < readings.min() < readings.max() <= 25
    assert_allclose(spacing.at(np.array([[37.5, 62.5, 7.5], [50, 50, 20]])), [25, 25 * 2 / 3 * np.sqrt(2)])


@pytest.mark.parametrize("dimensions", [2, 3])
def test_inclined_holes_with_gaps_match_brute_force(dimensions):
    random = np.random.default_rng(1)
    collars, directions = random.uniform(0, 300, (30, dimensions)) + 7e6, random.normal(size=(30, dimensions))
    collars[:6] = collars[0]
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    depths = np.r_[0:61:2, 120:181:2, 230]
    samples = (collars[:, None] + depths[:, None] * directions[:, None]).reshape(-1, dimensions)
    points, shuffled = random.uniform(-600, 900, (500, dimensions)) + 7e6, random.permutation(len(samples))
    points[:300] = samples[shuffled[:300]] + random.normal(0, 15, (300, dimensions))
    along = np.einsum("phd,hd->ph", points[:, None] - collars, directions)
    nearest = [collars + along.clip(*run)[..., None] * directions for run in ((0, 60), (120, 180), (230, 230))]
    distances = np.linalg.norm(points[:, None] - np.array(nearest), axis=3).min(axis=0)
    found = DrillSpacing(samples[shuffled], 3 * np.arange(30).repeat(len(depths))[shuffled]).at(points)
    assert_allclose(found, np.sqrt(2) * np.sort(distances)[:, :3].mean(axis=1), atol=1e-6)


def test_two_holes_have_no_spacing():
    with pytest.raises(OreKrigeError, match="at least three holes"):
        DrillSpacing(np.eye(3), np.array([0, 0, 1]))


def test_a_block_takes_the_best_class_whose_every_limit_it_meets():
    criteria = Criteria([25, 50, 100], [1, 2, 3], [0.8, 0.5, 0])
    blocks = [(25, 1, 0.8), (26, 1, 1), (5, 2, 1), (5, 1, 0.7), (5, 1, -0.1), (5, 4, 1), (101, 1, 1), (5, 1, np.nan)]
    assert criteria.classes(*np.transpose(blocks)).tolist() == [0, 1, 1, 1, 2, 3, 3, 2]
    assert Criteria([0, 50, 100]).classes(np.array([0.0]), None, None).tolist() == [1]


@pytest.mark.parametrize(
    "limits", [([25, 50],), ([50, 25, 100],), ([0, 0, 0],), ([1, 2, 3], [2, 1, 3]), ([1, 2, 3], [], [80, 50, 0])]
)
def test_limits_out_of_order_are_refused(limits):
    with pytest.raises(OreKrigeError, match="must be three"):
        Criteria(*limits)


def bench(text):
    return np.array([[["mif-.".index(letter) for letter in row] for row in text.split()]], dtype=np.uint8)


@pytest.mark.parametrize(
    ("before", "allowed", "after"),
    [
        ("iii imi iii", None, "iii iii iii"),
        ("--- -m- ---", None, "--- --- ---"),
        ("mmm mim mmm", "mmm mmm mmm", "mmm mmm mmm"),
        ("mmm mim mmm", None, "mmm mim mmm"),
        ("mmm mfm mmm", "mmm mmm mmm", "mmm mfm mmm"),
        ("mmm m.m mmm", "mmm mmm mmm", "mmm m.m mmm"),
        ("mm.i mm..", "mmmm mmmm", "mm.i mm.."),
        ("miii imii iimi iiim", None, "miii imii iimi iiim"),
        ("m.ff ..ff", None, "m.ff ..ff"),
    ],
)
def test_spots(before, allowed, after):
    classes = bench(before)
    changes = remove_spots(classes, bench(allowed or before), [3, 3, 3])
    assert_array_equal(classes, bench(after))
    assert changes == ((classes > bench(before)).sum(), (classes < bench(before)).sum())


def test_removing_spots_never_gives_more_than_is_allowed():
    random = np.random.default_rng(2)
    before = random.choice(5, (4, 60, 60), p=[0.5, 0.05, 0.02, 0.01, 0.42]).astype(np.uint8)
    classes, allowed = before.copy(), np.where(random.random(before.shape) < 0.5, before, 0)
    assert remove_spots(classes, allowed, [4, 8, 16])[1] > 0
    assert (classes >= np.maximum(allowed, before.astype(int) - 1)).all()
    assert_array_equal(classes == NOT_ESTIMATED, before == NOT_ESTIMATED)


@pytest.mark.parametrize("shape", [(1, 30, 41), (7, 19, 11), (23, 6, 8)])
@pytest.mark.parametrize("cells_per_slab", [1, 200])
def test_spots_do_not_depend_on_the_slabs(monkeypatch, shape, cells_per_slab):
    random = np.random.default_rng(3)
    before = random.choice(5, shape, p=[0.1, 0.1, 0.1, 0.1, 0.6]).astype(np.uint8)
    whole, in_slabs, allowed = before.copy(), before.copy(), np.where(random.random(shape) < 0.1, before, 0)
    changes = remove_spots(whole, allowed, [4, 8, 16])
    monkeypatch.setattr("orekrige.core.block_models.grid._CELLS_PER_SLAB", cells_per_slab)
    assert remove_spots(in_slabs, allowed, [4, 8, 16]) == changes
    assert changes[0] > 0
    assert_array_equal(in_slabs, whole)
