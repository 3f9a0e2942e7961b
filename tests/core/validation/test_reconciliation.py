"""A model's mean is checked against the samples' over the same ground."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

from orekrige.core import Log, OrdinaryKriging, Samples, Search, Targets
from orekrige.core.runtime.log import stake_of
from orekrige.core.validation.reconciliation import EstimatedGround, Reconciliation, review_check
from support.drilling import pattern
from support.rich_pipes import rich_pipes

CELLS = (np.indices((25, 25)).reshape(2, -1).T + 0.5) * 40


def reconcile(targets, estimates, samples):
    ground = EstimatedGround(samples)
    ground.add(targets.coordinates, targets.block_size, estimates, categories=targets.categories)
    return ground.reconcile()


def clustered_deposit(seed):
    """Lognormal grades on a 100 m pattern, with infill around the richest sample."""
    random = np.random.default_rng(seed)
    waves, phases = random.normal(0, 0.012, (100, 2)), random.uniform(0, 2 * np.pi, 100)

    def grades(places):
        field = np.cos(places @ waves.T + phases).sum(axis=1) / np.sqrt(50)
        return np.exp(0.7 * field + random.normal(0, 0.3, len(places)))

    first = (np.indices((10, 10)).reshape(2, -1).T + 0.5) * 100 + random.uniform(-20, 20, (100, 2))
    values = grades(first)
    infill = first[values.argmax()] + random.normal(0, 60, (80, 2))
    return Samples(np.r_[first, infill], np.r_[values, grades(infill)])


def test_a_sound_model_passes_and_one_that_lost_a_fifth_of_the_metal_does_not():
    alarms = []
    for seed in range(20):
        samples, cells = clustered_deposit(seed), Targets(CELLS, block_size=(40, 40))
        kriging = OrdinaryKriging(model="0.2 nugget + 0.8 spherical(250)", search=Search(16)).fit(samples)
        estimates = kriging.predict(CELLS)["estimate"]
        alarms.append([reconcile(cells, kept * estimates, samples).is_biased for kept in (1.0, 0.8)])
    false_alarms, caught = np.sum(alarms, axis=0)
    assert false_alarms <= 1
    assert caught >= 18


def test_samples_are_weighted_by_the_estimated_ground_nearest_to_them():
    samples = Samples([[0, 0], [10, 0], [11, 0], [500, 0]], [1, 3, 5, 100])
    places = np.c_[np.arange(0.25, 12, 0.5), np.zeros(24)]
    found = reconcile(Targets(places), np.full(24, 9.0), samples)
    assert found.sample_mean == pytest.approx((5 * 1 + 5.5 * 3 + 1.5 * 5) / 12)
    assert (found.model_mean, found.samples, found.is_biased) == (9, 3, False)


def test_a_target_of_a_known_domain_is_compared_with_that_domain():
    samples = Samples([[0, 0], [10, 0]], [1, 7], categories=[0, 1])
    assert reconcile(Targets([[1, 0], [2, 0]], categories=[1, -1]), np.ones(2), samples).sample_mean == 4


def test_every_composite_of_a_bench_counts():
    places = pattern(50, (4, 4), length=20, step=4)
    samples = Samples(places, np.where(places[:, 2] == -10, 0.0, 5.0))
    blocks = Targets(places[places[:, 2] == -10], block_size=(50, 50, 20))
    assert reconcile(blocks, np.full(16, 4.0), samples).sample_mean == pytest.approx(4, abs=0.05)


def test_a_variable_around_zero_is_judged_by_its_spread():
    samples = clustered_deposit(0)
    samples.values = np.log(samples.values)
    estimates = OrdinaryKriging(model="0.2 nugget + 0.8 spherical(250)").fit(samples).predict(CELLS)["estimate"]
    assert [reconcile(Targets(CELLS), estimates + shift, samples).is_biased for shift in (0, 0.3)] == [False, True]


def test_the_tolerance_does_not_grow_with_the_error():
    samples, grade = rich_pipes(0)
    blocks = Targets(np.c_[CELLS, np.full(len(CELLS), -60)], block_size=(40, 40, 100))
    true = grade(blocks.coordinates)
    # The second model has a false pipe in one corner, so its errors are both large and uneven.
    sound, worse = (reconcile(blocks, true + extra * (CELLS < 160).all(axis=1), samples) for extra in (0, 2))
    assert sound.tolerance == worse.tolerance <= 0.1
    assert 0.2 < worse.share < 0.8
    worse.tell(log := Log())
    assert [stake_of(warning) for warning in log.warnings] == [worse.share]


def test_the_tolerance_is_wider_for_few_erratic_samples():
    random = np.random.default_rng(0)
    tolerances = [
        reconcile(
            Targets(CELLS), np.ones(625), Samples(CELLS[::step], random.lognormal(0, spread, 625)[::step])
        ).tolerance
        for step, spread in ((1, 0.3), (20, 0.01), (20, 1))
    ]
    assert tolerances == [0.05, 0.05, 0.1]


def test_many_blocks_of_unequal_volume_give_one_reference_in_any_order():
    random = np.random.default_rng(0)
    points, centres = random.uniform(0, 300, (200, 2)), np.indices((300, 300)).reshape(2, -1).T + 0.5
    samples, volumes = Samples(points, 1 + points[:, 0] / 100), np.where(centres[:, 0] < 30, 20.0, 1.0)
    found = []
    for order, tiles in ((np.arange(len(centres)), 1), (random.permutation(len(centres)), 40)):
        ground = EstimatedGround(samples)
        for rows in np.array_split(order, tiles):
            ground.add(centres[rows], (1, 1), centres[rows, 1], volumes[rows])
        found.append(ground.reconcile())
        assert len(ground.places.weights) < len(centres) / 4
    assert found[0] == pytest.approx(found[1], rel=1e-12)
    nearest = samples.values[cKDTree(points).query(centres)[1]]
    assert found[0].sample_mean == pytest.approx(np.average(nearest, weights=volumes), rel=0.005)
    assert found[0].model_mean == pytest.approx(150)


def test_a_record_is_read_back_and_a_damaged_one_is_ignored():
    found = Reconciliation(1.2, 1.0, 50, 1.0, 0.07)
    assert Reconciliation.from_provenance(found.as_provenance()) == found
    for damaged in ({}, *({"RECONCILIATION": text} for text in ("{", "[]", '{"model_mean": 1}'))):
        assert Reconciliation.from_provenance(damaged) is None


@pytest.mark.parametrize(
    ("estimate", "recorded", "words", "warns"),
    [
        (1.23, 1.24, "differs by +24.0%, which is more than", False),
        (1.07, 1.01, "+7.0%", False),
        (1.07, None, "tolerance of ±5%", True),
        (1.2, 1.01, "Its run found +1.0%", True),
    ],
)
def test_a_check_model_gives_a_new_verdict_only_if_it_finds_something_new(estimate, recorded, words, warns):
    provenance = Reconciliation(recorded, 1.0, 50, 1.0, 0.08).as_provenance() if recorded else {}
    review_check("cu", estimate, 1.0, provenance, log := Log())
    (line,) = log.warnings if warns else log.notes
    assert words in line
