import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orekrige.core.demo_deposit import ANDESITE, CENTRE, DIORITE, PORPHYRY, Deposit


def test_a_seed_always_gives_the_same_deposit():
    assert_array_equal(Deposit(7).drill().assays["cu"], Deposit(7).drill().assays["cu"])
    assert Deposit(7).copper(CENTRE[None]) != Deposit(8).copper(CENTRE[None])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_drilling_represents_the_truth_and_geophysics_sees_it(seed):
    deposit = Deposit(seed)
    drilling = deposit.drill()
    copper, truth = drilling.composites["cu"], deposit.truth_points()
    assert 2_000 < len(copper) < 4_000
    assert 18_000 < len(truth) < 24_000
    assert (truth[:, 2] < deposit.surface(truth)).all()
    assert copper.mean() > 1.1 * np.median(copper)
    assert copper.mean() == pytest.approx(deposit.copper(truth).mean(), rel=0.1)
    chargeability, resistivity = deposit.geophysics(drilling.points)
    assert 0.7 < np.corrcoef(chargeability / resistivity, copper)[0, 1] < 0.9

    log = drilling.lithology
    crossed = [{a, b} for a, b, same in zip(log["rock"], log["rock"][1:], log["hole"][1:] == log["hole"][:-1]) if same]
    assert crossed.count({"andesite", "porphyry"}) > 30
    assert crossed.count({"diorite", "porphyry"}) > 15
    assert {"andesite", "diorite"} not in crossed


def test_grade_steps_at_the_diorite_and_not_at_the_andesite():
    deposit = Deposit()
    upper = CENTRE + np.random.default_rng(0).uniform((-260, -260, -320), (260, 260, 0), (200_000, 3))
    lower = upper - (0, 0, 1)
    above, below = deposit.rock(upper), deposit.rock(lower)

    def step(outer, inner):
        across = (above == outer) & (below == inner)
        return deposit.copper(lower[across]).mean() / deposit.copper(upper[across]).mean()

    assert step(ANDESITE, PORPHYRY) == pytest.approx(1, abs=0.04)
    assert step(PORPHYRY, DIORITE) < 0.2


def test_lines_see_less_with_depth_as_an_inversion_does():
    deposit = Deposit()
    lines = deposit.lines()
    assert np.diff([line.stations[0, 1] for line in lines]).tolist() == [100] * 6
    points, depth, ms, ohms = (
        np.concatenate([getattr(line, name) for line in lines])
        for name in ("points", "depth", "chargeability", "resistivity")
    )
    assert deposit.surface(points) - points[:, 2] == pytest.approx(depth, abs=0.3)
    error = np.log(ms / ohms / np.divide(*deposit.geophysics(points)))
    shallow, deep = depth < 60, depth > 150
    assert 0.08 < error[shallow].std() < 0.6 * error[deep].std()
    assert np.ptp(points[deep, 0]) < 0.7 * np.ptp(points[shallow, 0])
    assert depth.max() < 250


def test_sparse_drilling_has_the_nine_holes_of_the_paper():
    assert len(Deposit().drill(sparse=True).collars["hole"]) == 9
