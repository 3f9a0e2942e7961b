from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter

from orekrige.core import MixedCokriging
from orekrige.core.demo_deposit import ROCKS, Deposit
from orekrige.core.geology.contacts import ContactType, sample_profiles
from orekrige.core.geology.crossings import PlaceFinder, nearest
from orekrige.core.runtime.groups import tree_of
from orekrige.core.runtime.log import Log, OreKrigeError
from orekrige.core.samples import Samples, Targets

SHAPES = {
    "step": (lambda x: 1 + (x > 0), ContactType.HARD),
    "step against a trend": (lambda x: 3 + (x > 0) - x / 25, ContactType.HARD),
    "step on a gradient": (lambda x: 9 + (x > 0) + x / 6, ContactType.HARD_WITH_GRADIENT),
    "ramp": (lambda x: 3 + x / 20, ContactType.SOFT),
    "gradual change": (lambda x: 2 + np.tanh(x / 8), ContactType.SOFT),
    "noise": (lambda x: 2 + 0 * x, ContactType.SOFT),
}


def contacts_of(samples, lag=None, **settings):
    return sample_profiles(samples, lag, None, Log(), **settings).contacts(samples.category_names)


def layout(kind, random, holes=30):
    """Points, their signed distances to a dipping or oblique contact, and their holes."""
    if kind == "holes":
        hole, depth = np.divmod(np.arange(holes * 40), 40)
        points = np.c_[hole % 6 * 50, hole // 6 * 50, -2.0 * depth]
        return points, 2.0 * depth - random.uniform(30, 50, holes)[hole], hole
    points = (
        random.uniform(-50, 50, (2500, 2)) if kind == "scattered" else 2.0 * np.indices((50, 50)).reshape(2, -1).T - 49
    )
    return points, points @ (0.8, 0.6) + 0.1, None


@pytest.mark.parametrize("kind", ["holes", "scattered", "grid"])
@pytest.mark.parametrize("shape", SHAPES)
def test_readings(kind, shape):
    profile, expected = SHAPES[shape]
    readings = Counter()
    for seed in range(20):
        random = np.random.default_rng(seed)
        points, distances, holes = layout(kind, random)
        values = profile(distances) + random.normal(0, 0.25, len(points))
        readings[contacts_of(Samples(points, values, categories=distances > 0, holes=holes))[0].reading] += 1
    # An honest 95% interval leaves the odd run undecided.
    assert readings[expected] >= 18
    assert set(readings) <= {expected, ContactType.TOO_FEW}


def test_step_and_trends_are_exact_without_noise():
    hole, depth = np.divmod(np.arange(200), 20)
    distances = depth - 9.5
    values = np.where(distances > 0, 5 + 0.3 * distances, 2 + 0.1 * distances)
    (contact,) = contacts_of(Samples(np.c_[hole * 2.0, 0 * hole, depth], values, categories=distances > 0, holes=hole))
    assert_allclose(contact.lines, [[2, -0.1], [5, 0.3]])
    assert_allclose(contact.distances, [np.arange(10) + 0.5] * 2)
    assert (contact.counts == 10).all()
    assert (contact.crossings, contact.groups) == (10, 10)


def test_intervals_cover_the_truth_when_neighbours_are_correlated():
    steps, means = [], []
    for seed in range(200):
        random = np.random.default_rng(seed)
        points, distances, holes = layout("holes", random, 12)
        noise = gaussian_filter(random.normal(size=(12, 40)), (0, 3)) + random.normal(0, 0.5, (12, 1))
        (contact,) = contacts_of(
            Samples(points, (distances > 0) + noise.ravel(), categories=distances > 0, holes=holes)
        )
        steps.append(abs(contact.step - 1) < contact.step_margin)
        means.append(abs(contact.means[1, 2] - 1) < contact.margins[1, 2])
    assert 0.9 < np.mean(steps) < 0.99
    assert 0.9 < np.mean(means) < 0.99


def test_three_holes_are_too_few_however_clear_the_step():
    points, distances, holes = layout("holes", np.random.default_rng(0), 3)
    samples = Samples(points, 1.0 + (distances > 0), categories=distances > 0, holes=holes)
    assert contacts_of(samples)[0].reading is ContactType.TOO_FEW


def test_only_domains_that_touch_have_a_contact():
    points = np.indices((30, 30)).reshape(2, -1).T
    codes = np.digitize(points[:, 0], [14, 16])
    contacts = contacts_of(Samples(points, np.array([1.0, 9, 1])[codes], categories=codes))
    assert [contact.domains for contact in contacts] == [("0", "1"), ("1", "2")]
    assert_allclose([contact.step for contact in contacts], [8, -8])
    with pytest.raises(OreKrigeError, match="No two domains touch"):
        contacts_of(Samples(points, points[:, 0], categories=0 * codes))


def demo_samples(seed):
    drilling = Deposit(seed).drill()
    columns = drilling.composites
    codes = np.searchsorted(ROCKS, columns["rock"])
    return Samples(drilling.points, columns["cu"], categories=codes, holes=columns["hole"], category_names=ROCKS)


@pytest.mark.parametrize("seed", range(1, 6))
def test_demo_composites(seed):
    assert {contact.domains: contact.reading for contact in contacts_of(demo_samples(seed))} == {
        ("andesite", "porphyry"): ContactType.SOFT,
        ("diorite", "porphyry"): ContactType.HARD,
    }


def test_conditioning_on_known_rocks_is_collocated_cokriging_under_the_reported_model():
    samples, log = demo_samples(2), Log()
    model = MixedCokriging(condition=True).fit(samples, log).fitted_model
    assert "soft contact between andesite and porphyry" in " ".join(log.notes)
    assert not log.warnings

    near = samples.take(slice(1000, 1300, 10))
    target, means = near.coordinates[5] + (9, 4, 2), np.array([0.4, 0.5, 0.2])
    estimator = MixedCokriging(model=model, means=means, condition=True).fit(near)
    places = np.vstack([near.coordinates, target])
    lags = places[:, None] - places
    covariance = sum(np.kron(part.correlation(lags), part.sill) for part in model.structures)
    data = np.vstack([np.c_[near.values, near.categories[:, None] == (0, 1)], (np.nan, 0, 1)])
    residuals, known = (data - means).ravel(), ~np.isnan(data.ravel())
    weights = np.linalg.solve(covariance[known][:, known], covariance[known, -3])
    predicted = estimator.predict(Targets(target[None], categories=[1]))
    assert_allclose(predicted["estimate"], means[0] + weights @ residuals[known])


@pytest.mark.parametrize(("step", "gradient"), [(0, 0.12), (1, 0.12), (0.5, 0.3), (1, -0.12)])
def test_conditioning_gives_the_true_step_on_a_gradient(step, gradient):
    random = np.random.default_rng(0)
    points, distances, holes = layout("holes", random, 18)
    values = 9 + step * (distances > 0) + gradient * distances.clip(-15, 15) + random.normal(0, 0.2, len(points))
    estimator = MixedCokriging(condition=True).fit(Samples(points, values, categories=distances > 0, holes=holes))
    both_sides = estimator.predict(Targets([[70, 20, -40]] * 2, categories=[0, 1]))["estimate"]
    assert both_sides[1] - both_sides[0] == pytest.approx(step, abs=0.15)


@pytest.mark.parametrize("dimensions", [2, 3, 4])
@pytest.mark.parametrize("reach", [0.4, 3, 50])
def test_the_fast_search_for_contacts_finds_what_a_plain_one_does(dimensions, reach):
    random = np.random.default_rng(0)
    places = random.normal(size=(3_000, dimensions))
    # Whole numbers, so that many places are equally near.
    places = np.unique((12 * places / np.linalg.norm(places, axis=1, keepdims=True)).round(), axis=0)
    points = np.r_[random.uniform(-25, 25, (4_000, dimensions)), places + 0.1, places + 0.5]
    distances, found = nearest(tree_of(places), points, reach=reach)
    near = np.flatnonzero(np.isfinite(distances))
    np.testing.assert_equal(PlaceFinder(places, reach).find(points), (near, distances[near], found[near]))
